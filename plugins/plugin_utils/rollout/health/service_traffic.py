"""Probes between the nodes of L3VPN services: packets where the topology joins them, and silence where it does not."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass

from ....module_utils.l3nm.health import surely_heard
from ....module_utils.l3nm.service import Instance, Service
from ..job import Check, Scene, Subject
from .prober import Failure, Probe, Prober, shortfall

_FAMILIES = ("ipv4", "ipv6")


@dataclass(frozen=True)
class Leg:
    service: Service
    sender: Instance
    receiver: Instance
    probe: Probe


def legs(service: Service, able: Collection[str]) -> Iterator[Leg]:
    """Each node sends to the next that it hears, and hears from one that hears it; and tries one that it must not."""
    enabled = [one for one in service.instances if one.enabled]
    # Of a node's VRFs, only one that exchanges routes with other nodes has the VNI.
    members = [one for one in enabled if one.host in able and any(_exchange(one, other) for other in enabled)]
    for family in _FAMILIES:
        pairs: dict[tuple[int, int], Probe] = {}
        for at in range(len(members)):
            following = [(at + step) % len(members) for step in range(1, len(members))]
            for candidates, make in (
                ([(at, other) for other in following], _joined),
                ([(other, at) for other in reversed(following)], _joined),
                ([(at, other) for other in following], _apart),
            ):
                made = ((pair, make(service, members[pair[0]], members[pair[1]], family)) for pair in candidates)
                pairs.update(next(([(pair, probe)] for pair, probe in made if probe), []))
        for (sender, receiver), probe in pairs.items():
            yield Leg(service, members[sender], members[receiver], probe)


def _exchange(one: Instance, other: Instance) -> bool:
    return one.host != other.host and any(one.hears(other, name) or other.hears(one, name) for name in _FAMILIES)


def _joined(service: Service, sender: Instance, receiver: Instance, family: str) -> Probe | None:
    heard = (access for access in receiver.accesses if surely_heard(sender, receiver, access, family))
    if sender.host == receiver.host or (access := next(heard, None)) is None:
        return None
    return Probe("routed", receiver.host, (service.vni,), destinations=(str(access.addresses[family]),))


def _apart(service: Service, sender: Instance, receiver: Instance, family: str) -> Probe | None:
    if sender.host == receiver.host or any(sender.hears(one, family) for one in service.on(receiver.host)):
        return None
    addresses = (access.addresses.get(family) for access in receiver.accesses if access.enabled)
    address = next((one for one in addresses if one and not one.is_link_local), None)
    if address is None:
        return None
    return Probe("routed", receiver.host, (service.vni,), destinations=(str(address),), apart=True)


class ServiceTraffic:
    """A Watch. `subjects` tells what a change to an instance touches."""

    def __init__(
        self, services: Iterable[Service], scene: Scene, subjects: Callable[[Instance], Iterable[Subject]]
    ) -> None:
        self._subjects = subjects
        # A service on another server, such as a controller, is not judged at all.
        is_agent = scene.sessions.ask(scene.nodes, lambda _node, session: session.capabilities.is_agent)[0]
        self._prober = Prober(scene.sessions, [node for node in scene.nodes if is_agent.get(node, True)])
        self._legs: dict[str, list[Leg]] = defaultdict(list)
        for service in services:
            for leg in legs(service, self._prober.able):
                self._legs[leg.sender.host].append(leg)
        for caution in self._prober.cautions():
            scene.warn(str(caution))

    def before(self) -> dict[str, list[Check]]:
        return self._look(moot=())

    def after(self, unchanged: Collection[str]) -> dict[str, list[Check]]:
        """A missing route has a check of its own, which knows whether to wait for the customer."""
        return self._look(moot=("no-route", "unused"))

    def _look(self, moot: Collection[str]) -> dict[str, list[Check]]:
        found, faults = self._prober.send({node: [leg.probe for leg in own] for node, own in self._legs.items()})
        checks = {node: [self._prober.readiness(faults.get(node))] for node in self._legs}
        for node, failures in found.items():
            failed = {failure.probe: failure for failure in failures}
            for leg in self._legs[node]:
                failure = failed.get(leg.probe)
                if failure is None or failure.outcome not in moot:
                    checks[node] += self._checks(leg, failure)
        return checks

    def _checks(self, leg: Leg, failure: Failure | None) -> Iterator[Check]:
        near, far, target = leg.sender.host, leg.receiver.host, leg.probe.destinations[0].partition("/")[0]
        basis = tuple((one.host, subject) for one in (leg.sender, leg.receiver) for subject in self._subjects(one))
        packets = f"packets from {near} to {target} on {far}"
        if leg.probe.apart:
            verdicts = [(f"{packets} do not arrive", failure is None or failure.outcome != "leaks")]
            problem = f"service {leg.service.id}: {packets} arrive, though its topology keeps the two apart"
        else:
            small_ones_pass = failure is None or failure.outcome == "too-large"
            verdicts = [(f"{packets} arrive", small_ones_pass), (f"full-size {packets} arrive", failure is None)]
            problem = f"service {leg.service.id}: {packets} {shortfall(failure)}" if failure else ""
        for name, passed in verdicts:
            text = "" if passed else problem
            yield Check("probe", f"service {leg.service.id}: {name}", passed, text, basis, problem=text, far=far)
