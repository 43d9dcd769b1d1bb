"""The routing settings of services, with packets. All are deployed at once, each as a VPN of its own.

VPN number N has the router `ce` at 10.N.0.2 on VLAN N of pe1, and the loopbacks 10.N.8.1 and 10.N.9.1 on pe2. The
router offers each the same three LANs.
"""

import copy

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm import health
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import schema, tree
from support.builders import fabrics
from support.builders.l3vpn import HUB_AND_SPOKE, access, admin, definitions, node, protocol, service, targets, tree_of
from support.builders.routing_configs import ACCEPT, REJECT, drift, in_set, policies
from support.harness.agent import RpcError
from support.labs.lab import Host, Node, Router, at_once, wait_for

FABRIC = {
    "name": "core",
    "pools": {"asn": "4200000000-4200009999", "loopback": "198.18.0.0/20", "vtep": "198.18.16.0/20"},
    "nodes": [
        {"name": "spine", "id": 1, "role": "spine"},
        *({"name": f"pe{n}", "id": 10 + n, "role": "leaf"} for n in (1, 2)),
    ],
    "links": [[f"spine:eth{n}", f"pe{n}:eth1"] for n in (1, 2)],
    "tenants": [{"name": "campus", "networks": [{"name": "lan", "vni": 10010, "ports": ["pe1:eth8", "pe2:eth8"]}]}],
}
LANS = FIRST, SECOND, THIRD = "172.16.1.1", "172.16.2.1", "172.16.3.1"
LOOPED, STRICT, WARNED, RESTARTED, CLOSED, CAPPED, FILTERED, OSPF, ISIS, RIP, DIRECT, DISTANT = NUMBERS = range(1, 13)
VIRTUAL = ("10.40.0.254", "2001:db8:40::254")
IGPS = {"ospf": OSPF, "isis": ISIS, "rip": RIP}


def customer_router():
    sessions = [f"10.{n}.0.1" for n in range(LOOPED, OSPF)]
    distant = ("remote-as 64999", "timers connect 2", f"update-source 10.{DISTANT}.1.2", "ebgp-multihop 2")
    config = [
        *(f"ip prefix-list lan{n} permit {lan}/32" for n, lan in enumerate(LANS, 1)),
        *(
            "ip prefix-list lans permit 172.16.0.0/16 le 32",
            "route-map lans permit 1",
            "match ip address prefix-list lans",
        ),
        # The provider's AS once and twice, and the route target of another VPN.
        *("route-map odd permit 1", "match ip address prefix-list lan1", "set as-path prepend 65001 65000"),
        *("route-map odd permit 2", "match ip address prefix-list lan2", "set as-path prepend 65001 65000 65000"),
        *("route-map odd permit 3", "match ip address prefix-list lan3", f"set extcommunity rt 65000:{CLOSED}"),
        *("router bgp 65001", "no bgp ebgp-requires-policy"),
        *(f"neighbor {peer} {line}" for peer in sessions for line in ("remote-as 65000", "timers connect 2")),
        *(f"neighbor 10.{DISTANT}.0.1 {line}" for line in distant),
        *("address-family ipv4 unicast", "redistribute connected", f"neighbor 10.{DISTANT}.0.1 route-map lans out"),
        *(f"neighbor 10.{n}.0.1 route-map {'odd' if n <= STRICT else 'lans'} out" for n in range(LOOPED, OSPF)),
        *(
            "exit-address-family",
            f"interface v{OSPF}",
            "ip ospf area 0",
            "router ospf",
            "redistribute connected route-map lans",
        ),
        *("router isis ce", "net 49.0001.0000.0000.0001.00", "is-type level-2-only", "lsp-gen-interval 1"),
        *("redistribute ipv4 connected level-2 route-map lans", f"interface v{ISIS}", "ip router isis ce"),
        *("router rip", f"network v{RIP}", "redistribute connected route-map lans", "timers basic 5 180 120"),
        *(f"interface v{RIP}", "ip rip authentication mode md5", "ip rip authentication string sesame"),
        *("bfd", f"peer 10.{DIRECT}.0.1 interface v{DIRECT}"),
    ]
    commands = [f"address add {lan}/32 dev lo" for lan in (*LANS, f"10.{DISTANT}.1.2")]
    for n in NUMBERS:
        commands += [f"link add link eth1 name v{n} up type vlan id {n}", f"address add 10.{n}.0.2/24 dev v{n}"]
    return Router("ce", "\n".join(config) + "\n", ("bgpd", "ospfd", "isisd", "ripd", "bfdd"), tuple(commands))


