"""Rollouts on stand-ins for two switches, beside a real agent that only stores its configuration."""

import contextlib
import re

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf import ssh
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.endpoint import Endpoint
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs import verify
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.deploy import Deploy, Teardown
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.rollback import Rollback
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support.builders import fabrics, switch_fabrics, switch_state
from support.harness import agent, playbooks
from support.harness.rollouts import agent_endpoints
from support.harness.sliced_steps import SlicedDeploy
from support.harness.srlinux_stand_in import SrLinux
from support.harness.stand_in import StandIn

INTERFACE = '<interface xmlns="urn:nokia.com:srlinux:chassis:interfaces"><name>{}</name>{}</interface>'
INSTANCE = (
    '<network-instance xmlns="urn:nokia.com:srlinux:net-inst:network-instance"><name>{}</name>{}</network-instance>'
)
# Beside the recorded management setup: a setting that our tables lack on a port that we use, a port and a policy.
FOREIGN = (
    INTERFACE.format("ethernet-1/31", "<ethernet><port-speed>100G</port-speed></ethernet>")
    + INTERFACE.format("ethernet-1/20", "<description>to the backup router</description><mtu>9000</mtu>")
    + '<routing-policy xmlns="urn:nokia.com:srlinux:plcy:routing-policy"><policy><name>mine</name></policy>'
    "</routing-policy>"
)
RELEASES = {"leaf1": "25.3", "leaf2": "24.10"}
# The spine is Linux here, so that there is one switch of each release.
BASE = {
    "nodes.spine1.platform": None,
    "nodes.leaf2.release": None,
    "links": [
        ["spine1:eth1", "leaf1:ethernet-1/31"],
        ["spine1:eth2", "leaf2:ethernet-1/31"],
        ["spine1:eth3", "leaf3:eth1"],
    ],
    "underlay.password": "hunter2",
}
NEW_PORT = {"tenants.red.networks.db.ports": ["leaf1:ethernet-1/5"]}
WRITES = {"lock", "edit-config", "commit", "copy-config"}


def fabric(changes=None):
    return switch_fabrics.mixed(BASE | (changes or {}))


def canonical(text):
    def flat(element):
        return element.tag, (element.text or "").strip(), sorted(map(flat, element))

    return flat(xml_codec.parse(f"<x>{text}</x>"))


class Network:
    def __init__(self, agents, directory, stack):
        self.agents = {one.name: one for one in agents}
        self.switches = {name: SrLinux(release, FOREIGN) for name, release in RELEASES.items()}
        self.servers = {
            name: stack.enter_context(StandIn(directory / name, one)) for name, one in self.switches.items()
        }
        self.endpoints = agent_endpoints(agents) | {name: Endpoint(name) for name in RELEASES}
        self.operator = phases.Operator(connect=self._connect)
        self.breaks = "nothing"  # a switch whose configuration has this text loses its session to the spine
        self.darkens = "nothing"  # and with this text, the carrier of its first port
        for name, switch in self.switches.items():
            switch.state = lambda running, name=name: self._state(name, running)
        for one in agents:
            one.load({})

    def _connect(self, endpoint):
        return self.servers[endpoint.host].connect() if endpoint.host in RELEASES else ssh.connect(endpoint)

    def _state(self, name, running):
        if "[fabric:dc1]" not in running:
            return {}
        state = switch_state.healthy(fabric(), name)
        if self.breaks in running:
            switch_state.neighbors(state)[0]["session-state"] = "idle"
        if self.darkens in running:
            state[switch_state.PORTS][0]["oper-state"] = "down"
        return state

    def boot(self):
        """The switches have loaded what `build` writes, and the agents are deployed."""
        for name, switch in self.switches.items():
            config = switch_fabrics.configuration(fabric(), name, RELEASES[name])
            switch.configure(xml_codec.encode(config, switch.release.root))
        assert self.run(Deploy(fabric())).failure == ""
        assert [switch.edits for switch in self.switches.values()] == [[], []]

    def run(self, job, check=False, **settings):
        for server in self.servers.values():
            server.operations.clear()
        chosen = Settings(
            **{"health_settle": 0, "health_timeout": 0, "confirm_timeout": 600, "probes": True} | settings
        )
        return phases.roll_out(job, self.endpoints, chosen, self.operator, check=check, describe=True)

    def failed_checks(self, name):
        results = verify.verify(fabric(), {name: self.endpoints[name]}, operator=self.operator)
        assert results[name]
        return [str(check) for check in verify.failures(results[name])]

    def snapshot(self):
        return [one.running for one in self.switches.values()] + [one.config() for one in self.agents.values()]

    def written_to(self):
        return [name for name, server in self.servers.items() if WRITES & set(server.operations)]


