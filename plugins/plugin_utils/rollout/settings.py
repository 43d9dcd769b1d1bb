"""The knobs of a rollout. In a playbook each is the variable `fabric_NAME`."""

from __future__ import annotations

from dataclasses import dataclass

from .errors import RolloutError

_LONGEST_NOTE = 2000
_LEAST = {
    "confirm_timeout": 3,
    "health_timeout": 0,
    "health_settle": 0,
    "regression_timeout": 0,
    "lock_timeout": 0,
    "batch_size": 0,
    "max_removal_percent": 0,
    "max_sessions": 3,
}


@dataclass(frozen=True)
class Settings:
    confirm_timeout: int = 60
    health_gate: bool = True
    health_timeout: float = 90
    health_settle: float = 3
    lock_timeout: float = 30
    canary: tuple[str, ...] = ()
    batch_size: int = 0
    max_removal_percent: float = 50
    allow_removal: bool = False
    approved_plan: str = ""
    max_sessions: int = 192
    save: bool = False
    regression_timeout: float = 12
    probes: bool = True
    allow_impact: bool = True
    change_note: str = ""

    def __post_init__(self) -> None:
        for name, least in _LEAST.items():
            if not getattr(self, name) >= least:
                raise RolloutError(f"fabric_{name}: must be at least {least}, not {getattr(self, name)}")
        if self.max_removal_percent > 100:
            raise RolloutError(f"fabric_max_removal_percent: must be at most 100, not {self.max_removal_percent}")
        if len(self.change_note) > _LONGEST_NOTE:
            raise RolloutError(
                f"fabric_change_note: must have at most {_LONGEST_NOTE} characters, not {len(self.change_note)}"
            )
