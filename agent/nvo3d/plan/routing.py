"""What the routing daemons must do, as a flat collection of items that any translator can add to.

`vrf` is the name of a VRF link, or None for the default VRF; `link` is the name of a link. Addresses are canonical
text. RDs and route targets are plain, as in `65000:100`. Two items may overlap, but must not contradict each other.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.plan.key_chains import KeyChain
from nvo3d.plan.policy import Policy, Source

Family = Literal["ipv4", "ipv6"]
Level = Literal["level-1", "level-2", "level-1-2"]

LSA_INTERVAL = 200
"""Milliseconds between two versions of an LSA. RFC 2328's 5 s would delay every new adjacency by as much."""


@dataclass(frozen=True, slots=True)
class Item:
    """`origin` is the place in the configuration that asked for the item: refusals and drift name it."""

    origin: Path | None = field(default=None, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True, slots=True)
class Routing:
    """All the items. Their order does not matter."""

    items: tuple[Item, ...] = ()


def combine(parts: Iterable[Routing]) -> Routing:
    """The items of several translators."""
    return Routing(tuple(item for part in parts for item in part.items))


@dataclass(frozen=True, slots=True)
class Bfd:
    """The timers of a BFD session."""

    transmit: int = 300  # milliseconds
    receive: int = 300
    multiplier: int = 3


@dataclass(frozen=True, slots=True)
class Key:
    """A shared secret. `algorithm` is `clear`, `md5`, or for OSPFv3 also `hmac-sha-256` and its like."""

    secret: str = field(repr=False)
    algorithm: str = "md5"
    number: int = 1


@dataclass(frozen=True, slots=True)
class RouterId(Item):
    """The router id of every protocol in the VRF that has none of its own."""

    vrf: str | None
    address: str


@dataclass(frozen=True, slots=True)
class StaticRoute(Item):
    """One next hop of a route. With neither `via` nor `link`, packets are dropped."""

    vrf: str | None
    prefix: str
    via: str | None = None
    link: str | None = None
    distance: int = 1
    tag: int | None = None
    via_vrf: str | None = None  # where the next hop is, if elsewhere: a VRF link or "default"
    bfd: Bfd | None = None  # needs FRR 8.5
    unreachable: bool = False  # the sender of a dropped packet is told


@dataclass(frozen=True, slots=True)
class BfdPeer(Item):
    """A BFD session that no protocol asked for."""

    vrf: str | None
    address: str
    link: str | None = None
    timers: Bfd = Bfd()


@dataclass(frozen=True, slots=True)
class Redistribution(Item):
    """Routes of one protocol, announced by another."""

    vrf: str | None
    source: Source
    target: Literal["bgp", "ospf", "isis", "rip"]
    family: Family
    policy: Policy | None = None
    metric: int | None = None


@dataclass(frozen=True, slots=True)
class RouteLimit(Item):
    """The most prefixes that a table takes from one protocol that learns routes, or without `source` holds in all."""

    vrf: str | None
    family: Family
    maximum: int | None
    source: Source | None = None
    warning_only: bool = False
    alarm: int | None = None  # a warning is logged at this many


@dataclass(frozen=True, slots=True)
class RouteFilter(Item):
    """Which of a protocol's routes are installed, and so given to other protocols."""

    vrf: str | None
    family: Family
    source: Source
    policy: Policy


@dataclass(frozen=True, slots=True)
class Bgp(Item):
    """A BGP instance. A VRF with BGP items and no `Bgp` gets one in the default instance's AS, once that exists."""

    vrf: str | None
    asn: int
    router_id: str | None = None
    cluster_id: str | None = None
    confederation: int | None = None
    confederation_peers: tuple[int, ...] = ()
    multipath_relax: bool = False
    always_compare_med: bool = False
    ignore_as_path_length: bool = False
    compare_router_id: bool = False
    graceful_shutdown: bool = False  # RFC 8326: peers prefer any other path
    graceful_restart: Literal["restart", "helper", "off"] = "helper"
    restart_time: int | None = None
    stale_time: int | None = None
    weighs_paths: bool = True  # equal paths share traffic by their link bandwidth, if all have one
    announces_inactive: bool = True  # routes are announced without waiting for the kernel to have them
    compares_aigp: bool = False  # RFC 7311
    logs_neighbours: bool = True


