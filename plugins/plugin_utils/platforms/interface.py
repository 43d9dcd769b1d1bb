"""What `build` needs from a platform. What a rollout needs is a driver, in `drivers`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from ..fabric.format.faults import Findings
from ..fabric.format.kinds import Entry
from ..fabric.intent import Fabric, Node


@dataclass(frozen=True)
class NodeFile:
    name: str
    text: str = field(repr=False)
    private: bool  # it holds a password


class Platform(Protocol):
    """`nodes` are those of the fabric that run the platform, and there is at least one."""

    def check(self, document: Entry, fabric: Fabric, nodes: Sequence[Node], findings: Findings) -> None:
        """Record, each at its place in the file, whatever these nodes cannot do. The fabric is otherwise sound."""

    def files(self, fabric: Fabric, nodes: Sequence[Node]) -> Iterator[NodeFile]:
        """Each node's configuration."""

    def linux_port(self, name: str) -> str:
        """The name of one of its ports on a Linux node that stands in for it."""

    def container(self, node: Node) -> dict[str, str]:
        """The node in a containerlab topology that lies beside its files."""
