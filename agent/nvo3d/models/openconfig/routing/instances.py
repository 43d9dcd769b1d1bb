"""The routing of every OpenConfig network instance, and the EVPN side of every VNI."""

from __future__ import annotations

import ipaddress
from collections.abc import Callable, Iterator

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import defaults, tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import family_of
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.models.layout import EvpnVni
from nvo3d.models.openconfig.routing import ietf_sharing, sharing
from nvo3d.models.openconfig.routing.bfd_sources import translate_bfd_sources
from nvo3d.models.openconfig.routing.bgp import translate_bgp
from nvo3d.models.openconfig.routing.connections import translate_connections
from nvo3d.models.openconfig.routing.isis import translate_isis
from nvo3d.models.openconfig.routing.multicast import translate_igmp, translate_pim
from nvo3d.models.openconfig.routing.ospf import translate_ospf
from nvo3d.models.openconfig.routing.policy_forwarding import translate_policy_forwarding
from nvo3d.models.openconfig.routing.scope import FAMILIES, INSTANCES, Scope, each
from nvo3d.models.openconfig.routing.static import translate_aggregates, translate_static
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.routing import L2Vni, L3Vni, RouteLimit, RouterId, Routing, StaticRoute

# By identifier: the container of its settings, and their translator.
_PROTOCOLS: dict[str, tuple[str, Callable[[Scope, Tree, Path], None]]] = {
    "STATIC": ("static-routes", translate_static),
    "LOCAL_AGGREGATE": ("local-aggregates", translate_aggregates),
    "BGP": ("bgp", translate_bgp),
    "OSPF": ("ospfv2", translate_ospf),
    "ISIS": ("isis", translate_isis),
    "PIM": ("pim", translate_pim),
    "IGMP": ("igmp", translate_igmp),
}
_ROUTING = ("protocols", "table-connections", "inter-instance-policies", "route-limits", "type5", "policy-forwarding")
_ROUTING_NAMES = frozenset(_ROUTING)
_BATCH = 32  # VNIs whose items are kept together from one translation to the next


def translate(config: Tree, builder: PlanBuilder) -> None:
    """Add the routing of the OpenConfig instances to the draft."""
    scopes: dict[str, Scope] = {}
    for (name,), entry in tree.get(config, INSTANCES, {}).items():
        if name in builder.layout.vrfs:
            path = Path().child(INSTANCES, name)
            scopes[name] = Scope(config, builder, name, builder.layout.vrfs[name], _as_written(entry, path), path)
        elif not _ROUTING_NAMES.isdisjoint(entry):
            _refuse_routing(builder, entry, Path().child(INSTANCES, name))
    vnis = builder.layout.evpn
    routed = [vni for vni in vnis if vni.layer3]
    routed_vrfs = {vni.vrf for vni in routed}
    leaks = sharing.leak_sources(scopes)
    leaked = {name for sources in leaks.values() for name in sources}
    offers = ietf_sharing.exports(config)
    for scope in scopes.values():
        _protocols(scope)
        translate_bfd_sources(scope)
        _route_limits(scope)
        translate_policy_forwarding(scope)
        if router_id := tree.get(scope.entry, "config/router-id"):
            scope.items.append(RouterId(scope.vrf, router_id, origin=scope.path))
        # What enters the default instance's BGP table also goes to its neighbours, so nothing is implied there.
        translate_connections(
            scope, shared=scope.vrf is not None and (scope.vrf in routed_vrfs or scope.name in leaked)
        )
        sharing.translate_leaks(scope, leaks[scope.name], scopes, () if scope.vrf else offers)
        if scope.vrf and scope.vrf in routed_vrfs:
            sharing.translate_type5(scope, scopes)
        elif any(tree.get(scope.entry, f"type5/default-route-{family}") for family in FAMILIES.values()):
            builder.refuse(scope.path.child("type5"), "only a VRF with an L3 VNI can announce a default route in EVPN")
        builder.routing.append(Routing(tuple(scope.items)))
    default = next((scope for scope in scopes.values() if scope.vrf is None), None)
    ietf = ietf_sharing.items(config, builder, sharing.policy_of(default, "export") if default else None)
    builder.routing.append(Routing((*_routed_vnis(routed), *ietf, *(() if default else offers))))
    bridged = [vni for vni in vnis if not vni.layer3]
    for start in range(0, len(bridged), _BATCH):
        builder.routing.append(builder.reuse(_bridged_vnis, *bridged[start : start + _BATCH]))


