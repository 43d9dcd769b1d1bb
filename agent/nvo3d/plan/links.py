"""Network links, and everything that hangs on one link.

Addresses and MACs are canonical text, as in a configuration tree. `origin` is the place in the configuration that
asked for an item: a refusal by the kernel names it. It takes no part in comparisons.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Final, Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.plan.traffic import Policer

FLOOD = "00:00:00:00:00:00"
"""The MAC of a VXLAN forwarding entry that receives broadcast, multicast and unknown unicast frames."""

BRIDGE_TAG: Final = "802.1ad"
"""The kind of tag that a bridge with a `vlan` filters by. Frames with the usual kind pass it like untagged ones."""


@dataclass(frozen=True, slots=True)
class Port:
    """A link that the host already has, `lo` included. The agent restores it when it leaves the plan."""


@dataclass(frozen=True, slots=True)
class Loopback:
    """A link that only holds addresses."""


@dataclass(frozen=True, slots=True)
class Bridge:
    """One broadcast domain, without spanning tree or multicast snooping."""

    ageing: int = 300  # seconds
    max_learned: int | None = None  # frames from further MACs on its access ports are dropped
    vlan: int | None = None  # every port is untagged in this VLAN, and the host reaches it by a Vlan link


@dataclass(frozen=True, slots=True)
class Vxlan:
    """A multipoint VXLAN tunnel. Static peers are `FdbEntry(FLOOD, peer)` entries of its link."""

    vni: int
    local: str
    udp_port: int = 4789
    ttl: int = 64
    learning: bool = False  # on for flood-and-learn, off under EVPN
    group: str | None = None
    device: str | None = None  # the underlay link; the kernel needs one with `group`


@dataclass(frozen=True, slots=True)
class Geneve:
    """A Geneve tunnel to one peer. Without `local`, the route to the peer chooses the source address."""

    vni: int
    remote: str
    udp_port: int = 6081
    ttl: int = 64
    local: str | None = None


@dataclass(frozen=True, slots=True)
class Nvgre:
    """An NVGRE tunnel to one peer: Ethernet in GRE, with the VNI in the key's top 24 bits (RFC 7637)."""

    vni: int
    local: str
    remote: str
    ttl: int = 64


@dataclass(frozen=True, slots=True)
class Vrf:
    """A routing table. A lookup that misses is unreachable, or goes on in the VRF link `fallback` or in "default"."""

    table: int
    fallback: str | None = None
    # A packet that enters a VRF that `keeps_transit` by its `l3vni_links`, or from another VRF, leaves by no link of
    # another VRF that `gives_routes`.
    keeps_transit: bool = False
    l3vni_links: tuple[str, ...] = ()
    gives_routes: bool = False


@dataclass(frozen=True, slots=True)
class Vlan:
    """The frames of `parent` with one tag. QinQ is a Vlan whose parent is a Vlan."""

    parent: str
    vid: int
    protocol: Literal["802.1q", "802.1ad"] = "802.1q"


@dataclass(frozen=True, slots=True)
class Bond:
    """A link aggregation group. Its members name it as their `master`."""

    mode: Literal["802.3ad", "balance-xor", "active-backup"] = "802.3ad"
    lacp_fast: bool = True
    min_links: int = 0
    system_mac: str | None = None
    system_priority: int | None = None
    fallback: bool = False  # while it has no LACP partner, it counts among the host's `silent_bonds`


@dataclass(frozen=True, slots=True)
class Macvlan:
    """A further MAC on `parent` (anycast gateway, VRRP), or in `source` mode the frames sent by `sources`."""

    parent: str
    mode: Literal["private", "bridge", "source"] = "private"
    sources: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Veth:
    """One end of a virtual cable. The plan holds both; the end that is not `first` comes and goes with the other."""

    peer: str
    first: bool


Kind = Port | Loopback | Bridge | Vxlan | Geneve | Nvgre | Vrf | Vlan | Bond | Macvlan | Veth


@dataclass(frozen=True, slots=True)
class BridgePort:
    """How a link behaves in the bridge that is its master."""

    learning: bool = True
    neigh_suppress: bool = False
    flood_unicast: bool = True
    flood_multicast: bool = True
    flood_broadcast: bool = True
    horizons: tuple[str, ...] = ()  # no frame passes between two ports of a bridge that share one of these names
    blocked: tuple[str, ...] = ()  # ports by which no frame that entered here may leave
    pins_macs: bool = False  # until it ages, a MAC seen here is refused as a source on the other ports
    drop_tagged: bool = False  # frames that still carry a VLAN tag neither enter nor leave by this port
    shares_answers: tuple[str, str] | None = None  # ARP and ND answers to this MAC are copied into this tunnel


@dataclass(frozen=True, slots=True)
class Address:
    """An address with its prefix length, such as `192.0.2.1/24`. IPv6 skips duplicate address detection."""

    prefix: str
    metric: int | None = None  # of the connected route
    connected_route: bool = True
    answers_ping: bool = True
    origin: Path | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class FdbEntry:
    """A static forwarding entry.

    With `peer`, on a VXLAN link: `mac` (or FLOOD) is behind that VTEP or multicast group, under `vni` if it differs.
    Without, on a bridge port: `mac` is behind this port. Without, on a bridge: `mac` is the host's own.
    """

    mac: str
    peer: str | None = None
    vni: int | None = None
    sticky: bool = False  # never moves to another port
    origin: Path | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Neighbour:
    """A static ARP or ND entry."""

    address: str
    mac: str
    origin: Path | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Ethernet:
    """What a port's hardware is told. With autonegotiation, the speed and duplex narrow what it offers."""

    autonegotiation: bool = True
    speed: int | None = None  # Mbit/s
    duplex: Literal["Half", "Full"] | None = None
    fec: Literal["off", "baser", "rs"] | None = None
    flow_control: bool = False  # pause frames both ways; False keeps the host's setting


@dataclass(frozen=True, slots=True)
class Link:
    """One link. A setting that is None keeps the host's value on a Port, and the kernel's default elsewhere."""

    name: str
    kind: Kind
    up: bool = True
    mtu: int | None = None
    mac: str | None = None
    description: str | None = None
    master: str | None = None  # a Bridge, Vrf or Bond of the plan
    bridge_port: BridgePort = BridgePort()  # applies when the master is a Bridge
    link_local: bool = True  # False: no automatic IPv6 link-local address. Links that the agent makes only.
    random_link_local: bool = False  # not derived from the MAC, which VRRP routers share
    isolation: tuple[str, ...] = ()  # no packet is routed between two links that share one of these names
    addresses: tuple[Address, ...] = ()
    fdb: tuple[FdbEntry, ...] = ()
    neighbours: tuple[Neighbour, ...] = ()
    sysctls: tuple[tuple[str, int], ...] = ()  # ("ipv4/conf/arp_accept", 1) sets net/ipv4/conf/NAME/arp_accept
    ingress: Policer | None = None
    egress: Policer | None = None
    origin: Path | None = field(default=None, compare=False, repr=False)
    ethernet: Ethernet | None = None

    @property
    def lower(self) -> str | None:
        """The link that this one is built on, and disappears with."""
        kind = self.kind
        if isinstance(kind, (Vlan, Macvlan)):
            return kind.parent
        if isinstance(kind, Veth):
            return None if kind.first else kind.peer
        return kind.device if isinstance(kind, Vxlan) else None
