"""Policies as route maps.

A route map is named after its content and never edited. A changed policy is a new map, to which each user switches
with one line, so no route is ever judged by half of a policy.
"""

from __future__ import annotations

import hashlib
import ipaddress
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import family_of
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.frr.render.frr_config import Sheet, ip_word, valued, words
from nvo3d.plan.policy import Changes, Condition, Policy, PrefixRange, PrefixSet, Term

# The other daemons accept more than this, and then treat the clause as always true.
_MATCHES = {
    "zebra": ("prefix", "interface", "tag"),
    "ospfd": ("prefix", "interface", "tag"),
    "ospf6d": ("prefix", "interface", "tag"),
    "ripd": ("prefix", "interface", "tag"),
    "ripngd": ("prefix", "interface", "tag"),
    "isisd": ("prefix",),
}
_WELL_KNOWN = {
    "graceful-shutdown": 0,
    "accept-own": 1,
    "llgr-stale": 6,
    "no-llgr": 7,
    "blackhole": 666,
    "no-export": 65281,
    "no-advertise": 65282,
    "local-AS": 65283,
    "no-peer": 65284,
}
_PLAIN_COMMUNITY = re.compile(r"\d+:\d+|(?:rt|soo) [\d.]+:\d+|" + "|".join(_WELL_KNOWN))


@dataclass(frozen=True, slots=True)
class Use:
    """Where a policy is applied. What is known of every route there is decided here, not by FRR."""

    daemon: str
    family: str
    origin: Path | None
    source: str | None = None
    peer: str | None = None
    asn: int = 0


@dataclass
class _Entry:
    action: str
    clauses: list[str] = field(default_factory=list)
    goto: tuple[int, int] | None = None  # a term, and a step within it


def route_map(sheet: Sheet, policy: Policy | None, use: Use) -> str | None:
    """Define the map and the lists that it needs, and return its name."""
    if policy is None:
        return None
    entries: list[tuple[tuple[int, int], _Entry]] = []
    stage: Policy | None = policy
    first = 0
    while stage:
        end = first + len(stage.terms)
        accepted = (end + 1, 0) if stage.then else None
        for number, term in enumerate(stage.terms, first):
            entries += [((number, step), entry) for step, entry in _term_entries(sheet, term, number, accepted, use)]
        # A route that runs off the end after a jump would count as permitted.
        entries.append(((end, 0), _Entry("deny")))
        stage, first = stage.then, end + 1
    blocks = []
    for sequence, (_, entry) in enumerate(entries, 1):
        clauses = entry.clauses
        if entry.goto:
            target = next(index for index, (label, _) in enumerate(entries, 1) if label >= entry.goto)
            clauses = [*clauses, f"on-match goto {target}"]
        blocks.append((f"{entry.action} {sequence}", clauses))
    name = _name(policy.name, blocks)
    for header, clauses in blocks:
        sheet.write(use.daemon, (), use.origin, f"route-map {name} {header}")
        sheet.write(use.daemon, (f"route-map {name} {header}",), use.origin, *clauses)
    return name


def prefix_list(sheet: Sheet, members: PrefixSet, use: Use) -> str | None:
    """Define the list of one family, if it has members. Numbers follow from the members, so an edit moves no other."""
    name = _name(members.name, members.name)
    rules = sorted({_range(one) for one in members.ranges if family_of(one.prefix) == use.family})
    taken: set[int] = set()
    for rule in rules:
        sequence = int(_digest(rule), 16) >> 9 or 1
        while sequence in taken:
            sequence += 1
        taken.add(sequence)
        sheet.write(
            use.daemon, (), use.origin, f"{ip_word(use.family)} prefix-list {name} seq {sequence} permit {rule}"
        )
    return name if rules else None


def _range(one: PrefixRange) -> str:
    network = ipaddress.ip_network(one.prefix, strict=False)
    shortest = max(one.shortest or 0, network.prefixlen)
    longest = one.longest if one.longest is not None else network.max_prefixlen if one.shortest else shortest
    return words(str(network), valued("ge", shortest, network.prefixlen), valued("le", longest, network.prefixlen))


def _term_entries(
    sheet: Sheet, term: Term, number: int, accepted: tuple[int, int] | None, use: Use
) -> Iterator[tuple[int, _Entry]]:
    """FRR has "and" within an entry and nothing else, so "or" and "not" become jumps."""
    origin, next_term = term.origin or use.origin, (number + 1, 0)
    known = [_known(condition, use) for condition in term.conditions]
    if False in known:
        return
    open_conditions = [one for one, verdict in zip(term.conditions, known, strict=True) if verdict is None]
    tests = [(one, _clauses(sheet, one, use, origin)) for one in open_conditions]
    if any(not clauses and not one.invert for one, clauses in tests):
        return
    together: dict[str, str] = {}
    for step, (condition, clauses) in enumerate(tests):
        if condition.invert:
            yield from ((step, _Entry("permit", [clause], next_term)) for clause in clauses)
        elif len(clauses) == 1 and condition.kind not in together:
            together[condition.kind] = clauses[0]
        else:
            yield from ((step, _Entry("permit", [clause], (number, step + 1))) for clause in clauses)
            yield step, _Entry("permit", goto=next_term)
    if term.result == "reject":
        yield len(tests), _Entry("deny", list(together.values()))
    else:
        clauses = [*together.values(), *_changes(sheet, term.changes, use, origin)]
        yield len(tests), _Entry("permit", clauses, next_term if term.result == "next" else accepted)


def _known(condition: Condition, use: Use) -> bool | None:
    fact = {"family": use.family, "source": use.source, "neighbour": use.peer}.get(condition.kind)
    return None if fact is None else (fact in condition.values) != condition.invert


