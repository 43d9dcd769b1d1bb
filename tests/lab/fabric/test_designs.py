"""Every design, on nodes that keep running while they move from one example to the next."""

import itertools

import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf import ssh
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import twin
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.discovery import document, survey
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout import phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.deploy import Deploy
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support import fabrics, rollouts
from support.lab import at_once, wait_for

DAEMONS = ("bgpd", "ospfd", "isisd", "pimd", "bfdd")


def address(host, family=0):
    return host.addresses[family].partition("/")[0]


class Stage:
    def __init__(self, lab):
        self.lab, self.example, self.fabric = lab, None, None

    def move_to(self, example):
        if example != self.example:
            fabric = fabrics.load(example)
            self.example = None
            self.lab.recable(fabric, DAEMONS)
            self.deploy(fabric)
            self.example, self.hosts = example, {host.name: host for host in twin.of(fabric).hosts}
        return self

    def endpoints(self, nodes):
        return rollouts.lab_endpoints(self.lab, nodes)

    def deploy(self, fabric):
        settings = Settings(health_settle=0, health_timeout=60, allow_removal=True)
        report = phases.roll_out(Deploy(fabric), self.endpoints(fabric.nodes), settings, check=False, describe=False)
        assert not report.failure, report
        self.fabric = fabric
        return report.changed

    def assert_traffic(self):
        """Full-size packets pass from the first host of each network to all that it should reach."""
        pairs = {}
        for _, (source, *_) in itertools.groupby(self.hosts.values(), lambda host: host.network):
            for target in self.hosts.values():
                routed = source.tenant == target.tenant and source.gateways and target.gateways
                if target is not source and (routed or source.network == target.network):
                    families = range(min(len(source.addresses), len(target.addresses)))
                    pairs |= {(source.name, address(target, family)): target.mtu for family in families}
        assert pairs
        # The deadline is past the slowest timer that a design may have to wait for, which is PIM's keepalive.
        self.lab.assert_reaches(*pairs, size=min(pairs.values()), seconds=240)


@pytest.fixture(scope="module")
def stage(lab):
    return Stage(lab)


def assert_works(stage, example):
    stage.move_to(example).assert_traffic()
    assert not stage.deploy(stage.fabric)


def test_two_leaves_back_to_back_use_both_links_and_their_raw_config(stage):
    assert_works(stage, "back-to-back")
    (route,) = stage.lab.json("leaf1", "ip -j route show 198.18.1.12")
    assert {hop["dev"] for hop in route["nexthops"]} == {"eth1", "eth2"}
    with stage.lab.capture("leaf1", "any", "udp port 4789 and ip[8] = 16 and src 198.18.1.12") as tunnel:
        stage.lab.assert_reaches(("web-leaf2-eth3", address(stage.hosts["web-leaf1-eth3"])))
        tunnel.wait_for_packets()


def assert_bfd_is_up(stage):
    def up():
        return [peer["status"] for peer in stage.lab.vty("leaf1", "bfdd", "show bfd peers json")].count("up") >= 2

    wait_for(up, "BFD on both uplinks", 40)


def test_ospf_with_route_reflectors_routes_symmetrically(stage):
    assert_works(stage, "ospf-ibgp")
    assert_bfd_is_up(stage)


def test_isis_with_multihop_ebgp_routes_asymmetrically(stage):
    assert_works(stage, "isis-asymmetric")
    assert_bfd_is_up(stage)
    with stage.lab.capture("leaf1", "any", "udp port 4789 and src 198.18.1.11 and udp[12:4] >> 8 = 10020") as tunnel:
        stage.lab.assert_reaches(("web-leaf1-eth3", address(stage.hosts["db-leaf2-eth4"])))
        tunnel.wait_for_packets()


def test_a_central_gateway_routes_for_a_leaf_without_vrfs(stage):
    assert_works(stage, "centralized")
    assert_bfd_is_up(stage)
    assert not any(stage.lab.json("leaf2", "ip -j link show type vrf"))


def test_two_spines_share_the_central_gateway(stage):
    stage.move_to("centralized").example = None
    roles = {"nodes.leaf1.gateway": False, "nodes.spine1.gateway": True, "nodes.spine2.gateway": True}
    stage.deploy(fabrics.load(fabrics.changed("centralized", roles)))
    stage.assert_traffic()


@pytest.mark.parametrize("example", ["static-ipv6", "multicast"])
def test_flood_and_learn_bridges_each_network_by_itself(stage, example):
    assert_works(stage, example)
    stage.lab.assert_silent(("web-leaf1-eth3", address(stage.hosts["db-leaf2-eth4"])))


