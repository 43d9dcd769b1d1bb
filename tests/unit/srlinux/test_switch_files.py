import subprocess
import sys

import yaml

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import schema, xml_codec
from ansible_collections.nvo3.fabric.plugins.plugin_utils import agent_bundle
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import build
from ansible_collections.nvo3.fabric.plugins.plugin_utils.lab.host import twin_topology
from ansible_collections.nvo3.fabric.plugins.plugin_utils.platforms import stand_ins
from ansible_collections.nvo3.fabric.plugins.plugin_utils.platforms.srlinux import releases
from support.builders import fabrics, switch_fabrics


def test_the_xml_is_top_level_elements_with_no_wrapper(tmp_path):
    fabric = switch_fabrics.mixed()
    build.run(fabric, tmp_path)
    elements = xml_codec.parse(f"<x>{(tmp_path / 'leaf1.xml').read_text()}</x>")
    assert xml_codec.decode(elements, releases.named("25.3").root) == switch_fabrics.configuration(fabric, "leaf1")
    assert build.run(fabric, tmp_path) == []


def test_the_files_follow_a_nodes_platform_and_other_files_stay(tmp_path):
    build.run(switch_fabrics.mixed(), tmp_path)
    (tmp_path / "leaf3.xml").write_text("mine")
    assert not (tmp_path / "leaf1.json").exists()
    build.run(fabrics.load(), tmp_path)
    assert [path.name for path in tmp_path.iterdir() if path.suffix in (".xml", ".cli", ".yml")] == ["leaf3.xml"]


def test_a_build_folder_of_the_first_release_loses_the_files_of_nodes_that_left(tmp_path):
    (tmp_path / ".nodes").write_text("leaf1\n")
    (tmp_path / "leaf1.json").write_text("{}")
    assert "leaf1.json" in build.run(switch_fabrics.mixed(), tmp_path)
    assert not (tmp_path / "leaf1.json").exists()


def test_only_private_files_hold_a_password(tmp_path):
    build.run(switch_fabrics.mixed({"tenants.red.external.0.bgp.0.password": "hunter2"}), tmp_path)
    holders = {path.name: path.stat().st_mode & 0o777 for path in tmp_path.iterdir() if "hunter2" in path.read_text()}
    assert holders == {"leaf2.xml": 0o600, "leaf2.cli": 0o600}


def test_a_description_stays_one_word_of_one_command(tmp_path):
    build.run(switch_fabrics.mixed({"nodes.spine1.description": 'a "b" \\\ndelete /'}), tmp_path)
    wanted = r'set / network-instance default description "a \"b\" \\ delete / [fabric:dc1]"'
    assert wanted in (tmp_path / "spine1.cli").read_text().splitlines()


def test_the_containerlab_topology_has_every_node_and_cable(tmp_path):
    build.run(switch_fabrics.mixed(), tmp_path)
    topology = yaml.safe_load((tmp_path / "fabric.clab.yml").read_text())["topology"]
    nodes, cables = topology["nodes"], [link["endpoints"] for link in topology["links"]]
    assert [nodes[name]["kind"] for name in ("spine1", "leaf3")] == ["nokia_srlinux", "linux"]
    assert [nodes[name]["image"].partition(":")[2] for name in ("leaf1", "leaf2")] == ["25.3.1", "24.10.2"]
    assert (tmp_path / nodes["leaf1"]["startup-config"]).read_text().startswith("set / ")
    assert ["spine1:e1-3", "leaf3:eth1"] in cables
    assert [far for near, far in cables if near.endswith(":e1-2") and "leaf" in near] == [
        "web-server1:eth1",
        "web-server1:eth2",
    ]
    ends = [end for cable in cables for end in cable]
    assert len(set(ends)) == len(ends) == 16
    assert {end.partition(":")[0] for end in ends} == set(nodes)


def test_the_lab_has_a_linux_node_for_each_switch():
    fabric = switch_fabrics.mixed()
    topology = twin_topology.topology(fabric, ["bgpd"])
    topology.check()
    assert ("spine1:e1-1", "leaf1:e1-31") in topology.links
    ports = [entry["name"] for entry in fabrics.configs(stand_ins.with_stand_ins(fabric))["leaf2"]["oc_interface"]]
    assert {"e1-1", "e1-2", "e1-10", "e1-31", "bond1"} <= set(ports)
    assert "stands in for each switch (spine1, leaf1, leaf2)" in stand_ins.notice(fabric)
    assert stand_ins.notice(fabrics.load()) is None


def test_the_vendors_tables_stay_out_of_the_modules_schema_and_of_the_agent():
    label = releases.named("25.3").path("interface").node.label
    assert label not in schema.root().children
    assert [name for name in (*schema.modules(), *schema.root().children, *agent_bundle.files()) if "srl" in name] == []


def test_a_fabric_of_linux_nodes_opens_no_vendor_table(tmp_path):
    program = f"""
import pathlib, sys
sys.addaudithook(lambda event, given: event == "open" and "srlinux/tables" in str(given[0]) and print(given[0]))
from {build.__package__} import build, loader
build.run(loader.load_file(sys.argv[1]), pathlib.Path(sys.argv[2]))
"""

    def opened(example):
        command = [sys.executable, "-c", program, fabrics.EXAMPLES / f"{example}.yml", tmp_path]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    assert opened("fabric") == ""
    assert "25.3/index.json" in opened(switch_fabrics.MIXED)


def test_the_containerlab_topology_leaves_out_what_is_unmanaged(tmp_path):
    build.run(fabrics.load(switch_fabrics.over_hypervisors(unmanaged_spine=True)), tmp_path)
    text = (tmp_path / "fabric.clab.yml").read_text()
    assert "# spine1 is unmanaged, and is left out." in text
    assert list(yaml.safe_load(text)["topology"]["nodes"]) == ["tor1", "tor2", "kvm1", "kvm2", "kvm3"]
