"""The oldest supported ansible-core and the newest that this machine can run. All other tests use one between them."""

import json
import subprocess
import textwrap

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.resources.catalog import to_config
from support.harness import agent, playbooks
from support.oracles import reference

NODES = ["spine1", "spine2", "leaf1", "leaf2", "leaf3"]
TASKS = """
- name: defaults of the action group
  module_defaults:
    group/nvo3.fabric.device: {state: rendered}
  nvo3.fabric.l3nm_vpn_service:
    config:
      - vpn_id: 010
        vpn_instance_profiles:
          - profile_id: p
            rd: 65000:10
- name: sexagesimal AS
  nvo3.fabric.l3nm_vpn_service:
    config:
      - vpn_id: a
        vpn_instance_profiles:
          - profile_id: p
            local_as: 65000:10
- name: merged
  nvo3.fabric.device_config:
    config:
      nvo3_nve: [{name: nve1, nve_ip: 192.0.2.1, description: !unsafe "{{ 6 * 7 }}"}]
      ietf_key_chain:
        - name: c
          key:
            - key_id: 1
              crypto_algorithm: md5
              key_string:
                keystring: VAULTED
  register: merged
- name: not templated
  ansible.builtin.debug: {msg: "{{ merged.after.nvo3_nve[0].description }}"}
"""


@pytest.fixture(params=["oldest", "newest"], autouse=True)
def _ansible(request, monkeypatch):
    monkeypatch.setattr(playbooks, "BIN", reference.ROOT / ".venv" / request.param / "bin")


def test_the_modules_work(tmp_path):
    password = tmp_path / "password"
    password.write_text("open sesame\n")
    command = [playbooks.BIN / "ansible-vault", "encrypt_string", "--vault-password-file", password]
    vaulted = subprocess.run(command, input="hunter2", capture_output=True, text=True, check=True).stdout
    tasks = TASKS.replace("VAULTED", textwrap.indent(vaulted, " " * 12).strip())
    with agent.running(tmp_path) as (node,):
        run = playbooks.run_tasks(tasks, tmp_path, node.inventory(), "--vault-password-file", password)
        assert run["merged"]["changed"], run.output
        assert to_config(node.config())["ietf_key_chain"][0]["key"][0]["key_string"] == {"keystring": "hunter2"}
    assert "<vpn-id>010<" in run["defaults of the action group"]["rendered"]
    assert "<rd>0:65000:10<" in run["defaults of the action group"]["rendered"]
    assert "'65000:10' is not a whole number" in run["sexagesimal AS"]["msg"]
    assert run["not templated"]["msg"] == "{{ 6 * 7 }}"


def test_a_fabric_is_built_and_deployed_and_a_second_deploy_changes_nothing(tmp_path):
    variables = {
        "fabric_file": str(reference.ROOT / "examples/fabric.yml"),
        "fabric_build_dir": str(tmp_path / "build"),
        "fabric_health_gate": False,  # these agents only store
    }
    with agent.running(tmp_path, names=NODES) as agents:
        hosts = {one.name: one.inventory() for one in agents}
        runs = [
            playbooks.run(f"nvo3.fabric.{job}", hosts, "-e", json.dumps(variables))
            for job in ("build", "deploy", "deploy")
        ]
        assert [(run.status, "changed=1" in run.output) for run in runs] == [(0, True), (0, True), (0, False)], runs
        assert all(one.config() for one in agents)
    assert (tmp_path / "build/leaf1.json").exists()
