"""The steps of a sliced deploy on real agents whose links are files. Health is scripted."""

import re
import subprocess
from dataclasses import replace

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.errors import UnreachableError
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import gate, participant, phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.job import Check
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs import history_list
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.sliced import ending
from support.builders import first_release
from support.harness import agent, paper_device
from support.harness.paper_fabric import BARE, NEW, OLD, Rig, Scripted, document
from support.harness.sliced_steps import TIMEOUT, SlicedDeploy
from support.harness.waiting import wait_for

NODES = ["a", "b", "spine"]
CANCELLED = "the commits are cancelled, and every node has its old configuration"


class Died(BaseException):
    """Stands for the end of a job's machine: no request goes out after it."""


@pytest.fixture(scope="module")
def agents(tmp_path_factory):
    backend = "support.harness.paper_device:PaperDevice"
    with agent.running(tmp_path_factory.mktemp("agents"), names=NODES, backend=backend, ssh=False) as running:
        yield running


@pytest.fixture
def rig(agents, monkeypatch):
    for module, name in ((gate, "_POLL_PAUSE"), (participant, "_RETRY_PAUSE"), (ending, "_RETRY_PAUSE")):
        monkeypatch.setattr(module, name, 0.01)
    made = Rig(agents)
    report = made.deploy(OLD, allow_removal=True)
    assert not report.failure, report
    yield made
    assert not made.open
    assert "pending" not in outcomes(made)


def sliced(rig, vnis=NEW, healthy=lambda node: True, intent=None, **settings):
    operator = phases.Operator(connect=rig.connect)
    return SlicedDeploy(lambda: Scripted(intent or document(**vnis), healthy), rig.endpoints, operator, **settings)


def outcomes(rig):
    return [rig.outcome(name) for name in "ab"]


def last_rollout(rig):
    return history_list.read(loader.load(BARE), rig.endpoints, operator=phases.Operator(connect=rig.connect))[0][0]


def is_confirmation(operation, content):
    return operation == "commit" and "<confirmed/>" not in content


def run_out(rig, deploy, node):
    with rig.agents[node].client() as client:
        label = deploy.ticket.label
        client.rpc(f"<commit><confirmed/><confirm-timeout>1</confirm-timeout><persist-id>{label}</persist-id></commit>")
    wait_for(lambda: rig.outcome(node) == "rolled-back", "the timer to run out")


def die(rig, step, when):
    dead = []

    def before_request(node, operation, content):
        if dead or when(node, operation, content):
            dead.append(node)
            raise Died

    rig.before_request = before_request
    with pytest.raises(Died):
        step()
    rig.before_request = lambda *_request: None


@pytest.mark.parametrize("max_sessions", [192, 3])
def test_the_slices_make_one_deploy_in_the_history_which_rollback_takes_back(rig, max_sessions):
    deploy = sliced(rig, change_note="CHG-17", max_sessions=max_sessions).committed()
    assert not deploy.stage("a", "b").failure
    assert (rig.vnis(), last_rollout(rig).outcome) == (OLD, "awaiting confirmation")
    assert deploy.commit("a", "b").changed == ["a", "b"]
    assert (rig.vnis(), outcomes(rig)) == (NEW, ["pending"] * 2)

    assert deploy.confirm().changed == ["a", "b"]
    last = last_rollout(rig)
    assert (last.job, last.outcome, last.note, last.nodes) == ("deploy", "confirmed", "CHG-17", ["a", "b"])
    assert last.mark == "rollback takes this back"
    assert (rig.roll_back().changed, rig.vnis()) == (["a", "b"], OLD)


def test_a_slice_commits_under_the_short_timer_and_leaves_the_long_one(rig):
    deploy, timers = sliced(rig).committed(), []
    rig.before_request = lambda _node, _operation, content: timers.extend(re.findall(r"timeout>(\d+)<", content))
    deploy.commit("a")
    assert list(map(int, timers)) == [TIMEOUT, deploy.settings.confirm_timeout, TIMEOUT]
    deploy.cancel()


