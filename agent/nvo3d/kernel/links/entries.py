"""The addresses, VLANs, static forwarding entries and static neighbours of one link."""

from __future__ import annotations

import errno
import struct
from collections.abc import Callable, Collection, Mapping

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.kernel import netlink
from nvo3d.kernel.corrections import Corrections
from nvo3d.kernel.ledger import Ledger
from nvo3d.kernel.netlink import Netlink, number, pack, u32
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan.links import FLOOD, Address, FdbEntry, Link, Vxlan

_ALREADY_GONE = (errno.ENOENT, errno.EADDRNOTAVAIL)
_NEW_VLAN, _GET_VLAN, _VLAN_ENTRY, _VLAN_INFO = 112, 114, 1, 1
_VLAN_MESSAGE = struct.Struct("=BxxxI")


class Entries:
    """Adds what a link lacks and removes what the agent once added. FRR and the host have entries here too."""

    def __init__(self, kernel: Netlink, ledger: Ledger, corrections: Corrections) -> None:
        self._kernel = kernel
        self._ledger = ledger
        self._corrections = corrections

    def addresses(
        self, link: Link, live: rt.KernelLink, wanted: Collection[Address], found: Collection[rt.KernelAddress]
    ) -> None:
        subject, added = f"link {link.name}", self._ledger.read(link.name, "address")
        by_prefix = {_spelling(address.prefix): address for address in wanted}
        hosts = {prefix.partition("/")[0] for prefix in by_prefix}
        kept, conflicting, unwanted = set(), [], []
        for address in found:
            mine = _is_manual(link, address) if live.ours else address.prefix in added
            match = by_prefix.get(address.prefix)
            if not mine or (match and _agrees(match, address)):
                kept.add(address.prefix)
            elif address.prefix.partition("/")[0] in hosts:
                conflicting.append(address.prefix)
            else:
                unwanted.append(address.prefix)

        def remove(prefixes: list[str]) -> None:
            for prefix in prefixes:
                body = _address_body(live.index, prefix, {})
                detail = f"has the unwanted address {prefix}"
                if not self._corrections.correct(subject, detail, link.origin, self._delete, rt.DELETE_ADDRESS, body):
                    kept.add(prefix)

        remove(conflicting)
        for prefix, wish in by_prefix.items():
            if prefix not in kept:
                detail = f"lacks address {prefix}"
                self._corrections.correct(subject, detail, wish.origin or link.origin, self._add_address, live, wish)
        remove(unwanted)  # last, so that a subnet which stays never loses its route
        if not self._corrections.auditing:
            for prefix in added.keys() - by_prefix.keys() - kept:
                self._ledger.strike(link.name, "address", prefix)

    def _add_address(self, live: rt.KernelLink, address: Address) -> None:
        if not live.ours:
            self._ledger.note(live.name, "address", _spelling(address.prefix))
        flags = 0 if address.connected_route else rt.IFA_F_NOPREFIXROUTE
        extra = {rt.IFA_FLAGS: u32(flags | (rt.IFA_F_NODAD if ":" in address.prefix else 0))}
        if address.metric:
            extra[rt.IFA_RT_PRIORITY] = u32(address.metric)
        body = _address_body(live.index, address.prefix, extra)
        self._kernel.change(rt.NEW_ADDRESS, body, netlink.CREATE | netlink.REPLACE)

    def own_vlan(self, link: Link, live: rt.KernelLink, vlan: int) -> None:
        """A bridge starts as an untagged member of its VLAN, but a VLAN link on it takes only tagged frames."""
        header, tagged = _VLAN_MESSAGE.pack(rt.AF_BRIDGE, live.index), netlink.u16(0) + netlink.u16(vlan)
        replies = self._kernel.dump(_GET_VLAN, header)
        entries = (netlink.unpack(reply, len(header)).get(_VLAN_ENTRY, b"") for reply in replies)
        if not any(netlink.unpack(entry).get(_VLAN_INFO) == tagged for entry in entries):
            request = _NEW_VLAN, header + pack({_VLAN_ENTRY | netlink.NESTED: pack({_VLAN_INFO: tagged})})
            detail = f"is not a tagged member of VLAN {vlan}"
            self._corrections.correct(f"link {link.name}", detail, link.origin, self._kernel.change, *request)

    def fdb(self, link: Link, live: rt.KernelLink) -> None:
        if not link.fdb and not self._ledger.read(link.name, "fdb"):
            return
        own_vni = link.kind.vni if isinstance(link.kind, Vxlan) else None
        wanted = {_fdb_key(entry, own_vni): entry.origin for entry in link.fdb}
        entries = (_static_fdb_entry(entry, live) for entry in rt.read_fdb(self._kernel, live.index))
        found = {_fdb_key(entry, own_vni) for entry in entries if entry}
        self._keyed(link, "fdb", "forwarding entry", wanted, found, lambda key: _fdb_request(key, live))

    def neighbours(self, link: Link, live: rt.KernelLink) -> None:
        if not link.neighbours and not self._ledger.read(link.name, "neighbour"):
            return
        wanted = {f"{_spelling(entry.address)} at {entry.mac}": entry.origin for entry in link.neighbours}
        entries = rt.read_neighbours(self._kernel, live.index)
        found = {f"{entry.address} at {entry.mac}" for entry in entries if entry.state & rt.NUD_PERMANENT}
        self._keyed(link, "neighbour", "neighbour", wanted, found, lambda key: _neighbour_request(key, live))

    def _keyed(
        self,
        link: Link,
        topic: str,
        noun: str,
        wanted: Mapping[str, Path | None],
        found: Collection[str],
        request: Callable[[str], tuple[bytes, int]],
    ) -> None:
        subject, correct = f"link {link.name}", self._corrections.correct

        def add(key: str) -> None:
            self._ledger.note(link.name, topic, key)
            self._kernel.change(rt.NEW_NEIGHBOUR, *request(key))

        for key in self._ledger.read(link.name, topic).keys() - wanted.keys():
            detail, body = f"has the unwanted {noun} {key}", request(key)[0]
            gone = key not in found or correct(subject, detail, link.origin, self._delete, rt.DELETE_NEIGHBOUR, body)
            if gone and not self._corrections.auditing:
                self._ledger.strike(link.name, topic, key)
        for key, origin in wanted.items():
            if key not in found:
                correct(subject, f"lacks {noun} {key}", origin or link.origin, add, key)

    def _delete(self, kind: int, body: bytes) -> None:
        try:
            self._kernel.change(kind, body)
        except OSError as error:
            if error.errno not in _ALREADY_GONE:
                raise


