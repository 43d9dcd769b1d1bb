"""The RPCs of probes: their input as Probes, and Results as their output."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import threading
from collections.abc import Callable, Iterable
from ipaddress import ip_interface

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d.kernel.netlink import Netlink
from nvo3d.plan import Plan
from nvo3d.probes.flights import Flight, Flights, Probe, Result
from nvo3d.probes.hosts import Host, Hosts
from nvo3d.probes.pace import Pace
from nvo3d.probes.responder import Responder
from nvo3d.probes.segments import Segments
from nvo3d.probes.sender import Sender

MOST_FLIGHTS = 100_000
_PATIENCE_MS = 2000
# The leaves that each kind needs, and those that it may have besides `answerer` and `size`.
_LEAVES = {
    "bridged": ({"vni", "peer"}, set()),
    "flooded": ({"vni"}, set()),
    "path": ({"vni", "peer", "port"}, {"flows"}),
    "link": ({"source", "peer", "port"}, set()),
    "gateway": ({"vni"}, {"destination", "mac", "apart", "forbidden-vni"}),
    "routed": ({"vni", "destination"}, {"peer", "apart"}),
}


class Probes:
    """Reads the plan in force and changes nothing of it, so it needs no turn at the device."""

    def __init__(self, plan: Callable[[], Plan]) -> None:
        self._plan = plan
        self._known = Segments(Plan())
        self._responder = Responder(self._segments)
        self._pace = Pace()
        self._sending = threading.Lock()  # one request at a time, so that the pace bounds them all

    def close(self) -> None:
        self._responder.close()

    def call(self, rpc: str, arguments: Tree) -> Tree:
        return self._ask_hosts(arguments) if rpc == "ask-hosts" else self._probe(arguments)

    def _ask_hosts(self, arguments: Tree) -> Tree:
        asked = [_host(entry) for entry in tree.entries(arguments, "host")]
        with self._sending, contextlib.closing(Netlink()) as kernel:
            hosts = Hosts(self._segments(), kernel, self._pace)
            sample = hosts.sample(arguments["sample"]) if "sample" in arguments else []
            silent = hosts.silent({*asked, *sample})
        found = {
            "answering": [_leaves(host) for host in sample if host not in silent],
            "silent": [_leaves(host) | {"reason": silent[host]} for host in asked if host in silent],
        }
        return {name: _numbered(entries) for name, entries in found.items() if entries}

    def _probe(self, arguments: Tree) -> Tree:
        probes = [_probe(entry) for entry in tree.entries(arguments, "probe")]
        with self._responder.listening(bytes.fromhex(arguments["key"]), arguments["node"]) as (run, sockets):
            if not probes:
                return {}
            with self._sending, contextlib.closing(Netlink()) as kernel:
                flights = Flights(self._segments(), sockets, kernel)
                planned = list(
                    itertools.islice((one for probe in probes for one in flights.of(probe)), MOST_FLIGHTS + 1)
                )
                if len(planned) > MOST_FLIGHTS:
                    raise YangError(Fault(None, f"the probes take more than {MOST_FLIGHTS} ways", tag="too-big"))
                patience = arguments.get("patience", _PATIENCE_MS) / 1000
                sender = Sender(run, sockets, self._pace, patience, flights.stop_steering)
                self._responder.on_answer = sender.take
                try:
                    judged = sender.judge([one for one in planned if isinstance(one, Flight)])
                finally:
                    flights.stop_steering()
                results = [flights.reviewed(one) for one in judged]
        results += [one for one in planned if isinstance(one, Result)]
        # Silence that the routing table already keeps is no news.
        told = [one for one in results if not (one.place.probe.apart and one.outcome == "unused")]
        return tree.put({"sent": sender.sent}, "failure", _numbered(map(_failure, told)))

    def _segments(self) -> Segments:
        if (plan := self._plan()) is not self._known.plan:
            self._known = Segments(plan)
        return self._known


def _probe(entry: Tree) -> Probe:
    kind, given = entry.get("kind", ""), entry.keys() - {"id", "kind", "answerer", "size"}
    if kind not in _LEAVES:
        raise _refusal(entry, "needs a kind")
    needed, optional = _LEAVES[kind]
    if missing := sorted(needed - given):
        raise _refusal(entry, f"is {kind}, so it needs {' and '.join(missing)}")
    if extra := sorted(given - needed - optional):
        raise _refusal(entry, f"is {kind}, so it cannot have {' or '.join(extra)}")
    if given & {"mac", "apart", "forbidden-vni"} and "destination" not in given:
        raise _refusal(entry, "needs a destination")
    if kind == "link" and (":" in entry["source"]) != (":" in entry["peer"]):
        raise _refusal(entry, "has a source and a peer of different address families")
    for destination in entry.get("destination", ()):
        try:
            ip_interface(destination)
        except ValueError:
            raise _refusal(entry, f"has the destination {destination!r}, which is no address with a length") from None
    return Probe(
        entry["id"],
        kind,
        entry.get("answerer", 0),
        tuple(entry.get("vni", ())),
        tuple(entry.get("port", ())),
        entry.get("peer", ""),
        entry.get("source", ""),
        entry.get("mac", ""),
        tuple(entry.get("destination", ())),
        entry.get("size"),
        entry.get("flows", 1),
        entry.get("apart", False),
        frozenset(entry.get("forbidden-vni", ())),
    )


def _refusal(entry: Tree, reason: str) -> YangError:
    return YangError(Fault(None, f"probe {entry['id']} {reason}", tag="invalid-value"))


def _failure(result: Result) -> Tree:
    place = result.place
    leaves = {
        "vni": place.vni,
        "port": place.port,
        "ip-version": place.version,
        "destination": place.destination,
        "largest": result.largest,
    }
    given = {name: value for name, value in leaves.items() if value}
    return {"probe": place.probe.id, "outcome": result.outcome, **given}


def _host(entry: Tree) -> Host:
    host = Host(entry.get("vni", 0), *(entry.get(name, "") for name in ("mac", "address", "gateway", "port")))
    if not (host.vni and host.mac and (host.gateway if host.address else host.port)):
        reason = "needs vni and mac, and either address and gateway or port"
    elif host.address and (":" in host.address) != (":" in host.gateway):
        reason = "has an address and a gateway of different families"
    else:
        return host
    raise YangError(Fault(None, f"host {entry['id']} {reason}", tag="invalid-value"))


def _leaves(host: Host) -> Tree:
    return {name: value for name, value in dataclasses.asdict(host).items() if value}


def _numbered(entries: Iterable[Tree]) -> Tree:
    return {(number,): {"id": number, **entry} for number, entry in enumerate(entries, 1)}
