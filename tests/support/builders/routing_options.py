"""OpenConfig settings beyond a fabric's own. Each value that can differ does so between `n` = 0 and 1."""

from support.builders.routing_configs import ACCEPT, REJECT, bgp, families, in_set, instance, policies, port, protocol


def extended(options, *members):
    action = {"method": "INLINE", "options": options, "inline": {"communities": list(members)}}
    return {"bgp_actions": {"set_ext_community": action}}


def everything(n, *, newer):
    """`newer` adds what FRR 8.4 lacks."""
    protocols = (_bgp(n, newer), _ospf(n, newer), _isis(n, newer), _pim(n), _igmp(n))
    connections = [("STATIC", target) for target in ("BGP", "OSPF", "ISIS")]
    return {
        "oc_interface": [port(f"eth{number}", f"192.0.{number + 1}.1/24") for number in (1, 2, 3)],
        "oc_network_instance": [instance("default", *protocols, connections=connections)],
        "oc_routing_policy": _policies(n, newer),
        "oc_keychain": [{"name": "rolling", "keys": _keys(n)}],
    }


def _keys(n):
    starts = (0, 1_893_456_000, 1_909_094_400)[: 3 - n]  # winter and summer of 2030
    return [
        {"key_id": number, "secret_key": f"key-{n}", "send_lifetime": {"start_time": start * 10**9}}
        | {"crypto_algorithm": ("HMAC_SHA_256", "MD5")[n]}
        for number, start in enumerate(starts, 1)
    ]


def _policies(n, newer):
    length = {"bgp_conditions": {"as_path_length": {"operator": "ATTRIBUTE_EQ", "value": 2 + n}}}
    derived = {"bgp_actions": {"set_link_bandwidth": ("NUMBER_OF_PATHS", "SUM_OF_PATHS")[n]}}
    removal = [({}, extended("REMOVE", "route-target:65000:9")), ({}, {"bgp_actions": {"set_med": "IGP"}})]
    removal.append(({"bgp_conditions": {"community_count": {"operator": "ATTRIBUTE_EQ", "value": 5 + n}}}, REJECT))
    return policies(
        {"some": [f"10.{n}.0.0/16"], "more": ["10.0.0.0/16", "10.9.0.0/16"]},
        areas=[(in_set("some"), REJECT), (in_set("more"), ACCEPT)],
        out=[
            (length | {"call_policy": "areas"}, extended("REPLACE", "route-target:65000:1")),
            (in_set("some"), ACCEPT | extended("ADD", f"link-bandwidth:65000:{10 + n}G")),
            *(removal if newer else ()),
            ({}, ACCEPT | derived),
        ],
    )


def _bgp(n, newer):
    weighing = {"link_bandwidth_ext_community": {"enabled": bool(n)}}
    top = {
        "use_multiple_paths": {"enabled": True, "ebgp": {"maximum_paths": 4, **weighing}},
        "route_selection_options": {"advertise_inactive_routes": bool(n), "enable_aigp": newer and not n},
    }
    paths = {"add_paths": {"send": True} | ({"send_max": 2 + n} if newer else {})}
    limit = {"l2vpn_evpn": {"prefix_limit": {"max_prefixes": 100 + n}}} if newer else {}
    peer = {
        "neighbor_address": "192.0.2.2",
        "peer_as": 65001,
        "route_flap_damping": not n,
        "logging_options": {"log_neighbor_state_changes": not n},
        "as_path_options": {"disable_peer_as_filter": bool(n)},
        "afi_safis": [
            *families("IPV4_UNICAST", "IPV6_UNICAST", apply_policy={"export_policy": ["out"]}, **paths),
            *families("L2VPN_EVPN", **limit),
        ],
    }
    return bgp(65000, "192.0.2.1", peer, top=top) | {"default_metric": 30 + n}


def _ospf(n, newer):
    pairs = ((0, 1), (0, 2)) if n else ((0, 1), (2, 1))
    top = {
        "graceful_restart": {"enabled": True, "helper_only": bool(n)},
        "hide_transit_only_networks": newer and not n,
        "timers": {
            "max_metric": {"trigger": ["MAX_METRIC_ON_SYSTEM_BOOT"], "timeout": 60 + n},
            "lsa_generation": {"initial_delay": (50, 5000)[n]},
        },
        "inter_area_propagation_policies": [
            {"src_area": source, "dst_area": destination, "import_policy": ["areas"]} for source, destination in pairs
        ],
    }
    areas = [{"identifier": area, "interfaces": [{"id": f"eth{area + 1}"}]} for area in (0, 1, 2)]
    if newer:
        areas[0]["interfaces"][0]["authentication_keychain"] = "rolling"
        areas[1]["interfaces"][0] |= {"authentication_key": "plain"} if n else {"authentication_keychain": "rolling"}
    return protocol("OSPF", default_metric=40 + n, ospfv2={"global": top, "areas": areas})


def _isis(n, newer):
    start = {"set_bit_on_boot": True, "reset_triggers": [{"reset_trigger": "WAIT_FOR_SYSTEM", "delay": 60 + n}]}
    topology = {"multi_topology": {"afi_name": ("IPV6", "IPV4")[n], "safi_name": "UNICAST"}}
    top = {
        "net": ["49.0001.1921.6800.0001.00"],
        "poi_tlv": not n,
        "lsp_bit": {"overload_bit": {"advertise_high_metric": True, **(start if newer else {})}},
        "timers": {"spf": {"spf_first_interval": 10 + n, "spf_second_interval": 100, "spf_hold_interval": 2000}},
        "afi_safi": [{"afi_name": "IPV6", "safi_name": "UNICAST", "enabled": True, **topology}],
    }
    key = {"enabled": True, "auth_password": "secret", "disable_csnp": not n, "disable_psnp": not n}
    level = {"level_number": 2, "metric_style": ("WIDE_METRIC", "NARROW_METRIC")[n], "authentication": key}
    link = {"interface_id": "eth1", "enabled": True, "timers": {"csnp_interval": 20 + n}}
    return protocol("ISIS", default_metric=50 + n, isis={"global": top, "levels": [level], "interfaces": [link]})


def _pim(n):
    link = {"interface_id": "eth1", "enabled": True, "bsr_border": not n, "hello_interval": 5, "dead_timer": 4 + n}
    return protocol(
        "PIM", pim={"global": {"ssm": {"prefix": ["232.0.0.0/8", f"239.{n}.0.0/16"]}}, "interfaces": [link]}
    )


def _igmp(n):
    link = {"interface_id": "eth1", "enabled": True, "filter_prefixes": f"232.0.0.0/8 239.{n}.0.0/16"}
    return protocol("IGMP", igmp={"interfaces": [link]})
