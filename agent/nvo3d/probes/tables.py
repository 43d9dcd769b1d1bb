"""What probes ask of the kernel's tables, and the one entry that they put there."""

from __future__ import annotations

import contextlib
import socket
from collections.abc import Iterator
from dataclasses import dataclass

from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink, number, u32
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.kernel.netlink.route_lookup import look_up
from nvo3d.plan import Plan
from nvo3d.plan.links import Vrf
from nvo3d.probes import packets
from nvo3d.probes.segments import Segment

_NUD_REACHABLE = 0x2
_MOST_LEAKS = 4


@dataclass(frozen=True, slots=True)
class Hop:
    link: str
    gateway: bytes  # empty for a destination on the link


def family(address: bytes) -> socket.AddressFamily:
    return socket.AF_INET if len(address) == 4 else socket.AF_INET6


def route(
    kernel: Netlink, destination: bytes, *, by: str = "", arriving: tuple[str, bytes] | None = None
) -> Hop | None:
    """The kernel's own decision: for a packet that must leave `by` a link or VRF, or one `arriving` on a link from a
    source. The second takes in the link's forwarding switch and its reverse-path filter."""
    try:
        attributes = {}
        if by:
            attributes[rt.RTA_OIF] = u32(socket.if_nametoindex(by))
        if arriving:
            attributes |= {rt.RTA_IIF: u32(socket.if_nametoindex(arriving[0])), rt.RTA_SRC: arriving[1]}
        found = look_up(kernel, destination, attributes)
        link = socket.if_indextoname(number(found.get(rt.RTA_OIF, b"")))
    except OSError:
        return None
    return Hop(link, found.get(rt.RTA_GATEWAY) or found.get(rt.RTA_VIA, b"")[2:])


def forwarding(kernel: Netlink, plan: Plan, link: str, source: bytes, destination: bytes) -> Hop | None:
    """Where a packet that arrives on `link` would leave. A route into another VRF is followed there.

    Routes do not show that kernel/filters/leak_rules.py drops a packet at its second leak, so the plan is asked.
    """
    name, vrf = _vrf_of(plan, link)
    kept_in = name if vrf and vrf.keeps_transit and link in vrf.l3vni_links else None
    hop = route(kernel, destination, arriving=(link, source))
    for _ in range(_MOST_LEAKS):
        name, vrf = _vrf_of(plan, hop.link) if hop else ("", None)
        if hop is None or vrf is None:
            break
        if kept_in not in (None, name) and vrf.gives_routes:
            return None
        if hop.link != name:
            break
        kept_in = name if vrf.keeps_transit else kept_in
        hop = route(kernel, destination, by=name)
    return hop


def _vrf_of(plan: Plan, name: str) -> tuple[str, Vrf | None]:
    """The VRF that a link is, or is in."""
    link = plan.links.get(name)
    holder = plan.links.get(link.master, link) if link and link.master else link
    return (holder.name, holder.kind) if holder and isinstance(holder.kind, Vrf) else ("", None)


def neighbour(kernel: Netlink, link: str, address: bytes) -> bytes | None:
    """The MAC of a neighbour."""
    try:
        request = rt.NEIGHBOUR.pack(family(address), socket.if_nametoindex(link), 0, 0, 0)
        reply = kernel.get(rt.GET_NEIGHBOUR, request + netlink.attribute(rt.NDA_DST, address))
    except OSError:
        return None
    return netlink.unpack(reply, rt.NEIGHBOUR.size).get(rt.NDA_LLADDR)


def is_next_hop(kernel: Netlink, link: str, address: bytes) -> bool:
    """Whether any route leads by this neighbour. It reads every route by the link, so it is not asked lightly."""
    try:
        by_link = netlink.attribute(rt.RTA_OIF, u32(socket.if_nametoindex(link)))
    except OSError:
        return False
    messages = kernel.dump(rt.GET_ROUTE, rt.ROUTE.pack(family(address), 0, 0, 0, 0, 0, 0, 0, 0) + by_link)
    routes = (netlink.unpack(message, rt.ROUTE.size) for message in messages)
    return any(address in route.get(key, b"") for route in routes for key in (rt.RTA_GATEWAY, rt.RTA_MULTIPATH))


def knows(kernel: Netlink, tunnel: str, mac: bytes) -> bool:
    """Whether a tunnel has a VTEP for the MAC, and so would not flood a frame for it."""
    try:
        kernel.get(rt.GET_NEIGHBOUR, _entry(tunnel, mac, rt.NTF_SELF))
    except OSError:
        return False
    return True


@contextlib.contextmanager
def steered(kernel: Netlink, tunnel: str, peer: bytes) -> Iterator[None]:
    """Meanwhile the tunnel sends frames for LINK_ONLY_MAC to one peer. No tenant's frame has that address."""
    entry = _entry(tunnel, packets.LINK_ONLY_MAC, rt.NTF_SELF, _NUD_REACHABLE) + netlink.attribute(rt.NDA_DST, peer)
    removal = _entry(tunnel, packets.LINK_ONLY_MAC, rt.NTF_SELF)
    try:
        kernel.change(rt.NEW_NEIGHBOUR, entry, netlink.CREATE | netlink.EXCLUSIVE)
    except FileExistsError:  # an agent was killed here
        kernel.change(rt.DELETE_NEIGHBOUR, removal)
        kernel.change(rt.NEW_NEIGHBOUR, entry, netlink.CREATE | netlink.EXCLUSIVE)
    try:
        yield
    finally:
        kernel.change(rt.DELETE_NEIGHBOUR, removal)


def unlearn(kernel: Netlink, segment: Segment) -> None:
    """Take the probes' source MAC out of a tunnel and a bridge that learn from traffic."""
    for table in (rt.NTF_SELF, rt.NTF_MASTER):
        with contextlib.suppress(OSError):
            kernel.change(rt.DELETE_NEIGHBOUR, _entry(segment.tunnel.name, packets.SOURCE_MAC, table))


def _entry(link: str, mac: bytes, flags: int, state: int = 0) -> bytes:
    header = rt.NEIGHBOUR.pack(rt.AF_BRIDGE, socket.if_nametoindex(link), state, flags, 0)
    return header + netlink.attribute(rt.NDA_LLADDR, mac)
