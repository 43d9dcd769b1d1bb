"""What is wrong with some data, and where."""

from __future__ import annotations

from dataclasses import dataclass

from .tree import Path


@dataclass(frozen=True)
class Fault:
    path: Path | None
    message: str
    tag: str = "invalid-value"  # an error-tag of RFC 6241, appendix A
    app_tag: str = ""  # an error-app-tag of RFC 7950, 15
    info: tuple[tuple[str, str], ...] = ()  # error-info, such as ("bad-element", NAME)
    place: str = ""  # the place in the user's own terms, where it is known

    def __str__(self) -> str:
        place = self.place or (str(self.path) if self.path and self.path.parent else "")
        return f"{place}: {self.message}" if place else self.message


class YangError(Exception):
    """One or more faults."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        shown = [str(fault) for fault in self.faults[:50]]
        more = [f"and {len(self.faults) - 50} more"] if len(self.faults) > 50 else []
        return "\n".join(shown + more)
