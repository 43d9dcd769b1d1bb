"""The health reader, on recorded state and on made-up state that libyang accepts."""

import json

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile import expected
from ansible_collections.nvo3.fabric.plugins.plugin_utils.platforms.drivers.srlinux import state
from ansible_collections.nvo3.fabric.plugins.plugin_utils.platforms.srlinux import releases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.health.checks import FabricChecks
from support.builders import switch_fabrics, switch_state
from support.builders.switch_state import TUNNELS, instance, neighbors
from support.oracles import srlinux


def read(release, xml):
    root = releases.named(release).root
    tree = xml_codec.decode(xml_codec.parse(f"<x>{xml}</x>"), root, state=True, on_fault=lambda unknown: None)
    return state.reduced(tree, releases.named(release))


def recorded(name):
    return read("25.3", srlinux.as_xml("25.3", srlinux.sample(f"derived/25.3.2-state-{name}.json")))


def test_the_recorded_session_is_read():
    ((key, found),) = recorded("bgp").neighbors.items()
    assert key == ("default", "10.0.0.2")
    assert found.established
    assert (found.families, found.router_id, found.local_address) == ({"ipv4", "ipv6"}, "2.2.2.2", "10.0.0.1")


def test_the_recorded_routes_are_read_by_instance():
    routes = recorded("route-table").routes
    assert routes["TEST"] == {"10.0.1.0/30", "10.0.1.1/32", "10.0.1.3/32", "2001:db8:0:2::/64", "2001:db8:0:2::1/128"}
    assert "172.20.21.0/24" in routes["mgmt"]  # it has one route that is active, and one that is not
    assert (len(routes["default"]), routes["bridge1"]) == (10, set())


def test_the_recorded_version_names_a_table():
    version = json.loads(srlinux.sample("state/25.3.2-route-table.json"))[1]["version"]
    assert releases.running(version).name == "25.3"
    assert [releases.running(other) for other in ("v25.30.1", "v25.10.1-9", "v24.1.1", "")] == [None] * 4


def failures(release, fabric, shown):
    live = read(release, srlinux.as_xml(release, json.dumps(shown)))
    checks = FabricChecks(fabric).judge("leaf2", expected.of(fabric, "leaf2"), live)
    assert len(checks) > 8
    return {check.name: check.detail for check in checks if not check.passed}


@pytest.mark.parametrize(
    ("release", "changes"), [("24.10", {}), ("25.3", {"underlay.protocol": "ospf", "overlay.control_plane": "ibgp"})]
)
def test_a_healthy_switch_passes(release, changes):
    fabric = switch_fabrics.mixed(changes)
    assert failures(release, fabric, switch_state.healthy(fabric, "leaf2")) == {}


def test_each_fault_in_the_state_fails_its_own_check():
    fabric = switch_fabrics.mixed()
    shown = switch_state.healthy(fabric, "leaf2")
    (uplink,), (outside,) = neighbors(shown), neighbors(shown, "red")
    uplink["peer-router-id"] = "198.18.0.13"
    uplink["afi-safi"][1]["oper-state"] = "down"
    outside |= {"session-state": "active", "last-event": "holdTime"}
    web, db, _ = shown[TUNNELS][0]["vxlan-interface"]
    next(iter(web["bridge-table"].values()))["destination"].pop()
    db |= {"oper-state": "down", "oper-down-reason": "mac-failed"}
    (evpn,) = instance(shown, "red")["protocols"]["bgp-evpn"]["srl_nokia-bgp-evpn:bgp-instance"]
    evpn |= {"oper-state": "down", "oper-down-reason": "no-nexthop-address"}
    instance(shown, "red")["route-table"]["srl_nokia-ip-route-tables:ipv6-unicast"]["route"][0]["active"] = False
    assert failures("25.3", fabric, shown) == {
        "the BGP session with spine1 (ethernet-1/31) is established": "it does not carry evpn",
        "the BGP session with 192.0.2.1 in red is established": "it is active, last reset: holdTime",
        "ethernet-1/31 is cabled to spine1": "it leads to leaf3",
        "VNI 10010 has the remote VTEP 198.18.16.13 of leaf3": "",
        "VNI 10020 is up": "it is down: mac-failed",
        "VNI 50001 is up": "it is down: no-nexthop-address",
        "red has a route to 2001:db8:10::/64": "",
    }


def test_an_ospf_neighbour_counts_only_when_it_is_full():
    fabric = switch_fabrics.mixed({"underlay.protocol": "ospf"})
    shown = json.loads(json.dumps(switch_state.healthy(fabric, "leaf2")).replace(":full", ":exstart"))
    assert list(failures("24.10", fabric, shown)) == ["the OSPF adjacency with spine1 on ethernet-1/31 is up"]
