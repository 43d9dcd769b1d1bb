"""Compare every node with the intent: configuration, drift, sessions, VNIs, routes and cables. Nothing is written."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping

from ....module_utils.netconf.endpoint import Endpoint
from ....module_utils.netconf.session import Session
from ...fabric.intent import Fabric
from .. import history, wording
from ..engine import survey
from ..engine.fleet import Fleet
from ..engine.phases import Operator
from ..health.checks import FabricChecks, crossed_cables
from ..health.node_state import Live
from ..job import Check
from ..settings import Settings
from .deploy import Deploy

Results = dict[str, list[Check]]
_PAUSE = 1.0


def verify(
    fabric: Fabric,
    endpoints: Mapping[str, Endpoint],
    *,
    wait: float = 0,
    max_sessions: int = Settings.max_sessions,
    operator: Operator = Operator(),  # noqa: B008 (frozen)
) -> Results:
    """The checks of each of the fabric's nodes among `endpoints`. Tries again for `wait` seconds while any fails."""
    nodes = [node for node in fabric.managed if node in endpoints]
    job, judge = Deploy(fabric), FabricChecks(fabric)
    deadline = time.monotonic() + wait
    with Fleet({node: endpoints[node] for node in nodes}, max_sessions, operator.connect) as fleet:
        while True:
            results = _look(fabric, nodes, fleet, job, judge)
            failing = [node for node, checks in results.items() if failures(checks)]
            if not failing or time.monotonic() > deadline or operator.gone():
                return results
            operator.say(f"waiting for {wording.listing(failing)}, {deadline - time.monotonic():.0f} s left")
            time.sleep(_PAUSE)


def failures(checks: list[Check]) -> list[Check]:
    return [check for check in checks if not check.passed]


def _look(fabric: Fabric, nodes: list[str], fleet: Fleet, job: Deploy, judge: FabricChecks) -> Results:
    seen: dict[str, Live] = {}

    def look(node: str) -> list[Check]:
        with fleet[node].session() as session:
            checks = list(_configuration(node, session, job))
            if session.capabilities.datastore_only:
                return [*checks, Check("agent", "the node forwards", False, "its agent only stores configuration")]
            judged, live = judge.read(node, session)
        seen[node] = Live(live.neighbors, {}, {}, {}, {})
        return checks + judged

    found, faults = fleet.attempt(nodes, look)
    login = Check("management", "the node can be read", True)
    results = {
        node: [login, *found[node]] if node in found else [Check(login.kind, login.name, False, faults[node])]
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
    yield Check("configuration", "the configuration is that of the intent", not detail, detail)
    if session.capabilities.is_agent:
        pending = any(revision.outcome == "pending" for revision in status.revisions)
        yield Check("configuration", "no commit awaits confirmation", not pending)
        yield Check(
            "drift",
            "the kernel and FRR match the configuration",
            not status.drift,
            wording.listing(status.drift, 20, "; "),
        )