@pytest.fixture(scope="module")
def agents(tmp_path_factory):
    with agent.running(tmp_path_factory.mktemp("agents"), names=["spine1", "leaf3"]) as running:
        yield running


@pytest.fixture
def network(agents, tmp_path):
    with contextlib.ExitStack() as stack:
        yield Network(agents, tmp_path, stack)


def test_a_mixed_fabric_is_deployed_saved_verified_and_torn_down_around_what_is_not_ours(network):
    before = {name: switch.running for name, switch in network.switches.items()}
    plan = network.run(Deploy(fabric()), check=True)
    assert network.written_to() == []
    assert "hunter2" not in plan.nodes["leaf1"].difference
    assert "+ /srl_nokia-network-instance:network-instance[name='red.web']" in plan.nodes["leaf1"].difference
    assert "leaf1: the fabric takes over interface ethernet-1/31, which had no owner" in plan.warnings

    report = network.run(Deploy(fabric()), approved_plan=plan.plan_id)
    assert (report.failure, sorted(report.changed)) == ("", ["leaf1", "leaf2", "leaf3", "spine1"])
    assert [one for one in report.warnings if "not saved" in one or "weaker" in one] == []
    for name, switch in network.switches.items():
        assert "vxlan0.10010" in switch.running and "<port-speed>100G" in switch.running
        assert switch.startup == switch.running
        assert network.failed_checks(name) == []

    assert network.run(Deploy(fabric())).changed == []
    assert network.written_to() == []

    assert network.run(Teardown(fabric())).failure == ""
    for name, switch in network.switches.items():
        assert canonical(switch.running) == canonical(switch.startup) == canonical(before[name])
    assert [one.config() for one in network.agents.values()] == [{}, {}]


def test_a_change_sends_only_what_differs_and_only_to_its_switch(network):
    network.boot()
    report = network.run(Deploy(fabric(NEW_PORT)))
    assert (report.changed, report.changes) == (["leaf1"], ["network red.db: port ethernet-1/5 added on leaf1"])
    assert list(report.impact.unknown) == ["leaf1"]
    (edit,) = network.switches["leaf1"].edits
    assert re.findall("<name>(.*?)<", edit) == ["ethernet-1/5", "red.db", "ethernet-1/5.4096"]
    assert network.switches["leaf2"].edits == []


def test_a_new_password_is_sent_though_the_switch_shows_neither(network):
    network.boot()
    report = network.run(Deploy(fabric({"underlay.password": "hunter3"})))
    assert report.failure == ""
    assert all(">hunter3<" in switch.edits[0] for switch in network.switches.values())
    assert not re.search("hunter|key-[0-9a-f]{8}|aes1", report.nodes["leaf1"].difference)
    parted = network.run(Deploy(fabric()), canary=("leaf1",), check=True)
    assert "the password of the BGP session between leaf1 and spine1" in parted.failure


