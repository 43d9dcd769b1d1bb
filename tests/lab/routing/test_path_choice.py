"""Settings that choose between paths, in a triangle. h1 is on a, and h2 on b. Both b and c have the address SHARED."""

import re

import pytest

from support.builders.routing_configs import (
    ACCEPT,
    REJECT,
    bgp,
    drift,
    in_set,
    instance,
    neighbour,
    policies,
    port,
    protocol,
)
from support.builders.routing_options import extended
from support.labs.lab import Host, Node, wait_for

FAR, FARTHER, FAR6, SHARED = "10.2.0.2", "10.2.1.2", "2001:db8:2::2", "10.9.9.9"
NUMBERS = {"a": 1, "b": 2, "c": 3}
CABLES = {"a": {"eth1": "b", "eth2": "c"}, "b": {"eth1": "a", "eth2": "c"}, "c": {"eth1": "a", "eth2": "b"}}
SITES = {"a": ["10.1.0.1/24", "2001:db8:1::1/64"], "b": ["10.2.0.1/24", "10.2.1.1/24", "2001:db8:2::1/64"], "c": []}
FLOWS = """
import socket
for number in range(400):
    socket.socket(type=socket.SOCK_DGRAM).sendto(b"x", ("10.9.9.9", 20000 + number))
"""


@pytest.fixture(scope="module")
def net(host_lab):
    return host_lab.build(
        *(Node(name, daemons=("bgpd", "ospfd", "isisd")) for name in NUMBERS),
        Host("h1", ("a:eth3",), ("10.1.0.2/24", "2001:db8:1::2/64"), gateways=("10.1.0.1", "2001:db8:1::1")),
        Host("h2", ("b:eth3",), (f"{FAR}/24", f"{FARTHER}/24", f"{FAR6}/64"), gateways=("10.2.0.1", "2001:db8:2::1")),
        links=[("a:eth1", "b:eth1"), ("a:eth2", "c:eth1"), ("b:eth2", "c:eth2")],
    )


@pytest.fixture(autouse=True)
def _no_routes_to_start_with(net):
    net.push({name: node(name) for name in NUMBERS})
    wait_for(lambda: not net.sh("a", "ip route list root 10.2.0.0/16"), "the routes to go")
    yield
    assert [drift(net, name) for name in NUMBERS] == [[], [], []]


def address(name, other):
    return f"192.0.{NUMBERS[name] + NUMBERS[other]}.{NUMBERS[name]}"


def node(name, *protocols, policy=None, **settings):
    ports = [port(link, f"{address(name, other)}/24") for link, other in CABLES[name].items()]
    ports += [port("eth3", *SITES[name]), port("lo", *([] if name == "a" else [f"{SHARED}/32"]))]
    config = {"oc_interface": ports, "oc_network_instance": [instance("default", *protocols, **settings)]}
    return config | ({"oc_routing_policy": policy} if policy else {})


def await_path(net, destination, by):
    """Wait until h1's pings are answered, and leave a towards the node `by`."""
    (link,) = (link for link, other in CABLES["a"].items() if other == by)
    wait_for(lambda: f" dev {link} " in net.run("a", f"ip route get {destination}").stdout, f"a route through {by}")
    with net.capture("a", link, f"dst host {destination}", "-Q out") as capture:
        net.assert_reaches(("h1", destination))
        capture.wait_for_packets()


def speaker(name, networks=(), top=None, policy=None, **settings):
    peers = [neighbour(address(other, name), 65000 + NUMBERS[other], **settings) for other in CABLES[name].values()]
    networks = networks or {"a": ["10.1.0.0/24"], "b": ["10.2.0.0/24", "10.2.1.0/24"], "c": []}[name]
    return node(
        name, bgp(65000 + NUMBERS[name], f"0.0.0.{NUMBERS[name]}", *peers, networks=networks, top=top), policy=policy
    )


