"""What a healthy node shows: its sessions, adjacencies, VNIs, routes and cables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from ipaddress import ip_network

from ..intent import Fabric, Node, Tenant, flooding, peering
from .entries.interfaces import family, host_prefix
from .entries.protocols import system_id


@dataclass(frozen=True)
class Session:
    vrf: str
    neighbor: str  # an address, or the local port of an unnumbered session
    peer: str | None  # a node's name; None outside the fabric
    peer_asn: int | None
    families: tuple[str, ...]
    external: bool = False


@dataclass(frozen=True)
class ServerPeers:
    vrf: str
    prefix: str
    asn: int


@dataclass(frozen=True)
class Adjacency:
    protocol: str
    port: str
    peer: str
    router_id: str  # for IS-IS, the system id


@dataclass(frozen=True)
class Vni:
    vni: int
    kind: str
    name: str
    remote_vteps: frozenset[str]


@dataclass(frozen=True)
class Route:
    vrf: str
    prefix: str
    origins: frozenset[str]


@dataclass(frozen=True)
class Cable:
    port: str
    peer: str
    peer_port: str
    peer_asn: int | None
    peer_router_id: str


@dataclass(frozen=True)
class Expected:
    sessions: tuple[Session, ...]
    adjacencies: tuple[Adjacency, ...]
    vnis: tuple[Vni, ...]
    routes: tuple[Route, ...]
    cables: tuple[Cable, ...]
    server_peers: tuple[ServerPeers, ...] = ()


def of(fabric: Fabric, name: str) -> Expected:
    node = fabric.nodes[name]
    far = [(link, fabric.nodes[link.b.node]) for link in fabric.cables[name]]
    return Expected(
        sessions=tuple(_sessions(fabric, node)),
        adjacencies=tuple(_adjacencies(fabric, node)),
        vnis=tuple(_vnis(fabric, node)),
        routes=tuple(_routes(fabric, node)),
        server_peers=tuple(
            ServerPeers(network.tenant, peers.prefix, peers.asn)
            for network in fabric.networks
            for peers in network.server_peers
            if name in network.gateway_nodes
        ),
        cables=tuple(Cable(link.a.name, peer.name, link.b.name, peer.asn, peer.loopback) for link, peer in far),
    )


def _sessions(fabric: Fabric, node: Node) -> Iterator[Session]:
    if fabric.underlay.protocol == "ebgp":
        families = ("ipv4", *["ipv6"] * fabric.ipv6_vteps, *["evpn"] * peering.shares_sessions(fabric))
        for link in fabric.cables[node.name]:
            neighbor = link.b_address.partition("/")[0] if link.b_address else link.a.name
            yield Session("default", neighbor, link.b.node, fabric.nodes[link.b.node].asn, families)
    for peer in peering.overlay_peers(fabric, node):
        yield Session("default", peer.node.loopback, peer.node.name, fabric.local_as(peer.node), ("evpn",))
    for tenant in fabric.tenants.values():
        for outside in (one for port in tenant.external if port.port.node == node.name for one in port.neighbors):
            yield Session(tenant.name, outside.address, None, outside.asn, (family(outside.address),), external=True)


def _adjacencies(fabric: Fabric, node: Node) -> Iterator[Adjacency]:
    protocol = fabric.underlay.protocol
    for link in fabric.cables[node.name]:
        peer = fabric.nodes[link.b.node]
        if protocol != "ebgp":
            yield Adjacency(protocol, link.a.name, peer.name, system_id(peer) if protocol == "isis" else peer.loopback)
    for link in fabric.cables[node.name] if flooding.in_use(fabric) else ():
        yield Adjacency("pim", link.a.name, link.b.node, fabric.nodes[link.b.node].loopback)


def _vnis(fabric: Fabric, node: Node) -> Iterator[Vni]:
    remote: dict[frozenset[str], frozenset[str]] = {}
    for network in fabric.networks:
        if node.name in network.nodes:
            if network.nodes not in remote:
                others = () if network.multicast_group else network.nodes - {node.name}
                remote[network.nodes] = frozenset(str(fabric.nodes[other].vtep) for other in others)
            yield Vni(network.vni, "l2", network.instance, remote[network.nodes])
    for tenant in fabric.tenants.values():
        if tenant.vni and tenant.route_target and node.name in tenant.nodes:
            yield Vni(tenant.vni, "l3", tenant.name, frozenset())


def _routes(fabric: Fabric, node: Node) -> Iterator[Route]:
    for other in fabric.nodes.values():
        if node.vtep and other.vtep and other is not node:
            yield Route("default", host_prefix(other.vtep), frozenset([other.name]))
    for tenant in fabric.tenants.values():
        if node.name in tenant.nodes:
            prefixes: dict[str, frozenset[str]] = {}
            for source in (tenant, *(fabric.tenants[name] for name in tenant.leak_from)):
                for prefix, origins in _originated(source, node):
                    prefixes[prefix] = prefixes[prefix] | origins if prefix in prefixes else origins
            for summary in (one for port in tenant.external if port.port.node == node.name for one in port.summaries):
                if summary not in prefixes and has_parts(fabric, tenant, summary):
                    prefixes[summary] = frozenset([node.name])
            # What unmanaged VTEPs announce is their owner's business.
            ours = {
                prefix: origins for prefix, origins in prefixes.items() if any(one in fabric.managed for one in origins)
            }
            yield from (Route(tenant.name, prefix, origins) for prefix, origins in ours.items())


def has_parts(fabric: Fabric, tenant: Tenant, summary: str) -> bool:
    whole, parts = ip_network(summary), map(ip_network, fabric.known_prefixes(tenant))
    return any(part.network_address in whole and part.prefixlen >= whole.prefixlen for part in parts)


@lru_cache(maxsize=65536)
def subnet(address: str) -> str:
    return str(ip_network(address, strict=False))


def _originated(tenant: Tenant, node: Node) -> Iterator[tuple[str, frozenset[str]]]:
    """Outside BGP neighbours may announce anything, so their routes are not expected."""
    for network in tenant.networks:
        for gateway in network.gateways if network.gateway_nodes else ():
            yield subnet(gateway), network.gateway_nodes
        yield from ((route.prefix, network.gateway_nodes) for route in network.routes)
    for port in tenant.external:
        border = frozenset([port.port.node])
        if tenant.route_target or node.name in border:
            yield from ((route.prefix, border) for route in port.routes)
        if port.default_route and node.name not in border:
            yield from (("::/0" if ":" in address else "0.0.0.0/0", border) for address in port.addresses)
