import json
import subprocess
import sys

import jsonschema
import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog, checks
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import digest, xml_codec
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import twin
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile import expected
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile.compiler import Compiler
from nvo3d import models
from nvo3d.plan.host import HostFacts, HostPort
from support.builders import fabrics
from support.oracles import reference


def drained(example):
    node = "kvm1" if example == "hypervisors" else "leaf1"
    return fabrics.load(fabrics.changed(example, {f"nodes.{node}.drained": True}))


def entry(config, module, name):
    return next(one for one in config[module] if one["name"] == name)


def evpn(config, name):
    return entry(config, "oc_network_instance", name)["evpn"]["evpn_instances"][0]


@pytest.mark.parametrize("example", fabrics.DESIGNS)
def test_every_design_compiles_to_what_a_linux_vtep_accepts(example):
    fabric = drained(example)
    compiler = Compiler(fabric)
    ports = {name: HostPort(name) for name in ("lo", *(f"eth{number}" for number in range(1, 9)))}
    for node in fabric.managed:
        tree = compiler.tree(node)
        assert tree == catalog.to_tree(json.loads(json.dumps(compiler.config(node))))
        assert checks.faults(tree, whole_entries=True) == []
        assert len(list(digest.owned(tree, "fabric:dc1"))) == len(list(digest.parts(tree)))
        models.translate(tree, HostFacts(node, ports))


def test_libyang_accepts_every_design():
    trees = [tree for example in fabrics.DESIGNS for tree in fabrics.trees(drained(example)).values()]
    assert len(reference.assert_valid(*map(xml_codec.encode, trees))) == len(trees)


def test_the_example_keeps_its_allocation():
    fabric = fabrics.load()
    assert [(node.asn, node.loopback, node.vtep) for node in fabric.nodes.values()][1:3] == [
        (4200000000, "198.18.0.2", None),
        (4200000011, "198.18.0.11", "198.18.16.11"),
    ]
    assert [sorted(network.nodes) for network in fabric.networks] == [
        ["leaf1", "leaf2"],
        ["leaf1", "leaf2", "leaf3"],
        ["leaf1", "leaf3"],
    ]


def test_links_bonds_pods_and_groups_keep_their_allocation():
    link, bond = fabrics.load("isis-asymmetric").links[0], fabrics.load("servers").bonds["server1"]
    assert (link.a_address, link.b_address) == ("198.18.5.98/31", "198.18.5.99/31")
    assert (bond.interface, bond.system_mac, bond.esi) == ("bond1", "02:e5:00:00:00:01", "0002e500000001000001")
    assert fabrics.load("pods").nodes["spine2"].asn == 4200000202
    assert fabrics.load("multicast").networks[0].multicast_group == "232.1.0.26"


def test_route_targets_fit_and_agree_with_four_byte_as_numbers_and_the_largest_vni():
    configs = fabrics.configs(fabrics.load(fabrics.changed("fabric", {"tenants.red.networks.web.vni": 2**24 - 1})))
    instances = [evpn(configs[leaf], "red.web") for leaf in ("leaf1", "leaf2")]
    assert [one["route_distinguisher"] for one in instances] == ["11:16777215", "12:16777215"]
    targets = {"import_route_target": ["64512:16777215"], "export_route_target": ["64512:16777215"]}
    assert [one["import_export_policy"] for one in instances] == [targets, targets]


def test_values_set_by_hand_win():
    changes = {
        "nodes.leaf1.vtep": "192.0.2.1",
        "nodes.leaf1.router_mac": "02:00:00:00:00:11",
        "tenants.red.rd": {"leaf1": "192.0.2.1:7"},
        "tenants.red.route_target": "1.10:7",
    }
    configs = fabrics.configs(fabrics.load(fabrics.changed("fabric", changes)))
    assert configs["leaf1"]["nvo3_nve"][0]["nve_ip"] == "192.0.2.1"
    assert entry(configs["leaf1"], "oc_network_instance", "red")["router_mac"] == "02:00:00:00:00:11"
    assert [evpn(configs[leaf], "red")["route_distinguisher"] for leaf in ("leaf1", "leaf2")] == [
        "192.0.2.1:7",
        "12:50001",
    ]
    assert evpn(configs["leaf2"], "red")["import_export_policy"]["import_route_target"] == ["65546:7"]


