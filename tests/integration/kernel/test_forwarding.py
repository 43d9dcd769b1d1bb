"""Frames and packets through what the agent sets up."""

import dataclasses

import pytest

from nvo3d.plan.links import FLOOD, Address, Bridge, BridgePort, FdbEntry, Link, Macvlan, Port, Vxlan
from nvo3d.plan.live import SegmentRole, Statistics
from nvo3d.plan.traffic import PeerCounter, VniCounter
from support.harness.kernel_bench import BROADCAST, changed, network, plan_of, underlay
from support.harness.waiting import wait_for

MULTICAST = "01:00:5e:00:00:63"
UNKNOWN = "02:00:00:00:00:99"
V4, V6 = ("192.0.2.1", "192.0.2.2", 24), ("2001:db8::1", "2001:db8::2", 64)


def two_leaves(bench, addresses=V4):
    """VNI 10 between two silent hosts."""
    first, second, length = addresses
    one, two = bench.pair()
    taps = one.tap("eth1"), two.tap("eth1")
    one.commit(plan_of(underlay(f"{first}/{length}"), *network(10, first, "eth1", peers=[second])))
    two.commit(plan_of(underlay(f"{second}/{length}"), *network(10, second, "eth1", peers=[first])))
    assert one.namespace.pings(second)
    arrives(*taps)
    arrives(*reversed(taps))
    return one, two, *taps


def arrives(sender, receiver, payload=b"hello", **options):
    return wait_for(lambda: sender.send(BROADCAST, payload, **options) or payload in receiver.heard())


def test_a_full_size_packet_crosses_a_tunnel(bench):
    one, two = bench.pair()
    near, _ = one.host("eth1", "198.18.0.1/24"), two.host("eth1", "198.18.0.2/24")
    one.commit(plan_of(underlay("192.0.2.1/24"), *network(10, "192.0.2.1", "eth1", peers=["192.0.2.2"])))
    two.commit(plan_of(underlay("192.0.2.2/24"), *network(10, "192.0.2.2", "eth1", peers=["192.0.2.1"])))
    assert near.pings("198.18.0.2", "-Mdo", "-s1472")


def test_an_evpn_tunnel_does_not_learn_and_uses_the_standard_port(bench):
    node = bench.node()
    flags = BridgePort(learning=False, neigh_suppress=True)
    node.commit(plan_of(Link("br1", Bridge()), Link("vx1", Vxlan(1, "192.0.2.1"), master="br1", bridge_port=flags)))
    expected = {"data port 4789", "data learning False", "port learning False", "port neigh_suppress True"}
    assert {f"link vx1 {fact}" for fact in expected} <= node.state()


def test_an_untouched_network_loses_nothing_to_commits_refusals_and_restarts(bench):
    one, _, near, far = two_leaves(bench)
    one.ports("eth2")
    base, sent = one.plan, []
    change = one.kernel.netlink.change

    def send_then_change(*request):  # a frame between every two steps of every operation
        sent.append(b"frame %d" % len(sent))
        near.send(BROADCAST, sent[-1])
        change(*request)

    one.kernel.netlink.change = send_then_change
    wider = plan_of(*base.links.values(), *network(20, "192.0.2.1", "eth2", peers=["192.0.2.2"], drop_tagged=True))
    one.commit(wider)
    with pytest.raises(Exception, match="refuses"):
        one.commit(changed(wider, "eth2", mtu=70000))
    one.salvage()
    one.commit(base)
    assert len(sent) > 10
    wait_for(lambda: set(sent) <= set(far.heard()))
    one.restart()
    one.salvage()
    assert one.kernel.netlink.changes <= 2  # it only asks whether the kernel has bridges and VXLAN


