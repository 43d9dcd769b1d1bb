"""Run one step of a deploy that spans several jobs, such as AWX's slices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..plugin_utils.device_action import Result, TaskError
from ..plugin_utils.fabric import task_input
from ..plugin_utils.rollout import wording
from ..plugin_utils.rollout.action import FABRIC_OPTIONS
from ..plugin_utils.rollout.terms import Terms
from . import fabric_rollout

if TYPE_CHECKING:
    from ..module_utils.netconf.endpoint import Endpoint
    from ..plugin_utils.fabric.intent import Fabric
    from ..plugin_utils.rollout.sliced.step import Context, Step
    from ..plugin_utils.rollout.sliced.ticket import Ticket

SETTINGS = {
    "fabric_step": {"type": "str", "required": True, "choices": ["begin", "stage", "commit", "confirm", "cancel"]},
    "fabric_slice_timeout": {"type": "int", "default": 900},
    "fabric_rollout_ticket": {"type": "str"},
    "fabric_rollout_id": {"type": "str"},
}


class ActionModule(fabric_rollout.ActionModule):
    def argument_spec(self) -> dict[str, Any]:
        return {**FABRIC_OPTIONS, **{name: {"type": "raw"} for name in SETTINGS}}

    def work(self, arguments: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        from ..plugin_utils.rollout.sliced.begin import rollout_id
        from ..plugin_utils.rollout.sliced.ticket import Ticket

        self._own = self.settings(SETTINGS, task_vars)
        self._shared = fabric_rollout.settings_of(self, task_vars)
        # In a slice this is the number of the slices' own workflow, but the slices have the ticket.
        workflow = self.variable("awx_workflow_job_id", task_vars)
        self._id_of_workflow = rollout_id(workflow) if workflow else ""
        step, text = self._own["fabric_step"], self._own.get("fabric_rollout_ticket")
        if step == "begin":
            return self._begin()
        if self._task.check_mode:
            raise TaskError(f"the step {step} has no check mode; run the step begin in check mode to see the plan")
        ticket = Ticket.unpacked(text) if text else None
        if ticket and self._own.get("fabric_rollout_id", ticket.label.nonce) != ticket.label.nonce:
            raise TaskError(f"fabric_rollout_ticket is that of {ticket.label.nonce}, not of fabric_rollout_id")
        if step == "cancel":
            return self._cancel(ticket)
        if ticket is None:
            raise TaskError(f"the step {step} needs fabric_rollout_ticket, which the step begin publishes")
        return self._go_on(step, ticket)

    def _begin(self) -> Result:
        from ..plugin_utils.rollout.jobs.deploy import Deploy
        from ..plugin_utils.rollout.sliced.begin import Begin

        fabric = task_input.load(self, self._task_vars)
        job, endpoints = Deploy(fabric), self._whole(fabric)
        rehearsal = self._rehearse(fabric, self._shared, self._task_vars)
        with self._context(endpoints) as context:
            step = Begin(job, context, self._id_of_workflow, describe=bool(self._task.diff))
            result = self._result(step, job.terms)
        result["summary"] |= rehearsal
        if step.ticket and result["summary"]["succeeded"]:
            result["handover"] = {
                "fabric_rollout_id": step.ticket.label.nonce,
                "fabric_rollout_ticket": step.ticket.packed(),
            }
        return result

    def _go_on(self, name: str, ticket: Ticket) -> Result:
        from ..plugin_utils.rollout.jobs.deploy import Deploy
        from ..plugin_utils.rollout.sliced.confirm import Confirm
        from ..plugin_utils.rollout.sliced.slice import Slice

        batch = set(self._task_vars["ansible_play_batch"])
        if name == "confirm" and (missing := [host for host in ticket.hosts if host not in batch]):
            raise TaskError(
                f"the step confirm judges the whole fabric, but {wording.listing(missing)} is not among the hosts of "
                "the play; it must be neither sliced nor limited"
            )
        job = Deploy(task_input.load(self, self._task_vars))
        hosts = ticket.hosts if name == "confirm" else [node for node in ticket.changes if node in batch]
        with self._context(self.endpoints(hosts, self._task_vars, others=False)) as context:
            if name == "confirm":
                return self._result(Confirm(job, context, ticket), job.terms)
            return self._result(Slice(job, context, ticket, commit=name == "commit"), job.terms)

    def _cancel(self, ticket: Ticket | None) -> Result:
        from ..plugin_utils.rollout.sliced import cancel

        if ticket:
            batch = set(self._task_vars["ansible_play_batch"])
            hosts = [host for host in ticket.hosts if host in batch]
            with self._context(self.endpoints(hosts, self._task_vars, others=False)) as context:
                done = cancel.by_ticket(context, ticket)
        elif name := self._own.get("fabric_rollout_id", self._id_of_workflow):
            fabric = task_input.load(self, self._task_vars)
            with self._context(self._whole(fabric)) as context:
                done = cancel.by_id(context, fabric.owner, name)
        else:
            raise TaskError("the step cancel needs fabric_rollout_id or fabric_rollout_ticket")
        report = done.report
        if report.failure:
            return fabric_rollout.result_of(self, report, str(report), Terms())
        if self._id_of_workflow and not done.in_force:
            # AWX calls a workflow successful if the job that follows a failure succeeds.
            report.job, report.failure = "deploy", f"an earlier job of the workflow failed; {done.message}"
            return fabric_rollout.result_of(self, report, str(report), Terms())
        return fabric_rollout.result_of(self, report, f"cancel: {done.message}", Terms())

    def _whole(self, fabric: Fabric) -> dict[str, Endpoint]:
        unmanaged = fabric.nodes.keys() - fabric.managed.keys()
        return self.endpoints(fabric.managed, self._task_vars, others=True, never=unmanaged)

    @contextmanager
    def _context(self, endpoints: Mapping[str, Endpoint]) -> Iterator[Context]:
        from ..plugin_utils.rollout.engine.fleet import Fleet
        from ..plugin_utils.rollout.sliced.step import Context

        with Fleet(endpoints, self._shared.max_sessions) as fleet:
            yield Context(fleet, sorted(endpoints), self._shared, self.operator(), self._own["fabric_slice_timeout"])

    def _result(self, step: Step, terms: Terms) -> Result:
        check = bool(self._task.check_mode)
        report = step.run(check=check)
        headline = str(report)
        if not report.failure and (check or step.progress):
            headline = f"{report}; {report.plan_id}" if check else f"deploy: {step.progress}"
        return fabric_rollout.result_of(self, report, headline, terms)
