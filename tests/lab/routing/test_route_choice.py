"""Settings that decide which routes are told, believed and preferred, in a triangle of routers."""

import time

import pytest

from support.builders.routing_configs import ACCEPT, REJECT, bgp, families, in_set, neighbour, policies, static
from support.builders.routing_options import extended
from support.builders.translation import joined, nve, vni
from support.labs import triangle
from support.labs.lab import wait_for
from support.labs.triangle import (
    CABLES,
    FAR,
    FARTHER,
    NUMBERS,
    SHARED,
    address,
    await_path,
    isis,
    node,
    ospf,
    share_of_b,
    speaker,
)

pytestmark = pytest.mark.soak

NEAR, SITE = ["10.1.0.0/24"], ["10.2.0.0/24", "10.2.1.0/24"]
IMPORT, EXPORT = ({"apply_policy": {f"{way}_policy": ["p"]}} for way in ("import", "export"))


@pytest.fixture(scope="module")
def net(host_lab):
    return triangle.build(host_lab)


@pytest.fixture(autouse=True)
def _afresh(net):
    yield from triangle.afresh(net)


def await_silence(net, destination):
    wait_for(lambda: net.run("a", f"ip route get {destination}").status, f"the route to {destination} to go")
    net.assert_silent(("h1", destination))


def default_instance(config):
    return config["oc_network_instance"][0]


def behind_c(name, networks, asn=None, policy=None, **settings):
    """With a session to c alone."""
    peer = neighbour(address("c", name), 65003, **settings)
    own = bgp(asn or 65000 + NUMBERS[name], f"0.0.0.{NUMBERS[name]}", peer, networks=networks)
    return node(name, own, policy=policy)


def test_send_max_decides_whether_a_second_path_is_there_to_be_chosen(net):
    def sender(most):
        paths = families("IPV4_UNICAST", add_paths={"send": True, "send_max": most})
        return speaker("c", [f"{SHARED}/32", "192.0.5.0/24"], afi_safis=paths)

    own = {"bgp_conditions": {"as_path_length": {"operator": "ATTRIBUTE_EQ", "value": 1}}}
    policy = policies({"shared": [f"{SHARED}/32"]}, p=[(own | in_set("shared"), REJECT), ({}, ACCEPT)])
    a = behind_c("a", NEAR, policy=policy, afi_safis=families("IPV4_UNICAST", add_paths={"receive": True}), **IMPORT)
    net.push({"a": a, "b": behind_c("b", [f"{SHARED}/32"]), "c": sender(2)})
    await_path(net, SHARED, by="c")
    net.push({"c": sender(1)})
    await_path(net, address("c", "b"), by="c")
    await_silence(net, SHARED)
    net.push({"c": sender(2)})
    await_path(net, SHARED, by="c")


def test_two_sites_of_one_as_reach_each_other_until_the_peers_as_is_filtered(net):
    def between(**settings):
        peers = [neighbour(address(one, "c"), 65001, **settings) for one in "ab"]
        return node("c", bgp(65003, "0.0.0.3", *peers, networks=[f"{SHARED}/32"]))

    loops = {"asn": 65001, "as_path_options": {"allow_own_as": 1}}
    net.push({"a": behind_c("a", NEAR, **loops), "b": behind_c("b", SITE, **loops), "c": between()})
    await_path(net, FAR, by="c")
    net.push({"c": between(as_path_options={"disable_peer_as_filter": False})})
    await_silence(net, FAR)
    await_path(net, SHARED, by="c")
    net.push({"c": between()})
    await_path(net, FAR, by="c")


def test_a_route_that_a_static_one_keeps_from_the_kernel_is_announced_only_if_inactive_ones_are(net):
    def between(inactive):
        config = speaker("c", top={"route_selection_options": {"advertise_inactive_routes": inactive}})
        default_instance(config)["protocols"].append(static(("10.2.0.0/24", address("b", "c"))))
        return config

    net.push({"c": between(False)})
    net.push({"a": behind_c("a", NEAR), "b": behind_c("b", SITE)})
    await_path(net, FARTHER, by="c")
    net.assert_silent(("h1", FAR))
    net.push({"c": between(True)})
    await_path(net, FAR, by="c")


