"""The workflow "change in slices" on real workers and real nodes, with the default gate."""

from copy import deepcopy

import pytest
import yaml

from support.builders import fabrics
from support.builders.lab_fabrics import two_leaves
from support.harness.awx_workflow import Workflow
from support.labs import awx_project

BEFORE = fabrics.changed(
    two_leaves("leaf2:eth3"),
    {
        "nodes.+": {"name": "spine1", "id": 3, "role": "spine"},
        "links": [["leaf1:swp1", "spine1:swp1"], ["leaf2:swp1", "spine1:swp2"]],
    },
)
AFTER = fabrics.changed(
    deepcopy(BEFORE), {"tenants.t.networks.+": {"name": "new", "vni": 20, "ports": ["leaf1:eth4", "leaf2:eth4"]}}
)
# All state stays healthy, but leaf2's tunnel packets end at the spine.
DEAD = fabrics.changed(deepcopy(AFTER), {"nodes.leaf2.config": {"nvo3_nve": [{"name": "nve1", "ttl": 1}]}})


@pytest.mark.soak
def test_a_change_in_slices_is_undone_if_it_stops_packets_and_kept_if_it_does_not(tmp_path):
    with awx_project.running(AFTER, tmp_path) as (lab, paths, project):

        def workflow_for(document):
            (project.files / "fabric.yml").write_text(yaml.safe_dump(document))
            return Workflow(project, 2)

        workflow_for(BEFORE)
        first = project.launch("deploy.yml")
        assert first.passed, first.output
        lab.assert_reaches(paths["n"])

        bad = workflow_for(DEAD).run_to()
        print(bad.output)
        assert [step for step, passed in bad.outcomes.items() if not all(passed)] == ["confirm", "cancel"]
        verdict = bad.jobs["confirm"][0].artifacts["fabric_summary"]["message"]
        assert "are lost" in verdict
        assert "stayed broken for 12 s; every node is on its old configuration" in verdict
        lab.assert_reaches(paths["n"])
        lab.assert_silent(paths["new"])

        good = workflow_for(AFTER).run_to()
        print(good.output)
        assert list(good.outcomes) == ["plan", "begin", "stage", "commit", "confirm", "verify"]
        assert good.outcomes["verify"] == [True]
        lab.assert_reaches(paths["new"], paths["n"])
