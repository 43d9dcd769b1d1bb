"""From many failed checks to the few nodes that cause them. One dead leaf fails checks on every other node."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass

from . import wording
from .job import Check

# What lies deepest comes first: a dead daemon explains a session, and a session explains a route.
_DEPTH = ("management", "agent", "daemon", "drift", "configuration", "port", "cabling", "bgp", "ospf", "isis", "pim")


@dataclass(frozen=True)
class Cause:
    text: str  # what is wrong on the node itself, the deepest fault first
    effects: tuple[str, ...] = ()  # what other nodes see of it: "spine1: the BGP session with leaf2 is idle"


@dataclass(frozen=True)
class _Failure:
    node: str
    check: Check
    others: frozenset[str]  # the nodes at the far end

    @property
    def ends(self) -> frozenset[str]:
        return self.others | {self.node}


def sentence(check: Check) -> str:
    return check.problem or f"not true: {check}"


def explain(failed: Mapping[str, Iterable[Check]]) -> dict[str, Cause]:
    """The nodes to blame, the likeliest first. Every failed check is in the text or the effects of one of them."""
    failures = [
        _Failure(check.culprit, check, frozenset()) if check.culprit else _Failure(node, check, _far_ends(node, check))
        for node, checks in failed.items()
        for check in checks
    ]
    blamed: dict[str, list[_Failure]] = {}
    cut_off: dict[str, str] = {}  # nodes that have lost a link to a culprit

    def blame(nodes: Iterable[str]) -> None:
        nonlocal failures
        for node in nodes:
            blamed.setdefault(node, [])
        left = []
        for one in sorted(failures, key=lambda one: one.check.crosses_fabric):
            if (culprit := _culprit(one, blamed, cut_off)) is None:
                left.append(one)
                continue
            blamed[culprit].append(one)
            if one.others and not one.check.crosses_fabric:
                cut_off.update(dict.fromkeys(one.ends - {culprit}, culprit))
        failures = left

    own = sorted((one for one in failures if not one.others), key=lambda one: _depth(one.check))
    blame(one.node for one in own)
    while failures:
        blame(_most_involved(failures, blamed))
    return {node: _cause(node, found) for node, found in blamed.items()}


def _far_ends(node: str, check: Check) -> frozenset[str]:
    return frozenset([check.far] if check.far else (other for other, _subject in check.rests_on)) - {node}


def _culprit(failure: _Failure, blamed: Mapping[str, object], cut_off: Mapping[str, str]) -> str | None:
    if failure.node in blamed:
        return failure.node
    if failure.others and all(other in blamed for other in failure.others):
        return min(failure.others)
    if failure.check.crosses_fabric:
        return next((cut_off[end] for end in sorted(failure.ends) if end in cut_off), None)
    return None


def _most_involved(failures: list[_Failure], blamed: Container[str]) -> list[str]:
    """The node that is at odds with the most others. Both ends of one bad cable tie, and are both named."""
    near = _opponents(one for one in failures if not one.check.crosses_fabric)
    every = _opponents(failures)
    suspects = sorted(node for node in near or every if node not in blamed)
    best = max(suspects, key=lambda node: (len(near.get(node, ())), len(every[node])))
    if len(every[best]) > 1:
        return [best]
    return sorted({one.node for one in failures} & {best, *every[best]})


def _opponents(failures: Iterable[_Failure]) -> dict[str, set[str]]:
    found: dict[str, set[str]] = defaultdict(set)
    for one in failures:
        for other in one.others:
            found[one.node].add(other)
            found[other].add(one.node)
    return found


def _depth(check: Check) -> int:
    return _DEPTH.index(check.kind) if check.kind in _DEPTH else len(_DEPTH) + check.crosses_fabric


def _cause(node: str, failures: list[_Failure]) -> Cause:
    seen: dict[str, list[str]] = defaultdict(list)
    for one in sorted(failures, key=lambda one: _depth(one.check)):
        seen[one.node].append(sentence(one.check))
    own = seen.pop(node, None)
    text = wording.listing(own, 5, "; ") if own else f"{wording.listing(sorted(seen))} cannot reach it"
    return Cause(text, tuple(f"{other}: {wording.listing(texts, 2, '; ')}" for other, texts in sorted(seen.items())))
