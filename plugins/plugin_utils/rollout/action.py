"""What the actions that talk to many devices share. Each runs once, for all hosts of the play."""

from __future__ import annotations

import gc
import os
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ansible.errors import AnsibleError
from ansible.module_utils.common.arg_spec import ArgumentSpecValidator

from ..device_action import DeviceAction, Result, TaskError
from ..fabric.format.faults import FabricError
from ..yaml_input.as_typed import Reader
from . import wording
from .errors import RolloutError

if TYPE_CHECKING:
    from ...module_utils.netconf.endpoint import Endpoint
    from .engine.phases import Operator

_LONGEST_LINE = 960
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_SLICING = (
    ". If this job is sliced, set its template's job slicing to 1: a slice has only a part of the inventory, so it "
    "cannot change all nodes or none. To deploy in slices, use the workflow that awx_setup makes with awx_slices"
)
FABRIC_OPTIONS = {"fabric": {"type": "raw"}, "fabric_file": {"type": "raw"}}


class FleetAction(DeviceAction):
    """Subclasses give `argument_spec` and `work`."""

    def work(self, arguments: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        raise NotImplementedError

    def execute(self, arguments: dict[str, Any]) -> Result:
        task_vars = self._task_vars
        if not self._task.run_once and len(task_vars["ansible_play_batch"]) > 1:
            raise TaskError(f"{self.module_name} works on all hosts of the play, so its task needs run_once: true")
        self._playbook = os.getppid()
        # This is a forked worker, where each collection of Ansible's heap would copy its pages. Trees have no cycles.
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        try:
            result = self.work(arguments, task_vars)
        except (FabricError, RolloutError) as error:
            raise TaskError(str(error)) from None
        if self._is_orphan():
            os._exit(1)  # nobody reads the result, and sending it could block for ever
        return result

    def variable(self, name: str, task_vars: dict[str, Any]) -> Any:
        try:
            value = self._templar.template(task_vars[name]) if name in task_vars else None
        except AnsibleError as error:
            raise TaskError(f"{name}: {error.message}") from None
        return Reader.of(self, task_vars).read(value, name) if value else value

    def settings(self, spec: dict[str, Any], task_vars: dict[str, Any]) -> dict[str, Any]:
        """The settings that are given, as arguments of the task or else as variables of the same names."""
        arguments = self.as_typed.arguments(self._task)
        given = {name: arguments[name] if name in arguments else self.variable(name, task_vars) for name in spec}
        # An AWX survey sends an empty answer as an empty string.
        checked = ArgumentSpecValidator(spec).validate(
            {name: one for name, one in given.items() if one not in (None, "")}
        )
        if checked.error_messages:
            raise TaskError("; ".join(checked.error_messages))
        return {name: value for name, value in checked.validated_parameters.items() if value is not None}

    def endpoints(
        self, nodes: Collection[str], task_vars: dict[str, Any], *, others: bool, never: Collection[str] = ()
    ) -> dict[str, Endpoint]:
        """The endpoints of the play's nodes and, with `others`, of its other NETCONF hosts but those in `never`."""
        from ..inventory import Inventory

        batch, known = set(task_vars["ansible_play_batch"]), set(task_vars["groups"]["all"])
        if missing := [node for node in nodes if node not in known]:
            # Nothing else tells a job that it is a slice.
            advice = _SLICING if "awx_job_id" in task_vars else ""
            raise TaskError(
                f"the inventory has no host {wording.listing(missing)}; node names are inventory host names{advice}"
            )
        failed = set(task_vars["ansible_play_hosts_all"]) - set(task_vars["ansible_play_hosts"])
        if dropped := [node for node in nodes if node in failed]:
            raise TaskError(
                f"{wording.listing(dropped)} failed earlier in the play; leave it out with --limit to go on"
            )
        if nodes and batch.isdisjoint(nodes):
            raise TaskError(f"none of the nodes ({wording.listing(nodes)}) is among the hosts of the play")
        if outside := [node for node in nodes if node not in batch]:
            self.warn(f"{wording.listing(outside)}: not among this play's hosts, so neither read nor changed")
        inventory = Inventory(self, task_vars)
        hosts = [
            host for host in sorted(batch - set(never)) if host in nodes or (others and inventory.uses_netconf(host))
        ]
        endpoints = {host: inventory.endpoint(host) for host in hosts}
        if unchecked := [host for host, endpoint in endpoints.items() if not endpoint.host_key_checking]:
            self.warn(
                f"host keys are not checked for {wording.listing(unchecked)}, so another machine could pose as a node "
                "and get its configuration and secrets; set ansible_host_key_checking: true"
            )
        return endpoints

    def operator(self) -> Operator:
        from .engine.phases import Operator

        def say(progress: str) -> None:
            if not self._is_orphan():
                # AWX cuts an event at 1,024 bytes.
                text = wording.printable(progress)
                while text:
                    part = text.encode()[:_LONGEST_LINE].decode(errors="ignore")
                    self._display.display(f"  {part}")
                    text = text[len(part) :]

        operator = Operator(say, self._is_orphan)
        if user := self.variable("awx_user_name", self._task_vars):
            return replace(operator, name=f"{user} in AWX job {self.variable('awx_job_id', self._task_vars)}")
        if job := self.variable("awx_job_id", self._task_vars):  # a schedule has no user
            return replace(operator, name=f"AWX job {job}")
        return operator

    def _is_orphan(self) -> bool:
        """An action runs in a worker process, which lives on when ansible-playbook is killed."""
        return os.getppid() != self._playbook
