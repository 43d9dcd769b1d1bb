"""A fabric after it has been checked: every value allocated, every network placed.

Addresses are canonical text. Nodes are ordered by id, tenants by name and networks by VNI, whatever the file's order.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from ipaddress import ip_network
from typing import Any

from ..format.scalars import Port as Port
from ..format.scalars import PrefixRange

TIERS = {"hypervisor": -1, "leaf": 0, "border_leaf": 0, "spine": 1, "super_spine": 2}


@dataclass(frozen=True)
class Underlay:
    protocol: str
    addressing: str
    mtu: int
    bfd: bool
    hold_time: int
    password: str | None = field(repr=False)


@dataclass(frozen=True)
class Overlay:
    control_plane: str
    irb: str
    asn: int | None  # of the iBGP overlay
    gateway_mac: str
    arp_suppression: bool
    password: str | None = field(repr=False)

    @property
    def evpn(self) -> bool:
        return self.control_plane in ("ebgp", "ibgp")


@dataclass(frozen=True)
class Node:
    name: str
    id: int
    role: str
    pod: str | None
    tags: tuple[str, ...]
    description: str | None
    asn: int | None  # for eBGP; None where the design has none
    loopback: str
    vtep: str | None
    router_mac: str | None  # if set by hand
    gateway: bool
    route_reflector: bool  # if set by hand
    drained: bool
    config: Mapping[str, Any] = field(repr=False)
    omit: tuple[str, ...] = ()
    adopt: tuple[str, ...] = ()
    platform: str = "linux"
    release: str | None = None  # of the platform, if set by hand

    @property
    def tier(self) -> int:
        return TIERS[self.role]

    @property
    def managed(self) -> bool:
        return self.platform != "unmanaged"


@dataclass(frozen=True)
class Link:
    """A cable between two nodes. `a` is the end on the higher tier, or on the lower id."""

    a: Port
    b: Port
    a_address: str | None  # with its prefix length
    b_address: str | None
    mtu: int

    def reversed(self) -> Link:
        return Link(self.b, self.a, self.b_address, self.a_address, self.mtu)


@dataclass(frozen=True)
class Bond:
    """The LACP bond of one server. It is multihomed if its ports are on several leaves."""

    name: str
    id: int
    interface: str
    ports: tuple[Port, ...]
    esi: str | None
    system_mac: str | None
    description: str | None
    fallback: bool = False

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(port.node for port in self.ports))


@dataclass(frozen=True)
class Attachment:
    """A port or a bond's interface that carries a network on one node."""

    port: Port
    vlan: int | None
    bond: str | None = None


@dataclass(frozen=True)
class Route:
    prefix: str
    next_hop: str


PrefixFilter = tuple[PrefixRange, ...] | None  # None lets every route pass


@dataclass(frozen=True)
class ServerPeers:
    """The servers in one prefix, which may open BGP sessions with their gateway."""

    prefix: str
    asn: int
    accept: PrefixFilter
    max_prefixes: int | None
    password: str | None = field(repr=False)


@dataclass(frozen=True)
class Network:
    name: str
    tenant: str
    instance: str  # the name of its network instance on a device
    interface: str  # the name of the interface that has its gateways
    vni: int
    description: str | None
    gateways: tuple[str, ...]
    mtu: int
    route_target: str
    rds: Mapping[str, str]  # those set by hand, by node
    multicast_group: str | None
    dhcp_relay: tuple[str, ...]
    tags: tuple[str, ...]
    attachments: tuple[Attachment, ...]
    nodes: frozenset[str]  # where its VNI is
    gateway_nodes: frozenset[str]  # where its gateways are
    bridge: str | None = None  # if set by hand
    arp_suppression: bool | None = None  # if set by hand
    router_advertisements: str | None = None
    routes: tuple[Route, ...] = ()
    server_peers: tuple[ServerPeers, ...] = ()
    imports: tuple[str, ...] = ()  # route targets beside its own
    id: int | None = None


@dataclass(frozen=True)
class Neighbour:
    address: str
    asn: int
    bfd: bool
    password: str | None = field(repr=False)
    accept: PrefixFilter = None
    announce: PrefixFilter = None
    max_prefixes: int | None = None
    local_asn: int | None = None


