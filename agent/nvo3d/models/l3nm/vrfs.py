"""The VRF of a service, and its way across the fabric: EVPN type-5 routes on an L3 VNI."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import Entry
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.identifiers import plain, role_target
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.service import Instance, Service
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.models.draft import Draft
from nvo3d.models.forwarding import domains
from nvo3d.models.forwarding.addressing import anycast_link
from nvo3d.models.l3nm.core import Core, claim, unsupported
from nvo3d.models.l3nm.sites import Site, vrf_name
from nvo3d.models.openconfig_routing.policy import chain
from nvo3d.models.parts import Binding, Nve, Router, Vni
from nvo3d.plan.links import Link, Vrf
from nvo3d.plan.policy import Condition, Policy, Term
from nvo3d.plan.routing import Bgp, BgpTable, Family, Item, L3Vni, RouterId, Type5

FAMILIES: tuple[Family, ...] = ("ipv4", "ipv6")


@dataclass(frozen=True)
class Vpn:
    """A service on this node, while it is translated."""

    root: Entry
    draft: Draft
    core: Core
    service: Service
    sites: list[Site]

    @property
    def vrf(self) -> str:
        return vrf_name(self.service)

    @property
    def instances(self) -> list[Instance]:
        return self.service.on(self.draft.host.name)

    @property
    def instance(self) -> Instance:
        """The one that speaks for all, once `add_vrf` has found them alike."""
        return self.instances[0]

    @property
    def router_id(self) -> str | None:
        return self.instance.router_id or self.core.router_id

    @property
    def enabled_sites(self) -> list[Site]:
        return [site for site in self.sites if site.access.enabled]

    def policy(self, names: list[str], path: Path) -> Policy | None:
        """OpenConfig policies in a chain. What none of them accepts is rejected."""
        return chain(self.root.data, self.draft, tuple(names), path, accept=False) if names else None


def add_vrf(vpn: Vpn) -> None:
    _check_alike(vpn)
    _check_addresses(vpn)
    draft, entry = vpn.draft, vpn.service.entry
    transports = entry["underlay-transport/protocol"]
    if transports and "vxlan-trans" not in transports:
        raise unsupported(entry.path.child("underlay-transport/protocol"), "the only transport here is vxlan-trans")
    table = Vrf(draft.table(vpn.vrf, entry.path))
    draft.add(Link(vpn.vrf, table, description=entry["vpn-name"] or vpn.service.id, origin=entry.path))
    if vpn.instance.rd and vpn.core.nve:
        _add_l3_vni(vpn, vpn.core.nve)


def _check_alike(vpn: Vpn) -> None:
    def traits(one: Instance) -> dict[str, object]:
        policies = {
            name: [holder and holder.data for holder in (family.import_policy, family.export_policy)]
            for name, family in one.families.items()
        }
        return {
            "role": one.role,
            "route targets": (one.imports, one.exports),
            "RD": one.rd and (one.rd.whole, one.rd.suffix),
            "local-as": one.local_as,
            "router-id": one.router_id,
            "address families or policies": policies,
        }

    first = traits(vpn.instance)
    for other in vpn.instances[1:]:
        if differing := [name for name, value in traits(other).items() if value != first[name]]:
            reason = (
                f"differs in its {differing[0]} from another part of the service on {other.host}; FRR binds an L3 VNI "
                "to one VRF, so move one of them to another node"
            )
            raise unsupported((other.levels[0] if other.levels else other.node).path, reason)
    if vpn.instance.rd and len({(one.imports, one.exports) for one in vpn.instance.families.values()}) > 1:
        reason = "an EVPN VRF has one set of route targets; give IPv4 and IPv6 the same ones"
        raise unsupported(vpn.instance.levels[0].path, reason)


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


def _add_l3_vni(vpn: Vpn, nve: Nve) -> None:
    draft, vni, entry = vpn.draft, vpn.service.vni, vpn.service.entry
    origin = entry.path.child("underlay-transport/transport-instance-id")
    claim(draft, f"VNI {vni}", origin, f"set transport-instance-id of service {vpn.service.id} to a free VNI")
    if nve.ipv4 is None:
        raise unsupported(entry.path, f"FRR's EVPN needs an IPv4 VTEP address, and NVE {nve.name} has none")
    mtu = nve.mtu or max([1500, *(site.access.entry["service/mtu"] or 0 for site in vpn.sites)])
    if len({one.host for one in vpn.service.instances}) > 1:
        for site in vpn.sites:
            if (site.access.entry["service/mtu"] or 0) > mtu:
                message = f"the fabric carries packets of up to {mtu} bytes; lower this, or raise the fabric's MTU"
                raise YangError(site.access.entry.fault("service/mtu", message))
    router, binding = Router(vpn.vrf, vpn.vrf, entry.path), Binding(vni, entry.path)
    domains.add_l3_vni(draft, router, binding, Vni(vni, nve, entry.path, bgp=True), mtu)
    if vpn.service.keeps_apart("spoke-role") and vpn.instance.role == "hub-role":
        # A hub has routes to all spokes. One that offers them a default route must not turn their packets round.
        for name in (f"br{vni}", anycast_link(f"br{vni}")):
            if name in draft.links:
                draft.change(name, isolation=(f"{vpn.vrf} core",))


def vrf_routing(vpn: Vpn, bgp_peers: tuple[str, ...]) -> Iterator[Item]:
    instance, origin = vpn.instance, vpn.instance.node.path
    if vpn.router_id:
        yield RouterId(vpn.vrf, vpn.router_id, origin=origin)
    if instance.local_as is not None:
        yield Bgp(vpn.vrf, instance.local_as, vpn.router_id, origin=origin)
    if instance.rd is None or vpn.core.nve is None:
        return
    rd = frr_form(instance.rd.value(vpn.router_id) or "", instance.rd.path)
    if rd in vpn.core.distinguishers:
        message = f"RD {rd} is already used by {vpn.core.distinguishers[rd]}; give the service another rd or rd-suffix"
        raise YangError(Fault(instance.rd.path, message))
    vpn.core.distinguishers[rd] = instance.rd.path
    # Where there are no targets FRR makes up its own, which would match every node's.
    imports = instance.imports or {role_target(vpn.service.id, "imports nothing")}
    exports = instance.exports or {role_target(vpn.service.id, "exports nothing")}
    targets = [tuple(sorted(frr_form(one, origin) for one in each)) for each in (imports, exports)]
    # In an anycast pair the other member may not have this access, so routes go out under this one's own address.
    bypass = vpn.core.nve.bypass_ipv4
    primary = (bypass, vpn.draft.layout.router_mac(bypass)) if bypass else None
    yield L3Vni(vpn.vrf, vpn.service.vni, rd, targets[0], targets[1], primary, origin=origin)
    for name in FAMILIES:
        if (family := instance.families.get(name)) is None:
            continue
        if family.exports:
            yield Type5(vpn.vrf, name, _vpn_policy(vpn, family.export_policy, "export-policy"), origin=origin)
        if policy := _vpn_policy(vpn, family.import_policy, "import-policy"):
            # FRR can only filter what BGP installs, and that includes the routes of this node's own customers.
            own = (Term("accept", (Condition("neighbour", bgp_peers),)),) if bgp_peers else ()
            yield BgpTable(vpn.vrf, name, install_policy=Policy(policy.name, own + policy.terms), origin=origin)


def _vpn_policy(vpn: Vpn, holder: Entry | None, leaf: str) -> Policy | None:
    return vpn.policy([holder[leaf]], holder.path.child(leaf)) if holder else None


def frr_form(typed: str, path: Path) -> str:
    if not typed.startswith(("0:", "1:", "2:")):
        raise unsupported(path, f"FRR knows RDs and communities of types 0, 1 and 2, and {typed} is none of them")
    return plain(typed)
