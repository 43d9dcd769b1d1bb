"""Keeps pimd 10 from meeting a VRF that had PIM, was deleted and is made again. It crashes on that VRF's settings.

An idle pimd is restarted first. One that carries other multicast is left alone, and the commit is refused.
pim6d is built from the same code, and is treated alike.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from nvo3d.frr.apply.applier import Frr
from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.render.multicast import DAEMONS
from nvo3d.frr.workarounds.interface import Change, Memo, Workaround
from nvo3d.frr.workarounds.missing_multicast_table import pim_instances, stale_table
from nvo3d.kernel.netlink import Netlink
from nvo3d.plan import Plan
from nvo3d.plan.links import Vrf
from nvo3d.plan.routing import Family, Pim


class ReturningMulticastVrf(Workaround):
    releases = Releases(first=(10, 0))  # seen in 10.3

    def __init__(self, frr: Frr, kernel: Netlink, state_dir: Path) -> None:
        super().__init__(frr, kernel, state_dir)
        # For each family, the daemon that saw each VRF go.
        self._deleted = {family: Memo(state_dir / f"{name}-deleted-vrfs.json") for family, name in DAEMONS.items()}

    def before_withdraw(self, change: Change) -> None:
        for pim in self._returning(change):
            if any(one.family == pim.family and one.vrf != pim.vrf for one in pim_instances(change.old)):
                raise stale_table(pim)

    def before_apply(self, change: Change) -> None:
        for daemon, vrf in {DAEMONS[pim.family]: pim.vrf for pim in self._returning(change)}.items():
            self.frr.restart([daemon], f"it would crash on the returning VRF {vrf}")

    def after_apply(self, change: Change) -> None:
        for pim in pim_instances(change.old):
            if pim.vrf and _is_deleted(pim.vrf, change) and not _runs(pim, change.new):
                vrfs = [*self._seen_by_this_daemon(pim.family), pim.vrf]
                self._deleted[pim.family].keep(dict.fromkeys(vrfs, self.frr.stamp(DAEMONS[pim.family])))

    def _returning(self, change: Change) -> Iterator[Pim]:
        for pim in () if change.restoring else pim_instances(change.new):
            at_once = pim.vrf and _is_deleted(pim.vrf, change) and _runs(pim, change.old)
            if at_once or pim.vrf in self._seen_by_this_daemon(pim.family):
                yield pim

    def _seen_by_this_daemon(self, family: Family) -> list[str]:
        running = self.frr.stamp(DAEMONS[family])
        return [vrf for vrf, stamp in self._deleted[family].facts.items() if running == tuple(stamp or ())]


def _is_deleted(vrf: str, change: Change) -> bool:
    """A VRF that gets another table is deleted too, and made again within the commit."""
    old, new = (plan.links[vrf].kind if vrf in plan.links else None for plan in (change.old, change.new))
    return isinstance(old, Vrf) and not (isinstance(new, Vrf) and new.table == old.table)


def _runs(pim: Pim, plan: Plan) -> bool:
    return any((one.vrf, one.family) == (pim.vrf, pim.family) for one in pim_instances(plan))
