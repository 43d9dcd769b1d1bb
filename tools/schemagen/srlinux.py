"""SR Linux's models, pruned to the nodes in srlinux_nodes.txt."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from schemagen.leaf_types import chain_of
from schemagen.nodes import DATA, Row, TableBuilder

# Each table's name, and the release whose models it is made from.
RELEASES = {"24.10": "24.10.2", "25.3": "25.3.1"}
# Its description holds a fingerprint of the key.
_KEYCHAIN = "keychain"


def used_paths() -> set[str]:
    """Each listed path, and all that lead to one."""
    paths: set[str] = set()
    above: list[str] = []
    for line in Path(__file__).with_name("srlinux_nodes.txt").read_text().splitlines():
        if line.startswith("#"):
            continue
        del above[(len(line) - len(line.lstrip())) // 2 :]
        first, *siblings = line.split()
        steps = "/".join([*above, first]).split("/")
        paths.update("/".join(steps[:length]) for length in range(1, len(steps) + 1))
        paths.update("/".join([*steps[:-1], name]) for name in siblings)
        above.append(first)
    return paths


def sources(folder: Path, release: str) -> tuple[list[Path], dict[str, list[str]]]:
    """The files of the implemented modules, and the features of a 7220 IXR-D3L."""
    home = folder / "yang" / release
    files = [home / "corrected" / f"{name}.yang" for name in (folder / "yang/modules.txt").read_text().split()]
    return files, {"srl_nokia-features": (home / "features.txt").read_text().strip().split(",")}


def prune(statement: Any, used: set[str], above: str = "") -> Iterator[str]:
    """Drop the children that are not used, or that the switch lacks, and yield the paths of those that stay."""
    kept = []
    for child in getattr(statement, "i_children", []):
        path = f"{above}{child.arg}"
        if getattr(child, "i_not_implemented", False):
            continue
        if child.keyword in ("choice", "case"):
            yield from prune(child, used, above)
            kept += [child] if child.i_children else []
        elif child.keyword in DATA and (path in used or child in (getattr(statement, "i_key", None) or ())):
            yield path
            yield from prune(child, used, f"{path}/")
            kept.append(child)
    statement.i_children = kept


class SrLinuxTableBuilder(TableBuilder):
    """Leaves out `when`, `must` and references, which need functions and nodes that the tables do not have.

    The switch judges those when an edit is staged, and libyang does in the tests.
    """

    def _constraints(self, statement: Any, depth: int, whens: list[tuple[Any, bool]]) -> Row:
        return {"unique": []}

    def _when_rows(self, whens: list[tuple[Any, bool]], owner: Any, depth: int) -> list[Row]:
        return []

    def _leaf(self, statement: Any, depth: int, *, config: bool) -> Row:
        is_password = any(link.arg.endswith("routing-password") for link in chain_of(statement.search_one("type")))
        is_fingerprint = (statement.parent.arg, statement.arg) == (_KEYCHAIN, "description")
        return super()._leaf(statement, depth, config=False) | {"secret": is_password or is_fingerprint}
