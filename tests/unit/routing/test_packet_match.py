"""What a rule of policy forwarding may match. tests/integration/kernel sends the packets."""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import schema
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.models.openconfig.routing.icmp_messages import code_numbers, type_number
from nvo3d.plan.routing import Pim
from support.builders.routing_configs import INSTANCES, instance, port, protocol
from support.builders.translation import plan_of

SETS = {
    "ipv4_prefix_sets": [
        {"name": "halves", "prefix": ["10.0.0.0/9", "10.128.0.0/9", "10.1.2.3/24"]},
        {"name": "many", "prefix": [f"10.{2 * n}.0.0/16" for n in range(40)]},
        {"name": "groups", "prefix": ["239.1.0.0/16"]},
        {"name": "none"},
    ],
    "port_sets": [{"name": "all", "port": [80, "ANY"]}],
}
FLAGS = {"detail_mode": "EXPLICIT", "explicit_tcp_flags": ["TCP_SYN"]}


def plan(*protocols, **settings):
    default = instance("default", *protocols, **settings)
    return plan_of({"oc_interface": [port("eth1")], "oc_network_instance": [default], "oc_defined_sets": [SETS]})


def routes(*rules):
    policy = {"policy_id": "p", "rules": [{"sequence_id": n, **rule} for n, rule in enumerate(rules)]}
    links = [{"interface_id": "eth1", "apply_forwarding_policy": "p"}]
    return plan(policy_forwarding={"policies": [policy], "interfaces": links}).policy_routes


def test_a_set_is_as_few_rules_as_can_be_and_an_ethertype_chooses_the_family():
    (route,) = routes({"ipv4": {"source_address_prefix_set": "halves"}, "transport": {"source_port_set": "all"}})
    assert (route.source, route.source_ports, route.mark) == ("10.0.0.0/8", None, 0)
    assert [(one.family, one.mark) for one in routes({"l2": {"ethertype": 0x86DD}})] == [("ipv6", 0)]


def test_fifteen_different_matches_get_a_mark_each_and_one_more_is_refused():
    rules = [{"ipv4": {"hop_limit": n}} for n in range(16)]
    assert len({one.mark for one in routes(*rules[:15], *rules[:15])} - {0}) == 15
    with pytest.raises(YangError, match="16 different matches"):
        routes(*rules)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"ipv4": {"source_address": "10.0.0.0/8", "source_address_prefix_set": "many"}}, "not both"),
        ({"transport": {"source_port": 1, "source_port_set": "all"}}, "not both"),
        ({"ipv6": {"source_address_prefix_set": "many"}}, "'many' is not defined"),
        ({"ipv4": {"source_address_prefix_set": "many", "destination_address_prefix_set": "many"}}, "1600 routing"),
        ({"l2": {"ethertype": "ETHERTYPE_ARP"}}, "Only IP packets are routed"),
        ({"l2": {"ethertype": "ETHERTYPE_IPV6"}, "ipv4": {"protocol": 6}}, "of one address family"),
        ({"l2": {"source_mac_mask": "ff:00:00:00:00:00"}}, "needs source-mac"),
        ({"ipv6": {"source_flow_label": 1, "destination_flow_label": 2}}, "one flow label"),
        ({"ipv4": {"icmpv4": {"type": "ECHO", "code": "REDIRECT_HOST"}}}, "no code of the ICMP type ECHO"),
        ({"ipv6": {"protocol": "IP_ICMP", "icmpv6": {"type": "ECHO_REPLY"}}}, "has no ICMP type in IPv6"),
        ({"ipv4": {"protocol": "IP_UDP"}, "transport": FLAGS}, "has no TCP flags"),
        ({"ipv4": {"icmpv4": {"type": "ECHO"}}, "transport": FLAGS}, "no packet has TCP flags and ICMP type"),
        ({"transport": {"detail_mode": "BUILTIN", "builtin_detail": "FRAGMENT", "source_port": 1}}, "fragment offset"),
        ({"transport": {"detail_mode": "BUILTIN"}}, "detail-mode needs"),
        ({"transport": FLAGS | {"explicit_tcp_flags": ["TCP_SYN", "TCP_ACK"]}}, "ANY or ALL"),
    ],
)
def test_a_match_that_is_unclear_or_that_no_packet_could_meet_is_refused(rule, message):
    with pytest.raises(YangError, match=message):
        routes(rule)


@pytest.mark.parametrize("family", ["ipv4", "ipv6"])
def test_every_icmp_name_of_the_model_has_numbers_of_its_own(family):
    leaves = schema.find(f"/{INSTANCES}/policy-forwarding/policies/policy/rules/rule/{family}/icmpv{family[-1]}/config")
    names = {leaf: list(leaves.children[leaf].type.identities) for leaf in ("type", "code")}
    assert len({type_number(family, name) for name in names["type"]}) == len(names["type"])
    assert len({code_numbers(family, name) for name in names["code"]}) == len(names["code"])


def test_ssm_ranges_come_from_a_set_of_groups():
    def ranges(name):
        items = plan(protocol("PIM", pim={"global": {"ssm": {"ssm_ranges": name}}})).routing.items
        return [one.ssm_ranges for one in items if isinstance(one, Pim)]

    assert ranges("groups") == [("239.1.0.0/16",)]
    with pytest.raises(YangError, match="no IPv4 multicast group"):
        ranges("halves")
    with pytest.raises(YangError, match="the set none is empty"):
        ranges("none")
