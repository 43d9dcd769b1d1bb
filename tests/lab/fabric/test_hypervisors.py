"""Hypervisors beneath switches that are configured by hand, and the guests on their bridges."""

import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs import verify
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.deploy import Deploy, Teardown
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.rollback import Rollback
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support.builders import fabrics, first_release
from support.harness import rollouts
from support.labs.lab import Host, Router, at_once, wait_for
from support.labs.measures import assert_is_discovered, losing_less_than
from support.labs.stage import Stage

HYPERVISORS = ("kvm1", "kvm2", "kvm3")
GUEST = ("198.19.10.50", "2001:db8:10::50")
INTERVAL = 0.05
# The switches know nothing of this project's conventions. tor2 is a VTEP, with FRR's own route targets.
SWITCH = """
router bgp {asn}
 bgp router-id 10.255.0.{id}
 no bgp ebgp-requires-policy
 neighbor hosts peer-group
 neighbor hosts remote-as external
 neighbor hosts timers connect 1
 neighbor swp1 interface peer-group hosts
 neighbor swp2 interface peer-group hosts
 neighbor swp3 interface peer-group hosts
 address-family ipv4 unicast
  redistribute connected
 exit-address-family
 address-family l2vpn evpn
  neighbor hosts activate
"""
# It installs no IPv6 route: zebra drops a VTEP's router MAC with its last route of one family, and no agent mends that.
VTEP = """
  advertise-all-vni
 exit-address-family
exit
route-map nothing deny 1
exit
vrf customer
 vni 50001
exit-vrf
router bgp 65002 vrf customer
 bgp router-id 10.255.0.2
 address-family ipv4 unicast
  redistribute connected
 exit-address-family
 address-family ipv6 unicast
  table-map nothing
 exit-address-family
 address-family l2vpn evpn
  advertise ipv4 unicast
"""
VTEP_LINKS = """
link add customer up type vrf table 10
link add transit master customer up type bridge
link add vni50001 mtu 8950 master transit up type vxlan id 50001 local 10.255.0.2 dstport 4789 nolearning
link add vlan10 address 00:00:5e:00:01:01 master customer up type bridge
link add vni10010 mtu 8950 master vlan10 up type vxlan id 10010 local 10.255.0.2 dstport 4789 nolearning
link set vni10010 type bridge_slave learning off neigh_suppress on
link set swp10 master vlan10
address add 198.19.10.1/24 dev vlan10
link set swp11 master customer
address add 198.19.99.1/24 dev swp11
"""
JOINED = {
    "nodes.tor2.vtep": "10.255.0.2",
    "tenants.red.route_target": "65002:50001",
    "tenants.red.networks.web.ports": ["tor2:swp10"],
    "tenants.red.networks.web.import_route_targets": ["65002:10010"],
}


def switch(number, more="", links=""):
    ports = [f"link set swp{port} mtu 9000" for port in (1, 2, 3)]
    commands = (*ports, f"address add 10.255.0.{number}/32 dev lo", *filter(None, links.splitlines()))
    config = SWITCH.format(asn=65000 + number, id=number) + more
    return Router(f"tor{number}", config, commands=commands, sysctls=("net.ipv4.conf.default.arp_accept=1",))


def joined(**changes):
    return fabrics.load(fabrics.changed("hypervisors", JOINED | changes))


def plug(lab):
    """A guest that can be on kvm1 or kvm2, and one that stays on kvm3. A spare port stands in for a tap."""
    own = ["link add nic address 52:54:00:00:00:50 up type bridge", "link set eth1 master nic", "link set eth2 down"]
    own += [f"address add {GUEST[0]}/24 dev nic", f"address add {GUEST[1]}/64 dev nic"]
    own += [f"route add default via {gateway}" for gateway in ("198.19.10.1", "2001:db8:10::1")]
    lab.add(
        Router("guest", daemons=(), commands=tuple(own)),
        Host("web3", ("kvm3:eth3",), ("198.19.10.53/24", "2001:db8:10::53/64"), ("198.19.10.1",)),
        Host("db3", ("kvm3:eth4",), ("198.19.20.53/24",), ("198.19.20.1",)),
        links=[("kvm1:eth3", "guest:eth1"), ("kvm2:eth3", "guest:eth2")],
    )
    at_once(lambda node: lab.sh(node, "ip link set eth3 master web up"), HYPERVISORS)
    lab.sh("kvm3", "ip link set eth4 master br10020 up")


@pytest.fixture(scope="module")
def twin(lab):
    """As `lab_up` starts it, with routers that the lab configures."""
    stage = Stage(lab)
    stage.cable(joined())
    stage.deploy(joined())
    plug(lab)
    return stage


