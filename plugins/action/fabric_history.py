"""List the rollouts that the nodes of the play remember."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from ..plugin_utils.device_action import Result
from ..plugin_utils.fabric import task_input
from ..plugin_utils.rollout import wording
from ..plugin_utils.rollout.action import FABRIC_OPTIONS, FleetAction
from ..plugin_utils.rollout.settings import Settings

SETTINGS = {"fabric_max_sessions": {"type": "int", "default": Settings.max_sessions}}


class ActionModule(FleetAction):
    def argument_spec(self) -> dict[str, Any]:
        return {**FABRIC_OPTIONS, **{name: {"type": "raw"} for name in SETTINGS}}

    def work(self, arguments: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        max_sessions = Settings(max_sessions=self.settings(SETTINGS, task_vars)["fabric_max_sessions"]).max_sessions
        fabric = task_input.load(self, task_vars)
        from ..plugin_utils.rollout.jobs import history_list

        operator = self.operator()
        endpoints = self.endpoints(fabric.managed, task_vars, others=False)
        rollouts, warnings = history_list.read(fabric, endpoints, max_sessions, operator)
        for warning in warnings:
            self.warn(wording.printable(warning))
        message = f"the nodes remember {wording.counted(len(rollouts), 'rollout')}"
        for line in (message, *(line for rollout in rollouts for line in rollout.lines())):
            operator.say(line)
        listed = [asdict(rollout) for rollout in rollouts]
        return {"summary": {"job": "history", "succeeded": True, "message": message, "rollouts": listed}}
