"""Runs `fabric_build`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ansible.module_utils.basic import missing_required_lib
from ansible.plugins.action import ActionBase

from ..plugin_utils.fabric import task_input
from ..plugin_utils.fabric.format.faults import FabricError


class ActionModule(ActionBase):
    _requires_connection = False
    _VALID_ARGS = frozenset(("dest", "fabric", "fabric_file", "fabric_encoding"))

    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        super().run(tmp, task_vars)
        directory = Path(str(self._task.args.get("dest") or "build")).expanduser().absolute()
        try:
            from ..plugin_utils.fabric import build

            fabric = task_input.load_as_written(self, task_vars or {})
            changed = build.run(fabric, directory, check=self._task.check_mode)
        except ImportError as error:
            return {"failed": True, "msg": missing_required_lib(str(error.name))}
        except FabricError as error:
            return {"failed": True, "msg": str(error)}
        except OSError as error:
            return {"failed": True, "msg": f"{directory} cannot be written: {error.strerror}"}
        summary = {
            "job": "build",
            "fabric": fabric.name,
            "nodes": len(fabric.nodes),
            "tenants": len(fabric.tenants),
            "networks": len(fabric.networks),
            "files_changed": len(changed),
            "report": str(directory / "report.html"),
        }
        return {"changed": bool(changed), "files": changed, "summary": summary}
