"""Probes between two agents' kernels, on flood-and-learn networks."""

import contextlib
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.plan.links import Address
from nvo3d.plan.traffic import PeerCounter, VniCounter
from nvo3d.probes import pace, packets, responder
from nvo3d.probes.messages import Key, Message, Purpose
from nvo3d.probes.rpcs import Probes
from support.harness.kernel_bench import changed, network, plan_of, underlay
from support.harness.waiting import wait_for

KEY = "5e" * 32
SOON = 300  # milliseconds of patience, for what is expected to be lost
EVERYTHING = socket.htons(3)


class End:
    def __init__(self, stack, node, number, version):
        self.node, self.number, self.namespace = node, number, node.namespace
        link, vtep = ("192.0.2.{}", "198.18.0.{}") if version == 4 else ("2001:db8::{}", "2001:db8:1::{}")
        self.vtep, self.peer = vtep.format(number), vtep.format(3 - number)
        self.server = node.tap("eth1")
        links = [*network(10, self.vtep, "eth1", peers=[self.peer]), *network(20, self.vtep, peers=[self.peer])]
        plan = plan_of(underlay(link.format(number) + ("/24" if version == 4 else "/64")), *links)
        for vni in (10, 20):
            plan = changed(plan, f"vx{vni}", mtu=1500)
        node.commit(plan)
        self.namespace.ip(f"address add {self.vtep} dev lo", f"route add {self.peer} via {link.format(3 - number)}")
        self.probes = stack.enter_context(contextlib.closing(Probes(lambda: node.plan)))
        self.call()

    def is_forwarding(self):
        cables = [self.namespace.json(f"ip link show {name}")[0]["operstate"] for name in ("up0", "eth1")]
        return cables == ["UP", "UP"] and all(
            one["state"] == "forwarding" for one in self.namespace.json("bridge link")
        )

    def call(self, *probes, rpc="probe", **arguments):
        entries = {(at,): {"id": at, **probe} for at, probe in enumerate(probes)}
        with self.namespace.entered():
            return self.probes.call(rpc, {"key": KEY, "node": self.number, "probe": entries, **arguments})

    def failures(self, *probes, patience=10_000):
        found = tree.entries(self.call(*probes, patience=patience), "failure")
        return [{name: value for name, value in one.items() if name not in ("id", "probe")} for one in found]

    def probe(self, kind, **leaves):
        usual = {"answerer": 3 - self.number, "vni": (10, 20), "peer": self.peer, "size": 1500}
        usual |= {
            "flooded": {"peer": None},
            "path": {"port": ("up0",)},
            "link": {"port": ("up0",), "vni": None, "source": self.vtep},
        }.get(kind, {})
        return {name: value for name, value in {"kind": kind, **usual, **leaves}.items() if value}

    def every_kind(self):
        return [self.probe(kind) for kind in ("bridged", "flooded", "path", "link")]

    def with_gateway(self):
        addresses = (Address("198.19.10.1/24"), Address("2001:db8:10::1/64"))
        plan = changed(self.node.plan, "br10", addresses=addresses, mac="00:00:5e:00:01:01")
        self.node.commit(replace(plan, sysctls={"ipv4/ip_forward": 1, "ipv6/conf/all/forwarding": 1}))

    def drop(self, match):

        self.namespace.run(
            "nft",
            "-f",
            "-",
            script=f"table inet fault {{ chain c {{ type filter hook prerouting priority 0; {match} drop; }}; }}",
        )


@pytest.fixture
def ends(bench, request):
    with contextlib.ExitStack() as stack:
        both = [End(stack, node, number, getattr(request, "param", 4)) for number, node in enumerate(bench.pair(), 1)]
        # Linux may take a second to act on a new carrier, and drops frames until then.
        wait_for(lambda: all(end.is_forwarding() for end in both), "the ports to forward")
        yield both


