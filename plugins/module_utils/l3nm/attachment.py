"""Where an access meets its device: the host, the interface, the VLAN tags and the addresses."""

from __future__ import annotations

import re
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Interface, IPv6Address, IPv6Interface, ip_address, ip_interface
from typing import Literal

from ..yang.spelling import family_of as family_of  # other collections may import it from here
from .entry import DEFINITIONS, Entry

Address = IPv4Address | IPv6Address
Interface = IPv4Interface | IPv6Interface
Kind = Literal["port", "lag", "loopback", "irb", "vxlan"]

FAMILIES = ("ipv4", "ipv6")


@dataclass(frozen=True)
class Attachment:
    """Two accesses of one host cannot have the same one."""

    kind: Kind
    name: str  # the interface as the device names it, the bridged network of an IRB, or the VNI of a tunnel
    tags: tuple[int, ...] = ()  # outer first

    def __str__(self) -> str:
        noun = {"irb": "network ", "vxlan": "VXLAN tunnel "}.get(self.kind, "")
        vlan = f" VLAN {'.'.join(map(str, self.tags))}" if self.tags else ""
        return f"{noun}{self.name}{vlan}"


def ne_id(node: Entry) -> str:
    """Controllers such as Crosswork leave the ne-id out, and name the device in the vpn-node-id."""
    return node["ne-id"] or node["vpn-node-id"]


def element(root: Entry, node: Entry) -> Entry:
    return root.at(f"{DEFINITIONS}/network-element", ne_id(node))


def host_of(root: Entry, node: Entry) -> str:
    return element(root, node)["host"] or ne_id(node)


def local_name(device: Entry, interface_id: str) -> str:
    return device.at("interface-alias", interface_id)["name"] or interface_id


def attachment(access: Entry, device: Entry) -> Attachment:
    """`device` is the node's network-element entry. RFC 9182's A.4 names the port in the id alone."""
    connection = access.at("connection")
    tags = _tags(connection.at("encapsulation"))
    interface = local_name(device, access["interface-id"] or access["id"])
    bridged = connection["l2vpn-id"] or connection["local-bridge-reference"]
    lag = connection["lag-interface/lag-interface-id"]
    if access["vpn-network-access-type"] == "irb" or bridged:
        return Attachment("irb", bridged or interface, tags)
    if (vni := connection["l2-tunnel-service/vxlan/vni-id"]) is not None:
        return Attachment("vxlan", str(vni), tags)
    if connection.given("lag-interface"):
        return Attachment("lag", local_name(device, lag) if lag else interface, tags)
    if access["vpn-network-access-type"] == "loopback" or re.fullmatch(r"loopback ?\d+", interface, re.I):
        return Attachment("loopback", interface, tags)
    return Attachment("port", interface, tags)


def _tags(encapsulation: Entry) -> tuple[int, ...]:
    tags = (encapsulation["qinq/svlan-id"], encapsulation["qinq/cvlan-id"], encapsulation["dot1q/cvlan-id"])
    return tuple(tag for tag in tags if tag is not None)


def address(text: str) -> Address:
    """An address of the model, without the zone that its type allows."""
    return ip_address(text.partition("%")[0])


def as_address(text: str) -> Address | None:
    """For the leaves that hold either an address or a name."""
    try:
        return address(text)
    except ValueError:
        return None


def local_address(access: Entry, family: str) -> Interface | None:
    ip = access.at(f"ip-connection/{family}")
    if ip["local-address"] is None or ip["prefix-length"] is None:
        return None
    return ip_interface(f"{address(ip['local-address'])}/{ip['prefix-length']}")


def customer_addresses(access: Entry, family: str) -> list[Address]:
    """The static ones, the primary first."""
    ip = access.at(f"ip-connection/{family}")
    listed = sorted(ip.each("address"), key=lambda one: bool(one["address-id"] != ip["primary-address"]))
    return [address(one["customer-address"]) for one in listed if one["customer-address"]]


def provider_dhcp(access: Entry, family: str) -> Entry:
    """The model has a container around these leaves for IPv6 only."""
    return access.at("ip-connection/ipv4" if family == "ipv4" else "ip-connection/ipv6/provider-dhcp")


def families(named: str | None) -> tuple[str, ...]:
    """What an address-family identity stands for."""
    return (named,) if named in FAMILIES and named else FAMILIES
