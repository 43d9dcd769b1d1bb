"""What a lab needs to stand in for a fabric: its ports, cables, kernel features and test hosts."""

from __future__ import annotations

import ipaddress
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .format.faults import FabricError, Fault
from .intent import External, Fabric, Link, Network, Port

# Hosts of networks that are only bridged. They share one subnet, so that silence between networks proves something.
TEST_SUBNET = ipaddress.ip_network("100.64.0.0/16")
FIRST_HOST = 101


@dataclass(frozen=True)
class Host:
    """One network on one port or bond. The hosts of a trunk share their `ports`."""

    name: str
    ports: tuple[Port, ...]
    bonded: bool
    vlan: int | None
    tenant: str
    network: str
    addresses: tuple[str, ...]
    gateways: tuple[str, ...]
    mtu: int

    def listing(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "node": self.ports[0].node,
            "port": self.ports[0].name,
            "network": self.network,
            "addresses": [address.partition("/")[0] for address in self.addresses],
        }


@dataclass(frozen=True)
class Outside:
    """The far end of an external port."""

    name: str
    port: Port
    vlan: int | None
    tenant: str
    addresses: tuple[str, ...]
    gateways: tuple[str, ...]
    asn: int | None
    mtu: int
    password: str | None = field(repr=False)
    bfd: bool
    bond: tuple[Port, ...] = ()  # the members, where `port` is a bond's interface


@dataclass(frozen=True)
class Twin:
    nodes: Mapping[str, tuple[str, ...]]
    links: tuple[Link, ...]
    features: frozenset[str]
    hosts: tuple[Host, ...]
    outside: tuple[Outside, ...]


def of(fabric: Fabric, running: Mapping[str, Sequence[str]] | None = None) -> Twin:
    """`running` has the addresses of the hosts that a lab has already, which keep them where they still fit."""
    names = set(fabric.nodes)
    spare = (f"{address}/{TEST_SUBNET.prefixlen}" for address in TEST_SUBNET.hosts())
    hosts = tuple(host for network in fabric.networks for host in _hosts(fabric, network, names, spare))
    hosts = _keeping(hosts, running) if running else hosts
    outside = tuple(
        _outside(fabric, port, tenant.name, names) for tenant in fabric.tenants.values() for port in tenant.external
    )
    ports = defaultdict(set)
    for port in (
        *(end for link in fabric.links for end in (link.a, link.b)),
        *(member for bond in fabric.bonds.values() for member in bond.ports),
        *(port for host in hosts for port in host.ports),
        *(one.port for one in outside if not one.bond),
    ):
        ports[port.node].add(port.name)
    raw = any(node.config for node in fabric.nodes.values())  # it may ask for anything
    needed = {
        "vxlan": True,
        "vrf": raw or any(tenant.nodes for tenant in fabric.tenants.values()),
        "vlan": any(host.vlan for host in hosts) or any(one.vlan for one in outside),
        "bond": bool(fabric.bonds),
        "multicast": fabric.overlay.control_plane == "multicast",
    }
    features = frozenset(feature for feature, wanted in needed.items() if wanted)
    links = tuple(link for link in fabric.links if link.a.node in fabric.managed or link.b.node in fabric.managed)
    return Twin({name: tuple(sorted(ports[name])) for name in fabric.managed}, links, features, hosts, outside)


def _keeping(hosts: tuple[Host, ...], running: Mapping[str, Sequence[str]]) -> tuple[Host, ...]:
    """In each subnet, the other hosts share out the addresses that no running host keeps."""
    subnets: dict[tuple[str, object], dict[str, str]] = defaultdict(dict)
    for host in hosts:
        for address in host.addresses:
            subnets[host.tenant if host.gateways else "", ipaddress.ip_interface(address).network][host.name] = address
    gateways = {host.name: host.gateways for host in hosts}
    chosen: dict[tuple[str, str], str] = {}
    for (_, subnet), fresh in subnets.items():
        holders = {
            address: name
            for name in fresh
            for address in running.get(name, ())
            if ipaddress.ip_interface(address).network == subnet and address.partition("/")[0] not in gateways[name]
        }
        kept = {name: address for address, name in holders.items()}
        free = (address for address in fresh.values() if address not in holders)
        chosen |= {(name, address): kept.get(name) or next(free) for name, address in fresh.items()}
    return tuple(replace(host, addresses=tuple(chosen[host.name, one] for one in host.addresses)) for host in hosts)


def _unique(words: str, taken: set[str]) -> str:
    name = base = re.sub("[^A-Za-z0-9]+", "-", words).strip("-")[-55:].lstrip("-")
    count = 1
    while name in taken:
        count += 1
        name = f"{base}-{count}"
    taken.add(name)
    return name


def _free(network: Network, gateway: str) -> Iterator[str]:
    own = ipaddress.ip_interface(gateway)
    subnet = own.network
    first, end = (0, 2) if subnet.num_addresses == 2 else (1, subnet.num_addresses - 1)
    # A number that reads the same in both families: .101 and ::101.
    start = FIRST_HOST if subnet.version == 4 else int(str(FIRST_HOST), 16)
    for offsets in (range(start, end), range(first, min(start, end))):
        yield from (f"{subnet[offset]}/{subnet.prefixlen}" for offset in offsets if subnet[offset] != own.ip)
    place = f"tenants[{network.tenant}].networks[{network.name}].gateways"
    raise FabricError(Fault(place, f"{subnet} is too small to give every port a test host"))


def _hosts(fabric: Fabric, network: Network, names: set[str], spare: Iterator[str]) -> Iterator[Host]:
    # One address of each family is enough, and more would need source routing.
    gateways = list({":" in gateway: gateway for gateway in reversed(network.gateways)}.items())
    chosen = [gateway for _, gateway in sorted(gateways)]
    supplies = [_free(network, gateway) for gateway in chosen] or [spare]
    for target, vlan in dict.fromkeys((one.bond or one.port, one.vlan) for one in network.attachments):
        yield Host(
            name=_unique(f"{network.name}-{target}", names),
            ports=fabric.bonds[target].ports if isinstance(target, str) else (target,),
            bonded=isinstance(target, str),
            vlan=vlan,
            tenant=network.tenant,
            network=network.name,
            addresses=tuple(next(supply) for supply in supplies),
            gateways=tuple(gateway.partition("/")[0] for gateway in chosen),
            mtu=network.mtu,
        )


def _outside(fabric: Fabric, port: External, tenant: str, names: set[str]) -> Outside:
    named = [*(one.address for one in port.neighbors), *(route.next_hop for route in port.routes)]
    addresses = []
    for own in map(ipaddress.ip_interface, port.addresses):
        inside = (address for address in map(ipaddress.ip_address, named) if address in own.network)
        address = next(inside, None) or next(host for host in own.network.hosts() if host != own.ip)
        addresses.append(f"{address}/{own.network.prefixlen}")
    return Outside(
        name=_unique(f"outside-{tenant}-{port.bond or port.port}", names),
        port=port.port,
        vlan=port.vlan,
        tenant=tenant,
        addresses=tuple(addresses),
        gateways=tuple(address.partition("/")[0] for address in port.addresses),
        asn=port.neighbors[0].asn if port.neighbors else None,
        mtu=port.mtu,
        password=port.neighbors[0].password if port.neighbors else None,
        bfd=any(one.bfd for one in port.neighbors),
        bond=fabric.bonds[port.bond].ports if port.bond else (),
    )
