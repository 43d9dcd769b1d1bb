"""What a job knows that makes its plan readable: what things are called, and whose traffic depends on what."""

from __future__ import annotations

from collections.abc import Collection

from ...module_utils.yang.tree import Tree
from . import outline, wording


class Terms:
    """As they are for nodes of which nothing more is known."""

    def __init__(self) -> None:
        self._networks: dict[int, str] = {}

    def learn(self, running: Tree) -> None:
        """Take the names that a node uses now, since the plan may rename or remove them."""
        self._networks.update(outline.network_names(running))

    def network_name(self, vni: int) -> str:
        return self._networks.get(vni, f"VNI {vni}")

    def name_nodes(self, nodes: Collection[str]) -> str:
        return wording.listing(nodes) if len(nodes) <= 4 else f"{len(nodes)} {self._noun(nodes)}"

    def _noun(self, nodes: Collection[str]) -> str:
        return "nodes"

    def without_identity(self, node: str, difference: str) -> str:
        """The difference, less what only says which node it is."""
        return difference

    def relying_on(self, node: str, far: str) -> Collection[str]:
        """The nodes whose tunnels use the node's underlay; with `far`, its path to that neighbour."""
        return [node]

    def served_by(self, node: str, vni: int) -> Collection[str]:
        """The nodes whose hosts need the network on this node."""
        return [node]
