"""The live state of a switch, read in one request and reduced to what health checks ask."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from .....module_utils.netconf.session import Session
from .....module_utils.yang import tree
from .....module_utils.yang.tree import Path, Tree
from ....rollout.health.node_state import Live, Neighbour
from ...srlinux import names
from ...srlinux.releases import Release

_NEIGHBORS = "protocols/bgp/neighbor"
_NEIGHBOR_FACTS = ("session-state", "last-event", "peer-router-id", "transport/local-address", "afi-safi/oper-state")
_EVPN = "protocols/bgp-evpn/bgp-instance"
_ROUTES = ("route-table/ipv4-unicast/route", "route-table/ipv6-unicast/route")
_FLOODED_TO = "bridge-table/multicast-destinations/destination"


def read(
    session: Session,
    release: Release,
    *,
    bgp: Collection[str],
    igps: Collection[str] = (),
    routes: Collection[str] = (),
    vnis: bool,
) -> Live:
    """`bgp` and `routes` name network instances."""

    def instance(name: str) -> Path:
        return release.path("network-instance", name)

    paths = [instance(name).child(f"{_NEIGHBORS}/{fact}") for name in bgp for fact in _NEIGHBOR_FACTS]
    paths += [instance(name).child(f"{part}/active") for name in routes for part in _ROUTES]
    if "ospf" in igps:
        paths.append(instance("default").child("protocols/ospf/instance/area/interface/neighbor/adjacency-state"))
    if vnis:
        tunnels = release.path("tunnel-interface", names.TUNNELS).child("vxlan-interface")
        paths += [tunnels.child(fact) for fact in ("oper-state", "oper-down-reason", f"{_FLOODED_TO}/vtep")]
        evpn = release.path(f"network-instance/{_EVPN}")
        paths += [evpn.child(fact) for fact in ("vxlan-interface", "oper-state", "oper-down-reason")]
    return reduced(session.get(paths), release)


def carrier(session: Session, release: Release, ports: Collection[str]) -> dict[str, bool]:
    places = {port: release.path("interface", port).child("oper-state") for port in ports}
    state = session.get(list(places.values()))
    return {port: place.get(state) == "up" for port, place in places.items()}


def reduced(state: Tree, release: Release) -> Live:
    instances = {name: entry for (name,), entry in release.get(state, "network-instance").items()}
    # Our VXLAN interfaces have their VNI as their index. Later releases no longer repeat the VNI in their state.
    tunnels = release.get(state, "tunnel-interface").get((names.TUNNELS,), {}).get("vxlan-interface", {})
    evpn = {one.get("vxlan-interface"): one for entry in instances.values() for one in tree.entries(entry, _EVPN)}
    return Live(
        {(name, key): one for name, entry in instances.items() for key, one in _neighbors(entry)},
        dict(_adjacencies(instances.get("default", {}))),
        {vni: _vni_status(entry, evpn.get(f"{names.TUNNELS}.{vni}")) for (vni,), entry in tunnels.items()},
        {vni: {one["vtep"] for one in tree.entries(entry, _FLOODED_TO)} for (vni,), entry in tunnels.items()},
        {name: set(_active_prefixes(entry)) for name, entry in instances.items()},
    )


def _port(subinterface: str) -> str:
    return subinterface.removesuffix(".0")


def _neighbors(instance: Tree) -> Iterator[tuple[str, Neighbour]]:
    """An unnumbered peer's key is its link-local address, with the subinterface after a `%`."""
    # A port may still list the peer that it had before it was cabled anew, so one that is up comes last.
    for entry in sorted(tree.entries(instance, _NEIGHBORS), key=lambda one: one.get("session-state") == "established"):
        address, _, subinterface = entry["peer-address"].partition("%")
        families = [name for (name,), one in entry.get("afi-safi", {}).items() if one.get("oper-state") == "up"]
        neighbor = Neighbour(
            state=entry.get("session-state", "not running").upper(),
            families=frozenset(name.removesuffix("-unicast") for name in families),
            router_id=entry.get("peer-router-id"),
            local_address=tree.get(entry, "transport/local-address", "").partition("%")[0] or None,
            remote_address=address,
            last_reset=None if entry.get("last-event") == "none" else entry.get("last-event"),
        )
        yield _port(subinterface) or address, neighbor


def _adjacencies(instance: Tree) -> Iterator[tuple[tuple[str, str], list[str]]]:
    for process in tree.entries(instance, "protocols/ospf/instance"):
        for area in tree.entries(process, "area"):
            for (subinterface,), entry in area.get("interface", {}).items():
                heard = tree.entries(entry, "neighbor")
                yield (
                    ("ospf", _port(subinterface)),
                    [one["router-id"] for one in heard if one.get("adjacency-state") == "full"],
                )


def _vni_status(tunnel: Tree, evpn: Tree | None) -> str:
    if evpn is None:
        return "in no EVPN instance"
    for part in (tunnel, evpn):
        if (status := part.get("oper-state", "unknown")) != "up":
            return f"{status}: {part['oper-down-reason']}" if "oper-down-reason" in part else status
    return "up"


def _active_prefixes(instance: Tree) -> Iterator[str]:
    for part in _ROUTES:
        yield from (key[0] for key, route in tree.get(instance, part, {}).items() if route.get("active"))
