"""The workflow "change in slices" on several real ansible-runner workers, and agents whose links are files."""

import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import phases
from support.harness import agent, awx_jobs, paper_device
from support.harness.awx_workflow import Workflow
from support.harness.paper_fabric import NEW, OLD, Rig, Scripted, document
from support.harness.sliced_steps import SlicedDeploy
from support.harness.waiting import wait_for

# These agents have no network whose health could be judged, and a busy machine must not end a timer.
VARIABLES = {"fabric_health_gate": False, "fabric_confirm_timeout": 600}


@pytest.fixture(scope="module")
def agents(tmp_path_factory):
    backend = "support.harness.paper_device:PaperDevice"
    with agent.running(tmp_path_factory.mktemp("agents"), names=["a", "b", "spine"], backend=backend) as running:
        yield running


@pytest.fixture
def rig(agents):
    made = Rig(agents)
    assert not made.deploy(OLD).failure
    return made


@pytest.fixture
def project(agents, tmp_path):
    first = agents[0]
    return awx_jobs.Project(tmp_path, {one.name: one.port for one in agents}, first.known_hosts, first.user, first.key)


def workflow_for(project, vnis):
    """Its first slice has a and spine, and its second has b."""
    (project.files / "fabric.yml").write_text(yaml.safe_dump(document(**vnis)))
    return Workflow(project, 2, **VARIABLES)


@pytest.mark.soak
def test_the_approved_plan_is_committed_in_slices_and_confirmed_as_one(rig, project):
    workflow = workflow_for(project, NEW).run_to("confirm")
    assert (rig.vnis(), rig.outcome("a"), rig.outcome("b")) == (NEW, "pending", "pending"), workflow.output
    assert [job.artifacts["fabric_summary"]["changed"].keys() for job in workflow.jobs["commit"]] == [{"a"}, {"b"}]

    workflow.run_to("verify")
    assert workflow.outcomes["confirm"] == [True], workflow.output
    assert (rig.vnis(), rig.outcome("a"), rig.outcome("b")) == (NEW, "confirmed", "confirmed")
    assert workflow.artifacts["fabric_rollout_id"] == f"sliced-{workflow.number}"
    assert workflow.artifacts["fabric_plan_id"] == workflow.jobs["plan"][0].artifacts["fabric_plan_id"]


def test_a_worker_that_is_killed_in_its_commit_leaves_every_node_on_its_old_configuration(rig, project):
    wanted = {"a": {10, 20}, "b": {10, paper_device.SLOW}}
    workflow = workflow_for(project, wanted)
    workflow.step, workflow.artifacts = "begin", {"fabric_plan_id": rig.deploy(wanted, check=True).plan_id}
    assert workflow.run_to("stage").step == "stage", workflow.output
    workflow.step = "commit"  # which stages too
    first, second = workflow.start()
    try:
        wait_for(lambda: paper_device.SLOW in rig.vnis()["b"], "the second slice to commit")
    finally:
        second.kill()
        (rig.agents["b"].directory / "go").touch()
    workflow.finish([first, second])
    assert (workflow.outcomes["commit"], rig.vnis()) == ([True, False], wanted), workflow.output

    (project.files / "fabric.yml").unlink()  # cancelling needs no intent
    workflow.run_to()
    assert list(workflow.outcomes.items())[-1] == ("cancel", [False])  # which fails the workflow
    assert "the commits are cancelled, and every node has its old configuration" in workflow.jobs["cancel"][0].page
    assert (rig.vnis(), rig.outcome("a"), rig.outcome("b")) == (OLD, "rolled-back", "rolled-back")


def test_a_worker_confirms_what_other_machines_have_committed(rig, project):
    operator = phases.Operator(connect=rig.connect)
    deploy = SlicedDeploy(lambda: Scripted(document(**NEW)), rig.endpoints, operator, health_gate=False)
    workflow = workflow_for(project, NEW)
    workflow.step, workflow.artifacts = "confirm", {"fabric_rollout_ticket": deploy.committed("a", "b").text}
    assert workflow.run_to("verify").outcomes == {"confirm": [True]}, workflow.output
    assert (rig.vnis(), rig.outcome("a"), rig.outcome("b")) == (NEW, "confirmed", "confirmed")


def test_an_ordinary_deploy_refuses_to_be_a_slice(rig, project):
    workflow_for(project, NEW)
    job = project.launch("deploy.yml", part=slice(0, None, 2), awx_job_id=7, **VARIABLES)
    assert not job.passed
    assert "If this job is sliced, set its template's job slicing to 1" in job.output
    assert rig.vnis() == OLD


@pytest.mark.soak
def test_a_begin_whose_artifacts_are_lost_is_cancelled_by_the_workflows_number(rig, project):
    workflow = workflow_for(project, NEW).run_to("stage")
    other = workflow_for(project, NEW).run_to()
    assert other.outcomes == {"plan": [True], "begin": [False], "cancel": [False]}, other.output
    assert rig.outcome("a") == "pending"  # the other workflow's cancel leaves this rollout alone

    workflow.step, workflow.artifacts = "cancel", {}
    assert "every node has its old configuration" in workflow.run_to().jobs["cancel"][0].page
    assert (rig.outcome("a"), rig.outcome("b")) == ("rolled-back", "rolled-back")


@pytest.mark.soak
def test_an_operator_cancels_by_id_and_the_workflow_then_changes_nothing(rig, project):
    workflow = workflow_for(project, NEW).run_to("commit")
    mistyped = project.launch("sliced_deploy.yml", fabric_step="cancel", fabric_rollout_id="sliced-0")
    assert (mistyped.passed, rig.outcome("a")) == (False, "pending")
    job = project.launch("sliced_deploy.yml", fabric_step="cancel", fabric_rollout_id=f"sliced-{workflow.number}")
    assert job.passed, job.output
    assert workflow.run_to().outcomes["commit"] == [False, False]
    assert rig.vnis() == OLD


@pytest.mark.soak
def test_a_plan_that_changes_nothing_passes_every_step(rig, project):
    workflow = workflow_for(project, OLD).run_to("verify")
    assert list(workflow.outcomes) == ["plan", "begin", "stage", "commit", "confirm"], workflow.output
    assert workflow.step == "verify"


@pytest.mark.soak
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fabric_step": "begin"}, "the approved plan is missing"),
        ({}, "missing required arguments: fabric_step"),
        ({"fabric_step": "commit"}, "the step commit needs fabric_rollout_ticket"),
        ({"fabric_step": "commit", "fabric_rollout_ticket": "ticket1-AAAA"}, "fabric_rollout_ticket is damaged"),
        ({"fabric_step": "cancel"}, "the step cancel needs fabric_rollout_id"),
        ({"fabric_step": "cancel", "check": True}, "the step cancel has no check mode"),
        ({"fabric_step": "begin", "fabric_slice_timeout": 5}, "must be at least fabric_confirm_timeout (60)"),
        ({"fabric_step": "begin", "part": slice(1), "awx_job_id": 7}, "If this job is sliced"),
    ],
)
def test_a_step_that_lacks_something_says_what(rig, project, options, message):
    workflow_for(project, NEW)
    job = project.launch("sliced_deploy.yml", **options)
    assert not job.passed
    assert message in job.output
    assert rig.outcome("a") != "pending"
