"""NETCONF messages on a byte stream (RFC 6242).

ncclient's reader scans its whole buffer again for every 4 kB that arrives, so a large reply takes quadratic time.
"""

from __future__ import annotations

import re
from collections.abc import Callable

from .errors import UnreachableError

_END_OF_MESSAGE = b"]]>]]>"
_CHUNK_HEADER = re.compile(rb"\s*\n#(#|[1-9]\d{0,9})\n")
_LONGEST_HEADER = 64
_PADDING = b" \t\r\n\0"  # Huawei puts NUL bytes around a message


class Framer:
    """Frames and unframes the messages of one session. Set `chunked` once both hellos name base:1.1."""

    def __init__(self, receive: Callable[[], bytes]) -> None:
        self.chunked = False
        self._receive = receive
        self._buffer = bytearray()

    def frame(self, message: bytes) -> bytes:
        return b"\n#%d\n%b\n##\n" % (len(message), message) if self.chunked else message + _END_OF_MESSAGE

    def padding(self) -> bytes:
        """A space, which becomes the start of the next message."""
        return b"\n#1\n " if self.chunked else b" "

    def read(self) -> bytes:
        return (self._read_chunks() if self.chunked else self._read_delimited()).strip(_PADDING)

    def _read_delimited(self) -> bytes:
        searched = 0
        while (end := self._buffer.find(_END_OF_MESSAGE, searched)) < 0:
            searched = max(0, len(self._buffer) - len(_END_OF_MESSAGE))
            self._fill()
        return self._take(end + len(_END_OF_MESSAGE))[:end]

    def _read_chunks(self) -> bytes:
        chunks: list[bytes] = []
        while True:
            while not (header := _CHUNK_HEADER.match(bytes(self._buffer[:_LONGEST_HEADER]))):
                if len(self._buffer) >= _LONGEST_HEADER:
                    raise UnreachableError("the device sent a reply that is not framed as RFC 6242 requires")
                self._fill()
            self._take(header.end())
            if header[1] == b"#":
                return b"".join(chunks)
            chunks.append(self._take(int(header[1])))

    def _take(self, size: int) -> bytes:
        while len(self._buffer) < size:
            self._fill()
        taken = bytes(self._buffer[:size])
        del self._buffer[:size]
        return taken

    def _fill(self) -> None:
        data = self._receive()
        if not data:
            raise UnreachableError("the device closed the NETCONF session")
        self._buffer += data
