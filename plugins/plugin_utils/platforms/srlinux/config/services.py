"""Bridge domains, VRFs, their VXLAN interfaces, and a tenant's routing to the outside."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ....fabric.compile.entries.interfaces import Config, family, without_none
from ....fabric.intent import External, Fabric, Neighbour, Network, Node, Tenant
from .. import names
from ..releases import Release
from . import interfaces, keychains, policies, underlay
from .interfaces import ENABLED

_VTEP_PATHS = 8  # the most that a bridge domain takes
_OUTSIDE_GROUP = "outside"
_DEFAULT_ROUTES = {"ipv4": "0.0.0.0/0", "ipv6": "::/0"}
_AFTER_EVERY_PROTOCOL = 250


def _services(fabric: Fabric, node: Node) -> list[Network | Tenant]:
    services: list[Network | Tenant] = [*fabric.networks, *fabric.tenants.values()]
    return [one for one in services if node.name in one.nodes]


def vxlan_interfaces(fabric: Fabric, node: Node) -> Iterator[Config]:
    for one in _services(fabric, node):
        yield {
            "index": one.vni,
            "type": "routed" if isinstance(one, Tenant) else "bridged",
            "ingress": {"vni": one.vni},
        }


def instances(fabric: Fabric, node: Node, release: Release) -> Iterator[Config]:
    for one in _services(fabric, node):
        yield _vrf(fabric, node, one, release) if isinstance(one, Tenant) else _bridge_domain(fabric, node, one)


def _instance(fabric: Fabric, node: Node, service: Network | Tenant, members: list[str], routes: Config) -> Config:
    """Route targets are always written: the automatic ones come from the EVI here, and from the VNI in FRR."""
    tunnel, target = f"{names.TUNNELS}.{service.vni}", f"target:{service.route_target}"
    evpn = {"id": 1, "vxlan-interface": tunnel, "evi": service.id, "ecmp": _VTEP_PATHS, "routes": routes}
    vpn = {
        "id": 1,
        "route-distinguisher": {"rd": fabric.rd(service, node)},
        "route-target": {"export-rt": target, "import-rt": target},
    }
    return {
        **ENABLED,
        "description": names.marked(fabric.owner, service.description),
        "interface": [{"name": name} for name in members],
        "vxlan-interface": [{"name": tunnel}],
        "protocols": {"bgp-evpn": {"bgp-instance": [evpn]}, "bgp-vpn": {"bgp-instance": [vpn]}},
    }


def _bridge_domain(fabric: Fabric, node: Node, network: Network) -> Config:
    members = [interfaces.of_attachment(fabric, one) for one in network.attachments if one.port.node == node.name]
    if node.name in network.gateway_nodes:
        members.append(interfaces.of_gateway(network))
    routes = {"bridge-table": {"mac-ip": {"advertise-arp-nd-only-with-mac-table-entry": True}}}
    own = {"name": network.instance, "type": "mac-vrf", "bridge-table": interfaces.MAC_LIMIT}
    return own | _instance(fabric, node, network, members, routes)


def _vrf(fabric: Fabric, node: Node, tenant: Tenant, release: Release) -> Config:
    edges = [edge for edge in tenant.external if edge.port.node == node.name]
    members = [interfaces.of_gateway(network) for network in tenant.networks if node.name in network.gateway_nodes]
    members += [interfaces.of_external(fabric, edge) for edge in edges]
    vrf = _instance(fabric, node, tenant, members, {"route-table": {"mac-ip": {"advertise-gateway-mac": True}}})
    if neighbors := [neighbor for edge in edges for neighbor in edge.neighbors]:
        vrf["protocols"]["bgp"] = _bgp(fabric, node, tenant, neighbors, release)
    return {"name": tenant.name, "type": "ip-vrf", **vrf, **_static_routes(edges)}


def _bgp(fabric: Fabric, node: Node, tenant: Tenant, neighbors: Sequence[Neighbour], release: Release) -> Config:
    families = sorted({family(neighbor.address) for neighbor in neighbors})
    group = {
        "group-name": _OUTSIDE_GROUP,
        **policies.applied(fabric, policies.EXPORT_OUTSIDE),
        "timers": {"connect-retry": 1, "minimum-advertisement-interval": 1},
    }
    return {
        **ENABLED,
        "autonomous-system": fabric.local_as(node),
        "router-id": node.loopback,
        "afi-safi": [underlay.enabled_family(f"{name}-unicast", release) for name in families],
        "group": [group],
        "neighbor": [_neighbor(fabric, tenant, neighbor, families) for neighbor in neighbors],
    }


def _neighbor(fabric: Fabric, tenant: Tenant, neighbor: Neighbour, families: Sequence[str]) -> Config:
    own = family(neighbor.address)
    keychain = keychains.reference(fabric, keychains.outside(tenant, neighbor), neighbor.password)
    return {
        "peer-address": neighbor.address,
        "peer-as": neighbor.asn,
        "peer-group": _OUTSIDE_GROUP,
        "failure-detection": {"enable-bfd": neighbor.bfd},
        "afi-safi": [underlay.family_state(f"{name}-unicast", enabled=name == own) for name in families],
        **without_none(authentication=keychain),
    }


def _static_routes(edges: Sequence[External]) -> Config:
    """A VRF announces only routes that it has, so `default_route` is a discard route that any other one beats."""
    hops: dict[str, set[str]] = defaultdict(set)
    for route in (route for edge in edges for route in edge.routes):
        hops[route.prefix].add(route.next_hop)
    routes: list[Config] = []
    groups: dict[str, Config] = {}
    for prefix, held in hops.items():
        name = "via-" + "-".join(sorted(held))
        members = [{"index": index, "ip-address": hop, "resolve": False} for index, hop in enumerate(sorted(held))]
        groups[name] = {"name": name, "nexthop": members}
        routes.append({"prefix": prefix, "next-hop-group": name})
    drawn = {_DEFAULT_ROUTES[family(address)] for edge in edges if edge.default_route for address in edge.addresses}
    for prefix in sorted(drawn - hops.keys()):
        groups["discard"] = {"name": "discard", "blackhole": {}}
        routes.append({"prefix": prefix, "next-hop-group": "discard", "preference": _AFTER_EVERY_PROTOCOL})
    return {"static-routes": {"route": routes}, "next-hop-groups": {"group": list(groups.values())}} if routes else {}
