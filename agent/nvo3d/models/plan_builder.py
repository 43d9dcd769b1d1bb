"""The plan while translators add to it: who claimed what, and every fault found so far."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.models.layout import Layout
from nvo3d.plan.dhcp import DhcpRelay, DhcpServer
from nvo3d.plan.host import HostFacts
from nvo3d.plan.links import Link, Port
from nvo3d.plan.policy_routes import PolicyRoute
from nvo3d.plan.routing import Routing
from nvo3d.plan.traffic import PeerCounter, VniCounter

Result = TypeVar("Result")

# By step and the identities of its inputs: the inputs (held, so that no identity is reused), its work and its result.
Memory = dict[tuple[object, ...], tuple[object, "PlanBuilder | None", Any]]

_BATCH = 32
# Above the tables that people choose by hand, and positive as a signed 32-bit number.
_FIRST_TABLE, _TABLES = 1_000_000, 999_000_000  # Linux has no multicast table with a number of ten digits
_IPV6_MULTICAST_TABLES = 99_000_000  # nor, in IPv6, of nine


def derived_table(vrf: str, *, ipv6_multicast: bool = False) -> int:
    """Running hosts depend on this number: never change it."""
    count = _IPV6_MULTICAST_TABLES if ipv6_multicast else _TABLES
    return _FIRST_TABLE + int.from_bytes(hashlib.sha256(vrf.encode()).digest()[:8]) % count


class PlanBuilder:
    def __init__(self, host: HostFacts, earlier: Memory | None = None) -> None:
        self.host = host
        self.layout = Layout()
        self.links: dict[str, Link] = {}
        self.claims: dict[str, Path | None] = {}
        self.faults: list[Fault] = []
        self.routing: list[Routing] = []
        self.sysctls: dict[str, int] = {}
        self.vni_counters: list[VniCounter] = []
        self.peer_counters: list[PeerCounter] = []
        self.dhcp_servers: list[DhcpServer] = []
        self.dhcp_relays: list[DhcpRelay] = []
        self.policy_routes: list[PolicyRoute] = []
        self.next_hop_tables: dict[tuple[str, str], int] = {}  # by address and link
        self.segment_ports: set[str] = set()  # the bridge ports that are on Ethernet segments
        self.memory: Memory = {}
        self._earlier = earlier or {}

    def refuse(self, path: Path | None, message: str) -> None:
        """Note that the configuration is wrong on any device."""
        self.faults.append(Fault(path, message))

    def unsupported(self, path: Path | None, reason: str) -> None:
        """Note that Linux or FRR cannot do what is asked."""
        self.faults.append(Fault(path, reason, tag="operation-not-supported"))

    def claim(self, what: str, path: Path | None) -> bool:
        """Reserve something that only one place may use, such as "VNI 10010"."""
        if what in self.claims:
            self.refuse(path, f"{what} is already used by {self.claims[what]}")
            return False
        self.claims[what] = path
        return True

    def demand(self, what: str, path: Path, fix: str) -> None:
        """As `claim`, for work that cannot go on without it: raises YangError with the owner and the way out."""
        if what in self.claims:
            raise YangError(Fault(path, f"{what} is already used by {self.claims[what]}; {fix}"))
        self.claims[what] = path

    def add(self, link: Link) -> None:
        if self.claim(f"link {link.name}", link.origin):
            self.links[link.name] = link

    def port(self, name: str, origin: Path) -> Link:
        """The link of that name; one of the host's if the plan does not have it yet."""
        if name not in self.links:
            self.add(Link(name, Port(), origin=origin))
        return self.links[name]

    def host_mtu(self, name: str) -> int | None:
        """The MTU that a port of the host has of itself."""
        return self.host.ports[name].mtu if name in self.host.ports else None

    def change(self, name: str, **fields: Any) -> None:
        self.links[name] = replace(self.links[name], **fields)

    def table(self, vrf: str, path: Path, wanted: int | None = None) -> int:
        """Reserve a routing table for a VRF link."""
        table = wanted or derived_table(vrf)
        if table in self.host.tables:
            self.refuse(
                path, f"routing table {table} belongs to a VRF that the agent did not make; set another table-id"
            )
        self.claim(f"routing table {table}", path)
        return table

    def reuse(self, step: Callable[..., Result], *inputs: object) -> Result:
        """Run `step(draft, *inputs)`, or repeat what it did for the very same objects in the last translation.

        The step gets an empty draft, so it depends on its inputs and the host alone. Its changes to `layout` are lost.
        """
        return self._recall((step, *map(id, inputs)), step, inputs)

    def reuse_each(self, step: Callable[..., Result], entries: Iterable[Tree], *shared: object) -> list[Result]:
        """`reuse(step, entry, *shared)` for each entry of a list, at the cost of one for a batch that is unchanged."""
        found: list[Result] = []
        for batch in _batches(entries):
            found += self._recall((step, _each_entry, *map(id, batch + shared)), _each_entry, (step, batch, shared))
        return found

    def reuse_rows(self, step: Callable[..., Result], rows: Iterable[tuple[Hashable, ...]]) -> list[Result]:
        """The same for `step(draft, *row)`, where equal rows give equal work."""
        found: list[Result] = []
        for batch in _batches(rows):
            found += self._recall((step, _each_row, batch), _each_row, (step, batch))
        return found

    def _recall(self, key: tuple[object, ...], step: Callable[..., Result], inputs: tuple[object, ...]) -> Result:
        known = self._earlier.get(key) or self.memory.get(key)
        if known is None:
            work = PlanBuilder(self.host, self._earlier)
            result = step(work, *inputs)
            work._earlier = {}  # or each translation would keep all earlier ones alive
            known = (inputs, work if work.claims or work.faults or work.routing or work.memory else None, result)
        self.memory[key] = known
        if known[1] is not None:
            self._absorb(known[1])
        return known[2]

    def _absorb(self, work: PlanBuilder) -> None:
        if self.claims.keys().isdisjoint(work.claims):
            self.claims.update(work.claims)
        else:
            clashes = [what for what in work.claims if what in self.claims]
            # Two links of one name usually only follow from another clash.
            for what in [what for what in clashes if not what.startswith("link ")] or clashes:
                self.claim(what, work.claims[what])
            self.claims = work.claims | self.claims
        self.links.update(work.links)
        self.memory.update(work.memory)
        self.faults += work.faults
        self.routing += work.routing
        self.vni_counters += work.vni_counters
        self.dhcp_relays += work.dhcp_relays


def _batches(items: Iterable[Result]) -> Iterator[tuple[Result, ...]]:
    whole = tuple(items)
    return (whole[start : start + _BATCH] for start in range(0, len(whole), _BATCH))


def _each_entry(
    builder: PlanBuilder, step: Callable[..., Result], batch: tuple[Tree, ...], shared: tuple[object, ...]
) -> list[Result]:
    return [builder.reuse(step, entry, *shared) for entry in batch]


def _each_row(
    builder: PlanBuilder, step: Callable[..., Result], batch: tuple[tuple[Hashable, ...], ...]
) -> list[Result]:
    return [builder._recall((step, row), step, row) for row in batch]
