"""Tells hosts that their gateway has another MAC. They would otherwise send to the old one until it ages out."""

from __future__ import annotations

import contextlib
import socket
from collections.abc import Collection, Iterable, Iterator

from nvo3d.kernel.hosts import frames
from nvo3d.kernel.links.layout import Layout
from nvo3d.plan import Plan
from nvo3d.plan.links import Link, Vxlan
from nvo3d.plan.routing import L2Vni

_TIMES = 3  # nothing acknowledges an announcement


class GatewayAnnouncer:
    def __init__(self) -> None:
        self._due: dict[str, tuple[int, list[tuple[str, bytes]]]] = {}  # by gateway: how often still, and what where

    def follow(self, before: Layout, layout: Layout, plan: Plan, settled: Iterable[Link]) -> None:
        changed = [(link, link.mac, old) for link in settled if link.mac and (old := _former_mac(before, link))]
        if not changed:
            return
        central = {one.vni for one in plan.routing.items if isinstance(one, L2Vni) and one.advertise_gateway}
        for link, mac, old in changed:
            # Hosts that learnt their router from advertisements know it by its former link-local address.
            held = (*layout.addresses(link, mac, ipv6=True), *layout.addresses(link, old, ipv6=True))
            said = [frames.of_router(one.prefix.partition("/")[0], mac) for one in dict.fromkeys(held)]
            exits = (link.name, *_tunnels(layout, link, central))
            self._due[link.name] = _TIMES, [(by, frame) for by in exits for frame in said]
        self.repeat()

    def repeat(self) -> None:
        if not self._due:
            return
        with socket.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK, 0) as sender:
            for _, announcements in self._due.values():
                for link, frame in announcements:
                    with contextlib.suppress(OSError):  # the link is down
                        sender.sendto(frame, (link, 0))
        self._due = {name: (times - 1, said) for name, (times, said) in self._due.items() if times > 1}


def _former_mac(before: Layout, link: Link) -> str | None:
    old = before.links.get(link.name)
    return old.mac if old and old.mac != link.mac and link.addresses else None


def _tunnels(layout: Layout, gateway: Link, central: Collection[int]) -> Iterator[str]:
    """A central gateway's hosts are behind other VTEPs, and suppression would keep the announcements from them."""
    for port in layout.members(gateway.lower or gateway.name):
        if isinstance(port.kind, Vxlan) and port.bridge_port.neigh_suppress and port.kind.vni in central:
            yield port.name
