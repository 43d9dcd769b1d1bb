"""One L3VPN rollout over servers that differ in what they can undo."""

import contextlib

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import SERVICES, TOP
from ansible_collections.nvo3.fabric.plugins.module_utils.netconf import ssh
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout import l3vpn, phases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.job import Check
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.settings import Settings
from support import agent, rollouts
from support import l3vpn as services
from support.netconfd import netconfd

HOSTS = ["candidate", "running", "unconfirmed"]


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


def run(job, endpoints, say=lambda _text: None, **settings):
    settings = Settings(health_timeout=0, health_settle=0, lock_timeout=0, **settings)
    return phases.roll_out(job, endpoints, settings, phases.Operator(say))


def holders(endpoints, vpn_id):
    def holds(endpoint):
        with ssh.connect(endpoint) as session:
            return (vpn_id,) in tree.get(session.get_config([TOP]), SERVICES, {})

    return [host for host in HOSTS if holds(endpoints[host])]


def test_a_failure_is_undone_with_the_inverse_edit_where_there_is_no_confirmed_commit(endpoints):
    during = []

    class Unhealthy(l3vpn.L3vpn):
        def checks(self, node, session):
            return [Check("l3vpn", "all is well", not during)]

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
