"""The state of a healthy switch, in RFC 7951 form. It is made up from the models: no recording has EVPN."""

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile import expected

INSTANCES, TUNNELS = "srl_nokia-network-instance:network-instance", "srl_nokia-tunnel-interfaces:tunnel-interface"
PORTS = "srl_nokia-interfaces:interface"
FULL = "srl_nokia-ospf-types:full"
BRIDGE_TABLE = "srl_nokia-tunnel-interfaces-vxlan-interface-bridge-table"


def healthy(fabric, node):
    wanted = expected.of(fabric, node)
    names = {"default", *(one.vrf for one in (*wanted.sessions, *wanted.routes)), *(one.name for one in wanted.vnis)}
    tunnels = [{"name": "vxlan0", "vxlan-interface": [_tunnel(one) for one in wanted.vnis]}]
    ports = [{"name": f"ethernet-1/{number}", "oper-state": "up"} for number in range(1, 33)]
    return {PORTS: ports, INSTANCES: [_instance(fabric, wanted, name) for name in sorted(names)], TUNNELS: tunnels}


def instance(state, name):
    return next(one for one in state[INSTANCES] if one["name"] == name)


def neighbors(state, name="default"):
    return instance(state, name)["protocols"]["srl_nokia-bgp:bgp"]["neighbor"]


def _instance(fabric, wanted, name):
    protocols = {}
    if sessions := [_neighbor(fabric, one) for one in wanted.sessions if one.vrf == name]:
        protocols["srl_nokia-bgp:bgp"] = {"neighbor": sessions}
    if name == "default" and wanted.adjacencies:
        heard = [
            {"interface-name": f"{one.port}.0", "neighbor": [{"router-id": one.router_id, "adjacency-state": FULL}]}
            for one in wanted.adjacencies
        ]
        area = {"area-id": "0.0.0.0", "interface": heard}
        protocols["srl_nokia-ospf:ospf"] = {"instance": [{"name": f"{fabric.owner}:underlay", "area": [area]}]}
    for vni in (one.vni for one in wanted.vnis if one.name == name):
        evpn = {"id": 1, "vxlan-interface": f"vxlan0.{vni}", "oper-state": "up"}
        protocols["bgp-evpn"] = {"srl_nokia-bgp-evpn:bgp-instance": [evpn]}
    prefixes = [one.prefix for one in wanted.routes if one.vrf == name]
    tables = {
        f"srl_nokia-ip-route-tables:{family}-unicast": {
            "route": [_route(name, family, prefix) for prefix in prefixes if (":" in prefix) == (family == "ipv6")]
        }
        for family in ("ipv4", "ipv6")
    }
    return {"name": name, "protocols": protocols, "route-table": tables}


def _neighbor(fabric, session):
    peer = fabric.nodes.get(session.peer)
    unnumbered = session.neighbor.startswith("ethernet-")
    families = [name if name == "evpn" else f"{name}-unicast" for name in session.families]
    return {
        "peer-address": f"fe80::{peer.id:X}%{session.neighbor}.0" if unnumbered else session.neighbor,
        "session-state": "established",
        "peer-router-id": peer.loopback if peer else "203.0.113.1",
        "afi-safi": [{"afi-safi-name": f"srl_nokia-common:{name}", "oper-state": "up"} for name in families],
    }


def _route(instance_name, family, prefix):
    return {
        f"{family}-prefix": prefix,
        "route-type": "srl_nokia-common:bgp",
        "route-owner": "bgp_mgr",
        "id": 0,
        "origin-network-instance": instance_name,
        "active": True,
    }


def _tunnel(vni):
    destinations = {"destination": [{"vtep": vtep, "vni": vni.vni} for vtep in sorted(vni.remote_vteps)]}
    flooding = {"bridge-table": {f"{BRIDGE_TABLE}-multicast-destinations:multicast-destinations": destinations}}
    return {"index": vni.vni, "oper-state": "up", **(flooding if vni.remote_vteps else {})}
