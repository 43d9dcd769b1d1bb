"""The jobs that put a fabric on its nodes and take it off again."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence

from ....module_utils.netconf.session import Paths, Session
from ....module_utils.yang.tree import Tree
from ...fabric.intent import Fabric
from ...platforms.drivers import Drivers
from .. import wording
from ..health import watches
from ..health.checks import FabricChecks
from ..health.node_state import Live
from ..history import Status
from ..job import Check, Job, Scene, Subject, Watch
from ..outline import Item
from ..settings import Settings
from . import steps
from .fabric_terms import FabricTerms
from .guests import StrandedGuests
from .ownership import NOTHING


class _FabricJob(Job):
    """Leaves all that depends on a node's platform to its driver."""

    def __init__(self, fabric: Fabric) -> None:
        self.owner, self.nodes, self.apart = fabric.owner, fabric.managed, fabric.multihomed
        self._fabric, self.terms, self._drivers = fabric, FabricTerms(fabric), Drivers(fabric)
        self._guests = StrandedGuests()

    def paths(self, node: str, session: Session) -> Paths:
        return self._drivers.paths(node, session)

    def outline(self, node: str, before: Tree, after: Tree) -> set[Item]:
        return self._drivers[node].outline(before, after)

    def must_save(self, node: str) -> bool:
        return self._drivers[node].needs_saving


class Teardown(_FabricJob):
    """Removes the entries that the fabric owns."""

    name = "teardown"
    repairs = False

    def holds(self, node: str, status: Status) -> bool:
        return self._drivers[node].holds(node, status, empty=True)

    def plan(self, node: str, session: Session, current: Tree) -> Tree:
        planned = self._drivers[node].plan(node, session, current, empty=True).config
        self._guests.look(node, session, current, planned)
        return planned

    def objection(self, settings: Settings, unreachable: Collection[str]) -> str | None:
        return self._guests.objection(settings)


class Deploy(_FabricJob):
    """Makes each node's owned entries exactly those of the intent."""

    name = "deploy"

    def __init__(self, fabric: Fabric) -> None:
        super().__init__(fabric)
        self._checks = FabricChecks(fabric)
        self._deployed: dict[str, dict[int, str]] = {}  # the networks on each node that was read, by VNI
        self._holders: set[str] = set()  # the hosts that have any of the fabric
        self._blank: set[str] = set()  # and those that have none
        self._adopted: dict[str, Sequence[str]] = {}

    def holds(self, node: str, status: Status) -> bool:
        return self._drivers[node].holds(node, status, empty=False)

    def read(self, node: str, session: Session) -> Tree:
        self.paths(node, session)  # refuses a device of another platform
        return self._drivers[node].read(node, session)

    def prepare(self, statuses: Mapping[str, Status]) -> None:
        self._holders = {node for node, status in statuses.items() if status.owned_digest not in (NOTHING, None)}
        self._blank = {node for node, status in statuses.items() if status.owned_digest == NOTHING}
        self._deployed, self._adopted, self._guests = {}, {}, StrandedGuests()

    def recorded_as(self, changing: Collection[str]) -> str:
        """A new node changes its neighbours too. If none changes, they expected it: it has been replaced."""
        if not changing or not self._blank.issuperset(changing):
            return self.name
        neighbours = {link.b.node for node in changing for link in self._fabric.cables[node]}
        return steps.FILL if neighbours.intersection(self.nodes) - self._blank else self.name

    def plan(self, node: str, session: Session, current: Tree) -> Tree:
        plan = self._drivers[node].plan(node, session, current, empty=False)
        self._deployed[node], self._adopted[node] = dict(plan.networks), plan.taken_over
        if plan.held:
            self._holders.add(node)
        self._guests.look(node, session, current, plan.config)
        return plan.config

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
        left = sorted(self._holders.difference(self.nodes))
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
        return self._drivers[node].touched(before, after)

    def agreements(self, node: str, before: Tree, after: Tree) -> set[str]:
        return self._drivers[node].agreements(node, before, after)

    def checks(self, node: str, session: Session) -> Iterable[Check]:
        return self.state(node, session)[0]

    def watches(self, scene: Scene) -> Iterable[Watch]:
        return watches.of_fabric(self._fabric, scene, self.carrier)

    def carrier(self, node: str, session: Session, ports: Collection[str]) -> dict[str, bool]:
        return self._drivers[node].carrier(node, session, ports)

    def state(self, node: str, session: Session) -> tuple[list[Check], Live]:
        """The checks, and what they were judged on."""
        return self._checks.read(node, session, self._drivers[node].state_reader(node))
