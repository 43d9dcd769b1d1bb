"""Chains of OpenConfig policy definitions, as policies of the plan."""

from __future__ import annotations

import ipaddress
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.models.openconfig.routing.scope import each, first, link_of, tag_number
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.policy import Changes, Condition, Policy, PrefixRange, PrefixSet, Source, Term

_ROOT = "openconfig-routing-policy:routing-policy"
_SETS = {
    "prefix": "prefix-sets/prefix-set",
    "neighbor": "neighbor-sets/neighbor-set",
    "tag": "tag-sets/tag-set",
    "community": "bgp-defined-sets/community-sets/community-set",
    "ext-community": "bgp-defined-sets/ext-community-sets/ext-community-set",
    "as-path": "bgp-defined-sets/as-path-sets/as-path-set",
}
SOURCES: dict[str, Source] = {
    "DIRECTLY_CONNECTED": "connected",
    "STATIC": "static",
    "LOCAL_AGGREGATE": "aggregate",
    "BGP": "bgp",
    "OSPF": "ospf",
    "ISIS": "isis",
}
BGP_FAMILIES: dict[str, Literal["ipv4", "ipv6", "evpn"]] = {
    "IPV4_UNICAST": "ipv4",
    "IPV6_UNICAST": "ipv6",
    "L2VPN_EVPN": "evpn",
}
_RESULTS: dict[str, Literal["accept", "reject", "next"]] = {"ACCEPT_ROUTE": "accept", "REJECT_ROUTE": "reject"}
_COMMUNITIES = {
    "NO_EXPORT": "no-export",
    "NO_ADVERTISE": "no-advertise",
    "NO_EXPORT_SUBCONFED": "local-AS",
    "NOPEER": "no-peer",
    "GRACEFUL_SHUTDOWN": "graceful-shutdown",
}
_EXTENDED = re.compile(r"(route-target:|route-origin:)?([0-9.]+:[0-9]+)")
_BANDWIDTH = re.compile(r"link-bandwidth:\d+:(\d+)([kKMG]?)")
_BITS = {"": 1, "K": 10**3, "M": 10**6, "G": 10**9}
_DERIVED_BANDWIDTHS: dict[str, Literal["num-multipaths", "cumulative"]] = {
    "NUMBER_OF_PATHS": "num-multipaths",
    "SUM_OF_PATHS": "cumulative",
}


def chain(config: Tree, builder: PlanBuilder, names: Sequence[str], path: Path, accept: bool = False) -> Policy:
    """The named definitions in order. `accept` is for the routes that none of them decides."""
    terms = tuple(term for name in names for term in _definition(config, builder, name, path, ()))
    return Policy("-".join(names) or "default", (*terms, Term("accept")) if accept else terms)


def _definition(
    config: Tree, builder: PlanBuilder, name: str, path: Path, callers: tuple[str, ...]
) -> tuple[Term, ...]:
    place = Path().child(f"{_ROOT}/policy-definitions/policy-definition", name)
    if (definition := place.get(config)) is None:
        builder.refuse(path, f"there is no policy definition {name}")
    elif name in callers:
        builder.refuse(path, f"policies call each other in a circle: {' calls '.join((*callers, name))}")
    else:
        statements = each(definition, place, "statements/statement")
        return tuple(_Statement(config, builder, *one, (*callers, name)).term() for one in statements)
    return ()


def applied(config: Tree, builder: PlanBuilder, layers: Sequence[Tree], direction: str, path: Path) -> Policy | None:
    """The chain and default of the first layers that have them. Where neither is written, every route passes."""
    names = first(layers, f"{direction}-policy", ())
    default = first(layers, f"default-{direction}-policy")
    if not names and default != "REJECT_ROUTE":
        return None
    return chain(config, builder, names, path, default == "ACCEPT_ROUTE")


