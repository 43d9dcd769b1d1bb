"""Replacing what one fabric owns on a switch, and leaving all else alone.

A *part* is a list entry that has one owner as a whole, such as a subinterface. A *holder* is whatever has parts inside,
such as a port or the default network instance. Others may keep parts in our holders, and settings that our tables lack.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from .....module_utils.yang import tree
from .....module_utils.yang.tree import Path, Tree
from ....rollout.errors import RolloutError
from ...srlinux import consistency, names
from ...srlinux.releases import Release

READ = (
    "interface",
    "network-instance",
    "tunnel-interface",
    "routing-policy",
    "bfd",
    "system/authentication",
    "system/network-instance",
)

_BGP = "network-instance/protocols/bgp"
_KEYCHAINS = "system/authentication/keychain"
# Each kind of part, and what tells its owner.
_PARTS = {
    "interface/subinterface": "mark",
    "network-instance": "mark",  # except the default one, which is a holder
    "network-instance/interface": "subinterface",
    "network-instance/static-routes/route": "nothing",
    "network-instance/next-hop-groups/group": "nothing",
    "network-instance/protocols/ospf/instance": "prefix",
    f"{_BGP}/group": "mark",
    f"{_BGP}/neighbor": "mark",
    f"{_BGP}/dynamic-neighbors/interface": "subinterface",
    "tunnel-interface/vxlan-interface": "instance",
    "routing-policy/policy": "prefix",
    "routing-policy/prefix-set": "prefix",
    "routing-policy/community-set": "prefix",
    "bfd/subinterface": "subinterface",
    _KEYCHAINS: "prefix",
    "system/network-instance/protocols/evpn/ethernet-segments/bgp-instance/ethernet-segment": "lag",
}
_HOLDERS = {"/".join(place.split("/")[:length]) for place in _PARTS for length in range(1, place.count("/") + 1)}
_DEFAULT_PORT_MTU = 9232


@dataclass
class _Outcome:
    content: Tree | None = None
    had_ours: bool = False  # among its parts, at any depth
    has_foreign: bool = False


def _place(path: Path) -> str:
    return "/".join(step.node.name for step in path.steps())


def _named(path: Path) -> str:
    """As the switch's command line has it."""
    return " ".join(str(word) for step in path.steps() for word in (step.node.name, *(step.key or ())))


