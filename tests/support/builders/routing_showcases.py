"""Configurations in which, between them, every effective routing setting of OpenConfig matters."""

from support.builders.routing_configs import ACCEPT, REJECT, bgp, families, in_set, instance, policies, protocol
from support.builders.translation import evi, l3vpn, nve, port, tagged, vni

BFD = {"enable_bfd": {"enabled": True}}
REFERENCE = {"interface_ref": {"interface": "eth1", "subinterface": 10}}
NET = ["49.0001.1921.6800.0001.00"]
_CHAINS = {"import_policy": ["pass"], "export_policy": ["pass"]}
_LIMIT = {"max_prefixes": 100}
_PORTS = tuple(
    port(f"eth{n}", f"192.0.{n + 1}.1/24", subinterfaces=[tagged(10, f"198.18.{n}.1/24"), tagged(11)]) for n in (1, 2)
)
_POLICIES = {
    "oc_routing_policy": policies(
        {"some": ["10.0.0.0/8"]}, **{"pass": [(in_set("some"), ACCEPT)], "drop": [(in_set("some"), REJECT)]}
    )
}


def _node(*instances, **more):
    return (*_PORTS, _POLICIES | more | {"oc_network_instance": list(instances)})


def _default(*protocols, **more):
    return _node(instance("default", *protocols), **more)


def _families(limit):
    settings = {"IPV4_UNICAST": "ipv4_unicast", "IPV6_UNICAST": "ipv6_unicast", "L2VPN_EVPN": "l2vpn_evpn"}
    paths = {"IPV4_UNICAST": {"add_paths": {"send": True}}}
    return [
        entry
        for name, container in settings.items()
        for entry in families(name, **{container: {limit: _LIMIT}}, **paths.get(name, {}))
    ]


def _session(limit):
    """What a neighbour or a group needs before its other settings matter."""
    switches = {"ebgp_multihop": {"enabled": True}, "graceful_restart": {"enabled": True}, "local_as": 65100}
    return {"peer_as": 65001, "afi_safis": _families(limit), **switches, **BFD}


def _bgp():
    """Each layer of BGP's inheritance is alone in one showcase, so that no other overrides it."""
    multipath = {"use_multiple_paths": {"enabled": True, "ebgp": {"maximum_paths": 4}, "ibgp": {"maximum_paths": 4}}}
    plain, member = {"neighbor_address": "192.0.2.2"}, {"neighbor_address": "192.0.2.2", "peer_group": "g"}
    outside, inside = (
        plain | {"peer_as": 65001},
        {"peer_as": 65000, "route_reflector": {"route_reflector_client": True}},
    )
    one_family = {"afi_safis": families("IPV4_UNICAST")}

    def speaker(*neighbours, **more):
        return _default(bgp(65000, "192.0.2.1", *neighbours, **more))

    def in_group(settings):
        return speaker(member, peer_groups=[{"peer_group_name": "g", **settings}])

    for limit in ("prefix_limit", "prefix_limit_received"):
        yield f"bgp neighbour, {limit}", speaker(plain | _session(limit))
        yield f"bgp group, {limit}", in_group(_session(limit))
        yield f"bgp global, {limit}", speaker(outside, top={"afi_safis": _families(limit), **multipath})
    for name, settings in {"internal": inside, "by type": {"peer_type": "EXTERNAL", **one_family}}.items():
        yield f"bgp neighbour, {name}", speaker(plain | settings)
        yield f"bgp group, {name}", in_group(settings)
    sourced = [{"id": "eth1", "local_address": "192.0.2.1"}]
    yield "bgp from bfd's address", _default(bgp(65000, "192.0.2.1", outside | BFD), oc_bfd=sourced)
    yield "bgp restart", speaker(outside, top={"graceful_restart": {"enabled": True}})
    yield "bgp family", speaker(outside, top={"afi_safis": families("IPV4_UNICAST", **multipath)})
    groups = [{"peer_group_name": name, "peer_as": asn} for name, asn in (("g", 65001), ("h", 65002))]
    yield (
        "bgp without addresses",
        speaker(
            member,
            peer_groups=groups,
            interface_neighbor=[{"interface": "eth1", "peer_group": "g"}],
            top={"dynamic_neighbor_prefixes": [{"prefix": "198.18.1.0/24", "peer_group": "h"}]},
        ),
    )


