"""Takes Ethernet segments out of FRR before a commit changes what they stand on.

bgpd keeps segments apart from its instances. One that outlives its instance is never announced again, and crashes bgpd
when it goes. One that outlives its VTEP address leaves the old address in the other VTEPs' elections.
"""

from __future__ import annotations

import contextlib
import time

from nvo3d.linux.frr.applier import Frr
from nvo3d.linux.frr.vty import NoAnswerError, Vty
from nvo3d.plan import Plan
from nvo3d.plan.links import Vxlan
from nvo3d.plan.routing import Bgp, EthernetSegment, Routing

_PATIENCE = 10  # seconds


def release_segments(frr: Frr, old: Plan, new: Plan) -> None:
    """Applying `new` then brings back those that it has."""
    others = tuple(item for item in old.routing.items if not isinstance(item, EthernetSegment))
    if len(others) == len(old.routing.items) or _footing(old) <= _footing(new):
        return
    frr.apply(Routing(others))
    deadline = time.monotonic() + _PATIENCE
    with contextlib.suppress(NoAnswerError), Vty(frr.run_dir, "bgpd") as bgpd:
        while '"local"' in bgpd.show("show bgp l2vpn evpn es json").text and time.monotonic() < deadline:
            time.sleep(0.02)


def _footing(plan: Plan) -> set[object]:
    instances = {(one.asn, one.router_id) for one in plan.routing.items if isinstance(one, Bgp) and one.vrf is None}
    tunnels = (link.kind for link in plan.links.values())
    return {*instances, *(kind.local for kind in tunnels if isinstance(kind, Vxlan) and not kind.learning)}
