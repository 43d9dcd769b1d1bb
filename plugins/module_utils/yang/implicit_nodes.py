"""Removes the nodes that a server made by itself, where an edit rules them out by a `when` or by a choice.

sysrepo, the datastore of netopeer2, holds every default and every container without presence that applies, and does not
show them. It should drop those that no longer apply (RFC 7950, 8.2), but refuses to commit such a candidate.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

from . import xpath
from .edits import Edit
from .schema import Node
from .tree import Path, Tree
from .xpath import Cursor


def with_ruled_out_removed(edit: Edit, current: Tree, wanted: Tree, has_module: Callable[[str], bool]) -> Edit:
    """The same edit from `current` to `wanted`, which also removes each such node of a module that the server has."""
    for place in _ruled_out(xpath.top(current), xpath.top(wanted)):
        if all(has_module(step.node.module) for step in place.steps()):
            edit = _removing(edit, place.steps())
    return edit


def _ruled_out(old: Cursor, new: Cursor, *, in_entry: bool = False) -> Iterator[Cursor]:
    children = old.node.children
    for node in _worth_a_look(old.node) if old.parent else [children[name] for name in old.value]:
        before, after = old.value.get(node.label), new.value.get(node.label)
        if node.kind == "list":
            for key in (before or {}).keys() & (after or {}).keys():
                if in_entry or before[key] != after[key]:
                    below = Cursor(old, node, key, before[key]), Cursor(new, node, key, after[key])
                    yield from _ruled_out(*below, in_entry=True)
        elif before is None and not (_is_implicit(node) and old.admits_default(node)):
            continue
        elif after is None and not _applies(new, node):
            yield Cursor(new, node, None, None)
        elif node.kind == "container" and not (node.presence and after is None):
            below = Cursor(old, node, None, before or {}), Cursor(new, node, None, after or {})
            yield from _ruled_out(*below, in_entry=in_entry)


def _is_implicit(node: Node) -> bool:
    return not node.presence if node.kind == "container" else node.kind == "leaf" and node.default is not None


def _applies(at: Cursor, node: Node) -> bool:
    # A global condition may rest on data that was not read.
    local = [when for when in node.facts.get("when", ()) if not when.get("global")]
    return at.has_cases(node.cases, by_default=True) and not at.failed_when(node, local)


@cache
def _worth_a_look(parent: Node) -> list[Node]:
    """The children that may be implicit and conditional, or lead to such nodes."""
    return [
        node
        for node in parent.children.values()
        if node.config and ((_is_implicit(node) and ("when" in node.facts or node.cases)) or _worth_a_look(node))
    ]


def _removing(edit: Edit, steps: list[Path]) -> Edit:
    step, *below = steps
    children = list(edit.children)
    index = next((at for at, child in enumerate(children) if (child.node, child.key) == (step.node, step.key)), None)
    if index is None:
        removal = Edit(step.node, "remove", value=step.node.default if step.node.kind == "leaf" else None)
        children.insert(0, _removing(Edit(step.node, key=step.key), below) if below else removal)
    elif below and children[index].operation != "remove":
        children[index] = _removing(children[index], below)
    return replace(edit, children=tuple(children))
