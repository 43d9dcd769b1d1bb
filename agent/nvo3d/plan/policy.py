"""Routing policy: which routes pass, and how they are changed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path

Source = Literal["kernel", "connected", "static", "aggregate", "bgp", "ospf", "isis", "rip"]
"""Where a route came from. In IPv6, `ospf` is OSPFv3 and `rip` is RIPng."""


@dataclass(frozen=True, slots=True)
class PrefixRange:
    """The prefixes inside `prefix` whose length is between the bounds; without bounds, `prefix` alone."""

    prefix: str
    shortest: int | None = None
    longest: int | None = None


@dataclass(frozen=True, slots=True)
class PrefixSet:
    """Prefixes of either family. Sets with different members need different names."""

    name: str
    ranges: tuple[PrefixRange, ...]


@dataclass(frozen=True, slots=True)
class Condition:
    """Holds if the route has any of `values`, or with `invert` none of them.

    | kind | values |
    | prefix | PrefixSet |
    | interface | link names |
    | neighbour, next-hop | addresses |
    | source | `Source` |
    | source-vrf | the VRF links, or `default`, that a leaked route comes from |
    | family | `ipv4`, `ipv6` or `evpn` |
    | tag, metric, local-preference | numbers |
    | origin | `igp`, `egp` or `incomplete` |
    | community | `65000:1`, `no-export`, or a regular expression |
    | extended-community | `rt 65000:1`, `soo 65000:1`, or a regular expression |
    | community-limit | the most communities that the route may have |
    | as-path | regular expressions |
    | evpn route-type | `ead`, `macip`, `multicast`, `es` or `prefix` |
    | policy | one Policy, which must accept the route. Its changes stay, so it is tried last |
    """

    kind: Literal[
        "prefix",
        "interface",
        "neighbour",
        "next-hop",
        "source",
        "source-vrf",
        "family",
        "tag",
        "metric",
        "local-preference",
        "origin",
        "community",
        "extended-community",
        "community-limit",
        "as-path",
        "evpn route-type",
        "policy",
    ]
    values: tuple[PrefixSet | Policy | str | int, ...]
    invert: bool = False


@dataclass(frozen=True, slots=True)
class Changes:
    """What a term does to a route."""

    tag: int | None = None
    metric: str | None = None  # "10", "+10", "-10" or "igp"
    local_preference: int | None = None
    origin: Literal["igp", "egp", "incomplete"] | None = None
    next_hop: str | None = None  # an address, or "peer-address"
    prepend: tuple[int, ...] = ()  # 0 stands for the AS of the BGP instance
    communities: tuple[str, ...] = ()
    community_action: Literal["add", "remove", "replace"] = "add"
    route_targets: tuple[str, ...] = ()  # added
    sites_of_origin: tuple[str, ...] = ()  # added
    without: tuple[Literal["extended", "large"], ...] = ()  # all communities of these kinds are removed
    removed_extended: tuple[str, ...] = ()  # as the values of a Condition
    bandwidth: int | Literal["num-multipaths", "cumulative"] | None = None  # the link bandwidth, in Mbit/s
    weight: int | None = None  # FRR's own, which counts before any attribute and is never sent


@dataclass(frozen=True, slots=True)
class Term:
    """If all conditions hold: apply the changes, then accept, reject or go on to the next term."""

    result: Literal["accept", "reject", "next"]
    conditions: tuple[Condition, ...] = ()
    changes: Changes = Changes()
    origin: Path | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Policy:
    """Terms in order; a route that none accepts is rejected. A chain of policies is their terms joined."""

    name: str  # only a hint for whoever reads FRR's configuration
    terms: tuple[Term, ...] = ()
    then: Policy | None = None  # an accepted route must pass this one too

    def every_term(self) -> Iterator[Term]:
        """Its own terms, those of the policies that they call, and those of `then`."""
        for term in self.terms:
            yield term
            for called in (one for each in term.conditions for one in each.values if isinstance(one, Policy)):
                yield from called.every_term()
        yield from self.then.every_term() if self.then else ()


def in_turn(first: Policy | None, second: Policy | None) -> Policy | None:
    """A route must pass one and then the other. None lets every route pass."""
    return replace(first, then=in_turn(first.then, second)) if first and second else first or second


def of_source(source: Source, terms: Iterable[Term]) -> Iterator[Term]:
    """The terms as they are for routes that are known to come from `source`."""
    for term in terms:
        if all((source in one.values) != one.invert for one in term.conditions if one.kind == "source"):
            conditions = (_called_for(source, one) for one in term.conditions if one.kind != "source")
            yield replace(term, conditions=tuple(conditions))


def _called_for(source: Source, condition: Condition) -> Condition:
    if condition.kind != "policy" or not isinstance(called := condition.values[0], Policy):
        return condition
    return replace(condition, values=(replace(called, terms=tuple(of_source(source, called.terms))),))
