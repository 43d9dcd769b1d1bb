"""Pools. A value is a pool's start plus an offset, so nothing depends on order or on what else exists."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import netaddr

from ..format.faults import Findings
from ..format.scalars import is_reserved_asn

DEFAULT_IPV6_LINKS = "fd00:0:0:fab::/64"


@dataclass
class AddressPool:
    place: str
    prefix: str | None
    _furthest: tuple[int, str] = field(default=(-1, ""), init=False)

    def __post_init__(self) -> None:
        self.block = netaddr.IPNetwork(self.prefix) if self.prefix else None

    def take(self, offset: int, owner: str) -> str | None:
        """The address at `offset`, or None if the pool is too small, which `report` then says."""
        if self.block is not None and offset < self.block.size:
            return str(self.block[offset])
        self._furthest = max(self._furthest, (offset, owner))
        return None

    def report(self, findings: Findings) -> None:
        offset, owner = self._furthest
        if offset < 0:
            return
        if self.block is None:
            findings.fault(self.place, f"is missing, and {owner} needs an address from it; give a prefix")
            return
        length = (32 if self.block.version == 4 else 128) - offset.bit_length()
        findings.fault(
            self.place,
            f"{self.prefix} is too small: it holds {self.block.size} addresses and {owner} needs {offset + 1}. "
            f"Use a /{length} or larger",
        )


@dataclass
class AsnPool:
    place: str
    numbers: range | None
    _furthest: tuple[int, str] = field(default=(-1, ""), init=False)

    def take(self, offset: int, owner: str) -> int | None:
        if self.numbers and offset < len(self.numbers) and not is_reserved_asn(self.numbers[offset]):
            return self.numbers[offset]
        self._furthest = max(self._furthest, (offset, owner))
        return None

    def report(self, findings: Findings) -> None:
        offset, owner = self._furthest
        if offset < 0 or not self.numbers:
            return
        first, last = self.numbers[0], self.numbers[-1]
        if offset < len(self.numbers):
            findings.fault(self.place, f"gives {owner} the reserved AS number {first + offset}; set its asn")
            return
        findings.fault(
            self.place,
            f"{first}-{last} is too small: it holds {len(self.numbers)} numbers and {owner} needs {offset + 1}, "
            f"such as {first}-{first + offset}",
        )


def link_offset(node_id: int, port: str, per_node: int) -> int:
    """Where a link's two addresses start, from its lower end. Summing serves `swp1s3` as well as `Ethernet49/1`."""
    slot = sum(int(number) for number in re.findall("[0-9]+", port)) % per_node
    return 2 * (node_id * per_node + slot)


def link_addresses(prefix: str) -> tuple[str, str]:
    subnet = netaddr.IPNetwork(prefix)
    first = 0 if subnet.size == 2 else 1
    return f"{subnet[first]}/{subnet.prefixlen}", f"{subnet[first + 1]}/{subnet.prefixlen}"


def multicast_group(prefix: str, vni: int) -> str:
    pool = netaddr.IPNetwork(prefix)
    return str(pool[vni % pool.size])


def system_mac(bond_id: int) -> str:
    return f"02:e5:00:00:{bond_id >> 8:02x}:{bond_id & 255:02x}"


def esi(mac: str) -> str:
    return f"00{mac.replace(':', '')}000001"


def overlaps(prefixes: list[tuple[str, str]]) -> list[tuple[tuple[str, str], tuple[str, str]]]:
    """Pairs of (prefix, owner) that overlap, each in the order given."""
    blocks = sorted(
        (block.version, block.first, -block.last, position)
        for position, block in enumerate(netaddr.IPNetwork(prefix) for prefix, _ in prefixes)
    )
    found = []
    reach = (0, -1, 0)
    for version, first, negated_last, position in blocks:
        if version == reach[0] and first <= reach[1]:
            found.append((prefixes[min(position, reach[2])], prefixes[max(position, reach[2])]))
        else:
            reach = (version, -negated_last, position)
    return found
