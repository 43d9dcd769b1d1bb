"""What a plan leaves of the configuration that others keep on a switch."""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import diff, json_codec, tree
from ansible_collections.nvo3.fabric.plugins.plugin_utils.platforms.drivers.linux import LinuxDriver
from ansible_collections.nvo3.fabric.plugins.plugin_utils.platforms.drivers.srlinux import SrLinuxDriver, change_scope
from ansible_collections.nvo3.fabric.plugins.plugin_utils.platforms.drivers.srlinux.ownership import Replacement
from ansible_collections.nvo3.fabric.plugins.plugin_utils.platforms.srlinux import releases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.platforms.stand_ins import with_stand_ins
from ansible_collections.nvo3.fabric.plugins.plugin_utils.rollout.errors import RolloutError
from support.builders import fabrics, switch_fabrics

RELEASE = releases.named("25.3")
OURS = switch_fabrics.configuration(switch_fabrics.mixed(), "leaf1")
VLAN = {"index": 99, "type": "bridged", "vlan": {"encap": {"single-tagged": {"vlan-id": 99}}}}


def config(**tops):
    return json_codec.decode({name.replace("_", "-"): value for name, value in tops.items()}, RELEASE.root)


def port(name, **settings):
    return config(interface=[{"name": name, **{key.replace("_", "-"): value for key, value in settings.items()}}])


def bgp(asn):
    settings = {
        "autonomous-system": asn,
        "router-id": "198.18.0.11",
        "afi-safi": [{"afi-safi-name": "ipv6-unicast", "admin-state": "enable"}],
        "group": [{"group-name": "collector"}],
        "neighbor": [{"peer-address": "2001:db8::9", "peer-as": 65009, "peer-group": "collector"}],
    }
    return config(network_instance=[{"name": "default", "protocols": {"bgp": settings}}])


def segment(name, lag):
    segments = {
        "bgp-instance": [{"id": 1, "ethernet-segment": [{"name": name, "interface": [{"ethernet-interface": lag}]}]}]
    }
    protocols = {"evpn": {"ethernet-segments": segments}, "bgp-vpn": {"bgp-instance": [{"id": 1}]}}
    return config(system={"network-instance": {"protocols": protocols}})


def replaced(current, wanted, owner="fabric:dc1"):
    return Replacement(current, owner, RELEASE, ()).by(wanted)


def leaves(content):
    return {(path, str(value)) for path, value in tree.walk(content)}


@pytest.mark.parametrize(
    "foreign",
    [
        bgp(4200000011),
        port("ethernet-1/1", vlan_tagging=True, subinterface=[VLAN]),
        port("irb0", subinterface=[{"index": 999}]),
        segment("theirs", "lag9"),
        config(
            tunnel_interface=[
                {"name": "vxlan0", "vxlan-interface": [{"index": 9, "type": "bridged", "ingress": {"vni": 9}}]}
            ]
        ),
        config(network_instance=[{"name": "default", "static-routes": {"route": [{"prefix": "10.0.0.0/8"}]}}]),
        config(
            bfd={"subinterface": [{"id": "ethernet-1/20.0"}]},
            routing_policy={"policy": [{"name": "fabric:dc1:x:import"}]},
        ),
    ],
    ids=["bgp", "vlan", "irb", "segment", "vxlan", "route", "policy"],
)
def test_others_parts_in_our_holders_outlive_a_deploy_and_a_teardown(foreign):
    deployed = replaced(foreign, OURS)
    assert leaves(foreign) <= leaves(deployed)
    assert {path.node.name for path, _ in leaves(OURS) - leaves(deployed)} <= {"mtu"}
    assert replaced(deployed, OURS) == deployed
    left = replaced(deployed, {})
    assert leaves(foreign) <= leaves(left)
    assert [value for _, value in leaves(left) - leaves(foreign) if "fabric:" in value or "10010" in value] == []


def test_a_port_is_not_narrowed_under_anothers_vlan():
    mtu = RELEASE.path("interface", "ethernet-1/1").child("mtu")
    found = [
        mtu.get(replaced(port("ethernet-1/1", vlan_tagging=True, subinterface=[VLAN], **given), OURS))
        for given in ({}, {"mtu": 9400}, {"mtu": 1600})
    ]
    assert found == [None, 9400, 8968]