def routed(n, routing, **family):
    """`family` is for pe1 alone."""
    near = access("eth3", f"10.{n}.0.1/24", vlan=n, routing_protocols=[routing])
    far = [access(f"Loopback{n}0{last}", f"10.{n}.{last}.1/32") for last in (8, 9)]
    override = {"address_family": [{"address_family": "ipv4", **family}]}
    return service(
        str(n),
        node("pe1", near, profile="all", override=override),
        node("pe2", *far, profile="all"),
        profiles={"all": {"local_as": 65000, "address_family": [targets(f"65000:{n}", family="ipv4")]}},
    )


def bgp(n, family=None, **settings):
    return routed(n, protocol("bgp", peer_as=65001, neighbor=[f"10.{n}.0.2"], **settings), **(family or {}))


def igp(name, **settings):
    """Its profiles keep out the third LAN and the loopback 10.N.8.1, and its limit one more LAN."""
    profiles = [{"id": "not-third", "type": "import"}, {"id": "not-eighth", "type": "export"}]
    routing = protocol(name, **settings) | {"routing_profiles": profiles}
    return routed(IGPS[name], routing, maximum_routes=[{"protocol": f"{name}-routing", "maximum_routes": 1}])


def near_access(given):
    return given["vpn_nodes"][0]["vpn_network_accesses"][0]


def direct():
    """BFD has only a default value. The profile keeps this access's subnet from the other node."""
    given = routed(DIRECT, protocol("direct") | {"routing_profiles": [{"id": "not-third"}]})
    near = near_access(given)
    near["oam"] = {"bfd": {"local_multiplier": 3}}
    near["ip_connection"]["ipv4"]["address"] = [{"address_id": "ce", "customer_address": f"10.{DIRECT}.0.2"}]
    given["vpn_nodes"][0]["vpn_network_accesses"].append(access("Loopback11", f"10.{DIRECT}.1.1/32"))
    return given


def distant():
    """A session with the router's loopback, under a second AS, in a custom topology with an RD of its own."""
    peer = f"10.{DISTANT}.1.2"
    settings = {"peer_as": 65001, "neighbor": [peer], "multihop": 2, "local_as": 64999, "prepend_global_as": True}
    given = routed(DISTANT, protocol("bgp", **settings)) | {"vpn_service_topology": "custom"}
    lans = {"ipv4_lan_prefixes": [{"lan": f"{peer}/32", "next_hop": f"10.{DISTANT}.0.2"}]}
    near_access(given)["routing_protocols"].append(protocol("static", cascaded_lan_prefixes=lans))
    given["vpn_instance_profiles"][0]["rd_suffix"] = 77
    return given


HOSTS = []


def site(name, pe, n, **options):
    """A host at 10.N.0.10 and 2001:db8:N::10, and its access."""
    addresses = [(f"10.{n}.0.{last}/24", f"2001:db8:{n}::{last}/64") for last in (10, 1)]
    gateways = tuple(one.partition("/")[0] for one in addresses[1])
    HOSTS.append(Host(name, (f"{pe}:eth2",), addresses[0], gateways, vlans=(n,)))
    return access("eth2", *addresses[1], vlan=n, **options)


