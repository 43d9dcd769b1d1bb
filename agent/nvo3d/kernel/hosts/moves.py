"""Follows an address at once when a host on this VTEP announces it.

Linux does two things that keep a floating address at its former place. With ARP and ND suppression, a bridge keeps
announcements and duplicate address detection from the tunnel. And no packet may alter the neighbour that zebra
installed for a remote host. So the agent listens on every port, sends such frames into the tunnel itself, and makes
the neighbour a local one, which zebra then announces as a move.

A multihomed host announces to one of its leaves. On the others zebra leaves the former neighbour in the kernel, so
they follow the announcement as it comes out of the tunnel.
"""

from __future__ import annotations

import contextlib
import select
import socket
import threading
import time
from collections import Counter
from dataclasses import dataclass

from nvo3d.kernel import netlink
from nvo3d.kernel.hosts import frames
from nvo3d.kernel.links.layout import Layout
from nvo3d.kernel.netlink import Netlink, bpf
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan.links import Bridge, Link, Vxlan

_ETH_P_ALL, _SOL_PACKET, _IGNORE_OUTGOING, _FORCE_RECEIVE_BUFFER = 0x0003, 263, 23, 33
_NUD_REACHABLE, _NTF_ROUTER = 0x2, 0x80
_LARGEST_FRAME = 512
# A host that floods announcements gets this many heard in a second, and leaves the agent time for its other work.
_MOST_OF_A_PORT, _BATCH, _PAUSE = 1000, 200, 0.01
_SYNC_SECONDS, _SYNC_POLL_MILLISECONDS = 2, 100  # a host's MAC may reach its other leaves after its announcement


@dataclass(frozen=True, slots=True)
class _Domain:
    gateway: Link  # the link that holds the neighbours, with or without addresses
    tunnel: Link
    vlan: int | None


def _is_evpn_tunnel(link: Link) -> bool:
    return isinstance(link.kind, Vxlan) and bool(link.master) and not link.bridge_port.learning


class MoveWatch:
    """One socket serves all ports, guests' included, so a network adds nothing to the kernel or to a commit."""

    def __init__(self) -> None:
        self._layout: Layout | None = None
        self._stopper: socket.socket | None = None
        self._second, self._heard = 0, Counter[str]()
        self._from_afar: dict[tuple[str, str], tuple[float, frames.Announcement]] = {}  # by tunnel and address

    def follow(self, layout: Layout) -> None:
        self._layout = layout
        if not layout.where(_is_evpn_tunnel):
            self.close()
        elif self._stopper is None:
            ports, kernel = _listener(), Netlink()
            self._stopper, stop = socket.socketpair()
            threading.Thread(target=self._serve, args=(ports, kernel, stop), name="move-watch", daemon=True).start()

    def close(self) -> None:
        if self._stopper:
            self._stopper.close()
            self._stopper = None

    def _serve(self, ports: socket.socket, kernel: Netlink, stop: socket.socket) -> None:
        with ports, stop, contextlib.closing(kernel):
            waiting = select.poll()
            for source in (ports, stop):
                waiting.register(source, select.POLLIN)
            while stop.fileno() not in dict(waiting.poll(_SYNC_POLL_MILLISECONDS if self._from_afar else None)):
                with contextlib.suppress(OSError):  # nothing more has come
                    for _ in range(_BATCH):
                        frame, (port, *_) = ports.recvfrom(_LARGEST_FRAME)
                        with contextlib.suppress(OSError):  # the bridge did not learn the host, or a link is going
                            self._hear(ports, kernel, port, frame)
                    time.sleep(_PAUSE)
                self._follow_other_leaves(kernel)

    def _hear(self, ports: socket.socket, kernel: Netlink, port: str, frame: bytes) -> None:
        layout = self._layout
        if layout and port in layout.links and _is_evpn_tunnel(layout.links[port]):
            if self._has_turn(port) and (said := frames.read(frame)) and said.address and said.claimed_at:
                self._from_afar[port, said.address] = time.monotonic() + _SYNC_SECONDS, said
            return
        if layout is None or not _may_face_hosts(layout, port) or not self._has_turn(port):
            return
        said, live = frames.read(frame), rt.read_link(kernel, port)
        if said is None or live is None or not live.master:
            return
        domain = _domain(layout, socket.if_indextoname(live.master))
        if domain is None or any(one.prefix.partition("/")[0] == said.address for one in domain.gateway.addresses):
            return
        if _learnt_on(kernel, live.index, said.sender, domain.vlan).index != live.index:  # a filter refused the frame
            return
        if said.suppressed and domain.tunnel.bridge_port.neigh_suppress:
            ports.sendto(frame, (domain.tunnel.name, 0))
        if domain.gateway.addresses:
            _make_local(kernel, socket.if_nametoindex(domain.gateway.name), said)

    def _follow_other_leaves(self, kernel: Netlink) -> None:
        waiting, self._from_afar = self._from_afar, {}
        for (tunnel, address), (until, said) in waiting.items():
            with contextlib.suppress(OSError):  # there is no such neighbour, or a link is going
                if self._layout and _awaits_mac(kernel, self._layout, tunnel, said) and time.monotonic() < until:
                    self._from_afar[tunnel, address] = until, said

    def _has_turn(self, port: str) -> bool:
        if (second := int(time.monotonic())) != self._second:
            self._second, self._heard = second, Counter()
        self._heard[port] += 1
        return self._heard[port] <= _MOST_OF_A_PORT


