"""The operations layer: each RPC's parameters, and who may call it."""

from __future__ import annotations

import base64
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from lxml.etree import _Element as Element

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import digest, edits, schema, xml_codec
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d.backend import Wanted
from nvo3d.server import filters, forwarding_summary, messages, reports, with_defaults
from nvo3d.server.datastores import Commit, Datastores
from nvo3d.server.device import Device
from nvo3d.server.journal import Journal
from nvo3d.server.library import AGENT, MONITORING, WITH_DEFAULTS, Library
from nvo3d.server.messages import NETCONF, OK, choice, parameters, refusal, required
from nvo3d.server.peers import Peer, Peers

_log = logging.getLogger("nvo3d")
_SUMMARY = f"{AGENT}:summary"
_CONFIRM_TIMEOUT = 600  # RFC 6241, 8.4.5.1


@dataclass(frozen=True)
class _Operation:
    run: Callable[[Peer, Element], str]
    capability: str = ""
    read_only: bool = False


class Operations:
    def __init__(
        self,
        library: Library,
        datastores: Datastores,
        device: Device,
        peers: Peers,
        data: reports.Reports,
        journal: Journal,
    ) -> None:
        self._library, self._datastores, self._device = library, datastores, device
        self._peers, self._reports, self._journal = peers, data, journal
        self._operations = {
            **{(rpc.namespace, rpc.name): _Operation(self._model_rpc) for rpc in schema.rpcs().values()},
            (NETCONF, "get"): _Operation(self._get, read_only=True),
            (NETCONF, "get-config"): _Operation(self._get_config, read_only=True),
            (NETCONF, "edit-config"): _Operation(self._edit_config),
            (NETCONF, "copy-config"): _Operation(self._copy_config),
            (NETCONF, "delete-config"): _Operation(self._delete_config),
            (NETCONF, "lock"): _Operation(self._lock),
            (NETCONF, "unlock"): _Operation(self._unlock),
            (NETCONF, "close-session"): _Operation(self._close_session, read_only=True),
            (NETCONF, "kill-session"): _Operation(self._kill_session),
            (NETCONF, "validate"): _Operation(self._validate, "validate"),
            (NETCONF, "commit"): _Operation(self._commit, "candidate"),
            (NETCONF, "discard-changes"): _Operation(self._discard_changes, "candidate"),
            (NETCONF, "cancel-commit"): _Operation(self._cancel_commit, "confirmed-commit"),
            (MONITORING, "get-schema"): _Operation(self._get_schema, read_only=True),
            (AGENT, "get-digest"): _Operation(self._get_digest, "agent", read_only=True),
            (AGENT, "get-revision"): _Operation(self._get_revision, "agent", read_only=True),
            (AGENT, "probe"): _Operation(self._probe, "agent"),
            (AGENT, "ask-hosts"): _Operation(self._probe, "agent"),
            (AGENT, "repair"): _Operation(self._repair, "agent"),
            (f"{AGENT}:impact", "assess"): _Operation(self._assess, "agent"),
            (f"{AGENT}:journal", "write-entry"): _Operation(self._write_entry, "agent"),
            (f"{AGENT}:journal", "read-entries"): _Operation(self._read_entries, "agent", read_only=True),
            (_SUMMARY, "get-digests"): _Operation(self._get_digests, "agent", read_only=True),
            (_SUMMARY, "get-config-except"): _Operation(self._get_config_except, "agent", read_only=True),
            (_SUMMARY, "get-forwarding"): _Operation(self._get_forwarding, "agent", read_only=True),
        }

    def run(self, peer: Peer, request: Element) -> str:
        """The content of the reply."""
        namespace, name = messages.split_tag(request)
        # ncclient's dispatch() sends an operation without a namespace as it is.
        operation = self._operations.get((namespace or NETCONF, name))
        if operation is None:
            raise refusal("operation-not-supported", f"there is no operation {request.tag}", bad_element=name)
        self._need(operation.capability, name)
        if not (operation.read_only or peer.user.may_write):
            _log.warning("%s was denied %s", peer, name)
            raise refusal("access-denied", f"user {peer.user.name} may only read, and {name} needs more")
        return operation.run(peer, request)

    def _need(self, capability: str, feature: str) -> None:
        if not self._library.has(capability):
            raise refusal(
                "operation-not-supported", f"{feature} needs the capability {capability}, which is turned off"
            )

    def _datastore(self, given: Mapping[str, Element], parameter: str, *, writing: bool = False) -> str:
        holder = required(given, parameter)
        namespace, name = messages.split_tag(holder[0]) if len(holder) == 1 else ("", "")
        if namespace not in ("", NETCONF) or name not in self._library.datastores:
            tag = "operation-not-supported" if name in ("candidate", "startup", "url") else "invalid-value"
            raise refusal(
                tag, f"the {parameter} must be {' or '.join(self._library.datastores)}", bad_element=parameter
            )
        if writing and name == "running":
            self._need("writable-running", "writing to running")
        return name

    def _source(self, given: Mapping[str, Element]) -> tuple[str, Callable[[], Tree]]:
        """A datastore or an inline configuration. The datastore is read only once the caller has its turn."""
        holder = required(given, "source")
        if len(holder) == 1 and messages.split_tag(holder[0]) in ((NETCONF, "config"), ("", "config")):
            if messages.having(holder[0], NETCONF, "operation"):
                message = "a whole configuration has no operation attributes; use edit-config"
                raise refusal("unknown-attribute", message, bad_attribute="operation", bad_element="config")
            edit = _read_edit(holder[0], "replace")
            if len({(top.node, top.key) for top in edit.children}) < len(edit.children):
                raise refusal("bad-element", "a whole configuration has each top-level node once", bad_element="config")
            config = edits.apply({}, edit)
            return "config", lambda: config
        name = self._datastore(given, "source")
        return name, lambda: self._datastores.read(name)

    def _query(self, request: Element, *names: str) -> tuple[dict[str, Element], filters.Filter, str]:
        given = parameters(request, "filter", *names, foreign={"with-defaults": WITH_DEFAULTS})
        if "with-defaults" in given:
            self._need("with-defaults", "with-defaults")
        return given, filters.read(given.get("filter")), choice(given, "with-defaults", *with_defaults.MODES)

    def _get(self, peer: Peer, request: Element) -> str:
        _, chosen, mode = self._query(request)
        return self._reports.everything(peer.user, chosen, mode)

    def _get_config(self, peer: Peer, request: Element) -> str:
        given, chosen, mode = self._query(request, "source")
        return self._reports.config(peer.user, self._datastore(given, "source"), chosen, mode)

    def _edit_config(self, peer: Peer, request: Element) -> str:
        given = parameters(request, "target", "default-operation", "test-option", "error-option", "config")
        target = self._datastore(given, "target", writing=True)
        if "test-option" in given:
            self._need("validate", "test-option")
        test = choice(given, "test-option", "test-then-set", "set", "test-only")
        if (
            choice(given, "error-option", "stop-on-error", "rollback-on-error", "continue-on-error")
            == "continue-on-error"
        ):
            raise refusal("operation-not-supported", "an edit is all or nothing, so it cannot continue on an error")
        edit = _read_edit(required(given, "config"), choice(given, "default-operation", "merge", "replace", "none"))
        self._datastores.edit(peer, target, edit, test_only=test == "test-only")
        return OK

    def _copy_config(self, peer: Peer, request: Element) -> str:
        given = parameters(request, "target", "source")
        target = self._datastore(given, "target", writing=True)
        name, source = self._source(given)
        if name == target:
            raise refusal("invalid-value", "the source and the target are the same", bad_element="source")
        self._datastores.replace(peer, target, source)
        return OK

    def _delete_config(self, peer: Peer, request: Element) -> str:
        name = self._datastore(parameters(request, "target"), "target")
        message = f"{name} cannot be deleted; to empty it, use copy-config with an empty config"
        raise refusal("invalid-value", message, bad_element="target")

    def _lock(self, peer: Peer, request: Element) -> str:
        self._datastores.lock(peer, self._datastore(parameters(request, "target"), "target"))
        return OK

    def _unlock(self, peer: Peer, request: Element) -> str:
        self._datastores.unlock(peer, self._datastore(parameters(request, "target"), "target"))
        return OK

    def _close_session(self, peer: Peer, request: Element) -> str:
        parameters(request)
        peer.ended = True
        self._datastores.leave(peer)  # before the reply, so the client's next session finds the locks free
        self._peers.remove(peer)
        return OK

    def _kill_session(self, peer: Peer, request: Element) -> str:
        number = messages.number(required(parameters(request, "session-id"), "session-id"))
        victim = self._peers.open.get(number)
        if victim is None or victim is peer:
            message = "use close-session to end your own session" if victim else f"there is no session {number}"
            raise refusal("invalid-value", message, bad_element="session-id")
        _log.warning("%s killed %s", peer, victim)
        victim.disconnect()
        self._datastores.leave(victim)
        self._peers.remove(victim)
        return OK

    def _validate(self, peer: Peer, request: Element) -> str:
        self._datastores.check(peer, self._source(parameters(request, "source"))[1])
        return OK

    def _commit(self, peer: Peer, request: Element) -> str:
        given = parameters(request, "confirmed", "confirm-timeout", "persist", "persist-id", foreign={"label": AGENT})
        for name in given:
            self._need("agent" if name == "label" else "confirmed-commit", name)
        timeout = None
        if "confirmed" in given:
            if messages.text_of(given["confirmed"]):
                raise refusal("invalid-value", "confirmed takes no value", bad_element="confirmed")
            timeout = messages.number(given["confirm-timeout"]) if "confirm-timeout" in given else _CONFIRM_TIMEOUT
        elif "confirm-timeout" in given or "persist" in given:
            # Committing for good is the opposite of what this client meant.
            raise refusal("missing-element", "confirm-timeout and persist need confirmed", bad_element="confirmed")
        label = _text(given, "label")
        if label is not None and not 0 < len(label) < 256:
            raise refusal("invalid-value", "a label has 1 to 255 characters", bad_element="label")
        self._datastores.commit(peer, Commit(timeout, _text(given, "persist"), _text(given, "persist-id"), label or ""))
        return OK

    def _discard_changes(self, peer: Peer, request: Element) -> str:
        parameters(request)
        self._datastores.discard(peer)
        return OK

    def _cancel_commit(self, peer: Peer, request: Element) -> str:
        self._datastores.cancel_commit(peer, _text(parameters(request, "persist-id"), "persist-id"))
        return OK

    def _get_schema(self, peer: Peer, request: Element) -> str:
        given = parameters(request, "identifier", "version", "format")
        name = messages.text_of(required(given, "identifier"))
        found = self._library.schemas.get(name)
        language = (_text(given, "format") or "yang").strip().rpartition(":")[2]
        if found is None or (_text(given, "version") or found[0]) != found[0] or language != "yang":
            held = ", ".join(f"{one}@{revision}" for one, (revision, _, _) in self._library.schemas.items()) or "none"
            raise refusal("invalid-value", f"this server has the YANG text of its own modules only: {held}")
        return f'<data xmlns="{MONITORING}">{xml_codec.escape(found[2].read_text(encoding="utf-8"))}</data>'

    def _get_digest(self, peer: Peer, request: Element) -> str:
        rpc, arguments = _arguments(request)
        owner, exact = arguments.get("owner"), "exact" in arguments
        return _output(rpc, self._reports.status(peer.user, Wanted(), owner, exact=exact))

    def _get_revision(self, peer: Peer, request: Element) -> str:
        _, arguments = _arguments(request)
        config = self._datastores.read_revision(arguments["id"], before="before" in arguments)
        return f'<data xmlns="{AGENT}">{xml_codec.encode(reports.visible(config, peer.user))}</data>'

    def _get_digests(self, peer: Peer, request: Element) -> str:
        rpc, arguments = _arguments(request)
        return _output(rpc, self._reports.digests(peer.user, arguments.get("owner"), exact=True))

    def _get_config_except(self, peer: Peer, request: Element) -> str:
        rpc, arguments = _arguments(request)
        octets, size = base64.b64decode(arguments.get("known", "")), digest.HASH_BYTES
        if len(octets) % size:
            raise refusal("invalid-value", f"known holds hashes of {size} bytes each", bad_element="known")
        known = [octets[at : at + size] for at in range(0, len(octets), size)]
        rest, unmatched = self._reports.config_except(peer.user, known)
        listed = xml_codec.encode({"unmatched": unmatched}, rpc.children["output"])
        return f'{listed}<data xmlns="{_SUMMARY}">{xml_codec.encode(rest)}</data>'

    def _get_forwarding(self, peer: Peer, request: Element) -> str:
        rpc, arguments = _arguments(request)
        vnis, instances = arguments.get("vnis", False), arguments.get("network-instance", ())
        return _output(rpc, forwarding_summary.read(self._device, vnis=vnis, instances=instances))

    def _repair(self, peer: Peer, request: Element) -> str:
        parameters(request)
        self._datastores.repair(peer)
        return OK

    def _assess(self, peer: Peer, request: Element) -> str:
        given = parameters(request, "config")
        edit = _read_edit(given["config"], "merge") if "config" in given else None
        return _output(schema.rpc("nvo3d-impact:assess"), self._datastores.assess(peer, edit))

    def _write_entry(self, peer: Peer, request: Element) -> str:
        self._journal.write(_arguments(request)[1])
        return OK

    def _read_entries(self, peer: Peer, request: Element) -> str:
        rpc, arguments = _arguments(request)
        return _output(rpc, self._journal.read(arguments.get("key")))

    def _probe(self, peer: Peer, request: Element) -> str:
        rpc, arguments = _arguments(request)
        return _output(rpc, self._device.probe(rpc.name, arguments))

    def _model_rpc(self, peer: Peer, request: Element) -> str:
        rpc, arguments = _arguments(request)
        _log.info("%s by %s", rpc.name, peer.user.name)
        return _output(rpc, self._device.call(rpc, arguments))


def _text(given: Mapping[str, Element], name: str) -> str | None:
    return given[name].text or "" if name in given else None


def _read_edit(config: Element, default_operation: str) -> edits.Edit:
    if messages.text_of(config):
        raise refusal("bad-element", "config holds elements, not text; was the XML escaped?", bad_element="config")
    with_defaults.resolve_marks(config)
    return xml_codec.decode_edit(config, default_operation)


def _arguments(request: Element) -> tuple[schema.Node, Tree]:
    rpc = next(one for one in schema.rpcs().values() if one.tag == request.tag)
    arguments = xml_codec.decode(request, rpc.children["input"], state=True)
    for name, node in rpc.children["input"].children.items():
        if node.mandatory and not node.cases and name not in arguments:
            raise refusal("missing-element", f"the parameter {name} is required", bad_element=name)
    return rpc, arguments


def _output(rpc: schema.Node, content: Tree) -> str:
    return xml_codec.encode(content, rpc.children["output"]) if content else OK
