"""OpenConfig's policy forwarding, as Linux's routing rules."""

from __future__ import annotations

import ipaddress
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import family_of
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.models.openconfig.routing.packet_match import Match, named_families
from nvo3d.models.openconfig.routing.scope import FAMILIES, Scope, each
from nvo3d.plan.links import Macvlan, Vrf
from nvo3d.plan.names import is_link_name
from nvo3d.plan.policy_routes import MARK_MASK, Headers, NextHop, PolicyRoute
from nvo3d.plan.routing import Family

_MAIN_TABLE = 254
_MARKS = range(0x10000000, MARK_MASK + 1, 0x10000000)


def translate_policy_forwarding(scope: Scope) -> None:
    for entry, place in each(scope.entry, scope.path, "policy-forwarding/interfaces/interface"):
        link = scope.link(entry, entry["interface-id"], place)
        if link and scope.builder.claim(f"policy forwarding on {link}", place):
            routes = list(_applied(scope, entry.get("config", {}), link, place))
            routes = _marked(scope, link, _possible(scope, link, routes), place)
            routes = [*_own_addresses(scope, link, {one.family for one in routes}, place), *routes]
            # Packets for an anycast gateway or a VRRP group arrive by a link of its own.
            links = scope.builder.links.values()
            gateways = [one.name for one in links if isinstance(one.kind, Macvlan) and one.kind.parent == link]
            scope.builder.policy_routes += [replace(one, link=name) for name in (link, *gateways) for one in routes]


def _applied(scope: Scope, settings: Tree, link: str, path: Path) -> Iterator[PolicyRoute]:
    for leaf in ("apply-forwarding-policy", "apply-vrf-selection-policy"):
        if leaf not in settings:
            continue
        place = scope.path.child("policy-forwarding/policies/policy", settings[leaf])
        policy = tree.get(scope.entry, "policy-forwarding/policies/policy")[place.key]
        selects = tree.get(policy, "config/type") == "VRF_SELECTION_POLICY"
        if leaf == "apply-vrf-selection-policy" and not selects:
            scope.builder.refuse(path, f"the type of policy {settings[leaf]} must be VRF_SELECTION_POLICY")
        for rule, rule_path in sorted(each(policy, place, "rules/rule"), key=lambda pair: pair[0]["sequence-id"]):
            if selects and tree.get(rule, "action/config/network-instance") is None:
                scope.builder.refuse(rule_path, "a rule of a VRF_SELECTION_POLICY needs a network-instance")
            yield from _rule(scope, rule, link, rule_path)


def _rule(scope: Scope, rule: Tree, link: str, path: Path) -> Iterator[PolicyRoute]:
    action = _action(scope, tree.get(rule, "action/config", {}), path)
    families = named_families(rule)
    if isinstance(action, NextHop):
        families.add(family_of(action.address))
    if len(families) > 1:
        scope.builder.refuse(path, "the matches and the next hop of a rule must be of one address family")
    for family in families or FAMILIES.values():
        yield from Match(scope, rule, family, path).routes(PolicyRoute(link, family, action, origin=path))


def _action(scope: Scope, settings: Tree, path: Path) -> NextHop | int | Literal["discard"]:
    """A rule with no action exempts its packets from the later ones."""
    instance, address = settings.get("network-instance"), settings.get("next-hop")
    if settings.get("discard"):
        if instance or address:
            scope.builder.refuse(path, "a rule that discards has neither a next-hop nor a network-instance")
        return "discard"
    if instance is not None and instance not in scope.builder.layout.vrfs:
        scope.builder.refuse(path, f"{instance} is not an instance with a routing table")
    vrf = scope.builder.layout.vrfs.get(instance or scope.name)
    if address is None:
        return _table(scope, vrf)
    link = replace(scope, vrf=vrf).link_towards(address)
    own = (one.prefix.partition("/")[0] for one in scope.builder.links[link].addresses) if link else ()
    if link is None or address in own or ipaddress.ip_address(address).is_link_local:
        scope.builder.refuse(path, f"the next hop {address} is no neighbour on a subnet of {instance or scope.name}")
        return "discard"
    return _next_hop(scope, address, link, path)


def _next_hop(scope: Scope, address: str, link: str, path: Path) -> NextHop:
    known = scope.builder.next_hop_tables
    if (address, link) not in known:
        known[address, link] = scope.builder.table(f"next hop {address} on {link}", path)
    return NextHop(address, link, known[address, link])


def _table(scope: Scope, vrf: str | None) -> int:
    kind = scope.builder.links[vrf].kind if vrf else None
    return kind.table if isinstance(kind, Vrf) else _MAIN_TABLE


def _marked(scope: Scope, link: str, routes: list[PolicyRoute], path: Path) -> list[PolicyRoute]:
    """A mark follows from its headers, so that it seldom moves when other rules come and go."""
    distinct = sorted({one.headers for one in routes} - {Headers()}, key=repr)
    if len(distinct) > len(_MARKS):
        reason = (
            f"its rules have {len(distinct)} different matches beyond addresses, DSCP, protocol and ports 1 to 65534, "
            f"and the agent has {len(_MARKS)} packet marks for them"
        )
        scope.builder.unsupported(path, reason)
        return []
    if distinct and not is_link_name(link):
        scope.builder.unsupported(path, f"the agent cannot name the interface {link} to nftables")
    marks: dict[Headers, int] = {}
    for headers in distinct:
        start = zlib.crc32(repr(headers).encode()) % len(_MARKS)
        marks[headers] = next(one for one in (*_MARKS[start:], *_MARKS) if one not in marks.values())
    return [replace(one, mark=marks.get(one.headers, 0)) for one in routes]


def _possible(scope: Scope, link: str, routes: list[PolicyRoute]) -> list[PolicyRoute]:
    """An IPv6 packet in a VRF comes to the rules as if from the VRF, not from its link."""
    if scope.vrf is None:
        return routes
    has_ipv6 = any(family_of(one.prefix) == "ipv6" for one in scope.builder.links[link].addresses)
    for_ipv4 = {one.origin for one in routes if one.family == "ipv4"}
    for route in routes:
        if route.family == "ipv6" and (has_ipv6 or route.origin not in for_ipv4):
            reason = "in a VRF, Linux's rules cannot tell by which interface an IPv6 packet came; match IPv4 alone"
            scope.builder.unsupported(route.origin, reason)
    return [one for one in routes if one.family == "ipv4"]


def _own_addresses(scope: Scope, link: str, families: set[Family], path: Path) -> Iterator[PolicyRoute]:
    """What is sent to the router is not forwarded. Linux sees to that by itself in the default instance alone."""
    members = [one for one in scope.builder.links.values() if scope.vrf and one.master == scope.vrf]
    for address in sorted({one.prefix.partition("/")[0] for member in members for one in member.addresses}):
        if family_of(address) in families:
            host = str(ipaddress.ip_network(address))
            yield PolicyRoute(link, family_of(address), _table(scope, scope.vrf), destination=host, origin=path)
