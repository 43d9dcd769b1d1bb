"""Every design, on nodes that keep running while they move from one example to the next."""

import contextlib
import ipaddress

import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.discovery import document, survey
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.deploy import Teardown
from support.builders import fabrics, module_fabric
from support.labs.lab import Router, at_once, wait_for
from support.labs.stage import Stage

FIRST = "static-ipv6"
WITNESSES = ("leaf1", "spine2")  # they are in every fabric until the comparison, and are never switched off


@pytest.fixture(scope="module")
def stage(lab):
    stage = Stage(lab)
    stage.cable(fabrics.load(FIRST))
    stage.unconfigured = stage.state(WITNESSES)
    stage.move_to(FIRST).assert_traffic()

    def converged():
        """Each witness has the two far links and the other VTEPs, and leaf1 has both ways to leaf2."""
        state = stage.state(WITNESSES)
        learnt = [fact for fact in state if " proto isis " in fact]
        return state if len(learnt) == 7 and any(fact.count(" nexthop ") == 2 for fact in learnt) else None

    stage.fresh = wait_for(converged, "IS-IS to converge")
    return stage


@pytest.mark.parametrize("example", [FIRST, "multicast"])
def test_flood_and_learn_bridges_each_network_by_itself(stage, example):
    stage.assert_works(example)
    stage.lab.assert_silent(("web-leaf1-eth3", stage.address("db-leaf2-eth4")))


def broadcasts(stage, sender, receiver, closer):
    """How many of ten broadcasts arrive. An answer from `closer` ends the count."""
    lab, everyone = stage.lab, ipaddress.ip_interface(stage.hosts[sender].addresses[0]).network.broadcast_address
    with lab.capture(receiver, "eth0", "icmp[0] = 8 or icmp[0] = 0", options="-Q in") as heard:
        lab.run(sender, f"ping -b -c 10 -i 0.02 -W 0.1 {everyone}")
        lab.assert_reaches((receiver, stage.address(closer)))
        wait_for(lambda: any("echo reply" in packet for packet in heard.packets), "the closing packet")
        return sum(f"> {everyone}:" in packet for packet in heard.packets)


def test_multicast_floods_once_and_goes_round_the_spine_that_it_loses(stage):
    lab, one, other = stage.move_to("multicast").lab, "web-leaf1-eth3", "web-leaf2-eth3"
    stage.assert_traffic()
    assert (broadcasts(stage, one, other, one), broadcasts(stage, one, one, other)) == (10, 0)
    (tree,) = (
        one for one in lab.json("leaf2", "ip -j mroute") if (one["src"], one["dst"]) == ("198.18.1.11", "232.1.0.26")
    )
    spine = {"eth1": "spine1", "eth2": "spine2"}[tree["iif"]]
    lab.sh(spine, "ip link set eth1 down; ip link set eth2 down")
    try:
        at_once(lambda host: lab.sh(host, "ip neighbour flush all"), stage.hosts)
        stage.assert_traffic()
        wait_for(lambda: broadcasts(stage, one, other, one) == 10, "floods by the other spine")
    finally:
        lab.sh(spine, "ip link set eth1 up; ip link set eth2 up")


def test_a_central_gateway_routes_between_static_flood_lists(stage):
    stage.assert_works(
        fabrics.changed(
            "centralized",
            {
                "nodes.spine1.route_reflector": None,
                "nodes.spine2.route_reflector": None,
                "overlay.control_plane": "static",
            },
        )
    )


def assert_cables_are_seen(stage):
    seen = survey.cables(stage.readings(stage.fabric.nodes))
    assert {frozenset(cable) for cable in seen} == {frozenset((one.a, one.b)) for one in stage.fabric.links}


def assert_bfd_is_up(stage):
    def up():
        return [peer["status"] for peer in stage.lab.vty("leaf1", "bfdd", "show bfd peers json")].count("up") >= 2

    wait_for(up, "BFD on both uplinks", 40)


def test_ospf_with_route_reflectors_routes_symmetrically(stage):
    stage.assert_works("ospf-ibgp")
    assert_cables_are_seen(stage)
    assert_bfd_is_up(stage)


