"""The rollouts that the nodes remember, as `history` lists them. Nothing is written."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

from ....module_utils.netconf.endpoint import Endpoint
from ...fabric.intent import Fabric
from .. import history, journal, wording
from ..engine.fleet import Fleet
from ..engine.phases import Operator
from ..errors import RolloutError
from ..history import Label, Revision, Status
from ..journal import Entry
from ..settings import Settings
from . import steps

_MARKS = ("rollback takes this back", "rollback goes back to here")


@dataclass(frozen=True)
class Rollout:
    time: str
    job: str
    owner: str
    who: str
    note: str
    changes: list[str]
    nodes: list[str]
    outcome: str
    failure: str
    mark: str

    def lines(self) -> Iterator[str]:
        mark = f"  <- {self.mark}" if self.mark else ""
        yield f"{self.time}  {self.job} by {self.who}: {self.outcome}{mark}"
        details = [f"note: {self.note}"] * bool(self.note) + wording.shortened(self.changes, 5)
        details += [f"nodes: {wording.listing(self.nodes)}"] * bool(self.nodes) + [self.failure] * bool(self.failure)
        yield from (f"    {one}" for one in details)


def read(
    fabric: Fabric,
    endpoints: Mapping[str, Endpoint],
    max_sessions: int = Settings.max_sessions,
    operator: Operator = Operator(),  # noqa: B008 (frozen)
) -> tuple[list[Rollout], list[str]]:
    """The rollouts, the newest first, and warnings."""
    with Fleet(endpoints, max_sessions, operator.connect) as fleet:
        statuses, silent = fleet.ask(endpoints, lambda _node, session: history.status_of(session, fabric.owner))
        if not statuses:
            raise RolloutError(
                f"no node can be read: {wording.listing([f'{n}: {why}' for n, why in silent.items()], 3)}"
            )
        entries, unread = journal.read(fleet, statuses)
    warnings = [f"what {node} remembers is left out: {why}" for node, why in (silent | unread).items()]
    if plain := [node for node, status in statuses.items() if status.digest is None]:
        warnings.append(f"{wording.listing(plain)}: only nvo3d remembers rollouts")
    return _rollouts(fabric, statuses, entries), warnings


def _rollouts(fabric: Fabric, statuses: Mapping[str, Status], entries: Mapping[Label, Entry]) -> list[Rollout]:
    revisions: dict[Label, dict[str, Revision]] = defaultdict(dict)
    for node, status in statuses.items():
        for label, revision in status.labelled():
            revisions[label][node] = revision
    standing = steps.newest_first(steps.in_force(fabric.owner, statuses, entries), fabric.managed)
    marks = dict(zip(standing, _MARKS, strict=False))
    rollouts = []
    for label in sorted({*revisions, *entries}, key=lambda label: label.run, reverse=True):
        entry, made = entries.get(label, Entry()), revisions[label]
        edited = list(entry.nodes or made)  # none if the run only repaired drift
        is_step = edited and label.owner == fabric.owner and label.job not in (steps.ROLLBACK, steps.FILL)
        outcome = _outcome(entry, made)
        if is_step and outcome == "confirmed" and label.deploy not in standing:
            outcome = "confirmed, and later rolled back"
        rollouts.append(
            Rollout(
                datetime.fromtimestamp(label.run // 1000, UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
                label.job,
                label.owner,
                entry.who or next((f"NETCONF user {one.user}" for one in made.values()), "someone"),
                entry.note,
                list(entry.changes),
                edited,
                outcome,
                entry.failure,
                marks.pop(label.deploy, "") if is_step and outcome.startswith("confirmed") else "",
            )
        )
    return rollouts


def _outcome(entry: Entry, revisions: Mapping[str, Revision]) -> str:
    """The revisions know what happened, also if the run died before it could say."""
    outcomes = {revision.outcome for revision in revisions.values()}
    if "pending" in outcomes:
        return "awaiting confirmation"
    if outcomes == {"confirmed", "rolled-back"}:
        lost = [node for node, revision in revisions.items() if revision.outcome == "rolled-back"]
        return f"confirmed, except on {wording.listing(lost)}"
    if entry.outcome == "failed" or outcomes == {"rolled-back"}:
        return "failed, and undone" if outcomes == {"rolled-back"} else "failed"
    return "confirmed" if outcomes or entry.outcome == "confirmed" else "not finished"
