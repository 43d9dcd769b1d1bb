"""Read trees and edits from XML."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from . import reading, schema
from .edits import OPERATIONS, Edit
from .errors import Fault, YangError
from .schema import Node
from .tree import Key, Path, Tree
from .values import BadValue, Value
from .xml_writer import NETCONF, YANG

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

KnownEntries = dict[tuple[Node, bytes], tuple[Key, Tree]]

_OPERATION = f"{{{NETCONF}}}operation"
_INSERT, _KEY, _VALUE = (f"{{{YANG}}}{name}" for name in ("insert", "key", "value"))
_PREDICATE = re.compile(r"""\[\s*(?:[\w.-]+:)?([\w.-]+)\s*=\s*(?:'([^']*)'|"([^"]*)")\s*\]""")
# Only comments, processing instructions and white space can stand before a DTD.
_DOCTYPE = re.compile(rb"(?:\xef\xbb\xbf)?(?:\s|<\?.*?\?>|<!--.*?-->)*+<!DOCTYPE", re.S)


def parse(document: bytes | str) -> Element:
    """Parse UTF-8 XML of any size, and refuse DTDs and with them all entities."""
    from lxml import etree  # imported late, so that a missing library can be reported in Ansible's way

    octets = (document.encode() if isinstance(document, str) else document).lstrip()
    if _DOCTYPE.match(octets):
        raise YangError(Fault(None, "XML with a DTD or entities is refused (RFC 6241, 3.2)", "malformed-message"))
    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities=False, no_network=True, huge_tree=True, remove_comments=True, remove_pis=True
    )
    try:
        return etree.fromstring(octets, parser)
    except etree.XMLSyntaxError as fault:
        raise YangError(Fault(None, f"the XML is not well formed: {fault.msg}", "malformed-message")) from None


def decode(
    elements: Iterable[Element],
    parent: Node | None = None,
    *,
    state: bool = False,
    on_fault: reading.OnFault | None = None,
    known: KnownEntries | None = None,
) -> Tree:
    """Read top-level elements, or the children of `parent`.

    With `on_fault`, nodes that are unknown or wrong are reported and left out, and state is dropped unless it is asked
    for. Without it, each of these raises YangError.

    `known` gathers the outermost list entries, so that a later call shares those whose XML is the same.
    """
    start = Path(None, parent and parent.tables.root)
    for node in _lineage(parent):
        start = Path(start, node)
    return _Reader(state=state, on_fault=on_fault, known=known).content(start, elements)


def decode_edit(elements: Iterable[Element], default_operation: str = "merge", root: Node | None = None) -> Edit:
    """Read the children of edit-config's `<config>`."""
    root = root or schema.root()
    children = _EditReader(list(elements)).edits(root, default_operation)
    return Edit(root, "replace" if default_operation == "replace" else "none", children=children)


def _lineage(node: Node | None) -> list[Node]:
    return [*_lineage(node.parent), node] if node and node.parent else []


class _Reader:
    def __init__(
        self, *, state: bool = False, on_fault: reading.OnFault | None = None, known: KnownEntries | None = None
    ) -> None:
        self._state, self._on_fault, self._known = state, on_fault, known

    def _report(self, fault: Fault) -> None:
        if self._on_fault is None:
            raise YangError(fault)
        self._on_fault(fault)

    def node(self, path: Path, element: Element) -> Node | None:
        node = path.node.by_tag.get(element.tag)
        if node is None:
            if isinstance(element.tag, str):  # not a comment
                namespace, _, name = element.tag.lstrip("{").rpartition("}")
                module = path.node.tables.modules_by_namespace.get(namespace)
                known = module is not None or not namespace
                self._report(reading.unknown_node(path, name, module.name if module else namespace, known_module=known))
        elif node.config or self._state:
            return node
        elif self._on_fault is None:
            info = (("bad-element", node.name),)
            self._report(Fault(Path(path, node), "is state, not configuration", "unknown-element", info=info))
        return None

    def value(self, path: Path, node: Node, element: Element, text: str | None = None) -> Value | None:
        given = text = (element.text or "") if text is None else text
        if ":" in text and node.type.identities:
            prefix, _, name = text.strip().partition(":")
            if module := node.tables.modules_by_namespace.get(element.nsmap.get(prefix, "")):
                text = f"{module.name}:{name}"
        try:
            if node.kind != "list" and len(element) and element.tag == node.tag:
                raise BadValue("is not a single value: it has elements inside")
            return node.type.parse_leniently(text) if self._on_fault else node.type.parse(text)
        except BadValue as refusal:
            self._report(reading.bad_value(Path(path, node), given, refusal))
            return None

    def key(self, path: Path, node: Node, element: Element) -> Key | None:
        key = []
        for name in node.keys:
            leaf = node.children[name]
            found = next(element.iterchildren(leaf.tag), None)
            if found is None:
                self._report(reading.missing_key(Path(path, node), name))
            if found is None or (value := self.value(Path(path, node), leaf, found)) is None:
                return None
            key.append(value)
        return tuple(key)

    def content(self, path: Path, elements: Iterable[Element]) -> Tree:
        content: Tree = {}
        for element in elements:
            node = self.node(path, element)
            if node is None:
                continue
            if node.kind == "list":
                self._entry(path, node, element, content)
            elif node.kind == "leaf-list":
                if (value := self.value(path, node, element)) is not None:
                    content.setdefault(node.label, []).append(value)
            elif node.label in content:
                self._report(reading.repeated(Path(path, node)))
            elif node.kind == "leaf":
                if (value := self.value(path, node, element)) is not None:
                    content[node.label] = value
            elif (inner := self.content(Path(path, node), self.children(path, node, element))) or node.presence:
                content[node.label] = inner
        for name, held in content.items():
            if type(held) is list:
                content[name] = tuple(dict.fromkeys(held) if path.node.children[name].config else held)
        if fault := reading.rivalry(path, content):
            self._report(fault)
        return content

    def children(self, path: Path, node: Node, element: Element) -> Element:
        if element.text and not element.text.isspace():
            info = (("bad-element", node.name),)
            self._report(Fault(Path(path, node), "holds other nodes, not text", "bad-element", info=info))
        return element

    def _entry(self, path: Path, node: Node, element: Element, content: Tree) -> None:
        found = None if self._known is None else self._shared_entry(path, node, element, self._known)
        key = found[0] if found else self.key(path, node, element)
        if key is None:
            return
        held = content.setdefault(node.label, {})
        key = key or (len(held),)
        if key in held:
            self._report(reading.repeated(Path(path, node, key)))
        else:
            held[key] = found[1] if found else self.content(Path(path, node, key), self.children(path, node, element))

    def _shared_entry(self, path: Path, node: Node, element: Element, known: KnownEntries) -> tuple[Key, Tree] | None:
        """None for an entry with a fault, which must be reported by each call."""
        source = node, _serialised(element)
        if source not in known:
            faults: list[Fault] = []
            holder: Tree = {}
            _Reader(state=self._state, on_fault=faults.append)._entry(path, node, element, holder)
            if faults or not node.keys or not self._on_fault:
                return None
            (known[source],) = holder[node.label].items()
        return known[source]


