"""One run of read, change, read back, over some subjects."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from nvo3d.frr import changes
from nvo3d.frr.apply.claims import Claims
from nvo3d.frr.changes import Difference, Step
from nvo3d.frr.lines import Line, Subject, creates_neighbour, setting
from nvo3d.frr.render.frr_config import Configuration
from nvo3d.frr.session import Session

# A removal can take other lines with it, and a new value does not always replace the old: the next round sees that.
_ROUNDS = 4
_SHELL = re.compile(r"(?:interface|vrf) \S+|bfd")
_VNI = "bgp in default vni "


class Convergence:
    def __init__(self, session: Session, claims: Claims, wanted: Configuration, subjects: Iterable[Subject]) -> None:
        self._session, self._claims, self._wanted = session, claims, wanted
        self._running: dict[Subject, dict[Line, None]] = {}
        self.subjects = self._reachable(subjects)
        """Those compared. It grows to all of them when a BGP instance has to go or to come back."""

    def difference(self) -> Difference:
        """Read the daemons and compare."""
        vnis = None
        if all(subject.name != "bgp in default" for subject in self.subjects):
            vnis = {subject.name.removeprefix(_VNI) for subject in self.subjects}
        self._running = self._session.read({subject.daemon for subject in self.subjects}, vnis)
        return self._compare()

    def withdraw(self) -> None:
        """Remove subjects that are no longer wanted, and L3 VNIs and BGP instances that change."""
        difference = self._demolish(self._start(insist=False))
        leaving = Difference([], [step for step in difference.extra if step.subject not in self._wanted])
        restored = {step.subject for step in difference.missing}
        for step in self._order(leaving, overwrite=False):
            if changes.is_early(step) and step.subject not in restored:
                self._session.remove(step)  # `apply` meets whatever stays

    def apply(self, *, persevere: bool) -> None:
        """With `persevere`, a refused line does not stop the others."""
        difference = self._demolish(self._start(insist=not persevere))
        shells = {
            (subject.daemon, shell[0])
            for subject in self.subjects
            if subject not in self._wanted and (shell := _SHELL.match(subject.name))
        }
        refusals: dict[Step, Fault] = {}
        for attempt in range(_ROUNDS):
            if not difference:
                break
            before = self._running
            for step, fault in self._session.run(self._order(difference, overwrite=not attempt), again=bool(attempt)):
                if not step.remove and not persevere and (attempt or not self._displaces(step)):
                    raise YangError(fault)
                refusals[step] = fault
            difference = self._without_implied(self.difference(), before)
        if difference:
            raise YangError(*(refusals.get(step) or _unheeded(step) for step in difference.missing + difference.extra))
        self._session.sweep(shells)
        self._claims.release([subject for subject in self.subjects if subject not in self._wanted])

    def _reachable(self, subjects: Iterable[Subject]) -> list[Subject]:
        subjects = list(subjects)
        stopped = {daemon for daemon in {subject.daemon for subject in subjects} if self._session.absence(daemon)}
        return [subject for subject in subjects if subject.daemon not in stopped]

    def _start(self, *, insist: bool) -> Difference:
        difference = self.difference()
        routers = {(step.subject.daemon, step.line.top) for step in difference.missing if step.line.context}
        routers -= {(step.subject.daemon, step.line.text) for step in difference.missing}
        routers -= {(subject.daemon, line.text) for subject, lines in self._running.items() for line in lines}
        lost = any(header.startswith("router bgp ") for _, header in routers)
        if lost or any(changes.is_bgp_instance(step.line) for step in difference.extra):
            self.subjects = self._reachable(dict.fromkeys((*self._wanted, *self._claims.found)))
            difference = self.difference()
        self._refuse_takeover(difference)
        for subject in self.subjects:
            if subject in self._wanted:
                self._claims.claim(subject, self._running.get(subject, ()), insist=insist)
        return difference

    def _compare(self) -> Difference:
        found = {one: self._claims.found.get(one, self._running.get(one, ())) for one in self.subjects}
        difference = changes.compare(self.subjects, self._running, self._wanted, found)
        implied = self._claims.implied
        extra = [
            step
            for step in difference.extra
            if not (step.subject in self._wanted and step.line in implied.get(step.subject, ()))
            and not (
                changes.is_bgp_instance(step.line) and step.subject not in self._wanted and self._shared(step.line)
            )
        ]
        return Difference(difference.missing, extra)

    def _shared(self, instance: Line) -> bool:
        """Whether someone else has a neighbour or a VNI in this BGP instance."""
        return any(
            line.top == instance.text and line.context
            for subject, lines in self._running.items()
            if subject not in self._claims.found and subject.name.startswith("bgp in ")
            for line in lines
        )

    def _refuse_takeover(self, difference: Difference) -> None:
        """An instance with another AS can only be replaced whole, which would take other people's lines along."""
        for step in difference.missing:
            if changes.is_bgp_instance(step.line):
                for other in filter(changes.is_bgp_instance, self._running.get(step.subject, ())):
                    if other in self._claims.found.get(step.subject, (other,)) or self._shared(other):
                        message = f"FRR has `{other}` with settings that are not the agent's; use its AS or remove it"
                        raise YangError(Fault(step.origin, message, tag="operation-failed"))

    def _demolish(self, difference: Difference) -> Difference:
        owned = {
            subject: [line for line in lines if line not in self._claims.found[subject]]
            for subject, lines in self._running.items()
            if subject in self._claims.found
        }
        steps = changes.demolition(difference.extra, owned)
        for step in steps:
            if step not in difference.extra and changes.is_bgp_instance(step.line) and self._shared(step.line):
                continue
            if fault := self._session.remove(step):
                raise YangError(fault)
            if step.line.text.startswith("import vrf "):
                self._session.await_idle_bgp()  # it crashes if an instance goes before the copies of its routes have
        return self.difference() if steps else difference

    def _order(self, difference: Difference, *, overwrite: bool) -> list[Step]:
        # One line removes a neighbour. Taking its settings away one by one would let it run without them.
        leaving = {step.subject for step in difference.extra if creates_neighbour(step.line)} - self._wanted.keys()
        leaving -= {step.subject for step in difference.missing}
        extra = [step for step in difference.extra if step.subject not in leaving or creates_neighbour(step.line)]
        return changes.order(Difference(difference.missing, extra), overwrite=overwrite)

    def _displaces(self, step: Step) -> bool:
        """Whether an old line may be what stood in the way of this one."""
        wanted = self._wanted.get(step.subject, {})
        return any(line not in wanted for line in self._running.get(step.subject, ()))

    def _without_implied(self, difference: Difference, before: changes.Running) -> Difference:
        """Accept the lines that FRR adds by itself, such as defaults that differ between releases."""
        unfinished = {step.subject for step in difference.missing}
        for step in difference.extra:
            lines = self._wanted.get(step.subject)
            new = step.line not in before.get(step.subject, ())
            if lines and new and step.subject not in unfinished and setting(step.line) not in map(setting, lines):
                self._claims.imply(step.subject, step.line)
        return self._compare() if difference.extra else difference


def _unheeded(step: Step) -> Fault:
    outcome = "still has" if step.remove else "took, but does not show,"
    return Fault(step.origin, f"FRR {outcome} `{step.line}`", tag="operation-failed")
