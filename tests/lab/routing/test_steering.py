"""Policy forwarding in a VRF, and source-specific multicast: one node with three hosts."""

import pytest

from support.builders.routing_configs import drift, instance, port, protocol, static
from support.harness.agent import RpcError
from support.labs.lab import Host, Node, wait_for

pytestmark = pytest.mark.soak
SERVER = "203.0.113.1"
HOSTS = {"client": 1, "near": 2, "far": 3}


@pytest.fixture(scope="module")
def net(lab):
    hosts = (Host(name, (f"a:eth{n}",), (f"10.{n}.0.2/24",), (f"10.{n}.0.1",)) for name, n in HOSTS.items())
    lab.build(Node("a", daemons=("pimd",)), *hosts)
    for name in ("near", "far"):
        lab.sh(name, f"ip address add {SERVER}/32 dev lo")
    return lab


def node(*instances):
    return {
        "oc_interface": [port(f"eth{n}", f"10.{n}.0.1/24") for n in HOSTS.values()],
        "oc_network_instance": list(instances),
    }


def forwarding(action, **match):
    """For ICMP from the client."""
    rule = {"sequence_id": 1, "ipv4": {"source_address": "10.1.0.0/24", "protocol": "IP_ICMP"}, "action": action}
    rule["ipv4"] |= match
    links = [{"interface_id": "eth1", "apply_forwarding_policy": "p"}]
    return {"policy_forwarding": {"policies": [{"policy_id": "p", "rules": [rule]}], "interfaces": links}}


def red(ports=("eth1", "eth2", "eth3"), **more):
    return instance("red", static((f"{SERVER}/32", "10.2.0.2")), ports=ports, **more)


def await_arrival(net, host, source="client", expression="icmp[icmptype] = icmp-echo", address=SERVER):
    with (
        net.capture(host, "eth0", expression, "-Q in") as capture,
        net.spawn(source, f"ping -q -i 0.1 -t 8 -I eth0 {address}"),
    ):
        capture.wait_for_packets()


def test_a_policy_in_a_vrf_sends_packets_to_a_next_hop_into_another_vrf_or_nowhere(net):
    net.push({"a": node(red())})
    await_arrival(net, "near")
    before = net.sh("a", "ip rule")
    net.push({"a": node(red(**forwarding({"next_hop": "10.3.0.2"})))})
    await_arrival(net, "far")
    net.assert_reaches(("client", SERVER), ("client", "10.1.0.1"))
    net.push({"a": node(red(**forwarding({"discard": True})))})
    net.assert_reaches(("client", "10.1.0.1"), ("near", "10.3.0.2"))
    net.assert_silent(("client", SERVER))
    blue = instance("blue", static((f"{SERVER}/32", "10.3.0.2")), ports=["eth3"])
    net.push({"a": node(red(("eth1", "eth2"), **forwarding({"network_instance": "blue"})), blue)})
    await_arrival(net, "far")
    assert drift(net, "a") == []
    net.push({"a": node(red())})
    await_arrival(net, "near")
    assert net.sh("a", "ip rule") == before


def test_a_marked_match_steers_packets_in_a_vrf_or_the_kernels_lack_is_named(net):
    """User-Mode Linux has the lack. NVO3_LAB_KERNEL=qemu sends the packets."""

    def by_hop_limit(hops):
        return {"a": node(red(**forwarding({"next_hop": "10.3.0.2"}, hop_limit=hops)))}

    net.push({"a": node(red())})
    if net.run("a", ["nft", "--check", "table inet t { chain c { type filter hook input priority 0; }; }"]).status:
        with pytest.raises(RpcError, match=r"sequence-id='1'.*CONFIG_NF_TABLES_INET"):
            net.push(by_hop_limit(8))
    else:
        net.push(by_hop_limit(8))
        await_arrival(net, "far")
        net.push(by_hop_limit(9))
    await_arrival(net, "near")
    assert drift(net, "a") == []


@pytest.mark.parametrize("ssm", [{"prefix": ["239.1.0.0/16"]}, {"ssm_ranges": "groups"}], ids=["prefix", "set"])
def test_groups_in_an_ssm_range_pass_for_the_joined_source_and_refuse_a_join_for_any(net, ssm):
    sets = {"oc_defined_sets": [{"ipv4_prefix_sets": [{"name": "groups", "prefix": ["239.1.0.0/16"]}]}]}
    links = [{"interface_id": f"eth{n}", "enabled": True} for n in (1, 2)]
    pim = protocol("PIM", pim={"global": {"ssm": ssm}, "interfaces": links})
    joins = [{"static_group": "239.1.0.1", "source": "10.1.0.2"}]
    igmp = protocol("IGMP", igmp={"interfaces": [links[1] | {"static_membership_groups": joins}]})
    net.push({"a": node(instance("default", pim, igmp)) | sets})
    await_arrival(net, "near", expression="dst host 239.1.0.1 and icmp", address="239.1.0.1")
    for group in ("239.1.0.2", "239.2.0.2"):
        net.sh("near", f"ip address add {group}/32 dev eth0 autojoin")
    wait_for(lambda: "239.2.0.2" in net.vty("a", "pimd", "show ip igmp groups"), "the join outside the range")
    assert "239.1.0.2" not in net.vty("a", "pimd", "show ip igmp groups")
    for group in ("239.1.0.2", "239.2.0.2"):
        net.sh("near", f"ip address delete {group}/32 dev eth0")
    net.push({"a": node()})


def test_a_host_gets_only_the_groups_that_the_links_filter_allows(net):
    links = [{"interface_id": f"eth{n}", "enabled": True} for n in (1, 3)]
    pim = protocol("PIM", pim={"global": {"rendezvous_points": [{"address": "10.1.0.1"}]}, "interfaces": links})
    igmp = protocol("IGMP", igmp={"interfaces": [links[1] | {"filter_prefixes": "239.3.0.0/16"}]})
    net.push({"a": node(instance("default", pim, igmp))})
    for group in ("239.4.0.1", "239.3.0.1"):
        net.sh("far", f"ip address add {group}/32 dev eth0 autojoin")
    with (
        net.capture("far", "eth0", "icmp and dst host 239.4.0.1") as forbidden,
        net.spawn("client", "ping -q -i 0.1 -t 8 -I eth0 239.4.0.1"),
    ):
        await_arrival(net, "far", expression="icmp and dst host 239.3.0.1", address="239.3.0.1")
    assert forbidden.packets == []
