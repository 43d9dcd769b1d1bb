"""Which deploys are in force on each node, and so which one a rollback takes back."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ..history import Label, Revision, Status
from ..journal import Entry

ROLLBACK = "rollback"
FILL = "fill"  # a deploy that only gave blank nodes what their neighbours already expected; it is no step


@dataclass(frozen=True)
class Step:
    """A deploy on one node."""

    label: Label
    revision: Revision | None  # None if only other nodes remember it, as after the node was replaced


def in_force(owner: str, statuses: Mapping[str, Status], entries: Mapping[Label, Entry]) -> dict[str, dict[int, Step]]:
    """For each node, its deploys by number, each with the first run that it made there."""
    confirmed = {label for label, entry in entries.items() if entry.outcome == "confirmed"}
    confirmed |= {label for one in statuses.values() for label, made in one.labelled() if made.outcome == "confirmed"}
    found: dict[str, dict[int, Step]] = {}
    for node, status in statuses.items():
        runs: dict[Label, Revision | None] = {
            label: None for label, entry in entries.items() if node in entry.nodes and label in confirmed
        }
        runs |= status.labelled()
        deploys = found[node] = {}
        for label, revision in sorted(runs.items(), key=lambda run: run[0].run):
            if label.owner != owner or label.job == FILL or (revision and revision.outcome != "confirmed"):
                continue
            if label.job == ROLLBACK:
                deploys.pop(label.deploy, None)
            else:
                deploys.setdefault(label.deploy, Step(label, revision))
    return found


def newest_first(steps: Mapping[str, Mapping[int, Step]], nodes: Collection[str]) -> list[int]:
    return sorted({deploy for node in nodes for deploy in steps.get(node, ())}, reverse=True)


def filled_since(status: Status, owner: str, deploy: int) -> bool:
    return any(
        (label.owner, label.job, revision.outcome) == (owner, FILL, "confirmed") and label.run > deploy
        for label, revision in status.labelled()
    )
