"""What the translation promises beyond single settings: stable names, no traps, and work only on what changed."""

import dataclasses
import random

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import diff, edits, schema, tree, validation, xml_codec
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d import models
from nvo3d.models.support import table
from nvo3d.plan import Plan
from nvo3d.plan.host import HostPort
from nvo3d.plan.links import BridgePort, Vxlan
from nvo3d.plan.names import is_link_name
from nvo3d.plan.routing import L2Vni, PrivateVni
from support.builders import random_trees
from support.builders.showcases import SHOWCASES
from support.builders.translation import (
    ANYCAST_MAC,
    HOST,
    ietf_port,
    instance,
    irb,
    l2vpn,
    lag,
    loopback,
    member,
    nve,
    plan_of,
    port,
    switchport,
    tagged,
    tree_of,
    vni,
    vxlan_instance,
)
from support.oracles import reference


def outcome(translate, config):
    try:
        return translate(config)
    except YangError as error:
        return [str(fault) for fault in error.faults]


def test_an_empty_configuration_asks_nothing_of_the_host():
    assert models.translate({}, HOST) == Plan()


def test_an_evpn_link_learns_nothing_itself_uses_the_iana_port_and_suppresses_neighbours():
    lan = instance("lan", "L2VSI", vni=100, fdb={"arp_proxy": {"arp_suppression": True}})
    link = plan_of(nve(), vni(100, protocol_bgp=True), lan).links["vx100"]
    assert link.kind == Vxlan(100, "192.0.2.1", udp_port=4789, learning=False)
    assert link.bridge_port == BridgePort(learning=False, neigh_suppress=True)


def test_the_router_mac_and_table_never_change_between_releases():
    links = plan_of(nve("198.18.16.11"), vni(5000, protocol_bgp=True), instance("red", "L3VRF", vni=5000)).links
    assert (links["br5000"].mac, links["red"].kind.table) == ("02:a4:06:3a:7e:de", 195063949)


def test_tunnels_have_the_mtu_of_the_largest_interface_that_they_serve():
    ports = port("eth3", mtu=9000, subinterfaces=[tagged(10), tagged(20)]), port("eth4")
    lan, vrf = instance("lan", "L2VSI", "eth3.10", "eth4", vni=100), instance("red", "L3VRF", "eth3.20", vni=5000)
    links = plan_of(nve(), vni(100), vni(5000, protocol_bgp=True), *ports, lan, vrf).links
    assert [links[name].mtu for name in ("eth3.10", "vx100", "vx5000", "br5000")] == [9000] * 4


def test_an_nve_s_address_goes_on_lo_only_if_nothing_has_it():
    assert [one.prefix for one in plan_of(nve()).links["lo"].addresses] == ["192.0.2.1/32"]
    assert "lo" not in plan_of(nve(), port("eth1", "192.0.2.1/24")).links
    host = dataclasses.replace(HOST, ports={"eth1": HostPort("eth1", addresses=("192.0.2.1/24",))})
    assert not plan_of(nve(), host=host).links


def test_a_port_with_subinterfaces_lets_no_other_tag_through_and_routes_no_untagged_frame():
    trunk = port("eth3", subinterfaces=[tagged(10)])
    assert plan_of(trunk, instance("lan", "L2VSI", "eth3")).links["eth3"].bridge_port.drop_tagged
    assert ("ipv4/conf/forwarding", 0) in plan_of(trunk).links["eth3"].sysctls


def test_a_trunk_without_a_list_carries_every_vlan_that_exists():
    vlans = instance("default", "DEFAULT_INSTANCE", vlans=[{"vlan_id": 10}])
    links = plan_of(switchport("eth3", native_vlan=5), switchport("eth4", access_vlan=20), vlans).links
    masters = {name: link.master for name, link in links.items() if name.startswith("eth3")}
    assert masters == {"eth3": "br-vlan5", "eth3.10": "br-vlan10", "eth3.20": "br-vlan20"}


def test_listing_a_switched_port_chooses_between_instances_with_one_vlan_id():
    vlans = [{"vlan_id": 10}]
    both = instance("a", "L2VSI", vlans=vlans), instance("b", "L2VSI", "eth3", vlans=vlans)
    assert plan_of(switchport("eth3", access_vlan=10), *both).links["eth3"].master == "br-b"


def test_each_model_s_parts_may_arrive_in_the_order_that_its_modules_need():
    waiting = nve(statistics=[{"vni_id": 100, "peer_ip": "192.0.2.2", "direction": "inbound"}])
    plan = plan_of(waiting, vxlan_instance(200), irb("irb", "198.19.0.1/24"), l2vpn("lan"))
    assert plan.links.keys() == {"lo", "irb", "br-lan"}
    assert len(plan_of(waiting, vni(100)).peer_counters) == 1


def test_the_node_becomes_a_router_only_if_something_forwards():
    def sysctls(forwarding):
        return plan_of(nve(), ietf_port("eth1", "2001:db8::1/64", ipv6={"forwarding": forwarding})).sysctls

    assert not sysctls(False)
    assert sysctls(True)["ipv6/conf/all/forwarding"] == 1


def test_the_route_targets_of_an_l2vpn_go_to_its_one_vni_with_bgp():
    targets = {"rd_rt": {"vpn_target": [{"route_target": "4200000000:7", "route_target_type": "both"}]}}
    lan = l2vpn("lan", 100, (200, "spoke-mode"), discovery_type="bgp-auto-discovery", bgp_parameters=targets)
    items = plan_of(nve(), vni(100, protocol_bgp=True), vni(200, "192.0.2.2"), lan).routing.items
    assert set(items) == {L2Vni(100, None, ("4200000000:7",), ("4200000000:7",)), PrivateVni(200)}


