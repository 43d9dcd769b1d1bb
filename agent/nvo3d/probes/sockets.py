"""The sockets of probes. They exist only while a run listens, so at other times nothing is in the packet path."""

from __future__ import annotations

import contextlib
import select
import socket
from collections.abc import Collection

from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import bpf
from nvo3d.probes import messages, packets, tables

FLOWS = 8
_SO_SNDBUFFORCE, _SO_RCVBUFFORCE = 32, 33
_BUFFER = 8 << 20
_LOAD_LENGTH, _SUBTRACT, _LOAD_AT_REMEMBERED = 0x80, 0x14, 0x40


class Sockets:
    """The `ears` hear IP packets after tc's filters and before the firewall, which therefore needs no new rule."""

    def __init__(self) -> None:
        self._all = contextlib.ExitStack()
        self._raw: dict[int, socket.socket] = {}
        self._flows: dict[bytes, list[socket.socket]] = {}
        self._frames = self._open(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self.ears = [
            self._open(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(ethertype))
            for ethertype in packets.ETHERTYPES.values()
        ]

    def close(self) -> None:
        self._all.close()

    def accept(self, tokens: Collection[bytes]) -> None:
        """Let the kernel pass on only the packets that end with one of these."""
        last_word = (_LOAD_LENGTH, 0), (_SUBTRACT, messages.TOKEN_SIZE), (bpf.REMEMBER, 0), (_LOAD_AT_REMEMBERED, 0)
        *others, last = (int.from_bytes(token) for token in tokens)
        tests = [(bpf.JUMP_IF_EQUAL, token, bpf.ACCEPT, None) for token in others]
        for ear in self.ears:
            bpf.attach(ear, [*last_word, *tests, (bpf.JUMP_IF_EQUAL, last, bpf.ACCEPT, bpf.DROP)])

    def has_backlog(self) -> bool:
        waiting = select.poll()
        for ear in self.ears:
            waiting.register(ear, select.POLLIN)
        return bool(waiting.poll(0))

    def send_frame(self, link: str, frame: bytes) -> None:
        self._frames.sendto(frame, (link, int.from_bytes(frame[12:14])))

    def send_packet(self, destination: bytes, packet: bytes, by: str = "") -> None:
        """Route an IP packet, if need be only `by` one of the route's links."""
        family = tables.family(destination)
        if family not in self._raw:
            self._raw[family] = self._open(family, socket.SOCK_RAW, socket.IPPROTO_RAW)
        self._raw[family].setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, by.encode())
        self._raw[family].sendto(packet, (netlink.ip_text(destination), 0))

    def flows(self, address: bytes) -> list[socket.socket]:
        """UDP sockets at a local address, whose ports hash onto different paths."""
        if address not in self._flows:
            made = []
            with contextlib.ExitStack() as until_bound:
                for _ in range(FLOWS):
                    made.append(until_bound.enter_context(socket.socket(tables.family(address), socket.SOCK_DGRAM)))
                    made[-1].bind((netlink.ip_text(address), 0))
                    prepare(made[-1])
                self._all.enter_context(until_bound.pop_all())
            self._flows[address] = made
        return self._flows[address]

    def reply_port(self, address: bytes) -> int:
        """The ears hear the answers. A socket holds their port only so that the kernel does not refuse them."""
        holder = self.flows(address)[0]
        with contextlib.suppress(OSError):
            while True:
                holder.recv(1)
        return int(holder.getsockname()[1])

    def _open(self, family: int, kind: int, protocol: int) -> socket.socket:
        return prepare(self._all.enter_context(socket.socket(family, kind, protocol)))


def prepare(one: socket.socket) -> socket.socket:
    one.setblocking(False)
    for option in (_SO_SNDBUFFORCE, _SO_RCVBUFFORCE):
        with contextlib.suppress(PermissionError):  # in a user namespace
            one.setsockopt(socket.SOL_SOCKET, option, _BUFFER)
    return one
