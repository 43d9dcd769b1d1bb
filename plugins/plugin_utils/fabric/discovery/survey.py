"""Read what discovery needs from one live device."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ....module_utils.netconf.session import Session
from ....module_utils.resources import catalog
from ....module_utils.yang import tree
from ....module_utils.yang.tree import Tree
from ..intent import Port
from .underlay import Cable

_INSTANCES = "/openconfig-network-instance:network-instances/network-instance"
_TOPS = tuple(dict.fromkeys(resource.top for resource in catalog.RESOURCES.values()))


@dataclass(frozen=True)
class Reading:
    config: Tree
    link_locals: Mapping[str, tuple[str, str]]  # the near and the far address of each port's unnumbered session
    unread: tuple[str, ...]  # nodes of models that we do not have


def read(session: Session) -> Reading:
    config = session.get_config([top for top in _TOPS if session.has(top.partition(":")[0])])
    unread = tuple(str(fault) for fault in session.skipped)
    live = session.get([f"{_INSTANCES}/protocols/protocol/bgp/interface-neighbor"]) if any(_unnumbered(config)) else {}
    link_locals = {
        neighbor["interface"]: (state["local-address"], state["remote-address"])
        for neighbor in _unnumbered(live)
        if {"local-address", "remote-address"} <= (state := neighbor.get("state", {})).keys()
    }
    return Reading(config, link_locals, unread)


def _unnumbered(data: Tree) -> Iterator[Tree]:
    for instance in tree.entries(data, _INSTANCES):
        for protocol in tree.entries(instance, "protocols/protocol"):
            yield from tree.entries(protocol, "bgp/interface-neighbor")


def cables(readings: Mapping[str, Reading]) -> list[Cable]:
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
