"""Edits, with the operations of RFC 6241, 7.2 and the ordering of RFC 7950, 7.8.6."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .errors import Fault, YangError
from .schema import Node
from .tree import Key, Path, Tree, merge

OPERATIONS = ("merge", "replace", "create", "delete", "remove")


@dataclass(frozen=True, slots=True)
class Edit:
    """An operation on one node. It carries a whole value, or edits of the node's children.

    The operation `none` only leads to the children. An edit of the root that does nothing is false.
    """

    node: Node
    operation: str = "none"
    key: Key | None = None  # of a list entry; a leaf-list's value is a key of one
    value: Any = None
    children: tuple[Edit, ...] = ()
    insert: str = ""  # first, last, before or after
    anchor: Key | None = None  # the entry that `before` and `after` refer to

    def __bool__(self) -> bool:
        return self.node.kind != "root" or bool(self.children or self.value) or self.operation == "replace"


def apply(tree: Tree, edit: Edit) -> Tree:
    """Return the edited tree, which shares every untouched subtree with the old one."""
    return _edited(Path(None, edit.node), tree, edit) or {}


def remove(tree: Tree, paths: Iterable[Path]) -> Tree:
    """Return the tree without whatever it has at those paths."""
    for path in paths:
        if path.get(tree) is not None:
            tree = apply(tree, at(path, "remove"))
    return tree


def at(path: Path, operation: str, value: Any = None) -> Edit:
    """An edit of the root that does one operation at one path, creating the entries above it."""
    edit = Edit(path.node, operation, path.key, value)
    while path.parent:
        path = path.parent
        edit = Edit(path.node, "merge", path.key, children=(edit,))
    return edit


def _edited(path: Path, old: Any, edit: Edit) -> Any:
    """The node's new value, or None if it is gone."""
    node, operation = edit.node, edit.operation
    implicit = node.kind in ("container", "root") and not node.presence
    if old is None and (operation == "delete" or (operation == "none" and not implicit)):
        raise YangError(Fault(path, "does not exist", "data-missing"))
    if old is not None and operation == "create":
        raise YangError(Fault(path, "exists already", "data-exists"))
    if operation in ("delete", "remove"):
        return None
    if node.kind in ("leaf", "leaf-list"):
        return old if operation == "none" else edit.value
    content = {} if old is None or operation == "replace" else old
    if edit.key and not content:
        content = dict(zip(node.keys, edit.key, strict=True))
    if edit.value:
        content = merge(node, content, edit.value)
    if edit.children:
        content = _with_children(path, content, edit.children)
    return content if content or not implicit else None


def _with_children(path: Path, old: Tree, edits: tuple[Edit, ...]) -> Tree:
    content = dict(old)
    lists: dict[Node, Tree] = {}  # copied once, however many of their entries are edited
    grown = []
    for edit in edits:
        node = edit.node
        here = Path(path, node, edit.key)
        if edit.key is None:
            holder, slot = content, node.label
            value = _edited(here, holder.get(slot), edit)
            _store(holder, slot, value)
        else:
            if node not in lists:
                held = old.get(node.label, ())
                lists[node] = dict(held) if node.kind == "list" else {(one,): one for one in held}
            value = _edited(here, lists[node].get(edit.key), edit)
            _store(lists[node], edit.key, value)
            if edit.insert and value is not None:
                lists[node] = _moved(here, lists[node], edit)
        if value is not None and node.cases:
            grown.append(node)
    for node, held in lists.items():
        _store(content, node.label, (held if node.kind == "list" else tuple(held.values())) or None)
    for node in grown:
        if node.label not in content:
            continue
        if both := [other.name for other in grown if other.label in node.rivals and other.label in content]:
            raise YangError(Fault(path, f"{node.name} and {both[0]} are alternatives; give only one", "bad-element"))
        for rival in node.rivals:
            content.pop(rival, None)
    return content


def _store(holder: Tree, slot: Any, value: Any) -> None:
    if value is None:
        holder.pop(slot, None)
    else:
        holder[slot] = value


def _moved(path: Path, held: Tree, edit: Edit) -> Tree:
    keys = [key for key in held if key != edit.key]
    if edit.insert in ("first", "last"):
        position = 0 if edit.insert == "first" else len(keys)
    elif edit.anchor in keys:
        position = keys.index(edit.anchor) + (edit.insert == "after")
    else:
        message = f"cannot be inserted {edit.insert} an entry that does not exist"
        raise YangError(Fault(path, message, "bad-attribute", "missing-instance"))
    keys.insert(position, edit.key)
    return {key: held[key] for key in keys}
