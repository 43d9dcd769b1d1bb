"""Keeps pimd 10 from meeting a VRF that had PIM, was deleted and is made again. It crashes on that VRF's settings.

An idle pimd is restarted first. One that carries other multicast is left alone, and the commit is refused.
"""

from __future__ import annotations

from pathlib import Path

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from nvo3d.frr.apply.applier import Frr
from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.workarounds.interface import Change, Workaround
from nvo3d.kernel.netlink import Netlink
from nvo3d.plan import Plan
from nvo3d.plan.routing import Pim


class ReturningMulticastVrf(Workaround):
    releases = Releases(first=(10, 0))  # seen in 10.3

    def __init__(self, frr: Frr, kernel: Netlink, state_dir: Path) -> None:
        super().__init__(frr, kernel, state_dir)
        self._deleted: dict[str, object] = {}  # the pimd that saw each VRF go

    def before_withdraw(self, change: Change) -> None:
        for pim in () if change.restoring else _instances(change.new):
            if pim.vrf not in self._deleted or self._deleted[pim.vrf] != self.frr.stamp("pimd"):
                continue
            if _instances(change.old):
                message = f"pimd still holds the multicast table of an earlier VRF {pim.vrf}; restart FRR first"
                raise YangError(Fault(pim.origin, message, tag="operation-failed"))
            self.frr.restart(["pimd"], f"it would crash on the returning VRF {pim.vrf}")

    def after_apply(self, change: Change) -> None:
        for pim in _instances(change.old):
            if pim.vrf and pim.vrf not in change.new.links:
                self._deleted[pim.vrf] = self.frr.stamp("pimd")


def _instances(plan: Plan) -> list[Pim]:
    return [item for item in plan.routing.items if isinstance(item, Pim)]
