"""awx_setup, with the real awx.awx modules, against a stand-in for AWX's API. No AWX server takes part."""

import copy
import json
import shutil
import subprocess
from pathlib import Path

import jinja2
import pytest
import yaml

from support.harness import awx_stand_in, netbox, playbooks
from support.oracles import reference

PROJECT = reference.ROOT / "examples/awx"
VARIABLES = {
    "awx_organization": "Ours",
    "awx_scm_url": "file:///fabric.git",
    "awx_image": "ee",
    "awx_registry_credential": "registry",
    "awx_inventory": "dc1",
    "awx_credentials": ["ssh"],
    "awx_netbox_credential_type": True,
}


def set_up(awx, **variables):
    environment = {"CONTROLLER_HOST": awx.address, "CONTROLLER_OAUTH_TOKEN": "token", "ANSIBLE_PIPELINING": "1"}
    return playbooks.run("nvo3.fabric.awx_setup", {}, "-e", json.dumps(VARIABLES | variables), environment=environment)


def ours(awx, kind, **fields):
    return awx.find(kind, organization__name="Ours", **fields)


@pytest.fixture(scope="module")
def awx(tmp_path_factory):
    """Another organization has objects of the same names. Ours has a project that was synced while it was empty."""
    repository = tmp_path_factory.mktemp("repository")
    with awx_stand_in.running(repository) as server:
        for name in ("Theirs", "Ours"):
            owner = {"organization": server.add("organizations", name=name)["id"]}
            server.add("inventories", name="dc1", **owner)
            server.add("credentials", name="ssh", **owner)
            server.add("credentials", name="registry", **owner)
        server.add("projects", name="Fabric", **owner)
        shutil.copytree(PROJECT, repository, dirs_exist_ok=True)

        owner = {"organization": server.find("organizations", name="Theirs")[0]["id"]}
        server.add("inventories", name="dc2", **owner)
        server.add("execution_environments", name="Fabric", image="theirs", **owner)
        project = server.add("projects", name="Fabric", **owner)
        server.add("job_templates", name="Fabric: plan", project=project["id"], playbook="deploy.yml", **owner)
        server.before = copy.deepcopy(server.objects)
        run = set_up(server, awx_slices=3)
        assert run.recap == {"localhost": "changed"}, run.output
        yield server


@pytest.mark.parametrize("slices", [1, pytest.param(3, marks=pytest.mark.soak)])
def test_a_second_run_changes_nothing(awx, slices):
    def state():
        kept = [one for one in awx.objects.values() if one["type"] != "project_update"]
        return copy.deepcopy((kept, awx.below))

    before = state()
    run = set_up(awx, awx_slices=slices)
    assert run.recap == {"localhost": "ok"}, run.output
    assert state() == before


def test_the_workflow_is_plan_approval_deploy_verify(awx):
    (node,) = awx.find("workflow_job_template_nodes", identifier="plan", workflow_job_template__name="Fabric: change")
    steps = [node]
    while following := awx.below.get((steps[-1]["id"], "success_nodes")):
        steps += [awx.objects[number] for number in following]
    jobs = [awx.objects[step["unified_job_template"]] for step in steps]
    assert [(job["type"], job.get("playbook"), job.get("job_type")) for job in jobs] == [
        ("job_template", "deploy.yml", "check"),
        ("workflow_approval_template", None, None),
        ("job_template", "deploy_approved.yml", "run"),
        ("job_template", "verify.yml", "run"),
    ]
    assert jobs[1]["timeout"] == 86400
    assert jobs[0] in ours(awx, "job_templates")


def test_the_sliced_workflow_slices_two_steps_and_cancels_after_any_failure(awx):
    found = {}
    for node in awx.find("workflow_job_template_nodes", workflow_job_template__name="Fabric: change in slices"):
        job = awx.objects[node["unified_job_template"]]
        links = [awx.below.get((node["id"], kind), []) for kind in ("success_nodes", "failure_nodes")]
        found[node["identifier"]] = (
            (json.loads(job.get("extra_vars", "{}")).get("fabric_step"), job.get("job_type")),
            job.get("job_slice_count"),
            *(" ".join(awx.objects[number]["identifier"] for number in one) for one in links),
        )
    assert found == {
        "plan": (("begin", "check"), 1, "approval", ""),
        "approval": ((None, None), None, "begin", ""),
        "begin": (("begin", "run"), 1, "stage", "cancel"),
        "stage": (("stage", "run"), 3, "commit", "cancel"),
        "commit": (("commit", "run"), 3, "confirm", "cancel"),
        "confirm": (("confirm", "run"), 1, "verify", "cancel"),
        "cancel": (("cancel", "run"), 1, "verify", ""),
        "verify": ((None, "run"), 1, "", ""),
    }
    sliced = [one["name"] for one in ours(awx, "job_templates") if one["job_slice_count"] != 1]
    assert sliced == ["Fabric: stage in slices", "Fabric: commit in slices"]


