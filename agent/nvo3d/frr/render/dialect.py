"""How the releases of FRR differ in what they take and show. Faults are in `workarounds` instead."""

from __future__ import annotations

import re
from dataclasses import dataclass

from nvo3d.frr.lines import Line

Release = tuple[int, int]


@dataclass(frozen=True, slots=True)
class Releases:
    """From `first` up to `fixed`, which is not among them."""

    first: Release = (0, 0)
    fixed: Release = (99, 0)

    def __contains__(self, release: Release) -> bool:
        return self.first <= release < self.fixed


class _Flag(Releases):
    """An attribute of Dialect: whether its release is among these."""

    def __get__(self, dialect: Dialect | None, _owner: type) -> bool:
        return dialect is not None and dialect.version in self


@dataclass(frozen=True, slots=True)
class Dialect:
    """The release of FRR, and its `frr defaults` profile."""

    version: Release = (8, 4)
    datacenter: bool = False
    most_paths: int = 256  # also the default, so never shown

    has_static_bfd = _Flag(first=(8, 5))
    has_aigp = _Flag(first=(8, 5))
    overloads_at_start = _Flag(first=(8, 5))
    shows_longest_multihop = _Flag(fixed=(8, 5))
    has_internal_local_as = _Flag(first=(9, 0))
    pads_first_hellos = _Flag(first=(9, 0))
    mgmtd_keeps_static_routes = _Flag(first=(9, 0))
    hides_ospf_prefixes = _Flag(first=(9, 1))
    limits_sent_paths = _Flag(first=(9, 1))
    removes_extended_communities = _Flag(first=(9, 1))
    mgmtd_keeps_zebra_and_rip = _Flag(first=(10, 0))
    matches_source_protocol = _Flag(first=(10, 0))
    reuses_broken_groups = _Flag(fixed=(10, 0))
    damps_each_neighbour = _Flag(first=(10, 1))
    limits_evpn_prefixes = _Flag(first=(10, 1))
    has_wide_link_bandwidth = _Flag(first=(10, 1))
    has_key_chains = _Flag(first=(10, 1))
    has_router_pim = _Flag(first=(10, 2))
    has_igmp_join_group = _Flag(first=(10, 2))
    counts_communities = _Flag(first=(10, 3))
    has_auto_rp = _Flag(first=(10, 3))
    routes_ipv6_multicast = _Flag(first=(10, 3))
    registers_within_vrf = _Flag(first=(10, 3))
    sets_metric_from_igp = _Flag(first=(10, 3))
    virtual_link_needs_abr = _Flag(first=(10, 6))

    @classmethod
    def of(cls, running: str, build: str) -> Dialect:
        """From a running configuration and the output of `show version`."""
        found = re.search(r"^frr version (\d+)\.(\d+)", running, re.MULTILINE)
        paths = re.search(r"--enable-multipath=(\d+)", build)
        version = (int(found[1]), int(found[2])) if found else (8, 4)
        return cls(version, "\nfrr defaults datacenter" in running, int(paths[1]) if paths else 16)

    def keeper(self, daemon: str, line: Line) -> str:
        """The daemon that holds a line meant for `daemon`. FRR is moving them to mgmtd, release by release."""
        if daemon == "staticd":
            return "mgmtd" if self.mgmtd_keeps_static_routes else daemon
        if daemon in ("zebra", "ripd", "ripngd") and self.mgmtd_keeps_zebra_and_rip:
            return daemon if line.top.startswith("evpn mh") else "mgmtd"
        return daemon
