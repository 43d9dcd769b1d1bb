"""Rollouts on real VTEPs. Each test starts and ends with BASE deployed; leaf3 is cabled but not yet in it."""

import contextlib
import copy
import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from lxml import etree

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs import l3vpn, verify
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.deploy import Deploy, Teardown
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.rollback import Rollback
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support.builders import l3vpn as services
from support.harness import playbooks, rollouts
from support.labs.lab import Host, Node, wait_for

BASE = yaml.safe_load("""
name: dc1
pools: {asn: 4200000000-4200009999, loopback: 198.18.0.0/20, vtep: 198.18.16.0/20}
nodes:
  - {name: spine1, id: 1, role: spine}
  - {name: leaf1, id: 11, role: leaf}
  - {name: leaf2, id: 12, role: leaf}
links: [["spine1:eth1", "leaf1:eth1"], ["spine1:eth2", "leaf2:eth1"]]
tenants:
  - name: red
    vni: 50001
    networks:
      - {name: web, vni: 10010, gateways: [198.19.10.1/24], ports: ["leaf1:eth3", "leaf2:eth3"]}
""")
NODES = ("spine1", "leaf1", "leaf2", "leaf3")
WEB, DB = ("h1", "198.19.10.12"), ("h1", "198.19.20.12")
SETTINGS = Settings(health_settle=0, health_timeout=90)


def with_network(*ports, name="db", vni=10020):
    document = copy.deepcopy(BASE)
    network = {"name": name, "vni": vni, "gateways": [f"198.19.{vni % 100}.1/24"], "ports": list(ports)}
    document["tenants"][0]["networks"].append(network)
    return document


def with_leaf3():
    document = with_network("leaf2:eth4", "leaf3:eth4")
    document["nodes"].append({"name": "leaf3", "id": 13, "role": "leaf"})
    document["links"].append(["spine1:eth3", "leaf3:eth1"])
    return document


GROWN = with_network("leaf1:eth4", "leaf2:eth4")


class Network:
    def __init__(self, lab):
        self.lab = lab

    def run(self, job, say=print, endpoints=None, check=False, **settings):
        endpoints = rollouts.lab_endpoints(self.lab, job.nodes) | (endpoints or {})
        return phases.roll_out(
            job, endpoints, replace(SETTINGS, **settings), phases.Operator(say), check=check, describe=True
        )

    def deploy(self, document, **options):
        return self.run(Deploy(loader.load(document)), **options)

    def roll_back(self):
        report = self.run(Rollback(loader.load(BASE)))
        assert not report.failure, str(report)
        return report

    def faults(self, document=BASE, wait=0):
        fabric = loader.load(document)
        results = verify.verify(fabric, rollouts.lab_endpoints(self.lab, fabric.nodes), wait=wait)
        return [f"{node}: {check}" for node, checks in results.items() for check in verify.failures(checks)]

    def statuses(self):
        def status(node):
            with self.lab.netconf(node) as client:
                return client.status("<digest/><revisions/>")

        return {node: status(node) for node in NODES}

    def digests(self):
        return {node: status["digest"] for node, status in self.statuses().items()}

    def pending(self):
        revisions = {node: status.get("revisions", {}).get("revision", {}) for node, status in self.statuses().items()}
        return {node for node, found in revisions.items() if any(one["outcome"] == "pending" for one in found.values())}

    def assert_on_base(self):
        assert self.digests() == self.base
        assert not self.pending()
        assert "vx10020" not in self.lab.sh("leaf2", "ip -br link")
        self.lab.assert_reaches(WEB)


@pytest.fixture(scope="module")
def net(lab):
    lab.build(
        *map(Node, NODES),
        Host("h1", ("leaf1:eth3",), ("198.19.10.11/24",), gateways=("198.19.10.1",)),
        Host("h2", ("leaf2:eth3",), ("198.19.10.12/24",)),
        Host("h3", ("leaf2:eth4",), ("198.19.20.12/24",), gateways=("198.19.20.1",)),
        links=[(f"spine1:eth{number}", f"leaf{number}:eth1") for number in (1, 2, 3)],
    )
    network = Network(lab)
    report = network.deploy(BASE, canary=("leaf1",))
    assert not report.failure, str(report)
    lab.assert_reaches(WEB)
    network.base = network.digests()
    return network


def test_an_untouched_network_loses_no_packet_through_a_deploy_and_a_rollback(net):
    with net.lab.steady_ping(*WEB) as ping:
        report = net.deploy(GROWN, batch_size=1)
        assert (report.failure, report.changed) == ("", ["leaf1", "leaf2"]), str(report)
        net.lab.assert_reaches(DB)
        assert net.roll_back().changed == ["leaf1", "leaf2"]
    assert ping.lost == []
    assert ping.sent > 10
    net.assert_on_base()
    net.lab.assert_silent(DB)


