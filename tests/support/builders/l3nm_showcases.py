"""Services in which, between them, every effective setting of L3NM and of key chains matters."""

from support.builders.l3vpn import HUB_AND_SPOKE, access, admin, definitions, node, protocol, service, targets
from support.builders.routing_configs import ACCEPT, REJECT, in_set, policies
from support.builders.translation import bgp, instance, nve

_BOTH = ("198.19.1.1/24", "2001:db8:1::1/64")
_DEFINITIONS = {
    "routing_profile_identifier": [{"id": "pass"}, {"id": "drop"}],
    "bfd_profile_identifier": [{"id": "quick", "local_multiplier": 5}],
    "rd_pool": [{"name": "pool", "administrator": 65000, "first": 100, "last": 199}],
    "network_element": [
        {"ne_id": "pe1", "host": "leaf1", "interface_alias": [{"interface_id": "Gi0/1", "name": "eth1"}]}
    ],
}
_KEYS = [
    {"name": name, "key": [{"key_id": 1, "crypto_algorithm": "md5", "key_string": {"keystring": f"key-{name}"}}]}
    for name in ("one", "two")
]


def _node(*services):
    """A leaf with an NVE, BGP and two bridged networks, and all that services can refer to."""
    terms = {"pass": [(in_set("some"), ACCEPT)], "drop": [(in_set("some"), REJECT)]}
    return (
        nve(),
        instance("default", "DEFAULT_INSTANCE", protocols=bgp("192.0.2.1")),
        *(instance(name, "L2VSI") for name in ("lan2", "lan4")),
        {
            "l3nm_vpn_service": list(services),
            "l3nm_vpn_profile": definitions(**_DEFINITIONS),
            "ietf_key_chain": _KEYS,
            "oc_routing_policy": policies({"some": ["10.0.0.0/8"]}, **terms),
        },
    )


def _site(*accesses, **options):
    return _node(service("acme", node("leaf1", *accesses, **options), vni=5000))


def _profile():
    family = targets("0:65000:1")
    family["vpn_targets"]["vpn_policies"] = {"import_policy": "pass", "export_policy": "pass"}
    family["maximum_routes"] = [{"protocol": "bgp-routing", "maximum_routes": 100}]
    groups = [
        {"id": 1, "group_address": "239.1.0.0/16"},
        {"id": 2, "group_start": "239.2.0.0", "group_end": "239.2.0.9"},
    ]
    mapping = {"id": 1, "rp_address": "198.19.1.1", "groups": groups}
    joins = {"static_group": [{"group_addr": "239.1.1.1", "source_addr": "192.0.2.9"}]}
    return {"address_family": [family], "multicast": {"rp": {"rp_group_mappings": [mapping]}, "igmp": joins}}


def _multicast():
    def served(profile, override=None, **own):
        settings = {"service": {"multicast": {"address_family": "dual-stack", **own}}}
        loopback = access("Loopback1", "198.19.9.9/32", "2001:db8:9::9/128", **settings)
        entry = node("leaf1", access("eth1", *_BOTH, **settings), loopback, profile="p", override=override)
        return _node(service("acme", entry, profiles={"p": profile}, vni=5000))

    joins = {"static_group": [{"group_addr": "ff3e::1", "source_addr": "2001:db8:9::1"}]}
    points = [{"id": 1, "provider_managed": {"enabled": True}}, {"id": 2, "rp_address": "198.19.1.9"}]
    points[1]["groups"] = [{"id": 1, "group_address": "239.1.0.0/16"}]
    variants = {
        "mld": {"mld": joins, "rp": {"rp_group_mappings": points}},
        "bootstrap": {"rp": {"rp_discovery": {"rp_discovery_type": "bsr-rp"}}},
    }
    for name, settings in variants.items():
        yield f"profile, {name}", served({"multicast": settings})
        yield f"active profile, {name}", served({}, {"multicast": settings})
    yield "mld of an access", served({}, mld=joins)


