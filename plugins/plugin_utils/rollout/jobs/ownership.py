"""Replacing one owner's entries in a configuration, and leaving all else alone."""

from __future__ import annotations

from typing import Any

from ....module_utils.netconf.session import Session
from ....module_utils.resources import catalog
from ....module_utils.yang import digest, tree
from ....module_utils.yang.digest import Place
from ....module_utils.yang.tree import Path, Tree
from ..errors import RolloutError

NOTHING = digest.Digester().of({})  # the owned digest of a node that has none of a fabric
_TOPS = tuple(dict.fromkeys(resource.top for resource in catalog.RESOURCES.values()))


def ownable_paths(session: Session) -> list[str]:
    """The parts of the device's configuration in which entries can have an owner."""
    return [top for top in _TOPS if session.has(top.partition(":")[0])] if session.has("nvo3-fabric") else []


def owner_of(entry: Tree) -> str | None:
    return entry.get("owner") or tree.get(entry, "config/owner")


def replaced(current: Tree, owner: str, wanted: dict[Place, Any]) -> Tree:
    """`current` with the wanted parts, and without the owner's other entries."""
    parts = dict(digest.parts(current))
    for (node, key), entry in parts.items():
        if key is not None and (node, key) in wanted and (other := owner_of(entry)) not in (None, owner):
            name = catalog.place_of(Path().child(node.path, *key), current)
            raise RolloutError(f"{name} belongs to {other}; tear that down first, or use another name or port")
    for place, _entry in digest.owned(current, owner):
        if place not in wanted:
            del parts[place]
    return digest.assembled(parts | wanted)
