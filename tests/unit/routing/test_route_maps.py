"""A route map, run as FRR runs one, decides as its policy does."""

import ipaddress
import random
import re

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.frr.render.core import render
from nvo3d.frr.render.frr_config import Dialect, Sheet
from nvo3d.frr.render.route_maps import Use, route_map
from nvo3d.plan import routing as r
from nvo3d.plan.policy import Changes, Condition, Policy, PrefixRange, PrefixSet, Term

PREFIXES = ("10.0.0.0/8", "10.1.0.0/16", "10.1.1.0/24", "192.0.2.0/24")
SETS = (
    PrefixSet("exact", (PrefixRange("10.1.0.0/16"), PrefixRange("192.0.2.0/24"))),
    PrefixSet("longer", (PrefixRange("10.0.0.0/8", 16, 24),)),
    PrefixSet("within", (PrefixRange("10.1.0.0/16", longest=32),)),
    PrefixSet("other family", (PrefixRange("2001:db8::/32"),)),
)
VALUES = {"prefix": SETS, "tag": (1, 2, 3), "community": ("1:1", "1:2", "1:3"), "family": ("ipv4", "ipv6")}


def covers(prefix, shortest, longest, route):
    outer, inner = ipaddress.ip_network(prefix), ipaddress.ip_network(route)
    shortest = shortest or outer.prefixlen
    return outer.version == 4 and inner.subnet_of(outer) and shortest <= inner.prefixlen <= (longest or shortest)


def holds(condition, route):
    if condition.kind == "prefix":
        found = any(
            covers(x.prefix, x.shortest, x.longest, route["prefix"]) for one in condition.values for x in one.ranges
        )
    else:
        found = any(value in route[condition.kind] for value in condition.values)
    return found != condition.invert


def outcome(policy, route):
    """Whether the route is accepted, and what has become of it. A called policy's changes stay either way."""
    for term in policy.terms:
        passes = all(holds(one, route) for one in term.conditions if one.kind != "policy")
        for call in (one for one in term.conditions if one.kind == "policy"):
            passes, route = outcome(call.values[0], route) if passes else (False, route)
        if passes and term.result == "reject":
            return False, route
        if passes:
            route = route | ({"tag": {term.changes.tag}} if term.changes.tag else {})
            if term.result == "accept":
                return outcome(policy.then, route) if policy.then else (True, route)
    return False, route


def by_policy(policy, route):
    accepted, route = outcome(policy, route)
    return route if accepted else None


def matches(clause, lines, route):
    kind, name = clause.split()[1], clause.split()[-1]
    rules = [line.text.partition(" permit ")[2] for line in lines if f" {name} seq " in line.text]
    if kind == "tag":
        return int(name) in route["tag"]
    if kind == "community":
        return any(rule in route["community"] for rule in rules)
    parts = (re.fullmatch(r"(\S+)(?: ge (\d+))?(?: le (\d+))?", rule).groups() for rule in rules)
    return any(covers(prefix, int(ge or 0), int(le or (32 if ge else 0)), route["prefix"]) for prefix, ge, le in parts)


def by_frr(name, lines, route):
    """A matching `permit` stands unless a later entry overturns it. An entry keeps one clause of each kind."""
    verdict, start = None, 0
    for header in (line.text for line in lines if line.text.startswith(f"route-map {name} ")):
        clauses = {tuple(line.text.split()[:2]): line.text for line in lines if line.context == (header,)}
        tests = [text for (verb, _), text in clauses.items() if verb == "match"]
        if int(header.split()[-1]) < start or not all(matches(test, lines, route) for test in tests):
            continue
        if " deny " in header:
            return None
        if ("set", "tag") in clauses:
            route = route | {"tag": {int(clauses["set", "tag"].split()[-1])}}
        verdict = route
        if ("on-match", "goto") not in clauses:
            break
        start = int(clauses["on-match", "goto"].split()[-1])
        assert start > int(header.split()[-1])
    return verdict


def random_policy(rng, stages, depth=2):
    def condition():
        kind = rng.choice(list(VALUES))
        return Condition(kind, tuple(rng.sample(VALUES[kind], rng.randint(0, 2))), rng.random() < 0.3)

    def term():
        conditions = tuple(condition() for _ in range(rng.randint(0, 3)))
        if depth and rng.random() < 0.1:
            conditions = (Condition("policy", (random_policy(rng, 1, depth - 1),)), *conditions)
        return Term(
            rng.choice(["accept", "accept", "reject", "next"]), conditions, Changes(tag=rng.choice([None, 1, 2]))
        )

    return Policy(
        "p", tuple(term() for _ in range(rng.randint(0, 5))), random_policy(rng, stages - 1) if stages > 1 else None
    )


def test_random_policies_and_their_route_maps_agree_on_every_route():
    rng, outcomes = random.Random(8212), set()
    for _ in range(400):
        policy, sheet = random_policy(rng, rng.randint(1, 2)), Sheet(Dialect())
        name = route_map(sheet, policy, Use("bgpd", "ipv4", None))
        lines = [line for lines in sheet.configuration.values() for line in lines]
        for prefix in PREFIXES:
            communities = set(rng.sample(VALUES["community"], 2))
            route = {"prefix": prefix, "tag": {rng.randint(1, 3)}, "community": communities, "family": {"ipv4"}}
            assert by_frr(name, lines, route) == by_policy(policy, route), policy
            outcomes.add(by_policy(policy, route) is None)
    assert outcomes == {True, False}


def test_a_clause_that_a_daemon_would_take_and_ignore_is_refused():
    policy = Policy("p", (Term("accept", (Condition("tag", (1,)),)),))
    items = r.Isis(None, ("49.0001.0000.0000.0001.00",)), r.Redistribution(None, "bgp", "isis", "ipv4", policy)
    with pytest.raises(YangError, match="isisd cannot match a route by its tag"):
        render(r.Routing(items), Dialect())
