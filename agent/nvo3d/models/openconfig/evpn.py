"""EVPN instances and connection points: how an OpenConfig network instance gets its VNIs."""

from __future__ import annotations

from dataclasses import dataclass

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree, entries, get
from nvo3d.models import targets
from nvo3d.models.addresses import check_group, check_tunnel_end
from nvo3d.models.draft import Draft
from nvo3d.models.openconfig.ip import reference
from nvo3d.models.parts import Binding, Endpoint, Member, Overlay, Peer, Targets

_EVIS = "evpn/evpn-instances/evpn-instance"
_POINTS = "connection-points/connection-point"


@dataclass(frozen=True)
class Connections:
    """What the connection points of one instance hold."""

    members: tuple[Member, ...] = ()
    bindings: tuple[Binding, ...] = ()
    endpoints: tuple[Endpoint, ...] = ()


def bindings(draft: Draft, instance: Tree, path: Path) -> dict[str, Binding]:
    """The VNI of each EVPN instance, by its `evi`."""
    found = {}
    for entry in entries(instance, _EVIS):
        here = path.child(_EVIS, entry["evi"])
        vni = get(entry, "vxlan/config/vni")
        if vni is None:
            draft.refuse(here, "the EVPN instance needs vxlan/config/vni")
        else:
            given = _targets(draft, instance, entry, path, here)
            found[entry["evi"]] = Binding(
                vni, here.child("vxlan/config/vni"), None, given, _overlay(draft, entry, here)
            )
    return found


def _targets(draft: Draft, instance: Tree, entry: Tree, instance_path: Path, path: Path) -> Targets:
    rd = get(entry, "config/route-distinguisher")
    if rd is None:
        rd = targets.pair(draft, get(instance, "config/route-distinguisher"), instance_path)
    else:
        rd = targets.pair(draft, rd, path.child("config/route-distinguisher"))
    directions = []
    for leaf in (f"import-export-policy/config/{way}-route-target" for way in ("import", "export")):
        own, shared = get(entry, leaf), get(instance, f"inter-instance-policies/{leaf}")
        if own or not shared:
            directions.append(targets.pairs(draft, own, path.child(leaf)) if own else ())
        else:
            directions.append(targets.pairs(draft, shared, instance_path.child(f"inter-instance-policies/{leaf}")))
    return Targets(path, rd, *directions)


def _overlay(draft: Draft, entry: Tree, path: Path) -> Overlay:
    config, vxlan = entry["config"], entry["vxlan"]["config"]
    groups = {one["multicast-group"] for one in (config, vxlan) if "multicast-group" in one}
    if len(groups) > 1:
        draft.refuse(path.child("vxlan/config/multicast-group"), f"the EVPN instance says {config['multicast-group']}")
    for address in groups:
        check_group(draft, address, path)
    endpoint = None
    if "overlay-endpoint" in vxlan:
        endpoint = vxlan["overlay-endpoint-network-instance"], vxlan["overlay-endpoint"]
    elif "overlay-endpoint-network-instance" in vxlan:
        draft.refuse(path.child("vxlan/config"), "overlay-endpoint-network-instance needs an overlay-endpoint")
    return Overlay(
        endpoint,
        reference(get(entry, "vxlan/anycast-source-interface/config")),
        vxlan.get("host-reachability-bgp"),
        config.get("replication-mode"),
        Peer(min(groups), path) if groups else None,
    )


def connections(draft: Draft, instance: Tree, path: Path) -> Connections:
    listed = [
        (entry, path.child(_POINTS, point["connection-point-id"]).child("endpoints/endpoint", entry["endpoint-id"]))
        for point in entries(instance, _POINTS)
        for entry in _single(draft, point, path)
    ]
    endpoints = tuple(found for entry, here in listed if (found := _endpoint(draft, entry, here)))
    members, wires = [], []
    for entry, here in listed:
        kind = get(entry, "config/type")
        if kind and instance["config"]["type"] == "DEFAULT_INSTANCE":
            draft.refuse(here.child("config/type"), f"a {kind} endpoint belongs in an L2VSI or L2P2P instance")
        elif kind == "LOCAL" and (port := reference(get(entry, "local/config"))):
            members.append(Member(port, here))
        elif kind == "LOCAL":
            draft.refuse(here, "a LOCAL endpoint needs local/config/interface")
        elif kind == "REMOTE" and (wire := _wire(draft, instance["name"], entry, endpoints, here)):
            wires.append(wire)
    return Connections(tuple(members), tuple(wires), endpoints)


def _single(draft: Draft, point: Tree, path: Path) -> list[Tree]:
    listed = list(entries(point, "endpoints/endpoint"))
    if sum("type" in entry["config"] for entry in listed) > 1:
        reason = "Linux cannot fail over between the endpoints of a connection point; give each its own"
        draft.unsupported(path.child(_POINTS, point["connection-point-id"]), reason)
    return listed


def _endpoint(draft: Draft, entry: Tree, path: Path) -> Endpoint | None:
    config = get(entry, "vxlan/config")
    if config is None:
        return None
    if "source-interface" not in config:
        draft.refuse(path.child("vxlan"), "a VXLAN endpoint needs a source-interface")
        return None
    origin = path.child("vxlan/config/source-interface")
    return Endpoint(entry["endpoint-id"], config["source-interface"], config.get("enabled", True), origin)


def _wire(draft: Draft, instance: str, entry: Tree, endpoints: tuple[Endpoint, ...], path: Path) -> Binding | None:
    """A remote endpoint is a VXLAN tunnel to one peer, with the circuit's identifier as its VNI."""
    config = get(entry, "remote/config", {})
    peer, vni = config.get("remote-system"), config.get("virtual-circuit-identifier")
    if not any(endpoint.name == entry["endpoint-id"] for endpoint in endpoints):
        draft.unsupported(path, "Linux has no MPLS pseudowires; give the endpoint a vxlan source-interface")
    elif peer is None or vni is None or not 0 < vni < 2**24:
        draft.refuse(path.child("remote"), "give a remote-system, and a virtual-circuit-identifier that fits a VNI")
    else:
        check_tunnel_end(draft, peer, path.child("remote/config/remote-system"))
        overlay = Overlay((instance, entry["endpoint-id"]), bgp=False, peer=Peer(peer, path))
        return Binding(vni, path.child("remote/config/virtual-circuit-identifier"), "hub", overlay=overlay)
    return None
