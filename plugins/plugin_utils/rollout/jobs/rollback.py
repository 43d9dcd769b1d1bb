"""The job that takes back the last deploy, from the revisions that the agents keep."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping

from ....module_utils.netconf.session import Session
from ....module_utils.yang import digest, tree
from ....module_utils.yang.tree import Tree
from ...fabric.intent import Fabric
from .. import history
from ..errors import RolloutError
from ..health import agreements, change_scope, checks, node_state
from ..history import Label, Revision, Status
from ..job import Check, Job, Subject
from ..settings import Settings
from . import ownership
from .deploy import NOTHING, refuse_switches

LABELS_KEPT = 20  # by an agent, at least


class Rollback(Job):
    """Gives the fabric's entries back the content that they had before. Others' entries stay as they are now."""

    name = "rollback"
    # The old intent is gone, and the way back must not be barred by what was broken even then.
    lenient = True

    def __init__(self, fabric: Fabric) -> None:
        refuse_switches(fabric)
        self.owner, self.nodes, self.apart = fabric.owner, fabric.managed, fabric.multihomed
        self._fabric = fabric
        self._revisions: dict[str, Revision] = {}
        self._stepped_back = False
        self._emptied: dict[str, bool] = {}
        self._expected: dict[str, tuple[list[tuple[str, str]], list[int]]] = {}

    def healed(self, dead: Label, *, confirmed: bool) -> None:
        # Cancelling a deploy, or completing a rollback, is itself the one step back that was asked for.
        self._stepped_back |= dead.owner == self.owner and confirmed == (dead.job == self.name)

    def prepare(self, statuses: Mapping[str, Status]) -> None:
        if self._stepped_back:
            self._revisions, self._emptied = {}, {}
            return
        if foreign := [node for node, status in statuses.items() if node in self.nodes and status.digest is None]:
            reason = "it is not nvo3d, so it keeps no revisions; deploy the earlier fabric file instead"
            raise RolloutError("not every node can go back", dict.fromkeys(foreign, reason))
        standing = {node: self._standing(status) for node, status in statuses.items()}
        self.undoes = last = max((deploy for node in self.nodes for deploy in standing.get(node, ())), default=None)
        if last is None:
            raise RolloutError(f"the nodes remember no deploy of {self.owner} that could be taken back")
        self._revisions = {node: deploys[last] for node, deploys in standing.items() if last in deploys}
        if forgetful := [
            node for node, status in statuses.items() if node in self.nodes and _may_have_forgotten(status, last)
        ]:
            reason = "its revisions do not reach back that far; deploy the earlier fabric file instead"
            raise RolloutError("not every node can go back", dict.fromkeys(forgetful, reason))
        self._emptied = {node: status.owned_digest in (NOTHING, None) for node, status in statuses.items()}

    def paths(self, session: Session) -> list[str]:
        return ownership.ownable_paths(session)

    def plan(self, node: str, session: Session, current: Tree) -> Tree:
        wanted = current
        if node in self._revisions:
            before = history.config_before(session, self._revisions[node])
            ours = dict(digest.owned(before, self.owner))
            taken_over = dict(digest.owned(current, self.owner))
            parts = {place: entry for place, entry in digest.parts(before) if place in ours or place in taken_over}
            wanted = ownership.replaced(current, self.owner, parts)
            self._emptied[node] = not ours
        self._expected[node] = list(_neighbors(wanted)), [vni for (vni,) in tree.get(wanted, change_scope.VNIS, {})]
        return wanted

    def objection(self, settings: Settings, unreachable: Collection[str]) -> str | None:
        if settings.allow_removal or not self._revisions or not all(self._emptied.values()):
            return None
        return (
            "there was no fabric before the last deploy, so going back removes all of it; if that is meant, use "
            "teardown or set fabric_allow_removal=true. It was not run"
        )

    def touched(self, node: str, before: Tree, after: Tree) -> set[Subject]:
        return change_scope.touched(before, after)

    def agreements(self, node: str, before: Tree, after: Tree) -> set[str]:
        return agreements.changed(self._fabric, node, before, after)

    def checks(self, node: str, session: Session) -> Iterable[Check]:
        neighbors, vnis = self._expected[node]
        seen = node_state.read(session, bgp=sorted({vrf for vrf, _neighbor in neighbors}), vnis=bool(vnis))
        for vrf, neighbor in neighbors:
            basis = (*checks.protocol_basis(node, vrf, "bgp"), (node, ("neighbor", vrf, neighbor)))
            yield checks.bgp_check(
                f"the BGP session with {neighbor} in {vrf}", seen.neighbors.get((vrf, neighbor)), basis
            )
        yield from (checks.vni_check(node, vni, seen) for vni in vnis)

    def _standing(self, status: Status) -> dict[int, Revision]:
        """The deploys that are in force on a node, each with the first revision that it made there."""
        deploys: dict[int, Revision] = {}
        for label, revision in status.labelled():
            if label.owner == self.owner and revision.outcome == "confirmed":
                if label.job == self.name:
                    deploys.pop(label.deploy, None)
                else:
                    deploys.setdefault(label.deploy, revision)
        return deploys


def _may_have_forgotten(status: Status, deploy: int) -> bool:
    labelled = sum(bool(revision.text) for revision in status.revisions)
    return labelled >= LABELS_KEPT and all(label.run > deploy for label, _revision in status.labelled())


def _neighbors(config: Tree) -> Iterator[tuple[str, str]]:
    for instance in tree.entries(config, change_scope.INSTANCES):
        for protocol in tree.entries(instance, "protocols/protocol"):
            for kind in ("neighbors/neighbor", "interface-neighbor"):
                yield from ((instance["name"], key[0]) for key in tree.get(protocol, f"bgp/{kind}", {}))