def _static():
    hops = [
        {"index": "near", "next_hop": "198.18.1.2", **REFERENCE, **BFD},
        {"index": "far", "next_hop": "192.0.2.2", **BFD},
    ]
    links = [{"id": "eth2"}, {"id": "uplink", "detection_multiplier": 5, **REFERENCE}, {"id": "eth1", "enabled": False}]
    return _default(
        protocol("STATIC", static_routes=[{"prefix": "10.1.0.0/16", "next_hops": hops}]),
        protocol("LOCAL_AGGREGATE", local_aggregates=[{"prefix": "10.0.0.0/8"}]),
        oc_bfd=links,
    )


def _ospf():
    links = [
        {"id": "eth2", "authentication_key": "secret", **BFD},
        {"id": "eth2.11", "authentication_type": "SIMPLE", "authentication_key": "secret", **BFD},
        {"id": "uplink", **REFERENCE},
    ]
    transit = {"identifier": 1, "interfaces": links, "virtual_links": [{"remote_router_id": "192.0.2.9"}]}
    areas = [transit, {"identifier": 0, "interfaces": [{"id": "eth1"}]}]
    top = {
        "timers": {"max_metric": {"trigger": ["MAX_METRIC_ON_SYSTEM_BOOT"]}},
        "inter_area_propagation_policies": [{"src_area": 0, "dst_area": 1, "import_policy": ["pass"]}],
    }
    return _default(protocol("OSPF", ospfv2={"global": top, "areas": areas}))


def _ospf_keychain():
    time = {"start_time": 19 * 10**17, "end_time": 20 * 10**17}
    keys = [
        {"key_id": 1, "secret_key": "secret", "send_lifetime": time | {"send_and_receive": False}},
        {"key_id": 2, "secret_key": "other", "send_lifetime": {"start_time": 20 * 10**17, "end_time": 21 * 10**17}},
    ]
    keys[0]["receive_lifetime"] = time
    areas = [{"identifier": 0, "interfaces": [{"id": "eth1", "authentication_keychain": "one"}]}]
    return _default(protocol("OSPF", ospfv2={"areas": areas}), oc_keychain=[{"name": "one", "keys": keys}])


def _isis():
    keys = [{"name": name, "keys": [{"key_id": 1, "secret_key": f"key-{name}"}]} for name in ("one", "two")]
    both = {"enabled": True, "auth_password": "secret", "keychain": "one"}
    family = {"afi_safi": [{"afi_name": "IPV6", "safi_name": "UNICAST", "enabled": True}]}

    def router(top=None, link=None, **more):
        entry = {"interface_id": "eth2", "enabled": True, **(link or {})}
        links = [entry, {"interface_id": "uplink", "enabled": True, **REFERENCE}]
        isis = {"global": {"net": NET, **(top or {})}, "interfaces": links, **more}
        return _default(protocol("ISIS", isis=isis), oc_keychain=keys)

    for name, key in {"keychain": both, "password": {"enabled": True, "auth_password": "secret"}}.items():
        level = {"level_number": 2, "enabled": True}
        link = {"authentication": key, **BFD}
        yield f"isis, {name}", router(family, link, levels=[level | {"authentication": key}])
        yield f"isis level of a link, {name}", router(link={"levels": [level | family | {"hello_authentication": key}]})
    yield "isis family of a link", router(link=family)
    overload = {"set_bit_on_boot": True, "reset_triggers": [{"reset_trigger": "WAIT_FOR_SYSTEM"}]}
    yield "isis overload", router({"lsp_bit": {"overload_bit": overload}})


