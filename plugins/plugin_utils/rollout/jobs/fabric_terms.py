"""A plan's terms, from the fabric's intent."""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import cached_property

from ...fabric.intent import Fabric, Network
from ..terms import Terms


class FabricTerms(Terms):
    def __init__(self, fabric: Fabric) -> None:
        super().__init__()
        self._fabric = fabric

    @cached_property
    def _intended(self) -> dict[int, Network]:
        return {network.vni: network for network in self._fabric.networks}

    def network_name(self, vni: int) -> str:
        if vni in self._intended and vni not in self._networks:
            return self._intended[vni].instance
        return super().network_name(vni)

    def _noun(self, nodes: Collection[str]) -> str:
        tiers = {self._fabric.nodes[node].tier if node in self._fabric.nodes else None for node in nodes}
        return "leaves" if tiers == {0} else "spines" if tiers == {1} else "nodes"

    def without_identity(self, node: str, difference: str) -> str:
        if node not in self._fabric.nodes:
            return difference
        return re.sub(rf"(route_distinguisher: ){self._fabric.nodes[node].id}:", r"\1NODE_ID:", difference)

    def relying_on(self, node: str, far: str) -> Collection[str]:
        for end in (node, far):
            if end and not self._carries_others(end):
                return [end]
        return [name for name, other in self._fabric.nodes.items() if other.vtep]

    def served_by(self, node: str, vni: int) -> Collection[str]:
        network = self._intended.get(vni)
        central = network and self._fabric.overlay.irb == "centralized" and node in network.gateway_nodes
        return network.nodes if network and central else [node]

    def _carries_others(self, node: str) -> bool:
        """A node whose cables all lead to a higher tier is at the end of every path."""
        nodes = self._fabric.nodes
        return node not in nodes or any(nodes[one.b.node].tier <= nodes[node].tier for one in self._fabric.cables[node])
