"""Finds the guests that a plan would cut off by removing their network from their node."""

from __future__ import annotations

from ....module_utils.netconf.session import Session
from ....module_utils.yang import tree
from ....module_utils.yang.tree import Path, Tree
from .. import wording
from ..health.change_scope import INSTANCES, vnis_of
from ..settings import Settings


class StrandedGuests:
    def __init__(self) -> None:
        self._found: dict[str, list[str]] = {}

    def look(self, node: str, session: Session, current: Tree, planned: Tree) -> None:
        self._found[node] = []
        after = tree.get(planned, INSTANCES, {})
        edited = [
            one for key, one in tree.get(current, INSTANCES, {}).items() if after.get(key) is not one and _marks(one)
        ]
        kept = {mark for instance in after.values() for mark in _marks(instance)} if edited else set()
        going = [one for one in edited if kept.isdisjoint(_marks(one))]
        if going and session.capabilities.is_agent:
            # The whole container, because an agent of an earlier release does not know the leaf.
            state = session.get([Path().child(INSTANCES, one["name"]).child("state") for one in going])
            self._found[node] = [
                f"{one['name']} on {node} ({wording.listing(ports)})"
                for one in tree.entries(state, INSTANCES)
                if (ports := tree.get(one, "state/guest-port"))
            ]

    def objection(self, settings: Settings) -> str | None:
        networks = [network for _, found in sorted(self._found.items()) for network in found]
        if settings.allow_removal or not networks:
            return None
        return (
            f"it would remove a network that still has guests: {wording.listing(networks, 10, '; ')}. Move or stop "
            "them, or set fabric_allow_removal=true. It was not run"
        )


def _marks(instance: Tree) -> list[int | str]:
    """Guests stay in a bridge domain while it keeps its VNI or the name that was given to its bridge."""
    if tree.get(instance, "config/type") != "L2VSI":
        return []
    return [*vnis_of(instance), *filter(None, [tree.get(instance, "config/bridge")])]
