"""Ports, loopbacks and IRBs of ietf-interfaces and ietf-ip."""

from __future__ import annotations

import ipaddress

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree, entries, get
from nvo3d.models.addresses import check_mac, check_port_name, check_unicast
from nvo3d.models.ietf.nvo3 import INTERFACES
from nvo3d.models.parts import Interface, Inventory, Ip
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.links import Address, Bridge, Kind, Link, Loopback, Neighbour, Port
from nvo3d.plan.names import link_name


def read(config: Tree, builder: PlanBuilder, inventory: Inventory) -> None:
    """Add the interfaces. One that OpenConfig has too may only be named here, for others to refer to."""
    by_link: dict[str, Interface] = {}
    for entry in entries(config, INTERFACES):
        if entry["type"] == "Nve":
            continue
        by_link = by_link or {one.link.name: one for one in inventory.interfaces.values()}
        interface = builder.reuse(_interface, entry)
        other = inventory.interfaces.get((entry["name"], None)) or by_link.get(entry["name"])
        if other and not interface.bare:
            builder.refuse(interface.origin, f"interface {entry['name']} is already configured by {other.origin}")
        inventory.interfaces[entry["name"], None] = other or interface


def _interface(builder: PlanBuilder, entry: Tree) -> Interface:
    name = entry["name"]
    path = Path().child(INTERFACES, name)
    kind: Kind = Port()
    if entry["type"] == "l3ipvlan":
        kind, name = Bridge(), link_name(name)
    elif entry["type"] == "softwareLoopback" and name not in builder.host.ports and name != "lo":
        kind, name = Loopback(), link_name(name)
    else:
        check_port_name(builder, name, path)
    ip = _ip(builder, entry, path)
    link = Link(name, kind, entry.get("enabled", True), ip.mtu, description=entry.get("description"), origin=path)
    bare = link.up and "ipv4" not in entry and "ipv6" not in entry
    return Interface(link, path, ip, ip.mtu or builder.host_mtu(name), irb=isinstance(kind, Bridge), bare=bare)


def _ip(builder: PlanBuilder, entry: Tree, path: Path) -> Ip:
    addresses, neighbours, sysctls = [], [], []
    for name in ("ipv4", "ipv6"):
        if name not in entry:
            continue
        settings, here = entry[name], path.child(name)
        sysctls.append((f"{name}/conf/forwarding", int(settings.get("forwarding", False))))
        if not settings.get("enabled", True):
            continue
        for address in entries(settings, "address"):
            origin = here.child("address", address["ip"])
            check_unicast(builder, address["ip"], origin)
            addresses.append(Address(f"{address['ip']}/{_length(builder, address, origin)}", origin=origin))
        for neighbour in entries(settings, "neighbor"):
            origin = here.child("neighbor", neighbour["ip"])
            check_mac(builder, neighbour["link-layer-address"], origin)
            neighbours.append(Neighbour(neighbour["ip"], neighbour["link-layer-address"], origin))
    if "ipv6" in entry:
        sysctls.append(("ipv6/conf/disable_ipv6", int(not get(entry, "ipv6/enabled", True))))
        sysctls.append(("ipv6/conf/dad_transmits", get(entry, "ipv6/dup-addr-detect-transmits", 1)))
        sysctls.append(("ipv6/conf/autoconf", int(get(entry, "ipv6/autoconf/create-global-addresses", True))))
    mtu, mtu6 = get(entry, "ipv4/mtu"), get(entry, "ipv6/mtu")
    if mtu and mtu6 and mtu != mtu6:
        builder.unsupported(path.child("ipv6/mtu"), f"a Linux link has one MTU, and ipv4/mtu makes it {mtu}")
    return Ip(tuple(addresses), neighbours=tuple(neighbours), sysctls=tuple(sysctls), mtu=mtu or mtu6)


def _length(builder: PlanBuilder, address: Tree, origin: Path) -> int:
    if "netmask" not in address:
        return address["prefix-length"]
    bits = f"{int(ipaddress.IPv4Address(address['netmask'])):032b}"
    if "01" in bits:
        builder.unsupported(origin.child("netmask"), "Linux needs a netmask whose ones are contiguous")
    return bits.count("1")
