"""OpenConfig's policy forwarding, as Linux's routing rules."""

from __future__ import annotations

import ipaddress
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import family_of
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.models.openconfig.routing.scope import FAMILIES, Scope, each
from nvo3d.plan.links import Macvlan, Vrf
from nvo3d.plan.policy_routes import NextHop, PolicyRoute
from nvo3d.plan.routing import Family

_MAIN_TABLE = 254
_PROTOCOLS = {
    "IP_ICMP": 1,
    "IP_IGMP": 2,
    "IP_IN_IP": 4,
    "IP_TCP": 6,
    "IP_UDP": 17,
    "IP_RSVP": 46,
    "IP_GRE": 47,
    "IP_AUTH": 51,
    "IP_PIM": 103,
    "IP_L2TP": 115,
}
_HAVE_PORTS = (6, 17, 132)  # TCP, UDP and SCTP
_HIGHEST_PORT = 65534  # that a rule of Linux can name


def translate_policy_forwarding(scope: Scope) -> None:
    for entry, place in each(scope.entry, scope.path, "policy-forwarding/interfaces/interface"):
        link = scope.link(entry, entry["interface-id"], place)
        if link and scope.builder.claim(f"policy forwarding on {link}", place):
            routes = list(_applied(scope, entry.get("config", {}), link, place))
            routes = _possible(scope, link, routes)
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
    families = [family for family in FAMILIES.values() if family in rule]
    if isinstance(action, NextHop):
        families = list({*families, family_of(action.address)})
    if len(families) > 1:
        scope.builder.refuse(path, "the matches and the next hop of a rule must be of one address family")
    transport = tree.get(rule, "transport/config", {})
    ports = [_ports(scope, transport.get(f"{end}-port"), path) for end in ("source", "destination")]
    for family in families or FAMILIES.values():
        match = tree.get(rule, f"{family}/config", {})
        protocol = _PROTOCOLS.get(match.get("protocol"), match.get("protocol"))
        if "dscp" in match and "dscp-set" in match:
            scope.builder.refuse(path, "give dscp or dscp-set, not both")
        if any(ports) and protocol not in (None, *_HAVE_PORTS):
            scope.builder.refuse(path, f"protocol {match['protocol']} has no ports")
        if protocol == 0:
            scope.builder.unsupported(path, "to Linux, protocol 0 means any")
        source, destination = (_prefix(match.get(f"{end}-address")) for end in ("source", "destination"))
        for dscp in match.get("dscp-set", (match.get("dscp"),)):
            yield PolicyRoute(
                link, family, action, source, destination, dscp, protocol, ports[0], ports[1], origin=path
            )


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


def _prefix(text: str | None) -> str | None:
    network = ipaddress.ip_network(text, strict=False) if text else None
    return str(network) if network and network.prefixlen else None


def _ports(scope: Scope, value: int | str | None, path: Path) -> tuple[int, int] | None:
    if value is None or value == "ANY":
        return None
    first, _, last = str(value).partition("..")
    low, high = int(first), int(last or first)
    if low > high:
        scope.builder.refuse(path, f"the port range {value} must rise")
    elif not 0 < low <= high <= _HIGHEST_PORT:
        scope.builder.unsupported(path, f"Linux's rules match ports from 1 to {_HIGHEST_PORT}")
    return low, high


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
