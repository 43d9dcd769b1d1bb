"""The example project's jobs, run as AWX runs them: ansible-runner's transmit, worker and process."""

import json
import os
import shutil
import subprocess
from dataclasses import dataclass

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.resources.catalog import to_config
from support.harness import agent, playbooks
from support.oracles import reference

NODES = ["spine1", "spine2", "leaf1", "leaf2", "leaf3"]


@dataclass(frozen=True)
class Job:
    passed: bool
    output: str
    artifacts: dict


class Awx:
    """A project and an inventory with no logins in it. Each job gets a machine credential."""

    def __init__(self, folder, agents):
        self.folder, self.agents, self.jobs = folder, agents, 0
        self.project = shutil.copytree(reference.ROOT / "examples/awx", folder / "project")
        shutil.copy(reference.ROOT / "examples/fabric.yml", self.project)
        (folder / "ssh_config").write_text(f"UserKnownHostsFile {agents[0].known_hosts}\n")

    def launch(self, playbook, *, check=False, **variables):
        self.jobs += 1
        data, first = self.folder / f"job{self.jobs}", self.agents[0]
        shutil.copytree(self.project, data / "project")
        hosts = {one.name: {"ansible_host": "127.0.0.1", "ansible_port": one.port} for one in self.agents}
        shared = {
            "ansible_connection": "ansible.netcommon.netconf",
            "ansible_netconf_ssh_config": str(self.folder / "ssh_config"),
        }
        files = {
            "inventory/hosts.json": json.dumps({"all": {"hosts": hosts, "vars": shared}}),
            # These agents only store, so there is no network whose health could be judged.
            "env/extravars": json.dumps({"fabric_file": "fabric.yml", "fabric_health_gate": False, **variables}),
            "env/cmdline": f"-u {first.user} --diff{' --check' * check}",
            "env/ssh_key": first.key.read_text(),
        }
        for name, text in files.items():
            (data / name).parent.mkdir(exist_ok=True)
            (data / name).write_text(text)
        pipeline = f"ansible-runner transmit . -p {playbook} | ansible-runner worker | ansible-runner process . -i job"
        path = f"{playbooks.BIN}:{os.environ['PATH']}"
        done = subprocess.run(
            pipeline, shell=True, cwd=data, env=os.environ | {"PATH": path}, capture_output=True, text=True, check=False
        )
        events = [json.loads(file.read_text()) for file in data.glob("artifacts/**/job_events/*.json")]
        stats = [event["event_data"] for event in events if event["event"] == "playbook_on_stats"]
        assert stats, done.stdout + done.stderr
        return Job(not stats[0]["failures"] and not stats[0]["dark"], done.stdout, stats[0]["artifact_data"])

    def configs(self):
        return [to_config(one.config()) for one in self.agents]


@pytest.fixture(scope="module")
def awx(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awx")
    with agent.running(folder, names=NODES) as agents:
        yield Awx(folder, agents)


def test_only_the_plan_that_was_approved_is_deployed(awx):
    answers = {"fabric_batch_size": 0, "fabric_allow_removal": "false"}
    plan = awx.launch("deploy.yml", check=True, **answers)
    assert plan.passed, plan.output
    assert plan.artifacts["fabric_summary"]

    fabric = awx.project / "fabric.yml"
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


def test_a_surveys_answers_become_an_l3vpn_on_its_two_nodes(awx):
    a = {"site_a_node": "leaf1", "site_a_port": "eth5", "site_a_address": "192.0.2.1/30"}
    b = {"site_b_node": "leaf2", "site_b_port": "eth5", "site_b_address": "192.0.2.5/30"}
    job = awx.launch("add_l3vpn.yml", vpn_id="acme", **a, **b)
    assert job.passed, job.output
    assert ["l3nm_vpn_service" in config for config in awx.configs()] == [False, False, True, True, False]
