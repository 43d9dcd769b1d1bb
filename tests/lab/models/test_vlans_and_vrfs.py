"""What needs VLANs, VRFs, bonds or another encapsulation, proved with packets."""

import re

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from support.builders.translation import (
    ANYCAST_MAC,
    evi,
    ietf_port,
    instance,
    ip,
    irb,
    joined,
    l2vpn,
    l3vpn,
    lag,
    loopback,
    nve,
    port,
    switchport,
    tagged,
    vni,
    vtep,
    vxlan_instance,
)
from support.labs.lab import Host, wait_for
from support.labs.segment import BROADCAST, NODES, UNDERLAY, UNDERLAY6, Segment, evpn_default, frame

A, B, C = UNDERLAY.values()
# Name: ports, tags, and the third and fourth bytes of the address. The router of each subnet is its first address.
HOSTS = {
    "ha": (("a:eth3",), (), "0.11"),
    "hb": (("b:eth3",), (), "0.12"),
    "hc": (("c:eth3",), (), "0.13"),
    "a10": (("a:eth4",), (10,), "10.11"),
    "b10": (("b:eth4",), (10,), "10.12"),
    "a20": (("a:eth4",), (20,), "20.11"),
    "b20": (("b:eth4",), (20,), "20.12"),
    "qinq": (("a:eth4",), (30, 5), "0.14"),
    "bonded": (("a:eth5", "a:eth6"), (), "0.15"),
}
IP = {name: f"198.19.{end}" for name, (_, _, end) in HOSTS.items()}
MAC = {name: f"02:00:00:00:00:{number}" for number, name in enumerate(HOSTS, 11)}
INTERFACES = "openconfig-interfaces:interfaces/interface"


@pytest.fixture(scope="module")
def _segment(lab):
    hosts = [
        Host(name, ports, (f"{IP[name]}/24",), (f"{IP[name].rpartition('.')[0]}.1",), tags, mac=MAC[name])
        for name, (ports, tags, _) in HOSTS.items()
    ]
    return Segment(lab, *hosts, daemons=("bgpd", "vrrpd"), links=[("a:eth9", "b:eth9"), ("a:eth10", "b:eth10")])


@pytest.fixture
def net(_segment):
    _segment.clear()
    return _segment


def pairs(*names):
    return [(source, IP[target]) for source, target in (name.split(">") for name in names)]


def copies(net, sender, *, by):
    """How many copies of one broadcast a host hears."""
    return len(net.heard(sender, [frame(BROADCAST, MAC[sender])], by=by, then=(sender, BROADCAST, MAC[sender])))


@pytest.mark.parametrize(
    ("encapsulation", "addresses", "on_the_wire"),
    [
        ("geneve", UNDERLAY, "udp dst port 6081 and udp[12:4] = 0x6400"),
        ("nvgre", UNDERLAY, "ip proto 47 and ip[22:2] = 0x6558 and ip[24:4] = 0x6400"),
        ("geneve", UNDERLAY6, "ip6 and udp dst port 6081"),
        ("nvgre", UNDERLAY6, "ip6[6] = 47 and ip6[42:2] = 0x6558 and ip6[44:4] = 0x6400"),
    ],
    ids=["geneve", "nvgre", "geneve6", "nvgre6"],
)
def test_other_encapsulations_carry_a_mesh_of_static_peers(net, encapsulation, addresses, on_the_wire):
    def node(name):
        source = nve(UNDERLAY[name], nve_ipv6=UNDERLAY6[name], encapsulation=encapsulation)
        peers = [addresses[other] for other in NODES if other != name]
        return source, vni(100, *peers), port("eth3"), instance("lan", "L2VSI", "eth3", vni=100)

    net.configure(**{name: node(name) for name in NODES})
    with net.lab.capture("b", "eth1", f"src {addresses['a']} and {on_the_wire}") as capture:
        net.lab.assert_reaches(*pairs("ha>hb", "ha>hc", "hb>hc"), size=1500, seconds=30)
        capture.wait_for_packets()
    assert copies(net, "ha", by="hb") == 1


def draft_site(name, mapping, **settings):
    uplink = ietf_port("eth1", f"{UNDERLAY[name]}/24", ipv4={"mtu": 1600})
    return uplink, ietf_port("eth3"), ietf_port("eth4"), vxlan_instance(100, **mapping), vtep("eth4", 100, **settings)


