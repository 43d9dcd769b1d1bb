"""Services on a Linux VTEP, as far as the plan. Packets are the business of the l3vpn molecule scenario."""

import json
from functools import cache

import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.filter.l3nm_to_openconfig import l3nm_to_openconfig
from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import diff, edits, json_codec, schema, tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile import compiler
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs import l3vpn
from nvo3d import models
from nvo3d.frr.render.core import render
from nvo3d.frr.render.frr_config import Dialect
from nvo3d.plan.dhcp import DhcpPool
from nvo3d.plan.host import HostFacts, HostPort
from nvo3d.plan.links import Vlan
from nvo3d.plan.routing import (
    Bfd,
    BgpNeighbour,
    IgmpLink,
    L3Vni,
    Pim,
    PimLink,
    PrefixLimit,
    Redistribution,
    RouteLimit,
    Type5,
)
from nvo3d.plan.traffic import Match, Rate
from support.builders.l3vpn import HUB_AND_SPOKE, access, admin, definitions, node, protocol, service, targets, tree_of
from support.oracles import reference

PORTS = {f"eth{number}": HostPort(f"eth{number}") for number in range(1, 9)}
PORTS |= {"lo": HostPort("lo", 65536), "mgmt0": HostPort("mgmt0", addresses=("192.168.0.2/24",))}
V4 = "192.0.2.1/24"


@cache
def fabric_of_example():
    return loader.load_file(reference.ROOT / "examples/fabric.yml")


@cache
def fabric():
    return compiler.Compiler(fabric_of_example())


def plan_of(config, name="leaf1", **host):
    whole = tree.merge(schema.root(), fabric().tree(name), config)
    return models.translate(whole, HostFacts(name, PORTS, **host))


def acme(*accesses, profile=None, **options):
    nodes = node("leaf1", *accesses, profile="p"), node("leaf2", profile="p")
    return service("acme", *nodes, profiles={"p": profile or {}}, **options)


def items(plan, kind):
    return [one for one in plan.routing.items if isinstance(one, kind) and str(one.vrf).startswith("vpn")]


def bgp(**settings):
    return access(
        "eth5", V4, routing_protocols=[protocol("bgp", **{"peer_as": 1, "neighbor": ["192.0.2.2"], **settings})]
    )


def routed(kind, *addresses, **settings):
    return access("eth5", V4, *addresses, routing_protocols=[protocol(kind, **settings)])


def ceiling(name, maximum):
    limit = {"protocol": f"{name}-routing", "maximum_routes": maximum}
    return {"address_family": [{"address_family": "dual-stack", "maximum_routes": [limit]}]}


@pytest.mark.parametrize(("name", "vrfs"), [("leaf1", 2), ("leaf2", 2), ("leaf3", 1), ("spine1", 0)])
def test_the_example_services_fit_the_example_fabric_and_change_none_of_its_links(name, vrfs):
    plan = plan_of(l3vpn.read(yaml.safe_load((reference.ROOT / "examples/l3vpn.yml").read_text())), name)
    assert len(items(plan, L3Vni)) == vrfs
    assert plan_of({}, name).links.items() <= plan.links.items()


def test_the_openconfig_form_of_the_example_joins_the_same_vpns():
    given = yaml.safe_load((reference.ROOT / "examples/l3vpn.yml").read_text())
    leaf = fabric_of_example().nodes["leaf1"]
    exported = l3nm_to_openconfig(
        given["l3vpn_services"], "leaf1", given["l3vpn_profiles"], None, leaf.asn, str(leaf.loopback)
    )

    def identifiers(vnis):
        return {(one.vni, one.rd, frozenset(one.imports), frozenset(one.exports)) for one in vnis}

    native = items(plan_of(l3vpn.read(given)), L3Vni)
    carried = [{"vni_id": one.vni, "source_nve": "nve1", "protocol_bgp": True} for one in native]
    plan = plan_of(catalog.to_tree(exported["config"] | {"nvo3_vni_instance": carried}))
    assert identifiers(one for one in plan.routing.items if isinstance(one, L3Vni)) > identifiers(native) != set()


