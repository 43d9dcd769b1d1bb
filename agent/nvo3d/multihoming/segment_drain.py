"""Moves traffic to the other VTEPs before a commit takes all of this node's Ethernet segments down."""

from __future__ import annotations

import contextlib
import struct
import time
from collections.abc import Collection
from dataclasses import replace

from nvo3d.frr.apply.applier import Frr
from nvo3d.frr.vty import NoAnswerError, Vty
from nvo3d.kernel.netlink import Netlink
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.multihoming import lacp
from nvo3d.plan import Plan
from nvo3d.plan.links import Bond
from nvo3d.plan.policy import Condition, Policy, Term
from nvo3d.plan.routing import Bgp, BgpNeighbour, EthernetSegment, Item, Routing
from nvo3d.timing import wait_until

# Without its Ethernet A-D routes a VTEP is no way to a segment's MACs (RFC 7432, 8.2).
_NO_SEGMENTS = (Term("reject", (Condition("evpn route-type", ("ead",)),)), Term("accept"))
_LEAST_SECONDS = 3.0  # BGP, and then the other VTEPs' agents, which follow an election within two seconds
_MOST_SECONDS = 10.0  # floods and local hosts may never let the ports fall silent
_SILENCE_SECONDS, _SILENT_FRAMES = 0.5, 3


def leave_segments(kernel: Netlink, frr: Frr, old: Plan, new: Plan) -> None:
    """First the fabric stops sending here, then the servers do, and then the ports go down."""
    live = {name: link for name in _leaving(old, new) if (link := rt.read_link(kernel, name))}
    carrying = {name: link for name, link in live.items() if link.flags & rt.IFF_LOWER_UP}
    if not carrying:
        return
    draining = {item.vrf for item in new.routing.items if isinstance(item, Bgp) and item.graceful_shutdown}
    with lacp.Partners({name: link.mac or "" for name, link in carrying.items()}) as partners:
        frr.apply(Routing(tuple(_departing(item, draining) for item in old.routing.items)))
        _await_silence(kernel, carrying)
        partners.dismiss(lambda name: kernel.change(rt.NEW_LINK, rt.link_body(carrying[name].index, {}, up=False), 0))
    # Linux reports a lost carrier late. Until then bgpd would announce the segments again if it were allowed to.
    with contextlib.suppress(NoAnswerError), Vty(frr.run_dir, "bgpd") as bgpd:
        command = "show bgp l2vpn evpn es detail json"
        wait_until(lambda: '"up"' not in bgpd.show(command).text, "bgpd to see the segments down")


def _leaving(old: Plan, new: Plan) -> list[str]:
    """The members of the segments' bonds, if all of them stay in the plan and go down."""
    if not (segments := {item.link for item in old.routing.items if isinstance(item, EthernetSegment)}):
        return []
    bonds = {
        name for name in segments if isinstance(kind := old.links[name].kind, Bond) and kind.mode != "active-backup"
    }
    members = [link.name for link in old.links.values() if link.master in bonds and link.up]
    return members if all(name in new.links and not new.links[name].up for name in members) else []


def _departing(item: Item, draining: Collection[str | None]) -> Item:
    if isinstance(item, Bgp) and item.vrf in draining:
        return replace(item, graceful_shutdown=True)
    if isinstance(item, EthernetSegment):
        return replace(item, preference=1)
    if isinstance(item, BgpNeighbour):
        families = (
            replace(one, export_policy=Policy("leaving", _NO_SEGMENTS, one.export_policy))
            if one.family == "evpn"
            else one
            for one in item.families
        )
        return replace(item, families=tuple(families))
    return item


def _await_silence(kernel: Netlink, ports: Collection[str]) -> None:
    def sent() -> dict[str, int]:
        links = map(rt.KernelLink, rt.link_messages(kernel, statistics=True))
        return {
            one.name: struct.unpack_from("=2Q", one.attributes[rt.IFLA_STATS64])[1]
            for one in links
            if one.name in ports
        }

    deadline = time.monotonic() + _MOST_SECONDS
    time.sleep(_LEAST_SECONDS - _SILENCE_SECONDS)
    while time.monotonic() < deadline:
        before = sent()
        time.sleep(_SILENCE_SECONDS)
        if all(count - before.get(name, count) <= _SILENT_FRAMES for name, count in sent().items()):
            return
