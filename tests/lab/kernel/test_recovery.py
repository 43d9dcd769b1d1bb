"""A whole VTEP, with FRR, under kills, restarts, reboots, refusals and changes by hand."""

import contextlib
import dataclasses
import itertools
import os
import random
import time

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import diff, xml_codec
from support.builders.kernel_fabrics import LEAVES, POOLS, STEADY, Changes, tree_of, two_leaves
from support.harness.agent import RpcError
from support.labs.lab import RELEASE, Host, LabError, Node, at_once, wait_for
from support.oracles import kernel_state

SOAK_CHANGES = int(os.environ.get("NVO3_RANDOM_CHANGES", "2000"))
KILL_EVERY, RESTART_EVERY = 40, 100
HEALING_SECONDS = 20
SOAK = [pytest.mark.soak, pytest.mark.timeout(3 * 3600)]
FAR = ("near", "198.19.2.9")
REPAIR = '<repair xmlns="urn:nvo3:fabric:agent"/>'
NO_VNI = ["vtysh", "-c", "configure", "-c", "vrf steady", "-c", "no vni 50000"]


@pytest.fixture(scope="module")
def net(lab):
    lab.build(
        *map(Node, LEAVES),
        Host("near", ("leaf1:eth3",), ("198.19.1.9/24",), gateways=("198.19.1.1",)),
        Host("far", ("leaf2:eth3",), ("198.19.2.9/24",), gateways=("198.19.2.1",)),
        links=[("leaf1:eth1", "leaf2:eth1")],
    )
    at_once(lambda leaf: lab.load(leaf, tree_of(two_leaves([STEADY]), leaf)), LEAVES)
    lab.assert_reaches(FAR)
    lab.routed = evpn_entries(lab)
    assert {fact.split()[1] for fact in lab.routed} == {"neighbour", "fdb"}
    return lab


def state(net):
    """The kernel and FRR, as sets of facts. A port's own MAC is the lab's choice, and FRR's flood entries are BGP's."""
    kernel = kernel_state.parse(net.sh("leaf1", kernel_state.SCRIPT), evpn=True)
    facts = {fact for fact in kernel if not fact.startswith(("fdb ", "link mgmt", "address mgmt"))}
    facts = {fact for fact in facts if not (fact.startswith("link eth") and " address " in fact)}
    for daemon in ("zebra", "bgpd"):
        context = []
        for line in net.vty("leaf1", daemon, "show running-config").splitlines():
            if line.strip() not in ("", "end") and not line.strip().startswith(("!", "exit")):
                context[len(line) - len(line.lstrip()) :] = [line.strip()]
                facts.add(f"{daemon}: {' > '.join(context)}")
    return facts


def await_state(net, wanted):
    """What BGP installs follows a change by a moment."""
    with contextlib.suppress(AssertionError):
        wait_for(lambda: state(net) == wanted, "the state", 60, pause=1)
        return
    assert sorted(state(net) ^ wanted) == []


def evpn_entries(net):
    return {
        fact for fact in kernel_state.parse(net.sh("leaf1", kernel_state.SCRIPT), evpn=True) if fact.startswith("evpn ")
    }


def settled_state(net):
    """No test changes the far leaf's networks, so EVPN must end up installing what it did at first."""
    wait_for(lambda: evpn_entries(net) == net.routed, "the far leaf's router MAC, and nothing else", pause=1)
    return state(net)


def repair(net):
    with net.netconf("leaf1") as session:
        session.rpc(REPAIR)


def drift(net):
    with net.netconf("leaf1") as session:
        reply = session.rpc('<get-digest xmlns="urn:nvo3:fabric:agent"/>')
    return [f"{one.findtext('{*}subject')} {one.findtext('{*}detail')}" for one in reply.iter("{*}difference")]


def stored(net):
    with net.netconf("leaf1") as session:
        return session.config()


def edit(net, old, new):
    with net.netconf("leaf1") as session:
        session.edit(xml_codec.encode_edit(diff.diff(old, new)), "running")


KILLER = """
import os, signal, socket, sys
os.nice(-20)
agent = int(open("/run/nvo3d.pid").read())
announcements = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW)
announcements.bind((0, 0x111))  # links and addresses
print("watching", flush=True)
for _ in range(int(sys.argv[1])):
    announcements.recv(65536)
os.kill(agent, signal.SIGKILL)
"""


