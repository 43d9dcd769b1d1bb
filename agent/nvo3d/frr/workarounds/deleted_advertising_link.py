"""Keeps zebra from freeing a link on which it sends router advertisements, as it does for each unnumbered session.

zebra leaves a deleted link in its timer wheel, and crashes in process_rtadv a second later. It frees no link that has
an `interface` block, so those links get one for good. While such a link is missing, Linux sends its advertisements by
any other link, so they are made to offer no router.
"""

from __future__ import annotations

import ipaddress
import socket
from collections.abc import Iterator
from pathlib import Path

from nvo3d.frr.apply.applier import Frr
from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.workarounds.interface import Change, Workaround
from nvo3d.kernel.netlink import Netlink
from nvo3d.plan import Plan
from nvo3d.plan.links import Port
from nvo3d.plan.routing import BgpNeighbour, RouterAdvertisement

_NO_ROUTER = "ipv6 nd ra-lifetime 0"


class DeletedAdvertisingLink(Workaround):
    releases = Releases(first=(10, 3), fixed=(10, 4))

    def __init__(self, frr: Frr, kernel: Netlink, state_dir: Path) -> None:
        super().__init__(frr, kernel, state_dir)
        self._sessions: set[str] = set()  # links on which bgpd asks for advertisements
        self._muted: set[str] = set()

    def before_apply(self, change: Change) -> None:
        self._sessions = set(_session_links(change.new))
        links = self._sessions | set(_replaceable(change))
        for name in sorted(links if change.restoring else links - self.frr.kept_links):
            self._configure(name, None)
            self.frr.kept_links.add(name)

    def tend(self, plan: Plan) -> None:
        for name in self._sessions | self._muted:
            missing = not _exists(name)
            if missing != (name in self._muted):
                self._configure(name, _NO_ROUTER if missing else f"no {_NO_ROUTER}")
                self._muted ^= {name}

    def _configure(self, link: str, line: str | None) -> None:
        with self.frr.session() as session:
            if line:
                session.vty("mgmtd").configure((f"interface {link}",), line)
            else:
                session.vty("mgmtd").configure((), f"interface {link}", opens=True)


def _session_links(plan: Plan) -> Iterator[str]:
    for one in plan.routing.items:
        if isinstance(one, BgpNeighbour) and one.unnumbered:
            yield one.peer
        elif isinstance(one, BgpNeighbour) and one.extended_next_hop and ":" in one.peer:
            peer = ipaddress.ip_address(one.peer)
            for link in plan.links.values():
                if any(peer in ipaddress.ip_network(own.prefix, strict=False) for own in link.addresses):
                    yield link.name


def _replaceable(change: Change) -> Iterator[str]:
    """Links with configured advertisements that can be deleted before those are switched off."""
    for one in change.new.routing.items:
        link = change.new.links.get(one.link) if isinstance(one, RouterAdvertisement) else None
        if link and (isinstance(link.kind, Port) or change.old.links.get(link.name, link).kind != link.kind):
            yield link.name


def _exists(link: str) -> bool:
    try:
        return socket.if_nametoindex(link) > 0
    except OSError:
        return False
