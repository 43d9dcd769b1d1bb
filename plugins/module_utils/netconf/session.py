"""One NETCONF session, whatever carries it: requests go in as XML or trees, and trees or typed errors come out."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Protocol, Self

from lxml.etree import _Element as Element

from ..yang import diff, digest, emptied_containers, implicit_nodes, schema, xml_codec
from ..yang.digest import Place
from ..yang.edits import Edit
from ..yang.errors import Fault, YangError
from ..yang.schema import Node
from ..yang.tree import Path, Tree
from ..yang.xml_reader import KnownEntries
from . import replies
from .capabilities import Capabilities
from .errors import NetconfError, RefusedError, UnreachableError, UnreadableError, UnsupportedError
from .filters import subtree_filter

BASE = replies.BASE
MONITORING = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"
_LIBRARY = "urn:ietf:params:xml:ns:yang:ietf-yang-library"
_LIBRARY_FILTERS = (
    f'<yang-library xmlns="{_LIBRARY}"><module-set><module><name/></module></module-set></yang-library>',
    f'<modules-state xmlns="{_LIBRARY}"><module><name/><conformance-type/></module></modules-state>',
)
_SCHEMAS_FILTER = f'<netconf-state xmlns="{MONITORING}"><schemas/></netconf-state>'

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
        self.warnings: list[str] = []  # of the replies that accepted a request
        self.id: str = getattr(transport, "server_session_id", "")
        self._transport = transport
        self._last_read: list[Path] = []
        self._known_entries: KnownEntries | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def end(self) -> None:
        """Close the session with close-session, which devices do not log as a fault."""
        with suppress(NetconfError):
            self.request("close-session")
        self.close()

    @contextmanager
    def rereading(self) -> Iterator[None]:
        """Meanwhile, configurations share the entries whose XML has not changed. Each is still asked of the server."""
        self._known_entries = {}
        try:
            yield
        finally:
            self._known_entries = None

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
        edit = diff.diff(current, wanted, explicit=self.capabilities.is_agent)
        if self.capabilities.is_agent or not edit:
            return edit
        incomplete = {step for fault in self.skipped if fault.path for step in fault.path.steps()}
        read = {place.node for place in self._last_read}

        def fully_known(path: Path) -> bool:
            return path not in incomplete and any(step.node in read for step in path.steps())

        edit = emptied_containers.removed_whole(edit, current, wanted, fully_known)
        if self.capabilities.is_sysrepo:
            return implicit_nodes.with_ruled_out_removed(edit, current, wanted, self.has)
        return edit

    def get_config(self, paths: Paths, source: str = "running") -> Tree:
        """The configuration at the paths, as a tree from the root."""
        return self._read("get-config", f"<source><{source}/></source>", paths, state=False)

    def get_config_like(self, tops: Sequence[str], likely: Tree, hashes: Mapping[Place, bytes]) -> Tree:
        """As `get_config` of top-level nodes, where the server may well hold most of the entries of `likely`.

        nvo3d sends only the others. `hashes` is what `Digester.entries` gives for `likely`.
        """
        rpc = schema.rpc("nvo3d-summary:get-config-except")
        if not (hashes and tops and rpc.module in self.capabilities.modules):
            return self.get_config(tops)
        known = base64.b64encode(b"".join(hashes.values())).decode()
        reply = self.request(rpc.name, f"<known>{known}</known>", rpc.namespace)
        listed = xml_codec.decode(reply.iterfind("{*}unmatched"), rpc.children["output"], state=True)
        unmatched = set(listed.get("unmatched", ()))
        matched = {place for position, place in enumerate(hashes) if position not in unmatched}
        parts = {place: entry for place, entry in digest.parts(likely) if place in matched}
        parts.update(digest.parts(self._decode(reply, rpc.name, [Path().child(top) for top in tops], state=False)))
        config = _in_schema_order(schema.root(), digest.assembled(parts))
        return {top: content for top, content in config.items() if top in tops}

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
        found = replies.warnings_of(reply, operation, namespace)
        self.warnings += [f"the device warns: {warning}" for warning in found]
        return reply

    def _read(self, operation: str, source: str, paths: Paths, *, state: bool) -> Tree:
        if not paths:
            return {}
        places = [Path().child(path) if isinstance(path, str) else path for path in paths]
        self.require(step.node.module for place in places for step in place.steps())
        return self._decode(self.request(operation, source + subtree_filter(places)), operation, places, state=state)

    def _decode(self, reply: Element, operation: str, places: list[Path], *, state: bool) -> Tree:
        data = replies.data_of(reply, operation, {place.steps()[0].node for place in places})
        faults: list[Fault] = []
        known = None if state else self._known_entries
        found = xml_codec.decode(data, places[0].node.tables.root, state=state, on_fault=faults.append, known=known)
        if not state:
            if lost := next(filter(replies.loses_data, faults), None):
                raise UnreadableError(operation, str(lost))
            self._last_read = places
        self.skipped += faults
        return found

    @cached_property
    def _library(self) -> frozenset[str]:
        """The modules that the hello need not name: all of YANG 1.1 (RFC 7950, 5.6.4), and on some servers all."""
        in_hello = self.capabilities.modules
        selections: list[str] = []
        if "yang-library" in self.capabilities or "ietf-yang-library" in in_hello or not in_hello:
            selections += _LIBRARY_FILTERS
        if "ietf-netconf-monitoring" in in_hello or not in_hello:
            selections.append(_SCHEMAS_FILTER)
        refusal = ""
        for selection in selections:
            try:
                if names := _module_names(self.request("get", f'<filter type="subtree">{selection}</filter>')):
                    return names
            except RefusedError as error:
                refusal = refusal or f" ({error})"
        if not in_hello:
            raise UnsupportedError(
                "the device's models are unknown: its hello names none, and it shows neither a YANG library nor a "
                f"list of schemas{refusal}"
            )
        return frozenset()


def _in_schema_order(parent: Node, content: Tree) -> Tree:
    """As nvo3d sends it. An edit follows this order, and a plan's id must not depend on how the node was read."""
    nodes = sorted((parent.children[name] for name in content), key=lambda node: node.index)
    return {
        node.label: _in_schema_order(node, content[node.label]) if node.kind == "container" else content[node.label]
        for node in nodes
    }


def _module_names(reply: Element) -> frozenset[str]:
    def text(element: Element, name: str) -> str:
        return (element.findtext(f"{{*}}{name}") or "").strip()

    modules = [one for one in reply.iter("{*}module") if text(one, "conformance-type") != "import"]
    names = {text(one, "name") for one in modules} | {text(one, "identifier") for one in reply.iter("{*}schema")}
    return frozenset(names - {""})


def parse_reply(message: bytes) -> Element:
    try:
        return xml_codec.parse(message)
    except YangError as error:
        raise UnreachableError(f"the device's reply cannot be read: {error}") from None