def published(name, ne_id):
    config = json_codec.decode(json.loads(reference.example(name).read_text()))
    element = {"ne_id": ne_id, "host": "leaf1", "interface_alias": [{"interface_id": "1/1/1", "name": "eth5"}]}
    return tree.merge(
        schema.root(), config, catalog.to_tree({"l3nm_vpn_profile": definitions(network_element=[element])})
    )


@pytest.mark.parametrize(
    ("name", "ne_id", "link", "address"),
    [
        ("rfc9182/corrected/a2-loopback.json", "pe1", "Loopback1", "2001:db8::4/128"),
        ("rfc9182/corrected/a4-multicast.json", "198.51.100.10", "eth5", "203.0.113.1/30"),
        ("third-party/l3nm-crosswork-request.json", "PE1", "Loopback91", "10.91.1.1/30"),
    ],
)
def test_published_examples_are_realised_through_aliases(name, ne_id, link, address):
    plan = plan_of(published(name, ne_id))
    assert [one.prefix for one in plan.links[link].addresses] == [address]
    assert plan.links[link].master == items(plan, L3Vni)[0].vrf


def test_the_rfc_example_with_one_subnet_on_two_accesses_is_refused():
    with pytest.raises(YangError, match=r"192.0.2.0/30 overlaps 192.0.2.0/30 of access 1/1/1.1"):
        plan_of(published("rfc9182/corrected/a1-4g.json", "198.51.100.1"))


def test_multicast_settings_reach_the_plan_where_the_kernel_has_tables_for_them():
    config = published("rfc9182/corrected/a4-multicast.json", "198.51.100.10")
    plan = plan_of(config)
    assert items(plan, Pim)[0].rendezvous_points == (("203.0.113.17", "239.130.0.0/15"),)
    assert ([one.link for one in items(plan, PimLink)], items(plan, IgmpLink)) == (["eth5"], [])
    assert Rate(0) in [one.rate for one in plan.links["eth5"].egress.classes]
    with pytest.raises(YangError, match="CONFIG_IP_MROUTE_MULTIPLE_TABLES"):
        plan_of(config, vrf_multicast=False)


def test_hosts_cannot_send_to_another_routers_rendezvous_point_before_frr_10_3():
    def routing(point, **settings):
        profile = {"multicast": {"rp": {"rp_group_mappings": [{"id": 1, "rp_address": point}]}}}
        hosts = access("eth5", V4, service={"multicast": {"protocol_type": "host", **settings}})
        return plan_of(tree_of(service("tv", node("leaf1", hosts, profile="p"), profiles={"p": profile}))).routing

    render(routing("192.0.2.1"), Dialect())
    render(routing("192.0.2.2", access_type="receiver-only"), Dialect())
    render(routing("192.0.2.2"), Dialect((10, 3)))
    with pytest.raises(YangError, match=r"service/multicast: before release 10\.3, FRR sends a VRF's PIM registers"):
        render(routing("192.0.2.2"), Dialect())


def test_a_service_waits_on_a_node_that_has_no_fabric_yet():
    plan = models.translate(tree_of(acme(access("eth5", V4), profile={"rd_suffix": 1})), HostFacts("leaf1", PORTS))
    assert (plan.links["eth5"].master, items(plan, L3Vni)) == ("vpn-acme", [])


def test_no_rd_keeps_the_vrf_off_the_fabric():
    plan = plan_of(tree_of(acme(access("eth5", V4), profile={"no_rd": True}, vni=77)))
    assert ("vx77" in plan.links, items(plan, L3Vni), items(plan, Type5)) == (False, [], [])


def test_a_vrf_that_only_exports_does_not_get_frrs_own_import_targets():
    plan = plan_of(tree_of(acme(profile={"address_family": [targets("1:1", kind="export")]})))
    (vni,) = items(plan, L3Vni)
    assert (vni.exports, len(vni.imports), "1:1" in vni.imports) == (("1:1",), 1, False)


