"""A resolved service: what each of its nodes must do, with nothing left to inherit or to derive."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .attachment import Attachment, Interface
from .entry import PROTOCOLS, Entry, first_given
from .identifiers import Distinguisher


@dataclass(frozen=True)
class Family:
    """What a VRF does in one address family."""

    imports: frozenset[str]  # typed route targets
    exports: frozenset[str]
    import_policy: Entry | None  # the vpn-policies container that names it
    export_policy: Entry | None
    limits: tuple[Entry, ...]  # maximum-routes entries, in order of precedence

    def limit(self, protocol: str) -> Entry | None:
        """The maximum-routes entry that holds for a protocol, such as `bgp-routing`."""
        return next((one for one in self.limits if one["protocol"] in (protocol, "any-routing")), None)


@dataclass(frozen=True)
class Access:
    entry: Entry
    attachment: Attachment
    enabled: bool  # its own status, and that of its node and service
    addresses: Mapping[str, Interface]  # the provider's, by family
    multicast_levels: tuple[Entry, ...]  # the access's, the node's and the service's

    @property
    def id(self) -> str:
        return self.entry["id"]

    def protocols(self, kind: str) -> list[Entry]:
        """Its routing-protocol entries of one type, such as `bgp-routing`."""
        return [one for one in self.entry.each(PROTOCOLS) if one["type"] == kind]

    def multicast(self, names: str) -> Any:
        """An IGMP, MLD or PIM setting, which the access overrides (RFC 9182, 7.7)."""
        return first_given(list(self.multicast_levels), names)


@dataclass(frozen=True)
class Instance:
    """One active profile on one vpn-node, which is what a router calls a VRF."""

    node: Entry
    host: str
    device: Entry  # the node's network-element entry
    levels: tuple[Entry, ...]  # the profile on the node, then in the service; none if no profile is active
    role: str
    enabled: bool
    local_as: int | None
    router_id: str | None
    rd: Distinguisher | None  # None for no-rd: the VRF stays on its node
    families: Mapping[str, Family]
    accesses: tuple[Access, ...]

    @property
    def imports(self) -> frozenset[str]:
        return frozenset(target for family in self.families.values() for target in family.imports)

    @property
    def exports(self) -> frozenset[str]:
        return frozenset(target for family in self.families.values() for target in family.exports)

    def hears(self, other: Instance, family: str) -> bool:
        """Whether it imports the other's routes."""
        mine, theirs = self.families.get(family), other.families.get(family)
        return bool(self.rd and other.rd and mine and theirs and mine.imports & theirs.exports)


@dataclass(frozen=True)
class Service:
    entry: Entry
    vni: int
    instances: tuple[Instance, ...]

    @property
    def id(self) -> str:
        return self.entry["vpn-id"]

    @property
    def topology(self) -> str:
        return self.entry["vpn-service-topology"]

    def on(self, host: str) -> list[Instance]:
        return [instance for instance in self.instances if instance.host == host]

    def keeps_apart(self, role: str) -> bool:
        """Whether two sites of this role must not reach each other."""
        if self.topology == "hub-spoke-disjoint":
            return role in ("hub-role", "spoke-role")
        return self.topology == "hub-spoke" and role == "spoke-role"
