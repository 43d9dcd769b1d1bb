"""The answer to get-forwarding. A full mesh has a peer for each VNI and VTEP, but few different sets of peers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d.backend import Wanted
from nvo3d.server.device import Device

_VNIS = "ietf-nvo3-base:nvo3/vni-instances/vni-instance"
_PEERS = "ietf-nvo3-base:vni-peer-infos/peers/peer"
_INSTANCES = "openconfig-network-instance:network-instances/network-instance"
_ROUTES = ("afts/ipv4-unicast/ipv4-entry", "afts/ipv6-unicast/ipv6-entry")


def read(device: Device, *, vnis: bool, instances: Collection[str]) -> Tree:
    """Made from the state that <get> reports, so the two cannot disagree."""
    paths = [f"/{_VNIS}/status", f"/{_PEERS}"] if vnis else []
    paths += [f"/{_INSTANCES}/{table}/prefix" for table in _ROUTES] if instances else []
    state = device.state(Wanted(frozenset(paths)))[1]
    routes = {
        (name,): tree.put({"network-instance": name}, "prefix", _prefixes(instance) or None)
        for (name,), instance in tree.get(state, _INSTANCES, {}).items()
        if name in instances
    }
    return tree.put(tree.put({}, "vni-group", _vni_groups(state) if vnis else None), "routes", routes)


def _prefixes(instance: Tree) -> tuple[str, ...]:
    return tuple(route["prefix"] for table in _ROUTES for route in tree.entries(instance, table))


def _vni_groups(state: Tree) -> Tree:
    statuses = {vni: entry["status"] for (vni,), entry in tree.get(state, _VNIS, {}).items() if "status" in entry}
    peers: dict[int, set[str]] = defaultdict(set)
    for peer in tree.entries(state, _PEERS):
        peers[peer["vni-id"]].add(peer["peer-ip"])
    alike: dict[tuple[str | None, frozenset[str]], list[int]] = defaultdict(list)
    for vni in sorted(statuses.keys() | peers.keys()):
        alike[statuses.get(vni), frozenset(peers[vni])].append(vni)
    groups: Tree = {}
    for number, ((status, addresses), members) in enumerate(alike.items(), 1):
        leaves = {"id": number, "vni": tuple(members), "status": status, "peer": tuple(sorted(addresses))}
        groups[number,] = {name: value for name, value in leaves.items() if value}
    return groups
