"""The sysctls of the whole host: the plan's, the limits that it needs, and those that keep them from doing harm."""

from __future__ import annotations

from nvo3d.kernel import limits, sysctls
from nvo3d.kernel.corrections import Corrections
from nvo3d.kernel.ledger import HOST
from nvo3d.kernel.links.applier import Machine
from nvo3d.kernel.links.layout import Layout
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan import Plan
from nvo3d.plan.links import Link, Vxlan

_FORWARDING = "ipv6/conf/all/forwarding"
_ACCEPT_RA_AS_ROUTER = 2


def converge(plan: Plan, layout: Layout, machine: Machine, corrections: Corrections) -> bool:
    """Returns whether anything but a limit changed."""
    ipv6 = sysctls.has_ipv6()
    wanted = _keep_listening(layout, machine) if ipv6 and plan.sysctls.get(_FORWARDING) else {}
    wanted |= {key: value for key, value in plan.sysctls.items() if ipv6 or not key.startswith("ipv6/")}
    settings = sysctls.Sysctls(machine.ledger, corrections)
    raised = limits.to_raise(needed_limits(plan, layout), machine.ledger.read(HOST, "sysctl"))
    settings.set(HOST, raised)
    return settings.set(HOST, wanted) | settings.release(HOST, wanted | raised)


def needed_limits(plan: Plan, layout: Layout) -> dict[str, int]:
    return limits.needed(layout.where(_has_addresses), plan.routing, len(layout.where(_joins_group)))


def _has_addresses(link: Link) -> bool:
    return bool(link.addresses) and link.name != "lo"


def _joins_group(link: Link) -> bool:
    return isinstance(link.kind, Vxlan) and link.kind.group is not None


def _keep_listening(layout: Layout, machine: Machine) -> dict[str, int]:
    """A router drops the default routes that it had from advertisements, which would cut off management over IPv6."""
    keys = {name: f"ipv6/conf/{name}/accept_ra" for name in layout.host.ports}
    chosen = {key for key in keys.values() if key in machine.ledger.read(HOST, "sysctl")}
    if sysctls.read(_FORWARDING) == "0":
        leased = {
            address.index
            for address in rt.read_addresses(machine.kernel)
            if ":" in address.prefix and not address.flags & rt.IFA_F_PERMANENT
        }
        for name, key in keys.items():
            live = rt.read_link(machine.kernel, name)
            if live and live.index in leased and sysctls.read(key) == "1":
                chosen.add(key)
    return dict.fromkeys(chosen, _ACCEPT_RA_AS_ROUTER)
