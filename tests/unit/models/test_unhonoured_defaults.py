"""A written default that Linux cannot follow is accepted, changes nothing, and is warned of."""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.resources.catalog import to_tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import defaults
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.unhonoured_defaults import warnings
from nvo3d import models
from support.builders import l3vpn
from support.builders.routing_configs import bgp, families, instance, neighbour, port, protocol
from support.builders.translation import HOST, ietf_port

MULTIPATH = {"use_multiple_paths": {"enabled": True, "ebgp": {"maximum_paths": 4}}}
ONE_PATH = {"use_multiple_paths": {"enabled": False}}


def routed(*protocols):
    return to_tree({"oc_interface": [port("eth1")], "oc_network_instance": [instance("default", *protocols)]})


def peering(top=None, **settings):
    return routed(bgp(65000, "192.0.2.1", neighbour("192.0.2.2", 65001, **settings), top=top))


def static(**hop):
    hops = [{"index": "0", "next_hop": "192.0.2.2", **hop}]
    return routed(protocol("STATIC", static_routes=[{"prefix": "10.0.0.0/8", "next_hops": hops}]))


def service(*protocols, **profile):
    access = l3vpn.access("eth1", "10.0.0.1/24", routing_protocols=list(protocols))
    return l3vpn.tree_of(l3vpn.service("a", l3vpn.node("leaf1", access, profile="p"), profiles={"p": profile}))


UNHONOURED = {
    "mtu-discovery": peering(transport={"mtu_discovery": False}),
    "treat-as-withdraw": peering(error_handling={"treat_as_withdraw": False}),
    "send-community": peering(send_community="NONE"),
    "disable-peer-as-filter": peering(as_path_options={"replace_peer_as": True, "disable_peer_as_filter": False}),
    "enabled": peering(MULTIPATH, afi_safis=families("IPV4_UNICAST", **ONE_PATH)),
    "recurse": static(recurse=False),
    "holddown-interval": service(l3vpn.protocol("rip", timers={"holddown_interval": 180})),
    "rp-discovery-type": service(
        multicast={"tree_flavor": "asm-tree-type", "rp": {"rp_discovery": {"rp_discovery_type": "static-rp"}}}
    ),
    "forwarding": to_tree(ietf_port("eth1", "2001:db8::1/64", ipv6={"forwarding": False})),
}


@pytest.mark.parametrize("leaf", UNHONOURED)
def test_it_is_accepted_and_warned_of_only_where_it_is_written(leaf):
    config = UNHONOURED[leaf]
    assert models.translate(config, HOST)
    assert [fault.path.node.name for fault in warnings(config)] == [leaf]
    assert warnings(defaults.trim(config)) == []


@pytest.mark.parametrize(
    "config",
    [
        peering(transport={"mtu_discovery": True}),
        peering(**ONE_PATH),
        peering(as_path_options={"disable_peer_as_filter": False}),
        peering(send_community="NONE", send_community_type=["NONE"]),
        static(recurse=False, interface_ref={"interface": "eth1"}),
    ],
)
def test_a_value_that_holds_raises_no_warning(config):
    assert warnings(config) == []


def test_many_places_give_one_warning():
    peers = (neighbour(f"192.0.2.{n}", 65001, transport={"mtu_discovery": False}) for n in (2, 3, 4))
    [fault] = warnings(routed(bgp(65000, "192.0.2.1", *peers)))
    assert "192.0.2.2" in str(fault.path) and "nor in 2 more places" in fault.message
