"""Policy-based routing in the default instance. A client can reach one address by two routers, `near` and `far`."""

import contextlib
import dataclasses
import platform
import re
import select
import socket

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.kernel import tripwires
from nvo3d.kernel.corrections import Mode
from nvo3d.plan import Plan
from nvo3d.plan.links import Address, Link, Port
from nvo3d.plan.policy_routes import NextHop, PolicyRoute
from support.harness.kernel_bench import plan_of

SERVER = {"ipv4": "203.0.113.1", "ipv6": "2001:db8:ff::1"}
PREFIXES = {"ipv4": "198.19.{}.{}/24", "ipv6": "2001:db8:{}::{}/64"}
PORTS = {"client": 1, "near": 2, "far": 3}


def address(family, port, host):
    return PREFIXES[family].format(PORTS[port], host).partition("/")[0]


class Network:
    def __init__(self, bench, family):
        self.node, self.family = bench.node(), family
        self.kind = socket.AF_INET if family == "ipv4" else socket.AF_INET6
        self.hosts = {name: self.node.host(name, PREFIXES[family].format(n, 2)) for name, n in PORTS.items()}
        for name, host in self.hosts.items():
            host.ip(f"route add default via {address(family, name, 1)}")
            host.ip(*[f"address add {SERVER[family]} dev lo"] * (name != "client"))
        links = (Link(name, Port(), addresses=(Address(PREFIXES[family].format(n, 1)),)) for name, n in PORTS.items())
        self.plan = plan_of(
            *links, sysctls={"ipv4/ip_forward": 1, "ipv6/conf/all/forwarding": 1, "ipv4/conf/all/rp_filter": 0}
        )
        self.node.commit(self.plan)
        self.node.namespace.ip(f"route add {SERVER[family]} via {address(family, 'near', 2)}")
        self.far = NextHop(address(family, "far", 2), "far", 1_000_001)
        assert self.hosts["client"].pings(SERVER[family])

    def apply(self, *rules):
        routes = tuple(PolicyRoute("client", self.family, action, **match) for action, match in rules)
        self.node.commit(dataclasses.replace(self.plan, policy_routes=routes))
        assert self.node.drift() == []

    def receiver(self, port, dscp=0, seconds=30):
        """The router that gets a datagram from the client, or None."""
        with contextlib.ExitStack() as stack:
            ends = {
                name: stack.enter_context(host.socket(self.kind, socket.SOCK_DGRAM))
                for name, host in self.hosts.items()
            }
            client = ends.pop("client")
            for end in ends.values():
                end.bind((SERVER[self.family], port))
            option = (
                (socket.IPPROTO_IP, socket.IP_TOS)
                if self.family == "ipv4"
                else (socket.IPPROTO_IPV6, socket.IPV6_TCLASS)
            )
            client.setsockopt(*option, dscp << 2)
            client.sendto(b"which way", (SERVER[self.family], port))
            ready, _, _ = select.select(list(ends.values()), [], [], seconds)
            return next((name for name, end in ends.items() if end in ready), None)

    def rules(self):
        return self.node.namespace.run("ip", f"-{self.family[-1]}", "rule").stdout


@pytest.fixture(params=["ipv4", "ipv6"])
def net(bench, request):
    return Network(bench, request.param)


def test_the_first_rule_that_matches_decides_and_other_packets_follow_the_routes(net):
    before, udp = net.rules(), {"protocol": 17}
    net.apply(
        (254, udp | {"destination_ports": (5001, 5001)}),
        (net.far, udp | {"destination_ports": (5000, 5002)}),
        ("discard", {"destination_ports": (5002, 5003)}),
    )
    assert [net.receiver(port) for port in (5000, 5001, 5002, 5004)] == ["far", "near", "far", "near"]
    assert net.receiver(5003, seconds=0.2) is None
    net.apply()
    assert net.receiver(5000) == "near" and net.rules() == before
    assert "1000001" not in net.node.namespace.run("ip", f"-{net.family[-1]}", "route", "list", "table", "all").stdout


def test_a_source_is_matched_and_the_router_itself_stays_within_reach(net):
    length = 32 if net.family == "ipv4" else 128
    net.apply((net.far, {"source": f"{address(net.family, 'client', 3)}/{length}"}))
    assert net.receiver(5000) == "near"
    net.apply((net.far, {"source": f"{address(net.family, 'client', 2)}/{length}"}))
    assert net.receiver(5000) == "far"
    net.apply(("discard", {}))
    assert net.hosts["client"].pings(address(net.family, "client", 1))


def test_a_dscp_is_matched_or_an_old_kernel_is_named(net):
    if tuple(map(int, re.findall(r"\d+", platform.release())[:2])) < (6, 12):
        with pytest.raises(YangError, match=r"needs Linux 6\.12"):
            net.apply((net.far, {"dscp": 46}))
    else:
        net.apply((net.far, {"dscp": 46}))
        assert [net.receiver(5000, dscp) for dscp in (46, 14, 0)] == ["far", "near", "near"]


def test_lost_rules_and_routes_are_drift_and_a_restarted_agent_removes_stale_ones(net):
    before = net.rules()
    net.apply((net.far, {}))
    net.node.namespace.run("ip", f"-{net.family[-1]}", "rule", "delete", "priority", "100")
    net.node.namespace.run("ip", f"-{net.family[-1]}", "route", "flush", "table", "1000001")
    assert len(net.node.drift()) == 2
    assert net.node.call("safeguard", net.node.plan, tripwires.ROUTES, Mode.SALVAGE) == []
    assert net.receiver(5000) == "far"
    net.node.restart()
    net.node.salvage(Plan())
    assert net.rules() == before
