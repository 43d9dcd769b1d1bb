"""The job after the slices: judges the whole fabric by what was healthy at the beginning, and confirms or cancels."""

from __future__ import annotations

from dataclasses import replace

from .. import history
from ..engine import survey
from ..engine.gate import Gate
from ..engine.scribe import Scribe
from ..engine.survey import Survey
from ..errors import RolloutError
from . import ending, ticket
from .claimant import LAPSED
from .ending import Ending
from .step import NOTHING_TO_DO, LaterStep

_LACKING = "it does not have the wanted configuration: its slice did not commit, or the intent has changed since begin"
_MOVED = "it does not have the wanted configuration: it or the intent has changed since begin"


class Confirm(LaterStep):
    def _proceed(self, *, check: bool) -> None:
        if not self._changes:
            self.progress = NOTHING_TO_DO
            return
        label = self._ticket.label
        self._anchor = min(self._hosts)
        self._fleet.keep([self._anchor, *self._changes, *self._hosts])
        seen = ending.read(self._fleet, label, self._hosts)
        found = Survey(seen.statuses, {}, self._changes, {}, {})
        if history.nodes_with(seen.statuses, label, "pending"):  # else its outcome is on record
            self._scribe = Scribe(self._fleet, self._job, found, label, self._ticket.entry)
        if seen.confirmed:  # by an earlier run of this job
            self._conclude(self._recover(seen))
            return
        with self._timers(self._timeout):
            try:
                self._take_over(seen)
            except RolloutError as error:
                if not (ended := self._recover(seen)).confirmed:
                    self._blame({node: fault for node, fault in ended.faults.items() if node not in error.faults})
                    raise RolloutError(f"{error}; {ended}", error.faults) from None
            else:
                self._judge(found)
                self._say("confirming")
                patience = self._settings.confirm_timeout
                ended = ending.decide(self._fleet, label, self._changes, confirm=True, patience=patience)
        self._conclude(ended)

    def _take_over(self, seen: Ending) -> None:
        """See that every slice has done its part. The nodes tell that, as AWX passes on nothing from a lost job."""
        fleet, label = self._fleet, self._ticket.label
        if seen.silent:
            raise RolloutError("not every node can be read", seen.silent)
        if lapsed := [node for node in self._changes if seen.statuses[node].pending != label]:
            raise RolloutError("a node lost its commit", dict.fromkeys(lapsed, LAPSED))
        for name, now in ticket.judged_by(self._settings).items():
            if now != self._ticket.judged_by[name]:
                raise RolloutError(f"{name} is {str(now).lower()}, but was not in the step begin; set it for all steps")
        fleet.require([self._anchor], lambda node: self._participants[node].reserve(), "other work is under way")
        for claimant in self._claimants.values():
            claimant.adopt()
        self._hand_over()
        if left := survey.survey(fleet, self._job, seen.statuses, {}, describe=False).changes:
            raise RolloutError(
                "the change is not whole", {node: _LACKING if node in self._changes else _MOVED for node in left}
            )

    def _judge(self, found: Survey) -> None:
        # After an undo, only drift that is new is the rollout's fault.
        known = {
            node: status if node in self._ticket.unrepaired else replace(status, drift=())
            for node, status in found.statuses.items()
        }
        gate = Gate(self._fleet, self._job, replace(found, statuses=known), self._settings, self._say)
        with self._undoing_on_failure(gate):
            gate.resume(self._ticket.baseline)
            gate.repaired.update(self._ticket.repaired)
            self._say("checking health")
            self._remark(gate.wait(self._changes, (), self._interrupt), dict.fromkeys(self._ticket.unrepaired))
            self._hand_over()  # should this job die while it confirms, the next has the whole time to finish

    def _recover(self, seen: Ending) -> Ending:
        return ending.recover(self._fleet, seen.on(self._changes), self._settings.confirm_timeout)

    def _conclude(self, ended: Ending) -> None:
        for node in ended.confirmed:
            self._report.nodes[node].changed = True
        if not ended.confirmed:
            first = min(self._changes)
            raise RolloutError(f"it could not be confirmed; {ended}", {first: LAPSED, **ended.faults})
        if ended.faults:
            raise RolloutError(str(ended), ended.faults)
