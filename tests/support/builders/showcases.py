"""Configurations that between them use every effective NVO3, VXLAN and OpenConfig setting outside routing."""

from support.builders.translation import (
    ANYCAST_MAC,
    bgp,
    evi,
    ietf_port,
    instance,
    ip,
    irb,
    l2vpn,
    l3vpn,
    lag,
    loopback,
    member,
    nve,
    point,
    port,
    switchport,
    tagged,
    vni,
    vtep,
    vxlan_instance,
)

MAC = "02:00:00:00:00:01"


def _ip_settings(subnet):
    """Everything that a subinterface and an IRB have in common."""
    found = ip(f"198.19.{subnet}.2/24", f"198.19.{subnet}.3/24", f"2001:db8:{subnet}::2/64")
    found["ipv4"]["addresses"][0]["type"] = "SECONDARY"
    for name, prefix in (("ipv4", f"198.19.{subnet}."), ("ipv6", f"2001:db8:{subnet}::")):
        group = {"priority": 120, "preempt": False, "accept_mode": True, "advertisement_interval": 50}
        group |= {"virtual_link_local": "fe80::1"} if name == "ipv6" else {}
        group |= {"virtual_router_id": int(name[-1]), "virtual_address": [f"{prefix}1"]}
        found[name]["addresses"][0]["vrrp"] = [group]
        found[name] |= {"enabled": True, "mtu": 1400, "neighbors": [{"ip": f"{prefix}9", "link_layer_address": MAC}]}
    found["ipv4"]["proxy_arp"] = {"mode": "ALL"}
    flags = {
        "valid_lifetime": 900,
        "preferred_lifetime": 600,
        "disable_autoconfiguration": True,
        "enable_onlink": False,
    }
    timers = {"enable": True, "suppress": False, "interval": 10, "lifetime": 90, "managed": True, "other_config": True}
    advertisement = timers | {"prefixes": [{"prefix": f"2001:db8:{subnet}::/64", **flags}]}
    found["ipv6"] |= {"dup_addr_detect_transmits": 3, "router_advertisement": advertisement}
    return found


def _interfaces():
    lender = {"enabled": True, "interface_ref": {"interface": "lo", "subinterface": 1}}
    relayed = ip("198.19.9.1/24", "198.19.9.2/24", "2001:db8:9::1/64", "2001:db8:9::2/64")
    for name, prefix in (("ipv4", "203.0.113."), ("ipv6", "2001:db8:ff::")):
        relayed[name]["addresses"][0]["anycast"] = True
        relayed[name] |= {"dhcp_relay": [f"{prefix}67"], "dhcp_relay_source": f"{prefix}1"}
    subinterfaces = [
        tagged(10) | _ip_settings(1) | {"description": "ten", "enabled": False},
        tagged(20, inner=30),
        {"index": 40, "vlan": {"vlan_id": 40}, "ipv4": {"unnumbered": lender}, "ipv6": {"unnumbered": lender}},
    ]
    trunk = {"interface_mode": "TRUNK", "native_vlan": 5, "trunk_vlans": [6]}
    aggregation = {"lag_type": "LACP", "lacp_interval": "FAST", "min_links": 2, "switched_vlan": trunk}
    access = {"lag_type": "LACP", "switched_vlan": {"interface_mode": "ACCESS", "access_vlan": 6}}
    election = {"df_election_method": "PREFERENCE", "preference": 9}
    segments = [
        {"name": "one", "interface": "bond1", "esi": "00" * 9 + "01", "system_mac": MAC, "df_election": election},
        {"name": "two", "interface": "bond2", "esi": "03020000000002000001", "esi_type": "TYPE_3_MAC_BASED"},
    ]
    other = [{"index": 1, **ip("192.0.2.9/32", "2001:db8::9/128")}]
    return (
        loopback("lo", "192.0.2.8/32", "2001:db8::8/128", subinterfaces=other),
        port("eth1", subinterfaces=subinterfaces, mtu=9000, tpid="TPID_0X88A8", description="trunk"),
        port("eth2", enabled=False, evpn_uplink=True, ethernet={"mac_address": MAC, "port_speed": "SPEED_25GB"}),
        switchport("eth3", access_vlan=5),
        switchport("eth4", native_vlan=5, trunk_vlans=[6]),
        lag("bond1", "eth5", aggregation=aggregation),
        lag("bond2", aggregation=access),
        irb("vlan5", vlan="five", **_ip_settings(2)),
        irb("vlan6", vlan=6, **relayed),
        instance(
            "default",
            "DEFAULT_INSTANCE",
            vlans=[{"vlan_id": 5, "name": "five"}],
            fdb={"anycast_gateway_mac": ANYCAST_MAC},
        ),
        {"oc_ethernet_segment": segments},
    )


