"""Leases from dnsmasq, directly and through the agent's relay."""

import os
import select
import signal
import socket
import struct

from nvo3d.plan import Plan
from nvo3d.plan.dhcp import DhcpPool, DhcpRelay, DhcpServer
from nvo3d.plan.links import Address, Link, Port, Vrf
from support.harness.kernel_bench import plan_of
from support.harness.waiting import wait_for

RICH = bool(os.environ.get("NVO3_RICH_KERNEL"))
VRF = [Link("red", Vrf(100))] if RICH else []
POOLS = (DhcpPool("198.18.1.50", "198.18.1.50", 24), DhcpPool("2001:db8:1::50", "2001:db8:1::50", 64))


def routed(name, *prefixes):
    return Link(name, Port(), master="red" if RICH else None, addresses=tuple(map(Address, prefixes)))


def ask(host, family, port, request, destination):
    with host.socket(family, socket.SOCK_DGRAM) as client:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"eth0")
        client.bind(("", port))

        def answered():
            try:
                client.sendto(request, destination)
            except OSError:  # no link-local address yet
                return None
            return select.select([client], [], [], 0.2)[0] and client.recv(2000)

        return wait_for(answered)


def offer_v4(host):
    discover = struct.pack("!4BI2H16x16s192x", 1, 1, 6, 0, 7, 0, 0x8000, b"\x02\0\0\0\0\x07") + b"c\x82Sc\x35\1\1\xff"
    return socket.inet_ntoa(ask(host, socket.AF_INET, 68, discover.ljust(300, b"\0"), ("255.255.255.255", 67))[16:20])


def offers_v6(host, address):
    solicit = b"\1abc" + struct.pack("!HH10sHH12s", 1, 10, b"\0\3\0\1\2\0\0\0\0\7", 3, 12, b"\0\0\0\1")
    return socket.inet_pton(socket.AF_INET6, address) in ask(host, socket.AF_INET6, 546, solicit, ("ff02::1:2", 547))


def client_of(node):
    host = node.host("eth1")
    host.ip("address add fe80::7/64 dev eth0 nodad")
    return host


def serving(bench):
    node = bench.node()
    host = client_of(node)
    gateway = routed("eth1", "198.18.1.1/24", "2001:db8:1::1/64", "fe80::1/64")
    node.commit(plan_of(*VRF, gateway, dhcp_servers=(DhcpServer("eth1", POOLS),)))
    return node, host


def process_of(node):
    return int((node.directory / "dhcp/eth1.pid").read_text())


def test_a_client_is_offered_addresses_of_both_families(bench):
    _, host = serving(bench)
    assert offer_v4(host) == "198.18.1.50"
    assert offers_v6(host, "2001:db8:1::50")


def test_a_server_outlives_the_agent_is_revived_and_leaves_nothing(bench):
    node, host = serving(bench)
    first = process_of(node)
    node.restart()
    node.salvage()
    assert process_of(node) == first
    os.kill(first, signal.SIGKILL)
    wait_for(lambda: node.call("needs_salvage"))
    assert node.drift() == ["the DHCP server on eth1 is not running as configured"]
    node.salvage()
    assert offer_v4(host) == "198.18.1.50"
    node.commit(Plan())
    assert list((node.directory / "dhcp").iterdir()) == []
    wait_for(lambda: node.namespace.run("ss", "-Hlun").stdout == "")


def test_requests_are_relayed_from_an_address_of_this_node_alone(bench):
    node, server = bench.pair()
    host = client_of(node)
    server.commit(
        plan_of(
            Link("up0", Port(), addresses=(Address("192.0.2.2/24"), Address("2001:db8::2/64"), Address("fe80::2/64"))),
            dhcp_servers=(DhcpServer("up0", POOLS),),
        )
    )
    relay = DhcpRelay("eth1", ("192.0.2.2", "2001:db8::2"), sources=("192.0.2.1", "2001:db8::1"))
    links = (
        routed("eth1", "198.18.1.1/24", "2001:db8:1::1/64", "fe80::1/64"),
        routed("up0", "192.0.2.1/24", "2001:db8::1/64"),
    )
    node.commit(plan_of(*VRF, *links, dhcp_relays=(relay,)))
    assert offer_v4(host) == "198.18.1.50"
    assert offers_v6(host, "2001:db8:1::50")
    node.commit(Plan())
    wait_for(lambda: node.namespace.run("ss", "-Hlun").stdout == "")
