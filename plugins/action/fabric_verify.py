"""Compare the live state of all nodes of the play with the fabric's intent."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..plugin_utils.device_action import Result, TaskError
from ..plugin_utils.fabric import task_input
from ..plugin_utils.rollout import causes, wording
from ..plugin_utils.rollout.action import FABRIC_OPTIONS, FleetAction
from ..plugin_utils.rollout.settings import Settings

SETTINGS = {
    "fabric_verify_dir": {"type": "path"},
    "fabric_verify_wait": {"type": "float", "default": 0},
    "fabric_probes": {"type": "bool", "default": Settings.probes},
    "fabric_build_dir": {"type": "path", "default": "build"},
    "fabric_max_sessions": {"type": "int", "default": Settings.max_sessions},
}


class ActionModule(FleetAction):
    def argument_spec(self) -> dict[str, Any]:
        return {**FABRIC_OPTIONS, **{name: {"type": "raw"} for name in SETTINGS}}

    def work(self, arguments: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        settings = self.settings(SETTINGS, task_vars)
        fabric = task_input.load(self, task_vars)
        from ..plugin_utils.rollout.jobs import verify, verify_results

        found = verify.verify(
            fabric,
            self.endpoints(fabric.managed, task_vars, others=False),
            wait=settings["fabric_verify_wait"],
            probes=settings["fabric_probes"],
            max_sessions=Settings(max_sessions=settings["fabric_max_sessions"]).max_sessions,
            operator=self.operator(),
        )
        directory = Path(settings.get("fabric_verify_dir") or Path(settings["fabric_build_dir"], "verify")).absolute()
        message = verify_results.headline(found)
        if not self._task.check_mode:
            try:
                verify_results.write(fabric, found, directory)
            except OSError as error:
                raise TaskError(f"{message} The results cannot be written to {directory}: {error.strerror}") from None
            message += f" The results are in {directory}."
        self.operator().say(message)
        blamed = verify_results.culprits(found)
        nodes: dict[str, dict[str, Any]] = {}
        for node, checks in found.items():
            passed = sum(check.passed for check in checks)
            nodes[node] = {"failed": False, "msg": f"{passed} checks passed"}
            if node in blamed:
                nodes[node] = {"failed": True, "msg": blamed[node].text, "effects": list(blamed[node].effects)}
            elif failed := verify.failures(checks):
                nodes[node]["msg"] += f"; {len(failed)} failed because of {wording.listing(blamed)}"
            if warned := [causes.sentence(one) for one in verify.warnings(checks)]:
                nodes[node]["notes"] = [wording.listing(warned, 10, "; ")]
        # The cause may be outside the play, and the run must still fail on some host.
        for node in found if blamed and blamed.keys().isdisjoint(found) else ():
            if failed := verify.failures(found[node]):
                nodes[node] |= {"failed": True, "msg": wording.listing(list(map(causes.sentence, failed)), 10, "; ")}
        faults = {node: one["msg"] for node, one in nodes.items() if one["failed"]}
        return {
            "nodes": nodes,
            "summary": {"job": "verify", "succeeded": not faults, "message": message, "failed": faults},
        }
