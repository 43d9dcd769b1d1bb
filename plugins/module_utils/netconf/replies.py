"""Judging an rpc-reply. One that we cannot read is an error, and never counts as empty or as done."""

from __future__ import annotations

from collections.abc import Collection

from lxml import etree
from lxml.etree import _Element as Element

from ..yang import schema
from ..yang.errors import Fault
from ..yang.schema import Node
from .errors import Refusal, RefusedError, UnreadableError

BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
_READS = ("get", "get-config")
# An element that lost its namespace has none, or inherits that of the reply.
_NO_MODEL = ("{}*", f"{{{BASE}}}*")


def warnings_of(reply: Element, operation: str, namespace: str) -> list[Refusal]:
    """The warnings of a reply that accepts the operation. Raises RefusedError or UnreadableError for any other."""
    if _name(reply) != "rpc-reply":
        raise UnreadableError(operation, f"it is a {_name(reply)} element, not an rpc-reply")
    # At any depth, since Junos nests them in commit-results.
    found = [Refusal.from_element(element) for element in reply.iter("{*}rpc-error")]
    if refusals := [one for one in found if one.severity != "warning"]:
        raise RefusedError(f"the device refused {operation}", *refusals)
    # RFC 6241, 4.4: a reply with warnings need not have <ok/>.
    accepted = found or next(reply.iter("{*}ok", "{*}commit-success"), None) is not None
    if namespace == BASE and operation not in _READS and not accepted:
        raise UnreadableError(operation, "it has neither ok nor an error")
    return found


def data_of(reply: Element, operation: str, tops: Collection[Node]) -> Element:
    """The data element, provided that all that it holds of these top-level nodes can be recognised."""
    found = reply.findall("{*}data")
    if len(found) != 1:
        raise UnreadableError(operation, f"it has {len(found) or 'no'} data elements, not one")
    if "set-id" in reply.attrib:
        raise UnreadableError(operation, "it is only the first part of the data, and the rest needs Huawei's get-next")
    (data,) = found
    if (data.text or "").strip():
        raise UnreadableError(operation, "its data element holds text, not XML")
    names, tables = {top.name for top in tops}, next(iter(tops), schema.root()).tables
    for element in data.iterdescendants(*_NO_MODEL):
        if _name(element) in names or _is_ours(element.getparent(), tables):
            raise UnreadableError(operation, f"its element {_name(element)} lacks the namespace of its model")
    for top in tops:
        if data.find(top.tag) is None and (stray := _stray(data, top)):
            raise UnreadableError(operation, stray)
    return data


def loses_data(fault: Fault) -> bool:
    """Whether a whole entry or container was left out of a tree because of the reply's form."""
    if fault.tag == "missing-element":
        return True
    node = fault.path.node if fault.path else None
    if node is None or node.kind not in ("container", "list"):
        return False
    return fault.tag == "bad-element" and ("bad-element", node.name) in fault.info


def _stray(data: Element, top: Node) -> str | None:
    """Where the node is, if the reply has it in a place or a namespace in which we do not look."""
    if (wrapped := data.find(f"*/{top.tag}")) is not None:
        return f"its element {top.name} is inside {_name(wrapped.getparent())}, not at the top"
    for element in data.iterchildren(f"{{*}}{top.name}"):
        if not _is_ours(element, top.tables):
            return f"its element {top.name} has the namespace {etree.QName(element).namespace}, not {top.namespace}"
    return None


def _name(element: Element | None) -> str:
    return "" if element is None else etree.QName(element).localname


def _is_ours(element: Element | None, tables: schema.Tables) -> bool:
    namespace = None if element is None else etree.QName(element).namespace
    return namespace != BASE and namespace in tables.modules_by_namespace
