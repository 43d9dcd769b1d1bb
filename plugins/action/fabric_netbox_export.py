"""Write a fabric file into NetBox, from the control machine."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

from ..plugin_utils.device_action import DeviceAction, Result, TaskError
from ..plugin_utils.fabric import task_input
from ..plugin_utils.fabric.format.faults import FabricError


class ActionModule(DeviceAction):
    _requires_connection = False

    def argument_spec(self) -> dict[str, Any]:
        return {
            "dest": {"type": "path", "default": "fabric-netbox.yml"},
            "fabric": {"type": "raw"},
            "fabric_file": {"type": "raw"},
        }

    def execute(self, arguments: dict[str, Any]) -> Result:
        dest, check = Path(arguments["dest"]).absolute(), bool(self._task.check_mode)
        try:
            given = task_input.read(self, self._task_vars)
            from ..plugin_utils.netbox.export import job

            export = job.run(*given, dest, check=check)
        except FabricError as error:
            raise TaskError(str(error)) from None
        except OSError as error:
            raise TaskError(f"{dest} cannot be written: {error.strerror}") from None
        for warning in export.warnings:
            self.warn(warning)
        verbs = Counter(change.partition(" ")[0] for change in export.changes)
        summary = {
            "job": "netbox_export",
            "check": check,
            "created": verbs["create"],
            "changed": verbs["change"],
            "file": str(dest),
        }
        result = {"changed": bool(export.changes) or export.file_changed, "changes": export.changes, "summary": summary}
        return result | ({"diff": {"prepared": "\n".join(export.changes)}} if self._task.diff else {})
