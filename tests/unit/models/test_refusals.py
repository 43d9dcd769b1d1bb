"""What is valid by the schema and still cannot be right, or cannot be done, fails with its place and its cause."""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d import models
from support.builders.translation import (
    HOST,
    evi,
    ietf_port,
    instance,
    ip,
    irb,
    l2vpn,
    l3vpn,
    lag,
    loopback,
    member,
    nve,
    plan_of,
    point,
    port,
    switchport,
    tagged,
    tree_of,
    vni,
    vtep,
    vxlan_instance,
)
from support.oracles import reference

PEER = "192.0.2.2"
EVPN = nve(), vni(100, protocol_bgp=True)
DRAFT = ietf_port("eth1", "192.0.2.1/24"), ietf_port("eth3")
TWO_VLANS = [{"vlan_id": 10}, {"vlan_id": 20}]
GROUP = [{"mcast_ip": "233.252.0.1"}]
OWN = {"overlay_endpoint_network_instance": "default", "overlay_endpoint": "vtep"}


def endpoint(source="lo"):
    points = [point("vtep", vxlan={"source_interface": source})]
    return loopback("lo", "192.0.2.9/32"), instance("default", "DEFAULT_INSTANCE", connection_points=points)


def with_targets(*targets):
    return instance("lan", "L2VSI", evpn=evi(100, import_export_policy={"import_route_target": list(targets)}))


def segment(name="es", interface="bond1", esi="00" * 9 + "01", **settings):
    return {"oc_ethernet_segment": [{"name": name, "interface": interface, "esi": esi, **settings}]}


