"""The documented examples, secrets and vault values, against a datastore-only nvo3d."""

import subprocess
import textwrap

import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.module_utils.resources.catalog import RESOURCES, to_config
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from support.builders.routing_configs import bgp, instance, neighbour
from support.harness import agent, playbooks
from support.oracles import reference

TEXTS = {
    file.stem: yaml.safe_load(file.read_text()) for file in sorted(reference.ROOT.glob("tools/module_texts/*.yml"))
}
WIPE = "- {name: wipe, nvo3.fabric.device_config: {state: deleted}}\n"
SECRET = "correct-horse-battery"
SECRETS = """
- name: set
  nvo3.fabric.ietf_key_chain: &chain
    config:
      - name: c
        key:
          - key_id: 1
            crypto_algorithm: md5
            key_string:
              keystring: {vaulted}
- name: again
  nvo3.fabric.ietf_key_chain: *chain
- name: gathered
  nvo3.fabric.ietf_key_chain: {{state: gathered}}
  register: chains
- name: given back
  nvo3.fabric.ietf_key_chain: {{state: overridden, config: "{{{{ chains.gathered }}}}"}}
- name: gathered in private
  nvo3.fabric.ietf_key_chain: {{state: gathered}}
  register: private
  no_log: true
- name: length
  ansible.builtin.debug: {{msg: "{{{{ private.gathered[0].key[0].key_string.keystring | length }}}}"}}
"""


@pytest.fixture
def node(tmp_path):
    with agent.running(tmp_path, names=["leaf1"]) as (running,):
        yield running


def test_every_documented_example_runs(node, tmp_path):
    # Examples that would build on each other's entries get an empty device.
    apart = ("nvo3_network_instance", "vxlan_vtep", "oc_ethernet_segment", "device_config")
    tasks = "".join(WIPE * (name in apart) + text["examples"] for name, text in TEXTS.items())
    run = playbooks.run_tasks(tasks, tmp_path, node.inventory())
    assert len(run.results) == len(yaml.safe_load(tasks)), run.output
    assert [(result["task"], result["msg"]) for result in run.results if result["failed"]] == []
    assert set(RESOURCES) < set(TEXTS)
    reference.assert_valid(xml_codec.encode(node.config()))


@pytest.mark.parametrize("logged", [False, True])
def test_a_vaulted_secret_reaches_the_device_and_no_output(node, tmp_path, monkeypatch, logged):
    log = tmp_path / "ansible.log"
    log.touch()
    if logged:
        monkeypatch.setenv("ANSIBLE_LOG_PATH", str(log))
    password = tmp_path / "password"
    password.write_text("open sesame\n")
    command = [playbooks.BIN / "ansible-vault", "encrypt_string", "--vault-password-file", password]
    vaulted = subprocess.run(command, input=SECRET, capture_output=True, text=True, check=True).stdout
    tasks = SECRETS.format(vaulted=textwrap.indent(vaulted, " " * 12).strip())
    run = playbooks.run_tasks(tasks, tmp_path, node.inventory(), "-vvvv", "--diff", "--vault-password-file", password)
    assert [run[task].get("xml", "") != "" for task in ("set", "again", "given back")] == [True, False, False], (
        run.output
    )
    assert not any(result["failed"] for result in run.results)
    assert to_config(node.config())["ietf_key_chain"][0]["key"][0]["key_string"] == {"keystring": SECRET}
    assert int(run["length"]["msg"]) == len(SECRET)
    assert SECRET not in run.output + str(run.results) + node.log() + log.read_text()
    assert ("given back" in log.read_text()) == logged


def test_a_default_that_linux_cannot_follow_is_taken_with_a_warning(node, tmp_path):
    peer = neighbour("192.0.2.2", 65001, transport={"mtu_discovery": False})
    task = {
        "name": "set",
        "nvo3.fabric.oc_network_instance": {"config": [instance("default", bgp(1, "0.0.0.1", peer))]},
    }
    run = playbooks.run_tasks(yaml.safe_dump([task]), tmp_path, node.inventory())
    assert not run["set"]["failed"]
    assert "mtu_discovery: has no effect on a Linux VTEP" in " ".join(run.output.split())
