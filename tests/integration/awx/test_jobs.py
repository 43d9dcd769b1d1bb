"""The example project's jobs, with AWX's environment and the variables that awx_setup gives the templates."""

import shutil

import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.module_utils.resources.catalog import to_config
from support.builders import fabrics
from support.harness import agent, awx_jobs
from support.oracles import reference

NODES = ["spine1", "spine2", "leaf1", "leaf2", "leaf3"]


class Awx(awx_jobs.Project):
    def __init__(self, folder, agents):
        first, self.agents = agents[0], agents
        super().__init__(folder, {one.name: one.port for one in agents}, first.known_hosts, first.user, first.key)
        shutil.copy(reference.ROOT / "examples/fabric.yml", self.files)

    def launch(self, playbook, **options):
        # These agents only store, so there is no network whose health could be judged.
        return super().launch(playbook, fabric_health_gate=False, **options)

    def configs(self):
        return [to_config(one.config()) for one in self.agents]


@pytest.fixture(scope="module")
def awx(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awx")
    with agent.running(folder, names=NODES) as agents:
        yield Awx(folder, agents)


def test_a_node_with_another_host_key_is_refused_though_awx_turns_the_check_off(awx):
    known_hosts = awx.files / "known_hosts"
    right = known_hosts.read_text()
    other_key = " ".join(awx.key.with_name(f"{awx.key.name}.pub").read_text().split()[:2])
    known_hosts.write_text("".join(f"[127.0.0.1]:{port} {other_key}\n" for port in awx.ports.values()))
    try:
        job = awx.launch("deploy.yml")
    finally:
        known_hosts.write_text(right)
    assert not job.passed
    assert "host key" in job.output
    assert not any(awx.configs())


def test_only_the_plan_that_was_approved_is_deployed(awx):
    answers = {"fabric_batch_size": 0, "fabric_allow_removal": "false"}
    plan = awx.launch("deploy.yml", check=True, **answers)
    assert plan.passed, plan.output
    assert "host keys are not checked" not in plan.output

    fabric = awx.files / "fabric.yml"
    approved = fabric.read_text()
    fabric.write_text(approved.replace("vni: 10030", "vni: 10031"))
    moved = awx.launch("deploy_approved.yml", **plan.artifacts, **answers)
    fabric.write_text(approved)
    lost = awx.launch("deploy_approved.yml", **answers)
    for refused in (moved, lost):
        assert not refused.passed
        assert "the approved plan is" in refused.output
    assert not any(awx.configs())

    deploy = awx.launch("deploy_approved.yml", **plan.artifacts, **answers)
    assert deploy.passed, deploy.output
    assert all(config["oc_network_instance"] for config in awx.configs())


def test_a_template_without_the_check_of_host_keys_is_warned_and_the_page_shows_the_whole_plan(awx, monkeypatch):
    monkeypatch.delitem(awx_jobs.TEMPLATE_VARIABLES, "ansible_host_key_checking")
    large = yaml.safe_dump(fabrics.changed("fabric", {"tenants": fabrics.large(0, 5, 10)["tenants"]}))
    (awx.files / "large.yml").write_text(large)
    plan = awx.launch("deploy.yml", check=True, fabric_file="large.yml", fabric_allow_removal="true")
    assert plan.passed, plan.output
    assert "host keys are not checked" in plan.page

    summary = plan.artifacts["fabric_summary"]
    assert summary["changes"]
    assert [line for line in (summary["message"], *summary["changes"]) if line not in plan.page] == []
    assert "impact: " in plan.page
    assert max(len(event.get("stdout", "")) for event in plan.events) > awx_jobs.EVENT_BYTES_SHOWN  # the differences


def test_a_surveys_answers_become_an_l3vpn_on_its_two_nodes(awx):
    a = {"site_a_node": "leaf1", "site_a_port": "eth5", "site_a_address": "192.0.2.1/30"}
    b = {"site_b_node": "leaf2", "site_b_port": "eth5", "site_b_address": "192.0.2.5/30"}
    job = awx.launch("add_l3vpn.yml", vpn_id="acme", **a, **b)
    assert job.passed, job.output
    assert ["l3nm_vpn_service" in config for config in awx.configs()] == [False, False, True, True, False]
