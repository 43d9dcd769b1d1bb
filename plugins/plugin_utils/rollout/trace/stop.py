"""Where a trace ends, if not at its host."""

from __future__ import annotations


class StopError(Exception):
    """The first thing that is wrong. `nodes` has the node to look at, or both ends of a link."""

    def __init__(self, problem: str, advice: str, *nodes: str) -> None:
        super().__init__(problem)
        self.problem, self.advice, self.nodes = problem, advice, nodes
