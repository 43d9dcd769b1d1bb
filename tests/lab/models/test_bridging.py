"""Tunnels, flooding, horizons, statistics and forwarding databases, proved with packets."""

import pytest
from lxml import etree

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from support.builders.translation import (
    evi,
    ietf_port,
    instance,
    irb,
    l2vpn,
    member,
    nve,
    point,
    port,
    vni,
    vtep,
    vxlan_instance,
)
from support.harness.agent import RpcError
from support.labs.lab import Host, at_once, wait_for
from support.labs.segment import BROADCAST, MULTICAST, NOBODY, NODES, UNDERLAY, UNDERLAY6, Segment, evpn_default, frame
from support.oracles import reference

A, B, C = UNDERLAY.values()
HOSTS = {"ha": "a:eth3", "hb": "b:eth3", "hc": "c:eth3", "ha2": "a:eth4", "ha3": "a:eth5"}
IP = {name: f"198.51.100.{number}" for number, name in enumerate(HOSTS, 11)}
MAC = {name: f"02:00:00:00:00:{number}" for number, name in enumerate(HOSTS, 11)}
NVO3 = 'xmlns="urn:ietf:params:xml:ns:yang:ietf-nvo3-base"'
VNIS = "ietf-nvo3-base:nvo3/vni-instances/vni-instance"
PEERS = "ietf-nvo3-base:vni-peer-infos/peers/peer"
TUNNELS = "ietf-nvo3-base:tunnel-infos/tunnel-info"
INSTANCES = "openconfig-network-instance:network-instances/network-instance"


@pytest.fixture(scope="module")
def _segment(host_lab):
    hosts = [Host(name, (place,), (f"{IP[name]}/24",), mac=MAC[name]) for name, place in HOSTS.items()]
    segment = Segment(host_lab, *hosts)
    # Silent hosts, so that every frame counted is one that a test sent.
    at_once(lambda name: host_lab.sh(name, "echo 1 > /proc/sys/net/ipv6/conf/eth0/disable_ipv6"), HOSTS)
    return segment


@pytest.fixture
def net(_segment):
    _segment.clear()
    return _segment


def site(name, *vnis, horizons=None, **settings):
    """A node whose eth3 is in one L2VPN with the given VNIs."""
    numbers = horizons or [one["nvo3_vni_instance"][0]["vni_id"] for one in vnis]
    source = nve(UNDERLAY[name], nve_ipv6=UNDERLAY6[name], **settings)
    return source, *vnis, l2vpn("lan", *numbers), ietf_port("eth3", bind_ni_name="lan")


def mesh(**settings):
    return {name: site(name, vni(100, *(UNDERLAY[one] for one in NODES if one != name), **settings)) for name in NODES}


def pairs(*names):
    return [(source, IP[target]) for source, target in (name.split(">") for name in names)]


def flooded_to(net, node="a", host="ha"):
    """Where the node sends the copies of one broadcast."""
    with net.lab.capture(node, "eth1", "udp port 4789 and udp[28:2] = 0x88b5", options="-Q out") as capture:
        net.send(host, frame(BROADCAST, MAC[host]), frame(BROADCAST, MAC[host], size=200))
        wait_for(lambda: any("length 250" in line for line in capture.packets), "the closing frame", 60, pause=0.02)
    return sorted(line.split(" > ")[2].split(".4789")[0] for line in capture.packets if "length 150" in line)


def heard(net, sender, *frames, by):
    return net.heard(sender, frames, by=by, then=(sender, BROADCAST, MAC[sender]))


def test_static_peers_each_get_one_copy_of_a_broadcast_and_carry_full_size_frames(net):
    net.configure(**mesh())
    net.lab.assert_reaches(*pairs("ha>hb", "ha>hc", "hb>hc"), size=1500)
    assert flooded_to(net) == [B, C]
    assert not heard(net, "ha", frame(MAC["hb"], MAC["ha"]), by="hc")


