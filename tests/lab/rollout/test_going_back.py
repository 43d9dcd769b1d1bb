"""Bad changes and broken nodes on the example fabric. Each test starts and ends with the example deployed."""

import time

import pytest

from support.harness import playbooks
from support.labs.example_fabric import EXAMPLE, FLOWS, ExampleFabric, changed

WHOLE = "every node is on its old configuration"
WITH_PASSWORD = changed(lambda fabric: fabric["underlay"].update(password="two"))


def with_network(fabric):
    network = {"name": "new", "vni": 10040, "gateways": ["198.19.40.1/24"], "ports": ["leaf2:eth5", "leaf3:eth5"]}
    fabric["tenants"][0]["networks"].append(network)


@pytest.fixture(scope="module")
def net(lab):
    return ExampleFabric(lab)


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
    net.lab.recable(net.fabric)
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
