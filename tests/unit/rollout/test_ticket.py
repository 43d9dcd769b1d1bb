"""A fabric's watches must judge alike after their memory has gone through a ticket. The agents are stand-ins."""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine.survey import Change
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.errors import RolloutError
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.health import watches
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.history import Label
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.job import UNDERLAY, Scene
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.journal import Entry
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.sliced.ticket import Ticket
from support.builders import fabrics

TOUCHED = frozenset({("port", "eth3"), ("vni", 10020), UNDERLAY})
HOSTS = [{"vni": 10010, "mac": f"02:00:00:00:00:0{at}", "address": f"192.0.2.{at}", "port": "eth3"} for at in (1, 2)]


class Agents:
    """Once `broken`, hosts are silent, ports are dark, probes over eth1 are lost, and leaf3 refuses to probe."""

    capabilities = ("nvo3d:probes",)
    broken = False

    def ask(self, nodes, work):
        faults = {node: "refused" for node in nodes if self.broken and node == "leaf3"}
        return {node: work(node, self) for node in nodes if node not in faults}, faults

    def call(self, name, arguments):
        if name == "nvo3d:ask-hosts":
            silent = [host | {"reason": "no-answer"} for host in HOSTS]
            return {"silent": dict(enumerate(silent))} if self.broken else {"answering": dict(enumerate(HOSTS))}
        outcome = "lost" if self.broken else "unused"
        failures = [
            {"probe": probe["id"], "port": "eth1", "vni": probe["vni"][0], "outcome": outcome}
            for probe in tree.entries(arguments, "probe")
            if probe["kind"] == "path" and "eth1" in probe["port"]
        ]
        return {"failure": dict(enumerate(failures))}

    def carrier(self, _node, _session, ports):
        return dict.fromkeys(ports, not self.broken)


def ticket_with(baseline):
    change = Change("abc", "1 added", "", TOUCHED, confirmable=True, persists=True, unsaved=False)
    return Ticket(Label.new("deploy", "fabric:dc1", ()), "plan-1", ["leaf1"], {"leaf1": change}, Entry(), {}, baseline)


def test_watches_that_resume_from_a_ticket_find_what_the_first_ones_find():
    fabric, agents = fabrics.load("fabric"), Agents()

    def watching(touched):
        scene = Scene(agents, list(fabric.nodes), {"leaf1": touched}, Settings(), lambda _warning: None)
        return list(watches.of_fabric(fabric, scene, agents.carrier))

    first = watching(TOUCHED)
    for watch in first:
        watch.before()
    ticket = Ticket.unpacked(ticket_with({"watches": [watch.memory() for watch in first]}).packed())
    assert ticket.changes["leaf1"].touched == TOUCHED

    agents.broken = True
    later = watching(ticket.changes["leaf1"].touched)
    for one, other, memory in zip(first, later, ticket.baseline["watches"], strict=True):
        other.resume(memory)
        found = one.after(())
        assert any(not check.passed for check in found["leaf1"])
        assert other.after(()) == found


@pytest.mark.parametrize("damage", [lambda text: text[:-8], lambda text: "ticket2" + text[7:], lambda _text: "é"])
def test_a_damaged_ticket_is_refused_by_name(damage):
    with pytest.raises(RolloutError, match="fabric_rollout_ticket is damaged"):
        Ticket.unpacked(damage(ticket_with({}).packed()))
