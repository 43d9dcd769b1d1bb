"""Servers that move addresses, speak BGP, route for others or boot without LACP, and the border's filters."""

import contextlib
import ipaddress
import itertools
import re

import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.host import twin_topology
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.rollback import Rollback
from support.builders import fabrics
from support.labs.lab import Host, wait_for
from support.labs.measures import assert_is_discovered, losing_less_than
from support.labs.stage import DAEMONS, Stage

ROUTED = "db-leaf3-eth4"
# For a multihomed network and a plain one: the two servers, a bridged client, and the number of its subnets.
NETWORKS = {
    "web": ("web-leaf1-eth3", "web-leaf2-eth3", "web-leaf3-eth3", 10),
    "k8s": ("k8s-leaf1-eth4", "k8s-leaf2-eth4", "k8s-leaf1-eth5", 20),
}
KEEPALIVED = """
global_defs {{
  vrrp_version 3
}}
vrrp_instance ipv{family} {{
  interface eth0
  virtual_router_id {group}
  priority {priority}
  {options}
  virtual_ipaddress {{
    {address}
  }}
}}
"""


@pytest.fixture(scope="module")
def stage(lab):
    return Stage(lab)


@pytest.fixture
def lab_with(stage):
    def move(example):
        if stage.source != example:
            stage.move_to(example).assert_traffic()
        return stage.lab

    return move


def floating(number, host):
    return f"198.19.{number}.{host}", f"2001:db8:{number}::{host}"


def test_every_network_of_the_example_passes_traffic_between_leaves_that_share_an_as(stage):
    stage.assert_works("workloads")
    stage.lab.assert_silent(("bench-20100-leaf1-eth8", stage.address("bench-20101-leaf3-eth8")))


TO_A_BOND = pytest.param(("web-leaf3-eth3", "web-server1", "web-leaf2-eth3", 10), marks=pytest.mark.soak)


@pytest.mark.parametrize("hosts", [*NETWORKS.values(), TO_A_BOND])
def test_an_address_moves_with_one_plain_announcement(lab_with, hosts):
    lab, (first, second, bridged, number) = lab_with("workloads"), hosts
    v4, v6 = floating(number, 50)
    take = f"""sysctl -q net.ipv6.conf.eth0.ndisc_notify=1; ip address add {v6}/64 dev eth0
        ip address add {v4}/24 dev eth0; arping -U -c 1 -I eth0 {v4}; true"""
    leave = f"ip address del {v4}/24 dev eth0; ip address del {v6}/64 dev eth0"
    flows = list(itertools.product((bridged, ROUTED), (v4, v6)))
    lab.sh(first, take)
    lab.assert_reaches(*flows)
    for old, new in ((first, second), (second, first)):
        with losing_less_than(2, lab, flows):
            lab.sh(old, leave)
            lab.sh(new, take)
    lab.sh(first, leave)


@pytest.mark.parametrize(
    ("network", "virtual_mac"),
    [
        ("web", True),
        ("k8s", False),
        *(pytest.param(*case, marks=pytest.mark.soak) for case in (("web", False), ("k8s", True))),
    ],
)
def test_keepalived_moves_an_address_within_two_seconds(lab_with, network, virtual_mac):
    lab, (first, second, bridged, number) = lab_with("workloads"), NETWORKS[network]
    addresses = floating(number, 60 + virtual_mac)

    def keepalived(host, priority):
        instances = (
            KEEPALIVED.format(
                family=family,
                group=number + family + 4 * virtual_mac,
                priority=priority,
                options="use_vmac" * virtual_mac,
                address=f"{address}/{length}",
            )
            for family, address, length in zip((4, 6), addresses, (24, 64), strict=True)
        )
        lab.sh(host, "cat > /run/keepalived.conf", "".join(instances))
        return lab.spawn(host, "keepalived --dont-fork --log-console --vrrp --use-file /run/keepalived.conf")

    def states(process, state):
        return len(re.findall(f"Entering {state} STATE", process.stdout + process.stderr))

    flows = list(itertools.product((bridged, ROUTED), addresses))
    with keepalived(first, 200) as master:
        wait_for(lambda: states(master, "MASTER") == 2, "the first server to take both addresses", 30)
        with keepalived(second, 190) as backup:
            wait_for(lambda: states(backup, "BACKUP") == 2, "the second server to stand by", 30)
            lab.assert_reaches(*flows)
            with losing_less_than(2, lab, flows):
                master.stop()
                wait_for(lambda: states(backup, "MASTER") == 2, "the second server to take over", 30)


