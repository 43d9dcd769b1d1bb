"""A whole VTEP, with FRR, under kills, restarts, reboots, refusals and changes by hand."""

import contextlib
import os
import random

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import diff, xml_codec
from support.builders.kernel_fabrics import LEAVES, POOLS, STEADY, Changes, tree_of, two_leaves
from support.harness.agent import RpcError
from support.labs.lab import Host, LabError, Node, at_once, wait_for
from support.oracles import kernel_state

CHANGES = int(os.environ.get("NVO3_RANDOM_CHANGES", "200"))
KILL_EVERY = 40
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
            if line.strip() not in ("", "!", "end") and not line.strip().startswith("exit"):
                context[len(line) - len(line.lstrip()) :] = [line.strip()]
                facts.add(f"{daemon}: {' > '.join(context)}")
    return facts


def await_state(net, wanted):
    """What BGP installs follows a change by a moment."""
    with contextlib.suppress(AssertionError):
        wait_for(lambda: state(net) == wanted, "the state", pause=1)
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


def test_random_changes_and_kills_lose_no_other_packet_and_end_like_a_fresh_apply(net):
    changes, chance = Changes(7), random.Random(7)
    current, done, undone = stored(net), 0, 0
    with net.steady_ping(*FAR, interval=0.1) as ping:
        while done < CHANGES:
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
    assert undone, "no kill came in the middle of a commit"
    assert drift(net) == []
    lived = settled_state(net)
    net.reboot("leaf1")
    net.assert_reaches(FAR)
    await_state(net, lived)  # the router MAC is among these facts


def test_a_restart_of_frr_is_noticed_and_made_good(net):
    before = settled_state(net)
    net.service("leaf1", "restart", "frr")
    await_state(net, before)
    net.assert_reaches(FAR)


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
