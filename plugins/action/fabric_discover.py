"""Write a fabric file from the hosts of the play."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ansible.module_utils.basic import missing_required_lib

from ..plugin_utils.device_action import Result, TaskError
from ..plugin_utils.fabric import output
from ..plugin_utils.rollout import wording
from ..plugin_utils.rollout.action import FleetAction
from ..plugin_utils.rollout.settings import Settings

SETTINGS = {
    "fabric_discover_file": {"type": "path"},
    "fabric_discover_overwrite": {"type": "bool", "default": False},
    "fabric_name": {"type": "str"},
    "fabric_build_dir": {"type": "path", "default": "build"},
    "fabric_max_sessions": {"type": "int", "default": Settings.max_sessions},
}


class ActionModule(FleetAction):
    def argument_spec(self) -> dict[str, Any]:
        return {name: {"type": "raw"} for name in SETTINGS}

    def work(self, arguments: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        try:
            from ..plugin_utils.fabric.discovery import document, survey
            from ..plugin_utils.rollout.engine.fleet import Fleet
        except ImportError as error:
            raise TaskError(missing_required_lib(str(error.name))) from None
        settings = self.settings(SETTINGS, task_vars)
        path = self._destination(settings, task_vars)
        endpoints = self.endpoints((), task_vars, others=True)
        if not endpoints:
            raise TaskError("no host of the play has ansible_connection: ansible.netcommon.netconf")
        with Fleet(endpoints, Settings(max_sessions=settings["fabric_max_sessions"]).max_sessions) as fleet:

            def read(node: str) -> survey.Reading:
                with fleet[node].session() as session:
                    return survey.read(session)

            readings = fleet.require(endpoints, read, "Not every device could be read, so nothing was written")
        found = document.discover(
            {node: reading.config for node, reading in readings.items()},
            settings.get("fabric_name"),
            survey.cables(readings),
            [f"{node}: {what}" for node, reading in readings.items() for what in reading.unread],
        )
        changed = self._write(path, found.text, overwrite=settings["fabric_discover_overwrite"])
        if found.differences:
            self.warn(wording.printable(f"Deploying {path} changes: {wording.listing(found.differences, 10, '; ')}"))
        summary = {
            "job": "discover",
            "fabric": found.document["name"],
            "file": str(path),
            "nodes": len(found.document["nodes"]),
            "differences": list(found.differences),
            "left_out": list(found.left_out),
            "raw": list(found.raw),
        }
        return {"changed": changed, "summary": summary}

    def _destination(self, settings: dict[str, Any], task_vars: dict[str, Any]) -> Path:
        named = settings.get("fabric_discover_file") or self.variable("fabric_file", task_vars)
        if named and not settings.get("fabric_discover_file") and Path(named).expanduser().exists():
            named = None  # the inventory's own fabric file, which is the operator's work
        return Path(named or Path(settings["fabric_build_dir"], "discovered.yml")).expanduser().absolute()

    def _write(self, path: Path, text: str, *, overwrite: bool) -> bool:
        try:
            if path.exists() and not overwrite and path.read_bytes() != text.encode():
                raise TaskError(f"{path} exists and differs; remove it, or set fabric_discover_overwrite: true")
            return output.write(path, text, private=True, check=self._task.check_mode)
        except OSError as error:
            raise TaskError(f"{path} cannot be written: {error.strerror}") from None
