"""Why a rollout stops."""

from __future__ import annotations

from collections.abc import Mapping, Sequence


class RolloutError(Exception):
    """The work cannot go on.

    `faults` gives the cause on each node that is to blame, if any is, and `effects` what other nodes see of it.
    """

    def __init__(
        self, message: str, faults: Mapping[str, str] | None = None, effects: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        super().__init__(message)
        self.faults = dict(faults or {})
        self.effects = dict(effects or {})
