"""One NETCONF session, whatever carries it: requests go in as XML or trees, and trees or typed errors come out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Protocol, Self

from lxml.etree import _Element as Element

from ..yang import diff, schema, xml_codec
from ..yang.edits import Edit
from ..yang.errors import Fault, YangError
from ..yang.tree import Path, Tree
from .capabilities import Capabilities
from .errors import NetconfError, Refusal, RefusedError, UnreachableError, UnsupportedError
from .filters import subtree_filter

BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
_LIBRARY = "urn:ietf:params:xml:ns:yang:ietf-yang-library"
_LIBRARY_FILTERS = (
    f'<yang-library xmlns="{_LIBRARY}"><module-set><module><name/></module></module-set></yang-library>',
    f'<modules-state xmlns="{_LIBRARY}"><module><name/><conformance-type/></module></modules-state>',
)

# Schema paths such as "/ietf-nvo3-base:nvo3/vni-instances", or Paths, whose keys select single entries.
Paths = Sequence[str | Path]


class Transport(Protocol):
    hello: list[str]

    def exchange(self, operation: str) -> bytes:
        """Send one operation and return the whole rpc-reply. Raises UnreachableError."""

    def close(self) -> None: ...


class Session:
    """Not for use by two threads at once."""

    def __init__(self, transport: Transport) -> None:
        self.capabilities = Capabilities.from_hello(transport.hello)
        # What replies held that our models lack or reject, such as vendor nodes. Trees leave these out.
        self.skipped: list[Fault] = []
        self._transport = transport

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def has(self, module: str) -> bool:
        """Whether the server implements the YANG module."""
        return module in self.capabilities.modules or module in self._library

    def require(self, modules: Iterable[str]) -> None:
        if missing := sorted({module for module in modules if not self.has(module)}):
            raise UnsupportedError(
                f"the device does not implement the YANG model {', '.join(missing)}: "
                "it is neither in its hello nor in its YANG library"
            )

    def edit_between(self, current: Tree, wanted: Tree) -> Edit:
        """The edit that this server needs. Only nvo3d is known to report just the defaults that were written."""
        return diff.diff(current, wanted, explicit=self.capabilities.is_agent)

    def get_config(self, paths: Paths, source: str = "running") -> Tree:
        """The configuration at the paths, as a tree from the root."""
        return self._read("get-config", f"<source><{source}/></source>", paths, state=False)

    def get(self, paths: Paths) -> Tree:
        """The configuration and state at the paths, as a tree from the root."""
        return self._read("get", "", paths, state=True)

    def call(self, name: str, arguments: Tree | None = None) -> Tree:
        """Run a model's RPC, named `module:rpc`, and return its output."""
        rpc = schema.rpc(name)
        self.require([rpc.module])
        content = xml_codec.encode(arguments, rpc.children["input"]) if arguments else ""
        reply = self.request(rpc.name, content, rpc.namespace)
        output = [element for element in reply if element.tag not in (f"{{{BASE}}}ok", f"{{{BASE}}}rpc-error")]
        if not output:
            return {}
        return xml_codec.decode(output, rpc.children["output"], state=True, on_fault=self.skipped.append)

    def request(self, operation: str, content: str = "", namespace: str = BASE) -> Element:
        """Send any operation and return its rpc-reply. Raises RefusedError if that holds an error."""
        reply = parse_reply(self._transport.exchange(f'<{operation} xmlns="{namespace}">{content}</{operation}>'))
        # Junos nests its errors one level down, in commit-results.
        found = [*reply.iterchildren("{*}rpc-error"), *reply.iterfind("{*}commit-results//{*}rpc-error")]
        if refusals := [one for one in map(Refusal.from_element, found) if one.severity != "warning"]:
            raise RefusedError(f"the device refused {operation}", *refusals)
        return reply

    def _read(self, operation: str, source: str, paths: Paths, *, state: bool) -> Tree:
        if not paths:
            return {}
        places = [Path().child(path) if isinstance(path, str) else path for path in paths]
        self.require(step.node.module for place in places for step in place.steps())
        data = self.request(operation, source + subtree_filter(places)).find("{*}data")
        if data is None:
            raise NetconfError(f"the device answered {operation} without a data element")
        return xml_codec.decode(data, state=state, on_fault=self.skipped.append)

    @cached_property
    def _library(self) -> frozenset[str]:
        """The modules of the YANG library, the only place where YANG 1.1 modules need be named (RFC 7950, 5.6.4)."""
        if "yang-library" not in self.capabilities and "ietf-yang-library" not in self.capabilities.modules:
            return frozenset()
        for selection in _LIBRARY_FILTERS:
            with suppress(RefusedError):
                reply = self.request("get", f'<filter type="subtree">{selection}</filter>')
                if names := frozenset(
                    (module.findtext("{*}name") or "").strip()
                    for module in reply.iter(f"{{{_LIBRARY}}}module")
                    if (module.findtext("{*}conformance-type") or "").strip() != "import"
                ):
                    return names
        return frozenset()


def parse_reply(message: bytes) -> Element:
    try:
        return xml_codec.parse(message)
    except YangError as error:
        raise UnreachableError(f"the device's reply cannot be read: {error}") from None