def _spelling(prefix: str) -> str:
    """An address, with or without a length, as it reads back from the kernel."""
    address, slash, length = prefix.partition("/")
    return netlink.ip_text(netlink.ip(address)) + slash + length


def _is_manual(link: Link, address: rt.KernelAddress) -> bool:
    random = link.random_link_local and address.prefix.startswith("fe80:") and not address.flags & rt.IFA_F_NODAD
    return bool(address.flags & rt.IFA_F_PERMANENT) and not random


def _agrees(wanted: Address, found: rt.KernelAddress) -> bool:
    return found.metric == (wanted.metric or 0) and wanted.connected_route != bool(found.flags & rt.IFA_F_NOPREFIXROUTE)


def _address_body(index: int, prefix: str, extra: Mapping[int, bytes]) -> bytes:
    address, _, length = prefix.partition("/")
    scope = 254 if address.startswith("127.") else 0  # the kernel insists on host scope there
    header = rt.ADDRESS.pack(rt.family_of(address), int(length), 0, scope, index)
    return header + pack({rt.IFA_LOCAL: netlink.ip(address), rt.IFA_ADDRESS: netlink.ip(address), **extra})


def _fdb_key(entry: FdbEntry, own_vni: int | None) -> str:
    if entry.peer is None:
        return f"{entry.mac} sticky yes" if entry.sticky else entry.mac
    vni = f" vni {entry.vni}" if entry.vni not in (None, own_vni) else ""
    return f"{entry.mac} peer {_spelling(entry.peer)}{vni}"


def _static_fdb_entry(entry: rt.KernelNeighbour, live: rt.KernelLink) -> FdbEntry | None:
    if not entry.state & (rt.NUD_PERMANENT | rt.NUD_NOARP) or rt.NDA_VLAN in entry.attributes:
        return None
    if entry.address:
        return FdbEntry(entry.mac, entry.address, number(entry.attributes.get(rt.NDA_VNI, b"")) or None)
    if rt.NDA_MASTER in entry.attributes and entry.index == live.index:
        return FdbEntry(entry.mac, sticky=bool(entry.flags & rt.NTF_STICKY))
    return None


def _fdb_request(key: str, live: rt.KernelLink) -> tuple[bytes, int]:
    mac, *words = key.split()
    options = dict(zip(words[::2], words[1::2], strict=True))
    attributes, how = {}, netlink.REPLACE
    if "peer" in options:
        state, flags = rt.NUD_PERMANENT | rt.NUD_NOARP, rt.NTF_SELF
        attributes[rt.NDA_DST] = netlink.ip(options["peer"])
        if "vni" in options:
            attributes[rt.NDA_VNI] = u32(int(options["vni"]))
        if mac == FLOOD or int(mac[:2], 16) & 1:  # these may have many peers
            how = netlink.APPEND
    elif live.kind == "bridge":
        state, flags = rt.NUD_PERMANENT, rt.NTF_SELF
    else:
        state, flags = rt.NUD_NOARP, rt.NTF_MASTER | (rt.NTF_STICKY if "sticky" in options else 0)
    return rt.forwarding_body(live.index, mac, state, flags, attributes), netlink.CREATE | how


def _neighbour_request(key: str, live: rt.KernelLink) -> tuple[bytes, int]:
    address, _, mac = key.split()
    body = rt.neighbour_body(live.index, address, rt.NUD_PERMANENT, 0, {rt.NDA_LLADDR: netlink.mac(mac)})
    return body, netlink.CREATE | netlink.REPLACE
