"""The seeded state transitions and a rollout, against a stand-in for each habit of other people's servers."""

import re

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import SERVICES
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.endpoint import Endpoint
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.errors import RefusedError
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.session import Session
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.transaction import UNSAVED, converge
from ansible_collections.nvo3.fabric.plugins.module_utils.resources import catalog, states
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import (
    diff,
    tree,
    xml_codec,
)
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.job import Check
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs import l3vpn
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support.builders import l3vpn as services
from support.builders import transitions
from support.harness import habits, playbooks
from support.harness.stand_in import StandIn
from support.oracles import reference

EACH_HABIT = pytest.mark.parametrize("habit", habits.ALL, ids=lambda habit: habit.__name__)
INSTANCES = [catalog.RESOURCES["oc_network_instance"].path]
BRIDGED = {"name": "red", "type": "L2VSI", "fdb": {"mac_aging_time": 60}, "encapsulation": {"control_word": True}}
BARE = {"name": "red", "type": "L2VSI"}
ROUTED = {"name": "red", "type": "L3VRF"}
SAVING_PLAY = """
- hosts: all
  gather_facts: false
  tasks:
    - nvo3.fabric.nvo3_nve: {config: [{name: nve1, nve_ip: 192.0.2.1}], save: true}
"""


def run_transitions(server, seeds):
    changing = set()
    with server.connect() as session:
        for request in transitions.requests(seeds):
            wanted = request.applied_to(server.running)
            if converge(session, transitions.PATHS, request.applied_to).changed:
                changing.add(request.state)
            assert xml_codec.encode_edit(diff.diff(server.running, wanted)) == ""
            assert not converge(session, transitions.PATHS, request.applied_to).changed
            assert server.datastores.locks == {}
    assert changing == set(states.CHANGING)


@EACH_HABIT
def test_the_seeded_transitions_end_in_the_wanted_configuration(habit, tmp_path):
    run_transitions(StandIn(tmp_path, habit()), range(2))


@pytest.mark.soak
@EACH_HABIT
def test_many_seeded_transitions_end_in_the_wanted_configuration(habit, tmp_path):
    run_transitions(StandIn(tmp_path, habit()), range(30))


class Pair:
    """Two stand-ins with the same habit, and rollouts of an L3VPN over them."""

    def __init__(self, directory, habit):
        self.habits = {name: habit() for name in ("pe1", "pe2")}
        self.servers = {name: StandIn(directory / name, one) for name, one in self.habits.items()}

    def roll_out(self, vpn_id, *, at=None, check=False, **settings):
        """`at` has what to do when the rollout reports a step. The VPN `bad` fails the health gate."""
        pair = self

        class Job(l3vpn.L3vpn):
            def checks(self, node, session):
                return [Check("l3vpn", "all is well", not pair.holders("bad"))]

        nodes = [
            services.node(name, services.access("eth5", f"203.0.113.{4 * number + 1}/30"))
            for number, name in enumerate(self.servers)
        ]
        job = Job(l3vpn.read({"l3vpn_services": [services.service(vpn_id, *nodes)]}))
        operator = phases.Operator(
            lambda step: (at or {}).get(step, lambda: None)(),
            connect=lambda endpoint: self.servers[endpoint.host].connect(),
        )
        chosen = Settings(confirm_timeout=600, health_timeout=0, health_settle=0, **settings)
        return phases.roll_out(job, {name: Endpoint(name) for name in self.servers}, chosen, operator, check=check)

    def holders(self, vpn_id):
        return [name for name, one in self.servers.items() if (vpn_id,) in tree.get(one.running, SERVICES, {})]


@EACH_HABIT
def test_a_rollout_is_confirmed_and_an_unhealthy_one_is_undone(habit, tmp_path):
    pair, during = Pair(tmp_path, habit), []
    reports = [pair.roll_out("acme") for _ in range(2)]
    assert [(one.failure, one.changed) for one in reports] == [("", ["pe1", "pe2"]), ("", [])], reports
    before = [server.running for server in pair.servers.values()]
    report = pair.roll_out("bad", at={"checking health": lambda: during.extend(pair.holders("bad"))})
    assert report.failure.endswith("every node is on its old configuration"), report
    assert (during, pair.holders("acme")) == (["pe1", "pe2"], ["pe1", "pe2"])
    for server, old in zip(pair.servers.values(), before, strict=True):
        assert not diff.diff(server.running, old)
        assert (server.datastores.seconds_left(), server.datastores.locks) == (None, {})


@pytest.mark.parametrize("step", ["checking health", "confirming"])
@pytest.mark.parametrize("habit", [habits.OneLock, habits.NoPersistIdOnFollowUp, habits.ConfirmsOnlyInItsSession])
def test_a_commit_whose_timer_ran_out_is_never_taken_for_confirmed(habit, step, tmp_path):
    pair = Pair(tmp_path, habit)
    report = pair.roll_out("acme", at={step: pair.servers["pe2"].let_the_timer_run_out})
    assert list(report.faults) == ["pe2"], report
    assert report.changed == pair.holders("acme") == (["pe1"] if step == "confirming" else [])


