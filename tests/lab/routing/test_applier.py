"""The applier against real daemons. Every commit reads back, so one that returns has been seen in FRR."""

import dataclasses
import random

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.frr import vty
from nvo3d.frr.apply.applier import Frr
from nvo3d.plan import routing as r
from support.builders.routing_configs import INSTANCES
from support.builders.routing_plans import SECRET, commit, everything, evpn, filter_policy, frr_of, mixture
from support.labs.lab import ALL_DAEMONS, Node, wait_for

PLACE = Path().child(INSTANCES, "default")
BGP = r.Bgp(None, 65000, "192.0.2.1", origin=PLACE)
PEER = r.BgpNeighbour(None, "192.0.2.2", 65001, (r.PeerFamily("ipv4", filter_policy()),), password=SECRET, origin=PLACE)


@pytest.fixture(scope="module")
def node(host_lab):
    host_lab.build(Node("a", daemons=ALL_DAEMONS, agent=False))
    batch = "".join(f"link set eth{n} up\naddress add 172.16.{n}.1/24 dev eth{n}\n" for n in range(1, 9))
    host_lab.sh("a", "ip -batch -", stdin=batch)
    return host_lab


@pytest.fixture
def frr(node, tmp_path):
    before = running(node)
    with frr_of(node, "a", tmp_path) as frr:
        yield frr
        commit(Frr(tmp_path, tmp_path))
    assert running(node) == before


@pytest.fixture
def sent(monkeypatch):
    commands, send = [], vty.Vty._send
    monkeypatch.setattr(vty.Vty, "_send", lambda self, command: commands.append(command) or send(self, command))
    return commands


def running(lab):
    """FRR cannot forget the empty block of a link that exists."""
    lines = lab.sh("a", ["vtysh", "-c", "show running-config"]).splitlines()
    return [line.strip() for line in lines if not line.startswith(("!", "exit", "interface "))]


def by_hand(lab, *lines):
    lab.sh("a", ["vtysh", *(word for line in ("configure", *lines) for word in ("-c", line))])


def test_every_setting_can_be_made_changed_and_removed(frr):
    for n in (0, 1, 0):
        assert frr.drift(commit(frr, *everything(n=n), *evpn(n))) == []


def test_random_changes_in_a_row_all_take_effect(frr):
    rng = random.Random(7432)
    for _ in range(5):
        assert frr.drift(commit(frr, *mixture(rng))) == []


def test_the_datacenter_profile_gives_no_false_drift(node, frr):
    by_hand(node, "frr defaults datacenter")
    assert frr.drift(commit(frr, BGP, PEER, r.Ospf(None, log_adjacencies=True), *evpn())) == []
    commit(frr)
    by_hand(node, "frr defaults traditional")


def test_an_rd_that_equals_the_automatic_one_is_accepted(node, frr):
    node.sh(
        "a",
        "ip link add br7 up type bridge; ip link add vx7 master br7 up type vxlan id 7 local 172.16.1.1 dstport 4789",
    )
    commit(frr, BGP, r.L2Vni(7))
    automatic = wait_for(
        lambda: node.vty("a", "bgpd", "show bgp l2vpn evpn vni json").get("7", {}).get("rd"), "the VNI"
    )
    assert frr.drift(commit(frr, BGP, r.L2Vni(7, automatic))) == []
    assert f"rd {automatic}" in running(node)
    node.sh("a", "ip link del vx7; ip link del br7")


def test_many_static_routes_are_one_transaction_of_the_daemon(node, frr, sent):
    commit(frr, *(r.StaticRoute(None, f"10.{n}.0.0/16") for n in range(100)))
    assert sent.count("XFRR_start_configuration") == 1 and sent.count("ip route 10.7.0.0/16 blackhole") == 1
    wait_for(lambda: len(node.sh("a", "ip route list type blackhole").splitlines()) == 100, "the routes")


def test_a_restarted_agent_changes_nothing(frr, tmp_path, sent):
    plan = commit(frr, BGP, PEER, *evpn())
    sent.clear()
    again = Frr(tmp_path, tmp_path)
    again.withdraw(plan)
    again.apply(plan, everything=True)
    assert "configure terminal" not in sent and "write terminal" in sent


def test_an_unchanged_plan_costs_no_command(frr, sent):
    commit(frr, BGP, PEER)
    sent.clear()
    commit(frr, BGP, PEER)
    assert sent == []


