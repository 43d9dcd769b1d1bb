"""From OpenConfig's routing to the plan."""

import dataclasses

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import defaults, tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d import models
from nvo3d.frr.render.core import render
from nvo3d.frr.render.frr_config import Dialect
from nvo3d.plan import routing as r
from nvo3d.plan.policy import Term
from support.builders.routing_configs import (
    ACCEPT,
    INSTANCES,
    REJECT,
    bgp,
    families,
    instance,
    neighbour,
    policies,
    port,
    protocol,
    static,
)
from support.builders.translation import HOST


def tree_of(*instances, **more):
    ports = [port("eth1", "192.0.2.1/24"), port("eth2", "198.51.100.1/24")]
    return catalog.to_tree({"oc_interface": ports, "oc_network_instance": list(instances), **more})


def items(kind, *instances, **more):
    return [one for one in models.translate(tree_of(*instances, **more), HOST).routing.items if isinstance(one, kind)]


def speaker(*neighbours, **more):
    return instance("default", bgp(65000, "192.0.2.1", *neighbours, **more))


def session(group=None, top=None, more=None, **settings):
    peer = neighbour("192.0.2.2", 65001, peer_group="g", **settings)
    config = speaker(peer, peer_groups=[{"peer_group_name": "g", **(group or {})}], top=top)
    return items(r.BgpNeighbour, config, **(more or {}))[0]


def test_a_neighbour_overrides_its_group_leaf_by_leaf():
    found = session({"auth_password": "group", "timers": {"hold_time": 30, "minimum_advertisement_interval": 5}})
    assert (found.password, found.timers, found.advertisement_interval) == ("group", (10, 60), 5)


def test_a_neighbours_policy_beats_that_of_its_groups_family():
    more = {"oc_routing_policy": policies(own=[({}, ACCEPT)], group=[({}, REJECT)])}
    group = {
        "afi_safis": families("IPV4_UNICAST", apply_policy={"import_policy": ["group"], "export_policy": ["group"]})
    }
    (family,) = session(group, more=more, apply_policy={"import_policy": ["own"]}).families
    assert (family.import_policy.name, family.export_policy.name) == ("own", "group")


@pytest.mark.parametrize(
    ("written", "terms"),
    [
        ({}, None),
        ({"default_import_policy": "ACCEPT_ROUTE"}, None),
        ({"default_import_policy": "REJECT_ROUTE"}, ()),
        ({"import_policy": ["p"]}, (Term("next"),)),
        ({"import_policy": ["p"], "default_import_policy": "ACCEPT_ROUTE"}, (Term("next"), Term("accept"))),
    ],
)
def test_a_chain_ends_in_its_default_and_no_chain_passes_everything(written, terms):
    policy = session(more={"oc_routing_policy": policies(p=[({}, {})])}, apply_policy=written).families[0].import_policy
    assert (policy and policy.terms) == terms


@pytest.mark.parametrize(
    ("own", "group", "top", "expected"),
    [
        ((), (), (), ["ipv4"]),
        ((), (), ("IPV6_UNICAST", "L2VPN_EVPN"), ["ipv6", "evpn"]),
        (("IPV6_UNICAST",), ("L2VPN_EVPN",), ("IPV4_UNICAST",), ["ipv6", "evpn"]),
    ],
)
def test_families_come_from_the_nearest_place_that_enables_any(own, group, top, expected):
    found = session({"afi_safis": families(*group)}, {"afi_safis": families(*top)}, afi_safis=families(*own))
    assert [family.family for family in found.families] == expected


def test_a_report_all_reply_means_the_same_as_what_was_written():
    group = {"peer_group_name": "g", "transport": {"passive_mode": True}, "afi_safis": families("L2VPN_EVPN")}
    ospf = protocol("OSPF", ospfv2={"areas": [{"identifier": 0, "interfaces": [{"id": "eth2"}]}]})
    config = speaker(neighbour("192.0.2.2", 65001, peer_group="g"), peer_groups=[group])
    written = tree_of(
        config, instance("red", ospf, static(("10.0.0.0/8", "DROP")), ports=["eth2"]), {"name": "l2", "type": "L2VSI"}
    )
    filled = written | defaults.fill(tree.put({}, INSTANCES, tree.get(written, INSTANCES)))
    assert filled != written
    assert models.translate(filled, HOST) == models.translate(written, HOST)


def test_a_disabled_protocol_gives_nothing():
    assert items(r.Item, instance("default", bgp(65000, "192.0.2.1") | {"enabled": False})) == []


