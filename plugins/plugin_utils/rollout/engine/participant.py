"""One node's part in a rollout: its locks, its staged edit, its pending commit, and the way back."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ....module_utils.netconf import transaction
from ....module_utils.netconf.errors import NetconfError, NotShownError, RefusedError, UnreachableError
from ....module_utils.netconf.session import Session
from ....module_utils.netconf.transaction import Transaction
from ....module_utils.yang import digest, edits
from ....module_utils.yang.edits import Edit
from ....module_utils.yang.tree import Tree
from .. import history
from ..errors import RolloutError
from ..history import Label
from ..job import Job
from ..settings import Settings
from . import survey
from .fleet import Device
from .survey import Survey

_RETRY_PAUSE = 1.0
# How long past its timer a node gets to roll back and answer again.
_RETURN_TIME = 15


@dataclass(frozen=True)
class _Commit:
    label: Label
    persist: str | None
    inverse: Edit | None  # for a node that cannot cancel a commit
    old_digest: str
    edit: Edit | None  # for a node that keeps no record of its commits


class Participant:
    """A node whose session is kept holds its locks throughout. Any other takes them again for its commit."""

    def __init__(self, node: str, device: Device, job: Job, settings: Settings) -> None:
        self.node = node
        self.lost: str | None = None  # why the pending commit is gone
        self.extended_at: float | None = None  # while a timer runs
        self._device, self._job, self._settings = device, job, settings
        self._transaction: Transaction | None = None
        self._staged: tuple[Tree, Tree] | None = None
        self._commit: _Commit | None = None
        self._never_shown = False
        self.warnings: list[str] = []  # the device's own, about the change

    @property
    def committed(self) -> bool:
        """Or it may be: a commit whose reply was lost counts."""
        return self._commit is not None

    def reserve(self) -> None:
        with self._open() as held:
            held.reserve()

    def finish_for(self, dead: Label, *, confirm: bool) -> None:
        """End a commit that another run left pending. The lock shows that the run is gone."""
        with self._open() as held:
            held.reserve()
            if history.status_of(held.session, dead.owner).pending != dead:
                return
            if confirm:
                transaction.confirm(held.session, str(dead))
            else:
                held.cancel(str(dead))

    def stage(self, found: Survey) -> None:
        with self._open() as held:
            self._staged = self._stage(held, found)

    def commit(self, found: Survey, label: Label) -> None:
        with self._open() as held:
            (current, wanted), self._staged = self._staged or self._stage(held, found), None
            capabilities = held.session.capabilities
            timed = capabilities.can_persist or (capabilities.can_confirm and self._device.kept)
            self._commit = made = _Commit(
                label,
                str(label) if capabilities.can_persist else None,
                None if capabilities.can_persist else held.session.edit_between(wanted, current),
                found.statuses[self.node].digest or digest.Digester().of(current),
                None if capabilities.is_agent else held.session.edit_between(current, wanted),
            )
            try:
                held.commit(self._settings.confirm_timeout if timed else None, made.persist, str(label))
            finally:
                self.extended_at = time.monotonic() if timed else None
            self.warnings = list(dict.fromkeys(held.session.warnings))
            try:
                if not (capabilities.is_agent and self._holds(held.session)):
                    held.read_back()
            except NotShownError:
                self._never_shown = True
                raise
            held.forget()

    def extend(self) -> None:
        """Restart the timer. Sets `lost` if the node has rolled back meanwhile."""
        if self._commit is None or self.extended_at is None:
            return
        made, persist = self._commit, self._commit.persist
        with self._device.session() as session:
            if self.extended_at is None:  # it was confirmed or undone while we waited for the session
                return
            try:
                if not persist and not self._has_first_session(session):
                    raise RefusedError("its session ended")
                transaction.extend(session, self._settings.confirm_timeout, persist, lambda: self._shows(session, made))
                self.extended_at = time.monotonic()
            except RefusedError as error:
                self.extended_at = None
                self.lost = f"it rolled back by itself: its timer ran out, or it restarted ({error})"

    def confirm(self) -> None:
        """Make the commit final, trying for as long as its timer can be running."""
        while self._commit and (started := self.extended_at) is not None:
            try:
                with self._device.session() as session:
                    self._confirm(session, self._commit)
            except UnreachableError:
                if time.monotonic() > started + self._settings.confirm_timeout:
                    raise
                time.sleep(_RETRY_PAUSE)

    def undo(self) -> None:
        """Go back to the old configuration and see that it is there. Waits for a node that is cut off."""
        started, self.extended_at = self.extended_at, None
        deadline = started + self._settings.confirm_timeout + _RETURN_TIME if started else time.monotonic()
        retried = False  # the first attempt may only find that an old session has died
        while self._commit:
            try:
                with self._open() as held:
                    self.extended_at = None  # an extension may have been under way
                    self._undo(held, self._commit)
                    return
            except UnreachableError as error:
                if retried and time.monotonic() > deadline:
                    fate = "its timer has undone the change" if started else "THE CHANGE MAY STILL BE IN PLACE"
                    raise UnreachableError(f"{error}; {fate}, but that could not be checked") from None
                retried = True
                time.sleep(_RETRY_PAUSE)

    def save(self, *, check: bool) -> bool:
        """Bring the startup configuration up to date, once all is confirmed. Returns whether it lacked something."""
        with self._device.session() as session:
            self.release()
            paths = self._job.paths(self.node, session)
            return transaction.save_if_needed(session, paths, self._settings.lock_timeout, check=check)

    def release(self) -> None:
        held, self._transaction, self._staged = self._transaction, None, None
        if held is not None:
            held.release()

    def _stage(self, held: Transaction, found: Survey) -> tuple[Tree, Tree]:
        held.lock()
        trees = found.trees.pop(self.node, None)
        planned = found.statuses[self.node].digest
        if not (trees and planned and history.digests_of(held.session, self._job.owner).digest == planned):
            trees = survey.planned(self._job, self.node, held.session)
            if survey.fingerprint(*trees) != found.changes[self.node].fingerprint:
                raise RolloutError("someone changed its configuration after it was read; run again")
        held.stage(*trees)
        return trees

    def _confirm(self, session: Session, made: _Commit) -> None:
        try:
            if not made.persist and not self._has_first_session(session):
                raise RefusedError("it rolled back by itself when its session ended")
            transaction.confirm(session, made.persist)
            if not made.persist and not self._shows(session, made):
                raise RefusedError("it rolled back by itself when its timer ran out")
        except RefusedError:
            # An earlier attempt may have arrived, with only its reply lost.
            if history.status_of(session, self._job.owner).outcome_of(made.label) != "confirmed":
                raise
        self.extended_at = None

    def _undo(self, held: Transaction, made: _Commit) -> None:
        session, refusal = held.session, ""
        if made.inverse is not None:
            if not held.pending:  # while a commit is, a server may refuse to give the locks again
                held.release()
                held.lock()
            current = session.get_config(self._job.paths(self.node, session))
            if held.stage(current, edits.apply(current, made.inverse)):
                held.commit(label=str(Label.new("rollback", self._job.owner, (), made.label.deploy)))
                held.read_back()
            elif self._never_shown:
                raise NetconfError(transaction.NEVER_SHOWN)
            return
        try:
            held.cancel(made.persist)
        except RefusedError as error:
            refusal = f" ({error})"  # nothing is pending if the commit failed or its timer ran out
        if self._digest(session) != made.old_digest:
            raise NetconfError(f"its configuration is not the old one after the commit was cancelled{refusal}")

    def _digest(self, session: Session) -> str:
        status = history.status_of(session, self._job.owner)
        return status.digest or digest.Digester().of(session.get_config(self._job.paths(self.node, session)))

    def _shows(self, session: Session, made: _Commit) -> bool:
        if made.edit is None:
            return True
        config = session.get_config(self._job.paths(self.node, session))
        # The digest tells a change of nothing but secrets.
        return transaction.shows(config, made.edit) and digest.Digester().of(config) != made.old_digest

    def _holds(self, session: Session) -> bool:
        return self._job.holds(self.node, history.digests_of(session, self._job.owner))

    def _has_first_session(self, session: Session) -> bool:
        return self._transaction is not None and self._transaction.session is session

    @contextmanager
    def _open(self) -> Iterator[Transaction]:
        with self._device.session() as session:
            held = self._transaction
            if held is None or held.session is not session:
                self._transaction = held = Transaction(
                    session, self._job.paths(self.node, session), self._settings.lock_timeout
                )
                self._staged = None
            try:
                yield held
            finally:
                if not self._device.kept:
                    self.release()
