"""Gives a central gateway its MAC back.

zebra may hear another gateway's route for the shared MAC before it knows that MAC as its own. It then points the
bridge's entry into the tunnel, and deletes it when that route goes. The bridge takes no frame for routing after that.
"""

from __future__ import annotations

import contextlib
import logging
import time
from pathlib import Path

from nvo3d.frr.lines import EVPN
from nvo3d.frr.vty import NoAnswerError, Vty
from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan import Plan
from nvo3d.plan.links import Vxlan
from nvo3d.plan.routing import Bgp, L2Vni

_log = logging.getLogger("nvo3d")

_COST_SHARE, _LONGEST_PAUSE = 200, 30  # a look is followed by a pause this many times as long, up to these seconds


class GatewayWatch:
    def __init__(self, kernel: Netlink, run_dir: Path) -> None:
        self._kernel, self._run_dir = kernel, run_dir
        self._plan: Plan | None = None
        self._tunnels: dict[int, tuple[str, str]] = {}  # the bridge and the tunnel of each VNI with a gateway
        self._next_look = 0.0

    def tend(self, plan: Plan) -> None:
        if plan is not self._plan:
            self._plan, self._tunnels, self._next_look = plan, _gateways(plan), 0.0
        if not self._tunnels or time.monotonic() < self._next_look:
            return
        start = time.thread_time()
        own = {(one.index, one.mac) for one in rt.read_fdb(self._kernel) if rt.NDA_MASTER in one.attributes}
        for vni, names in self._tunnels.items():
            bridge, tunnel = (rt.read_link(self._kernel, name) for name in names)
            if bridge and tunnel and bridge.mac and (bridge.index, bridge.mac) not in own:
                _log.warning("zebra took the gateway's MAC from %s; it is put back", bridge.name)
                with contextlib.suppress(NoAnswerError):
                    self._announce_again(plan, vni)
                self._change(rt.DELETE_NEIGHBOUR, tunnel.index, bridge.mac, rt.NTF_MASTER | rt.NTF_SELF)
                self._change(rt.NEW_NEIGHBOUR, bridge.index, bridge.mac, rt.NTF_SELF)
        self._next_look = time.monotonic() + min(_LONGEST_PAUSE, (time.thread_time() - start) * _COST_SHARE)

    def _announce_again(self, plan: Plan, vni: int) -> None:
        """So that zebra counts the MAC as local, and ignores other gateways' routes for it."""
        for instance in plan.routing.items:
            if isinstance(instance, Bgp) and instance.vrf is None:
                with Vty(self._run_dir, "bgpd") as bgpd:
                    for command in ("no advertise-default-gw", "advertise-default-gw"):
                        bgpd.configure((f"router bgp {instance.asn}", EVPN, f"vni {vni}"), command)

    def _change(self, kind: int, index: int, mac: str, flags: int) -> None:
        header = rt.NEIGHBOUR.pack(rt.AF_BRIDGE, index, rt.NUD_PERMANENT, flags, 0)
        how = netlink.CREATE | netlink.REPLACE if kind == rt.NEW_NEIGHBOUR else 0
        with contextlib.suppress(OSError):  # there was none to delete, or the next look meets it again
            self._kernel.change(kind, header + netlink.pack({rt.NDA_LLADDR: netlink.mac(mac)}), how)


def _gateways(plan: Plan) -> dict[int, tuple[str, str]]:
    vnis = {item.vni for item in plan.routing.items if isinstance(item, L2Vni) and item.advertise_gateway}
    return {
        link.kind.vni: (link.master, link.name)
        for link in plan.links.values()
        if isinstance(link.kind, Vxlan) and link.kind.vni in vnis and link.master
    }
