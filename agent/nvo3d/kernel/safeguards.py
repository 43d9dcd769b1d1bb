"""Converges one of the parts that `tripwires` names, and nothing else."""

from __future__ import annotations

from collections.abc import Mapping

from nvo3d.kernel import sysctls, tripwires
from nvo3d.kernel.corrections import Corrections
from nvo3d.kernel.filters.traffic import Traffic
from nvo3d.kernel.links import host_sysctls, policy_rules, vrf_routes, vrf_rules
from nvo3d.kernel.links.applier import Machine
from nvo3d.kernel.links.layout import Layout
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan import Plan
from nvo3d.plan.links import Vrf
from nvo3d.plan.live import SegmentRole


def converge(
    part: str,
    plan: Plan,
    layout: Layout,
    machine: Machine,
    traffic: Traffic,
    segments: Mapping[str, SegmentRole],
    corrections: Corrections,
) -> None:
    observed, ipv6 = rt.Observed(machine.kernel, everything=False), sysctls.has_ipv6()
    if part == tripwires.ROUTES:
        vrfs = {name: link for name, link in plan.links.items() if isinstance(link.kind, Vrf)}
        vrf_routes.converge(machine.kernel, vrfs, observed, corrections, ipv6=ipv6)
        vrf_rules.converge(machine.kernel, corrections, wanted=bool(vrfs), ipv6=ipv6)
        if plan.policy_routes:
            policy_rules.converge(machine.kernel, plan, observed, corrections, ipv6=ipv6)
    elif part == tripwires.FILTERS:
        traffic.converge(plan, layout, segments, observed, corrections, None)
    elif part == tripwires.HOST_SYSCTLS:
        host_sysctls.converge(plan, layout, machine, corrections)
    elif link := plan.links.get(part.removeprefix(tripwires.LINK_SYSCTLS)):
        sysctls.Sysctls(machine.ledger, corrections).set(link.name, layout.sysctls(link, ipv6=ipv6), link.origin)
