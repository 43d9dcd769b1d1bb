"""Digests of configuration, which a client and the agent compute alike. The canonical form is part of the protocol."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from typing import Any

from . import schema
from .schema import Node
from .tree import Key, Tree

Place = tuple[Node, Key | None]


def parts(content: Tree, parent: Node | None = None) -> Iterator[tuple[Place, Any]]:
    """Cut a tree into its top-level list entries and whatever stands outside them.

    A list that is ordered by the user stays in one piece, since its order counts.
    """
    children = (parent or schema.root()).children
    for name, value in content.items():
        node = children[name]
        if node.kind == "container" and value:
            yield from parts(value, node)
        elif node.kind == "list" and not node.ordered:
            yield from (((node, key), entry) for key, entry in value.items())
        elif node.kind != "container" or node.presence:
            yield (node, None), value


def owned(tree: Tree, owner: str) -> Iterator[tuple[Place, Tree]]:
    """The top-level list entries that name this owner."""
    for place, entry in parts(tree):
        if place[1] is not None and entry.get("owner", entry.get("config", {}).get("owner")) == owner:
            yield place, entry


class Digester:
    """Computes digests, and does not hash again the entries that a tree shares with the one before."""

    def __init__(self) -> None:
        self._known: dict[Place, tuple[Any, bytes]] = {}

    def of(self, tree: Tree, owner: str | None = None) -> str:
        """The digest of a tree, or of one owner's entries in it. Trees with the same digest have an empty diff."""
        seen = {}
        for place, value in parts(tree) if owner is None else owned(tree, owner):
            known = self._known.get(place)
            seen[place] = known if known and known[0] is value else (value, _hash(place, value))
        # Only a whole tree says which entries are gone.
        self._known = seen if owner is None else self._known | seen
        return hashlib.sha256(b"".join(sorted(hashed for _, hashed in seen.values()))).hexdigest()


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
