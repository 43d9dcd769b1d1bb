import json

import pytest
from ansible.errors import AnsibleFilterError

from ansible_collections.nvo3.fabric.plugins.filter.l3nm_to_openconfig import l3nm_to_openconfig
from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import json_codec, xml_codec
from support.builders.l3vpn import HUB_AND_SPOKE, access, admin, definitions, node, protocol, service, targets
from support.oracles import reference

SECRET = "open-sesame"
MD5 = {"enable": True, "keying_material": {"key": SECRET, "crypto_algorithm": "md5"}}
LANS = {"ipv4_lan_prefixes": [{"lan": "198.51.100.0/24", "next_hop": "192.0.2.2", "preference": 9, "lan_tag": "7"}]}
QINQ = {"encapsulation": {"type": "qinq", "qinq": {"svlan_id": 100, "cvlan_id": 20}}}
LAG = {"lag_interface": {"member_link_list": [{"name": "eth7"}]}}


def one_node(*accesses, **profile):
    settings = {"rd": "65000:1", "local_as": 65000, "address_family": [targets("65000:9")], **profile}
    return service(
        "acme", node("pe1", *accesses, profile="p"), node("pe2", profile="p"), profiles={"p": settings}, vni=5000
    )


def rich():
    routing = [
        protocol("bgp", peer_as=65001, neighbor=["192.0.2.2"], as_override=True, authentication=MD5),
        protocol("static", cascaded_lan_prefixes=LANS),
        protocol("ospf", area_id="0.0.0.1", address_family="ipv4", metric=5),
        protocol("isis", area_address="49.0001", level="level-2"),
        protocol("vrrp", vrrp_group=3, virtual_ip_address=["192.0.2.6"]),
    ]
    slaac = {"address_allocation_type": "slaac"}
    return one_node(
        access(
            "eth1",
            "192.0.2.1/29",
            "2001:db8::1/64",
            vlan=10,
            ipv6=slaac,
            routing_protocols=routing,
            oam={"bfd": {"local_multiplier": 5}},
        ),
        access("eth2", "192.0.2.9/30", connection=QINQ, status=admin("down"), service={"mtu": 1400}),
        access("bond1", "192.0.2.13/30", connection=LAG),
        access("Loopback1", "192.0.2.99/32"),
    )


def published(name):
    return catalog.to_config(json_codec.decode(json.loads(reference.example(name).read_text())))["l3nm_vpn_service"]


def lost(result):
    return [one["path"].rpartition("].")[2] for one in result["unexpressed"]]


def test_a_service_becomes_a_vrf_with_its_interfaces_and_routing():
    result = l3nm_to_openconfig(rich(), "pe1")
    assert result["unexpressed"] == []
    (vrf,) = result["config"]["oc_network_instance"]
    assert (vrf["name"], vrf["type"], vrf["route_distinguisher"]) == ("acme", "L3VRF", "65000:1")
    (evpn,) = vrf["evpn"]["evpn_instances"]
    assert (evpn["vxlan"]["vni"], evpn["import_export_policy"]["import_route_target"]) == (5000, ["65000:9"])
    assert [one["id"] for one in vrf["interfaces"]] == ["eth1.10", "eth2.1000020", "bond1", "Loopback1"]
    protocols = {one["identifier"]: one for one in vrf["protocols"]}
    (neighbour,) = protocols["BGP"]["bgp"]["neighbors"]
    assert (neighbour["peer_as"], neighbour["auth_password"]) == (65001, SECRET)
    assert neighbour["enable_bfd"]["detection_multiplier"] == 5
    into_bgp = {one["src_protocol"] for one in vrf["table_connections"] if one["dst_protocol"] == "BGP"}
    assert into_bgp == {"DIRECTLY_CONNECTED", "STATIC", "OSPF", "ISIS"}
    interfaces = {one["name"]: one for one in result["config"]["oc_interface"]}
    (stacked,) = interfaces["eth2"]["subinterfaces"]
    assert stacked["vlan"]["match"]["double_tagged"] == {"inner_vlan_id": 20, "outer_vlan_id": 100}
    assert (stacked["enabled"], stacked["ipv4"]["mtu"]) == (False, 1400)
    assert interfaces["eth7"]["ethernet"]["aggregate_id"] == "bond1"


def test_libyang_accepts_what_the_filter_writes():
    cases = [
        (rich(), "pe1"),
        (published("rfc9182/corrected/a1-4g.json"), "198.51.100.1"),
        (published("rfc9182/corrected/a2-loopback.json"), "pe1"),
        (published("rfc9182/corrected/a3-override.json"), "pe2"),
        (published("rfc9182/corrected/a4-multicast.json"), "198.51.100.10"),
        (published("third-party/l3nm-crosswork-request.json"), "PE1"),
    ]
    documents = [xml_codec.encode(catalog.to_tree(l3nm_to_openconfig(*case)["config"])) for case in cases]
    assert len(reference.assert_valid(*documents)) == len(cases)


def test_each_setting_without_an_equivalent_is_listed_and_no_secret_with_it():
    routing = [
        protocol("rip", authentication=MD5),
        protocol("bgp", peer_as=1, neighbor=["192.0.2.2"], site_of_origin="1:1"),
    ]
    qos = {"pe_to_ce_bandwidth": 1000, "qos": {"qos_profile": [{"profile": "gold"}]}}
    result = l3nm_to_openconfig(
        one_node(access("eth1", "192.0.2.1/30", routing_protocols=routing, service=qos)),
        "pe1",
        profiles=definitions(qos_profile_identifier=[{"id": "gold"}]),
    )
    assert set(lost(result)) == {
        "type",
        "rip.authentication.enable",
        "rip.authentication.keying_material.key",
        "rip.authentication.keying_material.crypto_algorithm",
        "bgp.site_of_origin",
        "service.pe_to_ce_bandwidth",
        "profile",
    }
    assert SECRET not in json.dumps(result)


def test_what_only_the_router_knows_is_asked_for_and_then_used():
    bare = service("acme", node("pe1", access("eth1", "192.0.2.1/30"), profile="p"), profiles={"p": {"rd_suffix": 5}})
    assert lost(l3nm_to_openconfig(bare, "pe1")) == ["rd_suffix", "local_as"]
    result = l3nm_to_openconfig(bare, "pe1", local_as="1.10", router_id="192.0.2.9")
    (vrf,) = result["config"]["oc_network_instance"]
    assert (result["unexpressed"], vrf["route_distinguisher"]) == ([], "192.0.2.9:5")
    assert vrf["protocols"][0]["bgp"]["global"]["as"] == 65546


def test_spokes_that_would_share_a_vrf_are_reported():
    spokes = node("pe1", access("eth1"), access("eth2"), profile="spoke", local_as=1)
    result = l3nm_to_openconfig(
        service("acme", spokes, profiles=HUB_AND_SPOKE, vpn_service_topology="hub-spoke"), "pe1"
    )
    assert lost(result) == ["role"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"services": one_node(), "ne_id": "pe3"}, "no vpn-node has the ne-id pe3"),
        ({"services": one_node(), "ne_id": "pe1", "router_id": "nope"}, "router_id: 'nope'"),
        ({"services": one_node(rd=3900010), "ne_id": "pe1"}, "quote"),
        ({"services": "acme", "ne_id": "pe1"}, "list"),
    ],
)
def test_bad_input_is_refused_with_its_place(arguments, message):
    with pytest.raises(AnsibleFilterError, match=message):
        l3nm_to_openconfig(**arguments)
