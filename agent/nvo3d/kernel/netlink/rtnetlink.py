"""The kernel's links, addresses, neighbours and routes: the layouts and numbers of linux/rtnetlink.h and if_link.h."""

from __future__ import annotations

import errno
import socket
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import NESTED, Netlink, number, pack, u32, unpack

NEW_LINK, DELETE_LINK, GET_LINK = 16, 17, 18
NEW_ADDRESS, DELETE_ADDRESS, GET_ADDRESS = 20, 21, 22
NEW_ROUTE, DELETE_ROUTE, GET_ROUTE = 24, 25, 26
NEW_NEIGHBOUR, DELETE_NEIGHBOUR, GET_NEIGHBOUR = 28, 29, 30
GET_NEXT_HOP = 106

IFLA_ADDRESS, IFLA_IFNAME, IFLA_MTU, IFLA_LINK, IFLA_MASTER, IFLA_LINKINFO = 1, 3, 4, 5, 10, 18
IFLA_IFALIAS, IFLA_STATS64, IFLA_GROUP, IFLA_EXT_MASK, IFLA_CARRIER_CHANGES = 20, 23, 27, 29, 35
BRIDGE_VLAN_FILTERING = 7
INFO_KIND, INFO_DATA, INFO_SLAVE_DATA = 1, 2, 5
IFF_UP, IFF_RUNNING, IFF_LOWER_UP = 0x1, 0x40, 0x10000
IFA_ADDRESS, IFA_LOCAL, IFA_FLAGS, IFA_RT_PRIORITY = 1, 2, 8, 9
IFA_F_NODAD, IFA_F_PERMANENT, IFA_F_NOPREFIXROUTE = 0x2, 0x80, 0x200
NDA_DST, NDA_LLADDR, NDA_CACHEINFO, NDA_VLAN, NDA_VNI, NDA_IFINDEX, NDA_MASTER = 1, 2, 3, 5, 7, 8, 9
NDA_PROTOCOL, NDA_NH_ID, NDA_FDB_EXT_ATTRS = 12, 13, 14
NTF_SELF, NTF_MASTER, NTF_EXT_LEARNED, NTF_STICKY = 0x2, 0x4, 0x10, 0x40
NUD_REACHABLE, NUD_NOARP, NUD_PERMANENT = 0x2, 0x40, 0x80
NHA_ID, NHA_OIF, NHA_GATEWAY, NHA_FDB = 1, 5, 6, 11
RTA_DST, RTA_OIF, RTA_GATEWAY, RTA_PRIORITY, RTA_MULTIPATH, RTA_TABLE, RTA_VIA = 1, 4, 5, 6, 9, 15, 18
RTA_SRC, RTA_IIF = 2, 3
RTPROT_ZEBRA = 11
RTN_UNICAST, RTN_UNREACHABLE = 1, 7
AF_BRIDGE = 7

# The link group is the agent's mark of ownership: the kernel sets it as it creates the link, so no crash can come
# between the two. Links move to the second group to be deleted together, which is several times quicker.
OWN_GROUP = 0x6E766F33
DOOMED_GROUP = OWN_GROUP + 1
OWN_PROTOCOL = 110  # marks routes and rules; FRR uses 186 to 198

LINK = struct.Struct("=BxHiII")
ADDRESS = struct.Struct("=BBBBi")
NEIGHBOUR = struct.Struct("=BxxxiHBB")
ROUTE = struct.Struct("=BBBBBBBBI")
_NEXT_HOP = bytes(8)

_NO_STATISTICS = netlink.attribute(IFLA_EXT_MASK, u32(1 << 3))
_OWN_MARK = netlink.attribute(IFLA_GROUP, u32(OWN_GROUP))


