"""The first job of a sliced deploy: plan the whole fabric, note what is healthy, and claim the nodes that change."""

from __future__ import annotations

from dataclasses import replace

from .. import history, wording
from ..engine.gate import Gate
from ..engine.scribe import Scribe
from ..engine.survey import Survey
from ..errors import RolloutError
from ..history import Label
from ..job import Job
from . import ticket
from .step import Context, Step
from .ticket import Ticket

_INSTEAD = "use deploy for this change. It was not run"


def rollout_id(workflow_job: object) -> str:
    """From the number of AWX's workflow job, so that the rollout can be found even if `begin` dies."""
    return f"{history.SLICED}{workflow_job}"


class Begin(Step):
    def __init__(self, job: Job, context: Context, name: str = "", *, describe: bool = False) -> None:
        super().__init__(job, context, describe=describe)
        self._name = name
        self.ticket: Ticket | None = None

    def _approve(self, found: Survey, *, check: bool) -> None:
        for name, value in (("canary", self._settings.canary), ("batch_size", self._settings.batch_size)):
            if value:
                raise RolloutError(f"slices commit side by side, so fabric_{name} cannot be honoured; {_INSTEAD}")
        unfit = [node for node, one in found.changes.items() if not (one.persists and found.statuses[node].digest)]
        if unfit:
            reason = "only nvo3d with confirmed commits can hold a commit from one job to the next"
            raise RolloutError(
                f"{wording.listing(unfit)} cannot be changed in slices; {_INSTEAD}", dict.fromkeys(unfit, reason)
            )
        first: dict[str, str] = {}
        for node, change in found.changes.items() if self._settings.health_gate else ():
            for name in sorted(change.agreements):
                if (other := first.setdefault(name, node)) != node:
                    raise RolloutError(
                        f"{name} must change on {other} and {node} at once, but slices do not start at once; {_INSTEAD}"
                    )
        super()._approve(found, check=check)
        if not (check or found.changes):
            self.ticket = self._ticket(found)  # it tells the later steps that they have nothing to do

    def _ticket(self, found: Survey) -> Ticket:
        hosts, judged_by = list(self._report.nodes), ticket.judged_by(self._settings)
        return Ticket(self._label(found), found.plan_id, hosts, found.changes, self._entry(found), judged_by)

    def _label(self, found: Survey) -> Label:
        label = super()._label(found)
        return replace(label, nonce=self._name or rollout_id(label.nonce))

    def _carry_out(self, found: Survey) -> None:
        if not found.changes:
            super()._carry_out(found)  # a repair needs no slices
            return
        issued = self._ticket(found)
        label = issued.label
        gate = Gate(self._fleet, self._job, found, self._settings, self._say)
        gate.take_baseline()
        self._scribe = Scribe(self._fleet, self._job, found, label, issued.entry)
        self._report.warnings += self._scribe.begin()
        turn = self._participants[self._anchor]
        self._enlist(label, found.changes)
        self._say(f"claiming {wording.listing(found.changes)}")
        with self._timers(self._timeout), self._undoing_on_failure(gate):
            if self._anchor in found.changes:
                self._claimants[self._anchor].take_locks_of(turn)
            self._fleet.require(found.changes, lambda node: self._claimants[node].claim(found), "a claim failed")
            unrepaired = self._repair(found.drift)
            self._interrupt()
        repaired = [node for node in found.drift if node not in unrepaired]
        self.ticket = replace(issued, baseline=gate.memory(), repaired=repaired, unrepaired=list(unrepaired))
        self._scribe = None  # a later job records the outcome
        claimed = wording.counted(len(found.changes), "node")
        self.progress = f"{label.nonce} holds {claimed}; the slices have {self._timeout} s to start"
