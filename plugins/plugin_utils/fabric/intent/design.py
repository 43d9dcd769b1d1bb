"""The choices that hold for the whole fabric, and which of them can be combined."""

from __future__ import annotations

from dataclasses import dataclass

import netaddr

from ..format.faults import Findings
from ..format.kinds import Entry
from ..format.scalars import GROUPS
from . import Overlay, Underlay

STANDARD_MTU = 1500


@dataclass(frozen=True)
class Design:
    underlay: Underlay
    overlay: Overlay
    pools: Entry
    route_target_asn: int

    @property
    def uses_ebgp(self) -> bool:
        return "ebgp" in (self.underlay.protocol, self.overlay.control_plane)

    @property
    def floods(self) -> bool:
        return self.overlay.control_plane in ("static", "multicast")


def encapsulation(vtep: str) -> int:
    """Inner Ethernet, VXLAN, UDP and the outer IP header."""
    return 14 + 8 + 8 + (40 if ":" in vtep else 20)


def read(document: Entry, findings: Findings) -> Design:
    under, over, pools = document["underlay"], document["overlay"], document["pools"]
    underlay = Underlay(
        under["protocol"], under["addressing"], under["mtu"], under["bfd"], under["hold_time"], under["password"]
    )
    evpn = over["control_plane"] in ("ebgp", "ibgp")
    overlay = Overlay(
        control_plane=over["control_plane"],
        irb=over["irb"],
        asn=over["asn"] if over["control_plane"] == "ibgp" else None,
        gateway_mac=over["gateway_mac"],
        arp_suppression=evpn if over["arp_suppression"] is None else over["arp_suppression"],
        password=over["password"],
    )
    _check_underlay(under, pools, findings)
    _check_overlay(under, over, findings)
    _check_pools(pools, findings)
    return Design(underlay, overlay, pools, over["route_target_asn"])


def _check_underlay(under: Entry, pools: Entry, findings: Findings) -> None:
    if under["protocol"] == "ospf" and under["addressing"] == "ipv6":
        findings.fault(under.at("addressing"), "ipv6 cannot be combined with ospf, which is OSPFv2; use ebgp or isis")
    if under["protocol"] == "ospf" and len(under["password"] or "") > 16:
        findings.fault(under.at("password"), "is longer than the 16 characters of an OSPF key")
    family = {"ipv4": 4, "ipv6": 6}.get(under["addressing"])
    if family and pools["p2p"] and netaddr.IPNetwork(pools["p2p"]).version != family:
        findings.fault(pools.at("p2p"), f"must be an IPv{family} prefix, as underlay.addressing is ipv{family}")


def _check_overlay(under: Entry, over: Entry, findings: Findings) -> None:
    plane = over["control_plane"]
    if plane is None:
        return
    evpn = ("ebgp", "ibgp")
    for key, planes in (("asn", ("ibgp",)), ("route_target_asn", evpn)):
        if key in over.given and plane not in planes:
            findings.fault(over.at(key), f"has no effect with control_plane {plane}; it is for {' or '.join(planes)}")
    if over["arp_suppression"] and plane not in evpn:
        findings.fault(over.at("arp_suppression"), f"needs EVPN, and control_plane is {plane}")
    if over["password"] and (plane not in evpn or plane == under["protocol"]):
        findings.fault(
            over.at("password"), "has no effect: the overlay has no sessions of its own; set underlay.password"
        )


def _check_pools(pools: Entry, findings: Findings) -> None:
    if pools["loopback"] and ":" in pools["loopback"]:
        findings.fault(pools.at("loopback"), "must be IPv4, because a loopback is also a router id")
    for key in ("loopback", "vtep", "p2p"):
        block = pools[key] and netaddr.IPNetwork(pools[key])
        if block and (block.is_multicast() or block.is_loopback() or block.is_link_local() or not block.first):
            findings.fault(pools.at(key), f"{pools[key]} is not a prefix of routable unicast addresses")
    groups = pools["multicast"] and netaddr.IPNetwork(pools["multicast"])
    if groups and groups not in netaddr.IPNetwork(GROUPS):
        findings.fault(pools.at("multicast"), f"{groups} is not within {GROUPS}, the source-specific groups")


def check_vtep_family(design: Design, vtep: str, place: str, findings: Findings) -> None:
    underlay, plane = design.underlay, design.overlay.control_plane
    if ":" not in vtep:
        if underlay.protocol == "isis" and underlay.addressing == "ipv6":
            findings.fault(place, "IS-IS on IPv6 links routes no IPv4; use IPv6 VTEPs, or ebgp in the underlay")
    elif plane not in ("static", None):
        why = "OpenConfig has no MLD to join IPv6 groups" if plane == "multicast" else "FRR's EVPN is IPv4 before 10.6"
        findings.fault(place, f"IPv6 VTEPs need control_plane static: {why}")
    elif underlay.protocol == "ospf" or underlay.addressing == "ipv4":
        findings.fault(place, "IPv6 VTEPs need an ebgp or isis underlay on unnumbered or ipv6 links")
