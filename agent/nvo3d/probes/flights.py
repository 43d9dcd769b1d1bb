"""How each kind of probe leaves this node."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from ipaddress import ip_interface

from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan.links import Link
from nvo3d.probes import packets, tables
from nvo3d.probes.messages import Purpose
from nvo3d.probes.segments import Gateway, Segment, Segments
from nvo3d.probes.sockets import Sockets

_MAPPED = bytes(10) + b"\xff\xff"  # how FRR writes an IPv4 VTEP as the next hop of an IPv6 route
_STANDARD_MTU = 1500


@dataclass(frozen=True)
class Probe:
    """An entry of the RPC's list `probe`, which has the meaning of each field."""

    id: int
    kind: str
    answerer: int = 0
    vnis: tuple[int, ...] = ()
    ports: tuple[str, ...] = ()
    peer: str = ""
    source: str = ""
    mac: str = ""
    destinations: tuple[str, ...] = ()
    size: int | None = None
    flows: int = 1
    apart: bool = False
    forbidden: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Place:
    """Which of a probe's many packets."""

    probe: Probe = field(repr=False)
    vni: int = 0
    port: str = ""
    version: int = 0
    destination: str = ""


@dataclass(frozen=True)
class Flight:
    """One way for packets to go. `send` takes the size, the number of a flow, and the tail."""

    place: Place
    purpose: Purpose
    full_size: int
    send: Callable[[int, int, bytes], None]
    reply_address: bytes = b""
    onward: bytes = b""
    flow: int | None = None  # set if every attempt must take the same path


@dataclass(frozen=True)
class Result:
    place: Place
    outcome: str  # a value of the RPC's leaf `outcome`
    largest: int | None = None


