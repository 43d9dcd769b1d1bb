"""Sends the agent's files to a host, and runs the module that installs them."""

from __future__ import annotations

from typing import Any

from ansible.plugins.action import ActionBase

from ..plugin_utils import agent_bundle

Result = dict[str, Any]


class ActionModule(ActionBase):
    _supports_check_mode = True
    TRANSFERS_FILES = True

    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> Result:
        if self._connection.transport.endswith("netconf"):
            return {"failed": True, "msg": "the agent is installed over SSH, not over NETCONF: use install_agent"}
        task_vars = task_vars or {}
        super().run(tmp, task_vars)
        try:
            return self._converge(task_vars)
        finally:
            self._remove_tmp_path(self._connection._shell.tmpdir)

    def _converge(self, task_vars: dict[str, Any]) -> Result:
        arguments = {"node_name": task_vars["inventory_hostname"], **self._task.args}
        transfer = arguments["transfer"] = {"login": self._get_remote_user(), "installed": []}
        if arguments.get("state") != "absent":
            transfer |= self._send_archive()
        result = self._execute_module("nvo3.fabric.fabric_agent", arguments, task_vars=task_vars)
        missing = result.pop("missing_packages", None)
        if not missing:
            return result
        change = f"install {' '.join(missing)}"
        if self._task.check_mode:
            return {"changed": True, "changes": [change, "install nvo3d"]}
        apt = {"name": missing, "install_recommends": False, "update_cache": True}
        packages = self._execute_module("ansible.legacy.apt", apt, task_vars=task_vars)
        if packages.get("failed"):
            return packages
        transfer["installed"] = missing
        result = self._execute_module("nvo3.fabric.fabric_agent", arguments, task_vars=task_vars)
        if missing := result.pop("missing_packages", None):
            result |= {"failed": True, "msg": f"apt did not install {' '.join(missing)}"}
        return {**result, "changed": True, "changes": [change, *result.get("changes", [])]}

    def _send_archive(self) -> dict[str, str]:
        archive, folder = agent_bundle.archive(), self._connection._shell.tmpdir
        path = self._connection._shell.join_path(folder, "nvo3d.zip")
        self._transfer_data(path, archive)
        self._fixup_perms2((folder, path), execute=False)
        return {"archive": path, "release": agent_bundle.release()}