@dataclass(frozen=True, slots=True)
class BgpTable(Item):
    """Settings of one unicast family of an instance."""

    vrf: str | None
    family: Family
    networks: tuple[str, ...] = ()  # announced while the VRF has a route to exactly that prefix
    unconditional_networks: tuple[str, ...] = ()  # always announced, such as a default route
    aggregates: tuple[str, ...] = ()  # announced while BGP has a longer prefix inside
    ebgp_paths: int | None = None  # None: as many as FRR can
    ibgp_paths: int | None = None
    distances: tuple[int, int] | None = None  # external, internal
    install_policy: Policy | None = None  # which BGP routes, EVPN's included, reach the kernel


@dataclass(frozen=True, slots=True)
class PrefixLimit:
    """The session closes when the peer sends more, unless `warning_only`."""

    maximum: int
    threshold: int | None = None  # per cent
    warning_only: bool = False
    restart: int | None = None  # minutes
    count_rejected: bool = False


@dataclass(frozen=True, slots=True)
class PeerFamily:
    """An address family of a session. Without a policy, every route passes."""

    family: Literal["ipv4", "ipv6", "evpn"]
    import_policy: Policy | None = None
    export_policy: Policy | None = None
    reflector_client: bool = False
    next_hop_self: bool = False
    allow_own_as: int = 0
    as_override: bool = False
    remove_private_as: Literal["remove", "replace"] | None = None
    default_originate: bool = False
    site_of_origin: str | None = None
    limit: PrefixLimit | None = None
    communities: tuple[str, ...] = ("standard", "extended", "large")  # the kinds that are sent
    send_all_paths: bool = False
    receive_paths: bool = True
    most_paths_sent: int | None = None  # with `send_all_paths`


@dataclass(frozen=True, slots=True)
class BgpNeighbour(Item):
    """A session with an address, over a link (`unnumbered`), or with whoever calls from the prefixes of `listen`."""

    vrf: str | None
    peer: str  # the address, the link, or with `listen` a name
    remote_as: int | Literal["external", "internal"]
    families: tuple[PeerFamily, ...] = ()
    unnumbered: bool = False
    listen: tuple[str, ...] = ()
    description: str | None = None
    shutdown: bool = False
    password: str | None = field(default=None, repr=False)
    local_as: int | None = None
    local_as_mode: Literal["", "no-prepend", "no-prepend replace-as"] = ""
    source: str | None = None  # an address or a link
    multihop: int | None = None  # the TTL
    port: int = 179
    passive: bool = False
    tcp_mss: int | None = None
    timers: tuple[int, int] | None = None  # keepalive, hold
    connect_retry: int | None = None
    advertisement_interval: int | None = None
    extended_next_hop: bool = False  # IPv4 routes with IPv6 next hops; unnumbered sessions always have it
    graceful_restart: Literal["restart", "helper", "off"] | None = None
    bfd: Bfd | None = None
    damping: bool = False  # unicast routes that flap are suppressed (RFC 2439)
    filters_peer_as: bool = False  # routes with the peer's AS in their path are not sent to it


@dataclass(frozen=True, slots=True)
class Leak(Item):
    """Copies the BGP routes of other VRFs of this node into `vrf`."""

    vrf: str | None
    family: Family
    sources: tuple[str | None, ...]
    policy: Policy | None = None


@dataclass(frozen=True, slots=True)
class L2Vni(Item):
    """A bridged VNI in EVPN. It waits until the default VRF has BGP. Without RD or targets, FRR derives them."""

    vni: int
    rd: str | None = None
    imports: tuple[str, ...] = ()
    exports: tuple[str, ...] = ()
    advertise_gateway: bool = False
    advertise_svi: bool = False


