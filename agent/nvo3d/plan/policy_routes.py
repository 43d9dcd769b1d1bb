"""Policy-based routing: packets that arrive on a link, and are routed by more than their destination."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path

Ports = tuple[int, int]
"""The lowest and the highest."""

TCP = 6
WITH_PORTS = (TCP, 17, 132)  # and UDP and SCTP
ICMP = {"ipv4": 1, "ipv6": 58}
MARK_MASK = 0xF0000000
"""The bits of the packet mark that tell the routing rules which `Headers` a packet has."""


@dataclass(frozen=True, slots=True)
class NextHop:
    """A neighbour on a link. `table` is a routing table that holds nothing but a default route to it."""

    address: str
    link: str
    table: int


@dataclass(frozen=True, slots=True)
class Headers:
    """What Linux's routing rules cannot see in a packet. The defaults match anything."""

    source_mac: tuple[int, int] | None = None  # value, mask
    destination_mac: tuple[int, int] | None = None
    length: int | None = None  # the IP header's field
    hop_limit: int | None = None
    flow_label: int | None = None
    later_fragment: bool = False
    icmp_type: int | None = None
    icmp_code: int | None = None
    tcp_flags: tuple[int, int] | None = None  # value, mask
    any_tcp_flag: int = 0
    source_ports: Ports | None = None  # for ranges that hold port 0 or 65535
    destination_ports: Ports | None = None


@dataclass(frozen=True, slots=True)
class PolicyRoute:
    """Of those for one link, the first that matches decides. None matches anything."""

    link: str
    family: Literal["ipv4", "ipv6"]
    action: NextHop | int | Literal["discard"]  # a number is the routing table to look in
    source: str | None = None
    destination: str | None = None
    dscp: int | None = None
    protocol: int | None = None
    source_ports: Ports | None = None
    destination_ports: Ports | None = None
    headers: Headers = Headers()
    mark: int = 0  # stands for `headers` on this link, unless they match anything
    origin: Path | None = field(default=None, compare=False, repr=False)
