"""The health gate: which failed checks stop a rollout, and waiting for them to pass."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

from .. import causes, history, wording
from ..errors import RolloutError
from ..job import UNDERLAY, Check, Job, Resumable, Scene, Subject, Watch
from ..settings import Settings
from .fleet import Fleet
from .patience import Patience
from .survey import Survey

_POLL_PAUSE = 0.5
_PROGRESS_EVERY = 5
_NOT_AWAITED = "not waited for, as it needs a node outside the limit"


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
    """One look at every node. Each check in it has failed, and has its sentence."""

    failures: dict[str, list[Check]] = field(default_factory=dict)
    warnings: dict[str, list[Check]] = field(default_factory=dict)
    awaited: dict[str, list[Check]] = field(default_factory=dict)
    regressions: dict[str, list[Check]] = field(default_factory=dict)  # those of the failures that used to pass
    unanswered: bool = False

    def add(self, node: str, check: Check, verdict: Verdict) -> None:
        heap, addition, fallback = {
            Verdict.REGRESSION: (self.failures, "", "no longer true"),
            Verdict.NEW: (self.failures, "", "did not come true"),
            Verdict.AWAITED: (self.awaited, "", "did not come true"),
            Verdict.OLD: (self.warnings, ", as before the change", "not true, nor was it before"),
            Verdict.DEFERRED: (self.warnings, f", {_NOT_AWAITED}", _NOT_AWAITED),
            Verdict.REMARK: (self.warnings, "", "not true"),
        }[verdict]
        told = replace(check, problem=check.problem + addition if check.problem else f"{fallback}: {check}")
        heap.setdefault(node, []).append(told)
        if verdict is Verdict.REGRESSION:
            self.regressions.setdefault(node, []).append(told)

    def remarks(self) -> dict[str, list[str]]:
        nodes = self.awaited | self.warnings
        return {
            node: [one.problem for one in (*self.awaited.get(node, ()), *self.warnings.get(node, ()))] for node in nodes
        }


class Gate:
    def __init__(self, fleet: Fleet, job: Job, found: Survey, settings: Settings, say: Callable[[str], None]) -> None:
        self._fleet, self._job, self._found, self._settings, self._say = fleet, job, found, settings, say
        live = [node for node, status in found.statuses.items() if node in job.nodes and not status.datastore_only]
        self._watched = live if settings.health_gate else []
        self._baseline: dict[str, dict[str, bool]] = {}
        self._has_checks = False
        self._told_at = float("-inf")
        self._watches: list[Watch] = []
        self.notes: list[str] = []
        self.repaired: set[str] = set()  # what failed on these nodes may now come back

    def take_baseline(self) -> None:
        def results(node: str) -> dict[str, bool]:
            return {check.name: check.passed for check in self._checks(node)}

        self._baseline = self._fleet.require(self._watched, results, "not every node's state can be read")
        self._start_watches()
        for watch in self._watches:
            for node, checks in watch.before().items():
                self._baseline[node] |= {check.name: check.passed for check in checks}

    def memory(self) -> dict[str, Any]:
        """What `take_baseline` has learnt, in JSON's types, for a gate in another process."""
        return {"baseline": self._baseline, "watches": [watch.memory() for watch in self._resumable()]}

    def resume(self, memory: Mapping[str, Any]) -> None:
        """In place of `take_baseline`."""
        self._baseline = memory["baseline"]
        self._start_watches()
        for watch, kept in zip(self._resumable(), memory["watches"], strict=True):
            watch.resume(kept)

    def _start_watches(self) -> None:
        if self._watched:
            touched = {node: change.touched for node, change in self._found.changes.items()}
            scene = Scene(self._fleet, self._watched, touched, self._settings, self._note)
            self._watches = list(self._job.watches(scene))

    def _resumable(self) -> list[Resumable]:
        watches: list[Resumable] = [watch for watch in self._watches if isinstance(watch, Resumable)]
        if len(watches) != len(self._watches):
            raise TypeError("a watch cannot hand on what it saw before the change")
        return watches

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def wait(
        self, wave: Collection[str], later: Collection[str], interrupt: Callable[[], None]
    ) -> dict[str, list[str]]:
        """Return each node's warnings once all have been healthy for the settle time. `interrupt` may raise."""
        standing, settings = self._standing(later), self._settings
        logins = set(wave)
        deadline, patience = time.monotonic() + settings.health_timeout, Patience(settings.regression_timeout)
        healthy_since: float | None = None
        while True:
            started = time.monotonic()
            reading = self._read(standing, logins, later)
            interrupt()
            now = time.monotonic()
            patience.observe(started, _names(reading.failures), regressed=bool(reading.regressions))
            if reading.failures and now > deadline:
                raise _failure(f"the network was not healthy within {settings.health_timeout:g} s", reading.failures)
            if patience.has_run_out(now, unanswered=reading.unanswered):
                broken = f"what worked before the change stayed broken for {settings.regression_timeout:g} s"
                raise _failure(broken, reading.failures)
            if reading.failures or (reading.awaited and now <= deadline):
                healthy_since = None
                self._tell(reading.failures or reading.awaited, min(deadline - now, patience.left(now)))
            else:
                # The harm that a commit does may take a moment to show.
                healthy_since = healthy_since or started
                if not self._has_checks or started - healthy_since >= settings.health_settle:
                    return reading.remarks()
            time.sleep(_POLL_PAUSE if healthy_since is None else self._settle_pause(healthy_since))

    def await_recovery(self, undone: Collection[str], gone: Callable[[], bool]) -> dict[str, causes.Cause]:
        """After an undo: why the network is not as it was, by node. Waits for as long as it keeps mending."""
        standing, patience = self._standing(()), Patience(2 * self._settings.regression_timeout)
        while True:
            started = time.monotonic()
            reading = self._read(standing, set(), self._found.changes, undone=True)
            broken, known = reading.regressions, self._found.statuses
            drift = self._fleet.ask(undone, lambda _node, session: history.status_of(session, self._job.owner).drift)[0]
            for node, found in drift.items():
                if new := [Check("drift", one, False, problem=one) for one in found if one not in known[node].drift]:
                    broken[node] = new + broken.get(node, [])
            now = time.monotonic()
            patience.observe(started, _names(broken), regressed=bool(broken))
            if not broken or gone() or patience.has_run_out(now, unanswered=reading.unanswered):
                old = {node: causes.Cause(f"its earlier drift remains: {one[0]}") for node, one in drift.items() if one}
                return old | causes.explain(broken)
            self._tell(broken, patience.left(now))
            time.sleep(_POLL_PAUSE)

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

    def _read(self, standing: Standing, logins: set[str], later: Collection[str], *, undone: bool = False) -> Reading:
        def look(node: str) -> list[Check]:
            if node in logins:
                # An open session can outlive a change that shuts out new ones.
                self._fleet[node].connect().close()
                logins.discard(node)
            return [check for check in self._checks(node) if not check.passed] if node in self._baseline else []

        failed, faults = self._fleet.attempt(sorted(logins.union(self._watched)), look)
        reading = Reading(unanswered=bool(faults))
        for node, fault in faults.items():
            problem = f"{'a fresh login' if node in logins else 'reading its state'} fails: {fault}"
            reading.add(node, Check("management", "it answers", False, problem=problem), Verdict.REGRESSION)
        for node, checks in failed.items():
            for check in checks:
                reading.add(node, check, standing.judge(node, check))
        for watch in () if (reading.regressions if undone else reading.failures) else self._watches:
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

    def _tell(self, waiting: Mapping[str, list[Check]], seconds_left: float) -> None:
        if time.monotonic() - self._told_at >= _PROGRESS_EVERY:
            self._told_at = time.monotonic()
            node, cause = next(iter(causes.explain(waiting).items()))
            checks = wording.counted(sum(map(len, waiting.values())), "check")
            self._say(f"waiting for {checks}, {max(0, seconds_left):.0f} s left; {node}: {cause.text.split('; ')[0]}")


def _names(failed: Mapping[str, list[Check]]) -> set[tuple[str, str]]:
    return {(node, check.name) for node, checks in failed.items() for check in checks}


def _failure(message: str, failed: Mapping[str, list[Check]]) -> RolloutError:
    found = causes.explain(failed)
    return RolloutError(
        message, {node: one.text for node, one in found.items()}, {node: one.effects for node, one in found.items()}
    )
