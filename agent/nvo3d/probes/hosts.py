"""Asks the servers that a node knows whether they are there, as their gateway does from time to time anyway."""

from __future__ import annotations

import contextlib
import itertools
import select
import socket
import struct
import time
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from ipaddress import ip_address

from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink, bpf, number
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.probes import packets, sockets
from nvo3d.probes.pace import Pace
from nvo3d.probes.segments import Segment, Segments

_ARP = 0x0806
_ARP_REQUEST = struct.pack("!HHBBH", 1, 0x0800, 6, 4, 1)
_ECHO, _ECHO_REPLY = {4: 8, 6: 128}, {4: 0, 6: 129}
_SOLICITATION, _ADVERTISEMENT = 135, 136
_EVERYONE = "ff:ff:ff:ff:ff:ff"  # in place of a MAC that is not known yet
_SOLICITED_NODE = ip_address("ff02::1:ff00:0").packed[:13]
_WAITS = (0.1, 0.3, 0.6)


@dataclass(frozen=True, order=True)
class Host:
    """The RPC's grouping `host`. One with no known address cannot be asked, and is judged by its port."""

    vni: int
    mac: str
    address: str = ""
    gateway: str = ""
    port: str = ""  # empty for a host behind another node


class Hosts:
    def __init__(self, segments: Segments, kernel: Netlink, pace: Pace) -> None:
        self._segments, self._kernel, self._pace = segments, kernel, pace
        self._links = {link.name: link for link in map(rt.KernelLink, rt.link_messages(kernel))}

    def sample(self, most: int) -> list[Host]:
        """Up to `most` known hosts. Networks and their ports take turns, so that none is left out for another."""
        by_port: dict[tuple[int, str], list[Host]] = defaultdict(list)
        for host in sorted(self._known()):
            by_port[host.vni, host.port].append(host)
        turns = itertools.chain.from_iterable(itertools.zip_longest(*by_port.values()))
        return list(itertools.islice(filter(None, turns), most))

    def silent(self, hosts: Collection[Host]) -> dict[Host, str]:
        """Those that do not answer, each with a value of the RPC's leaf `reason`."""
        found = {host: reason for host in hosts if (reason := self._obstacle(host))}
        waiting = {(host.vni, netlink.ip(host.address)): host for host in hosts if host.address and host not in found}
        if waiting:
            self._ask(waiting)
        return found | {host: self._port_fault(host) or "no-answer" for host in waiting.values()}

    def _known(self) -> Iterator[Host]:
        names = {link.index: name for name, link in self._links.items()}
        by_bridge = {segment.bridge: segment for segment in self._segments.by_vni.values()}
        ports: dict[tuple[int, str], str] = {}
        for entry in rt.read_fdb(self._kernel, flood=False):
            segment = by_bridge.get(names.get(number(entry.attributes.get(rt.NDA_MASTER, b"")), ""))
            port = names.get(entry.index)
            if segment and port and port != segment.tunnel.name and not entry.state & rt.NUD_PERMANENT:
                ports[segment.vxlan.vni, entry.mac] = port
        nameless = dict(ports)
        for entry in rt.read_neighbours(self._kernel):
            segment = self._segments.by_interface.get(names.get(entry.index, ""))
            if segment is None or entry.address is None:
                continue
            address, key = ip_address(entry.address), (segment.vxlan.vni, entry.mac)
            gateway = next((one for _, one in segment.gateways() if address in one.network), None)
            # What EVPN has told of is asked by the node where it is.
            if gateway and (key in ports or not entry.flags & rt.NTF_EXT_LEARNED):
                nameless.pop(key, None)
                yield Host(*key, entry.address, str(gateway.ip), ports.get(key, ""))
        yield from (Host(*key, port=port) for key, port in nameless.items())

    def _obstacle(self, host: Host) -> str:
        segment = self._segments.by_vni.get(host.vni)
        if segment is None:
            return "no-network"
        if host.address:
            return "" if self._gateway(segment, host) else "no-gateway"
        return self._port_fault(host)

    def _port_fault(self, host: Host) -> str:
        if not host.port:
            return ""
        port, bridge = self._links.get(host.port), self._links.get(self._segments.by_vni[host.vni].bridge)
        if port is None or bridge is None or port.master != bridge.index:
            return "no-port"
        return "" if port.flags & rt.IFF_LOWER_UP else "no-carrier"

    def _gateway(self, segment: Segment, host: Host) -> rt.KernelLink | None:
        holders = (link.name for link, address in segment.gateways() if str(address.ip) == host.gateway)
        return self._links.get(next(holders, ""))

    def _ask(self, waiting: dict[tuple[int, bytes], Host]) -> None:
        """Takes those that answer out of `waiting`."""
        with contextlib.ExitStack() as stack:
            needed = {_ethertype(host) for host in waiting.values()}
            ears = {ear.fileno(): ear for ear in (stack.enter_context(_ear(ethertype)) for ethertype in needed)}
            mouth, ready = next(iter(ears.values())), select.poll()
            for descriptor in ears:
                ready.register(descriptor, select.POLLIN)
            for wait in _WAITS:
                for host in waiting.values():
                    self._question(mouth, host)
                deadline = time.monotonic() + wait
                while waiting and (left := deadline - time.monotonic()) > 0:
                    for descriptor, _ in ready.poll(left * 1000):
                        packet, (link, ethertype, *_) = ears[descriptor].recvfrom(128)
                        if segment := self._segments.by_interface.get(link):
                            waiting.pop((segment.vxlan.vni, _answerer(ethertype, packet)), None)

    def _question(self, mouth: socket.socket, host: Host) -> None:
        """ARP or a solicitation, which every host answers. For a far host the bridge would, so that gets a ping."""
        link = self._gateway(self._segments.by_vni[host.vni], host)
        if link is None or link.mac is None:
            return
        own_mac, source, target = netlink.mac(link.mac), netlink.ip(host.gateway), netlink.ip(host.address)
        version = packets.version_of(target)
        if not host.port:
            wrap = packets.icmp if version == 4 else packets.icmpv6
            packet = wrap(source, target, bytes([_ECHO[version]]).ljust(8, b"\0"), 1)
        elif version == 4:
            packet = _ARP_REQUEST + own_mac + source + bytes(6) + target
        else:
            message = bytes([_SOLICITATION]).ljust(8, b"\0") + target + b"\x01\x01" + own_mac
            # Only the answer to a multicast solicitation carries the MAC, which the node then learns.
            asked = _SOLICITED_NODE + target[13:] if host.mac == _EVERYONE else target
            packet = packets.icmpv6(source, asked, message, 255)
        self._pace.wait(len(packet))
        with contextlib.suppress(OSError):
            mouth.sendto(packet, (link.name, _ethertype(host), 0, 0, netlink.mac(host.mac)))


def _ethertype(host: Host) -> int:
    return packets.ETHERTYPES[6] if ":" in host.address else _ARP if host.port else packets.ETHERTYPES[4]


def _ear(ethertype: int) -> socket.socket:
    ear = sockets.prepare(socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(ethertype)))
    if ethertype != _ARP:
        offset, protocol = (9, packets.ICMP) if ethertype == packets.ETHERTYPES[4] else (6, packets.ICMPV6)
        bpf.attach(ear, [(bpf.LOAD_8_BITS, offset), (bpf.JUMP_IF_EQUAL, protocol, bpf.ACCEPT, bpf.DROP)])
    return ear


def _answerer(ethertype: int, packet: bytes) -> bytes:
    """The address that a packet answers for, if it is an answer."""
    if ethertype == _ARP:
        return packet[14:18] if packet[6:8] == b"\0\2" else b""
    if ethertype == packets.ETHERTYPES[4]:
        return packet[12:16] if packet[20:21] == bytes([_ECHO_REPLY[4]]) else b""
    return {_ECHO_REPLY[6]: packet[8:24], _ADVERTISEMENT: packet[48:64]}.get(int.from_bytes(packet[40:41]), b"")
