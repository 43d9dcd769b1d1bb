"""Waiting for other programs, and keeping periodic work to a share of the CPU."""

from __future__ import annotations

import contextlib
import logging
import time
from collections.abc import Callable, Iterator

_log = logging.getLogger("nvo3d")

PATIENCE = 10  # seconds for one daemon to hear from another
IDLE_SHARE = 200  # 0.5% of a core
LONGEST_PAUSE = 30  # seconds


def wait_until(condition: Callable[[], object], what: str, seconds: float = PATIENCE) -> bool:
    """Returns whether the condition came true in time. `what` completes "waited in vain for"."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            _log.warning("waited %g s in vain for %s", seconds, what)
            return False
        time.sleep(0.02)
    return True


class Pacing:
    """Follows each piece of work with a pause that is a multiple of what it took by `clock`."""

    def __init__(self, clock: Callable[[], float] = time.thread_time) -> None:
        self._clock = clock
        self._ended = self._took = 0.0

    def due(self, share: int = IDLE_SHARE) -> bool:
        return time.monotonic() >= self._ended + min(LONGEST_PAUSE, self._took * share)

    def hurry(self) -> None:
        self._took = 0.0

    @contextlib.contextmanager
    def working(self) -> Iterator[None]:
        start = self._clock()
        yield
        self._ended, self._took = time.monotonic(), self._clock() - start
