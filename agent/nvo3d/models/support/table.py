"""The support table, and its enforcement. A setting that no row classifies is refused."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.schema import Node
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.values import to_text
from nvo3d.models.l3nm import support as l3nm
from nvo3d.models.openconfig.routing import support as routing
from nvo3d.models.support import ietf, openconfig
from nvo3d.models.support.rows import Row, Support

ROWS: tuple[Row, ...] = (*ietf.ROWS, *openconfig.ROWS, *routing.ROWS, *l3nm.ROWS)


@cache
def _by_path() -> dict[str, Row]:
    return {path: row for row in ROWS for path in row.paths()}


@cache
def row_for(node: Node) -> Row | None:
    """The row that classifies a leaf, leaf-list or presence container."""
    rows = _by_path()
    if repeats_config(node) and node.parent:
        return row_for(node.parent.children["config"].children[node.name])
    if node.path in rows:
        return rows[node.path]
    above = node.parent
    while above is not None:
        if above.path in rows and rows[above.path].support is not Support.EFFECTIVE:
            return rows[above.path]
        above = above.parent
    return None


def repeats_config(node: Node) -> bool:
    """Whether this is an OpenConfig list key, which only points at the leaf of that name in `config`."""
    config = node.parent.children.get("config") if node.is_key and node.parent else None
    return config is not None and node.name in config.children


def leaves(node: Node) -> Iterator[Node]:
    """The configuration leaves and leaf-lists below a node that need a row."""
    for child in node.children.values():
        if child.config and child.kind in ("container", "list"):
            yield from leaves(child)
        elif child.config and not repeats_config(child):
            yield child


def faults(config: Tree, accepted: Tree) -> list[Fault]:
    """What the table refuses in `config`, skipping what it shares with a configuration that passed."""
    found: dict[object, Fault] = {}
    for path, row, fault in _refusals(config, accepted, Path()):
        # One fault for each refused subtree is enough.
        subtree = next((step for step in path.steps() if row and _by_path().get(step.node.path) is row), path)
        found.setdefault(subtree, fault)
    return list(found.values())


def _refusals(content: Tree, before: Tree, path: Path) -> Iterator[tuple[Path, Row | None, Fault]]:
    children = path.node.children
    for name, value in content.items():
        old, node = before.get(name), children[name]
        if value is old:
            continue
        if node.kind == "list":
            old = old or {}
            for key in [key for key, entry in value.items() if entry is not old.get(key)]:
                yield from _refusals(value[key], old.get(key, {}), Path(path, node, key))
        elif node.kind == "container" and value:
            yield from _refusals(value, old or {}, Path(path, node))
        elif not _always_accepted(node) and (reason := refusal(node, value)):
            here = Path(path, node)
            yield here, row_for(node), Fault(here, reason, tag="operation-not-supported")


@cache
def _always_accepted(node: Node) -> bool:
    row = row_for(node)
    if node.kind == "container" and (row is None or not node.presence):
        return True  # Its leaves decide.
    return repeats_config(node) or (row is not None and row.values is None)


def refusal(node: Node, value: Any) -> str | None:
    """Why a leaf cannot have that value, if it cannot."""
    row = row_for(node)
    if row is None:
        return "a Linux VTEP does not support this setting"
    if row.values is None or (row.accepts_default and value == node.default):
        return None
    wrong = [one for one in (value if node.kind == "leaf-list" else (value,)) if one not in row.values]
    if not wrong:
        return None
    reason = f"not supported on a Linux VTEP ({row.others.value}): {row.note}"
    if row.support in (Support.NOT_BUILT, Support.IMPOSSIBLE) or node.secret:
        return reason
    return f"{to_text(wrong[0])} is {reason} (it takes {', '.join(map(to_text, row.values))})"
