"""The constraints on a whole configuration (RFC 7950, 8.1). Readers have already checked each value's type."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from . import diff, edits, reading, tree, xpath
from .errors import Fault, YangError
from .schema import Node
from .tree import Path, Tree
from .values import to_text
from .xpath import Cursor

_WHEN = "when-violation"


def validate(config: Tree, previous: Tree | None = None) -> None:
    """Raise YangError with every fault. `previous` is a valid tree that this one was edited from: it saves work."""
    if found := faults(config, previous):
        raise YangError(*found)


def faults(config: Tree, previous: Tree | None = None, *, partial: bool = False) -> list[Fault]:
    """Every fault. A `partial` tree is only some of a device's data, so what it says of the rest is not judged."""
    return list(_Validator(config, previous, partial=partial).content(xpath.top(config), previous))


def prune(config: Tree, previous: Tree) -> Tree:
    """Drop the nodes that an edit left alone but whose `when` it made false, as RFC 7950, 8.2 asks of servers."""
    while True:
        ruled_out = [fault.path for fault in faults(config, previous) if fault.path and fault.app_tag == _WHEN]
        stale = [path for path in ruled_out if path.get(config) is path.get(previous)]
        if not stale:
            return config
        config = edits.remove(config, stale)


@cache
def _required(node: Node) -> list[Node]:
    """The children that have something to check even when they are absent."""
    children = [] if node.kind == "root" else [child for child in node.children.values() if child.config]
    return [
        child
        for child in children
        if child.mandatory or (child.kind == "container" and not child.presence and "must" in child.facts)
    ]


def _disturbed(previous: Tree, config: Tree) -> set[str]:
    """The names that changed, in the form of a list's `reads`. A new list entry breaks no reference."""
    names: set[str] = set()
    for path, old, new in diff.changes(previous, config):
        if old is not None or path.key is None:
            top, value = path.steps()[0].node.label, new if old is None else old
            below = [leaf for leaf, _ in tree.walk(value, path)] if isinstance(value, dict) else []
            names.update(f"{top} {one.node.name}" for one in (path, *below))
    return names


class _Validator:
    def __init__(self, config: Tree, previous: Tree | None, *, partial: bool) -> None:
        self._partial = partial
        self._disturbed = _disturbed(previous, config) if previous else set()
        self._targets: dict[tuple[int, str], set[Any]] = {}

    def _judged(self, conditions: Any) -> list[Mapping[str, Any]]:
        return [one for one in conditions if not (self._partial and one.get("global"))]

    def content(self, at: Cursor, previous: Tree | None) -> Iterator[Fault]:
        for name, value in at.value.items():
            node = at.node.children[name]
            if not node.config:
                continue
            if "when" in node.facts and (when := at.failed_when(node, self._judged(node.facts["when"]))):
                message = f"applies only when {when['text']}"
                yield Fault(Path(at, node), message, "unknown-element", _WHEN, (("bad-element", node.name),))
            else:
                yield from self._node(at, node, value, previous.get(name) if previous else None)
        for node in _required(at.node):
            if node.label not in at.value and at.has_cases(node.cases) and not at.failed_when(node):
                yield from self._missing(at, node)
        if "choices" in at.node.facts:
            yield from self._choices(at)

    def _node(self, at: Cursor, node: Node, value: Any, previous: Any) -> Iterator[Fault]:
        facts = node.facts
        if node.kind == "container":
            yield from self._instance(Cursor(at, node, None, value), previous)
            return
        if node.kind != "leaf":
            yield from self._counts(Path(at, node), value)
        if node.kind == "list":
            settled = previous and not facts.get("escapes") and self._disturbed.isdisjoint(facts.get("reads", ()))
            for key, entry in value.items():
                before = previous.get(key) if previous else None
                if not (settled and before is entry):
                    yield from self._instance(Cursor(at, node, key, entry), before)
        elif "must" in facts or "reference" in facts:
            for leaf in at.below(node.label):
                yield from self._musts(leaf)
                yield from self._reference(leaf)

    def _instance(self, at: Cursor, previous: Tree | None) -> Iterator[Fault]:
        yield from self._musts(at)
        yield from self.content(at, previous)

    def _musts(self, at: Cursor) -> Iterator[Fault]:
        for must in self._judged(at.node.facts.get("must", ())):
            if not xpath.holds(must["test"], at):
                yield Fault(at, f"breaks the model's rule {must['text']}", "operation-failed", "must-violation")

    def _reference(self, leaf: Cursor) -> Iterator[Fault]:
        reference = leaf.node.facts.get("reference")
        # OpenConfig's table connections refer to tables that many devices create by themselves.
        if not reference or (self._partial and (reference.get("global") or "/tables/table" in reference["text"])):
            return
        members = leaf.node.type.members
        if any(one.is_reference for one in members) and any(
            one.accepts(to_text(leaf.value)) for one in members if not one.is_reference
        ):
            return
        if leaf.value not in self._values(reference, leaf):
            message = f"{reading.shown(leaf.node, leaf.value)} is not defined at {reference['text']}"
            yield Fault(leaf, message, "data-missing", "instance-required")

    def _values(self, reference: Mapping[str, Any], leaf: Cursor) -> set[Any]:
        """The values that a reference may take. Without predicates, they are the same from the point it climbs to."""
        _, start, steps = reference["test"]
        origin, climbs = leaf, steps.count("..")
        while origin.parent and (start == "root" or climbs):
            origin, climbs = origin.parent, climbs - 1
        scope = (id(origin.value), reference["text"] + str(steps[0]))
        if scope in self._targets:
            return self._targets[scope]
        values = {target.value for target in xpath.select(reference["test"], leaf)}
        if len(values) > 8 and "[" not in reference["text"]:
            self._targets[scope] = values
        return values

    @staticmethod
    def _counts(path: Path, held: Any) -> Iterator[Fault]:
        facts = path.node.facts
        if len(held) < facts.get("min", 0):
            yield Fault(path, f"needs at least {facts['min']} entries", "operation-failed", "too-few-elements")
        if len(held) > facts.get("max", len(held)):
            yield Fault(path, f"takes at most {facts['max']} entries", "operation-failed", "too-many-elements")
        for names in facts.get("unique", ()):
            seen = set()
            for key, entry in held.items():
                values = tuple(tree.get(entry, name, path.node.find(name).default) for name in names)
                if None not in values and values in seen:
                    message = f"has the same {' and '.join(names)} as another entry"
                    yield Fault(Path(path.parent, path.node, key), message, "operation-failed", "data-not-unique")
                seen.add(values)

    def _missing(self, at: Cursor, node: Node) -> Iterator[Fault]:
        if node.kind == "container":
            yield from self._instance(Cursor(at, node, None, {}), None)
        elif node.kind == "leaf":
            yield Fault(Path(at, node), "is required", "data-missing", info=(("bad-element", node.name),))
        else:
            yield from self._counts(Path(at, node), {})

    @staticmethod
    def _choices(at: Cursor) -> Iterator[Fault]:
        if fault := reading.rivalry(at, at.value):
            yield fault
        for name, choice in at.node.facts["choices"].items():
            if not choice.get("mandatory") or not at.has_cases(choice.get("cases", ())):
                continue
            members = [child for child in at.node.children.values() if name in dict(child.cases)]
            if not any(one.label in at.value for one in members) and not at.failed_when(
                members[0], choice.get("when", ())
            ):
                message = f"needs one of {', '.join(one.name for one in members)}"
                yield Fault(at, message, "data-missing", "missing-choice", (("missing-choice", name),))