@pytest.mark.parametrize("ends", [4, 6], indirect=True)
def test_every_kind_passes_unseen_by_servers_and_leaves_the_tables_as_they_were(ends):
    def tables():
        """Without what the kernel learns from its own chatter: multicast groups, and the other end's links."""
        shown = "".join(end.namespace.run("sh", "-c", "bridge fdb; ip neighbour show dev br10").stdout for end in ends)
        return {
            line
            for line in shown.splitlines()
            if line.startswith(("00:00:00:", "01:80:", "02:6e:76:", "198.", "2001:"))
        }

    ears = []
    for end in ends:
        end.with_gateway()
        ears.append(end.namespace.socket(socket.AF_PACKET, socket.SOCK_RAW, EVERYTHING))
        ears[-1].bind(("eth1", 3))
    before = tables()
    for end in ends:
        own = {"kind": "gateway", "answerer": end.number, "vni": (10,), "size": 1500}
        assert end.failures(*end.every_kind(), own) == []
    wait_for(lambda: tables() == before, "the probes' MAC to be unlearnt", 10)
    for ear in ears:
        with ear, contextlib.suppress(BlockingIOError):
            while frame := ear.recv(9999, socket.MSG_DONTWAIT):
                assert frame[:2] in (b"\x33\x33", b"\x01\x00") and frame[6:12] != packets.SOURCE_MAC, frame.hex()


def test_a_size_limit_is_measured_to_the_byte_in_its_own_direction(ends):
    one, two = ends
    two.drop('iifname "up0" meta length > 1283')
    found = one.failures(one.probe("bridged", vni=(10,)), one.probe("path", vni=(20,)), patience=2000)
    assert [(failure["outcome"], failure["vni"], failure["largest"]) for failure in found] == [
        ("too-large", 10, 1233),
        ("too-large", 10, 1233),
        ("too-large", 20, 1233),
    ]
    assert two.failures(*two.every_kind()) == []


def test_the_loss_of_one_vni_or_one_family_is_named(ends):
    one, two = ends
    two.drop("udp dport 4789 @th,96,24 20 @th,224,16 0x86dd")
    assert one.failures(one.probe("bridged"), patience=1500) == [{"outcome": "lost", "vni": 20, "ip-version": 6}]


def test_what_the_tables_decide_is_told_without_a_packet(ends):
    one, _ = ends
    reply = one.call(one.probe("bridged", vni=(30,)), one.probe("path", port=("eth1",)))
    assert (reply["sent"], [entry["outcome"] for entry in reply["failure"].values()]) == (0, ["absent", "unused"])


def test_a_gateway_that_does_not_forward_is_found(ends):
    one, _ = ends
    one.with_gateway()
    one.namespace.run("sysctl", "-w", "net.ipv4.conf.br10.forwarding=0")
    assert one.failures({"kind": "gateway", "answerer": 1, "vni": (10,)}) == [
        {"outcome": "not-forwarded", "vni": 10, "ip-version": 4, "destination": "198.19.10.1/24"}
    ]


def test_another_nodes_gateway_is_probed_only_once_the_tunnel_would_not_flood_to_it(ends):
    one, two = ends
    two.with_gateway()
    mac, gateways = "00:00:5e:00:01:01", ("198.19.10.1/24", "2001:db8:10::1/64")
    probe = {"kind": "gateway", "vni": (10,), "destination": gateways, "size": 1500}
    assert {failure["outcome"] for failure in one.failures(probe | {"mac": "00:00:5e:00:01:02"})} == {"unused"}
    one.namespace.run("bridge", "fdb", "replace", mac, "dev", "vx10", "dst", two.vtep, "self", "static")
    assert one.failures(probe | {"mac": mac}) == []
    one.namespace.run("bridge", "fdb", "replace", mac, "dev", "vx10", "dst", "198.18.0.9", "self", "static")
    assert {failure["outcome"] for failure in one.failures(probe | {"mac": mac}, patience=SOON)} == {"lost"}


@pytest.mark.parametrize("others", [(), (7,)], ids=["alone", "among equal ones"])
def test_a_stale_entry_for_a_router_is_a_fault_only_while_a_route_uses_it(ends, others):
    one, two = ends
    one.with_gateway()
    hops = {4: two.vtep, 6: f"::ffff:{two.vtep}"}
    one.namespace.ip(*(f"neighbour add {hop} lladdr 02:00:00:00:00:77 dev br10 nud noarp" for hop in hops.values()))
    one.namespace.ip(f"route add 198.19.99.0/24 via {two.vtep} dev up0 onlink")  # as in another tenant
    probe = one.probe("routed", vni=(10,), destination=("198.19.20.1/24", "2001:db8:20::1/64"))

    def outcomes():
        return [failure["outcome"] for failure in one.failures(probe, patience=SOON)]

    assert outcomes() == ["unused", "unused"]
    for first, (version, prefix) in zip((10, 20), ((4, "198.19.20.0/24"), (6, "2001:db8:20::/64")), strict=True):
        vias = [*(f"{'::ffff:' * (version == 6)}198.18.0.{other}" for other in others), hops[version]]
        ids = [str(first + at) for at in range(len(vias))]
        one.namespace.ip(
            *(f"nexthop add id {id_} via {via} dev br10 onlink" for id_, via in zip(ids, vias, strict=True))
        )
        one.namespace.ip(f"nexthop add id {first + 9} group {'/'.join(ids)}")
        one.namespace.ip(f"route add {prefix} nhid {first + 9}")
    assert outcomes() == ["lost", "lost"]