def test_one_vni_has_ipv4_and_ipv6_peers_and_relays_nothing_between_them(net):
    net.configure(
        a=site("a", vni(100, B, UNDERLAY6["c"])), b=site("b", vni(100, A)), c=site("c", vni(100, UNDERLAY6["a"]))
    )
    with net.lab.capture("c", "eth1", f"ip6 src {UNDERLAY6['a']} and udp port 4789") as capture:
        net.lab.assert_reaches(*pairs("ha>hb", "ha>hc"), size=1500)
        capture.wait_for_packets()
    net.lab.assert_silent(*pairs("hb>hc"))


def test_out_vni_id_is_on_the_wire_even_for_macs_learnt_before(net):
    net.configure(a=site("a", vni(100, B)), b=site("b", vni(100, A)))
    net.lab.assert_reaches(*pairs("ha>hb"))
    net.configure(a=site("a", vni(100, (B, 200))), b=site("b", vni(200, (A, 100))))
    with net.lab.capture("a", "eth1", "udp port 4789", options="-Q out") as capture:
        net.lab.assert_reaches(*pairs("ha>hb"), seconds=20)
        assert all("vni 200" in line for line in capture.wait_for_packets() if "VXLAN" in line)
    assert [peer["out-vni-id"] for peer in net.entries("a", PEERS)] == [200]


def test_the_outer_packet_has_the_port_and_ttl_of_the_nve(net):
    settings = {"udp_port": 8472, "ttl": 7}
    net.configure(a=site("a", vni(100, B), **settings), b=site("b", vni(100, A), **settings))
    with net.lab.capture("b", "eth1", f"src {A} and udp dst port 8472 and ip[8] = 7") as capture:
        net.lab.assert_reaches(*pairs("ha>hb"))
        capture.wait_for_packets()


def test_a_flood_proxy_gets_the_only_copy_and_known_unicast_goes_direct(net):
    net.configure(**mesh() | {"a": site("a", vni(100, B, flood_proxys=[{"peer_ip": C}]))})
    assert flooded_to(net) == [C]
    net.lab.assert_reaches(*pairs("hb>ha"))


@pytest.mark.parametrize("group", ["233.252.0.1", "ff05::db8:1"])
def test_a_multicast_group_carries_the_flooding_and_peers_are_learnt(net, group):
    net.configure(**{name: site(name, vni(100, mcast_groups=[{"mcast_ip": group}])) for name in NODES})
    with net.lab.capture("a", "eth1", f"dst {group} and udp port 4789", options="-Q out") as capture:
        net.lab.assert_reaches(*pairs("ha>hb", "ha>hc"), size=1500)
        capture.wait_for_packets()
    addresses = UNDERLAY6 if ":" in group else UNDERLAY
    learnt = {(peer["peer-ip"], peer["type"]) for peer in net.entries("a", PEERS)}
    assert learnt == {(addresses["b"], "dynamic"), (addresses["c"], "dynamic")}


@pytest.mark.parametrize(
    ("first", "second", "passes"),
    [
        ("hub-mode", "hub-mode", False),
        ("hub-mode", "spoke-mode", True),
        ("spoke-mode", "spoke-mode", True),
        ("east", "east", False),
        ("east", "west", True),
    ],
)
def test_horizons_decide_whether_frames_pass_from_one_vni_to_another(net, first, second, passes):
    middle = site("a", vni(100, B), vni(200, C), horizons=[(100, first), (200, second)])
    net.configure(a=middle, b=site("b", vni(100, A)), c=site("c", vni(200, A)))
    net.lab.assert_reaches(*pairs("hb>ha", "hc>ha"))
    frames = [frame(BROADCAST, MAC["hb"]), frame(MAC["hc"], MAC["hb"])]
    assert len(net.heard("hb", frames, by="hc", then=("ha", BROADCAST, MAC["ha"]))) == (2 if passes else 0)