def test_a_port_that_one_leaf_lacks_changes_no_node(net):
    before = net.statuses()
    report = net.deploy(with_network("leaf1:eth99", "leaf2:eth4"))
    assert "no node was changed" in report.failure
    assert list(report.faults) == ["leaf1"]
    assert "eth99" in report.faults["leaf1"]
    assert net.statuses() == before
    net.assert_on_base()


def test_blocked_bgp_on_a_new_leaf_undoes_every_wave(net):
    rules = "".join(f"rule {{0}} ipproto 6 {end} 179 blackhole\n" for end in ("sport", "dport"))
    net.lab.sh("leaf3", "ip -6 -batch -", rules.format("add"))

    def give_the_canary_time(progress):
        """The short timeout is meant for the wave that cannot become healthy."""
        if progress == "checking health" and net.pending() == {"leaf2"}:
            net.lab.assert_reaches(DB)

    report = net.deploy(with_leaf3(), say=give_the_canary_time, health_timeout=8, canary=("leaf2",))
    net.lab.sh("leaf3", "ip -6 -batch -", rules.format("del"))
    assert "every node is on its old configuration" in report.failure
    assert list(report.faults) == ["leaf3"]
    assert "the BGP session with spine1 (eth1) is" in report.faults["leaf3"]
    assert any("the BGP session with leaf3 (eth3) is" in one for one in report.nodes["leaf3"].effects)
    net.assert_on_base()


def test_a_change_that_cuts_the_management_path_is_undone_everywhere(net):
    document = copy.deepcopy(GROWN)
    document["nodes"][2]["config"] = {"oc_interface": [{"name": "mgmt0", "type": "ethernetCsmacd", "enabled": False}]}
    impatient = rollouts.lab_endpoints(net.lab, ["leaf2"], connect_timeout=15, command_timeout=15)
    report = net.deploy(document, endpoints=impatient, confirm_timeout=15, health_timeout=5)
    assert report.failure.endswith("every node is on its old configuration"), str(report)
    assert list(report.faults) == ["leaf2"]
    net.assert_on_base()


def children(pid):
    found = []
    for thread in os.listdir(f"/proc/{pid}/task"):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            found += map(int, Path(f"/proc/{pid}/task/{thread}/children").read_text().split())
    assert found
    return found


def test_nodes_roll_back_when_ansible_playbook_is_killed_after_the_commit(net):
    variables = {"fabric": GROWN, "fabric_health_settle": 600, "fabric_confirm_timeout": 15}
    with playbooks.start("deploy", net.lab.inventory, **variables) as playbook:
        output = next(line for line in playbook.stdout if "checking health" in line or "RECAP" in line)
        assert net.pending() == {"leaf1", "leaf2"}, output
        # Its worker goes too, as when the machine dies; left alone, that would cancel the commits itself.
        playbook.send_signal(signal.SIGSTOP)  # so that it reaps no child, and starts no other
        for pid in children(playbook.pid):
            os.kill(pid, signal.SIGKILL)
        playbook.kill()
    for leaf in ("leaf1", "leaf2"):
        wait_for(lambda: "not confirmed in time" in net.lab.log(leaf).rpartition("committed by")[2], leaf)  # noqa: B023
    net.assert_on_base()


def test_an_agent_restart_inside_the_confirm_window_undoes_the_change_everywhere(net):
    def restart(progress):
        if progress == "checking health":
            net.lab.service("leaf2", "kill", "nvo3d")
            net.lab.service("leaf2", "start", "nvo3d")

    report = net.deploy(GROWN, say=restart, confirm_timeout=21)
    assert report.failure.endswith("every node is on its old configuration"), str(report)
    assert "rolled back by itself" in report.faults["leaf2"]
    net.assert_on_base()


def test_two_deploys_at_once_do_not_interleave(net):
    documents = [with_network("leaf1:eth4"), with_network("leaf2:eth4", name="other", vni=10030)]
    with ThreadPoolExecutor() as pool:
        reports = list(pool.map(lambda document: net.deploy(document, lock_timeout=240), documents))
    assert [report.failure for report in reports] == ["", ""]
    last = max(range(2), key=lambda index: len(reports[index].changed))
    assert reports[last].changed == ["leaf1", "leaf2"]
    assert net.faults(documents[last]) == []
    assert not net.deploy(BASE).failure
    net.assert_on_base()


