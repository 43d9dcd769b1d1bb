"""Settings that FRR or Linux has in another shape than the model: what they become, and what is refused."""

import re

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.frr.render.core import render
from nvo3d.frr.render.dialect import Dialect
from nvo3d.plan.links import Ethernet
from nvo3d.plan.routing import RouteLimit
from support.builders import routing_options, translation
from support.builders.routing_configs import ACCEPT, REJECT, bgp, in_set, instance, neighbour, policies, port, protocol
from support.builders.translation import plan_of

OLD, NEW = Dialect((8, 4)), Dialect((10, 3))
PORTS = [port(f"eth{n}", f"192.0.{n + 1}.1/24", f"2001:db8:{n}::1/64") for n in (1, 2, 3)]
NEAR = policies({"near": ["10.2.0.0/24"]}, near=[(in_set("near"), ACCEPT)], other=[(in_set("near"), REJECT)])


def plan(*instances, policy=NEAR, **more):
    return plan_of({"oc_interface": PORTS, "oc_network_instance": list(instances), "oc_routing_policy": policy, **more})


def lines(*protocols, dialect=NEW, name="default", **more):
    sheet = render(plan(instance(name, *protocols), **more).routing, dialect)
    return [line.text for each in sheet.configuration.values() for line in each]


def test_frr_8_4_refuses_each_newer_option_with_the_release_that_has_it():
    with pytest.raises(YangError) as raised:
        render(plan_of(routing_options.everything(0, newer=True)).routing, OLD)
    assert {fault.tag for fault in raised.value.faults} == {"operation-not-supported"}
    assert {fault.message for fault in raised.value.faults} == {
        "counting a route's communities needs FRR 10.3 or later",
        "several keys, a key's lifetime, and HMAC-SHA in OSPFv2 need FRR 10.1 or later",
        "AIGP needs FRR 8.5 or later",
        "hiding an OSPF network needs FRR 9.1 or later",
        "the overload bit at start-up needs FRR 8.5 or later",
        "removing some extended communities needs FRR 9.1 or later",
        "a MED from the IGP's cost needs BGP, and FRR 10.3 or later",
        "before release 9.1, FRR sends the best path or all; leave send-max out",
        "a prefix limit for EVPN needs FRR 10.1 or later",
    }


def test_one_neighbour_of_two_is_damped_only_where_frr_can_tell_them_apart():
    peers = neighbour("192.0.2.2", 65001, route_flap_damping=True), neighbour("192.0.3.2", 65002)
    assert [one for one in lines(bgp(65000, "0.0.0.1", *peers)) if "damp" in one] == ["neighbor 192.0.2.2 dampening"]
    with pytest.raises(YangError, match="all external neighbours of the default instance, or none"):
        lines(bgp(65000, "0.0.0.1", *peers), dialect=OLD)
    with pytest.raises(YangError, match="only the unicast routes of external neighbours"):
        lines(bgp(65001, "0.0.0.1", peers[0]))


def test_changes_are_logged_for_all_neighbours_or_none_whatever_frrs_profile():
    quiet = neighbour("192.0.2.2", 65001, logging_options={"log_neighbor_state_changes": False})
    for dialect, expected in ((NEW, []), (Dialect((10, 3), datacenter=True), ["no bgp log-neighbor-changes"])):
        assert [one for one in lines(bgp(65000, "0.0.0.1", quiet), dialect=dialect) if "log" in one] == expected
    with pytest.raises(YangError, match="one log-neighbor-state-changes for all neighbours"):
        lines(bgp(65000, "0.0.0.1", quiet, neighbour("192.0.3.2", 65002)))


