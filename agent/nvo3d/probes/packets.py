"""The packets that carry probes. Pure. Each ends with its `tail`, so the tail is found under any encapsulation."""

from __future__ import annotations

import struct

from nvo3d.kernel import netlink
from nvo3d.kernel.filters.tunnel_packets import PROBE_ICMP_TYPES, PROBE_SOURCE

# IEEE 802.1Q reserves this address, and no bridge forwards it. So such a frame that leaves a tunnel reaches no server,
# and a server cannot put one into a tunnel.
LINK_ONLY_MAC = bytes.fromhex("0180c200000a")
SOURCE_MAC = netlink.mac(PROBE_SOURCE)
SMALL = 192  # room for the longest headers and a tail
VXLAN_PORT = 4789

ETHERTYPES = {4: 0x0800, 6: 0x86DD}
UDP, ICMP, ICMPV6 = 17, 1, 58
# From nobody to the groups that RFC 4727 sets aside for experiments, which no host has joined.
_NOWHERE = {4: (bytes(4), bytes([224, 0, 0, 254])), 6: (bytes(16), bytes.fromhex("ff02" + "00" * 12 + "0114"))}
_DISCARD_PORT = 9
_FIRST_FLOW_PORT, _FLOW_PORTS = 49152, 16384
_EXPERIMENTAL_PROTOCOL = 253


def version_of(address: bytes) -> int:
    return 4 if len(address) == 4 else 6


def frame(destination: bytes, packet: bytes, source: bytes = SOURCE_MAC) -> bytes:
    return destination + source + ETHERTYPES[packet[0] >> 4].to_bytes(2) + packet


def to_nowhere(version: int, size: int, flow: int, tail: bytes) -> bytes:
    """An IP packet of `size` bytes that every host drops in silence."""
    source, destination = _NOWHERE[version]
    return _udp(source, destination, flow, _DISCARD_PORT, tail.rjust(size - _header_size(source) - 8, b"\0"), ttl=1)


def routable(source: bytes, destination: bytes, size: int, ttl: int, tail: bytes) -> bytes:
    """An IP packet of `size` bytes that draws no reaction wherever it ends.

    It is an ICMP error of a type that means nothing. The addressee discards it, and no router sends an error about an
    error (RFC 1812, 4.3.2.7; RFC 4443, 2.4), which would make it ask a tenant's network for the source.
    """
    room = size - _header_size(source)
    if version_of(source) == 4:
        message = bytes([PROBE_ICMP_TYPES[4]]).ljust(room - len(tail), b"\0") + tail
        return icmp(source, destination, message, ttl)
    quoted = ip(destination, source, _EXPERIMENTAL_PROTOCOL, b"", 1)
    message = (bytes([PROBE_ICMP_TYPES[6]]).ljust(8, b"\0") + quoted).ljust(room - len(tail), b"\0") + tail
    return icmpv6(source, destination, message, ttl)


def in_vxlan(source: bytes, destination: bytes, udp_port: int, vni: int, flow: int, inner: bytes) -> bytes:
    return _udp(source, destination, flow, udp_port, struct.pack("!II", 0x08 << 24, vni << 8) + inner, ttl=64)


def icmp(source: bytes, destination: bytes, message: bytes, ttl: int) -> bytes:
    return ip(source, destination, ICMP, _with_checksum(message, 2), ttl)


def icmpv6(source: bytes, destination: bytes, message: bytes, ttl: int) -> bytes:
    checked = _with_checksum(message, 2, _pseudo_header(source, destination, ICMPV6, len(message)))
    return ip(source, destination, ICMPV6, checked, ttl)


def ip(source: bytes, destination: bytes, protocol: int, payload: bytes, ttl: int) -> bytes:
    if version_of(source) == 6:
        return struct.pack("!IHBB", 6 << 28, len(payload), protocol, ttl) + source + destination + payload
    header = struct.pack("!BBHIBBH", 0x45, 0, 20 + len(payload), 0, ttl, protocol, 0) + source + destination
    return _with_checksum(header, 10) + payload


def _udp(source: bytes, destination: bytes, flow: int, port: int, payload: bytes, ttl: int) -> bytes:
    datagram = struct.pack("!4H", _FIRST_FLOW_PORT + flow % _FLOW_PORTS, port, 8 + len(payload), 0) + payload
    checked = _with_checksum(datagram, 6, _pseudo_header(source, destination, UDP, len(datagram)))
    return ip(source, destination, UDP, checked, ttl)


def _header_size(address: bytes) -> int:
    return 20 if version_of(address) == 4 else 40


def _pseudo_header(source: bytes, destination: bytes, protocol: int, length: int) -> bytes:
    return source + destination + struct.pack("!HH", protocol, length)


def _with_checksum(data: bytes, offset: int, pseudo_header: bytes = b"") -> bytes:
    """The ones' complement sum of 16-bit words is the remainder by 65535 (RFC 1071)."""
    remainder = int.from_bytes(pseudo_header + data + bytes(len(data) % 2)) % 0xFFFF
    return data[:offset] + (0xFFFF - remainder).to_bytes(2) + data[offset + 2 :]
