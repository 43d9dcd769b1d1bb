"""What the services of support.labs.l3vpn_network do to real packets. The scenario's verify step runs this."""

import os
import re
import time
from pathlib import Path

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import NODES, SERVICES, TOP, Entry
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from support.labs.l3vpn_network import VTEPS
from support.labs.lab import Lab, wait_for
from support.oracles import reference


@pytest.fixture(scope="module")
def lab():
    return Lab(Path(os.environ["L3VPN_LAB_DIR"]))


def hosts(source, subnet, last=10):
    return (source, f"10.0.{subnet}.{last}"), (source, f"2001:db8:{subnet}::{last}")


def lans(source, subnet):
    return (source, f"172.16.{subnet}.1"), (source, f"2001:db8:ce:{subnet}::1")


def routes(lab, name, vrf=""):
    return {one["dst"] for one in lab.json(name, f"ip -j route show {f'vrf {vrf}' if vrf else ''}")}


def test_two_customers_with_the_same_addresses_stay_apart(lab):
    lab.assert_reaches(*hosts("red-near", 11), *hosts("blue-near", 11), size=1500)
    lab.assert_reaches(("red-near", "10.0.11.100"), ("blue-near", "10.0.11.101"))
    lab.assert_silent(("red-near", "10.0.11.101"), ("blue-near", "10.0.11.100"), ("red-near", VTEPS["pe3"]))


def test_spokes_reach_the_hub_and_not_each_other_even_by_its_default_route_or_on_one_node(lab):
    lab.assert_reaches(*(pair for number in (1, 2, 3) for pair in hosts(f"star-spoke{number}", 20)))
    assert "default" in routes(lab, "pe2", "vpn-star")
    with lab.capture("star-spoke2", "eth0", "icmp[0] == 8 or (icmp6 and ip6[40] == 128)") as heard:
        lab.assert_silent(*hosts("star-spoke1", 22), *hosts("star-spoke3", 22))
        lab.assert_reaches(("star-hub", "10.0.22.10"))
        assert all("10.0.20.10 >" in packet for packet in heard.wait_for_packets(1))


def test_hubs_reach_each_other_except_in_the_disjoint_topology(lab):
    lab.assert_reaches(*hosts("joint-hub1", 31), *hosts("joint-spoke", 30), *hosts("joint-spoke", 31))
    lab.assert_reaches(*hosts("disjoint-spoke", 40), *hosts("disjoint-spoke", 41))
    lab.assert_silent(*hosts("disjoint-hub1", 41))


@pytest.mark.parametrize("subnet", [1, 3, 4, 5, 6], ids=["bgp", "ospf", "isis", "rip", "static"])
def test_a_route_learnt_by_each_protocol_arrives_at_the_far_site(lab, subnet):
    lab.assert_reaches(*lans("routed-far", subnet))


def test_sites_with_different_protocols_reach_each_other_on_one_node_and_across_the_fabric(lab):
    lab.assert_reaches(*lans("ce-ospf", 1), *lans("ce-ospf", 6), *lans("ce-isis", 5), *lans("ce-rip", 3))


def test_bgp_settings_show_at_the_customer(lab):
    def path(prefix):
        found = lab.vty("ce-bgp2", "bgpd", f"show bgp ipv4 unicast {prefix} json").get("paths")
        return found and found[0]["aspath"]["string"].split()

    other_site = wait_for(lambda: path("172.16.1.1/32"), "the route of the other site in the same AS")
    assert other_site[0] == "64999"
    assert "65001" not in other_site
    assert path("0.0.0.0/0")
    session = lab.vty("ce-bgp1", "bgpd", "show bgp neighbors 10.0.1.1 json")["10.0.1.1"]
    assert session["bgpTimerHoldTimeMsecs"] == 60_000
    peers = wait_for(lambda: lab.vty("ce-bgp1", "bfdd", "show bfd peers json"), "a BFD session")
    assert {(one["status"], one["remote-detect-multiplier"]) for one in peers} == {("up", 4)}
    learnt = lab.vty("pe3", "bgpd", "show bgp vrf vpn-routed ipv4 unicast 172.16.1.1/32 json")["paths"][0]
    assert "SoO:65001:1" in learnt["extendedCommunity"]["string"]


