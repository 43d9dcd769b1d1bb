"""A plan's summary and its impact, from real intents, the agent's translators and FRR's lines."""

import copy
from pathlib import Path

import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile.compiler import Compiler
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout import impact, outline, wording
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs.deploy import Deploy
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.report import NodeReport, Report
from nvo3d import models
from nvo3d.frr.render.core import render
from nvo3d.frr.render.dialect import Dialect
from nvo3d.impact import frr_lines, link_changes
from nvo3d.impact.interruptions import Impact
from nvo3d.plan.live import LiveFdbEntry
from support.builders.translation import HOST

EXAMPLE = yaml.safe_load((Path(__file__).parents[3] / "examples/fabric.yml").read_text())


def assess(before, after):
    """As the agent does, with one host known on each access port."""
    old, new = (models.translate(config, HOST) for config in (before, after))
    found = Impact(old)
    frr_lines.assess(old, *(render(plan.routing, Dialect(), {}).configuration for plan in (old, new)), found)
    link_changes.assess(old, new, HOST, found)
    return found.reply(LiveFdbEntry(one.name, one.name, one.master) for one in old.links.values() if one.master)


def example_after(*statements):
    document = copy.deepcopy(EXAMPLE)
    red = document["tenants"][0]
    for statement in statements:
        exec(statement, {"fabric": document, "red": red, "web": red["networks"][0]})
    return loader.load(document)


class Plan:
    def __init__(self, change, base=""):
        fabric = example_after(base, change)
        old, new = Compiler(example_after(base)), Compiler(fabric)
        self.job, self.trees = Deploy(fabric), {node: (old.tree(node), new.tree(node)) for node in fabric.nodes}
        self.changed = {node: pair for node, pair in self.trees.items() if wording.summary(*pair)}
        for before, _after in self.changed.values():
            self.job.terms.learn(before)

    def ask(self, nodes, _census):
        return {node: assess(self.trees[node][0], self.trees[node][0]) for node in nodes}, {}

    def summary(self):
        items = {node: outline.of(*pair) for node, pair in self.changed.items()}
        return outline.lines(items, self.job.terms.name_nodes)

    def impact(self):
        forecasts = {node: impact.Forecast(assess(*pair)) for node, pair in self.changed.items()}
        return impact.gather(self.job, forecasts, self, set(self.trees))


NEW_NETWORK = "red['networks'].append({'name': 'new', 'vni': 77, 'gateways': ['198.19.77.1/24'], 'tags': ['compute']})"


@pytest.mark.parametrize(
    ("change", "summary"),
    [
        (NEW_NETWORK, ["network red.new: added on leaf1, leaf2"]),
        ("web['name'] = 'www'", ["network red.web: renamed to red.www on leaf1, leaf2"]),
        ("web['description'] = 'shop'", ["network red.web: description changed on leaf1, leaf2"]),
        ("web['ports'].append('leaf1:eth5')", ["network red.web: port eth5 added on leaf1"]),
        ("web['gateways'].append('198.19.11.1/24')", ["network red.web: gateways changed on leaf1, leaf2"]),
        ("fabric['underlay']['mtu'] = 9100", ["MTU: changed on 5 nodes"]),
        ("fabric['nodes'][0]['drained'] = True", ["routing: draining changed on spine1"]),
    ],
)
def test_a_change_that_costs_nothing_is_one_line_and_has_no_impact(change, summary):
    plan = Plan(change)
    assert (plan.summary(), plan.impact().published()) == (summary, {})


@pytest.mark.parametrize("change", ["fabric['underlay']['password'] = 'two'", "fabric['pools']['asn'] = '65000-65100'"])
def test_a_change_that_resets_every_session_interrupts_every_network(change):
    found = Plan(change).impact()
    assert found.sessions == [f"BGP leaf{leaf} to spine{spine}" for leaf in (1, 2, 3) for spine in (1, 2)]
    assert {name: one.hosts for name, one in found.networks.items()} == {
        "red.web": {"leaf1": 1, "leaf2": 1},
        "red.db": {"leaf1": 0, "leaf2": 0, "leaf3": 1},
        "blue.app": {"leaf1": 1, "leaf3": 1},
    }
    assert "two" not in str(found.published()).replace("network", "")


def test_a_tenant_s_new_name_interrupts_its_own_networks_only():
    plan = Plan("red['name'] = 'green'")
    assert "tenant red: renamed to green on leaf1, leaf2, leaf3" in plan.summary()
    assert (plan.impact().sessions, set(plan.impact().networks)) == ([], {"red.web", "red.db"})


def test_a_port_that_goes_counts_only_its_own_hosts():
    assert Plan("web['ports'][0] = 'leaf1:eth5'").impact().lines() == [
        "network red.web is interrupted on leaf1, with 1 known host: eth3 is given up"
    ]


def test_a_spine_s_change_reaches_the_leaves_that_do_not_change():
    found = Plan("fabric['nodes'][0]['asn'] = 65001").impact()
    assert set(found.networks["red.db"].hosts) == {"leaf1", "leaf2", "leaf3"}


@pytest.mark.parametrize("change", ["web['mtu'] = 1500", "web['route_target'] = '65000:1'", "web['vni'] = 99"])
def test_a_network_s_own_change_spares_the_others(change):
    assert set(Plan(change).impact().networks) == {"red.web"}


@pytest.mark.parametrize(("key", "value"), [("dhcp_relay", ["198.19.20.5"]), ("router_advertisements", "slaac")])
def test_a_service_to_the_hosts_is_free_to_add_and_counts_when_it_goes(key, value):
    base, add = "red['loopbacks'] = '198.19.255.0/24'", f"web[{key!r}] = {value!r}"
    assert not Plan(add, base).impact()
    assert set(Plan(f"del web[{key!r}]", f"{base}; {add}").impact().networks) == {"red.web"}


def test_nodes_that_differ_only_in_their_ids_are_shown_once():
    plan = Plan(NEW_NETWORK)
    nodes = {
        node: NodeReport(summary="3 added", difference=wording.difference(*pair)) for node, pair in plan.changed.items()
    }
    (shown,) = Report("deploy", nodes).differences(plan.job.terms).values()
    assert shown.startswith("leaf1, leaf2: 3 added\n")
    assert "route_distinguisher: NODE_ID:77" in shown
