"""A fabric with switches, as the lab runs it."""

import json

from support.builders.lab_fabrics import two_leaves
from support.harness import playbooks
from support.labs.lab import Lab, platform


def test_a_linux_node_stands_in_for_a_switch_and_carries_its_traffic(tmp_path):
    fabric = two_leaves("leaf2:ethernet-1/3")
    fabric["nodes"][1]["platform"] = "srlinux"
    fabric["links"] = [["leaf1:swp1", "leaf2:ethernet-1/1"]]
    fabric["tenants"][0]["networks"][0]["id"] = 10
    lab = Lab(tmp_path / "lab")
    given = {
        "fabric": fabric,
        "lab_dir": str(lab.dir),
        "lab_frr_daemons": ["bgpd"],
        "lab_release": platform().release or "auto",
    }
    try:
        started = playbooks.run("nvo3.fabric.lab_up", {}, "-e", json.dumps(given))
        assert "a Linux node stands in for each switch (leaf2)" in started.flat_output
        deployed = playbooks.play("deploy", lab.inventory, fabric=fabric)
        assert deployed.recap == {"leaf1": "changed", "leaf2": "changed"}, deployed.output
        assert "a Linux node stands in for each switch (leaf2)" in deployed.flat_output
        near, far = json.loads((lab.dir / "hosts.json").read_text())
        assert (far["node"], far["port"]) == ("leaf2", "e1-3")
        assert " 1 received" in lab.sh(near["name"], f"ping -c 1 -w 20 {far['addresses'][0]}")
    finally:
        lab.stop()
