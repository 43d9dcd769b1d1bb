"""Two leaves under a spine written for the resource modules, with none of the compiler's names and habits."""

ACCEPT = {"default_import_policy": "ACCEPT_ROUTE", "default_export_policy": "ACCEPT_ROUTE"}
FAMILIES = [{"afi_safi_name": name, "enabled": True} for name in ("IPV4_UNICAST", "L2VPN_EVPN")]


def _addressed(name, kind, ip, length, **more):
    ipv4 = {"addresses": [{"ip": ip, "prefix_length": length}]}
    return {"name": name, "type": kind, "subinterfaces": [{"index": 0, "ipv4": ipv4}], **more}


def _default(asn, loopback, peers):
    own = [FAMILIES[0] | {"network": [f"{loopback}/32"]}, FAMILIES[1]]
    neighbors = [
        {"neighbor_address": address, "peer_as": peer, "apply_policy": ACCEPT, "afi_safis": FAMILIES}
        | {"timers": {"connect_retry": 1}}
        for address, peer in peers
    ]
    bgp = {"global": {"as": asn, "router_id": loopback, "afi_safis": own}, "neighbors": neighbors}
    protocols = [{"identifier": "BGP", "name": "BGP", "bgp": bgp}]
    return {"name": "default", "type": "DEFAULT_INSTANCE", "protocols": protocols}


def _evpn(loopback, evi, vni):
    targets = {"import_route_target": [f"65000:{evi}"], "export_route_target": [f"65000:{evi}"]}
    instance = {"evi": str(evi), "route_distinguisher": f"{loopback}:{evi}", "import_export_policy": targets}
    return {"evpn_instances": [instance | {"vxlan": {"vni": vni}}]}


def _leaf(number):
    loopback, svi = f"10.255.0.1{number}", {"id": "vlan10", "interface": "vlan10"}
    gateway = {"ipv4": {"addresses": [{"ip": "198.19.10.1", "prefix_length": 24}]}}
    port = {"id": "eth3", "interface": "eth3"}
    return {
        "nvo3_nve": [{"name": "nve1", "nve_ip": loopback}],
        "nvo3_vni_instance": [{"vni_id": vni, "source_nve": "nve1", "protocol_bgp": True} for vni in (10010, 50001)],
        "oc_interface": [
            _addressed("lo", "softwareLoopback", loopback, 32),
            _addressed("eth1", "ethernetCsmacd", f"10.0.{number}.2", 30, mtu=1550, description="uplink"),
            _addressed("eth8", "ethernetCsmacd", f"172.31.{number}.1", 24, description="out of band"),
            {"name": "eth3", "type": "ethernetCsmacd"},
            {"name": "vlan10", "type": "l3ipvlan", "routed_vlan": gateway},
        ],
        "oc_network_instance": [
            _default(65100 + number, loopback, [(f"10.0.{number}.1", 65000)]),
            {"name": "WEB", "type": "L2VSI", "interfaces": [port, svi], "evpn": _evpn(loopback, 10, 10010)},
            {"name": "red", "type": "L3VRF", "interfaces": [svi], "evpn": _evpn(loopback, 1, 50001)},
        ],
    }


def configs():
    """Each node's `device_config` `config`."""
    ports = [_addressed(f"eth{n}", "ethernetCsmacd", f"10.0.{n}.1", 30, mtu=1550) for n in (1, 2)]
    spine = {
        "oc_interface": [_addressed("lo", "softwareLoopback", "10.255.0.1", 32), *ports],
        "oc_network_instance": [_default(65000, "10.255.0.1", [(f"10.0.{n}.2", 65100 + n) for n in (1, 2)])],
    }
    return {"spine1": spine, "leaf1": _leaf(1), "leaf2": _leaf(2)}
