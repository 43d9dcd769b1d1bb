"""The phases on real agents whose links are files. Health is scripted here; the lab tests have the real thing."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.errors import UnreachableError
from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import gate, participant
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.job import Check
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.deploy import Teardown
from support.harness import agent, paper_device
from support.harness.paper_fabric import BARE, NEW, OLD, Rig, Scripted, Unchecked, document


class Died(BaseException):
    """Stands for the end of the control machine: no request goes out after it."""


@pytest.fixture(scope="module")
def agents(tmp_path_factory):
    directory = tmp_path_factory.mktemp("agents")
    with agent.running(
        directory, names=["a", "b", "spine"], backend="support.harness.paper_device:PaperDevice", ssh=False
    ) as running:
        yield running


@pytest.fixture
def rig(agents, monkeypatch):
    monkeypatch.setattr(gate, "_POLL_PAUSE", 0.01)
    monkeypatch.setattr(participant, "_RETRY_PAUSE", 0.01)
    made = Rig(agents)
    report = made.deploy(OLD, allow_removal=True)
    assert not report.failure, report
    yield made
    assert not made.open


def test_an_unchanged_node_costs_one_request(rig):
    assert rig.deploy(OLD).changed == []
    assert sorted(rig.sent) == [(node, "get-digest") for node in ("a", "b", "spine")]


def test_check_mode_shows_the_difference_and_only_reads(rig):
    report = rig.deploy({"a": {10}, "b": {20}}, check=True)
    assert report.changed == ["b"]
    assert {"- nvo3_vni_instance[10]", "+ nvo3_vni_instance[20]"} <= set(report.nodes["b"].difference.split("\n"))
    assert {operation for _node, operation in rig.sent} == {"get-digest", "get-config-except", "get"}


def test_one_refusal_and_nothing_is_committed(rig):
    report = rig.deploy({"a": {10, 20}, "b": {10, paper_device.UNCHECKABLE}})
    assert "has no such port" in report.faults["b"]
    assert report.failure.endswith("no node was changed")
    assert "commit" not in {operation for _node, operation in rig.sent}
    assert rig.deploy(NEW, lock_timeout=0).changed == ["a", "b"]


def test_one_unreachable_node_and_nothing_is_locked(rig):
    def cut(node, _operation, _content):
        if node == "spine":
            raise UnreachableError("no route")

    rig.before_request = cut
    assert rig.deploy(NEW).faults == {"spine": "no route"}
    assert {operation for _node, operation in rig.sent} == {"get-digest"}


def test_a_commit_that_fails_on_one_node_is_undone_on_the_others(rig):
    report = rig.deploy({"a": {10, 20}, "b": {10, paper_device.REFUSED}})
    assert report.failure == "a commit failed; every node is on its old configuration"
    assert (rig.vnis(), rig.outcome("a"), report.changed) == (OLD, "rolled-back", [])


def test_a_regression_on_an_unchanged_node_in_the_last_wave_undoes_the_first(rig):
    seen = []

    def healthy(node):
        seen.append(rig.vnis())
        return node != "spine" or 20 not in rig.vnis()["a"]

    report = rig.deploy(NEW, healthy, canary=("b",))
    assert {"a": {10}, "b": {10, 20}} in seen
    assert report.faults == {"spine": "no longer true: all is well"}
    assert rig.vnis() == OLD


@pytest.mark.parametrize(
    ("settings", "order"),
    [
        ({"batch_size": 2}, [{"a", "spine"}, {"b"}]),
        ({"canary": ("a", "b")}, [{"a"}, {"b"}, {"spine"}]),
    ],
)
def test_the_leaves_of_a_multihomed_server_never_change_in_one_wave(rig, settings, order):
    intent = document(**NEW) | {"bonds": [{"name": "server", "id": 1, "ports": ["a:eth4", "b:eth4"]}]}
    intent["tenants"][0]["networks"][0]["ports"].append("server")
    intent["underlay"] = {"mtu": 9100}  # so that the spine changes too
    pending = [set()]

    def look(progress):
        if progress == "checking health":
            pending.append({name for name in rig.agents if rig.outcome(name) == "pending"})

    for job in (Scripted(intent), Unchecked(loader.load(intent))):
        del pending[1:]
        assert rig.run(job, look, **settings).changed == ["a", "b", "spine"]
        assert [after - before for before, after in itertools.pairwise(pending)] == order


def test_checks_that_take_many_nodes_are_judged_by_their_own_baseline(rig):
    class Packets:
        def __init__(self, scene):
            self.scene = scene

        def before(self):
            return self.after(())

        def after(self, _unchanged):
            self.scene.warn("spine cannot probe")
            answers, _faults = self.scene.sessions.ask("ab", lambda node, _session: 30 not in rig.vnis()[node])
            idle = Check("port", "eth3 has carrier", rig.vnis() == OLD, warning=True, problem="eth3 has no carrier")
            return {node: [Check("probe", "packets pass", passed), idle] for node, passed in answers.items()}

    class Watched(Scripted):
        def watches(self, scene):
            return [Packets(scene)]

    assert list(rig.run(Watched(document(a={10, 20}, b={10, 30}))).faults) == ["b"]
    report = rig.run(Watched(document(**NEW)))
    assert (report.failure, report.warnings) == ("", ["spine cannot probe"])
    assert report.nodes["a"].warnings == ["eth3 has no carrier"]


def test_health_must_last_for_the_settle_time(rig):
    answers = iter([True, True])  # the baseline, and the first look after the commit
    report = rig.deploy(NEW, lambda node: node != "a" or next(answers, False), health_settle=0.05, regression_timeout=0)
    assert list(report.faults) == ["a"]


def test_a_regression_has_a_deadline_of_its_own(rig):
    report = rig.deploy(NEW, lambda node: node != "a" or rig.vnis() == OLD, health_timeout=600, regression_timeout=0.1)
    assert report.failure == (
        "what worked before the change stayed broken for 0.1 s; every node is on its old configuration"
    )
    assert str(report).startswith("deploy failed on a: no longer true: all is well. What worked")


def test_the_old_configuration_is_not_claimed_while_an_old_check_fails(rig):
    answers = iter([True])
    report = rig.deploy(NEW, lambda node: node != "spine" or next(answers, False), regression_timeout=0)
    assert report.failure.endswith("the commits were cancelled, but the network is NOT AS IT WAS: see spine")
    assert "after the undo, no longer true: all is well" in report.faults["spine"]


def test_the_old_configuration_is_not_claimed_for_a_node_that_could_not_wholly_undo(rig):
    def healthy(_node):
        if rig.vnis() == NEW:
            down.touch()
        return rig.vnis()["a"] == {10}

    down = rig.agents["b"].directory / "down"
    report = rig.deploy(NEW, healthy, regression_timeout=0)
    down.unlink()
    assert "NOT AS IT WAS: see b" in report.failure
    assert "after the undo, configuration: could not be restored: FRR is not running" in report.faults["b"]


@pytest.mark.parametrize("check", [True, False])
def test_waves_that_cannot_work_are_refused_in_the_plan(rig, check):
    report = rig.run(Scripted(document(**OLD) | {"underlay": {"password": "new"}}), canary=("b",), check=check)
    assert report.failure.startswith("the password of the BGP session between b and spine must change on b and spine")
    assert "edit-config" not in {operation for _node, operation in rig.sent}


def test_a_node_that_takes_no_new_login_fails_the_gate(rig):
    def shut_out(progress):
        if progress == "checking health":
            rig.agents["b"].socket.rename(rig.agents["b"].socket.with_suffix(".away"))

    report = rig.deploy(NEW, say=shut_out)
    rig.agents["b"].socket.with_suffix(".away").rename(rig.agents["b"].socket)
    assert report.faults["b"].startswith("a fresh login fails")
    assert rig.vnis() == OLD


def test_the_timer_is_extended_while_the_gate_waits(rig, monkeypatch):
    monkeypatch.setattr(
        "ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine.confirm_timers._SHARE", 1e-5
    )

    def healthy(_node):
        return rig.vnis() == OLD or rig.sent.count(("a", "commit")) > 2

    assert rig.deploy(NEW, healthy, health_timeout=120).changed == ["a", "b"]
    assert rig.outcome("a") == "confirmed"


def test_a_fault_in_our_own_code_undoes_the_commits(rig):
    with pytest.raises(ZeroDivisionError):
        rig.deploy(NEW, lambda _node: rig.vnis() == OLD or 1 / 0)
    assert rig.vnis() == OLD


def die_before_confirming(rig, *nodes, work=lambda rig: rig.deploy(NEW)):
    def hook(node, operation, content):
        if node in nodes and operation == "commit" and "<confirmed/>" not in content:
            raise Died

    rig.before_request = hook
    with pytest.raises(Died):
        work(rig)
    rig.before_request = lambda *_request: None
    assert [rig.outcome(node) for node in nodes] == ["pending"] * len(nodes)


def test_the_next_run_cancels_what_a_dead_run_left_pending(rig):
    die_before_confirming(rig, "a", "b")
    report = rig.deploy(OLD)
    assert "pending on a, b; it is now cancelled" in report.warnings[0]
    assert (report.failure, rig.vnis()) == ("", OLD)


def test_the_next_run_finishes_confirming_for_a_run_that_died_between_confirmations(rig):
    die_before_confirming(rig, "b")
    report = rig.deploy(NEW)
    assert "pending on b; it is now confirmed" in report.warnings[0]
    assert (report.changed, rig.outcome("b"), rig.vnis()) == (["b"], "confirmed", NEW)


def test_a_rollback_after_a_dead_run_goes_back_one_step_and_not_two(rig):
    rig.deploy({"a": {10, 30}, "b": {10, 30}})
    die_before_confirming(rig, "a", "b")
    assert rig.roll_back().changed == ["a", "b"]
    assert rig.vnis() == {"a": {10, 30}, "b": {10, 30}}
    die_before_confirming(rig, "b", work=Rig.roll_back)
    assert rig.roll_back().changed == ["b"]
    assert (rig.vnis(), rig.outcome("b")) == (OLD, "confirmed")


def test_a_torn_deploy_is_healed_and_then_rolls_back_as_one(rig):
    die_before_confirming(rig, "b")
    rig.agents["b"].kill()
    rig.agents["b"].start()
    assert rig.vnis() == {"a": {10, 20}, "b": {10}}
    report = rig.deploy(NEW)
    assert "confirmed on a but rolled back on b" in report.warnings[0]
    assert rig.vnis() == NEW
    assert rig.roll_back().changed == ["a", "b"]
    assert rig.vnis() == OLD


def test_a_confirmation_whose_session_breaks_is_sent_again(rig):
    faults = [UnreachableError("reset")]

    def hook(node, operation, content):
        if (node, operation) == ("b", "commit") and "<confirmed/>" not in content and faults:
            raise faults.pop()

    rig.before_request = hook
    assert (rig.deploy(NEW).failure, rig.outcome("b")) == ("", "confirmed")


def test_a_second_deploy_waits_its_turn_though_it_changes_other_nodes(rig):
    second = Rig(rig.agents.values())
    waiting = threading.Event()
    second.before_request = lambda _node, operation, _content: operation == "lock" and waiting.set()
    with ThreadPoolExecutor() as pool:
        futures = []

        def start_second(progress):
            if progress.startswith("committing"):
                futures.append(pool.submit(second.deploy, {"a": {10, 30}, "b": {10}}, lock_timeout=120))
                assert waiting.wait(120)

        assert rig.deploy({"a": {10}, "b": {10, 20}}, say=start_second).changed == ["b"]
        assert futures[0].result().changed == ["a", "b"]
    assert rig.vnis() == {"a": {10, 30}, "b": {10}}


def test_a_limit_leaves_other_nodes_unread(rig):
    assert rig.deploy(NEW, limit=["b"]).changed == ["b"]
    assert {node for node, _operation in rig.sent} == {"b"}


def test_with_few_sessions_it_is_still_all_or_nothing(rig):
    assert rig.deploy({"a": {10, 20}, "b": {10, paper_device.UNCHECKABLE}}, max_sessions=3).failure
    assert "commit" not in {operation for _node, operation in rig.sent}
    assert rig.deploy(NEW, lambda _node: rig.vnis() != NEW, max_sessions=3).failure
    assert rig.vnis() == OLD
    assert rig.deploy(NEW, max_sessions=3).changed == ["a", "b"]
    assert rig.most_open <= 3


def test_removing_most_networks_must_be_allowed(rig):
    rig.deploy({"a": {10, 20, 30}, "b": {10}})
    assert "a real run would stop" in rig.deploy(OLD, check=True).warnings[0]
    assert "remove 2 of 3 networks (t.n20, t.n30)" in rig.deploy(OLD).failure
    assert rig.deploy({"a": {10, 20}, "b": {10}}).changed == ["a"]


def test_a_deploy_refuses_a_plan_that_is_not_the_approved_one(rig):
    plan = rig.deploy(NEW, check=True).plan_id
    assert "no node was changed" in rig.deploy({**NEW, "b": {10, 30}}, approved_plan=plan).failure
    rig.add("a", {"oc_interface": [{"name": "eth1", "mtu": 1600}]})
    assert "plan and approve again" in rig.deploy(NEW, approved_plan=plan).failure
    assert rig.vnis() == OLD
    assert rig.deploy(NEW, approved_plan=rig.deploy(NEW, check=True).plan_id).changed == ["a", "b"]


def test_drift_is_shown_in_check_mode_and_repaired_as_a_change(rig):
    (rig.agents["b"].directory / "links" / "10").unlink()
    assert rig.deploy(OLD, check=True).nodes["b"].difference == "! drift: link 10: is missing"
    assert rig.vnis()["b"] == set()
    assert rig.deploy(OLD).changed == ["b"]
    assert rig.vnis() == OLD


def test_drift_that_cannot_be_repaired_fails_only_a_run_with_nothing_else_to_do(rig):
    (rig.agents["b"].directory / "links" / "10").unlink()
    (down := rig.agents["b"].directory / "down").touch()
    alone, beside_a_change = rig.deploy(OLD), rig.deploy({"a": {10, 20}, "b": {10}})
    down.unlink()
    assert "FRR is not running" in alone.faults["b"]
    assert (beside_a_change.failure, beside_a_change.changed) == ("", ["a"])
    assert "could not be repaired" in beside_a_change.nodes["b"].warnings[0]


def test_each_rollback_goes_one_deploy_further_and_spares_what_others_added(rig):
    rig.deploy({"a": {10, 20}, "b": {10}})
    rig.deploy(NEW)
    rig.deploy({"a": {10, 20, 30}, "b": {10, 20}}, lambda _node: 30 not in rig.vnis()["a"])
    rig.add("b", {"oc_interface": [{"name": "eth7", "type": "ethernetCsmacd"}]})
    assert rig.roll_back().changed == ["b"]
    assert rig.roll_back().changed == ["a"]
    assert rig.vnis() == OLD
    assert ("eth7",) in tree.get(rig.agents["b"].config(), "openconfig-interfaces:interfaces/interface")


def test_a_node_that_leaves_the_file_loses_the_fabric(rig):
    smaller = document(a={10})
    del smaller["nodes"][2], smaller["links"][1]
    assert "b" in rig.run(Scripted(smaller)).changed
    assert rig.vnis() == {"a": {10}, "b": set()}


def test_a_copied_file_that_keeps_the_name_does_not_empty_the_first_fabric(rig):
    other_site = document(a={10})
    other_site["nodes"][0]["name"], other_site["links"] = "elsewhere", [["elsewhere:eth1", "a:eth1"]]
    del other_site["nodes"][2]
    assert "take fabric:dc1 off 2 of its 3 nodes (b, spine)" in rig.run(Scripted(other_site)).failure
    assert rig.vnis() == OLD


def test_another_fabric_s_entries_are_not_taken(rig):
    report = rig.run(Scripted(document(**OLD) | {"name": "dc2"}))
    assert "belongs to fabric:dc1" in report.faults["a"]


def test_teardown_leaves_what_the_fabric_does_not_own(rig):
    mine = {"oc_interface": [{"name": "eth8", "type": "ethernetCsmacd"}]}
    rig.add("a", mine)
    assert rig.run(Teardown(loader.load(BARE))).changed == ["a", "b", "spine"]
    assert rig.agents["a"].config() == catalog.to_tree(mine)
    assert rig.run(Teardown(loader.load(BARE))).changed == []
    rig.deploy(OLD)
    assert "use teardown" in rig.roll_back().failure
