"""The routing protocols of the default instance, and those between a tenant and the outside."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...intent import External, Fabric, Neighbour, Network, Node, ServerPeers, Tenant, flooding, peering
from ...intent.peering import Peer
from .interfaces import LOOPBACK, Config, family, loopback_prefixes, without_none
from .policies import ACCEPT, Policies, aggregates

REPEAT_SECONDS = 10  # PIM and IGMP acknowledge nothing, so a lost message is made good only by the next
LIMIT_PAUSE_SECONDS = 60
ECMP = {"enabled": True, "ebgp": {"allow_multiple_as": True, "maximum_paths": 64}, "ibgp": {"maximum_paths": 64}}
ENABLED = {"enabled": True}
EVPN = {"afi_safi_name": "L2VPN_EVPN", "enabled": True}
OVERLAY_TTL = 8  # a session may have to go round a failed link


def _unicast(name: str, **options: object) -> Config:
    return {"afi_safi_name": f"{name.upper()}_UNICAST", "enabled": True, **options}


def _timers(fabric: Fabric) -> Config:
    return {
        "keepalive_interval": fabric.underlay.hold_time // 3,
        "hold_time": fabric.underlay.hold_time,
        "connect_retry": 1,
    }


def hello_interval(fabric: Fabric) -> int:
    return max(1, fabric.underlay.hold_time // 9)


def _bfd(wanted: bool) -> Config | None:
    return ENABLED if wanted else None


def of_default_instance(fabric: Fabric, node: Node, peers: Sequence[Peer], policies: Policies) -> Iterator[Config]:
    if fabric.underlay.protocol == "ebgp" or peers or (fabric.overlay.evpn and node.vtep):
        yield {"identifier": "BGP", "name": "BGP", "bgp": _bgp(fabric, node, peers, policies)}
    if fabric.underlay.protocol == "ospf":
        yield {"identifier": "OSPF", "name": "OSPF", "ospfv2": _ospf(fabric, node)}
    if fabric.underlay.protocol == "isis":
        yield {"identifier": "ISIS", "name": "ISIS", "isis": _isis(fabric, node)}
    if flooding.in_use(fabric):
        yield from _multicast(fabric, node)


def _announced(fabric: Fabric, node: Node) -> list[Config]:
    prefixes = loopback_prefixes(node)
    families = ("ipv4", "ipv6") if fabric.ipv6_vteps else ("ipv4",)
    return [
        without_none(**_unicast(name, network=[p for p in prefixes if family(p) == name] or None)) for name in families
    ]


def _bgp(fabric: Fabric, node: Node, peers: Sequence[Peer], policies: Policies) -> Config:
    families: list[Config] = []
    groups, neighbors, unnumbered = [], [], []
    if fabric.underlay.protocol == "ebgp":
        families += _announced(fabric, node)
        groups.append(_underlay_group(fabric, node) | _path_rules(fabric, node, policies))
        for link in fabric.cables[node.name]:
            far = fabric.nodes[link.b.node]
            session = {"peer_group": "fabric", "description": far.name}
            if link.b_address:
                address = link.b_address.partition("/")[0]
                neighbors.append({"neighbor_address": address, "peer_as": far.asn, **session})
            else:
                unnumbered.append(
                    without_none(interface=link.a.name, peer_as=None if far.managed else far.asn, **session)
                )
    if fabric.overlay.evpn:
        families.append(EVPN)
    if peers:
        groups.append(
            _overlay_group(fabric, node) | ({} if fabric.overlay.asn else _path_rules(fabric, node, policies))
        )
        neighbors += [_overlay_neighbor(fabric, peer) for peer in peers]
    return without_none(
        **{"global": _global(fabric, node) | {"afi_safis": families}},
        peer_groups=groups or None,
        neighbors=neighbors or None,
        interface_neighbor=unnumbered or None,
    )


def _path_rules(fabric: Fabric, node: Node, policies: Policies) -> Config:
    """What a group of eBGP sessions has on a hypervisor, and on a node that shares its AS."""
    return without_none(
        apply_policy=policies.of_hypervisor() if node.role == "hypervisor" else None,
        as_path_options={"allow_own_as": 1} if node.tier <= 0 and node.asn in fabric.shared_asns else None,
    )


def _avoided(node: Node) -> bool:
    """Whether OSPF or IS-IS must lead others' traffic round the node."""
    return node.drained or node.role == "hypervisor"