@pytest.mark.parametrize("network", NETWORKS)
def test_a_duplicate_address_on_another_leaf_is_detected(stage, lab_with, network):
    lab, (first, second, _, _) = lab_with("workloads"), NETWORKS[network]
    v4, v6 = stage.address(first), stage.address(first, 1)
    assert "Received 1 response" in lab.run(second, f"arping -D -c 3 -I eth0 {v4}").stdout
    lab.sh(second, f"sysctl -q net.ipv6.conf.eth0.accept_dad=1; ip address add {v6}/64 dev eth0")
    wait_for(lambda: v6 in lab.sh(second, "ip address show dadfailed"), "the duplicate to show", 20)
    lab.sh(second, f"sysctl -q net.ipv6.conf.eth0.accept_dad=0; ip address del {v6}/64 dev eth0")
    lab.assert_reaches((ROUTED, v6), (second, v6))


def test_suppression_is_chosen_for_each_network(stage, lab_with):
    lab = lab_with("workloads")
    asking = {"k8s-leaf1-eth4": "k8s-leaf2-eth4", "vpn-leaf1-eth7": "vpn-leaf2-eth7"}
    lab.assert_reaches(*((ROUTED, stage.address(target)) for target in asking.values()))
    known = stage.address("k8s-leaf2-eth4")
    wait_for(lambda: "extern_learn" in lab.sh("leaf1", f"ip neighbour show {known} dev br10020"), "the EVPN route")
    with lab.capture("leaf2", "any", "udp port 4789 and udp[28:2] = 0x0806", "-Q in") as tunnel:
        for source, target in asking.items():
            lab.sh(source, f"arping -c 1 -w 5 -b -I eth0 {stage.address(target)}")
        wait_for(lambda: "who-has 198.19.30.102" in tunnel.stdout, "the request that is not suppressed")
    assert f"who-has {known} (ff:ff:ff:ff:ff:ff)" not in tunnel.stdout


@pytest.mark.soak
def test_router_advertisements_give_an_address_or_send_hosts_to_dhcp(stage, lab_with):
    lab, host = lab_with("workloads"), "web-leaf2-eth3"
    learnt = wait_for(lambda: re.search(r"inet6 (2001\S+)/64", lab.sh(host, "ip -6 address show dynamic")), "SLAAC", 40)
    assert ipaddress.ip_address(learnt[1]) in ipaddress.ip_network("2001:db8:10::/64")
    lab.assert_reaches((ROUTED, learnt[1]))
    said = " ".join(lab.sh("vpn-leaf1-eth7", "rdisc6 -1 -r 10 eth0").split())
    assert "Stateful address conf. : Yes" in said and "Autonomous address conf.: No" in said
    assert not lab.sh("vpn-leaf1-eth7", "ip -6 address show dynamic") + lab.sh(ROUTED, "ip -6 address show dynamic")


def test_static_routes_lead_to_an_appliance_from_every_leaf(lab_with):
    lab, behind = lab_with("workloads"), ("203.0.113.1", "2001:db8:200::1")
    lab.sh("vpn-leaf2-eth7", "; ".join(f"ip address add {address} dev lo" for address in behind))
    lab.assert_reaches(
        *itertools.product(("web-leaf1-eth3", "web-leaf2-eth3", "vpn-leaf1-eth7", ROUTED), behind), seconds=30
    )


def flows_heard(lab, source, address, listeners, interface="eth0"):
    """Of forty UDP flows, how many each listener gets."""
    with contextlib.ExitStack() as running:
        ears = [
            running.enter_context(lab.capture(one, interface, "udp dst portrange 41001-41040", "-Q in"))
            for one in listeners
        ]
        lab.sh(source, ["bash", "-c", f"for port in $(seq 41001 41040); do echo >/dev/udp/{address}/$port; done"])
        with contextlib.suppress(AssertionError):
            wait_for(lambda: sum(len(one.packets) for one in ears) >= 40, "every flow", 3)
        return [len(one.packets) for one in ears]


@pytest.mark.soak
def test_servers_announce_a_service_and_share_its_flows(lab_with):
    lab, servers = lab_with("workloads"), NETWORKS["k8s"][:2]
    services, refused = ("198.51.100.7", "2001:db8:100::7"), "192.0.2.77"
    config = """router bgp 65200
        no bgp ebgp-requires-policy
        neighbor 198.19.20.1 remote-as external
        neighbor 198.19.20.1 password change-me
        neighbor 198.19.20.1 timers connect 1
        neighbor 2001:db8:20::1 remote-as external
        neighbor 2001:db8:20::1 timers connect 1
        no bgp network import-check
        bgp router-id 10.0.0.{id}
        address-family ipv4 unicast
        no neighbor 2001:db8:20::1 activate
        network 198.51.100.7/32
        network 192.0.2.77/32
        address-family ipv6 unicast
        neighbor 2001:db8:20::1 activate
        network 2001:db8:100::7/128
    """
    for number, server in enumerate(servers, 1):
        lab.sh(server, "; ".join(f"ip address add {address} dev lo" for address in (*services, refused)))
        lab.sh(
            server,
            "lab-service start zebra bgpd; cat > /run/bgp.conf; vtysh -f /run/bgp.conf",
            config.format(id=number),
        )
    lab.assert_reaches(*itertools.product((ROUTED, "web-leaf1-eth3"), services), seconds=40)

    def is_shared(service):
        heard = flows_heard(lab, ROUTED, service, servers)
        return all(heard) and sum(heard) == 40

    wait_for(lambda: all(map(is_shared, services)), "both servers to get flows", 40)
    lab.assert_silent((ROUTED, refused), ("web-leaf1-eth3", refused))
    assert lab.vty(servers[0], "bgpd", "show bgp ipv4 unicast json")["routes"].keys() == {
        "198.51.100.7/32",
        f"{refused}/32",
    }
    lab.service(servers[0], "stop", "bgpd")
    wait_for(lambda: flows_heard(lab, ROUTED, services[0], servers) == [0, 40], "the other server to get all", 40)
    lab.service(servers[1], "stop", "bgpd")


