"""The AWX playbook's arguments, judged by awx.awx's own argument specs. No AWX server takes part."""

import importlib
import json
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from ansible.module_utils.common.arg_spec import ArgumentSpecValidator

from support.harness import playbooks
from support.oracles import reference

PROJECT = reference.ROOT / "examples/awx"
MODULES = ("execution_environment", "project", "job_template", "workflow_job_template", "workflow_job_template_node")
VARIABLES = {"awx_scm_url": "file:///fabric.git", "awx_image": "ee", "awx_inventory": "dc1", "awx_credentials": ["ssh"]}
ECHO = """
from ansible.plugins.action import ActionBase

class ActionModule(ActionBase):
    def run(self, tmp=None, task_vars=None):
        return {"called": self._task.action.rpartition(".")[2], "arguments": dict(self._task.args)}
"""


class Specified(Exception):
    pass


def spec_of(name, monkeypatch):
    """The keyword arguments that the real module gives Ansible."""
    module = importlib.import_module(f"ansible_collections.awx.awx.plugins.modules.{name}")

    def stop(**given):
        raise Specified(given)

    monkeypatch.setattr(module, "ControllerAPIModule", stop)
    with pytest.raises(Specified) as raised:
        module.main()
    return raised.value.args[0]


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    """Each call of an awx.awx module with its finished arguments, from a run against modules that only echo them."""
    collections = tmp_path_factory.mktemp("collections")
    actions = collections / "ansible_collections/awx/awx/plugins/action"
    actions.mkdir(parents=True)
    for name in MODULES:
        (actions / f"{name}.py").write_text(ECHO)
    environment = {"ANSIBLE_COLLECTIONS_PATH": str(collections)}
    run = playbooks.run("nvo3.fabric.awx_setup", {}, "-e", json.dumps(VARIABLES), environment=environment)
    assert run.status == 0, run.output
    results = [item for result in run.results for item in result.get("results", [result])]
    return [(result["called"], result["arguments"]) for result in results if "called" in result]


def test_every_call_fits_the_modules_own_spec(calls, monkeypatch):
    assert {name for name, _ in calls} == set(MODULES)
    for name, arguments in calls:
        spec = spec_of(name, monkeypatch)
        spec.pop("supports_check_mode", None)
        assert ArgumentSpecValidator(**spec).validate(arguments).error_messages == [], name


def test_the_workflow_is_plan_approval_deploy_verify(calls):
    nodes = {arguments["identifier"]: arguments for name, arguments in calls if name == "workflow_job_template_node"}
    templates = {arguments["name"]: arguments for name, arguments in calls if name == "job_template"}
    steps = ["plan"]
    while following := nodes[steps[-1]]["success_nodes"]:
        steps += following
    jobs = [templates.get(nodes[step].get("unified_job_template"), {}) for step in steps]
    assert [(job.get("playbook"), job.get("job_type")) for job in jobs] == [
        ("deploy.yml", "check"),
        (None, None),
        ("deploy_approved.yml", "run"),
        ("verify.yml", "run"),
    ]
    assert "approval_node" in nodes[steps[1]]


def test_every_survey_question_sets_a_variable_that_its_playbook_uses(calls):
    templates = [arguments for name, arguments in calls if name == "job_template" and "survey_spec" in arguments]
    assert len(templates) == 5
    for template in templates:
        text = (PROJECT / template["playbook"]).read_text()
        role = yaml.safe_load(text)[0]["ansible.builtin.import_playbook"].rpartition(".")[2]
        specs = yaml.safe_load((reference.ROOT / f"roles/{role}/meta/argument_specs.yml").read_text())
        for variable in (question["variable"] for question in template["survey_spec"]["spec"]):
            assert variable in specs["argument_specs"]["main"]["options"] or "{{ " + variable in text


def test_ansible_builder_reads_the_definition_and_finds_our_needs(tmp_path):
    shutil.copy(PROJECT / "execution-environment.yml", tmp_path)
    (tmp_path / "nvo3-fabric.tar.gz").touch()
    builder = playbooks.BIN / "ansible-builder"
    subprocess.run([builder, "create", "--output-filename", "Containerfile"], cwd=tmp_path, check=True)
    (collection,) = yaml.safe_load((tmp_path / "context/_build/requirements.yml").read_text())["collections"]
    assert Path(tmp_path, "context/_build", collection["name"]).exists()
    command = [builder, "introspect", reference.ROOT / ".venv/collections"]
    needs = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    for need in ("ncclient", "lxml", "netaddr", "xmltodict", "openssh-clients"):
        assert any(need in line and "nvo3.fabric" in line for line in needs.splitlines()), needs
