"""Policy-based routing, as routing rules and one small table for each next hop."""

from __future__ import annotations

import errno
import socket
from dataclasses import dataclass, field

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.kernel import netlink
from nvo3d.kernel.corrections import Corrections
from nvo3d.kernel.links import vrf_rules
from nvo3d.kernel.netlink import Netlink, number, u8, u16, u32
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan import Plan
from nvo3d.plan.policy_routes import MARK_MASK, NextHop, PolicyRoute

# From linux/fib_rules.h.
_NEW_RULE, _DELETE_RULE, _GET_RULE = 32, 33, 34
_DESTINATION, _SOURCE, _INPUT, _PRIORITY, _TABLE, _L3MDEV, _OWNER = 1, 2, 3, 6, 15, 19, 21
_IP_PROTOCOL, _SOURCE_PORTS, _DESTINATION_PORTS, _DSCP = 22, 23, 24, 25
_MARK, _MARK_MASK = 10, 16
_LOOK_UP, _BLACKHOLE = 1, 6
_MATCHES = (_DESTINATION, _SOURCE, _INPUT, _IP_PROTOCOL, _SOURCE_PORTS, _DESTINATION_PORTS, _DSCP, _MARK, _MARK_MASK)

_FAMILIES = {"ipv4": socket.AF_INET, "ipv6": socket.AF_INET6}
_AFTER_LOCAL = 100  # the priority in the default instance. A VRF's own rule has 0, and ends every lookup.
_METRIC = 8193  # tells the route to a next hop from the agent's other routes

_Route = tuple[int, bytes, int]  # table, gateway, index of the link


@dataclass(frozen=True, slots=True)
class _Rule:
    priority: int
    table: int  # 0 discards
    lengths: tuple[int, int]  # of the destination and the source
    matches: tuple[tuple[int, bytes], ...]
    origin: Path | None = field(default=None, compare=False)

    def body(self, family: int) -> bytes:
        header = rt.ROUTE.pack(family, *self.lengths, 0, 0, 0, 0, _LOOK_UP if self.table else _BLACKHOLE, 0)
        identity = {_PRIORITY: u32(self.priority), _TABLE: u32(self.table), _OWNER: u8(rt.OWN_PROTOCOL)}
        return header + netlink.pack(dict(self.matches) | identity)


def converge(
    kernel: Netlink,
    plan: Plan,
    observed: rt.Observed,
    corrections: Corrections,
    *,
    ipv6: bool,
) -> None:
    """Call it once the links have their addresses, since Linux takes only a next hop that it can reach."""
    for name, family in _FAMILIES.items() if ipv6 else [("ipv4", socket.AF_INET)]:
        own = [route for route in plan.policy_routes if route.family == name]
        hops, found = _wanted_hops(own, observed), _read_hops(kernel, family)
        for hop in hops.keys() - found:
            request = rt.NEW_ROUTE, _hop_body(family, *hop), netlink.CREATE | netlink.REPLACE
            detail = f"lacks its route to {netlink.ip_text(hop[1])}"
            corrections.correct("policy forwarding", detail, hops[hop], kernel.change, *request)
        in_vrf = {route.link for route in own if route.link in plan.links and plan.links[route.link].master}
        rules = sorted((_rule(one, one.link in in_vrf) for one in own), key=lambda rule: rule.priority)
        present, shadowed = _read_rules(kernel, family)
        if present != rules or shadowed:
            origin = rules[0].origin if rules else None
            detail = f"does not have the configured {name} rules"
            corrections.correct("policy forwarding", detail, origin, _replace, kernel, family, present, rules)
        for hop in (hop for hop in found if hop[0] not in {wanted[0] for wanted in hops}):
            removal = rt.DELETE_ROUTE, _hop_body(family, *hop)
            corrections.correct(f"routing table {hop[0]}", "has an unwanted next hop", None, kernel.change, *removal)


def _rule(route: PolicyRoute, in_vrf: bool) -> _Rule:
    matches = {_INPUT: netlink.string(route.link)}
    lengths = []
    for key, prefix in ((_DESTINATION, route.destination), (_SOURCE, route.source)):
        address, _, length = (prefix or "/0").partition("/")
        matches |= {key: netlink.ip(address)} if address else {}
        lengths.append(int(length))
    for key, ports in ((_SOURCE_PORTS, route.source_ports), (_DESTINATION_PORTS, route.destination_ports)):
        matches |= {key: u16(ports[0]) + u16(ports[1])} if ports else {}
    for key, value in ((_IP_PROTOCOL, route.protocol), (_DSCP, route.dscp)):
        matches |= {} if value is None else {key: u8(value)}
    if route.mark:
        matches |= {_MARK: u32(route.mark), _MARK_MASK: u32(MARK_MASK)}
    table = (
        route.action.table if isinstance(route.action, NextHop) else 0 if route.action == "discard" else route.action
    )
    priority = 0 if in_vrf else _AFTER_LOCAL
    return _Rule(priority, table, (lengths[0], lengths[1]), tuple(sorted(matches.items())), route.origin)


