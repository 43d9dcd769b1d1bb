"""DHCP servers and relays."""

from __future__ import annotations

from dataclasses import dataclass, field

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path


@dataclass(frozen=True, slots=True)
class DhcpPool:
    """A range of IPv4 or IPv6 addresses to lease, inside a subnet of the link."""

    first: str
    last: str
    prefix_length: int
    router: str | None = None  # IPv4 only; the link's own address if None


@dataclass(frozen=True, slots=True)
class DhcpServer:
    """Leases addresses on one link. Router advertisements are FRR's job."""

    link: str
    pools: tuple[DhcpPool, ...]
    lease_seconds: int = 3600
    origin: Path | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class DhcpRelay:
    """Relays the requests heard on one link to IPv4 and IPv6 servers in the link's VRF.

    Servers answer to the link's address. Behind an anycast gateway that may reach another VTEP, so give `sources`:
    an address for each family that only this VTEP has in the VRF.
    """

    link: str
    servers: tuple[str, ...]
    sources: tuple[str, ...] = ()
    origin: Path | None = field(default=None, compare=False, repr=False)
