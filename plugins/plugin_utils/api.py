"""The Python interface: load a fabric, compile it and roll it out. docs/python.md has an example."""

from __future__ import annotations

import copy
import os
from collections.abc import Mapping
from typing import Any

from ..module_utils.netconf.endpoint import Endpoint
from .fabric import loader
from .fabric.compile.compiler import Compiler
from .fabric.format.faults import FabricError
from .fabric.intent import Fabric
from .rollout.engine import phases
from .rollout.errors import RolloutError
from .rollout.jobs.deploy import Deploy
from .rollout.report import Report
from .rollout.settings import Settings

__all__ = [
    "Endpoint",
    "Fabric",
    "FabricError",
    "Report",
    "RolloutError",
    "Settings",
    "compile_node",
    "load",
    "roll_out",
]


def load(source: str | os.PathLike[str] | Mapping[str, Any]) -> Fabric:
    """Check a fabric file, or a mapping with the same keys. FabricError lists every fault with its place."""
    return loader.load(source) if isinstance(source, Mapping) else loader.load_file(os.fspath(source))


def compile_node(fabric: Fabric, node: str) -> dict[str, Any]:
    """One node's configuration, by module name: what `build` writes and `device_config` takes."""
    if node not in fabric.managed:
        raise KeyError(f"{fabric.name} configures no node called {node}")
    if (platform := fabric.nodes[node].platform) != "linux":
        raise KeyError(f"{node} runs {platform}, which the modules do not configure; build writes its files")
    return copy.deepcopy(dict(Compiler(fabric).config(node)))  # the compiler shares entries


def roll_out(
    fabric: Fabric, endpoints: Mapping[str, Endpoint], settings: Settings | None = None, *, check: bool = False
) -> Report:
    """Do what the `deploy` playbook does, on the nodes that `endpoints` names. A failure is in the report.

    Leaving a node out works like `--limit`. With `check`, nothing is locked or written.
    """
    return phases.roll_out(Deploy(fabric), endpoints, settings or Settings(), check=check, describe=True)
