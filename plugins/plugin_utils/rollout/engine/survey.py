"""The first phase: read every node and work out what would change. Nothing is locked or written."""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from ....module_utils.netconf.session import Session
from ....module_utils.yang import diff, edits, secrets, validation, xml_codec
from ....module_utils.yang.tree import Tree
from .. import history, impact, wording
from ..errors import RolloutError
from ..history import Status
from ..impact import Forecast
from ..job import Job, Subject
from ..outline import Item
from .fleet import Fleet


@dataclass(frozen=True)
class Change:
    """The edit that one node needs."""

    fingerprint: str
    summary: str
    text: str  # the readable difference, if it was asked for
    touched: frozenset[Subject]
    confirmable: bool  # the node undoes an unconfirmed commit by itself
    persists: bool  # such a commit outlives its session
    unsaved: bool  # the node has a startup configuration
    agreements: frozenset[str] = frozenset()  # the settings that it alters, and that other nodes must have alike
    outline: frozenset[Item] = frozenset()
    forecast: Forecast = field(default_factory=Forecast)
    undo: str = field(default="", repr=False)  # the inverse edit, for the journal; empty if it would hold a secret


@dataclass(frozen=True)
class Survey:
    statuses: Mapping[str, Status]
    unreachable: Mapping[str, str]  # hosts that the job does not name, and that did not answer
    changes: Mapping[str, Change]
    drift: Mapping[str, tuple[str, ...]]
    # Current and wanted configuration, for as many nodes as have room for a session. The others are read again.
    trees: dict[str, tuple[Tree, Tree]] = field(repr=False)

    @property
    def plan_id(self) -> str:
        """The same for two surveys only if they would make the same changes to the same nodes."""
        edited = sorted((node, change.fingerprint) for node, change in self.changes.items())
        return "plan-" + hashlib.sha256(repr((edited, sorted(self.drift.items()))).encode()).hexdigest()[:20]

    @property
    def has_work(self) -> bool:
        return bool(self.changes or self.drift or any(status.pending for status in self.statuses.values()))


def poll(fleet: Fleet, job: Job, hosts: Collection[str]) -> tuple[dict[str, Status], dict[str, str]]:
    """The status of each host that answers, and the reason for each other. The job's own nodes must all answer."""

    def status(node: str) -> Status:
        with fleet[node].session() as session:
            found = history.status_of(session, job.owner)
        if node in job.nodes:
            return found
        # What others do on a host that is not one of the job's nodes is no concern of ours.
        return replace(found, revisions=tuple(one for label, one in found.labelled() if label.owner == job.owner))

    statuses, faults = fleet.attempt(hosts, status)
    if required := {node: fault for node, fault in faults.items() if node in job.nodes}:
        raise RolloutError("not every node can be read", required)
    return statuses, faults


def survey(
    fleet: Fleet, job: Job, statuses: Mapping[str, Status], unreachable: Mapping[str, str], *, describe: bool
) -> Survey:
    job.recall(fleet, statuses)
    job.prepare(statuses)
    trees: dict[str, tuple[Tree, Tree]] = {}

    def change(node: str) -> Change | None:
        if job.holds(node, statuses[node]):
            return None
        with fleet[node].session() as session:
            current, after = planned(job, node, session)
            if after is current:
                return None
            forecast = impact.forecast(session, current, after)
        if forecast.reply:
            job.terms.learn(current)
        forward, inverse = _masked_edits(current, after)
        if not session.capabilities.is_agent:
            validation.validate(after, current)  # nvo3d does this itself when the edit is staged
        if len(trees) < fleet.room:
            trees[node] = current, after
        return Change(
            _hash(forward, inverse),
            wording.summary(current, after),
            wording.difference(current, after) if describe else "",
            frozenset(job.touched(node, current, after)),
            session.capabilities.can_confirm,
            session.capabilities.can_persist,
            session.capabilities.has_startup,
            frozenset(job.agreements(node, current, after)),
            frozenset(job.outline(node, current, after)),
            forecast,
            "" if secrets.MASK in inverse else inverse,
        )

    changes = fleet.require(statuses, change, "not every node can be planned")
    drift = {node: status.drift for node, status in statuses.items() if job.repairs and node in job.nodes}
    return Survey(
        statuses,
        unreachable,
        {node: found for node, found in changes.items() if found},
        {node: found for node, found in drift.items() if found},
        trees,
    )


def impact_of(found: Survey, fleet: Fleet, job: Job) -> impact.Impact:
    forecasts = {node: change.forecast for node, change in found.changes.items()}
    whole = impact.gather(job, forecasts, fleet, {node for node, status in found.statuses.items() if status.digest})
    whole.unknown |= dict.fromkeys(found.drift, "it has drifted, and what the repair costs is not worked out")
    return whole


def planned(job: Job, node: str, session: Session) -> tuple[Tree, Tree]:
    """The node's configuration before and after. They share all that stays, which makes later comparisons cheap."""
    current = job.read(node, session)
    edit = session.edit_between(current, job.plan(node, session, current))
    return current, edits.apply(current, edit) if edit else current


def fingerprint(current: Tree, wanted: Tree) -> str:
    """Covers the old and the new values. Secrets are masked, so that a plan id cannot be used to guess one."""
    return _hash(*_masked_edits(current, wanted))


def _masked_edits(current: Tree, wanted: Tree) -> tuple[str, str]:
    forward, inverse = diff.diff(current, wanted, explicit=True), diff.diff(wanted, current, explicit=True)
    return xml_codec.encode_edit(forward, mask=True), xml_codec.encode_edit(inverse, mask=True)


def _hash(forward: str, inverse: str) -> str:
    return hashlib.sha256((forward + inverse).encode()).hexdigest()
