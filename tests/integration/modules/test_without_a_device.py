"""rendered, parsed and bad input, through ansible-playbook. No host here can be reached."""

import json

import pytest

from support.harness import playbooks
from support.oracles import reference

NVE = {
    "ietf-interfaces:interfaces": {"interface": [{"name": "nve1", "description": "Zürich {{ 6 * 7 }}", "type": "Nve"}]}
}
TASKS = """
- name: rendered
  nvo3.fabric.device_config:
    state: rendered
    config:
      nvo3_nve: [{name: nve1, description: !unsafe "<&> {{ x }}\\n'", nve_ip: 192.0.2.1}]
      nvo3_vni_instance: [{vni_id: "10010", source_nve: nve1, vni_mode: GLOBAL}]
  register: rendered
- name: parsed
  nvo3.fabric.nvo3_nve: {state: parsed, running_config: "{{ rendered.rendered }}"}
- name: as typed
  nvo3.fabric.l3nm_vpn_service:
    state: rendered
    config:
      - vpn_id: 010
        vpn_description: 2026-01-02
        vpn_instance_profiles:
          - profile_id: 1.10
            rd: 65000:10
            local_as: 65000.10
- name: sexagesimal AS
  nvo3.fabric.l3nm_vpn_service:
    state: rendered
    config:
      - vpn_id: a
        vpn_instance_profiles:
          - profile_id: p
            local_as: 65000:10
- name: computed number
  nvo3.fabric.l3nm_vpn_service:
    state: rendered
    config: "{{ [{'vpn_id': 'a', 'vpn_description': target + 0}] }}"
  vars:
    target: 65000:10
- name: misspelt
  nvo3.fabric.nvo3_vni_instance:
    config: [{vni_id: 1, source_nv: nve1}, {vni_id: 16777216}]
- name: incomplete
  nvo3.fabric.nvo3_vni_instance: {state: replaced, config: [{vni_id: 1}]}
- name: no config
  nvo3.fabric.nvo3_vni_instance: {state: overridden}
- name: unknown option
  nvo3.fabric.nvo3_vni_instance: {config: [], stat: merged}
- name: wrong connection
  nvo3.fabric.nvo3_vni_instance: {state: gathered}
- name: utf-16
  nvo3.fabric.nvo3_nve: {state: parsed, running_config_file: utf-16.json}
  register: from_file
- name: not templated
  ansible.builtin.debug: {msg: "{{ from_file.parsed[0].description }}"}
- name: code page
  nvo3.fabric.nvo3_nve: {state: parsed, running_config_file: cp1252.json}
- name: named code page
  nvo3.fabric.nvo3_nve: {state: parsed, running_config_file: cp1252.json, encoding: cp1252}
- name: duplicate key
  nvo3.fabric.nvo3_nve: {state: rendered, config_file: twice.yml}
- name: from a file
  nvo3.fabric.vxlan_instance: {state: rendered, config_file: mac.yml}
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("play")
    for encoding in ("utf-16", "cp1252"):
        (folder / f"{encoding}.json").write_text(json.dumps(NVE, ensure_ascii=False), encoding)
    (folder / "twice.yml").write_text("- name: a\n  ttl: 1\n  ttl: 2\n")
    (folder / "mac.yml").write_text("- vxlan_id: 1\n  multicast_ip: 233.252.0.1\n  mac: 52:54:00:12:34:56\n")
    return playbooks.run_tasks(TASKS, folder)


def test_rendered_is_valid_xml_that_parses_back(run):
    reference.assert_valid(run["rendered"]["rendered"])
    assert run["parsed"]["parsed"] == [{"name": "nve1", "description": "<&> {{ x }}\n'", "nve_ip": "192.0.2.1"}]


def test_values_are_judged_as_they_were_typed(run):
    xml = run["as typed"]["rendered"]
    for text in ("<vpn-id>010<", ">2026-01-02<", "<profile-id>1.10<", "<rd>0:65000:10<", "<local-as>4259840010<"):
        assert text in xml
    assert "<mac>52:54:00:12:34:56<" in run["from a file"]["rendered"]


@pytest.mark.parametrize(
    ("task", "message"),
    [
        ("sexagesimal AS", "config[a].vpn_instance_profiles[p].local_as: '65000:10' is not a whole number"),
        ("computed number", "config[0].vpn_description: has the number that YAML made of the unquoted text in"),
        ("misspelt", "config[1].source_nv: unknown option; did you mean source_nve?\nconfig[1].vni_id: "),
        ("incomplete", "config[1].source_nve: is required"),
        ("no config", "state overridden needs config"),
        ("unknown option", "unsupported option stat"),
        ("wrong connection", "needs ansible_connection: ansible.netcommon.netconf"),
        ("code page", "cp1252.json: line 1: byte 0xfc"),
        ("duplicate key", "twice.yml, line 3: duplicate key"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(run, task, message):
    assert run[task]["failed"]
    assert message in run[task]["msg"]
    assert "Traceback" not in run.output


def test_files_give_the_same_result_in_any_encoding(run):
    assert run["utf-16"]["parsed"] == run["named code page"]["parsed"] != []


def test_text_that_was_read_is_never_templated(run):
    assert run["not templated"]["msg"] == "Zürich {{ 6 * 7 }}"
