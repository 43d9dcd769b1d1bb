"""Which changes to links can cost a packet."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

from nvo3d.impact.interruptions import Impact
from nvo3d.kernel.links.layout import Layout
from nvo3d.plan import Plan
from nvo3d.plan.host import HostFacts
from nvo3d.plan.links import Bridge, BridgePort, Link, Port
from nvo3d.plan.routing import IsisLink, OspfLink


def _only_added(old: Any, new: Any) -> bool:
    return set(old) <= set(new)


def _same_but_for_suppression(old: BridgePort, new: BridgePort) -> bool:
    return dataclasses.replace(old, neigh_suppress=new.neigh_suppress) == new


def _same_but_for_ageing(old: Any, new: Any) -> bool:
    return isinstance(old, Bridge) and isinstance(new, Bridge) and dataclasses.replace(old, ageing=new.ageing) == new


# When a new value of each field of a Link costs nothing. A field that is not here always counts.
_FREE: dict[str, Callable[[Any, Any], bool]] = {
    "origin": lambda _old, _new: True,
    "description": lambda _old, _new: True,
    "mtu": lambda _old, _new: True,  # judged by the value that the link ends up with
    "up": lambda _old, new: bool(new),
    "addresses": _only_added,
    "fdb": _only_added,
    "neighbours": _only_added,
    "sysctls": _only_added,
    "bridge_port": _same_but_for_suppression,
    "kind": _same_but_for_ageing,
}
# The fields of a Plan that have a rule of their own, or only count packets. Any other always counts.
_JUDGED = (
    "links",
    "sysctls",
    "routing",
    "dhcp_servers",
    "dhcp_relays",
    "policy_routes",
    "vni_counters",
    "peer_counters",
)
_WORDS = {
    "kind": "is made anew, or gets other parameters",
    "up": "is shut down",
    "mac": "gets another MAC",
    "master": "moves to another bridge, bond or VRF",
    "addresses": "loses an address",
    "fdb": "loses a peer or a static MAC",
}


def assess(old: Plan, new: Plan, host: HostFacts, impact: Impact) -> None:
    before = Layout(old.links, host)
    after = Layout(new.links, host, before)
    # ospfd resets an interface whose MTU changes, and a neighbour drops the hellos that isisd pads to the new size.
    protocols = {
        item.link: "OSPF" if isinstance(item, OspfLink) else "IS-IS"
        for item in old.routing.items
        if isinstance(item, OspfLink | IsisLink)
    }
    # A whole network's cause is told before that of one of its ports.
    for name in sorted(after.affected_since(old.links), key=lambda name: (_rank(old.links.get(name)), name)):
        was, now = old.links.get(name), new.links.get(name)
        if was is None:
            if now and isinstance(now.kind, Port) and not now.up:
                impact.on_routing(None, f"{name} is shut down", name)
        elif now is None:
            impact.on_link(name, f"{name} is {'given up' if isinstance(was.kind, Port) else 'removed'}")
        elif change := _costly_change(was, now):
            impact.on_link(name, f"{name} {change}")
        elif after.mtu(name) < before.mtu(name):
            impact.on_link(name, f"the MTU of {name} shrinks to {after.mtu(name)}")
        elif after.mtu(name) > before.mtu(name) and name in protocols:
            impact.on_routing(None, f"the MTU of {name} changes", was.description or name, protocols[name])
    _assess_the_rest(old, new, impact)


def _assess_the_rest(old: Plan, new: Plan, impact: Impact) -> None:
    if changed := [key for key, value in old.sysctls.items() if new.sysctls.get(key) != value]:
        impact.on_routing(None, f"the sysctl {changed[0]} changes")
    served = {one.link for one in old.dhcp_servers if one not in new.dhcp_servers}
    for name in sorted(served | {one.link for one in old.dhcp_relays if one not in new.dhcp_relays}):
        impact.on_link(name, f"DHCP on {name} stops or changes")
    for name in sorted(old.links.keys() & {one.link for one in (*old.policy_routes, *new.policy_routes)}):
        was, now = ([one for one in plan.policy_routes if one.link == name] for plan in (old, new))
        if was != now:
            impact.on_link(name, f"the policy routes of {name} change")
    for field in dataclasses.fields(Plan):
        if field.name not in _JUDGED and getattr(old, field.name) != getattr(new, field.name):
            impact.on_routing(None, f"its {field.name.replace('_', ' ')} change")


def _rank(link: Link | None) -> int:
    return 0 if link and isinstance(link.kind, Bridge) else 1


def _costly_change(was: Link, now: Link) -> str | None:
    for field in dataclasses.fields(Link):
        old, new = getattr(was, field.name), getattr(now, field.name)
        if old != new and not (field.name in _FREE and _FREE[field.name](old, new)):
            return _WORDS.get(field.name, f"gets other settings ({field.name.replace('_', ' ')})")
    return None
