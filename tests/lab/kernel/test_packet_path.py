"""What the host's kernel may lack: VRFs, VLANs, Geneve, GRE and tc actions. Plans go straight to the kernel side."""

import base64
import dataclasses
import inspect
import pickle

import pytest

from nvo3d.plan.dhcp import DhcpPool, DhcpServer
from nvo3d.plan.links import Address, Geneve, Link, Nvgre, Port, Vlan, Vrf
from nvo3d.plan.live import SegmentRole
from nvo3d.plan.traffic import Match, PeerCounter, Policer, Rate, TrafficClass
from support.builders import random_plans
from support.harness import kernel_kills
from support.harness.kernel_bench import changed, network, plan_of
from support.labs.lab import Host, Node, at_once, wait_for
from support.oracles import kernel_state

PROGRAM = """
import base64, pathlib, pickle, sys
from nvo3d.kernel.applier import Kernel
plan, segments, reset = pickle.loads(sys.stdin.buffer.read())
kernel = Kernel(sys.argv[1], pathlib.Path("/run/kernel"))
kernel.segments = segments
kernel.salvage(plan)
for counter in reset:
    kernel.reset(counter)
assert not kernel.drift(plan), kernel.drift(plan)
print(base64.b64encode(pickle.dumps(kernel.reading(plan).statistics())).decode())
"""
A, B = "198.18.0.1", "198.18.0.2"


@pytest.fixture(scope="module")
def net(lab):
    return lab.build(
        Node("a", agent=False, daemons=()),
        Node("b", agent=False, daemons=()),
        Host("h1", ("a:eth3",), ("198.19.1.9/24", "2001:db8:1::9/64"), gateways=("198.19.1.1", "2001:db8:1::1")),
        Host("h2", ("a:eth4",), ("198.19.2.9/24", "2001:db8:2::9/64"), gateways=("198.19.2.1", "2001:db8:2::1")),
        Host("h3", ("a:eth3",), ("198.19.3.9/24",), gateways=("198.19.3.1",), vlans=(30,)),
        Host("far", ("b:eth3",), ("198.19.1.8/24",)),
        links=[("a:eth1", "b:eth1")],
    )


def program(net, name, plan, segments=None, reset=()):
    command = ["env", "PYTHONPATH=/opt/nvo3d/current", "python3", "-c", PROGRAM, name]
    return pickle.loads(base64.b64decode(net.sh(name, command, pickle.dumps((plan, segments or {}, reset)))))


def addresses(*prefixes):
    return tuple(map(Address, prefixes))


ROUTED = plan_of(
    Link("red", Vrf(100)),
    Link("eth1", Port(), addresses=addresses(f"{A}/24")),
    Link("eth3", Port(), master="red", addresses=addresses("198.19.1.1/24", "2001:db8:1::1/64")),
    Link("eth4", Port(), master="red", addresses=addresses("198.19.2.1/24", "2001:db8:2::1/64")),
    Link("eth3.30", Vlan("eth3", 30), master="red", addresses=addresses("198.19.3.1/24")),
    sysctls={"ipv4/ip_forward": 1, "ipv6/conf/all/forwarding": 1},
)


def answered(net, source, address, count, options=""):
    report = net.run(source, f"ping -nq -c {count} -l {count} -W 1 -s 972 {options} {address}").stdout
    return int(report.split(" received")[0].split()[-1])


def test_a_vrf_reaches_the_default_table_only_as_its_fallback(net):
    program(net, "a", ROUTED)
    net.assert_reaches(("h1", "198.19.2.9"), ("h1", "2001:db8:2::9"), ("h3", "198.19.2.9"))
    lookup = f"ip route get {B} from 198.19.1.9 iif eth3"
    assert net.run("a", lookup).status != 0
    program(net, "a", changed(ROUTED, "red", kind=Vrf(100, "default")))
    assert "dev eth1" in net.sh("a", lookup)


def test_a_tenant_can_use_an_address_that_the_vtep_has_in_its_default_vrf(net):
    clash = Link("lo", Port(), addresses=addresses("198.19.2.9/32", "2001:db8:2::9/128"))
    program(net, "a", dataclasses.replace(ROUTED, links={**ROUTED.links, "lo": clash}))
    net.assert_reaches(("h2", "198.19.1.9"), ("h2", "2001:db8:1::9"), ("a", A))
    net.assert_silent(("h1", A))


