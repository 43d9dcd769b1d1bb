from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine.waves import waves
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.errors import RolloutError
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.history import Label, Revision, Status
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.rollback import LABELS_KEPT, Rollback
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support.harness.in_process import examples

NODES = list("abcdefgh")
some = st.frozensets(st.sampled_from(NODES), max_size=3)


def status(*runs, owner="fabric:dc1"):
    labels = (Label("deploy", run, run, "0", owner) for run in runs)
    return Status("digest", None, tuple(Revision(n, "confirmed", str(label)) for n, label in enumerate(labels)))


def rollback():
    return Rollback(SimpleNamespace(owner="fabric:dc1", managed="ab", multihomed=()))


def test_without_waves_all_nodes_change_together():
    assert waves(NODES, (), 0, [frozenset("ab")]) == [NODES]


@examples(100)
@given(some, st.integers(1, 5), st.lists(some, max_size=4))
def test_canaries_go_first_and_leaves_that_share_a_server_never_together(canary, size, apart):
    order = waves(NODES, canary, size, apart)
    flat = [node for wave in order for node in wave]
    assert sorted(flat) == NODES
    assert set(flat[: len(canary)]) == canary
    assert all(set(wave) <= canary or (canary.isdisjoint(wave) and len(wave) <= size) for wave in order)
    assert all(len(group.intersection(wave)) <= 1 for wave in order for group in apart)


def test_a_label_on_a_device_keeps_its_meaning():
    text = "nvo3.fabric/1 rollback 1797634800002 1797634800001 00ff fabric:my dc"
    assert Label.parse(text) == Label("rollback", 1797634800002, 1797634800001, "00ff", "fabric:my dc")
    assert str(Label.parse(text)) == text


def test_a_run_comes_after_all_earlier_ones_whatever_the_clock_says():
    assert Label.new("deploy", "fabric:dc1", [status(10**15)]).run == 10**15 + 1


def test_a_rollback_is_refused_if_a_node_may_have_forgotten_the_deploy():
    busy = status(*range(100, 100 + LABELS_KEPT), owner="l3vpn")
    with pytest.raises(RolloutError) as caught:
        rollback().prepare({"a": status(1, 2), "b": busy})
    assert list(caught.value.faults) == ["b"]


@pytest.mark.parametrize(("statuses", "cause"), [({"a": status()}, "remember no deploy"), ({"a": Status()}, "go back")])
def test_a_rollback_needs_revisions(statuses, cause):
    with pytest.raises(RolloutError, match=cause):
        rollback().prepare(statuses)


@pytest.mark.parametrize(("name", "value"), [("batch_size", -1), ("max_removal_percent", 101), ("confirm_timeout", 0)])
def test_a_setting_out_of_range_is_refused_by_name(name, value):
    with pytest.raises(RolloutError, match=f"fabric_{name}: must be"):
        Settings(**{name: value})
