"""`build` and `discover` through a real ansible-playbook."""

import json
import textwrap

import pytest
import yaml
from ansible.parsing.vault import VaultLib, VaultSecret

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf import ssh
from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.discovery import survey
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.deploy import Deploy, Teardown
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support.builders import fabrics, module_fabric
from support.harness import agent, playbooks, rollouts

TEXT = (fabrics.EXAMPLES / "fabric.yml").read_text()


def build(tmp_path, *arguments, hosts=None):
    return playbooks.run("nvo3.fabric.build", hosts or {}, "-e", f"fabric_build_dir={tmp_path / 'out'}", *arguments)


def encrypted(text):
    return VaultLib([("default", VaultSecret(b"key"))]).encrypt(text).decode()


def with_vault_password():
    return TEXT.replace("mtu: 9000", "password: !vault |\n" + textwrap.indent(encrypted("hunter2"), "    "))


def as_variable(text):
    return "fabric:\n" + textwrap.indent(text, "  ")


@pytest.mark.parametrize("source", ["file", "encrypted file", "variable"])
def test_vault_values_reach_private_files_and_never_the_output(tmp_path, source):
    text = with_vault_password().replace("vni: 10010", "vni: 10010\n        route_target: 65000:10")
    path = tmp_path / "f.yml"
    path.write_text({"file": text, "encrypted file": encrypted(text), "variable": as_variable(text)}[source])
    (tmp_path / "key").write_text("key")
    given = f"@{path}" if source == "variable" else f"fabric_file={path}"
    run = build(tmp_path, "-e", given, "--vault-password-file", tmp_path / "key", "-vvvv", "--diff")
    assert "hunter2" not in run.output
    if source == "variable" and "[core 2.18." in run.output:  # it loses the text, so the number must be refused
        assert run.status and "quote it" in run.flat_output, run.output
        return
    assert run.status == 0, run.output
    leaf = tmp_path / "out/leaf1.json"
    assert '"hunter2"' in leaf.read_text() and '"65000:10"' in leaf.read_text()
    assert leaf.stat().st_mode & 0o777 == 0o600


def test_a_bad_fabric_fails_with_every_fault_and_writes_nothing(tmp_path):
    (tmp_path / "f.yml").write_text(TEXT.replace("10020", "10010").replace("mtu:", "mut:"))
    run = build(tmp_path, "-e", f"fabric_file={tmp_path / 'f.yml'}", "-vvv")
    assert run.status == 2 and "Traceback" not in run.output
    assert "underlay.mut: unknown key; did you mean mtu?" in run.flat_output
    assert "tenants[red].networks[db].vni: 10010 is already used by network web" in run.flat_output
    assert not (tmp_path / "out").exists()


def test_build_finds_the_fabric_among_the_nodes_variables_and_does_not_template_it(tmp_path):
    (tmp_path / "f.yml").write_text(TEXT.replace("name: dc1", "name: '{{ 6 * 7 }}'"))
    run = build(tmp_path, hosts={"leaf1": {"fabric_file": str(tmp_path / "f.yml")}})
    assert run.status == 0 and '"fabric": "{{ 6 * 7 }}"' in run.output, run.output
    assert json.loads((tmp_path / "out/leaf1.json").read_text())["nvo3_nve"][0]["owner"] == "fabric:{{ 6 * 7 }}"


def test_deploying_a_discovered_file_changes_nothing_and_no_file_is_overwritten(tmp_path):
    fabric = fabrics.load(fabrics.changed("back-to-back", {"underlay.password": "hunter2"}))
    found = tmp_path / "found.yml"
    with agent.running(tmp_path, names=list(fabric.nodes)) as agents:
        for one in agents:
            one.load(fabrics.trees(fabric)[one.name])
        hosts = {one.name: one.inventory() for one in agents}

        def play(name, *arguments):
            return playbooks.run(f"nvo3.fabric.{name}", hosts, "-e", f"fabric_file={found}", *arguments)

        run = play("discover", "-vvvv")
        assert run.status == 0 and "hunter2" not in run.output, run.output
        assert found.stat().st_mode & 0o777 == 0o600
        run = play("deploy", "--check")
        assert run.status == 0 and run.output.count("changed=0") == 2, run.output

        found.write_text("# mine")
        run = play("discover", "-e", f"fabric_discover_file={found}")
        assert "exists and differs" in run.flat_output and found.read_text() == "# mine"


def test_devices_that_modules_configured_change_only_when_the_discovered_file_does(tmp_path):
    configs, found, setup = module_fabric.configs(), tmp_path / "found.yml", tmp_path / "setup.yml"
    task = {"nvo3.fabric.device_config": {"config": "{{ wanted }}"}}
    setup.write_text(json.dumps([{"hosts": "all", "gather_facts": False, "tasks": [task]}]))
    with agent.running(tmp_path, names=list(configs)) as agents:
        hosts = {one.name: one.inventory() | {"wanted": configs[one.name]} for one in agents}
        endpoints = rollouts.agent_endpoints(agents)

        def held(node):
            with ssh.connect(endpoints[node]) as session:
                return survey.read(session).config

        def roll_out(job):
            report = phases.roll_out(job(fabrics.load(document)), endpoints, Settings(allow_removal=True))
            assert not report.failure, report
            return sorted(report.changed)

        assert set(playbooks.run(setup, hosts).recap.values()) == {"changed"}
        before = {node: held(node) for node in configs}
        for job in ("discover", "deploy"):
            run = playbooks.run(f"nvo3.fabric.{job}", hosts, "-e", f"fabric_file={found}")
            assert run.status == 0, run.output
        assert run.output.count("changed=0") == 3 and {node: held(node) for node in configs} == before

        # An adopted entry that leaves the file leaves the device, although it never had the fabric's mark.
        document = yaml.safe_load(found.read_text())
        document["tenants"][0]["networks"][0] |= {"ports": ["leaf1:eth3"], "tags": ["web"]}
        document["nodes"][2]["tags"] = ["web"]
        document["nodes"][2]["omit"].remove("oc_interface[eth3].mtu")
        assert roll_out(Deploy) == ["leaf2"]
        assert "eth3" not in str(held("leaf2"))

        assert roll_out(Teardown) == sorted(configs)
        left = [catalog.to_config(held(node)) for node in configs]
        assert left == [{}, *({"oc_interface": [configs[leaf]["oc_interface"][2]]} for leaf in ("leaf1", "leaf2"))]
