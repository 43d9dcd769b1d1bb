"""How each kind of link is described to the kernel. Attribute numbers are those of linux/if_link.h."""

from __future__ import annotations

import errno
from collections.abc import Callable
from dataclasses import dataclass, field

from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink, be16, be32, ip, u8, u16, u32
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan.links import BRIDGE_TAG, Bond, Bridge, BridgePort, Geneve, Kind, Macvlan, Nvgre, Veth, Vlan, Vrf, Vxlan

_MACVLAN_SET_SOURCES = {3: u32(3)}
_MACVLAN_SOURCE, _MACVLAN_SOURCES = 4, 5
_VLAN_PROTOCOL, _DEFAULT_PVID = 8, 39
_TAGS = {"802.1q": be16(0x8100), "802.1ad": be16(0x88A8)}
_GRE_KEY = be16(0x2000)


@dataclass(frozen=True, slots=True)
class Shape:
    """A kind in the kernel's terms. An empty value in `fixed` means that the attribute must be absent."""

    kind: str
    fixed: dict[int, bytes] = field(default_factory=dict)  # to change these, the link is made again
    tunable: dict[int, bytes] = field(default_factory=dict)
    initial: dict[int, bytes] = field(default_factory=dict)  # these do not read back as they were written

    def creation(self) -> dict[int, bytes]:
        present = {key: value for key, value in self.fixed.items() if value}
        return rt.link_info(self.kind, present | self.tuning() | self.initial)

    def tuning(self) -> dict[int, bytes]:
        return self.tunable | _MACVLAN_SET_SOURCES if self.kind == "macvlan" and self.tunable else self.tunable

    def fits(self, link: rt.KernelLink) -> bool:
        if link.kind != self.kind:
            return False
        data = _data(link) if self.fixed else {}
        return all(data.get(key, b"") == value for key, value in self.fixed.items())

    def is_tuned(self, link: rt.KernelLink) -> bool:
        data = _data(link) if self.tunable else {}
        # A kernel that does not know an attribute leaves it out, and behaves as if it were zero.
        return all(data.get(key, bytes(len(value))) == value for key, value in self.tunable.items())


def _data(link: rt.KernelLink) -> dict[int, bytes]:
    data = netlink.unpack(link.info.get(rt.INFO_DATA, b""))
    if link.kind == "bridge" and data.get(rt.BRIDGE_VLAN_FILTERING) == u8(0):
        del data[rt.BRIDGE_VLAN_FILTERING]  # as on a kernel without bridge VLANs
    if link.kind == "macvlan":
        listed = data.get(_MACVLAN_SOURCES, b"")
        data[_MACVLAN_SOURCES] = b"".join(sorted(listed[at : at + 12] for at in range(0, len(listed), 12)))
    return data


class Kinds:
    """The kinds of link that this kernel can make."""

    def __init__(self, kernel: Netlink) -> None:
        self._kernel = kernel
        self._supported: set[str] = set()

    def supports(self, kind: str) -> bool:
        """Ask for a link with an impossible name: the kernel loads the driver, and then says what it objects to."""
        if kind not in self._supported:
            request = rt.link_body(0, {rt.IFLA_IFNAME: netlink.string("/"), **rt.link_info(kind, {})})
            try:
                self._kernel.change(rt.NEW_LINK, request, netlink.CREATE | netlink.EXCLUSIVE)
            except OSError as error:
                if error.errno == errno.EOPNOTSUPP:
                    return False
                if error.errno == errno.EPERM:
                    raise
            self._supported.add(kind)
        return True

    def shape(self, kind: Kind, index_of: Callable[[str | None], int]) -> Shape:
        match kind:
            case Bridge():
                return _bridge(kind)
            case Vxlan():
                return _vxlan(kind, index_of(kind.device))
            case Geneve():
                return _geneve(kind)
            case Nvgre():  # flags and key in each direction, local, remote, TTL
                key = be32(kind.vni << 8)
                fixed = {2: _GRE_KEY, 3: _GRE_KEY, 4: key, 5: key, 6: ip(kind.local), 7: ip(kind.remote)}
                fixed[8] = u8(kind.ttl)
                if ":" in kind.remote:  # with no encapsulation-limit header before GRE, which peers do not expect
                    return Shape("ip6gretap", fixed, initial={13: u32(1)})
                return Shape("gretap", fixed)
            case Vrf():
                return Shape("vrf", {1: u32(kind.table)})
            case Vlan():
                return Shape("vlan", {1: u16(kind.vid), 5: _TAGS[kind.protocol]})
            case Bond():
                return _bond(kind)
            case Macvlan():
                return _macvlan(kind)
            case Veth():
                peer = {rt.IFLA_IFNAME: netlink.string(kind.peer), rt.IFLA_GROUP: u32(rt.OWN_GROUP)}
                return Shape("veth", initial={1: rt.link_body(0, peer)})
            case _:  # an ifb link with nothing redirected to it is as good as a dummy
                return Shape("dummy" if self.supports("dummy") or not self.supports("ifb") else "ifb")


