"""The trees that carry the floods of a multicast overlay.

Every VTEP joins the source tree of each other VTEP in a network's group (RFC 4607). The trees follow the underlay's
routes and stand before the first packet, so no rendezvous point can fail.
"""

from __future__ import annotations

from collections import defaultdict

from ..format.faults import Findings
from . import Fabric, Node

RECEIVER = "flood0"  # the loopback on which a VTEP joins
RECEIVER_ADDRESS = "192.0.0.8"  # RFC 7600's dummy address; it never leaves the node
MOST_LINKS = 31  # the kernel has 32 multicast interfaces, and pimd takes one
MOST_JOINS = 900  # each takes one of pimd's 1024 file descriptors


def in_use(fabric: Fabric) -> bool:
    return fabric.overlay.control_plane == "multicast"


def joins(fabric: Fabric, node: Node) -> dict[str, list[str]]:
    """The sources that the node joins, by group."""
    senders: dict[str, set[str]] = defaultdict(set)
    for network in fabric.networks:
        if network.multicast_group and node.name in network.nodes:
            senders[network.multicast_group] |= network.nodes - {node.name}
    # The kernel delivers what it routes to a link only if the link's own address passes the link's source filter.
    return {
        group: [RECEIVER_ADDRESS, *(str(other.vtep) for other in fabric.nodes.values() if other.name in names)]
        for group, names in senders.items()
    }


def check(fabric: Fabric, findings: Findings) -> None:
    for node in fabric.nodes.values() if in_use(fabric) else ():
        place, links = f"nodes[{node.name}]", len(fabric.cables[node.name])
        if links > (most := MOST_LINKS - (2 if node.vtep else 0)):
            findings.fault(place, f"has {links} links, and Linux routes multicast on {most}; use pods, static or EVPN")
        sizes = [len(sources) for sources in joins(fabric, node).values()]
        if sum(sizes) > MOST_JOINS:
            advice = f"let networks share groups, in a pool of at most {max(1, MOST_JOINS // max(sizes))}"
            findings.fault("pools.multicast", f"{node.name} would join more than {MOST_JOINS} trees; {advice}")
            return
