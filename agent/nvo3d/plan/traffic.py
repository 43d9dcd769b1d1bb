"""Rate limits, traffic classes and counters."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path


@dataclass(frozen=True, slots=True)
class Rate:
    """A token bucket. What exceeds it is dropped."""

    bits_per_second: int
    burst_bytes: int | None = None


@dataclass(frozen=True, slots=True)
class Match:
    """IP packets for which every given field holds. With no field, every frame."""

    family: Literal[4, 6] | None = None
    source: str | None = None  # a prefix
    destination: str | None = None
    dscp: int | None = None
    protocol: int | None = None
    source_ports: tuple[tuple[int, int], ...] = ()  # inclusive ranges, any of which matches
    destination_ports: tuple[tuple[int, int], ...] = ()
    ecn: int | None = None
    ttl: int | None = None  # or hop limit
    tcp_flags: int = 0  # the bits that must be set; needs the protocol TCP


@dataclass(frozen=True, slots=True)
class TrafficClass:
    """Packets that share one rate limit."""

    name: str
    rate: Rate | None = None
    set_dscp: int | None = None


@dataclass(frozen=True, slots=True)
class Policer:
    """One direction of a link. The first rule that matches picks a class; then `rate` limits all traffic together."""

    rate: Rate | None = None
    rules: tuple[tuple[Match, str], ...] = ()  # a match, and the name of its class
    classes: tuple[TrafficClass, ...] = ()
    origin: Path | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class VniCounter:
    """Counts the frames that pass the tunnel links of one VNI."""

    vni: int
    links: tuple[str, ...]
    origin: Path | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class PeerCounter:
    """Counts the packets of one VNI that tunnel link `link` exchanges with one peer."""

    vni: int
    peer: str
    direction: Literal["inbound", "outbound", "bidirection"]
    link: str
    origin: Path | None = field(default=None, compare=False, repr=False)
