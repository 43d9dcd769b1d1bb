"""Properties of the engine on seeded random configurations of every resource."""

import json
import random

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog, documents, states
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import (
    defaults,
    diff,
    edits,
    json_codec,
    options,
    tree,
    validation,
    xml_codec,
)
from support.builders import random_trees
from support.oracles import reference

SEEDS = range(12)
RESOURCES = pytest.mark.parametrize("resource", catalog.RESOURCES.values(), ids=lambda resource: resource.name)


def configs(resource):
    return [resource.write(random_trees.valid(seed)) for seed in SEEDS]


def request(resource, state, config):
    return states.Request.read(options.Reader(selector=state == "deleted"), state, {resource: (config, "config")})


def over_the_wire(current, edit):
    elements = xml_codec.parse(f"<config>{xml_codec.encode_edit(edit)}</config>")
    return edits.apply(current, xml_codec.decode_edit(elements))


@RESOURCES
def test_parsed_of_rendered_is_the_same_config(resource):
    assert any(configs(resource))
    for config in configs(resource):
        wanted = request(resource, "merged", config).combined
        for text in (xml_codec.encode(wanted, pretty=True) or "<data/>", json.dumps(json_codec.encode(wanted))):
            parsed, left_out = documents.parse(text)
            assert (resource.write(parsed), left_out) == (config, [])


def test_the_random_trees_reach_deep_into_the_models():
    assert len(set().union(*(random_trees.leaves(random_trees.valid(seed)) for seed in SEEDS))) > 1300


def test_libyang_accepts_the_xml_and_reads_the_same_tree():
    trees = [random_trees.valid(seed) for seed in SEEDS]
    read = reference.assert_valid(*map(xml_codec.encode, trees))
    for ours, theirs in zip(trees, read, strict=True):
        assert [str(path) for path, _, _ in diff.changes(ours, json_codec.decode(theirs))] == []


def test_libyang_accepts_the_json_and_the_defaults_that_we_fill_in():
    trees = [random_trees.valid(seed) for seed in SEEDS[:4]]
    documents = [json.dumps(json_codec.encode(one), ensure_ascii=False) for one in trees]
    assert len(reference.assert_valid(*documents, *(xml_codec.encode(defaults.fill(one)) for one in trees))) == 8


@RESOURCES
@pytest.mark.parametrize("state", states.CHANGING)
def test_a_second_run_has_nothing_to_change(resource, state):
    edited = 0
    for seed, config in enumerate(configs(resource)[:6]):
        current = resource.select(random_trees.valid(seed if state == "deleted" else seed + 1))
        wish = request(resource, state, config)
        edit = diff.diff(current, wish.applied_to(current))
        after = over_the_wire(current, edit)
        edited += bool(edit)
        assert not diff.diff(after, wish.applied_to(current))
        for reported in (after, defaults.trim(after), defaults.fill(after)):
            assert xml_codec.encode_edit(diff.diff(reported, wish.applied_to(reported))) == ""
    assert edited


def test_validating_only_what_changed_finds_the_same_faults():
    broken = 0
    for seed in SEEDS[:5]:
        config, chance = random_trees.valid(seed), random.Random(seed)
        paths = [path for path, _ in tree.walk(config) if not path.node.is_key]
        for path in chance.sample(paths, 12):
            entry = chance.choice([step for step in path.steps() if step.key] or [path])
            changed = edits.remove(config, [chance.choice([path, entry])])
            faults = validation.faults(changed)
            assert validation.faults(changed, config) == faults
            broken += bool(faults)
    assert broken > 5
