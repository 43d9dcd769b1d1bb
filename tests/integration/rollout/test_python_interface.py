"""The documented Python interface, on agents that only store."""

import re
import subprocess
import sys

import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils import api
from support.harness import agent, rollouts
from support.oracles.reference import ROOT

EXAMPLE = ROOT / "examples/fabric.yml"


def test_the_example_of_the_manual_prints_what_the_manual_says(tmp_path):
    program, output = re.findall(r"```(?:python|text)\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    fabric = api.load(EXAMPLE)
    with agent.running(tmp_path, names=list(fabric.nodes)) as agents:
        endpoints = rollouts.agent_endpoints(agents)
        report = api.roll_out(fabric, endpoints, api.Settings(health_gate=False))
        assert (report.failure, sorted(report.changed)) == ("", sorted(fabric.nodes))

        (tmp_path / "examples").symlink_to(EXAMPLE.parent)
        (tmp_path / ".lab").mkdir()
        (tmp_path / ".lab/ssh_config").write_text(
            "".join(
                f"Host {name}\nHostName {one.host}\nPort {one.port}\nUser {one.user}\n"
                f"IdentityFile {one.key_file}\nUserKnownHostsFile {one.known_hosts}\n"
                for name, one in endpoints.items()
            )
        )
        assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True) == output
        assert api.roll_out(fabric, endpoints, check=True).changed == []


def test_bad_input_is_named():
    with pytest.raises(api.FabricError) as refusal:
        api.load({"name": "dc1", "nodes": [{"name": "leaf1", "id": 1, "role": "loaf"}]})
    assert "nodes[leaf1].role" in [fault.place for fault in refusal.value.faults]
    with pytest.raises(KeyError, match="no node called leaf9"):
        api.compile_node(api.load(EXAMPLE), "leaf9")
    with pytest.raises(api.RolloutError, match="at least 3"):
        api.Settings(confirm_timeout=1)