def _instances():
    targets = {"import_route_target": ["65000:1"], "export_route_target": ["route-target:65000:2"]}
    own = {"overlay_endpoint_network_instance": "default", "overlay_endpoint": "vtep"}
    static = {"mac_address": MAC, "vlan": 10, "interface": {"interface_ref": {"interface": "eth3", "subinterface": 10}}}
    fdb = {"mac_learning": False, "mac_aging_time": 60, "maximum_entries": 9, "flood_unknown_unicast_supression": True}
    fdb |= {"mac_table": {"entries": [static]}, "anycast_gateway_mac": ANYCAST_MAC}
    anycast = own | {"anycast_source_interface": {"interface": "lo", "subinterface": 1}}
    far = {"remote_system": "192.0.2.9", "virtual_circuit_identifier": 77}
    ends = [
        point("near", type="LOCAL", local={"interface": "eth3", "subinterface": 20}),
        point("far", type="REMOTE", remote=far, vxlan={"source_interface": "lo", "enabled": False}),
    ]
    vtep_point = point("vtep", vxlan={"source_interface": "lo"})
    grouped = own | {"multicast_group": "233.252.0.2", "host_reachability_bgp": True}
    identity = {"table_id": 1001, "router_mac": MAC, "route_distinguisher": "65000:9"}
    return (
        loopback("lo", "192.0.2.1/32", subinterfaces=[{"index": 1, **ip("192.0.2.2/32")}]),
        port("eth1", "203.0.113.1/31"),
        port("eth3", subinterfaces=[tagged(10), tagged(20)]),
        irb("irb", "198.19.1.1/24"),
        instance(
            "default", "DEFAULT_INSTANCE", connection_points=[vtep_point], protocols=bgp("192.0.2.1", "192.0.2.3")
        ),
        instance(
            "lan",
            "L2VSI",
            member("eth3.10", mac_pinning=True),
            "irb",
            fdb=fdb,
            vlans=[{"vlan_id": 10, "status": "SUSPENDED"}],
            evpn=evi(100, anycast, route_distinguisher="65000:1", import_export_policy=targets),
        ),
        instance("flooded", "L2VSI", evpn=evi(101, own, multicast_group="233.252.0.1", replication_mode="MULTICAST")),
        instance("mixed", "L2VSI", evpn=evi(102, grouped), bridge="guests"),
        instance(
            "red",
            "L3VRF",
            member("irb", irb_anycast_gateway="CENTRALIZED"),
            evpn=evi(5000, own),
            fallback_network_instance="default",
            **identity,
        ),
        instance("wire", "L2P2P", connection_points=ends),
    )


def _one_fdb_setting(container, **setting):
    return nve(), vni(100, protocol_bgp=True), instance("lan", "L2VSI", vni=100, fdb={container: setting})