def _global(fabric: Fabric, node: Node) -> Config:
    drain = {"graceful_shutdown": True} if node.drained else {}
    return {"as": fabric.local_as(node), "router_id": node.loopback, "use_multiple_paths": ECMP, **drain}


def _underlay_group(fabric: Fabric, node: Node) -> Config:
    over_ipv6 = {"ipv4_unicast": {"extended_next_hop_encoding": True}} if fabric.underlay.addressing == "ipv6" else {}
    families = [_unicast("ipv4", **over_ipv6)]
    if fabric.ipv6_vteps:
        families.append(_unicast("ipv6"))
    if peering.shares_sessions(fabric):
        families.append(EVPN)
    own_as = {"local_as": node.asn, "replace_local_as": True} if fabric.overlay.asn else {}
    return without_none(
        peer_group_name="fabric",
        peer_type="EXTERNAL" if fabric.underlay.addressing == "unnumbered" else None,
        **own_as,
        auth_password=fabric.underlay.password,
        enable_bfd=_bfd(fabric.underlay.bfd),
        timers=_timers(fabric),
        apply_policy=ACCEPT,
        afi_safis=families,
    )


def _overlay_group(fabric: Fabric, node: Node) -> Config:
    return without_none(
        peer_group_name="overlay",
        auth_password=fabric.overlay.password,
        transport={"local_address": node.loopback},
        ebgp_multihop=None if fabric.overlay.asn else {"enabled": True, "multihop_ttl": OVERLAY_TTL},
        timers=_timers(fabric),
        apply_policy=ACCEPT,
        afi_safis=[EVPN],
    )


def _overlay_neighbor(fabric: Fabric, peer: Peer) -> Config:
    return without_none(
        neighbor_address=peer.node.loopback,
        peer_as=fabric.local_as(peer.node),
        peer_group="overlay",
        description=peer.node.name,
        route_reflector={"route_reflector_client": True} if peer.client else None,
    )


def _ospf(fabric: Fabric, node: Node) -> Config:
    underlay = fabric.underlay
    ports = [
        without_none(
            id=link.a.name,
            network_type="POINT_TO_POINT_NETWORK",
            timers={"hello_interval": hello_interval(fabric), "dead_interval": underlay.hold_time},
            authentication_key=underlay.password,
            enable_bfd=_bfd(underlay.bfd),
        )
        for link in fabric.cables[node.name]
    ]
    drain = {"timers": {"max_metric": {"set": True}}} if _avoided(node) else {}
    return {
        "global": {"router_id": node.loopback, **drain},
        "areas": [{"identifier": 0, "interfaces": [{"id": LOOPBACK, "passive": True}, *ports]}],
    }


def system_id(node: Node) -> str:
    """The loopback's digits in three groups, as operators write it."""
    digits = "".join(octet.zfill(3) for octet in node.loopback.split("."))
    return f"{digits[:4]}.{digits[4:8]}.{digits[8:]}"


def _isis(fabric: Fabric, node: Node) -> Config:
    underlay = fabric.underlay
    families = [*(["IPV4"] if underlay.addressing != "ipv6" else []), *(["IPV6"] if fabric.ipv6_vteps else [])]
    timers = {
        "hello_interval": hello_interval(fabric),
        "hello_multiplier": underlay.hold_time // hello_interval(fabric),
    }
    key = {"enabled": True, "auth_mode": "MD5", "auth_password": underlay.password}
    ports = [
        without_none(
            interface_id=link.a.name,
            enabled=True,
            circuit_type="POINT_TO_POINT",
            authentication=key if underlay.password else None,
            enable_bfd=_bfd(underlay.bfd),
            levels=[{"level_number": 2, "timers": timers}],
        )
        for link in fabric.cables[node.name]
    ]
    return {
        "global": without_none(
            net=[f"49.0001.{system_id(node)}.00"],
            level_capability="LEVEL_2",
            afi_safi=[{"afi_name": name, "safi_name": "UNICAST", "enabled": True} for name in families] or None,
            lsp_bit={"overload_bit": {"set_bit": True}} if _avoided(node) else None,
        ),
        "interfaces": [{"interface_id": LOOPBACK, "enabled": True, "passive": True}, *ports],
    }


