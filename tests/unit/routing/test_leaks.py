"""Leaks from the default instance, and the policies of an IETF L3VPN. tests/lab/models sends the packets."""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.frr.render.core import render
from nvo3d.frr.render.dialect import Dialect
from support.builders.routing_configs import ACCEPT, bgp, instance, policies, protocol
from support.builders.translation import l3vpn, plan_of, port

SPEAKER = bgp(65000, "192.0.2.1", networks=["192.0.2.0/24"])
TAKER = instance("red", inter_instance_policies={"import_instance": [{"name": "default"}]})


def redistributed(*instances):
    plan = plan_of(port("eth1", "192.0.2.1/24"), {"oc_network_instance": list(instances)})
    lines = (line for each in render(plan.routing, Dialect((10, 3))).configuration.values() for line in each)
    own = (line.text.split() for line in lines if line.top == "router bgp 65000")
    return {words[1]: "route-map" in words for words in own if words[0] == "redistribute"}


def test_networks_are_redistributed_only_if_they_are_leaked_and_never_without_a_filter():
    assert redistributed(instance("default", SPEAKER), instance("red")) == {}
    assert redistributed(instance("default", bgp(65000, "192.0.2.1")), TAKER) == {}
    assert redistributed(instance("default", SPEAKER), TAKER) == {"kernel": True, "connected": True, "static": True}


def test_a_table_connection_keeps_all_its_routes_and_an_igp_can_be_a_networks_source():
    ospf = protocol("OSPF", ospfv2={"areas": [{"identifier": 0, "interfaces": [{"id": "eth1"}]}]})
    found = redistributed(instance("default", SPEAKER, ospf, connections=[("STATIC", "BGP")]), TAKER)
    assert found == {"kernel": True, "connected": True, "static": False, "ospf": True}


@pytest.mark.parametrize(
    ("unicast", "message"),
    [
        ({"vpn_targets": {"route_policy": "p"}}, "only an instance with a VNI can announce"),
        ({"import_from_global": {"route_policy": "p"}}, "these settings need enable"),
        ({"import_from_global": {"enable": True, "route_policy": "q"}}, "'q' is not defined"),
    ],
)
def test_a_route_policy_that_could_do_nothing_is_refused(unicast, message):
    with pytest.raises(YangError, match=message):
        plan_of(l3vpn("red", l3vpn={"ipv4": {"unicast": unicast}}), {"oc_routing_policy": policies(p=[({}, ACCEPT)])})
