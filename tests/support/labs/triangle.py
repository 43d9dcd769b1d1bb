"""Three routers in a triangle. h1 is on a, and h2 on b. Both b and c have the address SHARED."""

import re

from support.builders.routing_configs import bgp, drift, instance, neighbour, port, protocol
from support.labs.lab import Host, Node, wait_for

FAR, FARTHER, FAR6, SHARED = "10.2.0.2", "10.2.1.2", "2001:db8:2::2", "10.9.9.9"
NUMBERS = {"a": 1, "b": 2, "c": 3}
CABLES = {"a": {"eth1": "b", "eth2": "c"}, "b": {"eth1": "a", "eth2": "c"}, "c": {"eth1": "a", "eth2": "b"}}
SITES = {"a": ["10.1.0.1/24", "2001:db8:1::1/64"], "b": ["10.2.0.1/24", "10.2.1.1/24", "2001:db8:2::1/64"], "c": []}
FLOWS = """
import socket
for number in range(400):
    socket.socket(type=socket.SOCK_DGRAM).sendto(b"x", ("10.9.9.9", 20000 + number))
"""


def build(lab):
    return lab.build(
        *(Node(name, daemons=("bgpd", "ospfd", "isisd")) for name in NUMBERS),
        Host("h1", ("a:eth3",), ("10.1.0.2/24", "2001:db8:1::2/64"), gateways=("10.1.0.1", "2001:db8:1::1")),
        Host("h2", ("b:eth3",), (f"{FAR}/24", f"{FARTHER}/24", f"{FAR6}/64"), gateways=("10.2.0.1", "2001:db8:2::1")),
        links=[("a:eth1", "b:eth1"), ("a:eth2", "c:eth1"), ("b:eth2", "c:eth2")],
    )


def afresh(net):
    """For a fixture: no routes before the test, and no drift after it."""
    net.push({name: node(name) for name in NUMBERS})
    wait_for(lambda: not net.sh("a", "ip route list root 10.2.0.0/16"), "the routes to go")
    yield
    assert [drift(net, name) for name in NUMBERS] == [[], [], []]


def address(name, other):
    return f"192.0.{NUMBERS[name] + NUMBERS[other]}.{NUMBERS[name]}"


def node(name, *protocols, policy=None, **settings):
    ports = [port(link, f"{address(name, other)}/24") for link, other in CABLES[name].items()]
    ports += [port("eth3", *SITES[name]), port("lo", *([] if name == "a" else [f"{SHARED}/32"]))]
    config = {"oc_interface": ports, "oc_network_instance": [instance("default", *protocols, **settings)]}
    return config | ({"oc_routing_policy": policy} if policy else {})


def await_path(net, destination, by):
    """Wait until h1's pings are answered, and leave a towards the node `by`."""
    (link,) = (link for link, other in CABLES["a"].items() if other == by)
    wait_for(lambda: f" dev {link} " in net.run("a", f"ip route get {destination}").stdout, f"a route through {by}")
    with net.capture("a", link, f"dst host {destination}", "-Q out") as capture:
        net.assert_reaches(("h1", destination))
        capture.wait_for_packets()


def speaker(name, networks=(), top=None, policy=None, **settings):
    peers = [neighbour(address(other, name), 65000 + NUMBERS[other], **settings) for other in CABLES[name].values()]
    networks = networks or {"a": ["10.1.0.0/24"], "b": ["10.2.0.0/24", "10.2.1.0/24"], "c": []}[name]
    return node(
        name, bgp(65000 + NUMBERS[name], f"0.0.0.{NUMBERS[name]}", *peers, networks=networks, top=top), policy=policy
    )


def ospf(name, top=None, site_area=0, policy=None, **more):
    """The direct cable between a and b costs more than the way through c."""
    timers = {"hello_interval": 1, "dead_interval": 30, "retransmission_interval": 1}
    quick = {"network_type": "POINT_TO_POINT_NETWORK", "timers": timers}
    top = {"router_id": f"0.0.0.{NUMBERS[name]}", **(top or {})}
    top["timers"] = {"spf": {"maximum_delay": 200}, **top.get("timers", {})}
    areas = {
        0: [
            {"id": link, "metric": 10 if "c" in (name, other) else 100, **quick} for link, other in CABLES[name].items()
        ]
    }
    areas.setdefault(site_area, []).append({"id": "eth3", "passive": True})
    settings = {
        "global": top,
        "areas": [{"identifier": area, "interfaces": links} for area, links in areas.items()],
    }
    connections = [("DIRECTLY_CONNECTED", "OSPF")] if more else []
    return node(name, protocol("OSPF", ospfv2=settings, **more), policy=policy, connections=connections)


def isis(name, top=None, families=("IPV4", "IPV6")):
    def link(interface, metric, **settings):
        unicast = [{"afi_name": one, "safi_name": "UNICAST", "enabled": True, "metric": metric} for one in families]
        level = {"level_number": 2, "timers": {"hello_interval": 1, "hello_multiplier": 30}, "afi_safi": unicast}
        return {"interface_id": interface, "enabled": True, "levels": [level], **settings}

    links = [
        link(interface, 10 if "c" in (name, other) else 100, circuit_type="POINT_TO_POINT")
        for interface, other in CABLES[name].items()
    ]
    settings = {"net": [f"49.0001.0000.0000.000{NUMBERS[name]}.00"], "level_capability": "LEVEL_2", **(top or {})}
    settings["timers"] = {"spf": {"spf_first_interval": 10, "spf_second_interval": 50, "spf_hold_interval": 200}}
    return node(
        name, protocol("ISIS", isis={"global": settings, "interfaces": [*links, link("eth3", 10, passive=True)]})
    )


def share_of_b(net, *, weighed):
    """The part of h1's flows to SHARED that a sends to b."""

    def installed():
        weights = re.findall(r"weight (\d+)", net.sh("a", f"ip route list {SHARED}"))
        return len(weights) == 2 and (weights[0] != weights[1]) == weighed

    wait_for(installed, "two paths")
    net.assert_reaches(("a", address("b", "a")), ("a", address("c", "a")), ("h1", "10.1.0.1"))
    with net.capture("a", "eth1", "udp", "-Q out") as b, net.capture("a", "eth2", "udp", "-Q out") as c:
        net.sh("h1", ["python3", "-c", FLOWS])
        wait_for(lambda: len(b.packets) + len(c.packets) >= 400, "every flow", pause=0.05)
    return len(b.packets) / 400
