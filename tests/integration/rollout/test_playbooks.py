"""The playbooks, run as a user or AWX runs them."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest
from lxml import etree

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import secrets, xml_codec
from support.harness import agent, paper_device, playbooks

FABRIC = """
name: dc1
underlay:
  password: {password}
pools: {{asn: 4200000000-4200009999, loopback: 198.18.0.0/20, vtep: 198.18.16.0/20}}
nodes: [{{name: a, id: 1, role: leaf}}, {{name: b, id: 2, role: leaf}}]
links: [["a:eth1", "b:eth1"]]
tenants: [{{name: t, networks: [{{name: n, vni: 10, ports: ["a:eth3"]}}, {{name: m, vni: {vni}, ports: ["b:eth3"]}}]}}]
"""
PASSWORD = "hunter2"
UNGATED = {"fabric_health_gate": False, "fabric_file": "fabric.yml"}  # these agents have no BGP to report


@pytest.fixture(scope="module")
def agents(tmp_path_factory):
    directory = tmp_path_factory.mktemp("agents")
    with agent.running(directory, names=["a", "b"], backend="support.harness.paper_device:PaperDevice") as running:
        yield running


@pytest.fixture
def inventory(agents, tmp_path):
    """Host keys are checked. A server that is no node, and has no NETCONF, is in the inventory too."""
    for one in agents:
        one.load({})
        (one.directory / "go").unlink(missing_ok=True)
    (tmp_path / "ssh_config").write_text(f"UserKnownHostsFile {agents[0].known_hosts}\n")
    (tmp_path / "fabric.yml").write_text(FABRIC.format(password=PASSWORD, vni=20))
    shared = {
        "ansible_connection": "ansible.netcommon.netconf",
        "ansible_host": "127.0.0.1",
        "ansible_port": "{{ number }}",
        "ansible_netconf_ssh_config": str(tmp_path / "ssh_config"),
    }
    hosts = {one.name: shared | {"number": one.port} for one in agents} | {"server": {"ansible_connection": "local"}}
    return playbooks.write_inventory(tmp_path / "inventory.yml", hosts)


@pytest.fixture
def login(agents):
    return ["-u", agents[0].user, "--private-key", agents[0].key]


def test_plan_approve_and_deploy_with_a_network_credential_and_a_vault_value(agents, inventory, tmp_path):
    (tmp_path / "vault").write_text("open sesame")
    vault = [
        Path(sys.executable).with_name("ansible-vault"),
        "encrypt_string",
        "--vault-password-file",
        tmp_path / "vault",
    ]
    sealed = subprocess.run([*vault, PASSWORD], stdin=subprocess.DEVNULL, capture_output=True, text=True, check=True)
    (tmp_path / "fabric.yml").write_text(FABRIC.format(password=sealed.stdout, vni=20))
    agents[0].load(
        catalog.to_tree({"oc_interface": [{"name": "eth1", "type": "ethernetCsmacd", "description": "{{ 6*7 }}"}]})
    )
    credential = {"ANSIBLE_NET_USERNAME": agents[0].user, "ANSIBLE_NET_SSH_KEYFILE": str(agents[0].key)}
    environment = credential | {"ANSIBLE_LOG_PATH": str(tmp_path / "log")}
    options = ["-vvvv", "--diff", "-u", "nobody", "--vault-password-file", "vault"]

    plan = playbooks.play("deploy", inventory, "--check", *options, environment=environment, **UNGATED)
    assert (plan.recap["a"], plan.recap["b"]) == ("changed", "changed"), plan.output
    assert '- oc_interface[eth1].description: "{{ 6*7 }}"' in plan.output
    assert agents[1].config() == {}

    approved = plan.stats["fabric_plan_id"]
    run = playbooks.play(
        "deploy", inventory, *options, environment=environment, fabric_approved_plan=approved, **UNGATED
    )
    assert sorted(run.stats["fabric_summary"]["changed"]) == ["a", "b"], run.output
    assert secrets.values(agents[1].config()) == {PASSWORD}
    assert PASSWORD not in plan.output + run.output + (tmp_path / "log").read_text()


def test_a_refusal_fails_its_node_and_those_that_went_without(agents, inventory, login, tmp_path):
    (tmp_path / "fabric.yml").write_text(FABRIC.format(password=PASSWORD, vni=paper_device.UNCHECKABLE))
    run = playbooks.play("deploy", inventory, *login, **UNGATED)
    assert (run.status, run.recap) == (2, {"a": "failed", "b": "failed"}), run.output
    assert "has no such port" in run.stats["fabric_summary"]["failed"]["b"]
    assert agents[0].config() == {}


def test_the_role_takes_a_limit_and_variables_of_the_play(agents, inventory, tmp_path):
    (tmp_path / "site.yml").write_text(
        "- hosts: all\n  gather_facts: false\n  roles: [nvo3.fabric.deploy]\n"
        f"  vars: {{ansible_user: {agents[0].user}, ansible_ssh_private_key_file: {agents[0].key}}}\n"
    )
    run = playbooks.play(tmp_path / "site.yml", inventory, "--limit", "server,b", **UNGATED)
    assert (run.recap["b"], "a" in run.recap) == ("changed", False), run.output
    assert agents[0].config() == {}


def test_the_rollback_and_teardown_playbooks_go_back_and_say_which_nodes_changed(agents, inventory, login, tmp_path):
    def job(name):
        run = playbooks.play(name, inventory, *login, **UNGATED)
        assert run.status == 0, run.output
        return run.recap["a"], run.recap["b"]

    job("deploy")
    first = [one.config() for one in agents]
    (tmp_path / "fabric.yml").write_text(FABRIC.format(password=PASSWORD, vni=30))
    assert [job("deploy"), job("rollback")] == [("ok", "changed")] * 2
    assert [one.config() for one in agents] == first
    assert job("teardown") == ("changed", "changed")
    assert [one.config() for one in agents] == [{}, {}]


def test_each_host_has_its_own_proxy_command_and_timeouts(agents, tmp_path):
    """`a` is behind a proxy that says nothing. `b` says hello, and then nothing."""
    hosts = {one.name: one.inventory() | {"ansible_connect_timeout": 120} for one in agents}
    hosts["a"] |= {"ansible_netconf_proxy_command": "sleep 600", "ansible_connect_timeout": 1}
    hosts["b"] |= {"ansible_command_timeout": 2}
    (tmp_path / "fabric.yml").write_text(FABRIC.format(password=PASSWORD, vni=20))
    inventory = playbooks.write_inventory(tmp_path / "inventory.yml", hosts)
    with agents[1].client() as client:
        (agents[1].directory / "go").unlink(missing_ok=True)
        client.edit(paper_device.vnis(paper_device.SLOW))
        client.send(f'<rpc xmlns="{agent.NETCONF}" message-id="1"><commit/></rpc>')  # holds up every get-digest
        try:
            agent.wait_for(lambda: paper_device.SLOW in paper_device.links(agents[1].state_dir), "the slow commit")
            failed = playbooks.play("deploy", inventory, **UNGATED).stats["fabric_summary"]["failed"]
        finally:
            (agents[1].directory / "go").touch()
            client.receive()
    assert "no answer in 1 s (ansible_connect_timeout)" in failed["a"]
    assert "in 2 s (ansible_command_timeout)" in failed["b"]


def test_verify_fails_an_unknown_host_key_and_a_node_without_the_fabric(agents, inventory, login, tmp_path):
    (tmp_path / "known").write_text(agents[0].known_hosts.read_text().splitlines()[0])
    (tmp_path / "ssh_config").write_text(f"UserKnownHostsFile {tmp_path / 'known'}\n")
    run = playbooks.play("verify", inventory, *login, fabric_file="fabric.yml", fabric_verify_dir="out")
    assert (run.recap["a"], run.recap["b"]) == ("failed", "failed"), run.output
    failed = {
        one.getparent().get("classname"): one.get("message")
        for one in etree.parse(tmp_path / "out/verify.xml").iter("failure")
    }
    assert "host key" in failed["b.management"]
    assert "added" in failed["a.configuration"]
    assert all(PASSWORD not in file.read_text() for file in (tmp_path / "out").iterdir())


def test_a_route_target_that_yaml_took_for_a_number_is_recovered_or_refused(agents, inventory, login, tmp_path):
    target = "{id: 1, route_target_type: both, route_targets: [{route_target: 65000:10}]}"
    profile = f"{{profile_id: p, address_family: [{{address_family: ipv4, vpn_targets: {{vpn_target: [{target}]}}}}]}}"
    node = "{vpn_node_id: pe, ne_id: b, active_vpn_instance_profiles: [{profile_id: p}]}"
    (tmp_path / "vpn.yml").write_text(
        f"l3vpn_services:\n  - {{vpn_id: acme, vpn_instance_profiles: [{profile}], vpn_nodes: [{node}]}}\n"
    )
    run = playbooks.play("l3vpn", inventory, *login, "-e", "@vpn.yml", fabric_health_gate=False)
    if run.status:  # ansible-core 2.18 does not say where a value was written
        assert "quote" in run.output
    else:
        assert (run.recap["a"], run.recap["b"]) == ("ok", "changed")
        assert ">0:65000:10<" in xml_codec.encode(agents[1].config())


def test_killing_ansible_playbook_never_leads_to_a_confirmation(agents, inventory, login, tmp_path):
    (tmp_path / "fabric.yml").write_text(FABRIC.format(password=PASSWORD, vni=paper_device.SLOW))
    with playbooks.start("deploy", inventory, *login, fabric_confirm_timeout=600, **UNGATED) as playbook:
        agent.wait_for(lambda: paper_device.links(agents[1].state_dir), "the commit to begin")
        playbook.send_signal(signal.SIGKILL)
    (agents[1].directory / "go").touch()
    for one in agents:
        agent.wait_for(
            lambda one=one: "cancelled it" in one.log().rpartition("committed by")[2], "the worker to cancel"
        )
    assert [one.config() for one in agents] == [{}, {}]