@dataclass(frozen=True, slots=True)
class PrivateVni(Item):
    """A VXLAN link with static or multicast peers. FRR finds every VXLAN link, and must give this one no peers."""

    vni: int


@dataclass(frozen=True, slots=True)
class L3Vni(Item):
    """The routed VNI of a VRF. It waits until the default VRF has BGP."""

    vrf: str
    vni: int
    rd: str | None = None
    imports: tuple[str, ...] = ()
    exports: tuple[str, ...] = ()
    primary: tuple[str, str] | None = None  # in an anycast pair, this member's own address and router MAC


@dataclass(frozen=True, slots=True)
class Type5(Item):
    """Announces the BGP routes of a VRF as EVPN prefix routes."""

    vrf: str
    family: Family
    policy: Policy | None = None
    default_route: bool = False


@dataclass(frozen=True, slots=True)
class DuplicateDetection(Item):
    """EVPN flags an address that moves this often within the window."""

    enabled: bool = True
    moves: int = 5
    window: int = 180  # seconds


@dataclass(frozen=True, slots=True)
class EthernetSegment(Item):
    """An all-active segment on a bond. `esi` is ten bytes with colons (type 0), or a discriminator (type 3)."""

    link: str
    esi: str | int
    system_mac: str | None = None
    preference: int | None = None


@dataclass(frozen=True, slots=True)
class EvpnUplink(Item):
    """While all uplinks are down, the Ethernet segments are held down."""

    link: str


@dataclass(frozen=True, slots=True)
class Ospf(Item):
    """An OSPFv2 or, for `ipv6`, OSPFv3 instance. Its links imply it."""

    vrf: str | None
    family: Family = "ipv4"
    router_id: str | None = None
    max_metric: bool = False
    default_originate: bool = False
    relay_default: bool = False  # announce a default route only while the VRF has one
    rfc1583: bool = False
    log_adjacencies: bool = False
    spf_delays: tuple[int, int] | None = None  # first and longest, in milliseconds
    virtual_links: tuple[tuple[str, str], ...] = ()  # area, router id
    max_metric_at_start: int | None = None  # seconds
    graceful_restart: Literal["restart", "helper", "off"] = "off"
    default_metric: int | None = None
    lsa_interval: int | None = None  # least milliseconds between two versions of an LSA
    area_filters: tuple[tuple[str, Literal["in", "out"], Policy], ...] = ()  # for summaries that enter or leave an area


@dataclass(frozen=True, slots=True)
class OspfLink(Item):
    """A link in an OSPF area, which is written as a dotted quad."""

    vrf: str | None
    link: str
    area: str
    family: Family = "ipv4"
    network: Literal["broadcast", "point-to-point"] | None = None
    passive: bool = False
    cost: int | None = None
    priority: int | None = None
    hello: int | None = None
    dead: int | None = None
    retransmit: int | None = None
    key: Key | KeyChain | None = None
    bfd: Bfd | None = None
    hidden: bool = False  # its subnet is not announced (RFC 6860)


@dataclass(frozen=True, slots=True)
class Isis(Item):
    """The IS-IS instance of a VRF."""

    vrf: str | None
    nets: tuple[str, ...]
    level: Level = "level-1-2"
    overload: bool = False
    metric_style: Literal["wide", "narrow"] = "wide"
    area_key: Key | None = None  # level 1
    domain_key: Key | None = None  # level 2
    default_originate: tuple[Family, ...] = ()
    relay_default: tuple[Family, ...] = ()  # announce a default route only while the VRF has one
    lsp_mtu: int | None = None
    lsp_timers: tuple[int, int] | None = None  # refresh, lifetime
    lsp_interval: int | None = None  # least seconds between two LSPs; FRR's own 30 is slow, so None means 1
    ignore_attached: bool = False
    suppress_attached: bool = False
    overload_at_start: int | None = None  # seconds
    spf_delays: tuple[int, int, int] | None = None  # first, second and longest, in milliseconds
    ipv6_topology: bool = False  # RFC 5120
    purge_originator: bool = False  # RFC 6232
    unsigned_summaries: tuple[int, ...] = ()  # the levels whose CSNPs and PSNPs have no key