def test_statistics_count_each_kind_of_frame_until_they_are_reset(net):
    directions = ("outbound", "inbound", "bidirection")
    per_peer = {"statistics": [{"vni_id": 100, "peer_ip": B, "direction": one} for one in directions]}
    counted = vni(100, B, statistic={"enable": True})
    net.configure(a=site("a", counted, **per_peer), b=site("b", vni(100, A)), c=site("c", vni(100, A)))
    for host, (unicast, multicast, broadcast) in {"ha": (7, 5, 3), "hb": (2, 4, 6), "hc": (1, 1, 1)}.items():
        targets = [NOBODY] * unicast + [MULTICAST] * multicast + [BROADCAST] * broadcast
        net.send(host, *(frame(target, MAC[host]) for target in targets))

    def counts(info):
        casts = [
            info[f"{way}-{cast}-pkts"] for way in ("send", "receive") for cast in ("unicast", "multicast", "broadcast")
        ]
        return (*casts, info["send-total-pkts"], info["receive-total-pkts"])

    def of_vni():
        return net.entries("a", VNIS)[0]["statistic"]["info"]

    def of_peer():
        [entry] = [one for one in net.entries("a", "ietf-interfaces:interfaces/interface") if one["name"] == "nve1"]
        return {one["direction"]: counts(one["info"]) for one in tree.entries(entry, "nvo3-nve/statistics/statistic")}

    wait_for(lambda: of_vni()["receive-total-pkts"] >= 15, "the last frame", 30)
    info = of_vni()
    assert len(info) == 17
    assert counts(info) == (7, 5, 3, 3, 5, 7, 15, 15)
    assert (info["send-total-bytes"], info["receive-total-bytes"]) == (1500, 1500)
    expected = {
        "outbound": (7, 5, 3, 0, 0, 0, 15, 0),
        "inbound": (0, 0, 0, 2, 4, 6, 0, 12),
        "bidirection": (7, 5, 3, 2, 4, 6, 15, 12),
    }
    assert of_peer() == expected
    with net.lab.netconf("a") as session:
        session.rpc(f"<reset-vni-instance-statistic {NVO3}><vni-id>100</vni-id></reset-vni-instance-statistic>")
        assert of_peer() == expected
        keys = f"<vni-id>100</vni-id><peer-ip>{B}</peer-ip><direction>inbound</direction>"
        session.rpc(f"<reset-vni-peer-statistic {NVO3}>{keys}</reset-vni-peer-statistic>")
        with pytest.raises(RpcError, match="not enabled for VNI 7"):
            session.rpc(f"<reset-vni-instance-statistic {NVO3}><vni-id>7</vni-id></reset-vni-instance-statistic>")
    assert counts(of_vni()) == (0,) * 8
    assert of_peer() == expected | {"inbound": (0,) * 8}


def test_statistics_give_rates_and_count_what_a_horizon_drops(net):
    middle = site("a", vni(100, B, statistic={"enable": True}), vni(200, C), horizons=[100, 200])
    net.configure(a=middle, b=site("b", vni(100, A)), c=site("c", vni(200, A)))

    def info():
        return tree.get(net.state("a", VNIS), VNIS)[100,]["statistic"]["info"]

    net.send("hc", *(frame(target, MAC["hc"]) for target in [NOBODY] * 4 + [MULTICAST] * 3 + [BROADCAST] * 2))
    wait_for(lambda: info()["drop-broadcast-pkts"] >= 2, "the last frame", 30)
    assert [info()[f"drop-{cast}-pkts"] for cast in ("unicast", "multicast", "broadcast")] == [4, 3, 2]
    assert info()["send-total-pkts"] == 0
    rates = [f"{way}-{unit}-rate" for way in ("send", "receive") for unit in ("bits", "pkts")]
    with net.lab.steady_ping("ha", IP["hb"], interval=0.01):
        wait_for(lambda: all(map(info().get, rates)), "every rate to rise", 60)


def test_the_kernel_refuses_vxlan_gpe_for_the_reason_that_the_agent_gives(net):
    kernel = net.lab.run("a", f"ip link add gpe type vxlan id 1 local {A} dstport 4790 gpe")
    assert kernel.status != 0
    with pytest.raises(RpcError, match=kernel.stderr.removeprefix("Error: ").strip(".\n")):
        net.configure(a=[nve(A, encapsulation="vxlan-gpe")])