def split_targets():
    """`picky` imports the other's IPv4 target, but for IPv6 alone."""
    both = [targets("1:4", family="ipv4"), targets("1:6", family="ipv6")]
    picky = [targets("1:4", family="ipv4", kind="export"), targets("1:6", "1:4", family="ipv6")]
    agreed = [targets("2:4", family="ipv4"), targets("2:6", family="ipv6")]
    return [
        service(
            name,
            node("pe1", site(f"{name}1", "pe1", n), profile="near"),
            node("pe2", site(f"{name}2", "pe2", n + 1), profile="far"),
            profiles={"near": {"address_family": near}, "far": {"address_family": far}},
        )
        for name, n, near, far in (("agreed", 20, agreed, agreed), ("picky", 22, both, picky))
    ]


def star():
    """The hub offers a default route, and shares its node with two spokes."""
    default = {"ipv4_lan_prefixes": [{"lan": "0.0.0.0/0", "next_hop": "10.30.0.10"}]}
    hub = site(
        "hub",
        "pe1",
        30,
        vpn_instance_profile="hub",
        routing_protocols=[protocol("static", cascaded_lan_prefixes=default)],
    )
    spokes = [site(f"spoke{n}", "pe1", 30 + n, vpn_instance_profile="spoke") for n in (1, 2)]
    mixed = node("pe1", hub, *spokes, active_vpn_instance_profiles=[{"profile_id": "hub"}, {"profile_id": "spoke"}])
    far = node("pe2", site("spoke3", "pe2", 33), profile="spoke")
    return service("star", mixed, far, profiles=HUB_AND_SPOKE, vpn_service_topology="hub-spoke")


def redundant(priority=200):
    """VRRP between the two nodes, across a bridged network of the fabric."""

    def irb(n, rank):
        group = protocol("vrrp", vrrp_group=9, virtual_ip_address=list(VIRTUAL), priority=rank, ping_reply=True)
        return access(
            "lan",
            f"10.40.0.{n}/24",
            f"2001:db8:40::{n}/64",
            connection={"l2vpn_id": "campus.lan"},
            routing_protocols=[group],
        )

    loopback = access("Loopback40", "10.41.0.1/32", "2001:db8:41::1/128")
    return service("redundant", node("pe1", irb(1, priority), loopback), node("pe2", irb(2, 100)))


SERVICES = [
    bgp(LOOPED, allow_own_as=1),
    bgp(STRICT, site_of_origin="65001:2"),
    bgp(WARNED, bgp_max_prefix={"max_prefix": 1, "violate_action": "warning"}),
    bgp(RESTARTED, bgp_max_prefix={"max_prefix": 1, "violate_action": "restart", "restart_timer": 60}),
    bgp(CLOSED, bgp_max_prefix={"max_prefix": 1}),
    bgp(CAPPED, {"maximum_routes": [{"protocol": "any-routing", "maximum_routes": 3}]}),
    bgp(FILTERED, {"vpn_targets": {"vpn_policies": {"import_policy": "not-eighth", "export_policy": "not-third"}}}),
    igp("ospf", area_id="0.0.0.0"),
    igp("isis", area_address="49.0001", level="level-2"),
    igp("rip", timers={"update_interval": 5}, authentication={"enable": True, "keying_material": {"key": "sesame"}}),
    direct(),
    distant(),
    *split_targets(),
    star(),
]
SETS = {"third": [f"{THIRD}/32", f"10.{DIRECT}.0.0/24"], "eighth": [f"10.{n}.8.1/32" for n in NUMBERS]}
RESOURCES = {
    "oc_routing_policy": policies(SETS, **{f"not-{name}": [(in_set(name), REJECT), ({}, ACCEPT)] for name in SETS}),
    "l3nm_vpn_profile": definitions(routing_profile_identifier=[{"id": f"not-{name}"} for name in SETS]),
}


def deploy(lab, *services, names=("pe1", "pe2")):
    underlay, config = fabrics.trees(fabrics.load(FABRIC)), tree_of(*services, **RESOURCES)
    at_once(lambda name: lab.load(name, tree.merge(schema.root(), underlay[name], config)), names)