def with_connected_routes(config, target, metric):
    """Its first protocol announces SHARED and the subnets."""
    connected = default_instance(node("a", connections=[("DIRECTLY_CONNECTED", target)]))
    own = default_instance(config)
    own["protocols"] = [own["protocols"][0] | {"default_metric": metric}, connected["protocols"][0]]
    own |= {name: connected[name] for name in ("tables", "table_connections")}
    return config


def test_bgps_default_metric_chooses_the_exit(net):
    def exit_of(name, metric):
        return with_connected_routes(speaker(name), "BGP", metric)

    a = speaker("a", top={"route_selection_options": {"always_compare_med": True}})
    net.push({"a": a, "b": exit_of("b", 5), "c": exit_of("c", 50)})
    await_path(net, SHARED, by="b")
    net.push({"b": exit_of("b", 500)})
    await_path(net, SHARED, by="c")


def test_the_default_metric_of_isis_chooses_the_exit(net):
    def exit_of(name, metric):
        config = with_connected_routes(isis(name), "ISIS", metric)
        links = default_instance(config)["protocols"][0]["isis"]["interfaces"]
        links[:] = [link for link in links if {name, CABLES[name].get(link["interface_id"])} != {"b", "c"}]
        return config

    net.push({"a": isis("a"), "b": exit_of("b", 5), "c": exit_of("c", 500)})
    await_path(net, SHARED, by="b")
    net.push({"b": exit_of("b", 1000)})
    await_path(net, SHARED, by="c")


@pytest.mark.parametrize("action", [("REMOVE", "route-target:65000:7"), ("REPLACE", "route-target:65000:8")])
def test_a_route_passes_once_the_extended_community_that_bars_it_is_taken_off(net, action):
    barred = {"ext_community_sets": [{"ext_community_set_name": "x", "ext_community_member": ["route-target:65000:7"]}]}
    terms = [({"bgp_conditions": {"ext_community_set": "x"}}, REJECT), ({}, ACCEPT)]
    a = speaker("a", policy=policies(defined={"bgp_defined_sets": barred}, p=terms), **IMPORT)
    marks = [(in_set("far"), extended("ADD", "route-target:65000:7")), ({}, ACCEPT)]
    b = speaker("b", policy=policies({"far": SITE[:1]}, p=marks), **EXPORT)
    net.push({"a": a, "b": b, "c": speaker("c")})
    await_path(net, FARTHER, by="b")
    net.assert_silent(("h1", FAR))
    net.push({"c": speaker("c", policy=policies(p=[({}, ACCEPT | extended(*action))]), **EXPORT)})
    await_path(net, FAR, by="c")


def test_routes_are_rejected_by_their_number_of_communities(net):
    def counting(operator, value):
        many = {"bgp_conditions": {"community_count": {"operator": f"ATTRIBUTE_{operator}", "value": value}}}
        return speaker("a", policy=policies(p=[(many, REJECT), ({}, ACCEPT)]), **IMPORT)

    three = {"method": "INLINE", "options": "ADD", "inline": {"communities": ["65000:1", "65000:2", "65000:3"]}}
    marks = [(in_set("far"), {"bgp_actions": {"set_community": three}}), ({}, ACCEPT)]
    net.push({"b": speaker("b", policy=policies({"far": SITE[:1]}, p=marks), **EXPORT)})
    for count, passing, rejected in ((("GE", 3), FARTHER, FAR), (("LE", 2), FAR, FARTHER), (("EQ", 3), FARTHER, FAR)):
        net.push({"a": counting(*count)})
        await_path(net, passing, by="b")
        await_silence(net, rejected)


def test_a_med_from_the_igps_cost_draws_traffic(net):
    def with_med(name, *values):
        terms = [({}, {"bgp_actions": {"set_med": value}}) for value in values]
        return speaker(name, policy=policies(p=[*terms, ({}, ACCEPT)]), **EXPORT)

    by_med = {"route_selection_options": {"always_compare_med": True, "ignore_as_path_length": True}}
    net.push({"a": speaker("a", top=by_med), "b": with_med("b", 50), "c": with_med("c", 100)})
    await_path(net, FAR, by="b")
    net.push({"c": with_med("c", 100, "IGP")})
    await_path(net, FAR, by="c")


