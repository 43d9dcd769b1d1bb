"""Tenants exchange packets only where the file says so, whatever default routes and chains of leaks exist."""

import itertools
import random

import pytest

from support.builders import fabrics
from support.labs.lab import at_once, wait_for
from support.labs.stage import Stage

TENANTS = range(1, 5)
WITH_A_WAY_OUT = {1: "leaf1", 2: "leaf2"}
SHARED_WAY_OUT = {1: [3, 4], 3: [1], 4: [1]}
# Each host sends one datagram to every address, and notes those that it gets. An answer would hide a one-way path.
RECEIVE = """
import socket
ears = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
ears.bind(("::", 7777))
print("listening", flush=True)
while True:
    print(ears.recv(99).decode(), flush=True)
"""


def tenant(number, sources):
    """One host on each leaf. A way out brings default routes, by BGP or as static routes."""
    networks = [
        {
            "name": f"t{number}n{leaf}",
            "vni": 100 * number + leaf,
            "gateways": [f"198.19.{number}{leaf}.1/24", f"2001:db8:{number}{leaf}::1/64"],
            "ports": [{"port": f"leaf{leaf}:eth3", "vlan": number}],
        }
        for leaf in (1, 2)
    ]
    found = {"name": f"t{number}", "vni": 50000 + number, "networks": networks, "leak_from": [f"t{n}" for n in sources]}
    if number in WITH_A_WAY_OUT:
        far = (f"192.0.{number}.2", f"2001:db8:f{number}::2")
        routing = {"bgp": [{"neighbor": one, "asn": 64999} for one in far]}
        if number == 2:
            routing = {
                "routes": [{"prefix": to, "next_hop": by} for to, by in zip(("0.0.0.0/0", "::/0"), far, strict=True)]
            }
        own = [f"192.0.{number}.1/30", f"2001:db8:f{number}::1/64"]
        found["external"] = [{"port": f"{WITH_A_WAY_OUT[number]}:eth5", "addresses": own, **routing}]
    return found


def document(graph):
    return {
        "name": "leaks",
        "pools": {"loopback": "198.18.0.0/24", "vtep": "198.18.1.0/24"},
        "nodes": [{"name": f"leaf{number}", "id": number, "role": "leaf"} for number in (1, 2)],
        "links": [["leaf1:eth1", "leaf2:eth1"]],
        "tenants": [tenant(number, graph.get(number, ())) for number in TENANTS],
    }


def random_graph(seed):
    choose = random.Random(seed)
    return {one: [other for other in TENANTS if other != one and choose.random() < 0.45] for one in TENANTS}


@pytest.fixture(scope="module")
def stage(lab):
    stage = Stage(lab)
    stage.cable(fabrics.load(document({})))
    stage.ears = {name: lab.spawn(name, ["python3", "-S", "-c", RECEIVE]) for name in stage.hosts}
    for ears in stage.ears.values():
        ears.wait_for_output("listening")
    yield stage
    for ears in stage.ears.values():
        ears.stop()


def arrivals(stage, round_name):
    """Send once from every host to every other. Returns what has arrived of all rounds with this name."""
    addresses = [stage.address(name, family) for name in stage.hosts for family in (0, 1)]
    script = "for to; do echo $0 $to 2>/dev/null >/dev/udp/$to/7777; done; true"
    at_once(lambda name: stage.lab.sh(name, ["bash", "-c", script, f"{round_name} {name}", *addresses]), stage.hosts)
    lines = (line.split() for ears in stage.ears.values() for line in ears.stdout.splitlines())
    return {tuple(words[1:]) for words in lines if words[:1] == [round_name]}


def assert_only_the_files_paths_exist(stage, name, graph):
    stage.deploy(fabrics.load(document(graph)))
    allowed = {
        (source.name, stage.address(target.name, family))
        for source, target in itertools.product(stage.hosts.values(), repeat=2)
        for family in (0, 1)
        if int(target.tenant[1:]) in (int(source.tenant[1:]), *graph.get(int(source.tenant[1:]), ()))
    }

    def has_defaults(leaf, number):
        shown = (stage.lab.sh(leaf, f"ip -{family} route show default vrf t{number}") for family in (4, 6))
        return all(" via " in routes for routes in shown)

    # Without the default routes, and until all that may pass does, silence would prove nothing.
    for number in TENANTS:
        if not WITH_A_WAY_OUT.keys().isdisjoint((number, *graph.get(number, ()))):
            wait_for(lambda: has_defaults("leaf1", number) and has_defaults("leaf2", number), "default routes", 60)  # noqa: B023
    wait_for(lambda: arrivals(stage, f"{name}-early") >= allowed, "every path of the file", 60)
    wait_for(lambda: arrivals(stage, name) >= allowed, "every path of the file", 60)
    assert sorted(arrivals(stage, name) - allowed) == []


def test_tenants_that_share_a_way_out_use_it_and_stay_apart(stage):
    assert_only_the_files_paths_exist(stage, "shared", SHARED_WAY_OUT)
    lab, outside = stage.lab, "outside-t1-leaf1-eth5"
    lab.sh(outside, "ip address add 198.51.100.1/32 dev lo; ip address add 2001:db8:aa::1/128 dev lo")
    tenants = ("t3n2-leaf2-eth3", "t4n1-leaf1-eth3")
    lab.assert_reaches(*itertools.product(tenants, ("198.51.100.1", "2001:db8:aa::1")))
    lab.assert_silent((tenants[0], "198.19.41.1"), (tenants[0], "2001:db8:41::1"))  # nor the other's gateway
    assert not stage.deploy(stage.fabric)


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(30))
def test_a_random_graph_of_leaks_passes_exactly_what_it_says(stage, seed):
    assert_only_the_files_paths_exist(stage, f"seed{seed}", random_graph(seed))
