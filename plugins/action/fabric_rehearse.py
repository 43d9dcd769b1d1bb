"""Make a fabric's change on a twin, and measure what it interrupts."""

from __future__ import annotations

from typing import Any

from ..plugin_utils.device_action import Result
from ..plugin_utils.fabric import task_input
from ..plugin_utils.rollout.action import FABRIC_OPTIONS, FleetAction
from .fabric_rollout import settings_of

SETTINGS = {"rehearse_from": {"type": "str"}}
OPTIONS = (*SETTINGS, "rehearse_max_nodes", "lab_kernel", "lab_release", "lab_cache_dir")


class ActionModule(FleetAction):
    def argument_spec(self) -> dict[str, Any]:
        return {**FABRIC_OPTIONS, **{name: {"type": "raw"} for name in OPTIONS}}

    def work(self, arguments: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        older_file, settings = self.settings(SETTINGS, task_vars).get("rehearse_from"), settings_of(self, task_vars)
        fabric = task_input.load(self, task_vars)
        from ..plugin_utils.rehearsal import task

        verdict = task.rehearse(self, task_vars, fabric, settings, older_file)
        return {"summary": {"job": "rehearse", **verdict.published()}}