def test_isis_with_multihop_ebgp_routes_asymmetrically(stage):
    stage.assert_works("isis-asymmetric")
    assert_cables_are_seen(stage)
    assert_bfd_is_up(stage)
    with stage.lab.capture("leaf1", "any", "udp port 4789 and src 198.18.1.11 and udp[12:4] >> 8 = 10020") as tunnel:
        stage.lab.assert_reaches(("web-leaf1-eth3", stage.address("db-leaf2-eth4")))
        tunnel.wait_for_packets()


def test_a_central_gateway_routes_for_a_leaf_without_vrfs(stage):
    stage.assert_works("centralized")
    assert_bfd_is_up(stage)
    assert not any(stage.lab.json("leaf2", "ip -j link show type vrf"))


def test_two_spines_share_the_central_gateway(stage):
    roles = {"nodes.leaf1.gateway": False, "nodes.spine1.gateway": True, "nodes.spine2.gateway": True}
    stage.assert_works(fabrics.changed("centralized", roles))
    # As zebra leaves it when it hears the former gateway's route first.
    for spine in ("spine1", "spine2"):
        stage.lab.run(spine, "bridge fdb del 00:00:5e:00:01:01 dev br10010 self")
    for spine in ("spine1", "spine2"):
        wait_for(lambda: "gateway's MAC from br10010" in stage.lab.log(spine), "the agent to notice")  # noqa: B023
    stage.assert_traffic()


def test_a_border_leaf_reaches_the_outside(stage):
    lab = stage.move_to("border").lab
    stage.assert_works("border")
    # Addresses beyond the outside routers: under the default route that BGP brings, and under a static route.
    lab.sh("outside-red-leaf2-eth5", "ip address add 198.51.100.1/32 dev lo")
    lab.sh("outside-blue-leaf2-eth6", "ip address add 203.0.113.1/32 dev lo")
    lab.assert_reaches(("web-leaf1-eth3", "198.51.100.1"), ("app-leaf1-eth4", "203.0.113.1"), seconds=40)
    lab.assert_reaches(("web-leaf1-eth3", stage.address("dns-leaf2-eth4")), seconds=40)
    with lab.capture("leaf2", "any", "icmp and dst 198.51.100.77") as drawn:
        lab.ping("app-leaf1-eth4", "198.51.100.77")
        drawn.wait_for_packets()
    lab.assert_silent(
        ("app-leaf1-eth4", stage.address("dns-leaf2-eth4")),
        ("app-leaf1-eth4", "198.51.100.1"),
        ("web-leaf1-eth3", "203.0.113.1"),
    )


def test_a_relay_gets_a_lease_from_a_server_on_another_leaf(stage):
    lab = stage.move_to("border").lab
    server = "dnsmasq -d -p0 -C /dev/null --leasefile-ro --no-ping --dhcp-range=198.19.10.50,198.19.10.50,255.255.255.0"
    with lab.spawn("db-leaf2-eth3", server) as dnsmasq:
        dnsmasq.wait_for_output("DHCP, IP range")
        lease = lab.run("web-leaf1-eth3", "busybox udhcpc -f -n -q -t 20 -T 1 -i eth0 -s /bin/true")
    assert "lease of 198.19.10.50 obtained" in lease.stdout + lease.stderr