@pytest.fixture(scope="module")
def net(lab):
    lab.build(
        Node("spine"),
        Node("pe1", ("bgpd", "ospfd", "isisd", "ripd", "vrrpd", "bfdd")),
        Node("pe2", ("bgpd", "vrrpd")),
        customer_router(),
        *HOSTS,
        *(
            Host(f"bridged{n}", (f"pe{n}:eth8",), (f"10.40.0.1{n}/24", f"2001:db8:40::1{n}/64"), VIRTUAL)
            for n in (1, 2)
        ),
        links=[*FABRIC["links"], ("pe1:eth3", "ce:eth1")],
    )
    deploy(lab, *SERVICES, redundant(), names=("spine", "pe1", "pe2"))
    return lab


def learnt(net, name, n):
    """The routes that a routing protocol has installed in a VPN."""
    return {one["dst"] for one in net.json(name, f"ip -j route list vrf vpn-{n}") if one.get("metric") == 20}


def customers_routes(net, n):
    return {one["dst"] for one in net.json("ce", f"ip -j route list root 10.{n}.8.0/23")}


def answers(net, n, lan, last=9, seconds=1):
    return net.ping("ce", f"10.{n}.{last}.1", options=f"-I {lan}", seconds=seconds)


def reaches(net, n, *lans):
    return all(answers(net, n, lan, seconds=120) for lan in lans)


def session(net, n):
    return net.vty("pe1", "bgpd", f"show bgp vrf vpn-{n} neighbors json")[f"10.{n}.0.2"]


def was_closed(net, n):
    return "Maximum Number of Prefixes" in session(net, n).get("lastNotificationReason", "")


@pytest.fixture(scope="module", autouse=True)
def openings(net):
    """How often two sessions had been open when their limits first closed them. The other tests fill the minute."""
    wait_for(lambda: was_closed(net, RESTARTED) and was_closed(net, CLOSED), "the limits to close two sessions")
    return {n: session(net, n)["connectionsEstablished"] for n in (RESTARTED, CLOSED)}


def both(source, n):
    return (source, f"10.{n}.0.10"), (source, f"2001:db8:{n}::10")


def test_allow_own_as_admits_as_many_repeats_as_it_says(net):
    assert reaches(net, LOOPED, FIRST, THIRD) and reaches(net, STRICT, THIRD)
    assert not answers(net, LOOPED, SECOND) and not answers(net, STRICT, FIRST)


def test_a_route_target_that_a_customer_sends_does_not_carry_its_route_into_another_vpn(net):
    assert reaches(net, STRICT, THIRD)
    (path,) = net.vty("pe2", "bgpd", f"show bgp vrf vpn-{STRICT} ipv4 unicast {THIRD}/32 json")["paths"]
    marks = [one for one in path["extendedCommunity"]["string"].split() if one.startswith(("RT:", "SoO:"))]
    assert sorted(marks) == [f"RT:65000:{STRICT}", "SoO:65001:2"]
    wait_for(lambda: learnt(net, "pe2", CLOSED) == {f"10.{CLOSED}.0.0/24"}, "the other VPN to have no LAN")


def test_a_site_is_not_told_the_routes_that_carry_its_site_of_origin(net):
    def told(n):
        command = f"show bgp vrf vpn-{n} ipv4 unicast neighbors 10.{n}.0.2 advertised-routes json"
        return net.vty("pe1", "bgpd", command)["advertisedRoutes"]

    assert reaches(net, STRICT, THIRD)
    wait_for(lambda: f"{THIRD}/32" in told(LOOPED), "a site with no site-of-origin to be told its own route")
    assert f"{THIRD}/32" not in told(STRICT)


def test_a_multihop_session_under_a_second_as_carries_routes_with_the_given_rd(net):
    assert reaches(net, DISTANT, FIRST)
    (path,) = net.vty("ce", "bgpd", f"show bgp ipv4 unicast 10.{DISTANT}.9.1/32 json")["paths"]
    assert path["aspath"]["string"].split()[:2] == ["64999", "65000"]
    assert "198.18.0.11:77" in net.vty("pe2", "bgpd", "show bgp l2vpn evpn route type prefix json")