def test_a_failed_gate_undoes_every_node_and_saves_nothing(network):
    network.boot()
    before, network.breaks = network.snapshot(), "ethernet-1/5"
    report = network.run(Deploy(fabric({"tenants.red.networks.db.ports": ["leaf1:ethernet-1/5", "leaf3:eth5"]})))
    assert "every node is on its old configuration" in report.failure
    assert "BGP session with spine1" in report.faults["leaf1"]
    assert network.switches["leaf1"].edits != []
    assert network.snapshot() == before
    assert network.switches["leaf1"].startup == before[0]


def test_a_change_that_takes_its_ports_carrier_is_undone(network):
    network.boot()
    before, network.darkens = network.snapshot(), "ethernet-1/1.7<"
    report = network.run(Deploy(fabric({"tenants.red.networks.db.ports": [{"port": "leaf1:ethernet-1/1", "vlan": 7}]})))
    assert "ethernet-1/1 lost its carrier" in report.faults["leaf1"]
    assert network.snapshot() == before


def test_verify_warns_of_a_port_without_carrier(network):
    network.boot()
    network.darkens = "red.web"
    results = verify.verify(fabric(), {"leaf1": network.endpoints["leaf1"]}, operator=network.operator)
    assert [one.problem for one in verify.warnings(results["leaf1"]) if one.kind == "port"] == [
        "ethernet-1/1 has no carrier"
    ]


def test_an_edit_that_one_switch_refuses_changes_no_node(network):
    broken_out = "<breakout-mode><num-breakout-ports>4</num-breakout-ports><breakout-port-speed>25G"
    network.switches["leaf2"].load(
        INTERFACE.format("ethernet-1/1", f"{broken_out}</breakout-port-speed></breakout-mode>")
    )
    before = network.snapshot()
    report = network.run(Deploy(fabric()))
    assert report.failure == "the change was refused, so no node was changed"
    assert list(report.faults) == ["leaf2"] and "breakout-mode" in report.faults["leaf2"]
    assert network.snapshot() == before


def test_verify_tells_a_change_by_hand_and_a_lost_session(network):
    network.boot()
    network.breaks = "<mtu>1600"
    network.switches["leaf1"].configure(INTERFACE.format("ethernet-1/31", "<mtu>1600</mtu>"))
    failed = " ".join(network.failed_checks("leaf1"))
    assert "a deploy is due: 1 changed" in failed and "it is idle" in failed


@pytest.mark.parametrize(
    ("version", "changes", "fault"),
    [
        ("v25.10.1-9", {}, "it runs SR Linux v25.10.1-9, and only 24.10 and 25.3 are known"),
        ("", {}, "it runs SR Linux of a release that it does not tell"),
        (
            "v25.3.2-9",
            {"nodes.leaf1.release": "24.10"},
            "it runs SR Linux 25.3, but its release in the fabric is 24.10",
        ),
        ("v25.10.1-9", {"nodes.leaf1.release": "25.3"}, None),
    ],
)
def test_an_unknown_release_is_refused_unless_the_node_names_a_table(network, version, changes, fault):
    network.switches["leaf1"].version = version
    report = network.run(Deploy(fabric(changes)), check=not fault)
    assert fault in report.faults["leaf1"] if fault else report.failure == ""
    assert network.written_to() == []


@pytest.mark.parametrize("job", [Deploy, Teardown])
def test_a_device_of_another_platform_than_its_node_is_refused(network, job):
    network.endpoints["leaf1"], network.endpoints["leaf3"] = network.endpoints["leaf3"], network.endpoints["leaf1"]
    assert network.run(job(fabric())).faults == {
        "leaf1": "the fabric says that it runs srlinux, but it does not; set its platform",
        "leaf3": "the fabric says that it runs linux, but it runs srlinux; set its platform",
    }


def test_a_commit_that_awaits_confirmation_is_not_taken_for_the_switchs_configuration(network):
    network.boot()
    with network.servers["leaf1"].connect() as session:
        session.request("commit", "<confirmed/><persist>a run that died</persist>")
    assert "a commit awaits confirmation" in network.run(Deploy(fabric())).faults["leaf1"]
    network.servers["leaf1"].let_the_timer_run_out()
    assert network.run(Deploy(fabric())).failure == ""


