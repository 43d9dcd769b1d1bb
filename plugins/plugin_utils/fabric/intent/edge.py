"""Where a tenant ends: its ports, its routed ports to the outside, and leaks to other tenants."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import netaddr

from ....module_utils.yang.values import nearest
from ..format.faults import Findings
from ..format.kinds import Entry
from . import External, Neighbour, Port, Route, Tenant, allocation
from .design import Design
from .topology import Topology, server_port


def access_name(port: Port | str, vlan: int | None) -> str:
    return f"VLAN {vlan} on {port}" if vlan else str(port)


def claim_access(port: Port, vlan: int | None, owner: str, place: str, topology: Topology, findings: Findings) -> bool:
    """Give one VLAN of a port, or its untagged traffic, to a network or an external port."""
    if not server_port(port, topology.nodes, topology.names, place, findings):
        return False
    if taken := findings.owner("port", port):
        advice = "; name the bond instead" if taken.startswith("bond") else ""
        findings.fault(place, f"{port} is already used by {taken}{advice}")
        return False
    if not findings.owner("faces", port):
        findings.claim("faces", port, owner, place)
    return findings.claim("access", access_name(port, vlan), owner, place)


def external_ports(tenant: Entry, topology: Topology, design: Design, findings: Findings) -> tuple[External, ...]:
    ports = []
    for entry in tenant["external"] or ():
        port, owner = entry["port"], f"an external port of tenant {tenant['name']}"
        if (
            not port
            or entry.refused("vlan")
            or not claim_access(port, entry["vlan"], owner, entry.place, topology, findings)
        ):
            continue
        node = topology.nodes[port.node]
        if design.overlay.irb == "asymmetric":
            findings.fault(
                entry.place, "cannot be combined with asymmetric IRB, which has no L3 VNI for outside routes"
            )
        elif design.overlay.irb == "centralized":
            if not node.gateway:
                findings.fault(
                    entry.at("port"), f"{node.name} is not a gateway, and with centralized IRB only those route"
                )
            if entry["default_route"]:
                findings.fault(
                    entry.at("default_route"), "has no effect with centralized IRB; add a route for 0.0.0.0/0"
                )
        if entry["addresses"] == []:
            findings.fault(entry.at("addresses"), "is empty")
        if entry["bgp"] and design.floods and design.underlay.protocol in ("ospf", "isis"):
            findings.fault(entry.at("bgp"), "needs an AS, and this design has no BGP; use routes, or an ebgp underlay")
        for neighbor in entry["bgp"] or ():
            _check_neighbor(neighbor, entry, (tenant["name"], node.name), findings)
        for route in entry["routes"] or ():
            _check_route(route, entry, findings)
        ports.append(_external(entry))
    return tuple(sorted(ports, key=lambda one: (one.port, one.vlan or 0)))


def _external(entry: Entry) -> External:
    neighbors = (Neighbour(one["neighbor"], one["asn"], one["bfd"], one["password"]) for one in entry["bgp"] or ())
    routes = {Route(one["prefix"], one["next_hop"]) for one in entry["routes"] or ()}
    return External(
        port=entry["port"],
        vlan=entry["vlan"],
        description=entry["description"],
        addresses=tuple(sorted(entry["addresses"] or ())),
        mtu=entry["mtu"],
        neighbors=tuple(sorted(neighbors, key=lambda one: str(one.address))),
        routes=tuple(sorted(routes, key=str)),
        default_route=bool(entry["default_route"]),
    )


def _check_adjacent(entry: Entry, key: str, port: Entry, findings: Findings) -> None:
    if not entry[key] or not port["addresses"]:
        return
    address, own = netaddr.IPAddress(entry[key]), [netaddr.IPNetwork(one) for one in port["addresses"]]
    if any(address == one.ip for one in own):
        findings.fault(entry.at(key), f"{entry[key]} is the port's own address")
    elif not any(address in one for one in own):
        findings.fault(entry.at(key), f"{entry[key]} is outside the port's subnets ({', '.join(port['addresses'])})")


def _check_neighbor(entry: Entry, port: Entry, vrf: tuple[str, str], findings: Findings) -> None:
    _check_adjacent(entry, "neighbor", port, findings)
    if entry["neighbor"]:
        findings.claim(f"neighbor in {vrf}", entry["neighbor"], "another neighbor", entry.at("neighbor"))
    if inside := findings.owner("asn", entry["asn"]):
        findings.fault(entry.at("asn"), f"{entry['asn']} is already used by {inside}; the outside needs its own AS")


def _check_route(entry: Entry, port: Entry, findings: Findings) -> None:
    _check_adjacent(entry, "next_hop", port, findings)
    if entry["prefix"] and entry["next_hop"] and (":" in entry["prefix"]) != (":" in entry["next_hop"]):
        findings.fault(entry.at("next_hop"), f"{entry['next_hop']} is not of the same family as {entry['prefix']}")


def _subnets(tenant: Entry) -> list[tuple[str, str, str]]:
    """Each subnet of a tenant, with its owner and place. Border leaves may share a subnet to the outside."""
    found = [
        (gateway, f"network {network['name']}", network.at("gateways"))
        for network in tenant["networks"] or ()
        for gateway in network["gateways"] or ()
    ]
    if tenant["loopbacks"]:
        found.append((tenant["loopbacks"], "the tenant's loopbacks", tenant.at("loopbacks")))
    sharing: dict[netaddr.IPNetwork, set[str]] = {}
    for port in tenant["external"] or ():
        for address in port["addresses"] or () if port["port"] else ():
            users = sharing.setdefault(netaddr.IPNetwork(address).cidr, set())
            if not users or users & {address, port["port"].node}:
                found.append((address, f"external port {port['port']}", port.at("addresses")))
            users |= {address, port["port"].node}
    return found


def _overlaps(subnets: list[tuple[str, str, str]]) -> list[tuple[int, int]]:
    pairs = allocation.overlaps([(prefix, str(position)) for position, (prefix, _, _) in enumerate(subnets)])
    return [(int(first[1]), int(second[1])) for first, second in pairs]


def check_subnets(tenant: Entry, findings: Findings) -> None:
    subnets = _subnets(tenant)
    for first, second in _overlaps(subnets):
        (prefix, owner, _), (rival, _, place) = subnets[first], subnets[second]
        findings.fault(place, f"{rival} overlaps {prefix} of {owner}")


def check_leaks(
    tenants: Mapping[str, Tenant], entries: Mapping[str, Entry], design: Design, findings: Findings
) -> None:
    for tenant in tenants.values():
        place = entries[tenant.name].at("leak_from")
        if tenant.leak_from and design.overlay.irb == "asymmetric":
            findings.fault(place, "cannot be combined with asymmetric IRB")
        sources = []
        for name in tenant.leak_from:
            if name not in tenants:
                findings.fault(place, f"unknown tenant {name}{nearest(name, tenants)}")
            elif name == tenant.name:
                findings.fault(place, "names the tenant itself")
            elif "vni" not in entries[name].given:
                findings.fault(place, f"tenant {name} has no vni, so it has no routes")
            else:
                sources.append(name)
        if not sources:
            continue
        visible = [
            (prefix, owner, name) for name in (tenant.name, *sources) for prefix, owner, _ in _subnets(entries[name])
        ]
        for first, second in _overlaps(visible):
            (prefix, owner, one), (rival, rival_owner, other) = visible[first], visible[second]
            if one != other:
                findings.fault(place, f"{rival} of {rival_owner} in {other} overlaps {prefix} of {owner} in {one}")


def spread_leaks(tenants: dict[str, Tenant]) -> dict[str, Tenant]:
    """A leak happens within each node, so a node with the receiving VRF also needs the giving one."""
    growing = True
    while growing:
        growing = False
        for name in tenants:
            for source in tenants[name].leak_from:
                if source in tenants and not tenants[name].nodes <= tenants[source].nodes:
                    tenants[source] = replace(tenants[source], nodes=tenants[source].nodes | tenants[name].nodes)
                    growing = True
    return tenants
