"""The modules against a server that we did not write."""

import re

import pytest

from support.harness import playbooks
from support.harness.netconfd import netconfd
from support.oracles import reference

VNIS = """
- name: {name}
  nvo3.fabric.nvo3_vni_instance: {arguments}
  check_mode: {check}
  diff: true
"""
ONE = {"vni_id": 10010, "source_nve": "nve1", "protocol_bgp": True}
PEER = {"peer_ip": "192.0.2.2", "out_vni_id": 20020}
TWO = {"vni_id": 10020, "source_nve": "nve1", "static_ipv4_peers": [PEER], "statistic": {"enable": True}}
PLAIN = {"vni_id": 10020, "source_nve": "nve1"}
THREE = {"vni_id": 3, "source_nve": "nve1", "static_ipv6_peers": [{"peer_ip": "2001:db8::a"}]}
STEPS = {
    "merged": ([THREE, {"vni_id": 10010, "vni_mode": "local"}], [THREE, ONE, TWO]),
    "replaced": ([PLAIN], [THREE, ONE, PLAIN]),
    "overridden": ([THREE, TWO], [THREE, TWO]),
    "deleted": ([{"vni_id": 3}, {"vni_id": 10020, "static_ipv4_peers": [], "statistic": {}}], [PLAIN]),
}
OTHERS = """
- name: refused
  nvo3.fabric.nvo3_vni_instance: {config: [{vni_id: 4, source_nve: nve9}]}
- name: gathered
  nvo3.fabric.device_config: {state: gathered}
  register: device
- name: gathered is valid config
  nvo3.fabric.device_config: {state: overridden, config: "{{ device.gathered }}"}
- name: no model
  nvo3.fabric.oc_interface: {state: gathered}
- name: confirmed
  nvo3.fabric.vxlan_instance:
    confirm_timeout: 120
    config: [{vxlan_id: 1, multicast_ip: 233.252.0.1, map_type_mac: true, mac: 0200.0000.00AB}]
- name: another case
  nvo3.fabric.vxlan_instance:
    config: [{vxlan_id: 1, map_vlan: [{vlan_id: 10}]}]
"""


def by_id(entries):
    return sorted(entries, key=lambda entry: entry["vni_id"])


@pytest.fixture(scope="module")
def server():
    with netconfd(debug=True) as running:
        yield running


@pytest.fixture(scope="module")
def example(server):
    return playbooks.run(reference.ROOT / "examples/modules.yml", {"leaf1": server.host_vars})


@pytest.fixture(scope="module")
def rerun(server, example):
    """The example again, and the RPCs that the server saw meanwhile."""
    seen = len(server.log)
    again = playbooks.run(reference.ROOT / "examples/modules.yml", {"leaf1": server.host_vars})
    return again, re.findall(r"agt_rpc: <([\w-]+)> for", server.log[seen:])


@pytest.fixture(scope="module")
def run(server, rerun, tmp_path_factory):
    tasks = [
        VNIS.format(name=f"{state} {turn}", arguments={"state": state, "config": config}, check=turn == "check")
        for state, (config, _) in STEPS.items()
        for turn in ("check", "first", "second")
    ]
    return playbooks.run_tasks("".join(tasks) + OTHERS, tmp_path_factory.mktemp("play"), server.host_vars)


def test_the_example_tasks_change_the_device_with_xml_that_libyang_accepts(example):
    assert [result["changed"] for result in example.results] == [True] * 3, example.output
    reference.assert_valid("".join(result["xml"] for result in example.results))


def test_a_run_with_nothing_to_change_reads_once_and_takes_no_lock(rerun):
    again, rpcs = rerun
    assert [result["changed"] for result in again.results] == [False] * 3, again.output
    assert [name for name in rpcs if name not in ("get", "close-session")] == ["get-config"] * 3


def test_the_session_is_closed_when_the_play_ends(rerun):
    assert rerun[1][-1] == "close-session"


@pytest.mark.parametrize("state", STEPS)
def test_check_mode_foretells_the_change_and_a_second_run_has_none(run, state):
    check, first, second = (run[f"{state} {turn}"] for turn in ("check", "first", "second"))
    assert [one.get("msg", one["changed"]) for one in (check, first, second)] == [True, True, False]
    assert (check["before"], check["xml"]) == (first["before"], first["xml"])
    assert by_id(first["after"]) == by_id(second["before"]) == STEPS[state][1]
    assert first["diff"]["before"] != first["diff"]["after"]
    assert second["xml"] == ""


def test_a_refused_edit_leaves_the_device_as_it_was_and_unlocked(run):
    assert run["refused"]["failed"]
    assert "source-nve" in run["refused"]["msg"]
    assert run["gathered"]["gathered"]["nvo3_vni_instance"] == [PLAIN]
    assert run["confirmed"]["changed"], run["confirmed"]


def test_what_is_gathered_is_valid_config(run):
    assert set(run["gathered"]["gathered"]) == {"nvo3_nve", "nvo3_vni_instance", "l3nm_vpn_service"}
    assert run["gathered is valid config"]["xml"] == ""


def test_a_missing_model_is_named(run):
    assert "does not implement the YANG model openconfig-interfaces" in run["no model"]["msg"]


def test_merging_another_case_of_a_choice_removes_the_first(run):
    assert run["another case"]["before"][0]["mac"] == "02:00:00:00:00:ab"
    assert run["another case"]["after"] == [
        {"vxlan_id": 1, "multicast_ip": "233.252.0.1", "map_vlan": [{"vlan_id": 10}]}
    ]
