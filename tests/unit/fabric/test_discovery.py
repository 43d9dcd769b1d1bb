import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import digest, schema, tree
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile import config_paths
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.discovery.document import discover
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.format.faults import FabricError
from support.builders import fabrics, module_fabric

BY_HAND = {
    "nodes.leaf1.loopback": "192.0.2.77",
    "nodes.leaf1.asn": 65001,
    "nodes.leaf1.router_mac": "52:54:00:12:34:56",
    "nodes.leaf1.description": 'row "4"\n{{ rack }} é',
    "nodes.spine1.drained": True,
    "underlay.hold_time": 30,
    "overlay.arp_suppression": False,
    "overlay.route_target_asn": 65000,
    "bonds.server1.esi": "00112233445566778899",
    "bonds.server1.interface": "po1",
    "tenants.red.rd": {"leaf1": "192.0.2.77:10"},
    "tenants.red.networks.db.route_target": "1:10",
    "tenants.red.networks.db.mtu": 1500,
    "tenants.red.name": "red.one",
}


def rediscovered(live, **options):
    found = discover(live, **options)
    return found, fabrics.trees(fabrics.load(yaml.safe_load(found.text)))


def with_config(live, node, config):
    return live | {node: tree.merge(schema.root(), live[node], catalog.to_tree(config))}


@pytest.mark.parametrize("source", [*fabrics.DESIGNS, pytest.param(fabrics.changed("servers", BY_HAND), id="by hand")])
def test_the_discovered_file_compiles_to_what_is_on_the_devices(source):
    live = fabrics.trees(fabrics.load(source))
    found, compiled = rediscovered(live)
    assert compiled == live and found.differences == found.left_out == ()
    assert any("config" in node for node in found.document["nodes"]) == (source == "back-to-back")


def test_a_setting_that_the_format_lacks_becomes_raw_config():
    extra = {"oc_interface": [{"name": "eth3", "description": "rack 4"}]}
    live = with_config(fabrics.trees(fabrics.load()), "leaf1", extra)
    found, compiled = rediscovered(live)
    assert compiled == live
    assert [node["config"] for node in found.document["nodes"] if "config" in node] == [extra]


def test_entries_of_others_are_listed_and_not_adopted():
    ours = fabrics.trees(fabrics.load())
    others = {
        "nvo3_vni_instance": [{"vni_id": 7, "source_nve": "nve1", "owner": "x\nname: y"}],
        "l3nm_vpn_service": [{"vpn_id": "acme"}],
    }
    found, compiled = rediscovered(with_config(ours, "leaf1", others))
    assert compiled == ours
    assert sorted(found.left_out) == [
        "leaf1: l3nm_vpn_service[acme]",
        "leaf1: nvo3_vni_instance[7], which belongs to x\nname: y",
    ]


def test_a_compiled_setting_that_a_device_lacks_is_omitted_and_listed():
    configs = fabrics.configs(fabrics.load())
    configs["leaf2"]["nvo3_nve"] = [{key: one for key, one in configs["leaf2"]["nvo3_nve"][0].items() if key != "mtu"}]
    live = {node: catalog.to_tree(config) for node, config in configs.items()}
    found, compiled = rediscovered(live)
    assert compiled == live and found.differences == ()
    assert [node["omit"] for node in found.document["nodes"] if "omit" in node] == [["nvo3_nve[nve1].mtu"]]
    assert found.raw == ("leaf2: nvo3_nve[nve1]",) and "#   leaf2: nvo3_nve[nve1]\n" in found.text


def made_with_modules():
    return {node: catalog.to_tree(config) for node, config in module_fabric.configs().items()}


def test_devices_that_modules_configured_are_said_in_the_formats_terms_where_it_has_them():
    live = made_with_modules()
    found, compiled = rediscovered(live)
    (network,) = fabrics.load(found.document).networks
    assert (network.instance, network.interface, network.gateways) == ("WEB", "vlan10", ("198.19.10.1/24",))
    assert found.differences == () and found.left_out == ("leaf1: oc_interface[eth8]", "leaf2: oc_interface[eth8]")
    assert "leaf1: oc_network_instance[WEB]" in found.raw
    for node in found.document["nodes"]:
        name = node["name"]
        taken = digest.owned(config_paths.adopted(live[name], node["adopt"], "fabric:discovered"), "fabric:discovered")
        assert dict(taken) == dict(digest.parts(compiled[name]))


def test_what_the_format_refuses_becomes_raw_config():
    timers = {"neighbor_address": "10.0.1.1", "timers": {"hold_time": 600}}
    default = {"name": "default", "protocols": [{"identifier": "BGP", "name": "BGP", "bgp": {"neighbors": [timers]}}]}
    wide = {"name": "vlan10", "mtu": 9000}  # more than the links carry
    found = discover(
        with_config(made_with_modules(), "leaf1", {"oc_network_instance": [default], "oc_interface": [wide]})
    )
    leaf = fabrics.configs(fabrics.load(found.document))["leaf1"]
    assert found.differences == () and "hold_time" not in found.document["underlay"]
    assert "'hold_time': 600" in str(leaf) and "'mtu': 9000" in str(leaf)


def test_a_fabric_that_has_marked_only_some_of_its_nodes_is_found_whole():
    live = made_with_modules()
    live["leaf1"] = rediscovered(live, name="dc1")[1]["leaf1"]
    found = discover(live)
    assert found.differences == ()
    adopting = {node["name"]: "adopt" in node for node in found.document["nodes"]}
    assert adopting == {"spine1": True, "leaf1": False, "leaf2": True}


def test_cables_that_cannot_be_found_are_reported():
    live = made_with_modules()
    leaf = module_fabric.configs()["leaf2"]
    live["leaf2"] = catalog.to_tree(
        leaf | {"oc_interface": [one for one in leaf["oc_interface"] if one["name"] != "eth1"]}
    )
    (difference,) = discover(live).differences
    assert difference.startswith("nothing until this is corrected: nodes[leaf2]: has no uplink")


def test_devices_that_nobody_owns_are_understood_from_their_addresses():
    fabric = fabrics.load("isis-asymmetric")
    live = {
        node: tree.rewrite(
            schema.root(), config, lambda leaf, value: None if leaf.name in ("owner", "description") else value
        )
        for node, config in fabrics.trees(fabric).items()
    }
    found, _ = rediscovered(live, name="dc1")
    again = fabrics.load(found.document)
    assert (again.underlay, again.overlay, again.links) == (fabric.underlay, fabric.overlay, fabric.links)
    assert [network.attachments for network in again.networks] == [network.attachments for network in fabric.networks]
    assert found.differences == ()
    assert all(place.endswith(".description") for node in again.nodes.values() for place in node.omit)


def test_two_fabrics_need_a_name():
    other = {
        "name": "dc2",
        "pools": {"loopback": "10.0.0.0/24", "vtep": "10.0.1.0/24"},
        "nodes": [{"name": "x", "id": 1, "role": "leaf"}],
    }
    live = fabrics.trees(fabrics.load()) | fabrics.trees(fabrics.load(other))
    with pytest.raises(FabricError, match="fabric_name: must be one of the fabrics on the devices: dc1, dc2"):
        discover(live)
    assert rediscovered(live, name="dc2")[1] == {"x": live["x"]}


def test_unconfigured_devices_are_refused():
    with pytest.raises(FabricError, match="no device has a fabric's configuration"):
        discover({"leaf1": {}})
