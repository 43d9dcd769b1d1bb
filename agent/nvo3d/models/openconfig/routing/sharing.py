"""Routes that leave or enter a network instance: through EVPN, or by leaking from another instance of the node."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.models.openconfig.routing.policy import applied
from nvo3d.models.openconfig.routing.scope import FAMILIES, Scope, each
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.models.targets import pairs
from nvo3d.plan.policy import Changes, Condition, Policy, PrefixRange, PrefixSet, Term
from nvo3d.plan.routing import BgpTable, Leak, Type5

FROM_EVPN = Condition("extended-community", ("Rmac:",))
"""Only a route that came over an L3 VNI has a router MAC."""

Sources = dict[str, tuple[str, ...]]
"""By the instance that routes come from, the prefixes that they must be inside; none for all."""

# Only a local preference helps, since FRR judges a leaked route's path by its original. A drained one must stay at 0.
_DEFAULT_ROUTES = PrefixSet("default routes", (PrefixRange("0.0.0.0/0"), PrefixRange("::/0")))
_SECOND_CHOICE = (Condition("prefix", (_DEFAULT_ROUTES,)), Condition("community", ("65535:0",), invert=True))


def leak_sources(scopes: Mapping[str, Scope]) -> dict[str, Sources]:
    """For each instance, those that export one of its import targets, and those that it names."""
    exporters: dict[str, list[str]] = {}
    for scope in scopes.values():
        for target in _targets(scope, "export"):
            exporters.setdefault(target, []).append(scope.name)
    found: dict[str, Sources] = {}
    for scope in scopes.values():
        names = [name for target in _targets(scope, "import") for name in exporters.get(target, ())]
        sources: Sources = {name: () for name in names if name != scope.name}
        found[scope.name] = sources
        for entry, path in each(scope.entry, scope.path, "inter-instance-policies/import-instance"):
            if entry["name"] not in scopes or entry["name"] == scope.name:
                scope.builder.refuse(path, f"{entry['name']} is not another instance with a routing table")
            else:
                sources[entry["name"]] = entry.get("prefix", ())
    return found


def _targets(scope: Scope, direction: str) -> tuple[str, ...]:
    place = "inter-instance-policies/import-export-policy"
    texts = tree.get(scope.entry, f"{place}/config/{direction}-route-target")
    return pairs(scope.builder, texts, scope.path.child(place)) if texts else ()


def policy_of(scope: Scope, direction: str) -> Policy | None:
    settings = tree.get(scope.entry, "inter-instance-policies/apply-policy/config")
    if not settings:
        return None
    return applied(scope.config, scope.builder, [settings], direction, scope.path.child("inter-instance-policies"))


def translate_leaks(scope: Scope, sources: Sources, scopes: Mapping[str, Scope], offers: Sequence[Leak]) -> None:
    """`offers` come from the instances of other models. FRR has one policy for all that a table takes."""
    if not sources and not offers:
        return
    policy = policy_of(scope, "import")
    exports = {name: policy_of(scopes[name], "export") for name in sources}
    if any(sources.values()) or any(exports.values()) or _local_only(scope):
        terms = (term for name in sources for term in _leak_terms(scope, scopes[name], sources[name], exports[name]))
        offered = tuple(dict.fromkeys(vrf for offer in offers for vrf in offer.sources if vrf))
        accepted = [Term("accept", (Condition("source-vrf", offered),))] if offered else []
        policy = Policy(f"into-{scope.name}", (*terms, *accepted), then=policy)
    vrfs, path = tuple(scopes[name].vrf for name in sources), scope.path.child("inter-instance-policies")
    scope.items += [Leak(scope.vrf, family, vrfs, policy, origin=path) for family in FAMILIES.values() if vrfs]
    scope.items += [replace(offer, policy=policy) for offer in offers]


def _local_only(scope: Scope) -> list[str]:
    imports = tree.entries(scope.entry, "inter-instance-policies/import-instance")
    return [entry["name"] for entry in imports if entry.get("local-only")]


def _announced(scope: Scope, scopes: Mapping[str, Scope]) -> Policy | None:
    export = policy_of(scope, "export")
    kept = tuple(scopes[name].vrf or "default" for name in _local_only(scope) if name in scopes)
    if not kept:
        return export
    terms = (Term("reject", (Condition("source-vrf", kept),)), Term("accept"))
    return Policy(f"from-{scope.name}", terms, then=export)


def _leak_terms(scope: Scope, source: Scope, prefixes: tuple[str, ...], export: Policy | None) -> Iterator[Term]:
    conditions = [Condition("source-vrf", (source.vrf or "default",))]
    if prefixes:
        ranges = tuple(PrefixRange(prefix, longest=128 if ":" in prefix else 32) for prefix in prefixes)
        conditions.append(Condition("prefix", (PrefixSet(f"{source.name} into {scope.name}", ranges),)))
    if source.name in _local_only(scope):
        yield Term("next", (conditions[0], *_SECOND_CHOICE), Changes(local_preference=50))
    for term in export.terms if export else (Term("accept"),):
        yield replace(term, conditions=(*conditions, *term.conditions))


def translate_type5(scope: Scope, scopes: Mapping[str, Scope]) -> None:
    """For a VRF with an L3 VNI."""
    switches, export, incoming = scope.entry.get("type5", {}), _announced(scope, scopes), policy_of(scope, "import")
    for family in FAMILIES.values():
        default_route = switches.get(f"default-route-{family}", False)
        if switches.get(family, True):
            scope.items.append(Type5(scope.vrf or "", family, export, default_route, origin=scope.path))
        elif default_route:
            scope.builder.refuse(scope.path.child("type5"), f"a default route needs {family} to be announced")
    if incoming is None:
        return
    path = scope.path.child("inter-instance-policies")
    policy = evpn_import(scope.builder, incoming, path)
    scope.items += [BgpTable(scope.vrf, family, install_policy=policy, origin=path) for family in FAMILIES.values()]


def evpn_import(builder: PlanBuilder, policy: Policy, path: Path) -> Policy:
    """FRR imports EVPN routes by target alone. This decides which of them are used, and lets all other routes pass."""
    if any(term.changes != Changes(term.changes.tag, term.changes.metric) for term in policy.every_term()):
        builder.unsupported(path, "FRR can filter the routes that EVPN imports, and set only their tag and metric")
    return _sparing(Term("accept", (replace(FROM_EVPN, invert=True),)), policy)


def _sparing(spared: Term, policy: Policy) -> Policy:
    return Policy(policy.name, (spared, *policy.terms), policy.then and _sparing(spared, policy.then))
