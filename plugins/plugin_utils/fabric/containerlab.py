"""A fabric as a containerlab topology, with a server on each port that carries a network."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import yaml

from .. import platforms
from . import twin
from .format.faults import FabricError
from .intent import Fabric, Port

FILE = "fabric.clab.yml"
_SERVER = {"kind": "linux", "image": "alpine:3"}
_NOTICE = "# Written by nvo3.fabric.build. Start it with: containerlab deploy --topo " + FILE


def text(fabric: Fabric) -> str:
    nodes: dict[str, dict[str, Any]] = {
        name: platforms.PLATFORMS[node.platform].container(node) for name, node in fabric.managed.items()
    }
    cables = [
        (_endpoint(fabric, link.a), _endpoint(fabric, link.b))
        for link in fabric.links
        if link.a.node in nodes and link.b.node in nodes
    ]
    notes = [f"# {name} is unmanaged, and is left out." for name in fabric.nodes if name not in nodes]
    try:
        wires = _wires(fabric)
    except FabricError as error:
        wires = {}
        notes.append(f"# There are no servers: {' '.join(str(error).split())}")
    for ports, hosts in wires.items():
        name, legs = hosts[0].name, [f"eth{number}" for number in range(1, len(ports) + 1)]
        nodes[name] = {**_SERVER, "exec": list(_commands(hosts, legs))}
        cables += [(_endpoint(fabric, port), f"{name}:{leg}") for port, leg in zip(ports, legs, strict=True)]
    topology = {"nodes": nodes, "links": [{"endpoints": list(ends)} for ends in cables]}
    # With no prefix, a container's name is its node's, so the inventory needs no addresses.
    document = {"name": fabric.name, "prefix": "", "topology": topology}
    return "\n".join([_NOTICE, *notes, yaml.safe_dump(document, sort_keys=False, width=120)])


def _endpoint(fabric: Fabric, port: Port) -> str:
    return f"{port.node}:{platforms.PLATFORMS[fabric.nodes[port.node].platform].linux_port(port.name)}"


def _wires(fabric: Fabric) -> dict[tuple[Port, ...], list[twin.Host]]:
    """The test hosts of a trunk are one server."""
    wires = defaultdict(list)
    for host in twin.of(fabric).hosts:
        if host.ports[0].node in fabric.managed:
            wires[host.ports].append(host)
    return wires


def _commands(hosts: Sequence[twin.Host], legs: Sequence[str]) -> Iterator[str]:
    wire = "bond0" if hosts[0].bonded else legs[0]
    if hosts[0].bonded:
        yield "apk add iproute2"  # BusyBox's ip cannot choose a bond's mode
        yield f"ip link add {wire} type bond mode 802.3ad lacp_rate fast"
        for leg in legs:
            yield from (f"ip link set {leg} down", f"ip link set {leg} master {wire}")
    yield f"ip link set {wire} mtu {max(host.mtu for host in hosts)} up"
    for host in hosts:
        device = f"{wire}.{host.vlan}" if host.vlan else wire
        if host.vlan:
            yield f"ip link add link {wire} name {device} type vlan id {host.vlan}"
            yield f"ip link set {device} mtu {host.mtu} up"
        yield from (f"ip address add {address} dev {device}" for address in host.addresses)
    gateways = next((host.gateways for host in hosts if host.gateways), ())
    yield from (f"ip {'-6' if ':' in one else '-4'} route replace default via {one}" for one in gateways)