def _rollover():
    def chained(lifetime):
        keys = [{"key_id": 1, "crypto_algorithm": "md5", "key_string": {"keystring": "secret"}, "lifetime": lifetime}]
        signed = {"enable": True, "keying_material": {"key_chain": "timed"}}
        ospf = protocol("ospf", area_id="0.0.0.0", authentication=signed)
        return *_site(access("eth1", *_BOTH, routing_protocols=[ospf])), {
            "ietf_key_chain": [{"name": "timed", "key": keys}]
        }

    for name, end in {"duration": {"duration": 1000}, "end": {"end_date_time": "2031-01-01T00:00:00Z"}}.items():
        time = {"start_date_time": "2030-01-01T00:00:00Z", **end}
        yield f"one lifetime, {name}", chained({"send_accept_lifetime": time})
        yield f"two lifetimes, {name}", chained({"send_lifetime": time, "accept_lifetime": time})


def _profiles():
    """A profile's settings are in the service, and again in the node that activates it."""

    def activated(profile=None, override=None, **options):
        entry = node("leaf1", access("eth1", *_BOTH), profile="p", override=override, **options)
        return _node(service("acme", entry, profiles={"p": profile or {}}, vni=5000))

    variants = {
        "everything": _profile(),
        "source-specific": {"multicast": {"tree_flavor": "ssm-tree-type"}},
        "rd from a pool": {"rd_auto": {"rd_pool_name": "pool"}},
        "rd suffix from a pool": {"rd_auto_suffix": {"rd_pool_name": "pool"}},
        "rd": {"rd": "0:65000:9"},
    }
    for name, settings in variants.items():
        yield f"profile, {name}", activated(settings)
        yield f"active profile, {name}", activated({"rd_suffix": 5}, settings)
    other = {"multicast": {"rp": {"rp_group_mappings": [{"id": 1, "rp_address": "198.19.1.9"}]}}}
    yield "overridden profile", activated(_profile(), other | {"address_family": [targets("0:65000:2")]})
    identity = {"router_id": [{"address_family": f"ipv{n}", "router_id": f"192.0.2.{n}"} for n in (4, 6)]}
    msdp = {"peer": "198.19.1.9", "local_address": "198.19.1.1"}
    yield "node", activated({"multicast": {"tree_flavor": "asm-tree-type"}}, identity, msdp=msdp)
    sites = [access(f"eth{n}", f"198.19.{n}.1/24", vpn_instance_profile=name) for n, name in ((1, "hub"), (2, "spoke"))]
    both = node("leaf1", *sites, active_vpn_instance_profiles=[{"profile_id": name} for name in HUB_AND_SPOKE])
    yield "hub and spoke", _node(service("acme", both, profiles=HUB_AND_SPOKE, vpn_service_topology="hub-spoke"))
    yield "alias", _node(service("acme", node("pe1", access("Gi0/1", *_BOTH))))


def _connections():
    def connected(number, port=None, **connection):
        return access(port or f"eth{number}", f"198.19.{number}.1/24", connection=connection)

    tunnel = {"type": "vxlan", "vxlan": {"vni_id": 77, "peer_ip_address": ["192.0.2.9"]}}
    bond = {"lag_interface_id": "bond1", "member_link_list": [{"name": "eth3"}]}
    yield "vlan", _site(access("eth1", *_BOTH, vlan=10))
    yield "qinq", _site(connected(2, encapsulation={"type": "qinq", "qinq": {"svlan_id": 10, "cvlan_id": 20}}))
    yield "lag", _site(connected(3, "bond1", encapsulation={"type": "lag-int"}, lag_interface=bond))
    yield "tunnel", _site(connected(4, l2_tunnel_service=tunnel))
    yield "irb", _site(connected(5, l2vpn_id="lan2"))
    yield "bridge", _site(connected(6, local_bridge_reference="lan2"))
    yield "port named by the id", _site({"id": "eth2", "ip_connection": access("eth2", *_BOTH)["ip_connection"]})


