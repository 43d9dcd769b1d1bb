"""The info modules and the statistics reset, through ansible-playbook, on two leaves that carry packets."""

import pytest
import yaml

from support.builders import fabrics
from support.harness import playbooks
from support.labs.lab import wait_for

FABRIC = {
    "name": "pair",
    "pools": {"asn": "4200000000-4200009999", "loopback": "198.18.0.0/20", "vtep": "198.18.16.0/20"},
    "nodes": [{"name": "leaf1", "id": 11, "role": "leaf"}, {"name": "leaf2", "id": 12, "role": "leaf"}],
    "links": [["leaf1:eth1", "leaf2:eth1"]],
    "tenants": [{"name": "red", "networks": [{"name": "web", "vni": 10010, "ports": ["leaf1:eth3", "leaf2:eth3"]}]}],
}
VXLAN = {
    "ietf_interface": [
        {"name": "eth6", "type": "ethernetCsmacd", "ipv4": {"address": [{"ip": "192.0.2.1", "prefix_length": 24}]}},
        {"name": "eth7", "type": "ethernetCsmacd"},
    ],
    "vxlan_instance": [{"vxlan_id": 100, "multicast_ip": "233.252.0.1", "mac": "02:00:00:00:00:07"}],
    "vxlan_vtep": [
        {
            "name": "eth7",
            "vtep_instances": [{"vtep_id": 1, "source_interface": "eth6", "bind_vxlan_id": [{"vxlan_id": 100}]}],
        }
    ],
}
TASKS = """
- {name: oc, nvo3.fabric.oc_info: }
- {name: one instance, nvo3.fabric.oc_info: {gather: [mac_table, network_instances], network_instances: [default]}}
- {name: vxlan, nvo3.fabric.vxlan_info: }
- {name: reset in check mode, nvo3.fabric.nvo3_statistics_reset: {vni_id: 10010}, check_mode: true}
- {name: nvo3, nvo3.fabric.nvo3_info: {vni_ids: [10010]}}
- {name: reset, nvo3.fabric.nvo3_statistics_reset: {vni_id: 10010}}
- {name: after the reset, nvo3.fabric.nvo3_info: {gather: [vni_instances], vni_ids: 10010}}
- name: reset of nothing
  nvo3.fabric.nvo3_statistics_reset: {vni_id: 10010, peer_ip: 192.0.2.9, direction: inbound}
"""
PINGS = 200


@pytest.fixture(scope="module")
def run(host_lab, tmp_path_factory):
    fabric = fabrics.load(FABRIC)
    host_lab.build_fabric(fabric)
    configs = fabrics.configs(fabric)
    counted = [entry | {"statistic": {"enable": True}} for entry in configs["leaf1"]["nvo3_vni_instance"]]
    host_lab.push(configs | {"leaf1": {**configs["leaf1"], **VXLAN, "nvo3_vni_instance": counted}})
    for number in (1, 2):
        host_lab.sh(f"web-leaf{number}-eth3", f"ip address add 203.0.113.{number}/24 dev eth0")
    host_lab.assert_reaches(("web-leaf1-eth3", "203.0.113.2"))
    host_lab.sh("web-leaf1-eth3", f"ping -q -c {PINGS} -i 0.002 203.0.113.2")
    mac = host_lab.json("web-leaf2-eth3", "ip -j link show eth0")[0]["address"]
    wait_for(lambda: mac in host_lab.sh("leaf1", "bridge fdb"), "the far host's MAC")
    group = yaml.safe_load(host_lab.inventory.read_text())["lab"]
    done = playbooks.run_tasks(TASKS, tmp_path_factory.mktemp("play"), group["vars"] | group["hosts"]["leaf1"])
    assert [result["task"] for result in done.results if result["failed"]] == ["reset of nothing"], done.output
    return done, mac


def test_oc_info_has_interfaces_neighbours_macs_routes_and_remote_vteps(run):
    done, mac = run
    found = done["oc"]
    assert {one["name"]: one["oper_status"] for one in found["interfaces"]}["eth1"] == "UP"
    assert [(one["interface"], one["session_state"]) for one in found["bgp_neighbors"]] == [("eth1", "ESTABLISHED")]
    assert ("red.web", mac) in [(one["network_instance"], one["mac_address"]) for one in found["mac_table"]]
    assert ("default", "198.18.16.12/32") in [(one["network_instance"], one["prefix"]) for one in found["routes"]]
    assert [one["peer_address"] for one in found["remote_vteps"]] == ["198.18.16.12"]


def test_oc_info_can_be_narrowed_to_one_instance(run):
    found = run[0]["one instance"]
    assert (found["mac_table"], [one["name"] for one in found["network_instances"]]) == ([], ["default"])


def test_vxlan_info_has_the_instance_and_its_vtep(run):
    found = run[0]["vxlan"]
    assert [(one["vxlan_id"], one["multicast_ip"]) for one in found["instances"]] == [(100, "233.252.0.1")]
    assert [one["source_interface"] for one in found["vteps"]] == ["eth6"]


def test_nvo3_info_has_the_vni_its_peer_and_its_tunnel(run):
    found = run[0]["nvo3"]
    assert [one["nve_ip"] for one in found["nves"]] == ["198.18.16.11"]
    assert [(one["vni_id"], one["status"]) for one in found["vni_instances"]] == [(10010, "up")]
    assert [(one["peer_ip"], one["type"]) for one in found["peers"]] == [("198.18.16.12", "dynamic")]
    assert ("198.18.16.12", "up") in [(one["peer_ip"], one["status"]) for one in found["tunnels"]]


def test_counters_are_reset_but_not_in_check_mode(run):
    done = run[0]
    before, after = (done[task]["vni_instances"][0]["statistic"]["info"] for task in ("nvo3", "after the reset"))
    assert before["send_unicast_pkts"] >= PINGS > after["send_unicast_pkts"]
    assert "statistics are not enabled" in done["reset of nothing"]["msg"]
