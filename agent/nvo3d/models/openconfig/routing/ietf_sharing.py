"""Routes that leave or enter an IETF L3VPN. It has no protocols, and leaks with OpenConfig's default instance."""

from __future__ import annotations

from collections.abc import Iterator

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.models.openconfig.routing.policy import chain
from nvo3d.models.openconfig.routing.scope import FAMILIES
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.names import link_name
from nvo3d.plan.policy import Condition, Policy, Term, in_turn
from nvo3d.plan.routing import Family, Item, Leak, Redistribution, Type5

_INSTANCES = "ietf-network-instance:network-instances/network-instance"
_NOT_FROM_GLOBAL = Policy("not-global", (Term("reject", (Condition("source-vrf", ("default",)),)), Term("accept")))
_NEEDS_VNI = "only an instance with a VNI can announce routes"


def _tables(config: Tree) -> Iterator[tuple[str, Family, Tree, Path]]:
    for (name,), entry in tree.get(config, _INSTANCES, {}).items():
        for family in FAMILIES.values() if "l3vpn" in entry else ():
            names = f"l3vpn/{family}/unicast"
            yield link_name(name), family, tree.get(entry, names, {}), Path().child(_INSTANCES, name).child(names)


def exports(config: Tree) -> list[Leak]:
    """What the default instance takes: one leak for each VRF and family."""
    return [
        Leak(None, family, (vrf,), origin=path.child("export-to-global"))
        for vrf, family, table, path in _tables(config)
        if tree.get(table, "export-to-global/enable")
    ]


def items(config: Tree, builder: PlanBuilder, from_global: Policy | None) -> Iterator[Item]:
    """`from_global` is the default instance's export policy."""
    routed = {vni.vrf: vni.origin for vni in builder.layout.evpn if vni.layer3}
    for vrf, family, table, path in _tables(config):
        imports, place = table.get("import-from-global", {}), path.child("import-from-global")
        if imports.get("enable"):
            yield Leak(vrf, family, (None,), in_turn(from_global, _policy(config, builder, place)), origin=place)
        elif "enable" not in imports and any(imports.values()):
            builder.refuse(place, "these settings need enable")
        announced = _policy(config, builder, path.child("vpn-targets"))
        if vrf in routed:
            keeps = imports.get("enable") and not imports.get("advertise-as-vpn")
            yield Type5(vrf, family, in_turn(_NOT_FROM_GLOBAL if keeps else None, announced), origin=routed[vrf])
        elif imports.get("advertise-as-vpn"):
            builder.refuse(place.child("advertise-as-vpn"), _NEEDS_VNI)
        elif announced:
            builder.refuse(path.child("vpn-targets/route-policy"), _NEEDS_VNI)
        if vrf in routed or tree.get(table, "export-to-global/enable"):
            yield Redistribution(vrf, "connected", "bgp", family, origin=routed.get(vrf, path))


def _policy(config: Tree, builder: PlanBuilder, container: Path) -> Policy | None:
    """The OpenConfig policy that its `route-policy` names, as nvo3d-deviations declares."""
    path = container.child("route-policy")
    name = path.get(config)
    return None if name is None else chain(config, builder, [name], path)
