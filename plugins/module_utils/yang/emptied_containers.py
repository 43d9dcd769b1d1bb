"""Removes a conditional container itself where an edit would only empty it.

netopeer2 keeps a container whose leaves were all removed. It still counts for `when`, `must` and choices, so the server
then refuses a valid change, such as that of a network instance's type.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from . import xpath
from .edits import Edit
from .schema import Node
from .tree import Path, Tree


def removed_whole(edit: Edit, current: Tree, wanted: Tree, fully_known: Callable[[Path], bool]) -> Edit:
    """The same edit from `current` to `wanted`. A container that may hold more than we know goes only if it must."""
    return _removed(edit, current, xpath.top(wanted), fully_known)


def _removed(edit: Edit, old: Tree, at: xpath.Cursor, fully_known: Callable[[Path], bool]) -> Edit:
    edited = {child.node for child in edit.children}
    emptied = [at.node.children[name] for name in old if name not in at.value]
    gone = [
        node
        for node in emptied
        if _is_conditional(node) and (_is_ruled_out(at, node) or (node in edited and fully_known(Path(at, node))))
    ]
    children = [Edit(node, "remove") for node in gone]
    for child in edit.children:
        if child.node in gone:
            continue
        if not child.children:
            children.append(child)
            continue
        before, after = old.get(child.node.label, {}), at.value.get(child.node.label, {})
        if child.key is not None:
            before, after = before[child.key], after[child.key]
        children.append(_removed(child, before, xpath.Cursor(at, child.node, child.key, after), fully_known))
    return replace(edit, children=tuple(children))


def _is_conditional(node: Node) -> bool:
    return node.kind == "container" and bool(node.cases or "when" in node.facts or "must" in node.facts)


def _is_ruled_out(at: xpath.Cursor, node: Node) -> bool:
    # A global condition may rest on data that was not read.
    return bool(at.failed_when(node, [when for when in node.facts.get("when", ()) if not when.get("global")]))
