"""What the kernel holds now, for the models to report as state."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from nvo3d.plan.traffic import PeerCounter, VniCounter


@dataclass(frozen=True, slots=True)
class LinkCounters:
    """The kernel's own counters of a link."""

    rx_packets: int = 0
    tx_packets: int = 0
    rx_bytes: int = 0
    tx_bytes: int = 0
    rx_errors: int = 0
    tx_errors: int = 0
    rx_dropped: int = 0
    tx_dropped: int = 0
    rx_multicast: int = 0


@dataclass(frozen=True, slots=True)
class LiveLink:
    """One link, the agent's or not."""

    name: str
    index: int
    kind: str  # the kernel's word, such as "vxlan"; empty for hardware and `lo`
    admin_up: bool
    oper_up: bool
    mtu: int
    mac: str | None = None
    master: str | None = None
    addresses: tuple[str, ...] = ()  # with prefix lengths
    carrier_changes: int = 0
    counters: LinkCounters = LinkCounters()


@dataclass(frozen=True, slots=True)
class LiveFdbEntry:
    """A row of a bridge's MAC table (`bridge` is set), or of a VXLAN link's table of peers (`peer` is set)."""

    mac: str
    link: str
    bridge: str | None = None
    peer: str | None = None
    vni: int | None = None  # set where it differs from the link's
    static: bool = False
    local: bool = False  # a MAC of the host itself
    external: bool = False  # learnt by the control plane
    age: int = 0  # seconds since it was refreshed


@dataclass(frozen=True, slots=True)
class LiveNeighbour:
    """A resolved ARP or ND entry."""

    address: str
    mac: str
    link: str
    static: bool = False
    external: bool = False


@dataclass(frozen=True, slots=True)
class Statistics:
    """The 17 statistics of ietf-nvo3-base, since they were enabled or reset."""

    send_bits_rate: int = 0
    send_pkts_rate: int = 0
    send_unicast_pkts: int = 0
    send_multicast_pkts: int = 0
    send_broadcast_pkts: int = 0
    send_total_bytes: int = 0
    send_total_pkts: int = 0
    receive_bits_rate: int = 0
    receive_pkts_rate: int = 0
    receive_unicast_pkts: int = 0
    receive_multicast_pkts: int = 0
    receive_broadcast_pkts: int = 0
    receive_total_bytes: int = 0
    receive_total_pkts: int = 0
    drop_unicast_pkts: int = 0
    drop_multicast_pkts: int = 0
    drop_broadcast_pkts: int = 0


@dataclass(frozen=True, slots=True)
class SegmentRole:
    """This VTEP's part in an Ethernet segment, as EVPN has elected it."""

    designated: bool = True  # whether it forwards flooded frames from the fabric to the segment
    peers: tuple[str, ...] = ()  # the segment's other VTEPs


class LiveKernel(Protocol):
    """One request's view of the kernel. Each table is read when first asked for, and once."""

    def links(self) -> Mapping[str, LiveLink]: ...

    def fdb(self) -> tuple[LiveFdbEntry, ...]: ...

    def peers(self) -> Mapping[tuple[str, str], int | None]:
        """The link and peer of the rows of `fdb`, each with the `vni` of its first row. Far quicker to read."""

    def neighbours(self) -> tuple[LiveNeighbour, ...]: ...

    def statistics(self) -> Mapping[VniCounter | PeerCounter, Statistics]: ...

    def reachable(self, address: str) -> bool:
        """Whether the default VRF has a route to `address`."""

    def tunnel_age(self, source: str, peer: str) -> int:
        """Seconds since the agent first saw this tunnel usable, or 0 if it is not."""
