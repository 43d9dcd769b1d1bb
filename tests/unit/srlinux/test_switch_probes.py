from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.health import probe_plan
from support.builders import switch_fabrics


def test_linux_leaves_probe_each_other_through_a_switch_and_nobody_probes_a_switch():
    fabric = switch_fabrics.mixed(
        {
            "nodes.+": {"name": "leaf4", "id": 14, "role": "leaf"},
            "links.+": ["spine1:ethernet-1/4", "leaf4:eth1"],
            "tenants.red.networks.web.ports.+": "leaf4:eth3",
        }
    )
    plan = probe_plan.plan(fabric, ["leaf3", "leaf4"])
    assert {node: {probe.peer for probe in probes if probe.peer} for node, probes in plan.items()} == {
        "leaf3": {"198.18.16.14"},
        "leaf4": {"198.18.16.13"},
    }
    assert any(probe.ports == ("eth1",) for probe in plan["leaf3"])