def _as_written(entry: Tree, path: Path) -> Tree:
    """The instance without the defaults that a report-all read filled in.

    A default that someone wrote on a neighbour overrides its group, and a written REJECT_ROUTE rejects. Those of a
    copied reply must not. Such a reply shows by lacking no default at all.
    """
    if len(entry.get("type5", ())) < len(path.child("type5").node.children):  # the quick way to see one lacking
        return entry
    alone = tree.put({}, INSTANCES, {path.key: entry})
    return _without_defaults(entry, path) if defaults.fill(alone) == alone else entry


def _without_defaults(entry: Tree, path: Path) -> Tree:
    return tree.rewrite(path.node, entry, lambda node, value: None if value == node.default else value)


def _refuse_routing(builder: PlanBuilder, entry: Tree, path: Path) -> None:
    entry = _without_defaults(entry, path)
    for name in _ROUTING:
        # A bridge domain may take its EVPN route targets from inter-instance-policies.
        if set(entry.get(name, ())) - {"import-export-policy"}:
            builder.refuse(path.child(name), "only the default instance, an L3VRF and an L2L3 instance can route")


def _protocols(scope: Scope) -> None:
    for entry, path in each(scope.entry, scope.path, "protocols/protocol"):
        if "default-metric" in entry.get("config", ()) and entry["identifier"] not in ("BGP", "OSPF", "ISIS"):
            reason = "FRR has a default metric only for the routes that BGP, OSPF and IS-IS take from other protocols"
            scope.builder.unsupported(path.child("config/default-metric"), reason)
        for identifier, (container, _) in _PROTOCOLS.items():
            if container in entry and entry["identifier"] != identifier:
                scope.builder.refuse(
                    path.child(container), f"this belongs in a protocol whose identifier is {identifier}"
                )
    for identifier, (container, translator) in _PROTOCOLS.items():
        for count, (entry, path) in enumerate(scope.protocols(identifier)):
            if count and identifier not in ("STATIC", "LOCAL_AGGREGATE"):
                scope.builder.unsupported(path, f"the agent runs one {identifier} in each network instance")
            elif container in entry:
                translator(scope, entry[container], path.child(container))


def _route_limits(scope: Scope) -> None:
    for entry, path in each(scope.entry, scope.path, "route-limits/route-limit"):
        family, settings = FAMILIES.get(entry["afi"]), entry.get("config", {})
        maximum, warns = settings.get("maximum"), settings.get("warning-only", False)
        if family is None:
            continue
        # No limit keeps a configured route out, so there must be room for them all.
        links = (link for link in scope.builder.links.values() if link.master == scope.vrf)
        subnets = (ipaddress.ip_interface(one.prefix).network for link in links for one in link.addresses)
        prefixes = {str(one) for one in subnets if one.version == 4 or not one.is_link_local}
        prefixes |= {one.prefix for one in scope.items if isinstance(one, StaticRoute)}
        count = sum(family_of(one) == family for one in prefixes)
        if maximum is not None and count > maximum and not warns:
            scope.builder.refuse(
                path, f"the instance has {count} subnets and static routes, and its limit is {maximum}"
            )
        alarm = settings.get("alarm-threshold")
        scope.items.append(RouteLimit(scope.vrf, family, maximum, None, warns, alarm, origin=path))


def _bridged_vnis(_: PlanBuilder, *vnis: EvpnVni) -> Routing:
    return Routing(
        tuple(
            L2Vni(one.vni, one.rd, one.imports, one.exports, one.advertise_gateway, origin=one.origin) for one in vnis
        )
    )


def _routed_vnis(vnis: list[EvpnVni]) -> Iterator[L3Vni]:
    for vni in vnis:
        if vni.vrf is not None:
            yield L3Vni(vni.vrf, vni.vni, vni.rd, vni.imports, vni.exports, vni.primary, origin=vni.origin)
