"""Fabric files of the first release compile to what they did, so they send its agents nothing new."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from support.builders import fabrics, first_release
from support.builders.random_fabrics import Grower

FAULTS = Path(__file__).with_name("released")  # files that showed a fault of that release
COMPILE = """
import json, sys
sys.path = [sys.argv[1], *(path for path in sys.path if not path.endswith("/collections"))]
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import compiler, loader
assert loader.__file__.startswith(sys.argv[1])
fabrics = {path: loader.load_file(path) for path in sys.argv[2:]}
json.dump(
    {
        path: [fabric.warnings, {node: compiler.Compiler(fabric).config(node) for node in fabric.nodes}]
        for path, fabric in fabrics.items()
    },
    sys.stdout,
)
"""


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The warnings and configurations that the release's own code gives, by file."""
    top = tmp_path_factory.mktemp("release")
    collection = top / "ansible_collections/nvo3/fabric"
    collection.mkdir(parents=True)
    subprocess.run(["tar", "-x"], cwd=collection, input=first_release.archive("plugins", "examples"), check=True)
    for seed in range(20):
        (top / f"random{seed}.yml").write_text(yaml.safe_dump(Grower(seed).grow(6)))
    examples = [path for path in collection.glob("examples/*.yml") if "\nnodes:" in path.read_text()]
    files = [*examples, *FAULTS.glob("*.yml"), *top.glob("*.yml")]
    assert len(examples) == 10
    return json.loads(subprocess.check_output([sys.executable, "-c", COMPILE, top, *files], cwd=top))


def test_every_file_compiles_as_before(released):
    now = {path: json.loads(json.dumps(fabrics.configs(loader.load_file(path)))) for path in released}
    assert [path for path, (_, configs) in released.items() if now[path] != configs] == []


def test_the_only_new_warning_is_for_a_policy_that_filters_nothing(released):
    new = [
        (Path(path).name, warning)
        for path, (warnings, _) in released.items()
        for warning in loader.load_file(path).warnings
        if warning not in warnings
    ]
    assert [(name, "export_policy: filters nothing" in warning) for name, warning in new] == [
        ("raw-export-policy.yml", True)
    ]