def _nvo3():
    statistics = [{"vni_id": 100, "peer_ip": "192.0.2.2", "direction": "inbound"}]
    outer = {"udp_port": 8472, "ttl": 9, "mtu": 1400, "multicast_interface": "eth2", "statistics": statistics}
    pair = {"bypass_nve_ip": "192.0.2.11", "bypass_nve_ipv6": "2001:db8::11", "bypass_peer_ip": "192.0.2.12"}
    target = [{"route_target": "65000:1", "route_target_type": "both"}]
    discovery = {"rd_rt": {"route_distinguisher": "65000:1", "vpn_target": target}}
    neighbour = {"link_layer_address": MAC}
    ipv4 = {"enabled": True, "mtu": 1400, "neighbor": [{"ip": "198.19.1.9", **neighbour}], "bind_ni_name": "red"}
    ipv4["address"] = [{"ip": "198.19.1.1", "netmask": "255.255.255.0"}]
    ipv6 = {"enabled": True, "neighbor": [{"ip": "2001:db8:1::9", **neighbour}], "bind_ni_name": "red"}
    ipv6 |= {"dup_addr_detect_transmits": 2, "autoconf": {"create_global_addresses": False}}
    six = {"rd": "65000:2", "vnis": [{"vni_id": 5001}], "ipv6": {"unicast": {"vpn_targets": {"vpn_target": target}}}}
    circuit = {"name": "site", "ac": [{"name": "eth5"}], "split_horizon_group": "east"}
    return (
        nve(nve_ipv6="2001:db8::1", **outer, **pair),
        nve("192.0.2.21", name="nve2", encapsulation="geneve"),
        vni(100, ("192.0.2.2", 200), ("2001:db8::2", 300), vni_mode="local", statistic={"enable": True}),
        vni(101, flood_proxys=[{"peer_ip": "192.0.2.3"}]),
        vni(102, mcast_groups=[{"mcast_ip": "233.252.0.1"}]),
        vni(103, "192.0.2.2", source_nve="nve2"),
        *(vni(number, protocol_bgp=True) for number in (104, 105, 5000, 5001)),
        ietf_port("eth1", "203.0.113.1/31", "2001:db8:f::1/64", description="uplink", ipv6={"mtu": 1600}),
        ietf_port("eth3", bind_ni_name="lan", enabled=False),
        ietf_port("eth4", "198.19.1.1/24", "2001:db8:1::1/64", ipv4=ipv4, ipv6=ipv6),
        ietf_port("eth5"),
        ietf_port("eth6", ipv4={"bind_ni_name": "red"}),
        ietf_port("eth7", ipv6={"bind_ni_name": "red"}),
        l2vpn("lan", (100, "east"), (101, "spoke-mode"), mtu=1300, mac_aging_timer=60, endpoint=[circuit]),
        l2vpn("evpn", 104, enabled=False, discovery_type="bgp-auto-discovery", bgp_parameters=discovery),
        l3vpn("red", 5000, target="65000:5000"),
        l3vpn("six", l3vpn=six),
        instance("default", "DEFAULT_INSTANCE", protocols=bgp("192.0.2.1", "192.0.2.3")),
    )


def _vxlan():
    vlans = [{"vlan_id": 20}, {"vlan_id": 21}]
    return (
        ietf_port("eth1", "192.0.2.1/24"),
        *(ietf_port(name) for name in ("eth3", "eth4", "eth5", "eth6")),
        vxlan_instance(100, map_vlan=[{"vlan_id": 10}]),
        vxlan_instance(101, map_type_vlan="map-type-vlan1ton", map_vlan=vlans),
        vxlan_instance(102, mac=MAC),
        vxlan_instance(103, vlan_id=30, interface_name="eth5"),
        vxlan_instance(104, map_l3interface=[{"interface_name": "eth6"}]),
        vtep("eth3", 100, 102, 103, 104),
        vtep("eth4", 101, vtep_id=2, vtep_mode="no-discard-inner-vlan"),
    )


