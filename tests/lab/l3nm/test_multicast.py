"""Multicast in a service: viewer - pe - ce - studio. Only Debian's own kernel, in QEMU, has tables for it in a VRF."""

import contextlib
import re

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import ACCESSES, NODES, SERVICES, Entry
from support.builders.l3vpn import access, node, protocol, service, tree_of
from support.builders.routing_configs import drift
from support.harness.agent import RpcError
from support.labs.lab import Host, Node, Router, booted, wait_for

pytestmark = pytest.mark.soak
CE, PE = "10.0.0.1", "10.0.0.2"  # the lower address opens the MSDP session, and the router retries every second
# The rendezvous point of each range, for the service and for the customer's router.
POINTS = {"239.1.0.0/16": (CE, CE), "239.2.0.0/16": (PE, CE), "239.3.0.0/16": (PE, PE)}
CUSTOMER = [
    f"ip route 10.2.0.0/16 {PE}",
    *(f"ip pim rp {theirs} {groups}" for groups, (_, theirs) in POINTS.items()),
    *("ip msdp timers 60 75 1", f"ip msdp peer {PE} source {CE}"),
    *("interface eth1", "ip pim", "ip pim hello 2 200", "interface eth2", "ip pim", "ip igmp"),
]


def television():
    lans = {"ipv4_lan_prefixes": [{"lan": "10.1.0.0/24", "next_hop": CE}]}
    static = protocol("static", cascaded_lan_prefixes=lans)
    router = access("eth1", f"{PE}/24", routing_protocols=[static], service={"multicast": {"protocol_type": "router"}})
    hosts = {"protocol_type": "host", "access_type": "receiver-only"}
    hosts["igmp"] = {"static_group": [{"group_addr": "239.1.0.9"}]}
    viewers = access("eth2", "10.2.0.1/24", service={"multicast": hosts})
    mappings = [
        {"id": n, "rp_address": ours, "groups": [{"id": 1, "group_address": groups}]}
        for n, (groups, (ours, _)) in enumerate(POINTS.items())
    ]
    pe = node("pe", router, viewers, profile="all", msdp={"peer": CE, "local_address": PE})
    return tree_of(service("tv", pe, profiles={"all": {"multicast": {"rp": {"rp_group_mappings": mappings}}}}))


@pytest.fixture(scope="module")
def net():
    with booted("qemu") as lab:
        addresses = (f"address add {CE}/24 dev eth1", "address add 10.1.0.1/24 dev eth2")
        lab.build(
            Node("pe", ("pimd",)),
            Router("ce", "\n".join(CUSTOMER) + "\n", ("pimd",), addresses),
            Host("viewer", ("pe:eth2",), ("10.2.0.10/24",), ("10.2.0.1",)),
            Host("studio", ("ce:eth2",), ("10.1.0.10/24",), ("10.1.0.1",)),
            links=[("pe:eth1", "ce:eth1")],
        )
        lab.load("pe", television())
        yield lab


@contextlib.contextmanager
def sending(net, source, sink, *groups):
    """Yields a function that returns the groups which have arrived."""
    with contextlib.ExitStack() as stack:
        capture = stack.enter_context(net.capture(sink, "eth0", "icmp and dst net 239.0.0.0/8", "-Q in"))
        for group in groups:
            stack.enter_context(net.spawn(source, f"ping -q -i 0.3 -t 8 -I eth0 {group}"))
        yield lambda: {packet.split(" > ")[-1].partition(":")[0] for packet in capture.packets} & set(groups)


def join(net, host, group):
    net.sh(host, f"ip address add {group}/32 dev eth0 autojoin")


def test_the_groups_that_a_host_or_the_service_joins_come_from_the_customers_rendezvous_point(net):
    with sending(net, "studio", "viewer", "239.1.0.1", "239.1.0.9") as arrived:
        assert wait_for(arrived, "the static group", 180) == {"239.1.0.9"}
        join(net, "viewer", "239.1.0.1")
        wait_for(lambda: "239.1.0.1" in arrived(), "the group that the host joined", 180)


def test_the_service_is_a_rendezvous_point_for_receivers_only(net):
    join(net, "studio", "239.3.0.2")
    join(net, "viewer", "239.3.0.1")
    with (
        sending(net, "viewer", "studio", "239.3.0.2") as leaked,
        sending(net, "studio", "viewer", "239.3.0.1") as arrived,
    ):
        wait_for(arrived, "the group that the router registers", 180)
        wait_for(lambda: "239.3.0.2" in net.vty("pe", "pimd", "show ip pim vrf vpn-tv join"), "the studio's join", 180)
        net.assert_reaches(("viewer", "10.1.0.10"))
        assert not leaked()


def test_msdp_tells_the_services_rendezvous_point_of_the_customers_source(net):
    def statuses():
        with net.netconf("pe") as client:
            state = client.get('<l3vpn-ntw xmlns="urn:ietf:params:xml:ns:yang:ietf-l3vpn-ntw"/>')
        pe = Entry.root(state).at(SERVICES, "tv").at(NODES, "pe")
        parts = pe.at("msdp"), pe.at(ACCESSES, "eth1").at("service/multicast/pim")
        return [one["status/oper-status/status"] for one in parts]

    wait_for(lambda: statuses() == ["op-up", "op-up"], "MSDP and PIM to be up", 180)
    join(net, "viewer", "239.2.0.1")
    with sending(net, "studio", "viewer", "239.2.0.1") as arrived:
        wait_for(arrived, "the group of the other rendezvous point", 180)
    assert drift(net, "pe") == []


def test_a_deleted_service_leaves_no_settings_and_comes_back_without_crashing_pimd(net):
    net.load("pe", {})
    assert not re.findall(r"(?m)^(?!!).*(?:pim|igmp|msdp|vpn).*", net.vty("pe", "pimd", "write terminal"))
    if "FRRouting 8." in net.vty("pe", "pimd", "show version"):
        with pytest.raises(RpcError, match="pimd still holds the multicast table of an earlier VRF vpn-tv"):
            net.load("pe", television())
        assert net.vty("pe", "pimd", "show version")
        net.service("pe", "restart", "frr")
    wait_for(lambda: not re.search(r"pimreg\d", net.sh("pe", "ip link")), "the VRF's register link to go")
    net.load("pe", television())
    with sending(net, "studio", "viewer", "239.1.0.9") as arrived:
        wait_for(arrived, "the static group", 180)
