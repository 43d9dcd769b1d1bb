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
import time
from collections.abc import Collection

from nvo3d.frr.vty import Vty
from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink
from nvo3d.kernel.netlink import rtnetlink as rt

_PATIENCE = 5  # seconds; bgpd looks for the address every second or two
_IPV6_FREEBIND = 78
_NO_ROUTER = struct.pack("!B15x", 134)


def recall_addresses(bgpd: Vty, neighbours: Collection[tuple[str, str]]) -> None:
    """`neighbours` are pairs of VRF and link."""
    if not neighbours or not re.search(r"FRRouting 8\.", bgpd.show("show version").text):
        return

    def is_lost(vrf: str, link: str) -> bool:
        return f"BGP neighbor on {link}: (unspec)" in bgpd.show(f"show bgp vrf {vrf} neighbors {link}").text

    reminded = []
    for vrf, link in neighbours:
        if is_lost(vrf, link):
            entries = bgpd.show("show bgp nexthop" if vrf == "default" else f"show bgp vrf {vrf} nexthop").text
            if entry := re.search(rf"^ (fe80:\S+) .*, peer {re.escape(link)}$", entries, re.MULTILINE):
                with contextlib.suppress(OSError):  # a link that is shut down or gone cannot be reached
                    if _advertise(link, entry[1]):
                        reminded.append((vrf, link))
    deadline = time.monotonic() + _PATIENCE
    while (reminded := [one for one in reminded if is_lost(*one)]) and time.monotonic() < deadline:
        time.sleep(0.05)


def _advertise(link: str, source: str) -> bool:
    index = socket.if_nametoindex(link)
    with contextlib.closing(Netlink()) as kernel:
        own = [one.prefix.partition("/")[0] for one in rt.read_addresses(kernel, index)]
    if (target := next((address for address in own if address.startswith("fe80:")), None)) is None:
        return False
    with socket.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6) as raw:
        raw.setsockopt(socket.IPPROTO_IPV6, _IPV6_FREEBIND, 1)
        raw.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS, 255)
        origin = socket.IPPROTO_IPV6, socket.IPV6_PKTINFO, netlink.ip(source) + netlink.u32(index)
        raw.sendmsg([_NO_ROUTER], [origin], 0, (target, 0, 0, index))
    return True