def test_tenants_that_leak_both_ways_keep_their_own_exits_and_get_nothing_back(stage):
    outside = {"port": "leaf1:eth5", "addresses": ["192.0.2.9/30"], "bgp": [{"neighbor": "192.0.2.10", "asn": 64998}]}
    lab = stage.move_to(fabrics.changed("border", {"tenants.shared.external": [outside]})).lab
    lab.sh("outside-red-leaf2-eth5", "ip address replace 198.51.100.1/32 dev lo")
    lab.sh("outside-shared-leaf1-eth5", "ip address replace 198.51.100.2/32 dev lo")
    lab.assert_reaches(("web-leaf1-eth3", stage.address("dns-leaf2-eth4")))

    def paths(leaf, vrf, prefix):
        return lab.vty(leaf, "bgpd", f"show bgp vrf {vrf} ipv4 unicast {prefix} json").get("paths", [])

    def has_both_defaults(leaf, vrf):
        return {"nhVrfName" in one for one in paths(leaf, vrf, "0.0.0.0/0")} == {True, False}

    # On each leaf one tenant has the other's exit close by, and its own only across the fabric.
    wait_for(lambda: has_both_defaults("leaf1", "red") and has_both_defaults("leaf2", "shared"), "the default routes")
    lab.assert_reaches(("web-leaf1-eth3", "198.51.100.1"), ("dns-leaf2-eth4", "198.51.100.2"))
    for leaf in ("leaf1", "leaf2"):
        for vrf, prefix in (("red", "198.19.10.0/24"), ("red", "198.19.20.0/24"), ("shared", "198.19.30.0/24")):
            assert {one.get("nhVrfName") for one in paths(leaf, vrf, prefix)} == {None}


def test_pods_meet_at_the_super_spine(stage):
    stage.assert_works("pods")


def test_multicast_crosses_pods_on_unnumbered_links(stage):
    stage.assert_works(fabrics.changed("pods", {"overlay": {"control_plane": "multicast", "irb": "centralized"}}))


def test_servers_attach_by_ports_trunks_and_bonds(stage):
    stage.assert_works("servers")


def test_every_path_is_used_again_after_each_uplink_has_failed_in_turn(stage):
    lab = stage.move_to("servers").lab

    def uplinks():
        routes = lab.json("leaf3", "ip -j route show 198.18.1.11")
        return {hop["dev"] for route in routes for hop in route.get("nexthops", [route])}

    def stale(group):
        """FRR 8 cannot mend a group, so it must have dropped it before the link is back."""
        shown = [lab.vty("leaf3", "zebra", f"show {what}") for what in ("version", "nexthop-group rib")]
        return "FRRouting 8." in shown[0] and f"ID: {group} " in shown[1]

    for spine, other in (("spine1", "eth2"), ("spine2", "eth1")):
        wait_for(lambda: uplinks() == {"eth1", "eth2"}, "both uplinks", 40)
        group = lab.json("leaf3", "ip -j route show 198.18.1.11")[0]["nhid"]
        lab.sh(spine, "ip link set eth3 down")
        wait_for(lambda: uplinks() == {other} and not stale(group), "the group to go", 40)  # noqa: B023
        lab.sh(spine, "ip link set eth3 up")
    wait_for(lambda: uplinks() == {"eth1", "eth2"}, "both uplinks", 40)
    stage.assert_traffic()


def discovered(stage, nodes):
    readings = stage.readings(nodes)
    found = document.discover({node: one.config for node, one in readings.items()}, seen=survey.cables(readings))
    return yaml.safe_load(found.text)


def test_discovering_the_running_fabric_gives_a_file_that_changes_nothing(stage):
    assert_cables_are_seen(stage.move_to("servers"))
    assert not stage.deploy(fabrics.load(discovered(stage, stage.fabric.nodes)))


def test_a_multihomed_server_gets_each_broadcast_once(stage):
    stage.move_to("servers").assert_traffic()
    far, server = "web-leaf3-eth3", "web-server1"
    wait_for(lambda: broadcasts(stage, far, server, far) == 10, "one designated forwarder")
    assert (broadcasts(stage, far, server, far), broadcasts(stage, server, server, far)) == (10, 0)


def test_unicast_to_a_multihomed_server_is_shared_by_its_leaves_and_arrives_once(stage):
    lab, server = stage.move_to("servers").lab, stage.address("web-server1")
    stage.assert_traffic()

    def arrivals():
        """Of forty flows, by each leg."""
        with lab.capture("web-server1", "any", "udp dst portrange 41001-41040 or icmp[0] = 0", "-Q in") as heard:
            lab.sh(
                "web-leaf3-eth3",
                ["bash", "-c", f"for port in $(seq 41001 41040); do echo >/dev/udp/{server}/$port; done"],
            )
            lab.assert_reaches(("web-server1", stage.address("web-leaf3-eth3")))
            wait_for(lambda: any("echo reply" in packet for packet in heard.packets), "the closing packet")
            return [sum(one.startswith(leg) and "UDP" in one for one in heard.packets) for leg in ("leg0", "leg1")]

    wait_for(lambda: all(counts := arrivals()) and sum(counts) == 40, "each flow to take one of the two leaves")
    assert sum(arrivals()) == 40


