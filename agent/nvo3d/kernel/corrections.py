"""What becomes of a difference between the plan and the host.

Appliers only find differences and say how to correct each. So a commit, a repair and a search for drift run the same
code, and cannot disagree.
"""

from __future__ import annotations

import enum
from collections.abc import Callable
from dataclasses import dataclass

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path


class Mode(enum.Enum):
    AUDIT = "change nothing"
    COMMIT = "stop at the first refusal"
    SALVAGE = "correct all that can be corrected"


@dataclass(frozen=True, slots=True)
class Difference:
    subject: str  # "link vx10010"
    detail: str  # "is missing"
    origin: Path | None


class Corrections:
    """One pass over the host. An audit collects `differences`, and a salvage `faults`."""

    def __init__(self, mode: Mode) -> None:
        self.mode = mode
        self.differences: list[Difference] = []
        self.faults: list[Fault] = []

    @property
    def auditing(self) -> bool:
        return self.mode is Mode.AUDIT

    def correct(
        self, subject: str, detail: str, origin: Path | None, action: Callable[..., object], *given: object
    ) -> bool:
        """Call `action(*given)`, unless this is an audit. Returns whether the difference is gone."""
        if self.auditing:
            self.differences.append(Difference(subject, detail, origin))
            return False
        try:
            action(*given)
        except OSError as error:
            self.fail(subject, f"{detail}, and Linux refuses the change: {error.strerror or error}", origin)
            return False
        return True

    def fail(self, subject: str, detail: str, origin: Path | None) -> None:
        """Report a difference that the agent cannot correct."""
        fault = Fault(origin, f"{subject} {detail}", tag="operation-failed")
        if self.mode is Mode.COMMIT:
            raise YangError(fault)
        self.differences.append(Difference(subject, detail, origin))
        self.faults.append(fault)
