"""Classic BPF, so that a socket wakes nobody for what it does not want."""

from __future__ import annotations

import array
import socket
import struct

_SO_ATTACH_FILTER = 26
_LOAD_16_BITS, _JUMP_IF_EQUAL, _RETURN = 0x28, 0x15, 0x06


def accept_only(receiver: socket.socket, offset: int, value: bytes) -> None:
    """Drop each packet that does not have these two bytes at this offset."""
    steps = (
        (_LOAD_16_BITS, 0, 0, offset),
        (_JUMP_IF_EQUAL, 0, 1, int.from_bytes(value, "big")),
        (_RETURN, 0, 0, 0xFFFF),
        (_RETURN, 0, 0, 0),
    )
    program = array.array("B", b"".join(struct.pack("HBBI", *step) for step in steps))
    receiver.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, struct.pack("HP", len(steps), program.buffer_info()[0]))