def test_a_slice_that_never_started_fails_the_judge_and_cannot_commit_afterwards(rig):
    deploy = sliced(rig).committed("a")
    report = deploy.confirm()
    assert (report.failure, list(report.faults)) == (f"the change is not whole; {CANCELLED}", ["b"])
    assert "came too late" in deploy.commit("b").failure
    assert (rig.vnis(), last_rollout(rig).outcome) == (OLD, "failed, and undone")


def test_a_slice_that_is_cancelled_between_its_staging_and_its_commit_changes_nothing(rig):
    deploy = sliced(rig).committed("a")

    def cancel_first(_node, operation, content):
        if operation == "commit" and f">{deploy.settings.confirm_timeout}<" in content:
            rig.before_request = lambda *_request: None
            assert deploy.cancel().message == CANCELLED

    rig.before_request = cancel_first
    assert "no pending confirmed commit has this persist-id" in deploy.commit("b").faults["b"]
    assert rig.vnis() == OLD


def test_a_refusal_in_staging_commits_nothing_and_the_history_keeps_the_reason(rig):
    deploy = sliced(rig, {"a": {10, 20}, "b": {10, paper_device.UNCHECKABLE}}).committed()
    assert not deploy.stage("a").failure
    assert "has no such port" in deploy.stage("b").faults["b"]
    assert rig.vnis() == OLD
    assert deploy.cancel().message == CANCELLED
    assert "has no such port" in last_rollout(rig).failure


def test_a_slice_undoes_its_own_nodes_when_a_commit_fails(rig):
    deploy = sliced(rig, {"a": {10, 20}, "b": {10, paper_device.REFUSED}}).committed()
    assert deploy.commit("a", "b").failure == "a commit failed; this slice's nodes have their old configuration"
    assert rig.vnis() == OLD


def test_a_slice_that_runs_twice_harms_nothing(rig):
    deploy = sliced(rig).committed("a", "b")
    assert "its slice has run before" in deploy.commit("a").faults["a"]
    assert not deploy.confirm().failure
    assert deploy.commit("a").failure
    assert (deploy.confirm().failure, deploy.cancel().in_force) == ("", True)
    assert (rig.vnis(), last_rollout(rig).outcome) == (NEW, "confirmed")


def test_what_was_healthy_at_the_beginning_must_be_so_on_an_unchanged_node(rig):
    report = sliced(rig, healthy=lambda node: node != "spine" or rig.vnis() == OLD).committed("a", "b").confirm()
    assert report.faults == {"spine": "no longer true: all is well"}
    assert report.failure.endswith("every node is on its old configuration")
    assert rig.vnis() == OLD


def test_what_was_broken_at_the_beginning_is_a_warning(rig):
    report = sliced(rig, healthy=lambda node: node != "spine").committed("a", "b").confirm()
    assert (report.failure, report.nodes["spine"].warnings) == ("", ["not true, nor was it before: all is well"])


def test_a_watch_is_judged_by_what_it_saw_in_the_first_job(rig):
    class Links:
        def before(self):
            self.seen = sorted(rig.vnis()["b"])
            return {"b": [Check("probe", "its links stay", True)]}

        def memory(self):
            return self.seen

        def resume(self, memory):
            self.seen = memory

        def after(self, _unchanged):
            return {"b": [Check("probe", "its links stay", rig.vnis()["b"].issuperset(self.seen))]}

    class Watched(Scripted):
        def watches(self, _scene):
            return [Links()]

    deploy = sliced(rig)
    deploy.make_job = lambda: Watched(document(a={10}, b={20}))
    assert deploy.committed("b").confirm().faults == {"b": "no longer true: its links stay"}


def test_the_judge_refuses_other_settings_than_those_of_the_baseline(rig):
    deploy = sliced(rig).committed("a", "b")
    deploy.settings = replace(deploy.settings, probes=False)
    assert deploy.confirm().failure.startswith("fabric_probes is false, but was not in the step begin")
    assert rig.vnis() == OLD


def test_only_the_approved_plan_is_claimed_and_only_its_edits_are_committed(rig):
    plan_id = sliced(rig).begin(check=True).plan_id
    assert plan_id == rig.deploy(NEW, check=True).plan_id
    other = {"a": {10, 20}, "b": {10, 30}}
    assert "the approved plan is" in sliced(rig, other, approved_plan=plan_id).begin().failure

    deploy = sliced(rig, approved_plan=plan_id).committed("a")
    deploy.make_job = lambda: Scripted(document(**other))
    assert "its change is not the planned one" in deploy.commit("b").faults["b"]
    deploy.cancel()
    assert rig.vnis() == OLD