@pytest.mark.parametrize("addresses", [V4, V6], ids=["ipv4", "ipv6"])
def test_statistics_count_every_frame_by_kind_survive_other_changes_and_reset(bench, addresses):
    one, _, near, far = two_leaves(bench, addresses)
    counters = VniCounter(10, ("vx10",)), PeerCounter(10, addresses[1], "bidirection", "vx10")
    strict = changed(one.plan, "vx10", bridge_port=BridgePort(drop_tagged=True))
    one.commit(dataclasses.replace(strict, vni_counters=counters[:1], peer_counters=counters[1:]))
    for destination, count in ((UNKNOWN, 5), (MULTICAST, 3), (BROADCAST, 2)):
        for _ in range(count):
            near.send(destination, b"out")
            far.send(destination, b"in")
            far.send(destination, b"in")
    far.send(BROADCAST, b"tagged", vlan=5)
    expected = Statistics(0, 0, 5, 3, 2, 640, 10, 0, 0, 10, 6, 5, 1348, 21, 0, 0, 1)

    def settled():
        found = one.statistics()
        # A VLAN tag is not among the bytes that a bridge hook sees.
        return [dataclasses.replace(found[c], receive_total_bytes=found[c].receive_total_bytes | 4) for c in counters]

    wait_for(lambda: one.statistics()[counters[0]].drop_broadcast_pkts and near.heard().count(b"in") == 20)
    assert settled() == [expected, expected]
    one.commit(changed(one.plan, "eth1", bridge_port=BridgePort(drop_tagged=True)))
    one.restart()
    one.salvage()
    assert settled() == [expected, expected]
    one.call("reset", counters[0])
    assert one.statistics()[counters[0]] == Statistics()
    assert settled()[1] == expected
    one.call("reset", counters[1])
    assert one.statistics()[counters[1]] == Statistics()


def test_nothing_is_hooked_into_the_packet_path_while_statistics_are_off(bench):
    one, *_ = two_leaves(bench)
    off = one.plan
    peer = PeerCounter(10, "192.0.2.2", "inbound", "vx10")
    one.commit(dataclasses.replace(off, vni_counters=(VniCounter(10, ("vx10",)),), peer_counters=(peer,)))
    assert "counter" in one.namespace.run("nft", "list", "ruleset").stdout
    one.commit(off)
    assert one.namespace.run("nft", "list", "ruleset").stdout == ""
    assert "clsact" not in one.namespace.run("tc", "qdisc").stdout


@pytest.mark.parametrize("role", [SegmentRole(False, ("192.0.2.3",)), SegmentRole(True, ("192.0.2.2",))])
def test_a_segment_gets_floods_only_from_its_forwarder_and_never_from_its_other_vteps(bench, role):
    one, _, near, far = two_leaves(bench)
    one.call("follow_segments", one.plan, {"eth1": SegmentRole(True, ("192.0.2.3",))})
    arrives(far, near, b"forwarded")
    one.call("follow_segments", one.plan, {"eth1": role})
    far.send(BROADCAST, b"duplicate")
    far.send(near.mac, b"unicast")
    wait_for(lambda: b"unicast" in near.heard())
    assert b"duplicate" not in near.heard()
    assert arrives(near, far, b"outwards")


def test_a_peer_can_have_its_own_vni(bench):
    one, two, near, far = two_leaves(bench)
    two.commit(plan_of(underlay("192.0.2.2/24"), *network(20, "192.0.2.2", "eth1")))
    one.commit(changed(one.plan, "vx10", fdb=(FdbEntry(FLOOD, "192.0.2.2", 20),)))
    assert arrives(near, far, b"translated")


def test_frames_flood_to_a_multicast_group(bench):
    one, two, near, far = two_leaves(bench)
    for node, local in ((one, "192.0.2.1"), (two, "192.0.2.2")):
        node.commit(changed(node.plan, "vx10", kind=Vxlan(10, local, group="239.1.1.1", device="up0"), fdb=()))
    assert arrives(near, far, b"by group")


def switch(bench, bridge=Bridge(), **ports):  # noqa: B008
    node = bench.node()
    taps = [node.tap(name) for name in ports]
    links = (Link(name, Port(), master="br0", bridge_port=flags) for name, flags in ports.items())
    node.commit(plan_of(Link("br0", bridge, link_local=False), *links))
    return node, *taps


def test_ports_of_one_horizon_reach_the_hub_and_not_each_other(bench):
    spoke = BridgePort(horizons=('spoke"; flush ruleset\n',))
    _, first, second, hub = switch(bench, eth1=spoke, eth2=spoke, eth3=BridgePort())
    arrives(hub, second)
    arrives(first, hub, b"from a spoke")
    arrives(hub, second, b"later")
    assert b"from a spoke" not in second.heard()


