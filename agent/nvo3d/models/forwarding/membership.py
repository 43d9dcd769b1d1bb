"""Finds the bridge domain or routing table of every interface."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.models.parts import (
    PLAIN_BRIDGING,
    Bridging,
    Domain,
    Instance,
    Interface,
    Inventory,
    Member,
    Router,
    Switchport,
)
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.links import Link, Vlan
from nvo3d.plan.names import link_name

# The link in the bridge, the configured interface that it comes from, and that one's entry in an instance.
Attachment = tuple[Interface, Interface, Member | None]


@dataclass
class Membership:
    ports: dict[Domain, list[Attachment]] = field(default_factory=dict)  # every domain, in order
    gateways: dict[Domain, tuple[Interface, Member | None]] = field(default_factory=dict)
    routed: dict[Interface, tuple[Router, Member]] = field(default_factory=dict)
    bridged: dict[Interface, Path] = field(default_factory=dict)  # IRBs too


def find(builder: PlanBuilder, inventory: Inventory) -> Membership:
    return _Sorter(builder, inventory).sort()


class _Sorter:
    def __init__(self, builder: PlanBuilder, inventory: Inventory) -> None:
        self._builder = builder
        self._inventory = inventory
        self._found = Membership()
        self._vlans: dict[int | str, list[Domain]] = defaultdict(list)  # by id and by name
        self._scopes: dict[Interface, list[tuple[Instance, Member]]] = defaultdict(list)

    def sort(self) -> Membership:
        for instance in self._inventory.instances:
            self._add_domains(instance)
            for member in instance.members:
                self._place(instance, member)
        by_vlan = [one for one in self._inventory.interfaces.values() if one.switchport or one.vlan is not None]
        by_vlan = list(dict.fromkeys(by_vlan))
        for interface in by_vlan:
            self._imply_vlans(interface)
        for interface in by_vlan:
            if interface.switchport:
                self._switch(interface, interface.switchport)
            elif interface.vlan is not None:
                for domain, entry in self._vlan(interface, interface.vlan, interface.origin):
                    self._attach(domain, interface, interface, entry, interface.origin)
        return self._found

    def _add_domains(self, instance: Instance) -> None:
        if instance.domain:
            self._found.ports[instance.domain] = [(port, port, None) for port in instance.domain.ports]
        for domain in instance.vlans:
            self._found.ports.setdefault(domain, [])
            for key in (domain.vlan, domain.vlan_name):
                if key is not None:
                    self._vlans[key].append(domain)

    def _place(self, instance: Instance, member: Member) -> None:
        interface = self._inventory.interfaces.get(member.reference)
        if interface is None:
            self._builder.refuse(member.origin, f"no port, subinterface or IRB {member.reference[0]!r} is configured")
            return
        if member.gateway and not interface.irb:
            self._builder.refuse(member.origin, "irb-anycast-gateway needs an interface of type l3ipvlan")
        if member.pinned and interface.irb:
            self._builder.refuse(member.origin, "mac-pinning needs an interface that bridges")
        by_vlan = interface.switchport is not None or interface.vlan is not None
        if by_vlan:
            self._scopes[interface].append((instance, member))
        elif instance.domain and (interface.irb or not (instance.router and interface.ip.routed)):
            self._attach(instance.domain, interface, interface, member, member.origin)
        if (
            instance.router
            and not interface.switchport
            and (interface.irb or not instance.domain or interface.ip.routed)
        ):
            self._route(instance.router, interface, member)

    def _route(self, router: Router, interface: Interface, member: Member) -> None:
        earlier = self._found.routed[interface][1].origin if interface in self._found.routed else None
        if earlier := earlier or (None if interface.irb else self._found.bridged.get(interface)):
            self._builder.refuse(member.origin, f"interface {member.reference[0]} is already used by {earlier}")
        elif member.pinned:
            self._builder.refuse(member.origin, "mac-pinning needs an interface that bridges")
        else:
            self._found.routed[interface] = router, member

    def _attach(self, domain: Domain, link: Interface, source: Interface, member: Member | None, path: Path) -> None:
        earlier = self._found.bridged.get(link)
        if not link.irb and link in self._found.routed:
            earlier = self._found.routed[link][1].origin
        if earlier:
            self._builder.refuse(path, f"interface {link.link.name} is already used by {earlier}")
        elif link.irb and domain in self._found.gateways:
            other = self._found.gateways[domain][0].origin
            self._builder.unsupported(path, f"a Linux bridge is one IP interface, and this domain has {other}")
        else:
            self._found.bridged[link] = path
            if link.irb:
                self._found.gateways[domain] = link, member
            else:
                self._found.ports[domain].append((link, source, member))

    def _imply_vlans(self, interface: Interface) -> None:
        """As on a switch, naming a VLAN creates it."""
        port, default = interface.switchport, self._inventory.default
        for vid in (port.untagged, *port.tagged) if port else (interface.vlan,):
            if isinstance(vid, int) and vid not in self._vlans:
                settings = (default.name, default.bridging) if default else (None, PLAIN_BRIDGING)
                domain = self._builder.reuse(_implied_vlan, vid, interface.origin, *settings)
                self._found.ports[domain] = []
                self._vlans[vid].append(domain)

    def _switch(self, interface: Interface, port: Switchport) -> None:
        if port.untagged is not None:
            for domain, member in self._vlan(interface, port.untagged, port.origin):
                self._attach(domain, interface, interface, member, port.origin)
        existing = [vid for vid in self._vlans if isinstance(vid, int)] if port.ranges else []
        in_range = [vid for vid in existing if any(low <= vid <= high for low, high in port.ranges)]
        for vid in dict.fromkeys((*port.tagged, *in_range)):
            if vid != port.untagged:
                for domain, member in self._vlan(interface, vid, port.origin):
                    tagged = self._builder.reuse(_trunk_link, interface, domain.vlan, port.origin)
                    self._attach(domain, tagged, interface, member, port.origin)

    def _vlan(self, interface: Interface, key: int | str, path: Path) -> list[tuple[Domain, Member | None]]:
        """The one domain that the interface means by a VLAN id or name; none after a refusal."""
        domains = self._vlans.get(key, [])
        default = self._inventory.default
        listed = [
            (one, member) for instance, member in self._scopes[interface] for one in domains if one in instance.vlans
        ]
        # Switches list every VLAN in the default instance as well, so another instance goes first.
        for candidates in (listed, [(domain, None) for domain in domains]):
            others = [one for one in candidates if not default or one[0].instance != default.name]
            if len(others) == 1:
                return [others[0]]
        if len(domains) == 1:
            return [listed[0] if listed else (domains[0], None)]
        if domains:
            names = " and ".join(str(domain.instance) for domain in domains)
            self._builder.refuse(path, f"VLAN {key} is in {names}; list the interface in the instance that you mean")
        else:
            self._builder.refuse(path, f"no instance has a VLAN named {key!r}")
        return []


def _implied_vlan(builder: PlanBuilder, vid: int, origin: Path, instance: str | None, bridging: Bridging) -> Domain:
    if not 1 <= vid <= 4094:
        builder.refuse(origin, f"{vid} is not a VLAN id, which runs from 1 to 4094")
    return Domain(f"br-vlan{vid}", origin, instance, vid, bridging=bridging)


def _trunk_link(builder: PlanBuilder, port: Interface, vid: int, origin: Path) -> Interface:
    parent = port.link.name
    builder.claim(f"VLAN {vid} on {parent}", origin)
    link = Link(link_name(f"{parent}.{vid}"), Vlan(parent, vid, port.protocol), mtu=port.mtu, origin=origin)
    return Interface(link, origin, mtu=port.mtu)
