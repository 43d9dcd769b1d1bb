"""What a rehearsal found."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from ..rollout import wording


@dataclass
class Loss:
    """Of the worst flow of one network."""

    packets: int = 0
    seconds: float = 0
    returns: bool = True  # it passes again after the change
    announced: bool = False  # the plan named the network

    def __str__(self) -> str:
        if self.returns and not self.packets:
            return "no loss"
        what = f"down for {self.seconds:.1f} s ({wording.counted(self.packets, 'ping')} lost)"
        return (what if self.returns else "DOES NOT COME BACK") + (
            "" if self.announced else ", which the plan did not announce"
        )


@dataclass
class Verdict:
    gate: str = "nothing changes, so there is nothing to rehearse"
    gate_passed: bool = True
    faults: dict[str, str] = field(default_factory=dict)
    losses: dict[str, Loss] = field(default_factory=dict)  # by network
    nodes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # nodes
    unmeasured: list[str] = field(default_factory=list)  # networks

    @property
    def failure(self) -> str:
        """A network that stays down fails the rehearsal, unless the plan said that it takes something from it."""
        if not self.gate_passed:
            return self.gate
        dead = [name for name, loss in self.losses.items() if not (loss.returns or loss.announced)]
        return f"{wording.listing(dead)} does not come back after the change" if dead else ""

    @property
    def message(self) -> str:
        return f"the rehearsal failed: {self.failure}" if self.failure else f"the rehearsal passed: {self.gate}"

    def lines(self) -> Iterator[str]:
        yield from (f"network {name}: {loss}" for name, loss in self.losses.items())
        if self.unmeasured:
            yield f"not measured: {wording.listing(self.unmeasured)}"
        if self.left_out:
            yield f"left out of the twin: {wording.listing(self.left_out)}"
        yield self.message

    def published(self) -> dict[str, Any]:
        return {
            "succeeded": not self.failure,
            "message": self.message,
            "failed": self.faults,
            "loss": {name: asdict(loss) for name, loss in self.losses.items()},
            "nodes": self.nodes,
            "left_out": self.left_out,
            "unmeasured": self.unmeasured,
        }
