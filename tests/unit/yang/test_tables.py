import subprocess
import sys

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.resources.catalog import RESOURCES
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import options, schema
from support.oracles import reference

# A device-wide switch beside the list that ietf_key_chain manages.
KEY_WRAP = "/ietf-key-chain:key-chains/aes-key-wrap/enable"


def descendants(node):
    for child in node.children.values():
        yield child
        yield from descendants(child)


def reachable(shape):
    for option in shape.values():
        yield from (option.node, *option.mirror[-1:])
        yield from reachable(options.shape(option.node))


@pytest.mark.parametrize("generator", ["generate_schema.py", "generate_docs.py"])
def test_generated_files_are_current(generator, monkeypatch):
    monkeypatch.setenv("YANG_DIR", str(reference.yang_dir()))
    command = [sys.executable, reference.ROOT / "tools" / generator, "--check"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr


def test_every_configuration_leaf_of_the_four_models_is_an_option():
    covered = {node for resource in RESOURCES.values() for node in reachable(resource.options)}
    tops = [schema.find(top) for top in {resource.top for resource in RESOURCES.values()}]
    leaves = [node for top in tops for node in descendants(top) if node.config and node.kind.startswith("leaf")]
    assert len(leaves) > 1800
    assert [node.path for node in leaves if node not in covered] == [KEY_WRAP]


def test_every_default_is_a_value_of_its_type():
    nodes = [node for node in descendants(schema.root()) if "default" in node.facts]
    assert nodes
    assert all(node.default is not None for node in nodes)


def test_identity_prefixes_cannot_clash():
    leaves = [node for node in descendants(schema.root()) if node.kind.startswith("leaf")]
    names = {name.partition(":")[0] for node in leaves for name in node.type.identities.values()}
    prefixes = [schema.modules()[name].prefix for name in names] + ["nc", "yang", "wd"]
    assert len(set(prefixes)) == len(prefixes)


def test_whatever_looks_like_a_password_is_marked_secret():
    leaves = [node for node in descendants(schema.root()) if node.kind == "leaf"]
    suspects = [node for node in leaves if any(word in node.name for word in ("password", "secret", "keystring"))]
    assert suspects
    assert [node.path for node in suspects if not node.secret] == []
