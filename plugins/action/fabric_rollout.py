"""Run deploy, rollback, teardown or l3vpn on all hosts of the play, as one transaction."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..plugin_utils.device_action import Result, TaskError
from ..plugin_utils.fabric import task_input
from ..plugin_utils.rollout import wording
from ..plugin_utils.rollout.action import FABRIC_OPTIONS, FleetAction
from ..plugin_utils.rollout.report import NodeReport, Report
from ..plugin_utils.rollout.settings import Settings

if TYPE_CHECKING:
    from ..plugin_utils.fabric.intent import Fabric
    from ..plugin_utils.rollout.job import Job
    from ..plugin_utils.rollout.terms import Terms

SETTINGS = {
    "fabric_confirm_timeout": {"type": "int"},
    "fabric_health_gate": {"type": "bool"},
    "fabric_health_timeout": {"type": "float"},
    "fabric_health_settle": {"type": "float"},
    "fabric_regression_timeout": {"type": "float"},
    "fabric_probes": {"type": "bool"},
    "fabric_lock_timeout": {"type": "float"},
    "fabric_canary": {"type": "list", "elements": "str"},
    "fabric_batch_size": {"type": "int"},
    "fabric_max_removal_percent": {"type": "float"},
    "fabric_allow_removal": {"type": "bool"},
    "fabric_approved_plan": {"type": "str"},
    "fabric_allow_impact": {"type": "bool"},
    "fabric_change_note": {"type": "str"},
    "fabric_max_sessions": {"type": "int"},
    "fabric_save": {"type": "bool"},
}
DEPLOY_SETTINGS = {"fabric_rehearse": {"type": "bool", "default": False}}
L3VPN_SETTINGS = {
    "l3vpn_state": {"type": "str", "choices": ["present", "absent"], "default": "present"},
    "l3vpn_wait_for_customers": {"type": "bool", "default": True},
}
L3VPN_INPUT = ("l3vpn_services", "l3vpn_profiles", "l3vpn_key_chains")


class ActionModule(FleetAction):
    def argument_spec(self) -> dict[str, Any]:
        return {
            "job": {"type": "str", "required": True, "choices": ["deploy", "rollback", "teardown", "l3vpn"]},
            **FABRIC_OPTIONS,
            **{name: {"type": "raw"} for name in (*SETTINGS, *DEPLOY_SETTINGS, *L3VPN_SETTINGS, *L3VPN_INPUT)},
        }

    def work(self, arguments: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        from ..plugin_utils.rollout.engine import phases

        settings = settings_of(self, task_vars)
        fabric = None if arguments["job"] == "l3vpn" else task_input.load(self, task_vars)
        job = _fabric_job(arguments["job"], fabric) if fabric else self._l3vpn(arguments, task_vars)
        unmanaged = fabric.nodes.keys() - fabric.managed.keys() if fabric else ()
        endpoints = self.endpoints(job.nodes, task_vars, others=job.name != "teardown", never=unmanaged)
        rehearsal = self._rehearse(fabric, settings, task_vars) if fabric and job.name == "deploy" else {}
        check, describe = bool(self._task.check_mode), bool(self._task.diff)
        report = phases.roll_out(job, endpoints, settings, self.operator(), check=check, describe=describe)
        headline = f"{report}" + (f"; {report.plan_id}" if check and not report.failure else "")
        result = result_of(self, report, headline, job.terms)
        result["summary"] |= rehearsal
        return result

    def _rehearse(self, fabric: Fabric, settings: Settings, task_vars: dict[str, Any]) -> Result:
        if not self.settings(DEPLOY_SETTINGS, task_vars)["fabric_rehearse"]:
            return {}
        from ..plugin_utils.rehearsal import task

        verdict = task.rehearse(self, task_vars, fabric, settings)
        if verdict.failure:
            raise TaskError(wording.printable(f"{verdict.message} That was on the twin; no node was changed."))
        return {"rehearsal": verdict.published()}

    def _l3vpn(self, arguments: dict[str, Any], task_vars: dict[str, Any]) -> Job:
        from ..plugin_utils.rollout.jobs import l3vpn

        settings = self.settings(L3VPN_SETTINGS, task_vars)
        config = l3vpn.read({name: arguments[name] or self.variable(name, task_vars) for name in L3VPN_INPUT})
        return l3vpn.L3vpn(
            config, absent=settings["l3vpn_state"] == "absent", wait_for_customers=settings["l3vpn_wait_for_customers"]
        )


def settings_of(action: FleetAction, task_vars: dict[str, Any]) -> Settings:
    given = {name.removeprefix("fabric_"): value for name, value in action.settings(SETTINGS, task_vars).items()}
    return Settings(**{**given, "canary": tuple(name.strip() for name in given.get("canary", ()))})


def result_of(action: FleetAction, report: Report, headline: str, terms: Terms) -> Result:
    for warning in report.warnings:
        action.warn(wording.printable(warning))
    headline = wording.printable(headline)
    if report.failure and not report.nodes:
        raise TaskError(headline)
    action.operator().say(headline)
    differences = report.differences(terms)
    return {
        "plan_id": report.plan_id,
        "nodes": {name: _outcome(node, differences.get(name), report) for name, node in report.nodes.items()},
        "summary": {
            "job": report.job,
            "check": bool(action._task.check_mode),
            "succeeded": not report.failure,
            "message": headline,
            "changes": report.changes,
            "impact": report.impact.published(),
            "changed": {name: report.nodes[name].summary for name in report.changed},
            "failed": report.faults,
            "effects": {name: node.effects for name, node in report.nodes.items() if node.effects},
            "warnings": report.warnings
            + [f"{name}: {one}" for name, node in report.nodes.items() for one in node.warnings],
        },
    }


def _fabric_job(name: str, fabric: Fabric) -> Job:
    from ..plugin_utils.rollout.jobs.deploy import Deploy, Teardown
    from ..plugin_utils.rollout.jobs.rollback import Rollback

    jobs: dict[str, Any] = {"deploy": Deploy, "teardown": Teardown, "rollback": Rollback}
    return jobs[name](fabric)


def _outcome(node: NodeReport, difference: str | None, report: Report) -> Result:
    """A host fails if it is to blame, or if it did not get a change that it needs."""
    outcome: Result = {"changed": node.changed, "msg": node.summary or "no change", "notes": node.warnings}
    if difference:
        outcome["difference"] = difference
    if node.fault:
        outcome |= {"failed": True, "msg": f"{node.fault}. The {report.job} stopped: {report.failure}."}
        outcome |= {"effects": node.effects} if node.effects else {}
    elif report.failure and (
        _went_without(node) or not any(one.fault or _went_without(one) for one in report.nodes.values())
    ):
        blamed = f" See {wording.listing(report.faults)}." if report.faults else ""
        outcome |= {"failed": True, "msg": f"The {report.job} stopped: {report.failure}.{blamed}"}
    return outcome


def _went_without(node: NodeReport) -> bool:
    return node.planned and not node.changed