# What is wrong: the end of the fault's path, words of its message, and the configuration.
WRONG = {
    "an undefined VNI in an L2VPN": ("vni[vni-id='100']", "VNI 100 is not defined", l2vpn("lan", 100)),
    "an undefined VNI in an L3VPN": ("vni[vni-id='100']", "VNI 100 is not defined", l3vpn("red", 100)),
    "an undefined VNI in an EVPN instance": ("config/vni", "is not defined", instance("lan", "L2VSI", vni=100)),
    "an undefined VNI in a VTEP": ("bind-vxlan-id[vxlan-id='100']", "is not defined", *DRAFT, vtep("eth3", 100)),
    "a unicast group for a VNI": (
        "[mcast-ip='192.0.2.2']",
        "not a multicast group",
        nve(),
        vni(100, mcast_groups=[{"mcast_ip": PEER}]),
    ),
    "a unicast group for an instance": ("multicast-ip", "not a multicast group", vxlan_instance(100, PEER)),
    "a unicast group for an EVI": (
        "[evi='100']",
        "not a multicast group",
        *endpoint(),
        instance("lan", "L2VSI", evpn=evi(100, OWN, multicast_group=PEER)),
    ),
    "a group as a peer": ("[peer-ip='233.252.0.1']", "not a unicast address", nve(), vni(100, "233.252.0.1")),
    "a link-local source": ("nve-ipv6", "link-local", nve(nve_ipv6="fe80::1")),
    "several VLANs in 1:1 mode": ("map-vlan", "1:1 mode maps one VLAN", vxlan_instance(100, map_vlan=TWO_VLANS)),
    "several VLANs without their tags": (
        "vtep-mode",
        "use no-discard-inner-vlan",
        *DRAFT,
        vxlan_instance(100, map_vlan=TWO_VLANS, map_type_vlan="map-type-vlan1ton"),
        vtep("eth3", 100),
    ),
    "one VNI in two IETF instances": (
        "[vni-id='100']",
        "VNI 100 is already used by",
        *EVPN,
        l2vpn("a", 100),
        l2vpn("b", 100),
    ),
    "one VNI in instances of two models": (
        "[vni-id='100']",
        "already used by /openconfig",
        *EVPN,
        instance("a", "L2VSI", vni=100),
        l3vpn("b", 100),
    ),
    "one VNI defined by NVO3 and VXLAN": (
        "[vxlan-id='100']",
        "already used by /ietf-nvo3-base",
        *EVPN,
        vxlan_instance(100),
    ),
    "one VNI defined by NVO3 and OpenConfig": (
        "config/vni",
        "already used by /ietf-nvo3-base",
        *EVPN,
        *endpoint(),
        instance("lan", "L2VSI", evpn=evi(100, OWN)),
    ),
    "a VNI of ietf-vxlan in an L2VPN": (
        "[vni-id='100']",
        "already used by /ietf-vxlan",
        *DRAFT,
        vxlan_instance(100),
        vtep("eth3", 100, vtep_mode="no-discard-inner-vlan"),
        l2vpn("lan", 100),
    ),
    "a source interface that does not exist": (
        "source-interface",
        "no interface 'lo9'",
        *endpoint("lo9"),
        instance("lan", "L2VSI", evpn=evi(100, OWN)),
    ),
    "an unused source interface that does not exist": ("source-interface", "no interface 'lo9'", *endpoint("lo9")),
    "a source interface without an address": (
        "source-interface",
        "no IPv4 address",
        *DRAFT,
        vtep("eth3", source="eth3"),
    ),
    "a community that is no route target": (
        "import-route-target",
        "is no route target",
        *EVPN,
        with_targets("route-origin:65000:1"),
    ),
    "route targets without BGP": ("[evi='100']", "need BGP", nve(), vni(100), with_targets("65000:1")),
    "another number for a global VNI": (
        "out-vni-id",
        "same number everywhere",
        nve(),
        vni(100, (PEER, 200), vni_mode="global"),
    ),
    "a peer in a family that the NVE lacks": (
        "[peer-ip='2001:db8::2']",
        "no IPv6 address",
        nve(),
        vni(100, "2001:db8::2"),
    ),
    "the NVE as its own peer": ("[peer-ip='192.0.2.1']", "nve1 itself", nve(), vni(100, "192.0.2.1")),
    "a VNI on an NVE without an address": ("[vni-id='100']", "has no address", nve(None), vni(100)),
    "a bypass address equal to the shared one": ("bypass-nve-ip", "another address", nve(bypass_nve_ip="192.0.2.1")),
    "a group with only a loopback to send from": (
        "[mcast-ip='233.252.0.1']",
        "multicast-interface",
        nve(),
        vni(100, mcast_groups=GROUP),
    ),
    "a multicast interface that does not exist": (
        "[name='nve1']",
        "'eth99' is not a routed port",
        nve(multicast_interface="eth99"),
    ),
    "an MTU with no room for the headers": (
        "[mcast-ip='233.252.0.1']",
        "room for an MTU of 1450",
        nve(mtu=1500, multicast_interface="eth1"),
        vni(100, mcast_groups=GROUP),
    ),
    "a split group without a name": (
        "split-horizon",
        "needs a split-group",
        *EVPN,
        {
            "nvo3_network_instance": [
                {"name": "lan", "vnis": [{"vni_id": 100, "split_horizon": {"split_horizon_mode": "split-group-mode"}}]}
            ]
        },
    ),
    "an EVI that contradicts its VNI": (
        "config/vni",
        "replication-mode contradicts",
        *EVPN,
        instance("lan", "L2VSI", evpn=evi(100, replication_mode="MULTICAST")),
    ),
    "one port in two instances": (
        "[id='eth3']",
        "already used by",
        port("eth3"),
        instance("a", "L2VSI", "eth3"),
        instance("b", "L3VRF", "eth3"),
    ),
    "one port in instances of two models": (
        "bind-ni-name",
        "already used by /openconfig",
        port("eth3"),
        instance("a", "L2VSI", "eth3"),
        l2vpn("b"),
        ietf_port("eth3", bind_ni_name="b"),
    ),
    "one port configured by two models": (
        "[name='eth3']",
        "already configured by /openconfig",
        port("eth3"),
        ietf_port("eth3", "198.19.0.1/24"),
    ),
    "a member of a LAG in an instance": (
        "[id='eth3']",
        "interface eth3 is already used",
        lag("bond1", "eth3"),
        instance("a", "L2VSI", "eth3"),
    ),
    "one VLAN twice on a port": (
        "/vlan",
        "VLAN 10 on eth3 is already used",
        port("eth3", subinterfaces=[tagged(10), tagged(10, index=11)]),
    ),
    "one VLAN taken by two models": (
        "[vxlan-id='100']",
        "VLAN 10 on eth3 is already used",
        *DRAFT,
        port("eth3", subinterfaces=[tagged(10, index=1)]),
        vxlan_instance(100, map_vlan=TWO_VLANS[:1]),
        vtep("eth3", 100),
    ),
    "one address in two models": (
        "[ip='198.19.0.1']",
        "already used by /openconfig",
        port("eth3", "198.19.0.1/24"),
        ietf_port("eth4", "198.19.0.1/24"),
    ),
    "one VRF name in two models": (
        "[name='red']",
        "already used by /openconfig",
        instance("red", "L3VRF"),
        l3vpn("red"),
    ),
    "one table for two VRFs": (
        "[name='b']",
        "routing table 7",
        instance("a", "L3VRF", table_id=7),
        instance("b", "L3VRF", table_id=7),
    ),
    "two default instances": (
        "[name='b']",
        "DEFAULT_INSTANCE",
        instance("a", "DEFAULT_INSTANCE"),
        instance("b", "DEFAULT_INSTANCE"),
    ),
    "an MTU of zero": ("config/mtu", "below the 68", port("eth3", mtu=0)),
    "a peer on 127/8": ("[peer-ip='127.0.0.2']", "local to one host", nve(), vni(100, "127.0.0.2")),
    "a vendor's port name": ("[name='Ethernet1/1']", "has no port", port("Ethernet1/1")),
    "addresses on a bridged port": (
        "[id='eth3']",
        "move them to an IRB",
        port("eth3", "198.19.0.1/24"),
        instance("a", "L2VSI", "eth3"),
    ),
    "addresses on a switched port": (
        "[name='eth3']",
        "move them to an IRB",
        port("eth3", "198.19.0.1/24", ethernet={"switched_vlan": {"interface_mode": "ACCESS"}}),
    ),
    "two untagged subinterfaces": (
        "[index='1']",
        "already takes the untagged",
        port("eth3", "198.19.0.1/24", subinterfaces=[{"index": 1}]),
    ),
    "an anycast gateway without its MAC": (
        "[id='irb']",
        "anycast-gateway-mac",
        irb("irb", "198.19.0.1/24"),
        instance("a", "L2VSI", member("irb", irb_anycast_gateway="CENTRALIZED")),
    ),
    "a multicast MAC for a gateway": (
        "anycast-gateway-mac",
        "not a unicast MAC",
        instance("a", "L2VSI", fdb={"anycast_gateway_mac": "01:00:5e:00:00:01"}),
    ),
    "a VLAN id that two instances have": (
        "switched-vlan",
        "is in a and b",
        switchport("eth3", access_vlan=10),
        *(instance(name, "L2VSI", vlans=TWO_VLANS[:1]) for name in "ab"),
    ),
    "a VLAN name that nothing has": ("[name='irb']", "no instance has a VLAN named 'web'", irb("irb", vlan="web")),
    "three ends of a wire": (
        "[name='wire']",
        "joins two ends",
        *(port(f"eth{n}") for n in (1, 2, 3)),
        instance("wire", "L2P2P", "eth1", "eth2", "eth3"),
    ),
    "a port of an L3VPN that does not forward": (
        "ipv4/forwarding",
        "set it to true",
        l3vpn("red"),
        ietf_port("eth3", "198.19.0.1/24", bind_ni_name="red", ipv4={"forwarding": False}),
    ),
    "a fallback to a bridge domain": (
        "fallback-network-instance",
        "not another instance that routes",
        instance("a", "L2VSI"),
        instance("b", "L3VRF", fallback_network_instance="a"),
    ),
    "a relay to the other family": (
        "dhcp-relay",
        "not an IPv4 address",
        irb("irb", **ip("198.19.0.1/24", dhcp_relay=["2001:db8::1"])),
    ),
    "an ESI of another type": ("config/esi", "00 and nine bytes", lag("bond1"), segment(esi="01" * 10)),
    "one ESI twice": (
        "[name='b']",
        "ESI 00000000000000000001",
        lag("bond1"),
        lag("bond2"),
        segment("a"),
        segment("b", "bond2"),
    ),
}

