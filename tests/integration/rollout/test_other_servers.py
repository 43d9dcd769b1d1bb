"""One L3VPN rollout over servers that differ in what they can undo."""

import contextlib
import re

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import SERVICES, TOP
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf import ssh
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf.session import Session
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine import phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.job import Check
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs import l3vpn
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support.builders import l3vpn as services
from support.harness import agent, playbooks, rollouts
from support.harness.netconfd import netconfd

HOSTS = ["candidate", "running", "unconfirmed"]
PAPER = "support.harness.paper_device:PaperDevice"


@pytest.fixture(scope="module")
def endpoints(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        directory = tmp_path_factory.mktemp("agent")
        agents = stack.enter_context(
            agent.running(directory, names=["unconfirmed"], without=["confirmed-commit", "agent"])
        )
        yield rollouts.agent_endpoints(agents) | {
            target: stack.enter_context(netconfd(f"--target={target}")).endpoint for target in HOSTS[:2]
        }


def config(vpn_id, *hosts):
    nodes = (services.node(host, services.access("eth5", f"203.0.113.{4 * n + 1}/30")) for n, host in enumerate(hosts))
    return l3vpn.read({"l3vpn_services": [services.service(vpn_id, *nodes)]})


def run(job, endpoints, say=lambda _text: None, connect=ssh.connect, **settings):
    settings = Settings(health_timeout=0, health_settle=0, lock_timeout=0, **settings)
    return phases.roll_out(job, endpoints, settings, phases.Operator(say, connect=connect))


def holders(endpoints, vpn_id):
    def holds(endpoint):
        with ssh.connect(endpoint) as session:
            return (vpn_id,) in tree.get(session.get_config([TOP]), SERVICES, {})

    return [host for host in sorted(endpoints) if holds(endpoints[host])]


def test_a_failure_is_undone_with_the_inverse_edit_where_there_is_no_confirmed_commit(endpoints):
    during = []

    class Unhealthy(l3vpn.L3vpn):
        def checks(self, node, session):
            return [Check("l3vpn", "all is well", not during or not holders(endpoints, "acme"))]

    def look(progress):
        if progress == "checking health":
            during.extend(holders(endpoints, "acme"))

    report = run(Unhealthy(config("acme", *HOSTS)), endpoints, look)
    assert report.failure.endswith("every node is on its old configuration"), report
    assert "no confirmed commit on running, unconfirmed, so the guarantee is weaker" in report.warnings[0]
    assert (during, holders(endpoints, "acme")) == (HOSTS, [])


def test_a_service_leaves_the_nodes_that_it_no_longer_names_and_others_stay(endpoints):
    assert run(l3vpn.L3vpn(config("kept", *HOSTS[:2])), endpoints).changed == HOSTS[:2]
    assert run(l3vpn.L3vpn(config("kept", *HOSTS[:2])), endpoints).changed == []
    moving = l3vpn.read({"l3vpn_services": [services.service("moving", services.node("candidate"))]})
    assert run(l3vpn.L3vpn(moving), endpoints).changed == ["candidate"]
    assert run(l3vpn.L3vpn(config("moving", "unconfirmed")), endpoints).changed == ["candidate", "unconfirmed"]
    assert (holders(endpoints, "moving"), holders(endpoints, "kept")) == (["unconfirmed"], HOSTS[:2])
    only_id = l3vpn.read({"l3vpn_services": [{"vpn_id": "kept"}]})
    assert run(l3vpn.L3vpn(only_id, absent=True), endpoints).changed == HOSTS[:2]
    assert (holders(endpoints, "moving"), holders(endpoints, "kept")) == (["unconfirmed"], [])


class FirstEdition(ssh.SshTransport):
    """Shows a server as one of RFC 4741, and fails on what came later."""

    def __init__(self, endpoint, sent):
        super().__init__(endpoint)
        self.hello = [one for one in self.hello if not one.endswith(":1.1")]
        self.sent = sent

    def exchange(self, operation):
        assert not re.search(r'<persist|<cancel-commit|operation="remove"', operation), operation
        assert "test-only" not in operation or any("yuma" in one for one in self.hello), operation
        self.sent.append(operation)
        return super().exchange(operation)


class OldServer:
    """One node, `old`, with only confirmed-commit:1.0 and validate:1.0."""

    def __init__(self, endpoint):
        self.endpoints, self.sent, self.sessions = {"old": endpoint}, [], []

    def connect(self, endpoint):
        self.sessions.append(Session(FirstEdition(endpoint, self.sent)))
        return self.sessions[-1]

    def run(self, job, say=lambda _text: None, **settings):
        return run(job, self.endpoints, say, self.connect, **{"confirm_timeout": 600, **settings})

    def has(self, vpn_id):
        return bool(holders(self.endpoints, vpn_id))


@pytest.fixture(params=["netconfd", "nvo3d"])
def old(request, tmp_path):
    if request.param == "netconfd":
        with netconfd("--protocols=netconf1.0") as server:
            yield OldServer(server.endpoint)
    else:
        with agent.running(tmp_path, without=["agent"], backend=PAPER) as agents:
            yield OldServer(rollouts.agent_endpoints(agents)["node1"])


def test_a_server_of_the_first_edition_tests_confirms_and_undoes(old):
    report = old.run(l3vpn.L3vpn(config("acme", "old")))
    assert (report.failure, report.changed, report.warnings) == ("", ["old"], []), report
    steps = [
        found[0] for one in old.sent if (found := re.search("<validate|test-only|<confirmed/>|<commit[^>]*></", one))
    ]
    assert steps[0] in ("<validate", "test-only")
    assert (steps[1], steps[-1][:7]) == ("<confirmed/>", "<commit")
    assert old.has("acme")

    class Unhealthy(l3vpn.L3vpn):
        def checks(self, node, session):
            return [Check("l3vpn", "all is well", not old.has("bad"))]

    report = old.run(Unhealthy(config("bad", "old")))
    assert report.faults == {"old": "no longer true: all is well"}, report
    assert report.failure.endswith("every node is on its old configuration")
    assert (old.has("bad"), old.has("acme")) == (False, True)
    assert old.run(l3vpn.L3vpn(config("acme", "old"), absent=True)).changed == ["old"]
    assert not old.has("acme")


def test_a_commit_that_cannot_persist_is_not_confirmed_once_its_session_has_broken(old):
    def break_the_session(progress):
        if progress == "checking health":
            assert old.has("acme")
            old.sessions[0].close()
            agent.wait_for(lambda: not old.has("acme"), "the server to roll back")

    report = old.run(l3vpn.L3vpn(config("acme", "old")), break_the_session)
    assert report.failure.endswith("every node is on its old configuration"), report
    assert (report.changed, old.has("acme")) == ([], False)


def test_a_node_without_a_kept_session_cannot_use_that_commit_and_the_run_says_so(old, tmp_path):
    with agent.running(tmp_path, names=["first"], without=["agent"], backend=PAPER) as agents:
        old.endpoints |= rollouts.agent_endpoints(agents)
        report = old.run(l3vpn.L3vpn(config("acme", "first", "old")), max_sessions=3)
    assert (report.failure, report.changed) == ("", ["first", "old"]), report
    assert ["no confirmed commit on old, so the guarantee is weaker" in one for one in report.warnings] == [True]


def test_a_rollout_and_a_module_warn_that_a_startup_configuration_is_not_saved(tmp_path):
    task = "- {name: nve, nvo3.fabric.nvo3_nve: {config: [{name: nve1, nve_ip: 192.0.2.1}]}}"
    unsaved = "the device has a separate startup configuration, and this change is not saved to it"
    with netconfd("--with-startup=true") as server:
        reports = [run(l3vpn.L3vpn(config("acme", "pe")), {"pe": server.endpoint}) for _ in range(2)]
        assert [(one.changed, one.warnings) for one in reports] == [(["pe"], [f"pe: {unsaved}"]), ([], [])]
        play = playbooks.run_tasks(task, tmp_path, server.host_vars)
        assert play["nve"]["changed"], play.output
        assert f"nvo3_nve: {unsaved}" in play.flat_output
        with server.connect() as session:
            assert session.get_config(["ietf-interfaces:interfaces"], "startup") == {}
