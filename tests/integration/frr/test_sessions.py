"""Settings of BGP and BFD, between routers with real daemons."""

import socket

import pytest

from nvo3d.frr.vty import Vty
from support.builders.routing_configs import ACCEPT, bgp, instance, neighbour, policies, port
from support.builders.routing_options import extended
from support.harness.routers import address_on, cabled
from support.harness.waiting import wait_for

pytestmark = pytest.mark.soak

SHARED = "10.9.9.9"
PATHS = {"use_multiple_paths": {"enabled": True, "ebgp": {"maximum_paths": 4, "allow_multiple_as": True}}}
ANY_LENGTH = {"route_selection_options": {"ignore_as_path_length": True}}


def router(name, others, *protocols, serves=False, **more):
    ports = [port(f"to-{other}", f"{address_on(name, other)}/24") for other in others]
    ports += [port("lo", f"{SHARED}/32")] if serves else []
    return {"oc_interface": ports, "oc_network_instance": [instance("default", *protocols)], **more}


def speaker(name, others, *, serves=False, action=None, internal=False, top=None, **settings):
    def asn(one):
        return 65000 if internal else 65000 + ord(one)

    settings |= {"apply_policy": {"export_policy": ["p"]}} if action else {}
    peers = [neighbour(address_on(other, name), asn(other), **settings) for other in others]
    own = bgp(asn(name), f"0.0.0.{ord(name)}", *peers, networks=[f"{SHARED}/32"] * serves, top=top)
    return router(name, others, own, serves=serves, oc_routing_policy=policies(p=[({}, ACCEPT | (action or {}))]))


def configure(one, daemon, *lines):
    """As an administrator does, for what the agent does not set."""
    with Vty(one.daemons.run_dir, daemon) as vty:
        for line in ("configure terminal", *lines):
            assert vty.show(line).ok, line


def test_a_spine_passes_on_the_sum_of_its_paths_and_draws_that_share_of_the_flows(tmp_path):
    def share_of_b(weights):
        def installed():
            hops = [hop for route in a.namespace.json(f"ip route list {SHARED}") for hop in route.get("nexthops", ())]
            found = {hop["dev"]: hop["weight"] for hop in hops}
            return len(found) == 2 and found["to-b"] / found["to-d"] == pytest.approx(weights, rel=0.1)

        wait_for(installed, f"weights of {weights}")
        assert all(a.namespace.pings(address_on(other, "a")) for other in "bd")
        wires = [a.wire("to-b"), a.wire("to-d")]

        def counts():
            found = [len(wire.sent(lambda frame: frame[23] == socket.IPPROTO_UDP or None)) for wire in wires]
            return sum(found) >= 1000 and found

        with client.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
            for number in range(1000):
                sender.sendto(b"x", (SHARED, 20000 + number))
        return wait_for(counts, "every flow")[0] / 1000

    def spine(way):
        return speaker("b", "acd", top=PATHS, action={"bgp_actions": {"set_link_bandwidth": way}})

    with cabled(tmp_path, ("bgpd",), "ab", "ad", "bc", "bd") as (a, b, c, d):
        client = a.host("site", "10.8.0.2/24", "10.8.0.1")
        a.push(speaker("a", "bd", top=PATHS | ANY_LENGTH), {"oc_interface": [port("site", "10.8.0.1/24")]})
        a.namespace.run("sysctl", "-w", "net.ipv4.fib_multipath_hash_policy=1")
        b.push(spine("SUM_OF_PATHS"))
        c.push(speaker("c", "b", serves=True, action=extended("ADD", "link-bandwidth:65000:30M")))
        d.push(speaker("d", "ab", serves=True, action=extended("ADD", "link-bandwidth:65000:10M")))
        assert client.pings("10.8.0.1")
        assert 0.73 < share_of_b(40 / 10) < 0.87  # each bound is over five standard deviations away
        b.push(spine("NUMBER_OF_PATHS"))
        assert 0.1 < share_of_b(2 / 10) < 0.24


def test_the_lower_aigp_draws_traffic_only_while_aigp_is_enabled(tmp_path):
    def choosing(enabled):
        return speaker("a", "bc", internal=True, top={"route_selection_options": {"enable_aigp": enabled}})

    with cabled(tmp_path, ("bgpd",), "ab", "ac") as (a, b, c):
        a.push(choosing(False))
        for name, server, metric in (("b", b, 50), ("c", c, 5)):
            server.push(speaker(name, "a", internal=True), {"oc_interface": [port("lo", f"{SHARED}/32")]})
            origin = "router bgp 65000", "address-family ipv4 unicast", f"network {SHARED}/32 route-map aigp"
            configure(server, "bgpd", "route-map aigp permit 1", f"set aigp-metric {metric}", "exit", *origin)
        wait_for(lambda: a.daemons.show("bgpd", f"show bgp ipv4 {SHARED}/32").count("aigp-metric") == 2, "both paths")
        for enabled, link in ((False, "to-b"), (True, "to-c"), (False, "to-b")):  # b has the lower router id
            a.push(choosing(enabled))
            a.await_exits(SHARED, link)
            wire = a.wire(link)
            assert a.namespace.pings(SHARED) and wire.sent(lambda frame: frame[23] == socket.IPPROTO_ICMP or None)


@pytest.mark.parametrize("release", ["bookworm", "trixie"])
def test_a_sessions_changes_are_logged_unless_that_is_turned_off(tmp_path, release):
    def flap(logs):
        a.push(speaker("a", "b", logging_options={"log_neighbor_state_changes": logs}))
        b.push(speaker("b", "a", serves=True))
        a.await_exits(SHARED, "to-b")
        b.push(router("b", "a"))
        a.await_exits(SHARED)
        return "ADJCHANGE" in (a.daemons.run_dir / "bgpd.log").read_text()

    with cabled(tmp_path, ("bgpd",), "ab", release=release) as (a, b):
        configure(a, "bgpd", "log file /run/frr/bgpd.log informational", "log immediate-mode")
        assert [flap(False), flap(True)] == [False, True]


def test_bfd_and_its_bgp_session_come_from_the_links_local_address(tmp_path):
    second, guarded = "10.1.2.11", {"enable_bfd": {"enabled": True, "detection_multiplier": 20}}

    def push(**link):
        ports = [port("to-b", f"{address_on('a', 'b')}/24", f"{second}/24")]
        a.push(speaker("a", "b", **guarded) | {"oc_interface": ports, "oc_bfd": [{"id": "to-b", **link}]})

    def source(wire):
        sent = wire.await_sent(lambda frame: frame[26:30] if frame[36:38] == (3784).to_bytes(2) else None, 3)
        return socket.inet_ntoa(sent[-1][1])

    with cabled(tmp_path, ("bgpd", "bfdd"), "ab") as (a, b):
        config = speaker("b", "a", serves=True, transport={"passive_mode": True}, **guarded)
        config["oc_network_instance"][0]["protocols"][0]["bgp"]["neighbors"][0]["neighbor_address"] = second
        b.push(config)
        push()
        assert source(a.wire("to-b")) == address_on("a", "b") and a.exits(SHARED) == set()
        push(local_address=second)
        a.await_exits(SHARED, "to-b")
        wait_for(lambda: "Status: up" in b.daemons.show("bfdd", "show bfd peers"), "the BFD session")
        assert source(a.wire("to-b")) == second and a.namespace.pings(SHARED)
