"""The messages layer of RFC 6241: hello, rpc, rpc-reply and rpc-error."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any
from xml.sax.saxutils import quoteattr

from lxml.etree import _Element as Element

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError

NETCONF = "urn:ietf:params:xml:ns:netconf:base:1.0"
BASE_1_0 = "urn:ietf:params:netconf:base:1.0"
BASE_1_1 = "urn:ietf:params:netconf:base:1.1"
OK = "<ok/>"

MAX_NESTING = 64
MAX_TAGS = 2_000_000  # a parsed tag costs some 150 bytes, however short it is
MAX_ATTRIBUTES = 256  # libxml2 takes time by the square of their number, and stops every thread meanwhile
_MAX_ERRORS = 100
_ATTRIBUTE = rb"""\s++[^\s<>=]++\s*+=\s*+(?:"[^"<]*+"|'[^'<]*+')"""
_CROWDED_TAG = re.compile(rb"<[^\s<>]++(?:%b){%d}" % (_ATTRIBUTE, MAX_ATTRIBUTES + 1))
_TOO_DEEP = f"boolean({'/*' * (MAX_NESTING + 1)})"
_XML = "http://www.w3.org/XML/1998/namespace"
_NOT_XML = dict.fromkeys({*range(32), *range(0xD800, 0xE000), 0xFFFE, 0xFFFF} - {9, 10, 13}, "?")


def refusal(tag: str, message: str, **info: object) -> YangError:
    """An error that has no place in the data. The keywords become its error-info."""
    details = tuple((name.replace("_", "-"), str(value)) for name, value in info.items())
    return YangError(Fault(None, message, tag, info=details))


def split_tag(element: Element) -> tuple[str, str]:
    """An element's namespace and local name."""
    namespace, _, name = element.tag.removeprefix("{").rpartition("}")
    return namespace, name


def text_of(element: Element) -> str:
    return (element.text or "").strip()


def having(parent: Element, namespace: str, attribute: str) -> list[Element]:
    """The descendants that have the attribute."""
    found: Any = parent.xpath(f".//*[@n:{attribute}]", namespaces={"n": namespace})
    return found


def writable(text: str) -> str:
    """Text from a tool or the system, with the characters replaced that XML cannot carry."""
    return text.translate(_NOT_XML)


def parse(message: bytes) -> Element:
    """Parse a message that keeps within the limits."""
    if message.count(b"<") > MAX_TAGS:
        raise refusal("too-big", f"the message has more than the limit of {MAX_TAGS} tags")
    if message.count(b"=") > MAX_ATTRIBUTES and _CROWDED_TAG.search(message):
        raise refusal("too-big", f"an element has more than the limit of {MAX_ATTRIBUTES} attributes")
    try:
        message.decode()
    except UnicodeDecodeError as error:
        raise refusal("malformed-message", f"byte {error.start} is not UTF-8, which RFC 6241, 3 requires") from None
    root = xml_codec.parse(message)
    if root.xpath(_TOO_DEEP):
        raise refusal("too-big", f"the message is nested deeper than the limit of {MAX_NESTING} elements")
    return root


def hello(capabilities: Iterable[str], session_id: int) -> bytes:
    listed = "".join(f"<capability>{xml_codec.escape(one)}</capability>" for one in capabilities)
    content = f"<capabilities>{listed}</capabilities><session-id>{session_id}</session-id>"
    return f'<?xml version="1.0" encoding="UTF-8"?><hello xmlns="{NETCONF}">{content}</hello>'.encode()


def wants_chunks(message: bytes) -> bool:
    """Check a client's hello, and say whether it has base:1.1."""
    root = parse(message)
    if root.tag != f"{{{NETCONF}}}hello":
        raise refusal("operation-failed", f"the first message must be a hello in the namespace {NETCONF}")
    if root.find(f"{{{NETCONF}}}session-id") is not None:
        raise refusal("operation-failed", "a client's hello must not have a session-id (RFC 6241, 8.1)")
    offered = {text_of(one) for one in root.iterfind(f"{{{NETCONF}}}capabilities/{{{NETCONF}}}capability")}
    # RFC 4741's own example spells the capability like the namespace, and scripts have copied it.
    if offered.isdisjoint({BASE_1_0, BASE_1_1, NETCONF}):
        raise refusal("operation-failed", f"the hello has neither {BASE_1_0} nor {BASE_1_1}")
    return BASE_1_1 in offered