class KernelLink:
    """A link as the kernel reported it."""

    __slots__ = ("attributes", "flags", "index", "info", "kind", "master", "mtu", "name", "ours")

    def __init__(self, message: bytes) -> None:
        _, _, self.index, self.flags, _ = LINK.unpack_from(message)
        self.attributes = found = unpack(message, LINK.size)
        self.info = unpack(found.get(IFLA_LINKINFO, b""))
        self.name = netlink.text(found[IFLA_IFNAME])
        self.kind = netlink.text(self.info.get(INFO_KIND, b""))
        self.mtu = number(found[IFLA_MTU])
        self.master = number(found.get(IFLA_MASTER, b""))
        self.ours = number(found[IFLA_GROUP]) in (OWN_GROUP, DOOMED_GROUP)

    @property
    def up(self) -> bool:
        return bool(self.flags & IFF_UP)

    @property
    def mac(self) -> str | None:
        address = self.attributes.get(IFLA_ADDRESS, b"")
        return address.hex(":") if len(address) == 6 else None

    @property
    def alias(self) -> str:
        return netlink.text(self.attributes.get(IFLA_IFALIAS, b""))

    @property
    def filters_vlans(self) -> bool:
        return self.kind == "bridge" and bool(number(unpack(self.info[INFO_DATA]).get(BRIDGE_VLAN_FILTERING, b"")))

    @property
    def doomed(self) -> bool:
        return number(self.attributes[IFLA_GROUP]) == DOOMED_GROUP


@dataclass(frozen=True, slots=True)
class KernelAddress:
    index: int
    prefix: str
    flags: int
    metric: int


@dataclass(frozen=True, slots=True)
class KernelNeighbour:
    """An ARP, ND or forwarding entry."""

    index: int
    state: int
    flags: int
    mac: str
    address: str | None
    attributes: Mapping[int, bytes]


def surely_ours(link_message: bytes) -> bool:
    """A test for ownership that saves parsing the message."""
    return _OWN_MARK in link_message


def link_body(index: int, attributes: Mapping[int, bytes], up: bool | None = None) -> bytes:
    return LINK.pack(0, 0, index, IFF_UP if up else 0, 0 if up is None else IFF_UP) + pack(attributes)


def link_info(kind: str, data: Mapping[int, bytes]) -> dict[int, bytes]:
    info = {INFO_KIND: netlink.string(kind)}
    if data:
        info[INFO_DATA | NESTED] = pack(data)
    return {IFLA_LINKINFO | NESTED: pack(info)}


def forwarding_body(index: int, mac: str, state: int, flags: int, more: Mapping[int, bytes]) -> bytes:
    """A request about an entry of a bridge's or a tunnel's forwarding table."""
    return NEIGHBOUR.pack(AF_BRIDGE, index, state, flags, 0) + pack({NDA_LLADDR: netlink.mac(mac), **more})


def neighbour_body(index: int, address: str, state: int, flags: int, more: Mapping[int, bytes]) -> bytes:
    """A request about an ARP or ND entry."""
    return NEIGHBOUR.pack(family_of(address), index, state, flags, 0) + pack({NDA_DST: netlink.ip(address), **more})


def link_messages(kernel: Netlink, *, statistics: bool = False) -> list[bytes]:
    return kernel.dump(GET_LINK, link_body(0, {}) + (b"" if statistics else _NO_STATISTICS))


def read_link(kernel: Netlink, name: str) -> KernelLink | None:
    try:
        return KernelLink(kernel.get(GET_LINK, link_body(0, {IFLA_IFNAME: netlink.string(name)}) + _NO_STATISTICS))
    except OSError as error:
        if error.errno != errno.ENODEV:
            raise
        return None


def read_addresses(kernel: Netlink, index: int = 0) -> list[KernelAddress]:
    """The IP addresses of one link, or of all."""
    addresses = []
    for message in kernel.dump(GET_ADDRESS, ADDRESS.pack(0, 0, 0, 0, index)):
        family, length, flags, _, holder = ADDRESS.unpack_from(message)
        if family in (socket.AF_INET, socket.AF_INET6):
            found = unpack(message, ADDRESS.size)
            prefix = f"{netlink.ip_text(found.get(IFA_LOCAL) or found[IFA_ADDRESS])}/{length}"
            flags |= number(found.get(IFA_FLAGS, b""))
            addresses.append(KernelAddress(holder, prefix, flags, number(found.get(IFA_RT_PRIORITY, b""))))
    return addresses


