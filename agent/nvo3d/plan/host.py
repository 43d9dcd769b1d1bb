"""What translators may know about the host."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class HostPort:
    """A link that the agent did not make, as it is without the agent's changes."""

    name: str
    mtu: int = 1500
    mac: str | None = None
    kind: str = ""  # the kernel's word, such as "veth" or "bond"; empty for hardware and `lo`
    master: str | None = None
    addresses: tuple[str, ...] = ()  # with prefix lengths; no link-local ones


@dataclass(frozen=True, slots=True)
class HostFacts:
    """The host without the agent's work, so that one configuration always gives one plan."""

    name: str = ""  # the host name
    ports: Mapping[str, HostPort] = field(default_factory=dict)
    tables: frozenset[int] = frozenset()  # routing tables of other people's VRFs
    vrf_multicast: bool = True  # whether the kernel has a multicast routing table for each VRF
    guests: Mapping[str, str] = field(default_factory=dict)  # the ports that others put in the agent's bridges
    guest_bridges: frozenset[str] = frozenset()  # the bridges that have, or once had, such a port
    silent_bonds: frozenset[str] = frozenset()  # those with fallback whose server speaks no LACP

    def holder(self, address: str) -> str | None:
        """The port that has `address` (no prefix length), if any."""
        for port in self.ports.values():
            if any(prefix.partition("/")[0] == address for prefix in port.addresses):
                return port.name
        return None
