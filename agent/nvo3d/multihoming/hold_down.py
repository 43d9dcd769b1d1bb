"""Decides when a multihomed leaf cannot forward, so that its servers should use their other leaves.

FRR does this by `protodown`, which the drivers of ordinary network cards lack, and not at all while it restarts.
"""

from __future__ import annotations

import contextlib
import re
import time

from nvo3d.frr.apply.applier import Frr, Stamp
from nvo3d.frr.vty import NoAnswerError, Vty
from nvo3d.plan import Plan
from nvo3d.plan.links import Bond
from nvo3d.plan.routing import BgpNeighbour, EthernetSegment, EvpnUplink
from nvo3d.timing import Pacing

_DAEMONS = ("zebra", "bgpd")
_SETTLE_SECONDS = 2  # for routes to follow a session
_LONGEST_WAIT = 60  # seconds for a first session. This leaf may be the only one left
_SEGMENT_ORIGIN = re.compile(r"^Route Distinguisher: (\d+\.\d+\.\d+\.\d+):", re.MULTILINE)


class HoldDown:
    def __init__(self, frr: Frr) -> None:
        self._frr = frr
        self._plan = Plan()
        self.members: frozenset[str] = frozenset()  # of the segments' bonds
        self.reason = ""  # why they must be down now
        self._tracks_uplinks = False
        self._has_core = False  # whether a session has led elsewhere than to the servers' other leaves
        self._pacing = Pacing(time.monotonic)
        self._lost_at = 0.0
        self._connected_at: float | None = None
        self._restored: list[Stamp] = []  # the daemons that the last restore met

    def look(self, plan: Plan) -> None:
        if plan is not self._plan:
            self._plan, self.members = plan, _members(plan)
            self._has_core &= bool(self.reason)
            self._pacing.hurry()
            self._tracks_uplinks = any(isinstance(item, EvpnUplink) for item in plan.routing.items)
        self.reason = self._judge() if self.members else ""

    def note_restore(self) -> None:
        """If it fails over some other line, the sessions alone decide."""
        self._restored = self._stamps()

    def _stamps(self) -> list[Stamp]:
        return [self._frr.stamp(daemon) for daemon in _DAEMONS]

    def _judge(self) -> str:
        now = time.monotonic()
        with self._frr.session() as session:
            stopped = any(session.absence(daemon) for daemon in _DAEMONS)
        sessions = [one for one in self._frr.live().bgp_sessions(None).values() if "evpn" in one.families]
        blank = self._frr.restarted(_DAEMONS) and self._stamps() != self._restored
        if stopped or blank or not (sessions or _listens(self._plan)):
            self._lost_at, self._connected_at = now, None
            return "FRR has stopped, or has lost its configuration"
        if peers := {one.remote_router_id for one in sessions if one.state == "ESTABLISHED"}:
            if self._tracks_uplinks and not self._has_core and self._pacing.due():
                with self._pacing.working():
                    self._has_core = self._leads_elsewhere(peers)
            self._connected_at = self._connected_at or now
            return self.reason if now < self._connected_at + _SETTLE_SECONDS else ""
        self._connected_at = None
        if self._has_core or (self.reason and now < self._lost_at + _LONGEST_WAIT):
            return "no EVPN session is established"
        return ""

    def _leads_elsewhere(self, router_ids: set[str | None]) -> bool:
        """Of two leaves back to back, the one that loses its last session is the one that must go on."""
        with contextlib.suppress(NoAnswerError), Vty(self._frr.run_dir, "bgpd") as bgpd:
            origins = set(_SEGMENT_ORIGIN.findall(bgpd.show("show bgp l2vpn evpn route type es").text))
            return len(origins) > 1 and not router_ids <= origins  # our own routes are among them
        return False


def _listens(plan: Plan) -> bool:
    return any(isinstance(item, BgpNeighbour) and item.listen for item in plan.routing.items)


def _members(plan: Plan) -> frozenset[str]:
    """None without an EVPN neighbour, since nothing would ever end the wait."""
    items = plan.routing.items
    bonds = {item.link for item in items if isinstance(item, EthernetSegment)}
    neighbours = (item for item in items if isinstance(item, BgpNeighbour))
    if not bonds or not any(family.family == "evpn" for one in neighbours for family in one.families):
        return frozenset()
    bonds = {name for name in bonds if isinstance(plan.links[name].kind, Bond)}
    return frozenset(link.name for link in plan.links.values() if link.master in bonds and link.up)
