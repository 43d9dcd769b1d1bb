"""What Nokia's reference designs do not show: draining, the outside, numbered links and an eBGP overlay over OSPF."""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import edits, json_codec
from ansible_collections.nvo3.fabric.plugins.plugin_utils.platforms.srlinux import cli, consistency, releases
from support.builders import switch_fabrics
from support.oracles import srlinux_policies

RELEASE = releases.named("25.3")
ROUTES = [{"protocol": "local", "prefix": "198.18.16.12/32"}, {"protocol": "bgp"}, {"evpn": 2}, {"evpn": 5}]
LAST_RESORT = {"local-preference": {"set": 0}}


def commands(node, changes):
    config = switch_fabrics.configuration(switch_fabrics.mixed(changes), node)
    return {line.removeprefix("set / ") for line in cli.lines(RELEASE.root, config)}


def action(changes, policy, route):
    config = json_codec.encode(switch_fabrics.configuration(switch_fabrics.mixed(changes), "leaf2"), RELEASE.root)
    return srlinux_policies.action(config, f"fabric:dc1:{policy}", route)


@pytest.mark.parametrize("policy", ["export", "export-outside"])
def test_a_drained_switch_asks_to_be_avoided_on_all_that_it_sends(policy):
    asking = {"policy-result": "accept", "bgp": {**LAST_RESORT, "communities": {"add": "fabric:dc1:shutdown"}}}
    assert [action({"nodes.leaf2.drained": True}, policy, route) for route in ROUTES] == [asking] * len(ROUTES)
    assert [action({}, policy, route) for route in ROUTES] == [{"policy-result": "accept"}] * len(ROUTES)


def test_a_switch_keeps_a_drained_neighbours_routes_as_a_last_resort():
    assert action({}, "import", {"evpn": 2, "community": "65535:0"}) == {"policy-result": "accept", "bgp": LAST_RESORT}
    assert action({}, "import", {"evpn": 2}) == {"policy-result": "accept"}


def test_draining_shuts_multihomed_members_alone_and_overloads_ospf():
    changes = {"underlay.protocol": "ospf"}
    added = commands("leaf1", changes | {"nodes.leaf1.drained": True}) - commands("leaf1", changes)
    assert {line for line in added if not line.startswith("routing-policy")} == {
        "interface ethernet-1/2 admin-state disable",
        "network-instance default protocols ospf instance fabric:dc1:underlay overload active true",
    }


def test_a_default_route_is_drawn_in_by_a_last_resort_that_the_outside_never_hears():
    changes = {"tenants.red.external.0.default_route": True}
    assert commands("leaf2", changes) - commands("leaf2", {}) == {
        "network-instance red next-hop-groups group discard blackhole",
        "network-instance red static-routes route 0.0.0.0/0 next-hop-group discard",
        "network-instance red static-routes route 0.0.0.0/0 preference 250",
    }
    assert action(changes, "export-outside", {"protocol": "static", "prefix": "0.0.0.0/0"})["policy-result"] == "reject"
    changes["tenants.red.external.0.routes"] = [{"prefix": "0.0.0.0/0", "next_hop": "192.0.2.1"}]
    assert [line for line in commands("leaf2", changes) if "discard" in line] == []


@pytest.mark.parametrize(
    ("addressing", "prefix", "own", "peer"),
    [("ipv4", "10.9.0.0/31", "10.9.0.1/31", "10.9.0.0"), ("ipv6", "fd00::/127", "fd00::1/127", "fd00::")],
)
def test_a_numbered_link_peers_with_the_far_ends_address(addressing, prefix, own, peer):
    changes = {
        "underlay.addressing": addressing,
        "pools.p2p": "10.8.0.0/16" if addressing == "ipv4" else "fd00:1::/64",
        "links.0": {"ends": ["spine1:ethernet-1/1", "leaf1:ethernet-1/31"], "prefix": prefix},
    }
    lines = commands("leaf1", changes)
    assert f"interface ethernet-1/31 subinterface 0 {addressing} address {own} primary" in lines
    assert f"network-instance default protocols bgp neighbor {peer} peer-as 4200000000" in lines
    assert ("network-instance default ip-forwarding receive-ipv4-check false" in lines) == (addressing == "ipv6")


def test_an_ebgp_overlay_runs_between_loopbacks_while_tunnels_start_from_the_system_address():
    bgp = "network-instance default protocols bgp"
    assert commands("leaf1", {"underlay.protocol": "ospf"}) >= {
        "interface system0 subinterface 0 ipv4 address 198.18.16.11/32",
        "interface lo0 subinterface 0 ipv4 address 198.18.0.11/32",
        "interface ethernet-1/31 subinterface 0 ipv4 unnumbered interface lo0.0",
        f"{bgp} autonomous-system 4200000011",
        f"{bgp} group overlay transport local-address 198.18.0.11",
        f"{bgp} group overlay multihop maximum-hops 8",
        f"{bgp} neighbor 198.18.0.1 peer-as 4200000000",
    }


WEB = RELEASE.path("network-instance", "red.web")
TUNNELS = RELEASE.path("tunnel-interface", "vxlan0")


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (
            edits.at(TUNNELS.child("vxlan-interface", 10020).child("ingress/vni"), "merge", 10010),
            "VNI 10010 is used by both vxlan0.10010 and vxlan0.10020",
        ),
        (
            edits.at(WEB.child("protocols/bgp-evpn/bgp-instance", 1).child("evi"), "merge", 20),
            "EVI 20 is used by both network-instance red.db and network-instance red.web",
        ),
        (
            edits.at(WEB.child("interface", "lag1.20"), "merge"),
            "lag1.20 is used by both network-instance red.db and network-instance red.web",
        ),
        (
            edits.at(RELEASE.path("interface", "ethernet-1/1"), "remove"),
            "network-instance red.web lists the interface ethernet-1/1.4096, which is missing",
        ),
        (
            edits.at(TUNNELS.child("vxlan-interface", 10010), "remove"),
            "network-instance red.web lists the vxlan-interface vxlan0.10010, which is missing",
        ),
    ],
)
def test_we_catch_what_the_vendors_models_let_pass(edit, fault):
    config = switch_fabrics.configuration(switch_fabrics.mixed(), "leaf1")
    assert list(consistency.faults(edits.apply(config, edit), RELEASE)) == [fault]


def test_leaves_that_share_an_as_take_routes_that_have_it():
    allowed = "network-instance default protocols bgp group fabric as-path-options allow-own-as 1"
    shared = {"nodes.leaf1.asn": 65101, "nodes.leaf3.asn": 65101}
    assert [allowed in commands(node, shared) for node in ("leaf1", "leaf2", "spine1")] == [True, False, False]


def test_an_external_port_can_be_a_lag():
    changes = {
        "bonds.+": {"name": "provider", "id": 7, "ports": ["leaf2:ethernet-1/10-11"]},
        "tenants.red.external.0.port": "provider",
    }
    assert commands("leaf2", changes) >= {
        "interface lag7 subinterface 4097 ipv4 address 192.0.2.0/31 primary",
        "interface ethernet-1/11 ethernet aggregate-id lag7",
        "network-instance red interface lag7.4097",
    }