@dataclass(frozen=True)
class External:
    """A routed port from a tenant to the world outside the fabric."""

    port: Port
    vlan: int | None
    description: str | None
    addresses: tuple[str, ...]
    mtu: int
    neighbors: tuple[Neighbour, ...]
    routes: tuple[Route, ...]
    default_route: bool
    summaries: tuple[str, ...] = ()
    host_routes: bool = True
    bond: str | None = None  # then `port` is its interface


@dataclass(frozen=True)
class Tenant:
    name: str
    vni: int | None  # None for a tenant that only bridges
    description: str | None
    route_target: str | None
    rds: Mapping[str, str]
    networks: tuple[Network, ...]
    external: tuple[External, ...]
    leak_from: tuple[str, ...]
    loopbacks: Mapping[str, str]  # an address in the VRF, by node
    nodes: frozenset[str]  # where its VRF is
    imports: tuple[str, ...] = ()  # route targets beside its own
    id: int | None = None


@dataclass(frozen=True)
class Fabric:
    name: str
    description: str | None
    underlay: Underlay
    overlay: Overlay
    nodes: Mapping[str, Node]
    links: tuple[Link, ...]
    bonds: Mapping[str, Bond]
    tenants: Mapping[str, Tenant]
    tunnel_mtu: int  # the largest tenant packet that every link can carry
    warnings: tuple[str, ...] = ()
    from_netbox: Mapping[str, Any] | None = field(default=None, repr=False)  # as a plain file would have it

    @property
    def owner(self) -> str:
        """The mark on every entry that this fabric puts on a device."""
        return f"fabric:{self.name}"

    @cached_property
    def managed(self) -> Mapping[str, Node]:
        """The nodes that get a configuration. The others are only peered with, and never contacted."""
        return {name: node for name, node in self.nodes.items() if node.managed}

    @cached_property
    def networks(self) -> tuple[Network, ...]:
        every = (network for tenant in self.tenants.values() for network in tenant.networks)
        return tuple(sorted(every, key=lambda network: network.vni))

    @cached_property
    def cables(self) -> Mapping[str, list[Link]]:
        """Each node's links, turned so that `a` is its own end."""
        found: dict[str, list[Link]] = {name: [] for name in self.nodes}
        for link in self.links:
            found[link.a.node].append(link)
            found[link.b.node].append(link.reversed())
        return found

    @cached_property
    def ipv6_vteps(self) -> bool:
        return any(":" in (node.vtep or "") for node in self.nodes.values())

    @cached_property
    def reflectors(self) -> tuple[Node, ...]:
        return tuple(node for node in self.nodes.values() if node.route_reflector)

    @property
    def multihomed(self) -> set[frozenset[str]]:
        """The sets of leaves that share a server."""
        return {frozenset(bond.nodes) for bond in self.bonds.values() if len(bond.nodes) > 1}

    @property
    def secrets(self) -> set[str]:
        """The passwords of the format's own keys, for scrubbing text that others wrote."""
        outside = (peer for tenant in self.tenants.values() for edge in tenant.external for peer in edge.neighbors)
        passwords = [self.underlay.password, self.overlay.password, *(peer.password for peer in outside)]
        passwords += [servers.password for network in self.networks for servers in network.server_peers]
        return {password for password in passwords if password}

    @cached_property
    def shared_asns(self) -> frozenset[int]:
        """Those that several leaves or hypervisors have, which must therefore accept routes with their own AS."""
        held = Counter(node.asn for node in self.nodes.values() if node.asn and node.tier <= 0)
        return frozenset(asn for asn, holders in held.items() if holders > 1)

    def known_prefixes(self, tenant: Tenant) -> set[str]:
        """The subnets and static routes that the file gives a tenant, itself or by leaks."""
        found: set[str] = set()
        for source in (tenant, *(self.tenants[name] for name in tenant.leak_from if name in self.tenants)):
            placed = [(one.gateways, one.routes) for one in source.networks if one.gateway_nodes]
            for addresses, routes in (*placed, *((port.addresses, port.routes) for port in source.external)):
                found.update(str(ip_network(address, strict=False)) for address in addresses)
                found.update(route.prefix for route in routes)
        return found

    def local_as(self, node: Node) -> int | None:
        """The AS of the node's BGP instances. Under an iBGP overlay, `node.asn` shows only on the underlay."""
        return self.overlay.asn or node.asn

    def rd(self, service: Network | Tenant, node: Node) -> str:
        """A type 0 RD, because only that type has room for a 24-bit VNI."""
        return service.rds.get(node.name) or f"{node.id}:{service.vni}"
