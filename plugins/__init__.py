"""Keeps the old paths of moved modules importable.

Ansible's loader learns them from meta/runtime.yml, which is generated from MOVED. A program that has the collection on
plain sys.path has no such loader, and gets the finder below.
"""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "module_utils.agent_setup.wishes": "module_utils.agent_setup.install_options",
    "module_utils.yang.reliance": "module_utils.yang.explicit_defaults",
    "plugin_utils.as_typed": "plugin_utils.yaml_input.as_typed",
    "plugin_utils.fabric.allocation": "plugin_utils.fabric.intent.allocation",
    "plugin_utils.fabric.compiler": "plugin_utils.fabric.compile.compiler",
    "plugin_utils.fabric.definition": "plugin_utils.fabric.format.definition",
    "plugin_utils.fabric.design": "plugin_utils.fabric.intent.design",
    "plugin_utils.fabric.edge": "plugin_utils.fabric.intent.edge",
    "plugin_utils.fabric.entries": "plugin_utils.fabric.compile.entries",
    "plugin_utils.fabric.entries.instances": "plugin_utils.fabric.compile.entries.instances",
    "plugin_utils.fabric.entries.interfaces": "plugin_utils.fabric.compile.entries.interfaces",
    "plugin_utils.fabric.entries.protocols": "plugin_utils.fabric.compile.entries.protocols",
    "plugin_utils.fabric.expected": "plugin_utils.fabric.compile.expected",
    "plugin_utils.fabric.faults": "plugin_utils.fabric.format.faults",
    "plugin_utils.fabric.flooding": "plugin_utils.fabric.intent.flooding",
    "plugin_utils.fabric.kinds": "plugin_utils.fabric.format.kinds",
    "plugin_utils.fabric.peering": "plugin_utils.fabric.intent.peering",
    "plugin_utils.fabric.places": "plugin_utils.fabric.compile.config_paths",
    "plugin_utils.fabric.scalars": "plugin_utils.fabric.format.scalars",
    "plugin_utils.fabric.services": "plugin_utils.fabric.intent.services",
    "plugin_utils.fabric.spreadsheets": "plugin_utils.fabric.format.spreadsheets",
    "plugin_utils.fabric.topology": "plugin_utils.fabric.intent.topology",
    "plugin_utils.fabric.trees": "plugin_utils.fabric.compile.trees",
    "plugin_utils.fabric.yaml_text": "plugin_utils.fabric.format.yaml_text",
    "plugin_utils.lab.access": "plugin_utils.lab.host.ssh_access",
    "plugin_utils.lab.cabling": "plugin_utils.lab.inside.cabling",
    "plugin_utils.lab.client": "plugin_utils.lab.host.client",
    "plugin_utils.lab.commands": "plugin_utils.lab.inside.commands",
    "plugin_utils.lab.containers": "plugin_utils.lab.inside.containers",
    "plugin_utils.lab.images": "plugin_utils.lab.host.images",
    "plugin_utils.lab.keeper": "plugin_utils.lab.host.keeper",
    "plugin_utils.lab.kernels": "plugin_utils.lab.host.kernels",
    "plugin_utils.lab.lifecycle": "plugin_utils.lab.host.lifecycle",
    "plugin_utils.lab.members": "plugin_utils.lab.inside.members",
    "plugin_utils.lab.payload": "plugin_utils.lab.host.payload",
    "plugin_utils.lab.shell": "plugin_utils.lab.host.exec_client",
    "plugin_utils.lab.supervisor": "plugin_utils.lab.inside.supervisor",
    "plugin_utils.lab.twins": "plugin_utils.lab.host.twin_topology",
    "plugin_utils.misreadings": "plugin_utils.yaml_input.number_coercions",
    "plugin_utils.rollout.checks": "plugin_utils.rollout.health.checks",
    "plugin_utils.rollout.deploy": "plugin_utils.rollout.jobs.deploy",
    "plugin_utils.rollout.fleet": "plugin_utils.rollout.engine.fleet",
    "plugin_utils.rollout.gate": "plugin_utils.rollout.engine.gate",
    "plugin_utils.rollout.inventory": "plugin_utils.inventory",
    "plugin_utils.rollout.l3vpn": "plugin_utils.rollout.jobs.l3vpn",
    "plugin_utils.rollout.live": "plugin_utils.rollout.health.node_state",
    "plugin_utils.rollout.ownership": "plugin_utils.rollout.jobs.ownership",
    "plugin_utils.rollout.participant": "plugin_utils.rollout.engine.participant",
    "plugin_utils.rollout.phases": "plugin_utils.rollout.engine.phases",
    "plugin_utils.rollout.results": "plugin_utils.rollout.jobs.verify_results",
    "plugin_utils.rollout.rollback": "plugin_utils.rollout.jobs.rollback",
    "plugin_utils.rollout.subjects": "plugin_utils.rollout.health.change_scope",
    "plugin_utils.rollout.survey": "plugin_utils.rollout.engine.survey",
    "plugin_utils.rollout.timers": "plugin_utils.rollout.engine.confirm_timers",
    "plugin_utils.rollout.verify": "plugin_utils.rollout.jobs.verify",
    "plugin_utils.rollout.waves": "plugin_utils.rollout.engine.waves",
}


_NEW_NAMES = {f"{__name__}.{old}": f"{__name__}.{new}" for old, new in MOVED.items()}


class _MovedModules:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _NEW_NAMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The default will do, since `exec_module` replaces it."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_NEW_NAMES[module.__name__])


# First, or the children of a moved package would be found in its new folder, and loaded a second time.
sys.meta_path.insert(0, _MovedModules())