def test_a_rollback_is_refused_before_any_node_is_touched(network):
    network.boot()
    before = network.snapshot()
    report = network.run(Rollback(fabric()), allow_removal=True)
    assert sorted(report.faults) == ["leaf1", "leaf2"]
    assert "deploy the earlier fabric file" in report.faults["leaf1"]
    assert (network.written_to(), network.snapshot()) == ([], before)


def test_a_switch_that_leaves_the_file_is_emptied_and_large_removals_count_its_networks(network):
    network.boot()
    alone = {
        "nodes.leaf2": None,
        "links": [BASE["links"][0], BASE["links"][2]],
        "bonds.server1.ports": ["leaf1:ethernet-1/2"],
        "tenants.red.external": None,
        "tenants.red.networks.db": None,
    }
    document = fabrics.changed(fabrics.changed(switch_fabrics.MIXED, BASE), alone)
    assert (
        "remove 1 of 2 networks (red.db)" in network.run(Deploy(fabrics.load(document)), max_removal_percent=40).failure
    )
    assert network.run(Deploy(fabrics.load(document)), allow_removal=True).failure == ""
    assert "fabric:dc1" not in network.switches["leaf2"].running + network.switches["leaf2"].startup


def test_the_deploy_playbook_drives_switches_over_ssh(network, tmp_path):
    hosts = {name: server.behind_sshd(name).inventory() for name, server in network.servers.items()}
    hosts |= {name: one.inventory() for name, one in network.agents.items()}
    inventory = playbooks.write_inventory(tmp_path / "hosts.json", hosts)
    run = playbooks.play(
        "deploy", inventory, fabric=fabrics.changed(switch_fabrics.MIXED, BASE), fabric_health_settle=0
    )
    assert run.recap == dict.fromkeys(hosts, "changed"), run.output
    assert "vxlan0.10010" in network.switches["leaf2"].startup


@pytest.mark.parametrize("steps", [2, pytest.param(30, marks=pytest.mark.soak)])
@pytest.mark.parametrize("release", RELEASES.values())
def test_libyang_accepts_each_edit_from_one_random_fabric_to_the_next(tmp_path, release, steps):
    switch, settings = SrLinux(release, FOREIGN), Settings(health_gate=False, allow_removal=True)
    before = switch.running
    with StandIn(tmp_path, switch) as server:
        operator = phases.Operator(connect=server.connect)
        for seed in range(steps):
            intent = fabrics.load(switch_fabrics.RandomFabric(seed).document)
            names = [name for name, node in intent.nodes.items() if node.platform == "srlinux"]
            name = names[seed % len(names)]
            runs = [phases.roll_out(Deploy(intent), {name: Endpoint(name)}, settings, operator) for _ in range(2)]
            assert [(run.faults, run.changed) for run in runs] == [({}, [name]), ({}, [])]
        assert phases.roll_out(Teardown(intent), {name: Endpoint(name)}, settings, operator).failure == ""
    assert canonical(switch.running) == canonical(before)


def test_a_sliced_deploy_refuses_to_change_a_switch_and_judges_one_that_stays(network):
    def sliced(changes):
        return SlicedDeploy(lambda: Deploy(fabric(changes)), network.endpoints, network.operator)

    network.boot()
    before = network.snapshot()
    assert sliced(NEW_PORT).begin().failure.startswith("leaf1 cannot be changed in slices; use deploy")
    assert network.snapshot() == before

    deploy = sliced({"nodes.leaf3.config": {"nvo3_nve": [{"name": "nve1", "ttl": 9}]}}).committed("leaf3")
    network.breaks = "[fabric:dc1]"
    assert "leaf1" in str(deploy.confirm().nodes["spine1"].effects)
    assert network.snapshot() == before
