"""What the readers make of each model: the same few parts, whichever model spoke of them.

Parts compare by identity, because a translation reuses what it made of the very same part before.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.plan.links import Address, Link, Neighbour
from nvo3d.plan.routing import RouterAdvertisement, Vrrp

Reference = tuple[str, int | None]  # an interface and a subinterface index


def family(address: str) -> int:
    """4 or 6, for an address or prefix in canonical form."""
    return 6 if ":" in address else 4


@dataclass(frozen=True, slots=True, eq=False)
class Nve:
    name: str
    origin: Path
    ipv4: str | None = None
    ipv6: str | None = None
    bypass_ipv4: str | None = None
    bypass_ipv6: str | None = None
    bypass_peer: str | None = None
    encapsulation: str = "vxlan"
    udp_port: int = 4789
    ttl: int = 64
    mtu: int | None = None
    multicast_interface: str | None = None
    enabled: bool = True

    def source(self, version: int) -> str | None:
        return self.ipv4 if version == 4 else self.ipv6

    def bypass(self, version: int) -> str | None:
        return self.bypass_ipv4 if version == 4 else self.bypass_ipv6


@dataclass(frozen=True, slots=True, eq=False)
class Peer:
    """A remote NVE, a flood proxy or a multicast group."""

    address: str
    origin: Path
    out_vni: int | None = None  # set only where it differs from the VNI's own number


@dataclass(frozen=True, slots=True, eq=False)
class Vni:
    number: int
    nve: Nve
    origin: Path
    bgp: bool = False
    peers: tuple[Peer, ...] = ()
    proxies: tuple[Peer, ...] = ()
    groups: tuple[Peer, ...] = ()
    counted: bool = False
    frames: Literal["any", "untagged", "tagged"] = "any"  # with "tagged", VLAN links on the tunnel are bridged


@dataclass(frozen=True, slots=True, eq=False)
class Relay:
    servers: tuple[str, ...]
    source: str | None
    origin: Path


@dataclass(frozen=True, slots=True, eq=False)
class Borrowing:
    """An unnumbered interface's use of another's address."""

    version: int
    lender: Reference
    origin: Path


@dataclass(frozen=True, slots=True, eq=False)
class VirtualRouter:
    group: Vrrp
    accepts: bool  # whether the master answers packets sent to the virtual addresses


@dataclass(frozen=True, slots=True, eq=False)
class Ip:
    """The layer-3 settings of an interface."""

    addresses: tuple[Address, ...] = ()  # primary ones first
    anycast: frozenset[str] | None = None  # the prefixes marked so; None if no address says either
    borrowings: tuple[Borrowing, ...] = ()
    neighbours: tuple[Neighbour, ...] = ()
    sysctls: tuple[tuple[str, int], ...] = ()
    relays: tuple[Relay, ...] = ()
    mtu: int | None = None
    advertisement: RouterAdvertisement | None = None  # these two get their link once it is known
    virtual_routers: tuple[VirtualRouter, ...] = ()

    @property
    def routed(self) -> bool:
        return bool(self.addresses or self.borrowings or self.neighbours or self.relays)

    def first_address(self, version: int) -> str | None:
        """The address by which others know the interface, without its prefix length."""
        usable = (one.prefix for one in self.addresses if not one.prefix.startswith("fe80:"))
        return next((prefix.partition("/")[0] for prefix in usable if family(prefix) == version), None)


NO_IP = Ip()


@dataclass(frozen=True, slots=True, eq=False)
class Switchport:
    """The VLANs of an access or trunk port."""

    origin: Path
    untagged: int | None = None
    tagged: tuple[int, ...] = ()
    ranges: tuple[tuple[int, int], ...] = ()  # these take only the VLANs that exist


@dataclass(frozen=True, slots=True, eq=False)
class Interface:
    """A port, bond, loopback, subinterface or IRB, before an instance takes it."""

    link: Link
    origin: Path
    ip: Ip = NO_IP
    mtu: int | None = None  # in force, whether configured or the host's
    irb: bool = False
    vlan: int | str | None = None  # the VLAN that an IRB routes for, by id or name
    switchport: Switchport | None = None
    protocol: Literal["802.1q", "802.1ad"] = "802.1q"  # of the outer tag
    carries_vlans: bool = False  # tagged frames belong to its subinterfaces
    tagged_only: bool = False  # and nothing is configured for untagged ones
    bare: bool = False  # only declared, so that something can refer to it


@dataclass(frozen=True, slots=True, eq=False)
class Member:
    """An interface's place in a network instance."""

    reference: Reference
    origin: Path
    pinned: bool = False
    horizon: str | None = None
    gateway: str | None = None  # OpenConfig's irb-anycast-gateway


