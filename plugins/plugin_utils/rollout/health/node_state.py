"""The live state of a fabric node, reduced to what health checks ask."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Protocol

from ....module_utils.netconf.session import Session
from ....module_utils.yang import tree
from ....module_utils.yang.tree import Path, Tree
from .change_scope import INSTANCES, VNIS

_PEERS = "ietf-nvo3-base:vni-peer-infos/peers/peer"
_FINDINGS = "nvo3d:agent/health/finding"
_BGP = (
    "bgp/neighbors/neighbor/state",
    "bgp/neighbors/neighbor/afi-safis/afi-safi/state",
    "bgp/interface-neighbor/state",
)
_IGPS = {
    "ospf": "ospfv2/areas/area/interfaces/interface/neighbors",
    "isis": "isis/interfaces/interface/levels/level/adjacencies",
    "pim": "pim/interfaces/interface/neighbors",
}
_ROUTES = ("afts/ipv4-unicast/ipv4-entry", "afts/ipv6-unicast/ipv6-entry")
_FAMILIES = {"IPV4_UNICAST": "ipv4", "IPV6_UNICAST": "ipv6", "L2VPN_EVPN": "evpn"}
_Forwarding = tuple[dict[int, str], dict[int, set[str]], dict[str, set[str]]]  # the three fields of Live


@dataclass(frozen=True)
class Neighbour:
    state: str
    families: frozenset[str]
    router_id: str | None
    local_address: str | None
    remote_address: str | None
    last_reset: str | None

    @property
    def established(self) -> bool:
        return self.state == "ESTABLISHED"


@dataclass(frozen=True)
class Live:
    neighbors: dict[tuple[str, str], Neighbour]  # by instance, and address or port
    adjacencies: dict[tuple[str, str], list[str]]  # by protocol and port: the ids of those that are up
    vnis: dict[int, str]  # the status
    remote_vteps: dict[int, set[str]]
    routes: dict[str, set[str]]  # the prefixes, by instance
    findings: tuple[Tree, ...] | None = None  # what the agent finds wrong with its host, if it looks


class StateReader(Protocol):
    """`read`, or its like for another platform."""

    def __call__(
        self, session: Session, *, bgp: Collection[str], igps: Collection[str], routes: Collection[str], vnis: bool
    ) -> Live: ...


def read(
    session: Session, *, bgp: Collection[str], igps: Collection[str] = (), routes: Collection[str] = (), vnis: bool
) -> Live:
    """`bgp` and `routes` name network instances."""
    default = Path().child(INSTANCES, "default")
    paths = [Path().child(INSTANCES, name).child(f"protocols/protocol/{part}") for name in bgp for part in _BGP]
    paths += [default.child(f"protocols/protocol/{_IGPS[igp]}") for igp in igps]
    has_findings, summarises = "nvo3d:health" in session.capabilities, "nvo3d-summary" in session.capabilities.modules
    paths += [Path().child(_FINDINGS)] if has_findings else []
    state = session.get(paths if summarises else paths + _forwarding_paths(routes, vnis=vnis))
    instances = {name: instance for (name,), instance in tree.get(state, INSTANCES, {}).items()}
    return Live(
        {(name, key): one for name, instance in instances.items() for key, one in _neighbors(instance)},
        dict(_adjacencies(instances.get("default", {}))),
        *(_summarised_forwarding(session, routes, vnis=vnis) if summarises else _forwarding(state)),
        tuple(tree.entries(state, _FINDINGS)) if has_findings else None,
    )


def _forwarding_paths(routes: Collection[str], *, vnis: bool) -> list[Path]:
    paths = [
        Path().child(INSTANCES, name).child(f"{part}/state/origin-protocol") for name in routes for part in _ROUTES
    ]
    return paths + ([Path().child(f"{VNIS}/status"), Path().child(_PEERS)] if vnis else [])


def _forwarding(state: Tree) -> _Forwarding:
    remote_vteps: dict[int, set[str]] = {}
    for peer in tree.entries(state, _PEERS):
        remote_vteps.setdefault(peer["vni-id"], set()).add(peer["peer-ip"])
    return (
        {vni: entry.get("status", "unknown") for (vni,), entry in tree.get(state, VNIS, {}).items()},
        remote_vteps,
        {
            name: prefixes
            for (name,), one in tree.get(state, INSTANCES, {}).items()
            if (prefixes := {key[0] for part in _ROUTES for key in tree.get(one, part, {})})
        },
    )


def _summarised_forwarding(session: Session, routes: Collection[str], *, vnis: bool) -> _Forwarding:
    """The same facts, with each set of peers named once and not for each VNI."""
    asked = {"vnis": vnis, "network-instance": tuple(routes)}
    reply = session.call("nvo3d-summary:get-forwarding", asked) if vnis or routes else {}
    statuses: dict[int, str] = {}
    remote_vteps: dict[int, set[str]] = {}
    for group in tree.entries(reply, "vni-group"):
        if "status" in group:
            statuses |= dict.fromkeys(group["vni"], group["status"])
        if "peer" in group:
            peers = set(group["peer"])
            remote_vteps |= dict.fromkeys(group["vni"], peers)
    tables = tree.entries(reply, "routes")
    return statuses, remote_vteps, {one["network-instance"]: set(one["prefix"]) for one in tables if "prefix" in one}


def _neighbors(instance: Tree) -> Iterator[tuple[str, Neighbour]]:
    for protocol in tree.entries(instance, "protocols/protocol"):
        for (address,), entry in tree.get(protocol, "bgp/neighbors/neighbor", {}).items():
            families = tree.get(entry, "afi-safis/afi-safi", {}).items()
            yield address, _neighbor(entry, [name for (name,), one in families if tree.get(one, "state/active")])
        for (port,), entry in tree.get(protocol, "bgp/interface-neighbor", {}).items():
            families = tree.get(entry, "state/afi-safi", {}).items()
            yield port, _neighbor(entry, [name for (name,), one in families if one.get("active")])


def _neighbor(entry: Tree, active: list[str]) -> Neighbour:
    state = entry.get("state", {})
    return Neighbour(
        state.get("session-state", "not running"),
        frozenset(_FAMILIES.get(name, name) for name in active),
        state.get("remote-router-id"),
        state.get("local-address"),
        state.get("remote-address"),
        state.get("last-reset"),
    )


def _adjacencies(instance: Tree) -> Iterator[tuple[tuple[str, str], list[str]]]:
    def up(entries: Tree, wanted: str) -> list[str]:
        return [key[0] for key, entry in entries.items() if tree.get(entry, "state/adjacency-state") == wanted]

    for protocol in tree.entries(instance, "protocols/protocol"):
        for area in tree.entries(protocol, "ospfv2/areas/area"):
            for (port,), entry in tree.get(area, "interfaces/interface", {}).items():
                yield ("ospf", port), up(tree.get(entry, "neighbors/neighbor", {}), "FULL")
        for (port,), entry in tree.get(protocol, "isis/interfaces/interface", {}).items():
            levels = tree.entries(entry, "levels/level")
            yield (
                ("isis", port),
                [one for level in levels for one in up(tree.get(level, "adjacencies/adjacency", {}), "UP")],
            )
        for (port,), entry in tree.get(protocol, "pim/interfaces/interface", {}).items():
            yield ("pim", port), [key[0] for key in tree.get(entry, "neighbors/neighbor", {})]
