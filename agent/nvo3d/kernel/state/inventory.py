"""The host's own links, as they are without the agent's work."""

from __future__ import annotations

import contextlib
import errno
import socket
from collections.abc import Mapping

from nvo3d.kernel import netlink
from nvo3d.kernel.ledger import Ledger
from nvo3d.kernel.netlink import Monitor, Netlink, if_link
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan.host import HostFacts, HostPort

_LINKS_AND_ADDRESSES = 0x1 | 0x10 | 0x100
_MRT_TABLE, _RT_TABLE_DEFAULT = 209, 253
_MASTER_KIND = 4


class Inventory:
    """Host facts, read again only when the kernel announces a change to a link that is not the agent's."""

    def __init__(self, name: str, kernel: Netlink, ledger: Ledger) -> None:
        self._name = name
        self._kernel = kernel
        self._ledger = ledger
        self._monitor = Monitor(_LINKS_AND_ADDRESSES)
        self._facts: HostFacts | None = None
        self.indexes: dict[str, int] = {}

    def close(self) -> None:
        self._monitor.close()

    def facts(self) -> HostFacts:
        heard = self._monitor.drain()
        if self._facts is None or heard is None or any(self._concerns_host(*event) for event in heard):
            self._facts = None  # stays so if the reading fails
            self._facts = self._read()
        return self._facts

    def _concerns_host(self, kind: int, body: bytes) -> bool:
        if kind in (rt.NEW_LINK, rt.DELETE_LINK):
            return body[0] != rt.AF_BRIDGE and not rt.surely_ours(body) and not rt.KernelLink(body).ours
        return rt.ADDRESS.unpack_from(body)[4] in self.indexes.values()

    def _read(self) -> HostFacts:
        unmarked = (rt.KernelLink(body) for body in rt.link_messages(self._kernel) if not rt.surely_ours(body))
        links = {link.index: link for link in unmarked if not link.ours}
        addresses: dict[int, list[str]] = {index: [] for index in links}
        for address in rt.read_addresses(self._kernel):
            link = links.get(address.index)
            added = self._ledger.read(link.name, "address") if link else {}
            if link and address.prefix not in added and not address.prefix.startswith("fe80:"):
                addresses[link.index].append(address.prefix)
        ports = {}
        for link in links.values():
            original = self._ledger.read(link.name, "setting")
            master = links[link.master].name if link.master in links else None
            mtu, mac = original.get("MTU", link.mtu), original.get("MAC", link.mac)
            ports[link.name] = HostPort(link.name, mtu, mac, link.kind, master, tuple(sorted(addresses[link.index])))
        vrfs = [netlink.unpack(link.info[rt.INFO_DATA]) for link in links.values() if link.kind == "vrf"]
        self.indexes = {link.name: link.index for link in links.values()}
        tables = frozenset(netlink.number(data[if_link.VRF_TABLE]) for data in vrfs)
        return HostFacts(self._name, ports, tables, _has_vrf_multicast(), self._guests(links))

    def _guests(self, links: Mapping[int, rt.KernelLink]) -> dict[str, str]:
        """The agent changes the sysctls of each port that it bridges, so those without a record are someone else's."""
        found = {}
        for link in links.values():
            in_ours = link.master and link.master not in links and link.info.get(_MASTER_KIND) == b"bridge\0"
            if in_ours and not self._ledger.read(link.name, "sysctl"):
                with contextlib.suppress(OSError):  # the bridge has just gone
                    found[link.name] = socket.if_indextoname(link.master)
        return found


def _has_vrf_multicast() -> bool:
    """Select the table that every multicast socket has anyway, which only such a kernel can do."""
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_IGMP) as probe:
            probe.setsockopt(socket.IPPROTO_IP, _MRT_TABLE, _RT_TABLE_DEFAULT)
    except OSError as error:
        return error.errno != errno.ENOPROTOOPT
    return True
