"""Working services with a few settings changed at random. FUZZ=N runs N times as many."""

import contextlib
import os
import random

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import SERVICES
from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import edits, schema, tree, validation, xml_codec
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile import compiler
from ansible_collections.nvo3.fabric.plugins.plugin_utils.l3nm_export.instances import Router, export
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs import l3vpn
from nvo3d import models
from nvo3d.frr.render.core import render
from nvo3d.frr.render.frr_config import Dialect
from nvo3d.plan.host import HostFacts, HostPort
from support.builders.random_trees import values_of
from support.labs import l3vpn_network as network

PORTS = {name: HostPort(name) for name in ("lo", *(f"eth{number}" for number in range(1, 9)))}


def changed(chance, config, service):
    """The configuration with one leaf set or removed, somewhere near one that it has."""
    path = chance.choice([path for path, _ in tree.walk(service.get(config), service)])
    if chance.random() < 0.2 and not path.node.is_key:
        return edits.remove(config, [path])
    path = chance.choice(path.steps()[2:-1][-4:])
    while path.node.children:
        choices = [child for child in path.node.children.values() if child.config and not child.is_key]
        if not choices:
            return edits.apply(config, edits.at(path, "merge", dict(zip(path.node.keys, path.key or (), strict=True))))
        node = chance.choice(choices)
        key = tuple(chance.choice(values_of(node.children[name])) for name in node.keys)
        path = Path(path, node, key or None)
    if not values_of(path.node):
        return config
    value = chance.choice(values_of(path.node))
    return edits.apply(config, edits.at(path, "merge", (value,) if path.node.kind == "leaf-list" else value))


@pytest.mark.parametrize("host", ["pe1", "pe2"])
def test_any_valid_service_is_realised_or_refused_with_a_fault(host):
    chance, everything = random.Random(host), l3vpn.read(network.VARIABLES)
    base = compiler.Compiler(loader.load(network.FABRIC)).tree(host) | catalog.to_tree(
        {"oc_routing_policy": [network.POLICY]}
    )
    outcomes = []
    for _ in range(60 * int(os.environ.get("FUZZ", "1"))):
        key, service = chance.choice(list(tree.get(everything, SERVICES).items()))
        config = tree.put(everything, SERVICES, {key: service})
        for _ in range(3):
            candidate = changed(chance, config, Path().child(SERVICES, *key))
            config = config if validation.faults(candidate, config) else candidate
        try:
            render(models.translate(tree.merge(schema.root(), base, config), HostFacts(host, PORTS)).routing, Dialect())
            outcomes.append("realised")
        except YangError as error:
            assert all(fault.path for fault in error.faults)
            outcomes.append("refused")
        exported = {}
        with contextlib.suppress(YangError):
            exported, _ = export(config, Router(host, 65000, "192.0.2.1"))
        # Reading it back checks the type of every value.
        assert xml_codec.decode(xml_codec.parse(f"<data>{xml_codec.encode(exported)}</data>")).keys() == exported.keys()
    assert set(outcomes) == {"realised", "refused"}