def _bridge(kind: Bridge) -> Shape:
    fixed = {rt.BRIDGE_VLAN_FILTERING: b""}
    if kind.vlan:
        fixed = {rt.BRIDGE_VLAN_FILTERING: u8(1), _VLAN_PROTOCOL: _TAGS[BRIDGE_TAG], _DEFAULT_PVID: u16(kind.vlan)}
    return Shape("bridge", fixed, {4: u32(kind.ageing * 100), 5: u32(0), 23: u8(0)})  # no spanning tree or snooping


def _vxlan(kind: Vxlan, device: int) -> Shape:
    fixed = {1: u32(kind.vni), 3: u32(device) if device else b"", 7: u8(kind.learning), 15: be16(kind.udp_port)}
    local, group = (17, 16) if ":" in kind.local else (4, 2)
    fixed |= {local: ip(kind.local), group: ip(kind.group) if kind.group else b""}
    return Shape("vxlan", fixed, {5: u8(kind.ttl)})


def _geneve(kind: Geneve) -> Shape:
    fixed = {1: u32(kind.vni), 3: u8(kind.ttl), 5: be16(kind.udp_port)}
    if ":" not in kind.remote:
        return Shape("geneve", fixed | {2: ip(kind.remote)})
    # No UDP checksum (RFC 8926, 3.3): rewriting the source address would spoil it.
    return Shape("geneve", fixed | {7: ip(kind.remote), 9: u8(1), 10: u8(1)})


def _bond(kind: Bond) -> Shape:
    mode = {"active-backup": 1, "balance-xor": 2, "802.3ad": 4}[kind.mode]
    fixed = {1: u8(mode), 3: u32(100), 14: u8(1)}  # check carrier every 100 ms; hash on addresses and ports
    if kind.mode == "802.3ad":
        priority = 65535 if kind.system_priority is None else kind.system_priority
        system = netlink.mac(kind.system_mac) if kind.system_mac else bytes(6)
        fixed |= {21: u8(kind.lacp_fast), 24: u16(priority), 26: system}
    return Shape("bond", fixed, {18: u32(kind.min_links)})


def _macvlan(kind: Macvlan) -> Shape:
    fixed = {1: u32({"private": 1, "bridge": 4, "source": 16}[kind.mode])}
    if kind.mode != "source":
        return Shape("macvlan", fixed)
    sources = sorted({netlink.attribute(_MACVLAN_SOURCE, netlink.mac(source)) for source in kind.sources})
    # NODST: a frame that this link takes does not also reach the parent.
    return Shape("macvlan", fixed | {2: u16(2)}, {_MACVLAN_SOURCES: b"".join(sources)})


def port_flags(port: BridgePort) -> dict[int, bytes]:
    return {
        8: u8(port.learning),
        9: u8(port.flood_unicast),
        27: u8(port.flood_multicast),
        30: u8(port.flood_broadcast),
        32: u8(port.neigh_suppress),
    }
