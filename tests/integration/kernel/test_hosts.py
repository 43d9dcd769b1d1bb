"""What hosts announce, what they are told, and the ports that guests bring."""

import contextlib
import dataclasses

import pytest

from nvo3d.kernel.hosts import frames
from nvo3d.plan.links import FLOOD, Address, Bridge, BridgePort, FdbEntry, Link, Port, Vxlan
from support.harness.kernel_bench import changed, plan_of, underlay
from support.harness.netns import Namespace
from support.harness.waiting import wait_for

GATEWAY_MAC, OTHER_MAC, FAR_MAC = "00:00:5e:00:01:01", "00:00:5e:00:01:02", "02:00:00:00:00:99"
GATEWAYS = ("198.19.10.1/24", "2001:db8:10::1/64")
FLOATING = ("198.19.10.50", "2001:db8:10::50")


def leaf(own, peer, *ports, bridge="br10"):
    """As under EVPN, with a flood entry in the place of zebra's."""
    suppressing = BridgePort(learning=False, neigh_suppress=True)
    return plan_of(
        underlay(f"{own}/24"),
        Link(bridge, Bridge(), mac=GATEWAY_MAC, addresses=tuple(map(Address, GATEWAYS))),
        Link("vx10", Vxlan(10, own), master=bridge, bridge_port=suppressing, fdb=(FdbEntry(FLOOD, peer),)),
        *(Link(port, Port(), master=bridge) for port in ports),
    )


@pytest.fixture
def pair(bench):
    one, two = bench.pair()
    near = one.host("eth1", "198.19.10.11/24", "2001:db8:10::11/64")
    far = two.host("eth1", "198.19.10.12/24", "2001:db8:10::12/64")
    one.commit(leaf("192.0.2.1", "192.0.2.2", "eth1"))
    two.commit(leaf("192.0.2.2", "192.0.2.1", "eth1"))
    assert near.pings("198.19.10.12") and near.pings("2001:db8:10::12")
    return one, near, far


def neighbour(namespace, address):
    return next(iter(namespace.json(f"ip neighbour show {address}")), {})


def mac_of(host):
    return host.json("ip link show eth0")[0]["address"]


def send(host, frame):
    with contextlib.closing(host.tap("eth0")) as tap:
        tap._socket.send(frame)


def as_zebra_does(node, *addresses, mac=FAR_MAC):
    node.namespace.run("bridge", "fdb", "replace", mac, "dev", "vx10", "master", "extern_learn")
    node.namespace.ip(*(f"neighbour replace {one} lladdr {mac} dev br10 nud noarp extern_learn" for one in addresses))


@pytest.mark.parametrize("address", FLOATING)
def test_one_announcement_reaches_other_leaves_and_makes_a_remote_neighbour_local(pair, address):
    one, near, far = pair
    as_zebra_does(one, address)
    far.ip(f"neighbour replace {address} lladdr {FAR_MAC} dev eth0 nud stale")
    send(near, frames.of_router(address, mac_of(near)))
    wait_for(lambda: neighbour(far, address)["lladdr"] == mac_of(near), "the far host to hear it", 20)
    wait_for(lambda: neighbour(one.namespace, address)["lladdr"] == mac_of(near), "the leaf to follow", 20)
    assert "extern_learn" not in neighbour(one.namespace, address)


@pytest.mark.parametrize("mac_comes_first", [True, False])
def test_a_leaf_follows_an_announcement_that_its_multihomed_host_made_to_another(pair, mac_comes_first):
    one, _, far = pair
    shared, elsewhere = mac_of(far), "198.19.10.51"
    as_zebra_does(one, *FLOATING, elsewhere)

    def share():
        one.namespace.run("bridge", "fdb", "replace", shared, "dev", "eth1", "master", "static")

    def announce():
        send(far, frames.of_router(elsewhere, "02:00:00:00:00:98"))
        for address in FLOATING:
            send(far, frames.of_router(address, shared))

    for step in (share, announce) if mac_comes_first else (announce, share):
        step()
    wait_for(lambda: {neighbour(one.namespace, each)["lladdr"] for each in FLOATING} == {shared}, "the move", 20)
    assert "extern_learn" in neighbour(one.namespace, elsewhere)


def test_the_rarp_of_a_guest_that_has_arrived_makes_all_its_addresses_local(pair):
    one, near, _ = pair
    near.ip(f"link set eth0 address {FAR_MAC}")
    as_zebra_does(one, *FLOATING)
    send(near, b"\xff" * 6 + bytes.fromhex(FAR_MAC.replace(":", "")) + b"\x80\x35" + bytes(46))
    wait_for(lambda: not any("NOARP" in neighbour(one.namespace, each)["state"] for each in FLOATING), "the move", 20)


