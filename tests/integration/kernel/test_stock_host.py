"""The whole Backend beside what a stock host does to it. Only settings of the test's own namespace are touched."""

import contextlib
import os
import socket
import struct
from pathlib import Path

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.agent_setup import checks, drop_ins
from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from nvo3d import healing
from nvo3d.frr.apply.applier import Frr
from nvo3d.health import frr_release, network_managers
from nvo3d.kernel import limits
from nvo3d.kernel.netlink.rtnetlink import OWN_GROUP
from nvo3d.plan import routing
from nvo3d.plan.links import Address, Link, Port
from nvo3d.settings import Settings
from nvo3d.vtep import Vtep
from support.builders.translation import instance, joined, nve, port, vni
from support.harness.kernel_bench import network, plan_of
from support.harness.waiting import wait_for
from support.oracles.reference import ROOT

CONFIG = catalog.to_tree(
    joined(
        nve("192.0.2.1"),
        vni(10, "192.0.2.2", statistic={"enable": True}),
        port("eth1", "192.0.2.1/24"),
        port("eth2"),
        port("eth3"),
        instance("lan", "L2VSI", "eth2", "eth3", vni=10),
    )
)
DOCKER = "add table ip filter; add chain ip filter FORWARD { type filter hook forward priority 0; policy drop; }"


def sysctl(node, *words):
    return node.namespace.run("sysctl", "-n", *words).stdout.split()


@pytest.fixture
def node(bench):
    node = bench.node()
    sysctl(node, "net.ipv4.conf.default.rp_filter=2", "net.ipv4.ip_forward=0")  # as on Debian 13
    node.ports("eth1")
    node.hosts = node.host("eth2", "198.19.0.2/24"), node.host("eth3", "198.19.0.3/24")
    return node


@pytest.fixture
def vtep(node, tmp_path):
    with node.namespace.entered():
        vtep = Vtep(Settings(state_dir=tmp_path, node_name="leaf"), Frr(tmp_path, tmp_path / "no-frr"))
        with contextlib.closing(vtep):
            vtep.restore(CONFIG)
            vtep.react()
            yield vtep


def problems(vtep):
    return "\n".join(one.problem for one in vtep.findings())


def test_routed_ports_do_not_keep_the_hosts_reverse_path_filter_and_get_it_back(node, vtep):
    assert sysctl(node, "net.ipv4.conf.eth1.rp_filter", "net.ipv4.conf.br10.rp_filter") == ["0", "1"]
    vtep.apply({})
    assert sysctl(node, "net.ipv4.conf.eth1.rp_filter") == ["2"]


@pytest.mark.parametrize(
    ("damage", "logged"),
    [
        ("sysctl net.ipv4.conf.eth1.rp_filter=2", "put back the sysctls of eth1"),
        ("sysctl net.ipv4.conf.br10.rp_filter=0", "put back the sysctls of br10"),
        ("sysctl net.ipv4.ip_forward=0", "put back the host's sysctls"),
        ("sysctl net.ipv6.conf.all.forwarding=0", "put back the host's sysctls"),
        ("sysctl net.ipv6.conf.eth1.keep_addr_on_down=0; ip link set eth1 addrgenmode eui64", "the sysctls of eth1"),
        ("nft flush ruleset", "put back the packet filters"),
    ],
)
@pytest.mark.timeout(60)
def test_the_kernel_raises_an_alarm_and_the_damage_is_put_back(node, vtep, caplog, damage, logged):
    before = node.state()
    node.namespace.run("sh", "-c", damage)
    assert node.state() != before
    vtep.await_alarm()
    vtep.react()
    assert (node.state(), vtep.drift()) == (before, [])
    assert logged in caplog.text


def test_a_sysctl_that_changes_unannounced_is_put_back_too(node, vtep):
    sysctl(node, "net.ipv4.fib_multipath_hash_policy=0")
    vtep.tend()
    assert sysctl(node, "net.ipv4.fib_multipath_hash_policy") == ["1"]


