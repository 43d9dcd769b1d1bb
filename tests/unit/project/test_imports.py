"""Imports go one way, as docs/architecture.md shows."""

import ast

import pytest

from support.reference import ROOT

COLLECTION = "ansible_collections.nvo3.fabric."
UTILS, PLUGIN_UTILS = "plugins.module_utils", "plugins.plugin_utils"
MAY_IMPORT = {
    f"{UTILS}.yang": (),
    f"{UTILS}.l3nm": (f"{UTILS}.yang",),
    f"{UTILS}.resources": (f"{UTILS}.yang", f"{UTILS}.l3nm"),
    f"{UTILS}.netconf": (f"{UTILS}.yang",),
    f"{UTILS}.agent_setup": (),
    f"{PLUGIN_UTILS}.fabric": (UTILS, f"{PLUGIN_UTILS}.as_typed"),
    f"{PLUGIN_UTILS}.rollout": (UTILS, *(f"{PLUGIN_UTILS}.{name}" for name in ("fabric", "as_typed", "device_action"))),
    f"{PLUGIN_UTILS}.lab": (f"{PLUGIN_UTILS}.fabric", f"{PLUGIN_UTILS}.agent_bundle"),
    "agent.nvo3d": (f"{UTILS}.yang", f"{UTILS}.l3nm"),
}


def imports(package):
    """Each file of the package with each name that it imports. Ours are named from the project's root."""
    for file in (ROOT / package.replace(".", "/")).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                above = file.relative_to(ROOT).parts[: -node.level] if getattr(node, "level", 0) else ()
                for alias in node.names:
                    name = ".".join(filter(None, (*above, getattr(node, "module", None), alias.name)))
                    yield file.name, f"agent.{name}" if name.startswith("nvo3d") else name.removeprefix(COLLECTION)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(package):
    ours = [(file, name) for file, name in imports(package) if name.startswith(("plugins.", "agent."))]
    assert ours
    assert [(file, name) for file, name in ours if not name.startswith((package, *MAY_IMPORT[package]))] == []


@pytest.mark.parametrize("package", [f"{UTILS}.yang", f"{UTILS}.l3nm", "agent.nvo3d"])
def test_the_agent_needs_only_distribution_packages(package):
    libraries = {name.partition(".")[0] for _, name in imports(package)}
    assert libraries.isdisjoint({"ansible", "ncclient", "paramiko", "yaml", "xmltodict"})
