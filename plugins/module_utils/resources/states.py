"""What `merged`, `replaced`, `overridden` and `deleted` make of a device's configuration."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..yang import edits, options, schema, tree
from ..yang.errors import Fault, YangError
from ..yang.schema import Node
from ..yang.secrets import MASK
from ..yang.tree import Path, Tree
from .catalog import Resource

CHANGING = ("merged", "replaced", "overridden", "deleted")


@dataclass(frozen=True)
class Request:
    """A task's wish. For `deleted`, a resource with no tree means all of it."""

    state: str
    trees: Mapping[Resource, Tree | None]
    unset: tuple[Path, ...] = ()
    secrets: tuple[Path, ...] = ()

    @classmethod
    def read(cls, reader: options.Reader, state: str, given: Mapping[Resource, tuple[Any, str]]) -> Request:
        """Read each resource's `config`, which comes with its place for messages. Raises YangError."""
        trees = {
            resource: None if config is None and state == "deleted" else resource.read(reader, config, place)
            for resource, (config, place) in given.items()
        }
        if reader.faults:
            raise YangError(*reader.faults)
        return cls(state, trees, tuple(reader.unset), tuple(reader.secrets))

    @property
    def combined(self) -> Tree:
        merged: Tree = {}
        for one in self.trees.values():
            merged = tree.merge(schema.root(), merged, one or {})
        return merged

    def applied_to(self, current: Tree, *, keep_secrets: bool = False) -> Tree:
        """The configuration that the request asks for. `keep_secrets` leaves those of existing entries as they are."""
        result = current
        for resource, wanted in self.trees.items():
            result = tree.put(result, resource.path, self._resource(resource, result, wanted))
        if self.state == "deleted":
            return result
        return self._with_secrets(edits.remove(result, self.unset), current, keep=keep_secrets)

    def _resource(self, resource: Resource, current: Tree, wanted: Tree | None) -> Tree:
        """The new value at the resource's path, where another resource may have entries too."""
        node, held = resource.node, resource.held(current)
        given = tree.get(wanted, resource.path, {})
        if node.kind == "container":
            if self.state == "deleted":
                return {} if wanted is None else _without(node, held, given)
            if self.state == "merged":
                return tree.merge(node, held, given)
            return _replaced(node, held, given) if self.state == "replaced" else given
        everything = tree.get(current, resource.path, {})
        if self.state == "deleted":
            kept = {} if wanted is None else _entries_without(node, held, given)
            return {key: kept.get(key, entry) for key, entry in everything.items() if key in kept or key not in held}
        if taken := [key for key in given if key in everything and key not in held]:
            other = "ietf_interface" if resource.name == "nvo3_nve" else "nvo3_nve"
            raise YangError(*(Fault(Path().child(resource.path, *key), f"belongs to {other}") for key in taken))
        if self.state == "overridden":
            everything = {key: entry for key, entry in everything.items() if key in given or key not in held}
        return everything | {key: self._entry(resource, held.get(key, {}), entry) for key, entry in given.items()}

    def _entry(self, resource: Resource, old: Tree, given: Tree) -> Tree:
        kept = old
        if self.state != "merged":
            kept = {name: value for name, value in old.items() if name not in resource.managed}
        new = tree.merge(resource.node, kept, given)
        # An entry that stays the same object is passed over by validation and the diff. Equality is blind to order.
        return old if new == old and (self.state == "merged" or not resource.node.has_order) else new

    def _with_secrets(self, result: Tree, current: Tree, *, keep: bool) -> Tree:
        for path in self.secrets:
            entry = next(step for step in reversed(path.steps()) if step.key)
            masked, exists = path.get(result) == MASK, entry.get(current) is not None
            if masked and path.get(current) is None:
                raise YangError(Fault(path, f"is {MASK}, which keeps the device's secret, but the device has none"))
            if masked or (keep and exists):
                old = path.get(current)
                result = edits.apply(result, edits.at(path, "remove" if old is None else "merge", old))
        return result


def _replaced(parent: Node, old: Tree, given: Tree) -> Tree:
    """Within a container, `replaced` applies to each outermost list entry that is given."""
    content = dict(old)
    for name, value in given.items():
        node = parent.children[name]
        if node.kind == "container":
            content[name] = _replaced(node, old.get(name, {}), value)
        else:
            content[name] = old.get(name, {}) | value if node.kind == "list" else value
    return content


def _entries_without(node: Node, held: Tree, named: Tree) -> Tree:
    return {
        key: _without(node, entry, named[key]) if key in named else entry
        for key, entry in held.items()
        if key not in named or len(named[key]) > len(node.keys)
    }


def _without(parent: Node, content: Tree, named: Tree) -> Tree:
    result = dict(content)
    for name in named.keys() & content.keys():
        node, old, given = parent.children[name], content[name], named[name]
        if node.is_key:
            continue
        if node.kind == "leaf" or not given:
            del result[name]
            continue
        if node.kind == "leaf-list":
            result[name] = tuple(value for value in old if value not in given)
        else:
            result[name] = _entries_without(node, old, given) if node.kind == "list" else _without(node, old, given)
        if not result[name] and not node.presence:
            del result[name]
    return result
