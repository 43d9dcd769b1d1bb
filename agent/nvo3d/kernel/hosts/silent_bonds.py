"""Finds the bonds with LACP fallback whose server has its link up and speaks no LACP, as in a network boot."""

from __future__ import annotations

import time

from nvo3d.kernel import netlink
from nvo3d.kernel.links.layout import Layout
from nvo3d.kernel.netlink import Netlink
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan.links import Bond, Link

_AGGREGATOR, _PARTNER_MAC = 23, 5
_PATIENCE = 3.0  # seconds: three of the PDUs that a partner is asked to send


def _falls_back(link: Link) -> bool:
    return isinstance(link.kind, Bond) and link.kind.fallback


class SilentBonds:
    def __init__(self, kernel: Netlink) -> None:
        self._kernel = kernel
        self._since: dict[str, float] = {}
        self.names: frozenset[str] = frozenset()

    def look(self, layout: Layout) -> bool:
        """Returns whether `names` has changed. A bond without carrier stays as it was."""
        now, before, since = time.monotonic(), self.names, {}
        for link in layout.where(_falls_back):
            live = rt.read_link(self._kernel, link.name)
            if live and (link.name in before or live.flags & rt.IFF_LOWER_UP) and not _has_partner(live):
                since[link.name] = self._since.get(link.name, now)
        self._since = since
        self.names = frozenset(name for name, start in since.items() if now - start >= _PATIENCE)
        return self.names != before


def _has_partner(bond: rt.KernelLink) -> bool:
    aggregator = netlink.unpack(bond.info.get(rt.INFO_DATA, b"")).get(_AGGREGATOR, b"")
    return any(netlink.unpack(aggregator).get(_PARTNER_MAC, b""))
