"""What is left once every service has been deleted. The scenario runs this last."""

import os
import re
from pathlib import Path

import pytest

from support.labs.l3vpn_network import PES
from support.labs.lab import Lab, wait_for


@pytest.fixture(scope="module")
def lab():
    return Lab(Path(os.environ["L3VPN_LAB_DIR"]))


@pytest.mark.parametrize("pe", PES)
def test_deleting_the_services_leaves_nothing_in_the_kernel_or_frr(lab, pe):
    links = lab.json(pe, "ip -j address")
    made = {link["ifname"] for link in links if not re.fullmatch(r"lo|mgmt0|eth\d", link["ifname"])}
    assert made == (set() if pe == "pe3" else {"br10010", "vx10010"})
    assert {link.get("master") for link in links} <= {None, "br10010"}
    rest = "ip address; ip -4 route show table all; ip -6 route show table all; tc qdisc; cat /proc/[0-9]*/comm"
    traces = re.compile(r".*(?:10\.0\.\d+\.|172\.16\.|2001:db8|vpn|clsact|ingress|dnsmasq|unreachable default).*")
    wait_for(
        lambda: not traces.findall(lab.sh(pe, rest)), f"an empty kernel, not {traces.findall(lab.sh(pe, rest))}", 20
    )
    running = lab.sh(pe, ["vtysh", "-c", "show running-config"])
    assert not re.findall(
        r".*(?:\bvpn|l3nm|vrf|vni 7000|ospf|isis|router rip|vrrp|profile|ipv6 nd|lans|key chain).*", running
    )


def test_the_fabric_is_untouched(lab):
    lab.sh("pe1", "ping -c 1 -w 30 -I 198.18.16.11 198.18.16.12")