def instance(session, entry, **settings):
    return converge(session, INSTANCES, lambda _: catalog.to_tree({"oc_network_instance": [entry]}), **settings)


@pytest.mark.parametrize("steps", [(BRIDGED, ROUTED), (BRIDGED, BARE, ROUTED), (ROUTED, BARE)])
def test_an_instance_changes_its_type_though_the_server_keeps_empty_containers(steps, tmp_path, monkeypatch):
    def change_type(directory):
        session = StandIn(directory, habits.KeepsEmptyContainers()).connect()
        return [instance(session, entry).changed for entry in steps]

    assert all(change_type(tmp_path / "whole"))
    monkeypatch.setattr(Session, "edit_between", lambda _session, current, wanted: diff.diff(current, wanted))
    with pytest.raises(RefusedError, match="When condition"):
        change_type(tmp_path / "leaf by leaf")


def test_the_warnings_of_a_device_reach_the_operator(tmp_path):
    warning = f"the device warns: {habits.Warns.TEXT} [operation-failed]"
    assert instance(StandIn(tmp_path, habits.Warns()).connect(), ROUTED).warnings == (warning,)
    assert Pair(tmp_path, habits.Warns).roll_out("acme").nodes["pe1"].warnings == [warning]


@pytest.mark.parametrize("habit", [habits.Startup, habits.SavesByOwnRpc])
def test_a_module_saves_only_when_asked_and_makes_up_for_a_failed_save(habit, tmp_path):
    startup = habit()
    server = StandIn(tmp_path, startup)
    session = server.connect()
    assert (instance(session, BRIDGED).warnings, startup.saved) == ((UNSAVED,), {})
    assert (instance(session, ROUTED, save=True, check=True).changed, startup.saved) == (True, {})
    startup.full = True
    with pytest.raises(RefusedError, match=r"flash is full.*; the change is in place, but not saved"):
        instance(session, ROUTED, save=True)
    startup.full = False
    again = instance(session, ROUTED, save=True)
    assert (again.changed, again.xml, again.warnings) == (habit is habits.Startup, "", ())
    assert startup.saved == server.running != {}
    assert not instance(session, ROUTED, save=True).changed


@pytest.mark.parametrize("habit", [habits.Startup, habits.SavesByOwnRpc])
def test_a_rollout_saves_after_the_confirmation_and_never_what_it_undoes(habit, tmp_path):
    pair = Pair(tmp_path, habit)

    def saved():
        return [name for name, one in pair.habits.items() if one.saved and one.saved == pair.servers[name].running]

    assert (pair.roll_out("acme", save=True, check=True).changed, saved()) == (["pe1", "pe2"], [])
    pair.habits["pe2"].full = True
    report = pair.roll_out("acme", save=True)
    assert report.failure == "every node runs the wanted configuration, but pe2 could not save it"
    assert (report.changed, saved()) == (["pe1", "pe2"], ["pe1"])
    assert not any(UNSAVED in warning for warning in report.warnings)
    pair.habits["pe2"].full = False
    report = pair.roll_out("acme", save=True)
    assert (report.failure, report.changed, saved()) == ("", ["pe2"] * (habit is habits.Startup), ["pe1", "pe2"])
    assert pair.roll_out("bad", save=True).failure
    assert all(("bad",) not in tree.get(one.saved, SERVICES) for one in pair.habits.values())


def test_playbooks_save_when_asked_and_show_the_device_s_warnings(tmp_path):
    startup = habits.Startup()
    play = tmp_path / "save.yml"
    play.write_text(SAVING_PLAY)
    variables = {"l3vpn_services": [services.service("acme", services.node("pe1"))], "fabric_save": True}
    with StandIn(tmp_path, startup, habits.Warns()) as server:
        inventory = playbooks.write_inventory(tmp_path / "hosts.json", {"pe1": server.behind_sshd("pe1").inventory()})
        for playbook, saved in ((play, "nvo3_nve"), ("l3vpn", "l3nm_vpn_service")):
            run = playbooks.play(playbook, inventory, fabric_health_settle=0, **variables)
            assert run.recap == {"pe1": "changed"}, run.output
            assert saved in catalog.to_config(startup.saved)
            assert "not saved" not in run.flat_output
            assert f"the device warns: {habits.Warns.TEXT}" in run.flat_output


def test_the_manual_lists_exactly_these_stand_ins():
    page = (reference.ROOT / "docs/servers.md").read_text()
    assert re.findall(r"\| `([A-Z]\w+)` \|$", page, re.M) == [habit.__name__ for habit in habits.ALL]
