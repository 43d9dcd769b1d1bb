"""What the routing daemons know now, for the models to report as state. `vrf` is None for the default VRF."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol

from nvo3d.plan.live import SegmentRole


@dataclass(frozen=True, slots=True)
class PrefixCounts:
    """The routes of one family of a session."""

    active: bool  # both ends offered the family
    accepted: int = 0
    sent: int = 0


@dataclass(frozen=True, slots=True)
class BgpSession:
    """A configured or dynamic neighbour."""

    peer: str  # the address, or the link of an unnumbered session
    state: str  # IDLE, CONNECT, ACTIVE, OPENSENT, OPENCONFIRM or ESTABLISHED
    remote_as: int | None = None
    remote_router_id: str | None = None
    remote_host_name: str | None = None
    remote_address: str | None = None
    local_address: str | None = None
    established_at: int | None = None  # seconds since 1970
    transitions: int = 0
    last_reset: str | None = None
    dynamic: bool = False
    families: Mapping[str, PrefixCounts] = field(default_factory=dict)  # "ipv4", "ipv6", "evpn"


@dataclass(frozen=True, slots=True)
class Adjacency:
    """A neighbour on a link."""

    link: str
    neighbour: str  # a router id, a system id or host name, or an address
    up: bool
    state: str  # the protocol's own word, in capitals
    address: str | None = None
    level: int | None = None  # IS-IS; 3 is both


@dataclass(frozen=True, slots=True)
class NextHop:
    """Where a route leads. With neither field, packets are dropped."""

    address: str | None = None
    link: str | None = None


@dataclass(frozen=True, slots=True)
class Route:
    """The route chosen for a prefix."""

    prefix: str
    protocol: str  # FRR's word: connected, static, bgp, ospf, ospf6, isis, rip, ripng, kernel, local
    installed: bool
    next_hops: tuple[NextHop, ...] = ()


@dataclass(frozen=True, slots=True)
class BfdSession:
    """A BFD session of any protocol."""

    vrf: str | None
    peer: str
    state: str  # UP, DOWN, INIT or ADMIN_DOWN
    link: str | None = None
    local_address: str | None = None
    discriminator: int = 0


@dataclass(frozen=True, slots=True)
class VrrpState:
    """One family of a VRRP group."""

    link: str
    group: int
    family: str
    state: str  # MASTER, BACKUP or INITIALIZE


class LiveRouting(Protocol):
    """One request's view. Each table is read when first asked for, and once; a stopped daemon knows nothing."""

    def bgp_sessions(self, vrf: str | None) -> Mapping[str, BgpSession]: ...

    def adjacencies(
        self, vrf: str | None, protocol: Literal["ospf", "ospf6", "isis", "pim", "pim6"]
    ) -> tuple[Adjacency, ...]: ...

    def rip_peers(self, vrf: str | None, family: str) -> tuple[str, ...]: ...

    def msdp_sessions(self, vrf: str | None) -> tuple[str, ...]:
        """The peers with which a session is established."""

    def routes(self, vrf: str | None, family: str) -> tuple[Route, ...]: ...

    def bfd_sessions(self) -> tuple[BfdSession, ...]: ...

    def vrrp(self) -> tuple[VrrpState, ...]: ...

    def segments(self) -> Mapping[str, SegmentRole]:
        """The Ethernet segments by link."""

    def l3_vnis(self) -> Mapping[int, bool]:
        """Whether each L3 VNI is up."""
