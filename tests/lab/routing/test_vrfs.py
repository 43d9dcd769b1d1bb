"""Routing in VRFs and across EVPN, on two VTEPs back to back.

red1 and blue1 are on a; red2 is on b. Site N of a VRF is 10.V.N.0/24, where V is 1 for red and 2 for blue.
"""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from support.builders.routing_configs import (
    ACCEPT,
    REJECT,
    bgp,
    drift,
    families,
    in_set,
    instance,
    live,
    neighbour,
    policies,
    port,
    protocol,
    static,
)
from support.labs.lab import Host, Node, wait_for

ACROSS, FARTHER, LEAKED = ("red1", "10.1.2.2"), ("red1", "10.1.3.2"), ("red1", "10.2.1.2")


@pytest.fixture(scope="module")
def net(lab):
    return lab.build(
        Node("a", daemons=("bgpd", "pimd")),
        Node("b", daemons=("bgpd", "pimd")),
        Host("red1", ("a:eth3",), ("10.1.1.2/24",), gateways=("10.1.1.1",)),
        Host("blue1", ("a:eth4",), ("10.2.1.2/24",), gateways=("10.2.1.1",)),
        Host("red2", ("b:eth3",), ("10.1.2.2/24", "10.1.3.2/24"), gateways=("10.1.2.1",)),
        links=[("a:eth1", "b:eth1")],
    )


@pytest.fixture(autouse=True)
def _no_drift(net):
    yield
    assert drift(net, "a") == drift(net, "b") == []


def ports(n):
    sites = (
        [port("eth3", "10.1.1.1/24"), port("eth4", "10.2.1.1/24")]
        if n == 1
        else [port("eth3", "10.1.2.1/24", "10.1.3.1/24")]
    )
    return [port("eth1", f"192.0.2.{n}/24"), *sites]


def vrf(name, vni, *protocols, **more):
    targets = {"import_route_target": [f"1:{vni}"], "export_route_target": [f"1:{vni}"]}
    evpn = {"evpn_instances": [{"evi": name, "import_export_policy": targets, "vxlan": {"vni": vni}}]}
    return instance(name, *protocols, **{"ports": ["eth3" if name == "red" else "eth4"], "evpn": evpn, **more})


def vtep(n, *vrfs, base=65000, **more):
    peer = neighbour(f"192.0.2.{3 - n}", base + 3 - n, afi_safis=families("IPV4_UNICAST", "L2VPN_EVPN"))
    vnis = [one["evpn"]["evpn_instances"][0]["vxlan"]["vni"] for one in vrfs]
    return {
        "oc_interface": ports(n),
        "nvo3_nve": [{"name": "nve1", "nve_ip": f"198.18.0.{n}"}],
        "nvo3_vni_instance": [{"vni_id": vni, "source_nve": "nve1", "protocol_bgp": True} for vni in vnis],
        "oc_network_instance": [
            instance("default", bgp(base + n, f"198.18.0.{n}", peer, networks=[f"198.18.0.{n}/32"])),
            *vrfs,
        ],
        **more,
    }


def routes(net, name="red"):
    entries = tree.get(live(net, "a", name), "afts/ipv4-unicast/ipv4-entry", {})
    return {prefix for (prefix,) in entries}


def test_deleting_a_vrf_leaves_nothing_of_it_and_disturbs_no_other(net):
    net.push(
        {
            "a": vtep(1, vrf("red", 101), vrf("blue", 102, static(("10.9.0.0/16", "10.2.1.2")))),
            "b": vtep(2, vrf("red", 101)),
        }
    )
    net.assert_reaches(ACROSS)
    net.assert_silent(LEAKED)
    with net.steady_ping(*ACROSS) as ping:
        net.push({"a": vtep(1, vrf("red", 101))})
    assert ping.lost == []
    assert "blue" not in net.sh("a", ["vtysh", "-c", "show running-config", "-c", "show vrf", "-c", "show bgp vrfs"])
    assert list(net.vty("a", "zebra", "show evpn vni json")) == ["101"]


def test_an_l3_vni_and_then_the_as_can_change(net):
    for vni, base in ((201, 65000), (201, 4200000000)):
        net.push({"a": vtep(1, vrf("red", vni), base=base), "b": vtep(2, vrf("red", vni), base=base)})
        net.assert_reaches(ACROSS)
        assert {number: one["type"] for number, one in net.vty("a", "zebra", "show evpn vni json").items()} == {
            "201": "L3"
        }
        assert net.vty("a", "bgpd", "show bgp vrf red ipv4 unicast json")["localAS"] == base + 1


