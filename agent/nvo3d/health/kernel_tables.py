"""Whether the kernel's tables have room."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from nvo3d.backend import Finding
from nvo3d.kernel import limits, sysctls
from nvo3d.kernel.netlink import Netlink
from nvo3d.kernel.netlink import rtnetlink as rt

_NEARLY_FULL = 0.8
_SMALLEST_SOCKET_MEMORY = 20480  # the default before Linux 6.8


def full_tables(kernel: Netlink, needed: Mapping[str, int]) -> Iterator[Finding]:
    """`needed` has the least value of each limit."""
    short = {}
    for family in limits.FAMILIES:
        if table := limits.neighbour_table(kernel, family):
            key = f"{family}/neigh/default/gc_thresh3"
            if table.limit < needed.get(key, 0):
                short[key] = needed[key]
            yield from _crowding(kernel, family, table, _dotted(key))
    if needed.get(limits.SOCKET_MEMORY, 0) > int(sysctls.read(limits.SOCKET_MEMORY) or _SMALLEST_SOCKET_MEMORY):
        short[limits.SOCKET_MEMORY] = needed[limits.SOCKET_MEMORY]
    if settings := [f"{_dotted(key)}={value}" for key, value in short.items() if not sysctls.is_writable(key)]:
        problem = f"the agent cannot raise the kernel's limits from a container; on its host, set {' '.join(settings)}"
        yield Finding("the kernel's limits suit the configuration", problem, warning=True)
    yield from _connections()


def _crowding(kernel: Netlink, family: str, table: limits.NeighbourTable, setting: str) -> Iterator[Finding]:
    if table.entries < table.limit * _NEARLY_FULL:
        return
    # Static entries and those from EVPN do not count against the limit.
    exempt = sum(
        (":" in (one.address or "")) == (family == "ipv6")
        for one in rt.read_neighbours(kernel)
        if one.state & rt.NUD_PERMANENT or one.flags & rt.NTF_EXT_LEARNED
    )
    yield from _near_limit(f"the IP{family[2:]} neighbour table", table.entries - exempt, table.limit, setting)


def _connections() -> Iterator[Finding]:
    """A host whose firewall tracks connections tracks the tenants' too."""
    with contextlib.suppress(FileNotFoundError):
        count, limit = (
            int(Path(f"/proc/sys/net/netfilter/nf_conntrack_{one}").read_text()) for one in ("count", "max")
        )
        yield from _near_limit("the table of tracked connections", count, limit, "net.netfilter.nf_conntrack_max")


def _near_limit(table: str, count: int, limit: int, setting: str) -> Iterator[Finding]:
    if limit and count >= limit * _NEARLY_FULL:
        problem = f"{table} is near its limit, with {count} of {limit} entries; raise {setting}"
        yield Finding(f"{table} has room", problem, warning=count < limit * 0.95)


def _dotted(key: str) -> str:
    return f"net.{key.replace('/', '.')}"
