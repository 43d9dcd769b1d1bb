"""The routes that a VRF takes from the service's other VRFs, and gives them: by EVPN, or within the node."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import Entry
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.health import surely_heard
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.identifiers import role_target
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.service import Instance
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from nvo3d.models.l3nm.vrfs import FAMILIES, Vpn, frr_form
from nvo3d.models.openconfig.routing.sharing import FROM_EVPN, evpn_import
from nvo3d.plan.policy import Changes, Condition, Policy, Term, in_turn
from nvo3d.plan.routing import BgpTable, Family, Item, L3Vni, Leak, StaticRoute, Type5


def items(vpn: Vpn) -> Iterator[Item]:
    families = [name for name in FAMILIES if name in vpn.instance.families]
    for name in families:
        yield from _leak(vpn, name)
        yield from crossings(vpn, name)
    if vpn.has_vni:
        yield (vni := _l3_vni(vpn))
        for name in FAMILIES:
            yield from _import(vpn, name)
        for name in families:
            yield from _export(vpn, name, vni)


def _targets(vpn: Vpn, typed: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(frr_form(one, vpn.instance.node.path) for one in typed))


def _named(vpn: Vpn, holder: Entry | None, leaf: str) -> Policy | None:
    return vpn.policy([holder[leaf]], holder.path.child(leaf)) if holder else None


def _l3_vni(vpn: Vpn) -> L3Vni:
    instance, nve, origin = vpn.instance, vpn.core.nve, vpn.instance.node.path
    place = instance.rd.path if instance.rd else origin
    rd = frr_form((instance.rd and instance.rd.value(vpn.router_id)) or "", place)
    if rd in vpn.core.distinguishers:
        message = f"RD {rd} is already used by {vpn.core.distinguishers[rd]}; give the service another rd or rd-suffix"
        raise YangError(Fault(place, message))
    vpn.core.distinguishers[rd] = place
    # FRR has one set of targets for both families, and where there are none makes up its own, which match every node's.
    sent = [family.exports for family in instance.families.values() if family.exports]
    imports = instance.imports or {role_target(vpn.service.id, "imports nothing")}
    exports = (sent and frozenset.intersection(*sent)) or {role_target(vpn.service.id, "exports nothing")}
    # In an anycast pair the other member may not have this access, so routes go out under this one's own address.
    bypass = nve and nve.bypass_ipv4
    primary = (bypass, vpn.builder.layout.router_mac(bypass)) if bypass else None
    return L3Vni(vpn.vrf, vpn.service.vni, rd, _targets(vpn, imports), _targets(vpn, exports), primary, origin=origin)


def _import(vpn: Vpn, name: Family) -> Iterator[BgpTable]:
    family, origin = vpn.instance.families.get(name), vpn.instance.node.path
    wanted = family.imports if family else frozenset()
    policy = _named(vpn, family.import_policy, "import-policy") if family else None
    if wanted != vpn.instance.imports:
        marks = tuple(f"rt {one}" for one in _targets(vpn, wanted))
        terms = (Term("accept", (Condition("extended-community", marks),)),) if marks else ()
        policy = Policy(f"{name}-targets", terms, then=policy)
    if policy:
        place = family.import_policy.path.child("import-policy") if family and family.import_policy else origin
        yield BgpTable(vpn.vrf, name, install_policy=evpn_import(vpn.builder, policy, place), origin=place)


def _export(vpn: Vpn, name: Family, vni: L3Vni) -> Iterator[Type5]:
    family = vpn.instance.families[name]
    if not family.exports:
        return
    own = tuple(one for one in _targets(vpn, family.exports) if one not in vni.exports)
    # What came from another VRF of the node would leave with this one's targets.
    terms = [Term("reject", (Condition("source-vrf", (other,)),)) for other in vpn.groups if other != vpn.vrf]
    marking = Policy(f"{name}-targets", (*terms, Term("accept", changes=Changes(route_targets=own))))
    policy = in_turn(marking if terms or own else None, _named(vpn, family.export_policy, "export-policy"))
    yield Type5(vpn.vrf, name, policy, origin=vpn.instance.node.path)


def _heard(vpn: Vpn, name: Family) -> dict[str, Instance]:
    return {vrf: one for vrf, (one, *_) in vpn.groups.items() if vrf != vpn.vrf and vpn.instance.hears(one, name)}


def crossings(vpn: Vpn, name: Family) -> Iterator[StaticRoute]:
    """Routes to the node's own addresses in the VRFs that this one hears.

    FRR 8.4 leaks a subnet as a route onto its link, where the node would look for itself in vain.
    """
    for vrf, source in _heard(vpn, name).items():
        for access in (access for instance in vpn.groups[vrf] for access in instance.accesses):
            if surely_heard(vpn.instance, source, access, name):
                host = access.addresses[name].ip
                prefix = f"{host}/{host.max_prefixlen}"
                yield StaticRoute(vpn.vrf, prefix, link=vrf, via_vrf=vrf, origin=access.entry.path)


def _leak(vpn: Vpn, name: Family) -> Iterator[Leak]:
    sources = _heard(vpn, name)
    if not sources:
        return
    terms = [Term("reject", (FROM_EVPN,))]  # those are of other nodes, which this VRF does not hear
    for vrf, source in sources.items():
        export, scope = (
            _named(vpn, source.families[name].export_policy, "export-policy"),
            Condition("source-vrf", (vrf,)),
        )
        terms += [
            replace(term, conditions=(scope, *term.conditions))
            for term in (export.terms if export else [Term("accept")])
        ]
    incoming = _named(vpn, vpn.instance.families[name].import_policy, "import-policy")
    policy = Policy("within-node", tuple(terms), then=incoming)
    yield Leak(vpn.vrf, name, tuple(sources), policy, origin=vpn.instance.node.path)
