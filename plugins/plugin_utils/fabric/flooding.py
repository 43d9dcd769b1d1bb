"""The tree that carries the floods of a multicast overlay.

Linux sends and joins a VXLAN group on one interface, and does not route what it sends itself, so no router registers
a VTEP as a source. Every VTEP therefore floods over one link, straight to the rendezvous point.
"""

from __future__ import annotations

from ...module_utils.yang.values import nearest
from .faults import Findings
from .intent import Fabric, Link, Node

PLACE = "overlay.rendezvous_point"


def _star(fabric: Fabric, centre: Node) -> tuple[Link, ...]:
    """One link from the centre to each other VTEP; nothing if it cannot serve them all."""
    others = {node.name for node in fabric.nodes.values() if node.vtep} - {centre.name}
    links: dict[str, Link] = {}
    for link in sorted(fabric.cables[centre.name], key=lambda link: (len(link.b.name), link.b.name)):
        if link.b.node in others:
            links.setdefault(link.b.node, link)
    return tuple(links.values()) if links.keys() == others and (len(others) == 1 or not centre.vtep) else ()


def tree(fabric: Fabric, findings: Findings) -> tuple[Link, ...]:
    """The links that flood, each with the rendezvous point as `a`."""
    if fabric.overlay.control_plane != "multicast":
        return ()
    named = fabric.overlay.rendezvous_point
    if named and named not in fabric.nodes:
        findings.fault(PLACE, f"unknown node {named}{nearest(named, fabric.nodes)}")
        return ()
    ranked = sorted(fabric.nodes.values(), key=lambda node: (node.drained, -node.tier))
    for centre in [fabric.nodes[named]] if named else ranked:
        if star := _star(fabric, centre):
            return star
    lacking = f"{named} is not" if named else "no node is"
    findings.fault(
        PLACE if named else "overlay.control_plane",
        f"multicast needs a spine with a link to every VTEP, or two VTEPs back to back, and {lacking} that; use static",
    )
    return ()


def links_of(fabric: Fabric, node: Node) -> list[Link]:
    """The node's links that flood, turned so that `a` is its own end."""
    ends = (
        end for link in fabric.flooding if node.name in (link.a.node, link.b.node) for end in (link, link.reversed())
    )
    return [link for link in ends if link.a.node == node.name]