def kill_during(net, old, new, announcements):
    """Kill the agent once the kernel has announced so many changes. Returns the next agent's configuration."""
    with net.spawn("leaf1", ["python3", "-Sc", KILLER, str(announcements)]) as killer:
        killer.wait_for_output("watching")
        with contextlib.suppress(OSError, EOFError, LabError):
            edit(net, old, new)
    net.service("leaf1", "kill", "nvo3d")
    net.service("leaf1", "start", "nvo3d")
    found = stored(net)
    assert not diff.diff(found, old) or not diff.diff(found, new)
    return found


def change_at_random(net, changes, chance, count):
    """The agent is killed in some of them. No packet of the steady tenant may be lost."""
    current, done, undone = stored(net), 0, 0
    with net.steady_ping(*FAR, interval=0.1) as ping:
        while done < count:
            wanted = tree_of(changes.step())
            if not diff.diff(current, wanted):
                continue
            done += 1
            if done % KILL_EVERY == KILL_EVERY // 2:
                current = kill_during(net, current, wanted, chance.randint(1, 8))
                undone += bool(diff.diff(current, wanted))
                assert drift(net) == [], f"after the kill in change {done}"
            else:
                edit(net, current, wanted)
                current = wanted
    assert ping.lost == []
    return undone


@pytest.mark.parametrize("count", [200, pytest.param(SOAK_CHANGES, marks=SOAK, id="soak")])
def test_random_changes_kills_and_restarts_end_like_a_fresh_apply(net, count):
    changes, chance, undone = Changes(7), random.Random(7), 0
    restarts = itertools.cycle([("restart", "zebra"), ("kill", "bgpd"), ("restart", "frr"), ("kill", "zebra")])
    for done in range(0, count, RESTART_EVERY):
        if done:
            action, service = next(restarts)
            net.service("leaf1", action, service)
            net.service("leaf1", "start", service)
            assert_heals(net)
        undone += change_at_random(net, changes, chance, RESTART_EVERY)
        print(f"MEASURED {done + RESTART_EVERY} changes, {undone} of them undone by a kill")
    assert undone, "no kill came in the middle of a commit"
    assert drift(net) == []
    lived = settled_state(net)
    net.reboot("leaf1")
    net.assert_reaches(FAR)
    await_state(net, lived)  # the router MAC is among these facts


def assert_heals(net):
    """What a daemon leaves in the kernel may forward for a while, so the agent must have finished too."""
    start = time.monotonic()

    def healed():
        return not drift(net) and evpn_entries(net) == net.routed and net.ping(*FAR)

    wait_for(healed, "traffic, with no deploy", HEALING_SECONDS, pause=1)
    print(f"MEASURED healed in {time.monotonic() - start:.1f} s")


@pytest.mark.parametrize("service", ["frr", "zebra", "bgpd", "mgmtd" if RELEASE != "bookworm" else "staticd"])
def test_a_restart_of_frr_or_of_one_daemon_is_made_good(net, service):
    before = settled_state(net)
    net.service("leaf1", "restart", service)
    assert_heals(net)
    await_state(net, before)


def test_what_frr_reload_removes_is_put_back(net):
    before = settled_state(net)
    net.run(
        "leaf1", "echo 'log syslog' >/etc/frr/frr.conf; /usr/lib/frr/frr-reload.py --reload --stdout /etc/frr/frr.conf"
    )
    assert_heals(net)
    assert "frr-reload has removed lines" in net.log("leaf1")
    net.sh("leaf1", ["vtysh", "-c", "configure", "-c", "no log syslog"])
    assert {fact for fact in before ^ state(net) if ": log " not in fact} == set()


def test_routes_of_last_resort_and_rules_are_put_back_at_once(net):
    def safeguards():
        return net.sh("leaf1", "for f in -4 -6; do ip $f route show table all proto 110; ip $f rule; done")

    before = safeguards()
    assert before.count("unreachable default") >= 2
    net.sh("leaf1", "for f in -4 -6; do ip $f route flush table all proto 110; ip $f rule del priority 0 l3mdev; done")
    wait_for(lambda: safeguards() == before, "the safeguards", 5)
    assert "put back the VRFs' routes of last resort and rules" in net.log("leaf1")


