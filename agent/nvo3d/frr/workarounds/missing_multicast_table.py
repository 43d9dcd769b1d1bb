"""Refuses PIM in a VRF whose multicast table pimd could not open.

pimd 8 never gives back the table of a deleted VRF. If that VRF is made again, its first PIM interface crashes pimd.
"""

from __future__ import annotations

import contextlib
import re
import time
from pathlib import Path

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from nvo3d.frr.vty import NoAnswerError, Vty
from nvo3d.plan.routing import Pim, Routing

_PATIENCE = 10  # seconds for pimd to hear of a new VRF
_SOCKET = re.compile(r"Mroute socket descriptor: (-?[1-9]\d*)\(")


def check_multicast_tables(run_dir: Path, routing: Routing) -> None:
    """Call it once the VRFs exist, and before FRR is given their settings."""
    if not (users := [item for item in routing.items if isinstance(item, Pim) and item.vrf]):
        return
    deadline = time.monotonic() + _PATIENCE
    with contextlib.suppress(NoAnswerError), Vty(run_dir, "pimd") as pimd:
        for pim in users:
            command = f"show ip multicast vrf {pim.vrf}"
            while not (found := _SOCKET.search(pimd.show(command).text)) and time.monotonic() < deadline:
                time.sleep(0.02)
            if found and int(found[1]) < 0:
                message = f"pimd still holds the multicast table of an earlier VRF {pim.vrf}; restart FRR first"
                raise YangError(Fault(pim.origin, message, tag="operation-failed"))