@pytest.mark.parametrize(
    ("foreign", "fault"),
    [
        (
            config(network_instance=[{"name": "red", "type": "ip-vrf"}]),
            r"red is configured already.*with \[fabric:dc1\]",
        ),
        (port("ethernet-1/31", subinterface=[{"index": 0}]), "ethernet-1/31 subinterface 0 is configured already"),
        (
            port("ethernet-1/31", subinterface=[{"index": 1}]),
            "ethernet-1/31 has a subinterface that is not the fabric's",
        ),
        (port("ethernet-1/1", ethernet={"aggregate-id": "lag7"}), "interface ethernet-1/1 is configured already"),
        (port("lag1", lag={}), "interface lag1 is configured already"),
        (port("system0", description="[fabric:dc2]"), "interface system0 belongs to fabric:dc2"),
        (segment("bond-1", "lag9"), "ethernet-segment bond-1 is configured already, and not by the fabric; remove it$"),
        (bgp(65000), "has AS 65000 and groups or neighbours that are not the fabric's"),
    ],
)
def test_what_we_need_and_another_uses_is_refused(foreign, fault):
    with pytest.raises(RolloutError, match=fault):
        replaced(foreign, OURS)


def test_a_mark_hands_an_entry_over():
    handed = config(network_instance=[{"name": "red", "type": "ip-vrf", "description": "old [fabric:dc1]"}])
    assert not diff.diff(replaced(handed, OURS), OURS)


def test_another_fabrics_teardown_takes_nothing():
    assert replaced(OURS, {}, "fabric:dc") == OURS


def test_any_design_turns_into_any_other_and_then_into_nothing():
    current = {}
    for seed in range(25):
        fabric = fabrics.load(switch_fabrics.RandomFabric(seed).document)
        switches = [name for name, node in fabric.nodes.items() if node.platform == "srlinux"]
        wanted = switch_fabrics.configuration(fabric, switches[seed % len(switches)])
        before, current = current, replaced(current, wanted, fabric.owner)
        assert current == wanted
        assert ("underlay",) in change_scope.touched(before, current, RELEASE)
        assert replaced(current, {}, fabric.owner) == {}


@pytest.mark.parametrize(
    ("changes", "subjects"),
    [
        ({"tenants.red.description": "words"}, set()),
        ({"tenants.red.networks.db.gateways": ["10.1.0.1/24"]}, {("port", "irb0"), ("prefix", "10.1.0.0/24")}),
        ({"tenants.red.external.0.bgp.0.asn": 65101}, {("neighbor", "red", "192.0.2.1")}),
        ({"tenants.red.external.0.bgp.0.password": "new"}, {("neighbor", "red", "192.0.2.1")}),
        ({"tenants.red.networks.db.route_target": "1:1"}, {("instance", "red.db"), ("vni", 10020)}),
        ({"underlay.hold_time": 30}, {("underlay",), ("protocol", "default", "bgp")}),
        ({"nodes.leaf2.drained": True}, {("underlay",), ("port", "ethernet-1/2")}),
    ],
)
def test_an_edit_touches_what_the_checks_rest_on(changes, subjects):
    before, after = (switch_fabrics.configuration(switch_fabrics.mixed(one), "leaf2") for one in ({}, changes))
    assert change_scope.touched(before, after, RELEASE) == subjects


@pytest.mark.parametrize(
    "changes",
    [
        {"underlay.password": "new"},
        {"underlay.hold_time": 30},
        {"underlay.bfd": True},
        {"underlay.mtu": 8000},
        {"nodes.leaf2.asn": 65012},
        {"tenants.red.networks.db": None},
        {"tenants.red.networks.db.route_target": "1:1"},
        {"tenants.red.networks.db.gateways": ["10.1.0.1/24"]},
    ],
    ids=lambda changes: next(iter(changes)),
)
@pytest.mark.parametrize("design", [{}, {"underlay.protocol": "ospf"}], ids=["ebgp", "ospf"])
def test_a_change_is_told_in_the_words_that_a_linux_node_has_for_it(design, changes):
    """So a plan has one line for both, and nodes of both are kept in one wave where they share a setting."""
    old, new = switch_fabrics.mixed(design), switch_fabrics.mixed(design | changes)
    on_switch = [switch_fabrics.configuration(one, "leaf2") for one in (old, new)]
    on_linux = [fabrics.trees(with_stand_ins(one))["leaf2"] for one in (old, new)]
    switch, linux = SrLinuxDriver(new), LinuxDriver(with_stand_ins(new))
    assert switch.agreements("leaf2", *on_switch) == linux.agreements("leaf2", *on_linux)
    assert switch.outline(*on_switch) == linux.outline(*on_linux) != set()