def test_flows_are_shared_by_link_bandwidth_until_that_is_turned_off(net):
    def server(name, rate):
        policy = policies(weigh=[({}, ACCEPT | extended("ADD", f"link-bandwidth:65000:{rate}"))])
        return speaker(name, [f"{SHARED}/32"], policy=policy, apply_policy={"export_policy": ["weigh"]})

    def client(weighs):
        paths = {"maximum_paths": 2, "allow_multiple_as": True, "link_bandwidth_ext_community": {"enabled": weighs}}
        return speaker("a", top={"use_multiple_paths": {"enabled": True, "ebgp": paths}})

    def share_of_b(weighed):
        def installed():
            weights = re.findall(r"weight (\d+)", net.sh("a", f"ip route list {SHARED}"))
            return len(weights) == 2 and (weights[0] != weights[1]) == weighed

        wait_for(installed, "two paths")
        net.assert_reaches(("a", address("b", "a")), ("a", address("c", "a")), ("h1", "10.1.0.1"))
        with net.capture("a", "eth1", "udp", "-Q out") as b, net.capture("a", "eth2", "udp", "-Q out") as c:
            net.sh("h1", ["python3", "-c", FLOWS])
            wait_for(lambda: len(b.packets) + len(c.packets) >= 400, "every flow", pause=0.05)
        return len(b.packets) / 400

    net.push({"a": client(True), "b": server("b", "9G"), "c": server("c", "1G")})
    assert 0.8 < share_of_b(weighed=True) < 0.98  # each bound is over five standard deviations away
    net.push({"a": client(False)})
    assert 0.35 < share_of_b(weighed=False) < 0.65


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


def ospf(name, top=None, site_area=0, policy=None, **more):
    """The direct cable between a and b costs more than the way through c."""
    timers = {"hello_interval": 1, "dead_interval": 30, "retransmission_interval": 1}
    quick = {"network_type": "POINT_TO_POINT_NETWORK", "timers": timers}
    top = {"router_id": f"0.0.0.{NUMBERS[name]}", **(top or {})}
    top["timers"] = {"spf": {"maximum_delay": 200}, **top.get("timers", {})}
    areas = {
        0: [
            {"id": link, "metric": 10 if "c" in (name, other) else 100, **quick} for link, other in CABLES[name].items()
        ]
    }
    areas.setdefault(site_area, []).append({"id": "eth3", "passive": True})
    settings = {
        "global": top,
        "areas": [{"identifier": area, "interfaces": links} for area, links in areas.items()],
    }
    connections = [("DIRECTLY_CONNECTED", "OSPF")] if more else []
    return node(name, protocol("OSPF", ospfv2=settings, **more), policy=policy, connections=connections)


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


def isis(name, top=None, families=("IPV4", "IPV6")):
    def link(interface, metric, **settings):
        unicast = [{"afi_name": one, "safi_name": "UNICAST", "enabled": True, "metric": metric} for one in families]
        level = {"level_number": 2, "timers": {"hello_interval": 1, "hello_multiplier": 30}, "afi_safi": unicast}
        return {"interface_id": interface, "enabled": True, "levels": [level], **settings}

    links = [
        link(interface, 10 if "c" in (name, other) else 100, circuit_type="POINT_TO_POINT")
        for interface, other in CABLES[name].items()
    ]
    settings = {"net": [f"49.0001.0000.0000.000{NUMBERS[name]}.00"], "level_capability": "LEVEL_2", **(top or {})}
    settings["timers"] = {"spf": {"spf_first_interval": 10, "spf_second_interval": 50, "spf_hold_interval": 200}}
    return node(
        name, protocol("ISIS", isis={"global": settings, "interfaces": [*links, link("eth3", 10, passive=True)]})
    )


def test_isis_takes_ipv6_round_a_router_without_it_and_ipv4_round_one_with_high_metrics(net):
    topology = {"multi_topology": {"afi_name": "IPV6", "safi_name": "UNICAST"}}
    apart = {"afi_safi": [{"afi_name": "IPV6", "safi_name": "UNICAST", **topology}]}
    net.push({"a": isis("a", apart), "b": isis("b", apart), "c": isis("c", families=("IPV4",))})
    await_path(net, FAR, by="c")
    await_path(net, FAR6, by="b")
    net.push({"c": isis("c", {"lsp_bit": {"overload_bit": {"advertise_high_metric": True}}}, ("IPV4",))})
    await_path(net, FAR, by="b")
