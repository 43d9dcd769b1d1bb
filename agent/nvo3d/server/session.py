"""One client's conversation, from the hellos to the end."""

from __future__ import annotations

import contextlib
import logging
import time
from collections.abc import Callable

from lxml.etree import _Element as Element

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.server import framing, memory, messages
from nvo3d.server.peers import Peer, Peers
from nvo3d.settings import Limits

_log = logging.getLogger("nvo3d")
_BLOCK = 256 * 1024
_LARGE = 256 * 1024
_READ_ONLY_BYTES = 1024 * 1024  # a filter is the most that a reader has to send


class _Ended(Exception):
    """The client has gone, or has kept us waiting for too long."""


class Session:
    """Runs in a thread of its own, and holds nothing that others need while it waits for its client."""

    def __init__(self, peer: Peer, peers: Peers, limits: Limits, run: Callable[[Peer, Element], str]) -> None:
        self._peer, self._peers, self._limits, self._run = peer, peers, limits, run
        size = limits.message_bytes if peer.user.may_write else min(limits.message_bytes, _READ_ONLY_BYTES)
        self._stream = framing.Unframer(size)

    def converse(self, capabilities: tuple[str, ...]) -> None:
        try:
            self._send(messages.hello(capabilities, self._peer.id))
            self._peers.count(self._peer, "in-sessions")
            if self._greeted():
                while not self._peer.ended:
                    if self._exchange() > _LARGE:
                        memory.give_back()
            return
        except framing.FramingError as error:
            tag = "too-big" if isinstance(error, framing.TooBig) else "malformed-message"
            self._part_with(messages.refusal(tag, f"{error}; closing the session"))
        except _Ended as end:
            if end.args:
                _log.warning("closing %s: %s", self._peer, end)
        if not self._peer.ended:
            self._peers.count(self._peer, "dropped-sessions")

    def _exchange(self) -> int:
        """Answer one request, and return the number of bytes that passed."""
        message = self._receive(self._limits.idle_seconds)
        reply = self._answer(message)
        self._send(reply)
        return len(message) + len(reply)

    def _greeted(self) -> bool:
        try:
            self._stream.chunked = messages.wants_chunks(self._receive(self._limits.stall_seconds))
        except YangError as error:
            self._peers.count(self._peer, "in-bad-hellos")
            self._part_with(error)
            return False
        return True

    def _part_with(self, error: YangError) -> None:
        # A parser's complaint can quote the message, so it goes back to the sender and not to the log.
        _log.warning("closing %s: %s", self._peer, error.faults[0].tag)
        with contextlib.suppress(_Ended):
            self._send(messages.reply(None, messages.rpc_errors(error, base_1_1=self._stream.chunked)))

    def _answer(self, message: bytes) -> bytes:
        rpc, counter = None, "in-bad-rpcs"
        try:
            rpc = messages.parse(message)
            request = messages.operation_of(rpc)
            counter = ""
            self._peers.count(self._peer, "in-rpcs")
            return messages.reply(rpc, self._run(self._peer, request))
        except YangError as refused:
            error = YangError(*refused.faults)  # without the traceback, whose cycle would keep the message in memory
        except Exception as bug:
            _log.exception("internal error in %s", self._peer)
            error = messages.refusal("operation-failed", f"internal error in nvo3d, see its log: {type(bug).__name__}")
        if counter:
            self._peers.count(self._peer, counter)
        self._peers.count(self._peer, "out-rpc-errors")
        return messages.reply(rpc, messages.rpc_errors(error, base_1_1=self._stream.chunked))

    def _receive(self, seconds: int) -> bytes:
        # One deadline for the whole message, so that a trickle of bytes cannot keep a session and its locks for ever.
        deadline = time.monotonic() + seconds
        while (message := self._stream.take()) is None:
            left = deadline - time.monotonic()
            stalling = self._stream.in_message and self._limits.stall_seconds < left
            try:
                if left <= 0:
                    raise TimeoutError
                self._peer.connection.settimeout(self._limits.stall_seconds if stalling else left)
                data = self._peer.connection.recv(_BLOCK)
            except TimeoutError:
                stalled = f"its message stalled for {self._limits.stall_seconds} s"
                raise _Ended(stalled if stalling else f"it sent no request for {seconds} s") from None
            except OSError:
                raise _Ended from None
            if not data:
                raise _Ended
            self._stream.feed(data)
        return message

    def _send(self, message: bytes) -> None:
        unsent = memoryview(framing.frame(message, chunked=self._stream.chunked))
        try:
            self._peer.connection.settimeout(self._limits.stall_seconds)
            while unsent:
                unsent = unsent[self._peer.connection.send(unsent) :]
        except TimeoutError:
            raise _Ended(f"it read nothing of its reply for {self._limits.stall_seconds} s") from None
        except OSError:
            raise _Ended from None