def operation_of(rpc: Element) -> Element:
    """Check the envelope of a request, and return what it holds."""
    if rpc.tag != f"{{{NETCONF}}}rpc":
        raise refusal("unknown-element", f"expected rpc in the namespace {NETCONF}", bad_element=split_tag(rpc)[1])
    if rpc.get("message-id") is None:
        raise refusal("missing-attribute", "the rpc has no message-id", bad_attribute="message-id", bad_element="rpc")
    if not len(rpc):
        raise refusal("missing-element", "the rpc holds no operation", bad_element="rpc")
    if len(rpc) > 1:
        raise refusal("unknown-element", "an rpc holds just one operation", bad_element=split_tag(rpc[1])[1])
    return rpc[0]


def parameters(operation: Element, *names: str, foreign: Mapping[str, str] | None = None) -> dict[str, Element]:
    """An operation's children by name. `foreign` gives the names and namespaces of those that other modules add."""
    own, operation_name = split_tag(operation)
    # ncclient passes on its user's <config> and <filter> as they are, and these seldom have a namespace.
    allowed = {(space, name) for name in names for space in (own, "")}
    allowed |= {(space, name) for name, space in (foreign or {}).items()}
    found: dict[str, Element] = {}
    for child in operation:
        space, name = split_tag(child)
        if (space, name) not in allowed:
            raise refusal("unknown-element", f"{operation_name} takes no {child.tag} here", bad_element=name)
        if name in found:
            raise refusal("bad-element", f"{operation_name} has {name} twice", bad_element=name)
        found[name] = child
    return found


def required(given: Mapping[str, Element], name: str) -> Element:
    if name not in given:
        raise refusal("missing-element", f"the parameter {name} is required", bad_element=name)
    return given[name]


def choice(given: Mapping[str, Element], name: str, *values: str) -> str:
    """A parameter that is one of `values`; the first is its default."""
    value = text_of(given[name]) if name in given else values[0]
    if value not in values:
        raise refusal("invalid-value", f"{name} must be one of {', '.join(values)}", bad_element=name)
    return value


def number(element: Element) -> int:
    text, name = text_of(element).removeprefix("+"), split_tag(element)[1]
    if not (text.isascii() and text.isdecimal() and len(text) < 20 and 0 < int(text) < 2**32):
        raise refusal("invalid-value", f"{name} must be a whole number from 1 to {2**32 - 1}", bad_element=name)
    return int(text)


def reply(rpc: Element | None, content: str) -> bytes:
    """Wrap the content, and return every attribute of the request (RFC 6241, 4.2)."""
    attributes = ""
    for position, (tag, value) in enumerate(rpc.attrib.items() if rpc is not None else ()):
        namespace, _, name = str(tag).removeprefix("{").rpartition("}")
        if namespace == _XML:
            name = f"xml:{name}"
        elif namespace:
            attributes += f" xmlns:a{position}={quoteattr(namespace)}"
            name = f"a{position}:{name}"
        attributes += f" {name}={quoteattr(str(value))}"
    return f'<rpc-reply xmlns="{NETCONF}"{attributes}>{content}</rpc-reply>'.encode()


def rpc_errors(error: YangError, *, base_1_1: bool) -> str:
    faults = list(error.faults[:_MAX_ERRORS])
    if more := len(error.faults) - len(faults):
        faults.append(Fault(None, f"and {more} more errors", "operation-failed"))
    return writable("".join(_rpc_error(fault, base_1_1=base_1_1) for fault in faults))


def _rpc_error(fault: Fault, *, base_1_1: bool) -> str:
    if fault.path is not None:
        layer = "application"
    else:
        layer = "rpc" if fault.tag in ("malformed-message", "missing-attribute", "too-big") else "protocol"
    # RFC 6241, appendix A: this tag must not be sent to older clients.
    tag = "operation-failed" if fault.tag == "malformed-message" and not base_1_1 else fault.tag
    parts = [f"<error-type>{layer}</error-type><error-tag>{tag}</error-tag><error-severity>error</error-severity>"]
    if fault.app_tag:
        parts.append(f"<error-app-tag>{fault.app_tag}</error-app-tag>")
    if fault.path is not None:
        xpath, namespaces = fault.path.xpath()
        declared = "".join(f' xmlns:{prefix}="{namespace}"' for prefix, namespace in namespaces.items())
        parts.append(f"<error-path{declared}>{xml_codec.escape(xpath)}</error-path>")
    parts.append(f'<error-message xml:lang="en">{xml_codec.escape(str(fault))}</error-message>')
    if fault.info:
        details = "".join(f"<{name}>{xml_codec.escape(value)}</{name}>" for name, value in fault.info)
        parts.append(f"<error-info>{details}</error-info>")
    return f"<rpc-error>{''.join(parts)}</rpc-error>"
