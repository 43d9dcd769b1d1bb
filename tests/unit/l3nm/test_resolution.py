import json

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.resolution import resolve
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import json_codec
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from support.builders.l3vpn import HUB_AND_SPOKE, access, admin, definitions, node, service, targets, tree_of
from support.oracles import reference


def only_instance(profile, override=None, *accesses, resources=None, **node_options):
    pe = node("pe1", *accesses, profile="p", override=override, **node_options)
    (resolved,) = resolve(tree_of(service("acme", pe, profiles={"p": profile}, vni=5007), **(resources or {})))
    return resolved.instances[0]


def limit(family, protocol, maximum):
    return {"address_family": family, "maximum_routes": [{"protocol": protocol, "maximum_routes": maximum}]}


def test_the_rfc_override_example_resolves_as_the_rfc_says():
    document = json.loads(reference.example("rfc9182/corrected/a3-override.json").read_text())
    (resolved,) = resolve(json_codec.decode(document))
    limits = {one.host: one.families["ipv6"].limit("bgp-routing")["maximum-routes"] for one in resolved.instances}
    assert limits == {"pe1": 10, "pe2": 100, "pe3": 1000, "pe4": 1000}
    assert resolved.on("pe1")[0].rd.value(None) == "1:198.51.100.1:1001"
    assert len({one.rd.value(one.router_id) for one in resolved.instances}) == 4


@pytest.mark.parametrize(
    ("override", "on_node", "expected"),
    [({"local_as": 3}, {"local_as": 2}, 3), ({}, {"local_as": 2}, 2), ({}, {}, 1)],
)
def test_the_nearest_local_as_wins(override, on_node, expected):
    assert only_instance({"local_as": 1}, override, **on_node).local_as == expected


def test_the_router_id_of_an_active_profile_overrides_that_of_the_node():
    override = {"router_id": [{"address_family": "ipv4", "router_id": "192.0.2.9"}]}
    assert only_instance({}, override, router_id="192.0.2.1").router_id == "192.0.2.9"


def test_dual_stack_wins_over_one_family_at_the_same_level():
    instance = only_instance({"address_family": [targets("1:4", family="ipv4"), targets("1:46")]})
    assert instance.families["ipv4"].exports == {"0:1:46"}


def test_one_family_on_the_node_wins_over_dual_stack_in_the_service():
    instance = only_instance({"address_family": [targets("1:46")]}, {"address_family": [targets("1:4", family="ipv4")]})
    assert (instance.families["ipv4"].exports, instance.families["ipv6"].exports) == ({"0:1:4"}, {"0:1:46"})


def test_a_target_rule_with_a_new_id_adds_to_the_inherited_ones():
    instance = only_instance(
        {"address_family": [targets("1:1")]}, {"address_family": [targets("1:2", kind="import", rule=2)]}
    )
    assert (instance.imports, instance.exports) == ({"0:1:1", "0:1:2"}, {"0:1:1"})


def test_a_limit_for_one_protocol_wins_over_any_routing_but_not_over_the_node():
    profile = {"address_family": [limit("ipv4", "any-routing", 50)]}
    profile["address_family"][0]["maximum_routes"].append({"protocol": "bgp-routing", "maximum_routes": 70})
    family = only_instance(profile).families["ipv4"]
    assert [family.limit(one)["maximum-routes"] for one in ("bgp-routing", "static-routing")] == [70, 50]
    overridden = only_instance(profile, {"address_family": [limit("ipv4", "any-routing", 9)]}).families["ipv4"]
    assert overridden.limit("bgp-routing")["maximum-routes"] == 9


def test_multicast_settings_are_inherited_leaf_by_leaf():
    site = access("eth1", service={"multicast": {"protocol_type": "router", "pim": {"dr_priority": 7}}})
    profile = {"multicast": {"pim": {"hello_interval": 10, "dr_priority": 5}, "igmp": {"version": "igmpv3"}}}
    (resolved,) = only_instance(profile, {"multicast": {"pim": {"hello_interval": 20}}}, site).accesses
    settings = ("pim/dr-priority", "pim/hello-interval", "igmp/version", "mld/version")
    assert [resolved.multicast(one) for one in settings] == [7, 20, "igmpv3", "mldv2"]


POOLS = {
    "l3nm_vpn_profile": definitions(
        rd_pool=[
            {"name": "own", "administrator": 65000, "first": 100000, "last": 100999},
            {"name": "wide", "administrator": 4200000000, "first": 100, "last": 199},
            {"name": "local", "first": 100, "last": 199},
        ]
    )
}


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        ({"rd": "65000:1"}, "0:65000:1"),
        ({"rd_suffix": 7}, "1:192.0.2.1:7"),
        ({"rd_auto": {"rd_pool_name": "own"}}, "0:65000:100007"),
        ({"rd_auto": {"rd_pool_name": "wide"}}, "2:4200000000:107"),
        ({"rd_auto": {"rd_pool_name": "local"}}, "1:192.0.2.1:107"),
        ({"rd_auto_suffix": {"rd_pool_name": "wide"}}, "1:192.0.2.1:107"),
        ({"rd_auto_suffix": {"auto": True}}, "1:192.0.2.1:37775"),
    ],
)
def test_each_rd_mode_gives_its_rd(mode, expected):
    assert only_instance(mode, resources=POOLS).rd.value("192.0.2.1") == expected


