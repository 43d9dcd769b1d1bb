"""The default network instance: the underlay's routing, and the sessions that carry EVPN."""

from __future__ import annotations

from collections.abc import Sequence

from ....fabric.compile.entries.interfaces import Config, without_none
from ....fabric.compile.entries.protocols import OVERLAY_TTL, hello_interval
from ....fabric.intent import Fabric, Node, peering
from ....fabric.intent.peering import Peer
from .. import names
from ..releases import Release
from . import interfaces, keychains, policies
from .interfaces import ENABLED

_PATHS = 64
_UNDERLAY_GROUP, _OVERLAY_GROUP = "fabric", "overlay"
_OVER_IPV6 = {"ipv4-unicast": {"advertise-ipv6-next-hops": True, "receive-ipv6-next-hops": True}}
# A group inherits whatever family others enable in the instance.
_NO_IPV6 = {"afi-safi-name": "ipv6-unicast", "admin-state": "disable"}


def default_instance(fabric: Fabric, node: Node, release: Release) -> Config:
    members = [*interfaces.loopbacks(node).values(), *map(interfaces.of_link, fabric.cables[node.name])]
    peers = peering.overlay_peers(fabric, node)
    protocols = {}
    if fabric.underlay.protocol == "ebgp" or peers or node.vtep:
        protocols["bgp"] = _bgp(fabric, node, peers, release)
    if fabric.underlay.protocol == "ospf":
        protocols["ospf"] = {"instance": [_ospf(fabric, node)]}
    return {
        "name": "default",
        "type": "default",
        **ENABLED,
        "description": names.marked(fabric.owner, node.description),
        "router-id": node.loopback,
        # Or IPv4 is dropped on links that have no IPv4 address.
        **({"ip-forwarding": {"receive-ipv4-check": False}} if _over_ipv6(fabric) else {}),
        "interface": [{"name": name} for name in members],
        "protocols": protocols,
    }


def enabled_family(name: str, release: Release) -> Config:
    """An address family of a BGP instance, with equal paths used side by side."""
    paths = {"maximum-paths": _PATHS}
    by_kind = "ebgp" in release.path("network-instance/protocols/bgp/afi-safi/multipath").node.children
    return {"afi-safi-name": name, **ENABLED, "multipath": {"ebgp": paths, "ibgp": paths} if by_kind else paths}


def family_state(name: str, *, enabled: bool) -> Config:
    return {"afi-safi-name": name, "admin-state": "enable" if enabled else "disable"}


def _over_ipv6(fabric: Fabric) -> bool:
    return fabric.underlay.protocol == "ebgp" and fabric.underlay.addressing != "ipv4"


def _bgp(fabric: Fabric, node: Node, peers: Sequence[Peer], release: Release) -> Config:
    # Without inter-as-vpn a node passes on only the EVPN routes that it imports itself.
    families = [enabled_family("evpn", release) | {"evpn": {"inter-as-vpn": True, "rapid-update": True}}]
    groups, neighbors, unnumbered = [], [], []
    if fabric.underlay.protocol == "ebgp":
        families.append(enabled_family("ipv4-unicast", release) | (_OVER_IPV6 if _over_ipv6(fabric) else {}))
        groups.append(_underlay_group(fabric) | _own_as_allowed(fabric, node))
        for link in fabric.cables[node.name]:
            peer = fabric.nodes[link.b.node]
            if link.b_address:
                neighbors.append(_neighbor(fabric, link.b_address.partition("/")[0], peer, peer.asn, _UNDERLAY_GROUP))
            else:
                allowed = {"allowed-peer-as": [peer.asn]} if peer.asn else {}
                unnumbered.append(
                    {"interface-name": interfaces.of_link(link), "peer-group": _UNDERLAY_GROUP, **allowed}
                )
    if peers:
        groups.append(_overlay_group(fabric, node) | ({} if fabric.overlay.asn else _own_as_allowed(fabric, node)))
        neighbors += [_overlay_neighbor(fabric, node, peer) for peer in peers]
    return {
        **ENABLED,
        "autonomous-system": _global_as(fabric, node),
        "router-id": node.loopback,
        "route-advertisement": {"rapid-withdrawal": True, "wait-for-fib-install": False},
        "afi-safi": families,
        "group": groups,
        "neighbor": neighbors,
        "dynamic-neighbors": {"interface": unnumbered},
    }