def test_a_border_leaf_reaches_the_outside(stage):
    lab = stage.move_to("border").lab
    assert_works(stage, "border")
    # Addresses beyond the outside routers: under the default route that BGP brings, and under a static route.
    lab.sh("outside-red-leaf2-eth5", "ip address add 198.51.100.1/32 dev lo")
    lab.sh("outside-blue-leaf2-eth6", "ip address add 203.0.113.1/32 dev lo")
    lab.assert_reaches(("web-leaf1-eth3", "198.51.100.1"), ("app-leaf1-eth4", "203.0.113.1"), seconds=40)
    lab.assert_reaches(("web-leaf1-eth3", address(stage.hosts["dns-leaf2-eth4"])), seconds=40)
    with lab.capture("leaf2", "any", "icmp and dst 198.51.100.77") as drawn:
        lab.ping("app-leaf1-eth4", "198.51.100.77")
        drawn.wait_for_packets()
    lab.assert_silent(
        ("app-leaf1-eth4", address(stage.hosts["dns-leaf2-eth4"])),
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


def test_pods_meet_at_the_super_spine(stage):
    assert_works(stage, "pods")


def test_servers_attach_by_ports_trunks_and_bonds(stage):
    assert_works(stage, "servers")


def test_discovering_the_running_fabric_gives_a_file_that_changes_nothing(stage):
    def read(endpoint):
        with ssh.connect(endpoint) as session:
            return survey.read(session)

    fabric = stage.move_to("servers").fabric
    readings = dict(zip(fabric.nodes, at_once(read, stage.endpoints(fabric.nodes).values()), strict=True))
    assert {frozenset(cable) for cable in survey.cables(readings)} == {
        frozenset((one.a, one.b)) for one in fabric.links
    }
    found = document.discover({node: reading.config for node, reading in readings.items()})
    assert not stage.deploy(fabrics.load(yaml.safe_load(found.text)))


def test_a_multihomed_server_gets_each_broadcast_once(stage):
    lab = stage.move_to("servers").lab
    stage.assert_traffic()

    def received(sender):
        """Ten broadcasts, then a unicast packet that ends the count."""
        with lab.capture("web-server1", "eth0", "icmp[0] = 8 or icmp[0] = 0", options="-Q in") as heard:
            lab.run(sender, "ping -b -c 10 -i 0.02 -W 0.1 100.64.255.255")
            lab.assert_reaches(("web-server1", address(stage.hosts["web-leaf3-eth3"])))
            wait_for(lambda: any("echo reply" in packet for packet in heard.packets), "the closing packet")
            return sum("100.64.255.255" in packet for packet in heard.packets)

    wait_for(lambda: received("web-leaf3-eth3") == 10, "one designated forwarder", 30)
    assert received("web-leaf3-eth3") == 10
    assert received("web-server1") == 0


def test_draining_moves_traffic_off_a_spine_without_loss(stage):
    lab = stage.move_to("servers").lab
    stage.assert_traffic()
    with lab.steady_ping("web-leaf3-eth3", address(stage.hosts["web-server1"]), 0.02) as ping:
        for spine, other in (("spine1", "eth2"), ("spine2", "eth1")):
            stage.example = None
            stage.deploy(fabrics.load(fabrics.changed("servers", {f"nodes.{spine}.drained": True})))
            for leaf, vtep in (("leaf3", 11), ("leaf3", 12), ("leaf1", 13), ("leaf2", 13)):
                command = f"ip -j route show 198.18.1.{vtep}"
                wait_for(lambda: lab.json(leaf, command)[0].get("dev") == other, f"{leaf} to leave {spine}", 30)  # noqa: B023
    assert ping.lost == []


def test_draining_a_leaf_moves_its_multihomed_server_to_the_other(stage):
    lab = stage.move_to("servers").lab
    stage.example = None
    stage.deploy(fabrics.load(fabrics.changed("servers", {"nodes.leaf1.drained": True})))
    assert "UP" not in lab.json("leaf1", "ip -j link show eth3")[0]["flags"]
    stage.assert_traffic()


def test_traffic_survives_the_death_of_a_spine_and_of_one_leaf_of_a_pair(stage):
    stage.move_to("servers").assert_traffic()
    stage.example = None
    for node in ("spine1", "leaf2"):
        stage.lab.power_off(node)
        stage.assert_traffic()
    at_once(stage.lab.power_on, ("spine1", "leaf2"))
