"""Ports, LAGs, loopbacks and gateways."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ....fabric.compile.entries.interfaces import Config, family, without_none
from ....fabric.intent import Attachment, Bond, External, Fabric, Link, Network, Node
from .. import names

HEADER = 14
TAGGED_HEADER = 18
ENABLED = {"admin-state": "enable"}
# A switch stops learning at 250 addresses by default, on each subinterface and in each bridge domain.
MAC_LIMIT = {"mac-limit": {"maximum-entries": 8192}}

_SMALLEST_FRAME = 1500
_RELOAD_DELAY = 100  # seconds in which a switch that has booted learns its routes, before servers send to it
_ARP_TIMEOUT = 250  # shorter than a MAC address lives, so that a quiet host is asked before it is forgotten
_ADVERTISING = {**ENABLED, "max-advertisement-interval": 10, "min-advertisement-interval": 4}
_HOST_ROUTES = {
    "host-route": {"populate": [{"route-type": "dynamic"}]},
    "evpn": {"advertise": [{"route-type": "dynamic"}]},
}


def loopbacks(node: Node) -> dict[str, str]:
    """Each loopback subinterface by its address. Tunnels can start only from the system's."""
    return {node.loopback: f"{names.LOOPBACK}.0", node.vtep or node.loopback: f"{names.SYSTEM}.0"}


def of_link(link: Link) -> str:
    return f"{link.a.name}.0"


def _port_or_lag(fabric: Fabric, user: Attachment | External) -> str:
    return names.lag(fabric.bonds[user.bond]) if user.bond else user.port.name


def of_attachment(fabric: Fabric, attachment: Attachment) -> str:
    return f"{_port_or_lag(fabric, attachment)}.{attachment.vlan or names.UNTAGGED_BRIDGED}"


def of_external(fabric: Fabric, edge: External) -> str:
    return f"{_port_or_lag(fabric, edge)}.{edge.vlan or names.UNTAGGED_ROUTED}"


def of_gateway(network: Network) -> str:
    return f"{names.IRB}.{network.id}"


def external_ports(fabric: Fabric, node: Node) -> list[External]:
    return [edge for tenant in fabric.tenants.values() for edge in tenant.external if edge.port.node == node.name]


def with_bfd(fabric: Fabric, node: Node) -> Iterator[str]:
    yield from map(of_link, fabric.cables[node.name] if fabric.underlay.bfd else ())
    yield from (
        of_external(fabric, edge) for edge in external_ports(fabric, node) if any(one.bfd for one in edge.neighbors)
    )


def of(fabric: Fabric, node: Node) -> Iterator[Config]:
    below: dict[str, list[Config]] = defaultdict(list)
    for name, description, settings in _subinterfaces(fabric, node):
        port, _, index = name.rpartition(".")
        below[port].append(
            {"index": index, "description": names.marked(fabric.owner, description), **ENABLED, **settings}
        )
    described = {link.a.name: f"to {link.b.node} {link.b.name}" for link in fabric.cables[node.name]}
    for bond in (one for one in fabric.bonds.values() if node.name in one.nodes):
        lag = names.lag(bond)
        lacp = without_none(**{"interval": "FAST", "admin-key": bond.id, "system-id-mac": bond.system_mac})
        yield _port(fabric, lag, bond.description, below.pop(lag, [])) | {"lag": {"lag-type": "lacp", "lacp": lacp}}
        yield from _members(fabric, node, bond)
    for name, subinterfaces in below.items():
        yield _port(fabric, name, described.get(name), subinterfaces)


def _port(fabric: Fabric, name: str, description: str | None, subinterfaces: list[Config]) -> Config:
    """A port is as wide as the widest thing on it."""
    port: Config = {"name": name, "description": names.marked(fabric.owner, description), **ENABLED}
    if subinterfaces and name not in (names.IRB, names.SYSTEM, names.LOOPBACK):
        port["mtu"] = max(_SMALLEST_FRAME, *map(_frame, subinterfaces))
    if any("vlan" in one for one in subinterfaces):
        port["vlan-tagging"] = True
    return port | {"subinterface": subinterfaces}