def test_the_lab_stands_in_for_unmanaged_switches_and_their_vtep(twin):
    there = twin.address("web-tor2-swp10")
    twin.lab.assert_reaches(
        ("guest", "198.19.10.53"), ("guest", "198.19.20.53"), ("guest", there), ("db3", there), seconds=40
    )


@pytest.fixture(scope="module")
def stage(twin):
    lab = twin.lab
    lab.remove("tor1", "tor2", "unmanaged-core", "web-tor2-swp10")
    lab.add(
        switch(1),
        switch(2, VTEP, VTEP_LINKS),
        Host("theirs", ("tor2:swp10",), ("198.19.10.99/24",), ("198.19.10.1",)),
        Host("beyond", ("tor2:swp11",), ("198.19.99.99/24",), ("198.19.99.1",)),
        links=[(str(link.a), str(link.b)) for link in twin.fabric.links],
    )
    twin.deploy(joined())
    lab.assert_reaches(*FLOWS, seconds=40)
    return twin


FLOWS = [("web3", GUEST[0]), ("web3", GUEST[1]), ("db3", GUEST[0]), ("theirs", GUEST[0]), ("beyond", GUEST[0])]


def failures(stage, fabric, wait=0):
    results = verify.verify(fabric, rollouts.lab_endpoints(stage.lab, HYPERVISORS), wait=wait)
    return [f"{node}: {check}" for node, checks in results.items() for check in verify.failures(checks)]


def test_guests_reach_the_hosts_of_a_fabric_that_was_there_first_and_are_no_drift(stage):
    stage.lab.assert_reaches(("db3", "198.19.99.99"), ("db3", "198.19.10.99"), size=1500, seconds=40)
    assert failures(stage, stage.fabric, wait=40) == []
    assert not stage.deploy(stage.fabric)
    stage.lab.assert_reaches(*FLOWS, seconds=10)


def test_a_hypervisor_carries_nobody_elses_traffic(stage):
    """Only the hypervisors join the two switches."""
    known = stage.lab.vty("tor1", "bgpd", "show bgp ipv4 unicast json")["routes"]
    assert {prefix: len(paths) for prefix, paths in known.items() if prefix != "10.255.0.1/32"} == {
        f"198.18.{pool}.{number}/32": 1 for pool in (0, 1) for number in (11, 12, 13)
    }
    assert "10.255.0.2" not in stage.lab.vty("tor1", "bgpd", "show bgp l2vpn evpn route")
    stage.lab.assert_silent(("tor1", "10.255.0.2"))


RARP = "ffffffffffff5254000000508035000108000604000352540000005000000000525400000050" + "00" * 22
ANNOUNCEMENTS = {
    "rarp": f"""python3 -S -c 'import socket; socket.socket(17, 3).sendto(bytes.fromhex("{RARP}"), ("nic", 0))'""",
    "arp": f"arping -U -c 1 -I nic {GUEST[0]}; true",
}


@pytest.mark.parametrize(("old", "new", "announcement"), [(1, 2, "rarp"), (2, 1, "arp")])
def test_a_guest_that_moves_loses_under_a_second(stage, old, new, announcement):
    """QEMU announces a guest that has arrived by RARP, and a virtio guest does so itself by ARP."""
    move = (
        f"ip -batch - <<END\nlink set eth{new} up\nlink set eth{old} nomaster down\nlink set eth{new} master nic\nEND\n"
    )
    with losing_less_than(1, stage.lab, FLOWS, INTERVAL):
        stage.lab.sh("guest", move + ANNOUNCEMENTS[announcement])
    stage.lab.assert_reaches(*FLOWS, seconds=40)


def test_guests_lose_nothing_in_a_change_a_rollback_and_a_restart_of_the_agent(stage):
    more = {"tenants.red.networks.+": {"name": "new", "vni": 10030, "gateways": ["198.19.30.1/24"], "tags": "compute"}}
    with losing_less_than(INTERVAL, stage.lab, FLOWS[2:4], INTERVAL):
        assert stage.deploy(joined(**more)) and stage.run(Rollback(stage.fabric))
        stage.lab.service("kvm1", "restart", "nvo3d")
        assert not stage.deploy(joined())


@pytest.mark.soak
def test_guests_follow_a_bridge_that_is_renamed_and_a_tunnel_address_that_changes(stage):
    for fabric, bridge in (
        (joined(**{"tenants.red.networks.web.bridge": "front", "nodes.kvm1.vtep": "198.18.1.99"}), "front"),
        (joined(), "web"),
    ):
        stage.deploy(fabric)
        assert stage.lab.json("kvm1", "ip -j link show eth3")[0]["master"] == bridge
        stage.lab.assert_reaches(*FLOWS, seconds=40)