def _serialised(element: Element) -> bytes:
    """With every namespace declaration that is in scope, on which identities depend."""
    from lxml import etree

    return etree.tostring(element, with_tail=False)


class _EditReader:
    def __init__(self, elements: list[Element]) -> None:
        self._reader = _Reader()
        self._elements = elements
        # Subtrees with no attributes below them are read whole, which is much quicker.
        marked: Any = (found for element in elements for found in element.xpath(".//*[@*]"))  # type: ignore[union-attr]
        self._leads = {ancestor for found in marked for ancestor in found.iterancestors()}

    def edits(self, root: Node, operation: str) -> tuple[Edit, ...]:
        return self._edits(Path(None, root), self._elements, operation)

    def _edits(self, path: Path, elements: Iterable[Element], inherited: str) -> tuple[Edit, ...]:
        edits = []
        for element in elements:
            node = self._reader.node(path, element)
            if node is None:
                continue
            operation = self._operation(Path(path, node), element) or inherited
            if not node.is_key:
                edits.append(self._edit(path, node, element, operation))
            elif operation in ("delete", "remove"):
                raise YangError(Fault(Path(path, node), "is a key; delete the entry instead", "bad-attribute"))
        return tuple(edits)

    def _edit(self, path: Path, node: Node, element: Element, operation: str) -> Edit:
        deleting = operation in ("delete", "remove")
        if node.kind == "leaf":
            return Edit(node, operation, value=None if deleting else self._reader.value(path, node, element))
        insert, anchor = self._position(path, node, element)
        if node.kind == "leaf-list":
            value = self._reader.value(path, node, element)
            return Edit(node, operation, (value,), value, insert=insert, anchor=anchor)
        key = self._reader.key(path, node, element) if node.kind == "list" else None
        here, inside = Path(path, node, key), self._reader.children(path, node, element)
        if deleting:
            return Edit(node, operation, key)
        if operation == "none" or element in self._leads:
            return Edit(node, operation, key, None, self._edits(here, inside, operation), insert, anchor)
        return Edit(node, operation, key, self._reader.content(here, inside), (), insert, anchor)

    @staticmethod
    def _operation(path: Path, element: Element) -> str | None:
        for name in map(str, element.attrib):
            # An attribute that is passed over would turn a mistyped delete into a merge.
            if name not in (_OPERATION, _INSERT, _KEY, _VALUE) and not name.endswith("}default"):
                info = (("bad-attribute", name.rpartition("}")[2]), ("bad-element", path.node.name))
                hint = f"; operation needs the namespace {NETCONF}" if name.endswith("operation") else ""
                raise YangError(Fault(path, f"has the unknown attribute {name}{hint}", "unknown-attribute", info=info))
        operation = element.get(_OPERATION)
        if operation is not None and operation not in OPERATIONS:
            info = (("bad-attribute", "operation"), ("bad-element", path.node.name))
            raise YangError(
                Fault(path, f"the operation is not one of {', '.join(OPERATIONS)}", "bad-attribute", info=info)
            )
        return operation

    def _position(self, path: Path, node: Node, element: Element) -> tuple[str, Key | None]:
        insert = element.get(_INSERT, "")
        if not insert or (node.ordered and insert in ("first", "last")):
            return insert, None
        if node.ordered and insert in ("before", "after"):
            if node.kind == "leaf-list" and (text := element.get(_VALUE)) is not None:
                return insert, (self._reader.value(path, node, element, text),)
            given = {name: single or double for name, single, double in _PREDICATE.findall(element.get(_KEY, ""))}
            if node.keys and set(given) == set(node.keys):
                here = Path(path, node)
                return insert, tuple(self._reader.value(here, node.children[k], element, given[k]) for k in node.keys)
        message = "insert needs a list ordered by the user, and first, last, or before or after with a key or value"
        info = (("bad-attribute", "insert"), ("bad-element", node.name))
        raise YangError(Fault(Path(path, node), message, "bad-attribute", info=info))