def test_a_local_address_that_a_bfd_session_would_not_have_is_refused():
    def check(session, address, *others):
        ports = [port("eth1", "192.0.2.1/24", "2001:db8::1/64", *others)]
        plan(instance("default", session), oc_interface=ports, oc_bfd=[{"id": "eth1", "local_address": address}])

    def peering(**settings):
        return bgp(65000, "0.0.0.1", neighbour("192.0.2.2", 65001, enable_bfd={"enabled": True}, **settings))

    links = [{"id": "eth1", "enable_bfd": {"enabled": True}}]
    ospf = protocol("OSPF", ospfv2={"areas": [{"identifier": 0, "interfaces": links}]})
    check(peering(transport={"local_address": "192.0.2.9"}), "192.0.2.9", "192.0.2.9/24")
    hops = [{"index": "0", "next_hop": "192.0.2.2", "enable_bfd": {"enabled": True}}]
    route = protocol("STATIC", static_routes=[{"prefix": "10.0.0.0/8", "next_hops": hops}])
    for session in (peering(transport={"local_address": "192.0.2.1"}), ospf, route):
        check(session, "192.0.2.1")
        for wrong in (("192.0.2.9", "192.0.2.9/24"), ("2001:db8::1",)):
            with pytest.raises(YangError, match="FRR cannot make the BFD session"):
                check(session, *wrong)
    with pytest.raises(YangError, match="is no configured address"):
        check(ospf, "192.0.2.9")


def test_the_filter_of_a_peers_as_gives_way_to_replacing_that_as():
    options = {"disable_peer_as_filter": False, "replace_peer_as": True}
    found = lines(bgp(65000, "0.0.0.1", neighbour("192.0.2.2", 65001, as_path_options=options)))
    assert "neighbor 192.0.2.2 as-override" in found and not [one for one in found if "loop-detection" in one]


def ospf(*between, **top):
    rules = [{"src_area": source, "dst_area": target, "import_policy": [name]} for source, target, name in between]
    areas = [{"identifier": area, "interfaces": [{"id": f"eth{area + 1}"}]} for area in (0, 1, 2)]
    return protocol("OSPF", ospfv2={"global": {"inter_area_propagation_policies": rules, **top}, "areas": areas})


@pytest.mark.parametrize(
    ("between", "edge"),
    [([(1, 0, "near"), (2, 0, "near")], ("0.0.0.0", "in")), ([(1, 0, "near"), (1, 2, "near")], ("0.0.0.1", "out"))],
)
def test_a_policy_between_areas_becomes_a_filter_at_the_edge_that_it_covers(between, edge):
    found = lines(ospf(*between))
    assert re.findall(r"area (\S+) filter-list prefix \S+ (\w+)", "\n".join(found)) == [edge]
    assert [one.split(" seq ")[1] for one in found if " seq " in one] == [
        "1 permit 10.2.0.0/24",
        "2 deny 0.0.0.0/0 le 32",
    ]


@pytest.mark.parametrize("between", [[(1, 0, "near")], [(1, 0, "near"), (2, 0, "other")]])
def test_a_policy_for_part_of_an_areas_edge_is_refused(between):
    with pytest.raises(YangError, match="FRR filters all that enters or all that leaves an area"):
        lines(ospf(*between))


def test_a_policy_between_areas_can_only_choose_prefixes():
    tagging = policies(near=[({}, ACCEPT | {"set_tag": {"mode": "INLINE", "inline": {"tag": [5]}}})])
    with pytest.raises(YangError, match="may only accept or reject one prefix set"):
        lines(ospf((1, 0, "near"), (2, 0, "near")), policy=tagging)


@pytest.mark.parametrize(("kind", "key"), [("SIMPLE_KEY", "word"), ("KEYCHAIN", "chained"), (None, "chained")])
def test_isis_takes_the_key_that_auth_type_chooses(kind, key):
    both = {"enabled": True, "auth_password": "word", "keychain": "k", "auth_type": kind}
    link = {"interface_id": "eth1", "enabled": True, "authentication": both}
    isis = protocol("ISIS", isis={"global": {"net": ["49.0000.0000.0001.00"]}, "interfaces": [link]})
    chain = {"name": "k", "keys": [{"key_id": 1, "secret_key": "chained"}]}
    assert f"isis password md5 {key}" in lines(isis, oc_keychain=[chain])


def importing(**definitions):
    peer = neighbour("192.0.2.2", 65001, apply_policy={"import_policy": ["main"]})
    return lines(bgp(65000, "0.0.0.1", peer), policy=policies(**definitions))


@pytest.mark.parametrize("count", [1, 2, 5])
def test_the_pattern_for_a_path_length_counts_whole_as_numbers(count):
    length = {"bgp_conditions": {"as_path_length": {"operator": "ATTRIBUTE_GE", "value": count}}}
    (pattern,) = (one.split(" permit ")[1] for one in importing(main=[(length, ACCEPT)]) if "access-list" in one)
    assert [n for n in range(7) if re.search(pattern, " ".join(["4200000001"] * n))] == list(range(count, 7))


