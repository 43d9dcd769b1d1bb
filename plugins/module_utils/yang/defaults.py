"""Default values, as RFC 6243's modes report them."""

from __future__ import annotations

from typing import Any

from . import schema, xpath
from .schema import Node
from .tree import Tree, rewrite


def trim(tree: Tree) -> Tree:
    """The tree without the leaves that equal their default."""
    return rewrite(schema.root(), tree, lambda node, value: None if value == node.default else value)


def fill(tree: Tree) -> Tree:
    """The tree with every configuration default that is in use, below the top-level nodes that it has."""
    top = xpath.top(tree)
    return {name: _filled(top.below(name)[0]) for name in tree}


def _filled(at: xpath.Cursor) -> Tree:
    content = dict(at.value)
    for name, node in at.node.children.items():
        if node.config and (value := _child(at, node)) is not None:
            content[name] = value
    return content


def _child(at: xpath.Cursor, node: Node) -> Any:
    value = at.value.get(node.label)
    if node.kind == "list":
        return value and {entry.key: _filled(entry) for entry in at.below(node.label)}
    if node.kind != "container":
        return node.default if value is None and node.default is not None and at.admits_default(node) else value
    if value is not None:
        return _filled(xpath.Cursor(at, node, None, value))
    return None if node.presence or not at.admits_default(node) else _filled(xpath.Cursor(at, node, None, {})) or None