@dataclass(frozen=True, slots=True, eq=False)
class Targets:
    """An RD and route targets, written as `65000:100`."""

    origin: Path
    rd: str | None = None
    imports: tuple[str, ...] = ()
    exports: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, eq=False)
class Overlay:
    """What an OpenConfig instance says of a VNI. It defines the VNI if it has an endpoint, and else must agree."""

    endpoint: tuple[str, str] | None = None  # an instance and an endpoint id
    anycast_source: Reference | None = None
    bgp: bool | None = None
    replication: str | None = None
    group: Peer | None = None
    peer: Peer | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Binding:
    """A VNI's place in a network instance."""

    vni: int
    origin: Path
    horizon: str | None = None
    targets: Targets | None = None
    overlay: Overlay | None = None


@dataclass(frozen=True, slots=True, eq=False)
class StaticMac:
    mac: str
    reference: Reference
    origin: Path


@dataclass(frozen=True, slots=True, eq=False)
class Bridging:
    """How a bridge domain learns and floods."""

    learning: bool = True
    ageing: int = 300
    max_learned: int | None = None
    floods_unknown: bool = True
    suppression: Path | None = None  # the place that asks for ARP and ND suppression
    anycast_mac: str | None = None
    mtu: int | None = None
    enabled: bool = True


PLAIN_BRIDGING = Bridging()


@dataclass(frozen=True, slots=True, eq=False)
class Domain:
    """One broadcast domain."""

    bridge: str
    origin: Path
    instance: str | None = None
    vlan: int | None = None
    vlan_name: str | None = None
    bindings: tuple[Binding, ...] = ()
    bridging: Bridging = PLAIN_BRIDGING
    static_macs: tuple[StaticMac, ...] = ()
    ports: tuple[Interface, ...] = ()  # links made for this domain alone
    named: bool = False  # the configuration chose the bridge's name


@dataclass(frozen=True, slots=True, eq=False)
class Router:
    """One routing table."""

    instance: str
    vrf: str | None  # None for the default one
    origin: Path
    table: int | None = None
    mac: str | None = None
    fallback: str | None = None
    binding: Binding | None = None
    enabled: bool = True


@dataclass(frozen=True, slots=True, eq=False)
class Endpoint:
    """An OpenConfig VXLAN endpoint."""

    name: str
    source_interface: str
    enabled: bool
    origin: Path


@dataclass(frozen=True, slots=True, eq=False)
class Mobility:
    """One limit on how often an address may move before it counts as a duplicate."""

    setting: str  # "moves" or "seconds"
    value: int
    origin: Path


@dataclass(frozen=True, slots=True, eq=False)
class Instance:
    """A network instance. Its members go to `router` or to `domain`; ports join `vlans` by their VLAN ids."""

    name: str
    origin: Path
    members: tuple[Member, ...] = ()
    router: Router | None = None
    domain: Domain | None = None
    vlans: tuple[Domain, ...] = ()  # may hold `domain`
    bridging: Bridging = PLAIN_BRIDGING
    endpoints: tuple[Endpoint, ...] = ()
    mobility: tuple[Mobility, ...] = ()


@dataclass
class Inventory:
    """Every part of one configuration."""

    interfaces: dict[Reference, Interface] = field(default_factory=dict)  # a port and its untagged subinterface are one
    nves: dict[str, Nve] = field(default_factory=dict)
    vnis: dict[int, Vni] = field(default_factory=dict)
    instances: list[Instance] = field(default_factory=list)
    default: Instance | None = None
    trunks: set[str] = field(default_factory=set)  # ports on which nothing takes the untagged frames