BEYOND_LINUX = {
    "routed floods with BGP": (
        "[mcast-ip='233.252.0.1']",
        "without BGP",
        nve(multicast_interface="lo"),
        vni(100, mcast_groups=GROUP, protocol_bgp=True),
    ),
    "EVPN over IPv6": ("[vni-id='100']", "IPv4 VTEP address", nve(None, nve_ipv6="2001:db8::1"), EVPN[1]),
    "EVPN over Geneve": ("[vni-id='100']", "needs VXLAN", nve(encapsulation="geneve"), EVPN[1]),
    "a group with NVGRE": (
        "[mcast-ip='233.252.0.1']",
        "has one peer",
        nve(encapsulation="nvgre"),
        vni(100, mcast_groups=GROUP),
    ),
    "another VNI out with Geneve": ("out-vni-id", "one VNI", nve(encapsulation="geneve"), vni(100, (PEER, 200))),
    "two groups": (
        "[mcast-ip='233.252.0.2']",
        "one multicast group",
        nve(),
        vni(100, mcast_groups=[*GROUP, {"mcast_ip": "233.252.0.2"}]),
    ),
    "a proxy with BGP": (
        f"[peer-ip='{PEER}']",
        "twice",
        nve(),
        vni(100, protocol_bgp=True, flood_proxys=[{"peer_ip": PEER}]),
    ),
    "two BGP VNIs in one bridge": (
        "[vni-id='101']",
        "one VNI with BGP",
        *EVPN,
        vni(101, protocol_bgp=True),
        l2vpn("lan", 100, 101),
    ),
    "two L3 VNIs": ("[vni-id='101']", "one L3 VNI", *EVPN, vni(101, protocol_bgp=True), l3vpn("red", 100, 101)),
    "an L3 VNI without BGP": ("[vni-id='100']", "needs protocol-bgp", nve(), vni(100, PEER), l3vpn("red", 100)),
    "AUTO beside a route target": ("import-route-target", "write them all out", *EVPN, with_targets("AUTO", "65000:1")),
    "suppression without BGP": (
        "arp-suppression",
        "does not use BGP",
        nve(),
        vni(100),
        instance("a", "L2VSI", vni=100, fdb={"arp_proxy": {"arp_suppression": True}}),
    ),
    "two mobility limits": (
        "mac-mobility-threshold",
        "it is 6 at",
        *(instance(f"n{n}", "L2VSI", fdb={"mac_mobility": {"mac_mobility_threshold": n}}) for n in (6, 7)),
    ),
    "a segment on a plain port": ("[name='es']", "ieee8023adLag", port("eth3"), segment(interface="eth3")),
    "asymmetric routing beside an L3 VNI": (
        "[id='irb']",
        "routes symmetrically",
        *EVPN,
        irb("irb"),
        instance("lan", "L2VSI", "irb"),
        instance("red", "L3VRF", member("irb", irb_anycast_gateway="DISTRIBUTED_ASYMETRIC"), vni=100),
    ),
    "a disabled lo": ("[name='lo']", "needs lo", loopback("lo", enabled=False)),
    "lo in a VRF": ("[name='lo']", "stays in the default", loopback("lo"), instance("red", "L3VRF", "lo")),
    "a pseudowire": (
        "[endpoint-id='far']",
        "no MPLS pseudowires",
        instance("wire", "L2P2P", connection_points=[point("far", type="REMOTE")]),
    ),
}


@pytest.mark.parametrize("case", [*WRONG, *BEYOND_LINUX])
def test_it_is_refused_with_its_place_and_cause(case):
    place, cause, *parts = (WRONG | BEYOND_LINUX)[case]
    config = tree_of(*parts)
    with pytest.raises(YangError) as raised:
        models.translate(config, HOST)
    fault = raised.value.faults[0]
    assert str(fault.path).endswith(place) and cause in fault.message, str(raised.value)
    assert fault.tag == ("invalid-value" if case in WRONG else "operation-not-supported")


def test_every_fault_is_reported_at_once():
    with pytest.raises(YangError) as raised:
        plan_of(l2vpn("lan", 100), vxlan_instance(200, PEER), port("Ethernet1/1"))
    assert len(raised.value.faults) == 3


def test_the_published_instance_that_binds_one_vni_twice_is_refused():
    text = reference.example("instances/nvo3-with-ni.xml").read_text()
    with pytest.raises(YangError, match="VNI 10010 is already used"):
        models.translate(xml_codec.decode(xml_codec.parse(f"<config>{text}</config>")), HOST)
