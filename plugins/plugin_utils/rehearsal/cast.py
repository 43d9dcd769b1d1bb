"""Which nodes of a large fabric go into the twin: one of each kind that changes, and what they need to pass packets."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterator, Mapping

from ..fabric.intent import Fabric, peering
from ..rollout.outline import Item


def choose(fabric: Fabric, changes: Mapping[str, Collection[Item]], available: Collection[str], most: int) -> list[str]:
    """All of `available` if they are no more than `most`. `changes` has the nodes that change."""
    if len(available) <= most:
        return list(available)
    kinds: dict[object, str] = {}
    for name in available:
        if name in changes:
            kinds.setdefault(_kind(fabric, name, changes[name]), name)
    chosen = dict.fromkeys(kinds.values())
    for name in list(chosen):
        chosen |= dict.fromkeys(one for one in _companions(fabric, name, chosen, available) if one in available)
    first, *others = [name for name in chosen if name in fabric.nodes] or [""]
    for name in others:
        chosen |= dict.fromkeys(_path(fabric, first, name, available, chosen))
    for name in [name for name in chosen if name in fabric.nodes]:
        peers = [
            one.node.name for one in peering.overlay_peers(fabric, fabric.nodes[name]) if one.node.name in available
        ]
        if peers and chosen.keys().isdisjoint(peers):
            chosen |= dict.fromkeys(_path(fabric, name, peers[0], available, chosen))
    return [name for name in available if name in chosen]


def _kind(fabric: Fabric, name: str, items: Collection[Item]) -> object:
    """Nodes are alike if they have the same job and the same sort of change, whatever its ports and networks."""
    events = frozenset((item.kind or item.name, item.event.split()[0], item.event.split()[-1]) for item in items)
    if (node := fabric.nodes.get(name)) is None:
        return "leaves the fabric"
    bonded = any(name in bond.nodes for bond in fabric.bonds.values())
    border = any(port.port.node == name for tenant in fabric.tenants.values() for port in tenant.external)
    return node.role, node.gateway, node.route_reflector, bonded, border, events


def _companions(fabric: Fabric, name: str, chosen: Collection[str], available: Collection[str]) -> Iterator[str]:
    """The other leaves of one of its servers, a central gateway, and VTEPs that share a network."""
    yield from next((bond.nodes for bond in fabric.bonds.values() if name in bond.nodes and len(bond.nodes) > 1), ())
    shared = [one for one in fabric.networks if len(one.nodes.intersection(available)) > 1]
    own = [one for one in shared if name in one.nodes] or shared
    if own and not any(len(one.nodes.intersection(chosen)) > 1 for one in own):
        members = [other for other in available if other in own[0].nodes]
        yield from sorted(members, key=lambda other: other not in chosen)[:2]
    if own and fabric.overlay.irb == "centralized":
        yield from [other for other in available if other in fabric.nodes and fabric.nodes[other].gateway][:1]


def _path(fabric: Fabric, start: str, end: str, available: Collection[str], chosen: Collection[str]) -> list[str]:
    """A shortest one, through nodes that are already chosen where it can be."""
    paths, queue = {start: [start]}, deque([start])
    while queue and end not in paths:
        here = queue.popleft()
        neighbours = (link.b.node for link in fabric.cables[here] if link.b.node in available)
        for other in sorted(neighbours, key=lambda other: other not in chosen):
            if other not in paths:
                paths[other] = [*paths[here], other]
                queue.append(other)
    return paths.get(end, [])
