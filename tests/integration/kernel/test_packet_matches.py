"""Each match of policy forwarding, from the configuration to packets. A packet that matches leaves by `far`."""

import contextlib
import itertools
import socket
import struct

import pytest

from nvo3d import models
from nvo3d.kernel import tripwires
from nvo3d.kernel.corrections import Mode
from support.builders.routing_configs import instance, port
from support.builders.translation import tree_of
from support.harness.routers import Wire
from support.harness.waiting import wait_for

ADDRESSES = {"ipv4": "198.19.{}.{}", "ipv6": "2001:db8:{}::{}"}
LENGTHS = {"ipv4": 24, "ipv6": 64}
PORTS = {"client": 1, "near": 2, "far": 3}
OWN_MAC = "02:00:00:00:00:01"
FIN, SYN, RST, ACK = 1, 2, 4, 16


def udp(source=1000, destination=2000):
    return {"protocol": 17, "transport": struct.pack("!HH4x", source, destination)}


def tcp(flags):
    return {"protocol": 6, "transport": struct.pack("!HH8xBB6x", 1000, 2000, 5 << 4, flags)}


def icmp(family, kind, code):
    return {"protocol": 1 if family == "ipv4" else 58, "transport": struct.pack("!BB6x", kind, code)}


def ip_header(source, destination, protocol, size, hops=64, offset=0, more=0, label=0):
    if ":" in source:
        fragment = struct.pack("!BxH4x", protocol, offset << 3 | more) if offset or more else b""
        ends = b"".join(socket.inet_pton(socket.AF_INET6, one) for one in (source, destination))
        fixed = struct.pack("!IHBB", 6 << 28 | label, len(fragment) + size, 44 if fragment else protocol, hops)
        return b"\x86\xdd" + fixed + ends + fragment
    header = struct.pack("!BxH2xHBB2x", 0x45, 20 + size, more << 13 | offset, hops, protocol)
    header += socket.inet_aton(source) + socket.inet_aton(destination)
    return b"\x08\x00" + header[:10] + (-int.from_bytes(header) % 0xFFFF).to_bytes(2) + header[12:]


class Network:
    def __init__(self, stack, bench, family):
        self.node, self.family, self._numbers = bench.node(), family, itertools.count()
        hosts = {name: self.node.host(name, self.prefix(n, 2)) for name, n in PORTS.items()}
        self.node.namespace.ip(f"link set client address {OWN_MAC}")
        self.apply()
        self.node.namespace.ip(f"route add default via {self.address(2, 2)}")
        assert all(self.node.namespace.pings(self.address(n, 2)) for n in PORTS.values())
        self._client = stack.enter_context(hosts["client"].socket(socket.AF_PACKET, socket.SOCK_RAW, 0))
        self._client.bind(("eth0", 0))
        self._wires = {
            name: stack.enter_context(contextlib.closing(Wire(self.node.namespace, name))) for name in ("near", "far")
        }

    def address(self, subnet, host):
        return ADDRESSES[self.family].format(subnet, host)

    def prefix(self, subnet, host=0):
        return f"{self.address(subnet, host)}/{LENGTHS[self.family]}"

    def apply(self, *rules, **sets):
        """A rule without an action has the next hop behind `far`."""
        far = {"action": {"next_hop": self.address(3, 2)}}
        policy = {"policy_id": "p", "rules": [{"sequence_id": n, **far, **rule} for n, rule in enumerate(rules)]}
        forwarding = {"policies": [policy], "interfaces": [{"interface_id": "client", "apply_forwarding_policy": "p"}]}
        config = {
            "oc_interface": [port(name, self.prefix(n, 1)) for name, n in PORTS.items()],
            "oc_network_instance": [instance("default", policy_forwarding=forwarding)],
            "oc_defined_sets": [sets],
        }
        self.node.commit(models.translate(tree_of(config), self.node.call("facts")))

    def exit_of(self, packet):
        fields = udp() | {"source": self.address(1, 2), "destination": self.address(9, 1)} | packet
        label = f"packet {next(self._numbers):4}".encode()
        body = fields.pop("transport") + label.ljust(fields.pop("padded", 16))
        macs = bytes.fromhex((OWN_MAC + fields.pop("mac", "02:00:00:00:aa:01")).replace(":", ""))
        self._client.send(macs + ip_header(size=len(body), **fields) + body)

        def exits():
            return [name for name, wire in self._wires.items() if wire.sent(lambda frame: label in frame or None)]

        return wait_for(exits, f"{packet} to be forwarded", seconds=30)[0]

    def exits_of(self, *packets):
        return [self.exit_of(one) for one in packets]