def test_a_block_holds_in_one_direction(bench):
    _, first, second, third = switch(bench, eth1=BridgePort(blocked=("eth2",)), eth2=BridgePort(), eth3=BridgePort())
    arrives(second, first)
    arrives(first, third, b"blocked")
    arrives(third, second, b"later")
    assert b"blocked" not in second.heard()


def test_tagged_frames_pass_only_where_they_may(bench):
    _, first, second, strict = switch(bench, eth1=BridgePort(), eth2=BridgePort(), eth3=BridgePort(drop_tagged=True))
    arrives(first, strict)
    arrives(first, second, b"tagged", vlan=7)
    strict.send(BROADCAST, b"hop", vlan=7)
    arrives(strict, second, b"later")
    arrives(first, strict, b"later")
    assert b"hop" not in second.heard()
    assert b"tagged" not in strict.heard()


@pytest.mark.parametrize("ageing", [300, 0])
def test_a_mac_limit_shuts_out_further_stations_only(bench, ageing):
    node, first, second = switch(bench, eth1=BridgePort(), eth2=BridgePort())
    node.commit(changed(node.plan, "br0", kind=Bridge(ageing, max_learned=2)))
    for last in (1, 2):
        arrives(first, second, b"station %d" % last, source=f"02:00:00:00:00:0{last}")
    first.send(BROADCAST, b"third", source="02:00:00:00:00:03")
    arrives(first, second, b"again", source="02:00:00:00:00:01")
    assert b"third" not in second.heard()
    assert node.drift() == []


def test_a_pinned_mac_is_refused_on_another_port(bench):
    _, owner, thief, witness = switch(bench, eth1=BridgePort(pins_macs=True), eth2=BridgePort(), eth3=BridgePort())
    arrives(owner, witness)
    arrives(thief, witness, b"own")
    thief.send(BROADCAST, b"stolen", source=owner.mac)
    arrives(thief, witness, b"later")
    assert b"stolen" not in witness.heard()


def test_frames_join_a_bridge_by_their_source_mac(bench):
    node = bench.node()
    shared, other = node.tap("eth1"), node.tap("eth2")
    chosen = Link("mac1", Macvlan("eth1", "source", ("02:00:00:00:00:01",)), master="br0")
    node.commit(plan_of(Link("br0", Bridge()), Link("eth1", Port()), Link("eth2", Port(), master="br0"), chosen))
    arrives(other, shared)
    shared.send(BROADCAST, b"stranger", source="02:00:00:00:00:02")
    arrives(shared, other, b"member", source="02:00:00:00:00:01")
    assert b"stranger" not in other.heard()


def test_a_tenant_cannot_reach_the_underlay_through_a_bridge_that_only_bridges(bench):
    one, two = bench.pair()
    tenant = one.host("eth1", "192.0.2.77/24")
    two.commit(plan_of(underlay("192.0.2.2/24")))
    one.commit(plan_of(underlay("192.0.2.1/24"), *network(10, "192.0.2.1", "eth1")))
    assert two.namespace.pings("192.0.2.1")
    assert not tenant.pings("192.0.2.1", seconds=1)
    assert "lladdr" not in tenant.run("ip", "neighbour", "show", "192.0.2.1").stdout


def test_anycast_gateways_on_one_segment_keep_their_ipv6_addresses(bench):
    one, two = bench.pair()
    gateway = Link("br0", Bridge(), mac="02:00:00:00:00:01", addresses=(Address("2001:db8::1/64"),))
    host = one.host("eth1", "2001:db8::7/64")
    two.commit(plan_of(gateway, Link("up0", Port(), master="br0")))
    one.commit(plan_of(*two.plan.links.values(), Link("eth1", Port(), master="br0")))
    assert host.pings("2001:db8::1")
    assert host.pings("fe80::ff:fe00:1%eth0")
    assert "dadfailed" not in one.namespace.run("ip", "address", "show", "br0").stdout
