"""Plans, traces and going back, on one lab. Each test starts and ends with the example fabric deployed."""

import random
import time

import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs import verify
from support.harness import playbooks
from support.labs import faults
from support.labs.example_fabric import DAEMONS, EXAMPLE, FLOWS, ExampleFabric, changed
from support.labs.random_changes import CHANGES, FREE, judge, toggle

WEB1, DB3 = "198.19.10.101", "198.19.20.101"
WHOLE = "every node is on its old configuration"
WITH_PASSWORD = changed(lambda fabric: fabric["underlay"].update(password="two"))


def with_network(fabric):
    network = {"name": "new", "vni": 10040, "gateways": ["198.19.40.1/24"], "ports": ["leaf2:eth5", "leaf3:eth5"]}
    fabric["tenants"][0]["networks"].append(network)


@pytest.fixture(scope="module")
def net(lab):
    return ExampleFabric(lab)


@pytest.mark.soak
def test_a_plan_has_its_impact_in_the_summary_and_can_be_refused_for_it(net):
    def both(fabric):
        CHANGES["new network"](fabric)
        CHANGES["route target"](fabric)

    before = net.digests()
    run = playbooks.play("deploy", net.lab.inventory, "--diff", fabric=changed(both), fabric_allow_impact=False)
    print(run.output)
    summary = run.stats["fabric_summary"]
    assert summary["message"].startswith("deploy failed: fabric_allow_impact is false")
    assert summary["impact"]["networks"] == {
        "red.web": {"nodes": ["leaf1", "leaf2"], "hosts": 2, "cause": "a route target changes"}
    }
    assert run.output.count("+ nvo3_vni_instance[10040]") == 1
    assert net.digests() == before


@pytest.mark.soak
def test_random_changes_lose_only_what_was_announced(net):
    chance = random.Random(16)
    names = ["description", "grown MTU", "network's name", "tenant's VNI", chance.choice(list(FREE)[3:])]
    chance.shuffle(names)
    rows = toggle(net, names)
    net.restore()
    judge(rows)


@pytest.mark.soak
def test_trace_follows_a_packet_there_and_back_and_fails_if_it_does_not_arrive(net):
    def play(**ends):
        run = playbooks.play("trace", net.lab.inventory, fabric=EXAMPLE, **ends)
        print(run.output)
        return run.status, run.stats["fabric_summary"]

    status, summary = play(trace_from=WEB1, trace_to=DB3)
    assert (status, [one["ports"] for one in summary["hosts"]]) == (0, [{"leaf1": "eth3"}, {"leaf3": "eth3"}])
    assert "leaf1: probes of 8950 bytes in VNI 50001 reach leaf3 on 2 paths" in summary["hops"]
    assert summary["hops"][-1] == f"back: leaf1: out at eth3, where {WEB1} answers"
    with faults.planted(net.lab, faults.dropping("", "spine2", "eth3", "egress", *faults.from_size(4096))):
        status, summary = play(trace_from=WEB1, trace_to=DB3)
    assert (status, set(summary["failed"])) == (2, {"spine2", "leaf3"})
    assert "on the link from spine2:eth3 to leaf3:eth2" in summary["message"]


@pytest.mark.soak
def test_trace_finds_a_host_by_its_mac_and_also_when_it_has_been_quiet(net):
    found = net.trace(None, net.lab.sh("db-leaf3-eth3", "cat /sys/class/net/eth0/address").upper().replace(":", "-"))
    assert found.answer.endswith("is on leaf3:eth3, VLAN 20, in network red.db")
    net.lab.sh("web-leaf2-eth3", "ip address add 198.19.10.77/24 dev eth0")
    assert "is on leaf2:eth3, in network red.web" in net.trace(None, "198.19.10.77").answer


def test_trace_knows_the_answers_that_need_no_fault(net):
    assert net.trace(WEB1, "198.19.30.101").problem == "the tenants red and blue are apart by design"
    assert "has never been seen in red.web" in net.trace(WEB1, "198.19.10.99").problem
    assert net.trace(WEB1, "203.0.113.1").problem == "leaf1 has no route to 203.0.113.1 in red"
    assert net.trace(WEB1, "198.19.10.1").answer.endswith("reach their gateway on leaf1")
    assert not net.trace("2001:db8:10::101", "2001:db8:10::102").problem


@pytest.mark.soak
def test_trace_names_a_port_that_is_down(net):
    back = "ip link set eth0 up; ip route replace default via 198.19.30.1"
    with faults.planted(net.lab, faults.Fault("", "", "app-leaf3-eth4", "ip link set eth0 down", back, ())):
        found = net.trace("198.19.30.101", "198.19.30.102")
    assert "its port is down: leaf3:eth4 is without carrier" in found.problem
    assert found.nodes == ("leaf3",)