def _frame(subinterface: Config) -> int:
    return subinterface.get("l2-mtu") or subinterface["ip-mtu"] + (TAGGED_HEADER if "vlan" in subinterface else HEADER)


def _members(fabric: Fabric, node: Node, bond: Bond) -> Iterator[Config]:
    for port in (one for one in bond.ports if one.node == node.name):
        yield {
            "name": port.name,
            "description": names.marked(fabric.owner, f"bond {bond.id} to {bond.name}"),
            "admin-state": "disable" if node.drained and bond.esi else "enable",  # the server uses its other leaves
            "ethernet": {"aggregate-id": names.lag(bond), **({"reload-delay": _RELOAD_DELAY} if bond.esi else {})},
        }


def _subinterfaces(fabric: Fabric, node: Node) -> Iterator[tuple[str, str | None, Config]]:
    for address, name in loopbacks(node).items():
        yield name, None, {"ipv4": {**ENABLED, "address": [{"ip-prefix": f"{address}/32"}]}}
    for link in fabric.cables[node.name]:
        yield of_link(link), None, {"ip-mtu": link.mtu, **_link_addressing(fabric, node, link)}
    for network in (one for one in fabric.networks if node.name in one.nodes):
        for attachment in (one for one in network.attachments if one.port.node == node.name):
            yield of_attachment(fabric, attachment), None, _bridged(network, attachment.vlan)
        if node.name in network.gateway_nodes:
            yield of_gateway(network), None, _gateway(fabric, network)
    for edge in external_ports(fabric, node):
        tag = _encapsulation(edge.vlan) if edge.vlan else {}
        yield (
            of_external(fabric, edge),
            edge.description,
            {"type": "routed", "ip-mtu": edge.mtu, **tag, **_addressed(edge.addresses)},
        )


def _addressed(addresses: Iterable[str], each: Config | None = None) -> Config:
    families: Config = {}
    for address in addresses:
        held = families.setdefault(family(address), {**ENABLED, "address": []})["address"]
        held.append({"ip-prefix": address, **(each or {}), **({} if held else {"primary": True})})
    return families


def _link_addressing(fabric: Fabric, node: Node, link: Link) -> Config:
    if link.a_address:
        return _addressed([link.a_address])
    if fabric.underlay.protocol == "ebgp":
        return {"ipv6": {**ENABLED, "router-advertisement": {"router-role": _ADVERTISING}}}
    return {"ipv4": {**ENABLED, "unnumbered": {**ENABLED, "interface": loopbacks(node)[node.loopback]}}}


def _encapsulation(vlan: int | None) -> Config:
    return {"vlan": {"encap": {"single-tagged": {"vlan-id": vlan}} if vlan else {"untagged": {}}}}


def _bridged(network: Network, vlan: int | None) -> Config:
    """Every bridged port takes tags, so that a VLAN can be added without touching the untagged network."""
    frame = max(_SMALLEST_FRAME, network.mtu + TAGGED_HEADER)
    return {"type": "bridged", "l2-mtu": frame, "bridge-table": MAC_LIMIT, **_encapsulation(vlan)}


def _gateway(fabric: Fabric, network: Network) -> Config:
    gateway = _addressed(network.gateways, {"anycast-gw": True})
    if "ipv4" in gateway:
        gateway["ipv4"]["arp"] = {"timeout": _ARP_TIMEOUT, "learn-unsolicited": True, **_HOST_ROUTES}
    if "ipv6" in gateway:
        gateway["ipv6"]["neighbor-discovery"] = {"learn-unsolicited": "both", **_HOST_ROUTES}
    return {"ip-mtu": network.mtu, "anycast-gw": {"anycast-gw-mac": fabric.overlay.gateway_mac}, **gateway}


def ethernet_segments(fabric: Fabric, node: Node) -> Iterator[Config]:
    for bond in fabric.bonds.values():
        if bond.esi and node.name in bond.nodes:
            yield {
                "name": f"bond-{bond.id}",
                **ENABLED,
                "esi": bytes.fromhex(bond.esi).hex(":"),
                "multi-homing-mode": "all-active",
                "interface": [{"ethernet-interface": names.lag(bond)}],
            }