def test_the_agent_backs_off_from_a_fight_reports_it_and_tries_again_later(node, vtep, monkeypatch):
    def survives():
        node.namespace.run("nft", "flush", "ruleset")
        vtep.react()
        return "nvo3d" in node.namespace.run("nft", "list", "tables").stdout

    assert [survives() for _ in range(healing.MOST_REPAIRS + 2)] == [True] * healing.MOST_REPAIRS + [False] * 2
    assert "another program keeps changing the packet filters" in problems(vtep)
    later = healing.time.monotonic() + healing.REPAIR_WINDOW
    monkeypatch.setattr(healing.time, "monotonic", lambda: later)
    vtep.tend()
    assert vtep.drift() == [] and "another program" not in problems(vtep)


def test_a_forward_policy_of_drop_is_named_until_the_advice_is_taken(node, vtep):
    bridged = node.namespace.run("sysctl", "net.bridge.bridge-nf-call-iptables=1", check=False).returncode == 0
    assert "firewall" not in problems(vtep)
    node.namespace.run("nft", DOCKER)
    assert f"`ip filter FORWARD` drops routed {'and bridged traffic (br_netfilter' * bridged}" in problems(vtep)
    assert node.hosts[0].pings("198.19.0.3", seconds=1) != bridged
    node.namespace.run("nft", f"add rule ip filter FORWARD iifgroup {OWN_GROUP} accept")
    assert node.hosts[0].pings("198.19.0.3") and "firewall" not in problems(vtep)


@pytest.mark.parametrize(
    ("manager", "record", "managed", "unmanaged"),
    [
        ("systemd-networkd", "systemd/netif/links/1", "ADMIN_STATE=configured\n", "ADMIN_STATE=unmanaged\n"),
        ("NetworkManager", "NetworkManager/devices/1", "[device]\nmanaged=true\n", "[device]\nmanaged=false\n"),
        ("ifupdown", "network/ifstate", "eth0=eth0\nlo=lo\n", "eth0=eth0\n"),
    ],
)
def test_a_port_that_a_network_manager_has_too_is_named(tmp_path, manager, record, managed, unmanaged):
    (tmp_path / record).parent.mkdir(parents=True)
    for text, count in ((managed, 1), (unmanaged, 0)):
        (tmp_path / record).write_text(text)
        found = list(network_managers.shared_ports(["lo", "no-such-port"], tmp_path))
        assert [one.problem.partition(",")[0] for one in found] == [f"{manager} also manages lo"] * count


def test_one_socket_can_join_a_group_on_each_of_500_ospf_links(bench):
    node, names = bench.node(), [f"p{n}" for n in range(500)]
    node.namespace.ip(*(f"link add {name} type bridge" for name in names))
    # Before Linux 6.8 a namespace has the machine's socket memory, which holds 426 groups.
    settable = node.namespace.run("sysctl", "net.core.optmem_max=20480", check=False).returncode == 0

    def joins():
        with node.namespace.socket(socket.AF_INET, socket.SOCK_DGRAM) as ospf, node.namespace.entered():
            for count, name in enumerate(names):
                request = socket.inet_aton("224.0.0.5") + struct.pack("4xi", socket.if_nametoindex(name))
                try:
                    ospf.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
                except OSError:
                    return count
        return len(names)

    assert joins() == 20
    node.commit(plan_of(routing=routing.Routing(tuple(routing.OspfLink(None, name, "0.0.0.0") for name in names))))
    assert joins() >= (500 if settable else 400)
    node.commit(plan_of())
    assert joins() == 20


def test_socket_memory_follows_the_number_of_bgp_passwords():
    peers = tuple(routing.BgpNeighbour(None, f"10.0.{n >> 8}.{n & 255}", 1, password="x") for n in range(1000))
    assert limits.needed((), routing.Routing(peers), 0)[limits.SOCKET_MEMORY] > 1000 * 20480 / 150


