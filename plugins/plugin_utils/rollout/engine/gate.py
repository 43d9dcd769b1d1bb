"""The health gate: which failed checks stop a rollout, and waiting for them to pass."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from .. import wording
from ..errors import RolloutError
from ..job import UNDERLAY, Check, Job, Scene, Subject, Watch
from ..settings import Settings
from .fleet import Fleet
from .survey import Survey

_POLL_PAUSE = 0.5
_PROGRESS_EVERY = 5


class Verdict(Enum):
    REGRESSION = auto()  # it passed before
    NEW = auto()  # the change should have brought it up
    AWAITED = auto()  # worth waiting for, but no reason to go back
    OLD = auto()  # it failed before, and the change did not touch it
    DEFERRED = auto()  # it needs a node that has not been changed
    REMARK = auto()  # the check only ever warns


@dataclass(frozen=True)
class Standing:
    """What is known about the fabric when a wave's health is judged."""

    baseline: Mapping[str, Mapping[str, bool]]  # whether each check passed before the change, by node and name
    touched: Mapping[str, Collection[Subject]]
    unsettled: Collection[str] = ()  # in a later wave, or outside the limit
    repaired: Collection[str] = ()
    underlay_incomplete: bool = False
    lenient: bool = False

    def judge(self, node: str, check: Check) -> Verdict:
        if check.warning:
            return Verdict.REMARK
        before = self.baseline[node]
        if before.get(check.name, before.get(check.within, False)):
            return Verdict.REGRESSION
        involved = {node, *(other for other, _subject in check.rests_on)}
        if check.advisory:
            return Verdict.OLD
        if not any(subject in self.touched.get(other, ()) for other, subject in check.rests_on):
            return Verdict.OLD if involved.isdisjoint(self.repaired) else Verdict.AWAITED
        if not involved.isdisjoint(self.unsettled) or (check.crosses_fabric and self.underlay_incomplete):
            return Verdict.DEFERRED
        return Verdict.AWAITED if self.lenient else Verdict.NEW


@dataclass
class Reading:
    """One look at every node."""

    failures: dict[str, list[str]] = field(default_factory=dict)
    warnings: dict[str, list[str]] = field(default_factory=dict)
    awaited: dict[str, list[str]] = field(default_factory=dict)

    def add(self, node: str, check: Check, verdict: Verdict) -> None:
        heap, text = {
            Verdict.REGRESSION: (self.failures, f"no longer true: {check}"),
            Verdict.NEW: (self.failures, f"did not come true: {check}"),
            Verdict.AWAITED: (self.awaited, f"did not come true: {check}"),
            Verdict.OLD: (self.warnings, f"not true, nor was it before: {check}"),
            Verdict.DEFERRED: (self.warnings, f"not waited for, as it needs a node outside the limit: {check}"),
            Verdict.REMARK: (self.warnings, check.problem or f"not true: {check}"),
        }[verdict]
        heap.setdefault(node, []).append(text)


