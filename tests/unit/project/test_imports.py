"""Imports go one way, as the tables of docs/architecture.md show."""

import ast
import graphlib
import re

import pytest

from support.oracles.reference import ROOT

COLLECTION = "ansible_collections.nvo3.fabric."
TOPS = ("plugins/module_utils/", "plugins/plugin_utils/", "plugins/", "agent/")
ROW = re.compile(r"^\| `([\w/.]+)` \|[^|]*\|([^|]*)\|$", re.M)
SOURCES = [file for top in ("plugins", "agent") for file in (ROOT / top).rglob("*.py") if file.stat().st_size]


def short(path):
    """A path from the project's root, as the tables write it."""
    return next(path.removeprefix(top) for top in TOPS if path.startswith(top)).removesuffix(".py")


MAY_IMPORT = {
    layer.removesuffix(".py"): {name.removesuffix(".py") for name in re.findall(r"`([\w/.]+)`", below)}
    for layer, below in ROW.findall((ROOT / "docs/architecture.md").read_text())
}


def layer_of(path):
    return max((layer for layer in MAY_IMPORT if f"{short(path)}/".startswith(f"{layer}/")), key=len, default=None)


def below(layer):
    return MAY_IMPORT[layer].union(*map(below, MAY_IMPORT[layer]))


def imports(file):
    """Each name that the file imports. Ours are paths from the project's root."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            above = file.relative_to(ROOT).parts[: -node.level] if getattr(node, "level", 0) else ()
            for alias in node.names:
                name = ".".join(filter(None, (*above, getattr(node, "module", None), alias.name)))
                yield (f"agent.{name}" if name.startswith("nvo3d") else name.removeprefix(COLLECTION)).replace(".", "/")


def test_every_folder_of_source_is_a_layer():
    folders = {short(f"{file.parent.relative_to(ROOT)}/").rstrip("/") for file in SOURCES} - {""}
    assert folders - set(MAY_IMPORT) == set()
    assert {file.name for file in SOURCES if not layer_of(str(file.relative_to(ROOT)))} == set()


def test_the_layers_have_no_cycle():
    assert set(graphlib.TopologicalSorter(MAY_IMPORT).static_order()) == set(MAY_IMPORT)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    files = [file for file in SOURCES if layer_of(str(file.relative_to(ROOT))) == layer]
    assert files
    ours = [(file.name, name) for file in files for name in imports(file) if name.startswith(TOPS)]
    assert [(file, name) for file, name in ours if layer_of(name) not in {layer, *below(layer)}] == []


@pytest.mark.parametrize("folder", ["plugins/module_utils/yang", "plugins/module_utils/l3nm", "agent"])
def test_the_agent_needs_only_distribution_packages(folder):
    libraries = {name.partition("/")[0] for file in (ROOT / folder).rglob("*.py") for name in imports(file)}
    assert libraries.isdisjoint({"ansible", "ncclient", "paramiko", "yaml", "xmltodict", "jinja2", "netaddr"})
