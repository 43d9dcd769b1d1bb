"""A ping that runs in a lab's test host for as long as a change takes."""

from __future__ import annotations

import contextlib
import re
import threading

from ..lab import channel
from ..lab.errors import LabError
from ..lab.host.client import Lab

INTERVAL = 0.1
_ANSWER = re.compile(rb"\[(\d+\.\d+)\] \d+ bytes from .* icmp_seq=(\d+) ")


class Ping:
    def __init__(self, lab: Lab, host: str, address: str) -> None:
        self._channel = lab.open("run", name=host, command=["ping", "-n", "-D", "-i", str(INTERVAL), address])
        self._channel.send(channel.STDIN, b"")
        self._answers: dict[int, float] = {}  # the time, by sequence number
        self._first = 0
        self.newest = 0
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        """Ends with the lab."""
        rest = b""
        with contextlib.suppress(OSError, LabError), self._channel:
            while (frame := self._channel.receive())[0] != channel.MESSAGE:
                *lines, rest = (rest + frame[1]).split(b"\n")
                for found in filter(None, map(_ANSWER.match, lines)):
                    self._answers.setdefault(int(found[2]), float(found[1]))
                    self.newest = max(self.newest, int(found[2]))

    def begin(self) -> None:
        """What was lost until now does not count."""
        self._first = self.newest

    def loss(self) -> tuple[int, float]:
        """The requests since `begin` that got no answer though a later one did, and for how many seconds in all."""
        lost, seconds, last = 0, 0.0, self._first
        for number in range(self._first + 1, self.newest + 1):
            if number in self._answers:
                if number > last + 1:
                    lost += number - last - 1
                    seconds += max(INTERVAL, self._answers[number] - self._answers[last] - INTERVAL)
                last = number
        return lost, seconds
