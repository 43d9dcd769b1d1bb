"""The examples of RFC 9182 and a Crosswork request, through the real modules."""

import json

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import TOP
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import defaults, json_codec
from support.harness import playbooks
from support.harness.netconfd import netconfd
from support.oracles import reference

NAMES = ["a1-4g", "a2-loopback", "a3-override", "a4-multicast"]
VALID = [*(f"rfc9182/corrected/{name}.json" for name in NAMES), "third-party/l3nm-crosswork-request.json"]

TASKS = """
- name: printed
  nvo3.fabric.l3nm_vpn_service: {state: parsed, running_config: "{{ lookup('file', item) }}"}
  loop: "{{ printed }}"
- name: parsed
  nvo3.fabric.l3nm_vpn_service: {state: parsed, running_config: "{{ lookup('file', item) }}"}
  loop: "{{ valid }}"
  register: read
- name: rendered
  nvo3.fabric.l3nm_vpn_service: {state: rendered, config: "{{ item }}"}
  loop: "{{ read.results | map(attribute='parsed') }}"
- name: written
  nvo3.fabric.l3nm_vpn_service:
    state: "{{ item }}"
    config: "{{ read.results | map(attribute='parsed') | flatten }}"
  loop: [merged, merged, overridden]
- name: exported
  ansible.builtin.set_fact:
    exported: "{{ read.results[4].parsed | nvo3.fabric.l3nm_to_openconfig('PE1') }}"
"""


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    files = {
        "valid": [str(reference.example(name)) for name in VALID],
        "printed": [str(reference.example(f"rfc9182/as-printed/{name}.json")) for name in NAMES],
    }
    with netconfd() as server:
        run = playbooks.run_tasks(TASKS, tmp_path_factory.mktemp("play"), server.host_vars, "-e", json.dumps(files))
        with server.connect() as session:
            return run, session.get_config([f"/{TOP}"])


def test_valid_examples_survive_parsed_and_rendered_as_libyang_reads_them(played):
    rendered = [result["rendered"] for result in played[0]["rendered"]["results"]]
    read = reference.assert_valid(*(reference.example(name).read_text() for name in VALID), *rendered)
    assert len(read) == 2 * len(VALID)
    assert read[len(VALID) :] == read[: len(VALID)]


def test_valid_examples_are_stored_by_netconfd_and_then_change_nothing(played):
    run, stored = played
    assert [(result["changed"], result.get("msg")) for result in run["written"]["results"]] == [
        (True, None),
        *[(False, None)] * 2,
    ]
    held = defaults.trim(stored)[TOP]["vpn-services"]["vpn-service"]
    for name in VALID:
        example = defaults.trim(json_codec.decode(json.loads(reference.example(name).read_text())))
        assert example[TOP]["vpn-services"]["vpn-service"].items() <= held.items()


@pytest.mark.parametrize(
    ("name", "fixes"),
    [
        (
            "a1-4g",
            ["write 2:65550:1", "static-addresses is a choice or case", "move its children up", "direct-routing?"],
        ),
        ("a3-override", ["'ietf-vpn-common:any' is not", "did you mean any-routing?"]),
        ("a4-multicast", ["'65536:31050202'", "up to 65535", "must be a JSON array", "move it out to"]),
    ],
)
def test_an_example_as_printed_is_refused_with_each_fault_and_its_fix(played, name, fixes):
    result = played[0]["printed"]["results"][NAMES.index(name)]
    assert result["failed"]
    assert [fix for fix in fixes if fix not in result["msg"]] == []


def test_the_example_that_was_printed_right_gives_the_same_result(played):
    printed, corrected = (played[0][task]["results"][NAMES.index("a2-loopback")] for task in ("printed", "parsed"))
    assert printed["parsed"] == corrected["parsed"] != []


def test_ansible_finds_the_openconfig_filter(played):
    exported = played[0]["exported"]["ansible_facts"]["exported"]
    assert exported["config"]["oc_network_instance"][0]["route_distinguisher"] == "65091:91"
    assert exported["unexpressed"] == []
