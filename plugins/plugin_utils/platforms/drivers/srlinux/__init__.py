"""Nokia SR Linux over NETCONF. Checked against a stand-in with its recorded hello; it has not run on a device."""

from __future__ import annotations

import functools
from collections.abc import Collection
from weakref import WeakKeyDictionary

from .....module_utils.netconf.session import Paths, Session
from .....module_utils.yang import tree
from .....module_utils.yang.tree import Tree
from ....fabric.format.faults import FabricError
from ....fabric.intent import Fabric
from ....rollout import wording
from ....rollout.errors import RolloutError
from ....rollout.health import agreements
from ....rollout.health.node_state import StateReader
from ....rollout.history import Status
from ....rollout.job import Subject
from ....rollout.outline import Item
from ...srlinux import consistency, names, releases
from ...srlinux.config import switch
from ...srlinux.releases import Release
from ..interface import Plan
from . import change_scope, outline, ownership, shared_settings, state


class SrLinuxDriver:
    needs_saving = True

    def __init__(self, fabric: Fabric) -> None:
        self._fabric = fabric
        self._versions: WeakKeyDictionary[Session, str] = WeakKeyDictionary()

    def recognises(self, session: Session) -> bool:
        return "srl_nokia-network-instance" in session.capabilities.modules

    def paths(self, node: str, session: Session) -> Paths:
        return [self._release(node, session).path(names) for names in ownership.READ]

    def read(self, node: str, session: Session) -> Tree:
        return session.get_config(self.paths(node, session))

    def holds(self, node: str, status: Status, *, empty: bool) -> bool:
        return False

    def plan(self, node: str, session: Session, current: Tree, *, empty: bool) -> Plan:
        release, owner, is_node = self._release(node, session), self._fabric.owner, node in self._fabric.managed
        wanted = self._wanted(node, release) if is_node and not empty else {}
        unread = {step for fault in session.skipped if fault.path for step in fault.path.steps()}
        replaced = ownership.Replacement(current, owner, release, unread)
        planned = replaced.by(wanted)
        if replaced.held and not is_node and not releases.running(self._version(session)):
            raise RolloutError(f"it has left the fabric, but {self._unknown(session)}; tear it down as a node")
        if is_node or replaced.held:
            _require_no_pending_commit(session, release)
        if faults := sorted(set(consistency.faults(planned, release)) - set(consistency.faults(current, release))):
            raise RolloutError(f"with what else the switch holds, {wording.listing(faults, 5, '; ')}")
        return Plan(planned, replaced.held, _networks(current, owner, release), replaced.taken_over)

    def touched(self, before: Tree, after: Tree) -> set[Subject]:
        subjects = change_scope.touched(before, after, releases.of_tree(before, after))
        bonds = [bond for bond in self._fabric.bonds.values() if ("port", names.lag(bond)) in subjects]
        return subjects | {("port", bond.interface) for bond in bonds}  # the checks know a LAG by the bond's name

    def agreements(self, node: str, before: Tree, after: Tree) -> set[str]:
        terms = functools.partial(shared_settings.terms, release=releases.of_tree(before, after))
        return agreements.changed(self._fabric, node, before, after, terms)

    def outline(self, before: Tree, after: Tree) -> set[Item]:
        return outline.of(before, after, releases.of_tree(before, after))

    def carrier(self, node: str, session: Session, ports: Collection[str]) -> dict[str, bool]:
        return state.carrier(session, self._release(node, session), ports)

    def state_reader(self, node: str) -> StateReader:
        return lambda session, **asked: state.read(session, self._release(node, session), **asked)

    def _wanted(self, node: str, release: Release) -> Tree:
        try:
            return switch.configuration(self._fabric, self._fabric.nodes[node], release)
        except FabricError as error:
            raise RolloutError("; ".join(fault.message for fault in error.faults)) from None

    def _version(self, session: Session) -> str:
        if session not in self._versions:
            place = releases.named(None).path("system/information/version")
            self._versions[session] = place.get(session.get([place]), "")
        return self._versions[session]

    def _release(self, node: str, session: Session) -> Release:
        runs = releases.running(self._version(session))
        if node not in self._fabric.managed:
            return runs or releases.named(None)  # enough to see whether it holds any of the fabric
        named = self._fabric.nodes[node].release
        if runs and named not in (None, runs.name):
            raise RolloutError(f"it runs SR Linux {runs.name}, but its release in the fabric is {named}; change that")
        if not (runs or named):
            advice = f"to try it with one of theirs, set its release to {' or '.join(releases.RELEASES)}"
            raise RolloutError(f"{self._unknown(session)}; {advice}")
        return runs or releases.named(named)

    def _unknown(self, session: Session) -> str:
        version = wording.printable(self._version(session)) or "of a release that it does not tell"
        return f"it runs SR Linux {version}, and only {' and '.join(releases.RELEASES)} are known"


def _require_no_pending_commit(session: Session, release: Release) -> None:
    """What such a commit has made is about to be undone, so it must not be taken for the node's configuration."""
    place = "system/configuration/commit"
    commits = release.get(session.get([release.path(f"{place}/status")]), place)
    if commits and commits[max(commits)].get("status") == "unconfirmed":
        raise RolloutError("a commit awaits confirmation; if its run has died, wait until the switch has undone it")


def _networks(config: Tree, owner: str, release: Release) -> dict[int, str]:
    tunnels = consistency.vxlan_interfaces(config, release)
    return {
        vni: name
        for (name,), instance in release.get(config, "network-instance").items()
        if names.owner_by_mark(instance) == owner and instance.get("type") == "mac-vrf"
        for (tunnel,) in instance.get("vxlan-interface", {})
        if (vni := tree.get(tunnels.get(tunnel), "ingress/vni"))
    }
