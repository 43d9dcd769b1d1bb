"""What is wrong with a fabric, and where."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    place: str
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class FabricError(Exception):
    """Every fault that was found."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return str(self.faults[0])
        return "\n".join([f"The fabric has {len(self.faults)} faults:", *(f"  {fault}" for fault in self.faults)])


class Findings:
    """Collects faults and warnings, so that one run reports them all."""

    def __init__(self) -> None:
        self.faults: dict[Fault, None] = {}
        self.warnings: dict[str, None] = {}
        self._owners: dict[tuple[str, Hashable], str] = {}

    def fault(self, place: str, message: str) -> None:
        self.faults[Fault(place, message)] = None

    def warn(self, place: str, message: str) -> None:
        self.warnings[str(Fault(place, message))] = None

    def claim(self, kind: str, value: Hashable, owner: str, place: str, advice: str = "") -> bool:
        """Give `value` to `owner`, or record that someone has it already."""
        if (kind, value) in self._owners:
            self.fault(place, f"{value} is already used by {self._owners[kind, value]}{advice}")
            return False
        self._owners[kind, value] = owner
        return True

    def owner(self, kind: str, value: Hashable) -> str | None:
        return self._owners.get((kind, value))

    def raise_faults(self) -> None:
        if self.faults:
            raise FabricError(*self.faults)
