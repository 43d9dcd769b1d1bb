"""FRR routers that stand in for a fabric's unmanaged switches. They have no agent, and are not in the inventory."""

from __future__ import annotations

from collections.abc import Iterator
from ipaddress import IPv4Address

from ...fabric.intent import Fabric, Network, Node, Tenant, peering
from ..topology import Router

_CORE = "unmanaged-core"  # the rest of their network, through which they reach each other
# A host's answer to another VTEP's anycast gateway ends at its own VTEP, which must learn from it.
_LEARNING = ("net.ipv4.conf.default.arp_accept=1", "net.ipv6.conf.default.accept_untracked_na=1")
_SPARE_ASNS, _SPARE_IDS = 4294900000, IPv4Address("100.125.0.0")


def notice(fabric: Fabric) -> str | None:
    names = ", ".join(name for name in fabric.nodes if name not in fabric.managed)
    how = "" if _can_configure(fabric) else " The lab configures them only for eBGP with symmetric IRB, so use vtysh."
    return f"In the lab, an FRR router stands in for each unmanaged switch ({names}).{how}" if names else None


def members(fabric: Fabric) -> tuple[list[Router], list[tuple[str, str]]]:
    """The routers, and the cables among them that the file does not have."""
    nodes = [node for node in fabric.nodes.values() if not node.managed]
    if not _can_configure(fabric):
        return [Router(node.name, daemons=("bgpd", "ospfd", "isisd", "bfdd")) for node in nodes], []
    if len(nodes) < 2:
        return [_router(fabric, node, []) for node in nodes], []
    ports = [f"to{node.id}" for node in nodes]
    commands = tuple(f"link set dev {port} mtu {fabric.underlay.mtu}" for port in ports)
    core = Router(
        _CORE, _bgp(_SPARE_ASNS, str(_SPARE_IDS), [f"{port} interface" for port in ports], []), commands=commands
    )
    cables = [(f"{_CORE}:{port}", f"{node.name}:core") for port, node in zip(ports, nodes, strict=True)]
    return [core, *(_router(fabric, node, ["core"]) for node in nodes)], cables


def _can_configure(fabric: Fabric) -> bool:
    return peering.shares_sessions(fabric) and fabric.overlay.irb == "symmetric"


def _router(fabric: Fabric, node: Node, to_core: list[str]) -> Router:
    commands = [f"link set dev {port} mtu {fabric.underlay.mtu}" for port in to_core]
    peers, options = [f"{port} interface" for port in to_core], []
    for link in (one for one in fabric.cables[node.name] if one.b.node in fabric.managed):
        commands.append(f"link set dev {link.a.name} mtu {link.mtu}")
        commands += [f"address add {link.a_address} dev {link.a.name}"] if link.a_address else []
        peer = link.b_address.partition("/")[0] if link.b_address else link.a.name
        peers.append(peer if link.b_address else f"{peer} interface")
        options += [f"neighbor {peer} password {fabric.underlay.password}"] if fabric.underlay.password else []
        options += [f"neighbor {peer} bfd"] if fabric.underlay.bfd else []
        options += [f"neighbor {peer} capability extended-nexthop"] if ":" in (link.b_address or "") else []
    asn = node.asn or _SPARE_ASNS + node.id
    config = _bgp(asn, node.loopback or str(_SPARE_IDS + node.id), peers, options)
    if node.vtep:
        tenants = [tenant for tenant in fabric.tenants.values() if node.name in tenant.nodes]
        networks = [network for network in fabric.networks if node.name in network.nodes]
        commands += _vtep_links(fabric, node, tenants, networks)
        config += "\n".join(_vtep_routing(asn, node, tenants, networks)) + "\n"
    return Router(node.name, config, ("bgpd", "bfdd"), tuple(commands), _LEARNING if node.vtep else ())


def _bgp(asn: int, router_id: str, peers: list[str], options: list[str]) -> str:
    lines = [f"router bgp {asn}", f"bgp router-id {router_id}", "no bgp ebgp-requires-policy"]
    lines += ["bgp bestpath as-path multipath-relax", *(f"neighbor {peer} remote-as external" for peer in peers)]
    lines += [*options, *(f"neighbor {peer.split()[0]} timers connect 1" for peer in peers)]
    for family in ("ipv4 unicast", "l2vpn evpn"):
        lines.append(f"address-family {family}")
        lines += [f"neighbor {peer.split()[0]} {word}" for peer in peers for word in ("activate", "allowas-in 1")]
        lines.append("exit-address-family")
    return "\n".join([*lines, "exit", ""])


def _vtep_links(fabric: Fabric, node: Node, tenants: list[Tenant], networks: list[Network]) -> Iterator[str]:
    def bridge(vni: int | None, options: str) -> Iterator[str]:
        tunnel = f"type vxlan id {vni} local {node.vtep} dstport 4789 nolearning"
        yield f"link add br{vni} {options} up type bridge mcast_snooping 0"
        yield f"link add vx{vni} mtu {fabric.tunnel_mtu} master br{vni} up {tunnel}"
        yield f"link set dev vx{vni} type bridge_slave learning off neigh_suppress on"

    yield f"address add {node.vtep}/32 dev lo"
    for table, tenant in enumerate(tenants, 1000):
        yield f"link add vrf{tenant.vni} up type vrf table {table}"
        yield from bridge(tenant.vni, f"master vrf{tenant.vni}")
    for network in networks:
        routed = f"address {fabric.overlay.gateway_mac} master vrf{fabric.tenants[network.tenant].vni}"
        yield from bridge(network.vni, routed if network.gateways else "")
        yield from (f"address add {gateway} dev br{network.vni}" for gateway in network.gateways)
        for one in (one for one in network.attachments if one.port.node == node.name):
            port = one.port.name
            yield f"link set dev {port} mtu {fabric.tunnel_mtu}"
            if one.vlan:
                yield f"link add {port}.{one.vlan} link {port} master br{network.vni} up type vlan id {one.vlan}"
            else:
                yield f"link set dev {port} master br{network.vni}"


def _vtep_routing(asn: int, node: Node, tenants: list[Tenant], networks: list[Network]) -> Iterator[str]:
    yield from (f"router bgp {asn}", "address-family ipv4 unicast", f"network {node.vtep}/32", "exit-address-family")
    yield from ("address-family l2vpn evpn", "advertise-all-vni")
    for network in networks:
        yield from (f"vni {network.vni}", f"route-target both {network.route_target}", "exit-vni")
    yield from ("exit-address-family", "exit")
    for tenant in tenants:
        yield from (f"vrf vrf{tenant.vni}", f"vni {tenant.vni}", "exit-vrf", f"router bgp {asn} vrf vrf{tenant.vni}")
        for family in ("ipv4", "ipv6"):
            yield from (f"address-family {family} unicast", "redistribute connected", "exit-address-family")
        yield from ("address-family l2vpn evpn", "advertise ipv4 unicast", "advertise ipv6 unicast")
        yield from (
            f"rd {node.id}:{tenant.vni}",
            f"route-target both {tenant.route_target}",
            "exit-address-family",
            "exit",
        )
