"""Hosts on Ethernet segments of leaves a and b, and a remote leaf c."""

import contextlib

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from support.builders.translation import ANYCAST_MAC, evi, instance, ip, irb, lag, nve, port, tagged, vni
from support.harness.agent import RpcError
from support.labs.lab import Host, at_once, wait_for
from support.labs.segment import BROADCAST, NODES, UNDERLAY, Segment, evpn_default, frame

# Name: ports, tags, subnet and host number. Subnet 0 is the one with the segments.
HOSTS = {
    "ha": (("a:eth3",), (), 0, 11),
    "hb": (("b:eth3",), (), 0, 12),
    "hc": (("c:eth3",), (), 0, 13),
    "dual": (("a:eth7", "b:eth7"), (), 0, 16),
    "dual10": (("a:eth8", "b:eth8"), (10,), 0, 17),
    "ra": (("a:eth4",), (), 1, 21),
    "rb": (("b:eth4",), (), 2, 22),
    "rc": (("c:eth4",), (), 3, 23),
}
IP = {name: f"198.19.{subnet}.{number}" for name, (_, _, subnet, number) in HOSTS.items()}
IP6 = {name: f"2001:db8:a{subnet}::{number}" for name, (_, _, subnet, number) in HOSTS.items()}
MAC = {name: f"02:00:00:00:00:{number}" for name, (*_, number) in HOSTS.items()}
MULTIHOMED, BRIDGED, ROUTED = ("dual", "dual10"), ("ha", "hb", "hc"), ("ra", "rb", "rc")
SEGMENTS = [
    {"name": "es1", "interface": "bond1", "esi": "00000000000000000001"},
    {"name": "es2", "interface": "bond2", "esi": "03020000aabbcc000007", "esi_type": "TYPE_3_MAC_BASED"},
]
INSTANCES = "openconfig-network-instance:network-instances/network-instance"


def gateways(subnet):
    return f"198.19.{subnet}.1/24", f"2001:db8:a{subnet}::1/64"


def node(name, *, segments=True, source=None, **tunnels):
    gateway = ip(*gateways(0))
    for family in gateway.values():
        family["addresses"][0]["anycast"] = True
    bonds = (lag("bond1", "eth7"), lag("bond2", "eth8", subinterfaces=[tagged(10)])) if name != "c" else ()
    members = ["bond1", "bond2.10"] if bonds else []
    targets = {"import_route_target": ["65000:1"], "export_route_target": ["65000:1"]}
    return (
        nve(source or UNDERLAY[name], **tunnels),
        vni(100, protocol_bgp=True),
        vni(5000, protocol_bgp=True),
        evpn_default(name, *(one for one in NODES if one != name), networks=[f"{source}/32"] if source else ()),
        port("eth3"),
        port("eth4", *gateways(NODES.index(name) + 1)),
        irb("irb", **gateway),
        *bonds,
        {"oc_ethernet_segment": SEGMENTS} if bonds and segments else {},
        instance("lan", "L2VSI", "eth3", "irb", *members, vni=100, fdb={"anycast_gateway_mac": ANYCAST_MAC}),
        instance("red", "L3VRF", "irb", "eth4", evpn=evi(5000, import_export_policy=targets)),
    )


def configure(net, **tunnels):
    net.configure(**{name: node(name, **tunnels) for name in NODES})


def assert_all_reach(net):
    pairs = [(source, of[target]) for source in (*BRIDGED, *ROUTED) for target in MULTIHOMED for of in (IP, IP6)]
    net.lab.assert_reaches(*pairs, size=1500)


@pytest.fixture(scope="module")
def net(lab):
    hosts = []
    for name, (ports, tags, subnet, _) in HOSTS.items():
        routers = tuple(one.partition("/")[0] for one in gateways(subnet))
        hosts.append(Host(name, ports, (f"{IP[name]}/24", f"{IP6[name]}/64"), routers, tags, mac=MAC[name]))
    net = Segment(lab, *hosts)
    # The segments come to leaves that already run, as they do in a network.
    net.configure(a=node("a", segments=False), c=node("c"))
    net.lab.assert_reaches(("hc", IP["dual"]), ("rc", IP["dual10"]))
    configure(net)
    assert_all_reach(net)
    return net


def copies(net, sender, destination, *, by):
    """How many copies of one frame a host hears."""
    return len(net.heard(sender, [frame(destination, MAC[sender])], by=by, then=(sender, BROADCAST, MAC[sender])))


