"""Replies that hold data: configuration, the device's state and the server's own."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import digest, schema, secrets, tree, xml_codec
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d.backend import Wanted
from nvo3d.server import filters, messages, with_defaults
from nvo3d.server.access import User
from nvo3d.server.datastores import Datastores
from nvo3d.server.device import Device
from nvo3d.server.library import Library
from nvo3d.server.peers import Peers
from nvo3d.settings import Settings

_AGENT, _MONITORING = "nvo3d:agent", "ietf-netconf-monitoring:netconf-state"
_SERVER_MODULES = ("nvo3d", "ietf-netconf-monitoring", "ietf-yang-library")
_SESSION_COUNTERS = ("in-rpcs", "in-bad-rpcs", "out-rpc-errors", "out-notifications")
_SERVER_COUNTERS = ("in-bad-hellos", "in-sessions", "dropped-sessions", *_SESSION_COUNTERS)


def visible(data: Tree, user: User) -> Tree:
    """Secrets go before filters and digests see the data, or either could be used to test a guess."""
    return data if user.may_write else secrets.hide(data)


class Reports:
    def __init__(
        self, settings: Settings, library: Library, datastores: Datastores, device: Device, peers: Peers
    ) -> None:
        self._settings, self._library, self._peers = settings, library, peers
        self._datastores, self._device = datastores, device
        self._digester, self._digesting = digest.Digester(), threading.Lock()

    def config(self, user: User, name: str, chosen: filters.Filter, mode: str) -> str:
        return _data(user, self._datastores.read(name), {}, chosen, mode)

    def config_except(self, user: User, known: Sequence[bytes]) -> tuple[Tree, tuple[int, ...]]:
        """Running without the entries that have these hashes, and the positions of the hashes that none has."""
        config, offered = visible(self._datastores.read("running"), user), set(known)
        with self._digesting:
            left_out = {place: one for place, one in self._digester.entries(config).items() if one in offered}
        matched = set(left_out.values())
        rest = digest.assembled({place: value for place, value in digest.parts(config) if place not in left_out})
        return rest, tuple(position for position, one in enumerate(known) if one not in matched)

    def everything(self, user: User, chosen: filters.Filter, mode: str) -> str:
        wanted = filters.wanted(chosen)
        config = self._datastores.read("running")
        state: Tree = {}
        if any(node.path in wanted for node in schema.root().children.values() if node.module not in _SERVER_MODULES):
            config, state = self._device.state(wanted)
        state = state | self._library.state
        if f"/{_MONITORING}" in wanted:
            state[_MONITORING] = self._monitoring()
        if f"/{_AGENT}" in wanted and self._library.has("agent"):
            about = {"node-name": self._settings.node_name, "datastore-only": self._settings.datastore_only}
            state[_AGENT] = about | self.status(user, wanted) | self._health(wanted)
        return _data(user, config, state, chosen, mode)

    def status(self, user: User, wanted: Wanted, owner: str | None = None, *, exact: bool = False) -> Tree:
        """The content of nvo3d's grouping `status`, and an owner's digest."""
        status: Tree = {}
        if f"/{_AGENT}/drift" in wanted and (drift := self._device.drift()):
            status["drift"] = {
                "difference": {
                    (number,): {"id": number, "subject": one.subject, "detail": one.detail}
                    | ({"path": one.path} if one.path else {})
                    for number, one in enumerate(drift, 1)
                }
            }
        if f"/{_AGENT}/digest" in wanted:
            status |= self.digests(user, owner, exact=exact)
        revisions = {}
        for one in self._datastores.running.revisions:
            entry: Tree = {"id": one.id, "time": one.time, "user": one.user, "outcome": one.outcome}
            if one.label:
                entry["label"] = one.label
            if one.outcome == "pending" and (left := self._datastores.seconds_left()) is not None:
                entry["seconds-left"] = math.ceil(left)
            revisions[one.id,] = entry
        return tree.put(status, "revisions/revision", revisions)

    def digests(self, user: User, owner: str | None, *, exact: bool) -> Tree:
        config = visible(self._datastores.read("running"), user)
        with self._digesting:
            owned = {} if owner is None else {"owned-digest": self._digester.of(config, owner, exact=exact)}
            return {"digest": self._digester.of(config), **owned}

    def _health(self, wanted: Wanted) -> Tree:
        findings = {
            (expected := messages.writable(one.expected),): {
                "expected": expected,
                "problem": messages.writable(one.problem),
                "severity": "warning" if one.warning else "failure",
            }
            for one in (self._device.findings() if f"/{_AGENT}/health" in wanted else ())
        }
        return tree.put({}, "health/finding", findings)

    def _monitoring(self) -> Tree:
        datastores: Tree = {(name,): {"name": name} for name in self._library.datastores}
        for name, held in self._datastores.locks.items():
            datastores[name,]["locks"] = {
                "global-lock": {"locked-by-session": held.holder.id, "locked-time": held.time}
            }
        sessions = {
            (peer.id,): {
                "session-id": peer.id,
                "transport": "netconf-ssh",
                "username": messages.writable(peer.user.name),
                "login-time": peer.login_time,
                **{name: peer.counters[name] % 2**32 for name in _SESSION_COUNTERS},
            }
            for peer in self._peers.open.values()
        }
        schemas = {
            (name, revision, "yang"): {
                "identifier": name,
                "version": revision,
                "format": "yang",
                "namespace": namespace,
                "location": ("NETCONF",),
            }
            for name, (revision, namespace, _) in self._library.schemas.items()
        }
        counters = {name: self._peers.counters[name] % 2**32 for name in _SERVER_COUNTERS}
        state = {
            "capabilities": {"capability": self._library.capabilities},
            "datastores": {"datastore": datastores},
            "sessions": {"session": sessions},
            "statistics": {"netconf-start-time": self._peers.start_time, **counters},
        }
        return tree.put(state, "schemas/schema", schemas)


def _data(user: User, config: Tree, state: Tree, chosen: filters.Filter, mode: str) -> str:
    data = with_defaults.view(config, mode, filters.wanted(chosen))
    data = tree.merge(schema.root(), data, with_defaults.view(state, mode, Wanted()) if mode == "trim" else state)
    data = filters.select(visible({name: data[name] for name in data if _looks_into(chosen, name)}, user), chosen)
    text = with_defaults.tagged(data, config) if mode == "report-all-tagged" else xml_codec.encode(data)
    return f"<data>{text}</data>"


def _looks_into(chosen: filters.Filter, top: str) -> bool:
    return chosen.whole or schema.root().children[top] in chosen.children