def test_the_rd_mode_of_the_node_replaces_that_of_the_service():
    assert only_instance({"rd": "65000:1"}, {"no_rd": True}).rd is None
    assert only_instance({"no_rd": True}, {"rd_suffix": 4}).rd.suffix == 4


def test_automatic_values_are_those_that_running_networks_have():
    (resolved,) = resolve(tree_of(service("acme", node("pe1"))))
    (instance,) = resolved.instances
    assert (resolved.vni, instance.rd.whole, *instance.exports) == (11406655, "0:64642:214572686", "0:65435:1047776433")


def test_automatic_values_are_unique_and_no_other_service_moves_them():
    def values(count):
        services = [service(f"vpn{number}", node("pe1"), node("pe2")) for number in range(count, 0, -1)]
        return {
            (one.id, instance.host): (one.vni, instance.rd.whole, instance.exports)
            for one in resolve(tree_of(*services, validate=False))
            for instance in one.instances
        }

    few, many = values(5), values(200)
    assert few.items() <= many.items()
    assert [len(set(column)) for column in zip(*many.values(), strict=True)] == [200, 400, 200]


@pytest.mark.parametrize(
    ("topology", "pairs"),
    [
        ("hub-spoke", {"h1h2", "h1s1", "h1s2", "h2s1", "h2s2"}),
        ("hub-spoke-disjoint", {"h1s1", "h1s2", "h2s1", "h2s2"}),
    ],
)
def test_derived_targets_give_the_topology(topology, pairs):
    nodes = [node(name, profile="hub" if name[0] == "h" else "spoke") for name in ("h1", "h2", "s1", "s2")]
    (resolved,) = resolve(tree_of(service("acme", *nodes, profiles=HUB_AND_SPOKE, vpn_service_topology=topology)))
    heard = {
        a.host + b.host for a in resolved.instances for b in resolved.instances if a is not b and a.hears(b, "ipv4")
    }
    assert heard == pairs | {pair[2:] + pair[:2] for pair in pairs}


@pytest.mark.parametrize("level", ["service", "node", "access"])
@pytest.mark.parametrize(("status", "enabled"), [("down", False), ("pre-deployment", False), ("testing", True)])
def test_admin_status_reaches_the_access_from_every_level(level, status, enabled):
    def at(name):
        return {"status": admin(status)} if name == level else {}

    (resolved,) = resolve(
        tree_of(service("acme", node("pe1", access("eth1", **at("access")), **at("node")), **at("service")))
    )
    assert resolved.instances[0].accesses[0].enabled is enabled


def test_a_transport_instance_that_is_no_number_leaves_the_vni_automatic():
    named, unnamed = (resolve(tree_of(service("acme", vni=vni)))[0].vni for vni in ("slice-7", None))
    assert named == unnamed


TWO = {"a": {"address_family": [targets("1:1")]}, "b": {}}
BOTH_ACTIVE = [{"profile_id": "a"}, {"profile_id": "b"}]


@pytest.mark.parametrize(
    ("services", "message"),
    [
        ([service("a", vni=7), service("b", vni=7)], "also that of service a; set transport-instance-id"),
        ([service("a", vni=2**24)], "must be from 1 to 16777215"),
        (
            [service(name, node("pe1", profile="p"), profiles={"p": {"rd_suffix": 1}}) for name in "ab"],
            "RD <router id of pe1>:1 of service b is also that of service a",
        ),
        ([service("a", node("pe1", profile="p"), profiles={"p": {"rd_auto": {"rd_pool_name": "x"}}})], "no pool x"),
        (
            [service("a", node("pe1", profile="p"), profiles={"p": {"rd_auto_suffix": {"rd_pool_name": "own"}}})],
            "has room for 65535",
        ),
        ([service("a", node("pe1"), vpn_service_topology="custom")], "give vpn-targets"),
        ([service("a", node("pe1", profile="hub"), profiles=HUB_AND_SPOKE)], "hub-role has no place in the any-to-any"),
        ([service("a", node("pe1", profile="a"), node("pe2", profile="b"), profiles=TWO)], "to every node or to none"),
        ([service("a", node("pe1"), profiles=TWO)], "no profile is active; activate a or b"),
        (
            [service("a", node("pe1", access("eth1"), active_vpn_instance_profiles=BOTH_ACTIVE), profiles=TWO)],
            "say which one this access belongs to",
        ),
        (
            [service("a", node("pe1", access("eth1", ip_connection={"ipv4": {"local_address": "192.0.2.1"}})))],
            "prefix-length: is missing",
        ),
    ],
)
def test_what_cannot_be_resolved_is_refused_with_the_fix(services, message):
    with pytest.raises(YangError, match=message):
        resolve(tree_of(*services, **POOLS))
