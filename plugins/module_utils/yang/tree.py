"""Data trees and places in them.

A tree is plain dictionaries in YANG's own shape. A list is a dictionary from key tuple to entry, and a leaf-list is a
tuple. Trees are never changed in place, so they share what they have in common and `old is new` means "unchanged".
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from functools import lru_cache
from typing import Any

from . import schema
from .schema import Node
from .values import to_text

Tree = dict[Any, Any]
Key = tuple[Any, ...]


def _quoted(value: Any) -> str:
    text = to_text(value)
    return f'"{text}"' if "'" in text else f"'{text}'"


class Path:
    """A place in a tree. `Path()` is the root. A list's path has a key when it means one entry."""

    __slots__ = ("key", "node", "parent")

    def __init__(self, parent: Path | None = None, node: Node | None = None, key: Key | None = None) -> None:
        self.parent = parent
        self.node = node or schema.root()
        self.key = key

    def child(self, names: str, *key: Any) -> Path:
        """Go down by names separated with `/`. The key belongs to the last of them."""
        path = self
        for name in names.strip("/").split("/"):
            path = Path(path, path.node.children.get(name) or path.node.find(name))
        return Path(path.parent, path.node, key) if key else path

    def steps(self) -> list[Path]:
        """This path and those above it, from the top down, without the root."""
        return [*self.parent.steps(), self] if self.parent else []

    def get(self, tree: Tree, default: Any = None) -> Any:
        value: Any = tree
        for step in self.steps():
            value = value.get(step.node.label)
            if value is not None and step.key is not None:
                if step.node.kind == "list":
                    value = value.get(step.key)
                else:
                    value = step.key[0] if step.key[0] in value else None
            if value is None:
                return default
        return value

    def _predicates(self, prefix: str = "") -> str:
        if self.key is None:
            return ""
        names = [prefix + name for name in self.node.keys] if self.node.kind == "list" else ["."]
        return "".join(f"[{name}={_quoted(value)}]" for name, value in zip(names, self.key, strict=False))

    def xpath(self) -> tuple[str, dict[str, str]]:
        """The path as an XML instance identifier, and the namespaces of its prefixes."""
        steps = self.steps()
        text = "".join(f"/{one.node.module}:{one.node.name}{one._predicates(f'{one.node.module}:')}" for one in steps)
        return text or "/", {one.node.module: one.node.namespace for one in steps}

    def __str__(self) -> str:
        steps = ((step.node.label.removesuffix(step.node.tables.suffix), step._predicates()) for step in self.steps())
        return "".join(f"/{name}{keys}" for name, keys in steps) or "/"

    def __repr__(self) -> str:
        return f"Path({self})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Path) and (self.node, self.key, self.parent) == (other.node, other.key, other.parent)

    def __hash__(self) -> int:
        return hash((self.node, self.key, self.parent))


def get(tree: Tree | None, names: str, default: Any = None) -> Any:
    """The value at names separated with `/`, through containers only."""
    value: Any = tree
    for name in _steps(names):
        if value is None:
            break
        value = value.get(name)
    return default if value is None else value


@lru_cache(maxsize=4096)
def _steps(names: str) -> tuple[str, ...]:
    return tuple(names.strip("/").split("/"))


def entries(tree: Tree | None, names: str) -> Collection[Tree]:
    """The entries of the list at those names; none if it is absent."""
    return get(tree, names, {}).values()


def put(tree: Tree, names: str, value: Any) -> Tree:
    """A tree with the value at those names. With None or an empty value, they go, and so do emptied containers."""
    name, _, rest = names.strip("/").partition("/")
    if rest:
        value = put(tree.get(name, {}), rest, value)
    if value is None or value == {}:
        return {other: kept for other, kept in tree.items() if other != name}
    return {**tree, name: value}


def merge(node: Node, base: Tree, addition: Tree) -> Tree:
    """Merge two contents of a container, list entry or the root. A node displaces those of other cases."""
    if not base or base is addition:
        return addition
    merged = dict(base)
    for name, value in addition.items():
        child = node.children[name]
        for rival in child.rivals:
            merged.pop(rival, None)
        old = merged.get(name)
        if old is None or child.kind == "leaf":
            merged[name] = value
        elif child.kind == "leaf-list":
            merged[name] = tuple(dict.fromkeys((*old, *value)))
        elif child.kind == "list":
            merged[name] = old | {key: merge(child, old.get(key, {}), entry) for key, entry in value.items()}
        else:
            merged[name] = merge(child, old, value)
    return merged


def walk(tree: Tree, path: Path | None = None) -> Iterator[tuple[Path, Any]]:
    """Yield every leaf and leaf-list below the path, and presence containers that are empty, with their values."""
    path = path or Path()
    for name, value in tree.items():
        node = path.node.children[name]
        if node.kind == "list":
            for key, entry in value.items():
                yield from walk(entry, Path(path, node, key))
        elif node.kind == "container" and value:
            yield from walk(value, Path(path, node))
        else:
            yield Path(path, node), value


def rewrite(
    parent: Node, content: Tree, change: Callable[[Node, Any], Any], within: Callable[[Node], bool] | None = None
) -> Tree:
    """Pass every leaf and leaf-list through `change`, which drops one by returning None. Unchanged parts are shared.

    Nodes for which `within` is false are kept as they are, with all below them.
    """
    result: Tree = {}
    for name, old in content.items():
        node = parent.children[name]
        new: Any
        if within and not within(node):
            new = old
        elif node.kind == "list":
            new = _same_or({key: rewrite(node, entry, change, within) for key, entry in old.items()}, old)
        elif node.kind == "container":
            new = rewrite(node, old, change, within)
            new = new if new or node.presence else None
        else:
            new = change(node, old)
        if new is not None:
            result[name] = new
    return _same_or(result, content)


def _same_or(new: Tree, old: Tree) -> Tree:
    return old if len(new) == len(old) and all(value is old[name] for name, value in new.items()) else new