@pytest.mark.parametrize("direction", ["export", "import"])
def test_a_policy_decides_which_prefix_routes_cross(net, direction):
    plain = {"a": vtep(1, vrf("red", 101)), "b": vtep(2, vrf("red", 101))}
    net.push(plain)
    net.assert_reaches(ACROSS, FARTHER)
    chain = {"apply_policy": {f"{direction}_policy": ["p"]}}
    definitions = policies({"far": ["10.1.3.0/24"]}, p=[(in_set("far"), REJECT), ({}, ACCEPT)])
    name, n = ("b", 2) if direction == "export" else ("a", 1)
    net.push({name: vtep(n, vrf("red", 101, inter_instance_policies=chain), oc_routing_policy=definitions)})
    wait_for(lambda: "10.1.3.0/24" not in routes(net), "the route to go")
    net.assert_reaches(ACROSS)
    net.assert_silent(FARTHER)


def test_an_evpn_neighbour_is_sent_only_the_kinds_of_community_that_it_asks_for(net):
    def sender(**settings):
        mark = {"set_community": {"method": "INLINE", "options": "ADD", "inline": {"communities": ["65002:7"]}}}
        red = vrf("red", 101, inter_instance_policies={"apply_policy": {"export_policy": ["p"]}})
        config = vtep(2, red, oc_routing_policy=policies(p=[({}, {"bgp_actions": mark, **ACCEPT})]))
        config["oc_network_instance"][0]["protocols"][0]["bgp"]["neighbors"][0].update(settings)
        return config

    def communities():
        paths = net.vty("a", "bgpd", "show bgp vrf red ipv4 unicast 10.1.2.0/24 json").get("paths", ())
        return [path.get("community", {}).get("string") for path in paths]

    net.push({"a": vtep(1, vrf("red", 101)), "b": sender()})
    wait_for(lambda: communities() == ["65002:7"], "the community")
    net.push({"b": sender(send_community_type=["EXTENDED"])})
    wait_for(lambda: communities() == [None], "the route without it")
    net.assert_reaches(ACROSS)


def test_routing_survives_the_last_ipv6_route_of_a_vtep(net):
    dual = vtep(2, vrf("red", 101))
    dual["oc_interface"][1] = port("eth3", "10.1.2.1/24", "10.1.3.1/24", "2001:db8:2::1/64")
    net.push({"a": vtep(1, vrf("red", 101)), "b": dual})
    wait_for(lambda: "2001:db8:2::/64" in net.sh("a", "ip -6 route list vrf red"), "the IPv6 route")
    net.push({"b": vtep(2, vrf("red", 101))})
    wait_for(lambda: "2001:db8:2::/64" not in net.sh("a", "ip -6 route list vrf red"), "the IPv6 route to go")
    net.assert_reaches(ACROSS, seconds=40)


def test_a_default_route_stands_in_for_subnets_that_are_not_announced(net):
    border = vrf("red", 101, type5={"connected": False, "default_route_ipv4": True})
    net.push({"a": vtep(1, vrf("red", 101)), "b": vtep(2, border)})
    wait_for(lambda: (found := routes(net)) >= {"0.0.0.0/0"} and "10.1.2.0/24" not in found, "only the default route")
    net.assert_reaches(ACROSS)


def test_a_vrf_takes_the_named_prefixes_of_another_even_those_from_evpn(net):
    blue = vrf("blue", 102, inter_instance_policies={"import_instance": [{"name": "red", "prefix": ["10.1.2.0/24"]}]})
    red = vrf("red", 101, inter_instance_policies={"import_instance": [{"name": "blue"}]})
    net.push({"a": vtep(1, red, blue), "b": vtep(2, vrf("red", 101))})
    net.assert_reaches(("blue1", "10.1.2.2"), FARTHER)
    net.assert_silent(("blue1", "10.1.3.2"), ("blue1", "10.1.1.2"))


def test_route_targets_leak_between_vrfs_of_a_node_that_has_no_bgp(net):
    def config(wanted):
        def targets(own, other):
            return {"import_export_policy": {"export_route_target": [own], "import_route_target": [other]}}

        red = instance("red", ports=["eth3"], inter_instance_policies=targets("1:1", wanted))
        blue = instance("blue", ports=["eth4"], inter_instance_policies=targets("1:2", "1:1"))
        return {"oc_interface": ports(1), "oc_network_instance": [red, blue]}

    net.push({"a": config("1:2")})
    net.assert_reaches(LEAKED)
    net.push({"a": config("1:3")})
    wait_for(lambda: "10.2.1.0/24" not in routes(net), "the route to go")
    net.assert_silent(LEAKED)


