"""The lab topology that stands in for a fabric."""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from ipaddress import IPv4Address
from typing import Any

from ...fabric import twin
from ...fabric.intent import Fabric
from ...platforms.stand_ins import with_stand_ins
from ..topology import SPARE_PORTS, Host, Node, Topology
from . import unmanaged_routers


def topology(fabric: Fabric, daemons: Iterable[str], running: Topology | None = None) -> Topology:
    """The test hosts of a `running` lab keep their addresses."""
    fabric = with_stand_ins(fabric)
    wanted = twin.of(fabric, _addresses(running))
    routers, among_routers = unmanaged_routers.members(fabric)
    nodes = [
        Node(name, tuple(sorted(set(daemons))), tuple(dict.fromkeys((*SPARE_PORTS, *ports))))
        for name, ports in wanted.nodes.items()
    ]
    hosts = [
        Host(
            host.name,
            tuple(map(str, host.ports)),
            host.addresses,
            host.gateways,
            vlans=(host.vlan,) if host.vlan else (),
            bonded=host.bonded,
            mtu=host.mtu,
        )
        for host in wanted.hosts
    ]
    links = tuple((str(link.a), str(link.b)) for link in wanted.links)
    needs = frozenset("multicast-routing" if feature == "multicast" else feature for feature in wanted.features)
    return Topology((*nodes, *hosts, *map(_outside, wanted.outside), *routers), (*links, *among_routers), needs)


def listing(fabric: Fabric, running: Topology | None = None) -> list[dict[str, Any]]:
    """The content of hosts.json."""
    return [host.listing() for host in twin.of(with_stand_ins(fabric), _addresses(running)).hosts]


def _addresses(running: Topology | None) -> dict[str, tuple[str, ...]]:
    return {one.name: one.addresses for one in running.members if isinstance(one, Host)} if running else {}


def _outside(far_end: twin.Outside) -> Host:
    """A plain host, or where the fabric expects a BGP neighbour, a router that offers it a default route."""
    return Host(
        far_end.name,
        tuple(map(str, far_end.bond or (far_end.port,))),
        far_end.addresses,
        () if far_end.asn else far_end.gateways,
        vlans=(far_end.vlan,) if far_end.vlan else (),
        bonded=bool(far_end.bond),
        mtu=far_end.mtu,
        bgp=_bgp(far_end) if far_end.asn else "",
    )


def _bgp(far_end: twin.Outside) -> str:
    router_id = IPv4Address("100.126.0.0") + zlib.crc32(far_end.name.encode()) % 2**16
    lines = [f"router bgp {far_end.asn}", f"bgp router-id {router_id}", "no bgp ebgp-requires-policy"]
    lines.append("no bgp default ipv4-unicast")
    for leaf in far_end.gateways:
        lines.append(f"neighbor {leaf} remote-as external")
        lines += [f"neighbor {leaf} password {far_end.password}"] if far_end.password else []
        lines += [f"neighbor {leaf} bfd"] if far_end.bfd else []
        lines += [f"address-family ipv{6 if ':' in leaf else 4} unicast"]
        lines += [f"neighbor {leaf} activate", f"neighbor {leaf} default-originate", "exit-address-family"]
    return "\n".join(lines) + "\n"