def _spares():
    """References with a second thing to point at, so that one leaf can change alone."""
    lender = {"unnumbered": {"enabled": True, "interface_ref": {"interface": "lo"}}}
    own = {"overlay_endpoint_network_instance": "default", "overlay_endpoint": "vtep1"}
    points = [point("vtep1", vxlan={"source_interface": "lo"}), point("vtep4", vxlan={"source_interface": "eth1"})]
    places = [{"interface": "eth5"}, {"interface": "eth3", "subinterface": 10}]
    macs = [
        {"mac_address": MAC[:-1] + str(n), "vlan": 10, "interface": {"interface_ref": one}}
        for n, one in enumerate(places)
    ]
    targets = {"vpn_target": [{"route_target": f"65000:{n}", "route_target_type": "both"} for n in (1, 2)]}
    return (
        loopback("lo", "192.0.2.1/32", "2001:db8::1/128"),
        port("eth1", "203.0.113.1/31", "2001:db8:f::1/64"),
        port("eth2", subinterfaces=[{"index": 0, "ipv4": lender, "ipv6": lender}]),
        port("eth3", subinterfaces=[tagged(number) for number in (10, 11, 20, 21)]),
        *(port(name) for name in ("eth4", "eth5")),
        *(lag(name) for name in ("bond1", "bond4")),
        {"oc_ethernet_segment": [{"name": "one", "interface": "bond1", "esi": "00" * 9 + "01"}]},
        instance("default", "DEFAULT_INSTANCE", connection_points=points, protocols=bgp("192.0.2.1", "192.0.2.3")),
        instance(
            "lan",
            "L2VSI",
            "eth4",
            "eth5",
            "eth3.10",
            "eth3.11",
            vlans=[{"vlan_id": 10}],
            fdb={"mac_table": {"entries": macs}},
        ),
        instance("plain", "L2VSI", "eth3.20", evpn=evi(100, own)),
        instance("pair", "L2VSI", evpn=evi(101, own | {"anycast_source_interface": {"interface": "lo"}})),
        instance("vlans", "L3VRF", vlans=[{"vlan_id": 30}]),
        nve("192.0.2.21"),
        nve("192.0.2.22", name="nve2"),
        *(vni(number, protocol_bgp=True) for number in (102, 5000, 5001)),
        l2vpn("evpn", 102, discovery_type="bgp-auto-discovery", bgp_parameters={"rd_rt": targets}),
        l3vpn("four", l3vpn={"vnis": [{"vni_id": 5000}], "ipv4": {"unicast": {"vpn_targets": targets}}}),
        l3vpn("six", l3vpn={"vnis": [{"vni_id": 5001}], "ipv6": {"unicast": {"vpn_targets": targets}}}),
    )


def _spare_ports():
    return (
        *(port(name) for name in ("eth4", "eth5", "eth7", "eth8")),
        loopback("spare"),
        instance("patch", "L2P2P", connection_points=[point("near", type="LOCAL", local={"interface": "eth5"})]),
        instance("lan", "L2VSI", "eth7"),
        ietf_port("eth1", "192.0.2.1/24"),
        ietf_port("eth6", "203.0.113.1/24"),
        ietf_port("eth3"),
        ietf_port("eth2", bind_ni_name="site"),
        l2vpn("site"),
        vxlan_instance(100, map_vlan=[{"vlan_id": 10}]),
        vxlan_instance(104, map_vlan=[{"vlan_id": 14}]),
        vtep("eth3", 100, vtep_mode="no-discard-inner-vlan"),
    )


def _several_vlans():
    own = {"overlay_endpoint_network_instance": "default", "overlay_endpoint": "vtep"}
    static = {"mac_address": MAC, "vlan": 10, "interface": {"interface_ref": {"interface": "eth3"}}}
    return (
        loopback("lo", "192.0.2.1/32"),
        port("eth1", "203.0.113.1/31"),
        switchport("eth3", trunk_vlans=[10, 11]),
        instance("default", "DEFAULT_INSTANCE", connection_points=[point("vtep", vxlan={"source_interface": "lo"})]),
        instance("other", "L2VSI", connection_points=[point("vtep", vxlan={"source_interface": "eth1"})]),
        instance(
            "lan",
            "L2VSI",
            vlans=[{"vlan_id": 10}, {"vlan_id": 11}, {"vlan_id": 12}],
            fdb={"mac_table": {"entries": [static]}},
            evpn={"evpn_instances": [{"evi": "10", "vxlan": {"vni": 100, **own}}]},
        ),
    )


_ROUTE_LIMIT = {"routing_table_limit": {"routing_table_limit_number": 100}}
_LIMITS = ("ip_mobility_threshold", "duplicate_ip_detection_interval")
SHOWCASES = {
    "interfaces": _interfaces(),
    "instances": _instances(),
    "nvo3": _nvo3(),
    "vxlan": _vxlan(),
    "spares": _spares(),
    "spare ports": _spare_ports(),
    "route limits": (l3vpn("red", l3vpn={name: {"unicast": _ROUTE_LIMIT} for name in ("ipv4", "ipv6")}),),
    "several vlans": _several_vlans(),
    **{
        f"{container}.{leaf}": _one_fdb_setting(container, **{leaf: value})
        for container, leaves in {
            "arp_proxy": {"enable": True, "arp_suppression": True},
            "nd_proxy": {"enable": True, "nd_suppression": True},
            "mac_mobility": {"mac_mobility_window": 9, "mac_mobility_threshold": 9},
        }.items()
        for leaf, value in (leaves | dict.fromkeys(_LIMITS, 9)).items()
    },
}
