"""Framed messages between the lab's clients, its keeper and its supervisor."""

from __future__ import annotations

import contextlib
import json
import os
import socket
import struct
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .errors import LabError

MESSAGE, STDIN, STDOUT, STDERR = b"m", b"i", b"o", b"e"

# The management network. It exists only in the lab's own namespaces, and has no gateway.
KEEPER, SUPERVISOR, PREFIX_LENGTH = "100.127.0.1", "100.127.0.2", 16
SUPERVISOR_PORT = 7000

_HEADER = struct.Struct("!cI")


class Channel:
    def __init__(self, connection: socket.socket) -> None:
        self.socket = connection

    def __enter__(self) -> Channel:
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()

    def send(self, kind: bytes, data: bytes) -> None:
        self.socket.sendall(_HEADER.pack(kind, len(data)) + data)

    def send_message(self, message: dict[str, Any]) -> None:
        self.send(MESSAGE, json.dumps(message).encode())

    def receive(self) -> tuple[bytes, bytes]:
        kind, length = _HEADER.unpack(self._read(_HEADER.size))
        return kind, self._read(length)

    def receive_message(self) -> dict[str, Any]:
        return decode(self.receive()[1])

    def _read(self, length: int) -> bytes:
        data = bytearray()
        while len(data) < length:
            chunk = self.socket.recv(length - len(data))
            if not chunk:
                raise ConnectionResetError("the other side closed the connection")
            data += chunk
        return bytes(data)


def decode(data: bytes) -> dict[str, Any]:
    message = json.loads(data)
    if "error" in message:
        raise LabError(message["error"])
    return message


@contextlib.contextmanager
def control_address(state: Path) -> Iterator[str]:
    """The keeper's socket, by a path that is short enough however deep the folder lies."""
    folder = os.open(state, os.O_PATH)
    try:
        yield f"/proc/self/fd/{folder}/control"
    finally:
        os.close(folder)


def connect(state: Path) -> Channel:
    connection = socket.socket(socket.AF_UNIX)
    try:
        with control_address(state) as address:
            connection.connect(address)
    except OSError:
        connection.close()
        raise
    return Channel(connection)


def splice(a: socket.socket, b: socket.socket) -> None:
    """Copy in both directions until both have ended."""
    back = threading.Thread(target=_copy, args=(b, a), daemon=True)
    back.start()
    _copy(a, b)
    back.join()


def _copy(source: socket.socket, target: socket.socket) -> None:
    how = socket.SHUT_WR
    try:
        while data := source.recv(65536):
            target.sendall(data)
    except OSError:
        how = socket.SHUT_RDWR
    with contextlib.suppress(OSError):
        target.shutdown(how)