def test_draining_moves_traffic_off_a_spine_without_loss(stage):
    lab = stage.move_to("servers").lab
    stage.assert_traffic()
    with (
        lab.steady_ping("web-leaf3-eth3", stage.address("web-server1"), 0.02) as bridged,
        lab.steady_ping("web-leaf3-eth3", stage.address("db-server1"), 0.02) as routed,
    ):
        for spine, other in (("spine1", "eth2"), ("spine2", "eth1")):
            stage.deploy(fabrics.load(fabrics.changed("servers", {f"nodes.{spine}.drained": True})))
            for leaf, vtep in (("leaf3", 11), ("leaf3", 12), ("leaf1", 13), ("leaf2", 13)):
                command = f"ip -j route show 198.18.1.{vtep}"
                wait_for(lambda: lab.json(leaf, command)[0].get("dev") == other, f"{leaf} to leave {spine}", 30)  # noqa: B023
    assert (bridged.lost, routed.lost) == ([], [])


WAN = Router(
    "wan",
    """router bgp 64999
    no bgp ebgp-requires-policy
    bgp bestpath as-path multipath-relax
    neighbor 192.0.2.1 remote-as external
    neighbor 192.0.2.5 remote-as external
    network 198.51.100.0/24
    """,
    commands=(
        "address add 192.0.2.2/30 dev eth1",
        "address add 192.0.2.6/30 dev eth2",
        *(f"address add 198.51.100.{number}/24 dev lo" for number in range(1, 5)),
    ),
)


def with_two_borders(drained=False):
    """The leaves of the multihomed server are also the way to the outside."""
    ports = [
        {
            "port": f"{leaf}:eth8",
            "addresses": [f"192.0.2.{own}/30"],
            "bgp": [{"neighbor": f"192.0.2.{own + 1}", "asn": 64999}],
        }
        for leaf, own in (("leaf1", 1), ("leaf2", 5))
    ]
    roles = {"nodes.leaf1.role": "border_leaf", "nodes.leaf2.role": "border_leaf", "nodes.leaf1.drained": drained}
    return fabrics.load(fabrics.changed("servers", {"tenants.red.external": ports, **roles}))


def test_draining_a_leaf_moves_its_multihomed_server_and_its_outside_traffic_without_loss(stage):
    lab = stage.move_to("servers").lab
    lab.add(WAN, links=[("leaf1:eth8", "wan:eth1"), ("leaf2:eth8", "wan:eth2")])
    stage.deploy(with_two_borders())
    far = ("web-leaf3-eth3", "web-leaf3-eth4", "db-leaf3-eth3", "db-server2")
    flows = [(host, stage.address(server)) for host in far for server in ("web-server1", "db-server1")]
    # So many flows that some are sure to be hashed onto leaf1.
    flows += [(host, f"198.51.100.{number}") for host in far for number in range(1, 5)]
    flows += [(server, "198.51.100.1") for server in ("web-server1", "db-server1")]
    lab.assert_reaches(*flows)

    def crossing():
        """The ports of leaf1 that carry the flows, by direction."""
        with lab.capture("leaf1", "any", "icmp") as seen:
            lab.sh(far[0], f"ping -c 3 -i 0.2 {stage.address(far[1])}")
        return {" ".join(packet.split()[:2]).replace(" P", " In") for packet in seen.packets}  # P: for another host

    with contextlib.ExitStack() as running:
        pings = [running.enter_context(one) for one in at_once(lambda flow: lab.steady_ping(*flow, 0.1), flows)]
        wait_for(lambda: crossing() >= {"eth3 In", "eth3 Out", "eth8 In", "eth8 Out"}, "traffic through leaf1")
        assert stage.deploy(with_two_borders(drained=True)) == ["leaf1"]
        wait_for(lambda: not crossing(), "leaf1 to be idle")
    assert {flow: ping.lost for flow, ping in zip(flows, pings, strict=True) if ping.lost} == {}
    assert not stage.deploy(stage.fabric)


