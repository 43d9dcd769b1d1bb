"""How customers get their addresses: DHCP, DHCP relay and SLAAC (RFC 9182, 7.6.2)."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby, islice

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.attachment import (
    Address,
    Interface,
    address,
    provider_dhcp,
)
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import Entry
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.models.l3nm.sites import Site
from nvo3d.models.l3nm.vrfs import Vpn
from nvo3d.plan.dhcp import DhcpPool, DhcpRelay, DhcpServer
from nvo3d.plan.routing import AdvertisedPrefix, RouterAdvertisement

_SERVER_LEAVES = ("number-of-dynamic-address", "customer-addresses")


def allocate(vpn: Vpn, site: Site) -> Iterator[RouterAdvertisement]:
    pools: list[DhcpPool] = []
    servers: list[str] = []
    connection = site.access.entry.at("ip-connection")
    for family, local in site.access.addresses.items():
        ip, dhcp = connection.at(family), provider_dhcp(site.access.entry, family)
        kind = _kind(ip, dhcp)
        if kind == "static-address":
            continue
        if site.access.attachment.kind == "loopback":
            raise YangError(ip.fault("address-allocation-type", "a loopback has no customers to give addresses to"))
        if kind == "provider-dhcp-relay":
            servers += _servers(ip, "customer-dhcp-servers/server-ip-address")
        elif kind != "slaac" and _relays(dhcp):
            servers += _servers(dhcp, "server-ip-address")
        elif kind != "slaac":
            pools += _pools(site, dhcp, local)
        if family == "ipv6":
            slaac = kind in ("slaac", "provider-dhcp-slaac")
            if slaac and local.network.prefixlen != 64:
                raise YangError(ip.fault("prefix-length", "SLAAC needs a prefix length of 64 (RFC 4862, 5.5.3)"))
            # DHCPv6 carries neither the subnet nor the router, so it needs advertisements too.
            prefixes = (AdvertisedPrefix(str(local.network), autonomous=slaac),)
            yield RouterAdvertisement(site.link, prefixes, managed=kind != "slaac", vrf=vpn.vrf, origin=ip.path)
    if pools:
        vpn.builder.dhcp_servers.append(DhcpServer(site.link, tuple(pools), origin=connection.path))
    if servers:
        vpn.builder.dhcp_relays.append(DhcpRelay(site.link, tuple(servers), origin=connection.path))


def _kind(ip: Entry, dhcp: Entry) -> str:
    """The model does not tie address-allocation-type to the settings beside it, so either may be missing."""
    implied = None
    if ip.given("customer-dhcp-servers"):
        implied = "provider-dhcp-relay"
    elif any(dhcp.given(leaf) is not None for leaf in ("dhcp-service-type", "server-ip-address", *_SERVER_LEAVES)):
        implied = "provider-dhcp"
    elif ip.given("address"):
        implied = "static-address"
    kind = ip["address-allocation-type"] or implied or "static-address"
    if implied and kind.removesuffix("-slaac") != implied:
        raise YangError(ip.fault("address-allocation-type", f"is {kind}, but the settings beside it are for {implied}"))
    return kind


def _relays(dhcp: Entry) -> bool:
    serves, relays = any(dhcp.given(leaf) is not None for leaf in _SERVER_LEAVES), bool(dhcp["server-ip-address"])
    kind = dhcp["dhcp-service-type"]
    if (kind == "relay" and serves) or (kind == "server" and relays):
        raise YangError(
            dhcp.fault("dhcp-service-type", f"is {kind}, but the settings beside it are for the other kind")
        )
    return kind == "relay" or relays


def _servers(holder: Entry, leaf: str) -> list[str]:
    if not holder[leaf]:
        raise YangError(holder.fault(leaf, "a relay needs the address of a server"))
    return [str(address(text)) for text in holder[leaf]]


def _virtual_addresses(site: Site, version: int) -> list[Address]:
    groups = (one.at("vrrp") for one in site.access.protocols("vrrp-routing"))
    listed = (address(text) for group in groups if group.enabled for text in group["virtual-ip-address"] or ())
    return [one for one in listed if one.version == version]


def _pools(site: Site, dhcp: Entry, local: Interface) -> Iterator[DhcpPool]:
    virtual = _virtual_addresses(site, local.version)
    router = str(virtual[0]) if virtual and local.version == 4 else None
    ranges = [
        (str(address(pool["start-address"])), str(address(pool["end-address"] or pool["start-address"])))
        for pool in dhcp.each("customer-addresses/address-pool")
    ]
    for first, last in ranges or _first_free(site, dhcp, local, virtual):
        yield DhcpPool(first, last, local.network.prefixlen, router)


def _first_free(site: Site, dhcp: Entry, local: Interface, virtual: list[Address]) -> Iterator[tuple[str, str]]:
    """The lowest addresses of the subnet that no node of the service has."""
    count = dhcp["number-of-dynamic-address"]
    accesses = (access for instance in site.service.instances for access in instance.accesses)
    taken = {*virtual, *(one.ip for access in accesses for one in access.addresses.values())}
    free: list[Address] = list(islice((one for one in local.network.hosts() if one not in taken), count))
    if not 0 < count == len(free):
        message = f"must be at least 1, and {local.network} must have that many free addresses"
        raise YangError(dhcp.fault("number-of-dynamic-address", message))
    for _, run in groupby(enumerate(free), key=lambda pair: int(pair[1]) - pair[0]):
        members = [one for _, one in run]
        yield str(members[0]), str(members[-1])