def assert_once(net, destination, senders=BRIDGED, hosts=MULTIHOMED):
    def counts():
        return {copies(net, sender, destination or MAC[host], by=host) for sender in senders for host in hosts}

    wait_for(lambda: counts() == {1}, "each frame to arrive once")
    assert counts() == {1}


def test_a_broadcast_arrives_once_and_never_comes_back(net):
    assert_once(net, BROADCAST)
    for host in MULTIHOMED:
        assert not net.heard(host, [frame(BROADCAST, MAC[host])], by=host, then=("hc", BROADCAST, MAC["hc"]))


def test_unicast_arrives_once_from_both_leaves_and_from_afar(net):
    assert_once(net, None)


def test_a_remote_leaf_spreads_flows_over_both_leaves(net):
    assert_once(net, None, ["hc"], ["dual"])
    flows = f"for port in $(seq 7001 7032); do echo > /dev/udp/{IP['dual']}/$port; done"
    with net.lab.capture("c", "eth1", "udp port 4789 and udp[39] = 17", options="-Q out") as tunnel:
        net.lab.sh("hc", ["bash", "-c", flows])
        wait_for(lambda: tunnel.stdout.count(".4789: ") >= 32, "every flow")  # a packet takes two lines
    towards = [sum(f"> {UNDERLAY[leaf]}.4789" in line for line in tunnel.packets) for leaf in "ab"]
    assert all(towards)
    assert sum(towards) == 32


def test_both_leaves_go_on_routing_though_only_one_hears_the_host_answer(net):
    def hurry(leaf, reachable, delay):
        for family in ("ipv4", "ipv6"):
            timers = f"/proc/sys/net/{family}/neigh/br100"
            net.lab.sh(leaf, f"echo {reachable} > {timers}/base_reachable_time_ms")
            net.lab.sh(leaf, f"echo {delay} > {timers}/delay_first_probe_time")

    at_once(lambda leaf: hurry(leaf, 600, 0), "ab")
    at_once(lambda leaf: net.lab.sh(leaf, "ip neigh flush dev br100"), "ab")
    assert_all_reach(net)
    flows = [(source, of[host]) for source in ("ra", "rb") for host in MULTIHOMED for of in (IP, IP6)]
    # 8 s is twice what Linux needs to give up a neighbour with these timers.
    results = at_once(lambda flow: net.lab.sh(flow[0], f"ping -n -q -c 40 -i 0.2 -W 10 {flow[1]}"), flows)
    at_once(lambda leaf: hurry(leaf, 30000, 5), "ab")
    assert [one for one in results if "40 received, 0% packet loss" not in one] == []


def test_state_shows_the_vni_up_and_the_hosts_behind_their_aggregates(net):
    for leaf in "ab":
        lan = tree.get(net.state(leaf, f"{INSTANCES}/fdb"), INSTANCES)["lan",]
        rows = {key[0]: row for key, row in tree.get(lan, "fdb/mac-table/entries/entry").items()}
        places = [tree.get(rows[MAC[host]], "interface/interface-ref/state") for host in MULTIHOMED]
        assert places == [{"interface": "bond1"}, {"interface": "bond2", "subinterface": 10}]
        assert {rows[MAC[host]]["state"]["entry-type"] for host in MULTIHOMED} == {"DYNAMIC"}
        vnis = net.entries(leaf, "ietf-nvo3-base:nvo3/vni-instances/vni-instance")
        assert [one["status"] for one in vnis] == ["up", "up"]


def test_a_mac_is_followed_between_segments_and_single_ports(net):
    rover = "02:00:00:00:00:77"
    for host in ("dual", "dual10", "ha", "dual", "hc", "dual10"):
        net.send(host, frame(BROADCAST, rover))
        assert_once(net, rover, ["hb" if host == "hc" else "hc"], [host])
        sender = "hb" if host == "hc" else "hc"

        def tunnelled(sender=sender):
            with net.lab.capture(sender[1], "eth1", "udp port 4789 and udp[28:2] = 0x88b5", options="-Q out") as out:
                net.send(sender, frame(rover, MAC[sender]), frame(BROADCAST, MAC[sender]))
                wait_for(lambda: sum(BROADCAST in line for line in out.stdout.splitlines()) == 2, "the closing frame")
            return out.stdout.count(f"> {rover}")

        wait_for(lambda: tunnelled() == 1, f"frames for the MAC at {host} not to be flooded")


