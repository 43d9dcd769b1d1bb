"""The NVE, its VNIs, and the network instances of networks and tenants."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ...intent import Fabric, Network, Node, Port, Tenant, flooding
from ...intent.peering import Peer
from . import interfaces, protocols
from .interfaces import Config, family, without_none
from .policies import Policies, aggregates

NVE = "nve1"
SUPPRESSION = {"arp_proxy": {"arp_suppression": True}, "nd_proxy": {"nd_suppression": True}}
# OpenConfig spells them so.
GATEWAY_MODES = {
    "symmetric": "DISTRIBUTED_SYMETRIC",
    "asymmetric": "DISTRIBUTED_ASYMETRIC",
    "centralized": "CENTRALIZED",
}


def nve(fabric: Fabric, node: Node) -> Config:
    return without_none(
        name=NVE,
        **{"nve_ipv6" if fabric.ipv6_vteps else "nve_ip": node.vtep},
        mtu=fabric.tunnel_mtu,
        multicast_interface=interfaces.LOOPBACK if flooding.in_use(fabric) else None,
    )


def evpn_vni(vni: int) -> Config:
    return {"vni_id": vni, "source_nve": NVE, "protocol_bgp": True}


def flooded_vni(network: Network, peers: Config) -> Config:
    groups = {"mcast_groups": [{"mcast_ip": network.multicast_group}]} if network.multicast_group else {}
    return {"vni_id": network.vni, "source_nve": NVE, **groups, **peers}


def static_peers(vteps: Sequence[str]) -> Config:
    return {f"static_{family(vteps[0])}_peers": [{"peer_ip": vtep} for vtep in vteps]} if vteps else {}


def default_instance(fabric: Fabric, node: Node, peers: Sequence[Peer], policies: Policies) -> Config:
    return without_none(
        name="default",
        type="DEFAULT_INSTANCE",
        description=node.description,
        fdb={"anycast_gateway_mac": fabric.overlay.gateway_mac} if node.vtep else None,
        protocols=list(protocols.of_default_instance(fabric, node, peers, policies)),
    )


def evpn_instance(vni: int, route_target: str | None, imports: Sequence[str]) -> Config:
    """All but the RD, which is the only part that differs from leaf to leaf."""
    policy = route_target and {"import_route_target": [route_target, *imports], "export_route_target": [route_target]}
    return without_none(evi=str(vni), import_export_policy=policy, vxlan={"vni": vni})


def member(port: Port, vlan: int | None, *, routed: bool = False) -> Config:
    if vlan:
        return {"id": f"{port.name}.{vlan}", "interface": port.name, "subinterface": vlan}
    return without_none(id=port.name, interface=port.name, subinterface=0 if routed else None)


def irb_member(network: Network, irb: str | None = None) -> Config:
    name = network.interface
    return without_none(id=name, interface=name, irb_anycast_gateway=irb and GATEWAY_MODES[irb])


def bridge_domain(fabric: Fabric, network: Network, *, routed: bool) -> Config:
    suppression = fabric.overlay.arp_suppression if network.arp_suppression is None else network.arp_suppression
    return without_none(
        name=network.instance,
        type="L2VSI",
        bridge=network.bridge,
        description=network.description,
        fdb=SUPPRESSION if suppression else None,
        interfaces=[irb_member(network)] if routed else None,
    )


def vrf(fabric: Fabric, tenant: Tenant, networks: Iterable[Network]) -> Config:
    leaks = [{"name": name, "local_only": True} for name in tenant.leak_from]
    return without_none(
        name=tenant.name,
        type="L3VRF",
        description=tenant.description,
        interfaces=[irb_member(network, fabric.overlay.irb) for network in networks] or None,
        inter_instance_policies={"import_instance": leaks} if leaks else None,
    )


def vrf_edge(fabric: Fabric, node: Node, tenant: Tenant, networks: Sequence[Network], policies: Policies) -> Config:
    """What a node's VRF has beyond the part that all nodes share. Where both have a key, this holds the additions."""
    ports = [port for port in tenant.external if port.port.node == node.name]
    made = aggregates(fabric, tenant, ports)
    members = [member(port.port, port.vlan, routed=True) for port in ports]
    if node.name in tenant.loopbacks:
        name = interfaces.vrf_loopback_name(tenant)
        members.append({"id": name, "interface": name})
    announced = {"static": True} if any(port.routes for port in ports) else {}
    for port in ports:
        announced |= {f"default_route_{family(address)}": True for address in port.addresses if port.default_route}
    announced = announced if tenant.route_target else {}
    if any(network.routes for network in networks):
        announced["static"] = True  # leaks need this too
    return without_none(
        router_mac=node.router_mac,
        interfaces=members or None,
        protocols=list(protocols.of_tenant(fabric, node, tenant, ports, networks, policies)) or None,
        type5=announced or None,
        inter_instance_policies={"apply_policy": policies.of_vrf(tenant, made)} if made else None,
    )