def test_a_direct_access_has_bfd_with_default_timers_and_a_profile_for_its_subnet(net):
    (peer,) = wait_for(lambda: [p for p in net.vty("ce", "bfdd", "show bfd peers json") if p["status"] == "up"], "BFD")
    assert (peer["peer"], peer["remote-detect-multiplier"]) == (f"10.{DIRECT}.0.1", 3)
    wait_for(lambda: learnt(net, "pe2", DIRECT) == {f"10.{DIRECT}.1.1"}, "only the subnet that has no profile")


def test_a_prefix_limit_that_only_warns_takes_every_route(net):
    assert reaches(net, WARNED, *LANS)
    assert not was_closed(net, WARNED)


def test_vpn_policies_decide_what_leaves_a_node_and_what_its_customers_hear(net):
    assert reaches(net, FILTERED, FIRST)
    assert not answers(net, FILTERED, THIRD)
    assert learnt(net, "pe1", FILTERED) == {*LANS, f"10.{FILTERED}.9.1"}
    assert customers_routes(net, FILTERED) == {f"10.{FILTERED}.9.1"}


def test_maximum_routes_counts_the_customer_and_the_fabric_together_and_announces_only_what_it_took(net):
    def settled():
        offered = net.vty("pe1", "zebra", f"show ip route vrf vpn-{CAPPED} bgp json")
        heard = customers_routes(net, CAPPED) | (learnt(net, "pe2", CAPPED) & set(LANS))
        return len(offered) == 5 and len(heard) == 3 and heard == learnt(net, "pe1", CAPPED)

    wait_for(settled, "three of the five routes, everywhere")
    assert not was_closed(net, CAPPED)


def test_each_address_family_has_its_own_route_targets(net):
    net.assert_reaches(*both("agreed1", 21), both("picky1", 23)[1])
    wait_for(lambda: learnt(net, "pe1", "picky") == {"10.23.0.0/24"}, "the route that pe1 imports")
    assert learnt(net, "pe2", "picky") == set()
    net.assert_silent(both("picky1", 23)[0])


def test_spokes_on_the_hubs_node_reach_the_hub_and_no_spoke(net):
    net.assert_reaches(
        *(pair for n in (1, 2, 3) for pair in both(f"spoke{n}", 30)), ("hub", "10.31.0.1"), ("spoke1", "2001:db8:30::1")
    )
    requests = "icmp[0] == 8 or (icmp6 and ip6[40] == 128)"
    with (
        net.capture("spoke1", "eth0", requests, "-Q in") as near,
        net.capture("spoke3", "eth0", requests, "-Q in") as far,
    ):
        net.assert_silent(*both("spoke2", 31), *both("spoke3", 31), *both("spoke1", 33))
        net.assert_reaches(("hub", "10.31.0.10"), ("hub", "10.33.0.10"))
        assert all("10.30.0.10 >" in packet for one in (near, far) for packet in one.wait_for_packets(1))
    assert learnt(net, "pe2", "star") == {"default", "10.30.0.0/24"}
    with net.netconf("pe1") as client:
        state = client.get('<l3vpn-ntw xmlns="urn:ietf:params:xml:ns:yang:ietf-l3vpn-ntw"/>')
    assert [one for one in health.checks(tree_of(SERVICES[-1]), "pe1", state) if not one.passed] == []


def test_vrrp_on_an_irb_serves_the_hosts_of_both_nodes_from_either(net):
    def master():
        states = {pe: net.vty(pe, "vrrpd", "show vrrp json")[0]["v4"]["status"] for pe in ("pe1", "pe2")}
        return [pe for pe, state in states.items() if state == "Master"]

    pairs = [(f"bridged{n}", address) for n in (1, 2) for address in (*VIRTUAL, "10.41.0.1", "2001:db8:41::1")]
    wait_for(lambda: master() == ["pe1"], "pe1 to be the master")
    net.assert_reaches(*pairs)
    assert "00:00:5e:00:01:09" in net.sh("bridged2", "ip neighbour show 10.40.0.254")
    deploy(net, *SERVICES, redundant(priority=50), names=["pe1"])
    wait_for(lambda: master() == ["pe2"], "pe2 to take over")
    net.assert_reaches(*pairs)


