"""Runs `nvo3_statistics_reset`."""

from __future__ import annotations

from typing import Any

from ..module_utils.yang import options, schema
from ..module_utils.yang.errors import YangError
from ..module_utils.yang.tree import Path
from ..plugin_utils.device_action import DeviceAction, Result, TaskError


class ActionModule(DeviceAction):
    def argument_spec(self) -> dict[str, Any]:
        return {name: {"type": "raw"} for name in ("vni_id", "peer_ip", "direction")}

    def execute(self, arguments: dict[str, Any]) -> Result:
        if arguments["vni_id"] is None:
            raise TaskError("vni_id is required")
        if (arguments["peer_ip"] is None) != (arguments["direction"] is None):
            raise TaskError("peer_ip and direction go together: they name one of the NVE's statistics")
        name = f"ietf-nvo3-base:reset-vni-{'instance' if arguments['peer_ip'] is None else 'peer'}-statistic"
        reader = options.Reader()
        given = {option: value for option, value in arguments.items() if value is not None}
        content = reader.content(Path(None, schema.rpc(name).children["input"]), given, self.module_name)
        if reader.faults:
            raise YangError(*reader.faults)
        self.session.require(["ietf-nvo3-base"])
        if not self._task.check_mode:
            self.session.call(name, content)
        return {"changed": True}
