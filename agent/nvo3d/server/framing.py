"""The two framings of RFC 6242."""

from __future__ import annotations

import re

_END_OF_MESSAGE = b"]]>]]>"
_CHUNK = re.compile(rb".{1,32768}[\x80-\xbf]{0,3}", re.DOTALL)
_BLANK = re.compile(rb"\s*")
_HEADER = re.compile(rb"\n#(#|[1-9][0-9]{0,9})\n")
_PART_OF_HEADER = re.compile(rb"(\n(#(#|[1-9][0-9]{0,9})?)?)?")


class FramingError(Exception):
    """The stream cannot be followed any further, so the session must end."""


class TooBig(FramingError):
    """A message is over the limit."""


def frame(message: bytes, *, chunked: bool) -> bytes:
    if not chunked:
        return message + _END_OF_MESSAGE
    # ncclient scans an unfinished chunk again for every 4 kB that arrives, and decodes each chunk by itself.
    # So chunks are small, and never end inside a UTF-8 character.
    return b"".join(b"\n#%d\n%b" % (len(chunk), chunk) for chunk in _CHUNK.findall(message)) + b"\n##\n"


class Unframer:
    """Finds the messages in a stream of bytes. `chunked` may be switched on between two messages."""

    def __init__(self, limit: int) -> None:
        self.chunked = False
        self._limit = limit
        self._unread = bytearray()
        self._searched = 0  # bytes of `_unread` that are known to start no end marker
        self._message = bytearray()  # the chunks so far
        self._owed = 0  # bytes that the current chunk still lacks

    def feed(self, data: bytes) -> None:
        self._unread += data

    @property
    def in_message(self) -> bool:
        return bool(self._message or self._owed or (self._unread and not self._unread.isspace()))

    def take(self) -> bytes | None:
        """The next message, or None until more has been fed."""
        return self._take_chunked() if self.chunked else self._take_delimited()

    def _check(self, size: int) -> None:
        if size > self._limit:
            raise TooBig(f"the message is larger than the limit of {self._limit} bytes")

    def _take_delimited(self) -> bytes | None:
        end = self._unread.find(_END_OF_MESSAGE, self._searched)
        if end < 0:
            self._searched = max(0, len(self._unread) - len(_END_OF_MESSAGE) + 1)
            self._check(self._searched)
            return None
        self._check(end)
        message = bytes(memoryview(self._unread)[:end])
        del self._unread[: end + len(_END_OF_MESSAGE)]
        self._searched = 0
        return message

    def _take_chunked(self) -> bytes | None:
        while True:
            if self._owed:
                data = self._unread[: self._owed]
                del self._unread[: self._owed]
                self._message += data
                self._owed -= len(data)
                if self._owed:
                    return None
            size = self._header()
            if size is None:
                return None
            if not size:
                message, self._message = bytes(self._message), bytearray()
                return message
            self._check(len(self._message) + size)
            self._owed = size

    def _header(self) -> int | None:
        """The size of the next chunk, 0 at the end of a message, or None if the header is not complete."""
        if not self._message and (blank := _BLANK.match(self._unread)):
            # Clients and people at a terminal put a newline after the hello's end marker.
            del self._unread[: max(0, blank.end() - 1)]
            if self._unread.isspace():
                return None
        start = bytes(self._unread[:13])
        header = _HEADER.match(start)
        if header is None and _PART_OF_HEADER.fullmatch(start):
            return None
        if header is None or (header[1] == b"#" and not self._message):
            raise FramingError("expected a chunk header, as both sides have base:1.1 (RFC 6242, 4.2)")
        del self._unread[: header.end()]
        return 0 if header[1] == b"#" else int(header[1])
