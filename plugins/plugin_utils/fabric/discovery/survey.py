"""Read what discovery needs from one live device."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ....module_utils.netconf.session import Session
from ....module_utils.resources import catalog
from ....module_utils.yang import tree
from ....module_utils.yang.tree import Tree
from ..intent import Port
from .underlay import Cable

_INSTANCES = "/openconfig-network-instance:network-instances/network-instance"
_PROTOCOLS = f"{_INSTANCES}/protocols/protocol"
_NEIGHBOURS = {
    "bgp/interface-neighbor": "bgp/interface-neighbor",
    "ospfv2": "ospfv2/areas/area/interfaces/interface/neighbors",
    "isis": "isis/interfaces/interface/levels/level/adjacencies",
}
_TOPS = tuple(dict.fromkeys(resource.top for resource in catalog.RESOURCES.values()))


@dataclass(frozen=True)
class Reading:
    config: Tree
    link_locals: Mapping[str, tuple[str, str]]  # the near and the far address of each port's unnumbered session
    adjacent: Mapping[str, str]  # the OSPF router id or IS-IS system id that each port sees
    unread: tuple[str, ...]  # nodes of models that we do not have


def read(session: Session) -> Reading:
    config = session.get_config([top for top in _TOPS if session.has(top.partition(":")[0])])
    unread = tuple(str(fault) for fault in session.skipped)
    running = [state for part, state in _NEIGHBOURS.items() if any(tree.get(one, part) for one in _protocols(config))]
    live = session.get([f"{_PROTOCOLS}/{state}" for state in running]) if running else {}
    link_locals = {
        neighbor["interface"]: (state["local-address"], state["remote-address"])
        for protocol in _protocols(live)
        for neighbor in tree.entries(protocol, "bgp/interface-neighbor")
        if {"local-address", "remote-address"} <= (state := neighbor.get("state", {})).keys()
    }
    return Reading(config, link_locals, dict(_adjacent(live)), unread)


def _protocols(data: Tree) -> Iterator[Tree]:
    for instance in tree.entries(data, _INSTANCES):
        yield from tree.entries(instance, "protocols/protocol")


def _adjacent(live: Tree) -> Iterator[tuple[str, str]]:
    for protocol in _protocols(live):
        for area in tree.entries(protocol, "ospfv2/areas/area"):
            for (port,), entry in tree.get(area, "interfaces/interface", {}).items():
                yield from ((port, peer) for (peer,) in tree.get(entry, "neighbors/neighbor", {}))
        for (port,), entry in tree.get(protocol, "isis/interfaces/interface", {}).items():
            for level in tree.entries(entry, "levels/level"):
                yield from ((port, peer) for (peer,) in tree.get(level, "adjacencies/adjacency", {}))


def _identities(config: Tree) -> Iterator[str]:
    for protocol in _protocols(config):
        if router_id := tree.get(protocol, "ospfv2/global/config/router-id"):
            yield router_id
        yield from (net[-17:-3].lower() for net in tree.get(protocol, "isis/global/config/net", ()))


def cables(readings: Mapping[str, Reading]) -> list[Cable]:
    """The cables that live sessions and adjacencies show."""
    return [*_by_link_locals(readings), *_by_adjacencies(readings)]


def _by_adjacencies(readings: Mapping[str, Reading]) -> Iterator[Cable]:
    """An adjacency names the far node and not its port, so parallel links are paired in the order of their names."""
    nodes = {identity: node for node, reading in readings.items() for identity in _identities(reading.config)}
    towards: dict[tuple[str, str], list[Port]] = defaultdict(list)
    for node, reading in readings.items():
        for port, peer in sorted(reading.adjacent.items()):
            if peer in nodes:
                towards[node, nodes[peer]].append(Port(node, port))
    for (near, far), ports in towards.items():
        if near < far:
            yield from zip(ports, towards.get((far, near), ()), strict=False)


def _by_link_locals(readings: Mapping[str, Reading]) -> list[Cable]:
    """Two ports are cabled if each has the other's link-local address as its neighbour."""
    ends: dict[tuple[str, str], list[Port]] = {}
    for node, reading in readings.items():
        for port, pair in reading.link_locals.items():
            ends.setdefault(pair, []).append(Port(node, port))
    return [
        (ports[0], ends[far, near][0])
        for (near, far), ports in ends.items()
        if near < far and len(ports) == len(ends.get((far, near), ())) == 1
    ]
