"""The bound on the rate of probes."""

from __future__ import annotations

import time

PACKETS_PER_SECOND = 5000
BYTES_PER_SECOND = 12_500_000
_BURST_SECONDS = 0.02


class Pace:
    """A token bucket for packets and bytes together."""

    def __init__(self) -> None:
        self._busy_until = 0.0

    def wait(self, size: int) -> None:
        """Return when a packet of this size may be sent."""
        now = time.monotonic()
        self._busy_until = max(self._busy_until, now) + max(1 / PACKETS_PER_SECOND, size / BYTES_PER_SECOND)
        if self._busy_until - now > _BURST_SECONDS:
            time.sleep(self._busy_until - now - _BURST_SECONDS / 2)
