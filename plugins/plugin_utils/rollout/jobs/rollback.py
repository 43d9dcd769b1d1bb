"""The job that takes back the last deploy, from the revisions that the agents keep."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress

from ....module_utils.netconf.session import Session
from ....module_utils.yang import digest, edits, tree, xml_codec
from ....module_utils.yang.errors import YangError
from ....module_utils.yang.tree import Tree
from ...fabric.intent import Fabric
from .. import history, journal, wording
from ..engine import survey
from ..errors import RolloutError
from ..health import agreements, change_scope, checks, node_state
from ..history import Label, Status
from ..job import Check, Job, Sessions, Subject
from ..journal import Entry, WayBack
from ..settings import Settings
from . import ownership, steps
from .fabric_terms import FabricTerms
from .guests import StrandedGuests
from .ownership import NOTHING
from .steps import Step

LABELS_KEPT = 20  # by an agent, at least
_INSTEAD = "deploy the earlier fabric file instead"
_FORGOTTEN = "its revisions do not reach back that far"
_REPLACED = "it was replaced after that deploy, and no node remembers whether the deploy changed it"
_LOST = (
    "it has no revision of that deploy, as after a replacement, and the other nodes do not have its part "
    "(they keep none that holds a password)"
)


class Rollback(Job):
    """Gives the fabric's entries back the content that they had before. Others' entries stay as they are now."""

    name = steps.ROLLBACK
    # The old intent is gone, and the way back must not be barred by what was broken even then.
    lenient = True

    def __init__(self, fabric: Fabric) -> None:
        self.owner, self.nodes, self.apart = fabric.owner, fabric.managed, fabric.multihomed
        self._fabric, self.terms = fabric, FabricTerms(fabric)
        self._entries: Mapping[Label, Entry] = {}
        self._read_ways_back: Callable[[Label], Mapping[str, WayBack]] = lambda _label: {}
        self._steps: dict[str, Step] = {}
        self._ways_back: Mapping[str, WayBack] = {}
        self._cabled_to: dict[str, set[str]] = {}  # the neighbours that each node's planned configuration names
        self._guests = StrandedGuests()
        self._stepped_back = False
        self._emptied: dict[str, bool] = {}
        self._expected: dict[str, tuple[list[tuple[str, str]], list[int]]] = {}

    def healed(self, dead: Label, *, confirmed: bool) -> None:
        # Cancelling a deploy, or completing a rollback, is itself the one step back that was asked for.
        self._stepped_back |= dead.owner == self.owner and confirmed == (dead.job == self.name)

    def recall(self, sessions: Sessions, statuses: Mapping[str, Status]) -> None:
        self._entries = journal.read(sessions, statuses)[0]
        self._read_ways_back = lambda label: journal.ways_back(sessions, statuses, label)

    def prepare(self, statuses: Mapping[str, Status]) -> None:
        self._steps, self._emptied, self._cabled_to = {}, {}, {}
        if self._stepped_back:
            return
        ours = {node: status for node, status in statuses.items() if node in self.nodes}
        _refuse([node for node, one in ours.items() if one.digest is None], "it is not nvo3d, so it keeps no revisions")
        standing = steps.in_force(self.owner, statuses, self._entries)
        self.undoes = last = next(iter(steps.newest_first(standing, self.nodes)), None)
        if last is None:
            raise RolloutError(f"the nodes remember no deploy of {self.owner} that could be taken back")
        self._steps = {node: deploys[last] for node, deploys in standing.items() if last in deploys}
        if not any(label.run == last for label in self._entries):  # nothing says which nodes that deploy changed
            silent = {node: status for node, status in ours.items() if node not in self._steps}
            _refuse([node for node, one in silent.items() if _may_have_forgotten(one, last)], _FORGOTTEN)
            _refuse([node for node, one in silent.items() if steps.filled_since(one, self.owner, last)], _REPLACED)
        lost = {node: step.label for node, step in self._steps.items() if step.revision is None}
        known = {label: self._read_ways_back(label) for label in set(lost.values())}
        self._ways_back = {node: known[label][node] for node, label in lost.items() if node in known[label]}
        _refuse([node for node in lost if node not in self._ways_back], _LOST)
        self._emptied = {node: status.owned_digest in (NOTHING, None) for node, status in statuses.items()}

    def paths(self, node: str, session: Session) -> list[str]:
        return ownership.ownable_paths(session)

    def plan(self, node: str, session: Session, current: Tree) -> Tree:
        wanted = current
        if step := self._steps.get(node):
            before = history.config_before(session, step.revision) if step.revision else self._rebuilt(node, current)
            ours = dict(digest.owned(before, self.owner))
            taken_over = dict(digest.owned(current, self.owner))
            parts = {place: entry for place, entry in digest.parts(before) if place in ours or place in taken_over}
            wanted = ownership.replaced(current, self.owner, parts)
            self._emptied[node] = not ours
        self._guests.look(node, session, current, wanted)
        self._cabled_to[node] = set(_cabled_to(wanted, self.owner))
        self._expected[node] = list(_neighbors(wanted)), [vni for (vni,) in tree.get(wanted, change_scope.VNIS, {})]
        return wanted

    def _rebuilt(self, node: str, current: Tree) -> Tree:
        """The node's configuration before the deploy, from the edit that other nodes kept for it."""
        way_back = self._ways_back[node]
        with suppress(YangError):
            edit = xml_codec.decode_edit(xml_codec.parse(f"<config>{way_back.edit}</config>".encode()), "merge")
            before = edits.apply(current, edit)
            if survey.fingerprint(before, current) == way_back.fingerprint:
                return before
        raise RolloutError(
            f"it has no revision of that deploy, and no longer holds what the deploy gave it; {_INSTEAD}"
        )

    def objection(self, settings: Settings, unreachable: Collection[str]) -> str | None:
        if stranded := self._guests.objection(settings):
            return stranded
        expected = set().union(*self._cabled_to.values())
        if needed := [node for node in self._steps if self._emptied[node] and node in expected]:
            return (
                f"{wording.listing(needed)} was blank before the last deploy, so going back would empty a node that "
                f"its neighbours still expect; {_INSTEAD}. It was not run"
            )
        if settings.allow_removal or not self._steps or not all(self._emptied.values()):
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


def _refuse(nodes: Collection[str], reason: str) -> None:
    if nodes:
        raise RolloutError("not every node can go back", dict.fromkeys(nodes, f"{reason}; {_INSTEAD}"))


def _cabled_to(config: Tree, owner: str) -> Iterator[str]:
    """The fabric describes each end of a link as "to NODE PORT"."""
    for interface in tree.entries(config, change_scope.INTERFACES):
        words = tree.get(interface, "config/description", "").split()
        if ownership.owner_of(interface) == owner and len(words) == 3 and words[0] == "to":
            yield words[1]


def _may_have_forgotten(status: Status, deploy: int) -> bool:
    labelled = sum(bool(revision.text) for revision in status.revisions)
    return labelled >= LABELS_KEPT and all(label.run > deploy for label, _revision in status.labelled())


def _neighbors(config: Tree) -> Iterator[tuple[str, str]]:
    for instance in tree.entries(config, change_scope.INSTANCES):
        for protocol in tree.entries(instance, "protocols/protocol"):
            for kind in ("neighbors/neighbor", "interface-neighbor"):
                yield from ((instance["name"], key[0]) for key in tree.get(protocol, f"bgp/{kind}", {}))
