"""Who talks BGP to whom, and whether routes then get from every VTEP to every other."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ..format.faults import Findings
from . import Fabric, Node


@dataclass(frozen=True)
class Peer:
    """The far end of an EVPN session between loopbacks."""

    node: Node
    client: bool  # the near end reflects routes for it


def shares_sessions(fabric: Fabric) -> bool:
    """Whether EVPN rides on the underlay's own eBGP sessions."""
    return fabric.underlay.protocol == fabric.overlay.control_plane == "ebgp"


def neighbors(fabric: Fabric, node: Node) -> list[Node]:
    names = dict.fromkeys(link.b.node for link in fabric.cables[node.name])
    return [fabric.nodes[name] for name in names]


def overlay_peers(fabric: Fabric, node: Node) -> list[Peer]:
    """Sessions follow the cables, unless route reflectors are named."""
    if not fabric.overlay.evpn or shares_sessions(fabric):
        return []
    if not fabric.reflectors:
        internal = fabric.overlay.control_plane == "ibgp"
        return [Peer(other, internal and other.tier < node.tier) for other in neighbors(fabric, node)]
    if node.route_reflector:
        # Every VTEP has every reflector, so two reflectors need each other only if one is a VTEP itself.
        speakers = (other for other in fabric.nodes.values() if other.vtep or (node.vtep and other.route_reflector))
        return [Peer(other, not other.route_reflector) for other in speakers if other is not node]
    return [Peer(reflector, False) for reflector in fabric.reflectors if node.vtep]


def check_reach(fabric: Fabric, findings: Findings) -> None:
    cabled = {name: neighbors(fabric, node) for name, node in fabric.nodes.items()}
    peers = {name: overlay_peers(fabric, node) for name, node in fabric.nodes.items() if fabric.overlay.asn}
    # How the unmanaged switches reach each other is their owner's business, so they are taken to do so.
    unmanaged = [node for node in fabric.nodes.values() if not node.managed]
    cabled |= {node.name: [*cabled[node.name], *unmanaged] for node in unmanaged}
    vteps = [node for node in fabric.managed.values() if node.vtep]
    targets = [node for node in fabric.nodes.values() if node.vtep or node.route_reflector]
    # Leaves with the same uplinks reach the same nodes, so one of each kind is enough.
    kinds = {(frozenset(one.name for one in cabled[node.name]), node.tier): node for node in reversed(vteps)}
    for origin in reversed(kinds.values()):
        judged = [(_reach(origin, cabled, None), "no cables lead there")]
        if origin.asn and not unmanaged:
            why = "every path crosses one AS twice. Spines share an AS unless they are in different pods or have an asn"
            judged.append((_reach(origin, cabled, fabric.shared_asns), why))
        if peers and not unmanaged:
            judged.append((_reflected(origin, peers), "no route reflector joins them; set route_reflector: true"))
        for reached, why in judged:
            if lost := [node.name for node in targets if node.name not in reached]:
                more = f" and {len(lost) - 3} more" if len(lost) > 3 else ""
                findings.fault(f"nodes[{origin.name}]", f"cannot reach {', '.join(lost[:3])}{more}: {why}")
                return


def _reach(origin: Node, cabled: Mapping[str, list[Node]], shared: Collection[int] | None) -> set[str]:
    """A path may cross each AS once, and a `shared` one twice. With None, only the cables count."""
    paths = {origin.name: [origin.asn]}
    queue = deque([origin.name])
    while queue:
        name = queue.popleft()
        for other in cabled[name]:
            if other.name not in paths and (shared is None or paths[name].count(other.asn) <= (other.asn in shared)):
                paths[other.name] = [*paths[name], other.asn]
                if other.role != "hypervisor":
                    queue.append(other.name)
    return set(paths)


def _reflected(origin: Node, peers: Mapping[str, list[Peer]]) -> set[str]:
    """RFC 4456, 6: a client's route goes to all peers, and any other route to clients alone."""
    clients = {name: {peer.node.name for peer in theirs if peer.client} for name, theirs in peers.items()}
    seen = {(origin.name, True)}
    queue = deque(seen)
    while queue:
        name, to_all = queue.popleft()
        for peer in peers[name]:
            step = (peer.node.name, name in clients[peer.node.name])
            if (to_all or peer.client) and step not in seen:
                seen.add(step)
                queue.append(step)
    return {name for name, _ in seen}