def _multicast():
    links = [{"interface_id": "eth2", "enabled": True}, {"interface_id": "uplink", "enabled": True, **REFERENCE}]
    top = {
        "rendezvous_points": [{"address": "192.0.2.9", "multicast_groups": "239.0.0.0/8"}],
        "ssm": {"prefix": ["232.0.0.0/8"]},
        "msdp_peer": [{"address": "192.0.2.8", "local_address": "192.0.2.1"}],
    }
    joins = {"static_membership_groups": [{"static_group": "239.1.1.1"}]}
    return _default(
        protocol("PIM", pim={"global": top, "interfaces": [links[0] | BFD, links[1]]}),
        protocol("IGMP", igmp={"interfaces": [links[0] | joins, links[1] | {"filter_prefixes": "239.0.0.0/8"}]}),
    )


def _sharing():
    def targets(**directions):
        return {"import_export_policy": {f"{way}_route_target": [one] for way, one in directions.items()}}

    speaker = bgp(65000, "192.0.2.1")
    connections = [("STATIC", "BGP", {"import_policy": ["pass"]})]
    red = targets(export="65000:1") | {"apply_policy": _CHAINS, "import_instance": [{"name": "green"}]}
    limits = [{"afi": "IPV4", "maximum": 100}]
    ospf = protocol("OSPF", ospfv2={"global": {"router_id": "192.0.2.1"}})
    tables = [{"protocol": one, "address_family": f"IPV{n}"} for one in ("STATIC", "BGP", "OSPF") for n in (4, 6)]
    return (
        nve(),
        vni(5000, protocol_bgp=True),
        *_node(
            instance("default", speaker, ospf, connections=connections, tables=tables),
            instance("red", evpn=evi(5000), inter_instance_policies=red, route_limits=limits),
            instance("blue", inter_instance_policies=targets(**{"import": "65000:1"})),
            instance("green"),
        ),
    )


def _policy_forwarding():
    matches = ({"ipv4": {"protocol": 6}}, {"ipv6": {"protocol": 6}}, {})
    actions = ({"next_hop": "192.0.2.2"}, {"discard": True}, {})
    rules = [{"sequence_id": 5 * n, **matches[n], "action": actions[n]} for n in range(3)]
    selection = [{"sequence_id": 1, "action": {"network_instance": "red"}}]
    forwarding = {
        "policies": [
            {"policy_id": "p", "rules": rules},
            {"policy_id": "v", "type": "VRF_SELECTION_POLICY", "rules": selection},
        ],
        "interfaces": [
            {"interface_id": "eth2", "apply_vrf_selection_policy": "v"},
            {"interface_id": "uplink", "apply_forwarding_policy": "p", **REFERENCE},
        ],
    }
    return _node(instance("default", policy_forwarding=forwarding), instance("red"))


def _packet_matches():
    def by_sets(name, kind):
        return {f"{end}_{kind}_set": name for end in ("source", "destination")}

    macs = {f"{end}_{leaf}": "02:00:00:00:00:01" for end in ("source", "destination") for leaf in ("mac", "mac_mask")}
    flags = {"explicit_detail_match_mode": "ALL", "explicit_tcp_flags": ["TCP_SYN", "TCP_ACK"]}
    matches = (
        {"ipv4": by_sets("four", "address_prefix"), "transport": by_sets("web", "port")},
        {"ipv6": by_sets("six", "address_prefix")},
        {"l2": macs},
        {"transport": {"detail_mode": "EXPLICIT", **flags}},
        {"transport": {"detail_mode": "BUILTIN", "builtin_detail": "FRAGMENT"}},
    )
    rules = [{"sequence_id": n, **match, "action": {"discard": True}} for n, match in enumerate(matches)]
    links = [{"interface_id": "eth2", "apply_forwarding_policy": "p"}]
    sets = {
        "ipv4_prefix_sets": [{"name": "four", "prefix": ["10.0.0.0/8"]}, {"name": "ssm", "prefix": ["239.1.0.0/16"]}],
        "ipv6_prefix_sets": [{"name": "six", "prefix": ["2001:db8::/32"]}],
        "port_sets": [{"name": "web", "port": [80]}],
    }
    pim = protocol("PIM", pim={"global": {"ssm": {"ssm_ranges": "ssm"}}})
    forwarding = {"policies": [{"policy_id": "p", "rules": rules}], "interfaces": links}
    return _node(instance("default", pim, policy_forwarding=forwarding), oc_defined_sets=[sets])