def test_multicast_is_refused_by_path_where_the_kernel_has_no_tables_for_it(net):
    if net.running_on()["kernel"] == "uml":
        reason = r"service/multicast: this kernel cannot route multicast in a VRF; it needs CONFIG_IP_MROUTE_MULTIPLE"
    else:
        reason = r"service/multicast: FRR's pimd is not running"
    viewer = access("eth4", "10.50.0.1/24", service={"multicast": {"address_family": "ipv4"}})
    with pytest.raises(RpcError, match=reason):
        deploy(net, *SERVICES, service("tv", node("pe1", viewer)), names=["pe1"])


@pytest.mark.parametrize("name", ["rip", "isis", "ospf"])
def test_routing_profiles_and_maximum_routes_hold_for_an_igp(net, name):
    n = IGPS[name]

    def settled():
        offered = net.vty("pe1", "zebra", f"show ip route vrf vpn-{n} {name} json")
        near, far = (learnt(net, pe, n) & set(LANS) for pe in ("pe1", "pe2"))
        return {f"{lan}/32" for lan in LANS} <= offered.keys() and len(near) == 1 and near == far and near

    (taken,) = wait_for(settled, "one of the LANs on both nodes")
    assert taken != THIRD
    assert reaches(net, n, taken)
    assert not any(at_once(lambda lan: answers(net, n, lan), set(LANS) - {taken}))
    assert customers_routes(net, n) == {f"10.{n}.9.1"}


def test_a_prefix_limit_closes_the_session_and_only_restart_opens_it_again(net, openings):
    wait_for(lambda: session(net, RESTARTED)["connectionsEstablished"] > openings[RESTARTED], "a new session", 180)
    closed = session(net, CLOSED)
    assert (closed["bgpState"], closed["connectionsEstablished"]) == ("Idle", openings[CLOSED])
    assert not answers(net, CLOSED, FIRST)


def test_a_service_a_node_a_protocol_and_a_route_can_each_be_switched_off(net):
    services = {one["vpn_id"]: one for one in copy.deepcopy(SERVICES)}
    (route,) = near_access(services["star"])["routing_protocols"][0]["static"]["cascaded_lan_prefixes"][
        "ipv4_lan_prefixes"
    ]
    peering = near_access(services[str(FILTERED)])["routing_protocols"][0]["bgp"]
    for part in (services[str(LOOPED)], services[str(WARNED)]["vpn_nodes"][0], peering, route):
        part["status"] = admin("down")
    deploy(net, *services.values(), names=["pe1"])
    left = {LOOPED: set(), WARNED: set(), FILTERED: {f"10.{FILTERED}.0.0/24"}, "star": {"10.30.0.0/24"}}
    wait_for(lambda: {n: learnt(net, "pe2", n) for n in left} == left, "their routes to go")
    net.assert_silent(("ce", f"10.{LOOPED}.0.1"), ("ce", f"10.{WARNED}.0.1"))
    net.assert_reaches(("ce", f"10.{FILTERED}.0.1"))


def test_nothing_has_drifted_and_deleting_the_services_leaves_no_filter(net):
    wait_for(lambda: drift(net, "pe1") == drift(net, "pe2") == [], "no drift")
    deploy(net, names=["pe1"])
    running = net.sh("pe1", ["vtysh", "-c", "show running-config"])
    assert not [line for line in running.splitlines() if "vpn-" in line or "route-map" in line or "-list" in line]
    links = {one["ifname"] for one in net.json("pe1", "ip -j link")}
    assert {name for name in links if not name.startswith("eth")} == {"lo", "mgmt0", "br10010", "vx10010"}
