"""The difference between two trees, by key and never by position."""

from __future__ import annotations

import operator
import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from . import schema
from .edits import Edit
from .schema import Node
from .tree import Key, Path, Tree

# Where an absent leaf does not mean its default: it inherits from a peer group or a profile, or the feature is off.
_OVERRIDING = re.compile(
    "/default-(import|export)-policy$|/bgp/(neighbors|interface-neighbor|peer-groups)/|/router-advertisement/"
    "|/active-vpn-instance-profiles/"
    "|^/ietf-l3vpn-ntw:.*/(oam/bfd/|multicast/|carriers-carrier/|number-of-dynamic-address$)"
)


def diff(old: Tree, new: Tree, *, explicit: bool = False) -> Edit:
    """The smallest edit that turns one configuration into the other; false if they mean the same.

    A leaf at its default equals an absent one, since servers hide or show defaults as they like. Only list entries and
    presence containers are removed whole, so nodes that we do not know survive in every other container.

    `explicit` is for a server that keeps exactly what was written. There a written default is a difference wherever it
    overrides what would otherwise be inherited.
    """
    return Edit(schema.root(), children=_edits(schema.root(), old, new, explicit))


@cache
def default_overrides(node: Node) -> bool:
    """Whether it makes a difference that the leaf's default is written."""
    return bool(_OVERRIDING.search(node.path))


def _edits(parent: Node, old: Tree, new: Tree, explicit: bool) -> tuple[Edit, ...]:
    if old is new:
        return ()
    edits: list[Edit] = []
    # Removals go first: a new case of a choice would take the old one's nodes with it.
    for name in (*(name for name in old if name not in new), *new):
        before, after = old.get(name), new.get(name)
        if before is not after:
            node = parent.children[name]
            rivalry = bool(node.rivals) and not node.rivals.isdisjoint(old if before is None else new)
            edits += _node_edits(node, before, after, explicit, rivalry=rivalry)
    return tuple(edits)


def _node_edits(node: Node, old: Any, new: Any, explicit: bool, *, rivalry: bool) -> Iterator[Edit]:
    if node.kind == "list":
        yield from _entry_edits(node, old or {}, new or {}, explicit)
    elif node.kind == "container":
        if (node.presence or rivalry) and (old is None or new is None):
            yield Edit(node, "remove") if new is None else Edit(node, "merge", value=new)
        elif children := _edits(node, old or {}, new or {}, explicit):
            yield Edit(node, children=children)
    elif _only_a_default(node, old, new) and not rivalry and not (explicit and default_overrides(node)):
        return
    elif node.kind == "leaf-list":
        yield from _entry_edits(node, {(one,): one for one in old or ()}, {(one,): one for one in new or ()}, explicit)
    elif new is None:
        yield Edit(node, "remove", value=old)
    elif old != new:
        yield Edit(node, "merge", value=new)


def _only_a_default(node: Node, old: Any, new: Any) -> bool:
    return (old is None or new is None) and node.default == (new if old is None else old)


def _entry_edits(node: Node, old: Tree, new: Tree, explicit: bool) -> Iterator[Edit]:
    for key in old:
        if key not in new:
            yield Edit(node, "remove", key)
    moved = _out_of_order(old, new) if node.ordered else set()
    for key, entry in new.items():
        before = old.get(key)
        insert = "last" if key in moved else ""
        if before is None:
            yield Edit(node, "merge", key, entry, insert=insert)
            continue
        children = _edits(node, before, entry, explicit) if node.kind == "list" else ()
        if insert:
            yield Edit(node, "merge", key, None if node.kind == "list" else entry, children, insert)
        elif children:
            yield Edit(node, key=key, children=children)


def _out_of_order(old: Tree, new: Tree) -> set[Key]:
    """The entries to move to the end, one after the other, to get the new order."""
    if list(new) == [key for key in old if key in new] + [key for key in new if key not in old]:
        return set()
    remaining, keys = iter(old), list(new)
    first = next(position for position, key in enumerate(keys) if key not in remaining)
    return set(keys[first:])


def changes(old: Tree, new: Tree, path: Path | None = None) -> Iterator[tuple[Path, Any, Any]]:
    """Yield each exact difference as path, old value and new value; None stands for absence.

    A list entry or presence container that comes or goes is one change. A reordered list gives its two key orders.
    """
    path = path or Path()
    for name in old | new:
        before, after = old.get(name), new.get(name)
        if before is after:
            continue
        node = path.node.children[name]
        if node.kind == "list":
            yield from _entry_changes(path, node, before or {}, after or {})
        elif node.kind == "container" and not (node.presence and (before is None or after is None)):
            yield from changes(before or {}, after or {}, Path(path, node))
        elif node.kind == "leaf-list" and not node.ordered and set(before or ()) == set(after or ()):
            continue
        elif before != after:
            yield Path(path, node), before, after


def _entry_changes(path: Path, node: Node, old: Tree, new: Tree) -> Iterator[tuple[Path, Any, Any]]:
    # An edit leaves most entries the same objects in the same places, and passing over those needs no hashing.
    same = [*map(operator.is_, old.values(), new.values()), False].index(False)
    for key in dict.fromkeys([*list(old)[same:], *list(new)[same:]]):
        before, after = old.get(key), new.get(key)
        if before is None or after is None:
            yield Path(path, node, key), before, after
        elif before is not after:
            yield from changes(before, after, Path(path, node, key))
    if node.ordered and _out_of_order(old, new):
        yield Path(path, node), tuple(old), tuple(new)