def test_zebra_outlives_an_uplink_that_is_replaced_and_one_that_goes_after_a_teardown(net):
    def replace_uplink():
        whole = net.topology
        without = [
            dataclasses.replace(one, ports=one.ports[1:]) if one.name in LEAVES else one for one in whole.members
        ]
        net.apply(dataclasses.replace(whole, members=tuple(without), links=()))
        for leaf in LEAVES:  # zebra's timer for advertisements goes round once a second
            net.sh(leaf, "! ip link show eth1 && ping -q -c 2 -i 1.2 127.0.0.1")
        net.apply(whole)

    def ports():
        return [net.json(leaf, "ip -j link show eth1")[0]["ifindex"] for leaf in LEAVES]

    config, indexes, zebras = stored(net), ports(), [net.sh(leaf, "cat /run/frr/zebra.pid") for leaf in LEAVES]
    replace_uplink()
    assert ports() != indexes
    net.assert_reaches(FAR)
    net.load("leaf1", {})
    assert "advertisements are sent" not in net.vty("leaf1", "zebra", "show interface eth1")
    replace_uplink()
    net.load("leaf1", config)
    net.assert_reaches(FAR)
    assert [net.sh(leaf, "pgrep -x zebra") for leaf in LEAVES] == zebras


def test_changes_by_hand_are_reported_and_repaired(net):
    before = settled_state(net)
    net.sh("leaf1", "ip link del vx50000; ip link set br10001 nomaster")
    net.sh("leaf1", NO_VNI)
    found = "\n".join(drift(net))
    for report in ("vx50000 is missing", "br10001 is not a member of steady", "vni 50000"):
        assert report in found
    repair(net)
    assert drift(net) == []
    await_state(net, before)
    net.assert_reaches(FAR)


def test_what_zebra_installed_while_it_took_the_l3_vni_for_a_bridged_one_is_removed(net):
    net.assert_reaches(FAR)  # so that the far leaf announces its host
    before = settled_state(net)
    net.sh("leaf1", NO_VNI)
    wait_for(lambda: any(f"br50000 {FAR[1]} " in one for one in evpn_entries(net)), "the far host on the wrong bridge")
    repair(net)
    await_state(net, before)
    net.assert_reaches(FAR)


def test_a_next_hop_that_zebra_has_and_the_kernel_lacks_is_put_back(net):
    before = settled_state(net)
    # zebra answers a plain deletion, but not this.
    net.sh("leaf1", "ip neighbour replace 198.18.16.2 dev br50000 lladdr 02:00:00:00:00:01 nud noarp")
    repair(net)  # after which the agent looks at once
    await_state(net, before)
    assert "br50000 lacked the neighbour 198.18.16.2" in net.log("leaf1")
    net.assert_reaches(FAR)


def test_routing_comes_back_with_the_same_router_macs_after_a_change_of_as(net):
    settled_state(net)
    for first in (4200005000, 4200000000):
        fabric = two_leaves([STEADY], pools=POOLS | {"asn": f"{first}-4200009999"})
        at_once(lambda leaf: net.load(leaf, tree_of(fabric, leaf)), LEAVES)  # noqa: B023
        net.assert_reaches(FAR)
        settled_state(net)


def test_a_commit_that_the_kernel_refuses_part_way_leaves_the_old_configuration(net):
    doomed = {"name": "gone", "vni": 50009, "networks": [{"name": "a", "vni": 19998, "tags": ["leaf1"]}]}
    clash = {"name": "new", "networks": [{"name": "b", "vni": 19999, "ports": ["leaf1:eth8"]}]}
    net.load("leaf1", tree_of(two_leaves([STEADY, doomed])))
    net.sh("leaf1", "ip link add theirs type vxlan id 19999 dstport 4789")
    before, config = settled_state(net), stored(net)
    with net.steady_ping(*FAR) as ping, pytest.raises(RpcError, match=r"19999.*VNI already exists"):
        net.load("leaf1", tree_of(two_leaves([STEADY, clash])))
    assert (ping.lost, drift(net), stored(net)) == ([], [], config)
    await_state(net, before)
