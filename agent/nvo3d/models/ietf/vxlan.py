"""Instances and VTEPs of ietf-vxlan.

The interface under which a VTEP is listed faces the hosts: VLAN and MAC mappings select among its frames. The
`source-interface` gives the outer source address. An instance carries nothing until a VTEP binds it.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree, entries, get
from nvo3d.models.addresses import check_group, check_mac
from nvo3d.models.parts import NO_IP, Binding, Domain, Instance, Interface, Inventory, Member, Nve, Peer, Vni
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.models.sources import source_address
from nvo3d.plan.links import Bond, Bridge, Link, Macvlan, Port, Vlan
from nvo3d.plan.names import link_name

INSTANCES = "ietf-vxlan:vxlan/vxlan-instance"
INTERFACES = "ietf-vxlan:vxlan/interfaces/interface"


@dataclass(frozen=True, eq=False)
class _Vtep:
    nve: Nve
    source: str
    keeps_tags: bool
    name: str
    port: Interface | None


def read(config: Tree, builder: PlanBuilder, inventory: Inventory) -> None:
    instances = get(config, INSTANCES, {})
    vteps: dict[int, list[_Vtep]] = defaultdict(list)
    for interface in entries(config, INTERFACES):
        for entry in entries(interface, "vtep-instances"):
            source: str = entry.get("source-interface") or interface["name"]
            ends = inventory.interfaces.get((interface["name"], None)), inventory.interfaces.get((source, None))
            vtep = builder.reuse(_vtep, entry, interface["name"], *ends, inventory.nves.get(source))
            for (number,) in entry.get("bind-vxlan-id", {}):
                if (number,) not in instances:
                    path = vtep.nve.origin.child("bind-vxlan-id", number)
                    builder.refuse(path, f"VNI {number} is not defined; add a vxlan-instance for it")
                vteps[number].append(vtep)
    for entry in instances.values():
        port = inventory.interfaces.get((entry.get("interface-name", ""), None))
        vni, domains = builder.reuse(_instance, entry, port, *vteps[entry["vxlan-id"]])
        if vni is not None:
            inventory.vnis[vni.number] = vni
            inventory.nves.setdefault(vni.nve.name, vni.nve)
            members = _l3_interfaces(builder, inventory, entry, vni, vteps[vni.number][0].source)
            inventory.trunks.update(_bare_parents(inventory, domains))
            inventory.instances += [Instance(one.bridge, vni.origin, members, domain=one) for one in domains]


def _bare_parents(inventory: Inventory, domains: list[Domain]) -> list[str]:
    parents = (inventory.interfaces.get((port.link.lower or "", None)) for one in domains for port in one.ports)
    return [parent.link.name for parent in parents if parent and parent.bare]


def _vtep(
    builder: PlanBuilder, entry: Tree, name: str, port: Interface | None, source: Interface | None, nve: Nve | None
) -> _Vtep:
    path = Path().child(INTERFACES, name).child("vtep-instances", entry["vtep-id"])
    builder.claim(f"VTEP id {entry['vtep-id']}", path)
    source_name = entry.get("source-interface", name)
    if nve is None:
        address = source_address(builder, source_name, source, 4)
        nve = Nve(f"VTEP {entry['vtep-id']}", path, ipv4=address)
    if nve.ipv4 is None:
        builder.refuse(path.child("source-interface"), f"{source_name} has no IPv4 address to be the tunnel's source")
    return _Vtep(replace(nve, origin=path), source_name, entry.get("vtep-mode") == "no-discard-inner-vlan", name, port)


def _instance(
    builder: PlanBuilder, entry: Tree, named: Interface | None, *vteps: _Vtep
) -> tuple[Vni | None, list[Domain]]:
    number, vlans = entry["vxlan-id"], [vid for (vid,) in entry.get("map-vlan", {})]
    path = Path().child(INSTANCES, number)
    builder.claim(f"VNI {number}", path)
    group = Peer(entry["multicast-ip"], path.child("multicast-ip"))
    check_group(builder, group.address, group.origin)
    check_mac(builder, entry.get("mac"), path.child("mac"))
    if len(vlans) > 1 and entry.get("map-type-vlan") != "map-type-vlan1ton":
        builder.refuse(path.child("map-vlan"), f"1:1 mode maps one VLAN, not {len(vlans)}; use map-type-vlan1ton")
        return None, []
    if not vteps or not all(vtep.nve.ipv4 for vtep in vteps):
        return None, []
    first = vteps[0]
    for vtep in vteps:
        if (vtep.source, vtep.keeps_tags) != (first.source, first.keeps_tags):
            builder.refuse(vtep.nve.origin, f"VNI {number} has another source or mode at {first.nve.origin}")
    if len(vlans) > 1 and not first.keeps_tags:
        message = f"VNI {number} maps several VLANs, which only their tags tell apart; use no-discard-inner-vlan"
        builder.refuse(first.nve.origin.child("vtep-mode"), message)
    ports = []
    if "vlan-id" in entry:
        vlans, ports = (
            [entry["vlan-id"]],
            _ethernet(builder, entry["interface-name"], named, path.child("interface-name")),
        )
    elif vlans or "mac" in entry:
        ports = [port for vtep in vteps for port in _ethernet(builder, vtep.name, vtep.port, vtep.nve.origin)]
    ports = list(dict.fromkeys(ports))
    vni = Vni(number, first.nve, path, groups=(group,), frames="any" if first.keeps_tags else "untagged")
    if vlans and first.keeps_tags:
        return replace(vni, frames="tagged"), [_tagged_domain(builder, number, vid, ports, path) for vid in vlans]
    if "mac" in entry:
        selected = [_by_mac(builder, number, entry["mac"], port, path.child("mac")) for port in ports]
    else:
        selected = [_by_vlan(builder, port.link.name, vlans[0], port.mtu, path) for port in ports]
    return vni, [Domain(f"br{number}", path, bindings=(Binding(number, path),), ports=tuple(selected))]


def _ethernet(builder: PlanBuilder, name: str, port: Interface | None, path: Path) -> list[Interface]:
    if port is not None and isinstance(port.link.kind, Port | Bond) and name != "lo":
        return [port]
    builder.refuse(path, f"the mapping selects among the frames of {name}, which is not an Ethernet port")
    return []


def _by_vlan(builder: PlanBuilder, parent: str, vid: int, mtu: int | None, origin: Path) -> Interface:
    builder.claim(f"VLAN {vid} on {parent}", origin)
    return Interface(Link(link_name(f"{parent}.{vid}"), Vlan(parent, vid), mtu=mtu, origin=origin), origin, mtu=mtu)


def _by_mac(builder: PlanBuilder, number: int, mac: str, port: Interface, origin: Path) -> Interface:
    parent = port.link.name
    builder.claim(f"MAC {mac} on {parent}", origin)
    link = Link(link_name(f"{parent}.m{number}"), Macvlan(parent, "source", (mac,)), mtu=port.mtu, origin=origin)
    return Interface(link, origin, mtu=port.mtu)


def _tagged_domain(builder: PlanBuilder, number: int, vid: int, ports: list[Interface], origin: Path) -> Domain:
    """A bridge for each VLAN keeps the VLANs apart, and lets no other tag through the tunnel."""
    links = [_by_vlan(builder, port.link.name, vid, port.mtu, origin) for port in ports]
    links.append(_by_vlan(builder, f"vx{number}", vid, None, origin))
    return Domain(f"br{number}.{vid}", origin, ports=tuple(links))


def _l3_interfaces(
    builder: PlanBuilder, inventory: Inventory, entry: Tree, vni: Vni, source: str
) -> tuple[Member, ...]:
    """Each interface joins the segment whole. A bridge port cannot have addresses, so the bridge answers for them."""
    members = []
    for (name,) in entry.get("map-l3interface", {}):
        origin, interface = vni.origin.child("map-l3interface", name), inventory.interfaces.get((name, None))
        if interface is None or name == source:
            builder.refuse(origin, f"{name} is a tunnel's source, so it cannot be inside the tunnel too")
            continue
        members.append(Member((name, None), origin))
        if interface.ip.routed and not interface.irb:
            gateway = f"{name} in VNI {vni.number}", None
            inventory.interfaces[gateway], inventory.interfaces[name, None] = builder.reuse(_split, interface)
            members.append(Member(gateway, origin))
    return tuple(members)


def _split(_builder: PlanBuilder, interface: Interface) -> tuple[Interface, Interface]:
    link = Link(link_name(interface.link.name, "ip-"), Bridge(), interface.link.up, origin=interface.origin)
    return Interface(link, interface.origin, interface.ip, irb=True), replace(interface, ip=NO_IP)