@pytest.mark.parametrize(
    "mapping", [{"map_vlan": [{"vlan_id": 10}]}, {"vlan_id": 10, "interface_name": "eth4"}], ids=["1:1", "l2interface"]
)
def test_one_vlan_maps_to_a_vni_and_loses_its_tag(net, mapping):
    net.configure(uplink=False, a=draft_site("a", mapping), b=draft_site("b", mapping))
    with net.lab.capture("a", "eth1", "udp port 4789 and udp[28:2] = 0x0800") as capture:
        net.lab.assert_reaches(*pairs("a10>b10"), size=1500, seconds=30)
        capture.wait_for_packets()
    net.lab.assert_silent(*pairs("a20>b20"))


def test_a_vlan_is_never_up_outside_its_network_when_its_trunk_comes_up(net):
    net.lab.sh("a", "ip link set eth4 down")
    site = draft_site("a", {"map_vlan": [{"vlan_id": 10}]})
    with net.lab.spawn("a", "ip -oneline monitor link") as monitor:
        mark = "ip link add {0} type bridge; ip link del {0}"
        wait_for(lambda: net.lab.sh("a", mark.format("first")) or "first" in monitor.stdout, "the monitor")
        net.configure(uplink=False, a=site)
        net.lab.sh("a", mark.format("last"))
        monitor.wait_for_output(": last: ")
    up = [line for line in monitor.stdout.splitlines() if re.search(r"@eth4: <\S*\bUP\b", line)]
    assert up and [line for line in up if " master " not in line] == []


def test_several_vlans_share_a_vni_and_keep_their_tags(net):
    mapping = {"map_type_vlan": "map-type-vlan1ton", "map_vlan": [{"vlan_id": 10}, {"vlan_id": 20}]}
    net.configure(uplink=False, **{name: draft_site(name, mapping, vtep_mode="no-discard-inner-vlan") for name in "ab"})
    with net.lab.capture("a", "eth1", "udp port 4789 and udp[28:4] = 0x81000014") as capture:
        net.lab.assert_reaches(*pairs("a10>b10", "a20>b20"), size=1500, seconds=30)
        capture.wait_for_packets()
    assert not net.heard("a10", [frame(BROADCAST, MAC["a10"])], by="b20", then=("a20", BROADCAST, MAC["a20"]))


def test_access_and_trunk_ports_meet_their_irbs_by_vlan_id(net):
    def node(status):
        vlans = [{"vlan_id": 10}, {"vlan_id": 20, "name": "db", "status": status}]
        return (
            switchport("eth3", access_vlan=5),
            switchport("eth4", trunk_vlans=["10..20"]),
            irb("vlan5", "198.19.0.1/24", vlan=5),
            irb("vlan10", "198.19.10.1/24", vlan=10),
            irb("vlan20", "198.19.20.1/24", vlan="db"),
            instance("default", "DEFAULT_INSTANCE", vlans=vlans),
        )

    net.configure(a=node("ACTIVE"))
    net.lab.assert_reaches(*pairs("ha>a10", "ha>a20", "a10>a20"), seconds=30)
    net.configure(a=node("SUSPENDED"))
    net.lab.assert_reaches(*pairs("ha>a10"), seconds=30)
    net.lab.assert_silent(*pairs("ha>a20"))


def test_an_l2l3_instance_bridges_a_lag_and_qinq_and_routes_to_a_subinterface(net):
    trunk = port("eth4", subinterfaces=[tagged(30, inner=5), tagged(10, "198.19.10.1/24")])
    both = instance("site", "L2L3", "eth3", "eth4.5", "bond1", "irb", "eth4.10")
    net.configure(a=(port("eth3"), trunk, lag("bond1", "eth5", "eth6"), irb("irb", "198.19.0.1/24"), both))
    net.lab.assert_reaches(*pairs("ha>qinq", "ha>bonded", "bonded>a10"), seconds=60)
    assert not net.lab.ping("a", IP["ha"])
    state = tree.get(net.state("a", INTERFACES), INTERFACES)
    assert state["bond1",]["aggregation"]["state"]["member"] == ("eth5", "eth6")
    assert state["bond1",]["state"]["oper-status"] == "UP"
    neighbours = state["irb",]["routed-vlan"]["ipv4"]["neighbors"]["neighbor"]
    assert neighbours[IP["bonded"],]["state"]["link-layer-address"] == MAC["bonded"]
    net.lab.sh("a", "ip link set eth5 down")
    net.lab.assert_reaches(*pairs("ha>bonded"), seconds=30)
    net.lab.sh("a", "ip link set eth5 up")