def test_a_node_answers_only_the_runs_that_it_has_joined(ends):
    one, two = ends
    probe = one.probe("bridged", vni=(10,))
    assert len(one.call(probe, key="00" * 32, patience=SOON)["failure"]) == 2
    two.call(key="00" * 32)
    assert "failure" not in one.call(probe, key="00" * 32, patience=10_000)


def test_even_with_the_token_an_unsigned_probe_gets_no_answer(ends):
    one, _ = ends
    with (
        one.namespace.socket(socket.AF_INET, socket.SOCK_DGRAM) as target,
        one.namespace.socket(socket.AF_PACKET, socket.SOCK_RAW, 0) as mouth,
    ):
        target.bind((one.vtep, 0))
        target.settimeout(60)
        right = Key(bytes.fromhex(KEY))
        for serial, key in enumerate((Key(b"guess"), right)):
            message = Message(
                Purpose.AT_TUNNEL, serial, 1, 2, 10, 1, target.getsockname()[1], socket.inet_aton(one.vtep)
            )
            tail = key.seal(message, 2)[:-4] + right.token(2)
            mouth.sendto(packets.frame(packets.LINK_ONLY_MAC, packets.to_nowhere(4, 192, 0, tail)), ("vx10", 0x0800))
        assert right.open(target.recv(999)).serial == 1


def test_a_server_cannot_put_a_probes_frame_into_the_tunnel(ends):
    one, two = ends
    with contextlib.closing(two.namespace.tap("vx10")) as far:

        def heard():
            one.server.send(packets.LINK_ONLY_MAC.hex(":"), b"forged")
            one.server.send("ff:ff:ff:ff:ff:ff", b"closing")
            return two.server.heard()

        wait_for(heard, "the closing frame")
        assert (far.heard(), set(two.server.heard())) == ([], {b"closing"})


def test_the_rate_is_bounded(ends):
    one, _ = ends
    started = time.monotonic()
    sent = one.call(*[one.probe("path", size=192, flows=64)] * 10, patience=10_000)["sent"]
    assert 1280 <= sent <= (time.monotonic() - started + 0.02) * pace.PACKETS_PER_SECOND


def test_nothing_listens_once_the_runs_have_ended(ends, monkeypatch):
    one, _ = ends

    def listeners():
        return one.namespace.run("cat", "/proc/self/net/packet").stdout.splitlines()[1:]

    assert listeners()
    monkeypatch.setattr(responder, "LEASE_SECONDS", 0)
    one.call()
    wait_for(lambda: not listeners(), "the sockets to close")
    assert one.failures(*one.every_kind()) == []


def test_statistics_do_not_count_probes(ends):
    for end in ends:
        end.with_gateway()
        counters = (VniCounter(20, ("vx20",)),), (PeerCounter(20, end.peer, "bidirection", "vx20"),)
        end.node.commit(replace(end.node.plan, vni_counters=counters[0], peer_counters=counters[1]))
    for end in ends:
        assert end.failures(*end.every_kind()) == []
    totals = [(one.send_total_pkts, one.receive_total_pkts) for end in ends for one in end.node.statistics().values()]
    assert totals == [(0, 0)] * 4

    def heard():
        ends[0].server.send("ff:ff:ff:ff:ff:ff", b"disguised", source=packets.SOURCE_MAC.hex(":"))
        ends[0].server.send("ff:ff:ff:ff:ff:ff", b"closing")
        return ends[1].server.heard()

    assert set(wait_for(heard, "the closing frame")) == {b"closing"}