def _global_as(fabric: Fabric, node: Node) -> int | None:
    return node.asn or fabric.overlay.asn


def _own_as_allowed(fabric: Fabric, node: Node) -> Config:
    """Leaves that share an AS must take each other's routes."""
    return {"as-path-options": {"allow-own-as": 1}} if node.tier == 0 and node.asn in fabric.shared_asns else {}


def _group(fabric: Fabric, name: str, authentication: Config | None) -> Config:
    hold_time = fabric.underlay.hold_time
    return {
        "group-name": name,
        "description": names.marked(fabric.owner),
        **policies.applied(fabric, policies.EXPORT),
        **without_none(authentication=authentication),
        "timers": {
            "connect-retry": 1,
            "hold-time": hold_time,
            "keepalive-interval": hold_time // 3,
            "minimum-advertisement-interval": 1,
        },
    }


def _underlay_group(fabric: Fabric) -> Config:
    return _group(
        fabric, _UNDERLAY_GROUP, keychains.reference(fabric, keychains.UNDERLAY, fabric.underlay.password)
    ) | {
        "failure-detection": {"enable-bfd": fabric.underlay.bfd, "fast-failover": True},
        "afi-safi": [
            family_state("ipv4-unicast", enabled=True) | (_OVER_IPV6 if _over_ipv6(fabric) else {}),
            family_state("evpn", enabled=peering.shares_sessions(fabric)),
            _NO_IPV6,
        ],
    }


def _overlay_group(fabric: Fabric, node: Node) -> Config:
    group = _group(fabric, _OVERLAY_GROUP, keychains.reference(fabric, keychains.OVERLAY, fabric.overlay.password))
    if fabric.local_as(node) != _global_as(fabric, node):
        group["local-as"] = {"as-number": fabric.overlay.asn, "prepend-global-as": False}
    return group | {
        "transport": {"local-address": node.loopback},
        "multihop": ENABLED if fabric.overlay.asn else {**ENABLED, "maximum-hops": OVERLAY_TTL},
        "afi-safi": [family_state("ipv4-unicast", enabled=False), family_state("evpn", enabled=True), _NO_IPV6],
    }


def _neighbor(fabric: Fabric, address: str, peer: Node, asn: int | None, group: str) -> Config:
    description = names.marked(fabric.owner, peer.name)
    return {"peer-address": address, "description": description, "peer-as": asn, "peer-group": group}


def _overlay_neighbor(fabric: Fabric, node: Node, peer: Peer) -> Config:
    neighbor = _neighbor(fabric, peer.node.loopback, peer.node, fabric.local_as(peer.node), _OVERLAY_GROUP)
    return neighbor | ({"route-reflector": {"client": True, "cluster-id": node.loopback}} if peer.client else {})


def _ospf(fabric: Fabric, node: Node) -> Config:
    underlay = fabric.underlay
    link_settings = {
        "interface-type": "point-to-point",
        "hello-interval": hello_interval(fabric),
        "dead-interval": underlay.hold_time,
        "failure-detection": {"enable-bfd": underlay.bfd},
        **without_none(authentication=keychains.reference(fabric, keychains.UNDERLAY, underlay.password)),
    }
    members = [{"interface-name": name, "passive": True} for name in interfaces.loopbacks(node).values()]
    members += [{"interface-name": interfaces.of_link(link), **link_settings} for link in fabric.cables[node.name]]
    return {
        "name": names.prefixed(fabric.owner, "underlay"),
        **ENABLED,
        "version": "ospf-v2",
        "max-ecmp-paths": _PATHS,
        "overload": {"active": node.drained},
        "area": [{"area-id": "0.0.0.0", "interface": members}],
    }
