"""Writes OpenConfig, and keeps account of which L3NM settings it stands for."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...module_utils.l3nm.entry import Entry
from ...module_utils.yang import tree
from ...module_utils.yang.errors import Fault, YangError
from ...module_utils.yang.reading import bad_value
from ...module_utils.yang.tree import Path, Tree
from ...module_utils.yang.values import BadValue, to_text

# Settings that ask nothing of a router.
_DESCRIPTIVE = frozenset(
    {"vpn-name", "vpn-description", "customer-name", "parent-service-id", "vpn-type", "description", "last-change"}
    | {"owner", "group-id", "bearer-reference", "instance-type"}
)


def _check(leaf: Path, value: Any) -> None:
    """L3NM allows some values that OpenConfig does not."""
    for one in value if isinstance(value, tuple) else (value,):
        try:
            leaf.node.type.parse(to_text(one))
        except BadValue as refusal:
            raise YangError(bad_value(leaf, one, refusal)) from None


class Ledger:
    """A setting counts as lost unless something says that it was expressed, so none can be dropped unseen."""

    def __init__(self) -> None:
        self.config: Tree = {}
        self._expressed: set[Path] = set()
        self._lost: dict[Path, str] = {}

    def write(self, at: Path, leaves: dict[str, Any] | None = None) -> None:
        """Create the place, and set leaves below it. None sets nothing."""
        self._reach(at)
        for names, value in (leaves or {}).items():
            if value is not None:
                leaf = at.child(names)
                _check(leaf, value)
                self._reach(leaf.parent or at)[leaf.node.label] = value

    def _reach(self, at: Path) -> Tree:
        content = self.config
        for step in at.steps():
            content = content.setdefault(step.node.label, {})
            if step.key is not None:
                keys = dict(zip(step.node.keys, step.key, strict=True))
                content = content.setdefault(step.key, {**keys, "config": dict(keys)})
        return content

    def take(self, entry: Entry, names: str) -> Any:
        """Read a leaf or its default, and count it as expressed."""
        self.cover(entry, names)
        return entry[names]

    def cover(self, entry: Entry, *places: str) -> None:
        """Count whole subtrees as expressed. With no place, the entry itself."""
        self._expressed.update([entry.path.child(names) for names in places] or [entry.path])

    def lose(self, path: Path, reason: str) -> None:
        self._lost.setdefault(path, reason)

    def losses(self, sources: list[Entry]) -> list[Fault]:
        unexplained = (path for source in sources for path in self._unaccounted(source))
        lost = self._lost | dict.fromkeys(unexplained, "OpenConfig has no setting that the filter can write for this")
        return [Fault(path, reason) for path, reason in lost.items()]

    def _unaccounted(self, source: Entry) -> Iterator[Path]:
        for path, value in tree.walk(source.data, source.path):
            if path.node.name in _DESCRIPTIVE or (path.node.default is not None and value == path.node.default):
                continue
            if any(step in self._expressed or step in self._lost for step in path.steps()):
                continue
            # A key says something only where the entry holds nothing else, as in a list of profiles.
            if not path.node.is_key or self._is_bare(path, source):
                yield path

    @staticmethod
    def _is_bare(key: Path, source: Entry) -> bool:
        entry = key.parent or key
        if entry.node.name in (
            "vpn-service",
            "vpn-node",
            "vpn-network-access",
            "vpn-instance-profile",
            "address-family",
        ):
            return False
        holder = source.data
        for step in entry.steps()[len(source.path.steps()) :]:
            holder = holder[step.node.label] if step.key is None else holder[step.node.label][step.key]
        return len(holder) == len(entry.node.keys)