@pytest.mark.parametrize(
    ("probe", "message"),
    [
        ({}, "probe 0 needs a kind"),
        ({"kind": "path", "vni": (10,)}, "probe 0 is path, so it needs peer and port"),
        ({"kind": "flooded", "vni": (10,), "peer": "192.0.2.9"}, "cannot have peer"),
        ({"kind": "gateway", "vni": (10,), "apart": True}, "needs a destination"),
        ({"kind": "routed", "vni": (10,), "destination": ("here",)}, "no address"),
    ],
)
def test_a_probe_that_makes_no_sense_is_refused(probe, message):
    with pytest.raises(YangError, match=message):
        Probes(plan_of).call("probe", {"key": KEY, "node": 1, "probe": {(0,): {"id": 0, **probe}}})


def test_known_hosts_are_sampled_and_the_silent_ones_told_with_the_reason(ends):
    one, _ = ends
    one.with_gateway()
    hosts = [one.node.host(f"eth{n}", f"198.19.10.{n}/24", f"2001:db8:10::{n}/64") for n in (2, 3, 4)]
    ports = {f"eth{n}": replace(one.node.plan.links["eth1"], name=f"eth{n}") for n in (2, 3, 4)}
    one.node.commit(replace(one.node.plan, links={**one.node.plan.links, **ports}))
    assert all(host.pings(gateway) for host in hosts for gateway in ("198.19.10.1", "2001:db8:10::1"))
    one.server.send("ff:ff:ff:ff:ff:ff", b"known by its MAC alone")

    def ask(**arguments):
        with one.namespace.entered():
            return one.probes.call("ask-hosts", arguments)

    def silent():
        return {entry.get("address", "eth1"): entry["reason"] for entry in tree.entries(ask(host=sample), "silent")}

    sample = wait_for(lambda: len(found := ask(sample=99)["answering"]) == 7 and found, "every host to answer")
    assert len({entry["port"] for entry in ask(sample=4)["answering"].values()}) == 4
    assert silent() == {}
    hosts[0].ip("address del 198.19.10.2/24 dev eth0")
    hosts[1].ip("link set eth0 down")
    one.namespace.ip("link set eth1 nomaster")
    assert silent() == {
        "198.19.10.2": "no-answer",
        "198.19.10.3": "no-carrier",
        "2001:db8:10::3": "no-carrier",
        "eth1": "no-port",
    }
    one.node.commit(changed(one.node.plan, "br10", addresses=(Address("198.19.10.254/24"),)))
    assert silent()["198.19.10.4"] == "no-gateway"


def test_a_node_learns_a_quiet_host_that_it_asks_for_with_no_mac(ends):
    one, _ = ends
    one.with_gateway()
    one.node.host("eth2", "198.19.10.2/24", "2001:db8:10::2/64")
    port = replace(one.node.plan.links["eth1"], name="eth2")
    learning = (("ipv4/conf/arp_accept", 1), ("ipv6/conf/accept_untracked_na", 2))  # as on a fabric's gateways
    plan = changed(one.node.plan, "br10", sysctls=learning)
    one.node.commit(replace(plan, links={**plan.links, "eth2": port}))
    gateways = {"198.19.10.2": "198.19.10.1", "2001:db8:10::2": "2001:db8:10::1"}
    questions = {
        (at,): {"id": at, "vni": 10, "mac": "ff:ff:ff:ff:ff:ff", "address": address, "gateway": gateway, "port": "any"}
        for at, (address, gateway) in enumerate(gateways.items())
    }

    def learnt():
        with one.namespace.entered():
            one.probes.call("ask-hosts", {"host": questions})
        return gateways.keys() <= {entry["dst"] for entry in one.namespace.json("ip neighbour") if "lladdr" in entry}

    wait_for(learnt, "both addresses to be learnt")


@pytest.mark.soak
def test_two_slow_nodes_that_probe_each_other_lose_nothing(ends, monkeypatch):
    hear = responder.Responder._hear
    monkeypatch.setattr(responder.Responder, "_hear", lambda *arguments: time.sleep(0.001) or hear(*arguments))
    with ThreadPoolExecutor() as pool:
        replies = list(pool.map(lambda end: end.call(*[end.probe("bridged")] * 400), ends))
    assert [len(tree.entries(reply, "failure")) for reply in replies] == [0, 0]
    assert max(reply["sent"] for reply in replies) < 2 * 400 * 8