def test_a_route_limit_keeps_out_the_newest_routes_from_evpn_until_there_is_room(net):
    def limited(**limit):
        return {"a": vtep(1, vrf("red", 101, route_limits=[{"afi": "IPV4", **limit}]))}

    def far(*subnets):
        return {"b": vtep(2, vrf("red", 101)) | {"oc_interface": [ports(2)[0], port("eth3", *subnets)]}}

    def state():
        found = live(net, "a", "red")["route-limits"]["route-limit"]["IPV4",]["state"]
        return found["installed-routes"], found["threshold-exceeded"]

    net.push(limited(maximum=3, alarm_threshold=3) | far("10.1.2.1/24"))
    net.assert_reaches(ACROSS)
    wait_for(lambda: state() == (2, False), "one subnet of each node")
    with net.steady_ping(*ACROSS) as ping:
        net.push(far("10.1.2.1/24", "10.1.3.1/24", "10.1.4.1/24"))
        wait_for(lambda: "over the limit" in net.log("a") and state() == (3, True), "the limit to hold")
        net.push(limited(maximum=2))
        wait_for(lambda: state() == (2, True), "the lower limit to hold")
        net.service("a", "restart", "nvo3d")
        assert (routes(net) - {"0.0.0.0/0", "10.1.1.1/32"}, drift(net, "a")) == ({"10.1.1.0/24", "10.1.2.0/24"}, [])
    assert ping.lost == []
    net.assert_silent(FARTHER)
    net.push(far("10.1.3.1/24"))
    wait_for(lambda: "10.1.3.0/24" in routes(net), "the route that waited")
    net.push(limited(maximum=2, warning_only=True) | far("10.1.2.1/24", "10.1.3.1/24"))
    net.assert_reaches(ACROSS, FARTHER)
    assert state() == (3, True)


def test_a_prefix_limit_closes_a_session_that_sends_too_much(net):
    def router(n, *networks):
        limit = families("IPV4_UNICAST", ipv4_unicast={"prefix_limit": {"max_prefixes": 1}}) if n == 1 else []
        peer = neighbour(f"192.0.2.{3 - n}", 65003 - n, afi_safis=limit)
        speaker = bgp(65000 + n, f"192.0.2.{n}", peer, networks=networks)
        return {
            "oc_interface": ports(n),
            "oc_network_instance": [instance("red", speaker, ports=["eth1", "eth3"])],
        }

    net.push({"a": router(1, "10.1.1.0/24"), "b": router(2, "10.1.2.0/24")})
    net.assert_reaches(ACROSS)
    net.push({"b": router(2, "10.1.2.0/24", "10.1.3.0/24", "192.0.2.0/24")})  # FRR 8.4 lets one too many in
    wait_for(lambda: "10.1.2.0/24" not in routes(net), "the routes to go")
    net.assert_silent(ACROSS, FARTHER)
    peers = live(net, "a", "red")["protocols"]["protocol"]["BGP", "BGP"]["bgp"]["neighbors"]["neighbor"]
    assert "Maximum Number of Prefixes" in peers["192.0.2.2",]["state"]["last-reset"]


def test_pim_carries_a_group_to_the_link_that_igmp_joined(net):
    def router(n, groups=()):
        links = [{"interface_id": name, "enabled": True, "hello_interval": 2} for name in ("eth1", "eth3")]
        pim = {
            "global": {"rendezvous_points": [{"address": "192.0.2.1", "multicast_groups": "239.0.0.0/8"}]},
            "interfaces": links,
        }
        querier = {
            "interface_id": "eth3",
            "enabled": True,
            "static_membership_groups": [{"static_group": g} for g in groups],
        }
        protocols = protocol("PIM", pim=pim), protocol("IGMP", igmp={"interfaces": [querier]})
        route = static(("10.1.0.0/16", f"192.0.2.{3 - n}"))
        return {"oc_interface": ports(n), "oc_network_instance": [instance("default", route, *protocols)]}

    net.push({"a": router(1), "b": router(2, ["239.1.1.1"])})
    send = "ping -q -i 0.2 -t 8 -I eth0"
    with (
        net.capture("red2", "eth0", "icmp and dst net 239.0.0.0/8") as capture,
        net.spawn("red1", f"{send} 239.1.1.2"),
        net.spawn("red1", f"{send} 239.1.1.1"),
    ):
        capture.wait_for_packets(3)
    assert all("> 239.1.1.1:" in packet for packet in capture.packets)
    link = live(net, "a")["protocols"]["protocol"]["PIM", "PIM"]["pim"]["interfaces"]["interface"]["eth1",]
    assert list(link["neighbors"]["neighbor"]) == [("192.0.2.2",)]
