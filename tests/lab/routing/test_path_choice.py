"""Settings that choose between paths, in a triangle of routers."""

import pytest

from support.builders.routing_configs import ACCEPT, REJECT, in_set, policies
from support.builders.routing_options import extended
from support.labs import triangle
from support.labs.lab import wait_for
from support.labs.triangle import FAR, FAR6, FARTHER, NUMBERS, SHARED, await_path, isis, ospf, share_of_b, speaker

pytestmark = pytest.mark.soak


@pytest.fixture(scope="module")
def net(host_lab):
    return triangle.build(host_lab)


@pytest.fixture(autouse=True)
def _afresh(net):
    yield from triangle.afresh(net)


def test_flows_are_shared_by_link_bandwidth_until_that_is_turned_off(net):
    def server(name, rate):
        policy = policies(weigh=[({}, ACCEPT | extended("ADD", f"link-bandwidth:65000:{rate}"))])
        return speaker(name, [f"{SHARED}/32"], policy=policy, apply_policy={"export_policy": ["weigh"]})

    def client(weighs):
        paths = {"maximum_paths": 2, "allow_multiple_as": True, "link_bandwidth_ext_community": {"enabled": weighs}}
        return speaker("a", top={"use_multiple_paths": {"enabled": True, "ebgp": paths}})

    net.push({"a": client(True), "b": server("b", "9G"), "c": server("c", "1G")})
    assert 0.8 < share_of_b(net, weighed=True) < 0.98  # each bound is over five standard deviations away
    net.push({"a": client(False)})
    assert 0.35 < share_of_b(net, weighed=False) < 0.65


def test_a_route_that_flaps_is_suppressed_and_a_steady_one_is_not(net):
    def held():
        paths = net.vty("a", "bgpd", "show bgp ipv4 unicast 10.2.1.0/24 json").get("paths", [])
        if any(one.get("dampeningSuppressed") and not one.get("dampeningHistoryEntry") for one in paths):
            return "damped"
        return bool(net.sh("a", "ip route list 10.2.1.0/24"))

    net.push({"a": speaker("a", route_flap_damping=True), "b": speaker("b")})
    net.assert_reaches(("h1", FAR), ("h1", FARTHER))
    for _ in range(4):
        net.push({"b": speaker("b", ["10.2.0.0/24"])})
        wait_for(lambda: not held(), "the route to go", pause=0.05)
        net.push({"b": speaker("b")})
        if wait_for(held, "the route to be announced again", pause=0.05) == "damped":
            break
    net.assert_reaches(("h1", FAR))
    net.assert_silent(("h1", FARTHER))


def test_a_called_policy_that_measures_the_as_path_sends_traffic_the_long_way(net):
    short = {"bgp_conditions": {"as_path_length": {"operator": "ATTRIBUTE_EQ", "value": 1}}}
    policy = policies(
        {"far": ["10.2.0.0/24"]},
        main=[({"call_policy": "short"}, REJECT), ({}, ACCEPT)],
        short=[(in_set("far", "INVERT"), REJECT), (short, ACCEPT)],
    )
    a = speaker("a", policy=policy, apply_policy={"import_policy": ["main"]})
    net.push({"a": a, "b": speaker("b"), "c": speaker("c")})
    await_path(net, FAR, by="c")
    await_path(net, FARTHER, by="b")


def test_ospf_avoids_a_router_that_has_just_started(net):
    starting = {"timers": {"max_metric": {"trigger": ["MAX_METRIC_ON_SYSTEM_BOOT"], "timeout": 3600}}}
    net.push({name: ospf(name) for name in NUMBERS})
    await_path(net, FAR, by="c")
    net.push({"c": ospf("c", starting)})
    net.service("c", "restart", "ospfd")
    wait_for(lambda: "65535" in net.vty("a", "ospfd", "show ip ospf database router 0.0.0.3"), "c's new LSA")
    await_path(net, FAR, by="b")
    net.push({"c": ospf("c")})
    await_path(net, FAR, by="c")


def test_ospfs_default_metric_chooses_the_exit_and_an_area_filter_hides_a_subnet(net):
    between = {"inter_area_propagation_policies": [{"src_area": 1, "dst_area": 0, "import_policy": ["near"]}]}
    policy = policies({"near": ["10.2.0.0/24"]}, near=[(in_set("near"), ACCEPT)])
    net.push({"a": ospf("a"), "b": ospf("b", site_area=1, default_metric=5), "c": ospf("c", default_metric=50)})
    net.assert_reaches(("h1", FAR), ("h1", FARTHER))
    wait_for(lambda: "/5]" in net.vty("a", "ospfd", "show ip ospf route"), "b's metric")
    net.push({"b": ospf("b", between, 1, policy, default_metric=500)})
    wait_for(lambda: not net.sh("a", "ip route list 10.2.1.0/24"), "the subnet to be hidden")
    wait_for(lambda: "/50]" in net.vty("a", "ospfd", "show ip ospf route"), "c's metric")
    net.assert_reaches(("h1", FAR), ("h1", SHARED))
    net.assert_silent(("h1", FARTHER))
    assert "ttl=63" in net.sh("h1", f"ping -n -c 1 {SHARED}")  # one router away; b is two


def test_ospfd_restarts_gracefully_without_loss(net):
    def is_helping(name):
        return "in graceful restart: 1" in net.vty(name, "ospfd", "show ip ospf graceful-restart helper")

    def neighbours_are_full():
        return net.vty("c", "ospfd", "show ip ospf neighbor").count("Full") == 2

    net.push(
        {name: ospf(name, {"graceful_restart": {"enabled": True, "helper_only": name != "c"}}) for name in NUMBERS}
    )
    await_path(net, FAR, by="c")
    wait_for(neighbours_are_full, "both adjacencies")
    with net.steady_ping("h1", FAR, interval=0.01) as ping:
        net.vty("c", "ospfd", "graceful-restart prepare ip ospf")
        wait_for(lambda: is_helping("a") and is_helping("b"), "the helpers")
        net.service("c", "kill", "ospfd")
        net.service("c", "start", "ospfd")
        wait_for(neighbours_are_full, "the adjacencies to come back")
    assert ping.lost == []


def test_isis_takes_ipv6_round_a_router_without_it_and_ipv4_round_one_with_high_metrics(net):
    topology = {"multi_topology": {"afi_name": "IPV6", "safi_name": "UNICAST"}}
    apart = {"afi_safi": [{"afi_name": "IPV6", "safi_name": "UNICAST", **topology}]}
    net.push({"a": isis("a", apart), "b": isis("b", apart), "c": isis("c", families=("IPV4",))})
    await_path(net, FAR, by="c")
    await_path(net, FAR6, by="b")
    net.push({"c": isis("c", {"lsp_bit": {"overload_bit": {"advertise_high_metric": True}}}, ("IPV4",))})
    await_path(net, FAR, by="b")