def test_a_network_with_guests_is_removed_only_if_that_is_allowed_and_a_rollback_returns_them(stage):
    without, endpoints = joined(**{"tenants.red.networks.db": None}), rollouts.lab_endpoints(stage.lab, HYPERVISORS)
    for job in (Deploy(without), Teardown(without)):
        report = phases.roll_out(job, endpoints, Settings(health_settle=0))
        assert "a network that still has guests" in str(report) and "red.db on kvm3 (eth4)" in str(report)
        assert not report.changed
    stage.lab.assert_reaches(("db3", GUEST[0]))
    stage.deploy(without)
    stage.lab.assert_silent(("db3", GUEST[0]))
    stage.run(Rollback(without))
    stage.fabric = joined()
    stage.lab.assert_reaches(("db3", GUEST[0]), seconds=40)


def test_discovery_names_the_switches_without_asking_them(stage):
    nodes = {node["name"]: node for node in assert_is_discovered(stage)["nodes"]}
    assert nodes["tor1"] == {"name": "tor1", "id": 1, "role": "leaf", "platform": "unmanaged", "asn": 65001}


FIRST_AGENT = """
lab-service stop nvo3d; rm -r /var/lib/nvo3d
for file in /proc/sys/net/ipv4/conf/*/rp_filter; do echo 0 >$file; done  # that release needs Debian 12's default
mkdir -p /opt/first/ansible_collections/nvo3/fabric; cd /opt/first; tar -x
mv agent/* .; mv plugins ansible_collections/nvo3/fabric
python3 -m nvo3d --node-name=kvm3 </dev/null >>/var/log/nvo3d.log 2>&1 &
echo $! >/run/nvo3d.pid
"""


@pytest.mark.soak
def test_guests_lose_nothing_when_the_first_releases_agent_is_upgraded(stage):
    lab, unnamed = stage.lab, joined(**{"tenants.red.networks.web.bridge": None})  # that agent has no such setting
    lab.load("kvm3", {})
    lab.sh(
        "kvm3", FIRST_AGENT, first_release.archive("agent", "plugins/module_utils/yang", "plugins/module_utils/l3nm")
    )
    lab.await_agent("kvm3")
    assert "kvm3" in stage.deploy(unnamed)
    lab.sh("kvm3", "ip link set eth3 master br10010; ip link set eth4 master br10020")
    lab.assert_reaches(*FLOWS, seconds=40)
    with losing_less_than(INTERVAL, lab, FLOWS[:3], INTERVAL):
        lab.service("kvm3", "restart", "nvo3d")
        assert not stage.deploy(unnamed)


def test_verify_names_an_unmanaged_vtep_that_has_lost_a_network(stage):
    stage.lab.sh("tor2", "ip link delete vni10010")
    lost = "kvm1: VNI 10010 has the remote VTEP 10.255.0.2 of tor2"
    wait_for(lambda: lost in failures(stage, joined()), "verify to fail", 40)


@pytest.mark.soak
@pytest.mark.parametrize(("protocol", "control_plane"), [("ebgp", "ebgp"), ("isis", "ibgp")])
def test_hypervisors_beneath_our_own_leaves_and_spines_are_no_way_round_a_lost_link(lab, protocol, control_plane):
    roles = {"spine1": "spine", "leaf1": "leaf", "leaf2": "leaf", "hv1": "hypervisor", "hv2": "hypervisor"}
    cables = ("spine1:eth1 leaf1:eth1", "spine1:eth2 leaf2:eth1", "spine1:eth3 hv2:eth1")
    cables += ("leaf1:eth2 hv1:eth1", "leaf2:eth2 hv1:eth2")
    web = {
        "name": "web",
        "vni": 10010,
        "gateways": ["198.19.10.1/24"],
        "ports": ["leaf1:eth3", "leaf2:eth3", "hv1:eth3"],
    }
    db = {"name": "db", "vni": 10020, "gateways": ["198.19.20.1/24"], "ports": ["hv2:eth3"]}
    stage = Stage(lab)
    stage.assert_works(
        {
            "name": "own",
            "underlay": {"protocol": protocol},
            "overlay": {"control_plane": control_plane},
            "pools": {"loopback": "198.18.0.0/24", "vtep": "198.18.1.0/24"},
            "nodes": [{"name": name, "id": id_, "role": role} for id_, (name, role) in enumerate(roles.items(), 1)],
            "links": [cable.split() for cable in cables],
            "tenants": [{"name": "red", "vni": 50001, "networks": [web, db]}],
        }
    )
    lab.sh("spine1", "ip link set eth2 down")
    wait_for(lambda: not lab.sh("leaf1", "ip route show 198.18.1.3"), "leaf1 to lose leaf2", 40)
    lab.assert_reaches(
        *(("web-hv1-eth3", stage.address(host)) for host in ("web-leaf1-eth3", "web-leaf2-eth3")), seconds=40
    )
    lab.assert_silent(("web-leaf1-eth3", stage.address("web-leaf2-eth3")), seconds=2)
    lab.sh("spine1", "ip link set eth2 up")
