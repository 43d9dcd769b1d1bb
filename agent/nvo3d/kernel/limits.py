"""How large the kernel's tables must be for a plan. Their defaults suit a server with one link."""

from __future__ import annotations

import socket
import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from nvo3d.kernel import netlink, sysctls
from nvo3d.kernel.netlink import Netlink, number
from nvo3d.plan.links import Link
from nvo3d.plan.routing import BgpNeighbour, IgmpLink, OspfLink, PimLink, RipLink, RouterAdvertisement, Routing

FEWEST_NEIGHBOURS, MOST_NEIGHBOURS = 1 << 14, 1 << 18  # an entry takes 500 bytes, and only while it is in use
SOCKET_MEMORY = "core/optmem_max"
FAMILIES = {"ipv4": socket.AF_INET, "ipv6": socket.AF_INET6}

_JOINS_GROUPS = (OspfLink, RipLink, PimLink, IgmpLink, RouterAdvertisement)
_FEWEST_IPV6_HOSTS = 256
_BYTES_OF_AN_OPTION = 256  # a membership takes 48 to 56, and an MD5 key about 140
_GET_NEIGHBOUR_TABLE = 66
_NDTA_THRESH3, _NDTA_CONFIG = 4, 5
_NDT_CONFIG_ENTRIES = struct.Struct("=4xI")


def hosts(addressed: Iterable[Link]) -> dict[str, int]:
    """By family, how many neighbours the links' subnets can have. An IPv6 host has a link-local address too."""
    found = dict.fromkeys(FAMILIES, 0)
    for link in addressed:
        lengths = [(":" in one.prefix, int(one.prefix.partition("/")[2])) for one in link.addresses]
        room = sum(1 << 32 - length for ipv6, length in lengths if not ipv6)
        found["ipv4"] += room
        if any(ipv6 and length < 127 for ipv6, length in lengths):
            found["ipv6"] += 2 * max(room, _FEWEST_IPV6_HOSTS)
    return found


def neighbour_limits(family: str, count: int) -> dict[str, int]:
    """Below the first threshold Linux forgets no silent host, so EVPN goes on announcing it."""
    size = min(max(_rounded(count), FEWEST_NEIGHBOURS), MOST_NEIGHBOURS)
    return {f"{family}/neigh/default/gc_thresh{at}": size >> 3 - at for at in (1, 2, 3)}


def needed(addressed: Iterable[Link], routing: Routing, flood_groups: int) -> dict[str, int]:
    """The least value of each sysctl. One socket holds all of a daemon's memberships and keys."""
    groups, keys = flood_groups, 0
    for item in routing.items:
        if isinstance(item, _JOINS_GROUPS):
            groups += 2
        elif isinstance(item, BgpNeighbour):
            keys += item.unnumbered + (item.password is not None) * max(1, len(item.listen))
    wanted = {
        "ipv4/igmp_max_memberships": _rounded(groups),
        SOCKET_MEMORY: _rounded(groups + keys) * _BYTES_OF_AN_OPTION,
    }
    for family, count in hosts(addressed).items():
        if count:
            wanted |= neighbour_limits(family, count)
    if size := wanted.get("ipv6/neigh/default/gc_thresh3"):
        wanted["ipv6/route/max_size"] = 4 * size  # before Linux 6.3, 4,096 routes with each CPU's copies
    return wanted


def to_raise(wanted: Mapping[str, int], raised: Mapping[str, str]) -> dict[str, int]:
    """Those that the host's own values, which `raised` has, do not reach. A container cannot set them all."""
    chosen = {}
    for key, least in wanted.items():
        found = sysctls.read(key)
        if found is not None and int(raised.get(key, found)) < least and sysctls.is_writable(key):
            chosen[key] = max(least, int(found))
    return chosen


@dataclass(frozen=True, slots=True)
class NeighbourTable:
    """One for the whole kernel, whatever the network namespace."""

    entries: int
    limit: int


def neighbour_table(kernel: Netlink, family: str) -> NeighbourTable | None:
    for reply in kernel.dump(_GET_NEIGHBOUR_TABLE, bytes([FAMILIES[family], 0, 0, 0])):
        found = netlink.unpack(reply, 4)
        if _NDTA_CONFIG in found:
            return NeighbourTable(_NDT_CONFIG_ENTRIES.unpack_from(found[_NDTA_CONFIG])[0], number(found[_NDTA_THRESH3]))
    return None


def _rounded(count: int) -> int:
    return 1 << (count - 1).bit_length() if count else 0
