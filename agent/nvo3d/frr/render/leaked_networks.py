"""Lets the default instance's `network` routes carry traffic when they are leaked.

bgpd points a leaked `network` route at the link of the VRF that it came from. The default instance has no such link, so
the copy has no next hop. A redistributed route has one. So each network is redistributed too, as a second path that
loses to the first in the default instance, where nothing changes, and wins wherever the two are leaked.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from nvo3d.plan.policy import Changes, Condition, Policy, PrefixRange, PrefixSet, Source, Term, in_turn
from nvo3d.plan.routing import BgpTable, Isis, Item, Leak, OspfLink, Redistribution

_SECOND_PATH = Changes(weight=32767)  # bgpd gives its own routes 32768


def with_next_hops(items: Sequence[Item]) -> Sequence[Item]:
    takers = {(one.vrf, one.family) for one in items if isinstance(one, Leak) and None in one.sources}
    if not takers:
        return items
    for table in [one for one in items if isinstance(one, BgpTable) and one.vrf is None and one.networks]:
        if vrfs := {vrf for vrf, family in takers if family == table.family}:
            items = list(_repaired(items, table, vrfs))
    return items


def _repaired(items: Sequence[Item], table: BgpTable, vrfs: set[str | None]) -> Iterator[Item]:
    listed = Condition("prefix", (PrefixSet("leaked networks", tuple(map(PrefixRange, table.networks))),))
    own_path = Condition("source-vrf", ("default",)), listed, Condition("origin", ("igp",))
    demotion = Policy("networks", (Term("next", own_path, Changes(weight=0)), Term("accept")))
    second_path = Term("accept", (listed,), _SECOND_PATH)
    unfed = list(_sources(items, table))
    for item in items:
        if isinstance(item, Leak) and item.vrf in vrfs and item.family == table.family:
            yield replace(item, policy=in_turn(demotion, item.policy))
        elif isinstance(item, Redistribution) and (item.vrf, item.target, item.family) == (None, "bgp", table.family):
            unfed = [source for source in unfed if source != item.source]
            yield replace(item, policy=item.policy and _or_else(item.policy, second_path))
        else:
            yield item
    for source in unfed:
        yield Redistribution(None, source, "bgp", table.family, Policy("networks", (second_path,)), origin=table.origin)


def _sources(items: Sequence[Item], table: BgpTable) -> Iterator[Source]:
    """Whatever can give the default instance the route that a network waits for."""
    yield from ("kernel", "connected", "static")
    if any(isinstance(one, OspfLink) and (one.vrf, one.family) == (None, table.family) for one in items):
        yield "ospf"
    if any(isinstance(one, Isis) and one.vrf is None for one in items):
        yield "isis"


def _or_else(policy: Policy, term: Term) -> Policy:
    """A table connection keeps the routes that it accepts, as it makes them."""
    return Policy(policy.name, (Term("accept", (Condition("policy", (policy,)),)), term))