def test_neighbour_limits_follow_the_subnets_and_the_lab_sets_no_more_than_the_least():
    def limit(family, *prefixes):
        links = [Link("eth1", Port(), addresses=tuple(map(Address, prefixes)))]
        return limits.needed(links, routing.Routing(), 0).get(f"{family}/neigh/default/gc_thresh3")

    assert [limit("ipv4", f"10.0.0.1/{length}") for length in (24, 16, 8)] == [16384, 65536, 262144]
    assert [limit("ipv6", "10.0.0.1/16"), limit("ipv6", "10.0.0.1/16", "2001:db8::1/64")] == [None, 131072]
    init = Path(ROOT, "roles/lab/files/init").read_text()
    for key, value in limits.neighbour_limits("ipv4", 1).items():
        assert f"{key.rpartition('/')[2]}={value}" in init


def test_a_limit_that_a_container_cannot_raise_is_named(node, vtep, monkeypatch):
    monkeypatch.setattr(limits, "FEWEST_NEIGHBOURS", 1 << 30)
    monkeypatch.setattr(limits, "MOST_NEIGHBOURS", 1 << 30)
    assert f"on its host, set net.ipv4.neigh.default.gc_thresh3={1 << 30}" in problems(vtep)


def test_the_installers_udev_rule_names_the_group_of_the_agents_links():
    assert drop_ins.LINK_GROUP == OWN_GROUP


def test_the_installer_and_the_agent_name_the_same_tested_releases():
    assert tuple(f"{major}.{minor}" for major, minor in frr_release.TESTED) == checks.TESTED_FRR
    assert not list(frr_release.untested_release((10, 3)))
    assert "FRR 10.7 has not been run" in next(frr_release.untested_release((10, 7))).problem


def test_flows_to_one_vtep_take_both_uplinks_from_one_cpu_with_the_tenants_own_ecn(bench):
    node = bench.node()
    server, spines = (
        node.host("eth3", "198.19.0.2/24"),
        [node.host(f"up{n}", f"192.0.2.{4 * n + 2}/30") for n in (0, 1)],
    )
    uplinks = [Link(f"up{n}", Port(), addresses=(Address(f"192.0.2.{4 * n + 1}/30"),)) for n in (0, 1)]
    loopback = Link("lo", Port(), addresses=(Address("198.18.0.1/32"),))
    links = network(10, "198.18.0.1", "eth3", peers=["198.18.0.2"])
    node.commit(plan_of(*uplinks, loopback, *links, sysctls={"ipv4/fib_multipath_hash_policy": 1}))
    node.namespace.ip("route add 198.18.0.2 nexthop via 192.0.2.2 nexthop via 192.0.2.6")
    server.ip("neighbour add 198.19.0.3 lladdr 02:00:00:00:00:03 dev eth0")
    assert all(node.namespace.pings(f"192.0.2.{host}") for host in (2, 6))
    wait_for(lambda: {one["state"] for one in node.namespace.json("bridge link")} == {"forwarding"}, "the bridge")
    wait_for(lambda: server.json("ip link show eth0")[0]["operstate"] == "UP", "the server's carrier")
    taps = [
        spine.socket(socket.AF_PACKET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK, socket.htons(0x800))
        for spine in spines
    ]
    flows = "for port in $(seq 7001 7040); do echo >/dev/udp/198.19.0.3/$port; done"
    server.run("taskset", "-c", str(min(os.sched_getaffinity(0))), "bash", "-c", flows)
    heard = [[], []]

    def all_arrived():
        for tap, packets in zip(taps, heard, strict=True):
            with contextlib.suppress(BlockingIOError):
                packets.append(tap.recv(2000))
            packets[:] = [one for one in packets if socket.inet_aton("198.19.0.3") in one]
        return sum(map(len, heard)) == 40

    wait_for(all_arrived, "forty flows", 20, pause=0)
    for tap in taps:
        tap.close()
    assert min(map(len, heard)) >= 5
    assert {packet[1] for packets in heard for packet in packets} == {0}
