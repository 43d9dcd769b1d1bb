"""Refuses PIM in a VRF whose multicast table pimd could not open.

pimd 8 never gives back the table of a deleted VRF. If that VRF is made again, its first PIM interface crashes pimd.
"""

from __future__ import annotations

import re

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.render.frr_config import ip_word
from nvo3d.frr.render.multicast import DAEMONS
from nvo3d.frr.vty import Vty
from nvo3d.frr.workarounds.interface import Change, Workaround
from nvo3d.plan import Plan
from nvo3d.plan.routing import Pim
from nvo3d.timing import wait_until

_SOCKET = re.compile(r"Mroute socket descriptor: (-?[1-9]\d*)\(")


class MissingMulticastTable(Workaround):
    releases = Releases()  # seen in 8.4. The wait also keeps later releases from meeting settings before their VRF

    def before_apply(self, change: Change) -> None:
        old, new = _users(change.old), _users(change.new)
        for (vrf, family), pim in () if change.restoring else new.items():
            if (vrf, family) not in old or change.old.links.get(vrf) != change.new.links.get(vrf):
                with Vty(self.frr.run_dir, DAEMONS[pim.family]) as pimd:
                    _check(pimd, pim)


def pim_instances(plan: Plan) -> list[Pim]:
    return [item for item in plan.routing.items if isinstance(item, Pim)]


def stale_table(pim: Pim) -> YangError:
    message = f"pimd still holds the multicast table of an earlier VRF {pim.vrf}; restart FRR first"
    return YangError(Fault(pim.origin, message, tag="operation-failed"))


def _users(plan: Plan) -> dict[tuple[str, str], Pim]:
    return {(pim.vrf, pim.family): pim for pim in pim_instances(plan) if pim.vrf}


def _check(pimd: Vty, pim: Pim) -> None:
    def descriptor() -> int:
        found = _SOCKET.search(pimd.show(f"show {ip_word(pim.family)} multicast vrf {pim.vrf}").text)
        return int(found[1]) if found else 0

    if wait_until(descriptor, f"pimd to hear of VRF {pim.vrf}") and descriptor() < 0:
        raise stale_table(pim)
