"""How long the gate waits for what used to work."""

from __future__ import annotations

from collections.abc import Collection, Hashable

# On nodes that are slow to answer, the time alone could run out between two looks.
_FEWEST_LOOKS = 4


class Patience:
    """Runs out when something that used to work stays broken, and nothing at all has come up for `seconds`.

    Sessions that were only reset come back one by one, and each starts the time again. A check counts once, so one that
    flaps cannot hold the rollout.
    """

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._failing: set[Hashable] = set()
        self._came_up: set[Hashable] = set()
        self._since: float | None = None
        self._looks = 0

    def observe(self, now: float, failing: Collection[Hashable], *, regressed: bool) -> None:
        """Take one look, begun at `now`. `regressed` says that one of the failing checks used to pass."""
        progress = self._failing.difference(failing, self._came_up)
        self._came_up |= progress
        self._failing = set(failing)
        if not regressed:
            self._since = None
        elif progress or self._since is None:
            self._since, self._looks = now, 0
        self._looks += 1

    def left(self, now: float) -> float:
        return float("inf") if self._since is None else self._since + self._seconds - now

    def has_run_out(self, now: float, *, unanswered: bool = False) -> bool:
        """`unanswered` says that the last look waited in vain for a node, as each further one would."""
        return self.left(now) <= 0 and (unanswered or self._looks >= _FEWEST_LOOKS)
