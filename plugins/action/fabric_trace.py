"""Follow a packet from one host to another through the nodes of the play, or find one host."""

from __future__ import annotations

from typing import Any

from ..plugin_utils.device_action import Result, TaskError
from ..plugin_utils.fabric import task_input
from ..plugin_utils.rollout import wording
from ..plugin_utils.rollout.action import FABRIC_OPTIONS, FleetAction
from ..plugin_utils.rollout.settings import Settings

SETTINGS = {
    "trace_from": {"type": "str"},
    "trace_to": {"type": "str"},
    "trace_tenant": {"type": "str"},
    "fabric_probes": {"type": "bool", "default": True},
    "fabric_max_sessions": {"type": "int", "default": Settings.max_sessions},
}


class ActionModule(FleetAction):
    def argument_spec(self) -> dict[str, Any]:
        return {**FABRIC_OPTIONS, **{name: {"type": "raw"} for name in SETTINGS}}

    def work(self, arguments: dict[str, Any], task_vars: dict[str, Any]) -> Result:
        given = self.settings(SETTINGS, task_vars)
        if "trace_to" not in given:
            raise TaskError("trace_to is not set; give an IP address or a MAC, and the sender's as trace_from")
        max_sessions = Settings(max_sessions=given["fabric_max_sessions"]).max_sessions
        fabric = task_input.load(self, task_vars)
        from ..plugin_utils.rollout.engine.fleet import Fleet
        from ..plugin_utils.rollout.trace import live, walk

        operator = self.operator()
        agents = [name for name, node in fabric.managed.items() if node.platform == "linux"]
        endpoints = self.endpoints(agents, task_vars, others=False)
        with Fleet(endpoints, max_sessions, operator.connect) as fleet:
            ends = given.get("trace_from"), given["trace_to"], given.get("trace_tenant")
            found = walk.trace(fabric, live.Live(fleet, endpoints), *ends, probes=given["fabric_probes"])
        message = f"{found.problem}. To try: {found.advice}" if found.problem else found.answer
        for line in (
            *found.hops,
            *([f"STOP: {found.problem}", f"try: {found.advice}"] if found.problem else [message]),
        ):
            operator.say(line)
        hosts = [
            {
                "network": one.network.instance,
                "mac": one.mac,
                "addresses": list(one.addresses),
                "ports": dict(one.ports),
            }
            for one in found.hosts
        ]
        return {
            "summary": {
                "job": "trace",
                "succeeded": not found.problem,
                "message": wording.printable(message),
                "hops": found.hops,
                "hosts": hosts,
                "failed": dict.fromkeys(found.nodes, found.problem),
            }
        }