def test_one_more_vni_costs_the_same_commands_however_many_there_are(frr, sent):
    costs = []
    for count in (2, 100):
        vnis = [r.L2Vni(n, f"1:{n}", (f"1:{n}",), (f"1:{n}",)) for n in range(1, count + 2)]
        commit(frr, BGP, *vnis[:-1])
        sent.clear()
        commit(frr, BGP, *vnis)
        costs.append(len(sent))
    assert costs[0] == costs[1] < 20


@pytest.mark.parametrize(
    ("edit", "report"),
    [
        (("router bgp 65000", "neighbor 192.0.2.2 shutdown"), "neighbor 192.0.2.2 shutdown` is not in"),
        (("router bgp 65000", "no neighbor 192.0.2.2"), "remote-as 65001` is missing"),
        (("router bgp 65000", "neighbor 192.0.2.2 password other"), "password ********` is not in"),
        (("router bgp 65000", "bgp ebgp-requires-policy"), "no bgp ebgp-requires-policy` is missing"),
        (("router bgp 65000", "address-family l2vpn evpn", "vni 101", "route-target import 9:9"), "9:9` is not in"),
        (("no router bgp 65000",), "`router bgp 65000` is missing"),
        (("no router bgp 65000", "router bgp 1"), "`router bgp 1` is not in"),
    ],
)
def test_a_hand_edit_is_reported_and_repaired(node, frr, edit, report):
    plan = commit(frr, BGP, PEER, *evpn())
    good = running(node)
    by_hand(node, *edit)
    found = frr.drift(plan)
    assert any(report in text for _, text in found), found
    assert not any(SECRET in text or "other" in text for _, text in found)
    frr.apply(plan, everything=True)
    assert running(node) == good


def test_other_peoples_settings_are_no_drift_and_outlive_the_agents(node, frr):
    plan = commit(frr, BGP, PEER, r.StaticRoute(None, "10.1.0.0/16"))
    theirs = ("ip route 10.2.0.0/16 blackhole", "ip prefix-list mine seq 5 permit any", "route-map mine permit 1")
    by_hand(node, *theirs, "router bgp 65000", "neighbor 192.0.2.9 remote-as 9")
    assert frr.drift(plan) == []
    with pytest.raises(YangError, match="router bgp 65000` with settings that are not the agent's"):
        commit(frr, dataclasses.replace(BGP, asn=65009), PEER)
    commit(frr)
    left = running(node)
    assert {*theirs, "neighbor 192.0.2.9 remote-as 9"} <= set(left)
    assert not [line for line in left if "192.0.2.2" in line or "nvo3" in line or "10.1.0.0" in line]
    by_hand(node, *(f"no {line}" for line in theirs), "no router bgp 65000")


def test_a_bgp_instance_that_was_there_first_is_shared_and_handed_back(node, frr):
    by_hand(node, "router bgp 65000", "bgp router-id 192.0.2.99", "address-family ipv4 unicast", "network 10.7.0.0/16")
    theirs = running(node)
    with pytest.raises(YangError, match="use its AS or remove it"):
        commit(frr, dataclasses.replace(BGP, asn=65009))
    assert frr.drift(commit(frr, BGP, PEER)) == []
    assert {"bgp router-id 192.0.2.1", "network 10.7.0.0/16"} <= set(running(node))
    commit(frr)
    assert running(node) == theirs
    by_hand(node, "no router bgp 65000")


def test_a_refused_line_names_its_place_and_can_be_undone(node, frr):
    commit(frr, BGP, PEER)
    good = running(node)
    own_address = r.BgpNeighbour(None, "172.16.1.1", 65002, password=SECRET, origin=PLACE.child("protocols"))
    with pytest.raises(YangError) as refusal:
        commit(frr, BGP, dataclasses.replace(PEER, timers=(1, 3)), own_address)
    (fault,) = refusal.value.faults
    assert fault.path == own_address.origin
    assert "neighbor 172.16.1.1 remote-as 65002" in fault.message and "local system" in fault.message
    commit(frr, BGP, PEER)
    assert running(node) == good


def test_a_stopped_daemon_is_named_before_anything_changes(node, frr):
    node.service("a", "stop", "ospfd")
    with pytest.raises(YangError, match="ospfd is not running; set ospfd=yes"):
        frr.check(r.Routing((BGP, r.Ospf(None))))
    node.service("a", "start", "ospfd")