class Gate:
    def __init__(self, fleet: Fleet, job: Job, found: Survey, settings: Settings, say: Callable[[str], None]) -> None:
        self._fleet, self._job, self._found, self._settings, self._say = fleet, job, found, settings, say
        live = [node for node, status in found.statuses.items() if node in job.nodes and not status.datastore_only]
        self._watched = live if settings.health_gate else []
        self._baseline: dict[str, dict[str, bool]] = {}
        self._has_checks = False
        self._watches: list[Watch] = []
        self.notes: list[str] = []
        self.repaired: set[str] = set()  # what failed on these nodes may now come back

    def take_baseline(self) -> None:
        def results(node: str) -> dict[str, bool]:
            return {check.name: check.passed for check in self._checks(node)}

        self._baseline = self._fleet.require(self._watched, results, "not every node's state can be read")
        if self._watched:
            touched = {node: change.touched for node, change in self._found.changes.items()}
            scene = Scene(self._fleet, self._watched, touched, self._settings, self._note)
            self._watches = list(self._job.watches(scene))
        for watch in self._watches:
            for node, checks in watch.before().items():
                self._baseline[node] |= {check.name: check.passed for check in checks}

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def wait(
        self, wave: Collection[str], later: Collection[str], interrupt: Callable[[], None]
    ) -> dict[str, list[str]]:
        """Return each node's warnings once all have been healthy for the settle time. `interrupt` may raise."""
        standing = self._standing(later)
        logins = set(wave)
        deadline = time.monotonic() + self._settings.health_timeout
        healthy_since: float | None = None
        told_at = float("-inf")
        while True:
            started = time.monotonic()
            reading = self._read(standing, logins, later)
            interrupt()
            late = time.monotonic() > deadline
            if reading.failures and late:
                faults = {node: wording.listing(texts, 5, "; ") for node, texts in reading.failures.items()}
                raise RolloutError(f"the network was not healthy within {self._settings.health_timeout:g} s", faults)
            if reading.failures or (reading.awaited and not late):
                healthy_since = None
                if started - told_at >= _PROGRESS_EVERY:
                    told_at = started
                    self._tell(reading.failures or reading.awaited, deadline)
            else:
                # The harm that a commit does may take a moment to show.
                healthy_since = healthy_since or started
                if not self._has_checks or started - healthy_since >= self._settings.health_settle:
                    nodes = reading.awaited | reading.warnings
                    return {node: reading.awaited.get(node, []) + reading.warnings.get(node, []) for node in nodes}
            time.sleep(_POLL_PAUSE if healthy_since is None else self._settle_pause(healthy_since))

    def _settle_pause(self, healthy_since: float) -> float:
        return min(
            self._settings.confirm_timeout / 3, max(0, healthy_since + self._settings.health_settle - time.monotonic())
        )

    def _standing(self, later: Collection[str]) -> Standing:
        touched = {node: change.touched for node, change in self._found.changes.items()}
        outside = set(self._job.nodes) - set(self._watched)
        rewired = {node for node, subjects in touched.items() if UNDERLAY in subjects}
        return Standing(
            self._baseline,
            touched,
            outside.union(later),
            self.repaired,
            underlay_incomplete=not rewired.isdisjoint(later) or bool(rewired and outside),
            lenient=self._job.lenient,
        )

    def _read(self, standing: Standing, logins: set[str], later: Collection[str]) -> Reading:
        def look(node: str) -> list[Check]:
            if node in logins:
                # An open session can outlive a change that shuts out new ones.
                self._fleet[node].connect().close()
                logins.discard(node)
            return [check for check in self._checks(node) if not check.passed] if node in self._baseline else []

        failed, faults = self._fleet.attempt(sorted(logins.union(self._watched)), look)
        reading = Reading()
        for node, fault in faults.items():
            reading.failures[node] = [f"{'a fresh login' if node in logins else 'reading its state'} fails: {fault}"]
        for node, checks in failed.items():
            for check in checks:
                reading.add(node, check, standing.judge(node, check))
        for watch in () if reading.failures else self._watches:
            for node, found in watch.after(later).items():
                for check in found:
                    self._has_checks = True
                    if not check.passed:
                        reading.add(node, check, standing.judge(node, check))
        return reading

    def _checks(self, node: str) -> list[Check]:
        with self._fleet[node].session() as session:
            checks = list(self._job.checks(node, session))
        self._has_checks |= bool(checks)
        return checks

    def _tell(self, waiting: Mapping[str, list[str]], deadline: float) -> None:
        node, texts = next(iter(waiting.items()))
        checks = wording.counted(sum(map(len, waiting.values())), "check")
        self._say(
            f"waiting for {checks} on {wording.listing(waiting)}, {max(0, deadline - time.monotonic()):.0f} s left; "
            f"first on {node}: {texts[0].partition(': ')[2]}"
        )
