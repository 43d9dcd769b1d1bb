"""Finds routes over an L3 VNI whose VTEP zebra can no longer resolve, and has bgpd send them again.

zebra counts the routes that use a remote VTEP and its router MAC. In FRR 8 the count goes wrong when a route is
withdrawn and announced at once, or when a VTEP's last route of one family goes. The rest stay, and drop every packet.
"""

from __future__ import annotations

import ipaddress
import logging
import re

from nvo3d.frr.live import LiveFrr
from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.session import Session
from nvo3d.frr.workarounds.interface import Patrol, routed_vrfs
from nvo3d.plan import Plan

_log = logging.getLogger("nvo3d")


class LostRouterMac(Patrol):
    releases = Releases(fixed=(10, 0))

    def look(self, plan: Plan) -> None:
        if not (vrfs := routed_vrfs(plan)):
            return
        live = LiveFrr(self.frr.run_dir)
        for vrf, (link, suspects) in live.unresolved_vteps().items():
            # zebra keeps next hops for minutes after their last route, so only the routes can confirm it.
            hops = (hop for family in ("ipv4", "ipv6") for route in live.routes(vrf, family) for hop in route.next_hops)
            if vrf in vrfs and any(
                hop.link == link and hop.address and ipaddress.ip_address(hop.address) in suspects for hop in hops
            ):
                _log.warning("zebra has lost a remote router MAC in VRF %s; bgpd sends its routes again", vrf)
                with self.frr.session() as session:
                    _resend(session, vrf)


def _resend(session: Session, vrf: str) -> None:
    """Setting a table map to what it is makes bgpd give zebra every route again, and withdraws none."""
    pattern = rf"^(router bgp \S+ vrf {re.escape(vrf)})\n((?: .*\n)*)"
    if instance := re.search(pattern, session.text("bgpd"), re.MULTILINE):
        for family in ("address-family ipv4 unicast", "address-family ipv6 unicast"):
            present = re.search(rf"^ {family}\n(?:  .*\n)*?  (table-map \S+)", instance[2], re.MULTILINE)
            session.vty("bgpd").configure((instance[1], family), present[1] if present else "no table-map none")
