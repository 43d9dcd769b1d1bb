"""Writes out the defaults that an edit relies on.

A `when` may hold only by the default of a leaf in a container that is absent. netconfd does not look there, and drops
the conditional node without a word, as it does the rp-address of RFC 9182's own multicast example.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from . import xpath
from .edits import Edit
from .tree import Path, Tree


def with_relied_defaults(edit: Edit, wanted: Tree) -> Edit:
    """The same edit, which leads to `wanted`, also setting each such default."""
    for leaf in dict.fromkeys(_relied(edit, xpath.top(wanted), wanted)):
        edit = _setting(edit, leaf.steps(), leaf.value)
    return edit


def _relied(edit: Edit, at: xpath.Cursor, wanted: Tree) -> Iterator[xpath.Cursor]:
    for child in edit.children:
        value = at.value.get(child.node.label)
        if child.node.kind == "list":
            value = (value or {}).get(child.key)
        if value is not None and child.operation not in ("remove", "delete"):
            below = xpath.Cursor(at, child.node, child.key, value)
            yield from _conditions(below, wanted)
            yield from _relied(child, below, wanted) if child.value is None else _within(below, wanted)


def _within(at: xpath.Cursor, wanted: Tree) -> Iterator[xpath.Cursor]:
    for name in at.value if isinstance(at.value, dict) else ():
        node = at.node.children[name]
        if node.kind in ("list", "container") or "when" in node.facts:
            for below in at.below(name):
                yield from _conditions(below, wanted)
                yield from _within(below, wanted)


def _conditions(at: xpath.Cursor, wanted: Tree) -> Iterator[xpath.Cursor]:
    for when in at.node.facts.get("when", ()):
        for path in _paths(when["test"]):
            for found in xpath.select(path, at.parent if when.get("parent") and at.parent else at):
                if found.node.kind == "leaf" and found.parent and found.parent.get(wanted) is None:
                    yield found


def _paths(expression: list[Any]) -> Iterator[list[Any]]:
    if expression[0] == "path":
        yield expression
    elif expression[0] != "value":
        for operand in expression[1 : 2 if expression[0] == "in" else None]:
            yield from _paths(operand)


def _setting(edit: Edit, steps: list[Path], value: Any) -> Edit:
    if edit.value is not None:
        return replace(edit, value=_holding(edit.value, steps, value))
    step, children = steps[0], list(edit.children)
    for index, child in enumerate(children):
        if (child.node, child.key) == (step.node, step.key):
            if child.operation in ("remove", "delete"):
                return edit
            children[index] = _setting(child, steps[1:], value)
            return replace(edit, children=tuple(children))
    first = Edit(step.node, "merge", step.key, _holding(_keys(step), steps[1:], value))
    return replace(edit, children=(first, *children))


def _keys(step: Path) -> Tree:
    return dict(zip(step.node.keys, step.key or (), strict=False))


def _holding(content: Any, steps: list[Path], value: Any) -> Any:
    if not steps:
        return value
    step = steps[0]
    held = content.get(step.node.label, {})
    if step.key is None:
        return {**content, step.node.label: _holding(held, steps[1:], value)}
    return {**content, step.node.label: {**held, step.key: _holding(held.get(step.key, _keys(step)), steps[1:], value)}}
