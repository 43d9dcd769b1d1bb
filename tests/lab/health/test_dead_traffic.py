"""A run is green only if packets pass. Each test starts and ends with the same healthy fabric."""

import contextlib
import os
import subprocess
import time

import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.jobs import l3vpn, verify
from support.builders import fabrics
from support.builders import l3vpn as services
from support.labs import faults
from support.labs.lab import wait_for
from support.labs.verdicts import blamed, carried_out, rolled_out, verified, warnings_of
from support.oracles.reference import ROOT, require

RELEASE = "7740d22"
WEB1, WEB2, DB2, DB3 = "web-leaf1-eth3", "web-leaf2-eth3", "db-leaf2-eth4", "db-leaf3-eth3"
UPLINKS = ("eth1", "eth2")
QUICK = {"regression_timeout": 0}  # the deadline has tests of its own


@pytest.fixture(scope="module")
def planter(stage):
    planter = faults.Planter(stage.move_to(faults.document()))
    wait_for(lambda: not planter.unanswered(), "every host to answer")
    return planter


@pytest.fixture
def net(stage, planter):
    return stage


def changed(changes):
    return fabrics.changed(faults.document(), changes)


def restore(net):
    assert not rolled_out(net, faults.document(), health_gate=False, allow_removal=True).failure


def test_a_healthy_fabric_passes_and_its_servers_and_tables_know_nothing_of_it(net):
    def tables():
        script = "bridge fdb | cut -d' ' -f1-5; ip neighbour | grep ' br' | cut -d' ' -f1-3; ip route show table all"
        return [set(net.lab.sh(leaf, script).splitlines()) for leaf in ("leaf1", "leaf2")]

    # What else a server hears is small: ARP, neighbour discovery and multicast reports.
    noticed = (
        "greater 190 or ether host 02:6e:76:6f:33:00 or icmp or (arp and net 198.19.10.0/32) or arp[24:4] = 0xc6130a00"
    )
    with net.lab.capture(WEB2, "eth0", noticed) as heard:
        before = tables()
        results = verified(net)
        assert [now - then for now, then in zip(tables(), before, strict=True)] == [set(), set()]
        net.lab.assert_reaches((WEB1, net.address(WEB2)))
        assert "echo request" in heard.wait_for_packets()[0]
    assert [check for checks in results.values() for check in checks if not check.passed] == []
    assert all(any(check.kind == "probe" for check in checks) for checks in results.values())


def test_a_leaf_that_drops_every_tunnel_packet_is_named(net):
    with faults.planted(net.lab, *(faults.dropping("", "leaf2", port, "ingress", faults.TUNNELS) for port in UPLINKS)):
        found = blamed(net)
        assert blamed(net, probes=False) == {}
    assert list(found) == ["leaf2"], found
    assert "the link from spine1:eth2 to leaf2:eth1 drops tunnel packets" in found["leaf2"]


def test_a_size_limit_is_told_with_the_size_that_passes(net):
    limits = (faults.dropping("", "leaf2", port, "egress", *faults.from_size(8192)) for port in UPLINKS)
    with faults.planted(net.lab, *limits):
        found = blamed(net)
    assert list(found) == ["leaf2"], found
    assert "leaf2:eth1 to spine1:eth2 passes tunnel packets of at most 8191 bytes (8141 of a tenant)" in found["leaf2"]


def test_a_tunnel_ttl_of_one_is_undone(net):
    report = rolled_out(net, changed({"nodes.leaf2.config": {"nvo3_nve": [{"name": "nve1", "ttl": 1}]}}), **QUICK)
    assert (list(report.faults), report.changed) == (["leaf2"], []), report
    assert "from leaf2 to leaf1 are lost" in report.faults["leaf2"]
    net.lab.assert_reaches((WEB2, net.address(WEB1)))


