"""The jobs that put a fabric on its nodes and take it off again."""

from __future__ import annotations

import threading
from collections.abc import Collection, Iterable, Mapping

from ....module_utils.netconf.session import Session
from ....module_utils.resources import catalog
from ....module_utils.yang import digest, tree
from ....module_utils.yang.tree import Path, Tree
from ... import platforms
from ...fabric.compile.compiler import Compiler
from ...fabric.compile.config_paths import adopted
from ...fabric.intent import Fabric
from .. import wording
from ..errors import RolloutError
from ..health import agreements, change_scope
from ..health.checks import FabricChecks
from ..history import Status
from ..job import Check, Job, Subject
from ..settings import Settings
from . import ownership, steps
from .fabric_terms import FabricTerms
from .guests import StrandedGuests

NOTHING = digest.Digester().of({})


class Teardown(Job):
    """Removes the entries that the fabric owns."""

    name = "teardown"
    repairs = False

    def __init__(self, fabric: Fabric) -> None:
        refuse_switches(fabric)
        self.owner, self.nodes, self.apart = fabric.owner, fabric.managed, fabric.multihomed
        self._fabric, self.terms = fabric, FabricTerms(fabric)

    def paths(self, session: Session) -> list[str]:
        return ownership.ownable_paths(session)

    def holds(self, node: str, status: Status) -> bool:
        return status.owned_digest == NOTHING and not _adopt(self._fabric, node)

    def plan(self, node: str, session: Session, current: Tree) -> Tree:
        return ownership.replaced(adopted(current, _adopt(self._fabric, node), self.owner), self.owner, {})


class Deploy(Job):
    """Makes each node's owned entries exactly those of the intent."""

    name = "deploy"

    def __init__(self, fabric: Fabric) -> None:
        refuse_switches(fabric)
        self.owner, self.nodes, self.apart = fabric.owner, fabric.managed, fabric.multihomed
        self._fabric, self.terms = fabric, FabricTerms(fabric)
        self._checks = FabricChecks(fabric)
        self._compiler, self._digester = Compiler(fabric), digest.Digester()
        self._computing = threading.Lock()  # both remember what nodes share
        self._digests: dict[str, str | None] = {}
        self._deployed: dict[str, dict[int, str]] = {}  # the networks on each node that was read, by VNI
        self._holders: list[str] = []  # the hosts that have any of the fabric
        self._blank: set[str] = set()  # and those that have none
        self._adopted: dict[str, list[str]] = {}
        self._guests = StrandedGuests()

    def paths(self, session: Session) -> list[str]:
        return ownership.ownable_paths(session)

    def holds(self, node: str, status: Status) -> bool:
        if status.owned_digest is None or _adopt(self._fabric, node):
            return False
        with self._computing:
            if node not in self._digests:
                wanted = self._wanted(node)
                # Raw configuration may set what has no owner, and that is in no owner's digest.
                covered = sum(1 for _ in digest.parts(wanted)) == sum(1 for _ in digest.owned(wanted, self.owner))
                self._digests[node] = self._digester.of(wanted, self.owner) if covered else None
        return self._digests[node] == status.owned_digest

    def prepare(self, statuses: Mapping[str, Status]) -> None:
        self._holders = [node for node, status in statuses.items() if status.owned_digest not in (NOTHING, None)]
        self._blank = {node for node, status in statuses.items() if status.owned_digest == NOTHING}
        self._deployed, self._adopted, self._guests = {}, {}, StrandedGuests()

    def recorded_as(self, changing: Collection[str]) -> str:
        """A new node changes its neighbours too. If none changes, they expected it: it has been replaced."""
        if not changing or not self._blank.issuperset(changing):
            return self.name
        neighbours = {link.b.node for node in changing for link in self._fabric.cables[node]}
        return steps.FILL if neighbours.intersection(self.nodes) - self._blank else self.name

    def plan(self, node: str, session: Session, current: Tree) -> Tree:
        with self._computing:
            wanted = self._wanted(node)
        session.require(["nvo3-fabric", *(top.partition(":")[0] for top in wanted)] if wanted else [])
        parts = dict(digest.parts(wanted))
        ours = adopted(current, _adopt(self._fabric, node), self.owner)
        self._deployed[node] = _networks(ours, self.owner)
        planned = ownership.replaced(ours, self.owner, parts)
        self._guests.look(node, session, current, planned)
        if ours is not current and not session.edit_between(ours, planned):
            return current  # the marks wait for the first real change
        self._adopted[node] = [
            catalog.place_of(Path().child(place[0].path, *place[1]), current)
            for place, entry in digest.parts(current)
            if place[1] is not None and place in parts and not ownership.owner_of(entry)
        ]
        return planned

    def objection(self, settings: Settings, unreachable: Collection[str]) -> str | None:
        if stranded := self._guests.objection(settings):
            return stranded
        removal = None if settings.allow_removal else self._large_removal(settings.max_removal_percent)
        return removal and (
            f"it would {removal}, which fabric_max_removal_percent ({settings.max_removal_percent:g}) does not allow; "
            "if that is meant, set fabric_allow_removal=true. It was not run"
        )

    def _large_removal(self, percent: float) -> str | None:
        # A copy of a fabric file that keeps its name would empty the first fabric's nodes, half of all that have it.
        left = [node for node in self._holders if node not in self.nodes]
        if left and 100 * len(left) >= percent * len(self._holders) and percent < 100:
            return f"take {self.owner} off {len(left)} of its {len(self._holders)} nodes ({wording.listing(left)})"
        placed = [network for network in self._fabric.networks if network.nodes]
        found = {vni: name for networks in self._deployed.values() for vni, name in networks.items()}
        kept = {network.vni for network in placed}
        removed = sorted(name for vni, name in found.items() if vni not in kept)
        # A node that was not read already holds the intent, or is outside the limit.
        total = len(found.keys() | {one.vni for one in placed if not one.nodes <= self._deployed.keys()})
        if 100 * len(removed) > percent * total:
            return f"remove {len(removed)} of {wording.counted(total, 'network')} ({wording.listing(removed)})"
        return None

    def notes(self) -> Iterable[str]:
        for node, places in sorted(self._adopted.items()):
            if places:
                yield f"{node}: the fabric takes over {wording.listing(places)}, which had no owner"

    def touched(self, node: str, before: Tree, after: Tree) -> set[Subject]:
        return change_scope.touched(before, after)

    def agreements(self, node: str, before: Tree, after: Tree) -> set[str]:
        return agreements.changed(self._fabric, node, before, after)

    def checks(self, node: str, session: Session) -> Iterable[Check]:
        return self._checks.read(node, session)[0]

    def _wanted(self, node: str) -> Tree:
        return self._compiler.tree(node) if node in self.nodes else {}


def refuse_switches(fabric: Fabric) -> None:
    if names := platforms.switches(fabric):
        raise RolloutError(f"{wording.listing(names)}: a rollout cannot drive a switch; load the files from build")


def _adopt(fabric: Fabric, node: str) -> tuple[str, ...]:
    return fabric.nodes[node].adopt if node in fabric.nodes else ()


def _networks(config: Tree, owner: str) -> dict[int, str]:
    return {
        vni: instance["name"]
        for instance in tree.entries(config, change_scope.INSTANCES)
        if ownership.owner_of(instance) == owner and tree.get(instance, "config/type") == "L2VSI"
        for vni in change_scope.vnis_of(instance)
    }
