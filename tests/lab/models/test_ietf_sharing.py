"""An IETF L3VPN and the default instance, on two VTEPs. near and outside are on a, and far is on b."""

import pytest

from support.builders.routing_configs import ACCEPT, REJECT, drift, in_set, instance, policies, static
from support.builders.routing_options import extended
from support.builders.translation import bgp, ietf_port, joined, l3vpn, nve, port, vni
from support.labs.lab import Host, Node, wait_for

pytestmark = pytest.mark.soak

NEAR, NEARBY, FAR, OUTSIDE, BEYOND = "10.1.1.2", "10.1.4.2", "10.1.2.2", "10.8.0.2", "10.8.1.2"
FARTHER, OUTSIDE6, BEHIND = "10.1.3.2", "2001:db8:8::2", "10.7.0.1"
ON = {"enable": True}


@pytest.fixture(scope="module")
def net(lab):
    return lab.build(
        Node("a"),
        Node("b"),
        Host("near", ("a:eth2",), (f"{NEAR}/24", f"{NEARBY}/24", "2001:db8:1::2/64"), ("10.1.1.1", "2001:db8:1::1")),
        Host(
            "outside",
            ("a:eth3",),
            (f"{OUTSIDE}/24", f"{BEYOND}/24", f"{BEHIND}/32", f"{OUTSIDE6}/64"),
            ("10.8.0.1", "2001:db8:8::1"),
        ),
        Host("far", ("b:eth2",), (f"{FAR}/24", f"{FARTHER}/24"), ("10.1.2.1",)),
        links=[("a:eth1", "b:eth1")],
    )


@pytest.fixture(autouse=True)
def _no_drift(net):
    yield
    assert drift(net, "a") == drift(net, "b") == []


def vtep(n, imported="65000:1", announced=None, **unicast):
    kinds = {"65000:1": "export"} | {imported: "both" if imported == "65000:1" else "import"}
    targets = {"vpn_target": [{"route_target": one, "route_target_type": kind} for one, kind in kinds.items()]}
    unicast["vpn_targets"] = targets | ({"route_policy": announced} if announced else {})
    sites = {1: ("10.1.1.1/24", "10.1.4.1/24"), 2: ("10.1.2.1/24", "10.1.3.1/24")}[n]
    default = instance(
        "default",
        *bgp(f"192.0.2.{n}", f"192.0.2.{3 - n}"),
        connections=[("DIRECTLY_CONNECTED", "BGP")] if n == 1 else [],
        inter_instance_policies={"apply_policy": {"import_policy": ["some"], "export_policy": ["some"]}},
    )
    defined = policies(
        {"hidden": ["10.8.1.0/24", "10.1.4.0/24"], "outside": ["10.8.0.0/24"], "far": ["10.1.2.0/24"]},
        some=[(in_set("hidden"), REJECT), ({}, ACCEPT)],
        outside=[(in_set("outside"), ACCEPT)],
        far=[(in_set("far"), ACCEPT)],
        shared=[(in_set("far", "INVERT"), extended("ADD", "route-target:65000:2")), ({}, ACCEPT)],
    )
    return joined(
        port("eth1", f"192.0.2.{n}/24"),
        port("eth3", "10.8.0.1/24", "10.8.1.1/24") if n == 1 else {},
        ietf_port("eth2", *sites, bind_ni_name="red"),
        nve(f"192.0.2.{n}"),
        vni(5000, protocol_bgp=True),
        l3vpn("red", l3vpn={"vnis": [{"vni_id": 5000}], "ipv4": {"unicast": unicast}}),
        {"oc_network_instance": [default]},
        {"oc_routing_policy": defined},
    )


def await_route(net, name, subnet, *, present=True):
    wait_for(lambda: bool(net.sh(name, f"ip route list vrf red {subnet}")) == present, f"{subnet} on {name}")


def test_routes_leak_with_the_default_instance_and_reach_other_nodes_only_if_asked(net):
    net.push({"a": vtep(1), "b": vtep(2)})
    net.assert_reaches(("near", FAR))
    net.assert_silent(("near", OUTSIDE))
    net.push({"a": vtep(1, import_from_global=ON, export_to_global=ON)})
    net.assert_reaches(("near", OUTSIDE), ("near", FAR))
    net.assert_silent(("near", BEYOND), ("outside", NEARBY), ("far", OUTSIDE))
    net.push({"a": vtep(1, import_from_global=ON | {"advertise_as_vpn": True}, export_to_global=ON)})
    net.assert_reaches(("far", OUTSIDE))
    net.push({"a": vtep(1)})
    await_route(net, "a", "10.8.0.0/24", present=False)
    net.assert_reaches(("near", FAR))
    net.assert_silent(("near", OUTSIDE), ("outside", NEAR))


