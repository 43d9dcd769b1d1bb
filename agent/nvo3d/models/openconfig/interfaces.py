"""Ports, LAGs, loopbacks, IRBs and subinterfaces."""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree, entries, get
from nvo3d.models.addresses import check_mac, check_mtu, check_port_name
from nvo3d.models.openconfig import ethernet, ip
from nvo3d.models.parts import NO_IP, Interface, Inventory, Ip, Switchport
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.links import Bond, Bridge, Kind, Link, Loopback, Port, Vlan
from nvo3d.plan.names import link_name

INTERFACES = "openconfig-interfaces:interfaces/interface"

_SUBINTERFACES = "subinterfaces/subinterface"
_TAGS = ("config/vlan-id", "match/single-tagged/config/vlan-id", "match/double-tagged/config")
_ONE_MATCH = "a Linux subinterface matches exactly one tag, or one pair of tags"


def read(config: Tree, builder: PlanBuilder, inventory: Inventory) -> None:
    listed = entries(config, INTERFACES)
    bonds = [entry["config"] for entry in listed if entry["config"]["type"] == "ieee8023adLag"]
    for entry, interface in zip(listed, builder.reuse_each(_interface, listed, *bonds), strict=True):
        inventory.interfaces[entry["name"], None] = interface
        if interface.tagged_only:
            inventory.trunks.add(interface.link.name)
        if "subinterfaces" in entry and not interface.irb:
            _subinterfaces(builder, inventory, entry, interface)


def _subinterfaces(builder: PlanBuilder, inventory: Inventory, entry: Tree, port: Interface) -> None:
    name, config, listed = entry["name"], entry["config"], entries(entry, _SUBINTERFACES)
    simple = builder.reuse_each(_simple_subinterface, listed, config, port.mtu)
    double = []
    for subinterface, found in zip(listed, simple, strict=True):
        inventory.interfaces[name, subinterface["index"]] = found or port
        if found is None and not _is_the_interface_itself(config, subinterface):
            double.append(subinterface)
    # The kernel has one link for each outer tag, so the subinterfaces with that tag share it.
    links = [found.link for found in simple if found] if double else []
    by_tag = {link.kind.vid: link.name for link in links if isinstance(link.kind, Vlan)}
    for subinterface in double:
        outer = _tags(subinterface)[0]
        if outer not in by_tag:
            origin = port.origin.child(_SUBINTERFACES, subinterface["index"])
            by_tag[outer] = _add_outer_link(builder, Vlan(port.link.name, outer, _protocol(config)), port.mtu, origin)
        inner = builder.reuse(_subinterface, subinterface, config, port.mtu, sys.intern(by_tag[outer]))
        inventory.interfaces[name, subinterface["index"]] = inner


def _simple_subinterface(builder: PlanBuilder, entry: Tree, port: Tree, port_mtu: int | None) -> Interface | None:
    """None for one that is the port itself, or that has two tags."""
    if _is_the_interface_itself(port, entry) or len(_tags(entry)) == 2:
        return None
    return _subinterface(builder, entry, port, port_mtu, None)


def _add_outer_link(builder: PlanBuilder, kind: Vlan, mtu: int | None, origin: Path) -> str:
    if not kind.vid:
        builder.unsupported(origin.child("vlan"), _ONE_MATCH)
    name = link_name(f"{kind.parent}.s{kind.vid}")
    builder.claim(f"VLAN {kind.vid} on {kind.parent}", origin)
    builder.add(Link(name, kind, mtu=mtu, link_local=False, sysctls=(("ipv4/conf/forwarding", 0),), origin=origin))
    return name


def _is_the_interface_itself(config: Tree, subinterface: Tree) -> bool:
    if config["type"] == "softwareLoopback":
        return subinterface["index"] == 0
    vlan = subinterface.get("vlan", ())
    return "match" not in vlan and "config" not in vlan


def _tags(subinterface: Tree) -> tuple[int, ...]:
    """The outer tag and, for QinQ, the inner one. 0 stands for one that is missing or is a wildcard."""
    vlan = subinterface.get("vlan")
    old, single, double = [get(vlan, place) for place in _TAGS]
    if double:
        return double.get("outer-vlan-id", 0), double.get("inner-vlan-id", 0)
    if isinstance(old, str):
        return tuple(int(tag) if tag.isdigit() else 0 for tag in old.split("."))
    return (single or old,) if single or old else ()