def test_a_static_lag_spreads_flows_without_lacp_and_outlives_a_member(net):
    def site(name):
        return lag("bond1", "eth9", "eth10", lag_type="STATIC"), port("eth3"), instance("lan", "L2VSI", "eth3", "bond1")

    net.configure(a=site("a"), b=site("b"))
    net.lab.assert_reaches(*pairs("ha>hb"), seconds=30)
    flows = f"for port in $(seq 41001 41032); do echo > /dev/udp/{IP['hb']}/$port; done"
    wanted = "udp dst portrange 41001-41032 or ether proto 0x8809"
    with net.lab.capture("b", "eth9", wanted) as first, net.lab.capture("b", "eth10", wanted) as second:
        net.lab.sh("ha", ["bash", "-c", flows])
        wait_for(lambda: len(first.packets) + len(second.packets) >= 32, "every flow")
    assert first.packets and second.packets
    assert ["UDP" in line for line in first.packets + second.packets] == [True] * 32
    net.lab.sh("a", "ip link set eth9 down")
    net.lab.assert_reaches(*pairs("ha>hb", "hb>ha"), seconds=30)
    net.lab.sh("a", "ip link set eth9 up")


@pytest.mark.parametrize("fallback", [True, False])
def test_a_vrf_uses_its_fallback_for_what_it_has_no_route_to(net, fallback):
    settings = {"fallback_network_instance": "blue"} if fallback else {}
    trunk = port("eth4", subinterfaces=[tagged(10, "198.19.10.1/24"), tagged(20, "198.19.20.1/24")])
    net.configure(a=(trunk, instance("red", "L3VRF", "eth4.10", **settings), instance("blue", "L3VRF", "eth4.20")))
    net.lab.assert_reaches(("a10", "198.19.10.1"), ("a20", "198.19.20.1"), seconds=30)
    with net.lab.capture("a20", "eth0", f"icmp and src {IP['a10']}") as capture:
        net.lab.ping("a10", IP["a20"])
        if fallback:
            capture.wait_for_packets()
    assert bool(capture.packets) == fallback


def test_an_l3vpn_routes_between_a_bound_port_and_a_far_irb_over_its_vni(net):
    def node(name, other, *parts, **settings):
        overlay = nve(UNDERLAY[name]), vni(5000, protocol_bgp=True), evpn_default(name, other)
        return *overlay, l3vpn("red", 5000, target="65000:5000", **settings), *parts

    routed = ietf_port("eth3", "198.19.0.1/24", bind_ni_name="red")
    gateway = ietf_port("irb", "198.19.10.1/24", type="l3ipvlan", bind_ni_name="lan", ipv4={"bind_ni_name": "red"})
    circuit = l2vpn("lan", endpoint=[{"name": "site", "ac": [{"name": "eth4.10"}]}])
    trunk = joined(port("eth4", subinterfaces=[tagged(10)]), ietf_port("eth4.10", type="l2vlan"))
    far = node("b", "a", gateway, circuit, trunk)
    net.configure(a=node("a", "b", routed), b=far)
    net.lab.assert_reaches(*pairs("ha>b10"), size=1500)
    net.configure(a=node("a", "b", routed, enabled=False), b=far)
    net.lab.assert_silent(*pairs("b10>ha"))


def test_each_member_of_an_anycast_pair_serves_hosts_of_the_other_through_the_bypass(net):
    shared = "203.0.113.1"

    def segment(source, peer):
        return source, vni(100, peer), port("eth3"), instance("lan", "L2VSI", "eth3", vni=100)

    def pair_member(own, other):
        return segment(nve(shared, bypass_nve_ip=own, bypass_peer_ip=other), C)

    def remote(via):
        route = {"prefix": f"{shared}/32", "next_hops": [{"index": "0", "next_hop": via}]}
        static = {"identifier": "STATIC", "name": "STATIC", "static_routes": [route]}
        return *segment(nve(C), shared), instance("default", "DEFAULT_INSTANCE", protocols=[static])

    for via in (A, B):
        net.configure(a=pair_member(A, B), b=pair_member(B, A), c=remote(via))
        net.lab.assert_reaches(*pairs("hc>ha", "hc>hb", "ha>hb"), seconds=30)
        assert [copies(net, "ha", by="hc"), copies(net, "ha", by="hb"), copies(net, "hc", by="hb")] == [1, 1, 1]
    assert [one["peer-ip"] for one in net.entries("c", "ietf-nvo3-base:vni-peer-infos/peers/peer")] == [shared]


