"""How routes pass between the protocols of a VRF, so that every site learns of every other, and how many may."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm import peering
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import Entry
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.identifiers import digest
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import family_of
from nvo3d.models.l3nm.core import unsupported
from nvo3d.models.l3nm.exchange import crossings
from nvo3d.models.l3nm.protocols import running, static_routes
from nvo3d.models.l3nm.sites import Site
from nvo3d.models.l3nm.vrfs import FAMILIES, Vpn
from nvo3d.plan.policy import Changes, Condition, Policy, PrefixRange, PrefixSet, Source, Term
from nvo3d.plan.routing import Family, Item, Redistribution, RouteFilter, RouteLimit

Igp = Literal["ospf", "isis", "rip"]
_IGPS: tuple[Igp, ...] = ("ospf", "isis", "rip")

# Marks what a site was told, so that its second PE does not take it back into the VPN (RFC 4577, 4.2.5.2).
_VPN_ROUTE_TAG = 0xD000
_TAGGING = ("ospf", "rip")  # FRR's IS-IS has no tags


Speakers = list[tuple[Site, Entry]]


def items(vpn: Vpn) -> Iterator[Item]:
    for family in FAMILIES:
        if family in vpn.instance.families:
            yield from _family(vpn, family)


def _family(vpn: Vpn, family: Family) -> Iterator[Item]:
    everyone = {name: [one[:2] for one in running(vpn, name) if family in one[2]] for name in _IGPS}
    igps = {name: speakers for name, speakers in everyone.items() if speakers}
    routes = [route for _, route in static_routes(vpn) if family_of(route["lan"]) == family]
    yield from _limits(vpn, family, len({route["lan"] for route in routes}), list(igps))
    admission: dict[Source, list[Term]] = {"connected": list(_connected(vpn, family))}
    crossing = [route.prefix for route in crossings(vpn, family)]
    if routes or crossing:
        admission["static"] = list(_static(vpn, family))
    for name, speakers in igps.items():
        admission[name] = list(_learnt(vpn, speakers))
        if verdicts := [replace(term, changes=Changes()) for term in admission[name]]:
            # Otherwise the node's own accesses would still reach what the profile keeps from the VPN.
            policy = Policy(f"from-{name}", (*verdicts, Term("accept")))
            yield RouteFilter(vpn.vrf, family, name, policy, origin=speakers[0][1].path)

    def item(source: Source, target: Igp | Literal["bgp"], terms: list[Term], then: Policy | None) -> Redistribution:
        policy = Policy(f"{source}-to-{target}", (*terms, Term("accept")), then) if terms else then
        return Redistribution(vpn.vrf, source, target, family, policy, origin=vpn.instance.node.path)

    for source, terms in admission.items():
        returning = [Term("reject", (Condition("tag", (_VPN_ROUTE_TAG,)),))] if source in _TAGGING else []
        if source == "static" and crossing:  # these belong to another VRF, which announces them itself
            returning = [Term("reject", (_prefixes(*crossing),))]
        yield item(source, "bgp", returning + terms, None)
    for target, speakers in igps.items():
        export = _export(vpn, speakers)
        yield item(
            "bgp", target, [Term("accept", changes=Changes(_VPN_ROUTE_TAG))] if target in _TAGGING else [], export
        )
        yield from (item(source, target, terms, export) for source, terms in admission.items() if source != target)


def _prefixes(*prefixes: str) -> Condition:
    name = f"l3nm-{digest(*prefixes) % 2**48:012x}"
    return Condition("prefix", (PrefixSet(name, tuple(map(PrefixRange, prefixes))),))


def _profiles(vpn: Vpn, protocol: Entry, profiles: list[Entry], *scope: Condition) -> Iterator[Term]:
    """The terms of routing profiles, for the routes in scope alone."""
    if policy := vpn.policy([one["id"] for one in profiles], protocol.path.child("routing-profiles")):
        yield from (replace(term, conditions=(*scope, *term.conditions)) for term in (*policy.terms, Term("reject")))


def _connected(vpn: Vpn, family: Family) -> Iterator[Term]:
    for site in vpn.enabled_sites:
        if local := site.access.addresses.get(family):
            subnet = _prefixes(str(local.network))
            if not peering.advertises_subnet(site.access, family):
                yield Term("reject", (subnet,))
            for protocol in site.access.protocols("direct-routing"):
                yield from _profiles(vpn, protocol, protocol.each("routing-profiles"), subnet)


def _static(vpn: Vpn, family: Family) -> Iterator[Term]:
    for site in vpn.enabled_sites:
        for protocol in site.access.protocols("static-routing"):
            routes = [one for one in peering.lan_prefixes(protocol) if one.enabled and family_of(one["lan"]) == family]
            for route in routes:
                if route["metric"] is not None:
                    yield Term("next", (_prefixes(route["lan"]),), Changes(metric=str(route["metric"])), route.path)
            if routes:
                lans = _prefixes(*sorted({route["lan"] for route in routes}))
                yield from _profiles(vpn, protocol, protocol.each("routing-profiles"), lans)


def _learnt(vpn: Vpn, speakers: Speakers) -> Iterator[Term]:
    for site, protocol in speakers:
        scope = [Condition("interface", (site.link,))] if len(speakers) > 1 else []
        yield from _profiles(vpn, protocol, peering.routing_profiles(protocol, "import"), *scope)


def _export(vpn: Vpn, speakers: Speakers) -> Policy | None:
    chains = [[one["id"] for one in peering.routing_profiles(protocol, "export")] for _, protocol in speakers]
    for (_, protocol), names in zip(speakers, chains, strict=True):
        if names != chains[0]:
            reason = "the accesses of a VRF share one process of this protocol; give them the same export profiles"
            raise unsupported(protocol.path.child("routing-profiles"), reason)
    return vpn.policy(chains[0], speakers[0][1].path.child("routing-profiles"))


def _limits(vpn: Vpn, family: Family, statics: int, igps: list[Igp]) -> Iterator[RouteLimit]:
    """Configured routes are counted here. Those of the other nodes come by BGP, and count as BGP's."""

    def lowest(name: str) -> Entry | None:
        limits = (instance.families[family].limit(f"{name}-routing") for instance in vpn.instances)
        return min(filter(None, limits), key=lambda one: int(one["maximum-routes"]), default=None)

    counts = {"static": statics, "direct": sum(family in site.access.addresses for site in vpn.enabled_sites)}
    for name, count in counts.items():
        if (limit := lowest(name)) and count > limit["maximum-routes"]:
            raise YangError(limit.fault("maximum-routes", f"{vpn.instance.host} has {count} {name} {family} routes"))
    learners: list[Source] = ["bgp", *igps]
    for source in learners:
        if limit := lowest(source):
            yield RouteLimit(vpn.vrf, family, limit["maximum-routes"], source, origin=limit.path)
