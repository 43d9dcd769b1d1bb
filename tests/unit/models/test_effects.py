"""A setting that the support table calls effective changes the plan."""

import contextlib
import ipaddress

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import defaults, schema, tree, validation
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.values import to_text
from nvo3d import models
from nvo3d.models.support import ietf, openconfig, table
from nvo3d.models.support.rows import Support
from support.builders.showcases import SHOWCASES
from support.builders.translation import HOST, tree_of

# Other settings must agree with these, so that a change to one alone is refused.
CONSTRAINTS = (
    "/vni-mode",
    "/map-type-vlan",
    "/vxlan-instance/vxlan-id",
    "/replication-mode",
    "/esi-type",
    "/overlay-endpoint-network-instance",
    "/interface-mode",
    "/endpoint/config/type",
    "/vlan/config/name",
)
OTHER_WORDS = {
    "vpls-instance-type": "vpws-instance-type",
    "ethernetCsmacd": "l3ipvlan",
    "softwareLoopback": "ethernetCsmacd",
    "L3VRF": "L2VSI",
    "L2P2P": "L2VSI",
    "LACP": "STATIC",
    "eth1": "eth6",
    "eth5": "eth4",
    "lo": "eth1",
    "nve1": "nve2",
    "both": "import",
    "local": "global",
    "255.255.255.0": "255.255.0.0",
    "MULTICAST": "BGP",
}


def others(value):
    """Values to try in a leaf's place. None removes it."""
    yield None
    if isinstance(value, bool):
        yield not value
    elif isinstance(value, int):
        yield value + 1
    elif isinstance(value, tuple):
        yield from ((one,) for one in others(value[0]) if one)
    elif value in OTHER_WORDS:
        yield OTHER_WORDS[value]
    else:
        with contextlib.suppress(ValueError):
            yield str(ipaddress.ip_address(value) + 4)
        yield value[:-1] + "4"


def replaced(content, steps, value):
    step, *rest = steps
    name = step.node.label
    if step.key is not None:
        entry = replaced(content[name][step.key], rest, value) if rest else None
        value = {key: one for key, one in (content[name] | {step.key: entry}).items() if one is not None}
    elif rest:
        value = replaced(content[name], rest, value)
    return tree.put(content, name, value)


def fits(node, value):
    try:
        return all(
            node.type.parse(to_text(one)) == one
            for one in (value if isinstance(value, tuple) else [value] * (value is not None))
        )
    except ValueError:
        return False


def variants(config, path, value):
    """The configuration with another value in the leaf or, for a list key, without the entry."""
    steps = path.steps()
    entry = steps[:-2] if steps[-2].node.name == "config" else steps[:-1]
    if path.node.name in entry[-1].node.keys:
        yield replaced(config, entry, None)
    else:
        yield from (replaced(config, steps, other) for other in others(value) if fits(path.node, other))


def matters(translator, config, plan, node, variant):
    if validation.faults(variant, config):
        return node.path.endswith(CONSTRAINTS)
    try:
        return translator.translate(variant, HOST).plan != plan
    except YangError:
        return node.path.endswith(CONSTRAINTS)


def test_every_effective_setting_changes_the_plan():
    rows = [row for row in (*ietf.ROWS, *openconfig.ROWS) if row.support is Support.EFFECTIVE]
    unproved = {schema.find(path) for row in rows for path in row.paths()}
    assert len(unproved) > 200
    for parts in SHOWCASES.values():
        config, translator = tree_of(*parts), models.Translator()
        plan = translator.translate(config, HOST).plan
        for path, value in tree.walk(config):
            if path.node in unproved and any(
                matters(translator, config, plan, path.node, one) for one in variants(config, path, value)
            ):
                unproved.remove(path.node)
    assert not unproved, "\n".join(sorted(node.path for node in unproved))


@pytest.mark.parametrize("name", ["interfaces", "instances", "nvo3", "vxlan", "mac_mobility.ip_mobility_threshold"])
def test_a_default_means_the_same_whether_it_is_written_or_not(name):
    config = tree_of(*SHOWCASES[name])
    plan = models.translate(config, HOST)
    assert models.translate(defaults.trim(config), HOST) == plan
    assert models.translate(defaults.fill(config), HOST).links == plan.links


def test_a_descriptive_setting_leaves_the_plan_alone():
    config = tree_of(*SHOWCASES["nvo3"])
    path = tree.Path().child("ietf-nvo3-base:nvo3/vni-instances/vni-instance", 100).child("description")
    assert table.row_for(path.node).support is Support.DESCRIPTIVE
    assert models.translate(replaced(config, path.steps(), "web"), HOST) == models.translate(config, HOST)
