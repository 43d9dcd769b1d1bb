"""The support table is true: an effective setting changes what the node does, and a descriptive one does not."""

from collections import defaultdict
from functools import cache
from itertools import islice

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import defaults, schema
from nvo3d import models
from nvo3d.models.support import table
from nvo3d.models.support.rows import Support
from support.builders import l3nm_showcases, routing_showcases
from support.builders.showcases import SHOWCASES
from support.builders.translation import HOST, tree_of
from support.oracles.effects import Experiment

TOPS = [name for name, node in schema.root().children.items() if node.config]
ADVICE = """\
The support table calls these leaves effective, but no value of theirs changed the links or FRR's lines:

{leaves}

If the agent does not read a leaf, give it its effect. If it is only a label or a check, class it as descriptive.
Otherwise add a configuration in which it matters to SHOWCASES in tests/support/builders/showcases.py,
routing_showcases.py or l3nm_showcases.py. The list entry above the leaf and whatever the leaf depends on must be
there. The test tries values by itself; write one only if few are accepted."""


@cache
def experiments():
    showcases = SHOWCASES | routing_showcases.SHOWCASES | l3nm_showcases.SHOWCASES
    return [Experiment(tree_of(*parts)) for parts in showcases.values()]


def classed(top, support):
    leaves = table.leaves(schema.root().children[top])
    return [leaf for leaf in leaves if (row := table.row_for(leaf)) and row.support is support]


def places(leaf, likely):
    """First where a sibling has mattered, then where the leaf is already written."""
    found = [(experiment, path) for experiment in experiments() for path in experiment.places(leaf)]
    return sorted(found, key=lambda pair: (pair[1].parent not in likely[pair[0]], not pair[0].has(pair[1])))


def matters(leaf, likely):
    """Two values are tried in every place before the rest are tried in any, which keeps the test quick."""
    trials = [(experiment, path, experiment.trials(path)) for experiment, path in places(leaf, likely)]
    for count in (2, None):
        for experiment, path, results in trials:
            if any(islice(results, count)) or (count and experiment.is_needed_name(path)):
                likely[experiment].add(path.parent)
                return True
    return False


@pytest.mark.parametrize("top", TOPS)
def test_every_effective_setting_changes_what_the_node_does(top):
    likely = defaultdict(set)
    unproved = [leaf.path for leaf in classed(top, Support.EFFECTIVE) if not matters(leaf, likely)]
    assert not unproved, ADVICE.format(leaves="\n".join(unproved))


@pytest.mark.parametrize("top", TOPS)
def test_no_descriptive_setting_changes_what_the_node_does(top):
    misclassed = [
        leaf.path
        for leaf in classed(top, Support.DESCRIPTIVE)
        for experiment, path in places(leaf, defaultdict(set))[:1]
        if any(islice(experiment.trials(path), 3))
    ]
    assert not misclassed, "These change the links or FRR's lines, so class them as effective:\n" + "\n".join(
        misclassed
    )


@pytest.mark.parametrize("name", ["interfaces", "instances", "nvo3", "vxlan", "mac_mobility.ip_mobility_threshold"])
def test_a_default_means_the_same_whether_it_is_written_or_not(name):
    config = tree_of(*SHOWCASES[name])
    plan = models.translate(config, HOST)
    assert models.translate(defaults.trim(config), HOST) == plan
    assert models.translate(defaults.fill(config), HOST).links == plan.links