def _listener() -> socket.socket:
    ports = socket.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK, socket.htons(_ETH_P_ALL))
    bpf.attach(ports, frames.ANNOUNCEMENTS)
    ports.setsockopt(_SOL_PACKET, _IGNORE_OUTGOING, 1)
    with contextlib.suppress(PermissionError):
        ports.setsockopt(socket.SOL_SOCKET, _FORCE_RECEIVE_BUFFER, 1 << 21)
    return ports


def _may_face_hosts(layout: Layout, port: str) -> bool:
    """A link that is not in the plan may be a guest's."""
    link = layout.links.get(port)
    if link is None:
        return True
    restricted = link.bridge_port.horizons or link.bridge_port.blocked
    return layout.is_member(link, Bridge) and not isinstance(link.kind, Vxlan) and not restricted


def _domain(layout: Layout, name: str) -> _Domain | None:
    bridge = layout.links.get(name)
    tunnel = next(filter(_is_evpn_tunnel, layout.members(name)), None)
    if bridge is None or tunnel is None or not isinstance(bridge.kind, Bridge):
        return None
    gateway = next(iter(layout.uppers(name)), bridge) if bridge.kind.vlan else bridge
    return _Domain(gateway, tunnel, bridge.kind.vlan)


def _awaits_mac(kernel: Netlink, layout: Layout, tunnel: str, said: frames.Announcement) -> bool:
    """Follows a host that is on a port of this leaf too. Returns whether its MAC may yet show that it is."""
    link = layout.links.get(tunnel)
    domain = _domain(layout, link.master) if link and link.master else None
    if not (domain and domain.gateway.addresses and said.address and said.claimed_at):
        return False
    gateway, own = socket.if_nametoindex(domain.gateway.name), socket.if_nametoindex(tunnel)
    if all(former.mac == said.claimed_at for former in _remote(kernel, gateway, said.address)):
        return False
    with contextlib.suppress(FileNotFoundError):
        entry = _learnt_on(kernel, own, said.claimed_at, domain.vlan)
        if entry.index != own and entry.state == rt.NUD_NOARP:  # zebra makes a segment's shared MACs static
            _replace(kernel, gateway, said.address, said.claimed_at, router=said.router)
            return False
    return True


def _learnt_on(kernel: Netlink, port: int, mac: str, vlan: int | None) -> rt.KernelNeighbour:
    """The entry that the bridge of `port` has for the MAC."""
    key = {rt.NDA_LLADDR: netlink.mac(mac), **({rt.NDA_VLAN: netlink.u16(vlan)} if vlan else {})}
    entry = kernel.get(rt.GET_NEIGHBOUR, rt.NEIGHBOUR.pack(rt.AF_BRIDGE, port, 0, rt.NTF_MASTER, 0) + netlink.pack(key))
    return rt.parse_neighbours([entry])[0]


def _make_local(kernel: Netlink, gateway: int, said: frames.Announcement) -> None:
    if said.address is None:
        _bring_along(kernel, gateway, said.sender)
    elif said.claimed_at:
        for former in _remote(kernel, gateway, said.address):
            _replace(kernel, gateway, said.address, said.claimed_at, router=said.router)
            if former.mac == said.sender:
                _bring_along(kernel, gateway, said.sender)


def _remote(kernel: Netlink, gateway: int, address: str) -> list[rt.KernelNeighbour]:
    """The address's neighbour, if zebra has installed it for a remote host."""
    request = rt.NEIGHBOUR.pack(rt.family_of(address), gateway, 0, 0, 0)
    found = kernel.get(rt.GET_NEIGHBOUR, request + netlink.pack({rt.NDA_DST: netlink.ip(address)}))
    return list(filter(_is_remote, rt.parse_neighbours([found])))


def _bring_along(kernel: Netlink, gateway: int, mac: str) -> None:
    """A host that has moved here has all of its addresses with it, whichever it announces."""
    for one in rt.read_neighbours(kernel, gateway):
        if one.mac == mac and one.address and _is_remote(one):
            _replace(kernel, gateway, one.address, mac, router=bool(one.flags & _NTF_ROUTER))


def _is_remote(neighbour: rt.KernelNeighbour) -> bool:
    return bool(neighbour.state & rt.NUD_NOARP and neighbour.flags & rt.NTF_EXT_LEARNED)


def _replace(kernel: Netlink, gateway: int, address: str, mac: str, *, router: bool) -> None:
    header = rt.NEIGHBOUR.pack(rt.family_of(address), gateway, _NUD_REACHABLE, _NTF_ROUTER if router else 0, 0)
    attributes = {rt.NDA_DST: netlink.ip(address), rt.NDA_LLADDR: netlink.mac(mac)}
    kernel.change(rt.NEW_NEIGHBOUR, header + netlink.pack(attributes), netlink.CREATE | netlink.REPLACE)
