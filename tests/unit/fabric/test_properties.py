"""Seeded random fabrics. FABRIC_FUZZ_ROUNDS makes the runs longer."""

import copy
import os
import random

import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import diff, schema, tree, validation
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile import expected
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile.compiler import Compiler
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.discovery.document import discover
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.format.faults import FabricError
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.report import files
from nvo3d import models
from nvo3d.plan.host import HostFacts, HostPort
from support.builders import fabrics
from support.builders.random_fabrics import Grower

ROUNDS = int(os.environ.get("FABRIC_FUZZ_ROUNDS", "16"))

OPTIONAL = {"description", "mtu", "enabled", "hold-time", "route-distinguisher", "import-route-target", "network"}
OPTIONAL |= {"anycast-gateway-mac", "irb-anycast-gateway", "peer-group", "system-mac", "lacp-interval", "sources"}
OTHER_VALUES = {"mtu": (1400, 9216), "description": ("to n1 eth1", "leaf 0", ""), "hold-time": (600,), "as": (65000,)}


def shuffled(value, choose):
    if isinstance(value, dict):
        return {key: shuffled(value[key], choose) for key in choose.sample(list(value), len(value))}
    return [shuffled(one, choose) for one in choose.sample(value, len(value))] if isinstance(value, list) else value


def only_grew(old, new):
    return old is None or (isinstance(old, tuple) and set(old) < set(new or ()))


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_growing_and_shuffling_a_fabric_moves_no_value(seed):
    grower = Grower(seed)
    before, grown = fabrics.trees(fabrics.load(grower.grow(3))), grower.grow(5)
    after = fabrics.load(shuffled(grown, grower.random))
    assert fabrics.configs(after) == fabrics.configs(fabrics.load(grown))
    compiler = Compiler(after)
    for node, old in before.items():
        changes = diff.changes(old, compiler.tree(node))
        assert [str(path) for path, was, now in changes if not only_grew(was, now)] == []


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_a_discovered_fabric_compiles_to_what_was_found_without_raw_config(seed):
    live = fabrics.trees(fabrics.load(Grower(seed).grow(6)))
    found = discover(live)
    assert (found.differences, found.left_out) == ((), ())
    assert found.raw == ()
    assert fabrics.trees(fabrics.load(yaml.safe_load(found.text))) == live


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_a_discovered_file_matches_devices_that_differ_from_anything_compiled(seed):
    grower = Grower(seed)

    def vary(leaf, value):
        if leaf.name == "owner" or (leaf.name in OPTIONAL and grower.random.random() < 0.3):
            return None
        return grower.random.choice([value, *OTHER_VALUES.get(leaf.name, ())])

    made = fabrics.trees(fabrics.load(grower.grow(4)))
    live = {node: tree.rewrite(schema.root(), config, vary) for node, config in made.items()}
    found = discover(live, seen=[(link.a, link.b) for link in fabrics.load(grower.document).links])
    assert found.raw and found.differences == ()
    for node, config in fabrics.trees(fabrics.load(yaml.safe_load(found.text))).items():
        ours = tree.rewrite(schema.root(), config, lambda leaf, value: None if leaf.name == "owner" else value)
        changed = [(path, old) for path, old, new in diff.changes(live[node], ours)]
        assert all(old and f"{node}: {catalog.place_of(path, live[node])}" in found.left_out for path, old in changed)


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_a_linux_vtep_accepts_every_combination_of_choices(seed):
    ports = {name: HostPort(name) for name in ("lo", *(f"eth{number}" for number in range(1, 120)))}
    for node, config in fabrics.trees(fabrics.load(Grower(seed).grow(6))).items():
        validation.validate(config)
        assert models.translate(config, HostFacts(node, ports)).links


ODD = [None, "", " ", [], {}, [[]], [None], {"name": []}, True, 0, -1, 1, 11, 1500, 2**40, 1.5, "x", "\x00", "é", "0"]
ODD += ["::/0", "0.0.0.0/0", "10.0.0.0/32", "10.0.0.1/31", "fe80::1%eth0", "leaf1:", "leaf1:lo", "spine1:eth1", "1:1"]


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def assert_loads_or_is_refused(load):
    """Whatever the loader accepts must compile to valid configuration."""
    try:
        fabric = load()
    except FabricError as error:
        assert error.faults
        return False
    compiler = Compiler(fabric)
    for node in list(fabric.nodes)[-2:]:
        validation.validate(catalog.to_tree(compiler.config(node)))
        expected.of(fabric, node)
    return fabric


@pytest.mark.parametrize("example", fabrics.DESIGNS)
def test_a_damaged_document_never_crashes_the_loader(example):
    choose, original = random.Random(example), fabrics.document(example)
    pairs = [(key, holder[key]) for name in fabrics.DESIGNS for holder, key in places(fabrics.document(name))]
    outcomes = []
    for _ in range(4 * ROUNDS):
        document = copy.deepcopy(original)
        for _ in range(choose.randint(1, 2)):
            holder, key = choose.choice(list(places(document)))
            other_key, other = copy.deepcopy(choose.choice(pairs))
            alike = [value for name, value in pairs if name == key] or [other]
            holder[key] = copy.deepcopy(choose.choice([choose.choice(ODD), choose.choice(alike), holder[key], other]))
            if isinstance(holder, dict) and choose.random() < 0.3:
                holder[other_key] = other
        outcomes.append(assert_loads_or_is_refused(lambda: fabrics.load(document)))  # noqa: B023
    assert False in outcomes
    assert files.render(next(filter(None, outcomes)))


@pytest.mark.parametrize("name", ["pods.yml", "pods-cabling.csv", "pods-ports.csv"])
def test_damaged_bytes_never_crash_the_loader(tmp_path, name):
    choose = random.Random(name)
    for source in fabrics.EXAMPLES.glob("pods*"):
        (tmp_path / source.name).write_bytes(source.read_bytes())
    outcomes = set()
    for _ in range(5 * ROUNDS):
        content = bytearray((fabrics.EXAMPLES / name).read_bytes())
        at = choose.randrange(len(content))
        content[at : at + choose.randrange(4)] = choose.choices(
            b"\0\t\n\r \"'#&*!,:;-[]{}|<?%\xff\xc3a1", k=choose.randrange(3)
        )
        (tmp_path / name).write_bytes(content)
        outcomes.add(bool(assert_loads_or_is_refused(lambda: loader.load_file(tmp_path / "pods.yml"))))
    assert outcomes == {True, False}
