"""Who configured what. The outermost list entries of a configuration may name their owner, and belong to it whole."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from typing import Any

from . import schema
from .schema import Node
from .tree import Tree


def owner_of(entry: Tree) -> str | None:
    return entry.get("owner") or entry.get("config", {}).get("owner")


def owned(tree: Tree, owner: str) -> Tree:
    """The entries that the owner has, and nothing else."""
    return _sifted(schema.root(), tree, lambda entry: owner_of(entry) == owner, rest=False)


def without(tree: Tree, owner: str) -> Tree:
    """Everything but the owner's entries."""
    return _sifted(schema.root(), tree, lambda entry: owner_of(entry) != owner, rest=True)


def _sifted(parent: Node, content: Tree, keep: Callable[[Tree], bool], *, rest: bool) -> Tree:
    sifted: Tree = {}
    for name, value in content.items():
        node = parent.children[name]
        if node.kind == "list":
            if entries := {key: entry for key, entry in value.items() if keep(entry)}:
                sifted[name] = entries
        elif node.kind == "container":
            if (inner := _sifted(node, value, keep, rest=rest)) or (rest and node.presence):
                sifted[name] = inner
        elif rest:
            sifted[name] = value
    return sifted


def digest(tree: Tree) -> str:
    """A fingerprint of what the tree means: order counts only where YANG says so, and defaults do not count."""
    return hashlib.sha256(_text(schema.root(), tree).encode()).hexdigest()


def _text(parent: Node, content: Tree) -> str:
    parts = []
    children = parent.children
    for name in sorted(content):
        node, value = children[name], content[name]
        if node.kind == "leaf":
            if value != node.default:
                parts.append(f"{name}={value!r}")
        elif node.kind == "container":
            if (inner := _text(node, value)) or node.presence:
                parts.append(f"{name}{{{inner}}}")
        elif value and value != node.default:
            parts.append(f"{name}[{_items(node, value)}]")
    return ",".join(parts)


def _items(node: Node, value: Any) -> str:
    items = [_text(node, entry) for entry in value.values()] if node.kind == "list" else [repr(one) for one in value]
    return ";".join(items if node.ordered else sorted(items))
