"""Finds routes over an L3 VNI whose VTEP zebra can no longer resolve, and has bgpd send them again.

zebra counts the routes that use a remote VTEP and its router MAC. In FRR 8 the count goes wrong when a route is
withdrawn and announced at once, or when a VTEP's last route of one family goes. The rest stay, and drop every packet.
"""

from __future__ import annotations

import contextlib
import ipaddress
import logging
import re
import time
from pathlib import Path

from nvo3d.frr.live import LiveFrr
from nvo3d.frr.session import Session
from nvo3d.frr.workarounds import l3vni_entries
from nvo3d.kernel.netlink import Netlink

_log = logging.getLogger("nvo3d")

_COST_SHARE = 200  # a look is followed by a pause this many times as long, so that it costs 0.5% of a core
_ALERT_COST_SHARE = 20
_LONGEST_PAUSE = 30  # seconds


class RouterMacWatch:
    def __init__(self, run_dir: Path) -> None:
        self._run_dir = run_dir
        self._next_look = self._alert_until = 0.0

    def alert(self) -> None:
        """Look more often for a while: these faults follow changes."""
        self._next_look, self._alert_until = 0.0, time.monotonic() + _LONGEST_PAUSE

    def tend(self, session: Session, vrfs: set[str], *, miscounts: bool) -> None:
        if time.monotonic() < self._next_look:
            return
        start = time.thread_time()
        if miscounts:
            self._recover(session, vrfs)
        with contextlib.closing(Netlink()) as kernel:
            l3vni_entries.align(kernel, self._run_dir, vrfs)
        share = _ALERT_COST_SHARE if time.monotonic() < self._alert_until else _COST_SHARE
        self._next_look = time.monotonic() + min(_LONGEST_PAUSE, (time.thread_time() - start) * share)

    def _recover(self, session: Session, vrfs: set[str]) -> None:
        live = LiveFrr(self._run_dir)
        for vrf, (link, suspects) in live.unresolved_vteps().items():
            # zebra keeps next hops for minutes after their last route, so only the routes can confirm it.
            hops = (hop for family in ("ipv4", "ipv6") for route in live.routes(vrf, family) for hop in route.next_hops)
            if vrf in vrfs and any(
                hop.link == link and hop.address and ipaddress.ip_address(hop.address) in suspects for hop in hops
            ):
                _log.warning("zebra has lost a remote router MAC in VRF %s; bgpd sends its routes again", vrf)
                _resend(session, vrf)


def _resend(session: Session, vrf: str) -> None:
    """Setting a table map to what it is makes bgpd give zebra every route again, and withdraws none."""
    pattern = rf"^(router bgp \S+ vrf {re.escape(vrf)})\n((?: .*\n)*)"
    if instance := re.search(pattern, session.text("bgpd"), re.MULTILINE):
        for family in ("address-family ipv4 unicast", "address-family ipv6 unicast"):
            present = re.search(rf"^ {family}\n(?:  .*\n)*?  (table-map \S+)", instance[2], re.MULTILINE)
            session.vty("bgpd").configure((instance[1], family), present[1] if present else "no table-map none")