def _addresses():
    def allocated(settings, *, dhcp=True, **more):
        four, six = settings("198.19.1."), settings("2001:db8:1::")
        six = {"address_allocation_type": "provider-dhcp", "provider_dhcp": six} if dhcp else six
        return _site(access("eth1", *_BOTH, ipv4=four, ipv6=six, **more))

    def pool(start):
        addresses = {"pool_id": "a", "start_address": f"{start}10", "end_address": f"{start}90"}
        return {"customer_addresses": [addresses]}

    def customers(start):
        listed = [{"address_id": f"ce{n}", "customer_address": f"{start}{n}"} for n in (2, 4)]
        return {"address": listed, "primary_address": "ce4"}

    def relay(start):
        return {"customer_dhcp_servers": {"server_ip_address": [f"{start}67"]}}

    yield "dhcp pools", allocated(pool)
    yield "dhcp by number", allocated(lambda _: {"number_of_dynamic_address": 5})
    yield "dhcp server", allocated(lambda _: {"dhcp_service_type": "server"})
    yield "dhcp relay", allocated(lambda start: {"server_ip_address": [f"{start}67"]})
    yield "customer's dhcp", allocated(relay, dhcp=False)
    yield "customers", allocated(customers, dhcp=False, oam={"bfd": {"profile": "quick"}})
    yield "no customers", allocated(lambda _: {}, dhcp=False)


def _protocols():
    def routed(entry, *addresses, **more):
        return _site(access("eth1", *(addresses or _BOTH), routing_protocols=[entry], **more))

    def key(**material):
        return {"authentication": {"enable": True, "keying_material": material}}

    peer = {"peer_as": 65001, "local_as": 65100, "neighbor": ["198.19.1.2"], "local_address": "198.19.1.1"}
    peer |= {"redistribute_connected": [{"address_family": "ipv4", "enable": False}]}
    peer |= {"bgp_max_prefix": {"violate_action": "restart", "restart_timer": 60}}
    settings = {"bgp": peer, "ospf": {"area_id": "0.0.0.0"}, "isis": {"area_address": "49.0001"}, "rip": {}}
    for name, own in settings.items():
        chain = key(**{"md5_keychain" if name == "bgp" else "key_chain": "one"})
        yield f"{name}, key", routed(protocol(name, **own, **key(key="secret")), _BOTH[0])
        yield f"{name}, key chain", routed(protocol(name, **own, **chain), _BOTH[0])
        entry = protocol(name, **own, status=admin("up")) | {"routing_profiles": [{"id": "pass", "type": "import"}]}
        yield name, routed(entry)
    yield "bgp without a limit", routed(protocol("bgp", peer_as=65001, neighbor=["198.19.1.2"]))
    lans = {
        "ipv4_lan_prefixes": [{"lan": "10.1.0.0/16", "next_hop": "198.19.1.2", "lan_tag": "5"}],
        "ipv6_lan_prefixes": [{"lan": "2001:db8:77::/48", "next_hop": "2001:db8:1::2", "lan_tag": "5"}],
    }
    yield "static", routed(protocol("static", cascaded_lan_prefixes=lans))
    yield "vrrp", routed(protocol("vrrp", vrrp_group=5, virtual_ip_address=["198.19.1.254"]))


def _traffic():
    def rule(name, **match):
        return {"id": name, "target_class_id": "gold", **match}

    def ports(settings):
        return {f"{end}_port_range_or_operator": settings for end in ("source", "destination")}

    rules = [rule("four", ipv4={"dscp": 46}), rule("six", ipv6={"dscp": 46}), rule("rest") | {"target_class_id": "tin"}]
    for name in ("tcp", "udp"):
        rules.append(rule(f"{name} range", **{name: ports({"lower_port": 1000, "upper_port": 2000})}))
        rules.append(rule(f"{name} port", **{name: ports({"port": 53})}))
    rules.append(rule("opening", tcp={"flags": "syn"}))
    action = {"id": "limit", "target_class_id": "gold", "inbound_rate_limit": 10, "outbound_rate_limit": 10}
    qos = {"qos_classification_policy": rules, "qos_action": [action]}
    yield (
        "qos",
        _site(access("eth1", *_BOTH, service={"pe_to_ce_bandwidth": 10**8, "ce_to_pe_bandwidth": 10**8, "qos": qos})),
    )
    joins = {"static_group": [{"group_addr": "239.1.1.1", "source_addr": "192.0.2.9"}]}
    yield "multicast of an access", _site(access("eth1", *_BOTH, service={"multicast": {"igmp": joins}}))
    yield "multicast router", _site(access("eth1", *_BOTH, service={"multicast": {"protocol_type": "router"}}))


SHOWCASES = {
    f"l3nm: {name}": parts
    for group in (_profiles, _connections, _addresses, _protocols, _traffic, _multicast, _rollover)
    for name, parts in group()
}