def test_a_routing_profile_keeps_out_what_its_policy_does_not_accept(lab):
    wait_for(lambda: {"172.16.1.1", "172.31.2.0/24"} <= routes(lab, "pe3", "vpn-routed"), "both customers' routes")
    assert "172.31.1.0/24" not in routes(lab, "pe1", "vpn-routed")


@pytest.mark.parametrize("subnet", [51, 52, 53, 54], ids=["alias", "qinq", "lag", "irb"])
def test_each_kind_of_access_carries_packets(lab, subnet):
    lab.assert_reaches(*hosts("kinds-far", subnet))


def test_a_loopback_access_answers(lab):
    lab.assert_reaches(*hosts("kinds-far", 55, last=1))


def test_a_vxlan_access_carries_packets(lab):
    customer = f"""
        link add customer up type vxlan id 7000 local {VTEPS["pe3"]} remote {VTEPS["pe1"]} dstport 4789
        address add 10.0.56.10/24 dev customer
        route add 10.0.50.0/24 via 10.0.56.1
    """
    lab.sh("pe3", "ip -batch -", stdin=customer.strip())
    try:
        lab.assert_reaches(("kinds-far", "10.0.56.10"))
    finally:
        lab.sh("pe3", "ip link delete customer")


def test_the_mtu_of_an_access_holds(lab):
    lab.assert_reaches(("kinds-far", "10.0.51.10"), size=1400)
    lab.assert_silent(("kinds-far", "10.0.51.10"), size=1401)


def test_an_access_that_is_administratively_down_is_silent(lab):
    lab.assert_reaches(("kinds-far", "10.0.52.10"))
    lab.assert_silent(*hosts("kinds-far", 57), *hosts("switched-off", 57, last=1))


def test_the_vrrp_backup_takes_over(lab):
    def master(pe):
        (group,) = lab.vty(pe, "vrrpd", "show vrrp json")
        return {group[family]["status"] for family in ("v4", "v6")} == {"Master"}

    wait_for(lambda: master("pe1") and not master("pe2"), "pe1 to be the master")
    lab.assert_reaches(*hosts("redundant", 50), *hosts("redundant", 58, last=254))
    assert "00:00:5e:00:01:09" in lab.sh("redundant", "ip neighbour show 10.0.58.254")
    lab.sh("redundant", "ip link set eth1 down")
    try:
        wait_for(lambda: master("pe2"), "pe2 to take over")
        lab.assert_reaches(*hosts("redundant", 50))
    finally:
        lab.sh("redundant", "ip link set eth1 up")


def lease(lab, host, client):
    """The address that a DHCP client is given."""
    done = lab.run(host, f"busybox {client} -i eth0 -f -q -n -t 30 -T 1 -s /bin/true")
    found = re.search(r"lease of (\S+) obtained", done.stdout + done.stderr)
    assert found, done.stdout + done.stderr
    return found[1]


def lease6(lab, host):
    lab.sh(
        host, "touch /tmp/leases; dhclient -6 -1 -sf /bin/true -lf /tmp/leases -pf /tmp/pid eth0; kill $(cat /tmp/pid)"
    )
    return re.search(r"iaaddr (\S+)", lab.sh(host, "cat /tmp/leases"))[1]


def test_a_dhcp_client_gets_a_lease_that_works(lab):
    address = lease(lab, "leased", "udhcpc")
    assert address in {f"10.0.61.{last}" for last in range(100, 110)}
    lab.sh("leased", f"ip address replace {address}/24 dev eth0; ip route replace default via 10.0.61.1")
    lab.assert_reaches(("leased", "10.0.60.10"))
    assert lease6(lab, "leased") == "2001:db8:61::2"