def test_an_anycast_pair_announces_each_member_s_own_prefixes_under_its_bypass_address(net):
    shared = "203.0.113.1"

    def node(name, source, *interfaces, members):
        others = [one for one in NODES if one != name and "c" in (one, name)]
        targets = {"import_route_target": ["65000:1"], "export_route_target": ["65000:1"]}
        vrf = instance("red", "L3VRF", *members, evpn=evi(5000, import_export_policy=targets))
        return source, vni(5000, protocol_bgp=True), evpn_default(name, *others), *interfaces, vrf

    def pair_member(name, vid):
        trunk = port("eth4", subinterfaces=[tagged(vid, f"198.19.{vid}.1/24")])
        return node(name, nve(shared, bypass_nve_ip=UNDERLAY[name]), trunk, members=[f"eth4.{vid}"])

    remote = node("c", nve(C), port("eth3", "198.19.0.1/24"), members=["eth3"])
    net.configure(a=pair_member("a", 10), b=pair_member("b", 20), c=remote)
    net.lab.assert_reaches(*pairs("hc>a10", "hc>b20"), seconds=60)


def test_an_irb_answers_for_its_anycast_address_and_its_own_with_different_macs(net):
    addresses = ip("198.19.0.1/24", "198.19.0.2/24")
    addresses["ipv4"]["addresses"][0]["anycast"] = True
    lan = instance("lan", "L2VSI", "eth3", "irb", fdb={"anycast_gateway_mac": ANYCAST_MAC})
    vrf = instance("red", "L3VRF", "irb", "far")
    net.configure(a=(port("eth3"), irb("irb", **addresses), loopback("far", "203.0.113.7/32"), lan, vrf))
    net.lab.assert_reaches(("ha", "198.19.0.1"), ("ha", "198.19.0.2"), ("ha", "203.0.113.7"), seconds=30)
    macs = {one["dst"]: one.get("lladdr") for one in net.lab.json("ha", "ip -j neigh")}
    assert macs["198.19.0.1"] == ANYCAST_MAC != macs["198.19.0.2"]


def test_vrrp_moves_the_gateway_to_the_backup(net):
    def node(name, other, priority, **settings):
        addresses = ip(f"198.19.0.{NODES.index(name) + 2}/24")
        group = {"virtual_router_id": 7, "virtual_address": ["198.19.0.1"], "advertisement_interval": 30}
        addresses["ipv4"]["addresses"][0]["vrrp"] = [group | {"priority": priority, "accept_mode": True}]
        gateway = port("irb", type="l3ipvlan", routed_vlan=addresses, **settings)
        lan = instance("lan", "L2VSI", "eth3", "irb", vni=100)
        return nve(UNDERLAY[name]), vni(100, UNDERLAY[other]), port("eth3"), gateway, lan

    net.configure(a=node("a", "b", 200), b=node("b", "a", 100))
    net.lab.assert_reaches(("ha", "198.19.0.1"), seconds=60)
    assert "00:00:5e:00:01:07" in net.lab.sh("ha", "ip neigh show 198.19.0.1")
    net.configure(a=node("a", "b", 200, enabled=False), b=node("b", "a", 100))
    net.lab.assert_reaches(("ha", "198.19.0.1"), seconds=60)
    net.lab.assert_silent(("ha", "198.19.0.2"))


def test_a_routed_port_advertises_its_prefix_answers_arp_by_proxy_and_keeps_static_neighbours(net):
    settings = ip("198.19.0.1/25", "2001:db8:5::1/64", proxy_arp={"mode": "REMOTE_ONLY"})
    settings["ipv4"]["neighbors"] = [{"ip": "198.19.0.99", "link_layer_address": MAC["ha"]}]
    settings["ipv6"]["router_advertisement"] = {"interval": 4, "prefixes": [{"prefix": "2001:db8:5::/64"}]}
    trunk = port("eth4", subinterfaces=[tagged(10, "198.19.0.129/25")])
    net.configure(a=(port("eth3", subinterfaces=[{"index": 0, **settings}]), trunk))
    wait_for(lambda: "2001:db8:5:" in net.lab.sh("ha", "ip -6 address"), "an address by SLAAC", 60)
    net.lab.sh("ha", "arping -c 1 -w 30 -I eth0 198.19.0.200")
    with net.lab.capture("ha", "eth0", "icmp and dst 198.19.0.99") as capture:
        net.lab.ping("a", "198.19.0.99")
        capture.wait_for_packets()
