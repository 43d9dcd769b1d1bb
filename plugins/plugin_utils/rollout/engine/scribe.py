"""Leaves a rollout's entry in the nodes' journals. A journal that cannot be written stops nothing."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from .. import journal, wording
from ..history import Label
from ..job import Job
from ..journal import Entry, WayBack
from .fleet import Fleet
from .survey import Survey

# These get the entry whether they change or not, so that it outlives the nodes that do.
_WITNESSES = 3


class Scribe:
    def __init__(self, fleet: Fleet, job: Job, found: Survey, label: Label, entry: Entry) -> None:
        self._fleet, self._found, self._label, self._entry = fleet, found, label, entry
        keeping = [node for node, status in found.statuses.items() if status.keeps_journal]
        self._witnesses = [node for node in job.nodes if node in keeping][:_WITNESSES]
        self._keepers = [node for node in keeping if node in self._witnesses or node in found.changes]

    def begin(self) -> list[str]:
        """Before the first commit, so that a run that dies is on record. Returns warnings."""
        if not self._keepers:
            return ["fabric_change_note is not kept: no node has an agent with a journal"] if self._entry.note else []
        ways_back = {node: WayBack(one.fingerprint, one.undo) for node, one in self._found.changes.items() if one.undo}
        faults = self._write(self._witnesses, self._entry, journal.packed(ways_back))
        return [f"the rollout could not be put on record on {node}: {fault}" for node, fault in faults.items()]

    def end(self, failure: str, avoid: Collection[str]) -> None:
        """`avoid` names the nodes that may be out of reach."""
        entry = replace(self._entry, outcome="failed" if failure else "confirmed", failure=wording.clipped(failure))
        self._write([node for node in self._keepers if node not in avoid], entry)

    def _write(self, nodes: Collection[str], entry: Entry, details: str = "") -> dict[str, str]:
        return self._fleet.ask(nodes, lambda _node, session: journal.write(session, self._label, entry, details))[1]