def test_isolated_links_reach_the_others_and_not_each_other(net):
    plan = changed(changed(ROUTED, "eth3", isolation=("spokes",)), "eth4", isolation=("spokes", "more"))
    quiet = Address("198.19.2.2/24", answers_ping=False)
    program(net, "a", changed(plan, "eth4", addresses=(*plan.links["eth4"].addresses, quiet)))
    net.assert_reaches(("h1", "198.19.3.9"), ("h2", "198.19.3.9"), ("h1", "198.19.1.1"), ("h2", "2001:db8:2::1"))
    net.assert_silent(("h1", "198.19.2.9"), ("h2", "2001:db8:1::9"), ("h2", "198.19.2.2"), ("h3", "198.19.2.2"))


def test_a_rate_limit_passes_its_burst_and_spares_the_ports_vlans(net):
    limit = Policer(Rate(800, burst_bytes=10_500))
    program(net, "a", changed(ROUTED, "eth3", ingress=limit))
    net.assert_reaches(("h1", "198.19.2.9"), ("h3", "198.19.2.9"))
    assert 7 <= answered(net, "h1", "198.19.2.9", 20) <= 12
    assert answered(net, "h3", "198.19.2.9", 20) == 20


def test_traffic_classes_drop_pass_and_remark(net):
    rules = (
        (Match(dscp=10), "barred"),
        (Match(protocol=17, destination_ports=((5000, 5010), (7, 7))), "barred"),
        (Match(family=4, source="198.19.3.0/24", protocol=1), "voice"),
        (Match(destination="2001:db8:2::/64"), "voice"),
    )
    classes = TrafficClass("barred", Rate(0)), TrafficClass("voice", Rate(10**10), set_dscp=46)
    program(net, "a", changed(ROUTED, "eth4", egress=Policer(Rate(10**9), rules, classes)))
    with net.capture("h2", "eth0", "ip[1] = 0xb8 or ip6[0:2] & 0xff0 = 0xb80", options="-Q in") as remarked:
        net.assert_reaches(("h1", "198.19.2.9"), ("h3", "198.19.2.9"), ("h1", "2001:db8:2::9"))
        wait_for(lambda: "198.19.3.9 >" in remarked.stdout and "2001:db8:1::9 >" in remarked.stdout, "marked packets")
    assert "198.19.1.9 >" not in remarked.stdout
    assert answered(net, "h1", "198.19.2.9", 3, "-Q 40") == 0


def test_traffic_classes_match_ecn_ttl_and_tcp_flags(net):
    def is_refused(port):
        return "refused" in net.run("h1", f"socat - TCP:198.19.2.9:{port},connect-timeout=2").stderr

    syn, fin = (Match(protocol=6, destination_ports=((port, port),), tcp_flags=bit) for port, bit in ((81, 2), (82, 1)))
    rules = tuple((match, "barred") for match in (Match(dscp=10, ecn=3), Match(ttl=9), syn, fin))
    program(net, "a", changed(ROUTED, "eth3", ingress=Policer(None, rules, (TrafficClass("barred", Rate(0)),))))
    assert all(net.ping("h1", "198.19.2.9", options=one, seconds=30) for one in ("-Q 41", "-Q 3", "-t 10"))
    wait_for(lambda: is_refused(82), "a SYN to arrive")
    assert not any(at_once(lambda one: net.ping("h1", "198.19.2.9", options=one), ("-Q 43", "-t 9")))
    assert not is_refused(81)


def test_a_client_in_a_vrf_gets_a_lease(net):
    server = DhcpServer("eth4", (DhcpPool("198.19.2.50", "198.19.2.50", 24),))
    program(net, "a", dataclasses.replace(ROUTED, dhcp_servers=(server,)))
    assert "lease of 198.19.2.50" in net.run("h2", "busybox udhcpc -qnf -t 20 -T 1 -s /bin/true -i eth0").stderr


def bridged(own, peer, kind=None):
    """The tunnel's source is not the address that the route to the peer would choose."""
    other = own.replace(".0.", ".0.10") if "." in own else f"{own}00"
    length = 24 if "." in own else 64
    port = Link("eth1", Port(), mtu=1600, addresses=addresses(f"{other}/{length}", f"{own}/{length}"))
    links = network(10, own, "eth3", peers=[peer])
    if kind:
        links[1] = Link("vx10", kind, master="br10")
    return plan_of(port, *links)


