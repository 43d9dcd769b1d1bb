"""Checks on addresses, names and sizes that the schemas leave open."""

from __future__ import annotations

import ipaddress

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.names import is_link_name


def check_unicast(builder: PlanBuilder, address: str, path: Path) -> None:
    """Refuse an address that no other host could send to."""
    parsed = ipaddress.ip_address(address)
    if parsed.is_multicast or parsed.is_unspecified or address == "255.255.255.255":
        builder.refuse(path, f"{address} is not a unicast address")


def check_tunnel_end(builder: PlanBuilder, address: str, path: Path) -> None:
    check_unicast(builder, address, path)
    parsed = ipaddress.ip_address(address)
    if parsed.is_loopback or (parsed.version == 6 and parsed.is_link_local):
        kind = "local to one host" if parsed.is_loopback else "link-local"
        builder.refuse(path, f"{address} is {kind}, and a tunnel needs a routable address")


def check_group(builder: PlanBuilder, address: str, path: Path) -> None:
    if "%" in address:
        builder.refuse(path, f"write {address} without the zone")
    elif not ipaddress.ip_address(address).is_multicast:
        builder.refuse(path, f"{address} is not a multicast group")


def check_mac(builder: PlanBuilder, mac: str | None, path: Path) -> None:
    """Refuse a MAC that no station can have."""
    if mac is not None and (len(mac) != 17 or int(mac[:2], 16) & 1 or mac == "00:00:00:00:00:00"):
        builder.refuse(path, f"{mac} is not a unicast MAC address")


def check_mtu(builder: PlanBuilder, mtu: int | None, path: Path) -> None:
    if mtu is not None and mtu < 68:
        builder.refuse(path, f"an MTU of {mtu} is below the 68 that IP needs")


def check_port_name(builder: PlanBuilder, name: str, path: Path) -> None:
    if not is_link_name(name) and name not in builder.host.ports:
        builder.refuse(path, f"this host has no port {name!r}; ports go by their Linux names")