def test_a_relay_gets_leases_from_the_customers_server_at_another_site(lab):
    ranges = "--dhcp-range=10.0.62.77,10.0.62.77,255.255.255.0 --dhcp-range=2001:db8:62::77,2001:db8:62::77,64"
    with lab.spawn("served-far", f"dnsmasq -d -C /dev/null --port=0 --leasefile-ro --no-ping {ranges}") as server:
        server.wait_for_output("IP range")
        assert (lease(lab, "relayed", "udhcpc"), lease6(lab, "relayed")) == ("10.0.62.77", "2001:db8:62::77")


def test_a_slaac_host_configures_itself(lab):
    lab.sh("automatic", "ip link set eth0 down; ip link set eth0 up")
    lab.assert_reaches(("automatic", "2001:db8:60::10"))


BURST = 0x11000 * 8  # bits that a policer lets through at once


def received(lab, source, sink, address, port):
    """The bits that arrive while 4 Mbit/s are offered for 2.5 s, and the seconds that this really took."""
    offer = f"""
import socket, time
out, start = socket.socket(type=socket.SOCK_DGRAM), time.monotonic()
for number in range(1250):
    out.sendto(bytes(958), ("{address}", {port}))
    time.sleep(max(0, start + number / 500 - time.monotonic()))
"""
    with lab.capture(sink, "eth0", f"udp dst port {port}", options="-Q in") as capture:
        started = time.monotonic()
        lab.sh(source, "python3 -", stdin=offer)
        seconds = time.monotonic() - started
    return len(capture.packets) * 8000, seconds


@pytest.mark.parametrize(
    ("source", "sink", "address", "port", "limit"),
    [
        ("limited", "served-far", "10.0.60.10", 5200, 1_000_000),
        ("served-far", "limited", "10.0.64.10", 5200, 500_000),
        ("limited", "served-far", "10.0.60.10", 5300, 250_000),
    ],
    ids=["from the customer", "to the customer", "one class"],
)
def test_a_bandwidth_limit_holds(lab, source, sink, address, port, limit):
    lab.assert_reaches((source, address))
    bits, seconds = received(lab, source, sink, address, port)
    assert 0.5 * limit * 2.5 < bits < 1.1 * (limit * seconds + BURST)


def state(lab, name):
    with lab.netconf(name) as session:
        reply = session.rpc(
            '<get><filter><l3vpn-ntw xmlns="urn:ietf:params:xml:ns:yang:ietf-l3vpn-ntw"/></filter></get>'
        )
    return xml_codec.decode(reply[0], state=True)


def test_status_follows_the_live_network(lab):
    def statuses():
        node = Entry.root(state(lab, "pe2")).at(SERVICES, "routed").at(NODES, "pe2")
        access = node.at("vpn-network-accesses/vpn-network-access", "eth3")
        bgp = access.at("routing-protocols/routing-protocol", "bgp").at("bgp")
        return [one["status/oper-status/status"] for one in (node, access, bgp)]

    assert statuses() == ["op-up", "op-up", "op-up"]
    lab.sh("ce-bgp2", "ip link set eth1 down")
    try:
        wait_for(lambda: statuses() == ["op-up", "op-down", "op-down"], "the access to go down")
    finally:
        lab.sh("ce-bgp2", "ip link set eth1 up; ip address replace 2001:db8:2::2/64 dev eth1")


def test_automatic_rds_are_reported_in_state_that_libyang_accepts(lab):
    found = state(lab, "pe1")
    node = Entry.root(found).at(SERVICES, "routed").at(NODES, "pe1")
    profile = node.at("active-vpn-instance-profiles/vpn-instance-profile", "all")
    assert profile["rd-auto/auto-assigned-rd"] == "1:198.18.0.11:1007"
    assert "198.18.0.11:1007" in lab.vty("pe3", "bgpd", "show bgp l2vpn evpn route type prefix json")
    reference.assert_valid(xml_codec.encode({TOP: found[TOP]}), kind="get")
