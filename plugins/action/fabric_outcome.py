"""Give one host its part of a result that was made once for all, so that the play's recap is right for each."""

from __future__ import annotations

from typing import Any

from ansible.plugins.action import ActionBase
from ansible.utils.color import stringc

from ..plugin_utils.rollout import wording

_COLOURS = {"+": "green", "-": "red", "!": "yellow"}


class ActionModule(ActionBase):
    _supports_check_mode = True
    _requires_connection = False
    _VALID_ARGS = frozenset({"result"})
    TRANSFERS_FILES = False

    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        super().run(tmp, task_vars)
        variables = task_vars or {}
        host, name = variables["inventory_hostname"], self._task.args.get("result")
        if not isinstance(name, str) or "nodes" not in variables.get(name, ()):
            return {
                "failed": True,
                "msg": "result must name a variable that fabric_rollout or fabric_verify registered",
            }
        outcome = dict(variables[name]["nodes"].get(host, {}))
        if not outcome:
            return {"skipped": True, "msg": "not one of the nodes"}
        for note in outcome.pop("notes", ()):
            self._display.warning(f"{host}: {note}")
        if effects := outcome.pop("effects", ()):
            for line in (f"{host}: {outcome['msg']}", *(f"  as seen on {one}" for one in wording.shortened(effects))):
                self._display.display(wording.printable(line), color="red")
        if text := outcome.pop("difference", ""):
            shown = "\n".join(map(_coloured, text.split("\n")))
            if outcome.get("failed"):
                self._display.display(shown)  # Ansible shows no diff for a task that fails
            else:
                outcome["diff"] = {"prepared": shown}
        return outcome


def _coloured(line: str) -> str:
    return stringc(line, _COLOURS[line[0]]) if line[0] in _COLOURS else line
