"""Logging in with a password, to an sshd that takes nothing else."""

import os
import secrets
from dataclasses import replace

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf import ssh
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.errors import UnreachableError
from support.harness import agent, playbooks, rollouts
from support.oracles import reference

SHARED, OWN = (f"{secrets.token_hex(12)} ä'$#{end}" for end in ("<", "{{ 6 * 7 }}"))
FABRIC = {
    "name": "dc1",
    "pools": {"asn": "4200000000-4200009999", "loopback": "198.18.0.0/20", "vtep": "198.18.16.0/20"},
    "nodes": [{"name": "a", "id": 1, "role": "leaf"}, {"name": "b", "id": 2, "role": "leaf"}],
    "links": [["a:eth1", "b:eth1"]],
}
# With a confirm timeout, a module logs in twice: the second time to see that the device answers.
MODULE = """
- name: confirmed
  nvo3.fabric.nvo3_nve: {config: [{name: nve1, nve_ip: 192.0.2.1}], confirm_timeout: 600}
"""


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    if os.geteuid() and not os.environ.get("CI"):
        pytest.skip("an sshd that checks passwords needs root")
    with (
        agent.running(tmp_path_factory.mktemp("a"), names=["a"], password=OWN) as (a,),
        agent.running(tmp_path_factory.mktemp("b"), names=["b"], password=SHARED) as (b,),
    ):
        yield a, b


@pytest.fixture
def agents(servers, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))  # where there are no keys to try
    for one in servers:
        one.load({})
    return servers


def keyless(node):
    return {name: value for name, value in node.inventory().items() if name != "ansible_private_key_file"}


def deploy(agents, folder, *arguments, **options):
    """The first host has a password of its own, which must neither hide the shared one nor stand in for it."""
    a, b = agents
    inventory = playbooks.write_inventory(folder / "hosts.json", {"a": keyless(a), "b": keyless(b)})
    (folder / "host_vars").mkdir()
    (folder / "host_vars/a.yml").write_text(f'ansible_password: !unsafe "{OWN}"\n')
    return playbooks.play("deploy", inventory, "-vvvv", *arguments, fabric=FABRIC, fabric_health_gate=False, **options)


def assert_no_password(text):
    assert not any(password.split()[0] in text for password in (SHARED, OWN))


def test_only_the_right_password_opens_a_session(agents):
    endpoint = rollouts.agent_endpoints(agents)["b"]
    for wrong in (None, OWN):
        with pytest.raises(UnreachableError, match="refused the login"):
            ssh.connect(replace(endpoint, password=wrong))
    with ssh.connect(replace(endpoint, password=SHARED)) as session:
        assert session.capabilities.is_agent


@pytest.mark.parametrize("core", ["oldest", "", "newest"])
def test_a_rollout_takes_passwords_from_the_inventory_and_from_the_prompt(agents, tmp_path, monkeypatch, core):
    monkeypatch.setattr(playbooks, "BIN", reference.ROOT / ".venv" / core / "bin")
    log = tmp_path / "log"
    run = deploy(agents, tmp_path, "--ask-pass", typed=f"{SHARED}\n", environment={"ANSIBLE_LOG_PATH": str(log)})
    assert run.recap == {"a": "changed", "b": "changed"}, run.output
    assert all(one.config() for one in agents)
    assert_no_password(run.output + log.read_text())


def test_a_wrong_password_for_one_node_changes_none(agents, tmp_path):
    run = deploy(agents, tmp_path, environment={"ANSIBLE_NET_PASSWORD": OWN})
    assert "refused the login" in run.stats["fabric_summary"]["failed"]["b"], run.output
    assert [one.config() for one in agents] == [{}, {}]
    assert_no_password(run.output)


@pytest.mark.parametrize("source", ["inventory", "prompt"])
def test_a_module_logs_in_with_a_password(agents, tmp_path, source):
    node = agents[1]
    if source == "prompt":
        run = playbooks.run_tasks(MODULE, tmp_path, keyless(node), "-vvvv", "--ask-pass", typed=f"{SHARED}\n")
    else:
        run = playbooks.run_tasks(MODULE, tmp_path, keyless(node) | {"ansible_password": SHARED}, "-vvvv")
    assert run["confirmed"]["changed"], run.output
    assert node.config()
    assert_no_password(run.output + str(run.results))
