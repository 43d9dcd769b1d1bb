"""Trees as RFC 7951 JSON values. Names and identities may lack their module where that is unambiguous."""

from __future__ import annotations

from typing import Any

from . import reading, schema
from .errors import Fault, YangError
from .schema import Node
from .tree import Path, Tree, walk
from .values import BadValue, Value, to_text


def encode(tree: Tree, parent: Node | None = None) -> dict[str, Any]:
    """The object that `json.dumps` turns into RFC 7951 text."""
    parent = parent or schema.root()
    encoded: dict[str, Any] = {}
    for name, value in tree.items():
        node = parent.children[name]
        member = node.name if node.module == parent.module else f"{node.module}:{node.name}"
        if node.kind == "leaf":
            encoded[member] = node.type.to_json(value)
        elif node.kind == "leaf-list":
            encoded[member] = [node.type.to_json(one) for one in value]
        elif node.kind == "list":
            encoded[member] = [encode(entry, node) for entry in value.values()]
        else:
            encoded[member] = encode(value, node)
    return encoded


def decode(
    document: Any, root: Node | None = None, *, state: bool = False, on_fault: reading.OnFault | None = None
) -> Tree:
    """Read what `json.loads` returned. `state` and `on_fault` work as in `xml_codec.decode`."""
    return _Reader(state=state, on_fault=on_fault).content(Path(None, root), document)


class _Reader:
    def __init__(self, *, state: bool, on_fault: reading.OnFault | None) -> None:
        self._state, self._on_fault = state, on_fault

    def _report(self, fault: Fault) -> None:
        if self._on_fault is None:
            raise YangError(fault)
        self._on_fault(fault)

    def content(self, path: Path, members: Any) -> Tree:
        if not isinstance(members, dict):
            self._report(Fault(path, "must be a JSON object, written with { }"))
            return {}
        content: Tree = {}
        for member, given in members.items():
            node = self._node(path, member, given)
            if node is None:
                continue
            if node.label in content:
                self._report(reading.repeated(Path(path, node)))
            elif (value := self._read(path, node, given)) is not None:
                content[node.label] = value
        if fault := reading.rivalry(path, content):
            self._report(fault)
        return content

    def _node(self, path: Path, member: str, given: Any) -> Node | None:
        module, _, name = member.rpartition(":")
        node = path.node.children.get(member)
        if node is None:
            alike = [one for one in path.node.children.values() if one.name == name and module in ("", one.module)]
            if len(alike) > 1:  # IETF and OpenConfig share top-level names; the content tells them apart
                misfits = [self._misfits(path, one, given) for one in alike]
                alike = [one for one, count in zip(alike, misfits, strict=True) if count == min(misfits)]
            if len(alike) > 1:
                self._report(Fault(path, f"{name} is ambiguous; write {' or '.join(one.label for one in alike)}"))
                return None
            node = next(iter(alike), None)
        if node is None:
            known = not module or module in path.node.tables.modules
            self._report(reading.unknown_node(path, name, module, known_module=known))
        elif node.config or self._state:
            return node
        elif self._on_fault is None:
            self._report(Fault(Path(path, node), "is state, not configuration", "unknown-element"))
        return None

    def _misfits(self, path: Path, node: Node, given: Any) -> int:
        faults: list[Fault] = []
        read = _Reader(state=self._state, on_fault=faults.append)._read(path, node, given)
        return len(faults) - sum(1 for _ in walk({node.label: read} if read else {}, path))

    def _read(self, path: Path, node: Node, given: Any) -> Any:
        if node.kind == "leaf":
            return self._value(path, node, given)
        if node.kind == "container":
            content = self.content(Path(path, node), given)
            return content if content or node.presence else None
        if not isinstance(given, list):
            self._report(Fault(Path(path, node), "is a list, so it must be a JSON array: put [ ] around it"))
            given = [given]  # read on, so that the faults inside it are reported too
        if node.kind == "leaf-list":
            values = [value for one in given if (value := self._value(path, node, one)) is not None]
            return tuple(dict.fromkeys(values) if node.config else values) or None
        held: Tree = {}
        for entry in given:
            self._entry(path, node, entry, held)
        return held or None

    def _entry(self, path: Path, node: Node, members: Any, held: Tree) -> None:
        here = Path(path, node)
        if not isinstance(members, dict):
            self._report(Fault(here, "each entry must be a JSON object, written with { }"))
            return
        key = []
        for name in node.keys:
            given = members.get(name, members.get(f"{node.module}:{name}"))
            if given is None:
                self._report(reading.missing_key(here, name))
            if given is None or (value := self._value(here, node.children[name], given)) is None:
                return
            key.append(value)
        here = Path(path, node, tuple(key) or (len(held),))
        if here.key in held:
            self._report(reading.repeated(here))
        else:
            held[here.key] = self.content(here, members)

    def _value(self, path: Path, node: Node, given: Any) -> Value | None:
        try:
            if node.type.base == "empty" and given in ([None], True):
                return True
            if given is None or isinstance(given, dict | list):
                raise BadValue(f"is not a single value. Expected {node.type.expected}")
            return node.type.parse_leniently(to_text(given))
        except BadValue as refusal:
            self._report(reading.bad_value(Path(path, node), given, refusal))
            return None
