"""Table connections: the routes that one protocol takes from another."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.models.openconfig.routing.policy import SOURCES, applied
from nvo3d.models.openconfig.routing.scope import FAMILIES, Scope, each
from nvo3d.plan.policy import Condition, Policy, PrefixRange, PrefixSet, Source, Term, of_source
from nvo3d.plan.routing import Family, Redistribution

Target = Literal["bgp", "ospf", "isis"]
_TARGETS: dict[str, Target] = {"BGP": "bgp", "OSPF": "ospf", "ISIS": "isis"}


def translate_connections(scope: Scope, *, shared: bool) -> None:
    """`shared`: the VRF's BGP table feeds EVPN or another instance, and so exists even with no BGP protocol."""
    feeds: dict[tuple[Source, Target, Family], Redistribution] = {}
    switches: tuple[tuple[Source, bool], ...] = (("connected", True), ("static", False))
    for source, default in switches if shared else ():
        if tree.get(scope.entry, f"type5/{source}", default):
            for family in FAMILIES.values():
                feeds[source, "bgp", family] = Redistribution(scope.vrf, source, "bgp", family, origin=scope.path)
    for entry, path in each(scope.entry, scope.path, "table-connections/table-connection"):
        names = entry["src-protocol"], entry["dst-protocol"], entry["address-family"]
        if _possible(scope, *names, path) and (any(scope.protocols(names[1])) or (shared and names[1] == "BGP")):
            key = SOURCES[names[0]], _TARGETS[names[1]], FAMILIES[names[2]]
            policy = applied(scope.config, scope.builder, [entry.get("config", {})], "import", path)
            metric = 0 if tree.get(entry, "config/disable-metric-propagation") else None
            feeds[key] = Redistribution(scope.vrf, *key, policy, metric, origin=path)
    for identifier, target in _TARGETS.items():
        if (metric := scope.default_metric(identifier)) is not None:
            given = {key: feed for key, feed in feeds.items() if key[1] == target and feed.metric is None}
            feeds |= {key: replace(feed, metric=metric) for key, feed in given.items()}
    aggregates = tuple(
        PrefixRange(prefix)
        for protocol, _ in scope.protocols("LOCAL_AGGREGATE")
        for (prefix,) in tree.get(protocol, "local-aggregates/aggregate", {})
    )
    for (source, target, family), feed in feeds.items():
        if source not in ("static", "aggregate") or (source == "static" and not aggregates):
            scope.items.append(feed)
        elif aggregates and (source == "static" or ("static", target, family) not in feeds):
            # To FRR, aggregates are static routes, so one policy tells the two apart.
            members = PrefixSet(f"aggregates of {scope.name}", aggregates)
            both = (feeds.get(("static", target, family)), feeds.get(("aggregate", target, family)))
            terms = tuple(term for one in both if one for term in _terms_among_static(one, members))
            scope.items.append(replace(feed, source="static", policy=Policy("static", terms)))


def _possible(scope: Scope, source: str, target: str, family: str, path: Path) -> bool:
    if source not in SOURCES or target not in _TARGETS or family not in FAMILIES or source == target:
        scope.builder.unsupported(path, f"FRR cannot redistribute {family} routes from {source} into {target}")
    elif family == "IPV6" and "OSPF" in (source, target):
        scope.builder.refuse(path, "OSPFv2 has no IPv6 routes")
    else:
        return True
    return False


def _terms_among_static(feed: Redistribution, aggregates: PrefixSet) -> Iterator[Term]:
    own = Condition("prefix", (aggregates,), invert=feed.source == "static")
    for term in of_source(feed.source, feed.policy.terms if feed.policy else (Term("accept"),)):
        yield replace(term, conditions=(own, *term.conditions))
