"""Gives a central gateway its MAC back.

zebra may hear another gateway's route for the shared MAC before it knows that MAC as its own. It then points the
bridge's entry into the tunnel, and deletes it when that route goes. The bridge takes no frame for routing after that.
"""

from __future__ import annotations

import contextlib
import logging

from nvo3d.frr.render.bgp import family_block
from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.vty import NoAnswerError, Vty
from nvo3d.frr.workarounds.interface import Patrol, bridges_and_tunnels
from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan import Plan
from nvo3d.plan.routing import Bgp, L2Vni

_log = logging.getLogger("nvo3d")


class LostGatewayMac(Patrol):
    releases = Releases()  # seen in 10.3

    def look(self, plan: Plan) -> None:
        vnis = {item.vni for item in plan.routing.items if isinstance(item, L2Vni) and item.advertise_gateway}
        if not (gateways := bridges_and_tunnels(plan, vnis)):
            return
        own = {(one.index, one.mac) for one in rt.read_fdb(self.kernel, flood=False) if rt.NDA_MASTER in one.attributes}
        for vni, names in gateways.items():
            bridge, tunnel = (rt.read_link(self.kernel, name) for name in names)
            if bridge and tunnel and bridge.mac and (bridge.index, bridge.mac) not in own:
                _log.warning("zebra took the gateway's MAC from %s; it is put back", bridge.name)
                with contextlib.suppress(NoAnswerError):
                    self._announce_again(plan, vni)
                self._change(rt.DELETE_NEIGHBOUR, tunnel.index, bridge.mac, rt.NTF_MASTER | rt.NTF_SELF)
                self._change(rt.NEW_NEIGHBOUR, bridge.index, bridge.mac, rt.NTF_SELF)

    def _announce_again(self, plan: Plan, vni: int) -> None:
        """So that zebra counts the MAC as local, and ignores other gateways' routes for it."""
        for instance in plan.routing.items:
            if isinstance(instance, Bgp) and instance.vrf is None:
                with Vty(self.frr.run_dir, "bgpd") as bgpd:
                    for command in ("no advertise-default-gw", "advertise-default-gw"):
                        bgpd.configure((*family_block(instance, "evpn"), f"vni {vni}"), command)

    def _change(self, kind: int, index: int, mac: str, flags: int) -> None:
        how = netlink.CREATE | netlink.REPLACE if kind == rt.NEW_NEIGHBOUR else 0
        with contextlib.suppress(OSError):  # there was none to delete, or the next look meets it again
            self.kernel.change(kind, rt.forwarding_body(index, mac, rt.NUD_PERMANENT, flags, {}), how)
