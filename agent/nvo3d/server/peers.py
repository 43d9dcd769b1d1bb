"""The sessions that are open, and their counters (RFC 6022)."""

from __future__ import annotations

import contextlib
import socket
import threading
from collections import Counter
from dataclasses import dataclass, field

from nvo3d.server.access import User
from nvo3d.server.running import now


@dataclass(eq=False)
class Peer:
    """The client of one session."""

    id: int
    user: User
    connection: socket.socket
    login_time: str = field(default_factory=now)
    counters: Counter[str] = field(default_factory=Counter)
    ended: bool = False

    def __str__(self) -> str:
        return f"session {self.id} of user {self.user.name}"

    def disconnect(self) -> None:
        """End the session from any thread."""
        self.ended = True
        with contextlib.suppress(OSError):
            self.connection.shutdown(socket.SHUT_RDWR)


class Peers:
    """Thread-safe."""

    def __init__(self, limit: int) -> None:
        self.start_time = now()
        self.counters: Counter[str] = Counter()
        self.open: dict[int, Peer] = {}  # replaced, never changed, so it can be read at any time
        self._limit = limit
        self._mutex = threading.Lock()

    def admit(self, peer: Peer) -> str:
        """Add the session, or say why there is no room for it."""
        with self._mutex:
            if len(self.open) >= self._limit:
                return f"the limit of {self._limit} sessions is reached"
            # However many readers there are, there is room to change the configuration.
            share = (self._limit + 1) // 2
            if not peer.user.may_write and sum(not one.user.may_write for one in self.open.values()) >= share:
                return f"the limit of {share} read-only sessions is reached"
            self.open = self.open | {peer.id: peer}
            return ""

    def remove(self, peer: Peer) -> None:
        with self._mutex:
            self.open = {number: one for number, one in self.open.items() if one is not peer}

    def count(self, peer: Peer, counter: str) -> None:
        with self._mutex:
            self.counters[counter] += 1
            peer.counters[counter] += 1
