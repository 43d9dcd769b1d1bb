"""Digests of configuration, which a client and the agent compute alike. The canonical form is part of the protocol."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from . import schema
from .diff import default_overrides
from .schema import Node
from .tree import Key, Tree

Place = tuple[Node, Key | None]
HASH_BYTES = 32
_Keeps = Callable[[Node], object]  # asked of each leaf that holds its default


def parts(tree: Tree) -> Iterator[tuple[Place, Any]]:
    """Cut a tree into its top-level list entries and whatever stands outside them.

    A list that is ordered by the user stays in one piece, since its order counts.
    """
    return changed_parts({}, tree)


def assembled(pieces: dict[Place, Any]) -> Tree:
    """The reverse of `parts`."""
    values: dict[Node, Any] = {}
    for (node, key), value in pieces.items():
        if key is None:
            values[node] = value
        else:
            values.setdefault(node, {})[key] = value
    config: Tree = {}
    for node, value in values.items():
        *above, name = node.path.strip("/").split("/")
        holder = config
        for step in above:
            holder = holder.setdefault(step, {})
        holder[name] = value
    return config


def changed_parts(old: Tree, new: Tree, parent: Node | None = None) -> Iterator[tuple[Place, Any]]:
    """The parts that the new tree does not share with the old one. Those that it lacks have the value None."""
    children = (parent or schema.root()).children
    for name in old | new:
        node, before, after = children[name], old.get(name), new.get(name)
        if before is after:
            continue
        if node.kind == "container":
            if node.presence and (before == {}) != (after == {}):
                yield (node, None), after if after == {} else None
            yield from changed_parts(before or {}, after or {}, node)
        elif node.kind == "list" and not node.ordered:
            before, after = before or {}, after or {}
            yield from (((node, key), entry) for key, entry in after.items() if before.get(key) is not entry)
            yield from (((node, key), None) for key in before if key not in after)
        else:
            yield (node, None), after


def _owner(place: Place, value: Any) -> str | None:
    return None if place[1] is None else value.get("owner", value.get("config", {}).get("owner"))


def owned(tree: Tree, owner: str) -> Iterator[tuple[Place, Tree]]:
    """The top-level list entries that name this owner."""
    return ((place, entry) for place, entry in parts(tree) if _owner(place, entry) == owner)


class _Hashed(NamedTuple):
    owner: str | None
    hash: bytes
    exact: bytes  # also of the written defaults that make a difference, which the canonical form leaves out


class Digester:
    """Computes digests, and does not hash again the entries that a tree shares with the one before."""

    def __init__(self) -> None:
        self._tree: Tree = {}
        self._hashes: dict[Place, _Hashed] = {}

    def of(self, tree: Tree, owner: str | None = None, *, exact: bool = False) -> str:
        """The digest of a tree, or of one owner's entries in it.

        Trees with the same digest have an empty diff. With `exact`, that holds for an explicit diff too.
        """
        chosen = (one for one in self._hashed(tree).values() if owner is None or one.owner == owner)
        return hashlib.sha256(b"".join(sorted(one.exact if exact else one.hash for one in chosen))).hexdigest()

    def owners(self, tree: Tree) -> set[str | None]:
        """With None, if a part has no owner."""
        return {one.owner for one in self._hashed(tree).values()}

    def entries(self, tree: Tree) -> dict[Place, bytes]:
        """The hashes of top-level list entries. Two with the same hash have an empty diff, even an explicit one."""
        return {place: one.exact for place, one in self._hashed(tree).items() if place[1] is not None}

    def _hashed(self, tree: Tree) -> dict[Place, _Hashed]:
        if tree is not self._tree:
            hashes = dict(self._hashes)
            for place, value in changed_parts(self._tree, tree):
                if value is None:
                    del hashes[place]
                else:
                    hashes[place] = _hash(place, value)
            self._tree, self._hashes = tree, hashes
        return self._hashes


def _hash(place: Place, value: Any) -> _Hashed:
    node, key = place

    def hashed(keeps: _Keeps) -> bytes:
        text = _canonical(node, value, keeps) if key is None else _content(node, value, keeps)
        return hashlib.sha256(f"{node.path}={text}".encode()).digest()

    left_out: list[Node] = []
    plain = hashed(left_out.append)
    exact = hashed(default_overrides) if any(map(default_overrides, left_out)) else plain
    return _Hashed(_owner(place, value), plain, exact)


def _content(parent: Node, content: Tree, keeps: _Keeps) -> str:
    members = []
    for name in sorted(content):
        node, value = parent.children[name], content[name]
        if node.kind == "leaf":
            if value != node.default or node.cases or keeps(node):
                members.append(f"{name}={value!a}")
        elif node.kind == "container":
            if (text := _content(node, value, keeps)) != "()" or node.presence:
                members.append(f"{name}={text}")
        elif value:
            members.append(f"{name}={_canonical(node, value, keeps)}")
    return f"({','.join(members)})"


def _canonical(node: Node, value: Any, keeps: _Keeps) -> str:
    if node.kind == "leaf":
        return ascii(value)
    if node.kind == "container":
        return _content(node, value, keeps)
    if node.kind == "list":
        items = [_content(node, entry, keeps) for entry in value.values()]
    else:
        items = list(map(ascii, value))
    return f"({','.join(items if node.ordered else sorted(items))})"
