"""A rollout: one job on many nodes, on all of them or on none."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ....module_utils.netconf import ssh, transaction
from ....module_utils.netconf.endpoint import Endpoint
from ....module_utils.netconf.session import Session
from .. import history, journal, outline, wording
from ..errors import RolloutError
from ..history import Label, Status
from ..job import Job
from ..report import NodeReport, Report
from ..settings import Settings
from . import survey, waves
from .confirm_timers import Timers
from .fleet import Fleet
from .gate import Gate
from .participant import Participant
from .scribe import Scribe
from .survey import Survey

_MOST_LINES = 20  # of the summary, in the history


@dataclass(frozen=True)
class Operator:
    """Whoever runs the rollout."""

    say: Callable[[str], None] = lambda _progress: None
    gone: Callable[[], bool] = lambda: False  # once true, nothing more is committed or confirmed
    connect: Callable[[Endpoint], Session] = ssh.connect
    name: str = field(default_factory=journal.local_user)  # for the history


def roll_out(
    job: Job,
    endpoints: Mapping[str, Endpoint],
    settings: Settings = Settings(),  # noqa: B008 (frozen)
    operator: Operator = Operator(),
    *,
    check: bool = False,
    describe: bool = False,
) -> Report:
    """Run the job on the hosts of `endpoints`. Those that it does not name lose what it left there before.

    Failures are in the report. `check` only plans, and `describe` adds each node's readable difference.
    """
    with Fleet(endpoints, settings.max_sessions, operator.connect) as fleet:
        return Rollout(job, sorted(endpoints), fleet, settings, operator, describe).run(check=check)


class Rollout:
    """The steps of a sliced deploy are subclasses, each of which takes some of the phases."""

    def __init__(
        self, job: Job, hosts: list[str], fleet: Fleet, settings: Settings, operator: Operator, describe: bool
    ) -> None:
        self._job, self._hosts, self._fleet, self._settings = job, hosts, fleet, settings
        self._operator, self._say, self._describe = operator, operator.say, describe
        self._participants = {host: Participant(host, fleet[host], job, settings) for host in hosts}
        self._report = Report(job.name, {host: NodeReport() for host in hosts if host in job.nodes})
        self._anchor = ""
        self._healed: set[str] = set()
        self._completes: int | None = None
        self._scribe: Scribe | None = None

    def run(self, *, check: bool) -> Report:
        try:
            self._proceed(check=check)
        except RolloutError as error:
            self._report.failure = str(error) if self._has_committed() else f"{error}, so no node was changed"
            self._blame(error.faults, error.effects)
            self._report.culprits = list(error.faults)
        finally:
            self._fleet.attempt(self._hosts, lambda host: self._participants[host].release())
        if self._scribe:
            self._scribe.end(str(self._report) if self._report.failure else "", avoid=self._report.faults)
        for name in self._healed:
            self._report.nodes.setdefault(name, NodeReport()).changed = True
        return self._report

    def _proceed(self, *, check: bool) -> None:
        found = self._survey(*survey.poll(self._fleet, self._job, self._hosts))
        if found.has_work and not check:
            found = self._take_turn(found)
        self._keep_sessions(found)
        self._announce(found)
        self._approve(found, check=check)
        if check:
            for node in self._report.nodes.values():
                node.changed = node.planned
        elif found.changes or found.drift:
            self._carry_out(found)
        self._save(found, check=check)

    def _survey(self, statuses: Mapping[str, Status], unreachable: Mapping[str, str]) -> Survey:
        found = survey.survey(self._fleet, self._job, statuses, unreachable, describe=self._describe)
        self._report.plan_id = found.plan_id
        self._report.nodes = {
            host: _planned(host, found) for host in statuses if host in self._job.nodes or host in found.changes
        }
        return found

    def _take_turn(self, found: Survey) -> Survey:
        """Lock the first node, changed or not, so that two rollouts never overlap. Plan again if anything moved."""
        self._anchor = min(
            host for host in found.statuses if host in self._report.nodes or found.statuses[host].pending
        )
        self._keep_sessions(found)
        self._fleet.require([self._anchor], lambda node: self._participants[node].reserve(), "other work is under way")
        statuses, unreachable = survey.poll(self._fleet, self._job, found.statuses)
        if self._heal(statuses):
            statuses, unreachable = survey.poll(self._fleet, self._job, found.statuses)
        if statuses == found.statuses and all(status.digest for status in statuses.values()):
            return found
        found.trees.clear()
        return self._survey(statuses, {**found.unreachable, **unreachable})

    def _keep_sessions(self, found: Survey) -> None:
        """The lock that gives us our turn needs its session most, and then the commits that cannot persist."""
        tied = [node for node, change in found.changes.items() if change.confirmable and not change.persists]
        self._fleet.keep(filter(None, [self._anchor, *tied, *found.changes, *self._hosts]))

    def _heal(self, statuses: Mapping[str, Status]) -> bool:
        """End the commits that a dead run left pending: as it had decided if it had begun to confirm, else undo."""
        dead = {label for status in statuses.values() if (label := status.pending)}
        for label in dead:
            nodes = history.nodes_with(statuses, label, "pending")
            confirm = bool(history.nodes_with(statuses, label, "confirmed"))
            if label.is_sliced and not (confirm or history.nodes_with(statuses, label, "rolled-back")):
                # It holds no lock between its jobs, so nothing shows that it has died.
                raise RolloutError(
                    f"a sliced deploy is under way on {wording.listing(nodes)}; wait for it, or run its step cancel "
                    f"with fabric_rollout_id={label.nonce}. This {self._job.name} was not run"
                )

            def finish(node: str, label: Label = label, confirm: bool = confirm) -> None:
                self._participants[node].finish_for(label, confirm=confirm)

            self._fleet.require(nodes, finish, "other work is under way")
            self._report.warnings.append(
                f"an earlier {label.job} died and left its commit pending on {wording.listing(nodes)}; it is now "
                + ("confirmed, as it was on the other nodes" if confirm else "cancelled")
            )
            self._healed.update(nodes)
            self._job.healed(label, confirmed=confirm)
            for node in nodes:
                if node != self._anchor:
                    self._participants[node].release()
        return bool(dead)

    def _announce(self, found: Survey) -> None:
        """A line at a time, since AWX cuts a long event short."""
        if not (found.changes or found.drift):
            return
        report, items = self._report, {node: change.outline for node, change in found.changes.items()}
        name_nodes = self._job.terms.name_nodes
        report.changes = outline.lines(items, name_nodes)
        report.changes += [f"drift: repaired on {name_nodes(found.drift)}"] if found.drift else []
        report.impact = survey.impact_of(found, self._fleet, self._job)
        for line in report.changes:
            self._say(f"plan: {line}")
        for line in report.impact.lines() or ["none; no traffic is interrupted"]:
            self._say(f"impact: {line}")

    def _approve(self, found: Survey, *, check: bool) -> None:
        warnings = self._report.warnings
        warnings += self._job.notes()
        warnings += _cautions(found, self._job, self._fleet, check=check, save=self._settings.save)
        if (torn := history.torn(found.statuses, self._job.owner)) and found.changes:
            self._completes = torn.deploy if torn.job == self._job.name else None
            kept, lost = (
                wording.listing(history.nodes_with(found.statuses, torn, outcome))
                for outcome in ("confirmed", "rolled-back")
            )
            warnings.append(
                f"the last {torn.job} was confirmed on {kept} but rolled back on {lost}; this run brings them together"
            )
        if unknown := [node for node in self._settings.canary if node not in self._job.nodes]:
            raise RolloutError(f"fabric_canary names {wording.listing(unknown)}, which is not among the nodes")
        agreements = {node: change.agreements for node, change in found.changes.items()}
        if self._settings.health_gate and (parted := waves.objection(self._waves(found), agreements)):
            raise RolloutError(parted)
        if self._report.impact and not self._settings.allow_impact:
            raise RolloutError(
                f"fabric_allow_impact is false, and the plan has an impact ({self._report.impact.lines()[0]}). "
                "It was not run"
            )
        if self._settings.approved_plan not in ("", found.plan_id):
            raise RolloutError(
                f"the approved plan is {self._settings.approved_plan}, but the intent or the devices have changed "
                f"since and the plan is now {found.plan_id}; plan and approve again. It was not run"
            )
        if objection := self._job.objection(self._settings, found.unreachable):
            if not check:
                raise RolloutError(objection)
            warnings.append(f"a real run would stop: {objection}")

    def _waves(self, found: Survey) -> list[list[str]]:
        return waves.waves(list(found.changes), self._settings.canary, self._settings.batch_size, self._job.apart)

    def _carry_out(self, found: Survey) -> None:
        fleet, settings = self._fleet, self._settings
        if found.changes:
            self._say(f"staging on {wording.listing(found.changes)}")
        fleet.require(found.changes, lambda node: self._participants[node].stage(found), "the change was refused")
        gate = Gate(fleet, self._job, found, settings, self._say)
        gate.take_baseline()
        label = self._label(found)
        self._scribe = Scribe(fleet, self._job, found, label, self._entry(found))
        self._report.warnings += self._scribe.begin()
        with Timers(self._participants.values(), settings.confirm_timeout, fleet.workers, self._operator.gone):
            try:
                self._commit(found, self._waves(found), label, gate)
                fleet.require(found.changes, lambda node: self._participants[node].extend(), "a node was lost")
                self._interrupt()
            except BaseException as error:
                outcome = self._undo(gate if isinstance(error, RolloutError) else None)
                if isinstance(error, RolloutError) and outcome:
                    raise RolloutError(f"{error}; {outcome}", error.faults, error.effects) from None
                raise
            finally:
                self._report.warnings += gate.notes
            self._confirm(found)

    def _label(self, found: Survey) -> Label:
        job, statuses = self._job, found.statuses.values()
        return Label.new(job.recorded_as(found.changes), job.owner, statuses, job.undoes or self._completes)

    def _entry(self, found: Survey) -> journal.Entry:
        changes = tuple(wording.shortened(self._report.changes, _MOST_LINES))
        return journal.Entry(self._operator.name, self._settings.change_note, changes, tuple(found.changes))

    def _commit(self, found: Survey, order: list[list[str]], label: Label, gate: Gate) -> None:
        unrepaired = self._repair(found.drift)
        gate.repaired.update(found.drift.keys() - unrepaired.keys())
        if unrepaired and not order:
            raise RolloutError("drift could not be repaired", unrepaired)
        for number, wave in enumerate(order or [[]], 1):
            self._interrupt()
            if wave:
                place = f"wave {number} of {len(order)}: " if len(order) > 1 else ""
                self._say(f"{place}committing on {wording.listing(wave)}")
            self._fleet.require(wave, lambda node: self._participants[node].commit(found, label), "a commit failed")
            self._say("checking health")
            later = [node for coming in order[number:] for node in coming]
            warnings = gate.wait(wave, later, self._interrupt)
        self._remark(warnings, unrepaired)

    def _remark(self, warnings: dict[str, list[str]], unrepaired: Mapping[str, object]) -> None:
        # The change itself may have removed what could not be repaired.
        for node, reason in self._repair(unrepaired).items():
            warnings.setdefault(node, []).insert(0, f"its drift could not be repaired: {reason}")
        for node, texts in warnings.items():
            self._report.nodes[node].warnings.append(wording.listing(texts, 5, "; "))

    def _repair(self, nodes: Mapping[str, object]) -> dict[str, str]:
        def repair(node: str) -> None:
            with self._fleet[node].session() as session:
                session.call("nvo3d:repair")
                if left := history.status_of(session, self._job.owner).drift:
                    raise RolloutError(wording.listing(left, 5, "; "))
            self._report.nodes[node].changed = True

        if nodes:
            self._say(f"repairing drift on {wording.listing(nodes)}")
        return self._fleet.attempt(nodes, repair)[1]

    def _interrupt(self) -> None:
        if self._operator.gone():
            raise RolloutError("the playbook was ended")
        if lost := {node: one.lost for node, one in self._participants.items() if one.lost}:
            raise RolloutError("a node lost its commit", lost)

    def _confirm(self, found: Survey) -> None:
        if found.changes:
            self._say("confirming")
        confirmed, faults = self._fleet.attempt(found.changes, lambda node: self._participants[node].confirm())
        for node in confirmed:
            self._report.nodes[node].changed = True
            self._report.nodes[node].warnings += self._participants[node].warnings
        if faults:
            raise RolloutError(
                f"the change is confirmed on {wording.counted(len(confirmed), 'node')}, but {wording.listing(faults)} "
                "could not be confirmed and will have rolled back; run again to bring them together",
                faults,
            )

    def _save(self, found: Survey, *, check: bool) -> None:
        """Unchanged nodes too, so that running again makes up for a save that failed."""
        nodes = [node for node in self._report.nodes if found.statuses[node].digest is None]  # nvo3d saves by itself
        nodes = [node for node in nodes if self._settings.save or self._job.must_save(node)]
        lacked, faults = self._fleet.attempt(nodes, lambda node: self._participants[node].save(check=check))
        for node in filter(lacked.get, nodes):
            report = self._report.nodes[node]
            report.changed, report.summary = True, report.summary or "startup configuration saved"
        if faults:
            raise RolloutError(
                f"every node runs the wanted configuration, but {wording.listing(faults)} could not save it", faults
            )

    def _undo(self, gate: Gate | None) -> str:
        """Cancel the commits, and say what is true of the network now. Without a gate nobody will ask."""
        nodes = [node for node, participant in self._participants.items() if participant.committed]
        if not nodes:
            return ""
        self._say(f"undoing the change on {wording.listing(nodes)}")
        undone, faults = self._fleet.attempt(nodes, lambda node: self._participants[node].undo())
        self._blame({node: f"undoing: {fault}" for node, fault in faults.items()})
        if faults or gate is None:
            return f"it is not certain that the change is undone on {wording.listing(faults or nodes)}"
        if not (broken := gate.await_recovery(undone, self._operator.gone)):
            return "every node is on its old configuration"
        self._blame({node: f"after the undo, {cause.text}" for node, cause in broken.items()})
        return f"the commits were cancelled, but the network is NOT AS IT WAS: see {wording.listing(broken)}"

    def _has_committed(self) -> bool:
        return bool(self._report.changed) or any(one.committed for one in self._participants.values())

    def _blame(self, faults: Mapping[str, str], effects: Mapping[str, Sequence[str]] | None = None) -> None:
        for name, fault in faults.items():
            node = self._report.nodes.setdefault(name, NodeReport())
            node.fault = "; ".join(filter(None, (fault, node.fault)))
            node.effects += (effects or {}).get(name, ())


def _planned(node: str, found: Survey) -> NodeReport:
    change, drift = found.changes.get(node), found.drift.get(node, ())
    summary = [change.summary if change else "", f"{len(drift)} drifted" if drift else ""]
    lines = [change.text if change else "", *(f"! drift: {wording.printable(one)}" for one in drift)]
    return NodeReport(bool(change or drift), False, ", ".join(filter(None, summary)), "\n".join(filter(None, lines)))


def _cautions(found: Survey, job: Job, fleet: Fleet, *, check: bool, save: bool) -> list[str]:
    changes = found.changes
    timed = {node for node, one in changes.items() if one.persists or (one.confirmable and fleet[node].kept)}
    cautions = {
        "no confirmed commit on {}, so the guarantee is weaker: a failure is undone with the inverse edit, which needs "
        "the control machine and the management path to stay up": [node for node in changes if node not in timed],
        "{}: " + transaction.UNSAVED: [
            node for node in changes if changes[node].unsaved and not (save or job.must_save(node))
        ],
        "the agent on {} only stores its configuration, so nothing is forwarded and health is not checked": [
            node for node in changes if found.statuses[node].datastore_only
        ],
        "a rollout is under way or has died, and its commit is pending on {}; this plan counts it as made": [
            node for node, status in found.statuses.items() if check and status.pending
        ],
        f"{{}} did not answer, so whatever an earlier {job.name} left there stays": list(found.unreachable),
    }
    return [text.format(wording.listing(nodes)) for text, nodes in cautions.items() if nodes]