def test_a_table_limit_keeps_a_learnt_route_out_until_there_is_room(net):
    def limited(most):
        return vtep(1, routing_table_limit={"routing_table_limit_number": most})

    net.push({"a": limited(4), "b": vtep(2)})
    net.assert_reaches(("near", FAR), ("near", FARTHER))
    net.push({"a": limited(2)})
    for subnet in ("10.1.2.0/24", "10.1.3.0/24"):
        await_route(net, "a", subnet, present=False)
    net.assert_silent(("near", FAR), ("near", FARTHER))
    net.push({"a": limited(4)})
    net.assert_reaches(("near", FAR), ("near", FARTHER))


def test_a_route_policy_chooses_what_comes_from_the_default_instance(net):
    def taking(policy):
        return vtep(1, import_from_global=ON | {"route_policy": policy}, export_to_global=ON)

    net.push({"a": taking("outside"), "b": vtep(2)})
    net.assert_reaches(("near", OUTSIDE))
    await_route(net, "a", "192.0.2.0/24", present=False)
    net.push({"a": taking("far")})
    await_route(net, "a", "10.8.0.0/24", present=False)
    net.assert_silent(("near", OUTSIDE))


def test_a_route_policy_chooses_what_is_announced_and_to_which_targets(net):
    net.push({"a": vtep(1), "b": vtep(2, announced="far")})
    await_route(net, "a", "10.1.3.0/24", present=False)
    net.assert_reaches(("near", FAR))
    net.assert_silent(("near", FARTHER))
    net.push({"a": vtep(1, imported="65000:2"), "b": vtep(2, announced="shared")})
    await_route(net, "a", "10.1.2.0/24", present=False)
    net.assert_reaches(("near", FARTHER))
    net.assert_silent(("near", FAR))
    net.push({"a": vtep(1)})
    net.assert_reaches(("near", FAR), ("near", FARTHER))


@pytest.mark.parametrize("connected", [False, True])
def test_the_default_instances_networks_carry_traffic_when_they_are_leaked(net, connected):
    def announcing(*networks):
        (speaker,) = bgp("192.0.2.1", "192.0.2.2", networks=networks)
        speaker["bgp"]["global"]["afi_safis"].append({"afi_safi_name": "IPV6_UNICAST", "network": ["2001:db8:8::/64"]})
        connections = [("DIRECTLY_CONNECTED", "BGP", {"import_policy": ["outside"]})] if connected else []
        unicast = {"unicast": {"import_from_global": ON, "export_to_global": ON}}
        return joined(
            port("eth1", "192.0.2.1/24"),
            port("eth3", "10.8.0.1/24", "10.8.1.1/24", "2001:db8:8::1/64"),
            ietf_port("eth2", "10.1.1.1/24", "2001:db8:1::1/64", bind_ni_name="red"),
            l3vpn("red", l3vpn={"ipv4": unicast, "ipv6": unicast}),
            {
                "oc_network_instance": [
                    instance("default", speaker, static(("10.7.0.0/16", OUTSIDE)), connections=connections)
                ]
            },
            {"oc_routing_policy": policies({"outside": ["10.8.0.0/24"]}, outside=[(in_set("outside"), ACCEPT)])},
        )

    def told(prefix):
        paths = net.vty("b", "bgpd", f"show bgp ipv4 unicast {prefix} json").get("paths", ())
        return [(path["origin"], path["nexthops"][0]["ip"]) for path in paths]

    net.push({"a": announcing("10.8.0.0/24", "10.7.0.0/16"), "b": vtep(2)})
    net.assert_reaches(("near", OUTSIDE), ("near", BEHIND), ("near", OUTSIDE6))
    net.assert_silent(("near", BEYOND))
    wait_for(lambda: told("10.7.0.0/16") == [("IGP", "192.0.2.1")], "the neighbour to get the network's own path")
    net.push({"a": announcing("10.8.0.0/24", "10.8.1.0/24")})
    net.assert_reaches(("near", OUTSIDE), ("near", BEYOND))
    await_route(net, "a", "10.7.0.0/16", present=False)
    net.assert_silent(("near", BEHIND))
