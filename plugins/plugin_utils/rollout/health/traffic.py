"""The verdict of a fabric's probes, as checks.

A probe that passes is one check. Only what fails gets a check for each VNI, which stands `within` the probe's own.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

from ...fabric.intent import Fabric, Network, Tenant
from .. import wording
from ..job import UNDERLAY, Check, Sessions, Subject
from . import probe_plan
from .change_scope import MTU, NVE
from .diagnosis import Diagnosis
from .prober import Caution, Failure, Probe, Prober, shortfall

Basis = tuple[tuple[str, Subject], ...]


class Traffic:
    """A Watch."""

    def __init__(self, fabric: Fabric, sessions: Sessions, nodes: Collection[str], patience: float = 2) -> None:
        self._fabric = fabric
        self._prober = Prober(sessions, [node for node in nodes if fabric.nodes[node].platform == "linux"], patience)
        self._probes = probe_plan.plan(fabric, self._prober.able)
        self._services: dict[int | None, Network | Tenant] = {one.vni: one for one in fabric.tenants.values()}
        self._services |= {one.vni: one for one in fabric.networks}
        self._far_ends = {(link.a.node, link.a.name): link.b for links in fabric.cables.values() for link in links}
        self._unused_before: set[tuple[str, str]] = set()
        self.cautions = self._prober.cautions()
        if switches := [node for node in nodes if fabric.nodes[node].platform != "linux" and fabric.nodes[node].vtep]:
            self.cautions.append(
                Caution(tuple(switches), "{} has no agent to probe its VNIs, so only its state is judged")
            )
        if alone := probe_plan.without_partner(fabric, self._prober.able):
            text = "a network of {} is not probed, as none of its other nodes in this run can answer"
            self.cautions.append(Caution(tuple(alone), text))

    def before(self) -> dict[str, list[Check]]:
        """Here a probe's own check stands for all of it that did not fail, so it passes unless nothing was sent."""
        found, faults = self._prober.send(self._probes)
        checks: dict[str, list[Check]] = {}
        for node, failures in found.items():
            unused = {self._title(one.probe, one.port) for one in failures if one.outcome == "unused"}
            self._unused_before |= {(node, title) for title in unused}
            checks[node] = [Check("probe", title, title not in unused) for title in self._titles(node)]
            for one in failures:
                if one.outcome != "unused":
                    checks[node] += self._failed(node, one)
                    checks[node] += self._failed(node, replace(one, outcome="too-large"))
        return {node: [self._prober.readiness(faults.get(node)), *checks.get(node, ())] for node in self._probes}

    def memory(self) -> Any:
        return {"able": sorted(self._prober.able), "unused": sorted(self._unused_before)}

    def resume(self, memory: Any) -> None:
        """The probes must be those of the baseline, even if a node has since stopped listening."""
        self._prober.able = frozenset(memory["able"])
        self._probes = probe_plan.plan(self._fabric, self._prober.able)
        self._unused_before = {(node, title) for node, title in memory["unused"]}

    def after(self, unchanged: Collection[str] = ()) -> dict[str, list[Check]]:
        found, faults = self._prober.send(self._probes)
        told = Diagnosis(self._fabric, found)
        checks = {node: [self._prober.readiness(reason)] for node, reason in faults.items()}
        for node, failures in found.items():
            failed = {
                check.name: replace(check, culprit=told.culprit(node, one))
                for one in told.news[node]
                for check in self._failed(node, one)
            }
            spoken_for = {self._title(one.probe, port) for one in failures for port in _ports(one)}
            passed = [Check("probe", title, True) for title in self._titles(node) if title not in spoken_for]
            checks[node] = [*passed, *failed.values()]
        return checks

    def _titles(self, node: str) -> list[str]:
        return list(dict.fromkeys(self._title(one, port) for one in self._probes[node] for port in one.ports or ("",)))

    def _title(self, probe: Probe, port: str, vni: int = 0) -> str:
        """What is true if the probe passes, or the part of it in one VNI."""
        vnis = _vnis((vni,) if vni else probe.vnis)
        targets = wording.listing(probe.destinations)
        if probe.kind == "link":
            return f"tunnel packets cross the link from {port} to {probe.answerer}"
        if probe.kind == "path":
            return f"packets in {vnis} reach {probe.answerer} by way of {port}"
        if probe.kind in ("bridged", "flooded"):
            return f"{probe.kind} packets in {vnis} reach {probe.answerer}"
        if probe.kind == "routed":
            return f"routed packets in {vnis} reach {targets} on {probe.answerer}"
        if probe.destinations:
            return f"routed packets from {vnis} {'do not reach' if probe.apart else 'reach'} {targets}"
        return f"packets are routed by its gateways in {vnis}"

    def _failed(self, node: str, failure: Failure) -> Iterator[Check]:
        probe = failure.probe
        for port in _ports(failure):
            within = self._title(probe, port)
            name = f"{'full-size' if failure.outcome == 'too-large' else 'all'} {self._title(probe, port, failure.vni)}"
            far = self._far_ends[node, port].node if port else probe.answerer
            basis = self._basis(node, failure, port)
            if failure.outcome == "too-large":
                basis += tuple((end, MTU) for end in (node, probe.answerer or node, far or node))
            if port and (node, within) in self._unused_before:  # as when a drained spine comes back
                basis += ((node, UNDERLAY), (far, UNDERLAY))
            problem = self._problem(node, failure, port)
            own = failure.outcome in ("absent", "leaks")
            yield Check(
                "probe",
                name,
                False,
                problem,
                basis,
                within,
                crosses_fabric=probe.kind != "link" and probe.answerer != node,
                port=port or None,
                problem=problem,
                far=node if own else far,
            )

    def _basis(self, node: str, failure: Failure, port: str) -> Basis:
        probe = failure.probe
        basis: list[tuple[str, Subject]] = []
        if port:
            far = self._far_ends[node, port]
            basis += [(node, ("port", port)), (far.node, ("port", far.name))]
        if probe.kind == "link":
            return tuple(basis)
        ends, subjects = {node, probe.answerer or node}, [NVE, ("vni", failure.vni)]
        if probe.kind in ("gateway", "routed"):
            service = self._services[failure.vni]
            tenant = self._fabric.tenants[service.tenant] if isinstance(service, Network) else service
            sources = (tenant, *(self._fabric.tenants[name] for name in tenant.leak_from))
            targets = [
                one
                for source in sources
                for one in source.networks
                if failure.destination in one.gateways or one is service
            ]
            subjects += [("instance", source.name) for source in sources]
            subjects += [subject for one in targets for subject in (("vni", one.vni), ("port", one.interface))]
            if not (probe.answerer or probe.apart):
                ends.update(*(one.gateway_nodes for one in targets if failure.destination in one.gateways))
        return (*basis, *((end, subject) for end in sorted(ends) for subject in subjects))

    def _problem(self, node: str, failure: Failure, port: str) -> str:
        probe = failure.probe
        if probe.kind == "link":
            overhead = 70 if ":" in probe.peer else 50
            link = f"the link from {node}:{port} to {self._far_ends[node, port]}"
            if failure.largest and probe.size:
                sizes = f"{failure.largest + overhead} bytes ({failure.largest} of a tenant)"
                return f"{link} passes tunnel packets of at most {sizes}, not {probe.size + overhead}"
            return f"{link} drops {'full-size ' * (failure.outcome == 'too-large')}tunnel packets"
        service = self._services[failure.vni]
        vni = f"VNI {failure.vni} ({service.instance if isinstance(service, Network) else service.name})"
        target = failure.destination.partition("/")[0]
        if failure.outcome == "absent":
            return f"{node} lacks {'the gateway of ' * (probe.kind == 'gateway')}{vni}"
        if failure.outcome == "leaks":
            other = self._services[probe.forbidden[0]]
            name = other.instance if isinstance(other, Network) else other.name
            return f"{node} routes packets from {vni} into {name}, whose tenant must be apart from it"
        if probe.kind == "path":
            subject = f"packets in {vni} from {node}:{port} by way of {self._far_ends[node, port]} to {probe.answerer}"
        elif probe.kind in ("bridged", "flooded"):
            family = f" IPv{failure.version}" if failure.version else ""
            subject = f"{probe.kind}{family} packets in {vni} from {node} to {probe.answerer}"
        elif probe.answerer == node:
            subject = f"packets in {vni} to the gateway {target} on {node}"
        else:
            place = f" on {probe.answerer}" if probe.answerer else ""
            subject = f"routed packets in {vni} from {node} to {target}{place}"
        return f"{subject} {shortfall(failure)}"


def _ports(failure: Failure) -> Sequence[str]:
    return (failure.port,) if failure.port else failure.probe.ports or ("",)


def _vnis(vnis: Sequence[int]) -> str:
    return f"VNI{'s' * (len(vnis) > 1)} {wording.listing([str(vni) for vni in vnis], 4)}"
