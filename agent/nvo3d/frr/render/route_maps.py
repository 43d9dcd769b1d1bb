"""Policies as route maps.

A route map is named after its content and never edited. A changed policy is a new map, to which each user switches
with one line, so no route is ever judged by half of a policy.
"""

from __future__ import annotations

import hashlib
import ipaddress
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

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


Label = tuple[int, ...]
"""A place in a map: a term, a step within it, and in a called policy again a term and a step."""


@dataclass
class _Entry:
    action: str
    clauses: list[str] = field(default_factory=list)
    goto: Label | None = None


@dataclass(frozen=True, slots=True)
class _Exits:
    """Where a route goes on once a term has decided. With None, the decision is final."""

    accepted: Label | None = None
    rejected: Label | None = None


def route_map(sheet: Sheet, policy: Policy | None, use: Use) -> str | None:
    """Define the map and the lists that it needs, and return its name."""
    if policy is None:
        return None
    entries: list[tuple[Label, _Entry]] = []
    stage: Policy | None = policy
    first = 0
    while stage:
        end = first + len(stage.terms)
        exits = _Exits(accepted=(end + 1,) if stage.then else None)
        for number, term in enumerate(stage.terms, first):
            entries += _term_entries(sheet, term, (number,), exits, use)
        # A route that runs off the end after a jump would count as permitted.
        entries.append(((end,), _Entry("deny")))
        stage, first = stage.then, end + 1
    blocks = []
    for sequence, (_, entry) in enumerate(entries, 1):
        clauses = entry.clauses
        if entry.goto:
            target = next(index for index, (label, _) in enumerate(entries, 1) if label >= entry.goto)
            clauses = [*clauses, f"on-match goto {target}"]
        blocks.append((f"{entry.action} {sequence}", clauses))
    name = name_of(policy.name, blocks)
    for header, clauses in blocks:
        sheet.write(use.daemon, (), use.origin, f"route-map {name} {header}")
        sheet.write(use.daemon, (f"route-map {name} {header}",), use.origin, *clauses)
    return name


def prefix_list(sheet: Sheet, members: PrefixSet, use: Use) -> str | None:
    """Define the list of one family, if it has members. Numbers follow from the members, so an edit moves no other."""
    name = name_of(members.name, members.name)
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


def ordered_prefix_list(sheet: Sheet, policy: Policy, use: Use) -> str:
    """Define a list that decides as the policy does, for a place where FRR takes no route map."""
    rules: dict[str, str] = {}  # FRR refuses a second entry for one range
    everything = _range(
        PrefixRange("0.0.0.0/0" if use.family == "ipv4" else "::/0", longest=32 if use.family == "ipv4" else 128)
    )
    for term in (*policy.terms, Term("reject")):
        plain = len(term.conditions) < 2 and all(one.kind == "prefix" and not one.invert for one in term.conditions)
        if not plain or term.changes != Changes():
            reason = "FRR filters by a prefix list here, so a statement may only accept or reject one prefix set"
            sheet.unsupported(term.origin or use.origin, reason)
        elif term.result != "next" and everything not in rules:
            sets = [one for condition in term.conditions for one in condition.values if isinstance(one, PrefixSet)]
            ranges = sorted(_range(one) for each in sets for one in each.ranges if family_of(one.prefix) == use.family)
            for rule in ranges if sets else [everything]:
                rules.setdefault(rule, "permit" if term.result == "accept" else "deny")
    name = name_of(policy.name, rules)
    start = f"{ip_word(use.family)} prefix-list {name} seq"
    texts = (f"{start} {number} {action} {rule}" for number, (rule, action) in enumerate(rules.items(), 1))
    sheet.write(use.daemon, (), use.origin, *texts)
    return name


def _range(one: PrefixRange) -> str:
    network = ipaddress.ip_network(one.prefix, strict=False)
    shortest = max(one.shortest or 0, network.prefixlen)
    longest = one.longest if one.longest is not None else network.max_prefixlen if one.shortest else shortest
    return words(str(network), valued("ge", shortest, network.prefixlen), valued("le", longest, network.prefixlen))


