"""Where a tenant ends: its ports, its routed ports to the outside, and leaks to other tenants."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import netaddr

from ....module_utils.yang.values import nearest
from ..format.faults import Findings
from ..format.kinds import Entry, shown
from ..format.scalars import PrefixRange
from . import Bond, External, Neighbour, Port, PrefixFilter, Route, Tenant, allocation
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
        bond = entry["port"] if isinstance(entry["port"], str) else None
        port = _claimed_port(entry, f"an external port of tenant {tenant['name']}", topology, findings)
        if bond:
            entry["port"] = port  # for the checks of subnets, which go by node
        if port is None:
            continue
        node = topology.nodes[port.node]
        if not node.managed:
            findings.fault(entry.at("port"), f"{node.name} is unmanaged, so the port would not be configured")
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
            check_route(route, entry["addresses"], "port", findings)
        _check_announcements(entry, findings)
        ports.append(_external(entry, bond))
    return tuple(sorted(ports, key=lambda one: (one.port, one.vlan or 0)))


def claim_bond(
    name: str, vlan: int | None, owner: str, place: str, topology: Topology, findings: Findings
) -> Bond | None:
    """Like `claim_access`, for a bond. Returns it if the claim holds."""
    bond = topology.bonds.get(name)
    if bond is None and not findings.owner("bond", name):
        findings.fault(
            place, f"{shown(name)} is neither NODE:PORT nor the name of a bond{nearest(name, topology.bonds)}"
        )
    return bond if bond and findings.claim("access", access_name(f"bond {name}", vlan), owner, place) else None


def _claimed_port(entry: Entry, owner: str, topology: Topology, findings: Findings) -> Port | None:
    target: Port | str | None = entry["port"]
    if not target or entry.refused("vlan"):
        return None
    if isinstance(target, Port):
        return target if claim_access(target, entry["vlan"], owner, entry.place, topology, findings) else None
    bond = claim_bond(target, entry["vlan"], owner, entry.at("port"), topology, findings)
    if bond and len(bond.nodes) > 1:
        advice = "give each leaf a port or bond of its own, or put the router in a network with routes or bgp"
        findings.fault(entry.at("port"), f"bond {target} is on several leaves, and a routed port is on one; {advice}")
        return None
    return Port(bond.nodes[0], bond.interface) if bond else None


def prefix_filter(ranges: Iterable[PrefixRange] | None) -> PrefixFilter:
    return None if ranges is None else tuple(sorted(set(ranges)))


def _neighbor(entry: Entry) -> Neighbour:
    return Neighbour(
        address=entry["neighbor"],
        asn=entry["asn"],
        bfd=entry["bfd"],
        password=entry["password"],
        accept=prefix_filter(entry["accept"]),
        announce=prefix_filter(entry["announce"]),
        max_prefixes=entry["max_prefixes"],
        local_asn=entry["local_asn"],
    )


def _external(entry: Entry, bond: str | None) -> External:
    neighbors = map(_neighbor, entry["bgp"] or ())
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
        summaries=tuple(sorted(entry["summaries"] or ())),
        host_routes=entry["host_routes"] is not False,
        bond=bond,
    )


def _check_announcements(port: Entry, findings: Findings) -> None:
    if port.refused("bgp"):
        return
    if port["host_routes"] is False and not port["bgp"]:
        findings.fault(port.at("host_routes"), "has no effect: the port has no bgp")
    families = {":" in one["neighbor"] for one in port["bgp"] or () if one["neighbor"]}
    summaries, place = port["summaries"] or [], port.at("summaries")
    for summary in summaries:
        if (block := netaddr.IPNetwork(summary)).size == 1 or not block.prefixlen:
            findings.fault(place, f"{summary} cannot be a summary: it is a host route or a default route")
        elif (":" in summary) not in families:
            findings.fault(place, f"{summary} has no effect: the port has no bgp neighbor of its address family")
    for (first, _), (second, _) in allocation.overlaps([(summary, "") for summary in summaries]):
        findings.fault(place, f"{second} overlaps {first}")


def _check_adjacent(entry: Entry, key: str, addresses: list[str] | None, holder: str, findings: Findings) -> None:
    if not entry[key] or not addresses:
        return
    address, own = netaddr.IPAddress(entry[key]), [netaddr.IPNetwork(one) for one in addresses]
    if any(address == one.ip for one in own):
        findings.fault(entry.at(key), f"{entry[key]} is the {holder}'s own address")
    elif not any(address in one for one in own):
        findings.fault(entry.at(key), f"{entry[key]} is outside the {holder}'s subnets ({', '.join(addresses)})")


def _check_neighbor(entry: Entry, port: Entry, vrf: tuple[str, str], findings: Findings) -> None:
    _check_adjacent(entry, "neighbor", port["addresses"], "port", findings)
    if entry["neighbor"]:
        findings.claim(f"neighbor in {vrf}", entry["neighbor"], "another neighbor", entry.at("neighbor"))
    if inside := findings.owner("asn", entry["asn"]):
        findings.fault(entry.at("asn"), f"{entry['asn']} is already used by {inside}; the outside needs its own AS")
    if entry["local_asn"] and entry["local_asn"] == entry["asn"]:
        findings.fault(entry.at("local_asn"), "is the neighbor's own AS, and the session must be eBGP")


def check_route(entry: Entry, addresses: list[str] | None, holder: str, findings: Findings) -> None:
    """`addresses` are those of the `holder`, which is a port or a network."""
    _check_adjacent(entry, "next_hop", addresses, holder, findings)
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
        for address in port["addresses"] or () if isinstance(port["port"], Port) else ():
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
