"""The job after any other has failed: cancels a sliced deploy everywhere, or finishes a confirmation that has begun."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

from ....module_utils.netconf.session import Session
from .. import history, journal, wording
from ..journal import Entry
from ..report import NodeReport, Report
from . import ending
from .ending import Ending
from .step import NOTHING_TO_DO, Context
from .ticket import Ticket

_LOST = "a job of the sliced deploy was lost, or it was cancelled"
_ABSENT = "it is not among the hosts of the play"


@dataclass(frozen=True)
class Cancellation:
    report: Report
    message: str  # how the rollout has ended
    in_force: bool = False  # it was confirmed after all


def by_ticket(context: Context, ticket: Ticket) -> Cancellation:
    """This needs no intent, which may be what the failed job lacked."""
    if not ticket.changes:
        return Cancellation(_report(context), NOTHING_TO_DO)
    return _cancel(context, ending.read(context.fleet, ticket.label, context.hosts), ticket.changes)


def by_id(context: Context, owner: str, rollout_id: str) -> Cancellation:
    """For when `begin` died before it could publish the ticket, and for an operator."""
    statuses, silent = context.fleet.ask(context.hosts, lambda _node, session: history.status_of(session, owner))
    labels = {label for one in statuses.values() for label, _revision in one.labelled()}
    if not (named := [label for label in labels if (label.nonce, label.owner) == (rollout_id, owner)]):
        return _unknown(context, rollout_id, silent)
    return _cancel(context, Ending(max(named, key=lambda one: one.run), statuses, silent), ())


def _cancel(context: Context, seen: Ending, nodes: Collection[str]) -> Cancellation:
    label = seen.label
    if not (holders := [node for node, status in seen.statuses.items() if status.outcome_of(label)]):
        return _unknown(context, label.nonce, seen.silent)
    entry = journal.read(context.fleet, seen.statuses)[0].get(label)
    nodes = nodes or (entry.nodes if entry else [*holders, *seen.silent])
    if pending := history.nodes_with(seen.statuses, label, "pending"):
        verb = "finishing the confirmation of" if seen.confirmed else "cancelling"
        context.operator.say(f"{verb} {label.nonce} on {wording.listing(pending)}")
    ended = ending.recover(context.fleet, seen.on(nodes), context.timeout)
    ended = replace(ended, silent={**ended.silent, **{node: _ABSENT for node in nodes if node not in context.hosts}})
    if entry and entry.outcome != "confirmed":
        keepers = [node for node, one in seen.statuses.items() if one.keeps_journal and node not in ended.silent]
        _record(context, keepers, entry, ended)

    report = _report(context)
    for node, status in ended.statuses.items():
        drift = [f"it has drift: {wording.listing(status.drift, 5, '; ')}"] if status.drift else []
        report.nodes[node] = NodeReport(changed=node in pending, summary=status.outcome_of(label) or "", warnings=drift)
    if faults := ended.faults:
        report.failure = str(ended)
        report.nodes |= {node: NodeReport(fault=fault) for node, fault in faults.items()}
    return Cancellation(report, str(ended), bool(ended.confirmed))


def _report(context: Context) -> Report:
    return Report("cancel", {host: NodeReport() for host in context.hosts})


def _unknown(context: Context, rollout_id: str, silent: Collection[str]) -> Cancellation:
    report = _report(context)
    report.failure = f"no node knows {rollout_id}, so nothing was cancelled"
    if silent:
        report.failure += f"; {wording.listing(silent)} did not answer"
    return Cancellation(report, report.failure)


def _record(context: Context, keepers: Collection[str], entry: Entry, ended: Ending) -> None:
    """A reason that the failed job left on record stays."""
    if ended.confirmed and not ended.faults:
        final = replace(entry, outcome="confirmed", failure="")
    else:
        reason = wording.sentence(str(ended) if ended.confirmed else _LOST)
        final = replace(entry, outcome="failed", failure=entry.failure or wording.clipped(reason))

    def write(_node: str, session: Session) -> None:
        if journal.knows(session, ended.label):
            journal.write(session, ended.label, final)

    context.fleet.ask(keepers, write)