def test_another_organizations_objects_are_neither_changed_nor_used(awx):
    theirs = [one for kind in awx_stand_in.KINDS for one in awx.find(kind, organization__name="Theirs")]
    assert theirs == [awx.before[one["id"]] for one in theirs]
    assert len(theirs) == 7
    for template in ours(awx, "job_templates"):
        assert [awx.objects[template["inventory"]]] == ours(awx, "inventories")
        assert [awx.objects[template["execution_environment"]]] == ours(awx, "execution_environments")
        assert awx.below[template["id"], "credentials"] == [ours(awx, "credentials", name="ssh")[0]["id"]]


def test_an_inventory_that_only_another_organization_has_is_refused(awx):
    run = set_up(awx, awx_inventory="dc2", awx_netbox_credential_type=False)
    assert run.recap == {"localhost": "failed"}
    assert "The organization Ours has 0 inventories called dc2" in run.flat_output


def test_each_job_pulls_the_image_with_the_registrys_credential(awx):
    (environment,) = ours(awx, "execution_environments")
    assert environment["pull"] == "always"
    assert [awx.objects[environment["credential"]]] == ours(awx, "credentials", name="registry")


def test_every_template_checks_host_keys(awx):
    variables = [json.loads(template["extra_vars"]) for template in ours(awx, "job_templates")]
    assert [(one["fabric_file"], one["ansible_host_key_checking"]) for one in variables] == [("fabric.yml", True)] * 12


def test_a_webhook_launches_the_workflow_with_no_answers(awx):
    (workflow,) = ours(awx, "workflow_job_templates", name="Fabric: change")
    launched = awx.answer("POST", workflow["related"]["launch"], {})
    assert launched == (201, {"extra_vars": {"fabric_batch_size": 0, "fabric_allow_removal": "false"}})


@pytest.mark.soak
def test_a_real_netbox_launches_the_workflow_with_the_webhook_of_the_manual(awx):
    (workflow,) = ours(awx, "workflow_job_templates", name="Fabric: change")
    launches = awx.below[workflow["id"], "launch"] = []
    with netbox.running() as server:
        request = {"additional_headers": "Authorization: Bearer token", "body_template": "{}"}
        hook = server.add(
            "extras/webhooks", name="AWX", payload_url=awx.address + workflow["related"]["launch"], **request
        )
        action = {"action_type": "webhook", "action_object_type": "extras.webhook", "action_object_id": hook["id"]}
        trigger = {"object_types": ["extras.journalentry"], "event_types": ["object_created"]}
        server.add("extras/event-rules", name="Plan", **trigger, **action)
        site = server.add("dcim/sites", name="dc1", slug="dc1")
        server.add(
            "extras/journal-entries", assigned_object_type="dcim.site", assigned_object_id=site["id"], comments="Go"
        )
        server.send_webhooks()
    assert len(launches) == 1


def test_only_the_l3vpn_template_needs_answers(awx):
    refused = []
    for template in ours(awx, "job_templates"):
        try:
            awx.answer("POST", template["related"]["launch"], {})
        except awx_stand_in.Refusal:
            refused.append(template["name"])
    assert refused == ["Fabric: add an L3VPN"]


def test_the_credential_type_gives_jobs_netboxs_address_and_a_secret_token(awx):
    (kind,) = awx.find("credential_types")
    fields = kind["inputs"]["fields"]
    filled = {field["id"]: "secret" if field.get("secret") else "plain" for field in fields}
    injected = {name: jinja2.Template(text).render(filled) for name, text in kind["injectors"]["env"].items()}
    assert injected == {"NETBOX_API": "plain", "NETBOX_TOKEN": "secret"}


def test_every_survey_question_sets_a_variable_that_its_playbook_uses(awx):
    templates = ours(awx, "job_templates", survey_enabled=True)
    assert len(templates) == 6
    for template in templates:
        text = (PROJECT / template["playbook"]).read_text()
        role = yaml.safe_load(text)[0]["ansible.builtin.import_playbook"].rpartition(".")[2]
        specs = yaml.safe_load((reference.ROOT / f"roles/{role}/meta/argument_specs.yml").read_text())
        for variable in (question["variable"] for question in awx.below[template["id"], "survey_spec"]["spec"]):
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
