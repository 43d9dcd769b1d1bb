"""One node's part in a sliced deploy.

No lock outlives a job, so the node is held by a claim: a confirmed commit of nothing, with the rollout's label. The
agent refuses every other commit meanwhile. A slice adds its edit to the claim, which the agent refuses once the claim
has ended, so a slice that comes late changes nothing.
"""

from __future__ import annotations

import time
from dataclasses import replace

from ....module_utils.netconf import transaction
from ....module_utils.netconf.errors import NetconfError, RefusedError, UnreachableError
from ....module_utils.netconf.transaction import Transaction
from ....module_utils.yang.tree import Tree
from .. import history
from ..engine import survey
from ..engine.fleet import Device
from ..engine.participant import Participant, _Commit
from ..engine.survey import Survey
from ..errors import RolloutError
from ..history import Label
from ..job import Job
from ..settings import Settings
from . import ending

LAPSED = "it no longer holds this rollout: that has ended, its timer ran out, or the agent restarted"


class Claimant(Participant):
    """Its timer is the long one, except from a slice's commit until `hand_over`."""

    def __init__(self, node: str, device: Device, job: Job, settings: Settings, label: Label, timeout: int) -> None:
        self._short, self._long = settings, replace(settings, confirm_timeout=timeout)
        super().__init__(node, device, job, self._long)
        self._label = label

    def take_locks_of(self, other: Participant) -> None:
        self._transaction, other._transaction = other._transaction, None

    def claim(self, found: Survey) -> None:
        with self._open() as held:
            held.lock()
            if history.status_of(held.session, self._job.owner).digest != found.statuses[self.node].digest:
                raise RolloutError("someone changed its configuration after it was read; run again")
            try:
                held.commit(self._long.confirm_timeout, str(self._label), str(self._label))
            finally:
                self.adopt()

    def adopt(self) -> None:
        """From now on the pending commit is this job's to extend and to undo."""
        self._commit = _Commit(self._label, str(self._label), inverse=None, old_digest="", edit=None)
        self.extended_at = time.monotonic()

    def commit(self, found: Survey, label: Label) -> None:
        """Under the short timer, so that a node which the change shuts out comes back soon."""
        with self._open() as held:
            if not self._staged:
                self._stage(held, found)
            self._staged, self._settings = None, self._short
            try:
                held.commit(self._short.confirm_timeout, str(label), follows=str(label))
            finally:
                self.adopt()
            self.warnings = list(dict.fromkeys(held.session.warnings))
            if not self._holds(held.session):
                held.read_back()
            held.forget()

    def hand_over(self) -> None:
        """Start the long timer, within which the next job must come."""
        self._settings = self._long
        self.extend()

    def undo(self) -> None:
        """Waits for a node that is cut off only while its timer is the short one."""
        if self._settings is self._short:
            super().undo()
            return
        self.extended_at = None
        try:
            super().undo()
        except UnreachableError:
            timeout = self._long.confirm_timeout
            raise UnreachableError(f"it cannot be reached; its timer undoes the change within {timeout} s") from None

    def _stage(self, held: Transaction, found: Survey) -> tuple[Tree, Tree]:
        held.reserve()
        try:
            transaction.extend(held.session, self._long.confirm_timeout, str(self._label))
        except RefusedError as error:
            if error.has("invalid-value"):
                raise RolloutError(LAPSED) from None
            raise
        current, wanted = survey.planned(self._job, self.node, held.session)
        if wanted is current:
            raise RolloutError("it needs no change: its slice has run before, or the intent has changed since begin")
        if survey.fingerprint(current, wanted) != found.changes[self.node].fingerprint:
            raise RolloutError("its change is not the planned one: the intent has changed since begin")
        held.stage(current, wanted)
        return current, wanted

    def _undo(self, held: Transaction, made: _Commit) -> None:
        if ending.end_on(held.session, self._label, confirm=False).outcome_of(self._label) == "confirmed":
            raise NetconfError("someone has confirmed its commit")
