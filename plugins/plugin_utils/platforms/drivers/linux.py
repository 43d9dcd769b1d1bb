"""Linux with nvo3d. Each entry names its owner in a leaf, and a digest often spares reading the configuration."""

from __future__ import annotations

import threading
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from ....module_utils.netconf.session import Paths, Session
from ....module_utils.resources import catalog
from ....module_utils.yang import digest, tree
from ....module_utils.yang.digest import Place
from ....module_utils.yang.tree import Path, Tree
from ...fabric.compile.compiler import Compiler
from ...fabric.compile.config_paths import adopted
from ...fabric.intent import Fabric
from ...rollout import outline
from ...rollout.health import agreements, carrier, change_scope, node_state
from ...rollout.history import Status
from ...rollout.job import Subject
from ...rollout.jobs import ownership
from ...rollout.outline import Item
from .interface import Plan

_IN_HAND = 40  # a few more than the nodes that are planned at once


@dataclass(frozen=True)
class _Wanted:
    config: Tree = field(repr=False)
    hashes: Mapping[Place, bytes]


class LinuxDriver:
    needs_saving = False

    def __init__(self, fabric: Fabric) -> None:
        self._fabric, self._owner = fabric, fabric.owner
        self._compiler, self._digester = Compiler(fabric), digest.Digester()
        self._computing = threading.Lock()  # both remember what nodes share
        self._digests: dict[tuple[str, bool], str | None] = {}
        self._wanted = lru_cache(_IN_HAND)(self._compile)

    def recognises(self, session: Session) -> bool:
        return session.capabilities.is_agent

    def paths(self, node: str, session: Session) -> Paths:
        return ownership.ownable_paths(session)

    def read(self, node: str, session: Session) -> Tree:
        with self._computing:
            wanted = self._wanted(node)
        return session.get_config_like(ownership.ownable_paths(session), wanted.config, wanted.hashes)

    def holds(self, node: str, status: Status, *, empty: bool) -> bool:
        if status.owned_digest is None or self._adopt(node):
            return False
        return status.owned_digest == (ownership.NOTHING if empty else self._digest(node, exact=status.exact))

    def plan(self, node: str, session: Session, current: Tree, *, empty: bool) -> Plan:
        with self._computing:
            wanted = {} if empty else self._wanted(node).config
        session.require(["nvo3-fabric", *(top.partition(":")[0] for top in wanted)] if wanted else [])
        parts = dict(digest.parts(wanted))
        ours = adopted(current, self._adopt(node), self._owner)
        held, networks = any(digest.owned(current, self._owner)), _networks(ours, self._owner)
        planned = ownership.replaced(ours, self._owner, parts)
        if ours is not current and not session.edit_between(ours, planned):
            return Plan(current, held, networks, ())  # the marks wait for the first real change
        taken_over = [
            catalog.place_of(Path().child(place[0].path, *place[1]), current)
            for place, entry in digest.parts(current)
            if place[1] is not None and place in parts and not ownership.owner_of(entry)
        ]
        return Plan(planned, held, networks, taken_over)

    def touched(self, before: Tree, after: Tree) -> set[Subject]:
        return change_scope.touched(before, after)

    def agreements(self, node: str, before: Tree, after: Tree) -> set[str]:
        return agreements.changed(self._fabric, node, before, after)

    def outline(self, before: Tree, after: Tree) -> set[Item]:
        return outline.of(before, after)

    def carrier(self, node: str, session: Session, ports: Collection[str]) -> dict[str, bool]:
        return carrier.on_agent(node, session, ports)

    def state_reader(self, node: str) -> node_state.StateReader:
        return node_state.read

    def _digest(self, node: str, *, exact: bool) -> str | None:
        if not exact and node in self._fabric.nodes and self._fabric.nodes[node].config:
            return None  # an older agent's digest hides a default that raw configuration may have written
        with self._computing:
            if (node, exact) not in self._digests:
                config = self._wanted(node).config
                # Raw configuration may set what has no owner, and that is in no owner's digest.
                covered = self._digester.owners(config) <= {self._owner}
                self._digests[node, exact] = self._digester.of(config, exact=exact) if covered else None
            return self._digests[node, exact]

    def _compile(self, node: str) -> _Wanted:
        config = self._compiler.tree(node) if node in self._fabric.managed else {}
        return _Wanted(config, self._digester.entries(config))

    def _adopt(self, node: str) -> tuple[str, ...]:
        return self._fabric.nodes[node].adopt if node in self._fabric.nodes else ()


def _networks(config: Tree, owner: str) -> dict[int, str]:
    return {
        vni: instance["name"]
        for instance in tree.entries(config, change_scope.INSTANCES)
        if ownership.owner_of(instance) == owner and tree.get(instance, "config/type") == "L2VSI"
        for vni in change_scope.vnis_of(instance)
    }