def test_an_intent_that_changes_after_the_slices_is_not_confirmed(rig):
    deploy = sliced(rig).committed("a", "b")
    deploy.make_job = lambda: Scripted(document(**NEW) | {"underlay": {"mtu": 9100}})
    assert "it or the intent has changed since begin" in deploy.confirm().faults["spine"]
    assert rig.vnis() == OLD


@pytest.mark.parametrize("slices", ["", "ab"])
def test_a_second_rollout_is_refused_between_the_jobs(rig, slices):
    deploy, other = sliced(rig).committed(*slices), {"a": {10, 30}, "b": {10}}
    for report in (rig.deploy(other), rig.roll_back(allow_removal=True), sliced(rig, other).begin()):
        assert f"run its step cancel with fabric_rollout_id={deploy.ticket.label.nonce}" in report.failure
    with paper_device.refused("in-use"):
        rig.add("a", {"ietf_key_chain": [{"name": "k"}]})
    with rig.agents["a"].client() as client:
        client.rpc("<discard-changes/>")
    assert outcomes(rig) == ["pending"] * 2
    assert deploy.cancel(by_id=True).message == CANCELLED
    assert rig.deploy(other).changed == ["a"]


def test_a_timer_that_ran_out_fails_the_judge(rig):
    deploy = sliced(rig).committed("a", "b")
    run_out(rig, deploy, "b")
    assert deploy.confirm().failure == f"a node lost its commit; {CANCELLED}"
    assert rig.vnis() == OLD


def test_a_deploy_clears_away_a_sliced_one_that_can_no_longer_succeed(rig):
    deploy = sliced(rig).committed("a", "b")
    rig.agents["a"].kill()
    rig.agents["a"].start()
    assert "it is now cancelled" in rig.deploy(OLD).warnings[0]
    assert deploy.confirm().failure
    assert rig.vnis() == OLD


def test_every_timer_is_started_again_between_the_verdict_and_the_first_confirmation(rig):
    deploy, requests = sliced(rig).committed("a", "b"), []
    deploy.make_job = lambda: Scripted(document(**NEW), lambda _node: requests.clear() is None)
    rig.before_request = lambda node, operation, content: operation == "commit" and requests.append((node, content))
    assert not deploy.confirm().failure
    assert sorted(node for node, content in requests[:2] if f">{TIMEOUT}<" in content) == ["a", "b"]
    assert [node for node, content in requests[2:] if is_confirmation("commit", content)] == ["a", "b"]


def test_a_judge_that_dies_before_it_confirms_is_cancelled(rig):
    deploy = sliced(rig).committed("a", "b")
    die(rig, deploy.confirm, lambda _node, operation, content: is_confirmation(operation, content))
    assert outcomes(rig) == ["pending"] * 2
    assert deploy.cancel().message == CANCELLED
    assert (rig.vnis(), last_rollout(rig).failure) == (OLD, "A job of the sliced deploy was lost, or it was cancelled.")


@pytest.mark.parametrize("successor", ["cancel", "cancel by id", "confirm", "deploy"])
def test_a_confirmation_that_has_begun_is_finished_by_whoever_comes_next(rig, successor):
    deploy = sliced(rig).committed("a", "b")
    die(rig, deploy.confirm, lambda node, operation, content: node == "b" and is_confirmation(operation, content))
    assert outcomes(rig) == ["confirmed", "pending"]
    if successor.startswith("cancel"):
        assert deploy.cancel(by_id="id" in successor).in_force
    else:
        assert not (deploy.confirm() if successor == "confirm" else rig.deploy(NEW)).failure
    assert (rig.vnis(), outcomes(rig), last_rollout(rig).outcome) == (NEW, ["confirmed"] * 2, "confirmed")


