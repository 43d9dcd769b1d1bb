"""IPv6 multicast, and rendezvous points that are learnt or are the provider's: viewer - pe - ce - studio, in QEMU.

All links are VLANs: Linux routes IPv6 multicast only on links with an index below 65536, which the lab's ports lack.
"""

import contextlib

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import ACCESSES, NODES, SERVICES, Entry
from support.builders.l3vpn import access, node, protocol, service, tree_of
from support.builders.routing_configs import drift
from support.harness.agent import RpcError
from support.labs.lab import Host, Node, Router, booted, wait_for

pytestmark = pytest.mark.soak

CE, CE6, OWN, OWN6 = "10.0.0.1", "2001:db8::1", "10.9.9.9", "2001:db8:9::9"
BY_BSR, BY_AUTO_RP, PROVIDERS = "239.5.0.1", "239.6.0.1", "239.3.0.1"
JOINED6, STATIC6, PROVIDERS6, OUTWARD6 = "ff0e::1:1", "ff0e::1:9", "ff0e::3:1", "ff0e::3:2"
CUSTOMER = [
    *("ip route 10.0.0.0/8 10.0.0.2", "ipv6 route 2001:db8::/32 2001:db8::2"),
    *("interface eth1.5", "ip pim", "ip pim hello 2 200", "ipv6 pim", "ipv6 pim hello 2 200"),
    *("interface eth2.5", "ip pim", "ip igmp", "ipv6 pim", "ipv6 mld", "exit"),
    *("router pim", f"rp {OWN} 239.3.0.0/16", f"rp {CE} 239.5.0.0/16", f"rp {CE} 239.6.0.0/16"),
    *(f"bsr candidate-bsr source address {CE}", f"bsr candidate-rp interval 2 source address {CE}"),
    *("bsr candidate-rp group 239.5.0.0/16", f"autorp announce {CE} 239.6.0.0/16", "autorp announce interval 2"),
    *(f"autorp send-rp-discovery source address {CE}", "autorp send-rp-discovery interval 2", "exit"),
    *("router pim6", f"rp {CE6} ff0e::1:0/112", f"rp {OWN6} ff0e::3:0/112", "exit"),
]
PATIENCE = 180


def television(rp, family="dual-stack", vlan=5, **hosts):
    def multicast(**settings):
        return {"multicast": {"address_family": family, **settings}}

    lans = {
        "ipv4_lan_prefixes": [{"lan": "10.1.0.0/24", "next_hop": CE}],
        "ipv6_lan_prefixes": [{"lan": "2001:db8:1::/64", "next_hop": CE6}],
    }
    static = [protocol("static", cascaded_lan_prefixes=lans)]
    accesses = (
        access(
            "eth1",
            "10.0.0.2/24",
            "2001:db8::2/64",
            vlan=5,
            routing_protocols=static,
            service=multicast(protocol_type="router"),
        ),
        access("eth2", "10.2.0.1/24", "2001:db8:2::1/64", vlan=vlan, service=multicast(protocol_type="host", **hosts)),
        access("Loopback1", f"{OWN}/32", f"{OWN6}/128", service=multicast()),
    )
    profile = {"multicast": {"rp": rp, "pim": {"hello_interval": 2}}}
    return tree_of(service("tv", node("pe", *accesses, profile="all"), profiles={"all": profile}))


def mapped(**hosts):
    def groups(*prefixes):
        return {"groups": [{"id": n, "group_address": one} for n, one in enumerate(prefixes)]}

    customers = {"id": 1, "rp_address": CE6, **groups("ff0e::1:0/112")}
    providers = {"id": 2, "provider_managed": {"enabled": True}, **groups("239.3.0.0/16", "ff0e::3:0/112")}
    return television({"rp_group_mappings": [customers, providers]}, **hosts)


@pytest.fixture(scope="module")
def net():
    with booted("qemu") as lab:
        addresses = {"eth1": (f"{CE}/24", f"{CE6}/64"), "eth2": ("10.1.0.1/24", "2001:db8:1::1/64")}
        commands = tuple(f"link add {port}.5 link {port} up type vlan id 5" for port in addresses)
        commands += tuple(f"address add {one} dev {port}.5" for port, both in addresses.items() for one in both)
        yield lab.build(
            Node("pe", ("pimd", "pim6d")),
            Router("ce", "\n".join(CUSTOMER) + "\n", ("pimd", "pim6d"), commands),
            Host("viewer", ("pe:eth2",), ("10.2.0.10/24", "2001:db8:2::10/64"), ("10.2.0.1", "2001:db8:2::1"), (5,)),
            Host("studio", ("ce:eth2",), ("10.1.0.10/24", "2001:db8:1::10/64"), ("10.1.0.1", "2001:db8:1::1"), (5,)),
            links=[("pe:eth1", "ce:eth1")],
        )


@pytest.fixture(autouse=True)
def _no_drift(net):
    yield
    assert drift(net, "pe") == []