def _protocol(config: Tree) -> Literal["802.1q", "802.1ad"]:
    return "802.1ad" if config.get("tpid") == "TPID_0X88A8" else "802.1q"


def _link_name(builder: PlanBuilder, config: Tree) -> str:
    exists = config["type"] == "ethernetCsmacd" or config["name"] in builder.host.ports
    return config["name"] if exists else link_name(config["name"])


def _interface(builder: PlanBuilder, entry: Tree, *bonds: Tree) -> Interface:
    config = entry["config"]
    path = Path().child(INTERFACES, entry["name"])
    name, mac = _link_name(builder, config), get(entry, "ethernet/config/mac-address")
    check_mac(builder, mac, path)
    check_mtu(builder, config.get("mtu"), path.child("config/mtu"))
    kind = _kind(builder, entry, path)
    link = Link(name, kind, config.get("enabled", True), config.get("mtu"), mac, config.get("description"), origin=path)
    if "ethernet" in entry:
        link = replace(link, ethernet=ethernet.read(builder, entry, path))
    if isinstance(kind, Bridge):
        if "subinterfaces" in entry:
            builder.refuse(
                path.child("subinterfaces"), "an IRB has no subinterfaces; its addresses go under routed-vlan"
            )
        settings = ip.read(builder, entry.get("routed-vlan", {}), path.child("routed-vlan"))
        link = _with_ip_mtu(builder, link, settings, link.mtu, path)
        return Interface(link, path, settings, link.mtu, irb=True, vlan=get(entry, "routed-vlan/config/vlan"))
    untagged = [one for one in entries(entry, _SUBINTERFACES) if _is_the_interface_itself(config, one)]
    tagged = len(entries(entry, _SUBINTERFACES)) > len(untagged) and config["type"] != "softwareLoopback"
    switchport = _switchport(builder, entry, path)
    settings = NO_IP
    if untagged:
        link, settings = _with_untagged(builder, link, untagged, path, tagged=tagged)
    if name == "lo" and not link.up:
        builder.unsupported(path, "the host itself needs lo; use another loopback for addresses that can be disabled")
    if aggregate := get(entry, "ethernet/config/aggregate-id"):
        bond = next((one for one in bonds if one["name"] == aggregate), None)
        link = _in_bond(builder, link, bond, path, configured=tagged or settings.routed or switchport is not None)
    mtu = link.mtu or builder.host_mtu(name)
    carries_vlans = tagged or switchport is not None
    return Interface(
        link,
        path,
        settings,
        mtu,
        switchport=switchport,
        protocol=_protocol(config),
        carries_vlans=carries_vlans,
        tagged_only=carries_vlans and not untagged,
    )


def _kind(builder: PlanBuilder, entry: Tree, path: Path) -> Kind:
    name, kind = entry["name"], entry["config"]["type"]
    if kind == "l3ipvlan":
        return Bridge()
    if kind == "softwareLoopback":
        return Port() if name == "lo" or name in builder.host.ports else Loopback()
    if kind == "ethernetCsmacd":
        check_port_name(builder, name, path)
        return Port()
    settings = get(entry, "aggregation/config", {})
    if settings.get("lag-type") != "STATIC":
        fast, fallback = settings.get("lacp-interval") == "FAST", settings.get("lacp-fallback", False)
        return Bond("802.3ad", fast, settings.get("min-links", 0), fallback=fallback)
    if settings.get("min-links", 0) > 1:
        builder.unsupported(path.child("aggregation/config/min-links"), "Linux counts the links of an LACP bond only")
    if settings.get("lacp-interval") == "FAST":
        builder.refuse(path.child("aggregation/config/lacp-interval"), "a STATIC aggregate does not run LACP")
    if settings.get("lacp-fallback"):
        builder.refuse(path.child("aggregation/config/lacp-fallback"), "a STATIC aggregate does not run LACP")
    return Bond("balance-xor", lacp_fast=False)


