"""Keeps Ethernet segments right in FRR while what they stand on changes.

bgpd keeps segments apart from its instances. One that outlives its instance is never announced again, and crashes bgpd
when it goes. One that outlives its VTEP address leaves the old address in the other VTEPs' elections. One that outlives
bgpd reaches the next bgpd before its VNIs do, and is announced for none of them.
"""

from __future__ import annotations

import contextlib
import json
from collections.abc import Callable

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from nvo3d.frr.apply.applier import Frr
from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.vty import NoAnswerError, Vty
from nvo3d.frr.workarounds.interface import Change, Workaround
from nvo3d.plan import Plan
from nvo3d.plan.links import Vxlan
from nvo3d.plan.routing import Bgp, EthernetSegment, L2Vni, Routing
from nvo3d.timing import wait_until


class SegmentResync(Workaround):
    releases = Releases()

    def before_withdraw(self, change: Change) -> None:
        _release_segments(self.frr, change.old, change.new)

    def before_apply(self, change: Change) -> None:
        if change.restoring:
            _release_orphans(self.frr, change.new)

    def after_apply(self, change: Change) -> None:
        if not change.restoring:
            _check_originator(self.frr, change.old, change.new)


def _release_segments(frr: Frr, old: Plan, new: Plan) -> None:
    """Applying `new` then brings back those that it has."""
    others = _without_segments(old)
    if others is not None and not _footing(old) <= _footing(new):
        frr.apply(others)
        _await(
            frr,
            "bgpd",
            lambda bgpd: '"local"' not in bgpd.show("show bgp l2vpn evpn es json").text,
            "drop its segments",
        )


def _release_orphans(frr: Frr, plan: Plan) -> None:
    """If zebra has segments and has lost its bgpd, restore everything else first. Applying `plan` then adds them."""
    if (others := _without_segments(plan)) is None:
        return
    with contextlib.suppress(NoAnswerError):
        with Vty(frr.run_dir, "zebra") as zebra:
            orphaned = '"local"' in zebra.show("show evpn es json").text and not _runs_evpn(zebra)
        if orphaned and any(isinstance(item, L2Vni) for item in others.items):
            frr.apply(others, everything=True)
            _await(frr, "zebra", _runs_evpn, "run EVPN")


def _check_originator(frr: Frr, old: Plan, new: Plan) -> None:
    """Once EVPN has been switched off under its VNIs, zebra gives all segments the VTEP address of that time."""
    segments = [item for item in new.routing.items if isinstance(item, EthernetSegment)]
    if not segments or (_without_segments(old) is not None and _footing(old) == _footing(new)):
        return
    with contextlib.suppress(NoAnswerError), Vty(frr.run_dir, "zebra") as zebra:
        if not (_runs_evpn(zebra) and '"readyForBgp"' in zebra.show("show evpn es detail json").text):
            return
        own, found = {link.kind.local for link in new.links.values() if isinstance(link.kind, Vxlan)}, set[str]()

        def settled(bgpd: Vty) -> bool:
            known = json.loads(bgpd.show("show bgp l2vpn evpn es detail json").text or "[]")
            found.clear()
            found.update(one["originator_ip"] for one in known if "local" in one.get("type", ()))
            return bool(found) and found <= own

        _await(frr, "bgpd", settled, "announce the segments from this VTEP")
        if former := sorted(found - own):
            message = f"zebra would announce the segment from the former VTEP address {former[0]}; restart FRR first"
            raise YangError(Fault(segments[0].origin, message, tag="operation-failed"))


def _runs_evpn(zebra: Vty) -> bool:
    return '"numVnis"' in zebra.show("show evpn json").text


def _without_segments(plan: Plan) -> Routing | None:
    others = tuple(item for item in plan.routing.items if not isinstance(item, EthernetSegment))
    return Routing(others) if len(others) < len(plan.routing.items) else None


def _await(frr: Frr, daemon: str, condition: Callable[[Vty], bool], what: str) -> None:
    with contextlib.suppress(NoAnswerError), Vty(frr.run_dir, daemon) as vty:
        wait_until(lambda: condition(vty), f"{daemon} to {what}")


def _footing(plan: Plan) -> set[object]:
    instances = {(one.asn, one.router_id) for one in plan.routing.items if isinstance(one, Bgp) and one.vrf is None}
    tunnels = (link.kind for link in plan.links.values())
    return {*instances, *(kind.local for kind in tunnels if isinstance(kind, Vxlan) and not kind.learning)}