def test_instances_leak_where_an_import_target_meets_an_export_target():
    def vrf(name, imports, exports):
        targets = {"import_route_target": imports, "export_route_target": exports}
        return instance(name, inter_instance_policies={"import_export_policy": targets})

    leaks = items(r.Leak, vrf("hub", ["1:2", "1:1"], ["1:1"]), vrf("a", ["1:1"], ["1:2"]), vrf("b", ["1:1"], ["1:2"]))
    assert {leak.vrf: leak.sources for leak in leaks} == {"hub": ("a", "b"), "a": ("hub",), "b": ("hub",)}


def default(*protocols, **more):
    return instance("default", *protocols, **more)


def ospf_on(name, **settings):
    return protocol("OSPF", ospfv2={"areas": [{"identifier": 0, "interfaces": [{"id": name, **settings}]}]})


def pim_for(groups):
    return protocol(
        "PIM", pim={"global": {"rendezvous_points": [{"address": "192.0.2.1", "multicast_groups": groups}]}}
    )


BAD = {
    "needs peer-as or peer-type": [speaker({"neighbor_address": "192.0.2.2"})],
    "peer-type is INTERNAL": [speaker(neighbour("192.0.2.2", 1, peer_type="INTERNAL"))],
    "use interface-neighbor": [speaker(neighbour("fe80::1", 1))],
    "there is no interface eth77": [speaker(interface_neighbor=[{"interface": "eth77"}])],
    "only an internal neighbour": [
        speaker(neighbour("192.0.2.2", 1, route_reflector={"route_reflector_client": True}))
    ],
    "a hold time from 3": [speaker(neighbour("192.0.2.2", 1, timers={"hold_time": 1}))],
    "a BFD interval": [
        speaker(neighbour("192.0.2.2", 1, enable_bfd={"enabled": True, "required_minimum_receive": 300}))
    ],
    "of another family": [speaker(networks=["2001:db8::/32"])],
    "IPv4 and IPv6 unicast, and EVPN": [speaker(neighbour("192.0.2.2", 1, afi_safis=families("L3VPN_IPV4_UNICAST")))],
    "EVPN in the default instance only": [
        instance("red", bgp(1, "192.0.2.1", neighbour("192.0.2.2", 2, afi_safis=families("L2VPN_EVPN"))))
    ],
    "one BGP in each": [default(bgp(1, "192.0.2.1"), bgp(2, "192.0.2.1") | {"name": "second"})],
    "not a routed interface of network instance red": [instance("red", ospf_on("eth1"))],
    "authentication-key goes with": [default(ospf_on("eth1", authentication_type="MD5"))],
    "needs global/config/net": [default(protocol("ISIS", isis={"interfaces": [{"interface_id": "eth1"}]}))],
    "no IPv4 multicast group": [default(pim_for("10.0.0.0/8"))],
    "needs an interface-ref": [default(static(("10.0.0.0/8", "LOCAL_LINK")))],
    "own address family": [default(static(("10.0.0.0/8", "2001:db8::1")))],
    "its limit is 1": [
        instance(
            "red", static(("10.0.0.0/8", "DROP"), ("11.0.0.0/8", "DROP")), route_limits=[{"afi": "IPV4", "maximum": 1}]
        )
    ],
    "all families of a session, or none": [
        speaker(
            neighbour(
                "192.0.2.2",
                1,
                afi_safis=families("IPV4_UNICAST", graceful_restart={"enabled": True}) + families("IPV6_UNICAST"),
            )
        )
    ],
    "from BGP into STATIC": [default(bgp(1, "192.0.2.1"), connections=[("BGP", "STATIC")])],
    "red is not another instance": [instance("red", inter_instance_policies={"import_instance": [{"name": "red"}]})],
    "only a VRF with an L3 VNI": [instance("red", type5={"default_route_ipv4": True})],
    "can route": [{"name": "l2", "type": "L2VSI", "protocols": [static(("10.0.0.0/8", "DROP"))]}],
}


@pytest.mark.parametrize("reason", BAD)
def test_what_cannot_work_is_refused_with_its_place_before_frr_is_touched(reason):
    with pytest.raises(YangError) as refusal:
        render(models.translate(tree_of(*BAD[reason]), HOST).routing, Dialect())
    (fault,) = refusal.value.faults
    assert reason in fault.message
    assert str(fault.path).startswith("/openconfig-network-instance:network-instances/network-instance[name=")


@pytest.mark.parametrize("name", ["pim", "igmp"])
def test_multicast_in_a_vrf_is_refused_where_the_kernel_has_no_table_for_it(name):
    settings = {name: {"interfaces": [{"interface_id": "eth2", "enabled": True}]}}
    config = tree_of(instance("red", protocol(name.upper(), **settings), ports=["eth2"]))
    assert models.translate(config, HOST).routing.items
    with pytest.raises(YangError, match=f"/{name}: this kernel cannot route multicast in a VRF"):
        models.translate(config, dataclasses.replace(HOST, vrf_multicast=False))