class Flights:
    def __init__(self, segments: Segments, sockets: Sockets, kernel: Netlink) -> None:
        self._segments, self._sockets, self._kernel = segments, sockets, kernel
        self._steering = contextlib.ExitStack()
        self._steered: tuple[str, str] | None = None

    def stop_steering(self) -> None:
        """Call it after each burst of packets. Those that follow each other through one tunnel share an entry."""
        self._steered = None
        with contextlib.suppress(OSError):  # the tunnel has gone, and its entries with it
            self._steering.close()

    def _steer(self, tunnel: str, peer: str) -> None:
        if self._steered != (tunnel, peer):
            self.stop_steering()
            self._steering.enter_context(tables.steered(self._kernel, tunnel, netlink.ip(peer)))
            self._steered = tunnel, peer

    def of(self, probe: Probe) -> Iterator[Flight | Result]:
        """A Result where the kernel's tables already decide."""
        ports = [port for port in probe.ports if self._leads_to(netlink.ip(probe.peer), port)]
        yield from (Result(Place(probe, port=port), "unused") for port in probe.ports if port not in ports)
        if probe.kind == "link":
            yield from (self._over_link(probe, port) for port in ports)
            return
        for vni in probe.vnis:
            segment = self._segments.by_vni.get(vni)
            if segment is None:
                yield Result(Place(probe, vni), "absent")
            elif probe.kind == "path":
                yield from (self._by_port(probe, segment, port, flow) for port in ports for flow in range(probe.flows))
            elif probe.kind in ("bridged", "flooded"):
                yield from (self._bridged(probe, segment, version) for version in (4, 6))
            elif probe.kind == "routed":
                yield from (self._routed(probe, segment, ip_interface(one)) for one in probe.destinations)
            elif probe.mac:
                yield from (self._to_gateway(probe, segment, ip_interface(one)) for one in probe.destinations)
            elif probe.destinations:
                yield from (self._through_gateway(probe, segment, ip_interface(one)) for one in probe.destinations)
            else:
                yield from self._into_gateways(probe, segment)

    def reviewed(self, result: Result) -> Result:
        """A router's entries outlive its last route, and go stale. What is lost by them is then no tenant's loss."""
        place = result.place
        if result.outcome != "lost" or place.probe.kind != "routed" or not place.probe.peer:
            return result
        interface = self._segments.by_vni[place.vni].interfaces[0].name
        is_used = tables.is_next_hop(self._kernel, interface, _as_next_hop(place.probe.peer, place.version))
        return result if is_used else Result(place, "unused")

    def _leads_to(self, peer: bytes, port: str) -> bool:
        hop = tables.route(self._kernel, peer, by=port)
        return hop is not None and hop.link == port and bool(hop.gateway)

    def _over_link(self, probe: Probe, port: str) -> Flight:
        """The packet goes on to the peer, which has no VNI 0 and drops it."""
        source, peer = netlink.ip(probe.source), netlink.ip(probe.peer)
        udp_port = next((one.vxlan.udp_port for one in self._segments.by_vni.values()), packets.VXLAN_PORT)

        def send(size: int, flow: int, tail: bytes) -> None:
            frame = packets.frame(packets.LINK_ONLY_MAC, packets.to_nowhere(4, size, flow, tail))
            self._sockets.send_packet(peer, packets.in_vxlan(source, peer, udp_port, 0, flow, frame), port)

        return Flight(Place(probe, port=port), Purpose.AT_PORT, probe.size or _STANDARD_MTU, send)

    def _by_port(self, probe: Probe, segment: Segment, port: str, flow: int) -> Flight:
        """A tunnel device cannot be told which of equal paths to take, so the agent encapsulates these itself."""

        def send(size: int, flow: int, tail: bytes) -> None:
            frame = packets.frame(packets.LINK_ONLY_MAC, packets.to_nowhere(4, size, flow, tail))
            self._encapsulate(segment, probe.peer, flow, frame, port)

        place = Place(probe, segment.vxlan.vni, port)
        return _flight(place, segment, Purpose.AT_TUNNEL, send, flow=flow if probe.flows > 1 else None)

    def _bridged(self, probe: Probe, segment: Segment, version: int) -> Flight:
        tunnel = segment.tunnel.name

        def send(size: int, flow: int, tail: bytes) -> None:
            frame = packets.frame(packets.LINK_ONLY_MAC, packets.to_nowhere(version, size, flow, tail))
            if probe.kind == "flooded":
                self.stop_steering()
            else:
                self._steer(tunnel, probe.peer)
            self._sockets.send_frame(tunnel, frame)

        return _flight(Place(probe, segment.vxlan.vni, version=version), segment, Purpose.AT_TUNNEL, send)

    def _routed(self, probe: Probe, segment: Segment, target: Gateway) -> Flight | Result:
        """Into an L3 VNI, by the neighbour and forwarding entries that tenants' packets use."""
        place = Place(probe, segment.vxlan.vni, version=target.version, destination=str(target))
        if not segment.interfaces:
            return Result(place, "absent")
        interface = segment.interfaces[0]
        if probe.peer:
            next_hop = _as_next_hop(probe.peer, target.version)
        elif (hop := tables.route(self._kernel, target.packed, by=interface.master or "")) and hop.gateway:
            if hop.link != interface.name:
                return Result(place, "unused")
            next_hop = hop.gateway
        else:
            return Result(place, "unused" if probe.apart else "no-route")
        mac = tables.neighbour(self._kernel, interface.name, next_hop)
        if mac is None:  # zebra makes the entry with the first route by that peer
            return Result(place, "unused" if probe.peer or probe.apart else "lost")
        own_mac = self._mac(interface)

        def send(size: int, _flow: int, tail: bytes) -> None:
            packet = packets.routable(_nobody(target), target.packed, size, 1, tail)
            self._sockets.send_frame(interface.name, packets.frame(mac, packet, own_mac))

        return _flight(place, segment, Purpose.AT_ROUTER, send, _host(target))

    def _to_gateway(self, probe: Probe, segment: Segment, gateway: Gateway) -> Flight | Result:
        """To another node's gateway, by the tunnel's own entry. Without one, the frame would be flooded to servers."""
        place, mac = Place(probe, segment.vxlan.vni, "", gateway.version, str(gateway)), netlink.mac(probe.mac)
        if not tables.knows(self._kernel, segment.tunnel.name, mac):
            return Result(place, "unused")

        def send(size: int, _flow: int, tail: bytes) -> None:
            packet = packets.routable(_nobody(gateway), gateway.packed, size, 1, tail)
            self._sockets.send_frame(segment.tunnel.name, packets.frame(mac, packet))

        return _flight(place, segment, Purpose.AT_ROUTER, send, _host(gateway))

    def _into_gateways(self, probe: Probe, segment: Segment) -> Iterator[Flight | Result]:
        if not segment.gateways():
            yield Result(Place(probe, segment.vxlan.vni), "absent")
        for link, gateway in segment.gateways():
            place = Place(probe, segment.vxlan.vni, "", gateway.version, str(gateway))
            send = self._entering(segment, link, _nobody(gateway), gateway.packed, ttl=1)
            yield _flight(place, segment, Purpose.AT_ROUTER, send, _host(gateway))

    def _through_gateway(self, probe: Probe, segment: Segment, target: Gateway) -> Flight | Result:
        """Routed by this node as a server's packet is, and sent only if that leads into an L3 VNI."""
        place = Place(probe, segment.vxlan.vni, "", target.version, str(target))
        link, own = next((one for one in segment.gateways() if one[1].version == target.version), (None, None))
        if link is None or own is None:
            return Result(place, "unused" if probe.apart else "absent")
        hop = tables.forwarding(
            self._kernel, self._segments.plan, link.name, _nobody(own), _host(target) or target.packed
        )
        onward = self._segments.by_interface.get(hop.link) if hop else None
        if onward and onward.vxlan.vni in probe.forbidden:
            return Result(place, "leaks")
        hop = tables.forwarding(self._kernel, self._segments.plan, link.name, _nobody(own), target.packed)
        onward = self._segments.by_interface.get(hop.link) if hop else None
        if onward is None or onward.gateways():
            return Result(place, "unused" if hop or probe.apart else "no-route")
        send = self._entering(segment, link, _nobody(own), target.packed, ttl=2)
        return _flight(place, segment, Purpose.BEYOND_ROUTER, send, _host(target))

    def _entering(
        self, segment: Segment, link: Link, source: bytes, destination: bytes, ttl: int
    ) -> Callable[[int, int, bytes], None]:
        """A packet that the node sends to its own VTEP enters the bridge and the gateway as a server's does."""
        mac = self._mac(link)

        def send(size: int, flow: int, tail: bytes) -> None:
            frame = packets.frame(mac, packets.routable(source, destination, size, ttl, tail))
            self._encapsulate(segment, segment.vxlan.local, flow, frame)

        return send

    def _encapsulate(self, segment: Segment, peer: str, flow: int, frame: bytes, port: str = "") -> None:
        vxlan, address = segment.vxlan, netlink.ip(peer)
        packet = packets.in_vxlan(netlink.ip(vxlan.local), address, vxlan.udp_port, vxlan.vni, flow, frame)
        self._sockets.send_packet(address, packet, port)

    def _mac(self, link: Link) -> bytes:
        live = None if link.mac else rt.read_link(self._kernel, link.name)
        return netlink.mac(link.mac or (live and live.mac) or packets.LINK_ONLY_MAC.hex())


def _flight(
    place: Place,
    segment: Segment,
    purpose: Purpose,
    send: Callable[[int, int, bytes], None],
    onward: bytes = b"",
    flow: int | None = None,
) -> Flight:
    size = place.probe.size or segment.tunnel.mtu or _STANDARD_MTU
    return Flight(place, purpose, size, send, netlink.ip(segment.vxlan.local), onward, flow)


def _as_next_hop(vtep: str, version: int) -> bytes:
    return _MAPPED * (version == 6 and ":" not in vtep) + netlink.ip(vtep)


def _nobody(gateway: Gateway) -> bytes:
    """An address of the subnet that no host has (RFC 1122, 3.2.1.3; RFC 2526). In a /31 or /127, the other one."""
    subnet = gateway.network
    ends = [subnet.network_address, subnet.broadcast_address][:: 1 if gateway.version == 4 else -1]
    return next((address for address in ends if address != gateway.ip), gateway.ip).packed


def _host(gateway: Gateway) -> bytes:
    """An address of the subnet that a host could have, if any. It is only ever looked up."""
    return next((address.packed for address in gateway.network.hosts() if address != gateway.ip), b"")
