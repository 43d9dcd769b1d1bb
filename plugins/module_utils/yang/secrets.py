"""Passwords and keys in trees."""

from __future__ import annotations

from operator import attrgetter

from . import schema
from .schema import Node
from .tree import Tree, rewrite, walk

# Stands for a secret in results. Given back as input, it means "keep what the device has".
MASK = "********"
_HAS_SECRETS = attrgetter("has_secrets")


def hide(tree: Tree, parent: Node | None = None) -> Tree:
    """The tree without its secrets."""
    return rewrite(parent or schema.root(), tree, lambda node, value: None if node.secret else value, _HAS_SECRETS)


def mask(tree: Tree, parent: Node | None = None) -> Tree:
    """The tree with MASK in place of each secret."""
    return rewrite(parent or schema.root(), tree, lambda node, value: MASK if node.secret else value, _HAS_SECRETS)


def values(tree: Tree) -> set[str]:
    """The secrets themselves, for scrubbing text that a device or a library wrote."""
    return {str(value) for path, value in walk(tree) if path.node.secret} - {MASK, ""}
