"""Ethernet segments: EVPN multihoming."""

from __future__ import annotations

import hashlib
from dataclasses import replace

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree, entries, get
from nvo3d.models.addresses import check_mac
from nvo3d.models.openconfig.interfaces import INTERFACES
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.links import Bond, Bridge, BridgePort, Link, Vlan
from nvo3d.plan.names import link_name, stable_mac
from nvo3d.plan.routing import EthernetSegment, EvpnUplink, Routing

SEGMENTS = "openconfig-ethernet-segments:ethernet-segments/ethernet-segment"


def translate(config: Tree, builder: PlanBuilder) -> None:
    """Add the segments to the bonds that the plan already has."""
    bonds = {
        segment.link: segment
        for entry in entries(config, SEGMENTS)
        if (segment := _segment(builder, entry, Path().child(SEGMENTS, entry["name"])))
    }
    if bonds:
        segments = (*bonds.values(), *_vlan_segments(builder, bonds))
        builder.segment_ports = {one.link for one in segments if _is_bridged(builder, builder.links.get(one.link))}
        # A server that speaks no LACP listens on one link, so other VTEPs must send to the leaf that has learnt it.
        silent = builder.host.silent_bonds
        builder.routing.append(Routing(tuple(one for one in segments if _aggregate(builder, one.link) not in silent)))
    for entry in entries(config, INTERFACES):
        if entry["config"].get("evpn-uplink") and (link := builder.layout.link(entry["name"])):
            origin = Path().child(INTERFACES, entry["name"]).child("config/evpn-uplink")
            builder.routing.append(Routing((EvpnUplink(link, origin=origin),)))


def segment_link(vlan_link: str) -> str:
    """The link that stands in the bridge for one VLAN of a multihomed aggregate."""
    return link_name(f"{vlan_link}-es")


def _segment(builder: PlanBuilder, entry: Tree, path: Path) -> EthernetSegment | None:
    config = entry["config"]
    link = builder.links.get(builder.layout.link(config.get("interface", ""), config.get("subinterface")) or "")
    if link is None or not isinstance(link.kind, Bond):
        builder.unsupported(
            path, "FRR puts an Ethernet segment on a whole aggregate; set interface to an ieee8023adLag"
        )
        return None
    esi = config.get("esi", "AUTO")
    if esi == "AUTO":
        builder.unsupported(path.child("config/esi"), "FRR does not derive an ESI; give its 20 hexadecimal digits")
        return None
    octets = bytes.fromhex(esi)
    mac_based = config.get("esi-type") == "TYPE_3_MAC_BASED"
    if octets[0] != (3 if mac_based else 0) or not any(octets[7:] if mac_based else octets):
        expected = "03, the system MAC and a number above zero" if mac_based else "00 and nine bytes, not all zero"
        builder.refuse(path.child("config/esi"), f"an ESI of this esi-type is {expected}")
    mac = config.get("system-mac") or (octets[1:7].hex(":") if mac_based else stable_mac("segment", octets.hex()))
    check_mac(builder, mac, path)
    if mac_based and mac != octets[1:7].hex(":"):
        builder.refuse(path.child("config/system-mac"), f"the ESI holds the system MAC {octets[1:7].hex(':')}")
    builder.claim(f"ESI {octets.hex()}", path)
    builder.claim(f"the Ethernet segment of {link.name}", path)
    if link.kind.mode == "802.3ad":
        builder.change(link.name, kind=replace(link.kind, system_mac=mac))
    identifier = int.from_bytes(octets[7:]) if mac_based else octets.hex(":")
    preference = get(entry, "df-election/config/preference")
    return EthernetSegment(link.name, identifier, mac, preference, origin=path)


def _vlan_segments(builder: PlanBuilder, bonds: dict[str, EthernetSegment]) -> list[EthernetSegment]:
    """Give each bridged VLAN of a segment a segment of its own.

    FRR ties a MAC to a segment only if the bridge port is a bond, so the VLAN link becomes the one member of a bond.
    Every VTEP derives the same ESI from the aggregate's ESI and the tags.
    """
    found = []
    for link in list(builder.links.values()):
        if not isinstance(link.kind, Vlan) or not _is_bridged(builder, link):
            continue
        base, tags = link, []
        while isinstance(base.kind, Vlan) and base.kind.parent in builder.links:
            tags.append(base.kind.vid)
            base = builder.links[base.kind.parent]
        if segment := bonds.get(base.name):
            name = segment_link(link.name)
            builder.add(replace(link, name=name, kind=Bond("active-backup", lacp_fast=False), link_local=False))
            builder.change(link.name, master=name, bridge_port=BridgePort(), fdb=())
            digest = hashlib.sha256(f"{segment.esi} {segment.system_mac} {tags}".encode()).digest()
            found.append(replace(segment, link=name, esi=(b"\0" + digest[:9]).hex(":")))
    return found


def _aggregate(builder: PlanBuilder, name: str) -> str:
    """The aggregate that a segment's link is, or stands for one VLAN of."""
    if not builder.host.silent_bonds:
        return name
    link = builder.links.get(name)
    if link and isinstance(link.kind, Bond) and link.kind.mode == "active-backup":
        link = next(one for one in builder.links.values() if one.master == name)
    while link and isinstance(link.kind, Vlan):
        link = builder.links.get(link.kind.parent)
    return link.name if link else name


def _is_bridged(builder: PlanBuilder, link: Link | None) -> bool:
    master = builder.links.get(link.master or "") if link else None
    return master is not None and isinstance(master.kind, Bridge)
