"""A healthy network never fails, in any design."""

import os
import re
import time

import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine.fleet import Fleet
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.health import probe_plan
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.health.prober import Prober
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support.builders import fabrics
from support.harness import rollouts
from support.labs.lab import wait_for
from support.labs.verdicts import blamed, rolled_out, warnings_of

RUNS_FOR_A_DESIGN = int(os.environ.get("NVO3_GATE_RUNS", "8"))


def left_out(stage):
    """The probes of links and paths that the agents find no route for, and so do not send."""
    with Fleet(rollouts.lab_endpoints(stage.lab, stage.fabric.managed), Settings.max_sessions) as fleet:
        prober = Prober(fleet, stage.fabric.managed)
        found, _ = prober.send(probe_plan.plan(stage.fabric, prober.able))
    unused = [(node, one.probe.kind, one.port) for node in found for one in found[node] if one.outcome == "unused"]
    print(f"{prober.sent} packets; not sent: {unused}")
    return [one for one in unused if one[1] in ("link", "path")]


@pytest.mark.soak
@pytest.mark.parametrize("design", fabrics.DESIGNS)
def test_the_gate_raises_no_alarm_over_a_harmless_change(stage, design):
    """A look that finds a fault counts as an alarm too, though the next look would clear it."""
    if stage.move_to(design).hosts:
        stage.assert_traffic()
    assert blamed(stage, wait=30) == {}
    wait_for(lambda: not left_out(stage), "every link to be probed", 30)
    stage.source, alarms, started = None, [], time.monotonic()
    for run in range(RUNS_FOR_A_DESIGN):
        document, progress = fabrics.document(design), []
        for node in (node for node in document["nodes"] if node["name"] in stage.fabric.managed):
            node["description"] = f"run {run}"
        report = rolled_out(stage, document, progress.append)
        assert report.failure or report.changed
        alarms += filter(None, [report.failure and str(report)])
        alarms += re.findall(r".{0,200}(?:packets|fell silent|carrier|kernel).{0,200}", warnings_of(report))
        alarms += [line for line in progress if line.startswith("waiting for")]
    print(f"{design}: {RUNS_FOR_A_DESIGN} runs in {time.monotonic() - started:.0f} s, {len(alarms)} false alarms")
    assert alarms == []
