"""The running configuration. A commit reaches the device and the disk, or neither."""

from __future__ import annotations

import contextlib
import itertools
import logging
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import diff, validation
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.server import messages
from nvo3d.server.device import Device
from nvo3d.server.store import Revision, Store, StoreError

_log = logging.getLogger("nvo3d")
_LOGGED_CHANGES = 200


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def differ(old: Tree, new: Tree) -> bool:
    return next(diff.changes(old, new), None) is not None


class Running:
    """`config` and `revisions` may be read at any time; the caller keeps all other calls apart."""

    def __init__(self, store: Store, device: Device) -> None:
        self._store, self._device = store, device
        self.config = store.open()
        self._fallback: Tree | None = None  # the last confirmed configuration, while a revision is pending
        self._valid = self.config  # the last tree that passed validation
        if self.revisions and self.revisions[-1].outcome == "rolled-back":
            _log.info("revision %d was never confirmed; starting from the one before", self.revisions[-1].id)
        device.insist(self.config)

    @property
    def revisions(self) -> tuple[Revision, ...]:
        return self._store.revisions

    def read(self, revision: Revision, *, before: bool) -> Tree:
        if revision.outcome == "pending" and not before:
            return self.config  # the disk may still hold a follow-up that the device refused
        with _disk("operation-failed"):
            return self._store.read(revision, before=before)

    def pruned(self, config: Tree, unedited: Tree) -> Tree:
        """The edited tree without the nodes whose `when` the edit made false."""
        try:
            self._validate(config)
        except YangError:
            return validation.prune(config, unedited)
        return config

    def _validate(self, config: Tree) -> None:
        if config is not self._valid and config is not self.config:
            validation.validate(config, self.config)
            self._valid = config

    def check(self, config: Tree) -> None:
        """Refuse what a commit can be known to refuse."""
        self._validate(config)
        self._device.check(config)

    def assess(self, config: Tree) -> Tree:
        self._validate(config)
        return self._device.assess(config)

    def commit(self, config: Tree, user: str, label: str = "", *, confirm: bool = True) -> None:
        """Put a configuration in force, as a new revision or as part of the pending one."""
        old, fresh = self.config, self._fallback is None
        changed = differ(old, config)
        if not changed:
            config = old
            if not label and fresh == confirm:
                return  # a plain commit of nothing, or just more time for a pending one
        self._validate(config)
        try:
            self._write(config, user, label, fresh=fresh, confirm=confirm)
        except YangError as error:
            _log.warning("commit by %s refused: %s", user, _one_line(str(error)[:2000]))
            raise
        self.config = config
        self._fallback = None if confirm else old if fresh else self._fallback
        self._report(f"{'committed' if confirm else 'awaits confirmation, committed'} by {user}", old)

    def _write(self, config: Tree, user: str, label: str, *, fresh: bool, confirm: bool) -> None:
        # The disk goes first, so a full one refuses the commit before any packet could notice it.
        with contextlib.ExitStack() as undo, _disk("resource-denied"):
            if fresh:
                self._store.begin(config, now(), user, label)
                undo.callback(self._store.abandon, remember=False)
            elif config is not self.config:
                self._store.amend(config, "", confirm=False)
            if config is not self.config:
                self._device.apply(config)
                undo.callback(self._device.revert, self.config)
            if confirm or (label and not fresh):
                self._store.amend(config, label, confirm=confirm)
            undo.pop_all()

    def roll_back(self, reason: str) -> None:
        """Undo the pending revision."""
        assert self._fallback is not None
        old, fallback = self.config, self._fallback
        if fallback is not old:
            self._device.revert(fallback)
        self._store.abandon(remember=True)
        self.config, self._fallback = fallback, None
        self._report(f"rolled back because {reason}", old)

    def repair(self, user: str) -> None:
        _log.info("repair by %s", user)
        self._device.restore(self.config)

    def _report(self, event: str, old: Tree) -> None:
        revision = self.revisions[-1]
        _log.info("revision %d%s %s", revision.id, f" ({revision.label!r})" if revision.label else "", event)
        changes = diff.changes(old, self.config)
        for path, before, after in itertools.islice(changes, _LOGGED_CHANGES):
            _log.info("revision %d: %s", revision.id, _one_line(_describe(path, before, after)))
        if more := sum(1 for _ in changes):
            _log.info("revision %d: and %d more changes", revision.id, more)


@contextlib.contextmanager
def _disk(tag: str) -> Iterator[None]:
    try:
        yield
    except StoreError as error:
        raise messages.refusal(tag, str(error)) from None


def _describe(path: Path, before: Any, after: Any) -> str:
    if after is None:
        return f"removed {path}"
    if path.node.secret or isinstance(after, dict):
        return f"{'added' if before is None else 'changed'} {path}"
    return f"set {path} to {after!r:.200}" + ("" if before is None else f", was {before!r:.200}")


def _one_line(text: str) -> str:
    """A key or value must not be able to forge a line of the log."""
    return text if text.isprintable() else "".join(one if one.isprintable() else repr(one)[1:-1] for one in text)