def test_a_port_without_carrier_is_reported_and_fails_nothing(net):
    with faults.planted(
        net.lab, faults.Fault("", "", "backup-leaf1-eth5", "ip link set eth0 down", "ip link set eth0 up", ())
    ):
        results = verified(net)
    told = [(node, check.problem) for node, checks in results.items() for check in verify.warnings(checks)]
    assert told == [("leaf1", "eth5 has no carrier")]
    assert not any(map(verify.failures, results.values()))


def test_a_change_that_takes_a_port_down_is_undone(net):
    off = {"oc_interface": [{"name": "eth5", "enabled": False}]}
    report = rolled_out(net, changed({"nodes.leaf1.config": off}), **QUICK)
    assert report.faults == {"leaf1": "eth5 lost its carrier"}, report


def test_hosts_that_a_change_cuts_off_are_counted_and_a_new_port_is_a_warning(net):
    changes = {
        "tenants.red.networks.web.ports": [{"port": "leaf1:eth3", "vlan": 7}, "leaf2:eth3"],
        "tenants.red.networks.db.gateways": ["198.19.20.254/24", "2001:db8:20::1/64"],
        "tenants.blue.networks.app.ports": ["leaf1:eth4", "leaf3:eth4", "leaf3:eth5", "leaf3:swp9"],
        "tenants.green.networks.backup.ports": ["leaf1:eth5"],
    }
    net.lab.sh("leaf3", "ip link add swp9 type veth peer name unplugged")  # the lab's spare ports have carrier
    net.assert_traffic()
    try:
        report = rolled_out(net, changed(changes))
    finally:
        restore(net)
    assert not report.failure, report
    told = warnings_of(report)
    assert "1 of 2 known hosts in red.web fell silent: 198.19.10.101 on leaf1:eth3 (its port left the network)" in told
    assert "2 of 2 known hosts in red.db fell silent: 198.19.20.101 on leaf2:eth4 (its gateway has gone)" in told
    assert "1 of 2 known hosts in green.backup fell silent" in told
    assert "swp9 has no carrier" in told and "blue.app" not in told


def test_one_server_that_goes_away_in_a_rollout_is_told_and_several_undo_it(net):
    def silencing(*hosts):
        mute = [faults.dropping("", host, "eth0", "ingress", "match u32 0 0", protocol="all") for host in hosts]
        with contextlib.ExitStack() as stack:

            def say(progress):
                if progress.startswith("committing"):
                    stack.enter_context(faults.planted(net.lab, *mute))
                elif progress.startswith("undoing"):
                    stack.close()

            notes = {f"nodes.{leaf}.description": str(hosts) for leaf in ("leaf1", "leaf2")}
            return rolled_out(net, changed(notes), say, **QUICK)

    net.assert_traffic()
    try:
        several, one = silencing(WEB1, WEB2), silencing(WEB1)
    finally:
        restore(net)
    assert "2 of 2 known hosts in red.web fell silent" in str(several) and not several.changed
    assert not one.failure and "1 of 2 known hosts in red.web fell silent: 198.19.10.101" in warnings_of(one)


def test_a_route_from_one_tenant_into_another_is_found(net):
    leak = "198.19.30.0/24 dev br10030 vrf red"
    with faults.planted(net.lab, faults.Fault("", "", "leaf1", f"ip route add {leak}", f"ip route del {leak}", ())):
        found = blamed(net)
    assert found == {
        "leaf1": "leaf1 routes packets from VNI 10010 (red.web) into blue.app, whose tenant must be apart from it"
    }


def test_a_service_whose_packets_are_lost_is_undone_and_its_spokes_stay_apart(net):
    def site(number, role):
        access = services.access(f"Loopback{number}", f"203.0.113.{number}/32", f"2001:db8:5::{number}/128")
        return services.node(f"leaf{number}", access, profile=role)

    sites = site(1, "hub"), site(2, "spoke"), site(3, "spoke")
    options = {"profiles": services.HUB_AND_SPOKE, "vni": 777, "vpn_service_topology": "hub-spoke"}
    config = l3vpn.read({"l3vpn_services": [services.service("acme", *sites, **options)]})

    def run(**settings):
        return carried_out(net, l3vpn.L3vpn(config), **QUICK, **settings)

    with faults.planted(
        net.lab, *(faults.dropping("", "leaf3", port, "egress", faults.in_vni(777)) for port in UPLINKS)
    ):
        report = run(health_timeout=5)
    try:
        assert "service acme: packets from leaf3 to 203.0.113.1 on leaf1 are lost" in report.faults["leaf3"], report
        assert (run().changed, report.changed) == (["leaf1", "leaf2", "leaf3"], [])
    finally:
        removal = l3vpn.L3vpn(config, absent=True)
        assert not carried_out(net, removal, ["leaf1", "leaf2", "leaf3"]).failure


