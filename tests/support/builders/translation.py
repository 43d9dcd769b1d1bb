"""Short ways to write `device_config` configuration for one VTEP, and to translate it."""

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import validation
from nvo3d import models
from nvo3d.plan.host import HostFacts, HostPort

HOST = HostFacts("leaf1", {"lo": HostPort("lo", 65536)} | {f"eth{n}": HostPort(f"eth{n}") for n in range(9)})
ANYCAST_MAC = "00:00:5e:00:01:01"


def joined(*parts):
    config = {}
    for part in parts:
        for module, entries in part.items():
            config[module] = [*config.get(module, ()), *entries]
    return config


def tree_of(*parts):
    tree = catalog.to_tree(joined(*parts))
    validation.validate(tree)
    return tree


def plan_of(*parts, host=HOST):
    return models.translate(tree_of(*parts), host)


def ip(*prefixes, **ipv4):
    """OpenConfig's ipv4 and ipv6 containers."""
    found = {"ipv4": ipv4} if ipv4 else {}
    for prefix in prefixes:
        address, length = prefix.split("/")
        family = found.setdefault("ipv6" if ":" in address else "ipv4", {})
        family.setdefault("addresses", []).append({"ip": address, "prefix_length": int(length)})
    return found


def tagged(vid, *prefixes, inner=None, index=None):
    match = {"single_tagged": {"vlan_id": vid}}
    if inner:
        match = {"double_tagged": {"outer_vlan_id": vid, "inner_vlan_id": inner}}
    return {"index": index or inner or vid, "vlan": {"match": match}, **ip(*prefixes)}


def port(name, *prefixes, type="ethernetCsmacd", subinterfaces=(), **settings):
    below = [*([{"index": 0, **ip(*prefixes)}] if prefixes else []), *subinterfaces]
    return {"oc_interface": [{"name": name, "type": type, **({"subinterfaces": below} if below else {}), **settings}]}


def loopback(name, *prefixes, **settings):
    return port(name, *prefixes, type="softwareLoopback", **settings)


def lag(name, *members, lag_type="LACP", **settings):
    aggregation = {"lag_type": lag_type} | ({"lacp_interval": "FAST"} if lag_type == "LACP" else {})
    bond = port(name, type="ieee8023adLag", **{"aggregation": aggregation} | settings)
    return joined(bond, *(port(member, ethernet={"aggregate_id": name}) for member in members))


def switchport(name, **vlans):
    mode = "ACCESS" if "access_vlan" in vlans else "TRUNK"
    return port(name, ethernet={"switched_vlan": {"interface_mode": mode, **vlans}})


def irb(name, *prefixes, **routed_vlan):
    return port(name, type="l3ipvlan", routed_vlan=ip(*prefixes) | routed_vlan)


def member(name, **settings):
    """`eth3.20` is subinterface 20 of eth3."""
    interface, _, index = name.partition(".")
    return {"id": name, "interface": interface, **({"subinterface": int(index)} if index else {}), **settings}


def evi(vni, vxlan=None, **settings):
    return {"evpn_instances": [{"evi": str(vni), "vxlan": {"vni": vni, **(vxlan or {})}, **settings}]}


def instance(name, type, *members, vni=None, **settings):
    entry = {"name": name, "type": type, **({"evpn": evi(vni)} if vni else {}), **settings}
    if members:
        entry["interfaces"] = [member(one) if isinstance(one, str) else one for one in members]
    return {"oc_network_instance": [entry]}


def point(name, **endpoint):
    return {"connection_point_id": name, "endpoints": [{"endpoint_id": name, **endpoint}]}


def nve(address="192.0.2.1", name="nve1", **settings):
    return {"nvo3_nve": [{"name": name, **({"nve_ip": address} if address else {}), **settings}]}


def vni(number, *peers, **settings):
    """A peer is an address, or an address and its out-vni-id."""
    entry = {"vni_id": number, "source_nve": "nve1", **settings}
    for peer in peers:
        address, out_vni = (peer, None) if isinstance(peer, str) else peer
        listed = entry.setdefault("static_ipv6_peers" if ":" in address else "static_ipv4_peers", [])
        listed.append({"peer_ip": address, **({"out_vni_id": out_vni} if out_vni else {})})
    return {"nvo3_vni_instance": [entry]}


def ietf_port(name, *prefixes, type="ethernetCsmacd", **settings):
    entry = {"name": name, "type": type, **settings}
    for family, content in ip(*prefixes).items():
        entry[family] = {"address": content["addresses"], "forwarding": True, **settings.get(family, {})}
    return {"ietf_interface": [entry]}


def l2vpn(name, *vnis, **settings):
    """A VNI is a number, or a number and `hub-mode`, `spoke-mode` or the name of a split group."""
    listed = []
    for one in vnis:
        number, horizon = (one, None) if isinstance(one, int) else one
        listed.append({"vni_id": number})
        if horizon in ("hub-mode", "spoke-mode"):
            listed[-1]["split_horizon"] = {"split_horizon_mode": horizon}
        elif horizon:
            listed[-1]["split_horizon"] = {"split_horizon_mode": "split-group-mode", "split_group": horizon}
    entry = {"name": name, "type": "vpls-instance-type", **({"vnis": listed} if listed else {}), **settings}
    return {"nvo3_network_instance": [entry]}


def l3vpn(name, *vnis, target=None, **settings):
    content = {"vnis": [{"vni_id": number} for number in vnis]} if vnis else {}
    if target:
        targets = {"vpn_target": [{"route_target": target, "route_target_type": "both"}]}
        content["ipv4"] = {"unicast": {"vpn_targets": targets}}
    return {"nvo3_network_instance": [{"name": name, **({"l3vpn": content} if content else {}), **settings}]}


def vxlan_instance(number, group="233.252.0.1", **mapping):
    return {"vxlan_instance": [{"vxlan_id": number, "multicast_ip": group, **mapping}]}


def vtep(name, *numbers, source="eth1", vtep_id=1, **settings):
    entry = {"vtep_id": vtep_id, "source_interface": source, **settings}
    entry["bind_vxlan_id"] = [{"vxlan_id": number} for number in numbers]
    return {"vxlan_vtep": [{"name": name, "vtep_instances": [entry]}]}


def bgp(router_id, *neighbours, asn=65000, networks=()):
    """The `protocols` of a default instance with internal EVPN sessions."""
    families = [{"afi_safi_name": name, "enabled": True} for name in ("IPV4_UNICAST", "L2VPN_EVPN")]
    own = [families[0] | ({"network": list(networks)} if networks else {}), families[1]]
    session = {"peer_as": asn, "timers": {"connect_retry": 1}, "afi_safis": families}
    settings = {"global": {"as": asn, "router_id": router_id, "afi_safis": own}}
    settings["neighbors"] = [{"neighbor_address": address, **session} for address in neighbours]
    return [{"identifier": "BGP", "name": "BGP", "bgp": settings}]
