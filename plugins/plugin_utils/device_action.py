"""What the actions that talk to one device share: arguments, the session, and errors turned into messages."""

from __future__ import annotations

import time
from contextlib import suppress
from functools import cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from ansible.module_utils.basic import missing_required_lib
from ansible.module_utils.common.arg_spec import ArgumentSpecValidator
from ansible.plugins.action import ActionBase

from ..module_utils.yang.errors import YangError
from .yaml_input.as_typed import Reader

if TYPE_CHECKING:
    from ..module_utils.netconf.session import Session

Result = dict[str, Any]
# Seconds. Each task logs in, and a device may take only so many logins a second.
_PAUSES_BETWEEN_LOGINS = (1, 2, 4)


class TaskError(Exception):
    """A task that cannot run as it is written."""


class DeviceAction(ActionBase):
    """Subclasses give `argument_spec` and `execute`."""

    _supports_check_mode = True
    # Ansible's connection would pass replies through ncclient's handlers, and write requests to its log file.
    _requires_connection = False
    TRANSFERS_FILES = False

    @property
    def module_name(self) -> str:
        # Not resolved_action: in ansible-core 2.18 that names the shared action.
        return self._task.action.rpartition(".")[2]

    def argument_spec(self) -> dict[str, Any]:
        raise NotImplementedError

    def execute(self, arguments: dict[str, Any]) -> Result:
        raise NotImplementedError

    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> Result:
        super().run(tmp, task_vars)
        if missing := [library for library in ("lxml", "xmltodict", "ncclient") if not find_spec(library)]:
            return {"failed": True, "changed": False, "msg": missing_required_lib(missing[0])}
        from ..module_utils.netconf.errors import NetconfError  # needs those libraries

        self._task_vars = task_vars or {}
        self.as_typed = Reader.of(self, self._task_vars)
        try:
            return {"changed": False, **self.execute(self._arguments())}
        except (TaskError, YangError, NetconfError) as error:
            return {"failed": True, "changed": False, "msg": str(error)}
        finally:
            if session := self.__dict__.pop("session", None):
                session.end()
                for warning in dict.fromkeys(session.warnings):  # also of reads, and of a task that failed
                    self.warn(warning)

    def _arguments(self) -> dict[str, Any]:
        """The checked arguments. Raw ones bypass Ansible's checks, which are slow on trees and coerce values."""
        spec, given = self.argument_spec(), self.as_typed.arguments(self._task)
        raw = {name: given.pop(name, None) for name, option in spec.items() if option.get("type") == "raw"}
        checked = ArgumentSpecValidator(spec).validate(given)
        if checked.error_messages:
            messages = checked.error_messages
            raise TaskError(
                "; ".join(f"unsupported option {one}" if "Supported param" in one else one for one in messages)
            )
        return {**checked.validated_parameters, **raw}

    @cached_property
    def session(self) -> Session:
        """The session with the task's host, opened on first use."""
        return self.log_in()

    def log_in(self) -> Session:
        """A new session, with the settings that Ansible's netconf connection has for the host."""
        from ..module_utils.netconf import ssh
        from ..module_utils.netconf.errors import TurnedAwayError
        from .inventory import endpoint_of

        endpoint = endpoint_of(self, self._task_vars, needed_by=self.module_name)
        for pause in _PAUSES_BETWEEN_LOGINS:
            with suppress(TurnedAwayError):
                return ssh.connect(endpoint)
            time.sleep(pause)
        return ssh.connect(endpoint)

    def warn(self, message: str) -> None:
        self._display.warning(f"{self.module_name}: {message}")