@pytest.mark.parametrize(("example", "link", "tenant"), [("fabric", 9000, 8950), ("static-ipv6", 1570, 1500)])
def test_every_mtu_allows_for_the_encapsulation(example, link, tenant):
    config = fabrics.configs(fabrics.load(example))["leaf1"]
    mtus = {one["name"]: one["mtu"] for one in (*config["oc_interface"][1:], *config["nvo3_nve"])}
    assert (mtus.pop("eth1"), mtus.pop("eth2"), set(mtus.values())) == (link, link, {tenant})


def test_raw_config_is_merged_and_owned_on_its_node_alone():
    raw = {"oc_interface": [{"name": "irb10010", "mtu": 1400}, {"name": "eth8", "type": "ethernetCsmacd"}]}
    configs = fabrics.configs(fabrics.load(fabrics.changed("fabric", {"nodes.leaf1.config": raw})))
    assert [entry(configs[leaf], "oc_interface", "irb10010")["mtu"] for leaf in ("leaf1", "leaf2")] == [1400, 8950]
    assert "routed_vlan" in entry(configs["leaf1"], "oc_interface", "irb10010")
    assert entry(configs["leaf1"], "oc_interface", "eth8")["owner"] == "fabric:dc1"


def test_what_a_healthy_leaf_shows():
    leaf = expected.of(fabrics.load(), "leaf3")
    assert [(one.neighbor, one.peer, one.families) for one in leaf.sessions] == [
        ("eth1", "spine1", ("ipv4", "evpn")),
        ("eth2", "spine2", ("ipv4", "evpn")),
    ]
    remote = {10020: {"198.18.16.11", "198.18.16.12"}, 10030: {"198.18.16.11"}, 50001: set(), 50002: set()}
    assert {one.vni: one.remote_vteps for one in leaf.vnis} == remote
    assert {one.prefix for one in leaf.routes if one.vrf == "red"} == {
        "198.19.10.0/24",
        "2001:db8:10::/64",
        "198.19.20.0/24",
    }


def test_the_twin_has_a_host_for_each_network_of_each_port():
    lab = twin.of(fabrics.load("servers"))
    assert [(host.name, len(host.ports), host.vlan, *host.addresses) for host in lab.hosts] == [
        ("web-server1", 2, None, "198.19.10.101/24"),
        ("web-leaf3-eth3", 1, None, "198.19.10.102/24"),
        ("web-leaf3-eth4", 1, None, "198.19.10.103/24"),
        ("db-server1", 2, 20, "198.19.20.101/24"),
        ("db-server2", 2, 20, "198.19.20.102/24"),
        ("db-leaf3-eth3", 1, 20, "198.19.20.103/24"),
        ("backup-leaf3-eth7", 1, None, "100.64.0.1/16"),
    ]
    assert (lab.features, twin.of(fabrics.load("static-ipv6")).features) == (
        {"vxlan", "vrf", "vlan", "bond"},
        {"vxlan"},
    )


def test_the_json_schema_takes_the_examples_and_refuses_a_misspelt_key():
    schema = json.loads((reference.ROOT / "docs/fabric.schema.json").read_text())
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for example in fabrics.DESIGNS:
        validator.validate(fabrics.document(example))
    assert not validator.is_valid(fabrics.changed("fabric", {"tenants.red.networks.db.ports.0.vlna": 1}))


def test_the_generated_reference_is_up_to_date():
    subprocess.run([sys.executable, reference.ROOT / "tools/generate_fabric_format.py", "--check"], check=True)


def test_names_set_by_hand_and_omitted_parts_reach_the_config():
    changes = {
        "tenants.red.networks.web.instance": "WEB",
        "tenants.red.networks.web.interface": "vlan10",
        "nodes.leaf1.omit": ["oc_interface[vlan10].mtu"],
    }
    configs = fabrics.configs(fabrics.load(fabrics.changed("fabric", changes)))
    assert [entry(configs[leaf], "oc_interface", "vlan10").get("mtu") for leaf in ("leaf1", "leaf2")] == [None, 8950]
    assert {"id": "vlan10", "interface": "vlan10"} in entry(configs["leaf2"], "oc_network_instance", "WEB")[
        "interfaces"
    ]
