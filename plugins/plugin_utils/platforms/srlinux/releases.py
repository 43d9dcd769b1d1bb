"""The releases that have a table."""

from __future__ import annotations

import pathlib
import re
from dataclasses import dataclass

from ....module_utils.yang import schema, tree
from ....module_utils.yang.tree import Path, Tree

_TABLES = pathlib.Path(__file__).parent / "tables"


@dataclass(frozen=True)
class Release:
    name: str
    version: str  # whose models the table was made from

    @property
    def root(self) -> schema.Node:
        return schema.vendor_root(_TABLES / self.name)

    def path(self, names: str, *key: object) -> Path:
        """A place by its bare names, such as `system/information`."""
        return Path(None, self.root).child(self._labelled(names), *key)

    def get(self, config: Tree, names: str) -> Tree:
        """The container or list at those names; empty if it is absent."""
        return tree.get(config, self._labelled(names), {})

    def _labelled(self, names: str) -> str:
        first, slash, rest = names.partition("/")
        return next(label for label, node in self.root.children.items() if node.name == first) + slash + rest


RELEASES = {one.name: one for one in (Release("24.10", "24.10.2"), Release("25.3", "25.3.1"))}
DEFAULT = "25.3"


def named(name: str | None) -> Release:
    return RELEASES[name or DEFAULT]


def running(version: str) -> Release | None:
    """The table for a switch's own version, which reads like `v25.3.2-312-g1234abc`."""
    found = re.match(r"v?(\d+\.\d+)(?!\d)", version.strip())
    return RELEASES.get(found[1]) if found else None


def of_tree(*trees: Tree) -> Release:
    label = next((label for one in trees for label in one), "")
    return named(label.partition("@")[2])