@pytest.fixture(params=["ipv4", "ipv6"])
def net(bench, request):
    with contextlib.ExitStack() as stack:
        yield Network(stack, bench, request.param)


def cases(family):
    """A match, packets that meet it, and packets that just miss it."""

    def explicit(mode):
        flags = {"explicit_detail_match_mode": mode, "explicit_tcp_flags": ["TCP_SYN", "TCP_FIN"]}
        return {"transport": {"detail_mode": "EXPLICIT", **flags}}

    def built_in(name):
        return {"transport": {"detail_mode": "BUILTIN", "builtin_detail": name}}

    def message(**settings):
        return {family: {f"icmpv{family[-1]}": settings}}

    masked = {"source_mac": "02:00:00:00:bb:77", "source_mac_mask": "ff:ff:ff:ff:ff:00"}
    yield {"l2": masked}, [{"mac": "02:00:00:00:bb:01"}], [{"mac": "02:00:00:00:ba:77"}]
    yield {"l2": {"destination_mac": OWN_MAC, "ethertype": f"ETHERTYPE_{family.upper()}"}}, [{}], []
    yield {"l2": {"destination_mac": "02:00:00:00:00:02"}}, [], [{}]
    yield {family: {"hop_limit": 9}}, [{"hops": 9}], [{"hops": 10}, {"hops": 8}]
    yield {family: {"length": 128 if family == "ipv4" else 108}}, [{"padded": 100}], [{"padded": 101}]
    yield explicit("ALL"), [tcp(SYN | FIN), tcp(SYN | FIN | ACK)], [tcp(SYN), tcp(FIN)]
    yield explicit("ANY"), [tcp(SYN), tcp(FIN | ACK)], [tcp(ACK), tcp(SYN) | {"protocol": 17}]
    yield built_in("TCP_INITIAL"), [tcp(SYN)], [tcp(SYN | ACK), tcp(ACK)]
    yield built_in("TCP_ESTABLISHED"), [tcp(ACK), tcp(RST)], [tcp(SYN), tcp(ACK) | {"offset": 100}]
    yield built_in("FRAGMENT"), [{"offset": 100}], [{}]
    high = {"transport": {"source_port": "1024..65535", "destination_port": 53}}
    yield high, [udp(65535, 53), udp(1024, 53)], [udp(1023, 53), udp(65535, 54), udp(1024, 53) | {"protocol": 47}]
    yield {"transport": {"source_port": "0..65535"}}, [udp(0), {"more": 1}], [{"offset": 100}]
    expired, unreachable, port_code = (11, 3, 3) if family == "ipv4" else (3, 1, 4)
    yield message(type="TIME_EXCEEDED"), [icmp(family, expired, 1)], [icmp(family, unreachable, 1), udp(expired << 8)]
    misses = [icmp(family, unreachable, 0), icmp(family, expired, port_code)]
    yield message(code="DST_UNREACHABLE_PORT"), [icmp(family, unreachable, port_code)], misses
    if family == "ipv6":
        for leaf in ("source_flow_label", "destination_flow_label"):
            yield {family: {leaf: 0xABCDE}}, [{"label": 0xABCDE}], [{"label": 0xABCDF}]


def test_each_header_field_steers_the_packets_that_have_it_and_no_others(net):
    for match, hits, misses in cases(net.family):
        net.apply(match)
        assert net.exits_of(*hits, *misses) == ["far"] * len(hits) + ["near"] * len(misses), match