@contextlib.contextmanager
def sending(net, source, sink, *groups):
    """Yields a function that returns the groups which have arrived."""
    with contextlib.ExitStack() as stack:
        wanted = " or ".join(f"dst host {group}" for group in groups)
        capture = stack.enter_context(net.capture(sink, "eth0", f"(icmp or icmp6) and ({wanted})", "-Q in"))
        for group in groups:
            stack.enter_context(net.spawn(source, f"ping -q -i 0.3 -t 8 -I eth0 {group}"))
        yield lambda: {group for group in groups if any(f"> {group}: " in packet for packet in capture.packets)}


def join(net, host, *groups):
    for group in groups:
        net.sh(host, f"ip address add {group} dev eth0 autojoin")


def await_groups(net, *groups):
    with sending(net, "studio", "viewer", *groups) as arrived:
        wait_for(lambda: arrived() == set(groups), f"the groups {groups}", PATIENCE)


def test_auto_rp_names_a_rendezvous_point_and_bootstrap_messages_are_then_ignored(net):
    net.load("pe", television({"rp_discovery": {"rp_discovery_type": "auto-rp"}}, "ipv4"))
    join(net, "viewer", BY_AUTO_RP, BY_BSR)
    with sending(net, "studio", "viewer", BY_BSR) as unwanted:
        wait_for(lambda: "239.5.0.0/16" in net.vty("ce", "pimd", "show ip pim bsr rp-info"), "the election", PATIENCE)
        with net.capture("pe", "eth1.5", "ip proto 103 and ip[20] = 0x24", "-Q in") as bootstrap:
            announce_again(net, "239.7.0.0/16")
            bootstrap.wait_for_packets(seconds=PATIENCE)
        await_groups(net, BY_AUTO_RP)
        assert not unwanted()


def announce_again(net, groups):
    """A bootstrap router speaks once a minute, or when its groups change."""
    net.sh("ce", ["vtysh", "-c", "configure", "-c", "router pim", "-c", f"bsr candidate-rp group {groups}"])


def test_a_bootstrap_router_names_a_rendezvous_point(net):
    discovery = {"rp_discovery_type": "bsr-rp", "bsr_candidates": {"bsr_candidate_address": [CE]}}
    net.load("pe", television({"rp_discovery": discovery}, "ipv4"))
    wait_for(lambda: CE in net.vty("pe", "pimd", "show ip pim vrf vpn-tv neighbor"), "the neighbour", PATIENCE)
    announce_again(net, "239.8.0.0/16")
    join(net, "viewer", "239.5.0.2")
    await_groups(net, "239.5.0.2")


def test_the_ipv6_groups_that_a_host_or_the_service_joins_arrive_and_no_others(net):
    net.load("pe", mapped(mld={"static_group": [{"group_addr": STATIC6}]}))
    with sending(net, "studio", "viewer", STATIC6, JOINED6) as arrived:
        assert wait_for(arrived, "the static group", PATIENCE) == {STATIC6}
        join(net, "viewer", JOINED6)
        wait_for(lambda: JOINED6 in arrived(), "the group that the host joined", PATIENCE)
    with net.netconf("pe") as client:
        state = client.get('<l3vpn-ntw xmlns="urn:ietf:params:xml:ns:yang:ietf-l3vpn-ntw"/>')
    uplink = Entry.root(state).at(SERVICES, "tv").at(NODES, "pe").at(ACCESSES, "eth1.5")
    assert uplink["service/multicast/pim/status/oper-status/status"] == "op-up"


@pytest.mark.parametrize("group", [PROVIDERS, PROVIDERS6])
def test_the_node_is_the_providers_rendezvous_point(net, group):
    net.load("pe", mapped())
    join(net, "viewer", group)
    await_groups(net, group)


def test_a_receiver_only_access_joins_with_mldv1_and_cannot_send_ipv6(net):
    net.load("pe", mapped())
    join(net, "studio", OUTWARD6)
    with sending(net, "viewer", "studio", OUTWARD6) as arrived:
        wait_for(arrived, "the viewer's group", PATIENCE)
    net.load("pe", mapped(access_type="receiver-only", mld={"version": "mldv1"}))
    net.sh("viewer", "echo 1 > /proc/sys/net/ipv6/conf/eth0/force_mld_version")
    with sending(net, "viewer", "studio", OUTWARD6) as leaked:
        join(net, "viewer", "ff0e::1:2")
        await_groups(net, "ff0e::1:2")
        assert not leaked()


def test_a_deleted_service_comes_back_with_ipv6_multicast(net):
    net.load("pe", mapped())
    net.load("pe", {})
    assert "vpn-tv" not in net.vty("pe", "pim6d", "write terminal")
    net.load("pe", mapped(mld={"static_group": [{"group_addr": STATIC6}]}))
    await_groups(net, STATIC6)


def test_a_port_whose_index_linux_cannot_use_is_refused(net):
    net.load("pe", mapped())
    with pytest.raises(RpcError, match="eth2 has the index"):
        net.load("pe", mapped(vlan=None))
