"""The findings about the host's own kernel and programs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from nvo3d.backend import Finding
from nvo3d.frr.render.dialect import Dialect
from nvo3d.health.firewall import dropping_chains
from nvo3d.health.frr_release import untested_release
from nvo3d.health.kernel_tables import full_tables
from nvo3d.health.network_managers import shared_ports
from nvo3d.kernel.netlink import Netlink
from nvo3d.plan import Plan
from nvo3d.plan.links import Port


def host_findings(kernel: Netlink, plan: Plan, limits: Mapping[str, int], dialect: Dialect) -> Iterator[Finding]:
    if plan.links:
        yield from full_tables(kernel, limits)
        yield from untested_release(dialect.version)
        yield from dropping_chains(routes=bool(plan.sysctls))
        yield from shared_ports(
            one.name for one in plan.links.values() if isinstance(one.kind, Port) and one.name != "lo"
        )
