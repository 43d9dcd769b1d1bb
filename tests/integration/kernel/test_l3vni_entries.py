"""The kernel's entries for an L3 VNI, held against tables that stand for zebra's. The lab has the real zebra."""

import pytest

from nvo3d.frr.workarounds import l3vni_entries
from nvo3d.plan.links import Bridge, BridgePort, Link, Vxlan
from support.harness.kernel_bench import plan_of
from support.harness.waiting import wait_for
from support.oracles import kernel_state

VTEP, MAC = "198.18.0.2", "02:00:00:00:00:02"
FULL = l3vni_entries._L3Vni("br5", "vx5", {VTEP: MAC, "::ffff:c612:2": MAC}, {MAC: VTEP})
EMPTY = l3vni_entries._L3Vni("br5", "vx5", {}, {})


@pytest.fixture
def node(bench):
    node = bench.node()
    tunnel = Link("vx5", Vxlan(5, "198.18.0.1"), master="br5", bridge_port=BridgePort(learning=False))
    node.commit(plan_of(Link("br5", Bridge()), tunnel))
    return node


@pytest.fixture
def align(node, monkeypatch):
    def entries_after(*tables):
        answers = [*tables, *tables]
        monkeypatch.setattr(l3vni_entries, "_tables", lambda *_arguments: [answers.pop(0)])
        l3vni_entries.align(node.kernel.netlink, node.directory, ())
        facts = kernel_state.parse(node.namespace.run("sh", "-c", kernel_state.SCRIPT).stdout, evpn=True)
        return {fact for fact in facts if fact.startswith("evpn ")}

    return entries_after


def test_what_the_kernel_lacks_is_added_once_and_what_zebra_lacks_is_removed(node, align):
    found = align(FULL)
    neighbours = {f"evpn neighbour br5 {address} {MAC}" for address in (VTEP, f"::ffff:{VTEP}")}
    assert found >= {*neighbours, f"evpn fdb vx5 {MAC} {VTEP} None", f"evpn fdb vx5 {MAC} None None"}
    changes = node.kernel.netlink.changes
    assert (align(FULL), node.kernel.netlink.changes) == (found, changes)
    assert align(EMPTY) == set()


def test_a_difference_that_passes_is_left_to_zebra(align):
    assert align(FULL, EMPTY) == set()


@pytest.mark.parametrize("hops", [f"via {VTEP} dev br5 onlink", "nexthop via {0} dev br5 onlink nexthop dev lo"])
def test_the_entries_of_a_route_that_outlives_zebra_s_tables_stay(node, align, hops):
    found = align(FULL)
    node.namespace.ip(f"route add 198.19.2.0/24 table 100 {hops.format(VTEP)}")
    assert align(EMPTY) >= {fact for fact in found if "ffff" not in fact}


def test_the_entries_of_a_nexthop_object_stay_for_as_long_as_it_does(node, align):
    found = align(FULL)
    wait_for(lambda: node.namespace.json("ip link show br5")[0]["operstate"] == "UP", "the bridge's carrier")
    node.namespace.ip(f"nexthop add id 9 via {VTEP} dev br5 onlink")
    assert align(EMPTY) >= {fact for fact in found if "ffff" not in fact}
    node.namespace.ip("nexthop del id 9")
    assert align(EMPTY) == set()


def test_static_entries_and_other_peoples_links_are_left_alone(node, align):
    node.namespace.ip(f"neighbour add {VTEP} dev br5 lladdr 02:00:00:00:00:09 nud permanent")
    align(FULL)
    assert f"neighbour br5 {VTEP} 02:00:00:00:00:09" in node.state()
    found = align(FULL)
    node.namespace.ip("link set br5 group default")
    assert align(EMPTY) == found
