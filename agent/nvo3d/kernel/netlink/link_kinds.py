"""How each kind of link is described to the kernel."""

from __future__ import annotations

import errno
from collections.abc import Callable
from dataclasses import dataclass, field

from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink, be16, be32, ip, u8, u16, u32
from nvo3d.kernel.netlink import if_link as ifla
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan.links import BRIDGE_TAG, Bond, Bridge, BridgePort, Geneve, Kind, Macvlan, Nvgre, Veth, Vlan, Vrf, Vxlan

_MACVLAN_SET_SOURCES = {ifla.MACVLAN_MACADDR_MODE: u32(ifla.MACVLAN_MACADDR_SET)}
_TAGS = {"802.1q": be16(0x8100), "802.1ad": be16(0x88A8)}
_CARRIER_CHECK_MILLISECONDS = 100
# VXLAN caches one route for each peer and CPU, so all flows would take one uplink. With a TOS it routes each packet.
# This one is an ECN bit, which the inner packet's own replaces, so it never reaches the wire.
_UNCACHED_TOS = 2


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
        listed = data.get(ifla.MACVLAN_MACADDR_DATA, b"")
        data[ifla.MACVLAN_MACADDR_DATA] = b"".join(sorted(listed[at : at + 12] for at in range(0, len(listed), 12)))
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
            case Nvgre():
                return _nvgre(kind)
            case Vrf():
                return Shape("vrf", {ifla.VRF_TABLE: u32(kind.table)})
            case Vlan():
                return Shape("vlan", {ifla.VLAN_ID: u16(kind.vid), ifla.VLAN_PROTOCOL: _TAGS[kind.protocol]})
            case Bond():
                return _bond(kind)
            case Macvlan():
                return _macvlan(kind)
            case Veth():
                peer = {rt.IFLA_IFNAME: netlink.string(kind.peer), rt.IFLA_GROUP: u32(rt.OWN_GROUP)}
                return Shape("veth", initial={ifla.VETH_INFO_PEER: rt.link_body(0, peer)})
            case _:  # an ifb link with nothing redirected to it is as good as a dummy
                return Shape("dummy" if self.supports("dummy") or not self.supports("ifb") else "ifb")


def _bridge(kind: Bridge) -> Shape:
    fixed = {rt.BRIDGE_VLAN_FILTERING: b""}
    if kind.vlan:
        fixed = {
            rt.BRIDGE_VLAN_FILTERING: u8(1),
            ifla.BR_VLAN_PROTOCOL: _TAGS[BRIDGE_TAG],
            ifla.BR_VLAN_DEFAULT_PVID: u16(kind.vlan),
        }
    tunable = {ifla.BR_AGEING_TIME: u32(kind.ageing * 100), ifla.BR_STP_STATE: u32(0), ifla.BR_MCAST_SNOOPING: u8(0)}
    return Shape("bridge", fixed, tunable)


def _vxlan(kind: Vxlan, device: int) -> Shape:
    fixed = {
        ifla.VXLAN_ID: u32(kind.vni),
        ifla.VXLAN_LINK: u32(device) if device else b"",
        ifla.VXLAN_LEARNING: u8(kind.learning),
        ifla.VXLAN_PORT: be16(kind.udp_port),
    }
    local, group = (ifla.VXLAN_LOCAL6, ifla.VXLAN_GROUP6) if ":" in kind.local else (ifla.VXLAN_LOCAL, ifla.VXLAN_GROUP)
    fixed |= {local: ip(kind.local), group: ip(kind.group) if kind.group else b""}
    return Shape("vxlan", fixed, {ifla.VXLAN_TTL: u8(kind.ttl), ifla.VXLAN_TOS: u8(_UNCACHED_TOS)})


def _geneve(kind: Geneve) -> Shape:
    fixed = {ifla.GENEVE_ID: u32(kind.vni), ifla.GENEVE_TTL: u8(kind.ttl), ifla.GENEVE_PORT: be16(kind.udp_port)}
    if ":" not in kind.remote:
        return Shape("geneve", fixed | {ifla.GENEVE_REMOTE: ip(kind.remote)})
    # No UDP checksum (RFC 8926, 3.3): rewriting the source address would spoil it.
    unchecked = {ifla.GENEVE_UDP_ZERO_CSUM6_TX: u8(1), ifla.GENEVE_UDP_ZERO_CSUM6_RX: u8(1)}
    return Shape("geneve", fixed | {ifla.GENEVE_REMOTE6: ip(kind.remote)} | unchecked)


def _nvgre(kind: Nvgre) -> Shape:
    keyed, key = be16(ifla.GRE_KEY), be32(kind.vni << 8)
    fixed = {ifla.GRE_IFLAGS: keyed, ifla.GRE_OFLAGS: keyed, ifla.GRE_IKEY: key, ifla.GRE_OKEY: key}
    fixed |= {ifla.GRE_LOCAL: ip(kind.local), ifla.GRE_REMOTE: ip(kind.remote), ifla.GRE_TTL: u8(kind.ttl)}
    if ":" in kind.remote:  # with no encapsulation-limit header before GRE, which peers do not expect
        return Shape("ip6gretap", fixed, initial={ifla.GRE_FLAGS: u32(ifla.IP6_TNL_F_IGN_ENCAP_LIMIT)})
    return Shape("gretap", fixed)


def _bond(kind: Bond) -> Shape:
    fixed = {
        ifla.BOND_MODE: u8(ifla.BOND_MODES[kind.mode]),
        ifla.BOND_MIIMON: u32(_CARRIER_CHECK_MILLISECONDS),
        ifla.BOND_XMIT_HASH_POLICY: u8(ifla.BOND_XMIT_POLICY_LAYER34),
    }
    if kind.mode == "802.3ad":
        priority = 65535 if kind.system_priority is None else kind.system_priority
        system = netlink.mac(kind.system_mac) if kind.system_mac else bytes(6)
        fixed |= {
            ifla.BOND_AD_LACP_RATE: u8(kind.lacp_fast),
            ifla.BOND_AD_ACTOR_SYS_PRIO: u16(priority),
            ifla.BOND_AD_ACTOR_SYSTEM: system,
        }
    return Shape("bond", fixed, {ifla.BOND_MIN_LINKS: u32(kind.min_links)})


def _macvlan(kind: Macvlan) -> Shape:
    fixed = {ifla.MACVLAN_MODE: u32(ifla.MACVLAN_MODES[kind.mode])}
    if kind.mode != "source":
        return Shape("macvlan", fixed)
    sources = sorted({netlink.attribute(ifla.MACVLAN_MACADDR, netlink.mac(source)) for source in kind.sources})
    # NODST: a frame that this link takes does not also reach the parent.
    return Shape(
        "macvlan",
        fixed | {ifla.MACVLAN_FLAGS: u16(ifla.MACVLAN_FLAG_NODST)},
        {ifla.MACVLAN_MACADDR_DATA: b"".join(sources)},
    )


def port_flags(port: BridgePort) -> dict[int, bytes]:
    return {
        ifla.BRPORT_LEARNING: u8(port.learning),
        ifla.BRPORT_UNICAST_FLOOD: u8(port.flood_unicast),
        ifla.BRPORT_MCAST_FLOOD: u8(port.flood_multicast),
        ifla.BRPORT_BCAST_FLOOD: u8(port.flood_broadcast),
        ifla.BRPORT_NEIGH_SUPPRESS: u8(port.neigh_suppress),
    }
