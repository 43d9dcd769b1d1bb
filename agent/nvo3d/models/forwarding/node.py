"""What holds for the whole node: its tunnel sources, its forwarding switches and its duplicate detection."""

from __future__ import annotations

from collections.abc import Iterable

from nvo3d.models.forwarding.tunnels import ROUTED, Underlay
from nvo3d.models.parts import Interface, Inventory, Mobility, Nve, family
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.links import Address, Loopback, Vrf
from nvo3d.plan.routing import DuplicateDetection, Routing

_ROUTER_SYSCTLS = {
    "ipv4/ip_forward": 1,
    "ipv6/conf/all/forwarding": 1,
    # Tunnel packets differ only in their source port, so ECMP must hash on ports.
    "ipv4/fib_multipath_hash_policy": 1,
    "ipv6/fib_multipath_hash_policy": 1,
    # Replies may arrive by another spine than the one that the route back would choose.
    "ipv4/conf/all/rp_filter": 0,
}
_DEAF = (("ipv4/conf/forwarding", 0), ("ipv4/conf/rp_filter", 1), ("ipv6/conf/disable_ipv6", 1))
_MOBILITY_RANGES = {"moves": (2, 1000), "seconds": (2, 1800)}


def add_tunnel_sources(builder: PlanBuilder, inventory: Inventory) -> None:
    """Put on `lo` each NVE address that no interface has."""
    for nve in inventory.nves.values():
        for address in (nve.ipv4, nve.ipv6, nve.bypass_ipv4, nve.bypass_ipv6):
            claim = f"address {address} in default"
            if address and nve.enabled and claim not in builder.claims and not builder.host.holder(address):
                builder.claim(claim, nve.origin)
                added = Address(f"{address}/{32 if family(address) == 4 else 128}", origin=nve.origin)
                builder.change("lo", addresses=(*builder.port("lo", nve.origin).addresses, added))


def multicast_link(builder: PlanBuilder, nve: Nve, interfaces: Iterable[Interface]) -> Underlay | None:
    """The link that the NVE names, or else the one that has its address, or else the first routed port."""
    ports = {
        one.link.name: one
        for one in interfaces
        if one.link.name != "lo" and not isinstance(one.link.kind, Loopback) and not one.link.master
    }
    name = nve.multicast_interface
    if name is None:
        sources = [address for address in (nve.ipv4, nve.ipv6) if address]
        choices = [
            key for key, one in ports.items() if any(a.prefix.split("/")[0] in sources for a in one.ip.addresses)
        ]
        choices += [holder for address in sources if (holder := builder.host.holder(address)) and holder != "lo"]
        choices += sorted(key for key, one in ports.items() if one.ip.routed)
        name = next(iter(choices), None)
    elif name == ROUTED:
        return Underlay(name, None)
    elif name not in ports and ((name, None) in builder.layout.interfaces or name not in builder.host.ports):
        builder.refuse(nve.origin, f"the multicast-interface {name!r} is not a routed port of the default instance")
    if name is None:
        return None
    return Underlay(name, ports[name].mtu if name in ports else builder.host_mtu(name))


def add_duplicate_detection(builder: PlanBuilder, inventory: Inventory) -> None:
    limits: dict[str, Mobility] = {}
    for limit in (limit for instance in inventory.instances for limit in instance.mobility):
        first = limits.setdefault(limit.setting, limit)
        low, high = _MOBILITY_RANGES[limit.setting]
        if limit.value != first.value:
            reason = f"FRR has one such limit for every MAC and address, and it is {first.value} at {first.origin}"
            builder.unsupported(limit.origin, reason)
        elif not low <= limit.value <= high:
            builder.unsupported(limit.origin, f"FRR takes {low} to {high} {limit.setting}")
    if limits:
        values, origin = {name: limit.value for name, limit in limits.items()}, next(iter(limits.values())).origin
        item = DuplicateDetection(moves=values.get("moves", 5), window=values.get("seconds", 180), origin=origin)
        builder.routing.append(Routing((item,)))


def finish(builder: PlanBuilder, inventory: Inventory) -> None:
    """Settle what depends on every translator's work."""
    if inventory.default or any(isinstance(link.kind, Vrf) for link in builder.links.values()) or _routes(inventory):
        builder.sysctls = _ROUTER_SYSCTLS | builder.sysctls
    for name in inventory.trunks:
        _close(builder, name)


def _routes(inventory: Inventory) -> bool:
    return any(
        (f"ipv{family(address.prefix)}/conf/forwarding", 0) not in interface.ip.sysctls
        for interface in inventory.interfaces.values()
        for address in interface.ip.addresses
    )


def _close(builder: PlanBuilder, name: str) -> None:
    """Keep the untagged frames of a trunk out of the underlay, where the bare port would otherwise route them."""
    link, existing = builder.links.get(name), builder.host.ports.get(name)
    if link and not link.master and not link.addresses and not (existing and existing.addresses):
        builder.change(name, link_local=False, sysctls=_DEAF)