def test_a_rule_with_a_match_in_every_layer_needs_them_all(net):
    ip = {"source_address": net.prefix(1), "destination_address": net.prefix(9), "hop_limit": 9}
    initial = {"source_port": 1000, "destination_port": 2000, "detail_mode": "BUILTIN", "builtin_detail": "TCP_INITIAL"}
    echo, kind, number = ("ECHO", 8, 1) if net.family == "ipv4" else ("ECHO_REQUEST", 128, 58)
    kinds = [
        ({}, initial, tcp(SYN), tcp(ACK)),
        ({"protocol": "IP_TCP"}, initial, tcp(SYN), tcp(SYN) | {"protocol": 17}),
        ({"protocol": 132}, {"destination_port": 2000}, {"protocol": 132}, {"protocol": 17}),
        ({"protocol": number, f"icmpv{net.family[-1]}": {"type": echo}}, {}, icmp(net.family, kind, 0), udp()),
    ]
    others = (
        {"mac": "02:00:00:00:aa:02"},
        {"hops": 8},
        {"source": net.address(2, 9)},
        {"destination": net.address(8, 1)},
    )
    for more, transport, hit, miss in kinds:
        net.apply({"l2": {"source_mac": "02:00:00:00:aa:01"}, net.family: ip | more, "transport": transport})
        packets = [{"hops": 9} | hit | other for other in ({}, miss, *others)]
        assert net.exits_of(*packets) == ["far"] + ["near"] * 5, more


def test_a_packet_must_be_in_each_set_and_a_changed_set_takes_effect(net):
    def sets(*ports):
        members = {"from": [net.prefix(1), net.prefix(5)], "to": [net.prefix(7), net.prefix(9)]}
        named = {"low": [1000, "1010..1019"], "high": list(ports)}
        return {
            f"{net.family}_prefix_sets": [{"name": name, "prefix": each} for name, each in members.items()],
            "port_sets": [{"name": name, "port": each} for name, each in named.items()],
        }

    rule = {
        net.family: {"source_address_prefix_set": "from", "destination_address_prefix_set": "to"},
        "transport": {"source_port_set": "low", "destination_port_set": "high"},
    }
    net.apply(rule, **sets(2000, "60000..65535"))
    hits = {}, {"source": net.address(5, 1)}, {"destination": net.address(7, 1)}, udp(1019, 65535)
    misses = {"source": net.address(6, 1)}, {"destination": net.address(8, 1)}, udp(1001), udp(1000, 2001)
    assert net.exits_of(*hits, *misses) == ["far"] * 4 + ["near"] * 4
    net.apply(rule, **sets(2001))
    assert net.exits_of({}, udp(1000, 2001)) == ["near", "far"]
    net.apply(rule, **sets())
    assert net.exits_of({}, udp(1000, 2001)) == ["near", "near"]


def test_marked_rules_keep_their_order_are_repaired_and_leave_nothing_behind(net):
    def leftovers():
        rules = net.node.namespace.run("ip", f"-{net.family[-1]}", "rule").stdout
        return "fwmark" in rules, net.node.namespace.run("nft", "list", "ruleset").stdout != ""

    exempt, hops = {"action": {}}, {net.family: {"hop_limit": 9}}
    net.apply(
        hops | {"transport": {"destination_port": 1}} | exempt,
        {"transport": {"destination_port": 2}} | exempt,
        {"l2": {"source_mac": "02:00:00:00:aa:01"}, "transport": {"destination_port": "1..3"}},
        hops | {"transport": {"destination_port": 4}},
    )
    packets = [udp(destination=number) | {"hops": 9} for number in (1, 2, 3, 4, 5)]
    assert net.exits_of(*packets, udp(destination=1)) == ["near", "near", "far", "far", "near", "far"]
    assert net.node.drift() == [] and leftovers() == (True, True)
    net.node.namespace.run("nft", "flush", "ruleset")
    assert len(net.node.drift()) == 1
    assert net.node.call("safeguard", net.node.plan, tripwires.FILTERS, Mode.SALVAGE) == []
    assert net.exit_of(packets[2]) == "far"
    net.apply()
    assert net.exit_of(packets[2]) == "near" and leftovers() == (False, False)
