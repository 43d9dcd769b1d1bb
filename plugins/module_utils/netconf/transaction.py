"""One change to one device: lock, read, edit, test, commit, read back, unlock."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Self

from ..yang import diff, edits, explicit_defaults, secrets, xml_codec
from ..yang.edits import Edit
from ..yang.errors import YangError
from ..yang.tree import Tree
from . import locks, quoted_secrets, startup
from .capabilities import AGENT
from .errors import NetconfError, NotShownError, RefusedError, UnreachableError, UnreadableError, UnsupportedError
from .session import Paths, Session

UNSAVED = "the device has a separate startup configuration, and this change is not saved to it"
NEVER_SHOWN = "it shows its old configuration, but if it hides that part from this user, the change may be in place"


@dataclass(frozen=True)
class Outcome:
    """`before` and `after` hold secrets; `xml`, the edit, has them masked and is empty if nothing changed."""

    before: Tree
    after: Tree
    xml: str = ""
    warnings: tuple[str, ...] = ()
    saved: bool = False  # the startup configuration lacked something, and was saved

    @property
    def changed(self) -> bool:
        return bool(self.xml) or self.saved


def converge(
    session: Session,
    paths: Paths,
    plan: Callable[[Tree], Tree],
    *,
    check: bool = False,
    confirm_timeout: int | None = None,
    still_answers: Callable[[], object] | None = None,
    lock_timeout: float = locks.LOCK_TIMEOUT,
    save: bool = False,
) -> Outcome:
    """Bring the configuration at the paths to `plan(current)`, locking and writing only if it differs.

    With `confirm_timeout`, the commit is confirmed only after the read back, and `still_answers` if given, succeed.
    With `save`, the startup configuration is then brought up to date, also if nothing else had to change.
    """
    if confirm_timeout and not session.capabilities.can_confirm:
        raise UnsupportedError("the device has no confirmed commit, so it cannot honour a confirm timeout")
    with session.rereading():
        current = session.get_config(paths)
        wanted = plan(current)
        edit = session.edit_between(current, wanted)
        outcome = Outcome(current, wanted, _shown(edit)) if edit and check else Outcome(current, current)
        if edit and not check:
            with Transaction(session, paths, lock_timeout) as transaction:
                if (locked := session.get_config(paths)) != current:  # it moved before we held the lock
                    current, wanted = locked, plan(locked)
                edit = transaction.stage(current, wanted)
                after = _carry_out(transaction, confirm_timeout, still_answers) if edit else current
                outcome = Outcome(current, after, _shown(edit))
    unsaved = [UNSAVED] if outcome.xml and session.capabilities.has_startup and not (save or check) else []
    if save:
        outcome = _with_saving(outcome, session, paths, lock_timeout, check=check)
    return replace(outcome, warnings=(*dict.fromkeys(session.warnings), *unsaved))


def save_if_needed(session: Session, paths: Paths, lock_timeout: float, *, check: bool = False) -> bool:
    """Save the running configuration unless that is known to be needless. Returns whether it is known to be needed."""
    saved = startup.is_saved(session, paths)
    if not (saved or check):
        # The locks keep us from saving a commit of someone else that is not confirmed yet.
        with Transaction(session, paths, lock_timeout):
            startup.save(session, paths)
    return saved is False


def _with_saving(outcome: Outcome, session: Session, paths: Paths, lock_timeout: float, *, check: bool) -> Outcome:
    try:
        saved = save_if_needed(session, paths, lock_timeout, check=check)
    except NetconfError as error:
        if outcome.xml and not check:
            error.add("the change is in place, but not saved to the startup configuration")
        raise
    return replace(outcome, saved=saved or (bool(outcome.xml) and session.capabilities.has_startup))


def _carry_out(
    transaction: Transaction, confirm_timeout: int | None, still_answers: Callable[[], object] | None
) -> Tree:
    try:
        transaction.commit(confirm_timeout)
    except (UnreachableError, UnreadableError) as error:
        error.add(_by_itself(confirm_timeout) if confirm_timeout else "the change may be in place")
        raise
    try:
        after = transaction.read_back()
        if confirm_timeout:
            if still_answers:
                still_answers()
            transaction.confirm()
            transaction.read_back()  # had the timer run out, the device would have accepted that commit all the same
    except NetconfError as error:
        error.add(_retreat(transaction, error, confirm_timeout))
        raise
    return after


def _shown(edit: Edit) -> str:
    return xml_codec.encode_edit(edit, mask=True)


def _retreat(transaction: Transaction, cause: NetconfError, confirm_timeout: int | None) -> str:
    try:
        undid = transaction.undo()
    except NetconfError as error:
        if confirm_timeout and transaction.pending:
            return _by_itself(confirm_timeout)
        return f"the change may still be in place, since undoing it failed: {error}"
    if undid:
        return "the change was undone"
    if isinstance(cause, NotShownError) and not transaction.was_shown:
        return NEVER_SHOWN
    return "the device is on its old configuration" + (", as its timer ran out" if confirm_timeout else "")


def _by_itself(confirm_timeout: int) -> str:
    return f"the commit was not confirmed, so the device should undo it within {confirm_timeout} s"


class Transaction:
    """The steps of a change, chosen from the server's capabilities. Leaving it discards what is staged, and unlocks."""

    def __init__(self, session: Session, paths: Paths, lock_timeout: float = locks.LOCK_TIMEOUT) -> None:
        if "candidate" not in session.capabilities and "writable-running" not in session.capabilities:
            raise UnsupportedError("the device cannot be configured: it offers neither candidate nor writable-running")
        self.session = session
        self.target = "candidate" if "candidate" in session.capabilities else "running"
        self._paths = paths
        self._lock_timeout = lock_timeout
        self._locked: list[str] = []
        self._before: Tree = {}
        self._wanted: Tree = {}
        self._edit = diff.diff({}, {})
        self._staged = False
        self.pending = False  # whether a confirmed commit of this session awaits confirmation
        self.was_shown = False  # whether `read_back` has seen the edit
        self._persist: str | None = None

    def __enter__(self) -> Self:
        self.lock()
        return self

    def __exit__(self, *_error: object) -> None:
        self.release()

    def reserve(self) -> None:
        """Lock the datastore that is edited. Unlike `lock`, this works while a confirmed commit is pending."""
        if not self._locked:
            locks.lock(self.session, self.target, self._lock_timeout)
            self._locked.append(self.target)

    def lock(self) -> None:
        self.reserve()
        if "running" in self._locked:
            return
        try:
            locks.lock(self.session, "running", self._lock_timeout)
            self._locked.append("running")
        except RefusedError:
            pass  # some servers have no lock on running, and SR OS gives a session only one lock
        except NetconfError:
            self.release()
            raise

    def release(self) -> None:
        if self._staged:
            with suppress(NetconfError):
                self._discard()
        while self._locked:
            locks.unlock(self.session, self._locked.pop())

    def stage(self, current: Tree, wanted: Tree) -> Edit:
        """Have the device test the edit, and hold it ready for `commit`. The running configuration stays as it is."""
        self._before, self._wanted = current, wanted
        self._edit = edit = self.session.edit_between(current, wanted)
        capabilities = self.session.capabilities
        if not edit:
            return edit
        self.session.require(_modules(edit))
        if not capabilities.is_agent:
            self._edit = edit = explicit_defaults.with_relied_defaults(edit, wanted)
        # After a validate, netconfd answers the next commit with <ok/> and drops the edit, even one that is sent anew.
        by_validate = self.target == "candidate" and (capabilities.is_agent or not capabilities.can_test)
        if capabilities.can_test and not by_validate:
            self._send(edit, "<test-option>test-only</test-option>")
        if self.target == "candidate":
            self._send(edit)
        if "validate" in capabilities and by_validate:
            with self._scrubbed():
                self.session.request("validate", "<source><candidate/></source>")
        return edit

    def commit(
        self,
        confirm_timeout: int | None = None,
        persist: str | None = None,
        label: str | None = None,
        *,
        follows: str | None = None,
    ) -> None:
        """Make the staged edit take effect. With a timeout, the device undoes it unless `confirm` follows in time.

        nvo3d keeps the label with the revision. `follows` is the persist id of a pending commit that this one adds to.
        """
        if self.target == "running":
            self._write_running()
            return
        self._persist = persist if confirm_timeout else None
        self.pending = bool(confirm_timeout)
        content = _confirmed(confirm_timeout, self._persist) if confirm_timeout else ""
        content += _persist_id(follows)
        if label and self.session.capabilities.is_agent:
            content += f'<label xmlns="{AGENT}">{xml_codec.escape(label)}</label>'
        with self._scrubbed():
            self.session.request("commit", content)
        self._staged = False
        if self.pending and "running" in self._locked and not self.session.capabilities.is_agent:
            # netconfd cannot roll back while running is locked, yet says <ok/>. The pending commit keeps others out.
            self._locked.remove("running")
            locks.unlock(self.session, "running")

    def read_back(self) -> Tree:
        """The running configuration, provided that it holds the edit."""
        after = self.session.get_config(self._paths)
        if place := _first_lost(after, self._edit):
            raise NotShownError(f"the device accepted the change, but does not show it at {place}")
        self.was_shown = True
        return after

    def confirm(self) -> None:
        if self.pending:
            self.pending = False  # if only the reply is lost, no timer is left to undo it
            try:
                confirm(self.session, self._persist)
            except RefusedError:
                self.pending = True
                raise

    def cancel(self, persist: str | None) -> None:
        """Undo a pending confirmed commit now. With its persist id, it may be that of another session."""
        self.session.request("cancel-commit", _persist_id(persist))
        self.pending = False

    def undo(self) -> bool:
        """Go back to before `commit`, by cancelling it and with the inverse edit for what remains, and read that back.

        Returns false if the device had nothing to undo.
        """
        cancelled = False
        if self.pending and "confirmed-commit:1.1" in self.session.capabilities:
            with suppress(RefusedError):  # its timer has run out, or else the inverse edit must do
                self.cancel(self._persist)
                cancelled = True
        inverse = self.session.edit_between(self.session.get_config(self._paths), self._before)
        if not inverse:
            return cancelled
        self._send(inverse)
        if self.target == "candidate":
            with self._scrubbed():
                self.session.request("commit", _persist_id(self._persist if self.pending else None))
            self._staged = self.pending = False
        if place := _first_lost(self.session.get_config(self._paths), inverse):
            raise NetconfError(f"the device accepted the inverse edit, but still shows the change at {place}")
        return True

    def forget(self) -> None:
        """Let go of the trees once `read_back` and `undo` are no longer needed."""
        self._before, self._wanted, self._edit = {}, {}, diff.diff({}, {})

    def _write_running(self) -> None:
        try:
            self._send(self._edit)
        except RefusedError as error:
            try:
                self.undo()  # without rollback-on-error, the part before the fault has taken effect
            except NetconfError as second:
                raise NetconfError(f"{error}; part of the edit may remain, since undoing it failed: {second}") from None
            raise

    def _send(self, edit: Edit, options: str = "") -> None:
        capabilities = self.session.capabilities
        if self.target == "running" and "rollback-on-error" in capabilities:
            options += "<error-option>rollback-on-error</error-option>"
        config = xml_codec.encode_edit(edit, remove="remove" if "base:1.1" in capabilities else "delete")
        self._staged = self.target == "candidate"
        with self._scrubbed():
            self.session.request("edit-config", f"<target><{self.target}/></target>{options}<config>{config}</config>")

    def _discard(self) -> None:
        self.session.request("discard-changes")
        self._staged = False

    @contextmanager
    def _scrubbed(self) -> Iterator[None]:
        """Devices quote the values that they refuse, or warn of."""
        known = len(self.session.warnings)
        try:
            yield
        except RefusedError as error:
            text = str(error)
            for one in error.refusals:
                text = text.replace(str(one), str(replace(one, message=self._without_secrets(one.message, one.path))))
            error.args = (text,)
            raise
        finally:
            self.session.warnings[known:] = map(self._without_secrets, self.session.warnings[known:])

    def _without_secrets(self, text: str, place: str = "") -> str:
        if self.session.capabilities.is_agent:  # which withholds them itself
            return text
        return quoted_secrets.withhold(text, place, (self._wanted, self._before))