def test_drift_is_reported_by_verify_and_check_mode_and_repaired_by_deploy(net, tmp_path):
    net.lab.sh("leaf1", "ip link delete vx10010")
    net.lab.sh("leaf2", ["vtysh", "-c", "configure", "-c", "router bgp 4200000012", "-c", "no neighbor eth1 interface"])
    net.lab.assert_silent(WEB)

    run = playbooks.play("verify", net.lab.inventory, fabric=BASE, fabric_verify_dir=tmp_path)
    assert (run.recap["leaf1"], run.recap["leaf2"]) == ("failed", "failed"), run.output
    assert "vx10010" in (tmp_path / "verify.md").read_text()
    failed = {case.get("classname") for case in etree.parse(tmp_path / "verify.xml").xpath("//testcase[failure]")}
    assert {"leaf1.drift", "leaf1.vni", "leaf2.drift", "leaf2.bgp"} <= failed

    plan = net.deploy(BASE, check=True)
    assert plan.changed == ["leaf1", "leaf2"]
    assert "vx10010" in plan.nodes["leaf1"].difference
    assert "eth1" in plan.nodes["leaf2"].difference

    report = net.deploy(BASE)
    assert (report.failure, report.changed) == ("", ["leaf1", "leaf2"]), str(report)
    assert net.faults(wait=90) == []
    net.assert_on_base()


def test_verify_names_a_cable_that_leads_to_the_wrong_port(net):
    swapped = {**BASE, "links": [["spine1:eth2", "leaf1:eth1"], ["spine1:eth1", "leaf2:eth1"]]}
    faults = net.faults(swapped)
    assert "spine1: eth1 is cabled to leaf2 (it leads to leaf1)" in faults
    assert "leaf1: eth1 is cabled to spine1:eth2 (it leads to spine1:eth1)" in faults


def test_a_service_is_gated_on_health_and_survives_a_deploy(net):
    net.lab.add(
        Host("site1", ("leaf1:eth5",), ("203.0.113.2/30",), gateways=("203.0.113.1",)),
        Host("site2", ("leaf2:eth5",), ("203.0.113.6/30",), gateways=("203.0.113.5",)),
    )

    def acme(**more):
        near, far = services.access("eth5", "203.0.113.1/30"), services.access("eth5", "203.0.113.5/30", **more)
        service = services.service("acme", services.node("leaf1", near), services.node("leaf2", far))
        return l3vpn.read({"l3vpn_services": [service]})

    report = net.run(l3vpn.L3vpn(acme()))
    assert (report.failure, report.changed) == ("", ["leaf1", "leaf2"]), str(report)
    net.lab.assert_reaches(("site1", "203.0.113.6"))
    assert net.deploy(BASE).changed == []

    silent_customer = acme(routing_protocols=[services.protocol("bgp", peer_as=65001, neighbor=["203.0.113.6"])])
    report = net.run(l3vpn.L3vpn(silent_customer), health_timeout=1)
    assert "bgp" in report.faults["leaf2"]
    report = net.run(l3vpn.L3vpn(silent_customer, wait_for_customers=False))
    assert not report.failure, str(report)
    assert "bgp" in report.nodes["leaf2"].warnings[0]

    report = net.run(l3vpn.L3vpn(acme(), absent=True), endpoints=rollouts.lab_endpoints(net.lab, NODES))
    assert report.changed == ["leaf1", "leaf2"], str(report)
    net.assert_on_base()


def test_an_old_fault_is_a_warning_and_teardown_removes_only_the_fabric(net):
    net.lab.sh("leaf1", "ip link add mine type bridge")
    net.lab.service("spine1", "stop", "bgpd")
    wait_for(lambda: not net.lab.ping(*WEB), "the underlay to fail")
    document = copy.deepcopy(BASE)
    document["tenants"][0]["networks"][0]["ports"].append("leaf1:eth6")
    report = net.deploy(document)
    assert (report.failure, report.changed) == ("", ["leaf1"]), str(report)
    assert re.search("before.*BGP session with spine1|spine1[^;]*as before", report.nodes["leaf1"].warnings[0])
    assert "its drift could not be repaired" in report.nodes["spine1"].warnings[0]

    net.lab.service("spine1", "start", "bgpd")
    net.lab.assert_reaches(WEB)
    report = net.run(Teardown(loader.load(BASE)))
    assert not report.failure, str(report)
    links = net.lab.sh("leaf1", "ip -br link")
    assert "mine" in links
    assert not any(name in links for name in ("vx10010", "br10010", "red"))
    assert "router bgp" not in net.lab.vty("leaf1", "bgpd", "show running-config")