def test_switching_off_an_untagged_access_leaves_the_vlans_of_its_port_up():
    off = access("eth5", V4, status=admin("down"))
    assert not plan_of(tree_of(acme(off))).links["eth5"].up
    port = plan_of(tree_of(acme(off), service("other", node("leaf1", access("eth5", V4, vlan=9))))).links["eth5"]
    assert (port.up, port.addresses, dict(port.sysctls)["ipv4/conf/forwarding"]) == (True, (), 0)


def test_a_port_that_only_carries_vlans_routes_nothing_and_grows_to_their_mtu():
    plan = plan_of(tree_of(acme(access("eth5", V4, vlan=9, service={"mtu": 4000}), access("eth5", vlan=10))))
    assert [plan.links[name].mtu for name in ("eth5", "eth5.9", "eth5.10")] == [4000, 4000, 1500]
    assert dict(plan.links["eth5"].sysctls)["ipv4/conf/forwarding"] == 0


def test_a_vlan_can_share_a_port_of_the_fabric():
    plan = plan_of(tree_of(acme(access("eth3", V4, vlan=9))))
    assert (plan.links["eth3.9"].kind, plan.links["eth3"]) == (Vlan("eth3", 9), plan_of({}).links["eth3"])


def test_an_access_can_name_the_lag_of_a_later_service():
    lag = access("Po 1", vlan=5)
    lag["connection"]["lag_interface"] = {"member_link_list": [{"name": "eth5"}]}
    plan = plan_of(tree_of(acme(access("Po 1", V4, vlan=6)), service("later", node("leaf1", lag))))
    bond = plan.links["eth5"].master
    assert {link.kind.vid for link in plan.links.values() if link.lower == bond} == {5, 6}


def test_dynamic_addresses_skip_those_of_the_provider():
    plan = plan_of(tree_of(acme(access("eth5", "192.0.2.3/24", ipv4={"number_of_dynamic_address": 4}))))
    assert plan.dhcp_servers[0].pools == (
        DhcpPool("192.0.2.1", "192.0.2.2", 24),
        DhcpPool("192.0.2.4", "192.0.2.5", 24),
    )


def test_qos_limits_are_shares_of_the_bandwidth_in_their_direction():
    rule = {"id": "r", "ipv4": {"dscp": 46}, "target_class_id": "voice"}
    rule["tcp"] = {"source_port_range_or_operator": {"operator": "neq", "port": 80}}
    action = {"id": "a", "target_class_id": "voice", "inbound_rate_limit": "12.5"}
    qos = {"qos_classification_policy": [rule], "qos_action": [action]}
    limits = {"pe_to_ce_bandwidth": 8000, "ce_to_pe_bandwidth": 999, "qos": qos}
    link = plan_of(tree_of(acme(access("eth5", V4, service=limits)))).links["eth5"]
    assert (link.ingress.rate, link.ingress.rules, link.egress.classes[0].rate) == (Rate(999), (), Rate(1000))
    assert link.egress.rules[0][0] == Match(4, dscp=46, protocol=6, source_ports=((0, 79), (81, 65535)))


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ({}, PrefixLimit(5000, 75)),
        ({"max_prefix": 100, "violate_action": "restart", "restart_timer": 61}, PrefixLimit(100, 75, restart=2)),
        ({"max_prefix": 100, "violate_action": "warning"}, PrefixLimit(100, 75, warning_only=True)),
    ],
)
def test_max_prefix_limits_the_session_and_maximum_routes_the_vrf(limit, expected):
    plan = plan_of(tree_of(acme(bgp(bgp_max_prefix=limit), profile=ceiling("bgp", 30))))
    assert items(plan, BgpNeighbour)[0].families[0].limit == expected
    assert items(plan, RouteLimit) == [RouteLimit("vpn-acme", family, 30, "bgp") for family in ("ipv4", "ipv6")]


def test_a_limit_for_any_routing_holds_for_each_protocol_that_runs():
    limits = items(plan_of(tree_of(acme(routed("rip"), profile=ceiling("any", 10)))), RouteLimit)
    assert [(one.source, one.maximum) for one in limits if one.family == "ipv4"] == [("bgp", 10), ("rip", 10)]


