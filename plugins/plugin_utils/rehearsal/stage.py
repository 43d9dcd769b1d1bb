"""The lab topology for a rehearsal."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from ...module_utils.yang import tree
from ...module_utils.yang.tree import Tree
from ..fabric.intent import Fabric
from ..lab.host import twin_topology
from ..lab.topology import MANAGEMENT_PORT, SPARE_PORTS, Host, Node, Topology, split
from ..rollout.health.change_scope import INSTANCES, INTERFACES
from .passwords import Passwords

_DAEMONS = {"OSPF": "ospfd", "OSPF3": "ospf6d", "ISIS": "isisd", "PIM": "pimd"}
Link = tuple[str, str]


class Stage:
    """`old` and `new` have the configuration of each node in the twin. Ports towards other nodes stay uncabled."""

    def __init__(self, fabric: Fabric, old: Mapping[str, Tree], new: Mapping[str, Tree], passwords: Passwords) -> None:
        self._nodes = [_node(name, old[name], new[name]) for name in old]
        whole = twin_topology.topology(fabric, ())
        self._needs = whole.needs | {need for config in old.values() for need in _needs(config)}
        self._old_links, self._new_links = _links(old), _links(new)
        self.link_ports = {port for link in self._old_links | self._new_links for port in link}
        edges = {str(port.port) for tenant in fabric.tenants.values() for port in tenant.external}
        self._outside = [
            _with_passwords(one, passwords)
            for one in whole.members
            if isinstance(one, Host) and one.ports[0] in edges and split(one.ports[0])[0] in old
        ]

    def topologies(self, hosts: Collection[Host]) -> tuple[Topology, Topology]:
        """Before and at the change. They differ only if a cable must move."""

        def cabled(first: set[Link], second: set[Link]) -> Topology:
            used = {port for link in first for port in link}
            links = first | {link for link in second if used.isdisjoint(link)}
            outside = [one for one in self._outside if self.link_ports.isdisjoint(one.ports)]
            return Topology((*self._nodes, *hosts, *outside), tuple(sorted(links)), self._needs)

        return cabled(self._old_links, self._new_links), cabled(self._new_links, self._old_links)


def _node(name: str, *configs: Tree) -> Node:
    ports = [
        one["name"]
        for config in configs
        for one in tree.entries(config, INTERFACES)
        if tree.get(one, "config/type") == "ethernetCsmacd" and one["name"] != MANAGEMENT_PORT
    ]
    daemons = {"bgpd", "bfdd"}
    for config in configs:
        for instance in tree.entries(config, INSTANCES):
            names = (one["identifier"] for one in tree.entries(instance, "protocols/protocol"))
            daemons.update(_DAEMONS[one] for one in names if one in _DAEMONS)
        if any("l3vpn" in top for top in config):  # a service may ask for any
            daemons.update(_DAEMONS.values(), ("ripd", "ripngd", "vrrpd", "pim6d"))
    return Node(name, tuple(sorted(daemons)), tuple(dict.fromkeys((*SPARE_PORTS, *ports))))


def _links(configs: Mapping[str, Tree]) -> set[Link]:
    """The fabric describes each end of a link as "to NODE PORT"."""
    ends = {
        (f"{node}:{one['name']}", f"{found[1]}:{found[2]}")
        for node, config in configs.items()
        for one in tree.entries(config, INTERFACES)
        if (found := re.fullmatch(r"to (\S+) (\S+)", tree.get(one, "config/description", "")))
    }
    return {(near, far) for near, far in ends if near < far and (far, near) in ends}


def _needs(config: Tree) -> Iterator[str]:
    """What the old configuration asks of the kernel, which the new one may no longer need."""
    for instance in tree.entries(config, INSTANCES):
        if tree.get(instance, "config/type") == "L3VRF":
            yield "vrf"
        if any(one["identifier"] == "PIM" for one in tree.entries(instance, "protocols/protocol")):
            yield "multicast-routing"
    for interface in tree.entries(config, INTERFACES):
        if "aggregation" in interface:
            yield "bond"
        if any("vlan" in one for one in tree.entries(interface, "subinterfaces/subinterface")):
            yield "vlan"
    if any("l3vpn" in top for top in config):
        yield from ("vrf", "vlan")


def _with_passwords(router: Host, passwords: Passwords) -> Host:
    return replace(
        router,
        bgp=re.sub(r"(?m)^(neighbor \S+ password )(.*)", lambda one: one[1] + passwords.for_(one[2]), router.bgp),
    )