class Replacement:
    """`unread` has the places in which the switch holds something that our tables lack."""

    def __init__(self, current: Tree, owner: str, release: Release, unread: Collection[Path]) -> None:
        self.held = False
        self.taken_over: list[str] = []
        self._current, self._owner, self._release, self._unread = current, owner, release, unread
        self._ports = release.get(current, "interface")
        self._subinterfaces = consistency.subinterfaces(current, release)
        self._instances_by_tunnel = {
            tunnel: instance
            for instance in release.get(current, "network-instance").values()
            for (tunnel,) in instance.get("vxlan-interface", {})
        }

    def by(self, wanted: Tree) -> Tree:
        outcome = self._holder(Path(None, self._release.root), self._current, wanted, ours=False)
        self.held = outcome.had_ours
        return outcome.content or {}

    def _holder(self, path: Path, old: Tree | None, new: Tree | None, *, ours: bool) -> _Outcome:
        mark = names.owner_by_mark(old or {})
        if new is not None and mark not in (None, self._owner):
            raise self._taken(path, mark)
        ours = ours or mark == self._owner
        outcome, inside = _Outcome(had_ours=mark == self._owner), {}
        old_settings, new_settings = dict(old or {}), dict(new or {})
        for name in (old or {}) | (new or {}):
            below = Path(path, path.node.children[name])
            if _place(below) in _PARTS or _place(below) in _HOLDERS:
                found = self._below(below, old_settings.pop(name, None), new_settings.pop(name, None), ours=ours)
                outcome.had_ours |= found.had_ours
                outcome.has_foreign |= found.has_foreign
                if found.content is not None:
                    inside[name] = found.content
        if new is not None:
            if old is not None and mark is None and "description" in new:
                self._take_over(path, old)
            settings = self._shared(path, old_settings, new_settings) if outcome.has_foreign else new_settings
        elif old is not None and not (ours or outcome.had_ours):
            settings = old_settings
        elif outcome.has_foreign or (path.node.presence and path in self._unread):
            settings = tree.put(old_settings, "description", None) if mark == self._owner else old_settings
        elif inside or path in self._unread:
            settings = {key: old_settings[key] for key in path.node.keys}
        else:
            return outcome
        content = settings | inside
        outcome.content = content if content or path.node.presence else None
        return outcome

    def _below(self, path: Path, old: Tree | None, new: Tree | None, *, ours: bool) -> _Outcome:
        if path.node.kind == "container":
            return self._holder(path, old, new, ours=ours)
        outcome, entries = _Outcome(), {}
        for key in (old or {}) | (new or {}):
            entry, before, after = Path(path.parent, path.node, key), (old or {}).get(key), (new or {}).get(key)
            is_part = _place(path) in _PARTS and (_place(path), key) != ("network-instance", ("default",))
            found = self._part(entry, before, after) if is_part else self._holder(entry, before, after, ours=ours)
            outcome.had_ours |= found.had_ours
            outcome.has_foreign |= found.has_foreign
            if found.content is not None:
                entries[key] = found.content
        outcome.content = entries or None
        return outcome

    def _part(self, path: Path, old: Tree | None, new: Tree | None) -> _Outcome:
        if old is None:
            return _Outcome(new)
        owner = self._owner_of(path, old)
        if owner == self._owner:
            return _Outcome(_with_unchanged_key(old, new) if _place(path) == _KEYCHAINS else new, had_ours=True)
        if new is None:
            return _Outcome(old, has_foreign=True)
        if owner or new != old:
            raise self._taken(path, owner)
        return _Outcome(new)

    def _owner_of(self, path: Path, part: Tree) -> str | None:
        *above, name = (step.key[0] for step in path.steps() if step.key)
        match _PARTS[_place(path)]:
            case "mark":
                return names.owner_by_mark(part)
            case "prefix":
                return names.owner_by_prefix(name)
            case "subinterface":
                return names.owner_by_mark(self._subinterfaces.get(name, {}))
            case "instance":
                return names.owner_by_mark(self._instances_by_tunnel.get(f"{above[0]}.{name}", {}))
            case "lag":
                return names.owner_by_mark(self._ports.get(next(iter(part.get("interface", ())), None), {}))
        return None

    def _take_over(self, path: Path, old: Tree) -> None:
        """A port exists whether or not it is configured, but a LAG, and a port's place in one, are someone's work."""
        if "lag" in old or tree.get(old, "ethernet/aggregate-id"):
            raise self._taken(path, None)
        self.taken_over.append(_named(path))

    def _shared(self, path: Path, old: Tree, new: Tree) -> Tree:
        """The settings of a holder on which others' parts rely as well."""
        settings = tree.merge(path.node, old, new)
        if _place(path) == _BGP and old["autonomous-system"] != new["autonomous-system"]:
            raise RolloutError(
                f"{_named(path)} has AS {old['autonomous-system']} and groups or neighbours that are not the fabric's, "
                f"and the fabric needs AS {new['autonomous-system']}; set the node's asn, or remove them"
            )
        if _place(path) == "interface" and new["name"].startswith(("ethernet-", "lag")):
            if not (old.get("vlan-tagging") and new.get("vlan-tagging")):
                raise RolloutError(
                    f"{_named(path)} has a subinterface that is not the fabric's, and only VLANs can share a port; "
                    "remove it, or use another port"
                )
            # A subinterface that is wider than its port goes down.
            if new["mtu"] <= old.get("mtu", _DEFAULT_PORT_MTU):
                settings = tree.put(settings, "mtu", old.get("mtu"))
        return settings

    def _taken(self, path: Path, owner: str | None) -> RolloutError:
        if owner:
            return RolloutError(f"{_named(path)} belongs to {owner}; tear that down first, or use another name or port")
        can_be_marked = "description" in path.node.children
        handing = f", or hand it over by ending its description with [{self._owner}]" if can_be_marked else ""
        return RolloutError(f"{_named(path)} is configured already, and not by the fabric; remove it{handing}")


def _with_unchanged_key(old: Tree, new: Tree | None) -> Tree | None:
    """The switch shows a key encrypted. The same fingerprint in the description says that it is the same key."""
    if new is None or old.get("description") != new["description"]:
        return new
    keys = {}
    for index, key in new["key"].items():
        encrypted = old.get("key", {}).get(index, {}).get("authentication-key")
        keys[index] = key | {"authentication-key": encrypted} if encrypted else key
    return new | {"key": keys}
