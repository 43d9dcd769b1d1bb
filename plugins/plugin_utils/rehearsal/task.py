"""A rehearsal from a task's variables, for the roles rehearse and deploy."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..device_action import TaskError
from ..fabric import task_input
from ..fabric.intent import Fabric
from ..lab.errors import LabError
from ..lab.host import images, kernels
from ..lab.host.client import Platform
from ..platforms.stand_ins import notice, with_stand_ins
from ..rollout.action import FleetAction
from ..rollout.settings import Settings
from . import run
from .verdict import Verdict

VARIABLES = {
    "rehearse_max_nodes": {"type": "int", "default": run.MOST_NODES},
    "lab_kernel": {"type": "str", "choices": list(kernels.CHOICES), "default": "auto"},
    "lab_release": {"type": "str", "choices": ["auto", *images.RELEASES], "default": "auto"},
    "lab_cache_dir": {"type": "path", "default": str(images.CACHE)},
}


def rehearse(
    action: FleetAction, task_vars: dict[str, Any], fabric: Fabric, settings: Settings, older_file: str | None = None
) -> Verdict:
    """Start from the older file, or else from what the play's nodes hold. The verdict is printed too."""
    given, operator = action.settings(VARIABLES, task_vars), action.operator()
    if older_file:
        if text := notice(fabric):
            action.warn(text)
        fabric = with_stand_ins(fabric)
        old = run.compiled(
            with_stand_ins(task_input.load_other(action, task_vars, "rehearse_from", older_file)), fabric
        )
    else:
        endpoints = action.endpoints(
            fabric.managed, task_vars, others=True, never=fabric.nodes.keys() - fabric.managed.keys()
        )
        old = run.read_live(endpoints, fabric, settings, operator)
    release = "" if given["lab_release"] == "auto" else given["lab_release"]
    platform = Platform(given["lab_kernel"], release, Path(given["lab_cache_dir"]).absolute())
    try:
        verdict = run.rehearse(fabric, old, settings, operator, platform, given["rehearse_max_nodes"])
    except (LabError, OSError) as error:
        raise TaskError(f"the rehearsal could not be held: {error}") from None
    for line in verdict.lines():
        operator.say(line)
    return verdict
