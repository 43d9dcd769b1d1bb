"""Removes the neighbour entries that zebra makes for IPv4 routes over IPv6 next hops, and never takes back.

zebra gives the far end of such a link the address 169.254.0.1. It does so once for each MAC, and would not again if the
session came back. So an entry goes only where routes use the kernel's nexthop objects, which need none.
"""

from __future__ import annotations

import contextlib
import socket

from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.workarounds.interface import Change, Workaround
from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan import Plan
from nvo3d.plan.routing import BgpNeighbour

_STAND_IN = "169.254.0.1"


class StaleLinkLocalNeighbours(Workaround):
    releases = Releases()

    def after_apply(self, change: Change) -> None:
        """After a commit that ended such a session, clear the agent's links that have none now."""
        staying = _sessions(change.new)
        if _sessions(change.old) <= staying or not _has_nexthop_objects(self.kernel):
            return
        with self.frr.session() as session:
            if "zebra nexthop " in session.text("zebra"):
                return
        for index, name in socket.if_nameindex():
            if name in change.old.links and name not in staying:
                with contextlib.suppress(OSError):  # the link or the entry has just gone
                    _forget_stand_in(self.kernel, index)


def _forget_stand_in(kernel: Netlink, index: int) -> None:
    for entry in rt.read_neighbours(kernel, index):
        maker = netlink.number(entry.attributes.get(rt.NDA_PROTOCOL, b""))
        if (entry.address, maker) == (_STAND_IN, rt.RTPROT_ZEBRA):
            kernel.change(rt.DELETE_NEIGHBOUR, rt.neighbour_body(index, _STAND_IN, 0, 0, {}))


def _sessions(plan: Plan) -> set[str]:
    neighbours = (item for item in plan.routing.items if isinstance(item, BgpNeighbour))
    return {one.peer for one in neighbours if one.unnumbered or one.extended_next_hop}


def _has_nexthop_objects(kernel: Netlink) -> bool:
    try:
        rt.read_next_hops(kernel, {})
    except OSError:
        return False
    return True
