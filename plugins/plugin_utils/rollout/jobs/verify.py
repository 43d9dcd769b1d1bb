"""Compare every node with the intent: configuration, drift, state, cables, and packets. No configuration is written."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ....module_utils.netconf.endpoint import Endpoint
from ....module_utils.netconf.session import Session
from ...fabric.intent import Fabric
from .. import history, wording
from ..engine import survey
from ..engine.fleet import Fleet
from ..engine.phases import Operator
from ..health.carrier import EdgePorts
from ..health.checks import crossed_cables
from ..health.node_state import Live
from ..health.traffic import Traffic
from ..job import Check
from ..settings import Settings
from .deploy import Deploy

Results = dict[str, list[Check]]
_PAUSE = 1.0
_PATIENCE = 3  # seconds for a probe; longer than the gate's, which looks again
_READABLE, _FORWARDS = _PREREQUISITES = "the node can be read", "the node forwards"


def verify(
    fabric: Fabric,
    endpoints: Mapping[str, Endpoint],
    *,
    wait: float = 0,
    probes: bool = Settings.probes,
    max_sessions: int = Settings.max_sessions,
    operator: Operator = Operator(),  # noqa: B008 (frozen)
) -> Results:
    """The checks of each of the fabric's nodes among `endpoints`. Tries again for `wait` seconds while any fails."""
    nodes = [node for node in fabric.managed if node in endpoints]
    job = Deploy(fabric)
    deadline = time.monotonic() + wait
    with Fleet({node: endpoints[node] for node in nodes}, max_sessions, operator.connect) as fleet:
        while True:
            results = _look(fabric, nodes, fleet, job)
            if probes:
                _add_traffic(fabric, fleet, results)
            failing = [node for node, checks in results.items() if failures(checks)]
            if not failing or time.monotonic() > deadline or operator.gone():
                return results
            operator.say(f"waiting for {wording.listing(failing)}, {deadline - time.monotonic():.0f} s left")
            time.sleep(_PAUSE)


def failures(checks: list[Check]) -> list[Check]:
    return [check for check in checks if not (check.passed or check.warning)]


def warnings(checks: list[Check]) -> list[Check]:
    return [check for check in checks if check.warning and not check.passed]


def _add_traffic(fabric: Fabric, fleet: Fleet, results: Results) -> None:
    forwarding = [
        node for node, checks in results.items() if not any(one.name in _PREREQUISITES for one in failures(checks))
    ]
    traffic = Traffic(fabric, fleet, forwarding, _PATIENCE)
    for node, checks in traffic.after().items():
        results[node] += checks
    for caution in traffic.cautions:
        for node in caution.nodes:
            problem = str(replace(caution, nodes=(node,)))
            results[node].append(Check("probe", "it is probed", False, problem, warning=True, problem=problem))


def _look(fabric: Fabric, nodes: list[str], fleet: Fleet, job: Deploy) -> Results:
    seen: dict[str, Live] = {}
    ports = EdgePorts(fabric, job.carrier)

    def look(node: str) -> list[Check]:
        with fleet[node].session() as session:
            checks = list(_configuration(node, session, job))
            if session.capabilities.datastore_only:
                return [*checks, _check("agent", _FORWARDS, "its agent only stores configuration")]
            judged, live = job.state(node, session)
            judged = [replace(one, warning=True) if one.advisory else one for one in judged]
            judged += [ports.check(node, port, up) for port, up in ports.read(node, session).items()]
        seen[node] = Live(live.neighbors, {}, {}, {}, {})
        return checks + judged

    found, faults = fleet.attempt(nodes, look)
    results = {
        node: [_check("management", _READABLE, faults.get(node, ""), "it cannot be read: "), *found.get(node, ())]
        for node in nodes
    }
    for node, exact in crossed_cables(fabric, seen):
        results[node] = [one for one in results[node] if (one.kind, one.port) != (exact.kind, exact.port)] + [exact]
    return results


def _configuration(node: str, session: Session, job: Deploy) -> Iterator[Check]:
    status = history.status_of(session, job.owner)
    detail = ""
    if not job.holds(node, status):
        current, after = survey.planned(job, node, session)
        detail = "" if after is current else f"a deploy is due: {wording.summary(current, after)}"
    yield _check("configuration", "the configuration is that of the intent", detail)
    if session.capabilities.is_agent:
        pending = any(revision.outcome == "pending" for revision in status.revisions)
        problem = "a commit awaits confirmation" if pending else ""
        yield Check("configuration", "no commit awaits confirmation", not pending, problem=problem)
        drift = wording.listing(status.drift, 20, "; ")
        yield _check("drift", "the kernel and FRR match the configuration", drift, "it has drifted: ")


def _check(kind: str, name: str, found: str, lead: str = "") -> Check:
    """It passes if nothing is found."""
    return Check(kind, name, not found, found, problem=found and lead + found)