def judge(net, planter, seed, count):
    """Plant faults one by one. Returns those that `verify` missed, and its false alarms."""
    harmful, missed, false_alarms, misplaced = [], [], [], []
    for fault in planter.draw(seed, count):
        planter.await_health()
        started = time.monotonic()
        with faults.planted(net.lab, fault):
            found, lost = blamed(net), planter.unanswered()
            if found and not lost:  # an agent may have healed it between the two
                found = blamed(net)
        print(f"{time.monotonic() - started:4.1f} s  {fault}\n        {len(lost)} pings lost; {found}")
        harmful += [fault] * bool(lost)
        missed += [str(fault)] * bool(lost and not found)
        false_alarms += [f"{fault}: {found}"] * bool(found and not lost)
        misplaced += [f"{fault}: {found}"] * bool(found and fault.suspects.isdisjoint(found))
    print(
        f"seed {seed}: {count} planted, {len(harmful)} did harm, {len(missed)} missed, "
        f"{len(false_alarms)} false alarms, {len(misplaced)} blamed on another node"
    )
    assert harmful
    return missed, false_alarms


def test_verify_agrees_with_real_pings_about_a_few_random_faults(net, planter):
    assert judge(net, planter, seed=1, count=3) == ([], [])


@pytest.mark.soak
def test_verify_agrees_with_real_pings_about_many_random_faults(net, planter):
    seed, count = int(os.environ.get("NVO3_SEED", "2")), int(os.environ.get("NVO3_FAULTS", "120"))
    assert judge(net, planter, seed, count) == ([], [])


def test_a_released_agent_is_judged_by_its_state_and_probes_pass_through_it(net):
    shared = "ansible_collections/nvo3/fabric"
    git = ["git", "-C", ROOT, "archive"]
    require(subprocess.run([*git, RELEASE, "COPYING"], capture_output=True).returncode == 0, f"the commit {RELEASE}")
    net.lab.service("spine2", "stop", "nvo3d")
    for options in ([f"{RELEASE}:agent"], [f"--prefix={shared}/", RELEASE, "plugins/module_utils"]):
        net.lab.sh("spine2", "mkdir -p /opt/released; tar -x -C /opt/released", subprocess.check_output(git + options))
    start = 'PYTHONPATH=/opt/released python3 -P -m nvo3d "$@" </dev/null >>/var/log/nvo3d.log 2>&1 &'
    net.lab.sh("spine2", f". /etc/default/nvo3d; {start} echo $! >/run/nvo3d.pid")
    try:
        net.lab.await_agent("spine2")
        results = verified(net, wait=30)
        with faults.planted(net.lab, faults.dropping("", "spine2", "eth3", "egress", *faults.from_size(4096))):
            found = blamed(net)
    finally:
        net.lab.service("spine2", "restart", "nvo3d")
    told = [check.problem for checks in results.values() for check in checks if not check.passed]
    assert told == ["spine2 cannot send or answer probes, so only its state is judged; a newer agent can"]
    assert list(found) == ["spine2"] and "to leaf3 pass only up to 4045 bytes, not 8950" in found["spine2"], found


def test_a_spine_without_zebra_fails(net):
    """The last test, as it leaves the spine so."""
    net.source = None
    net.lab.service("spine1", "kill", "zebra")
    found = blamed(net)
    assert list(found) == ["spine1"], found
    assert found["spine1"].startswith("FRR's zebra is not running")