def _replace(kernel: Netlink, family: int, old: list[_Rule], new: list[_Rule]) -> None:
    """The new rules come behind the old ones, so that no packet meets neither. A deletion takes the first alike."""
    if any(_DSCP in dict(rule.matches) for rule in new):
        _require_dscp(kernel, family)
    for rule in new:
        kernel.change(_NEW_RULE, rule.body(family), netlink.CREATE)
    if _read_rules(kernel, family)[1]:
        vrf_rules.move_last(kernel, family)
    for rule in old:
        kernel.change(_DELETE_RULE, rule.body(family))


def _require_dscp(kernel: Netlink, family: int) -> None:
    """An older kernel would take the rule without its DSCP, for all packets. Only a newer one minds the range."""
    probe = _Rule(_AFTER_LOCAL, 0, (0, 0), ((_INPUT, netlink.string("nvo3-no-link")), (_DSCP, u8(255))))
    try:
        kernel.change(_NEW_RULE, probe.body(family), netlink.CREATE)
    except OSError as error:
        if error.errno != errno.ERANGE:
            raise
    else:
        kernel.change(_DELETE_RULE, probe.body(family))
        raise OSError(errno.EOPNOTSUPP, "matching a DSCP needs Linux 6.12 or later")


def _read_rules(kernel: Netlink, family: int) -> tuple[list[_Rule], bool]:
    """The agent's rules in order, and whether one for a VRF comes too late to be tried."""
    try:
        messages = kernel.dump(_GET_RULE, rt.ROUTE.pack(family, 0, 0, 0, 0, 0, 0, 0, 0))
    except OSError as error:
        if error.errno not in (errno.EOPNOTSUPP, errno.EAFNOSUPPORT):  # a kernel without routing policy
            raise
        return [], False
    rules, behind_vrfs, shadowed = [], False, False
    for message in messages:
        found = netlink.unpack(message, rt.ROUTE.size)
        behind_vrfs = behind_vrfs or _L3MDEV in found
        if number(found.get(_OWNER, b"")) == rt.OWN_PROTOCOL and _INPUT in found:
            matches = tuple(sorted((key, value) for key, value in found.items() if key in _MATCHES))
            priority, table = (number(found.get(key, b"")) for key in (_PRIORITY, _TABLE))
            rules.append(_Rule(priority, table, (message[1], message[2]), matches))
            shadowed = shadowed or (behind_vrfs and not priority)
    return rules, shadowed


def _wanted_hops(routes: list[PolicyRoute], observed: rt.Observed) -> dict[_Route, Path | None]:
    """While the link to a next hop is down, its table is empty, and packets go on to the next rule."""
    hops = {}
    for route in routes:
        if isinstance(hop := route.action, NextHop):
            observed.forget(hop.link)
            if (live := observed.link(hop.link)) and live.up:
                hops[hop.table, netlink.ip(hop.address), live.index] = route.origin
    return hops


def _read_hops(kernel: Netlink, family: int) -> set[_Route]:
    hops = set()
    for message in kernel.dump(rt.GET_ROUTE, rt.ROUTE.pack(family, 0, 0, 0, 0, rt.OWN_PROTOCOL, 0, 0, 0)):
        found = netlink.unpack(message, rt.ROUTE.size)
        if number(found.get(rt.RTA_PRIORITY, b"")) == _METRIC and rt.RTA_GATEWAY in found:
            hops.add((number(found[rt.RTA_TABLE]), found[rt.RTA_GATEWAY], number(found[rt.RTA_OIF])))
    return hops


def _hop_body(family: int, table: int, gateway: bytes, index: int) -> bytes:
    attributes = {
        rt.RTA_TABLE: u32(table),
        rt.RTA_PRIORITY: u32(_METRIC),
        rt.RTA_GATEWAY: gateway,
        rt.RTA_OIF: u32(index),
    }
    return rt.ROUTE.pack(family, 0, 0, 0, 0, rt.OWN_PROTOCOL, 0, rt.RTN_UNICAST, 0) + netlink.pack(attributes)
