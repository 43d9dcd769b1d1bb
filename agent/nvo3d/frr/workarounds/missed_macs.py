"""Tells zebra again of the MACs that a bridge learnt on a new port.

zebra reads links in one thread and MACs in another, and drops a MAC whose port it has not yet seen join the bridge.
The kernel never repeats it while the host keeps sending. Flooded frames still reach that host, but no routed packet.
"""

from __future__ import annotations

import contextlib
import json
import logging
from pathlib import Path

from nvo3d.frr.apply.applier import Frr
from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.vty import Vty
from nvo3d.frr.workarounds.interface import Patrol, bridges_and_tunnels
from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan import Plan
from nvo3d.plan.routing import L2Vni

_log = logging.getLogger("nvo3d")

_Key = tuple[int, int, str, bytes]  # bridge, port, MAC and VLAN


class MissedMacs(Patrol):
    releases = Releases(first=(9, 0))  # seen in 10.3

    def __init__(self, frr: Frr, kernel: Netlink, state_dir: Path) -> None:
        super().__init__(frr, kernel, state_dir)
        self._checked: set[_Key] = set()  # zebra's tables are large, so it is asked about each entry only once

    def look(self, plan: Plan) -> None:
        links = bridges_and_tunnels(plan, {item.vni for item in plan.routing.items if isinstance(item, L2Vni)})
        learnt = self._learnt() if links else set()
        if new := learnt - self._checked:
            vnis: dict[str, list[int]] = {}
            for vni, (name, _) in links.items():
                vnis.setdefault(name, []).append(vni)
            for name, own in vnis.items():
                bridge = rt.read_link(self.kernel, name)
                missed = {key for key in new if bridge and key[0] == bridge.index}
                for _ in range(2):  # zebra may be about to read them
                    known = self._local_macs(own) if missed else set()
                    missed = {key for key in missed if key[2] not in known}
                if missed:
                    _log.info("zebra has missed %d of the MACs on %s, and is told again", len(missed), name)
                for key in missed:
                    self._learn_again(key)
        self._checked = learnt

    def _learnt(self) -> set[_Key]:
        return {
            (netlink.number(master), one.index, one.mac, one.attributes.get(rt.NDA_VLAN, b""))
            for one in rt.read_fdb(self.kernel, flood=False)
            if (master := one.attributes.get(rt.NDA_MASTER))
            and one.mac
            and not one.state & (rt.NUD_PERMANENT | rt.NUD_NOARP)
            and not one.flags & rt.NTF_EXT_LEARNED
        }

    def _local_macs(self, vnis: list[int]) -> set[str]:
        with Vty(self.frr.run_dir, "zebra") as zebra:
            answers = [zebra.show(f"show evpn mac vni {vni} json").text for vni in vnis]
        found = set()
        for answer in answers:
            with contextlib.suppress(ValueError):  # zebra does not have the VNI yet
                found |= {mac for mac, row in json.loads(answer).get("macs", {}).items() if row.get("type") == "local"}
        return found

    def _learn_again(self, key: _Key) -> None:
        """The kernel announces an entry only when it changes."""
        _, port, mac, vlan = key
        body = rt.forwarding_body(port, mac, rt.NUD_REACHABLE, rt.NTF_MASTER, {rt.NDA_VLAN: vlan} if vlan else {})
        with contextlib.suppress(OSError):  # the host has left
            self.kernel.change(rt.DELETE_NEIGHBOUR, body)
            self.kernel.change(rt.NEW_NEIGHBOUR, body, netlink.CREATE)
