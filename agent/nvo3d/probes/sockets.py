"""The sockets of probes. They exist only while a run listens, so at other times nothing is in the packet path."""

from __future__ import annotations

import array
import contextlib
import socket
import struct
from collections.abc import Collection, Sequence

from nvo3d.kernel import netlink
from nvo3d.probes import messages, packets, tables

FLOWS = 8
_SO_ATTACH_FILTER, _SO_SNDBUFFORCE, _SO_RCVBUFFORCE = 26, 32, 33
_BUFFER = 8 << 20
_LOAD_LENGTH, _SUBTRACT, _TO_INDEX, _LOAD_AT_INDEX, _JUMP_IF_EQUAL, _RETURN = 0x80, 0x14, 0x07, 0x40, 0x15, 0x06
_LOAD_BYTE = 0x30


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
        steps = [
            (_LOAD_LENGTH, 0, 0, 0),
            (_SUBTRACT, 0, 0, messages.TOKEN_SIZE),
            (_TO_INDEX, 0, 0, 0),
            (_LOAD_AT_INDEX, 0, 0, 0),
            *((_JUMP_IF_EQUAL, len(tokens) - at, 0, int.from_bytes(token)) for at, token in enumerate(tokens)),
            (_RETURN, 0, 0, 0),
            (_RETURN, 0, 0, 0xFFFF),
        ]
        for ear in self.ears:
            _attach(ear, steps)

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


def accept_byte(ear: socket.socket, offset: int, value: int) -> None:
    _attach(
        ear, [(_LOAD_BYTE, 0, 0, offset), (_JUMP_IF_EQUAL, 1, 0, value), (_RETURN, 0, 0, 0), (_RETURN, 0, 0, 0xFFFF)]
    )


def _attach(ear: socket.socket, steps: Sequence[tuple[int, int, int, int]]) -> None:
    program = array.array("B", b"".join(struct.pack("HBBI", *step) for step in steps))
    ear.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, struct.pack("HP", len(steps), program.buffer_info()[0]))
