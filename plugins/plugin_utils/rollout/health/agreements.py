"""Settings that two or more nodes must have alike, so that they can only change together."""

from __future__ import annotations

import ipaddress
from collections.abc import Callable, Iterator, Mapping

from ....module_utils.yang import tree
from ....module_utils.yang.tree import Tree
from ...fabric.intent import Fabric
from .change_scope import INSTANCES, INTERFACES

Terms = Iterator[tuple[str, object]]


def changed(
    fabric: Fabric, node: str, before: Tree, after: Tree, terms: Callable[[Fabric, str, Tree], Terms] | None = None
) -> set[str]:
    """The names of those that the edit alters. Every node that shares one has the same name for it.

    `terms` reads them from a configuration in other models than the agent's.
    """
    old, new = (dict((terms or _terms)(fabric, node, config)) for config in (before, after))
    return {name for name in old.keys() & new.keys() if _conflict(old[name], new[name])}


def _terms(fabric: Fabric, node: str, config: Tree) -> Terms:
    instances = tree.get(config, INSTANCES, {})
    protocols = list(tree.entries(instances.get(("default",)), "protocols/protocol"))
    peers = {link.a.name: link.b.node for link in fabric.cables.get(node, ())}
    for port, peer in peers.items():
        if interface := tree.get(config, INTERFACES, {}).get((port,)):
            yield f"the addresses of the link {between(node, peer)}", _subnets(interface)
    if protocols:
        yield "the underlay's protocol", {one["identifier"] for one in protocols} & {"OSPF", "ISIS"}
    for protocol in protocols:
        yield from _sessions(node, protocol.get("bgp", {}))
        yield from _adjacencies(node, peers, protocol)
    for instance in instances.values():
        for evi in tree.entries(instance, "evpn/evpn-instances/evpn-instance"):
            if targets := tree.get(evi, "import-export-policy/config/export-route-target"):
                yield f"the route target of VNI {tree.get(evi, 'vxlan/config/vni')}", frozenset(targets)


def _conflict(old: object, new: object) -> bool:
    if isinstance(old, frozenset) and isinstance(new, frozenset):
        return old.isdisjoint(new)  # a route target that is added beside the old one parts nobody
    return old != new


def between(node: str, peer: str) -> str:
    return "between {} and {}".format(*sorted((node, peer)))


def _subnets(interface: Tree) -> set[object]:
    return {
        ipaddress.ip_network((address["ip"], tree.get(address, "config/prefix-length", 0)), strict=False)
        for holder in tree.entries(interface, "subinterfaces/subinterface")
        for family in ("ipv4", "ipv6")
        for address in tree.entries(holder, f"{family}/addresses/address")
    }


def _sessions(node: str, bgp: Tree) -> Terms:
    """The fabric describes each session by the name of the node at its far end."""
    groups = tree.get(bgp, "peer-groups/peer-group", {})
    evpn: dict[str, set[str]] = {}
    for kind in ("neighbors/neighbor", "interface-neighbor"):
        for (address,), entry in tree.get(bgp, kind, {}).items():
            own = entry.get("config", entry)
            peer, layer = own.get("description"), own.get("peer-group")
            if not peer or (layer,) not in groups:
                continue
            settings = groups[layer,].get("config", {}) | own
            session = f"the {'overlay ' if layer == 'overlay' else ''}BGP session {between(node, peer)}"
            yield f"the password of {session}", settings.get("auth-password")
            yield f"the AS of {node} in {session}", settings.get("local-as") or tree.get(bgp, "global/config/as")
            if "peer-as" in settings:
                yield f"the AS of {peer} in {session}", settings["peer-as"]
            if layer == "overlay":
                yield f"the address of {peer} in {session}", address
                yield f"the address of {node} in {session}", tree.get(bgp, "global/config/router-id")
            if ("L2VPN_EVPN",) in tree.get(groups[layer,], "afi-safis/afi-safi", {}):
                evpn.setdefault(peer, set()).add(layer)
    if bgp:
        yield "the overlay's control plane", set().union(*evpn.values())


def _adjacencies(node: str, peers: Mapping[str, str], protocol: Tree) -> Terms:
    for area in tree.entries(protocol, "ospfv2/areas/area"):
        for (port,), entry in tree.get(area, "interfaces/interface", {}).items():
            if port in peers:
                adjacency = f"the OSPF adjacency {between(node, peers[port])}"
                yield f"the password of {adjacency}", tree.get(entry, "config/authentication-key")
                yield f"the timers of {adjacency}", entry.get("timers")
    for (port,), entry in tree.get(protocol, "isis/interfaces/interface", {}).items():
        if port in peers:
            yield f"the password of the IS-IS adjacency {between(node, peers[port])}", entry.get("authentication")
