"""OpenConfig protocols in the default instance: h1 - a = b - h2, with two cables between a and b."""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree, xml_codec
from support.builders.routing_configs import (
    ACCEPT,
    INSTANCES,
    QUICK,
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
from support.harness.agent import RpcError
from support.labs.lab import Host, Node, wait_for
from support.oracles import reference

DAEMONS = ("bgpd", "ospfd", "isisd", "pimd", "bfdd")
FAR, FARTHER = ("h1", "10.2.0.2"), ("h1", "10.2.1.2")
BFD = {"enable_bfd": {"enabled": True, "desired_minimum_tx_interval": 900000, "detection_multiplier": 20}}


@pytest.fixture(scope="module")
def net(host_lab):
    return host_lab.build(
        Node("a", daemons=DAEMONS),
        Node("b", daemons=DAEMONS),
        Host("h1", ("a:eth3",), ("10.1.0.2/24",), gateways=("10.1.0.1",)),
        Host("h2", ("b:eth3",), ("10.2.0.2/24", "10.2.1.2/24"), gateways=("10.2.0.1",)),
        links=[("a:eth1", "b:eth1"), ("a:eth2", "b:eth2")],
    )


@pytest.fixture(autouse=True)
def _no_routes_to_start_with(net):
    net.push({"a": node(1), "b": node(2)})
    wait_for(lambda: not net.sh("a", "ip route list root 10.2.0.0/16"), "the routes to go")
    yield
    assert drift(net, "a") == drift(net, "b") == []


def node(n, *protocols, more=None, **settings):
    sites = [f"10.{n}.0.1/24", f"10.{n}.1.1/24"]
    ports = [port("eth1", f"192.0.2.{n}/24"), port("eth2"), port("eth3", *sites)]
    return {"oc_interface": ports, "oc_network_instance": [instance("default", *protocols, **settings)], **(more or {})}


def speaker(n, top=None, **settings):
    peer = neighbour(f"192.0.2.{3 - n}", 65003 - n, **settings)
    return bgp(65000 + n, f"192.0.2.{n}", peer, networks=[f"10.{n}.0.0/24", f"10.{n}.1.0/24"], top=top)


def state(net, identifier, names, name="a"):
    return tree.get(live(net, name)["protocols"]["protocol"][identifier, identifier], names)


def session(net):
    return state(net, "BGP", "bgp/neighbors/neighbor")["192.0.2.2",]


def route(net, prefix):
    """The best path that a's BGP has."""
    paths = net.vty("a", "bgpd", f"show bgp ipv4 unicast {prefix} json").get("paths", [])
    return next((path for path in paths if path.get("bestpath", {}).get("overall")), None)


def gone(net, prefix):
    wait_for(lambda: not net.sh("a", f"ip route list {prefix}"), f"{prefix} to go")


def test_static_routes_forward_and_drop(net):
    a = node(1, static(("10.2.0.0/16", "192.0.2.2"), ("10.2.1.0/24", "DROP")))
    net.push({"a": a, "b": node(2, static(("10.1.0.0/16", "192.0.2.1")))})
    net.assert_reaches(FAR)
    net.assert_silent(FARTHER)
    entry = live(net, "a")["afts"]["ipv4-unicast"]["ipv4-entry"]["10.2.0.0/16",]["state"]
    assert entry["origin-protocol"] == "STATIC"
    assert list(entry["path"].values()) == [{"index": 1, "address": "192.0.2.2", "link": "eth1"}]


def test_bgp_needs_the_right_password_and_reports_its_session_and_bfd(net):
    more = {"oc_bfd": [{"id": "eth1", "required_minimum_receive": 800000}]}
    net.push({"a": node(1, speaker(1, auth_password="one")), "b": node(2, speaker(2, auth_password="two", **BFD))})
    net.assert_silent(FAR, seconds=3)
    assert session(net)["state"]["session-state"] != "ESTABLISHED"
    net.push({"a": node(1, speaker(1, auth_password="two", **BFD), more=more)})
    net.assert_reaches(FAR)
    found = session(net)
    assert (found["state"]["session-state"], found["state"]["remote-host-name"]) == ("ESTABLISHED", "b")
    assert found["afi-safis"]["afi-safi"]["IPV4_UNICAST",]["state"]["prefixes"]["received"] == 2
    (peer,) = wait_for(lambda: [p for p in net.vty("a", "bfdd", "show bfd peers json") if p["status"] == "up"], "BFD")
    assert (peer["transmit-interval"], peer["receive-interval"], peer["detect-multiplier"]) == (900, 800, 20)
    with net.netconf("a") as client:
        whole = client.get('<bfd xmlns="http://openconfig.net/yang/bfd"/>')
    (reported,) = tree.entries(tree.get(whole, "openconfig-bfd:bfd/interfaces/interface")["eth1",], "peers/peer")
    assert (reported["state"]["remote-address"], reported["state"]["session-state"]) == ("192.0.2.2", "UP")


def unnumbered(n):
    group = {"peer_group_name": "g", "timers": QUICK, "afi_safis": families("IPV4_UNICAST")}
    link = [{"interface": "eth2", "peer_group": "g"}]
    return node(
        n, bgp(65000 + n, f"192.0.2.{n}", networks=[f"10.{n}.0.0/24"], peer_groups=[group], interface_neighbor=link)
    )


def test_an_unnumbered_session_leaves_no_neighbour_entry_and_can_come_back(net):
    net.push({"a": unnumbered(1), "b": unnumbered(2)})
    net.assert_reaches(FAR)
    wait_for(lambda: "169.254.0.1" in net.sh("a", "ip neighbour"), "zebra's entry")
    net.push({"a": node(1)})
    assert "169.254.0.1" not in net.sh("a", "ip neighbour")
    gone(net, "10.2.0.0/24")
    net.push({"a": unnumbered(1)})
    net.assert_reaches(FAR)


def test_bgpd_keeps_no_pointer_to_an_unnumbered_neighbour_that_is_removed_after_its_link_failed(net):
    net.push({"a": unnumbered(1), "b": unnumbered(2)})
    net.assert_reaches(FAR)
    net.sh("b", "ip link set eth2 down")
    try:
        wait_for(lambda: "on eth2: fe80" not in net.vty("a", "bgpd", "show bgp neighbors"), "the address to be lost")
        net.push({"a": node(1, speaker(1))})
        entries = net.vty("a", "bgpd", "show bgp nexthop").splitlines()
        assert [entry for entry in entries if "fe80" in entry and ", peer" in entry] == []
        # bgpd clears the neighbour's routes in the background, and they hold an entry until then.
        wait_for(lambda: "fe80" not in net.vty("a", "bgpd", "show bgp nexthop"), "the next hop to go")
    finally:
        net.sh("b", "ip link set eth2 up")
    net.push({"a": unnumbered(1)})
    net.assert_reaches(FAR)


def test_the_empty_block_of_a_link_goes_with_the_link(net):
    def config(*protocols):
        whole = node(1, *protocols)
        return whole | {"oc_interface": [*whole["oc_interface"], port("lo7", "10.7.0.1/32")]}

    links = [{"interface_id": "lo7", "enabled": True, "passive": True}]
    net.push({"a": config(protocol("ISIS", isis={"global": {"net": ["49.0000.0000.0001.00"]}, "interfaces": links}))})
    assert "interface lo7" in net.vty("a", "isisd", "write terminal")
    net.push({"a": config()})
    net.push({"a": node(1)})
    assert "lo7" not in net.vty("a", "isisd", "write terminal")


def test_an_unnumbered_session_names_the_other_end_of_its_cable(net):
    net.push({"a": unnumbered(1), "b": unnumbered(2)})
    net.assert_reaches(FAR)
    a, b = (state(net, "BGP", "bgp/interface-neighbor", name)["eth2",]["state"] for name in "ab")
    assert (a["peer-as"], a["remote-host-name"], a["remote-router-id"]) == (65002, "b", "192.0.2.2")
    assert a["remote-address"] == b["local-address"] != a["local-address"]


def test_a_dynamic_neighbour_is_accepted_and_reported(net):
    ranges = {"dynamic_neighbor_prefixes": [{"prefix": "192.0.2.0/24", "peer_group": "any one"}]}
    group = {"peer_group_name": "any one", "peer_type": "EXTERNAL"}
    listener = bgp(65001, "192.0.2.1", networks=["10.1.0.0/24"], top=ranges, peer_groups=[group])
    net.push({"a": node(1, listener), "b": node(2, speaker(2))})
    net.assert_reaches(FAR)
    assert session(net)["state"]["dynamically-configured"]


def test_policies_filter_and_mark_routes_and_change_without_loss(net):
    def receiver(*statements):
        communities = [{"community_set_name": "both", "community_member": ["65002:1", "^65002:2.$"]}]
        defined = {"bgp_defined_sets": {"community_sets": communities}}
        more = {"oc_routing_policy": policies({"near": ["10.2.0.0/24"]}, defined, mine=statements)}
        return node(1, speaker(1, apply_policy={"import_policy": ["mine"]}), more=more)

    def add(*communities):
        return {
            "bgp_actions": {
                "set_community": {"method": "INLINE", "options": "ADD", "inline": {"communities": list(communities)}}
            }
        }

    marks = policies({"near": ["10.2.0.0/24"]}, mark=[({}, add("65002:1")), (in_set("near"), add("65002:22"))])
    export = {"export_policy": ["mark"], "default_export_policy": "ACCEPT_ROUTE"}
    both = {"bgp_conditions": {"match_community_set": {"community_set": "both", "match_set_options": "ALL"}}}
    a = receiver((both, {"bgp_actions": {"set_local_pref": 300}, **ACCEPT}))
    net.push({"a": a, "b": node(2, speaker(2, apply_policy=export), more={"oc_routing_policy": marks})})
    net.assert_reaches(FAR)
    net.assert_silent(FARTHER)
    assert route(net, "10.2.0.0/24")["locPrf"] == 300
    with net.steady_ping(*FAR, interval=0.01) as ping:
        net.push({"a": receiver(({}, ACCEPT))})
        net.assert_reaches(FARTHER)
        net.push({"a": receiver((in_set("near", "INVERT"), REJECT), ({}, ACCEPT))})
        gone(net, "10.2.1.0/24")
    assert ping.lost == []


def test_an_aggregate_is_announced_without_the_static_routes(net):
    aggregate = protocol("LOCAL_AGGREGATE", local_aggregates=[{"prefix": "10.2.0.0/16", "discard": True}])
    peer = bgp(65002, "192.0.2.2", neighbour("192.0.2.1", 65001))
    b = node(2, peer, aggregate, static(("10.3.0.0/16", "DROP")), connections=[("LOCAL_AGGREGATE", "BGP")])
    net.push({"a": node(1, speaker(1)), "b": b})
    net.assert_reaches(FAR, FARTHER)
    assert route(net, "10.2.0.0/16") and not route(net, "10.2.0.0/24") and not route(net, "10.3.0.0/16")


def test_an_aggregate_with_no_longer_route_answers_unreachable_unless_it_discards(net):
    aggregates = [{"prefix": "10.7.0.0/16"}, {"prefix": "10.8.0.0/16", "discard": True}]
    net.push({"a": node(1, protocol("LOCAL_AGGREGATE", local_aggregates=aggregates))})
    wait_for(lambda: len(net.sh("a", "ip route list root 10.0.0.0/12 proto 196").splitlines()) == 2, "both routes")
    assert "Unreachable" not in net.run("h1", "ping -n -c 2 -i 0.2 -W 1 10.8.0.1").stdout
    wait_for(lambda: "Unreachable" in net.run("h1", "ping -n -c 1 -W 1 10.7.0.1").stdout, "an ICMP error")


def test_a_drained_neighbour_keeps_its_session_and_is_least_preferred(net):
    net.push({"a": node(1, speaker(1)), "b": node(2, speaker(2))})
    net.assert_reaches(FAR)
    with net.steady_ping(*FAR, interval=0.01) as ping:
        net.push({"b": node(2, speaker(2, top={"graceful_shutdown": True}))})
        wait_for(lambda: route(net, "10.2.0.0/24").get("locPrf") == 0, "the route to lose its preference")
    assert ping.lost == []


def test_ospf_carries_the_routes_that_a_table_connection_lets_in(net):
    def router(n):
        link = {
            "id": "eth1",
            "network_type": "POINT_TO_POINT_NETWORK",
            "timers": {"hello_interval": 1, "dead_interval": 30},
        }
        area = {"identifier": 0, "interfaces": [{**link, "authentication_key": "sesame", **BFD}]}
        ospf = protocol("OSPF", ospfv2={"global": {"router_id": f"192.0.2.{n}"}, "areas": [area]})
        more = {"oc_routing_policy": policies({"near": [f"10.{n}.0.0/24"]}, near=[(in_set("near"), ACCEPT)])}
        return node(n, ospf, connections=[("DIRECTLY_CONNECTED", "OSPF", {"import_policy": ["near"]})], more=more)

    with net.capture("a", "eth1", "ip proto 89", options="-v") as capture:
        net.push({"a": router(1), "b": router(2)})
        net.assert_reaches(FAR)
    net.assert_silent(FARTHER)
    assert "Authentication Type: MD5" in capture.stdout
    found = state(net, "OSPF", "ospfv2/areas/area")[0,]["interfaces"]["interface"]["eth1",]["neighbors"]["neighbor"]
    assert found["192.0.2.2",]["state"]["adjacency-state"] == "FULL"


def test_isis_with_a_keychain_carries_routes_and_its_state_is_valid(net):
    def router(n):
        link = {"interface_id": "eth1", "enabled": True, "circuit_type": "POINT_TO_POINT"}
        link |= {
            "authentication": {"enabled": True, "keychain": "k"},
            "levels": [{"level_number": 2, "timers": {"hello_interval": 1}}],
        }
        links = [link, {"interface_id": "eth3", "enabled": True, "passive": True}]
        isis = {"global": {"net": [f"49.0001.0000.0000.000{n}.00"], "level_capability": "LEVEL_2"}, "interfaces": links}
        chain = {"name": "k", "keys": [{"key_id": 1, "secret_key": "sesame", "crypto_algorithm": "HMAC_MD5"}]}
        return node(n, protocol("ISIS", isis=isis), more={"oc_keychain": [chain]})

    net.push({"a": router(1), "b": router(2)})
    net.assert_reaches(FAR)
    level = state(net, "ISIS", "isis/interfaces/interface")["eth1",]["levels"]["level"][2,]
    assert level["adjacencies"]["adjacency"]["0000.0000.0002",]["state"]["adjacency-state"] == "UP"
    reference.assert_valid(xml_codec.encode(tree.put({}, INSTANCES, {("default",): live(net, "a")})), kind="get")


def test_frr_has_the_addresses_of_every_new_link(net):
    names = [f"lo{n}" for n in range(100)]
    config = node(1)
    config["oc_interface"] += [port(name, f"10.3.{n}.1/24", f"2001:db8:{n + 1}::1/64") for n, name in enumerate(names)]
    net.push({"a": config})

    def complete():
        links = net.vty("a", "zebra", "show interface vrf all brief json")
        return all(len([one for one in links[name]["addresses"] if "fe80:" not in one]) == 2 for name in names)

    wait_for(complete, "zebra to have both addresses of every link", seconds=30)


def test_the_agent_restores_a_restarted_frr_by_itself(net):
    net.push({"a": node(1, speaker(1)), "b": node(2, speaker(2))})
    net.assert_reaches(FAR)
    net.service("a", "restart", "frr")
    wait_for(lambda: route(net, "10.2.0.0/24"), "BGP to come back")
    net.assert_reaches(FAR)


def test_a_line_that_frr_refuses_fails_the_commit_and_leaves_the_old_routing(net):
    net.push({"a": node(1, speaker(1)), "b": node(2, speaker(2))})
    net.assert_reaches(FAR)
    before, wrong = net.vty("a", "bgpd", "write terminal"), speaker(1, description="new")
    wrong["bgp"]["neighbors"].append(neighbour("10.1.0.1", 65009))
    with (
        net.steady_ping(*FAR, interval=0.01) as ping,
        pytest.raises(RpcError, match=r"neighbor-address='10.1.0.1'.*refused"),
    ):
        net.push({"a": node(1, wrong)})
    assert ping.lost == []
    assert net.vty("a", "bgpd", "write terminal") == before