def test_one_path_weighs_one_megabit(net):
    def server(name, action):
        return speaker(name, [f"{SHARED}/32"], policy=policies(p=[({}, ACCEPT | action)]), **EXPORT)

    paths = {"use_multiple_paths": {"enabled": True, "ebgp": {"maximum_paths": 2, "allow_multiple_as": True}}}
    b = server("b", extended("ADD", "link-bandwidth:65000:9M"))
    c = server("c", {"bgp_actions": {"set_link_bandwidth": "NUMBER_OF_PATHS"}})
    net.push({"a": speaker("a", top=paths), "b": b, "c": c})
    assert 0.8 < share_of_b(net, weighed=True) < 0.98


def test_too_many_evpn_routes_close_the_session(net):
    both = families("IPV4_UNICAST", "L2VPN_EVPN")
    limited = [both[0], both[1] | {"l2vpn_evpn": {"prefix_limit": {"max_prefixes": 2}}}]

    def vtep(count):
        vnis = (vni(100 + n, protocol_bgp=True) for n in range(count))
        return joined(speaker("b", afi_safis=both), nve(address("b", "a")), *vnis)

    net.push({"a": speaker("a", afi_safis=limited), "b": vtep(1)})
    await_path(net, FAR, by="b")
    net.push({"b": vtep(4)})
    await_silence(net, FAR)
    session = net.vty("a", "bgpd", f"show bgp neighbors {address('b', 'a')}")
    assert "exceeded the max. no. of prefixes" in session


def test_ospf_hides_a_transit_subnet_and_still_routes_across_it(net):
    net.push({name: ospf(name) for name in NUMBERS})
    await_path(net, address("b", "c"), by="c")
    net.push({name: ospf(name, {"hide_transit_only_networks": True}) for name in "bc"})
    await_silence(net, address("b", "c"))
    await_path(net, FAR, by="c")


def test_isis_avoids_a_router_that_has_just_started(net):
    start = {"set_bit_on_boot": True, "reset_triggers": [{"reset_trigger": "WAIT_FOR_SYSTEM", "delay": 3600}]}
    net.push({name: isis(name) for name in NUMBERS})
    await_path(net, FAR, by="c")
    net.push({"c": isis("c", {"lsp_bit": {"overload_bit": start}})})
    net.service("c", "restart", "isisd")
    wait_for(lambda: "0/0/1" in net.vty("a", "isisd", "show isis database"), "c's overload bit")
    await_path(net, FAR, by="b")


def test_ospf_rolls_its_key_over_without_loss_and_drops_a_router_that_lacks_the_next(net):
    def signed(name, *starts):
        ends = [*(start + 1 for start in starts[1:]), 0]
        keys = [
            {"key_id": n, "secret_key": f"secret-{n}", "crypto_algorithm": "HMAC_SHA_256"}
            | {"send_lifetime": {"start_time": start * 10**9, "end_time": end * 10**9}}
            for n, (start, end) in enumerate(zip(starts, ends, strict=True), 1)
        ]
        config = ospf(name)
        for link in default_instance(config)["protocols"][0]["ospfv2"]["areas"][0]["interfaces"][:2]:
            link |= {"authentication_keychain": "core", "timers": link["timers"] | {"dead_interval": 4}}
        return config | {"oc_keychain": [{"name": "core", "tolerance": 1, "keys": keys}]}

    net.push({name: signed(name, 0) for name in NUMBERS})
    await_path(net, FAR, by="c")
    second = int(time.time()) + 4
    with net.steady_ping("h1", FAR) as ping, net.capture("a", "eth2", "ip proto 89 and ip[38] = 2", "-Q in") as new:
        net.push({name: signed(name, 0, second) for name in NUMBERS})
        new.wait_for_packets(8)  # the first key has then been refused for longer than a neighbour is held
    assert ping.lost == []
    await_path(net, FAR, by="c")
    third = int(time.time()) + 2
    net.push({name: signed(name, 0, second, third) for name in "ab"})
    await_path(net, FAR, by="b")
