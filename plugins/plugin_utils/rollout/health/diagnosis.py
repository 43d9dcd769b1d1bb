"""Which failed probes are news, and whose fault they are. One fault fails many probes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ...fabric.intent import Fabric
from .prober import Failure

_ON_THE_WAY = ("lost", "too-large")


class Diagnosis:
    def __init__(self, fabric: Fabric, found: Mapping[str, Sequence[Failure]]) -> None:
        self._fabric = fabric
        self._bad_links = [
            (node, one)
            for node, failures in found.items()
            for one in failures
            if one.probe.kind == "link" and one.outcome != "unused"
        ]
        everything = [one for failures in found.values() for one in failures]
        self._names_a_router = any(one.outcome == "not-forwarded" and one.probe.answerer for one in everything)
        self.news = {node: list(self._news(node, failures)) for node, failures in found.items()}
        self._suspects = {
            (node, one): suspect for node, failures in found.items() for one, suspect in self._paths(node, failures)
        }
        suspects = set(self._suspects.values())
        self._only_suspect = suspects.pop() if len(suspects) == 1 and not self._bad_links else ""

    def culprit(self, node: str, failure: Failure) -> str:
        """The node at fault, where the probes can tell."""
        if failure.outcome == "not-forwarded":
            return failure.probe.answerer
        if failure.probe.kind == "path":
            return self._suspects.get((node, failure), "")
        crosses = failure.outcome in _ON_THE_WAY and failure.probe.answerer != node
        return self._only_suspect if crosses else ""

    def _news(self, node: str, failures: Sequence[Failure]) -> Iterator[Failure]:
        """Paths come first, as they say the most. A frame that fails alike in both families is told once."""
        families = Counter(replace(one, version=0) for one in failures)
        for one in sorted(failures, key=lambda one: one.probe.kind != "path"):
            if one.outcome == "unused" or self._is_an_effect(node, one):
                continue
            if one.probe.kind not in ("bridged", "flooded") or not one.version:
                yield one
            elif families[both := replace(one, version=0)] > 1:
                yield from [both] * (one.version == 4)
            elif not self._bad_links:  # else its flows only happened to take the bad link
                yield one

    def _is_an_effect(self, node: str, failure: Failure) -> bool:
        """A probe that any of several nodes may answer names no place, so it counts only where no other does."""
        if failure.probe.kind == "path":
            return self._crosses_bad_link(node, failure)
        if failure.probe.answerer:
            return False
        if failure.outcome == "not-forwarded":
            return self._names_a_router
        return failure.outcome in _ON_THE_WAY and bool(self._bad_links)

    def _paths(self, node: str, failures: Sequence[Failure]) -> Iterator[tuple[Failure, str]]:
        """A VNI that fails by some uplinks points to the next node, and by all of several to the far VTEP."""
        lost = [one for one in self.news[node] if one.probe.kind == "path" and one.outcome in _ON_THE_WAY]
        unused = Counter(one.probe for one in failures if one.outcome == "unused")
        failing = Counter((one.probe, one.vni) for one in failures if one.port)
        for one in lost:
            if (used := len(one.probe.ports) - unused[one.probe]) > 1:
                yield one, self._next_node(node, one) if failing[one.probe, one.vni] < used else one.probe.answerer

    def _next_node(self, node: str, failure: Failure) -> str:
        return next(link.b.node for link in self._fabric.cables[node] if link.a.name == failure.port)

    def _crosses_bad_link(self, node: str, path: Failure) -> bool:
        if not (path.port and self._bad_links):
            return False
        next_node, answerer = self._next_node(node, path), path.probe.answerer
        is_near = answerer == next_node or any(link.b.node == answerer for link in self._fabric.cables[next_node])
        for sender, link in self._bad_links:
            if is_near:
                is_beyond = (sender, link.probe.answerer) == (next_node, answerer)
            else:
                is_beyond = link.probe.answerer == answerer or not self._fabric.nodes[sender].vtep
            if (is_beyond or (sender, link.port) == (node, path.port)) and link.outcome in ("lost", path.outcome):
                return True
        return False
