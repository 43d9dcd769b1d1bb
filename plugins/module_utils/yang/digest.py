"""Digests of configuration, which a client and the agent compute alike. The canonical form is part of the protocol."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from typing import Any

from . import schema
from .schema import Node
from .tree import Key, Tree

Place = tuple[Node, Key | None]


def parts(tree: Tree) -> Iterator[tuple[Place, Any]]:
    """Cut a tree into its top-level list entries and whatever stands outside them.

    A list that is ordered by the user stays in one piece, since its order counts.
    """
    return changed_parts({}, tree)


def assembled(pieces: dict[Place, Any]) -> Tree:
    """The reverse of `parts`."""
    config: Tree = {}
    for (node, key), value in pieces.items():
        *above, name = node.path.strip("/").split("/")
        holder = config
        for step in above:
            holder = holder.setdefault(step, {})
        if key is None:
            holder[name] = value
        else:
            holder.setdefault(name, {})[key] = value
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


class Digester:
    """Computes digests, and does not hash again the entries that a tree shares with the one before."""

    def __init__(self) -> None:
        self._tree: Tree = {}
        self._hashes: dict[Place, tuple[str | None, bytes]] = {}

    def of(self, tree: Tree, owner: str | None = None) -> str:
        """The digest of a tree, or of one owner's entries in it. Trees with the same digest have an empty diff."""
        hashes = dict(self._hashes)
        for place, value in changed_parts(self._tree, tree):
            if value is None:
                del hashes[place]
            else:
                hashes[place] = _owner(place, value), _hash(place, value)
        self._tree, self._hashes = tree, hashes
        chosen = [hashed for its_owner, hashed in hashes.values() if owner is None or its_owner == owner]
        return hashlib.sha256(b"".join(sorted(chosen))).hexdigest()


def _hash(place: Place, value: Any) -> bytes:
    node, key = place
    text = _canonical(node, value) if key is None else _content(node, value)
    return hashlib.sha256(f"{node.path}={text}".encode()).digest()


def _content(parent: Node, content: Tree) -> str:
    members = []
    for name in sorted(content):
        node, value = parent.children[name], content[name]
        if node.kind == "leaf":
            if value != node.default or node.cases:
                members.append(f"{name}={value!a}")
        elif (text := _canonical(node, value)) != "()" or node.presence:
            members.append(f"{name}={text}")
    return f"({','.join(members)})"


def _canonical(node: Node, value: Any) -> str:
    if node.kind == "leaf":
        return ascii(value)
    if node.kind == "container":
        return _content(node, value)
    items = [_content(node, entry) for entry in value.values()] if node.kind == "list" else list(map(ascii, value))
    return f"({','.join(items if node.ordered else sorted(items))})"
