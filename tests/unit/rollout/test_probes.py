"""Which probes a fabric gets, and what their failures become. The agents here are stand-ins."""

import itertools

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm import resolution
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import schema, tree, xml_codec
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout import causes
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.engine.gate import Standing, Verdict
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.health import probe_plan, service_traffic
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.health.change_scope import MTU
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.health.traffic import Traffic
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.job import UNDERLAY
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs import l3vpn
from support.builders import fabrics


class StandIns:
    """Sessions. `fate(node, kind, vni, port)` gives the leaves of a failure, or None."""

    def __init__(self, old=()):
        self.old, self.fate, self.called = old, lambda *_: None, set()

    def ask(self, nodes, work):
        return {node: work(node, StandIn(self, node)) for node in nodes}, {}


class StandIn:
    def __init__(self, all_of_them, node):
        self._all, self._node = all_of_them, node
        self.capabilities = () if node in all_of_them.old else ("nvo3d:probes",)

    def call(self, name, arguments):
        self._all.called.add(self._node)
        assert xml_codec.encode(arguments, schema.rpc(name).children["input"])
        failures = [
            {"probe": probe["id"], "vni": vni, "port": port, "ip-version": 4, **fate}
            for probe in tree.entries(arguments, "probe")
            for vni, port in itertools.product(probe.get("vni", [0]), probe.get("port", [""]))
            if (fate := self._all.fate(self._node, probe["kind"], vni, port))
        ]
        return {"failure": {(at,): failure for at, failure in enumerate(failures)}}


def failed(checks):
    return {node: bad for node, own in checks.items() if (bad := [one for one in own if not one.passed])}


@pytest.mark.parametrize("design", fabrics.DESIGNS)
def test_every_link_is_probed_both_ways_and_every_shared_vni_from_and_to_every_node(design):
    fabric = fabrics.load(design)
    able = [name for name, node in fabric.nodes.items() if node.platform == "linux"]
    probes = [(node, probe) for node, own in probe_plan.plan(fabric, able).items() for probe in own]
    ends = {(link.a.node, link.a.name) for node in able for link in fabric.cables[node] if link.b.node in able}
    assert {(node, probe.ports[0]) for node, probe in probes if probe.kind == "link"} == ends
    services = [*fabric.networks, *(tenant for tenant in fabric.tenants.values() if tenant.route_target)]
    shared = {(node, one.vni) for one in services if len(nodes := one.nodes & set(able)) > 1 for node in nodes}
    bridged = [(node, probe.answerer, vni) for node, probe in probes if probe.kind == "bridged" for vni in probe.vnis]
    assert {(node, vni) for node, _, vni in bridged} == {(answerer, vni) for _, answerer, vni in bridged} == shared
    own = {
        (node, vni) for node, probe in probes if (probe.kind, probe.answerer) == ("gateway", node) for vni in probe.vnis
    }
    assert own == {(node, one.vni) for one in fabric.networks for node in one.gateway_nodes if node in able}


def test_twice_the_leaves_take_twice_the_probes():
    def count(leaves):
        fabric = fabrics.load(fabrics.large(leaves, tenants=6, networks=3))
        plan = probe_plan.plan(fabric, fabric.nodes)
        return sum(len(probe.vnis or [0]) * len(probe.ports or [0]) for own in plan.values() for probe in own)

    assert count(32) == 2 * count(16)


def test_tenants_that_leak_are_not_expected_to_be_apart():
    fabric = fabrics.load("border")
    apart = {
        (probe.vnis[0], probe.forbidden[0])
        for own in probe_plan.plan(fabric, fabric.nodes).values()
        for probe in own
        if probe.apart
    }
    assert {pair for pair in apart if 10040 in pair} == apart > {(10010, 10040), (10030, 10040), (10040, 10030)}


def test_an_older_agent_is_never_called_and_its_partners_probe_each_other():
    fabric, agents = fabrics.load("fabric"), StandIns(old=["leaf2", "spine1"])
    traffic = Traffic(fabric, agents, fabric.nodes)
    names = [check.name for check in traffic.after()["leaf1"]]
    assert agents.called == {"spine2", "leaf1", "leaf3"}
    assert "packets in VNI 10020 reach leaf3 by way of eth1" in names
    assert [str(one) for one in traffic.cautions] == [
        "spine1, leaf2 cannot send or answer probes, so only its state is judged; a newer agent can",
        "a network of leaf1 is not probed, as none of its other nodes in this run can answer",
    ]