@pytest.mark.parametrize(
    ("ends", "kind", "wire"),
    [
        ((A, B), lambda own, peer: Geneve(10, peer, local=own), "geneve 10"),
        (("2001:db8::1", "2001:db8::2"), lambda own, peer: Geneve(10, peer, local=own), "udp port 6081"),
        ((A, B), lambda own, peer: Nvgre(10, own, peer), "ip[9] = 47 and ip[24:4] = 0xa00"),
        (("2001:db8::1", "2001:db8::2"), lambda own, peer: Nvgre(10, own, peer), "ip6[6] = 47 and ip6[44:4] = 0xa00"),
    ],
    ids=["geneve", "geneve-ipv6", "nvgre", "nvgre-ipv6"],
)
def test_other_encapsulations_carry_frames_between_the_configured_addresses(net, ends, kind, wire):
    at_once(lambda one: program(net, one[0], bridged(*one[1], kind(*one[1]))), [("a", ends), ("b", ends[::-1])])
    with net.capture("b", "eth1", f"src {ends[0]} and {wire}") as capture:
        net.assert_reaches(("h1", "198.19.1.8"), size=1500)
        assert capture.wait_for_packets()


def test_a_peer_is_counted_and_reset_whatever_the_kernel_counts_with(net):
    counter = PeerCounter(10, B, "inbound", "vx10")
    plan = dataclasses.replace(bridged(A, B), peer_counters=(counter,))
    at_once(lambda one: program(net, *one), [("a", plan), ("b", bridged(B, A))])
    net.assert_reaches(("h1", "198.19.1.8"))
    program(net, "a", plan, reset=(counter,))
    net.run("far", "ping -nq -b -c 7 -l 7 -W 1 198.19.1.255")
    found = program(net, "a", plan)[counter]
    assert (found.receive_broadcast_pkts, found.send_total_pkts) == (7, 0)


def test_a_segment_gets_no_floods_from_its_other_vtep(net):
    plan = bridged(A, B)
    program(net, "b", bridged(B, A))
    program(net, "a", plan, {"eth3": SegmentRole(True, ("198.18.0.3",))})
    with net.capture("h1", "eth0", "icmp", options="-Q in") as capture:
        net.run("far", "ping -nq -b -c 1 -W 1 -s 100 198.19.1.255")
        capture.wait_for_packets()
        program(net, "a", plan, {"eth3": SegmentRole(True, (B,))})
        net.run("far", "ping -nq -b -c 1 -W 1 -s 200 198.19.1.255")
        net.assert_reaches(("h1", "198.19.1.8"))
        wait_for(lambda: "echo reply" in capture.stdout, "the unicast answer")
    assert "length 108" in capture.stdout and "length 208" not in capture.stdout


WALK = """
import pathlib
from nvo3d.kernel.applier import Kernel
kernel, walk, old = Kernel("b", pathlib.Path("/run/kernel")), Walk(5, rich=True), Plan()
for step in range(40):
    new = walk.step()
    kernel.commit(old, new)
    assert not kernel.drift(new), (step, kernel.drift(new))
    old = new
kernel.commit(old, Plan())
"""


def test_random_commits_with_every_kind_of_link_can_be_taken_back(net):
    program(net, "b", plan_of())
    untouched = kernel_state.parse(net.sh("b", kernel_state.SCRIPT))
    net.sh("b", "env PYTHONPATH=/opt/nvo3d/current python3 -", inspect.getsource(random_plans) + WALK, seconds=500)
    assert kernel_state.parse(net.sh("b", kernel_state.SCRIPT)) == untouched


KILLS = """
import pathlib, sys
from support.harness.kernel_kills import survived
from support.builders.random_plans import Walk
old, new = Walk(3, rich=True).step(), Walk(4, rich=True).step()
kinds = {type(link.kind).__name__ for plan in (old, new) for link in plan.links.values()}
assert kinds >= {"Vrf", "Bond", "Vlan", "Macvlan", "Vxlan", "Geneve", "Nvgre"}, kinds
print(survived(pathlib.Path("/run/killed"), old, new, int(sys.argv[1])))
"""


@pytest.mark.timeout(3600)
def test_a_kill_in_a_commit_of_every_kind_of_link_is_undone_by_the_next_start(net):
    """A kill costs over a second in the guest, and the commit has some 175 writes."""
    stride = 1 if kernel_kills.EVERY_WRITE else 13
    program(net, "b", plan_of())
    for module in (kernel_kills, kernel_state, random_plans):
        file = f"/tmp/{module.__name__.replace('.', '/')}.py"
        net.sh("b", f"mkdir -p $(dirname {file}); cat > {file}", inspect.getsource(module))
    kills = int(net.sh("b", f"env PYTHONPATH=/opt/nvo3d/current:/tmp python3 - {stride}", KILLS, seconds=3000))
    print(f"{kills} kills")
    assert kills * stride > 100
