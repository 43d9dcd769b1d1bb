"""What the deployed example does with real packets. verify.yml runs this against the scenario's lab."""

import itertools
import json
import os
import re
from pathlib import Path

import pytest

from support.harness import playbooks
from support.labs.lab import Host, Lab, wait_for
from support.oracles.reference import ROOT

WEB1, WEB2, DB3, APP1, APP3 = "web-leaf1-eth3", "web-leaf2-eth3", "db-leaf3-eth3", "app-leaf1-eth4", "app-leaf3-eth4"
RED, BLUE = (WEB1, WEB2, DB3), (APP1, APP3)


@pytest.fixture(scope="module")
def lab():
    return Lab(Path(os.environ["EXAMPLE_LAB_DIR"]))


@pytest.fixture(scope="module")
def address(lab):
    hosts = {host["name"]: host["addresses"] for host in json.loads((lab.dir / "hosts.json").read_text())}
    return lambda name, family=4: next(one for one in hosts[name] if (":" in one) == (family == 6))


def vni_and_ttl(lab, source, target, destination, node):
    """The VNI in which a ping leaves a leaf, and its TTL on arrival."""
    lab.assert_reaches((source, destination))
    with (
        lab.capture(node, "any", "udp port 4789", "-Q out") as underlay,
        lab.capture(target, "eth0", "icmp[0] == 8 or (icmp6 and ip6[40] == 128)", "-v") as arrival,
    ):
        assert lab.ping(source, destination, seconds=30)
        ttl = re.search(r"(?:ttl|hlim) (\d+)", arrival.wait_for_packets()[0])[1]
        vni = wait_for(lambda: re.search(r"vni (\d+)\n.*echo request", underlay.stdout), "the VXLAN packet")[1]
    return int(vni), int(ttl)


def routed_from_db(lab, target, destination):
    """leaf3 has no part of web, and its host is on a tagged port. Until it has the host route, a detour is possible."""
    lab.assert_reaches((DB3, destination))
    show = f"ip -{6 if ':' in destination else 4} route show vrf red {destination}"
    wait_for(lambda: lab.sh("leaf3", show), "the host route")
    return vni_and_ttl(lab, DB3, target, destination, "leaf3")


@pytest.mark.parametrize("family", [4, 6])
def test_one_network_is_bridged_across_leaves(lab, address, family):
    assert vni_and_ttl(lab, WEB1, WEB2, address(WEB2, family), "leaf1") == (10010, 64)


def test_a_tenant_is_routed_between_subnets_through_its_l3_vni(lab, address):
    assert routed_from_db(lab, WEB2, address(WEB2)) == (50001, 62)


def test_ipv6_is_routed_between_subnets(lab, address, tmp_path):
    """The example has one IPv6 subnet, so this deploys a second."""
    example = (ROOT / "examples/fabric.yml").read_text()
    (tmp_path / "fabric.yml").write_text(example.replace("[198.19.20.1/24]", '[198.19.20.1/24, "2001:db8:20::1/64"]'))
    run = playbooks.run("nvo3.fabric.deploy", {}, "-i", lab.inventory, "-e", f"fabric_file={tmp_path}/fabric.yml")
    assert run.status == 0, run.output
    lab.sh(DB3, "ip address add 2001:db8:20::101/64 dev eth0; ip route replace default via 2001:db8:20::1")
    # Addresses that have never spoken: whichever leaf asks for them, the answer goes to the host's own leaf.
    silent = [f"2001:db8:10::20{number}" for number in range(6)]
    lab.sh(WEB1, "ip -batch -", "".join(f"address add {one}/64 dev eth0 preferred_lft 0\n" for one in silent))
    lab.assert_reaches(*((DB3, one) for one in silent))
    assert routed_from_db(lab, WEB1, address(WEB1, 6)) == (50001, 62)


def test_full_size_frames_pass_between_all_hosts_of_a_tenant(lab, address):
    pairs = [(a, address(b)) for tenant in (RED, BLUE) for a, b in itertools.permutations(tenant, 2)]
    mtu = lab.json(WEB1, "ip -j link show eth0")[0]["mtu"]
    assert mtu >= 1500
    lab.assert_reaches(*pairs, (WEB1, address(WEB2, 6)), size=mtu)


def test_tenants_hear_nothing_of_each_other(lab, address):
    lab.assert_reaches((WEB1, address(DB3)), (APP1, address(APP3)))
    across = [pair for red, blue in itertools.product(RED, BLUE) for pair in ((red, blue), (blue, red))]
    with lab.capture(APP3, "eth0", "icmp[0] == 8") as blue:
        lab.assert_silent(*((a, address(b)) for a, b in across))
        lab.assert_reaches((APP1, address(APP3)))
        blue.wait_for_output(f"{address(APP1)} > ")
    sources = {re.search(r"(\S+) > \S+ ICMP", packet)[1] for packet in blue.packets}
    assert sources == {address(APP1), address(APP3)}


def test_every_leaf_is_the_same_gateway(lab):
    macs = set()
    for host in (WEB1, WEB2):
        lab.assert_reaches((host, "198.19.10.1"))
        macs.add(lab.json(host, "ip -j neighbour show 198.19.10.1")[0]["lladdr"])
    assert len(macs) == 1


def test_the_leaf_answers_arp_for_a_remote_host_that_it_knows(lab, address):
    target = address(WEB2)
    lab.assert_reaches((WEB2, "198.19.10.1"))
    wait_for(lambda: "extern_learn" in lab.sh("leaf1", f"ip neighbour show {target}"), "leaf1 to learn the host")
    with lab.capture(WEB2, "eth0", f"src host {address(WEB1)} and (icmp or ether broadcast)", "-Q in") as far:
        lab.sh(WEB1, f"arping -b -c 1 -w 30 -I eth0 {target}")
        lab.assert_reaches((WEB1, target))
        assert "ICMP" in far.wait_for_packets()[0]


def test_an_l3vpn_service_carries_a_ping_between_its_sites_and_not_into_the_fabric(lab, address):
    lab.add(
        Host("site1", ("leaf1:eth6",), ("203.0.113.2/30",), ("203.0.113.1",)),
        Host("site2", ("leaf2:eth6",), ("203.0.113.6/30",), ("203.0.113.5",)),
    )
    lab.assert_reaches(("site1", "203.0.113.6"), ("site2", "203.0.113.2"))
    lab.assert_silent(("site1", address(WEB2)), (WEB1, "203.0.113.6"))
