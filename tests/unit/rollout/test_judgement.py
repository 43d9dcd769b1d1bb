"""What the health gate makes of a failed check, from real intents and their real differences."""

import copy
from pathlib import Path

import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile import compiler, expected
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine.gate import Standing, Verdict
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.health import change_scope
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.health.checks import FabricChecks
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.health.node_state import Live, Neighbour

EXAMPLE = yaml.safe_load((Path(__file__).parents[3] / "examples/fabric.yml").read_text())
SESSION = "the BGP session with spine2 (eth2) is established"


def healthy(fabric, node):
    wanted = expected.of(fabric, node)
    routes = {}
    for route in wanted.routes:
        routes.setdefault(route.vrf, set()).add(route.prefix)
    return Live(
        {
            (one.vrf, one.neighbor): Neighbour(
                "ESTABLISHED", frozenset(one.families), fabric.nodes[one.peer].loopback, None, None, None
            )
            for one in wanted.sessions
        },
        {},
        {one.vni: "up" for one in wanted.vnis},
        {one.vni: set(one.remote_vteps) for one in wanted.vnis},
        routes,
    )


def verdicts(change=lambda document: None, old_fault=lambda seen: None, new_fault=None, **standing):
    """Judge leaf1 after the change. Without `new_fault`, the change has had no effect at all."""
    document = copy.deepcopy(EXAMPLE)
    change(document)
    old, new = loader.load(EXAMPLE), loader.load(document)
    before, after = healthy(old, "leaf1"), healthy(new if new_fault else old, "leaf1")
    old_fault(before), old_fault(after), new_fault and new_fault(after)
    trees = compiler.Compiler(old), compiler.Compiler(new)
    touched = {n: change_scope.touched(trees[0].tree(n) if n in old.nodes else {}, trees[1].tree(n)) for n in new.nodes}

    def checks(seen):
        return FabricChecks(new).judge("leaf1", expected.of(new, "leaf1"), seen)

    judge = Standing({"leaf1": {one.name: one.passed for one in checks(before)}}, touched, **standing).judge
    return {one.name: judge("leaf1", one) for one in checks(after) if not one.passed}


def lose_spine2(seen):
    del seen.neighbors["default", "eth2"]


def lose_leaf3(seen):
    for peers in seen.remote_vteps.values():
        peers.discard("198.18.16.13")
    seen.routes["default"].discard("198.18.16.13/32")


def add_network(document):
    network = {"name": "new", "vni": 10040, "gateways": ["198.19.40.1/24"], "ports": ["leaf2:eth6"]}
    document["tenants"][0]["networks"].append(network)


def add_spine(document):
    document["nodes"].append({"name": "spine3", "id": 3, "role": "spine"})
    document["links"] += [[f"spine3:eth{n}", f"leaf{n}:eth7"] for n in (1, 2, 3)]


def stretch_web(document):
    document["tenants"][0]["networks"][0]["ports"].append("leaf3:eth6")


def test_a_healthy_node_fails_nothing():
    assert verdicts() == {}


def test_what_goes_down_is_a_regression_though_the_change_did_not_touch_it():
    assert verdicts(add_network, new_fault=lose_spine2) == {SESSION: Verdict.REGRESSION}
    assert set(verdicts(add_network, new_fault=lose_leaf3).values()) == {Verdict.REGRESSION}


@pytest.mark.parametrize("change", [add_network, add_spine])
@pytest.mark.parametrize("fault", [lose_spine2, lose_leaf3])
def test_an_old_fault_that_the_change_does_not_touch_is_a_warning(change, fault):
    assert set(verdicts(change, fault, new_fault=lambda seen: None).values()) == {Verdict.OLD}


def test_an_old_fault_that_the_change_touches_must_go():
    def renumber(document):
        document["nodes"][1]["asn"] = 65002

    assert verdicts(renumber, lose_spine2) == {SESSION: Verdict.NEW}


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (add_network, "red has a route to 198.19.40.0/24"),
        (add_spine, "the BGP session with spine3 (eth7) is established"),
        (stretch_web, "VNI 10010 has the remote VTEP 198.18.16.13 of leaf3"),
    ],
)
def test_what_is_new_must_come_up_once_the_nodes_that_it_needs_have_changed(change, name):
    assert verdicts(change) == {name: Verdict.NEW}
    assert verdicts(change, unsettled={"leaf2", "leaf3", "spine3"}) == {name: Verdict.DEFERRED}
    assert verdicts(change, lenient=True) == {name: Verdict.AWAITED}


def test_a_path_across_the_fabric_is_not_awaited_while_the_underlay_is_half_built():
    assert set(verdicts(stretch_web, underlay_incomplete=True).values()) == {Verdict.DEFERRED}
    assert set(verdicts(add_spine, underlay_incomplete=True).values()) == {Verdict.NEW}


def test_a_fault_on_a_node_whose_drift_was_repaired_is_waited_for():
    assert verdicts(old_fault=lose_spine2, repaired={"spine2"}) == {SESSION: Verdict.AWAITED}