@pytest.mark.soak
def test_a_server_without_lacp_gets_every_flow_on_either_link_and_then_joins_its_bond(stage, lab_with):
    lab, server, far = lab_with("workloads"), "web-server1", "web-leaf3-eth3"
    lab.sh(
        server, "ip link set eth0 down; for leg in leg0 leg1; do ip link set $leg nomaster; ip link set $leg up; done"
    )
    for leg, address in (("leg0", "198.19.10.70"), ("leg1", "198.19.10.71")):
        lab.sh(server, f"ip address add {address}/24 dev {leg}; ip route replace default via 198.19.10.1 dev {leg}")
        lab.assert_reaches((server, stage.address(far)), (server, stage.address(ROUTED)), seconds=40)
        for source in (far, ROUTED):
            wait_for(lambda: flows_heard(lab, source, address, [server], leg) == [40], f"all flows on {leg}", 40)  # noqa: B023
        lab.sh(server, f"ip address flush dev {leg}")
    assert not stage.deploy(stage.fabric)
    lab.sh(
        server,
        "for leg in leg0 leg1; do ip link set $leg down; ip link set $leg master eth0; done; ip link set eth0 up",
    )
    lab.sh(
        server, f"ip route replace default via 198.19.10.1; ip address replace {stage.address(server, 1)}/64 dev eth0"
    )
    lab.sh(server, "ip route replace default via 2001:db8:10::1")
    lab.assert_reaches((server, stage.address(far)))

    def uses_both_legs():
        return all(flows_heard(lab, far, stage.address(server), [server], leg) != [0] for leg in ("leg0", "leg1"))

    wait_for(
        lambda: flows_heard(lab, far, stage.address(server), [server]) == [40] and uses_both_legs(), "the segment", 60
    )


def test_the_running_example_is_discovered_in_the_formats_own_keys(stage, lab_with):
    lab_with("workloads")
    assert_is_discovered(stage)


def test_hosts_learn_a_new_gateway_mac_at_once(stage, lab_with):
    lab = lab_with("workloads")
    flows = [
        (host, stage.address(ROUTED, family)) for host in ("web-leaf1-eth3", "k8s-leaf2-eth4") for family in (0, 1)
    ]
    with losing_less_than(2, lab, flows):
        stage.deploy(fabrics.load(fabrics.changed("workloads", {"overlay.gateway_mac": "02:00:5e:00:01:02"})))
    assert "02:00:5e:00:01:02" in lab.sh("web-leaf3-eth3", "ip neighbour show 198.19.10.1")


@pytest.mark.soak
def test_a_guest_keeps_its_bridge_and_test_hosts_their_addresses_when_a_bond_joins_their_network(stage):
    lab = stage.lab
    before = stage.fabric or stage.move_to("workloads").fabric
    bond = {"tenants.red.networks.k8s.ports.+": {"port": "server1", "vlan": 20}}
    multihomed = fabrics.load(fabrics.changed("workloads", {"overlay.gateway_mac": before.overlay.gateway_mac, **bond}))
    lab.apply(twin_topology.topology(multihomed, DAEMONS, lab.topology))  # as lab_up does
    lab.add(Host("guest", ("leaf2:eth5",), ("198.19.20.77/24",), ("198.19.20.1",)))
    lab.sh("leaf2", "ip link set eth5 master br10020 up")
    assert stage.address("k8s-leaf1-eth4") in lab.sh("k8s-leaf1-eth4", "ip address show eth0")
    flows = [("guest", stage.address(host)) for host in ("k8s-leaf1-eth4", ROUTED)]
    lab.assert_reaches(*flows)
    for step in (lambda: stage.deploy(multihomed), lambda: stage.run(Rollback(multihomed))):
        assert "leaf2" in step()
        assert lab.json("leaf2", "ip -j link show eth5")[0]["master"] == "br10020"
        lab.assert_reaches(*flows, seconds=60)
    assert not stage.deploy(before)
