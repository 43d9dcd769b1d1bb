"""Classic BPF, so that a socket wakes nobody for what it does not want."""

from __future__ import annotations

import array
import socket
import struct
from collections.abc import Sequence

LOAD_32_BITS, LOAD_16_BITS, LOAD_8_BITS, REMEMBER = 0x20, 0x28, 0x30, 0x07
JUMP_IF_EQUAL, JUMP_IF_SET, JUMP_IF_REMEMBERED = 0x15, 0x45, 0x1D
HAS_VLAN_TAG = 0xFFFFF030  # in place of an offset
ACCEPT, DROP = "accept", "drop"

Program = Sequence[str | tuple[int, int] | tuple[int, int, str | None, str | None]]
"""Labels and steps. A jump names the labels for true and for false; None is the next step."""

_SO_ATTACH_FILTER, _RETURN = 26, 0x06


def attach(receiver: socket.socket, program: Program) -> None:
    steps: list[tuple[int, int, str | None, str | None]] = []
    labels: dict[str, int] = {}
    ending: Program = (ACCEPT, (_RETURN, 0xFFFF), DROP, (_RETURN, 0))
    for line in (*program, *ending):
        if isinstance(line, str):
            labels[line] = len(steps)
        else:
            steps.append((line[0], line[1], None, None) if len(line) == 2 else line)
    code = array.array("B")
    for after, (operation, value, *targets) in enumerate(steps, 1):
        code.frombytes(struct.pack("HBBI", operation, *(labels[to] - after if to else 0 for to in targets), value))
    receiver.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, struct.pack("HP", len(steps), code.buffer_info()[0]))


def accept_only(receiver: socket.socket, offset: int, value: bytes) -> None:
    """Drop each packet that does not have these two bytes at this offset."""
    attach(receiver, ((LOAD_16_BITS, offset), (JUMP_IF_EQUAL, int.from_bytes(value, "big"), ACCEPT, DROP)))