@pytest.mark.parametrize(("node", "vnis"), [("a", OLD), ("b", NEW)])
def test_a_cancel_that_races_with_the_confirmation_comes_to_the_same_end(rig, node, vnis):
    deploy, seen = sliced(rig).committed("a", "b"), []

    def cancel_first(name, operation, content):
        if name == node and is_confirmation(operation, content):
            rig.before_request = lambda *_request: None
            seen.append(deploy.cancel().in_force)

    rig.before_request = cancel_first
    assert [not deploy.confirm().failure] == seen == [vnis == NEW]
    assert rig.vnis() == vnis


def test_a_node_that_rolls_back_during_the_confirmation_is_named_and_the_next_deploy_mends_it(rig):
    deploy = sliced(rig).committed("a", "b")

    def roll_back_b(node, operation, content):
        if node == "a" and is_confirmation(operation, content):
            run_out(rig, deploy, "b")

    rig.before_request = roll_back_b
    assert deploy.confirm().failure.startswith("the change is confirmed on 1 node, but not on b")
    rig.before_request = lambda *_request: None
    assert deploy.cancel().report.faults.keys() == {"b"}
    assert "this run brings them together" in rig.deploy(NEW).warnings[0]
    assert (rig.roll_back().changed, rig.vnis()) == (["a", "b"], OLD)


@pytest.mark.parametrize("lost", "ab")
def test_a_node_out_of_reach_does_not_keep_the_change_on_the_others(rig, lost):
    deploy = sliced(rig).committed("a", "b")

    def cut(node, _operation, _content):
        if node == lost:
            raise UnreachableError("no route")

    rig.before_request = cut
    assert f"it is not certain that the change is undone on {lost}" in deploy.confirm().failure
    assert rig.vnis() == OLD | {lost: NEW[lost]}
    rig.before_request = lambda *_request: None
    assert (deploy.cancel().message, rig.vnis()) == (CANCELLED, OLD)


def test_cancelling_by_id_needs_only_the_nodes_that_change(rig):
    deploy = sliced(rig).committed("a")

    def cut(node, _operation, _content):
        if node == "spine":
            raise UnreachableError("no route")

    rig.before_request = cut
    assert (deploy.cancel(by_id=True).message, rig.vnis()) == (CANCELLED, OLD)


def test_drift_is_repaired_by_the_first_step(rig):
    (rig.agents["b"].directory / "links/10").unlink()
    deploy = sliced(rig, {"a": {10, 20}, "b": {10}})
    assert (deploy.begin().changed, rig.vnis()) == (["b"], OLD)
    assert not deploy.commit("a").failure
    assert not deploy.confirm().failure


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"batch_size": 1}, "fabric_batch_size cannot be honoured"),
        ({"canary": ("a",)}, "fabric_canary cannot be honoured"),
        ({"intent": document(**OLD) | {"underlay": {"password": "two"}}}, "at once, but slices do not start at once"),
    ],
)
def test_what_slices_cannot_do_is_refused_in_the_plan(rig, options, reason):
    assert reason in sliced(rig, **options).begin(check=True).failure
    rig.sent.clear()
    assert reason in sliced(rig, **options).begin().failure
    assert "commit" not in {operation for _node, operation in rig.sent}


def test_agents_of_the_first_release_take_part(tmp_path):
    collection = tmp_path / "ansible_collections/nvo3/fabric"
    collection.mkdir(parents=True)
    subprocess.run(["tar", "-x"], cwd=collection, input=first_release.archive("agent", "plugins"), check=True)
    (collection / "plugins/__init__.py").touch()
    environment = {"PYTHONPATH": f"{collection / 'agent'}:{tmp_path}"}
    with agent.running(tmp_path, names=NODES, environment=environment, ssh=False) as running:
        rig = Rig(running)
        with running[0].client() as client:
            assert not any("journal" in one for one in client.capabilities)
        assert not rig.deploy(OLD).failure
        old = [one.config() for one in running]
        lost = sliced(rig).committed("a")
        assert (lost.cancel().message, bool(lost.commit("b").failure)) == (CANCELLED, True)
        assert [one.config() for one in running] == old
        assert sliced(rig).committed("a", "b").confirm().changed == ["a", "b"]
        assert rig.deploy(NEW).changed == []
        assert rig.roll_back().changed == ["a", "b"]
        assert [one.config() for one in running] == old
