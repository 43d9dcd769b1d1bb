"""Confirms or cancels a sliced deploy on all of its nodes, whichever jobs made the commits.

The node whose name sorts first decides. It is confirmed or cancelled before the others, and its agent lets only one
of the two happen. So a job that takes over from a dead one, or races with one, comes to the same end.
"""

from __future__ import annotations

import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ....module_utils.netconf import transaction
from ....module_utils.netconf.errors import RefusedError
from ....module_utils.netconf.session import Session
from ....module_utils.netconf.transaction import Transaction
from .. import history, wording
from ..engine.fleet import Fleet
from ..history import Label, Status

_RETRY_PAUSE = 1.0


@dataclass(frozen=True)
class Ending:
    label: Label
    statuses: Mapping[str, Status]  # read afterwards
    silent: Mapping[str, str]  # why each other node could not be told

    @property
    def confirmed(self) -> list[str]:
        return history.nodes_with(self.statuses, self.label, "confirmed")

    @property
    def faults(self) -> dict[str, str]:
        """The nodes that are not known to have ended as the rollout did."""
        kept = set(self.confirmed)
        gone = "it rolled back by itself: its timer ran out, or it restarted"
        return {**self.silent, **{node: gone for node in self.statuses if kept and node not in kept}}

    def on(self, nodes: Collection[str]) -> Ending:
        statuses = {node: status for node, status in self.statuses.items() if node in nodes}
        return Ending(self.label, statuses, {node: why for node, why in self.silent.items() if node in nodes})

    def __str__(self) -> str:
        names, kept = wording.listing(self.faults), wording.counted(len(self.confirmed), "node")
        if self.confirmed and self.faults:
            return f"the change is confirmed on {kept}, but not on {names}; deploy again to bring them together"
        if self.confirmed:
            return f"the change is confirmed on {kept}"
        if self.faults:
            return f"it is not certain that the change is undone on {names}; the other commits are cancelled"
        return "the commits are cancelled, and every node has its old configuration"


def end_on(session: Session, label: Label, *, confirm: bool) -> Status:
    """Confirm or cancel one node's commit. If it has ended before, the status tells how."""
    try:
        if confirm:
            transaction.confirm(session, str(label))
        else:
            Transaction(session, []).cancel(str(label))
    except RefusedError:
        if history.status_of(session, label.owner).pending == label:
            raise
    return history.status_of(session, label.owner)


def read(fleet: Fleet, label: Label, nodes: Collection[str]) -> Ending:
    return Ending(label, *fleet.ask(nodes, lambda _node, session: history.status_of(session, label.owner)))


def decide(fleet: Fleet, label: Label, nodes: Collection[str], *, confirm: bool, patience: float) -> Ending:
    """End it as asked, unless the first node has ended otherwise. A confirmation is tried for `patience` seconds."""
    first, *others = sorted(nodes)
    decision = _end(fleet, label, [first], confirm, patience)
    confirm = bool(read(fleet, label, others).confirmed if decision.silent else decision.confirmed)
    rest = _end(fleet, label, others, confirm, patience)
    return Ending(label, {**decision.statuses, **rest.statuses}, {**decision.silent, **rest.silent})


def recover(fleet: Fleet, found: Ending, patience: float) -> Ending:
    """Cancel, unless a confirmation has begun. `found` has the rollout's nodes as they were just read."""
    if found.confirmed:
        return decide(fleet, found.label, [*found.statuses, *found.silent], confirm=True, patience=patience)
    if not found.statuses:
        return found
    # Waiting for a silent node again would keep the change in force on all others.
    ended = decide(fleet, found.label, found.statuses, confirm=False, patience=patience)
    return Ending(found.label, ended.statuses, {**found.silent, **ended.silent})


def _end(fleet: Fleet, label: Label, nodes: Collection[str], confirm: bool, patience: float) -> Ending:
    def end(_node: str, session: Session) -> Status:
        return end_on(session, label, confirm=confirm)

    deadline = time.monotonic() + (patience if confirm else 0)  # a timer cancels by itself
    statuses, silent = fleet.ask(nodes, end)
    while silent:  # once at least: the first attempt may only find that an old session has died
        time.sleep(_RETRY_PAUSE)
        more, silent = fleet.ask(silent, end)
        statuses |= more
        if time.monotonic() > deadline:
            break
    return Ending(label, statuses, silent)
