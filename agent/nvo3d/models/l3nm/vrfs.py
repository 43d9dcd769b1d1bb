"""A VRF of a service, and its way across the fabric: an L3 VNI."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import Entry
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.identifiers import plain
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.service import Instance, Service
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.models.forwarding import domains
from nvo3d.models.l3nm.core import Core, unsupported
from nvo3d.models.l3nm.grouping import Groups, vrf_name
from nvo3d.models.l3nm.sites import Site, core_group
from nvo3d.models.openconfig.routing.policy import chain
from nvo3d.models.parts import Binding, Nve, Router, Vni
from nvo3d.models.plan_builder import PlanBuilder, derived_table
from nvo3d.plan.policy import Policy
from nvo3d.plan.routing import Bgp, Family, Item, RouterId

FAMILIES: tuple[Family, ...] = ("ipv4", "ipv6")


@dataclass(frozen=True)
class Vpn:
    """One VRF of a service on this node, while it is translated."""

    root: Entry
    builder: PlanBuilder
    core: Core
    service: Service
    groups: Groups
    vrf: str
    sites: list[Site]

    @property
    def instances(self) -> list[Instance]:
        return self.groups[self.vrf]

    @property
    def instance(self) -> Instance:
        """The one that speaks for all, as they are alike."""
        return self.instances[0]

    @property
    def has_vni(self) -> bool:
        return bool(self.instance.rd and self.core.nve) and self.vrf == vrf_name(self.service)

    @property
    def router_id(self) -> str | None:
        return self.instance.router_id or self.core.router_id

    @property
    def enabled_sites(self) -> list[Site]:
        return [site for site in self.sites if site.access.enabled]

    def policy(self, names: list[str], path: Path) -> Policy | None:
        """OpenConfig policies in a chain. What none of them accepts is rejected."""
        return chain(self.root.data, self.builder, tuple(names), path, accept=False) if names else None


def add_vrf(vpn: Vpn) -> None:
    _check_addresses(vpn)
    builder, entry = vpn.builder, vpn.service.entry
    transports = entry["underlay-transport/protocol"]
    if transports and "vxlan-trans" not in transports:
        raise unsupported(entry.path.child("underlay-transport/protocol"), "the only transport here is vxlan-trans")
    named = {site.access.entry["service/multicast/address-family"] for site in vpn.sites}
    table = derived_table(vpn.vrf, ipv6_multicast=not named.isdisjoint(("ipv6", "dual-stack")))
    router = Router(vpn.vrf, vpn.vrf, entry.path, table)
    domains.add_vrf(builder, router, description=entry["vpn-name"] or vpn.service.id)
    if vpn.has_vni and vpn.core.nve:
        _add_l3_vni(vpn, router, vpn.core.nve)


def _check_addresses(vpn: Vpn) -> None:
    for site in vpn.sites:
        for family in site.access.addresses.keys() - site.instance.families.keys():
            message = f"the profile has no {family}; add it to address-family, or use dual-stack"
            raise YangError(site.access.entry.fault(f"ip-connection/{family}", message))
    # The kernel would send all traffic for the common addresses to one of the two.
    wired = [site.access for site in vpn.enabled_sites if site.access.attachment.kind != "loopback"]
    for first, second in combinations(wired, 2):
        for family in sorted(first.addresses.keys() & second.addresses.keys()):
            one, other = first.addresses[family].network, second.addresses[family].network
            if not one.is_link_local and (one[0] in other or other[0] in one):
                message = (
                    f"{other} overlaps {one} of access {first.id} in the same VRF; give each access its own subnet"
                )
                raise YangError(second.entry.fault(f"ip-connection/{family}", message))


def _add_l3_vni(vpn: Vpn, router: Router, nve: Nve) -> None:
    builder, vni, entry = vpn.builder, vpn.service.vni, vpn.service.entry
    origin = entry.path.child("underlay-transport/transport-instance-id")
    builder.demand(f"VNI {vni}", origin, f"set transport-instance-id of service {vpn.service.id} to a free VNI")
    if nve.ipv4 is None:
        raise unsupported(entry.path, f"FRR's EVPN needs an IPv4 VTEP address, and NVE {nve.name} has none")
    mtu = nve.mtu or max([1500, *(site.access.entry["service/mtu"] or 0 for site in vpn.sites)])
    if len({one.host for one in vpn.service.instances}) > 1:
        for site in vpn.sites:
            if (site.access.entry["service/mtu"] or 0) > mtu:
                message = f"the fabric carries packets of up to {mtu} bytes; lower this, or raise the fabric's MTU"
                raise YangError(site.access.entry.fault("service/mtu", message))
    # A hub has routes to all spokes. One that offers them a default route must not turn their packets round.
    apart = len(vpn.groups) > 1 or (vpn.service.keeps_apart("spoke-role") and vpn.instance.role == "hub-role")
    isolation = tuple(map(core_group, vpn.groups)) if apart else ()
    domains.add_l3_vni(builder, router, Binding(vni, entry.path), Vni(vni, nve, entry.path, bgp=True), mtu, isolation)


def vrf_routing(vpn: Vpn) -> Iterator[Item]:
    origin = vpn.instance.node.path
    if vpn.router_id:
        yield RouterId(vpn.vrf, vpn.router_id, origin=origin)
    if vpn.instance.local_as is not None:
        yield Bgp(vpn.vrf, vpn.instance.local_as, vpn.router_id, origin=origin)


def frr_form(typed: str, path: Path) -> str:
    if not typed.startswith(("0:", "1:", "2:")):
        raise unsupported(path, f"FRR knows RDs and communities of types 0, 1 and 2, and {typed} is none of them")
    return plain(typed)
