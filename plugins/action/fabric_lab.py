"""Start or stop the lab twin of a fabric, on the control machine."""

from __future__ import annotations

import os
import signal
from pathlib import Path
from typing import Any, NoReturn

from ..plugin_utils.device_action import DeviceAction, Result, TaskError
from ..plugin_utils.fabric import task_input
from ..plugin_utils.fabric.format.faults import FabricError
from ..plugin_utils.lab import namespaces
from ..plugin_utils.lab.errors import LabError
from ..plugin_utils.lab.host import images, kernels, lifecycle
from ..plugin_utils.lab.host.client import Lab, Platform
from ..plugin_utils.lab.topology import ALL_DAEMONS, KNOWN_DAEMONS


class _Interrupted(BaseException):
    pass


class ActionModule(DeviceAction):
    _requires_connection = False

    def argument_spec(self) -> dict[str, Any]:
        return {
            "state": {"type": "str", "choices": ["up", "down"], "default": "up"},
            "dir": {"type": "path", "default": ".lab"},
            "kernel": {"type": "str", "choices": list(kernels.CHOICES), "default": "auto"},
            "release": {"type": "str", "choices": ["auto", *images.RELEASES], "default": "auto"},
            "cache_dir": {"type": "path", "default": str(images.CACHE)},
            "frr_daemons": {"type": "list", "elements": "str", "choices": KNOWN_DAEMONS, "default": list(ALL_DAEMONS)},
            "fabric": {"type": "raw"},
            "fabric_file": {"type": "raw"},
        }

    def execute(self, arguments: dict[str, Any]) -> Result:
        lab = Lab(Path(arguments["dir"]))
        # An action runs in a worker, which would otherwise finish the start after ansible-playbook has been killed.
        signal.signal(signal.SIGINT, _interrupt)
        signal.signal(signal.SIGTERM, _interrupt)
        namespaces.signal_when_orphaned(signal.SIGTERM)
        try:
            if arguments["state"] == "down":
                return {"changed": lab.exists() if self._task.check_mode else lab.stop()}
            return self._up(lab, arguments)
        except (FabricError, LabError, OSError) as error:
            raise TaskError(str(error)) from None
        except _Interrupted:
            os._exit(1)

    def _up(self, lab: Lab, arguments: dict[str, Any]) -> Result:
        fabric = task_input.load_as_written(self, self._task_vars)
        wanted = "" if arguments["release"] == "auto" else arguments["release"]
        platform = Platform(arguments["kernel"], wanted, Path(arguments["cache_dir"]).absolute())
        if self._task.check_mode:
            return {"changed": lifecycle.would_change(lab, fabric, platform, arguments["frr_daemons"])}
        changed = lifecycle.up(lab, fabric, platform, arguments["frr_daemons"], self._say)
        kernel, release = map((lab.running_on() or {}).get, ("kernel", "release"))
        self._say(f"The lab is up on the {kernel} kernel. Its inventory is {lab.inventory}.")
        return {"changed": changed, "inventory": str(lab.inventory), "kernel": kernel, "release": release}

    def _say(self, progress: str) -> None:
        self._display.display(f"  {progress}")


def _interrupt(*_: object) -> NoReturn:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)  # the clean-up must finish
    raise _Interrupted