@dataclass
class _Statement:
    config: Tree
    builder: PlanBuilder
    entry: Tree
    path: Path
    definitions: tuple[str, ...]  # its own, after those that call it

    def term(self) -> Term:
        result = _RESULTS.get(tree.get(self.entry, "actions/config/policy-result"), "next")
        return Term(result, (*self._conditions(), *self._bgp_conditions()), self._changes(), origin=self.path)

    def _set(self, kind: str, name: str) -> tuple[Tree, Path]:
        place = Path().child(f"{_ROOT}/defined-sets/{_SETS[kind]}", name)
        if (entry := place.get(self.config)) is None:
            self.builder.refuse(self.path, f"there is no {kind} set {name}")
        return entry or {}, place

    def _conditions(self) -> Iterator[Condition]:
        conditions = self.entry.get("conditions", {})
        if (called := tree.get(conditions, "config/call-policy")) is not None:
            terms = _definition(self.config, self.builder, called, self.path, self.definitions)
            yield Condition("policy", (Policy(called, terms),))
        if protocol := tree.get(conditions, "config/install-protocol-eq"):
            yield Condition("source", (SOURCES[protocol],))
        if "interface" in tree.get(conditions, "match-interface/config", {}):
            yield Condition(
                "interface", (link_of(self.builder.layout, {"interface-ref": conditions["match-interface"]}, ""),)
            )
        for kind in ("prefix", "neighbor", "tag"):
            match = tree.get(conditions, f"match-{kind}-set/config", {})
            if (name := match.get(f"{kind}-set")) is None:
                continue
            members, place = self._set(kind, name)
            invert = match.get("match-set-options") == "INVERT"
            if kind == "prefix":
                yield Condition("prefix", (PrefixSet(name, tuple(self._ranges(members, place))),), invert)
            elif kind == "neighbor":
                yield Condition("neighbour", tree.get(members, "config/address", ()), invert)
            else:
                yield Condition("tag", self._tags(tree.get(members, "config/tag-value", ())), invert)

    def _tags(self, values: Sequence[int | str]) -> tuple[int, ...]:
        return tuple(tag_number(self.builder, value, self.path) for value in values)

    def _ranges(self, members: Tree, place: Path) -> Iterator[PrefixRange]:
        mode = tree.get(members, "config/mode", "MIXED")
        for prefix, lengths in tree.get(members, "prefixes/prefix", {}):
            network = ipaddress.ip_network(prefix, strict=False)
            bounds = [network.prefixlen] * 2 if lengths == "exact" else [int(one) for one in lengths.split("..")]
            if mode not in ("MIXED", f"IPV{network.version}"):
                self.builder.refuse(place.child("prefixes/prefix", prefix, lengths), f"the mode of this set is {mode}")
            elif not network.prefixlen <= bounds[0] <= bounds[1] <= network.max_prefixlen:
                message = f"the lengths must rise, from {network.prefixlen} at least to {network.max_prefixlen} at most"
                self.builder.refuse(place.child("prefixes/prefix", prefix, lengths), message)
            else:
                yield PrefixRange(prefix, *bounds)

    def _bgp_conditions(self) -> Iterator[Condition]:
        conditions = tree.get(self.entry, "conditions/bgp-conditions", {})
        plain = conditions.get("config", {})
        if "med-eq" in plain:
            yield Condition("metric", (plain["med-eq"],))
        if "local-pref-eq" in plain:
            yield Condition("local-preference", (plain["local-pref-eq"],))
        if "origin-eq" in plain:
            yield Condition("origin", (plain["origin-eq"].lower(),))
        if "next-hop-in" in plain:
            yield Condition("next-hop", plain["next-hop-in"])
        if "afi-safi-in" in plain:
            yield Condition("family", tuple(BGP_FAMILIES.get(one, one) for one in plain["afi-safi-in"]))
        if length := tree.get(conditions, "as-path-length/config"):
            yield from self._path_length(length)
        if count := tree.get(conditions, "community-count/config"):
            yield from self._community_count(count)
        for kind in ("community", "ext-community", "as-path"):
            for match in (plain, tree.get(conditions, f"match-{kind}-set/config", {})):
                if f"{kind}-set" in match:
                    yield from self._set_conditions(kind, match[f"{kind}-set"], match.get("match-set-options"))

    def _path_length(self, length: Tree) -> Iterator[Condition]:
        """FRR cannot count a path, but a pattern can ask for at least so many AS numbers."""
        operator, count = length.get("operator"), length.get("value")
        if operator is None or count is None or count > 255:
            self.builder.refuse(self.path, "as-path-length needs an operator, and a value of 255 at most")
            return
        if operator != "ATTRIBUTE_LE" and count:
            yield Condition("as-path", (_at_least(count),))
        if operator != "ATTRIBUTE_GE":
            yield Condition("as-path", (_at_least(count + 1),), invert=True)

    def _community_count(self, settings: Tree) -> Iterator[Condition]:
        operator, count = settings.get("operator"), settings.get("value")
        if operator is None or count is None or count > 65535:
            self.builder.refuse(self.path, "community-count needs an operator, and a value of 65535 at most")
            return
        if operator != "ATTRIBUTE_LE" and count:
            yield Condition("community-limit", (count - 1,), invert=True)
        if operator != "ATTRIBUTE_GE":
            yield Condition("community-limit", (count,))

    def _set_conditions(self, kind: str, name: str, option: str | None) -> Iterator[Condition]:
        members = self._members(kind, name)
        option = option or tree.get(self._set(kind, name)[0], "config/match-set-options")
        word: Any = "extended-community" if kind == "ext-community" else kind
        if option == "ALL":
            yield from (Condition(word, (member,)) for member in members)
        else:
            yield Condition(word, members, option == "INVERT")

    def _members(self, kind: str, name: str) -> tuple[str, ...]:
        leaf = "as-path-set-member" if kind == "as-path" else f"{kind}-member"
        return tuple(_spelt(kind, one) for one in tree.get(self._set(kind, name)[0], f"config/{leaf}", ()))

    def _changes(self) -> Changes:
        actions = tree.get(self.entry, "actions/bgp-actions", {})
        plain, prepend = actions.get("config", {}), tree.get(actions, "set-as-path-prepend/config", {})
        metric, next_hop = plain.get("set-med"), plain.get("set-next-hop")
        if next_hop == "SELF":
            self.builder.unsupported(self.path, "FRR cannot set itself as next hop in a policy; use next-hop-self")
        communities, action = self._communities(actions, "community")
        changes = Changes(
            tag=self._new_tag(),
            metric=None if metric is None else str(metric).lower(),
            local_preference=plain.get("set-local-pref"),
            origin=plain.get("set-route-origin", "").lower() or None,
            next_hop="peer-address" if next_hop == "PEER_ADDRESS" else next_hop,
            prepend=(prepend.get("asn", 0),) * prepend.get("repeat-n", 1) if prepend else (),
            communities=communities,
            community_action=action,
            bandwidth=_DERIVED_BANDWIDTHS.get(plain.get("set-link-bandwidth")),
        )
        return self._with_extended(changes, *self._communities(actions, "ext-community"))

    def _with_extended(self, changes: Changes, members: tuple[str, ...], action: str) -> Changes:
        if action == "remove":
            return replace(changes, removed_extended=members)
        rates = [found for one in members if (found := _BANDWIDTH.fullmatch(one))]
        if len(rates) + sum(one.startswith(("rt ", "soo ")) for one in members) < len(members):
            self.builder.unsupported(self.path, "FRR can add route targets, route origins and a link bandwidth only")
        if len(rates) + bool(changes.bandwidth) > 1:
            self.builder.refuse(self.path, "a route has one link bandwidth")
        return replace(
            changes,
            route_targets=tuple(one[3:] for one in members if one.startswith("rt ")),
            sites_of_origin=tuple(one[4:] for one in members if one.startswith("soo ")),
            bandwidth=int(rates[0][1]) * _BITS[rates[0][2].upper()] // 10**6 if rates else changes.bandwidth,
            without=("extended",) if action == "replace" else (),
        )

    def _new_tag(self) -> int | None:
        action = tree.get(self.entry, "actions/set-tag", {})
        values = tree.get(action, "inline/config/tag", ())
        if name := tree.get(action, "reference/config/tag-set"):
            values += tree.get(self._set("tag", name)[0], "config/tag-value", ())
        if len(values) > 1:
            self.builder.unsupported(self.path, "a route has one tag in FRR")
        return self._tags(values)[0] if values else None

    def _communities(self, actions: Tree, kind: str) -> tuple[tuple[str, ...], Any]:
        action = actions.get(f"set-{kind}", {})
        reference = tree.get(action, "reference/config", {})
        members = [_spelt(kind, one) for one in tree.get(action, "inline/config/communities", ())]
        for name in (*reference.get(f"{kind}-set-refs", ()), reference.get(f"{kind}-set-ref")):
            members += self._members(kind, name) if name else ()
        return tuple(dict.fromkeys(members)), tree.get(action, "config/options", "ADD").lower()


def _at_least(count: int) -> str:
    return f"[0-9]([^0-9]+[0-9]+){{{count - 1}}}" if count > 1 else "[0-9]"


def _spelt(kind: str, member: int | str) -> str:
    """A member of a set in the plan's spelling."""
    if isinstance(member, int):
        return f"{member >> 16}:{member & 0xFFFF}"
    if kind == "community":
        return _COMMUNITIES.get(member.rpartition(":")[2], member)
    if kind == "as-path":
        return member
    if found := _EXTENDED.fullmatch(member):
        return f"{'soo' if found[1] == 'route-origin:' else 'rt'} {found[2]}"
    return member.replace("route-target:", "RT:").replace("route-origin:", "SoO:")
