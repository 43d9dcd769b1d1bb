"""The kernel's live state, for the models to report."""

from __future__ import annotations

import os
import struct
import time
from collections.abc import Callable, Mapping
from functools import cached_property

from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink, number
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.kernel.netlink.route_lookup import look_up
from nvo3d.plan.live import LinkCounters, LiveFdbEntry, LiveLink, LiveNeighbour, Statistics
from nvo3d.plan.traffic import PeerCounter, VniCounter

_TICKS = os.sysconf("SC_CLK_TCK")


def is_reachable(kernel: Netlink, address: str) -> bool:
    try:
        look_up(kernel, netlink.ip(address))
    except OSError:
        return False
    return True


class TunnelClock:
    """Since when each peer has had a route. Linux keeps no such time, so the agent watches for it."""

    def __init__(self, kernel: Netlink) -> None:
        self._kernel = kernel
        self._since: dict[str, float] = {}
        self._down: set[str] = set()

    def watch(self, static_peers: frozenset[str]) -> None:
        now = time.monotonic()
        down = {peer for peer in static_peers | self._since.keys() if not is_reachable(self._kernel, peer)}
        recovered = dict.fromkeys((self._down & static_peers) - down, now)
        self._since = {peer: since for peer, since in (self._since | recovered).items() if peer not in down}
        self._down = down & static_peers

    def age(self, peer: str, known_for: Callable[[], int]) -> int:
        """`known_for` dates a peer that has had a route whenever the agent looked."""
        if not is_reachable(self._kernel, peer):
            return 0
        if peer not in self._since:
            self._since[peer] = time.monotonic() - (0 if peer in self._down else known_for())
        return int(time.monotonic() - self._since[peer])


class Reading:
    """A LiveKernel."""

    def __init__(
        self,
        kernel: Netlink,
        clock: TunnelClock,
        statistics: Callable[[], Mapping[VniCounter | PeerCounter, Statistics]],
    ) -> None:
        self._kernel = kernel
        self._clock = clock
        self._read_statistics = statistics

    def links(self) -> Mapping[str, LiveLink]:
        return self._links

    def fdb(self) -> tuple[LiveFdbEntry, ...]:
        return self._fdb

    def peers(self) -> Mapping[tuple[str, str], int | None]:
        found: dict[tuple[str, str], int | None] = {}
        for index, address, vni in rt.read_peers(self._kernel):
            if name := self._name(index):
                found.setdefault((name, address), vni or None)
        return found

    def neighbours(self) -> tuple[LiveNeighbour, ...]:
        return self._neighbours

    def statistics(self) -> Mapping[VniCounter | PeerCounter, Statistics]:
        return self._statistics

    def reachable(self, address: str) -> bool:
        return is_reachable(self._kernel, address)

    def tunnel_age(self, source: str, peer: str) -> int:
        return self._clock.age(peer, lambda: self._entry_ages.get(peer, 0))

    @cached_property
    def _entry_ages(self) -> dict[str | None, int]:
        """The age of each peer's oldest forwarding entry."""
        return {entry.peer: entry.age for entry in sorted(self._fdb, key=lambda entry: entry.age)}

    @cached_property
    def _statistics(self) -> Mapping[VniCounter | PeerCounter, Statistics]:
        return self._read_statistics()

    @cached_property
    def _by_index(self) -> dict[int, rt.KernelLink]:
        return {link.index: link for link in map(rt.KernelLink, rt.link_messages(self._kernel, statistics=True))}

    def _name(self, index: int) -> str | None:
        return self._by_index[index].name if index in self._by_index else None

    @cached_property
    def _links(self) -> dict[str, LiveLink]:
        addresses: dict[int, list[str]] = {}
        for address in rt.read_addresses(self._kernel):
            addresses.setdefault(address.index, []).append(address.prefix)
        return {
            link.name: LiveLink(
                link.name,
                link.index,
                link.kind,
                admin_up=link.up,
                oper_up=bool(link.flags & rt.IFF_RUNNING) and bool(link.flags & rt.IFF_LOWER_UP),
                mtu=link.mtu,
                mac=link.mac,
                master=self._name(link.master),
                addresses=tuple(addresses.get(link.index, ())),
                carrier_changes=number(link.attributes.get(rt.IFLA_CARRIER_CHANGES, b"")),
                counters=LinkCounters(*struct.unpack_from("=9Q", link.attributes.get(rt.IFLA_STATS64, bytes(72)))),
            )
            for link in self._by_index.values()
        }

    @cached_property
    def _fdb(self) -> tuple[LiveFdbEntry, ...]:
        entries = []
        filtering = {link.name for link in self._by_index.values() if link.filters_vlans}
        for entry in rt.read_fdb(self._kernel):
            name, bridge = self._name(entry.index), self._name(number(entry.attributes.get(rt.NDA_MASTER, b"")))
            if name and (bridge or entry.address) and (rt.NDA_VLAN in entry.attributes) == (bridge in filtering):
                updated = struct.unpack("=4I", entry.attributes.get(rt.NDA_CACHEINFO, bytes(16)))[2]
                # FRR has the kernel report on the MACs that it installs for a segment's other VTEPs.
                external = bool(entry.flags & rt.NTF_EXT_LEARNED) or rt.NDA_FDB_EXT_ATTRS in entry.attributes
                entries.append(
                    LiveFdbEntry(
                        entry.mac,
                        name,
                        bridge,
                        entry.address,
                        number(entry.attributes.get(rt.NDA_VNI, b"")) or None,
                        static=bool(entry.state & (rt.NUD_NOARP | rt.NUD_PERMANENT)) and not external,
                        local=bool(bridge and entry.state & rt.NUD_PERMANENT),
                        external=external,
                        age=updated // _TICKS,
                    )
                )
        return tuple(entries)

    @cached_property
    def _neighbours(self) -> tuple[LiveNeighbour, ...]:
        return tuple(
            LiveNeighbour(
                entry.address,
                entry.mac,
                name,
                static=bool(entry.state & rt.NUD_PERMANENT),
                external=bool(entry.flags & rt.NTF_EXT_LEARNED),
            )
            for entry in rt.read_neighbours(self._kernel)
            if entry.address and (name := self._name(entry.index))
            if entry.state != rt.NUD_NOARP or entry.flags & rt.NTF_EXT_LEARNED  # not those of multicast groups
        )