def test_an_anycast_gateway_takes_the_answers_to_other_gateways_requests_in_both_families():
    gateway = member("irb", irb_anycast_gateway="DISTRIBUTED_ASYMETRIC")
    lan = instance("lan", "L2VSI", gateway, fdb={"anycast_gateway_mac": ANYCAST_MAC})
    sysctls = dict(plan_of(irb("irb", "198.19.0.1/24", "2001:db8::1/64"), lan).links["br-lan"].sysctls)
    assert sysctls["ipv4/conf/arp_accept"] and sysctls["ipv6/conf/accept_untracked_na"]


def test_statistics_cost_nothing_while_disabled():
    plan = plan_of(nve(), vni(100, "192.0.2.2", statistic={"enable": False}))
    assert not plan.vni_counters and not plan.peer_counters


def test_an_ietf_entry_may_name_a_port_that_openconfig_configures():
    links = plan_of(port("eth3", mtu=9000), ietf_port("eth3", bind_ni_name="lan"), l2vpn("lan")).links
    assert (links["eth3"].mtu, links["eth3"].master) == (9000, "br-lan")


@pytest.mark.parametrize("text", ["-x; rm\n'\"<&>{{ y }}", "réseau-très-long-", "all", "a" * 40])
def test_any_name_gives_valid_and_distinct_links(text):
    parts = []
    for name in (text, text + "2"):
        parts += [instance(name, "L3VRF"), instance(f"{name}.", "L2VSI"), loopback(f"{name} l"), lag(f"{name} b")]
    links = plan_of(*parts).links
    assert len(links) == 8 and all(map(is_link_name, links))


def test_the_published_openconfig_leaf_becomes_a_multihomed_anycast_gateway():
    text = reference.example("instances/openconfig-evpn-leaf.xml").read_text()
    links = models.translate(xml_codec.decode(xml_codec.parse(f"<config>{text}</config>")), HOST).links
    assert [links[name].master for name in ("bond0", "vx10010", "br10010")] == ["br10010-es", "br10010-es", "red"]
    assert (links["br10010"].kind.parent, links["br10010"].kind.vid) == ("br10010-es", links["br10010-es"].kind.vlan)
    assert links["bond0"].bridge_port.shares_answers == ("00:00:5e:00:01:01", "vx10010")
    assert links["br10010"].mac == "00:00:5e:00:01:01" and links["bond0"].kind.system_mac


def networks(*numbers):
    parts = [part for n in numbers for part in (vni(n), instance(f"n{n}", "L2VSI", f"eth3.{n}", vni=n))]
    return tree_of(nve(mtu=1500), port("eth3", subinterfaces=[tagged(n) for n in numbers]), *parts)


def test_adding_a_network_builds_no_link_of_the_others_again():
    translator, before = models.Translator(), networks(10, 20)
    after = edits.apply(before, diff.diff(before, networks(10, 20, 30)))
    old, new = (translator.translate(config, HOST).plan.links for config in (before, after))
    assert new.keys() - old.keys() == {"eth3.30", "br30", "vx30"}
    assert {name for name in old if old[name] is not new[name]} <= {"eth3", "lo"}


def without_an_entry(content, node, chance):
    """The same tree but for one list entry, sharing all else."""
    name = chance.choice([name for name in content if node.children[name].kind in ("list", "container")] or [None])
    if name is None:
        return None
    child = node.children[name]
    if child.kind == "container":
        return (
            tree.put(content, name, below)
            if (below := without_an_entry(content[name], child, chance)) is not None
            else None
        )
    key = chance.choice(list(content[name]))
    entry = without_an_entry(content[name][key], child, chance) if chance.random() < 0.5 else None
    return tree.put(content, name, {k: one for k, one in (content[name] | {key: entry}).items() if one is not None})


@pytest.mark.parametrize("name", ["interfaces", "instances", "nvo3", "vxlan", "spares"])
def test_what_a_translator_remembers_never_shows_in_its_result(name):
    chance, whole, translator = random.Random(name), tree_of(*SHOWCASES[name]), models.Translator()
    config, compared = whole, 0
    for _ in range(80):
        smaller = without_an_entry(config, schema.root(), chance) if chance.random() < 0.7 else whole
        if smaller is not None and not validation.faults(smaller, config):
            config, compared = smaller, compared + 1
            fresh = outcome(lambda one: models.translate(one, HOST), config)
            assert outcome(lambda one: translator.translate(one, HOST).plan, config) == fresh
    assert compared > 30


def test_a_change_on_the_host_is_never_hidden_by_what_a_translator_remembers():
    translator, config = models.Translator(), tree_of(port("eth3", subinterfaces=[tagged(10)]))
    jumbo = dataclasses.replace(HOST, ports={"eth3": HostPort("eth3", 9000)})
    assert [translator.translate(config, host).plan.links["eth3.10"].mtu for host in (HOST, jumbo)] == [1500, 9000]


@pytest.mark.parametrize("seed", range(12))
def test_a_random_valid_configuration_gives_a_plan_or_faults_with_paths(seed, monkeypatch):
    config = random_trees.valid(seed)
    accepted = tree.rewrite(
        schema.root(),
        config,
        lambda node, value: (
            value if node.is_key or node.mandatory or node.name == "type" or not table.refusal(node, value) else None
        ),
    )
    monkeypatch.setattr(table, "faults", lambda *_: [])
    with pytest.raises(YangError) as raised:
        models.translate(accepted, HOST)
    assert all(fault.path and fault.path.parent for fault in raised.value.faults)
