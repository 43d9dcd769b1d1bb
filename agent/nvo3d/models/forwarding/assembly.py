"""Puts the parts of every model together."""

from __future__ import annotations

from collections.abc import Iterable

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.models.draft import Draft
from nvo3d.models.forwarding import addressing, domains, membership, node, overlays
from nvo3d.models.forwarding.tunnels import Underlay
from nvo3d.models.parts import Binding, Domain, Interface, Inventory, Router, StaticMac, Vni
from nvo3d.plan.links import Link, Vrf


def assemble(draft: Draft, inventory: Inventory) -> None:
    draft.layout.interfaces, draft.layout.nves = inventory.interfaces, inventory.nves
    _Assembly(draft, inventory).run()
    node.add_tunnel_sources(draft, inventory)
    node.add_duplicate_detection(draft, inventory)


class _Assembly:
    def __init__(self, draft: Draft, inventory: Inventory) -> None:
        self._draft = draft
        self._inventory = inventory
        self._members = membership.find(draft, inventory)
        self._endpoints = {(one.name, end.name): end for one in inventory.instances for end in one.endpoints}
        self._anycast_mac = inventory.default.bridging.anycast_mac if inventory.default else None
        self._bound: dict[int, Path] = {}
        self._underlays: dict[str, Underlay | None] = {}

    def run(self) -> None:
        draft, inventory = self._draft, self._inventory
        for domain, attachments in self._members.ports.items():
            self._add_domain(domain, attachments)
        self._add_routers()
        for interface in dict.fromkeys(inventory.interfaces.values()):
            if interface not in self._members.bridged:
                router, _ = self._members.routed.get(interface, (None, None))
                lenders = [inventory.interfaces.get(one.lender) for one in interface.ip.borrowings]
                draft.reuse(addressing.add_routed, interface, router, *lenders)
        for number, vni in inventory.vnis.items():
            if vni.frames == "tagged":
                draft.layout.vnis[number] = draft.reuse(domains.add_tagged_vni, vni, self._underlay(vni))
            elif number not in self._bound:
                self._add_domain(draft.reuse(_own_domain, vni), [])
        for underlay in self._underlays.values():
            if underlay:
                draft.port(underlay.link, Path())
        draft.layout.bridges = {one.name: one.domain.bridge for one in inventory.instances if one.domain}

    def _add_domain(self, domain: Domain, attachments: list[membership.Attachment]) -> None:
        draft = self._draft
        irb, entry = self._members.gateways.get(domain, (None, None))
        router, member = self._members.routed.get(irb, (None, None)) if irb else (None, None)
        member = member if member and member.gateway else entry
        mtu = irb.mtu if irb else None
        macs = self._static_macs(domain, attachments) if domain.static_macs else {}
        for interface, source, port_entry in attachments:
            draft.reuse(domains.add_port, domain, interface, port_entry, *macs.get(source, ()))
            if interface.mtu and interface.mtu > (mtu or 0):
                mtu = interface.mtu
        learnt = None
        bridge_mtu = mtu
        for binding in domain.bindings:
            if vni := self._bind(binding):
                if vni.bgp and learnt:
                    draft.unsupported(binding.origin, f"FRR gives a bridge one VNI with BGP, and this has {learnt}")
                learnt = vni.number if vni.bgp else learnt
                underlay = self._underlay(vni) if vni.groups else None
                carried = draft.reuse(domains.add_l2_vni, domain, binding, vni, mtu, underlay, member)
                draft.layout.vnis[vni.number] = carried
                bridge_mtu = None  # It follows its smallest port, so that it routes nothing too large for the tunnel.
        draft.reuse(domains.add_bridge, domain, bridge_mtu, irb, router, member, self._anycast_mac)
        draft.layout.domains.append(domain)
        if irb:
            draft.layout.irbs[irb.link.name] = domain.bridge

    def _static_macs(
        self, domain: Domain, attachments: list[membership.Attachment]
    ) -> dict[Interface, list[StaticMac]]:
        found: dict[Interface, list[StaticMac]] = {source: [] for _, source, _ in attachments}
        for mac in domain.static_macs:
            interface = self._inventory.interfaces.get(mac.reference)
            if interface in found:
                found[interface].append(mac)
            else:
                self._draft.refuse(mac.origin, f"{mac.reference[0]} is not a port of VLAN {domain.vlan}")
        return found

    def _add_routers(self) -> None:
        draft = self._draft
        routers = [one.router for one in self._inventory.instances if one.router]
        mtus: dict[Router, int] = {}
        for interface, (router, _) in self._members.routed.items():
            if interface.mtu and interface.mtu > mtus.get(router, 0):
                mtus[router] = interface.mtu
        by_name = {router.instance: router for router in routers if router.instance in draft.layout.vrfs}
        for router in routers:
            if router.vrf:
                kind = Vrf(draft.table(router.vrf, router.origin, router.table), self._fallback(router, by_name))
                draft.add(Link(router.vrf, kind, origin=router.origin))
            if router.binding and (vni := self._bind(router.binding)):
                carried = draft.reuse(domains.add_l3_vni, router, router.binding, vni, mtus.get(router))
                draft.layout.vnis[vni.number] = carried

    def _fallback(self, router: Router, routers: dict[str, Router]) -> str | None:
        if router.fallback is None:
            return None
        path, other = router.origin.child("config/fallback-network-instance"), routers.get(router.fallback)
        if other is None or other is router:
            self._draft.refuse(path, f"{router.fallback} is not another instance that routes")
            return None
        if other.fallback:
            self._draft.unsupported(path, f"{other.instance} has a fallback of its own, and Linux follows only one")
        return other.vrf or "default"

    def _bind(self, binding: Binding) -> Vni | None:
        if binding.vni in self._bound:
            self._draft.refuse(binding.origin, f"VNI {binding.vni} is already used by {self._bound[binding.vni]}")
            return None
        self._bound[binding.vni] = binding.origin
        vni = overlays.resolve(self._draft, self._inventory, binding, self._endpoints)
        if vni and vni.frames != "any" and binding.origin is not vni.origin:
            self._draft.refuse(binding.origin, f"VNI {binding.vni} is already used by {vni.origin}")
            return None
        return vni

    def _underlay(self, vni: Vni) -> Underlay | None:
        if vni.nve.name not in self._underlays:
            self._underlays[vni.nve.name] = node.multicast_link(self._draft, vni.nve, self._default_interfaces())
        return self._underlays[vni.nve.name]

    def _default_interfaces(self) -> Iterable[Interface]:
        routed, bridged = self._members.routed, self._members.bridged
        for interface in self._inventory.interfaces.values():
            if interface not in bridged and not (interface in routed and routed[interface][0].vrf):
                yield interface


def _own_domain(_draft: Draft, vni: Vni) -> Domain:
    """A VNI that no instance binds is still a segment, with no ports."""
    return Domain(f"br{vni.number}", vni.origin, bindings=(Binding(vni.number, vni.origin),))