def test_a_duplicate_ipv6_address_on_another_leaf_is_detected(pair):
    _, near, _ = pair
    near.run("sysctl", "-q", "net.ipv6.conf.eth0.dad_transmits=30")
    near.ip("address add 2001:db8:10::12/64 dev eth0")
    wait_for(lambda: near.run("ip", "address", "show", "dadfailed").stdout, "the duplicate to show", 25)


def test_a_claim_on_the_gateways_address_stays_on_its_leaf(pair):
    _, near, far = pair
    for address in ("2001:db8:10::1", FLOATING[1]):  # the second shows that the first has been dealt with
        far.ip(f"neighbour replace {address} lladdr {GATEWAY_MAC} dev eth0 nud stale")
        send(near, frames.of_router(address, mac_of(near)))
    wait_for(lambda: neighbour(far, FLOATING[1])["lladdr"] == mac_of(near), "the second announcement", 20)
    assert neighbour(far, "2001:db8:10::1")["lladdr"] == GATEWAY_MAC


@pytest.mark.parametrize("address", FLOATING)
def test_no_part_of_an_announcement_is_misread(address):
    whole = frames.of_router(address, FAR_MAC)
    assert (frames.read(whole).address, frames.read(whole).claimed_at) == (address, FAR_MAC)
    parts = (frames.read(whole[:length]) for length in range(len(whole)))
    assert not any(said and said.claimed_at for said in parts)


def test_hosts_are_told_of_a_new_gateway_mac(pair):
    one, near, _ = pair
    known = ("198.19.10.1", "2001:db8:10::1", "fe80::200:5eff:fe00:101")
    near.ip(*(f"neighbour replace {address} lladdr {GATEWAY_MAC} dev eth0 nud stale" for address in known))
    one.commit(changed(one.plan, "br10", mac=OTHER_MAC))
    wait_for(lambda: {neighbour(near, address)["lladdr"] for address in known} == {OTHER_MAC}, "the new MAC", 20)


@pytest.fixture
def guest(pair):
    with Namespace() as guest:
        pair[0].namespace.cable("vnet0", guest, "eth0")
        pair[0].namespace.ip("link set vnet0 master br10 up", "link set vnet0 type bridge_slave isolated on")
        guest.ip("address add 198.19.10.13/24 dev eth0")
        assert guest.pings("198.19.10.12")
        yield guest


def place(node):
    (port,) = node.namespace.json("ip -d link show vnet0")
    return port.get("master"), port["linkinfo"].get("info_slave_data", {}).get("isolated")


def test_a_guest_is_no_drift_and_outlives_a_restart_of_the_agent(pair, guest):
    node = pair[0]
    assert node.drift() == [] and node.call("facts").guests == {"vnet0": "br10"}
    node.restart()
    node.salvage()
    assert place(node) == ("br10", True) and guest.pings("198.19.10.12")
    node.namespace.ip("link delete vnet0")
    node.restart()
    assert (node.call("facts").guests, node.call("facts").guest_bridges) == ({}, {"br10"})


@pytest.mark.parametrize("step", ["commit", "salvage"])
def test_a_guest_follows_its_network_into_another_bridge(pair, guest, step):
    node = pair[0]
    getattr(node, step)(leaf("192.0.2.1", "192.0.2.2", "eth1", bridge="web"))
    assert place(node) == ("web", True) and guest.pings("198.19.10.12") and node.drift() == []


def test_a_guest_stays_with_its_network_when_another_takes_its_bridges_name(pair, guest):
    node = pair[0]
    renamed = leaf("192.0.2.1", "192.0.2.2", "eth1", bridge="web")
    node.commit(
        plan_of(*renamed.links.values(), Link("br10", Bridge()), Link("vx20", Vxlan(20, "192.0.2.1"), master="br10"))
    )
    assert place(node) == ("web", True) and guest.pings("198.19.10.12")


def test_a_guest_returns_with_its_network_even_after_a_restart(pair, guest):
    node, whole = pair[0], pair[0].plan
    node.commit(dataclasses.replace(whole, links={"up0": whole.links["up0"]}))
    assert place(node) == (None, None) and node.drift() == []
    node.restart()
    node.salvage()
    node.commit(whole)
    assert place(node) == ("br10", True) and guest.pings("198.19.10.12")
