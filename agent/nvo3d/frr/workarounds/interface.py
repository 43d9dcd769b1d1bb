"""What a workaround is, and when it is called."""

from __future__ import annotations

import contextlib
import json
import time
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from nvo3d.frr.apply.applier import Frr
from nvo3d.frr.render.dialect import Releases
from nvo3d.kernel.netlink import Netlink
from nvo3d.plan import Plan
from nvo3d.plan.links import Vxlan
from nvo3d.plan.routing import L3Vni
from nvo3d.timing import IDLE_SHARE, LONGEST_PAUSE, Pacing

_ALERT_SHARE = 20


@dataclass(frozen=True, slots=True)
class Change:
    """While `restoring`, FRR may hold anything, and `old` has only the links that were found."""

    old: Plan
    new: Plan
    restoring: bool = False


class Memo:
    """What a workaround must still know after the agent restarts. A file that is lost costs only that cure."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self.facts: dict[str, Any] = {}
        with contextlib.suppress(OSError, ValueError):
            if isinstance(stored := json.loads(file.read_text()), dict):
                self.facts = stored
        self._written = json.dumps(self.facts)

    def keep(self, facts: dict[str, Any]) -> None:
        text = json.dumps(facts)
        self.facts = json.loads(text)
        if text != self._written:
            with contextlib.suppress(OSError):  # the next call tries again
                self._file.write_text(text)
                self._written = text


class Workaround:
    """Hides one fault. A hook that meets a stopped daemon ends there; one that raises YangError refuses the commit."""

    releases: ClassVar[Releases]
    """Those that have the fault. No hook is called under any other."""

    def __init__(self, frr: Frr, kernel: Netlink, state_dir: Path) -> None:
        self.frr = frr
        self.kernel = kernel
        self.state_dir = state_dir

    def before_withdraw(self, change: Change) -> None:
        """Nothing has changed yet."""

    def vrf_created(self, name: str, index: int) -> None:
        """The newest VRF of a change exists, and its table has no route yet."""

    def before_apply(self, change: Change) -> None:
        """The kernel has changed, and FRR is about to follow."""

    def after_apply(self, change: Change) -> None:
        """FRR has followed."""

    def tend(self, plan: Plan) -> None:
        """Called about every two seconds."""

    def close(self) -> None:
        """Let go of threads and sockets."""


class Patrol(Workaround):
    """Looks for its fault from time to time, and more often after a change, which such faults follow."""

    def __init__(self, frr: Frr, kernel: Netlink, state_dir: Path) -> None:
        super().__init__(frr, kernel, state_dir)
        self._pacing = Pacing()
        self._alert_until = 0.0

    def look(self, plan: Plan) -> None:
        raise NotImplementedError

    def after_apply(self, change: Change) -> None:
        self._pacing.hurry()
        self._alert_until = time.monotonic() + LONGEST_PAUSE

    def tend(self, plan: Plan) -> None:
        if self._pacing.due(_ALERT_SHARE if time.monotonic() < self._alert_until else IDLE_SHARE):
            with self._pacing.working():
                self.look(plan)


def bridges_and_tunnels(plan: Plan, vnis: Collection[int]) -> dict[int, tuple[str, str]]:
    return {
        link.kind.vni: (link.master, link.name)
        for link in (plan.links.values() if vnis else ())
        if isinstance(link.kind, Vxlan) and link.kind.vni in vnis and link.master
    }


def routed_vrfs(plan: Plan) -> set[str]:
    return {item.vrf for item in plan.routing.items if isinstance(item, L3Vni)}
