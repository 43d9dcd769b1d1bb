from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm import health
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import NODES, SERVICES
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from support.builders.l3vpn import HUB_AND_SPOKE, access, admin, node, protocol, service, tree_of


def star():
    routing = [protocol("bgp", peer_as=1), protocol("rip", status=admin("down"))]
    unadvertised = protocol("bgp", peer_as=1, redistribute_connected=[{"address_family": "ipv4", "enable": False}])
    hub = [
        access("eth1", "10.0.1.1/24"),
        access("eth2", "10.0.2.1/24", status=admin("down")),
        access("eth3", "10.0.3.1/24", routing_protocols=[unadvertised]),
    ]
    nodes = [
        node("pe1", access("eth1", "10.1.0.1/24", routing_protocols=routing), profile="spoke"),
        node("pe2", access("eth1", "10.2.0.1/24"), profile="spoke"),
        node("hub", *hub, profile="hub"),
    ]
    return tree_of(service("acme", *nodes, profiles=HUB_AND_SPOKE, vpn_service_topology="hub-spoke"))


def reported(status, **realisation):
    content = {"status": {"oper-status": {"status": status}}, "realisation": {"vrf": "vpn-acme", **realisation}}
    return tree.put({}, SERVICES, {("acme",): tree.put({}, NODES, {("pe1",): content})})


def test_a_node_is_checked_for_what_is_enabled_and_for_the_subnets_that_it_should_hear():
    checks = health.checks(star(), "pe1", reported("op-up"))
    assert [(one.name.removeprefix("service acme: "), one.passed, one.customer, one.needs) for one in checks] == [
        ("node pe1 is up", True, False, None),
        ("node pe1, access eth1 is up", False, True, None),
        ("node pe1, access eth1: bgp bgp is up", False, True, None),
        ("route to 10.0.1.0/24 on hub", True, True, "hub"),
    ]


def test_a_failed_check_says_what_the_device_found():
    state = reported("op-down", **{"down-reason": "no NVE", "missing-route": ("10.0.1.0/24",)})
    first, *_, route = health.checks(star(), "pe1", state)
    assert [(one.passed, one.detail) for one in (first, route)] == [(False, "no NVE"), (False, "no route")]


def test_a_device_that_does_not_know_its_name_fails_with_that_hint():
    first = health.checks(star(), "pe1", {})[0]
    assert (first.passed, first.detail) == (False, "the device reports no status; does it know itself as pe1?")