def test_a_change_that_isolates_a_leaf_is_undone_within_20_seconds_and_blames_that_leaf(net):
    def isolate(fabric):
        group = {"peer_group_name": "fabric", "auth_password": "only-here"}
        bgp = {"identifier": "BGP", "name": "BGP", "bgp": {"peer_groups": [group]}}
        fabric["nodes"][3]["config"] = {"oc_network_instance": [{"name": "default", "protocols": [bgp]}]}

    times = {}
    report = net.deploy(changed(isolate), say=lambda text: times.setdefault(text.split()[0], time.monotonic()))
    print(report, *report.nodes["leaf2"].effects, f"undone after {times['undoing'] - times['committing']:.1f} s")
    assert report.failure == f"what worked before the change stayed broken for 12 s; {WHOLE}"
    assert times["undoing"] - times["checking"] < 20
    assert list(report.faults) == ["leaf2"]
    assert "the BGP session with spine1 (eth1) is" in str(report).split(". ")[0]
    assert {effect.split(":")[0] for effect in report.nodes["leaf2"].effects} >= {"spine1", "spine2"}
    net.lab.assert_reaches(*FLOWS)


@pytest.mark.soak
def test_a_new_password_is_refused_in_waves_passes_at_once_and_garbles_no_message(net):
    before = net.digests()
    report = net.deploy(WITH_PASSWORD, canary=("leaf2",))
    assert report.failure.startswith("the password of the BGP session between leaf2 and spine1 must change on")
    assert net.digests() == before

    report = net.deploy(WITH_PASSWORD, health_settle=0)
    assert (report.failure, len(report.impact.sessions)) == ("", 6), str(report)
    router = ["vtysh", "-c", "configure", "-c", "router bgp 4200000011"]
    net.lab.sh("leaf1", [*router, "-c", "no neighbor eth1 password"])
    with net.lab.netconf("leaf1") as client:
        (drift,) = client.status("<drift/>")["drift"]["difference"].values()
    assert drift["detail"].endswith("neighbor eth1 password ********` is missing")
    assert drift["path"].startswith("/openconfig-network-instance:network-instances/")
    net.restore()


def test_a_rollback_after_a_leaf_was_replaced_goes_to_the_deploy_before(net):
    before, grown = net.digests(), changed(with_network)
    assert net.deploy(grown, health_settle=0, change_note="CHG-17").changed == ["leaf2", "leaf3"]
    net.lab.remove("leaf3", "db-leaf3-eth3", "app-leaf3-eth4")
    net.lab.recable(net.fabric, DAEMONS)
    report = net.deploy(grown, health_settle=0)
    assert (report.failure, report.changed) == ("", ["leaf3"]), str(report)
    net.lab.assert_reaches(*FLOWS)

    run = playbooks.play("history", net.lab.inventory, fabric=EXAMPLE)
    print(run.output)
    newest, last, *_earlier = run.stats["fabric_summary"]["rollouts"]
    assert (newest["job"], last["note"], last["mark"]) == ("fill", "CHG-17", "rollback takes this back")

    with net.lab.steady_ping("web-leaf1-eth3", "198.19.20.101") as ping:
        report = net.roll_back(health_settle=0)
    assert (report.failure, report.changed, ping.lost) == ("", ["leaf2", "leaf3"], []), str(report)
    assert net.digests() == before


@pytest.mark.soak
def test_the_doubt_of_an_agent_whose_zebra_dies_in_a_commit_reaches_the_operator(net):
    def rename(fabric):
        fabric["tenants"][1]["name"] = "green"

    # zebra is killed at the commit's first change to a link, which comes after FRR has let go of the old VRF.
    killer = net.lab.spawn(
        "leaf1", "echo ready; ip monitor link | { read -r line; kill -9 $(cat /run/frr/zebra.pid); }"
    )
    killer.wait_for_output("ready")
    report = net.deploy(changed(rename), regression_timeout=1)
    killer.stop(9)
    print(report, report.faults)
    net.lab.service("leaf1", "restart", "frr")
    assert "the commit was not wholly undone" in report.faults["leaf1"]
    assert "NOT AS IT WAS" in report.failure
    assert WHOLE not in str(report)
    net.lab.assert_reaches(*FLOWS)


def test_one_dead_leaf_is_one_failed_node(net, tmp_path):
    impatient = "{{ 3 if inventory_hostname == 'leaf2' else 120 }}"
    net.restore()
    assert not any(map(verify.failures, verify.verify(net.fabric, net.endpoints, wait=120).values()))
    net.lab.power_off("leaf2")
    run = playbooks.play(
        "verify", net.lab.inventory, fabric=EXAMPLE, fabric_verify_dir=tmp_path, ansible_connect_timeout=impatient
    )
    print(run.output)
    net.lab.power_on("leaf2")
    assert [node for node, result in run.recap.items() if result == "failed"] == ["leaf2"]
    assert "as seen on spine1: the BGP session with leaf2 (eth2) is " in run.output
    assert "not true" not in run.output
    net.lab.assert_reaches(*FLOWS)