def test_tunnels_keep_their_ids_and_follow_the_route_to_the_peer(net):
    def tunnels():
        return {one["peer-ip"]: one for one in net.entries("a", TUNNELS)}

    net.configure(a=site("a", vni(100, C)))
    first = tunnels()[C]["tunnel-id"]
    net.configure(a=site("a", vni(100, B, C, "203.0.113.9")))
    assert tunnels()[C]["tunnel-id"] == first
    assert {peer: one["status"] for peer, one in tunnels().items()} == {B: "up", C: "up", "203.0.113.9": "down"}
    wait_for(lambda: int(tunnels()[C]["up-time"]) > 0, "the tunnel to age", 30)
    assert net.entries("a", VNIS)[0]["status"] == "up"
    net.lab.sh("a", "ip link set vx100 down")
    assert net.entries("a", VNIS)[0]["status"] == "down"
    assert tunnels()[C]["status"] == "down"


def evpn_site(name, *others, **fdb):
    fdb["arp_proxy"] = {"arp_suppression": True}
    overlay = {"overlay_endpoint_network_instance": "default", "overlay_endpoint": "vtep"}
    return (
        evpn_default(name, *others, connection_points=[point("vtep", vxlan={"source_interface": "eth1"})]),
        port("eth3"),
        irb("irb", f"198.51.100.{NODES.index(name) + 1}/24"),
        instance("lan", "L2VSI", "eth3", "irb", evpn=evi(100, overlay), fdb=fdb),
    )


def test_an_evpn_instance_with_its_own_endpoint_learns_peers_and_macs_by_bgp_and_answers_arp(net):
    net.configure(a=evpn_site("a", "b"), b=evpn_site("b", "a"))
    net.lab.assert_reaches(*pairs("ha>hb"), ("hb", "198.51.100.2"))
    assert [(one["peer-ip"], one["type"]) for one in net.entries("a", PEERS)] == [(B, "dynamic")]

    def rib():
        return tree.get(net.state("a", f"{INSTANCES}/fdb"), INSTANCES)["lan",]["fdb"]["l2rib"]

    wait_for(lambda: (MAC["hb"], IP["hb"]) in tree.get(rib(), "mac-ip-table/entries/entry", {}), "hb's route")
    macs = rib()["mac-table"]
    hops = {}
    for host in ("ha", "hb"):
        [producer] = tree.entries(macs["entries"]["entry"][MAC[host],], "producers/producer")
        hop = macs["next-hops"]["next-hop"][producer["state"]["next-hop-group"]]["state"]
        hops[host] = producer["producer"], hop.get("interface") or hop["peer-ip"]
    assert hops == {"ha": ("LOCAL", "eth3"), "hb": ("BGP", B)}
    default = tree.get(net.state("a", f"{INSTANCES}/connection-points"), INSTANCES)["default",]
    vxlan = default["connection-points"]["connection-point"]["vtep",]["endpoints"]["endpoint"]["vtep",]["vxlan"]
    assert vxlan["endpoint-peers"]["endpoint-peer"][B,]["state"]["peer-state"] == "UP"
    net.lab.sh("ha", "ip neigh flush all")
    with net.lab.capture("hb", "eth0", f"icmp or (arp and ether src {MAC['ha']} and broadcast)") as capture:
        net.lab.assert_reaches(*pairs("ha>hb"))
        assert "ICMP" in capture.wait_for_packets()[0]


