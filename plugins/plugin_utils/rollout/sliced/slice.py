"""One slice of a sliced deploy: has its own nodes test their edits, or commit them. It knows of no other node."""

from __future__ import annotations

from dataclasses import replace

from .. import history, wording
from ..engine.gate import Gate
from ..engine.scribe import Scribe
from ..engine.survey import Survey
from ..errors import RolloutError
from ..job import Job
from ..report import Report
from . import ending
from .claimant import LAPSED
from .step import Context, LaterStep
from .ticket import Ticket


class Slice(LaterStep):
    def __init__(self, job: Job, context: Context, ticket: Ticket, *, commit: bool) -> None:
        super().__init__(job, context, ticket)
        self._commits = commit
        self._held: Survey | None = None

    def run(self, *, check: bool) -> Report:
        """Only a failure is put on record, and on the nodes at fault too: the slice may have no others."""
        report = super().run(check=check)
        if report.failure and self._held:
            Scribe(self._fleet, self._job, self._held, self._ticket.label, self._ticket.entry).end(str(report), ())
        return report

    def _proceed(self, *, check: bool) -> None:
        fleet, label, nodes = self._fleet, self._ticket.label, list(self._changes)
        if not nodes:
            self.progress = "no node of this slice changes"
            return
        seen = ending.read(fleet, label, nodes)
        found = Survey(seen.statuses, {}, self._changes, {}, {})
        held = history.nodes_with(seen.statuses, label, "pending")
        if lapsed := [node for node in seen.statuses if node not in held]:
            raise RolloutError("this slice came too late, and changed nothing", dict.fromkeys(lapsed, LAPSED))
        self._held = found
        if seen.silent:
            raise RolloutError("not every node can be read, so this slice changed nothing", seen.silent)
        self._say(f"staging on {wording.listing(nodes)}")
        refused = "the change was refused, so this slice changed nothing"
        fleet.require(nodes, lambda node: self._claimants[node].stage(found), refused)
        if self._commits:
            self._commit_all(found)
        done = "committed, and not yet confirmed," if self._commits else "tested"
        self.progress = f"{label.nonce} is {done} on {wording.listing(nodes)}"

    def _commit_all(self, found: Survey) -> None:
        label, nodes = self._ticket.label, list(self._changes)
        # Health is judged when all slices are done. Only the fresh login cannot wait for that.
        gate = Gate(self._fleet, self._job, found, replace(self._settings, health_gate=False), self._say)
        with self._timers(self._settings.confirm_timeout), self._undoing_on_failure(gate):
            self._interrupt()
            self._say(f"committing on {wording.listing(nodes)}")
            self._fleet.require(nodes, lambda node: self._claimants[node].commit(found, label), "a commit failed")
            gate.wait(nodes, (), self._interrupt)
            self._hand_over()
        for node in nodes:
            self._report.nodes[node].changed = True
            self._report.nodes[node].warnings += self._claimants[node].warnings

    def _undo(self, gate: Gate | None) -> str:
        nodes = [node for node, claimant in self._claimants.items() if claimant.committed]
        faults = self._fleet.attempt(nodes, lambda node: self._claimants[node].undo())[1]
        self._blame({node: f"undoing: {fault}" for node, fault in faults.items()})
        if faults:
            return f"it is not certain that the change is undone on {wording.listing(faults)}"
        return "this slice's nodes have their old configuration"
