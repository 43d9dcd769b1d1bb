"""Why a rollout stops."""

from __future__ import annotations

from collections.abc import Mapping


class RolloutError(Exception):
    """The work cannot go on. `faults` gives the cause on each node that is to blame, if any is."""

    def __init__(self, message: str, faults: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.faults = dict(faults or {})
