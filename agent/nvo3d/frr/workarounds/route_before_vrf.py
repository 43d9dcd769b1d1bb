"""Lets zebra hear of a new VRF before any route enters its table.

zebra can hear of a route before its VRF. It then gives the table two owners, and crashes when one goes.
"""

from __future__ import annotations

from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.workarounds.interface import Workaround


class RouteBeforeVrf(Workaround):
    releases = Releases(first=(9, 0))

    def vrf_created(self, name: str, index: int) -> None:
        with self.frr.session() as session:
            session.await_link(name, index)
