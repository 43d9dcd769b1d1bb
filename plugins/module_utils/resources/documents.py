"""Read `running_config`: XML or RFC 7951 JSON, as devices, NETCONF tools and RESTCONF print it."""

from __future__ import annotations

import json
import re
from typing import Any

from ..yang import json_codec, reading, xml_codec
from ..yang.errors import Fault, YangError
from ..yang.tree import Tree

_WRAPPERS = ("rpc-reply", "data", "config")
_JSON_WRAPPERS = ("data", "ietf-restconf:data")


def parse(text: str) -> tuple[Tree, list[Fault]]:
    """The configuration in the text, and what was left out because our models lack it. Raises YangError."""
    text = text.lstrip("\ufeff").strip()
    faults: list[Fault] = []
    if text.startswith("<"):
        config = xml_codec.decode(_elements(text), on_fault=faults.append)
    elif text.startswith("{"):
        config = json_codec.decode(_members(text), on_fault=faults.append)
    elif "\0" in text[:4] or text.startswith(("\udcff", "\udcfe", "\ufffd")):
        raise _unreadable("is UTF-16 that was read as UTF-8; give the file's name in running_config_file instead")
    else:
        raise _unreadable("is neither XML nor a JSON object")
    if errors := [fault for fault in faults if not _can_be_left_out(fault)]:
        raise YangError(*errors)
    return config, faults


def _can_be_left_out(fault: Fault) -> bool:
    # A reference of the wrong type names nothing. OpenConfig's own example of a PE has one.
    leaf = fault.path.node if fault.path else None
    dangling = leaf is not None and "reference" in leaf.facts and not leaf.is_key
    return reading.is_foreign(fault) or dangling


def _unreadable(message: str) -> YangError:
    return YangError(Fault(None, message, place="running_config"))


def _elements(text: str) -> Any:
    if re.search("[\ud800-\udfff]", text):
        raise _unreadable("is not UTF-8; give the file's name in running_config_file, and its code page in encoding")
    if "<!DOCTYPE" in text.partition("<![CDATA[")[0]:
        xml_codec.parse(text)  # for its message
    # Several top-level elements are no document, so they get a wrapper. Line numbers stay as they were.
    body = re.sub(r"\A<\?xml[^>]*\?>", "", text).removesuffix("]]>]]>")
    try:
        holder = xml_codec.parse(f"<document>{body}</document>")
    except YangError as error:
        raise _unreadable(str(error)) from None
    while len(holder) == 1 and holder[0].tag.rpartition("}")[2] in _WRAPPERS:
        holder = holder[0]
    if any(element.tag.rpartition("}")[2] == "rpc-error" for element in holder):
        raise _unreadable("is an error reply, not a configuration")
    if holder.xpath(".//@*[local-name() = 'operation'][. = 'delete' or . = 'remove']"):
        raise _unreadable("is an edit that deletes something, not a configuration")
    return holder


def _members(text: str) -> Any:
    try:
        document = json.loads(text, object_pairs_hook=_unique, parse_float=str)
    except json.JSONDecodeError as fault:
        raise _unreadable(f"line {fault.lineno}, column {fault.colno}: the JSON is broken: {fault.msg}") from None
    except (RecursionError, ValueError):
        raise _unreadable("the JSON is nested too deeply, or has a number that is too long") from None
    return next(iter(document.values())) if len(document) == 1 and next(iter(document)) in _JSON_WRAPPERS else document


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        names = [name for name, _ in pairs]
        raise _unreadable(f"an object has the member {next(name for name in names if names.count(name) > 1)} twice")
    return members
