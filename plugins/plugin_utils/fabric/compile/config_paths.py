"""A node's `omit` and `adopt`, which name parts of a configuration as messages do: `oc_interface[eth1].mtu`."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from ....module_utils.resources import catalog
from ....module_utils.yang import digest, tree
from ....module_utils.yang.tree import Path, Tree
from .trees import marked


def entries(config: Tree) -> Iterator[tuple[str, digest.Place, Tree]]:
    """Each entry of a resource, with its name."""
    for (node, key), entry in digest.parts(config):
        if key is not None:
            yield catalog.place_of(Path().child(node.path, *key), config), (node, key), entry


def owner_of(entry: Tree) -> str | None:
    return entry.get("owner") or tree.get(entry, "config/owner")


def adopted(config: Tree, places: Collection[str], owner: str) -> Tree:
    """The configuration with the owner's mark on those of the named entries that have none."""
    if not places:
        return config
    named = set(places)
    found = {place: entry for name, place, entry in entries(config) if name in named and not owner_of(entry)}
    return digest.assembled(dict(digest.parts(config)) | dict(digest.parts(marked(digest.assembled(found), owner))))


def omitted(config: Tree, places: Collection[str]) -> tuple[Tree, set[str]]:
    """The configuration without the places, and those of them that it does not have."""
    named, found = set(places), set()
    above = {place[:at] for place in named for at, character in enumerate(place) if character in ".["}

    def kept(path: Path, value: Tree) -> Tree | None:
        place = catalog.place_of(path, config)
        if place in named and not path.node.is_key and path.node.name != "owner":
            found.add(place)
            return None
        in_resource = not place.startswith("/") and "[" in place
        if path.node.kind in ("leaf", "leaf-list") or (in_resource and place not in above):
            return value
        if path.node.kind == "list" and path.key is None:
            inside = {key: kept(Path(path.parent, path.node, key), entry) for key, entry in value.items()}
        else:
            inside = {name: kept(Path(path, path.node.children[name]), held) for name, held in value.items()}
        rest = {name: held for name, held in inside.items() if held is not None}
        return rest if rest or path.node.presence else None

    return (kept(Path(), config) or {} if named else config), named - found
