"""The frames by which a host claims an address or asks whether it is free (RFC 5227, RFC 4861 and RFC 4862). Pure."""

from __future__ import annotations

import struct
from dataclasses import dataclass

from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import bpf

_ARP, _RARP, _IPV6 = 0x0806, 0x8035, 0x86DD
_ICMPV6, _SOLICITATION, _ADVERTISEMENT = 58, 135, 136
_ROUTER, _SOLICITED, _OVERRIDE = 0x80, 0x40, 0x20
_ARP_OF_IPV4 = bytes.fromhex("000108000604")
_REQUEST = b"\0\1"
_BROADCAST, _ALL_NODES_MAC, _ALL_NODES = b"\xff" * 6, bytes.fromhex("333300000001"), netlink.ip("ff02::1")

# Offsets in an untagged frame.
_TYPE, _ARP_SENDER, _ARP_TARGET = 12, 28, 38
_NEXT_HEADER, _HOP_LIMIT, _IPV6_SOURCE, _ICMP_TYPE, _ND_FLAGS, _ND_TARGET, _ND_OPTIONS = 20, 21, 22, 54, 58, 62, 78

ANNOUNCEMENTS: bpf.Program = (
    (bpf.LOAD_8_BITS, 0),
    (bpf.JUMP_IF_SET, 1, None, bpf.DROP),
    (bpf.LOAD_32_BITS, bpf.HAS_VLAN_TAG),  # such a frame comes again, on its VLAN link
    (bpf.JUMP_IF_EQUAL, 0, None, bpf.DROP),
    (bpf.LOAD_16_BITS, _TYPE),
    (bpf.JUMP_IF_EQUAL, _RARP, bpf.ACCEPT, None),
    (bpf.JUMP_IF_EQUAL, _ARP, "arp", None),
    (bpf.JUMP_IF_EQUAL, _IPV6, None, bpf.DROP),
    (bpf.LOAD_8_BITS, _NEXT_HEADER),
    (bpf.JUMP_IF_EQUAL, _ICMPV6, None, bpf.DROP),
    (bpf.LOAD_8_BITS, _ICMP_TYPE),
    (bpf.JUMP_IF_EQUAL, _ADVERTISEMENT, bpf.ACCEPT, None),
    (bpf.JUMP_IF_EQUAL, _SOLICITATION, None, bpf.DROP),
    (bpf.LOAD_32_BITS, _IPV6_SOURCE),
    (bpf.JUMP_IF_EQUAL, 0, bpf.ACCEPT, bpf.DROP),
    "arp",
    (bpf.LOAD_32_BITS, _ARP_SENDER),
    (bpf.JUMP_IF_EQUAL, 0, bpf.ACCEPT, None),
    (bpf.REMEMBER, 0),
    (bpf.LOAD_32_BITS, _ARP_TARGET),
    (bpf.JUMP_IF_REMEMBERED, 0, bpf.ACCEPT, bpf.DROP),
)
"""Lets through the flooded frames that `read` may understand."""


@dataclass(frozen=True, slots=True)
class Announcement:
    sender: str  # the frame's source MAC
    address: str | None  # None in the RARP by which a hypervisor announces a guest that has arrived
    claimed_at: str | None  # the MAC that now has the address; None if the host only asks whether it is free
    suppressed: bool  # whether a bridge may keep it from a tunnel with ARP and ND suppression
    router: bool = False


def read(frame: bytes) -> Announcement | None:
    sender, kind = frame[6:12].hex(":"), int.from_bytes(frame[_TYPE : _TYPE + 2], "big")
    if kind == _RARP:
        return Announcement(sender, None, None, suppressed=False)
    if kind == _ARP and len(frame) >= _ARP_TARGET + 4 and frame[14:20] == _ARP_OF_IPV4:
        source, target = frame[_ARP_SENDER : _ARP_SENDER + 4], frame[_ARP_TARGET : _ARP_TARGET + 4]
        if source == target or not any(source):
            mac = frame[22:_ARP_SENDER].hex(":") if any(source) else None
            return Announcement(sender, netlink.ip_text(target), mac, suppressed=frame[20:22] == _REQUEST)
    if kind == _IPV6 and len(frame) >= _ND_OPTIONS and (frame[_NEXT_HEADER], frame[_HOP_LIMIT]) == (_ICMPV6, 255):
        address, flags = netlink.ip_text(frame[_ND_TARGET:_ND_OPTIONS]), frame[_ND_FLAGS]
        if frame[_ICMP_TYPE] == _SOLICITATION and not any(frame[_IPV6_SOURCE : _IPV6_SOURCE + 16]):
            return Announcement(sender, address, None, suppressed=True)
        if frame[_ICMP_TYPE] == _ADVERTISEMENT and not flags & _SOLICITED:
            mac = _target_mac(frame[_ND_OPTIONS:]) if flags & _OVERRIDE else None
            return Announcement(sender, address, mac, suppressed=True, router=bool(flags & _ROUTER))
    return None


def _target_mac(options: bytes) -> str | None:
    while len(options) >= 8 and options[1]:
        if options[:2] == b"\2\1":
            return options[2:8].hex(":")
        options = options[8 * options[1] :]
    return None


def of_router(address: str, mac: str) -> bytes:
    """A gratuitous ARP, or a router's unsolicited neighbour advertisement."""
    ip, own = netlink.ip(address), netlink.mac(mac)
    if len(ip) == 4:
        return _BROADCAST + own + netlink.be16(_ARP) + _ARP_OF_IPV4 + _REQUEST + own + ip + bytes(6) + ip
    body = bytes([_ROUTER | _OVERRIDE, 0, 0, 0]) + ip + b"\2\1" + own
    length = 4 + len(body)
    summed = ip + _ALL_NODES + struct.pack("!IIBxxx", length, _ICMPV6, _ADVERTISEMENT) + body
    checksum = -int.from_bytes(summed, "big") % 0xFFFF  # a ones' complement sum is a remainder
    header = struct.pack("!HIHBB", _IPV6, 6 << 28, length, _ICMPV6, 255) + ip + _ALL_NODES
    return _ALL_NODES_MAC + own + header + struct.pack("!BxH", _ADVERTISEMENT, checksum) + body
