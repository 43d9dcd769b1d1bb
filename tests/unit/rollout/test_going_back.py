"""Who is blamed, how long a regression may last, and which waves cannot work."""

import copy
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile.compiler import Compiler
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout import causes
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import waves
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine.patience import Patience
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.health import agreements
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.job import Check
from support.harness.in_process import examples

EXAMPLE = yaml.safe_load((Path(__file__).parents[3] / "examples/fabric.yml").read_text())
DEAD = Check("management", "it answers", False, problem="it does not answer")


def session(peer):
    return Check("bgp", peer, False, problem=f"the session with {peer} is idle", far=peer)


def route(peer):
    return Check("route", peer, False, crosses_fabric=True, problem=f"no route to {peer}", far=peer)


SEEN_OF_LEAF2 = {"spine1": [session("leaf2")], "spine2": [session("leaf2")], "leaf1": [route("leaf2")]}


def test_one_dead_leaf_is_one_failed_node_with_its_effects():
    effects = ("leaf1: no route to leaf2", *(f"spine{n}: the session with leaf2 is idle" for n in (1, 2)))
    assert causes.explain(SEEN_OF_LEAF2 | {"leaf2": [DEAD]}) == {"leaf2": causes.Cause("it does not answer", effects)}


def test_an_isolated_leaf_is_blamed_and_its_sessions_come_before_its_routes():
    found = causes.explain(SEEN_OF_LEAF2 | {"leaf2": [route("leaf1"), session("spine1"), session("spine2")]})
    assert list(found) == ["leaf2"]
    assert found["leaf2"].text.startswith("the session with spine1 is idle")


def test_the_only_spine_is_blamed_for_the_routes_between_its_leaves():
    leaves = {"a": [session("spine"), route("b")], "b": [session("spine"), route("a")]}
    assert list(causes.explain(leaves | {"spine": [DEAD]})) == ["spine"]
    assert list(causes.explain(leaves | {"spine": [session("a"), session("b")]})) == ["spine"]


def test_both_ends_of_one_bad_cable_are_named():
    assert list(causes.explain({"leaf1": [session("spine1")], "spine1": [session("leaf1")]})) == ["leaf1", "spine1"]


def test_a_second_fault_is_not_hidden_by_the_first():
    found = causes.explain(SEEN_OF_LEAF2 | {"leaf2": [DEAD], "leaf3": [Check("vni", "VNI 10 is up", False)]})
    assert list(found) == ["leaf2", "leaf3"]


@examples(60)
@given(st.lists(st.tuples(st.sampled_from("abcd"), st.frozensets(st.sampled_from("abcde")), st.booleans()), min_size=1))
def test_every_node_with_a_failed_check_is_blamed_or_listed(failures):
    failed = {}
    for node, others, crosses in failures:
        basis = tuple((other, ("x",)) for other in others)
        failed.setdefault(node, []).append(Check("route", "x", False, rests_on=basis, crosses_fabric=crosses))
    found = causes.explain(failed)
    assert set(failed) <= {*found, *(effect[0] for cause in found.values() for effect in cause.effects)}


def runs_out_at(failing, regressed=lambda second: True):
    patience = Patience(12)
    for second in range(100):
        patience.observe(second, failing(second), regressed=regressed(second))
        if patience.has_run_out(second):
            return second
    return None


def test_a_regression_has_its_time_from_the_last_sign_of_recovery():
    assert runs_out_at(lambda second: "ab") == 12
    assert runs_out_at(lambda second: "ab" if second < 10 else "a") == 22
    assert runs_out_at(lambda second: "ab" if second % 2 == 0 else "a") == 13


def test_what_is_only_new_has_no_short_deadline():
    assert runs_out_at(lambda second: "a", lambda second: False) is None


def objection(change, base=lambda document: None, canary=("leaf2",)):
    before = copy.deepcopy(EXAMPLE)
    base(before)
    after = copy.deepcopy(before)
    change(after)
    old, new = Compiler(loader.load(before)), Compiler(fabric := loader.load(after))
    changed = {node: agreements.changed(fabric, node, old.tree(node), new.tree(node)) for node in fabric.nodes}
    return waves.objection(waves.waves(list(fabric.nodes), canary, 0, ()), changed) or ""


def setting(part, **values):
    return lambda document: document[part].update(values)


def numbered(document):
    document["underlay"]["addressing"], document["pools"]["p2p"] = "ipv4", "198.18.32.0/19"


def igp(protocol):
    def choose(document):
        document["underlay"]["protocol"] = protocol
        document["overlay"] |= {"control_plane": "ibgp", "asn": 65000}
        del document["pools"]["asn"]

    return choose


def retarget(document):
    document["tenants"][0]["networks"][0]["route_target"] = "65000:1"


@pytest.mark.parametrize(
    ("base", "change", "cause"),
    [
        (
            setting("underlay"),
            setting("underlay", password="x"),
            "password of the BGP session between leaf2 and spine1",
        ),
        (setting("underlay"), retarget, "the route target of VNI 10010"),
        (setting("underlay"), igp("ospf"), "must change on leaf2 and spine1 at once"),
        (numbered, setting("pools", asn="65000-65100"), "the AS of"),
        (numbered, setting("pools", p2p="198.18.64.0/19"), "the addresses of the link between leaf2 and spine1"),
        (igp("ospf"), setting("underlay", password="x"), "the password of the OSPF adjacency"),
        (igp("ospf"), setting("underlay", hold_time=27), "the timers of the OSPF adjacency"),
        (igp("isis"), setting("underlay", password="x"), "the password of the IS-IS adjacency"),
        (igp("ospf"), setting("overlay", password="x"), "the password of the overlay BGP session"),
    ],
)
def test_waves_that_part_the_two_ends_of_a_setting_are_refused(base, change, cause):
    assert cause in objection(change, base)
    assert objection(change, base, canary=()) == ""


@pytest.mark.parametrize(
    "change", [setting("underlay", mtu=9100), setting("underlay", hold_time=27), setting("pools", asn="65000-65100")]
)
def test_what_each_end_may_change_alone_can_go_in_waves(change):
    assert objection(change) == ""