def _with_untagged(
    builder: PlanBuilder, link: Link, untagged: list[Tree], port: Path, *, tagged: bool
) -> tuple[Link, Ip]:
    path = port.child(_SUBINTERFACES, untagged[0]["index"])
    for other in untagged[1:]:
        message = f"subinterface {untagged[0]['index']} already takes the untagged frames; give this one a VLAN"
        builder.refuse(port.child(_SUBINTERFACES, other["index"]), message)
    if "vlan" in untagged[0]:
        builder.refuse(path.child("vlan"), "this subinterface takes untagged frames, so it has no tag to match or map")
    if not get(untagged[0], "config/enabled", True):
        if tagged:
            reason = "on Linux the untagged subinterface is the port itself, so the tagged ones would go down too"
            builder.unsupported(path.child("config/enabled"), reason)
        link = replace(link, up=False)
    settings = ip.read(builder, untagged[0], path)
    return _with_ip_mtu(builder, link, settings, link.mtu, path), settings


def _with_ip_mtu(builder: PlanBuilder, link: Link, settings: Ip, configured: int | None, path: Path) -> Link:
    if settings.mtu and configured and settings.mtu != configured:
        builder.unsupported(
            path, f"a Linux link has one MTU, and this has {configured} with an IPv4 MTU of {settings.mtu}"
        )
    link = replace(link, mtu=settings.mtu) if settings.mtu else link
    mtu6 = dict(settings.sysctls).get("ipv6/conf/mtu")
    if mtu6 and link.mtu and mtu6 > link.mtu:
        builder.refuse(path, f"the IPv6 MTU of {mtu6} is above the link's {link.mtu}")
    return link


def _in_bond(builder: PlanBuilder, link: Link, bond: Tree | None, path: Path, *, configured: bool) -> Link:
    origin = path.child("ethernet/config/aggregate-id")
    if bond is None or not isinstance(link.kind, Port):
        builder.refuse(origin, "only an ethernetCsmacd port can be a member, and only of an ieee8023adLag")
        return link
    if configured or link.mac:
        builder.refuse(origin, f"a member has no addresses or VLANs of its own; move them to {bond['name']}")
    elif link.mtu not in (None, bond.get("mtu", 1500)):
        builder.refuse(path.child("config/mtu"), f"a member has the MTU of {bond['name']}; set it there")
    builder.claim(f"interface {link.name}", origin)
    return replace(link, master=_link_name(builder, bond))


def _switchport(builder: PlanBuilder, entry: Tree, port: Path) -> Switchport | None:
    places = [place for place in ("ethernet/switched-vlan", "aggregation/switched-vlan") if get(entry, place)]
    if not places:
        return None
    path, config = port.child(places[0]), get(entry, f"{places[0]}/config", {})
    if len(places) > 1:
        builder.refuse(path, "the VLANs are set under aggregation too; keep one")
    if config.get("interface-mode") == "ACCESS":
        return Switchport(path, untagged=config.get("access-vlan", 1))
    listed = config.get("trunk-vlans", ("1..4094",))
    ranges = tuple((int(one.split("..")[0]), int(one.split("..")[1])) for one in listed if isinstance(one, str))
    for low, high in ranges:
        if low > high:
            builder.refuse(
                path.child("config/trunk-vlans"), f"the range {low}..{high} is empty; put the lower id first"
            )
    return Switchport(path, config.get("native-vlan"), tuple(one for one in listed if isinstance(one, int)), ranges)


def _subinterface(
    builder: PlanBuilder, entry: Tree, port: Tree, port_mtu: int | None, outer_link: str | None
) -> Interface:
    """A subinterface with a link of its own. For QinQ, `outer_link` has the outer tag."""
    path = Path().child(INTERFACES, port["name"]).child(_SUBINTERFACES, entry["index"])
    parent, tags = _link_name(builder, port), _tags(entry)
    name = link_name(f"{parent}.{entry['index']}")
    up = get(entry, "config/enabled", True)
    kind: Kind
    if port["type"] == "softwareLoopback":
        kind, up, port_mtu = Loopback(), up and port.get("enabled", True), None
        if "vlan" in entry:
            builder.refuse(path.child("vlan"), "a loopback has no VLANs")
    else:
        kind = Vlan(outer_link, tags[1]) if outer_link else Vlan(parent, tags[0], _protocol(port))
        builder.claim(f"VLAN {kind.vid} on {kind.parent}", path.child("vlan"))
        if 0 in tags or sum(get(entry, f"vlan/{place}") is not None for place in _TAGS) > 1:
            builder.unsupported(path.child("vlan"), _ONE_MATCH)
    settings = ip.read(builder, entry, path)
    link = Link(name, kind, up, port_mtu, description=get(entry, "config/description"), origin=path)
    link = _with_ip_mtu(builder, link, settings, None, path)
    return Interface(link, path, settings, link.mtu)
