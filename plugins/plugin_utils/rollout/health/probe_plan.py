"""Which probes a fabric needs. Pure.

The nodes of each VNI form a ring and each probes the next, so every node sends and receives in every VNI that it has,
and the number of probes grows with nodes and VNIs.
"""

from __future__ import annotations

import itertools
from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TypeVar

from ...fabric.intent import Fabric, Link, Network, Node, Tenant
from .prober import SMALL, Probe

T = TypeVar("T")
_FLOWS = 8  # where there are equal paths beyond the next node
_MOST_REMOTE_NETWORKS = 8
_MOST_STRANGERS = 4


def plan(fabric: Fabric, able: Collection[str]) -> dict[str, list[Probe]]:
    """The probes that each of the `able` nodes sends. All are answered by such nodes."""
    planner = Planner(fabric, able)
    probes: dict[str, list[Probe]] = {name: [] for name in fabric.nodes if name in able}
    for node, probe in itertools.chain(planner.links(), planner.tunnels(), planner.gateways(), planner.tenants()):
        probes[node].append(probe)
    return probes


def without_partner(fabric: Fabric, able: Collection[str]) -> list[str]:
    """The able nodes that share a network with other nodes, but not with an able one."""
    placements = {network.nodes for network in fabric.networks if len(network.nodes) > 1}
    return sorted({min(present) for nodes in placements if len(present := nodes.intersection(able)) == 1})


