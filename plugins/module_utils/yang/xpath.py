"""Evaluate the models' `when`, `must` and leafref expressions, as the generator compiled them."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping
from typing import Any

from .schema import Node
from .tree import Key, Path, Tree
from .values import to_text

_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Cursor(Path):
    """A path with the value found there. Defaults and containers without presence count as found."""

    __slots__ = ("value",)
    parent: Cursor | None

    def __init__(self, parent: Cursor | None, node: Node | None, key: Key | None, value: Any) -> None:
        super().__init__(parent, node, key)
        self.value = value

    def below(self, name: str) -> list[Cursor]:
        node = self.node.children.get(name)
        if node is None:
            return []
        value = self.value.get(name)
        if value is None:
            value = {} if node.kind == "container" and not node.presence else node.default
            if value is None or (value != {} and not self.admits_default(node)):
                return []
        if node.kind == "list":
            return [Cursor(self, node, key, entry) for key, entry in value.items()]
        if node.kind == "leaf-list":
            return [Cursor(self, node, (one,), one) for one in value]
        return [Cursor(self, node, None, value)]

    def has_cases(self, cases: Iterable[Any], *, by_default: bool = False) -> bool:
        """Whether the content has chosen each of these cases, or, with `by_default`, falls back on it."""
        chosen = {choice: case for name in self.value for choice, case in self.node.children[name].cases}
        return all(
            chosen.get(choice, by_default and self.node.facts["choices"][choice].get("default")) == case
            for choice, case in cases
        )

    def failed_when(
        self, node: Node, conditions: Iterable[Mapping[str, Any]] | None = None
    ) -> Mapping[str, Any] | None:
        """The first `when` that rules the child out."""
        for when in node.facts.get("when", ()) if conditions is None else conditions:
            # RFC 7950, 7.21.5: the node itself is replaced by an empty one while its condition is tested.
            if not holds(when["test"], self if when.get("parent") else Cursor(self, node, None, {})):
                return when
        return None

    def admits_default(self, node: Node) -> bool:
        """Whether the absent child's default is in use (RFC 7950, 7.6.1)."""
        return (not node.cases or self.has_cases(node.cases, by_default=True)) and not self.failed_when(node)


def top(tree: Tree) -> Cursor:
    return Cursor(None, None, None, tree)


def holds(expression: list[Any], at: Cursor) -> bool:
    return bool(_evaluate(expression, at, at))


def select(expression: list[Any], at: Cursor) -> list[Cursor]:
    return _follow(expression[1], expression[2], at, at)


def _evaluate(expression: list[Any], at: Cursor, current: Cursor) -> Any:
    kind = expression[0]
    if kind == "path":
        return _follow(expression[1], expression[2], at, current)
    if kind == "value":
        return expression[1]
    if kind in ("true", "false"):
        return kind == "true"
    left = _evaluate(expression[1], at, current)
    if kind == "or":
        return bool(left or _evaluate(expression[2], at, current))
    if kind == "and":
        return bool(left and _evaluate(expression[2], at, current))
    if kind in ("not", "boolean"):
        return bool(left) == (kind == "boolean")
    if kind == "count":
        return len(left)
    if kind == "in":
        return any(atom in expression[2] for atom in _atoms(left))
    right = _atoms(_evaluate(expression[2], at, current))
    return any(_compare(kind, one, other) for one in _atoms(left) for other in right)


def _atoms(result: Any) -> list[Any]:
    if not isinstance(result, list):
        return [result]
    leaves = (found for found in result if not isinstance(found.value, dict))
    return [str(one.value).rpartition(":")[2] if one.value in one.node.type.identities else one.value for one in leaves]


def _compare(kind: str, left: Any, right: Any) -> bool:
    if kind in _ORDER or isinstance(left, float) or isinstance(right, float):
        try:
            left, right = float(left), float(right)
        except ValueError:
            return kind == "!="
        return _ORDER[kind](left, right) if kind in _ORDER else (left == right) == (kind == "=")
    return (to_text(left) == to_text(right)) == (kind == "=")


def _follow(start: str, steps: list[Any], at: Cursor, current: Cursor) -> list[Cursor]:
    origin = current if start == "current" else at
    while start == "root" and origin.parent:
        origin = origin.parent
    found = [origin]
    for step in steps:
        if step == "..":
            found = [one.parent for one in found if one.parent]
        else:
            found = [child for one in found for child in _step(one, step, current)]
    return found


def _step(at: Cursor, step: list[Any], current: Cursor) -> list[Cursor]:
    name, *predicates = step
    if not predicates:
        return at.below(name)
    node = at.node.children.get(name)
    match predicates:
        case [["=", ["path", "self", [[key]]], ["path", "current", _] as wanted]] if node and node.keys == (key,):
            # A look-up by key, so that a reference costs the same in a list of any length.
            held = at.value.get(name, {})
            keys = [(one.value,) for one in select(wanted, current) if not isinstance(one.value, dict)]
            return [Cursor(at, node, one, held[one]) for one in keys if one in held]
    return [one for one in at.below(name) if all(_evaluate(predicate, one, current) for predicate in predicates)]
