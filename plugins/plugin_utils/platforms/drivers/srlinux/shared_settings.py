"""A switch's side of the settings that two or more nodes must have alike."""

from __future__ import annotations

from collections.abc import Mapping

from .....module_utils.yang import tree
from .....module_utils.yang.tree import Tree
from ....fabric.intent import Fabric
from ....rollout.health.agreements import Terms, between
from ...srlinux import consistency, names
from ...srlinux.releases import Release
from .change_scope import subnets_of


def terms(fabric: Fabric, node: str, config: Tree, release: Release) -> Terms:
    """Each has the name that it has on Linux."""
    instances, subinterfaces = release.get(config, "network-instance"), consistency.subinterfaces(config, release)
    protocols = instances.get(("default",), {}).get("protocols", {})
    keychains = release.get(config, "system/authentication/keychain")
    fingerprints = {name: entry.get("description") for (name,), entry in keychains.items()}
    peers = {f"{link.a.name}.0": link.b.node for link in fabric.cables.get(node, ())}
    for name, peer in peers.items():
        if name in subinterfaces:
            yield f"the addresses of the link {between(node, peer)}", subnets_of(subinterfaces[name])
    if names.owner_by_mark(instances.get(("default",), {})):
        yield "the underlay's protocol", "ospf" in protocols
        yield from _sessions(node, protocols.get("bgp", {}), peers, fingerprints)
        yield from _adjacencies(node, protocols.get("ospf", {}), peers, fingerprints)
    for instance in instances.values():
        targets = [
            tree.get(one, "route-target/export-rt") for one in tree.entries(instance, "protocols/bgp-vpn/bgp-instance")
        ]
        for (tunnel,) in instance.get("vxlan-interface", {}):
            yield f"the route target of VNI {tunnel.rpartition('.')[2]}", targets


def _sessions(node: str, bgp: Tree, peers: Mapping[str, str], fingerprints: Mapping[str, object]) -> Terms:
    far_ends = [(peers.get(name), entry) for (name,), entry in tree.get(bgp, "dynamic-neighbors/interface", {}).items()]
    far_ends += [
        (names.without_mark(one["description"]), one)
        for one in tree.entries(bgp, "neighbor")
        if names.owner_by_mark(one)
    ]
    with_evpn = set()
    for peer, entry in far_ends:
        layer = entry.get("peer-group")
        if not peer or not (group := bgp.get("group", {}).get((layer,))):
            continue
        session = f"the {'overlay ' if layer == 'overlay' else ''}BGP session {between(node, peer)}"
        yield f"the password of {session}", fingerprints.get(tree.get(group, "authentication/keychain"))
        yield f"the AS of {node} in {session}", tree.get(group, "local-as/as-number") or bgp.get("autonomous-system")
        yield f"the AS of {peer} in {session}", entry.get("peer-as") or entry.get("allowed-peer-as")
        if layer == "overlay":
            yield f"the address of {peer} in {session}", entry.get("peer-address")
            yield f"the address of {node} in {session}", bgp.get("router-id")
        if group.get("afi-safi", {}).get(("evpn",), {}).get("admin-state") == "enable":
            with_evpn.add(layer)
    if with_evpn:
        yield "the overlay's control plane", with_evpn


def _adjacencies(node: str, ospf: Tree, peers: Mapping[str, str], fingerprints: Mapping[str, object]) -> Terms:
    for area in (area for process in tree.entries(ospf, "instance") for area in tree.entries(process, "area")):
        for (name,), entry in area.get("interface", {}).items():
            if name in peers:
                adjacency = f"the OSPF adjacency {between(node, peers[name])}"
                yield f"the password of {adjacency}", fingerprints.get(tree.get(entry, "authentication/keychain"))
                yield f"the timers of {adjacency}", (entry.get("hello-interval"), entry.get("dead-interval"))