def after_an_edit(old, new):
    """The plan once the agent has been sent the difference between two services."""
    old, new = tree_of(old), tree_of(new)
    return plan_of(edits.apply(old, diff.diff(old, new, explicit=True)))


def test_settings_that_hold_only_default_values_still_turn_a_feature_on_and_off():
    plain, peer = bgp(), bgp() | {"oam": {"bfd": {"local_multiplier": 3}}}
    assert items(after_an_edit(acme(plain), acme(peer)), BgpNeighbour)[0].bfd == Bfd(1000, 1000, 3)
    assert items(after_an_edit(acme(peer), acme(plain)), BgpNeighbour)[0].bfd is None
    viewer = plain | {"service": {"multicast": {"protocol_type": "both"}}}
    assert items(after_an_edit(acme(plain), acme(viewer)), IgmpLink)
    assert not items(after_an_edit(acme(viewer), acme(plain)), IgmpLink)
    everyone = {"multicast": {"igmp": {"version": "igmpv2"}}}
    assert items(after_an_edit(acme(plain), acme(plain, profile=everyone)), IgmpLink)
    served = access("eth5", V4, ipv4={"number_of_dynamic_address": 1})
    assert after_an_edit(acme(access("eth5", V4)), acme(served)).dhcp_servers
    with pytest.raises(YangError, match="carriers-carrier"):
        after_an_edit(acme(plain), acme(plain | {"service": {"carriers_carrier": {"signaling_type": "bgp"}}}))


@pytest.mark.parametrize(
    "given",
    [
        acme(access("eth5", oam={"bfd": {}})),
        acme(access("eth5", service={"multicast": {}})),
        acme(profile={"multicast": {}}),
    ],
)
def test_an_empty_container_that_would_turn_nothing_on_is_refused(given):
    with pytest.raises(YangError, match="turns nothing on while it is empty; give it a setting, such as"):
        tree_of(given)


def test_a_hub_keeps_its_vrf_and_vni_when_a_spoke_joins_its_node():
    def star(*more):
        nodes = node("leaf1", access("eth5", V4), profile="hub"), node("leaf2", profile="spoke"), *more
        return plan_of(tree_of(service("star", *nodes, profiles=HUB_AND_SPOKE, vpn_service_topology="hub-spoke")))

    joined = star(node("leaf1", access("eth6", "10.0.0.1/24"), profile="spoke", vpn_node_id="second"))
    assert items(joined, L3Vni) == items(star(), L3Vni)
    assert [joined.links[name].master for name in ("eth5", "eth6")] == ["vpn-star", "vpnsta_zzwlx5hl"]


def test_a_subnet_that_must_not_be_advertised_is_filtered_out():
    plan = plan_of(tree_of(acme(bgp(redistribute_connected=[{"address_family": "ipv4", "enable": False}]))))
    policies = {one.family: one.policy for one in items(plan, Redistribution)}
    assert ([term.result for term in policies["ipv4"].terms], policies["ipv6"]) == (["reject", "accept"], None)


PSEUDOWIRE = {"l2_tunnel_service": {"type": "pseudowire", "pseudowire": {"vcid": 1}}}
MULTICAST = {"multicast": {"address_family": "ipv4"}}
LANS = [{"lan": f"10.{number}.0.0/16", "next_hop": "192.0.2.2"} for number in (1, 2)]


def signed(**material):
    return {"enable": True, "keying_material": material}


def test_what_only_another_device_must_do_is_not_refused():
    plan = plan_of(
        tree_of(service("acme", node("leaf1", access("eth5", V4)), node("asr", access("x", connection=PSEUDOWIRE))))
    )
    assert plan.links["eth5"].master == "vpn-acme"


