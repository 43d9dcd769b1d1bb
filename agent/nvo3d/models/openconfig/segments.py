"""Ethernet segments: EVPN multihoming."""

from __future__ import annotations

from dataclasses import replace

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree, entries, get
from nvo3d.models.addresses import check_mac
from nvo3d.models.draft import Draft
from nvo3d.models.openconfig.interfaces import INTERFACES
from nvo3d.plan.links import Bond
from nvo3d.plan.names import stable_mac
from nvo3d.plan.routing import EthernetSegment, EvpnUplink, Routing

SEGMENTS = "openconfig-ethernet-segments:ethernet-segments/ethernet-segment"


def translate(config: Tree, draft: Draft) -> None:
    """Add the segments to the bonds that the draft already has."""
    for entry in entries(config, SEGMENTS):
        _segment(draft, entry, Path().child(SEGMENTS, entry["name"]))
    for entry in entries(config, INTERFACES):
        if entry["config"].get("evpn-uplink") and (link := draft.layout.link(entry["name"])):
            origin = Path().child(INTERFACES, entry["name"]).child("config/evpn-uplink")
            draft.routing.append(Routing((EvpnUplink(link, origin=origin),)))


def _segment(draft: Draft, entry: Tree, path: Path) -> None:
    config = entry["config"]
    link = draft.links.get(draft.layout.link(config.get("interface", ""), config.get("subinterface")) or "")
    if link is None or not isinstance(link.kind, Bond):
        draft.unsupported(path, "FRR puts an Ethernet segment on a whole aggregate; set interface to an ieee8023adLag")
        return
    esi = config.get("esi", "AUTO")
    if esi == "AUTO":
        draft.unsupported(path.child("config/esi"), "FRR does not derive an ESI; give its 20 hexadecimal digits")
        return
    octets = bytes.fromhex(esi)
    mac_based = config.get("esi-type") == "TYPE_3_MAC_BASED"
    if octets[0] != (3 if mac_based else 0) or not any(octets[7:] if mac_based else octets):
        expected = "03, the system MAC and a number above zero" if mac_based else "00 and nine bytes, not all zero"
        draft.refuse(path.child("config/esi"), f"an ESI of this esi-type is {expected}")
    mac = config.get("system-mac") or (octets[1:7].hex(":") if mac_based else stable_mac("segment", octets.hex()))
    check_mac(draft, mac, path)
    if mac_based and mac != octets[1:7].hex(":"):
        draft.refuse(path.child("config/system-mac"), f"the ESI holds the system MAC {octets[1:7].hex(':')}")
    draft.claim(f"ESI {octets.hex()}", path)
    draft.claim(f"the Ethernet segment of {link.name}", path)
    if link.kind.mode == "802.3ad":
        draft.change(link.name, kind=replace(link.kind, system_mac=mac))
    identifier = int.from_bytes(octets[7:]) if mac_based else octets.hex(":")
    preference = get(entry, "df-election/config/preference")
    draft.routing.append(Routing((EthernetSegment(link.name, identifier, mac, preference, origin=path),)))
