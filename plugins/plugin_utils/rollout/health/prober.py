"""The client of the agents' RPC `probe`: one run's key, who can take part, and what failed."""

from __future__ import annotations

import secrets
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from ....module_utils.netconf.session import Session
from ....module_utils.yang import tree
from ....module_utils.yang.tree import Tree
from .. import wording
from ..job import Check, Sessions

SMALL = 192  # the size of a small probe
FEATURE = "nvo3d:probes"
_RENEW_AFTER = 20  # seconds; an agent listens for 60


@dataclass(frozen=True)
class Probe:
    """An entry of the RPC's list `probe`. agent/yang/nvo3d.yang says what each field means."""

    kind: str
    answerer: str = ""
    vnis: tuple[int, ...] = ()
    ports: tuple[str, ...] = ()
    peer: str = ""
    source: str = ""
    mac: str = ""
    destinations: tuple[str, ...] = ()
    size: int | None = None
    flows: int | None = None
    apart: bool = False
    forbidden: tuple[int, ...] = ()


@dataclass(frozen=True)
class Failure:
    probe: Probe
    outcome: str  # lost, too-large, absent, no-route, not-forwarded, leaks; or unused, which is no fault
    vni: int = 0
    port: str = ""
    version: int = 0
    destination: str = ""
    largest: int | None = None  # the largest tenant packet that passes


@dataclass(frozen=True)
class Caution:
    """Why some nodes are not probed."""

    nodes: tuple[str, ...]
    text: str  # with {} for the nodes

    def __str__(self) -> str:
        return self.text.replace("{}", wording.listing(self.nodes), 1)


class Prober:
    """Making one asks the nodes to listen. Probes go only between the nodes in `able`."""

    def __init__(self, sessions: Sessions, nodes: Collection[str], patience: float = 2) -> None:
        self._sessions, self._patience = sessions, patience
        self._key = secrets.token_hex(32)
        self._numbers = {node: number for number, node in enumerate(nodes, 1)}
        self._renew_at = time.monotonic() + _RENEW_AFTER
        listening, self.faults = sessions.ask(nodes, self._listen)
        self.able = frozenset(node for node, listens in listening.items() if listens)
        self.unable = [node for node, listens in listening.items() if not listens]
        self.sent = 0  # packets

    def send(self, probes: Mapping[str, Sequence[Probe]]) -> tuple[dict[str, list[Failure]], dict[str, str]]:
        """Each node's failures, and the reason for each node that could not be asked."""
        if time.monotonic() > self._renew_at:
            self._renew_at = time.monotonic() + _RENEW_AFTER
            self._sessions.ask(sorted(self.able), self._listen)

        def call(node: str, session: Session) -> Tree:
            entries = {(number,): self._entry(number, one) for number, one in enumerate(probes[node])}
            return self._call(node, session, {"patience": round(1000 * self._patience), "probe": entries})

        replies, faults = self._sessions.ask([node for node in probes if probes[node]], call)
        self.sent += sum(reply.get("sent", 0) for reply in replies.values())
        found = {
            node: [_failure(probes[node], entry) for entry in tree.entries(reply, "failure")]
            for node, reply in replies.items()
        }
        if faults or any(one.outcome == "lost" for failures in found.values() for one in failures):
            self._renew_at = 0  # an agent that has restarted has forgotten the key
        return found, faults

    def cautions(self) -> list[Caution]:
        unable = "{} cannot send or answer probes, so only its state is judged; a newer agent can"
        found = [Caution(tuple(self.unable), unable)] if self.unable else []
        return found + [
            Caution((node,), "{} takes no part in the probes: " + reason) for node, reason in self.faults.items()
        ]

    @staticmethod
    def readiness(fault: str | None) -> Check:
        """The check of a node that was to send."""
        problem = f"it cannot send probes: {fault}" if fault else ""
        return Check("probe", "it sends probes", not fault, fault or "", problem=problem)

    def _listen(self, node: str, session: Session) -> bool:
        if FEATURE in session.capabilities:
            self._call(node, session, {})
        return FEATURE in session.capabilities

    def _call(self, node: str, session: Session, arguments: Tree) -> Tree:
        return session.call("nvo3d:probe", {"key": self._key, "node": self._numbers[node], **arguments})

    def _entry(self, number: int, probe: Probe) -> Tree:
        leaves = {
            "kind": probe.kind,
            "answerer": self._numbers[probe.answerer] if probe.answerer else None,
            "vni": probe.vnis,
            "port": probe.ports,
            "peer": probe.peer,
            "source": probe.source,
            "mac": probe.mac,
            "destination": probe.destinations,
            "size": probe.size and max(probe.size, SMALL),
            "flows": probe.flows,
            "apart": probe.apart,
            "forbidden-vni": probe.forbidden,
        }
        return {"id": number} | {name: value for name, value in leaves.items() if value}


def shortfall(failure: Failure) -> str:
    """What became of the packets, as the end of a sentence."""
    if failure.outcome == "too-large":
        full = f", not {failure.probe.size}" if failure.probe.size else ""
        return f"pass only up to {failure.largest} bytes{full}" if failure.largest else "are lost at full size"
    return {"no-route": "have no route", "not-forwarded": "arrive, but would not be routed on to hosts"}.get(
        failure.outcome, "are lost"
    )


def _failure(probes: Sequence[Probe], entry: Tree) -> Failure:
    return Failure(
        probes[entry["probe"]],
        entry["outcome"],
        entry.get("vni", 0),
        entry.get("port", ""),
        entry.get("ip-version", 0),
        entry.get("destination", ""),
        entry.get("largest"),
    )