def test_a_mac_that_moves_as_often_as_the_threshold_counts_as_a_duplicate(net):
    limits, rover = {"mac_mobility_threshold": 3, "mac_mobility_window": 600}, "02:00:00:00:00:77"
    net.configure(a=evpn_site("a", "b", mac_mobility=limits), b=evpn_site("b", "a", mac_mobility=limits))
    net.lab.assert_reaches(*pairs("ha>hb"))

    def seen(node):
        return net.lab.vty(node, "zebra", "show evpn mac vni 100 json")["macs"].get(rover, {})

    def move_to(node, other):
        net.send(f"h{node}", frame(BROADCAST, rover))
        wait_for(lambda: (seen(node).get("type"), seen(other).get("type")) == ("local", "remote"), "the move")
        return seen("a")["isDuplicate"]

    assert [move_to(*way) for way in ("ab", "ba", "ab", "ba", "ab")] == [False, False, False, False, True]


def test_libyang_accepts_all_the_state_of_a_busy_vtep(net):
    counted = {"statistics": [{"vni_id": 200, "peer_ip": C, "direction": "inbound"}]}
    static = nve(A, **counted), vni(200, C, statistic={"enable": True}), l2vpn("static", 200)
    builder = ietf_port("eth1"), ietf_port("eth4"), vxlan_instance(300, mac=MAC["ha2"]), vtep("eth4", 300)
    net.configure(a=(*evpn_site("a", "b"), *static, *builder), b=evpn_site("b", "a"))
    net.lab.assert_reaches(*pairs("ha>hb"), ("ha", "198.51.100.1"))
    with net.lab.netconf("a") as session:
        [data] = session.rpc("<get/>")
    ours = [part for part in data if not any(name in part.tag for name in ("yang-library", "netconf-monitoring"))]
    [read] = reference.assert_valid("".join(etree.tostring(part, encoding=str) for part in ours), kind="get")
    assert {PEERS.split("/")[0], TUNNELS.split("/")[0], "ietf-vxlan:vxlan-state"} < read.keys()


def test_a_vni_without_bgp_gets_no_peers_from_bgp(net):
    def node(name, other):
        return *site(name, vni(100)), vni(200, protocol_bgp=True), evpn_default(name, other)

    net.configure(a=node("a", "b"), b=node("b", "a"))
    wait_for(lambda: net.entries("a", PEERS) and net.entries("b", PEERS), "BGP to find the peers")
    net.lab.assert_silent(*pairs("ha>hb"))
    assert [one["vni-id"] for one in net.entries("a", PEERS)] == [200]


def local(net, *members, **settings):
    ports = port("eth3"), port("eth4"), port("eth5")
    net.configure(a=(*ports, instance("lan", "L2VSI", *(members or ("eth3", "eth4", "eth5")), **settings)))


def test_without_mac_learning_every_frame_is_flooded(net):
    local(net, fdb={"mac_learning": False})
    net.lab.assert_reaches(*pairs("ha>ha2"))
    assert len(heard(net, "ha", frame(MAC["ha2"], MAC["ha"]), by="ha3")) == 1


def test_a_mac_is_forgotten_after_the_ageing_time(net):
    local(net, fdb={"mac_aging_time": 2})
    net.send("ha2", frame(BROADCAST, MAC["ha2"]))
    wait_for(lambda: heard(net, "ha", frame(MAC["ha2"], MAC["ha"]), by="ha3"), "flooding to resume", 30)


def test_unknown_unicast_suppression_drops_it_and_a_static_mac_is_known(net):
    entry = {"mac_address": NOBODY, "vlan": 10, "interface": {"interface_ref": {"interface": "eth4"}}}
    fdb = {"flood_unknown_unicast_supression": True, "mac_table": {"entries": [entry]}}
    local(net, vlans=[{"vlan_id": 10}], fdb=fdb)
    net.lab.assert_reaches(*pairs("ha>ha2", "ha>ha3"))
    net.send("ha3", frame(BROADCAST, NOBODY))
    frames = frame(NOBODY, MAC["ha"]), frame("02:00:00:00:99:98", MAC["ha"])
    assert [NOBODY in line for line in heard(net, "ha", *frames, by="ha2")] == [True]
    assert not heard(net, "ha", *frames, by="ha3")
    table = tree.get(net.state("a", f"{INSTANCES}/fdb"), INSTANCES)["lan",]["fdb"]["mac-table"]["entries"]["entry"]
    assert table[NOBODY, 10]["state"]["entry-type"] == "STATIC"
    assert table[MAC["ha"], 10]["interface"]["interface-ref"]["state"] == {"interface": "eth3"}


