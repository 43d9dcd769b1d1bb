"""What the nodes remember of rollouts, and going back after one of them has lost its memory."""

import shutil

import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs import history_list
from support.harness import agent, paper_device
from support.harness.paper_fabric import BARE, NEW, OLD, Rig, Scripted, document


@pytest.fixture
def rig(tmp_path):
    backend = "support.harness.paper_device:PaperDevice"
    with agent.running(tmp_path, names=["a", "b", "spine"], backend=backend, ssh=False) as agents:
        made = Rig(agents)
        assert not made.deploy(OLD, change_note="the first").failure
        yield made


def replace(node):
    node.kill()
    shutil.rmtree(node.state_dir)
    node.start()
    assert paper_device.links(node.state_dir) == set()


def history(rig):
    return history_list.read(loader.load(BARE), rig.endpoints, operator=phases.Operator(connect=rig.connect))[0]


def test_rollbacks_pass_over_the_filling_of_a_replaced_node_and_take_that_node_back_too(rig):
    only_b, only_a = {"a": {10, 20}, "b": {10, 20, 30}}, {"a": {10, 20, 40}, "b": {10, 20, 30}}
    for vnis in (NEW, only_b, only_a):
        assert not rig.deploy(vnis).failure
    replace(rig.agents["b"])
    assert rig.deploy(only_a).changed == ["b"]
    for changed, vnis in ((["a"], only_b), (["b"], NEW), (["a", "b"], OLD)):
        report = rig.roll_back()
        assert (report.failure, report.changed, rig.vnis()) == ("", changed, vnis), report
    assert "no fabric before the last deploy" in rig.roll_back().failure
    assert rig.vnis() == OLD


def test_a_rollback_is_refused_with_the_reason_where_a_replaced_node_cannot_go_back(rig):
    secret = document(**OLD) | {"underlay": {"password": "hunter2"}}
    assert not rig.run(Scripted(secret)).failure
    assert not rig.run(Scripted(document(**OLD))).failure
    assert not any(b"hunter2" in (one.state_dir / "journal.db").read_bytes() for one in rig.agents.values())
    replace(rig.agents["b"])
    assert rig.deploy(OLD).changed == ["b"]
    assert "none that holds a password" in rig.roll_back().faults["b"]

    assert not rig.deploy(NEW).failure
    replace(rig.agents["b"])
    assert "no longer holds what the deploy gave it" in rig.roll_back().faults["b"]

    assert rig.deploy({"a": {10, 20, 30}, "b": {10, 20}}).changed == ["a", "b"]  # a change, and the filling
    assert "would empty a node that its neighbours still expect" in rig.roll_back(allow_removal=True).failure

    replace(rig.agents["b"])
    assert rig.deploy({"a": {10, 20, 30}, "b": {10, 20}}).changed == ["b"]
    for one in rig.agents.values():
        (one.state_dir / "journal.db").unlink()  # as if older agents had made these deploys
    assert "no node remembers whether the deploy changed it" in rig.roll_back().faults["b"]
    assert rig.vnis() == {"a": {10, 20, 30}, "b": {10, 20}}


def test_the_history_has_each_rollout_and_marks_where_a_rollback_goes(rig):
    rig.deploy(NEW, change_note="CHG-17: a network\nfor the new servers")
    rig.deploy({"a": {10, 20, 30}, "b": {10, 20}})
    rig.roll_back()
    rig.deploy({"a": {10, 20, 40}, "b": {10, 20}}, lambda node: node != "a" or 40 not in rig.vnis()["a"])
    listed = history(rig)
    assert [(one.job, one.nodes, one.outcome, one.mark) for one in listed] == [
        ("deploy", ["a"], "failed, and undone", ""),
        ("rollback", ["a"], "confirmed", ""),
        ("deploy", ["a"], "confirmed, and later rolled back", ""),
        ("deploy", ["a", "b"], "confirmed", "rollback takes this back"),
        ("deploy", ["a", "b", "spine"], "confirmed", "rollback goes back to here"),
    ]
    assert listed[0].failure.startswith("deploy failed on a: no longer true")
    assert (listed[3].note, listed[3].who) == ("CHG-17: a network\nfor the new servers", phases.Operator().name)
    assert listed[3].changes == ["network t.n20: added on a, b"]

    (rig.agents["a"].state_dir / "journal.db").write_text("damaged")
    for name in ("b", "spine"):
        (rig.agents[name].state_dir / "journal.db").unlink()
    assert [(one.job, one.nodes, one.outcome, one.mark) for one in history(rig)] == [
        (one.job, one.nodes, one.outcome, one.mark) for one in listed
    ]
    report = rig.deploy(OLD)
    assert (report.failure, "could not be put on record on a" in report.warnings[0]) == ("", True)


def test_a_repair_is_in_the_history_and_is_no_step(rig):
    (rig.agents["b"].directory / "links" / "10").unlink()
    assert rig.deploy(OLD).changed == ["b"]
    repair, first = history(rig)
    assert (repair.changes, repair.outcome, repair.mark) == (["drift: repaired on b"], "confirmed", "")
    assert first.mark == "rollback takes this back"
