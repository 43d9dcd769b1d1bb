"""Restarts bgpd when it has only hidden a default instance that was removed.

Once VRFs have leaked to each other, bgpd keeps the default instance for its VPN table. One that is configured later is
that instance half made again, and its EVPN carries nothing. The VRFs' instances go with the default one, so at this
moment the restart ends no session of the agent's.
"""

from __future__ import annotations

import re

from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.workarounds.interface import Change, Workaround
from nvo3d.plan import Plan
from nvo3d.plan.routing import Bgp, Leak

_DEFAULT_INSTANCE = re.compile(r"^router bgp \S+(?: as-notation \S+)?$", re.MULTILINE)


class HiddenDefaultInstance(Workaround):
    releases = Releases(first=(10, 2))

    def before_apply(self, change: Change) -> None:
        before, after = _default_instance(change.old), _default_instance(change.new)
        if before == after:
            return
        with self.frr.session() as session:
            listed = '"default"' in session.vty("bgpd").show("show bgp vrfs json").text
            hidden = listed and not _DEFAULT_INSTANCE.search(session.text("bgpd"))
        if hidden:
            self.frr.restart(["bgpd"], "it has only hidden the default instance that was removed")


def _default_instance(plan: Plan) -> int | None:
    """Its AS number, or 0 for the one that leaks imply."""
    given = (item.asn for item in plan.routing.items if isinstance(item, Bgp) and item.vrf is None)
    return next(given, 0 if any(isinstance(item, Leak) for item in plan.routing.items) else None)