def test_a_leaf_that_loses_every_spine_sends_its_multihomed_server_to_the_other_leaf(stage):
    lab = stage.move_to("servers").lab
    stage.assert_traffic()

    def member_is_up():
        return "UP" in lab.json("leaf1", "ip -j link show eth3")[0]["flags"]

    def spines_ports(state):
        at_once(lambda spine: lab.sh(spine, f"ip link set eth1 {state}"), ("spine1", "spine2"))

    assert member_is_up()
    spines_ports("down")
    try:
        wait_for(lambda: not member_is_up(), "leaf1 to take the member down", 20)
        lab.assert_reaches(*(("web-server1", stage.address(far)) for far in ("web-leaf3-eth3", "db-leaf3-eth3")))
    finally:
        spines_ports("up")
    wait_for(member_is_up, "leaf1 to let the member up", 40)


def test_traffic_survives_the_death_of_a_spine_and_of_one_leaf_of_a_pair(stage):
    stage.move_to("servers").assert_traffic()
    stage.source = None
    for node in ("spine1", "leaf2"):
        stage.lab.power_off(node)
        stage.assert_traffic()
    at_once(stage.lab.power_on, ("spine1", "leaf2"))


def assert_state_becomes(stage, wanted):
    """Routing protocols take a moment to withdraw what they had."""
    with contextlib.suppress(AssertionError):
        wait_for(lambda: stage.state(WITNESSES) == wanted, "the state to settle", 60)
        return
    found = stage.state(WITNESSES)
    assert {"remains": sorted(found - wanted), "missing": sorted(wanted - found)} == {"remains": [], "missing": []}


def test_nothing_remains_of_the_designs_in_between(stage):
    stage.move_to(FIRST).assert_traffic()
    assert_state_becomes(stage, stage.fresh)


def test_nothing_remains_of_the_last_design_after_a_teardown(stage):
    stage.run(Teardown(stage.move_to(FIRST).fabric))
    stage.source = None
    assert_state_becomes(stage, stage.unconfigured)


def test_two_leaves_back_to_back_use_both_links_and_their_raw_config(stage):
    stage.assert_works("back-to-back")
    (route,) = stage.lab.json("leaf1", "ip -j route show 198.18.1.12")
    assert {hop["dev"] for hop in route["nexthops"]} == {"eth1", "eth2"}
    with stage.lab.capture("leaf1", "any", "udp port 4789 and ip[8] = 16 and src 198.18.1.12") as tunnel:
        stage.lab.assert_reaches(("web-leaf2-eth3", stage.address("web-leaf1-eth3")))
        tunnel.wait_for_packets()


def test_a_network_that_modules_built_is_discovered_unchanged_and_can_then_grow(stage):
    configs, changes = module_fabric.configs(), {"nodes.spine2": None, "links.3": None, "links.2": None}
    stage.cable(
        fabrics.load(
            fabrics.changed("centralized", changes | {"tenants.red.networks.web.gateways": ["198.19.10.1/24"]})
        )
    )
    stage.lab.push(configs)
    stage.lab.assert_reaches(("web-leaf1-eth3", stage.address("web-leaf2-eth3")))
    found = discovered(stage, configs)
    assert not stage.deploy(fabrics.load(found))
    network = {"name": "db", "vni": 10020, "gateways": ["198.19.20.1/24"], "ports": ["leaf2:eth4"]}
    # Its gateway is the leaf's first anycast one.
    next(node for node in found["nodes"] if node["name"] == "leaf2")["omit"].remove("oc_network_instance[default].fdb")
    assert stage.deploy(fabrics.load(fabrics.changed(found, {"tenants.red.networks.+": network}))) == ["leaf2"]
    stage.lab.assert_reaches(("web-leaf1-eth3", stage.address("db-leaf2-eth4")))
