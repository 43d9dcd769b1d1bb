"""Keeps pimd 10 from meeting a VRF that had PIM, was deleted and is made again. It crashes on that VRF's settings.

An idle pimd is restarted first. One that carries other multicast is left alone, and the commit is refused.
"""

from __future__ import annotations

from pathlib import Path

from nvo3d.frr.apply.applier import Frr
from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.workarounds.interface import Change, Memo, Workaround
from nvo3d.frr.workarounds.missing_multicast_table import pim_instances, stale_table
from nvo3d.kernel.netlink import Netlink


class ReturningMulticastVrf(Workaround):
    releases = Releases(first=(10, 0))  # seen in 10.3

    def __init__(self, frr: Frr, kernel: Netlink, state_dir: Path) -> None:
        super().__init__(frr, kernel, state_dir)
        self._deleted = Memo(state_dir / "deleted-multicast-vrfs.json")  # the pimd that saw each VRF go

    def before_withdraw(self, change: Change) -> None:
        for pim in () if change.restoring else pim_instances(change.new):
            if pim.vrf in self._seen_by_this_pimd():
                if pim_instances(change.old):
                    raise stale_table(pim)
                self.frr.restart(["pimd"], f"it would crash on the returning VRF {pim.vrf}")

    def after_apply(self, change: Change) -> None:
        if gone := [pim.vrf for pim in pim_instances(change.old) if pim.vrf and pim.vrf not in change.new.links]:
            self._deleted.keep(dict.fromkeys([*self._seen_by_this_pimd(), *gone], self.frr.stamp("pimd")))

    def _seen_by_this_pimd(self) -> list[str]:
        return [vrf for vrf, stamp in self._deleted.facts.items() if self.frr.stamp("pimd") == tuple(stamp or ())]
