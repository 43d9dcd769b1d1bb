import re

import pytest

from nvo3d.kernel.filters import nft_rules, tc_rules
from nvo3d.kernel.filters.statistics import Meter
from nvo3d.kernel.links.layout import Layout
from nvo3d.plan.host import HostFacts
from nvo3d.plan.links import BridgePort, Link, Port
from nvo3d.plan.traffic import Match, Policer, Rate, TrafficClass, VniCounter
from support.builders.random_plans import Walk
from support.harness.kernel_bench import network, plan_of


def rules(plan):
    layout = Layout(plan.links, HostFacts())
    chains = nft_rules.bridge_table(plan, layout, {}).chains
    filters = tc_rules.filters(plan, layout, {}, peers=True)
    return chains, sorted(re.sub("0x[0-9a-f]+/", "MARK/", one.text) for one in filters)


def test_names_that_users_choose_never_reach_a_rule():
    def named(name):
        policer = Policer(None, ((Match(dscp=1), name),), (TrafficClass(name, Rate(1000)),))
        ports = (
            Link(port, Port(), bridge_port=BridgePort(horizons=(name,)), ingress=policer, isolation=(name,))
            for port in "ab"
        )
        return plan_of(*ports)

    assert rules(named('x" }\nflush ruleset; action drop')) == rules(named("plain")) != ({}, [])


@pytest.mark.parametrize("usual", [True, False])
def test_one_more_ordinary_vni_changes_no_rule(usual):
    links = [link for vni in (1, 2, 3) for link in network(vni, "192.0.2.1", drop_tagged=usual)]
    links += network(4, "192.0.2.1", drop_tagged=not usual)
    assert rules(plan_of(*links)) == rules(plan_of(*links[2:])) != ({}, [])


def test_a_change_to_one_network_affects_no_other():
    old = plan_of(*network(1, "192.0.2.1", "eth1"), *network(2, "192.0.2.1", "eth2"))
    new = plan_of(*network(1, "192.0.2.1"), *network(2, "192.0.2.1", "eth2"))
    assert Layout(new.links, HostFacts()).affected_since(old.links) == {"eth1", "br1", "vx1"}


def test_a_layout_built_on_earlier_ones_equals_a_new_one():
    walk, grown = Walk(1, rich=True), None
    for _ in range(60):
        plan = walk.step()
        grown, new = Layout(plan.links, HostFacts(), grown), Layout(plan.links, HostFacts())
        assert nft_rules.bridge_table(plan, grown, {}).chains == nft_rules.bridge_table(plan, new, {}).chains
        assert set(tc_rules.filters(plan, grown, {}, peers=True)) == set(tc_rules.filters(plan, new, {}, peers=True))
        for name in plan.links:
            assert {*grown.members(name), *grown.uppers(name)} == {*new.members(name), *new.uppers(name)}


def test_a_rate_is_the_mean_since_the_older_sample():
    now, counter = 0, VniCounter(1, ("vx1",))
    meter = Meter(lambda: {"vni1_send_unicast": (now * now, now * now * 86)}, lambda: now)
    for now in range(23):  # noqa: B007
        meter.sample()
    found = meter.statistics(plan_of(vni_counters=(counter,)))[counter]
    assert (found.send_pkts_rate, found.send_bits_rate) == (22 + 15, (22 + 15) * 800)
