"""Routing between a network's gateways and its servers: advertisements, static routes and BGP."""

from __future__ import annotations

from ipaddress import ip_address, ip_interface, ip_network

from ..format.faults import Findings
from ..format.kinds import Entry
from . import Route, ServerPeers, allocation, edge
from .design import Design

_SLAAC_LENGTH = 64


def check(network: Entry, design: Design, findings: Findings) -> None:
    if network.refused("gateways"):
        return
    if not network["gateways"]:
        for key in ("router_advertisements", "routes", "bgp"):
            if network[key]:
                findings.fault(network.at(key), "has no effect: the network has no gateways")
        return
    _check_advertisements(network, findings)
    for route in network["routes"] or ():
        edge.check_route(route, network["gateways"], "network", findings)
    if network["bgp"] and design.overlay.irb not in ("symmetric", None):
        findings.fault(
            network.at("bgp"), f"needs symmetric IRB: {design.overlay.irb} has no L3 VNI for servers' routes"
        )
    for peers in network["bgp"] or ():
        _check_peers(peers, network["gateways"], findings)
    ranges = [(one["neighbors"], one.at("neighbors")) for one in network["bgp"] or () if one["neighbors"]]
    for (first, _), (second, place) in allocation.overlaps(ranges):
        findings.fault(place, f"{second} overlaps {first}, so a server could be in both")


def _check_advertisements(network: Entry, findings: Findings) -> None:
    mode, place = network["router_advertisements"], network.at("router_advertisements")
    subnets = [ip_interface(gateway).network for gateway in network["gateways"] if ":" in gateway]
    if mode and not subnets:
        findings.fault(place, "needs an IPv6 gateway")
    elif mode == "slaac" and all(subnet.prefixlen != _SLAAC_LENGTH for subnet in subnets):
        findings.fault(place, f"slaac needs a gateway in a /{_SLAAC_LENGTH}, and {subnets[0]} is none; use dhcp")


def _check_peers(peers: Entry, gateways: list[str], findings: Findings) -> None:
    if peers["neighbors"]:
        span = ip_network(peers["neighbors"])
        ends = (ip_address(span.network_address), ip_address(span.broadcast_address))
        if not any(all(end in ip_interface(gateway).network for end in ends) for gateway in gateways):
            findings.fault(peers.at("neighbors"), f"{span} is outside the network's subnets ({', '.join(gateways)})")
    if inside := findings.owner("asn", peers["asn"]):
        findings.fault(peers.at("asn"), f"{peers['asn']} is already used by {inside}; the servers need their own AS")


def routes(network: Entry) -> tuple[Route, ...]:
    return tuple(sorted({Route(one["prefix"], one["next_hop"]) for one in network["routes"] or ()}, key=str))


def peers(network: Entry) -> tuple[ServerPeers, ...]:
    found = (
        ServerPeers(
            one["neighbors"], one["asn"], edge.prefix_filter(one["accept"]), one["max_prefixes"], one["password"]
        )
        for one in network["bgp"] or ()
    )
    return tuple(sorted(found, key=lambda one: str(one.prefix)))
