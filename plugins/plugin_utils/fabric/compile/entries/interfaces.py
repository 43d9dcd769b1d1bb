"""`oc_interface` and `oc_ethernet_segment` entries."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from ipaddress import ip_network
from typing import Any

from ...intent import Attachment, Bond, Fabric, Link, Network, Node, Tenant, flooding

Config = dict[str, Any]

LOOPBACK = "lo"
ETHERNET, LAG = "ethernetCsmacd", "ieee8023adLag"
ADVERTISEMENT_SECONDS = 10


def without_none(**options: Any) -> Config:
    return {name: value for name, value in options.items() if value is not None}


def family(address: str) -> str:
    return "ipv6" if ":" in address else "ipv4"


def host_prefix(address: str) -> str:
    return f"{address}/{128 if ':' in address else 32}"


def addressed(addresses: Iterable[str]) -> Config:
    """The `ipv4` and `ipv6` options that hold the addresses."""
    options: Config = {}
    for address in addresses:
        ip, _, length = address.partition("/")
        options.setdefault(family(ip), {"addresses": []})["addresses"].append({"ip": ip, "prefix_length": int(length)})
    return options


def loopback_prefixes(node: Node) -> list[str]:
    return [host_prefix(address) for address in dict.fromkeys((node.loopback, node.vtep)) if address]


def loopback(node: Node) -> Config:
    options = addressed(loopback_prefixes(node))
    for further in options["ipv4"]["addresses"][1:]:
        further["type"] = "SECONDARY"  # unnumbered links borrow the primary one
    return {
        "name": LOOPBACK,
        "type": "softwareLoopback",
        "description": f"{node.role} {node.id}",
        "subinterfaces": [{"index": 0, **options}],
    }


def flood_receiver(fabric: Fabric) -> Config:
    return {
        "name": flooding.RECEIVER,
        "type": "softwareLoopback",
        "mtu": max((link.mtu for link in fabric.links), default=fabric.underlay.mtu),
        "subinterfaces": [{"index": 0, **addressed([host_prefix(flooding.RECEIVER_ADDRESS)])}],
    }


def _link_addressing(fabric: Fabric, node: Node, link: Link) -> Config:
    underlay, options = fabric.underlay, addressed([link.a_address] if link.a_address else [])
    if not link.a_address and (underlay.protocol == "ebgp" or fabric.ipv6_vteps):
        options["ipv6"] = {"enabled": True}
    # PIM needs an IPv4 address on every link, even where BGP does not.
    if "ipv4" not in options and (flooding.in_use(fabric) or (underlay.protocol != "ebgp" and not link.a_address)):
        options["ipv4"] = {"unnumbered": {"enabled": True, "interface_ref": {"interface": LOOPBACK, "subinterface": 0}}}
    return options


def fabric_ports(fabric: Fabric, node: Node, *, multihomed: bool) -> Iterator[Config]:
    for link in fabric.cables[node.name]:
        far = fabric.nodes[link.b.node]
        yield without_none(
            name=link.a.name,
            type=ETHERNET,
            description=f"to {far.name} {link.b.name}" + ("" if far.managed else f", unmanaged {far.role} {far.id}"),
            mtu=link.mtu,
            evpn_uplink=multihomed or None,
            subinterfaces=[{"index": 0, **_link_addressing(fabric, node, link)}],
        )


def _tagged(vlan: int) -> Config:
    return {"index": vlan, "vlan": {"match": {"single_tagged": {"vlan_id": vlan}}}}


def edge_ports(
    node: Node, attached: Iterable[tuple[Network, Attachment]], tenants: Iterable[Tenant], bonds: Iterable[Bond]
) -> Iterator[Config]:
    """The ports and bonds that face servers and outside routers. Each is as wide as the widest thing on it."""
    mtus: dict[str, int] = defaultdict(int)
    subinterfaces: dict[str, list[Config]] = defaultdict(list)
    for network, attachment in attached:
        mtus[attachment.port.name] = max(mtus[attachment.port.name], network.mtu)
        if attachment.vlan:
            subinterfaces[attachment.port.name].append(_tagged(attachment.vlan))
    for external in (one for tenant in tenants for one in tenant.external if one.port.node == node.name):
        mtus[external.port.name] = max(mtus[external.port.name], external.mtu)
        addresses = {name: {**held, "mtu": external.mtu} for name, held in addressed(external.addresses).items()}
        base = _tagged(external.vlan) if external.vlan else {"index": 0}
        subinterfaces[external.port.name].append(without_none(**base, description=external.description, **addresses))
    below = {name: sorted(held, key=lambda one: one["index"]) for name, held in subinterfaces.items()}
    for bond in bonds:
        yield from _bond(node, bond, mtus.pop(bond.interface, None), below.get(bond.interface))
    for name, mtu in sorted(mtus.items()):
        yield without_none(name=name, type=ETHERNET, mtu=mtu, subinterfaces=below.get(name))


def _bond(node: Node, bond: Bond, mtu: int | None, subinterfaces: list[Config] | None) -> Iterator[Config]:
    yield without_none(
        name=bond.interface,
        type=LAG,
        description=bond.description,
        mtu=mtu,
        aggregation=without_none(lag_type="LACP", lacp_interval="FAST", lacp_fallback=bond.fallback or None),
        subinterfaces=subinterfaces,
    )
    for port in bond.ports:
        if port.node == node.name:
            yield without_none(
                name=port.name,
                type=ETHERNET,
                description=f"bond {bond.id} to {bond.name}",
                enabled=False if node.drained and bond.esi else None,  # the server then uses its other leaves
                ethernet={"aggregate_id": bond.interface},
            )


def ethernet_segment(bond: Bond) -> Config:
    return {
        "name": bond.name,
        "esi": bond.esi,
        "redundancy_mode": "ALL_ACTIVE",
        "interface": bond.interface,
        "system_mac": bond.system_mac,
    }


def irb(network: Network, relay_source: str | None) -> Config:
    routed = addressed(network.gateways)
    for server in network.dhcp_relay:
        routed[family(server)].setdefault("dhcp_relay", []).append(server)
        if relay_source and family(relay_source) == family(server):
            routed[family(server)]["dhcp_relay_source"] = relay_source
    if network.router_advertisements:
        routed["ipv6"]["router_advertisement"] = _advertisement(network)
    return {"name": network.interface, "type": "l3ipvlan", "mtu": network.mtu, "routed_vlan": routed}


def _advertisement(network: Network) -> Config:
    if network.router_advertisements == "slaac":
        return {"interval": ADVERTISEMENT_SECONDS}
    subnets = (str(ip_network(gateway, strict=False)) for gateway in network.gateways if ":" in gateway)
    prefixes = [{"prefix": subnet, "disable_autoconfiguration": True} for subnet in subnets]
    return {"interval": ADVERTISEMENT_SECONDS, "managed": True, "other_config": True, "prefixes": prefixes}


def vrf_loopback_name(tenant: Tenant) -> str:
    return f"lo{tenant.vni}"


def vrf_loopback(tenant: Tenant, address: str) -> Config:
    subinterface = {"index": 0, **addressed([host_prefix(address)])}
    return {"name": vrf_loopback_name(tenant), "type": "softwareLoopback", "subinterfaces": [subinterface]}
