"""What an approver and an auditor read: the plan's small events, and the history."""

from support.harness import agent, paper_fabric, playbooks


def test_a_plan_is_told_in_small_events_and_the_history_names_the_awx_user(tmp_path):
    fabric = paper_fabric.document(a={10}, b={10})
    for number in range(30):
        network = {
            "name": f"{'n' * 40}{number}",
            "vni": 100 + number,
            "ports": [{"port": "a:eth3", "vlan": 100 + number}],
        }
        fabric["tenants"][0]["networks"].append(network)
    backend = "support.harness.paper_device:PaperDevice"
    with agent.running(tmp_path, names=["a", "b", "spine"], backend=backend) as agents:
        inventory = playbooks.write_inventory(tmp_path / "hosts.json", {one.name: one.inventory() for one in agents})
        awx = {"awx_user_name": "ada", "awx_job_id": 42, "fabric_change_note": "CHG-17 " + "é" * 900}
        run = playbooks.play("deploy", inventory, fabric=fabric, fabric_health_gate=False, **awx)
        assert "  plan: network t.n10: added on a, b\n" in run.output
        assert "and 25 more: added on a\n" in run.output
        assert (run.stats["fabric_summary"]["impact"], "  impact: none" in run.output) == ({}, True)

        smaller = paper_fabric.document(a={10}, b={10})
        run = playbooks.play("deploy", inventory, "--check", fabric=smaller, fabric_allow_impact=False)
        assert run.stats["fabric_summary"]["impact"]["unknown"] == {"a": "its agent is too old to tell"}
        assert "fabric_allow_impact is false" in run.stats["fabric_summary"]["message"]

        run = playbooks.play("history", inventory, fabric=fabric)
    (listed,) = run.stats["fabric_summary"]["rollouts"]
    assert (listed["who"], listed["note"]) == ("ada in AWX job 42", awx["fabric_change_note"])
    told = run.output.partition("CUSTOM STATS")[0].splitlines()
    assert max(len(line.encode()) for line in told) < 1000