def _policy(conditions, actions):
    sets = {
        "neighbor_sets": [{"name": "peers", "address": ["192.0.2.2"]}, {"name": "others", "address": ["192.0.2.3"]}],
        "tag_sets": [{"name": "tags", "tag_value": [5]}],
        "bgp_defined_sets": {
            "community_sets": [{"community_set_name": "plain", "community_member": ["65000:1", "65000:2"]}],
            "ext_community_sets": [
                {"ext_community_set_name": "wide", "ext_community_member": [f"route-target:65000:{n}" for n in (1, 2)]}
            ],
            "as_path_sets": [{"as_path_set_name": "paths", "as_path_set_member": ["^65001"]}],
        },
    }
    peer = {"neighbor_address": "192.0.2.2", "peer_as": 65001, "apply_policy": {"import_policy": ["main"]}}
    defined = policies({"some": ["10.0.0.0/8"]}, sets, main=[(conditions, ACCEPT | actions)], other=[({}, REJECT)])
    return _default(bgp(65000, "192.0.2.1", peer), oc_routing_policy=defined)


def _policies():
    names = {"community": "plain", "ext_community": "wide", "as_path": "paths"}
    matches = {f"match_{kind}_set": {f"{kind}_set": name} for kind, name in names.items()}
    general = in_set("some") | {"match_interface": REFERENCE["interface_ref"]}
    general |= {"match_neighbor_set": {"neighbor_set": "peers"}, "match_tag_set": {"tag_set": "tags"}}

    def setting(method, communities, extended, tags):
        kinds = {"set_community": communities, "set_ext_community": extended}
        changes = {name: {"method": method, "options": "ADD", method.lower(): one} for name, one in kinds.items()}
        return {"bgp_actions": changes, "set_tag": {"mode": method, method.lower(): tags}}

    inline = setting("INLINE", {"communities": ["65000:5"]}, {"communities": ["route-target:65000:5"]}, {"tag": [5]})
    named = setting("REFERENCE", {"community_set_ref": "plain"}, {"ext_community_set_ref": "wide"}, {"tag_set": "tags"})
    lists = setting(
        "REFERENCE", {"community_set_refs": ["plain"]}, {"ext_community_set_refs": ["wide"]}, {"tag_set": "tags"}
    )
    matches |= {"as_path_length": {"operator": "ATTRIBUTE_GE", "value": 3}}
    matches |= {"community_count": {"operator": "ATTRIBUTE_GE", "value": 3}}
    yield "policy, inline", _policy(general | {"bgp_conditions": matches}, inline)
    yield "policy, called", _policy({"call_policy": "other"}, {})
    yield "policy, by name", _policy({"bgp_conditions": {"community_set": "plain", "ext_community_set": "wide"}}, named)
    yield "policy, by names", _policy({}, lists)


def _ietf_sharing():
    unicast = {"import_from_global": {"enable": True, "route_policy": "pass"}, "export_to_global": {"enable": True}}
    unicast["vpn_targets"] = {"route_policy": "pass"}
    red = l3vpn("red", l3vpn={"vnis": [{"vni_id": 5000}], "ipv4": {"unicast": unicast}, "ipv6": {"unicast": unicast}})
    return *_default(bgp(65000, "192.0.2.1")), nve(), vni(5000, protocol_bgp=True), red


SHOWCASES = {
    **dict(_bgp()),
    **dict(_isis()),
    **dict(_policies()),
    "static": _static(),
    "ospf": _ospf(),
    "ospf keychain": _ospf_keychain(),
    "ietf sharing": _ietf_sharing(),
    "multicast": _multicast(),
    "sharing": _sharing(),
    "policy forwarding": _policy_forwarding(),
    "packet matches": _packet_matches(),
}