@pytest.mark.parametrize(
    ("given", "place"),
    [
        (acme(access("eth5", connection=PSEUDOWIRE)), "pseudowire"),
        (acme(routed("ospf", area_id="0.0.0.0", sham_links=[{"target_site": "x"}])), "sham-links"),
        (acme(access("eth5", service={"carriers_carrier": {"signaling_type": "ldp"}})), "carriers-carrier"),
        (acme(bgp(authentication=signed(enable_ao=True))), "enable-ao"),
        (acme(bgp(authentication=signed(key="k", crypto_algorithm="hmac-sha-256"))), "crypto-algorithm"),
        (acme(routed("rip", "2001:db8::1/64", authentication=signed(key="k"))), "rip/authentication"),
        (acme(profile=ceiling("vrrp", 10)), "maximum-routes"),
        (acme(underlay_transport={"protocol": ["ldp"]}), "underlay-transport/protocol"),
        (
            service("tv", *(node(name, access("eth5", V4, service=MULTICAST)) for name in ("leaf1", "leaf2"))),
            "multicast",
        ),
        (
            service(
                "both",
                node("leaf1", profile="hub"),
                node("leaf1", profile="spoke", vpn_node_id="second"),
                node("leaf2", profile="hub"),
                profiles=HUB_AND_SPOKE,
                vpn_service_topology="hub-spoke",
            ),
            "profile-id='spoke'",
        ),
    ],
)
def test_what_linux_and_frr_cannot_do_fails_by_path(given, place):
    with pytest.raises(YangError) as raised:
        plan_of(tree_of(given))
    assert {fault.tag for fault in raised.value.faults} == {"operation-not-supported"}
    assert any(place in str(fault.path) for fault in raised.value.faults)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (acme(vni=50001), "VNI 50001 is already used by .*; set transport-instance-id of service acme"),
        (acme(access("1/1/1")), "leaf1 has no port '1/1/1'; use its Linux name, or map it with an interface-alias"),
        (acme(access("eth1")), "eth1 is a link of the underlay"),
        (acme(access("eth3")), "interface eth3 is already used by"),
        (acme(access("mgmt0")), "the host itself uses mgmt0"),
        (
            acme(access("x", connection={"lag_interface": {"member_link_list": [{"name": "mgmt0"}]}})),
            "host itself uses",
        ),
        (acme(access("br10010")), "is not a port"),
        (acme(access("x", connection={"l2vpn_id": "red.web"})), "is already used by"),
        (acme(access("x", connection={"l2vpn_id": "nope"})), "no bridged network 'nope'.*red.web"),
        (acme(access("eth5", V4, service={"mtu": 9000})), "the fabric carries packets of up to"),
        (acme(access("eth5", V4), access("eth5", vlan=2, service={"mtu": 2000})), "above the MTU of eth5"),
        (
            acme(access("eth5", "2001:db8::1/64"), profile={"address_family": [targets("1:1", family="ipv4")]}),
            "has no ipv6",
        ),
        (acme(access("eth5", "2001:db8::1/80", ipv6={"address_allocation_type": "slaac"})), "prefix length of 64"),
        (acme(access("eth5", V4, ipv4={"address_allocation_type": "provider-dhcp-relay"})), "address of a server"),
        (acme(access("eth5", "192.0.2.1/30", ipv4={"number_of_dynamic_address": 2})), "that many free addresses"),
        (acme(access("eth5", V4, oam={"bfd": {"status": admin("up")}})), "BFD has no peer"),
        (acme(bgp(neighbor=["198.51.100.1"])), "correct it, or set multihop"),
        (acme(bgp(authentication={"enable": True})), "give a key or a key chain"),
        (
            acme(routed("static", cascaded_lan_prefixes={"ipv4_lan_prefixes": LANS}), profile=ceiling("any", 1)),
            "has 2 static",
        ),
        (
            acme(
                profile={
                    "address_family": [
                        {"address_family": "ipv4", "vpn_targets": {"vpn_policies": {"export_policy": "nowhere"}}}
                    ]
                }
            ),
            "nowhere",
        ),
    ],
)
def test_a_service_that_cannot_work_here_is_refused_with_the_cause(given, message):
    with pytest.raises(YangError, match=message):
        plan_of(tree_of(given))