def _term_entries(sheet: Sheet, term: Term, label: Label, exits: _Exits, use: Use) -> Iterator[tuple[Label, _Entry]]:
    """FRR has "and" within an entry and nothing else, so "or", "not" and a call become jumps."""
    origin, next_term = term.origin or use.origin, (*label[:-1], label[-1] + 1)
    known = [_known(condition, use) for condition in term.conditions]
    if False in known:
        return
    open_conditions = [one for one, verdict in zip(term.conditions, known, strict=True) if verdict is None]
    called = [one for condition in open_conditions for one in condition.values if isinstance(one, Policy)]
    tests = [(one, _clauses(sheet, one, use, origin)) for one in open_conditions if one.kind != "policy"]
    if any(not clauses and not one.invert for one, clauses in tests):
        return
    changes = term.changes
    replaces = "extended" in changes.without and bool(
        changes.route_targets or changes.sites_of_origin or changes.bandwidth
    )
    together: dict[str, str] = {}  # tested in the last entry, unless something changes the route before that
    for step, (condition, clauses) in enumerate(tests):
        if condition.invert:
            yield from (((*label, step), _Entry("permit", [clause], next_term)) for clause in clauses)
        elif len(clauses) == 1 and condition.kind not in together and not called and not replaces:
            together[condition.kind] = clauses[0]
        else:
            yield from (((*label, step), _Entry("permit", [clause], (*label, step + 1))) for clause in clauses)
            yield (*label, step), _Entry("permit", goto=next_term)
    for step, policy in enumerate(called, len(tests)):
        for number, inner in enumerate(policy.terms):
            yield from _term_entries(sheet, inner, (*label, step, number), _Exits((*label, step + 1), next_term), use)
        yield (*label, step, len(policy.terms)), _Entry("permit", goto=next_term)
    last = len(tests) + len(called)
    if term.result == "reject":
        yield (*label, last), _Entry("permit" if exits.rejected else "deny", list(together.values()), exits.rejected)
        return
    if replaces:  # FRR makes the changes of one entry in no fixed order
        yield (*label, last), _Entry("permit", ["set extcommunity none"], (*label, last + 1))
        changes = replace(changes, without=tuple(kind for kind in changes.without if kind != "extended"))
    clauses = [*together.values(), *_changes(sheet, changes, use, origin)]
    yield (*label, last + 1), _Entry("permit", clauses, next_term if term.result == "next" else exits.accepted)


def _known(condition: Condition, use: Use) -> bool | None:
    fact = {"family": use.family, "source": use.source, "neighbour": use.peer}.get(condition.kind)
    return None if fact is None else (fact in condition.values) != condition.invert


def _clauses(sheet: Sheet, condition: Condition, use: Use, origin: Path | None) -> list[str]:
    """Match clauses of which any one will do."""
    kind, values = condition.kind, condition.values
    if kind not in _MATCHES.get(use.daemon, (kind,)):
        sheet.unsupported(origin, f"FRR's {use.daemon} cannot match a route by its {kind}")
    elif kind == "prefix" and use.family == "evpn":
        reason = "the agent does not match EVPN routes by prefix, which FRR 8.4 cannot; put the policy on the VRF"
        sheet.unsupported(origin, reason)
    elif kind == "source" and (not sheet.dialect.matches_source_protocol or "aggregate" in values):
        sheet.unsupported(origin, "FRR's BGP does not know here where a route came from; use a table connection")
    elif kind == "prefix":
        names = [prefix_list(sheet, one, use) for one in values if isinstance(one, PrefixSet)]
        return [f"match {ip_word(use.family)} address prefix-list {name}" for name in names if name]
    elif kind == "next-hop":
        return [f"match {ip_word(family_of(str(one)))} next-hop address {one}" for one in values]
    elif kind == "source":
        return [f"match source-protocol {protocol_word(str(one), use.family)}" for one in values]
    elif kind == "community-limit" and not sheet.dialect.counts_communities:
        sheet.unsupported(origin, "counting a route's communities needs FRR 10.3 or later")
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
    name = name_of("list", (kind, rules))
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
    if changes.metric == "igp" and (use.daemon != "bgpd" or not sheet.dialect.sets_metric_from_igp):
        sheet.unsupported(origin, "a MED from the IGP's cost needs BGP, and FRR 10.3 or later")
    if isinstance(changes.bandwidth, int):
        most = 2**32 - 1 if sheet.dialect.has_wide_link_bandwidth else 25600
        sheet.within(origin, "a link bandwidth in Mbit/s", changes.bandwidth, 1, most)
    clauses += [
        valued("set local-preference", changes.local_preference),
        valued("set weight", changes.weight),
        valued("set origin", changes.origin),
        valued("set as-path prepend", " ".join(str(asn or use.asn) for asn in changes.prepend), ""),
        valued("set extcommunity rt", " ".join(changes.route_targets), ""),
        valued("set extcommunity soo", " ".join(changes.sites_of_origin), ""),
        _set_communities(sheet, changes, origin),
        _remove_extended(sheet, changes.removed_extended, origin),
        valued("set extcommunity bandwidth", changes.bandwidth),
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
        return f"set comm-list {_one_list(sheet, 'community', changes.communities, origin)} delete"
    if not all(_PLAIN_COMMUNITY.fullmatch(one) for one in changes.communities):
        sheet.refuse(origin, "a pattern cannot be set as a community")
        return ""
    texts = [text for _, text in sorted(set(map(_community, changes.communities)))]
    return words("set community", *texts, changes.community_action == "add" and "additive")


def _remove_extended(sheet: Sheet, members: tuple[str, ...], origin: Path | None) -> str:
    if members and not sheet.dialect.removes_extended_communities:
        sheet.unsupported(origin, "removing some extended communities needs FRR 9.1 or later")
    return f"set extended-comm-list {_one_list(sheet, 'extcommunity', members, origin)} delete" if members else ""


def _one_list(sheet: Sheet, word: str, members: tuple[str, ...], origin: Path | None) -> str:
    first, *others = _community_lists(sheet, word, members, origin)
    if others:
        sheet.unsupported(origin, "FRR cannot remove communities both by value and by pattern in one statement")
    return first


def name_of(hint: str, content: object) -> str:
    return f"nvo3-{re.sub(r'[^A-Za-z0-9_-]', '_', hint)[:24]}-{_digest(content)}"


def _digest(content: object) -> str:
    return hashlib.sha256(ascii(content).encode()).hexdigest()[:10]
