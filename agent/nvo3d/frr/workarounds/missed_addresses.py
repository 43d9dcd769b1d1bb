"""Tells zebra again of the addresses of new links.

FRR 8 reads links in one thread and addresses in another, and drops for good an address whose link it has not met yet.
The subnet then has no connected route in FRR, and no protocol announces it.
"""

from __future__ import annotations

import contextlib
import socket

from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.workarounds.interface import Change, Workaround
from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink, pack, u32
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan import Plan
from nvo3d.plan.links import Link, Port, Vrf


class MissedAddresses(Workaround):
    releases = Releases(fixed=(10, 0))

    def before_apply(self, change: Change) -> None:
        names = {}
        for name, link in change.new.links.items():
            if link is not change.old.links.get(name) and _may_have_addresses(link, change.new):
                with contextlib.suppress(OSError):
                    names[socket.if_nametoindex(name)] = name
        if names:
            with self.frr.session() as session:
                session.await_link(names[max(names)], max(names))  # zebra hears of links in order
            _announce(self.kernel, change.old, change.new, names)


def _announce(kernel: Netlink, old: Plan, new: Plan, names: dict[int, str]) -> None:
    older = {
        index for index, name in names.items() if name in old.links and old.links[name].kind == new.links[name].kind
    }
    for address in rt.read_addresses(kernel):
        if address.index in names and address.flags & rt.IFA_F_PERMANENT:
            host, _, length = address.prefix.partition("/")
            values = {rt.IFA_LOCAL: netlink.ip(host), rt.IFA_FLAGS: u32(address.flags)}
            if address.metric:
                values[rt.IFA_RT_PRIORITY] = u32(address.metric)
            body = rt.ADDRESS.pack(rt.family_of(host), int(length), 0, 0, address.index) + pack(values)
            if length != "128":
                # Replacing an address with itself changes nothing, and the kernel announces it.
                kernel.change(rt.NEW_ADDRESS, body, netlink.REPLACE)
            elif address.index not in older:
                # Replacing a /128 would cost it its local route for good. On a new link nothing uses it yet.
                kernel.change(rt.DELETE_ADDRESS, body)
                kernel.change(rt.NEW_ADDRESS, body, netlink.CREATE)


def _may_have_addresses(link: Link, plan: Plan) -> bool:
    if isinstance(link.kind, Port):
        return False
    routed = link.master is None or isinstance(plan.links[link.master].kind, Vrf)
    return bool(link.addresses) or (link.link_local and routed and not isinstance(link.kind, Vrf))
