"""Sends each frame for a multihomed MAC to one of its segment's VTEPs (RFC 7432, 8.4).

zebra makes a next-hop group for each segment, but recent kernels refuse its forwarding entries for such groups as
dynamic, and no kernel lets it turn one into an entry for a single VTEP. Without an entry a frame goes to every VTEP,
and arrives once from each that is on the segment.
"""

from __future__ import annotations

import contextlib
import errno
import time
from collections.abc import Collection, Mapping

from nvo3d.frr.vty import NoAnswerError
from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink, number, u32
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.multihoming.segment_macs import Segment, SegmentMacs
from nvo3d.plan import Plan
from nvo3d.plan.links import Vxlan
from nvo3d.timing import IDLE_SHARE, Pacing

_BUSY_SHARE = 10  # the pacing while zebra's segments change
# A link, a group or an entry may go while a pass runs. The next pass sees that.
_OVERTAKEN = (errno.ENOENT, errno.ENODEV, errno.EINVAL, errno.EOPNOTSUPP)


class Aliasing:
    def __init__(self, kernel: Netlink, zebra: SegmentMacs) -> None:
        self._kernel = kernel
        self._zebra = zebra
        self._followed: tuple[object, ...] = ()
        self._pacing = Pacing(time.monotonic)

    def tend(self, plan: Plan) -> None:
        """Costs one request to the kernel where there are no segments. A group takes its entries along when it goes."""
        if not (groups := self._groups()):
            return
        with contextlib.suppress(NoAnswerError):
            segments = self._zebra.segments()
            now = groups, segments, id(plan)
            if self._pacing.due(IDLE_SHARE if now == self._followed else _BUSY_SHARE):
                with self._pacing.working():
                    self._follow(plan, groups, segments)
                self._followed = now

    def _groups(self) -> set[int]:
        try:
            hops = rt.read_next_hops(self._kernel, {rt.NHA_FDB: b""})
        except OSError as error:
            if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL):  # a kernel from before such groups
                raise
            return set()
        return {number(hop[rt.NHA_ID]) for hop in hops}

    def _follow(self, plan: Plan, groups: Collection[int], segments: frozenset[Segment]) -> None:
        places = self._zebra.places(segments)
        for link in plan.links.values():
            if isinstance(link.kind, Vxlan) and not link.kind.learning and link.kind.vni in places:
                wanted = {mac: to for mac, to in places[link.kind.vni].items() if isinstance(to, str) or to in groups}
                if live := rt.read_link(self._kernel, link.name):
                    self._correct(live.index, wanted)

    def _correct(self, index: int, wanted: Mapping[str, int | str]) -> None:
        entries = (one for one in rt.read_fdb(self._kernel, index) if rt.NDA_MASTER not in one.attributes)
        found = {one.mac: number(one.attributes.get(rt.NDA_NH_ID, b"")) for one in entries}
        for mac in wanted.keys() | found.keys():
            place, group = wanted.get(mac), found.get(mac, 0)
            if group == (place if isinstance(place, int) else 0):
                continue  # right, or for a single VTEP and so zebra's own business
            if mac in found and not (group and isinstance(place, int)):
                self._change(rt.DELETE_NEIGHBOUR, index, mac, rt.NUD_PERMANENT, {})
            if isinstance(place, int):  # zebra overlooks permanent entries
                self._change(rt.NEW_NEIGHBOUR, index, mac, rt.NUD_PERMANENT, {rt.NDA_NH_ID: u32(place)})
            elif place:
                self._change(rt.NEW_NEIGHBOUR, index, mac, rt.NUD_REACHABLE, {rt.NDA_DST: netlink.ip(place)})

    def _change(self, kind: int, index: int, mac: str, state: int, attributes: Mapping[int, bytes]) -> None:
        adding = kind == rt.NEW_NEIGHBOUR
        body = rt.forwarding_body(index, mac, state, rt.NTF_SELF | (rt.NTF_EXT_LEARNED if adding else 0), attributes)
        try:
            self._kernel.change(kind, body, netlink.CREATE | netlink.REPLACE if adding else 0)
        except OSError as error:
            if error.errno not in _OVERTAKEN:
                raise
