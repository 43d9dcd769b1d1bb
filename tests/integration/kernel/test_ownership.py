"""What the agent touches, what it refuses, and what it notices."""

import contextlib
import dataclasses
import socket
import struct

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.plan import Plan
from nvo3d.plan.links import FLOOD, Address, Bridge, Link, Loopback, Macvlan, Port, Vxlan
from nvo3d.plan.traffic import VniCounter
from support.harness.kernel_bench import changed, network, plan_of
from support.harness.waiting import wait_for

ORIGIN = Path().child("ietf-nvo3-base:nvo3/vni-instances/vni-instance", 10)


def leaf():
    loopback = Link("lo", Port(), addresses=(Address("192.0.2.1/32"),))
    links = loopback, *network(10, "192.0.2.1", "eth1", peers=["192.0.2.2"], drop_tagged=True)
    return plan_of(*links, sysctls={"ipv4/ip_forward": 1}, vni_counters=(VniCounter(10, ("vx10",)),))


@pytest.fixture
def node(bench):
    node = bench.node()
    node.ports("eth1", "eth2", "eth3")
    node.namespace.ip("link add theirs type bridge", "link set eth3 master theirs")
    node.namespace.run("sh", "-c", "echo 0 > /proc/sys/net/ipv4/ip_forward")
    return node


def test_other_peoples_links_addresses_entries_and_tables_stay(node):
    node.namespace.ip("address add 192.0.2.1/32 dev lo", "address add 2001:db8::1/64 dev eth2 nodad")
    node.namespace.run("nft", "add table bridge theirs; add chain bridge theirs one")
    before = node.state()
    node.commit(plan_of(*leaf().links.values(), Link("eth2", Port(), addresses=(Address("198.18.0.1/24"),))))
    node.namespace.ip("address add 198.18.0.2/24 dev eth2")
    node.namespace.run("bridge", "fdb", "append", FLOOD, "dev", "vx10", "dst", "192.0.2.3")  # as FRR does
    assert node.drift() == []
    node.commit(changed(node.plan, "vx10", fdb=()))
    assert {entry.get("dst") for entry in node.namespace.json("bridge fdb show dev vx10")} == {None, "192.0.2.3"}
    node.restart()
    node.salvage(Plan())
    assert node.state() == before | {"address eth2 198.18.0.2/24 ('', '')"}


def test_host_facts_leave_out_the_agents_work_and_follow_the_host(node):
    before = node.call("facts")
    node.commit(changed(leaf(), "eth1", mtu=9000, mac="02:00:00:00:00:01"))
    assert node.call("facts") == before
    node.namespace.ip("address add 203.0.113.1/24 dev eth2")
    assert node.call("facts").holder("203.0.113.1") == "eth2"


@pytest.mark.parametrize(
    ("link", "reason"),
    [
        (Link("eth9", Port()), "port eth9 does not exist on this host, which has eth1, eth2, eth3"),
        (Link("theirs", Bridge()), "already has a link named theirs that the agent did not make"),
        (Link("eth3", Port(), master="br10"), "port eth3 is a member of theirs"),
        (Link('a"b', Bridge()), "cannot name a link"),
        (Link("eth2", Port(), master="br99"), "which is no bridge, VRF or bond"),
        (Link("eth2", Port(), description="é" * 128), "limit of 255 bytes"),
        (Link("m", Macvlan("eth2"), mtu=1501), "more than the 1500 that eth2 leaves room for"),
        (Link("b", Bridge(), mtu=0), "less than Linux's minimum of 68"),
        (Link("m", Macvlan("eth1")), "while that is a member of br10"),
        (Link("b", Bridge(), mtu=1000, addresses=(Address("2001:db8::1/64"),)), "at least 1280"),
        (Link("v", Vxlan(7, "192.0.2.1", group="239.0.0.1")), "needs an underlay link"),
    ],
)
def test_a_known_refusal_names_its_place_before_anything_changes(node, link, reason):
    plan = plan_of(*leaf().links.values(), dataclasses.replace(link, origin=ORIGIN))
    before = node.state()
    for operation in ("check", "commit"):
        with pytest.raises(YangError, match=reason) as refusal:
            node.call(operation, Plan(), plan)
        assert [fault.path for fault in refusal.value.faults] == [ORIGIN]
    assert node.state() == before


def test_the_kernels_own_refusal_names_the_place_and_its_reason_and_is_undone(node):
    node.namespace.ip("link add other type vxlan id 20 dstport 4789")
    node.commit(leaf())
    before = node.state()
    with pytest.raises(YangError, match=r"vni-id='10'\]: link vx20 .* the specified VNI already exists"):
        node.commit(changed(plan_of(*network(20, "192.0.2.1", "eth1")), "vx20", origin=ORIGIN))
    node.salvage()
    assert node.state() == before


