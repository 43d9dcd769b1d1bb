"""Netlink requests. They are binary, so no text can alter one; they need no process; and the kernel gives reasons."""

from __future__ import annotations

import contextlib
import errno
import os
import socket
import struct
import sys
from collections.abc import Iterator, Mapping

from nvo3d.kernel.netlink import bpf

ROUTE, NETFILTER = 0, 12
REPLACE, EXCLUSIVE, CREATE, APPEND = 0x100, 0x200, 0x400, 0x800
NESTED = 0x8000

_REQUEST, _ACK, _INTERRUPTED, _DUMP = 0x1, 0x4, 0x10, 0x300
_ERROR, _DONE = 2, 3
_NLMSGERR_ATTR_MSG = 1
_SOL_NETLINK, _CAP_ACK, _EXT_ACK, _STRICT_CHECK = 270, 10, 11, 12
_FORCE_RECEIVE_BUFFER = 33
_HEADER = struct.Struct("=IHHII")
_ATTRIBUTE = struct.Struct("=HH")
_BUFFER = 1 << 16
_DUMP_ATTEMPTS = 20

u8 = struct.Struct("=B").pack
u16 = struct.Struct("=H").pack
u32 = struct.Struct("=I").pack
be16 = struct.Struct("!H").pack
be32 = struct.Struct("!I").pack


def number(value: bytes) -> int:
    return int.from_bytes(value, sys.byteorder)


def string(value: str) -> bytes:
    return os.fsencode(value) + b"\0"


def text(value: bytes) -> str:
    return os.fsdecode(value.partition(b"\0")[0])


def ip(address: str) -> bytes:
    return socket.inet_pton(socket.AF_INET6 if ":" in address else socket.AF_INET, address)


def ip_text(value: bytes) -> str:
    return socket.inet_ntop(socket.AF_INET if len(value) == 4 else socket.AF_INET6, value)


def mac(address: str) -> bytes:
    return bytes.fromhex(address.replace(":", ""))


def attribute(kind: int, value: bytes) -> bytes:
    return _ATTRIBUTE.pack(len(value) + 4, kind) + value + b"\0" * (-len(value) % 4)


def pack(values: Mapping[int, bytes]) -> bytes:
    return b"".join([attribute(kind, value) for kind, value in values.items()])


def unpack(data: bytes, offset: int = 0) -> dict[int, bytes]:
    """The attributes from `offset` on. Of a repeated one, the last."""
    found = {}
    end, read = len(data) - 3, _ATTRIBUTE.unpack_from
    while offset < end:
        size, kind = read(data, offset)
        found[kind & 0x3FFF] = data[offset + 4 : offset + size]
        offset += (size + 3) & ~3 or 4
    return found


def messages(data: bytes) -> Iterator[tuple[int, int, int, bytes]]:
    """Type, flags, sequence number and body of each message in one datagram."""
    offset = 0
    while offset < len(data):
        size, kind, flags, sequence, _ = _HEADER.unpack_from(data, offset)
        yield kind, flags, sequence, data[offset + _HEADER.size : offset + size]
        offset += (size + 3) & ~3


class Netlink:
    """A socket for requests. A refusal is an OSError whose text is the kernel's reason."""

    def __init__(self, protocol: int = ROUTE) -> None:
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, protocol)
        for option in (_CAP_ACK, _EXT_ACK, _STRICT_CHECK):
            self._socket.setsockopt(_SOL_NETLINK, option, 1)
        self._sequence = 0
        self.changes = 0

    def close(self) -> None:
        self._socket.close()

    def change(self, kind: int, body: bytes, flags: int = 0) -> None:
        self.changes += 1
        for _ in self._exchange(kind, flags | _ACK, body):
            pass

    def get(self, kind: int, body: bytes) -> bytes:
        return next(self._exchange(kind, 0, body))[1]

    def dump(self, kind: int, body: bytes) -> list[bytes]:
        """Every matching object. A dump that a concurrent change interrupted may have gaps, so it is taken again."""
        for _ in range(_DUMP_ATTEMPTS):
            replies = list(self._exchange(kind, _DUMP, body))
            if not any(flags & _INTERRUPTED for flags, _ in replies):
                return [reply for _, reply in replies]
        raise OSError(errno.EAGAIN, "the kernel's tables change too fast to be read")

    def _exchange(self, kind: int, flags: int, body: bytes) -> Iterator[tuple[int, bytes]]:
        self._sequence = self._sequence % 0xFFFFFFFF + 1
        self._socket.send(_HEADER.pack(_HEADER.size + len(body), kind, flags | _REQUEST, self._sequence, 0) + body)
        while True:
            for reply_kind, reply_flags, sequence, reply in messages(self._socket.recv(_BUFFER)):
                if sequence != self._sequence:
                    continue
                if reply_kind in (_ERROR, _DONE):
                    _raise_if_refused(reply, 4 + _HEADER.size if reply_kind == _ERROR else 4)
                    return
                yield reply_flags, reply


def _raise_if_refused(reply: bytes, explanation_offset: int) -> None:
    code = -struct.unpack_from("=i", reply)[0] if reply else 0
    if code > 0:
        raise OSError(code, text(unpack(reply, explanation_offset).get(_NLMSGERR_ATTR_MSG, b"")) or os.strerror(code))


class Monitor:
    """The kernel's announcements of changes, or `only` those of one type, or those `having` two bytes at an offset."""

    def __init__(
        self, groups: int, only: int | None = None, *, having: tuple[int, bytes] | None = None, protocol: int = ROUTE
    ) -> None:
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW | socket.SOCK_NONBLOCK, protocol)
        with contextlib.suppress(PermissionError):  # room for the announcements of an ordinary commit
            self._socket.setsockopt(socket.SOL_SOCKET, _FORCE_RECEIVE_BUFFER, 1 << 20)
        if only is not None:
            bpf.accept_only(self._socket, 4, u16(only))
        elif having:
            bpf.accept_only(self._socket, *having)
        self._socket.bind((0, groups))

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()

    def drain(self) -> list[tuple[int, bytes]] | None:
        """Type and body of each announcement since the last call, or None if some were lost."""
        heard: list[tuple[int, bytes]] = []
        lost = False
        with contextlib.suppress(BlockingIOError):
            while True:
                try:
                    heard += [(kind, body) for kind, _, _, body in messages(self._socket.recv(_BUFFER))]
                except OSError as error:
                    if error.errno != errno.ENOBUFS:
                        raise
                    lost = True
        return None if lost else heard
