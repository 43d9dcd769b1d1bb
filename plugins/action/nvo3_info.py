"""Runs `nvo3_info` and, through meta/runtime.yml, the other info modules."""

from __future__ import annotations

from typing import Any

from ..module_utils.resources.views import REPORTS
from ..module_utils.yang import options, schema
from ..module_utils.yang.errors import YangError
from ..plugin_utils.device_action import DeviceAction, Result


class ActionModule(DeviceAction):
    def argument_spec(self) -> dict[str, Any]:
        report = REPORTS[self.module_name]
        default = [name for name, view in report.views.items() if view.by_default]
        return {
            "gather": {"type": "list", "elements": "str", "choices": list(report.views), "default": default},
            report.selector: {"type": "raw"},
        }

    def execute(self, arguments: dict[str, Any]) -> Result:
        report, reader = REPORTS[self.module_name], options.Reader()
        given = arguments[report.selector] or []
        leaf = schema.find(report.selected)
        wanted = [reader.value(leaf, one, report.selector) for one in (given if isinstance(given, list) else [given])]
        if reader.faults:
            raise YangError(*reader.faults)
        views = {name: report.views[name] for name in arguments["gather"]}
        places = [place for view in views.values() for place in view.selection(wanted, self.session.has)]
        state = self.session.get(places)
        return {name: view.rows(state, wanted) for name, view in views.items()}
