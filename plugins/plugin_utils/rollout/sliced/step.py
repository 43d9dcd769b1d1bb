"""What the jobs of a sliced deploy share."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..engine.confirm_timers import Timers
from ..engine.fleet import Fleet
from ..engine.gate import Gate
from ..engine.phases import Operator, Rollout
from ..errors import RolloutError
from ..history import Label
from ..job import Job
from ..report import NodeReport
from ..settings import Settings
from .claimant import Claimant
from .ticket import Ticket

NOTHING_TO_DO = "the plan changes no node"


@dataclass(frozen=True)
class Context:
    """What each step works with."""

    fleet: Fleet
    hosts: list[str]
    settings: Settings
    operator: Operator
    timeout: int  # seconds for which a node waits for the next job

    def __post_init__(self) -> None:
        if self.timeout < (least := self.settings.confirm_timeout):
            raise RolloutError(
                f"fabric_slice_timeout: must be at least fabric_confirm_timeout ({least}), not {self.timeout}"
            )


class Step(Rollout):
    def __init__(self, job: Job, context: Context, *, describe: bool = False) -> None:
        super().__init__(job, context.hosts, context.fleet, context.settings, context.operator, describe)
        self._timeout = context.timeout
        self._claimants: dict[str, Claimant] = {}
        self.progress = ""  # what a step that went well has done, where the report would not tell

    def _enlist(self, label: Label, nodes: Collection[str]) -> None:
        for node in nodes:
            self._claimants[node] = Claimant(node, self._fleet[node], self._job, self._settings, label, self._timeout)
        self._participants |= self._claimants

    def _timers(self, timeout: int) -> Timers:
        return Timers(self._claimants.values(), timeout, self._fleet.workers, self._operator.gone)

    def _hand_over(self) -> None:
        self._fleet.require(self._claimants, lambda node: self._claimants[node].hand_over(), "a node was lost")
        self._interrupt()

    @contextmanager
    def _undoing_on_failure(self, gate: Gate) -> Iterator[None]:
        try:
            yield
        except RolloutError as error:
            told = "; ".join(filter(None, (str(error), self._undo(gate))))
            raise RolloutError(told, error.faults, error.effects) from None
        except BaseException:
            self._undo(None)
            raise
        finally:
            self._report.warnings += gate.notes


class LaterStep(Step):
    def __init__(self, job: Job, context: Context, ticket: Ticket) -> None:
        super().__init__(job, context)
        self._ticket = ticket
        self._changes = {node: change for node, change in ticket.changes.items() if node in self._participants}
        self._enlist(ticket.label, self._changes)
        self._report.plan_id, self._report.changes = ticket.plan_id, list(ticket.entry.changes)
        self._report.nodes |= {node: NodeReport(True, False, one.summary) for node, one in self._changes.items()}

    def _has_committed(self) -> bool:
        """Other jobs may have."""
        return True
