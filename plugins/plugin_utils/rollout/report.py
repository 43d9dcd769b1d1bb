"""What a rollout did."""

from __future__ import annotations

from dataclasses import dataclass, field

from . import wording
from .impact import Impact
from .terms import Terms


@dataclass
class NodeReport:
    planned: bool = False  # it needs an edit or a repair
    changed: bool = False  # it was changed for good, or in check mode would be
    summary: str = ""
    difference: str = field(default="", repr=False)
    fault: str = ""
    effects: list[str] = field(default_factory=list)  # what other nodes see of the fault
    warnings: list[str] = field(default_factory=list)


@dataclass
class Report:
    job: str
    nodes: dict[str, NodeReport] = field(default_factory=dict)
    plan_id: str = ""
    failure: str = ""  # empty if all went well
    warnings: list[str] = field(default_factory=list)
    culprits: list[str] = field(default_factory=list)  # the nodes with a fault, the likeliest cause first
    changes: list[str] = field(default_factory=list)  # the plan in the fabric's own terms
    impact: Impact = field(default_factory=Impact)

    @property
    def changed(self) -> list[str]:
        return [name for name, node in self.nodes.items() if node.changed]

    @property
    def faults(self) -> dict[str, str]:
        return {name: node.fault for name, node in self.nodes.items() if node.fault}

    def differences(self, terms: Terms) -> dict[str, str]:
        """What `--diff` shows for each node. The first of several equal nodes stands for all."""
        equal: dict[str, list[str]] = {}
        for name, node in self.nodes.items():
            if node.difference:
                equal.setdefault(terms.without_identity(name, node.difference), []).append(name)
        return {
            first: f"{', '.join([first, *others])}: {self.nodes[first].summary}\n"
            + (shared if others else self.nodes[first].difference)
            for shared, (first, *others) in equal.items()
        }

    def __str__(self) -> str:
        """The failure with its causes, or a line on what changed."""
        if self.failure and self.faults:
            first, *others = dict.fromkeys([*self.culprits, *self.faults])
            cause = self.faults[first].split("; ")[0].rstrip(".")
            more = f" See also {wording.listing(others)}." if others else ""
            return f"{self.job} failed on {first}: {cause}. {wording.sentence(self.failure)}{more}"
        if self.failure:
            return f"{self.job} failed: {self.failure}."
        names = f" ({wording.listing(self.changed)})" if self.changed else ""
        return f"{self.job}: changes on {len(self.changed)} of {wording.counted(len(self.nodes), 'node')}{names}"
