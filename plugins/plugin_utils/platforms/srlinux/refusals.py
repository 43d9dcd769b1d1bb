"""What a fabric may ask of a switch. docs/srlinux.md gives the reasons."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from ...fabric.format.faults import Findings
from ...fabric.intent import Bond, Fabric, Network, Node, Port, Tenant
from ..supported_keys import Keys
from . import names, releases
from .config.interfaces import HEADER, TAGGED_HEADER

SUPPORTED = {
    "fabric": Keys("name description underlay overlay pools pods nodes links links_csv bonds tenants ports_csv"),
    "underlay": Keys("addressing mtu bfd hold_time password", {"protocol": ("ebgp", "ospf")}),
    "overlay": Keys(
        "asn route_target_asn gateway_mac password",
        {"control_plane": ("ebgp", "ibgp")},
        {"irb": ("symmetric",), "arp_suppression": (False,)},
    ),
    "pools": Keys("asn loopback vtep p2p p2p_per_node multicast"),
    "pod": Keys("name id"),
    "node": Keys(
        "name id platform release pod tags description asn loopback vtep route_reflector drained",
        {"role": ("leaf", "border_leaf", "spine", "super_spine"), "gateway": (False,)},
    ),
    "link": Keys("ends prefix mtu"),
    "bond": Keys("name id ports description interface system_mac esi"),
    "tenant": Keys("name id vni description networks external route_target rd"),
    "network": Keys(
        "name id vni count description gateways instance ports vlan trunks tags mtu route_target rd",
        {"arp_suppression": (False,)},
    ),
    "port": Keys("port vlan"),
    "external port": Keys("port vlan addresses description mtu bgp routes default_route"),
    "neighbor": Keys("neighbor asn password bfd"),
    "route": Keys("prefix next_hop"),
}

_LARGEST_FRAME = 9412  # of a 7220 IXR; the models' own ranges are wider
_SMALLEST_MTU = 1280
_LARGEST_IRB_INDEX = 9999
_LONGEST_PASSWORD = 20  # the switch cuts a longer one short without a word
_LONGEST_DESCRIPTION = 255
_MANAGEMENT_INSTANCE = "mgmt"

Refusals = Iterator[tuple[str, str]]


def check(fabric: Fabric, nodes: Sequence[Node], findings: Findings) -> None:
    """What the keys alone do not tell: names, sizes and combinations."""
    for place, reason in _Limits(fabric, nodes).refusals():
        findings.fault(place, reason)


def _fits(path: str, text: str) -> bool:
    return releases.named(None).path(path).node.type.accepts(text)


class _Limits:
    def __init__(self, fabric: Fabric, nodes: Sequence[Node]) -> None:
        self._fabric, self._nodes = fabric, nodes
        self._switches = frozenset(node.name for node in nodes)

    def refusals(self) -> Refusals:
        fabric = self._fabric
        if not _fits("routing-policy/policy/name", fabric.owner):
            yield "name", "has a character that SR Linux allows in no name; use ASCII letters, digits and _ . -"
        if fabric.ipv6_vteps:
            yield "pools.vtep", "IPv6 VTEPs are not supported on SR Linux, whose tunnels are IPv4"
        yield from self._password("underlay.password", fabric.underlay.password)
        yield from self._password("overlay.password", fabric.overlay.password)
        for node in self._nodes:
            yield from self._description(f"nodes[{node.name}]", node.description)
            for link in fabric.cables[node.name]:
                yield from self._port("links", link.a)
                yield from self._mtu("underlay" if link.mtu == fabric.underlay.mtu else "links", link.mtu, HEADER)
        for bond in fabric.bonds.values():
            if not self._switches.isdisjoint(bond.nodes):
                yield from self._bond(f"bonds[{bond.name}]", bond)
        for tenant in fabric.tenants.values():
            place = f"tenants[{tenant.name}]"
            if not self._switches.isdisjoint(tenant.nodes):
                yield from self._instance(place, "name", tenant.name, tenant)
                yield from self._external_ports(f"{place}.external", tenant)
            for network in tenant.networks:
                if not self._switches.isdisjoint(network.nodes):
                    yield from self._network(f"{place}.networks[{network.name}]", network)

    def _port(self, place: str, port: Port) -> Refusals:
        if port.node in self._switches and not (
            port.name.startswith("ethernet-") and _fits("interface/name", port.name)
        ):
            yield place, f"{port} is not the name of a port on SR Linux, such as {port.node}:ethernet-1/1"

    def _mtu(self, place: str, mtu: int, header: int) -> Refusals:
        if not _SMALLEST_MTU <= mtu <= _LARGEST_FRAME - header:
            yield f"{place}.mtu", f"{mtu} is not within the {_SMALLEST_MTU} to {_LARGEST_FRAME - header} of SR Linux"

    def _password(self, place: str, password: str | None) -> Refusals:
        if len(password or "") > _LONGEST_PASSWORD:
            yield place, f"is longer than the {_LONGEST_PASSWORD} characters that SR Linux uses"
        if re.match(r"\$.*\$.*\$", password or ""):
            yield place, "starts with $ and has two more, so SR Linux would take it for an encrypted one"

    def _description(self, place: str, description: str | None) -> Refusals:
        if (excess := len(names.marked(self._fabric.owner, description)) - _LONGEST_DESCRIPTION) > 0:
            yield f"{place}.description", f"is {excess} characters too long for SR Linux, beside the fabric's mark"

    def _bond(self, place: str, bond: Bond) -> Refusals:
        if others := [name for name in bond.nodes if name not in self._switches]:
            reason = "their LACP keys and their elections of a forwarder would differ"
            yield f"{place}.ports", f"a bond cannot be on both SR Linux and {others[0]}: {reason}"
        lag = names.lag(bond)
        if not (lag.startswith("lag") and _fits("interface/name", lag)):
            yield f"{place}.interface", f"{lag} is not a LAG of SR Linux; set interface to one of lag1 to lag1000"
        for other in self._fabric.bonds.values():
            if other.id < bond.id and names.lag(other) == lag and not set(other.nodes).isdisjoint(bond.nodes):
                yield f"{place}.interface", f"{lag} is already used by bond {other.name}"
        if bond.esi and not int(bond.esi[2:14], 16):
            yield f"{place}.esi", "has only zeros in its second to seventh byte, which SR Linux does not allow"
        yield from self._description(place, bond.description)
        for port in bond.ports:
            yield from self._port(f"{place}.ports", port)

    def _instance(self, place: str, key: str, name: str, service: Tenant | Network) -> Refusals:
        if not service.id:
            yield f"{place}.id", "is missing, and SR Linux needs it as the EVI; give a small number that never changes"
        if name == _MANAGEMENT_INSTANCE:
            yield f"{place}.{key}", f"{name} is the network instance that SR Linux is managed through"
        elif not _fits("network-instance/name", name):
            yield f"{place}.{key}", f"{name} has a character that SR Linux does not allow in a network instance's name"
        yield from self._description(place, service.description)

    def _network(self, place: str, network: Network) -> Refusals:
        usual = network.instance == f"{network.tenant}.{network.name}"
        yield from self._instance(place, "name" if usual else "instance", network.instance, network)
        if network.gateways and (network.id or 0) > _LARGEST_IRB_INDEX:
            yield f"{place}.id", f"{network.id} is above {_LARGEST_IRB_INDEX}, the last gateway index of SR Linux"
        yield from self._mtu(place, network.mtu, TAGGED_HEADER)
        yield from _addresses(f"{place}.gateways", network.gateways)
        for attachment in network.attachments:
            if not attachment.bond:
                yield from self._port(f"{place}.ports", attachment.port)

    def _external_ports(self, place: str, tenant: Tenant) -> Refusals:
        for edge in (one for one in tenant.external if one.port.node in self._switches):
            here = f"{place}[{edge.port}]"
            yield from () if edge.bond else self._port(f"{here}.port", edge.port)
            yield from self._mtu(here, edge.mtu, TAGGED_HEADER if edge.vlan else HEADER)
            yield from self._description(here, edge.description)
            yield from _addresses(f"{here}.addresses", edge.addresses)
            for neighbor in edge.neighbors:
                yield from self._password(f"{here}.bgp[{neighbor.address}].password", neighbor.password)
            if not edge.vlan and self._users(edge.port) > 1:
                yield f"{here}.vlan", "is missing, and SR Linux routes untagged traffic only on a port without VLANs"

    def _users(self, port: Port) -> int:
        attached = (one.port for network in self._fabric.networks for one in network.attachments)
        routed = (one.port for tenant in self._fabric.tenants.values() for one in tenant.external)
        return [*attached, *routed].count(port)


def _addresses(place: str, addresses: Sequence[str]) -> Refusals:
    for address in addresses:
        if re.match(r"fe[89ab][0-9a-f]:|169\.254\.", address):
            yield place, f"{address} is link-local, which is not supported on SR Linux"
