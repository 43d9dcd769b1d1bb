"""Which subjects of FRR's configuration are the agent's, and what each held before. Written before FRR is changed."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from pathlib import Path

from nvo3d.frr.lines import Line, Subject
from nvo3d.kernel.ledger import Ledger


class Claims:
    def __init__(self, file: Path) -> None:
        # One identity for ever: after `write memory`, the agent's lines outlive a reboot.
        self._ledger = Ledger(file, "frr")
        self.found: dict[Subject, list[Line]] = {}
        """By claimed subject, the lines that it held before."""
        self.implied: dict[Subject, set[Line]] = {}
        """Lines that FRR added by itself in answer to the agent's."""
        for holder in self._ledger.holders():
            subject = Subject(*holder.partition(" ")[::2])
            self.found[subject] = [_line(parts) for parts in self._ledger.read(holder, "claim").get("found", ())]
            if implied := self._ledger.read(holder, "implied"):
                self.implied[subject] = {_line(text.split("\n")) for text in implied}

    def claim(self, subject: Subject, found: Iterable[Line], *, insist: bool) -> None:
        """Unless `insist`, a full disk does not stand in the way, as it must not when going back."""
        self._ledger.insist = insist
        if subject not in self.found:
            lines = list(found)
            self._ledger.note(" ".join(subject), "claim", "found", [[*line.context, line.text] for line in lines])
            self.found[subject] = lines

    def imply(self, subject: Subject, line: Line) -> None:
        self._ledger.note(" ".join(subject), "implied", "\n".join((*line.context, line.text)))
        self.implied.setdefault(subject, set()).add(line)

    def release(self, subjects: Collection[Subject]) -> None:
        for subject in subjects:
            self._ledger.forget(" ".join(subject))
            self.found.pop(subject, None)
            self.implied.pop(subject, None)
        self._ledger.tidy()


def _line(parts: list[str]) -> Line:
    return Line(tuple(parts[:-1]), parts[-1])