def test_macs_past_the_maximum_are_dropped(net):
    local(net, fdb={"maximum_entries": 3})
    net.lab.assert_reaches(*pairs("ha>ha2"))
    frames = [frame(BROADCAST, f"02:00:00:00:77:0{number}") for number in range(5)]
    assert len(heard(net, "ha", *frames, by="ha2")) == 1


@pytest.mark.parametrize("pinned", [True, False])
def test_a_pinned_mac_cannot_be_taken_over_from_another_port(net, pinned):
    local(net, "eth3", member("eth4", mac_pinning=pinned), "eth5")
    net.lab.assert_reaches(*pairs("ha>ha2", "ha>ha3"))
    net.send("ha3", frame(BROADCAST, MAC["ha2"]))
    assert len(heard(net, "ha", frame(MAC["ha2"], MAC["ha"]), by="ha2")) == (1 if pinned else 0)


def test_point_to_point_instances_join_two_ports_or_a_port_and_a_remote_system(net):
    def wire(peer):
        remote = {"remote_system": peer, "virtual_circuit_identifier": 77}
        far = point("far", type="REMOTE", remote=remote, vxlan={"source_interface": "eth1"})
        near = point("near", type="LOCAL", local={"interface": "eth3"})
        return port("eth3"), instance("wire", "L2P2P", connection_points=[near, far])

    ends = [point(name, type="LOCAL", local={"interface": name}) for name in ("eth4", "eth5")]
    patch = port("eth4"), port("eth5"), instance("patch", "L2P2P", connection_points=ends)
    net.configure(a=(*wire(B), *patch), b=wire(A))
    net.lab.assert_reaches(*pairs("ha>hb", "ha2>ha3"))
    net.lab.assert_silent(*pairs("ha>ha2"))


def draft_site(name, *prefixes, **settings):
    uplink = ietf_port("eth1", f"{UNDERLAY[name]}/24", ipv4={"mtu": 1600})
    mapping = settings.pop("mapping", {"map_l3interface": [{"interface_name": "eth3"}]})
    return uplink, ietf_port("eth3", *prefixes), vxlan_instance(100, **mapping), vtep("eth3", 100, **settings)


def test_the_mac_mapping_takes_the_frames_of_one_station(net):
    net.configure(uplink=False, a=draft_site("a", mapping={"mac": MAC["ha"]}), b=draft_site("b"))
    net.lab.assert_reaches(*pairs("ha>hb", "hb>ha"))
    assert not heard(net, "ha", frame(BROADCAST, NOBODY), by="hb")


def test_the_l3_interface_mapping_joins_the_port_and_its_addresses_to_the_segment(net):
    net.configure(uplink=False, a=draft_site("a", "198.51.100.1/24"), b=draft_site("b"))
    net.lab.assert_reaches(*pairs("ha>hb"), ("ha", "198.51.100.1"), ("hb", "198.51.100.1"), size=1500)
    state = net.state("a", "ietf-vxlan:vxlan-state")["ietf-vxlan:vxlan-state"]
    assert state["vxlan-instance"][100,]["multicast-ip"] == "233.252.0.1"
    assert list(state["vtep-instance"][1,]["bind-vxlan-id"]) == [(100,)]


@pytest.mark.parametrize(("mode", "arrive"), [("discard-inner-vlan", 0), ("no-discard-inner-vlan", 1)])
def test_the_vtep_mode_decides_whether_a_tagged_inner_frame_is_delivered(net, mode, arrive):
    sender = draft_site("a", vtep_mode="no-discard-inner-vlan")
    net.configure(uplink=False, a=sender, b=draft_site("b", vtep_mode=mode))
    net.lab.assert_reaches(*pairs("ha>hb"))
    assert len(heard(net, "ha", frame(BROADCAST, MAC["ha"], vlan=30), by="hb")) == arrive