def extend(
    session: Session, confirm_timeout: int, persist: str | None, in_place: Callable[[], bool] = lambda: True
) -> None:
    """Restart the timer of a pending confirmed commit. Raises RefusedError if there is none.

    Without a persist-id, a server that has rolled back takes the request for a new commit. `in_place` tells that case.
    """
    if persist:
        try:
            session.request("commit", _confirmed(confirm_timeout, persist) + _persist_id(persist))
        except RefusedError as error:
            # netopeer2 takes no persist-id beside confirmed, and knows a follow-up by its persist.
            if session.capabilities.is_agent or not error.has("invalid-value") or not in_place():
                raise
        else:
            return
    session.request("commit", _confirmed(confirm_timeout, persist))
    if not in_place():
        raise RefusedError("it no longer shows the change")


def confirm(session: Session, persist: str | None) -> None:
    """Make a pending confirmed commit final. With a persist id, any session can."""
    session.request("commit", _persist_id(persist))


def shows(config: Tree, edit: Edit) -> bool:
    """Whether the configuration holds the edit."""
    return _first_lost(config, edit) is None


def _first_lost(after: Tree, edit: Edit) -> str | None:
    """Where the edit would still change something. Secrets do not count, since devices hash or hide them."""
    try:
        shown = secrets.hide(after)
        lost = diff.diff(shown, secrets.hide(edits.apply(after, edit)))
    except YangError as error:
        return str(error.faults[0].path)
    return next((str(path) for path, _old, _new in diff.changes(shown, edits.apply(shown, lost))), None)


def _confirmed(timeout: int, persist: str | None) -> str:
    token = f"<persist>{xml_codec.escape(persist)}</persist>" if persist else ""
    return f"<confirmed/><confirm-timeout>{timeout}</confirm-timeout>{token}"


def _persist_id(persist: str | None) -> str:
    return f"<persist-id>{xml_codec.escape(persist)}</persist-id>" if persist else ""


def _modules(edit: Edit) -> set[str]:
    return {child.node.module for child in edit.children}