@pytest.mark.parametrize("leaf", ["a", "b"])
def test_a_leaf_whose_own_link_is_down_reaches_the_host_through_the_other(net, leaf):
    def legs(state):
        net.lab.sh(leaf, f"ip link set eth7 {state}; ip link set eth8 {state}")

    legs("down")
    assert_all_reach(net)
    assert_once(net, None)
    legs("up")
    assert_all_reach(net)
    assert_once(net, BROADCAST)


def test_a_restarted_agent_changes_nothing(net):
    with net.lab.steady_ping("rc", IP["dual"]) as routed, net.lab.steady_ping("hc", IP["dual10"]) as bridged:
        at_once(lambda leaf: net.lab.service(leaf, "restart", "nvo3d"), NODES)
        for leaf in NODES:
            with net.lab.netconf(leaf) as session:
                reply = session.rpc('<get-digest xmlns="urn:nvo3:fabric:agent"/>')
            assert [one.findtext("{*}detail") for one in reply.iter("{*}difference")] == []
    assert (routed.lost, bridged.lost, routed.duplicates, bridged.duplicates) == ([], [], 0, 0)


def assert_segments_stand(net, sources=UNDERLAY):
    def vteps(leaf):
        segments = net.lab.vty(leaf, "zebra", "show evpn es json")
        return [sorted(one["vtep"] for one in segment["vteps"]) for segment in segments if segment.get("vteps")]

    a, b = sources["a"], sources["b"]
    wait_for(lambda: vteps("c") == [sorted([a, b])] * 2, "the remote leaf to know both VTEPs")
    wait_for(lambda: [{*map(tuple, vteps(leaf))} for leaf in "ab"] == [{(b,)}, {(a,)}], "each leaf to know the other")
    assert_all_reach(net)
    # The filters follow each step of the election, so a count of one need not last until zebra has done.
    wait_for(
        lambda: sum(net.lab.vty(leaf, "zebra", "show evpn es detail").count("non-df") for leaf in "ab") == 2, "a DF"
    )
    wait_for(lambda: {copies(net, "hc", BROADCAST, by=host) for host in MULTIHOMED} == {1}, "each frame to arrive once")


def test_a_leaf_keeps_its_bonds_members_down_for_as_long_as_its_frr_is_away(net):
    def members_up():
        return [link for link in net.lab.json("a", "ip -j link show up") if link.get("ifname") in ("eth7", "eth8")]

    flows = [(host, IP[far]) for host in MULTIHOMED for far in ("hc", "rc", "rb")]
    net.lab.assert_reaches(*flows)
    net.lab.service("a", "stop", "frr")
    wait_for(lambda: not members_up(), "the members to go down", 5)
    net.lab.assert_reaches(*flows, seconds=10)
    with contextlib.ExitStack() as running:
        pings = [running.enter_context(net.lab.steady_ping(*flow, 0.1)) for flow in flows]
        net.lab.service("a", "start", "frr")
        wait_for(lambda: len(members_up()) == 2, "the members to come up")
        assert net.lab.vty("a", "bgpd", "show bgp l2vpn evpn summary json")["failedPeers"] < 2
        assert_segments_stand(net)
    print("MEASURED pings lost on the way back:", [len(ping.lost) for ping in pings])
    assert max(len(ping.lost) for ping in pings) < 50  # 5 s: two agents follow the election, each within 2 s


def test_segments_work_again_when_the_tunnels_are_made_anew(net):
    configure(net, udp_port=4790)
    at_once(lambda leaf: net.lab.sh(leaf, "ip neigh flush dev br100"), "ab")
    assert_segments_stand(net)
    assert_once(net, None)
    assert "device vx100" in net.lab.sh("a", "tc filter show dev bond1 ingress")


def test_segments_follow_a_new_vtep_address(net):
    net.configure(a=node("a", source="192.0.2.101"), b=node("b"), c=node("c"))
    assert_segments_stand(net, UNDERLAY | {"a": "192.0.2.101"})
    assert_once(net, None)
    assert "device vx100" in net.lab.sh("a", "tc filter show dev bond1 ingress")


def test_segments_come_back_after_bgpd_restarts(net):
    net.lab.service("a", "restart", "bgpd")
    assert_segments_stand(net, UNDERLAY | {"a": "192.0.2.101"})


def test_after_bgp_was_removed_segments_come_back_and_never_under_a_former_address(net):
    net.configure()
    try:
        configure(net)  # zebra is right only if a new VNI happens to get the memory of an old one
    except RpcError as error:
        assert "from the former VTEP address 192.0.2.101; restart FRR first" in str(error)
        net.lab.service("a", "restart", "frr")
        configure(net)
    assert_segments_stand(net)
