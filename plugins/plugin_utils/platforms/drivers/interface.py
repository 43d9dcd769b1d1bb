"""What a rollout needs from a platform."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from ....module_utils.netconf.session import Paths, Session
from ....module_utils.yang.tree import Tree
from ...rollout.health.node_state import StateReader
from ...rollout.history import Status
from ...rollout.job import Subject
from ...rollout.outline import Item


@dataclass(frozen=True)
class Plan:
    config: Tree = field(repr=False)  # all that the node should have at the driver's paths
    held: bool  # it has some of the fabric now
    networks: Mapping[int, str]  # the fabric's networks that it has now, by VNI
    taken_over: Sequence[str]  # the entries that had no owner


class Driver(Protocol):
    """Serves one fabric, from several threads. A host that is not one of its nodes is to hold none of it."""

    needs_saving: bool  # a restart loses a commit unless the configuration is saved

    def recognises(self, session: Session) -> bool:
        """Whether the device runs this platform."""

    def paths(self, node: str, session: Session) -> Paths:
        """The parts of the configuration in which the fabric can own something."""

    def read(self, node: str, session: Session) -> Tree:
        """The running configuration at those paths, of a node that is to have its part of the fabric."""

    def holds(self, node: str, status: Status, *, empty: bool) -> bool:
        """Whether the status alone proves that the node has its part of the fabric, or if `empty`, none of it."""

    def plan(self, node: str, session: Session, current: Tree, *, empty: bool) -> Plan:
        """Replace what the fabric owns, and nothing else. Raises RolloutError where that would harm another's."""

    def touched(self, before: Tree, after: Tree) -> set[Subject]:
        """What an edit touches, in the terms that health checks rest on."""

    def agreements(self, node: str, before: Tree, after: Tree) -> set[str]:
        """The settings that an edit alters and that other nodes must have alike, named as on every platform."""

    def outline(self, before: Tree, after: Tree) -> set[Item]:
        """An edit in the fabric's own terms."""

    def carrier(self, node: str, session: Session, ports: Collection[str]) -> dict[str, bool]:
        """Whether each port is up."""

    def state_reader(self, node: str) -> StateReader:
        """Reads what the health checks ask."""
