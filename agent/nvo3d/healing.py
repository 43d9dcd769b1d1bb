"""Answers at once what cannot wait for a deploy: lost isolation, lost daemons, and a leaf that cannot forward."""

from __future__ import annotations

import contextlib
import logging
import select
import time
from collections import deque
from collections.abc import Iterator

from nvo3d.backend import Finding
from nvo3d.frr.apply.applier import Frr
from nvo3d.frr.watches import DaemonWatch, ReloadWatch
from nvo3d.kernel import tripwires
from nvo3d.kernel.applier import Kernel
from nvo3d.kernel.corrections import Mode
from nvo3d.multihoming.hold_down import HoldDown
from nvo3d.plan import Plan
from nvo3d.timing import Pacing

_log = logging.getLogger("nvo3d")

MOST_REPAIRS, REPAIR_WINDOW = 10, 60  # of one part in so many seconds; it is then left alone for as long again
_RESTLESS_SECONDS = 0.5


class Healing:
    def __init__(self, frr: Frr, kernel: Kernel) -> None:
        self._frr, self._kernel = frr, kernel
        self._tripwires = tripwires.Tripwires()
        self._daemons = DaemonWatch(frr.run_dir)
        self._reload = ReloadWatch()
        self._hold_down = HoldDown(frr)
        self._pacing = Pacing()
        self._repairs: dict[str, deque[float]] = {}
        self._contested: dict[str, tuple[float, str]] = {}  # until when each part is left alone, and what is wrong
        self.reloaded = False  # whether frr-reload has taken lines since the last restore
        self._alarms = select.epoll()  # it forgets a descriptor that is closed
        for monitor in self._tripwires.monitors:
            self._listen(monitor.fileno())
        self._listen(self._reload.descriptor)

    def close(self) -> None:
        for part in (self._alarms, self._tripwires, self._daemons, self._reload):
            part.close()

    def await_alarm(self) -> None:
        restless = self._daemons.absent or self._reload.running or self._hold_down.reason
        self._alarms.poll(_RESTLESS_SECONDS if restless else None)

    def react(self, plan: Plan) -> bool:
        """Returns whether FRR is ready to be given again what it has lost."""
        tripped, absent = self._tripwires.tripped(), self._daemons.absent
        returned = self._daemons.look(self._frr.needed_daemons())
        for connection in self._daemons.connections.values():
            self._listen(connection.fileno())
        reloaded = self._reload.has_ended()
        if returned or self._daemons.absent != absent or self._hold_down.reason or self._reload.running:
            self._hold(plan)
        self._mend(plan, tripped)
        if reloaded and any(detail.endswith("is missing") for _, detail in self._frr.drift(plan.routing)):
            _log.warning("frr-reload has removed lines of the configuration")
            self.reloaded = True
        return returned or self.reloaded

    def tend(self, plan: Plan) -> None:
        """Most of the host's sysctls change with no announcement."""
        self._hold(plan)
        due = {part for part, (until, _) in self._contested.items() if until <= time.monotonic()}
        if self._pacing.due():
            with self._pacing.working():
                self._mend(plan, {tripwires.HOST_SYSCTLS})
        self._mend(plan, due)
        if self._daemons.connections.keys() | self._daemons.absent != set(self._frr.needed_daemons()):
            self.react(plan)

    def before_restore(self, plan: Plan) -> None:
        self.reloaded = False
        self._hold(plan)
        self._hold_down.note_restore()

    def _hold(self, plan: Plan) -> None:
        before = self._hold_down.reason
        self._hold_down.look(plan)
        reason = self._hold_down.reason
        if reason != before:
            _log.warning("the multihomed bonds' members %s", f"are held down: {reason}" if reason else "are let up")
        self._kernel.hold_down(plan, self._hold_down.members if reason else frozenset())

    def findings(self) -> Iterator[Finding]:
        for part, (_, damage) in self._contested.items():
            problem = f"another program keeps changing {part}, so the agent has stopped putting them back: {damage}"
            yield Finding(f"no other program changes {part}", problem)
        if reason := self._hold_down.reason:
            problem = f"{', '.join(sorted(self._hold_down.members))} are held down, because {reason}"
            yield Finding("the multihomed bonds are in service", problem, warning=True)

    def _mend(self, plan: Plan, parts: set[str]) -> None:
        now = time.monotonic()
        for part in sorted(parts):  # "the host's" come before the links' sysctls, which they overwrite
            differences = self._kernel.safeguard(plan, part, Mode.AUDIT)
            if differences and self._contested.get(part, (0.0,))[0] > now:
                continue
            self._contested.pop(part, None)
            if not differences:
                continue
            damage = "; ".join(f"{one.subject} {one.detail}" for one in differences[:3])
            repairs = self._repairs.setdefault(part, deque(maxlen=MOST_REPAIRS))
            if len(repairs) == MOST_REPAIRS and repairs[0] > now - REPAIR_WINDOW:
                _log.error("another program keeps changing %s; next repair in %d s: %s", part, REPAIR_WINDOW, damage)
                self._contested[part] = now + REPAIR_WINDOW, damage
                continue
            repairs.append(now)
            refusals = self._kernel.safeguard(plan, part, Mode.SALVAGE)
            _log.warning("%s %s: %s", "cannot put back" if refusals else "put back", part, damage)

    def _listen(self, descriptor: int) -> None:
        with contextlib.suppress(FileExistsError, ValueError):  # it is known, or there is none
            self._alarms.register(descriptor, select.EPOLLIN)
