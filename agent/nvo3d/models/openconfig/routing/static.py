"""Static routes and local aggregates."""

from __future__ import annotations

import ipaddress

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import family_of
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.models.openconfig.routing.scope import Scope, each, tag_number
from nvo3d.plan.routing import StaticRoute

# Worse than any protocol, so that an aggregate never hides a real route to the same prefix.
_AGGREGATE_DISTANCE = 254


def translate_static(scope: Scope, routes: Tree, path: Path) -> None:
    for route, place in each(routes, path, "static"):
        hops = [_next_hop(scope, route, *one) for one in each(route, place, "next-hops/next-hop")]
        if not hops:
            scope.builder.refuse(place, "a static route needs a next hop")
        dropping = {hop.distance for hop in hops if not hop.via and not hop.link}
        if any(hop.distance in dropping for hop in hops if hop.via or hop.link):
            scope.builder.refuse(place, "DROP and a next hop that forwards need different preferences")
        scope.items += hops


def translate_aggregates(scope: Scope, aggregates: Tree, path: Path) -> None:
    for entry, place in each(aggregates, path, "aggregate"):
        scope.items.append(
            StaticRoute(
                scope.vrf,
                entry["prefix"],
                distance=tree.get(entry, "config/preference", _AGGREGATE_DISTANCE),
                tag=_tag(scope, entry, place),
                unreachable=not tree.get(entry, "config/discard"),
                origin=place,
            )
        )


def _tag(scope: Scope, entry: Tree, path: Path) -> int | None:
    tag = tree.get(entry, "config/set-tag")
    return tag_number(scope.builder, tag, path) if tag else None


def _next_hop(scope: Scope, route: Tree, hop: Tree, path: Path) -> StaticRoute:
    target = tree.get(hop, "config/next-hop", "LOCAL_LINK")
    via = None if target in ("DROP", "LOCAL_LINK") else target
    named = tree.get(hop, "interface-ref/config/interface")
    link = scope.link(hop, "", path) if named else None
    if not named and (target == "LOCAL_LINK" or (via and ":" in via and ipaddress.ip_address(via).is_link_local)):
        scope.builder.refuse(path, "this next hop needs an interface-ref, or an address that is not link-local")
    if named and target == "DROP":
        scope.builder.refuse(path, "DROP takes no interface")
    if via and family_of(via) != family_of(route["prefix"]):
        scope.builder.unsupported(path, "FRR's static routes need a next hop of their own address family")
    distance, tag = tree.get(hop, "config/preference", 1), _tag(scope, route, path)
    return StaticRoute(
        scope.vrf, route["prefix"], via, link, distance, tag, bfd=scope.bfd([hop], link, via), origin=path
    )
