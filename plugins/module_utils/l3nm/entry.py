"""A part of an L3NM tree together with its place, so that whatever reads it can say where a fault is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..yang import tree
from ..yang.errors import Fault
from ..yang.tree import Path, Tree

TOP = "ietf-l3vpn-ntw:l3vpn-ntw"
SERVICES = f"{TOP}/vpn-services/vpn-service"
DEFINITIONS = f"{TOP}/vpn-profiles/valid-provider-identifiers"
KEY_CHAINS = "ietf-key-chain:key-chains/key-chain"

PROFILES = "vpn-instance-profiles/vpn-instance-profile"
NODES = "vpn-nodes/vpn-node"
ACTIVE_PROFILES = "active-vpn-instance-profiles/vpn-instance-profile"
ACCESSES = "vpn-network-accesses/vpn-network-access"
PROTOCOLS = "routing-protocols/routing-protocol"


@dataclass(frozen=True, eq=False)
class Entry:
    """A container or a list entry. One that the tree lacks is empty, and so false."""

    data: Tree
    path: Path

    @classmethod
    def root(cls, data: Tree) -> Entry:
        return cls(data, Path())

    def __bool__(self) -> bool:
        return bool(self.data)

    def __getitem__(self, names: str) -> Any:
        """A leaf's value, its default, or None."""
        value = self.given(names)
        return self.path.node.find(names).default if value is None else value

    def given(self, names: str) -> Any:
        """What was written there, or None."""
        return tree.get(self.data, names)

    def at(self, names: str, *key: Any) -> Entry:
        """The container there or, with a key, that entry of the list there."""
        content = tree.get(self.data, names, {})
        return Entry(content.get(key, {}) if key else content, self.path.child(names, *key))

    def each(self, names: str) -> list[Entry]:
        listed = tree.get(self.data, names, {})
        return [Entry(content, self.path.child(names, *key)) for key, content in listed.items()]

    def fault(self, names: str, message: str, tag: str = "invalid-value") -> Fault:
        return Fault(self.path.child(names) if names else self.path, message, tag)

    @property
    def enabled(self) -> bool:
        """Whether its own administrative status lets it run. RFC 9181 has admin-testing as "up for testing"."""
        return self.given("status/admin-status/status") in (None, "admin-up", "admin-testing")


def first_given(levels: list[Entry], names: str) -> Any:
    """The value at the first level that has one, or the default at the last."""
    for level in levels:
        if (value := level.given(names)) is not None:
            return value
    return levels[-1][names]
