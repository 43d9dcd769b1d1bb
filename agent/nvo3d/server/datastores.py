"""What sessions share: the locks, the candidate and the confirmed commit (RFC 6241, 7.5, 8.3 and 8.4)."""

from __future__ import annotations

import contextlib
import hmac
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import diff, edits
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d.server import running
from nvo3d.server.messages import refusal
from nvo3d.server.peers import Peer
from nvo3d.server.running import Running


@dataclass(frozen=True)
class Lock:
    holder: Peer
    time: str


@dataclass(frozen=True)
class Commit:
    """The parameters of `<commit>`."""

    timeout: int | None = None  # of a confirmed commit
    persist: str | None = None
    persist_id: str | None = None
    label: str = ""


@dataclass(frozen=True)
class _Pending:
    issuer: Peer
    token: str | None
    deadline: float


@dataclass(frozen=True)
class _Draft:
    """The candidate, while it differs from running."""

    base: Tree
    config: Tree
    editors: dict[int, str]  # the user of each session that has edited it


class Datastores:
    """Thread-safe. Trees are immutable, so reading a configuration never waits for a commit."""

    def __init__(self, config: Running) -> None:
        self.running = config
        self.locks: dict[str, Lock] = {}
        self.timer_set = threading.Event()
        self._mutex = threading.Lock()
        self._builder: _Draft | None = None
        self._pending: _Pending | None = None

    @contextlib.contextmanager
    def _acting(self, peer: Peer) -> Iterator[None]:
        with self._mutex:
            if peer.ended:  # it was killed while it waited
                raise refusal("operation-failed", "the session has ended")
            yield

    def read(self, name: str) -> Tree:
        builder, config = self._builder, self.running.config
        if name == "running" or builder is None:
            return config
        if builder.base is config:
            return builder.config
        # Running has moved on. Carrying the edits over neither loses a newer commit nor revives a cancelled one.
        try:
            return edits.apply(config, diff.diff(builder.base, builder.config, explicit=True))
        except YangError as error:
            message = f"running has changed under the candidate's edits ({error}); send discard-changes"
            raise refusal("operation-failed", message) from None

    def read_revision(self, number: int, *, before: bool) -> Tree:
        with self._mutex:
            kept = self.running.revisions
            revision = next((one for one in kept if one.id == number), None)
            if revision is None:
                listed = ", ".join(str(one.id) for one in kept) or "none"
                raise refusal("invalid-value", f"revision {number} is not kept; these are: {listed}", bad_element="id")
            if revision.outcome == "rolled-back" and not before:
                message = f"revision {number} was rolled back, so only the configuration before it is kept"
                raise refusal("invalid-value", message, bad_element="id")
            return self.running.read(revision, before=before)

    def edit(self, peer: Peer, name: str, edit: edits.Edit, *, test_only: bool) -> None:
        with self._acting(peer):
            self._respect_locks(peer, name)
            unedited = self.read(name)
            config = self.running.pruned(edits.apply(unedited, edit), unedited)
            if test_only:
                self.running.check(config)
            else:
                self._set(peer, name, config)

    def replace(self, peer: Peer, name: str, source: Callable[[], Tree]) -> None:
        with self._acting(peer):
            self._respect_locks(peer, name)
            self._set(peer, name, source())

    def _set(self, peer: Peer, name: str, config: Tree) -> None:
        if name == "running":
            if self._pending:
                raise refusal("in-use", self._pending_text())
            self.running.commit(config, peer.user.name)
            if self._builder and not running.differ(config, self._builder.config):
                self._builder = None
        elif running.differ(self.running.config, config):
            editors = self._builder.editors if self._builder else {}
            self._builder = _Draft(self.running.config, config, editors | {peer.id: peer.user.name})
        else:
            self._builder = None

    def check(self, peer: Peer, source: Callable[[], Tree]) -> None:
        with self._acting(peer):
            self.running.check(source())

    def assess(self, peer: Peer, edit: edits.Edit | None) -> Tree:
        with self._acting(peer):
            config = self.running.config
            return self.running.assess(self.running.pruned(edits.apply(config, edit), config) if edit else config)

    def discard(self, peer: Peer) -> None:
        with self._acting(peer):
            self._respect_locks(peer, "candidate")
            self._builder = None

    def repair(self, peer: Peer) -> None:
        with self._acting(peer):
            self._respect_locks(peer, "running")
            self.running.repair(peer.user.name)

    def lock(self, peer: Peer, name: str) -> None:
        with self._acting(peer):
            if held := self.locks.get(name):
                message = f"{name} is locked by {held.holder} since {held.time}"
                raise refusal("lock-denied", message, session_id=held.holder.id)
            if name == "running" and self._pending and (issuer := self._pending.issuer) is not peer:
                raise refusal("lock-denied", self._pending_text(), session_id=0 if issuer.ended else issuer.id)
            if name == "candidate" and self._builder:
                users = ", ".join(sorted(set(self._builder.editors.values())))
                message = f"the candidate holds uncommitted changes by {users}; commit or discard them first"
                raise refusal("lock-denied", message, session_id=0)
            self.locks = self.locks | {name: Lock(peer, running.now())}

    def unlock(self, peer: Peer, name: str) -> None:
        with self._acting(peer):
            held = self.locks.get(name)
            if held is None or held.holder is not peer:
                raise refusal("operation-failed", f"{name} is locked by {held.holder if held else 'nobody'}")
            self._release(name)

    def _release(self, name: str) -> None:
        self.locks = {other: held for other, held in self.locks.items() if other != name}
        if name == "candidate":
            self._builder = None  # 8.3.5.2

    def _respect_locks(self, peer: Peer, *names: str) -> None:
        for name in names:
            if (held := self.locks.get(name)) and held.holder is not peer:
                raise refusal(
                    "in-use", f"{name} is locked by {held.holder} since {held.time}", session_id=held.holder.id
                )

    def commit(self, peer: Peer, request: Commit) -> None:
        with self._acting(peer):
            self._authorise(peer, request.persist_id)
            # Settling a pending commit by its token leaves the candidate of other sessions alone, and so needs no lock.
            # Otherwise a hung session or a stray edit could split a rollout that is confirming node after node.
            with_candidate = request.persist_id is None or bool(self._builder and peer.id in self._builder.editors)
            if with_candidate:
                self._respect_locks(peer, "running", "candidate")
            config = self.read("candidate" if with_candidate else "running")
            self.running.commit(config, peer.user.name, request.label, confirm=request.timeout is None)
            if with_candidate:
                self._builder = None
            if request.timeout is None:
                self._pending = None
                return
            token = request.persist_id if request.persist is None else request.persist
            self._pending = _Pending(peer, token, time.monotonic() + request.timeout)
            self.timer_set.set()

    def cancel_commit(self, peer: Peer, persist_id: str | None) -> None:
        with self._acting(peer):
            self._authorise(peer, persist_id)
            if self._pending is None:
                raise refusal("operation-failed", "no confirmed commit is pending")
            self._roll_back(f"{peer.user.name} cancelled it")

    def _authorise(self, peer: Peer, persist_id: str | None) -> None:
        pending = self._pending
        if persist_id is not None:
            if (
                not pending
                or pending.token is None
                or not hmac.compare_digest(pending.token.encode(), persist_id.encode())
            ):
                message = "no pending confirmed commit has this persist-id; it may have been rolled back"
                raise refusal("invalid-value", message, bad_element="persist-id")
        elif pending and (pending.token is not None or pending.issuer is not peer):
            raise refusal("in-use", self._pending_text())

    def _pending_text(self) -> str:
        assert self._pending is not None
        text = (
            f"a confirmed commit by {self._pending.issuer} is pending for {self.seconds_left() or 0:.0f} more seconds"
        )
        return text if self._pending.token is None else f"{text}; only its persist-id can confirm or cancel it"

    def _roll_back(self, reason: str) -> None:
        self.running.roll_back(reason)
        self._pending = None

    def seconds_left(self) -> float | None:
        """Until the pending commit is rolled back."""
        pending = self._pending
        return max(0.0, pending.deadline - time.monotonic()) if pending else None

    def expire(self) -> None:
        with self._mutex:
            if self.seconds_left() == 0:
                self._roll_back("it was not confirmed in time")

    def leave(self, peer: Peer) -> None:
        """Undo what depends on a session that has ended."""
        with self._mutex:
            if self._pending and self._pending.issuer is peer and self._pending.token is None:
                self._roll_back("its session ended")
            for name in [name for name, held in self.locks.items() if held.holder is peer]:
                self._release(name)

    def stop(self) -> None:
        """Let a commit in progress finish, and allow no other. Nobody will be left to run the timer."""
        self._mutex.acquire()
        if self._pending:
            self._roll_back("the agent is stopping")
