"""Makes it safe to remove an unnumbered neighbour whose link has failed.

bgpd 8 forgets such a neighbour's address, and cannot then find the next-hop entry that points to it. The entry outlives
the neighbour, and the link's next event crashes bgpd. A router advertisement from that address, which never leaves this
host, lets bgpd find the entry again.
"""

from __future__ import annotations

import contextlib
import re
import socket
import struct
from collections.abc import Collection

from nvo3d.frr.changes import vrf_of
from nvo3d.frr.lines import parse, unnumbered_link
from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.vty import Vty
from nvo3d.frr.workarounds.interface import Change, Workaround
from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan import Plan
from nvo3d.plan.routing import Bgp, BgpNeighbour
from nvo3d.timing import wait_until

_PATIENCE = 5  # seconds; bgpd looks for the address every second or two
_IPV6_FREEBIND = 78
_ROUTER_ADVERTISEMENT = 134
_NO_ROUTER = struct.pack("!B15x", _ROUTER_ADVERTISEMENT)


class DeadLinkNeighbours(Workaround):
    releases = Releases(fixed=(9, 0))

    def before_withdraw(self, change: Change) -> None:
        wanted = _sessions(change.new)
        if not change.restoring and _sessions(change.old) <= wanted:
            return
        with self.frr.session() as session:
            running = [(line, unnumbered_link(line)) for line in parse(session.text("bgpd"), ())]
            leaving = [
                (vrf_of(line), link)
                for line, link in running
                if link and (vrf_of(line), line.top.split()[2], link) not in wanted
            ]
            _recall_addresses(self.kernel, session.vty("bgpd"), leaving)


def _sessions(plan: Plan) -> set[tuple[str, str, str]]:
    """The VRF, our AS and the link of each."""
    numbers = {one.vrf: one.asn for one in plan.routing.items if isinstance(one, Bgp)}
    return {
        (one.vrf or "default", str(numbers.get(one.vrf, numbers.get(None))), one.peer)
        for one in plan.routing.items
        if isinstance(one, BgpNeighbour) and one.unnumbered
    }


def _recall_addresses(kernel: Netlink, bgpd: Vty, neighbours: Collection[tuple[str, str]]) -> None:
    """`neighbours` are pairs of VRF and link."""

    def is_lost(vrf: str, link: str) -> bool:
        return f"BGP neighbor on {link}: (unspec)" in bgpd.show(f"show bgp vrf {vrf} neighbors {link}").text

    reminded = []
    for vrf, link in neighbours:
        if is_lost(vrf, link):
            entries = bgpd.show("show bgp nexthop" if vrf == "default" else f"show bgp vrf {vrf} nexthop").text
            if entry := re.search(rf"^ (fe80:\S+) .*, peer {re.escape(link)}$", entries, re.MULTILINE):
                with contextlib.suppress(OSError):  # a link that is shut down or gone cannot be reached
                    if _advertise(kernel, link, entry[1]):
                        reminded.append((vrf, link))
    wait_until(lambda: not any(is_lost(*one) for one in reminded), "bgpd to recall a neighbour's address", _PATIENCE)


def _advertise(kernel: Netlink, link: str, source: str) -> bool:
    index = socket.if_nametoindex(link)
    own = [one.prefix.partition("/")[0] for one in rt.read_addresses(kernel, index)]
    if (target := next((address for address in own if address.startswith("fe80:")), None)) is None:
        return False
    with socket.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6) as raw:
        raw.setsockopt(socket.IPPROTO_IPV6, _IPV6_FREEBIND, 1)
        raw.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS, 255)
        origin = socket.IPPROTO_IPV6, socket.IPV6_PKTINFO, netlink.ip(source) + netlink.u32(index)
        raw.sendmsg([_NO_ROUTER], [origin], 0, (target, 0, 0, index))
    return True
