"""The backend as the server uses it: one call at a time, no secret in what comes back, and restored when it is lost."""

from __future__ import annotations

import contextlib
import logging
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol, runtime_checkable

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import schema
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d.backend import Backend, Drift, Finding, Wanted
from nvo3d.server import messages, withholding

_log = logging.getLogger("nvo3d")
_FIRST_RETRY, _LAST_RETRY = 1.0, 60.0


class Unexpected(YangError):
    """The backend failed in a way that it did not foresee."""


@runtime_checkable
class _Assessing(Protocol):
    """A backend that can foresee its work."""

    def assess(self, config: Tree) -> Tree:
        """The output of nvo3d-impact's RPC. Refuses what `check` refuses, and changes nothing."""


class Device:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._turn = threading.RLock()
        # Readers queue here first, so a commit or a rollback waits for one of them and not for all.
        self._reading = threading.Lock()
        self._config: Tree = {}  # what the device holds, or is being restored to
        self._failure = ""  # why the last restore failed
        self._complaint = ""  # a failure that repeats every few seconds is logged once
        self._retry_at, self._retry_after = 0.0, _FIRST_RETRY

    @contextlib.contextmanager
    def _calling(self, *configs: Tree) -> Iterator[None]:
        with self._turn:
            try:
                yield
            except YangError as error:
                held = self._config, *configs
                faults = (replace(one, message=withholding.message(one.message, *held)) for one in error.faults)
                raise YangError(*faults) from None
            except Exception as error:
                what, where = withholding.crash(error, self._config, *configs)
                _log.error("Traceback (most recent call last):\n%s%s", where, what)
                message = f"internal error in nvo3d, see its log: {what}"
                raise Unexpected(Fault(None, message, "operation-failed")) from None

    def check(self, config: Tree) -> None:
        with self._calling(config):
            self._backend.check(config)

    @property
    def can_assess(self) -> bool:
        return isinstance(self._backend, _Assessing)

    def assess(self, config: Tree) -> Tree:
        with self._calling(config):
            if not isinstance(self._backend, _Assessing):
                raise messages.refusal("operation-not-supported", "this device cannot tell what a commit interrupts")
            return self._backend.assess(config)

    def apply(self, config: Tree) -> None:
        """All or nothing."""
        with self._turn:
            try:
                with self._calling(config):
                    self._backend.apply(config)
            except Unexpected:
                self.insist(self._config)  # the backend cannot be trusted to have undone its work
                raise
            self._config = config

    def revert(self, config: Tree) -> None:
        """Go back to an earlier configuration. There is no refusing: what fails now is tried again later."""
        with self._turn:
            try:
                with self._calling(config):
                    self._backend.apply(config)
                self._config = config
            except YangError:
                self.insist(config)

    def insist(self, config: Tree) -> None:
        """Restore, and leave a failure to be reported as drift and tried again."""
        with contextlib.suppress(YangError):
            self.restore(config)

    def restore(self, config: Tree) -> None:
        with self._turn:
            try:
                with self._calling(config):
                    self._backend.restore(config)
            except YangError as error:
                self._failure = str(error) or "no reason given"
                _log.error("cannot restore the configuration, next try in %.0f s: %s", self._retry_after, error)
                self._retry_at = time.monotonic() + self._retry_after
                self._retry_after = min(2 * self._retry_after, _LAST_RETRY)
                raise
            finally:
                self._config = config
            self._failure, self._retry_after = "", _FIRST_RETRY

    def watch(self) -> None:
        """Restore the configuration if the device has lost it, and let the backend do its periodic work."""
        with contextlib.suppress(YangError), self._calling():
            if time.monotonic() >= self._retry_at if self._failure else self._backend.needs_restore():
                _log.warning("restoring the configuration")
                self.insist(self._config)
        try:
            with self._calling():
                self._backend.tend()
            self._complaint = ""
        except YangError as error:
            if str(error) != self._complaint:
                self._complaint = str(error)
                _log.warning("periodic work failed: %s", error)

    def react(self) -> None:
        """Wait for the backend's next alarm, and answer it."""
        self._backend.await_alarm()
        with self._calling():
            if self._backend.react():
                self._retry_at = 0.0
                self.watch()

    def drift(self) -> list[Drift]:
        with self._reading, self._calling():
            found = [Drift("configuration", f"could not be restored: {self._failure}")] if self._failure else []
            found += self._backend.drift()
            return [
                Drift(
                    messages.writable(one.subject),
                    withholding.message(one.detail, self._config),
                    messages.writable(one.path),
                )
                for one in found
            ]

    def findings(self) -> list[Finding]:
        with self._reading, self._calling():
            return list(self._backend.findings())

    def state(self, wanted: Wanted) -> tuple[Tree, Tree]:
        """The configuration, and the state that goes with it."""
        with self._reading, self._calling():
            return self._config, self._backend.state(self._config, wanted)

    def call(self, rpc: schema.Node, arguments: Tree) -> Tree:
        with self._calling():
            return self._backend.call(self._config, rpc, arguments)

    def probe(self, rpc: str, arguments: Tree) -> Tree:
        """Takes no turn, so that waiting for packets never holds up a commit or its undoing."""
        return self._backend.probe(rpc, arguments)
