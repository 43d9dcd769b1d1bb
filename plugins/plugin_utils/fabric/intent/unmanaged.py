"""Switches that the fabric peers with and never contacts. Nothing is allocated for them, so the file must say it."""

from __future__ import annotations

from ..format.faults import Findings
from . import Fabric, Node, peering


def check(fabric: Fabric, findings: Findings) -> None:
    if len(fabric.managed) == len(fabric.nodes):
        return
    if not fabric.managed:
        findings.fault("nodes", "are all unmanaged, so there is nothing to configure")
    for node in fabric.managed.values():
        for link in fabric.cables[node.name] if fabric.underlay.protocol == "ebgp" else ():
            if link.b_address:
                _need(
                    fabric.nodes[link.b.node],
                    "asn",
                    f"{node.name} has a BGP session with it on {link.a.name}",
                    findings,
                )
        for peer in peering.overlay_peers(fabric, node):
            for key in ("loopback",) if fabric.overlay.asn else ("loopback", "asn"):
                _need(peer.node, key, "EVPN runs between loopbacks in this design", findings)


def _need(node: Node, key: str, why: str, findings: Findings) -> None:
    if not node.managed and not getattr(node, key):
        findings.fault(f"nodes[{node.name}].{key}", f"is missing: {why}, and pools give an unmanaged node nothing")
