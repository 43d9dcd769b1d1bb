"""Puts a remote VTEP's neighbour and router MAC back the moment that zebra deletes them from under its routes.

bgpd withdraws and announces a route whenever its best path changes, as it does for all of them when a spine is drained
or lost. zebra handles the two in the wrong order, and ends up counting no route to that VTEP. Linux queues packets
while their neighbour is missing, so a quick answer loses none. It has a thread, because a commit may be the cause.
"""

from __future__ import annotations

import contextlib
import ipaddress
import select
import socket
import threading
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from nvo3d.frr.apply.applier import Frr
from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.workarounds.interface import Workaround, bridges_and_tunnels
from nvo3d.frr.workarounds.l3vni_entries import resolved_body, router_mac_body
from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Monitor, Netlink
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan import Plan
from nvo3d.plan.routing import L3Vni

_RTMGRP_NEIGH = 0x4


class DeletedVtepNeighbour(Workaround):
    releases = Releases()  # seen in 8.4, and not shown to be gone

    def __init__(self, frr: Frr, kernel: Netlink, state_dir: Path) -> None:
        super().__init__(frr, kernel, state_dir)
        self._plan: Plan | None = None
        self._l3vnis: Mapping[str, tuple[str, str]] = {}  # the bridge and the tunnel, by the name of either
        self._stopper: socket.socket | None = None

    def tend(self, plan: Plan) -> None:
        if plan is self._plan:
            return
        vnis = {item.vni for item in plan.routing.items if isinstance(item, L3Vni)}
        pairs = bridges_and_tunnels(plan, vnis).values()
        self._plan, self._l3vnis = plan, {name: pair for pair in pairs for name in pair}
        if pairs and self._stopper is None:
            deletions = Monitor(_RTMGRP_NEIGH, only=rt.DELETE_NEIGHBOUR)
            self._stopper, stop = socket.socketpair()
            threading.Thread(target=self._serve, args=(deletions, stop), name="vtep-guard", daemon=True).start()

    def close(self) -> None:
        if self._stopper:
            self._stopper.close()

    def _serve(self, deletions: Monitor, stop: socket.socket) -> None:
        with contextlib.closing(deletions), stop, contextlib.closing(Netlink()) as kernel:
            waiting = select.poll()
            for source in (deletions, stop):
                waiting.register(source, select.POLLIN)
            while stop.fileno() not in dict(waiting.poll()):
                # What a flood of announcements hides is mended by the next look at zebra's tables.
                for (bridge, tunnel), lost in self._losses([body for _, body in deletions.drain() or ()]).items():
                    with contextlib.suppress(OSError):  # the links are going, or the kernel has no nexthop objects
                        _mend(kernel, socket.if_nametoindex(bridge), socket.if_nametoindex(tunnel), lost)

    def _losses(self, deletions: list[bytes]) -> dict[tuple[str, str], dict[str, str]]:
        """For each L3 VNI that lost an entry, the router MACs that went, by VTEP."""
        by_link = defaultdict(list)
        for body in deletions:
            by_link[rt.NEIGHBOUR.unpack_from(body)[1]].append(body)
        losses: dict[tuple[str, str], dict[str, str]] = {}
        for index, bodies in by_link.items():
            with contextlib.suppress(OSError):
                if pair := self._l3vnis.get(name := socket.if_indextoname(index)):
                    entries = rt.parse_neighbours(bodies) if name == pair[1] else ()
                    losses.setdefault(pair, {}).update((one.address, one.mac) for one in entries if one.address)
        return losses


def _mend(kernel: Netlink, bridge: int, tunnel: int, lost: Mapping[str, str]) -> None:
    """zebra keeps a next hop for a second after its last route, so an entry may come back only to be swept later."""
    hops = rt.read_next_hops(kernel, {rt.NHA_OIF: netlink.u32(bridge)})
    gateways = {netlink.ip_text(hop[rt.NHA_GATEWAY]) for hop in hops if rt.NHA_GATEWAY in hop}
    if not gateways:
        return
    resolved = {one.address: one.mac for one in rt.read_neighbours(kernel, bridge)}
    present = {one.address: one.mac for one in rt.read_fdb(kernel, tunnel) if one.address and one.index == tunnel}
    for gateway in gateways:
        vtep = str(getattr(ipaddress.ip_address(gateway), "ipv4_mapped", None) or gateway)
        if (mac := resolved.get(gateway) or present.get(vtep) or lost.get(vtep)) is None:
            continue
        if mac == lost.get(vtep) and mac not in present.values():
            for flags, more in ((rt.NTF_SELF, {rt.NDA_DST: netlink.ip(vtep)}), (rt.NTF_MASTER, {})):
                with contextlib.suppress(FileExistsError):  # zebra's own, newer entry stands
                    body = router_mac_body(tunnel, mac, flags, more)
                    kernel.change(rt.NEW_NEIGHBOUR, body, netlink.CREATE | netlink.EXCLUSIVE)
        if gateway not in resolved:
            kernel.change(rt.NEW_NEIGHBOUR, resolved_body(bridge, gateway, mac), netlink.CREATE | netlink.REPLACE)
