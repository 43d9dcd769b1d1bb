"""What a trace reads from the nodes."""

from __future__ import annotations

import ipaddress
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from ....module_utils.netconf.session import Session
from ....module_utils.resources import stations
from ....module_utils.yang import tree
from ....module_utils.yang.tree import Path, Tree
from .. import history
from ..health import node_state
from ..health.change_scope import INSTANCES, INTERFACES, VNIS
from ..job import Sessions
from .stop import StopError


@dataclass(frozen=True)
class Route:
    prefix: str
    hops: tuple[tuple[str, str], ...]  # the next router or VTEP, if any, and the link


def unreadable(node: str, reason: str) -> StopError:
    return StopError(f"{node} cannot be read: {reason}", "check that it is up, and that nvo3d and FRR run on it", node)


class Live:
    """Each method raises StopError for a node that cannot be read."""

    def __init__(self, sessions: Sessions, nodes: Collection[str]) -> None:
        self.sessions, self.nodes = sessions, nodes
        self._tables: dict[tuple[str, str], Tree] = {}
        self._interfaces: dict[str, Tree] = {}

    def tables(self, wanted: Mapping[str, Collection[str]]) -> tuple[dict[tuple[str, str], Tree], dict[str, str]]:
        """Read afresh the MAC tables of these instances on these nodes. Also returns why some nodes cannot be read."""

        def read(node: str, session: Session) -> Tree:
            return session.get([Path().child(INSTANCES, name).child(stations.L2RIB) for name in wanted[node]])

        found, faults = self.sessions.ask([node for node in wanted if node in self.nodes], read)
        tables = {
            (node, name): tree.get(state, INSTANCES, {}).get((name,), {})
            for node, state in found.items()
            for name in wanted[node]
        }
        self._tables |= tables
        return tables, faults

    def stations(self, node: str, instance: str) -> dict[str, stations.Station]:
        if (node, instance) not in self._tables:
            self._require(node)
            if faults := self.tables({node: [instance]})[1]:
                raise unreadable(node, faults[node])
        return stations.of(self._tables[node, instance])

    def read_interfaces(self, nodes: Iterable[str]) -> dict[str, str]:
        """Read the status of all interfaces of these nodes, side by side. Returns why some cannot be read."""
        paths = [f"{INTERFACES}/state/{leaf}" for leaf in ("admin-status", "oper-status")]
        unread = [node for node in dict.fromkeys(nodes) if node not in self._interfaces]
        found, faults = self.sessions.ask(unread, lambda _node, session: session.get(paths))
        self._interfaces |= {node: tree.get(state, INTERFACES, {}) for node, state in found.items()}
        return faults

    def interface(self, node: str, name: str) -> str:
        """One of "up", "shut down", "without carrier" and "missing"."""
        self._require(node)
        if faults := self.read_interfaces([node]):
            raise unreadable(node, faults[node])
        state = self._interfaces[node].get((name,), {}).get("state", {})
        if state.get("oper-status", "NOT_PRESENT") == "NOT_PRESENT":
            return "missing"
        if state["oper-status"] == "UP":
            return "up"
        return "shut down" if state.get("admin-status") == "DOWN" else "without carrier"

    def vni(self, node: str, vni: int) -> str:
        state = self._get(node, Path().child(VNIS, vni).child("status"))
        return tree.get(state, VNIS, {}).get((vni,), {}).get("status", "absent")

    def route(self, node: str, vrf: str, address: str) -> Route | None:
        """The longest match."""
        target = ipaddress.ip_address(address)
        table = f"afts/ipv{target.version}-unicast/ipv{target.version}-entry"
        instance = tree.get(self._get(node, Path().child(INSTANCES, vrf).child(table)), INSTANCES, {}).get((vrf,), {})
        matches = [one for one in tree.entries(instance, table) if target in ipaddress.ip_network(one["prefix"])]
        if (best := max(matches, key=lambda one: int(one["prefix"].partition("/")[2]), default=None)) is None:
            return None
        paths = tree.entries(best, "state/path")
        return Route(best["prefix"], tuple((_unmapped(one.get("address", "")), one.get("link", "")) for one in paths))

    def troubles(self, node: str, owner: str) -> list[str]:
        """What the node's agent itself finds wrong: with its host, and drift."""

        def read(_node: str, session: Session) -> list[str]:
            findings = node_state.read(session, bgp=(), vnis=False).findings or ()
            return [one["problem"] for one in findings] + [
                f"drift: {one}" for one in history.status_of(session, owner).drift
            ]

        return self.sessions.ask([node] if node in self.nodes else [], read)[0].get(node, [])

    def _require(self, node: str) -> None:
        if node not in self.nodes:
            raise StopError(f"the way leads to {node}, which this run does not read", "trace without --limit", node)

    def _get(self, node: str, path: Path) -> Tree:
        self._require(node)
        found, faults = self.sessions.ask([node], lambda _node, session: session.get([path]))
        if faults:
            raise unreadable(node, faults[node])
        return found[node]


def _unmapped(address: str) -> str:
    """FRR writes an IPv4 VTEP as an IPv6 address in IPv6 routes."""
    mapped = ipaddress.IPv6Address(address).ipv4_mapped if ":" in address else None
    return str(mapped or address)