class Planner:
    def __init__(self, fabric: Fabric, able: Collection[str]) -> None:
        self._fabric, self._able = fabric, frozenset(able)
        self._neighbours = {name: {link.b.node for link in links} for name, links in fabric.cables.items()}
        pods: dict[str | None, list[str]] = defaultdict(list)
        for node in fabric.nodes.values():
            if node.vtep and node.name in able:
                pods[node.pod].append(node.name)
        # Pods take turns, so that rings cross the super-spines.
        self._order = [name for names in itertools.zip_longest(*pods.values()) for name in names if name]
        self._size = max((network.mtu for network in fabric.networks if network.nodes), default=0)

    def over_link(self, link: Link) -> Probe | None:
        """From `link.a` to `link.b`, addressed as a tunnel packet that takes this link would be."""
        near, far = link.a.node, link.b.node
        peer = self._nearest_vtep(far, avoiding={near} | self._neighbours[near] - {far})
        source = self._nearest_vtep(near, avoiding={far})
        if not (peer and source and self._size):
            return None
        return Probe("link", far, ports=(link.a.name,), peer=peer, source=source, size=self._size)

    def links(self) -> Iterator[tuple[str, Probe]]:
        for name, cables in self._fabric.cables.items():
            for link in cables:
                if {name, link.b.node} <= self._able and (probe := self.over_link(link)):
                    yield name, probe

    def tunnels(self) -> Iterator[tuple[str, Probe]]:
        groups: dict[tuple[frozenset[str], int], list[int]] = defaultdict(list)
        for network in self._fabric.networks:
            groups[network.nodes, network.mtu].append(network.vni)
        for tenant in self._fabric.tenants.values():
            if tenant.vni and tenant.route_target:
                groups[tenant.nodes, max((one.mtu for one in tenant.networks), default=SMALL)].append(tenant.vni)
        for (nodes, size), numbers in groups.items():
            vnis = tuple(numbers)
            for node, partner in self._ring(nodes):
                peer = str(partner.vtep)
                yield node, Probe("bridged", partner.name, vnis, peer=peer, size=size)
                if self._fabric.overlay.control_plane == "multicast":  # no state shows whether its trees stand
                    yield node, Probe("flooded", partner.name, vnis, size=size)
                if ports := self._ports_towards(node, partner):
                    near = (
                        partner.name in self._neighbours[node]
                        or self._neighbours[node] & self._neighbours[partner.name]
                    )
                    yield (
                        node,
                        Probe("path", partner.name, vnis[:1], ports, peer, size=size, flows=None if near else _FLOWS),
                    )
                    if vnis[1:]:
                        yield node, Probe("path", partner.name, vnis[1:], ports, peer, size=SMALL)

    def gateways(self) -> Iterator[tuple[str, Probe]]:
        own: dict[tuple[str, int], list[int]] = defaultdict(list)
        mac = self._fabric.overlay.gateway_mac
        for network in self._fabric.networks:
            for node in network.gateway_nodes & self._able:
                own[node, network.mtu].append(network.vni)
            if network.gateway_nodes and network.gateway_nodes <= self._able:
                central = Probe("gateway", "", (network.vni,), mac=mac, destinations=network.gateways, size=network.mtu)
                yield from ((node, central) for node in (network.nodes - network.gateway_nodes) & self._able)
        for (node, size), vnis in own.items():
            yield node, Probe("gateway", node, tuple(vnis), size=size)

    def tenants(self) -> Iterator[tuple[str, Probe]]:
        routed = {
            name: [one for one in tenant.networks if one.gateway_nodes] for name, tenant in self._fabric.tenants.items()
        }
        for tenant in self._fabric.tenants.values():
            strangers = [name for name in routed if routed[name] and name not in (tenant.name, *tenant.leak_from)]
            reachable = [one for name in (tenant.name, *tenant.leak_from) for one in routed[name]]
            audible = [one for one in reachable if one.gateway_nodes <= self._able] if tenant.route_target else []
            for turn, node in enumerate(name for name in self._order if name in tenant.nodes):
                for version, entry in _one_of_each_family(routed[tenant.name], node).items():
                    remote = [one for one in audible if node not in one.gateway_nodes and _gateways(one, version)]
                    for network in _in_turn(remote, turn, _MOST_REMOTE_NETWORKS):
                        targets, size = _gateways(network, version), min(entry.mtu, network.mtu)
                        yield node, Probe("gateway", "", (entry.vni,), destinations=targets, size=size)
                    for name in _in_turn(strangers, turn, _MOST_STRANGERS):
                        others = [one for one in routed[name] if _gateways(one, version)]
                        yield from ((node, self._silence(entry, one, version)) for one in _in_turn(others, turn, 1))
            yield from self._routers(tenant, routed[tenant.name])

    def _silence(self, entry: Network, other: Network, version: int) -> Probe:
        forbidden = tuple(filter(None, (other.vni, self._fabric.tenants[other.tenant].vni)))
        return Probe(
            "gateway", "", (entry.vni,), destinations=_gateways(other, version), apart=True, forbidden=forbidden
        )

    def _routers(self, tenant: Tenant, networks: list[Network]) -> Iterator[tuple[str, Probe]]:
        """A network that is on both nodes has no route from one to the other until a host appears."""
        for node, partner in self._ring(tenant.nodes) if tenant.route_target else ():
            for version, network in _one_of_each_family(networks, partner.name).items():
                targets = _gateways(network, version)[:1]
                vnis, peer = (tenant.vni or 0,), str(partner.vtep)
                yield node, Probe("routed", partner.name, vnis, peer=peer, destinations=targets, size=network.mtu)

    def _ring(self, nodes: Collection[str]) -> list[tuple[str, Node]]:
        members = [name for name in self._order if name in nodes]
        following = [self._fabric.nodes[name] for name in members[1:] + members[:1]]
        return list(zip(members, following, strict=True)) if len(members) > 1 else []

    def _ports_towards(self, name: str, partner: Node) -> tuple[str, ...]:
        nodes = self._fabric.nodes
        return tuple(
            link.a.name
            for link in self._fabric.cables[name]
            if link.b.node == partner.name or nodes[link.b.node].tier >= nodes[name].tier
        )

    def _nearest_vtep(self, start: str, avoiding: set[str]) -> str | None:
        queue, seen = deque([start]), avoiding | {start}
        while queue:
            node = self._fabric.nodes[queue.popleft()]
            if node.vtep and node.platform == "linux":
                return node.vtep
            queue += sorted(self._neighbours[node.name] - seen)
            seen |= self._neighbours[node.name]
        return None


def _gateways(network: Network, version: int) -> tuple[str, ...]:
    return tuple(gateway for gateway in network.gateways if (":" in gateway) == (version == 6))


def _one_of_each_family(networks: Iterable[Network], node: str) -> dict[int, Network]:
    """For each IP version, the node's gateway network with the largest MTU."""
    local = sorted((one for one in networks if node in one.gateway_nodes), key=lambda one: (one.mtu, -one.vni))
    return {version: one for one in local for version in (4, 6) if _gateways(one, version)}


def _in_turn(items: Sequence[T], turn: int, most: int) -> list[T]:
    """Up to `most` items, and the following ones at the next turn, so that the nodes together cover them all."""
    return [items[(turn * most + at) % len(items)] for at in range(min(most, len(items)))]