def _clauses(sheet: Sheet, condition: Condition, use: Use, origin: Path | None) -> list[str]:
    """Match clauses of which any one will do."""
    kind, values = condition.kind, condition.values
    if kind not in _MATCHES.get(use.daemon, (kind,)):
        sheet.unsupported(origin, f"FRR's {use.daemon} cannot match a route by its {kind}")
    elif kind == "prefix" and use.family == "evpn":
        sheet.unsupported(origin, "FRR cannot match EVPN routes by prefix; put the policy on the VRF instead")
    elif kind == "source" and (not sheet.dialect.matches_source_protocol or "aggregate" in values):
        sheet.unsupported(origin, "FRR's BGP does not know here where a route came from; use a table connection")
    elif kind == "prefix":
        names = [prefix_list(sheet, one, use) for one in values if isinstance(one, PrefixSet)]
        return [f"match {ip_word(use.family)} address prefix-list {name}" for name in names if name]
    elif kind == "next-hop":
        return [f"match {ip_word(family_of(str(one)))} next-hop address {one}" for one in values]
    elif kind == "source":
        return [f"match source-protocol {protocol_word(str(one), use.family)}" for one in values]
    elif kind == "as-path":
        patterns = [str(one).replace(" ", "_") for one in values]
        return [f"match as-path {_list(sheet, 'as-path access-list', patterns, origin)}"] if patterns else []
    elif kind in ("community", "extended-community"):
        word = "community" if kind == "community" else "extcommunity"
        return [f"match {word} {name}" for name in _community_lists(sheet, word, map(str, values), origin)]
    else:
        return [f"match {'peer' if kind == 'neighbour' else kind} {one}" for one in values]
    return []


def protocol_word(source: str, family: str) -> str:
    """FRR's name for a source of routes."""
    if family == "ipv6" and source in ("ospf", "rip"):
        return "ospf6" if source == "ospf" else "ripng"
    return source


def _community_lists(sheet: Sheet, word: str, members: Iterable[str], origin: Path | None) -> list[str]:
    plain, patterns = [], []
    for member in members:
        if _PLAIN_COMMUNITY.fullmatch(member):
            plain.append(_community(member)[1] if word == "community" else member)
        else:
            # FRR matches all of a route's communities as one text, in which `_` is the edge of each.
            patterns.append(re.sub(r"(?<![\[\\])\^|(?<!\\)\$| ", "_", member))
    kinds = (("standard", plain), ("expanded", patterns))
    return [_list(sheet, f"{word}-list {kind}", rules, origin) for kind, rules in kinds if rules]


def _list(sheet: Sheet, kind: str, rules: list[str], origin: Path | None) -> str:
    rules = sorted(set(rules))
    name = _name("list", (kind, rules))
    sheet.write("bgpd", (), origin, *(f"bgp {kind} {name} seq {n} permit {rule}" for n, rule in enumerate(rules, 1)))
    return name


def _community(text: str) -> tuple[tuple[int, int], str]:
    """The number by which FRR sorts a community, and the text by which it shows it."""
    if text in _WELL_KNOWN:
        return (65535, _WELL_KNOWN[text]), text
    high, low = map(int, text.split(":"))
    names = [name for name, number in _WELL_KNOWN.items() if (high, low) == (65535, number)]
    return (high, low), names[0] if names else f"{high}:{low}"


def _changes(sheet: Sheet, changes: Changes, use: Use, origin: Path | None) -> list[str]:
    clauses = [valued("set tag", changes.tag), valued("set metric", changes.metric)]
    if use.daemon != "bgpd" and changes != Changes(None if use.daemon == "isisd" else changes.tag, changes.metric):
        sheet.unsupported(origin, f"FRR's {use.daemon} cannot make these changes to a route")
        return []
    clauses += [
        valued("set local-preference", changes.local_preference),
        valued("set origin", changes.origin),
        valued("set as-path prepend", " ".join(str(asn or use.asn) for asn in changes.prepend), ""),
        valued("set extcommunity rt", " ".join(changes.route_targets), ""),
        valued("set extcommunity soo", " ".join(changes.sites_of_origin), ""),
        _set_communities(sheet, changes, origin),
        *(f"set {'extcommunity' if kind == 'extended' else 'large-community'} none" for kind in changes.without),
    ]
    if changes.next_hop == "peer-address":
        clauses.append(f"set {'ipv6' if use.family == 'ipv6' else 'ip'} next-hop peer-address")
    elif changes.next_hop:
        clauses.append(f"set {'ipv6 next-hop global' if ':' in changes.next_hop else 'ip next-hop'} {changes.next_hop}")
    return [clause for clause in clauses if clause]


def _set_communities(sheet: Sheet, changes: Changes, origin: Path | None) -> str:
    if not changes.communities:
        return "set community none" if changes.community_action == "replace" else ""
    if changes.community_action == "remove":
        first, *others = _community_lists(sheet, "community", changes.communities, origin)
        if others:
            sheet.unsupported(origin, "FRR cannot remove communities both by value and by pattern in one statement")
        return f"set comm-list {first} delete"
    if not all(_PLAIN_COMMUNITY.fullmatch(one) for one in changes.communities):
        sheet.refuse(origin, "a pattern cannot be set as a community")
        return ""
    texts = [text for _, text in sorted(set(map(_community, changes.communities)))]
    return words("set community", *texts, changes.community_action == "add" and "additive")


def _name(hint: str, content: object) -> str:
    return f"nvo3-{re.sub(r'[^A-Za-z0-9_-]', '_', hint)[:24]}-{_digest(content)}"


def _digest(content: object) -> str:
    return hashlib.sha256(ascii(content).encode()).hexdigest()[:10]
