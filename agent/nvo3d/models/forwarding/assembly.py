"""Puts the parts of every model together."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.models.forwarding import addressing, domains, membership, node, overlays
from nvo3d.models.forwarding.membership import Attachment
from nvo3d.models.forwarding.tunnels import Underlay
from nvo3d.models.layout import CarriedVni
from nvo3d.models.parts import Binding, Domain, Interface, Inventory, Nve, Router, Vni
from nvo3d.models.plan_builder import PlanBuilder


def assemble(builder: PlanBuilder, inventory: Inventory) -> None:
    builder.layout.interfaces, builder.layout.nves = inventory.interfaces, inventory.nves
    _Assembly(builder, inventory).run()
    node.add_tunnel_sources(builder, inventory)
    node.add_duplicate_detection(builder, inventory)


class _Assembly:
    def __init__(self, builder: PlanBuilder, inventory: Inventory) -> None:
        self._builder = builder
        self._inventory = inventory
        self._members = membership.find(builder, inventory)
        self._endpoints = {(one.name, end.name): end for one in inventory.instances for end in one.endpoints}
        self._anycast_mac = inventory.default.bridging.anycast_mac if inventory.default else None
        self._bound: dict[int, Path] = {}
        self._underlays: dict[Nve, Underlay | None] = {}

    def run(self) -> None:
        builder, inventory = self._builder, self._inventory
        self._check_sources()
        rows = [self._domain_row(domain, attachments) for domain, attachments in self._members.ports.items()]
        self._carry(builder.reuse_rows(domains.add_domain, rows))
        self._add_routers()
        others = dict.fromkeys(one for one in inventory.interfaces.values() if one not in self._members.bridged)
        builder.reuse_rows(addressing.add_routed, map(self._routed_row, others))
        if not self._bound.keys() >= inventory.vnis.keys():
            unbound = [vni for number, vni in inventory.vnis.items() if number not in self._bound]
            self._carry(builder.reuse_rows(domains.add_unbound, [(vni, self._underlay(vni)) for vni in unbound]))
        builder.layout.domains = list(self._members.ports)
        builder.layout.irbs = {irb.link.name: domain.bridge for domain, (irb, _) in self._members.gateways.items()}
        for nve, underlay in self._underlays.items():
            if underlay:
                builder.port(underlay.link, nve.origin)
        builder.layout.bridges = {one.name: one.domain.bridge for one in inventory.instances if one.domain}

    def _check_sources(self) -> None:
        """Refuse a wrong interface at once, and not only when a VNI first needs it."""
        for nve in self._inventory.nves.values():
            if nve.multicast_interface:
                node.multicast_link(self._builder, nve, self._default_interfaces())
        for endpoint in self._endpoints.values():
            overlays.nve_of(self._builder, self._inventory, endpoint, None)

    def _domain_row(self, domain: Domain, attachments: list[Attachment]) -> tuple[Hashable, ...]:
        gateway = None
        if domain in self._members.gateways:
            irb, entry = self._members.gateways[domain]
            router, member = self._members.routed.get(irb, (None, None))
            gateway = irb, router, member if member and member.gateway else entry, self._anycast_mac
        vnis: tuple[domains.BoundVni, ...] = ()
        for binding in domain.bindings:
            if vni := self._bind(binding):
                vnis += ((binding, vni, self._underlay(vni)),)
        macs = domain.static_macs
        behind = tuple(self._inventory.interfaces.get(one.reference) for one in macs) if macs else ()
        return domain, tuple(attachments), gateway, vnis, behind

    def _routed_row(self, interface: Interface) -> tuple[Hashable, ...]:
        router, _ = self._members.routed.get(interface, (None, None))
        return interface, router, *(self._inventory.interfaces.get(one.lender) for one in interface.ip.borrowings)

    def _carry(self, results: list[list[CarriedVni]]) -> None:
        self._builder.layout.vnis.update({carried.vni.number: carried for result in results for carried in result})

    def _add_routers(self) -> None:
        builder = self._builder
        routers = [one.router for one in self._inventory.instances if one.router]
        mtus: dict[Router, int] = {}
        for interface, (router, _) in self._members.routed.items():
            if interface.mtu and interface.mtu > mtus.get(router, 0):
                mtus[router] = interface.mtu
        by_name = {router.instance: router for router in routers if router.instance in builder.layout.vrfs}
        for router in routers:
            if router.vrf:
                domains.add_vrf(builder, router, self._fallback(router, by_name))
            if router.binding and (vni := self._bind(router.binding)):
                carried = builder.reuse(domains.add_l3_vni, router, router.binding, vni, mtus.get(router))
                builder.layout.vnis[vni.number] = carried

    def _fallback(self, router: Router, routers: dict[str, Router]) -> str | None:
        if router.fallback is None:
            return None
        path, other = router.origin.child("config/fallback-network-instance"), routers.get(router.fallback)
        if other is None or other is router:
            self._builder.refuse(path, f"{router.fallback} is not another instance that routes")
            return None
        if other.fallback:
            self._builder.unsupported(path, f"{other.instance} has a fallback of its own, and Linux follows only one")
        return other.vrf or "default"

    def _bind(self, binding: Binding) -> Vni | None:
        if binding.vni in self._bound:
            self._builder.refuse(binding.origin, f"VNI {binding.vni} is already used by {self._bound[binding.vni]}")
            return None
        self._bound[binding.vni] = binding.origin
        vni = overlays.resolve(self._builder, self._inventory, binding, self._endpoints)
        if vni and vni.frames != "any" and binding.origin is not vni.origin:
            self._builder.refuse(binding.origin, f"VNI {binding.vni} is already used by {vni.origin}")
            return None
        return vni

    def _underlay(self, vni: Vni) -> Underlay | None:
        if not vni.groups:
            return None
        if vni.nve not in self._underlays:
            self._underlays[vni.nve] = node.multicast_link(self._builder, vni.nve, self._default_interfaces())
        return self._underlays[vni.nve]

    def _default_interfaces(self) -> Iterable[Interface]:
        routed, bridged = self._members.routed, self._members.bridged
        for interface in self._inventory.interfaces.values():
            if interface not in bridged and not (interface in routed and routed[interface][0].vrf):
                yield interface