def test_the_paths_over_a_bad_link_are_not_told_again():
    fabric, agents = fabrics.load("fabric"), StandIns()
    agents.fate = lambda node, _kind, _vni, port: (
        (node, port) == ("leaf2", "eth1") and {"outcome": "too-large", "largest": 1450}
    )
    (cause,) = causes.explain(failed(Traffic(fabric, agents, fabric.nodes).after())).values()
    assert cause == causes.Cause(
        "the link from leaf2:eth1 to spine1:eth2 passes tunnel packets of at most 1500 bytes "
        "(1450 of a tenant), not 9000"
    )


@pytest.mark.parametrize(("ports", "culprit"), [(["eth2"], "spine2"), (["eth1", "eth2"], "leaf2")])
def test_a_vni_that_some_uplinks_lose_blames_their_spine_and_one_that_all_lose_the_far_leaf(ports, culprit):
    fabric, agents = fabrics.load("fabric"), StandIns()
    agents.fate = lambda node, _kind, vni, port: (node, vni) == ("leaf1", 50001) and port in ("", *ports) and LOST
    assert list(causes.explain(failed(Traffic(fabric, agents, fabric.nodes).after()))) == [culprit]


LOST, LIMITED, UNUSED = {"outcome": "lost"}, {"outcome": "too-large", "largest": 1500}, {"outcome": "unused"}


@pytest.mark.parametrize(
    ("before", "after", "touched", "verdict"),
    [
        (None, LOST, set(), Verdict.REGRESSION),
        (LIMITED, LOST, set(), Verdict.REGRESSION),
        (LOST, LOST, {UNDERLAY}, Verdict.OLD),
        (LOST, LIMITED, set(), Verdict.OLD),
        (LOST, LOST, {("port", "eth1")}, Verdict.NEW),
        (LIMITED, LIMITED, {MTU}, Verdict.NEW),
        (UNUSED, LOST, {UNDERLAY}, Verdict.NEW),
    ],
)
def test_a_link_is_judged_by_what_it_passed_before(before, after, touched, verdict):
    fabric, agents, fates = fabrics.load("fabric"), StandIns(), [before]
    agents.fate = lambda node, kind, _vni, port: (node, kind, port) == ("spine1", "link", "eth1") and fates[-1]
    traffic = Traffic(fabric, agents, fabric.nodes)
    baseline = {node: {one.name: one.passed for one in checks} for node, checks in traffic.before().items()}
    fates.append(after)
    (check,) = failed(traffic.after())["spine1"]
    assert Standing(baseline, {"spine1": touched}).judge("spine1", check) is verdict


def test_a_new_vni_that_failed_before_does_not_excuse_an_old_one():
    fabric, agents, dead = fabrics.load(fabrics.large(2, tenants=1, networks=2)), StandIns(), {10101}
    agents.fate = lambda node, kind, vni, _port: (node, kind) == ("leaf1", "bridged") and vni in dead and LOST
    traffic = Traffic(fabric, agents, fabric.nodes)
    standing = Standing({"leaf1": {one.name: one.passed for one in traffic.before()["leaf1"]}}, {})
    dead.add(10102)
    assert [standing.judge("leaf1", one) for one in failed(traffic.after())["leaf1"]] == [
        Verdict.OLD,
        Verdict.REGRESSION,
    ]


def service_legs(topology, *roles):
    nodes = [
        {
            "vpn_node_id": f"n{at}",
            "active_vpn_instance_profiles": [{"profile_id": role}],
            "vpn_network_accesses": [
                {"id": "eth6", "ip_connection": {"ipv4": {"local_address": f"10.0.{at}.1", "prefix_length": 24}}}
            ],
        }
        for at, role in enumerate(roles)
    ]
    profiles = [{"profile_id": role, "role": f"{role}-role"} for role in sorted(set(roles))]
    wanted = {"vpn_id": "v", "vpn_service_topology": topology, "vpn_instance_profiles": profiles, "vpn_nodes": nodes}
    (service,) = resolution.resolve(l3vpn.read({"l3vpn_services": [wanted]}))
    legs = service_traffic.legs(service, [node["vpn_node_id"] for node in nodes])
    return {f"{leg.sender.host} {'x' if leg.probe.apart else '>'} {leg.receiver.host}" for leg in legs}


def test_a_service_is_probed_as_its_topology_says():
    assert service_legs("any-to-any", *["any-to-any"] * 3) == {"n0 > n1", "n1 > n2", "n2 > n0"}
    star = {"n0 > n1", "n0 > n2", "n1 > n0", "n2 > n0"}
    assert service_legs("hub-spoke", "hub", "spoke", "spoke") == star | {"n1 x n2", "n2 x n1"}
