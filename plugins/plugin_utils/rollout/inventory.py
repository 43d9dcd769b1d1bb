"""Each host's connection settings, found where the ansible.netcommon.netconf connection would find them."""

from __future__ import annotations

import multiprocessing
import os
from collections.abc import Mapping
from typing import Any

from ansible import constants, context
from ansible.errors import AnsibleError
from ansible.module_utils.parsing.convert_bool import BOOLEANS_FALSE, BOOLEANS_TRUE
from ansible.plugins.loader import connection_loader
from ansible.template import Templar

from ...module_utils.netconf.endpoint import Endpoint
from .errors import RolloutError

_CONNECTION = "ansible.netcommon.netconf"
# What AWX sets for a network credential. It beats -u, which AWX passes even without a machine credential.
_NETWORK_CREDENTIAL = {
    "remote_user": "ANSIBLE_NET_USERNAME",
    "password": "ANSIBLE_NET_PASSWORD",
    "private_key_file": "ANSIBLE_NET_SSH_KEYFILE",
}
# Ansible reads these for every connection, though the plugin does not list them.
_OLDER_NAMES = {
    "host": ["ansible_ssh_host"],
    "port": ["ansible_ssh_port"],
    "remote_user": ["ansible_ssh_user"],
    "private_key_file": ["ansible_ssh_private_key_file"],
    "persistent_connect_timeout": ["ansible_timeout", "ansible_ssh_timeout"],
}


class Inventory:
    """Reads the variables of any host of the play, as they would be for the action's own task."""

    def __init__(self, action: Any, task_vars: Mapping[str, Any]) -> None:
        self._action, self._task_vars = action, task_vars
        plugin = connection_loader.get(_CONNECTION, class_only=True)
        if plugin is None:
            raise RolloutError("the collection ansible.netcommon is not installed")
        self._plugin = plugin._load_name
        self._definitions = constants.config.get_configuration_definitions("connection", self._plugin)

    def uses_netconf(self, host: str) -> bool:
        return str(self._task_vars["hostvars"][host].get("ansible_connection", "")).endswith("netconf")

    def endpoint(self, host: str) -> Endpoint:
        variables = self._variables(host)
        templar = Templar(loader=self._action._loader, variables=variables)
        try:
            return self._endpoint(lambda option: self._option(option, variables, templar), host)
        except (AnsibleError, ValueError) as error:
            raise RolloutError(f"{host}: its connection variables cannot be read: {error}") from None

    def _variables(self, host: str) -> dict[str, Any]:
        """Not the task's own variables, among which Ansible has put the command line's as if the host had set them."""
        task = self._action._task
        manager = task.get_variable_manager()
        known = manager._inventory.get_host(host)
        variables = manager.get_vars(play=task.get_play(), host=known, task=task) if known else {}
        loop = self._task_vars.get("ansible_loop_var")
        return {**variables, loop: self._task_vars[loop]} if loop else variables

    def _endpoint(self, option: Any, host: str) -> Endpoint:
        ssh_config = str(option("netconf_ssh_config") or "")
        if ssh_config.lower() in BOOLEANS_TRUE:
            ssh_config = "~/.ssh/config"
        return Endpoint(
            host=option("host") or host,
            port=int(port) if (port := option("port")) else None,
            user=option("remote_user"),
            password=option("password"),
            key_file=option("private_key_file"),
            look_for_keys=option("look_for_keys") is not False,
            ssh_config=None if ssh_config.lower() in ("", *BOOLEANS_FALSE) else ssh_config,
            proxy_command=option("proxy_command") or None,
            host_key_checking=option("host_key_checking") is not False,
            connect_timeout=option("persistent_connect_timeout") or Endpoint.connect_timeout,
            command_timeout=option("persistent_command_timeout") or Endpoint.command_timeout,
        )

    def _option(self, option: str, variables: Mapping[str, Any], templar: Any) -> Any:
        """The value, or None where only the plugin's default would apply."""
        listed = [entry["name"] for entry in self._definitions[option].get("vars", ())]
        names = [name for name in (*listed[:1], *_OLDER_NAMES.get(option, ()), *listed[1:]) if name in variables]
        given = {listed[-1]: templar.template(variables[names[-1]])} if names else {}
        if not given and (
            fallback := os.environ.get(_NETWORK_CREDENTIAL.get(option, "")) or self._from_command_line(option)
        ):
            return fallback
        value, origin = constants.config.get_config_value_and_origin(
            option, plugin_type="connection", plugin_name=self._plugin, variables=given
        )
        if origin == "default" or value is None:
            return None
        return "".join((value, "")) if isinstance(value, str) else value  # sheds Ansible's tags

    def _from_command_line(self, option: str) -> Any:
        if option == "password":
            return _asked_password()
        if option in ("remote_user", "port"):
            return getattr(self._action._task, option)
        return context.CLIARGS.get(option) if option == "private_key_file" else None


def _asked_password() -> str | None:
    """The answer to --ask-pass. In the action's own play context, a password of the task's host has replaced it."""
    worker: Any = multiprocessing.current_process()
    return worker._play_context.password


def endpoint_of(action: Any, task_vars: Mapping[str, Any]) -> Endpoint:
    """The endpoint of the host that the action works on."""
    return Inventory(action, task_vars).endpoint(action._task.delegate_to or task_vars["inventory_hostname"])