@dataclass(frozen=True, slots=True)
class IsisLink(Item):
    """A link that runs IS-IS. The VRF needs an `Isis`."""

    vrf: str | None
    link: str
    families: tuple[Family, ...] = ("ipv4",)
    level: Level | None = None
    point_to_point: bool = False
    passive: bool = False
    metric: int | None = None
    priority: int | None = None
    hello: int | None = None
    hello_multiplier: int | None = None
    padding: bool | Literal["until up"] = True
    key: Key | None = None
    bfd: Bfd | None = None
    csnp_interval: int | None = None


@dataclass(frozen=True, slots=True)
class RipLink(Item):
    """A link that runs RIPv2 or, for `ipv6`, RIPng. Timers and metric hold for the whole VRF."""

    vrf: str | None
    link: str
    family: Family = "ipv4"
    timers: tuple[int, int, int] | None = None  # update, timeout, garbage collection
    default_metric: int | None = None
    default_originate: bool = False
    key: Key | KeyChain | None = None


@dataclass(frozen=True, slots=True)
class Vrrp(Item):
    """A VRRPv3 group. The plan must also hold a macvlan on `link` with the group's MAC, for each family."""

    link: str
    group: int
    addresses: tuple[str, ...]
    priority: int = 100
    interval: int = 1000  # milliseconds
    preempt: bool = True
    shutdown: bool = False
    vrf: str | None = None


@dataclass(frozen=True, slots=True)
class Pim(Item):
    """Multicast routing for one family of a VRF."""

    vrf: str | None
    rendezvous_points: tuple[tuple[str, str], ...] = ()  # address, group prefix
    ssm_ranges: tuple[str, ...] = ()
    msdp_peers: tuple[tuple[str, str], ...] = ()  # peer, source
    join_prune_interval: int | None = None  # holds for every VRF
    registers: bool = False  # hosts on its links send to a rendezvous point that is another router
    family: Family = "ipv4"
    discovery: Literal["bootstrap", "auto-rp"] | None = None  # the one way to learn rendezvous points; None is both


@dataclass(frozen=True, slots=True)
class PimLink(Item):
    """A link that runs sparse-mode PIM."""

    vrf: str | None
    link: str
    priority: int | None = None
    hello: int | None = None
    hold: int | None = None
    bfd: Bfd | None = None
    bootstrap_border: bool = False
    family: Family = "ipv4"


@dataclass(frozen=True, slots=True)
class IgmpLink(Item):
    """A link on which the node is an IGMP querier."""

    vrf: str | None
    link: str
    version: int = 3
    query_interval: int | None = None
    joins: tuple[tuple[str, str | None], ...] = ()  # group, source
    allowed_groups: tuple[str, ...] = ()  # prefixes; without any, every group may be joined


@dataclass(frozen=True, slots=True)
class MldLink(Item):
    """A link on which the node is an MLD querier."""

    vrf: str | None
    link: str
    version: int = 2
    joins: tuple[tuple[str, str | None], ...] = ()  # group, source


@dataclass(frozen=True, slots=True)
class AdvertisedPrefix:
    """A prefix in router advertisements."""

    prefix: str
    autonomous: bool = True
    on_link: bool = True
    lifetimes: tuple[int, int] | None = None  # valid, preferred


@dataclass(frozen=True, slots=True)
class RouterAdvertisement(Item):
    """IPv6 router advertisements on a link. The link's own prefixes are always in them."""

    link: str
    prefixes: tuple[AdvertisedPrefix, ...] = ()
    interval: int | None = None  # seconds
    lifetime: int | None = None
    managed: bool = False
    other_config: bool = False
    vrf: str | None = None