def test_policies_that_call_each_other_are_refused():
    with pytest.raises(YangError, match="main calls other calls main"):
        importing(main=[({"call_policy": "other"}, ACCEPT)], other=[({"call_policy": "main"}, ACCEPT)])


def test_a_static_group_that_the_links_filter_forbids_is_refused():
    link = {"interface_id": "eth1", "enabled": True, "filter_prefixes": "239.1.0.0/16"}
    link["static_membership_groups"] = [{"static_group": "239.2.0.1"}]
    with pytest.raises(YangError, match=r"239\.2\.0\.1 is outside filter-prefixes"):
        lines(protocol("IGMP", igmp={"interfaces": [link]}))


def test_an_ietf_l3vpn_has_the_route_limit_of_an_openconfig_one():
    def limits(config):
        return [item for item in plan_of(config).routing.items if isinstance(item, RouteLimit)]

    limit = {"routing_table_limit": {"routing_table_limit_number": 200, "alert_percent_value": 80}}
    same = instance("red", route_limits=[{"afi": "IPV6", "maximum": 200, "alarm_threshold": 160}])
    assert (
        limits(translation.l3vpn("red", l3vpn={"ipv6": {"unicast": limit}}))
        == limits({"oc_network_instance": [same]})
        != []
    )


def steered(rule, name="default", *others):
    links = [{"interface_id": "eth1", "apply_forwarding_policy": "p"}]
    forwarding = {"policies": [{"policy_id": "p", "rules": [{"sequence_id": 1, **rule}]}], "interfaces": links}
    return plan(instance(name, ports=["eth1", "eth2"], policy_forwarding=forwarding), *others).policy_routes


def test_a_rule_with_no_family_is_for_both_and_one_with_several_dscps_is_one_for_each():
    assert [one.family for one in steered({"action": {"discard": True}})] == ["ipv4", "ipv6"]
    routes = steered({"ipv6": {"dscp_set": [10, 46]}, "transport": {"destination_port": "80..89"}})
    assert [(one.family, one.dscp, one.destination_ports) for one in routes] == [
        ("ipv6", n, (80, 89)) for n in (10, 46)
    ]


def test_in_a_vrf_the_routers_own_addresses_are_exempt():
    routes = steered({"ipv4": {"protocol": "IP_TCP"}, "action": {"discard": True}}, "red")
    assert [(one.destination, one.action == "discard") for one in routes] == [
        ("192.0.2.1/32", False),
        ("192.0.3.1/32", False),
        (None, True),
    ]


@pytest.mark.parametrize(
    ("rule", "name", "message"),
    [
        ({"action": {"next_hop": "10.0.0.1"}}, "default", "no neighbour on a subnet of default"),
        ({"action": {"next_hop": "192.0.3.1"}}, "default", "no neighbour on a subnet of default"),
        ({"action": {"next_hop": "192.0.4.2"}}, "red", "no neighbour on a subnet of red"),
        ({"ipv6": {"protocol": 6}, "action": {"next_hop": "192.0.3.2"}}, "default", "of one address family"),
        ({"action": {"discard": True, "next_hop": "192.0.3.2"}}, "default", "a rule that discards"),
        ({"ipv4": {"protocol": "IP_ICMP"}, "transport": {"source_port": 7}}, "default", "IP_ICMP has no ports"),
        ({"transport": {"source_port": "9..7"}}, "default", "must rise"),
        ({"action": {"discard": True}}, "red", "cannot tell by which interface an IPv6 packet came"),
    ],
)
def test_a_rule_that_cannot_work_is_refused(rule, name, message):
    with pytest.raises(YangError, match=message):
        steered(rule, name)


def ethernet(**settings):
    return plan_of(translation.port("eth1", ethernet=settings)).links["eth1"].ethernet


def test_a_ports_settings_are_read_and_the_defaults_alone_leave_it_to_the_host():
    assert ethernet(auto_negotiate=True, enable_flow_control=False) is None
    assert ethernet(port_speed="SPEED_2500MB") == Ethernet(speed=2500)
    assert ethernet(auto_negotiate=False, port_speed="SPEED_100GB", fec_mode="FEC_RS528") == Ethernet(
        False, 100000, fec="rs"
    )
    with pytest.raises(YangError, match="needs a port-speed"):
        ethernet(auto_negotiate=False)