@pytest.mark.parametrize(
    ("tampering", "report"),
    [
        ("ip link del vx10", "link vx10 is missing"),
        ("ip link set vx10 down", "link vx10 has state down instead of up"),
        ("ip link set vx10 down name stray", "link stray is not in the configuration"),
        ("ip link set vx10 type vxlan ttl 3", "link vx10 has other vxlan settings"),
        (
            "ip link set vx10 type vxlan local 192.0.2.9",
            "link vx10 is not of the configured kind, or has other parameters",
        ),
        ("ip link set br10 mtu 1400", "link br10 has MTU 1400 instead of 1500"),
        ("ip link set eth1 nomaster", "link eth1 is not a member of br10"),
        ("ip address del 192.0.2.1/32 dev lo", "link lo lacks address 192.0.2.1/32"),
        ("ip address add 10.0.0.1/8 dev br10", "link br10 has the unwanted address 10.0.0.1/8"),
        ("bridge link set dev eth1 learning off", "link eth1 has other learning, flooding or suppression flags"),
        (f"bridge fdb del {FLOOD} dev vx10", f"link vx10 lacks forwarding entry {FLOOD} peer 192.0.2.2"),
        ("echo 0 > /proc/sys/net/ipv4/ip_forward", "sysctl net/ipv4/ip_forward is 0 instead of 1"),
        ("nft flush ruleset", "nftables table bridge nvo3d does not hold the configured rules"),
        (
            "nft insert rule bridge nvo3d refuse accept",
            "nftables table bridge nvo3d does not hold the configured rules",
        ),
    ],
)
def test_a_change_by_hand_is_reported_and_repaired(node, tampering, report):
    node.commit(leaf())
    intact = node.state()
    node.namespace.run("sh", "-c", tampering)
    tampered = node.state()
    assert report in node.drift()
    assert node.state() == tampered
    node.salvage()
    assert (node.state(), node.drift()) == (intact, [])


def test_forwarding_does_not_cost_the_host_its_advertised_default_route(bench):
    node = bench.node()
    router = node.host("mgmt0", "fe80::1/64")
    node.namespace.run("sh", "-c", "cd /proc/sys/net/ipv6/conf; echo 0 > all/forwarding; echo 1 > mgmt0/accept_ra")
    node.namespace.ip("link set mgmt0 up")
    prefix = struct.pack("!4B3I", 3, 4, 64, 0xC0, 600, 600, 0) + socket.inet_pton(socket.AF_INET6, "2001:db8::")
    with router.socket(socket.AF_INET6, socket.SOCK_RAW, socket.IPPROTO_ICMPV6) as raw:
        raw.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"eth0")
        raw.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, 255)
        advertisement = struct.pack("!BBHBBH8x", 134, 0, 0, 64, 0, 600) + prefix
        # The link has an automatic address too, which Linux may prefer.
        source = socket.IPPROTO_IPV6, socket.IPV6_PKTINFO, socket.inet_pton(socket.AF_INET6, "fe80::1") + bytes(4)

        def configured():
            with contextlib.suppress(OSError):  # no carrier yet
                raw.sendmsg([advertisement], [source], 0, ("ff02::1", 0))
            return node.call("facts").ports["mgmt0"].addresses

        wait_for(configured)
    node.commit(Plan(sysctls={"ipv6/conf/all/forwarding": 1}))
    assert [route["gateway"] for route in node.namespace.json("ip -6 route show default")] == ["fe80::1"]
    assert node.drift() == []
    node.commit(Plan())
    assert node.namespace.run("cat", "/proc/sys/net/ipv6/conf/mgmt0/accept_ra").stdout == "1\n"


def test_more_multicast_groups_can_be_joined_than_linux_allows_by_default(node):
    tunnels = (Link(f"vx{n}", Vxlan(n, "192.0.2.1", group=f"239.0.0.{n}", device="eth1")) for n in range(1, 23))
    node.commit(plan_of(Link("eth1", Port()), *tunnels))
    assert node.namespace.run("ip", "maddress", "show", "eth1").stdout.count("239.0.0.") == 22
    assert node.drift() == []


def test_a_loopback_has_carrier_and_ipv6_can_be_turned_off_on_it(node):
    node.commit(plan_of(Link("lo1", Loopback(), sysctls=(("ipv6/conf/disable_ipv6", 1),))))
    assert node.call("reading", node.plan).links()["lo1"].oper_up
    assert (node.namespace.json("ip address show lo1")[0]["addr_info"], node.drift()) == ([], [])


def test_a_port_that_appears_late_is_taken_up_and_the_rest_does_not_wait(node):
    with pytest.raises(YangError, match="port eth4 does not exist"):
        node.salvage(plan_of(*network(10, "192.0.2.1", "eth1", "eth4")))
    assert "link eth1 master br10" in node.state()
    assert not node.call("needs_salvage")
    node.ports("eth4")
    wait_for(lambda: node.call("needs_salvage"))
    node.salvage()
    assert "link eth4 master br10" in node.state()
    assert not node.call("needs_salvage")


def test_a_reboot_gives_the_same_macs_and_forgets_the_old_ledger(bench, node):
    node.commit(changed(leaf(), "eth1", mtu=9000))
    macs = {fact for fact in node.state() if fact.startswith(("link br10 address", "link vx10 address"))}
    rebooted = bench.node()
    rebooted.ports("eth1")
    rebooted.namespace.ip("link set eth1 mtu 2000")
    rebooted.directory = node.directory
    rebooted.restart()
    rebooted.salvage(node.plan)
    assert len(macs) == 2 and macs <= rebooted.state()
    rebooted.commit(Plan())
    assert "link eth1 mtu 2000" in rebooted.state()


def test_a_ledger_that_cannot_be_written_stops_a_commit_but_not_the_way_back(node):
    node.commit(leaf())
    before = node.state()
    node.restart()
    (node.directory / "ledger.new").symlink_to("/dev/full")
    with pytest.raises(YangError, match="No space left on device"):
        node.commit(plan_of(Link("eth2", Port(), mtu=9000)))
    node.salvage()
    assert node.state() == before


def test_the_work_of_a_commit_does_not_grow_with_the_rest_of_the_plan(bench):
    def changes_to_add_one(count):
        node = bench.node()
        links = [link for vni in range(1, count + 2) for link in network(vni, "192.0.2.1", drop_tagged=True)]
        node.commit(plan_of(*links[2:]))
        before = node.kernel.netlink.changes
        node.commit(plan_of(*links))
        return node.kernel.netlink.changes - before

    assert changes_to_add_one(2) == changes_to_add_one(40) <= 8