def _multicast(fabric: Fabric, node: Node) -> Iterator[Config]:
    hellos = {"hello_interval": hello_interval(fabric), "dead_timer": fabric.underlay.hold_time}
    links = [{"interface_id": link.a.name, **hellos} for link in fabric.cables[node.name]]
    # Floods enter multicast routing on the loopback, and leave it on the receiver.
    links += [{"interface_id": name} for name in (LOOPBACK, flooding.RECEIVER) if node.vtep]
    if links:
        routed = [link | ENABLED | {"join_prune_interval": REPEAT_SECONDS} for link in links]
        yield {"identifier": "PIM", "name": "PIM", "pim": {"interfaces": routed}}
    if groups := [{"static_group": group, "sources": held} for group, held in flooding.joins(fabric, node).items()]:
        receiver = {"interface_id": flooding.RECEIVER, "enabled": True, "query_interval": REPEAT_SECONDS}
        yield {
            "identifier": "IGMP",
            "name": "IGMP",
            "igmp": {"interfaces": [receiver | {"static_membership_groups": groups}]},
        }


def of_tenant(
    fabric: Fabric,
    node: Node,
    tenant: Tenant,
    ports: Sequence[External],
    networks: Sequence[Network],
    policies: Policies,
) -> Iterator[Config]:
    """`ports` and `networks` are those that the node routes for."""
    made = aggregates(fabric, tenant, ports)
    neighbors = [
        _outside_neighbor(neighbor, policies.of_neighbor(tenant, port, neighbor, made))
        for port in ports
        for neighbor in port.neighbors
    ]
    servers = [one for network in networks for one in network.server_peers]
    if neighbors or servers:
        summaries = {name: [prefix for prefix in made if family(prefix) == name] for name in ("ipv4", "ipv6")}
        top = without_none(
            afi_safis=[_unicast(name, aggregate=held) for name, held in summaries.items() if held] or None,
            dynamic_neighbor_prefixes=[{"prefix": one.prefix, "peer_group": _group_of(one)} for one in servers] or None,
        )
        groups = [_server_group(fabric, one, policies.of_servers(tenant, one)) for one in servers]
        bgp = without_none(
            **{"global": _global(fabric, node) | top}, peer_groups=groups or None, neighbors=neighbors or None
        )
        yield {"identifier": "BGP", "name": "BGP", "bgp": bgp}
    hops: dict[str, list[str]] = {}
    for routes in (*(port.routes for port in ports), *(network.routes for network in networks)):
        for route in routes:
            hops.setdefault(route.prefix, []).append(route.next_hop)
    if hops:
        static = [
            {"prefix": prefix, "next_hops": [{"index": hop, "next_hop": hop} for hop in held]}
            for prefix, held in hops.items()
        ]
        yield {"identifier": "STATIC", "name": "STATIC", "static_routes": static}


def _limited(address: str, most: int | None) -> list[Config]:
    limit = {f"{family(address)}_unicast": {"prefix_limit": {"max_prefixes": most}}} if most else {}
    return [_unicast(family(address), **limit)]


def _outside_neighbor(neighbor: Neighbour, policy: Config) -> Config:
    return without_none(
        neighbor_address=neighbor.address,
        peer_as=neighbor.asn,
        local_as=neighbor.local_asn,
        replace_local_as=True if neighbor.local_asn else None,
        auth_password=neighbor.password,
        enable_bfd=_bfd(neighbor.bfd),
        timers=without_none(connect_retry=1, restart_time=neighbor.max_prefixes and LIMIT_PAUSE_SECONDS),
        apply_policy=policy,
        afi_safis=_limited(neighbor.address, neighbor.max_prefixes),
    )


def _group_of(servers: ServerPeers) -> str:
    return f"servers-{servers.prefix}"


def _server_group(fabric: Fabric, servers: ServerPeers, policy: Config) -> Config:
    return without_none(
        peer_group_name=_group_of(servers),
        peer_as=servers.asn,
        auth_password=servers.password,
        timers=_timers(fabric) | ({"restart_time": LIMIT_PAUSE_SECONDS} if servers.max_prefixes else {}),
        apply_policy=policy,
        afi_safis=_limited(servers.prefix, servers.max_prefixes),
    )
