"""Rehearsals start labs of their own. The twin of a fabric that only bridges runs on the host's kernel."""

import json
import tempfile
from pathlib import Path

import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile.compiler import Compiler
from support.builders.lab_fabrics import two_leaves
from support.harness import agent, playbooks
from support.labs.example_fabric import changed
from support.labs.lab import RELEASE
from support.oracles.reference import ROOT

OLD = two_leaves("leaf2:eth3") | {"underlay": {"password": "hunter2"}}


@pytest.fixture(autouse=True)
def _leaves_nothing():
    before = set(Path(tempfile.gettempdir()).glob("nvo3-rehearsal-*"))
    yield
    assert set(Path(tempfile.gettempdir()).glob("nvo3-rehearsal-*")) == before


def test_two_files_need_no_device_and_give_the_loss_of_each_network(tmp_path):
    (tmp_path / "old.yml").write_text(json.dumps(OLD))
    new = OLD | {"pools": OLD["pools"] | {"asn": "65200-65300"}}
    inventory = playbooks.write_inventory(tmp_path / "inventory.yml", {})
    run = playbooks.play("rehearse", inventory, fabric=new, rehearse_from="old.yml", lab_release=RELEASE)
    print(run.output)
    summary = run.stats["fabric_summary"]
    assert (run.status, summary["nodes"], list(summary["loss"])) == (0, ["leaf1", "leaf2"], ["t.n"])
    assert summary["loss"]["t.n"]["packets"] > 0
    assert summary["loss"]["t.n"]["returns"] and summary["loss"]["t.n"]["announced"]


@pytest.mark.soak
def test_a_deploy_stops_when_the_twin_of_its_nodes_fails(tmp_path):
    """The live nodes are stand-ins that only store their configuration."""
    group = {"peer_group_name": "fabric", "auth_password": "only-here"}
    bgp = {"identifier": "BGP", "name": "BGP", "bgp": {"peer_groups": [group]}}
    bad = OLD | {
        "nodes": [
            OLD["nodes"][0],
            OLD["nodes"][1] | {"config": {"oc_network_instance": [{"name": "default", "protocols": [bgp]}]}},
        ]
    }
    with agent.running(tmp_path, names=["leaf1", "leaf2"]) as agents:
        for one in agents:
            one.load(Compiler(loader.load(OLD)).tree(one.name))
        before = [one.log() for one in agents]
        inventory = playbooks.write_inventory(tmp_path / "inventory.yml", {one.name: one.inventory() for one in agents})
        variables = {"fabric_rehearse": True, "fabric_regression_timeout": 3, "lab_release": RELEASE}
        run = playbooks.play("deploy", inventory, fabric=bad, **variables)
        print(run.output)
        assert [one.log().count("committed by") for one in agents] == [log.count("committed by") for log in before]
    assert run.status
    assert "the rehearsal failed: deploy failed on leaf" in run.output
    assert "no node was changed" in run.output
    assert "hunter2" not in run.output


@pytest.mark.soak
def test_part_of_a_routed_fabric_is_rehearsed_in_a_guest(tmp_path):
    new = changed(lambda fabric: fabric["tenants"][0].update(name="green"))
    inventory = playbooks.write_inventory(tmp_path / "inventory.yml", {})
    variables = {"rehearse_from": ROOT / "examples/fabric.yml", "rehearse_max_nodes": 4, "lab_release": RELEASE}
    run = playbooks.play("rehearse", inventory, fabric=new, **variables)
    print(run.output)
    summary = run.stats["fabric_summary"]
    assert (run.status, "spine2" in summary["left_out"]) == (0, True)
    assert summary["loss"]["red.web"]["returns"] and summary["loss"]["red.web"]["announced"]
    assert summary["loss"]["blue.app"] == {"packets": 0, "seconds": 0, "returns": True, "announced": False}