def read_fdb(kernel: Netlink, index: int = 0, *, flood: bool = True) -> list[KernelNeighbour]:
    """The forwarding entries of one link, or of all. A full mesh has a `flood` entry for each VNI and VTEP."""
    replies = kernel.dump(GET_NEIGHBOUR, NEIGHBOUR.pack(AF_BRIDGE, index, 0, 0, 0))
    flooding = netlink.attribute(NDA_LLADDR, bytes(6))
    return parse_neighbours([one for one in replies if flood or not one.startswith(flooding, NEIGHBOUR.size)])


def read_peers(kernel: Netlink) -> Iterator[tuple[int, str, int]]:
    """The link, VTEP and VNI of each forwarding entry of a tunnel. The VNI is 0 where it is the link's own."""
    spelt = cache(netlink.ip_text)
    for message in kernel.dump(GET_NEIGHBOUR, NEIGHBOUR.pack(AF_BRIDGE, 0, 0, 0, 0)):
        found = unpack(message, NEIGHBOUR.size)
        if len(address := found.get(NDA_DST, b"")) in (4, 16):
            yield NEIGHBOUR.unpack_from(message)[1], spelt(address), number(found[NDA_VNI]) if NDA_VNI in found else 0


def read_neighbours(kernel: Netlink, index: int = 0) -> list[KernelNeighbour]:
    """The resolved ARP and ND entries of one link, or of all."""
    request = NEIGHBOUR.pack(0, 0, 0, 0, 0) + (netlink.attribute(NDA_IFINDEX, u32(index)) if index else b"")
    return parse_neighbours(kernel.dump(GET_NEIGHBOUR, request))


def parse_neighbours(replies: list[bytes]) -> list[KernelNeighbour]:
    entries = []
    for message in replies:
        _, index, state, flags, _ = NEIGHBOUR.unpack_from(message)
        found = unpack(message, NEIGHBOUR.size)
        if len(found.get(NDA_LLADDR, b"")) == 6:
            address = netlink.ip_text(found[NDA_DST]) if len(found.get(NDA_DST, b"")) in (4, 16) else None
            entries.append(KernelNeighbour(index, state, flags, found[NDA_LLADDR].hex(":"), address, found))
    return entries


def read_next_hops(kernel: Netlink, selection: Mapping[int, bytes]) -> list[dict[int, bytes]]:
    """The attributes of the nexthop objects that match. A kernel from before such objects refuses."""
    return [unpack(reply, len(_NEXT_HOP)) for reply in kernel.dump(GET_NEXT_HOP, _NEXT_HOP + pack(selection))]


def family_of(address: str) -> int:
    return socket.AF_INET6 if ":" in address else socket.AF_INET


class Observed:
    """The links and addresses that one pass has read. Reading one link costs the same however many there are."""

    def __init__(self, kernel: Netlink, *, everything: bool) -> None:
        self._kernel = kernel
        self._links: dict[str, KernelLink | None] = {}
        self._addresses: dict[str, list[KernelAddress]] = {}
        if everything:
            links = {link.index: link for link in map(KernelLink, link_messages(kernel))}
            self._links = {link.name: link for link in links.values()}
            self._addresses = {name: [] for name in self._links}
            for address in read_addresses(kernel):
                if address.index in links:
                    self._addresses[links[address.index].name].append(address)

    def ours(self) -> list[str]:
        return [name for name, link in self._links.items() if link and link.ours]

    def link(self, name: str) -> KernelLink | None:
        if name not in self._links:
            self._links[name] = read_link(self._kernel, name)
        return self._links[name]

    def index(self, name: str | None) -> int:
        link = self.link(name) if name else None
        return link.index if link else 0

    def addresses(self, link: KernelLink) -> list[KernelAddress]:
        if link.name not in self._addresses:
            self._addresses[link.name] = read_addresses(self._kernel, link.index)
        return self._addresses[link.name]

    def forget(self, name: str) -> None:
        """Read this link again when it is next asked for."""
        self._links.pop(name, None)
        self._addresses.pop(name, None)

    def forget_all(self) -> None:
        self._links.clear()
        self._addresses.clear()
