"""Keeps the confirm timers from running out for as long as the rollout lives."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

from .participant import Participant

_TICK = 0.25
_SHARE = 1 / 3  # of the timeout, after which a timer is extended


class Timers:
    """A node that hangs holds up no other."""

    def __init__(
        self, participants: Collection[Participant], timeout: float, workers: int, abandoned: Callable[[], bool]
    ) -> None:
        self._participants, self._timeout, self._abandoned = participants, timeout, abandoned
        self._pool = ThreadPoolExecutor(workers)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_error: object) -> None:
        self._stop.set()
        self._thread.join()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _run(self) -> None:
        # An extension that fails is tried again; the health gate reports the node if it stays out of reach.
        under_way: dict[str, Future[None]] = {}
        while not self._stop.wait(_TICK) and not self._abandoned():
            for participant in self._participants:
                since = participant.extended_at
                busy = participant.node in under_way and not under_way[participant.node].done()
                if since is not None and not busy and time.monotonic() - since > self._timeout * _SHARE:
                    under_way[participant.node] = self._pool.submit(participant.extend)
