"""Each host's connection settings, found where the ansible.netcommon.netconf connection would find them."""

from __future__ import annotations

import multiprocessing
import os
from collections.abc import Mapping
from functools import cache
from typing import Any

from ansible import constants, context
from ansible.errors import AnsibleError
from ansible.inventory.host import Host
from ansible.module_utils.parsing.convert_bool import BOOLEANS_FALSE, BOOLEANS_TRUE
from ansible.plugins.loader import connection_loader, netconf_loader
from ansible.template import Templar

from ..module_utils.netconf.endpoint import Endpoint
from ..module_utils.netconf.errors import NetconfError

_CONNECTION = "ansible.netcommon.netconf"
# What AWX sets for a network credential. It beats -u, which AWX passes even without a machine credential.
_NETWORK_CREDENTIAL = {
    "remote_user": "ANSIBLE_NET_USERNAME",
    "password": "ANSIBLE_NET_PASSWORD",
    "private_key_file": "ANSIBLE_NET_SSH_KEYFILE",
}
# AWX names that key by its path outside the job's container. Inside, the file is in this folder.
_AWX_FILES = "/runner/env"
# Ansible reads these for every connection, though the plugin does not list them.
_OLDER_NAMES = {
    "host": ["ansible_ssh_host"],
    "port": ["ansible_ssh_port"],
    "remote_user": ["ansible_ssh_user"],
    "private_key_file": ["ansible_ssh_private_key_file"],
    "persistent_connect_timeout": ["ansible_timeout", "ansible_ssh_timeout"],
}


class InventoryError(NetconfError):
    """A host's connection settings cannot be found or used."""


class Inventory:
    """Reads the variables of any host of the play, as they would be for the action's own task."""

    def __init__(self, action: Any, task_vars: Mapping[str, Any]) -> None:
        self._action, self._task_vars = action, task_vars
        plugin = connection_loader.get(_CONNECTION, class_only=True)
        if plugin is None:
            raise InventoryError("the collection ansible.netcommon is not installed")
        self._plugin = plugin._load_name
        self._definitions = constants.config.get_configuration_definitions("connection", self._plugin)

    def uses_netconf(self, host: str) -> bool:
        return str(self._task_vars["hostvars"][host].get("ansible_connection", "")).endswith("netconf")

    def endpoint(self, host: str, *, needed_by: str = "") -> Endpoint:
        """With `needed_by`, the name of a module, the host's connection must be NETCONF."""
        variables = self._variables(host)
        templar = Templar(loader=self._action._loader, variables=variables)
        try:
            if needed_by:
                used = str(templar.template(variables.get("ansible_connection") or self._action._task.connection))
                if not used.endswith("netconf"):
                    raise InventoryError(
                        f"{needed_by} needs ansible_connection: ansible.netcommon.netconf for this host, not {used}"
                    )
            return self._endpoint(lambda option: self._option(option, variables, templar), host)
        except (AnsibleError, ValueError) as error:
            raise InventoryError(f"{host}: its connection variables cannot be read: {error}") from None

    def _variables(self, host: str) -> dict[str, Any]:
        """Not the task's own variables, among which Ansible has put the command line's as if the host had set them."""
        task = self._action._task
        manager = task.get_variable_manager()
        known = manager._inventory.get_host(host) or Host(host)  # a task can delegate to any name
        variables = manager.get_vars(play=task.get_play(), host=known, task=task)
        of_loop = (self._task_vars.get("ansible_loop_var"), self._task_vars.get("ansible_index_var"), "ansible_loop")
        return {**variables, **{name: self._task_vars[name] for name in of_loop if name and name in self._task_vars}}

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
            device_handler=_device_handler(option("network_os") or ""),
        )

    def _option(self, option: str, variables: Mapping[str, Any], templar: Any) -> Any:
        """The value, or None where only the plugin's default would apply."""
        listed = [entry["name"] for entry in self._definitions[option].get("vars", ())]
        names = [name for name in (*listed[:1], *_OLDER_NAMES.get(option, ()), *listed[1:]) if name in variables]
        given = {listed[-1]: templar.template(variables[names[-1]])} if names else {}
        if not given and (fallback := _from_network_credential(option) or self._from_command_line(option)):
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


def _from_network_credential(option: str) -> str | None:
    value = os.environ.get(_NETWORK_CREDENTIAL.get(option, ""))
    if value and option == "private_key_file" and not os.path.exists(value):
        inside = os.path.join(_AWX_FILES, os.path.basename(value))
        return inside if os.path.exists(inside) else value
    return value


@cache
def _device_handler(network_os: str) -> str:
    """The ncclient handler that the platform's netconf plugin names. Most platforms have no such plugin."""
    plugin = netconf_loader.get(network_os, class_only=True) if network_os else None
    option = "ncclient_device_handler"
    if plugin is None or option not in constants.config.get_configuration_definitions("netconf", plugin._load_name):
        return Endpoint.device_handler
    return str(constants.config.get_config_value(option, plugin_type="netconf", plugin_name=plugin._load_name))


def _asked_password() -> str | None:
    """The answer to --ask-pass. In the action's own play context, a password of the task's host has replaced it."""
    worker: Any = multiprocessing.current_process()
    return worker._play_context.password


def endpoint_of(action: Any, task_vars: Mapping[str, Any], *, needed_by: str = "") -> Endpoint:
    """The endpoint of the host that the action works on."""
    host = action._task.delegate_to or task_vars["inventory_hostname"]
    return Inventory(action, task_vars).endpoint(host, needed_by=needed_by)
