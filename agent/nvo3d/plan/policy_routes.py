"""Policy-based routing: packets that arrive on a link, and are routed by more than their destination."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path


@dataclass(frozen=True, slots=True)
class NextHop:
    """A neighbour on a link. `table` is a routing table that holds nothing but a default route to it."""

    address: str
    link: str
    table: int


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
    source_ports: tuple[int, int] | None = None
    destination_ports: tuple[int, int] | None = None
    origin: Path | None = field(default=None, compare=False, repr=False)
