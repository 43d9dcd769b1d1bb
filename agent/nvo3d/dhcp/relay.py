"""The DHCP relay, a thread of the agent. dnsmasq's relay cannot bind to a VRF, and nothing here is worth keeping
across a restart: clients ask again."""

from __future__ import annotations

import contextlib
import errno
import ipaddress
import selectors
import socket
import struct
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.dhcp import messages
from nvo3d.kernel import netlink
from nvo3d.kernel.corrections import Corrections
from nvo3d.kernel.links.layout import Layout
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan import Plan

_SERVER_PORT = {4: 67, 6: 547}
_CLIENT_PORT = {4: 68, 6: 546}
_IP_FREEBIND = 15


@dataclass(frozen=True, slots=True)
class _Circuit:
    """One link and address family."""

    link: str
    index: int
    vrf: str | None
    vrf_index: int
    address: ipaddress.IPv4Interface | ipaddress.IPv6Interface
    source: str
    servers: tuple[str, ...]
    origin: Path | None = field(compare=False)


class DhcpRelays:
    """All relays of the host."""

    def __init__(self) -> None:
        self._circuits: frozenset[_Circuit] = frozenset()
        self._running = contextlib.ExitStack()

    def close(self) -> None:
        self._running.close()
        self._circuits = frozenset()

    def converge(self, plan: Plan, layout: Layout, observed: rt.Observed, corrections: Corrections) -> None:
        circuits = frozenset(_circuits(plan, layout, observed, corrections))
        if circuits != self._circuits:
            origin = next((circuit.origin for circuit in circuits - self._circuits), None)
            corrections.correct("the DHCP relay", "is not running as configured", origin, self._restart, circuits)

    def _restart(self, circuits: frozenset[_Circuit]) -> None:
        self.close()
        if circuits:
            with contextlib.ExitStack() as stack:
                relay = _Relay(circuits, stack)
                thread = threading.Thread(target=relay.serve, name="dhcp-relay", daemon=True)
                thread.start()
                stack.callback(thread.join)
                stack.callback(relay.stop)
                self._running, self._circuits = stack.pop_all(), circuits


def _holds(layout: Layout, vrf: str | None, address: str) -> bool:
    links = layout.members(vrf) if vrf else [link for link in layout.links.values() if not link.master]
    planned = any(one.prefix.partition("/")[0] == address for link in links for one in link.addresses)
    return planned or (vrf is None and layout.host.holder(address) is not None)


def _circuits(plan: Plan, layout: Layout, observed: rt.Observed, corrections: Corrections) -> Iterable[_Circuit]:
    for relay in plan.dhcp_relays:
        link = plan.links[relay.link]
        for version in (4, 6):
            servers = tuple(one for one in relay.servers if ipaddress.ip_address(one).version == version)
            addresses = [ipaddress.ip_interface(one.prefix) for one in link.addresses]
            address = next((one for one in addresses if one.version == version and not one.is_link_local), None)
            if servers and address is None:
                corrections.fail(f"link {link.name}", f"needs an IPv{version} address to relay DHCP", relay.origin)
            elif servers and address and (index := observed.index(link.name)):
                sources = (one for one in relay.sources if ipaddress.ip_address(one).version == version)
                source, vrf = next(sources, str(address.ip)), link.master
                if relay.sources and not _holds(layout, vrf, source):
                    detail = f"cannot relay DHCP from {source}: no interface of its VRF has that address"
                    corrections.fail(f"link {link.name}", detail, relay.origin)
                yield _Circuit(link.name, index, vrf, observed.index(vrf), address, source, servers, relay.origin)


class _Relay:
    """A socket towards the clients of each circuit, and one towards the servers for each source address."""

    def __init__(self, circuits: frozenset[_Circuit], stack: contextlib.ExitStack) -> None:
        self._selector = stack.enter_context(selectors.DefaultSelector())
        self._stop, stopped = map(stack.enter_context, socket.socketpair())
        self._selector.register(stopped, selectors.EVENT_READ)
        self._downstream: dict[_Circuit, socket.socket] = {}
        self._upstream: dict[tuple[str | None, str], socket.socket] = {}
        for circuit in circuits:
            down = self._downstream[circuit] = self._open(stack, circuit, circuit.link, "")
            if circuit.address.version == 6:
                relays = netlink.ip("ff02::1:2") + struct.pack("=I", circuit.index)
                down.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, relays)
            if (circuit.vrf, circuit.source) not in self._upstream:
                self._upstream[circuit.vrf, circuit.source] = self._open(stack, circuit, circuit.vrf, circuit.source)

    def _open(self, stack: contextlib.ExitStack, circuit: _Circuit, device: str | None, address: str) -> socket.socket:
        opened = stack.enter_context(socket.socket(rt.family_of(circuit.source), socket.SOCK_DGRAM))
        opened.setblocking(False)
        for option in (socket.SO_REUSEADDR, socket.SO_BROADCAST):
            opened.setsockopt(socket.SOL_SOCKET, option, 1)
        opened.setsockopt(socket.IPPROTO_IP, _IP_FREEBIND, 1)  # the link may be down
        if circuit.address.version == 6:
            opened.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        if device:
            opened.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, netlink.string(device))
        try:
            opened.bind((address, _SERVER_PORT[circuit.address.version]))
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise OSError(error.errno, f"another program serves DHCP on {circuit.link}") from error
            raise
        self._selector.register(opened, selectors.EVENT_READ, circuit)
        return opened

    def stop(self) -> None:
        self._stop.send(b".")

    def serve(self) -> None:
        while True:
            for key, _ in self._selector.select():
                circuit: _Circuit | None = key.data
                if circuit is None or not isinstance(key.fileobj, socket.socket):
                    return
                with contextlib.suppress(OSError):  # a link is down or a buffer full: the client will ask again
                    message, sender = key.fileobj.recvfrom(65535)
                    if key.fileobj is self._downstream[circuit]:
                        self._forward(circuit, message, sender[0].partition("%")[0])
                    else:
                        self._answer(circuit, message)

    def _forward(self, circuit: _Circuit, message: bytes, client: str) -> None:
        name, address = circuit.link.encode(), circuit.address
        if address.version == 4:
            request = messages.forward_v4(message, name, address.packed, netlink.ip(circuit.source))
        else:
            request = messages.forward_v6(message, name, address.packed, netlink.ip(client))
        for server in circuit.servers if request else ():
            with contextlib.suppress(OSError):  # no route to this one; the others may do
                self._upstream[circuit.vrf, circuit.source].sendto(
                    request or b"", (server, _SERVER_PORT[address.version])
                )

    def _answer(self, like: _Circuit, message: bytes) -> None:
        """Pass a server's reply to its circuit, among those that share the VRF and source of `like`."""
        version = like.address.version
        reply = messages.reply_v4(message) if version == 4 else messages.reply_v6(message)
        if reply is None:
            return
        for circuit, down in self._downstream.items():
            named = reply.circuit == circuit.link.encode()
            nearby = reply.circuit is None and ipaddress.ip_address(reply.link_address) in circuit.address.network
            if (circuit.vrf, circuit.source) == (like.vrf, like.source) and (named or nearby):
                client = netlink.ip_text(reply.client) if reply.client else "255.255.255.255"
                port = (_SERVER_PORT if reply.to_relay else _CLIENT_PORT)[version]
                down.sendto(reply.message, (client, port) if version == 4 else (client, port, 0, circuit.index))
