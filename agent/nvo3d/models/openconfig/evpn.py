"""EVPN instances and connection points: how an OpenConfig network instance gets its VNIs."""

from __future__ import annotations

from dataclasses import dataclass

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree, entries, get
from nvo3d.models import targets
from nvo3d.models.addresses import check_group, check_tunnel_end
from nvo3d.models.openconfig.ip import reference
from nvo3d.models.parts import Binding, Endpoint, Member, Overlay, Peer, Targets
from nvo3d.models.plan_builder import PlanBuilder

_EVIS = "evpn/evpn-instances/evpn-instance"
_POINTS = "connection-points/connection-point"


@dataclass(frozen=True)
class Connections:
    """What the connection points of one instance hold."""

    members: tuple[Member, ...] = ()
    bindings: tuple[Binding, ...] = ()
    endpoints: tuple[Endpoint, ...] = ()


def bindings(builder: PlanBuilder, instance: Tree, path: Path) -> dict[str, Binding]:
    """The VNI of each EVPN instance, by its `evi`."""
    found = {}
    for entry in entries(instance, _EVIS):
        here = path.child(_EVIS, entry["evi"])
        vni = get(entry, "vxlan/config/vni")
        if vni is None:
            builder.refuse(here, "the EVPN instance needs vxlan/config/vni")
        else:
            given = _targets(builder, instance, entry, path, here)
            found[entry["evi"]] = Binding(
                vni, here.child("vxlan/config/vni"), None, given, _overlay(builder, entry, here)
            )
    return found


def _targets(builder: PlanBuilder, instance: Tree, entry: Tree, instance_path: Path, path: Path) -> Targets:
    rd = get(entry, "config/route-distinguisher")
    if rd is None:
        rd = targets.pair(builder, get(instance, "config/route-distinguisher"), instance_path)
    else:
        rd = targets.pair(builder, rd, path.child("config/route-distinguisher"))
    directions = []
    for leaf in (f"import-export-policy/config/{way}-route-target" for way in ("import", "export")):
        own, shared = get(entry, leaf), get(instance, f"inter-instance-policies/{leaf}")
        if own or not shared:
            directions.append(targets.pairs(builder, own, path.child(leaf)) if own else ())
        else:
            directions.append(targets.pairs(builder, shared, instance_path.child(f"inter-instance-policies/{leaf}")))
    return Targets(path, rd, *directions)


def _overlay(builder: PlanBuilder, entry: Tree, path: Path) -> Overlay:
    config, vxlan = entry["config"], entry["vxlan"]["config"]
    groups = {one["multicast-group"] for one in (config, vxlan) if "multicast-group" in one}
    if len(groups) > 1:
        builder.refuse(
            path.child("vxlan/config/multicast-group"), f"the EVPN instance says {config['multicast-group']}"
        )
    for address in groups:
        check_group(builder, address, path)
    endpoint = None
    if "overlay-endpoint" in vxlan:
        endpoint = vxlan["overlay-endpoint-network-instance"], vxlan["overlay-endpoint"]
    elif "overlay-endpoint-network-instance" in vxlan:
        builder.refuse(path.child("vxlan/config"), "overlay-endpoint-network-instance needs an overlay-endpoint")
    return Overlay(
        endpoint,
        reference(get(entry, "vxlan/anycast-source-interface/config")),
        vxlan.get("host-reachability-bgp"),
        config.get("replication-mode"),
        Peer(min(groups), path) if groups else None,
    )


def connections(builder: PlanBuilder, instance: Tree, path: Path) -> Connections:
    listed = [
        (entry, path.child(_POINTS, point["connection-point-id"]).child("endpoints/endpoint", entry["endpoint-id"]))
        for point in entries(instance, _POINTS)
        for entry in _single(builder, point, path)
    ]
    endpoints = tuple(found for entry, here in listed if (found := _endpoint(builder, entry, here)))
    members, wires = [], []
    for entry, here in listed:
        kind = get(entry, "config/type")
        if kind and instance["config"]["type"] == "DEFAULT_INSTANCE":
            builder.refuse(here.child("config/type"), f"a {kind} endpoint belongs in an L2VSI or L2P2P instance")
        elif kind == "LOCAL" and (port := reference(get(entry, "local/config"))):
            members.append(Member(port, here))
        elif kind == "LOCAL":
            builder.refuse(here, "a LOCAL endpoint needs local/config/interface")
        elif kind == "REMOTE" and (wire := _wire(builder, instance["name"], entry, endpoints, here)):
            wires.append(wire)
    return Connections(tuple(members), tuple(wires), endpoints)


def _single(builder: PlanBuilder, point: Tree, path: Path) -> list[Tree]:
    listed = list(entries(point, "endpoints/endpoint"))
    if sum("type" in entry["config"] for entry in listed) > 1:
        reason = "Linux cannot fail over between the endpoints of a connection point; give each its own"
        builder.unsupported(path.child(_POINTS, point["connection-point-id"]), reason)
    return listed


def _endpoint(builder: PlanBuilder, entry: Tree, path: Path) -> Endpoint | None:
    config = get(entry, "vxlan/config")
    if config is None:
        return None
    if "source-interface" not in config:
        builder.refuse(path.child("vxlan"), "a VXLAN endpoint needs a source-interface")
        return None
    origin = path.child("vxlan/config/source-interface")
    return Endpoint(entry["endpoint-id"], config["source-interface"], config.get("enabled", True), origin)


def _wire(
    builder: PlanBuilder, instance: str, entry: Tree, endpoints: tuple[Endpoint, ...], path: Path
) -> Binding | None:
    """A remote endpoint is a VXLAN tunnel to one peer, with the circuit's identifier as its VNI."""
    config = get(entry, "remote/config", {})
    peer, vni = config.get("remote-system"), config.get("virtual-circuit-identifier")
    if not any(endpoint.name == entry["endpoint-id"] for endpoint in endpoints):
        builder.unsupported(path, "Linux has no MPLS pseudowires; give the endpoint a vxlan source-interface")
    elif peer is None or vni is None or not 0 < vni < 2**24:
        builder.refuse(path.child("remote"), "give a remote-system, and a virtual-circuit-identifier that fits a VNI")
    else:
        check_tunnel_end(builder, peer, path.child("remote/config/remote-system"))
        overlay = Overlay((instance, entry["endpoint-id"]), bgp=False, peer=Peer(peer, path))
        return Binding(vni, path.child("remote/config/virtual-circuit-identifier"), "hub", overlay=overlay)
    return None
