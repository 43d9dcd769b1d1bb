"""From an edit in a real NetBox, through AWX's plan and approved deploy, to packets."""

import shutil

import yaml

from support.builders import fabrics, netbox_sites
from support.builders.lab_fabrics import two_leaves
from support.harness import netbox as netbox_server
from support.labs import awx_project

BEFORE = two_leaves("leaf2:eth3")
NEW = {"name": "new", "vni": 10077, "ports": ["leaf1:eth4", "leaf2:eth4"]}


def test_a_vlan_added_in_netbox_carries_a_ping_and_an_edit_after_the_plan_voids_the_approval(tmp_path):
    cabled = fabrics.changed(two_leaves("leaf2:eth3"), {"tenants.t.networks.+": NEW})
    with netbox_server.running() as netbox, awx_project.running(cabled, tmp_path) as (lab, paths, project):
        (project.files / "fabric.yml").write_text(yaml.safe_dump(BEFORE))
        first = project.launch("deploy.yml")
        assert first.passed, first.output

        with netbox.named():
            netbox_sites.export(BEFORE, tmp_path)
        shutil.copy(tmp_path / "rest.yml", project.files / "fabric.yml")
        group = netbox.one("ipam/vlan-groups", slug="dc1")["id"]
        vlan = netbox.add("ipam/vlans", name="new", vid=77, group=group, custom_fields={"vni": 10077})
        for leaf in ("leaf1", "leaf2"):
            access = {"name": "eth4", "type": "other", "mode": "access", "untagged_vlan": vlan["id"]}
            netbox.add("dcim/interfaces", device={"name": leaf}, **access)

        credential = {"environment": netbox.environment}
        plan = project.launch("deploy.yml", check=True, **credential)
        assert plan.passed, plan.output
        assert "bridged.new" in plan.page
        assert plan.artifacts["fabric_summary"]["impact"] == {}

        netbox.change(vlan, custom_fields={"vni": 10078})
        refused = project.launch("deploy_approved.yml", **credential, **plan.artifacts)
        assert not refused.passed
        assert "the approved plan is" in refused.output
        lab.assert_reaches(paths["n"])
        lab.assert_silent(paths["new"])

        netbox.change(vlan, custom_fields={"vni": 10077})
        deploy = project.launch("deploy_approved.yml", **credential, **plan.artifacts)
        assert deploy.passed, deploy.output
        lab.assert_reaches(paths["new"], paths["n"])
        assert netbox.token not in repr([plan, refused, deploy])
