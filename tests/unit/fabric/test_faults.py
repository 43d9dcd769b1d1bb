import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.format.faults import FabricError
from support.builders import fabrics

WEB, DB = "tenants.red.networks.web", "tenants.red.networks.db"
AT_WEB, AT_DB = "tenants[red].networks[web]", "tenants[red].networks[db]"
OUTSIDE, AT_OUTSIDE = "tenants.red.external.0", "tenants[red].external[0]"


def faults(document):
    with pytest.raises(FabricError) as raised:
        fabrics.load(document)
    return [str(fault) for fault in raised.value.faults]


CASES = {
    "fabric": [
        ({"nodes.leaf2.id": 11}, "nodes[leaf2].id: 11 is already used by node leaf1"),
        ({"nodes.leaf2.id": None}, "nodes[leaf2].id: is missing"),
        ({"nodes.leaf2.id": True}, "nodes[leaf2].id: True is not a whole number"),
        ({"nodes.leaf2.role": "laef"}, "nodes[leaf2].role: laef is not one of"),
        ({"nodes.+": {"name": "leaf1", "id": 30, "role": "leaf"}}, "nodes[leaf1].name: leaf1 is already used"),
        ({"nodes.+": {"name": "../x", "id": 30, "role": "spine"}}, "nodes[../x].name: ../x is not a name"),
        ({"nodes.+": {"name": "leaf4", "id": 14, "role": "leaf"}}, "nodes[leaf4]: has no uplink"),
        ({"nodes.leaf2.loopback": "198.18.0.11"}, "198.18.0.11 is already used by the loopback of node leaf1"),
        ({"nodes.leaf2.asn": 4200000011}, "nodes[leaf2].asn: 4200000011 is already used by node leaf1"),
        ({"nodes.leaf2.asn": 4200000000}, "nodes[leaf2].asn: 4200000000 is already used by node spine1"),
        ({"nodes.leaf2.asn": 65000.1}, "nodes[leaf2].asn: 65000.1 is a number or a date to YAML"),
        ({"nodes.leaf2.vtep": "2001:db8::1"}, "is not of the same family as 198.18.16.11 of leaf1"),
        ({"nodes.leaf2.router_mac": 41135167096}, "quote it"),
        ({"nodes.leaf2.gateway": True}, "nodes[leaf2].gateway: has no effect"),
        ({"nodes.leaf2.route_reflector": True}, "nodes[leaf2].route_reflector: has no effect"),
        ({"nodes.spine1.vtep": "192.0.2.1"}, "nodes[spine1].vtep: has no effect"),
        ({"nodes.leaf2.config": {"nvo3_nve": [{"name": "nve1", "tll": 1}]}}, "config.nvo3_nve[nve1].tll: unknown"),
        ({"nodes.leaf2.config": {"oc_interface": [{"name": "eth8"}]}}, "nodes[leaf2].config.oc_interface[eth8]"),
        ({"links.0": ["spine9:eth1", "leaf1:eth1"]}, "links[0]: unknown node spine9; did you mean spine"),
        ({"links.1": ["spine1:eth1", "leaf2:eth1"]}, "spine1:eth1 is already used by the link to leaf1:eth1"),
        ({"links.0": ["spine1", "leaf1:eth1"]}, "links[0][0]: spine1 is not NODE:PORT"),
        ({"links.0": ["spine1:eth7-8", "leaf1:eth1"]}, "links[0]: joins 2 ports to 1"),
        ({"links.0": ["leaf1:eth7", "leaf1:eth1"]}, "links[0]: both ends are on leaf1"),
        ({"links.+": ["spine1:eth7", "spine2:eth7"]}, "spine1 and spine2 share AS 4200000000"),
        ({"links.0": {"ends": ["spine1:eth1", "leaf1:eth1"], "mtu": 1500}}, "links[0].mtu: 1500 leaves no room"),
        ({"links.4": None, "links.0": None}, "nodes[leaf1]: cannot reach leaf2: every path crosses one AS twice"),
        ({"pools.loopback": "198.18.0.0/29"}, "holds 8 addresses and node leaf3 (id 13) needs 14. Use a /28"),
        ({"pools.asn": "65000-65010"}, "holds 11 numbers and node leaf3 needs 14, such as 65000-65013"),
        ({"pools.vtep": None}, "pools.vtep: is missing"),
        ({"pools.vtep": "198.18.16.1/20"}, "has host bits set; the prefix is 198.18.16.0/20"),
        ({"pools.vtep": "2001:db8::/64"}, "pools.vtep: IPv6 VTEPs need control_plane static"),
        ({"pools": "none"}, "pools: must be a mapping"),
        ({"underlay.addressing": "ipv4"}, "pools.p2p: is missing"),
        ({"underlay.addressing": "ipv4", "pools.p2p": "10.0.0.0/28"}, "Use a /23 or larger"),
        ({"underlay.addressing": "ipv6", "underlay.protocol": "ospf"}, "ipv6 cannot be combined with ospf"),
        ({"underlay.addressing": "ipv6", "underlay.protocol": "isis"}, "IS-IS on IPv6 links routes no IPv4"),
        ({"underlay.mtu": 1549}, "underlay.mtu: 1549 leaves no room for 50 bytes"),
        ({"underlay.protocl": "ospf"}, "underlay.protocl: unknown key; did you mean protocol?"),
        ({"overlay.asn": 65000}, "overlay.asn: has no effect with control_plane ebgp"),
        ({"overlay.password": "hunter2"}, "overlay.password: has no effect"),
        ({"overlay.control_plane": "static", "tenants.blue": None}, "symmetric IRB needs EVPN"),
        ({f"{DB}.vni": 10010}, f"{AT_DB}.vni: 10010 is already used by network web"),
        ({f"{DB}.vni": 50001}, f"{AT_DB}.vni: 50001 is already used by tenant red"),
        ({f"{DB}.vni": 2**24}, f"{AT_DB}.vni: 16777216 is not a whole number from 1 to 16777215"),
        ({f"{DB}.name": "web"}, f"{AT_WEB}.name: web is already used"),
        ({f"{DB}.gateways": ["198.19.10.129/25"]}, "198.19.10.129/25 overlaps 198.19.10.1/24 of network web"),
        ({f"{DB}.gateways": ["198.19.20.0/24"]}, "is not a host address of its subnet"),
        ({f"{DB}.gateways": ["198.19.20.1"]}, "needs the prefix length"),
        ({f"{DB}.ports": ["leaf1:eth3"]}, "leaf1:eth3 is already used by network web"),
        ({f"{DB}.ports": ["leaf1:eth1"]}, "leaf1:eth1 is already used by the link to spine1:eth1"),
        ({f"{DB}.ports": ["spine1:eth8"]}, "spine1:eth8 is on a spine"),
        ({f"{DB}.ports": ["leaf1:eth9-5"]}, "is not a rising range"),
        ({f"{DB}.ports": ["leaf1:eth5 up"]}, "does not have a port name"),
        ({f"{DB}.ports.0.vlan": 4095}, f"{AT_DB}.ports[0].vlan: 4095 is not"),
        (
            {f"{WEB}.ports": [{"port": "leaf3:eth3", "vlan": 20}]},
            "VLAN 20 on leaf3:eth3 is already used by network web",
        ),
        ({f"{DB}.ports": ["leaf1:lo"]}, "an interface that the fabric makes for itself"),
        ({f"{DB}.vlan": 20}, f"{AT_DB}.vlan: is the tag on trunks"),
        ({f"{DB}.mtu": 9000}, "do not fit underlay.mtu (9000); raise that to 9050"),
        ({f"{DB}.route_target": 3900010}, "quote it"),
        ({f"{DB}.route_target": "4200000000:70000"}, "the number is at most 65535"),
        ({f"{DB}.route_target": "64512:10010"}, "64512:10010 is already used by network web"),
        ({f"{DB}.rd": {"leaf3": "11:10010"}}, "11:10010 is already used by web on leaf1"),
        ({f"{DB}.dhcp_relay": ["2001:db8::1"]}, "needs a gateway of its own address family"),
        ({"tenants.blue.vni": None}, "need a VRF; give tenant blue a vni"),
        ({"tenants.blue.name": "default"}, "the underlay's own instance"),
        ({"tenants.blue.name": "eth4"}, "tenants[eth4].name: is an interface's name"),
        ({"tenants.blue.name": "a\nb"}, "on one line"),
        ({f"{DB}.instance": "red.web"}, "red.web is already used by another network"),
        ({f"{DB}.instance": "default"}, "the underlay's own instance"),
        ({f"{DB}.interface": "irb10010"}, "an interface that the fabric makes"),
        (
            {"tenants.blue.networks.app.interface": "eth1", "tenants.blue.networks.app.ports": ["leaf1:eth7"]},
            "leaf1:eth1 is already used by the link",
        ),
        ({"tenants.blue.networks.app.interface": "red"}, "tenants[red].name: is an interface's name"),
        ({"nodes.leaf1.omit": ["oc_interface[eth9].mtu"]}, "has no oc_interface[eth9].mtu to leave out"),
        ({"nodes.leaf1.omit": ["oc_interface[eth1].owner"]}, "has no oc_interface[eth1].owner to leave out"),
        ({"nodes.leaf1.omit": ["oc_interface[eth3]"]}, "oc_network_instance[red.web].interfaces[eth3]"),
        ({"nodes.leaf1.adopt": ["eth1"]}, "nodes[leaf1].adopt: eth1 does not name an entry"),
    ],
    "servers": [
        ({"bonds.server2.id": 1}, "bonds[server2].id: 1 is already used by bond server1"),
        ({f"{DB}.trunks": ["sever2"]}, "did you mean server2?"),
        ({f"{DB}.trunks": ["leaf3:eth5"]}, "already used by bond server2; name the bond instead"),
        ({"nodes.leaf1.drained": True, "nodes.leaf2.drained": True}, "bonds[server1]: would be cut off"),
        ({"overlay.control_plane": "static", "overlay.irb": "centralized"}, "multihoming needs EVPN"),
        ({"bonds.server1.esi": "01:00:00:00:00:00:00:00:00:01"}, "is not a type 0 ESI"),
    ],
    "border": [
        ({f"{OUTSIDE}.bgp.0.neighbor": "192.0.2.9"}, "192.0.2.9 is outside the port's subnets"),
        ({f"{OUTSIDE}.bgp.0.asn": 4200000011}, "is already used by node leaf1"),
        ({f"{OUTSIDE}.port": "leaf2:eth3"}, f"{AT_OUTSIDE}: leaf2:eth3 is already used by network db"),
        ({"tenants.red.leak_from": ["sharde"]}, "unknown tenant sharde; did you mean shared?"),
        (
            {"tenants.shared.leak_from": [], "tenants.shared.networks.dns.gateways": "198.19.10.9/24"},
            "in shared overlaps",
        ),
    ],
    "isis-asymmetric": [
        ({"links.3.prefix": "198.18.5.96/30"}, "overlaps 198.18.5.98/31, the link of leaf1:eth1"),
        ({"links.+": ["spine1:eth9", "leaf1:eth17"]}, "is already used by the link of leaf1:eth1; set the prefix"),
        ({"links.3.prefix": "198.18.0.0/31"}, "overlaps 198.18.0.1, the loopback of node spine1"),
    ],
    "ospf-ibgp": [
        ({"underlay.password": "x" * 17}, "longer than the 16 characters"),
        ({"nodes.leaf1.asn": 65001}, "this design has no eBGP"),
    ],
    "multicast": [
        ({"pools.multicast": "239.1.0.0/24"}, "pools.multicast: 239.1.0.0/24 is not within 232.0.0.0/8"),
        ({f"{DB}.multicast_group": "239.1.0.1"}, "is not within 232.0.0.0/8"),
        ({"pools.vtep": "2001:db8::/64"}, "OpenConfig has no MLD"),
    ],
    "centralized": [({"links.2": None}, "nodes[leaf1]: cannot reach spine2")],
    "pods": [({"pods.east.id": 11}, "nodes[leaf1].id: 11 is already used by pod east")],
}


@pytest.mark.parametrize(
    ("example", "changes", "message"),
    [pytest.param(example, *case, id=case[1][:50]) for example, cases in CASES.items() for case in cases],
)
def test_one_mistake_gives_one_fault_with_its_place_and_cause(example, changes, message):
    (fault,) = faults(fabrics.changed(example, changes))
    assert message in fault


def test_faults_of_every_stage_are_reported_together():
    changes = {
        "overlay.irbb": "symmetric",
        "underlay.mtu": 1500,
        "nodes.leaf2.id": 11,
        "nodes.+": {"name": "leaf4", "id": 14, "role": "leaf"},
        "links.+": ["spine7:eth1", "leaf1:eth7"],
        f"{DB}.vni": 10010,
        f"{DB}.gateways": ["198.19.10.2/24"],
        f"{DB}.ports": ["leaf2:eth3"],
    }
    places = {fault.partition(": ")[0] for fault in faults(fabrics.changed("fabric", changes))}
    in_db = {f"{AT_DB}.vni", f"{AT_DB}.gateways", f"{AT_DB}.ports[0]"}
    assert places == {"overlay.irbb", "underlay.mtu", "nodes[leaf2].id", "nodes[leaf4]", "links[6]", *in_db}


def test_reflectors_that_do_not_join_all_leaves_are_refused():
    document = fabrics.changed("back-to-back", {"underlay.protocol": "ospf", "overlay.control_plane": "ibgp"})
    document["nodes"] = [{"name": f"leaf{number}", "id": number, "role": "leaf"} for number in (1, 2, 3)]
    document["links"].append(["leaf2:eth7", "leaf3:eth7"])
    assert faults(document) == [
        "nodes[leaf1]: cannot reach leaf3: no route reflector joins them; set route_reflector: true"
    ]
    assert fabrics.load(fabrics.changed(document, {"nodes.leaf2.route_reflector": True})).reflectors


@pytest.mark.parametrize("password", ["hunter 2", "hunter2" * 20, "hunter2\u00e9", ["hunter2"], {"hunter2": 1}])
def test_a_refused_password_is_not_repeated(password):
    (fault,) = faults(fabrics.changed("fabric", {"underlay.password": password}))
    assert fault.startswith("underlay.password: ") and "hunter" not in fault


def test_a_multicast_fabric_that_is_too_large_for_linux_is_refused_with_what_would_fit():
    def multicast(leaves, **pools):
        document = fabrics.large(leaves, tenants=4, spines=1)
        document["pools"] |= pools
        return document | {"overlay": {"control_plane": "multicast", "irb": "centralized"}}

    assert faults(multicast(30)) == [
        "pools.multicast: leaf1 would join more than 900 trees; let networks share groups, in a pool of at most 30"
    ]
    assert fabrics.load(multicast(31, multicast="232.1.0.0/28"))
    (fault,) = faults(multicast(32, multicast="232.1.0.0/28"))
    assert fault.startswith("nodes[spine1]: has 32 links, and Linux routes multicast on 31")


def test_tenants_may_use_the_same_subnet():
    fabric = fabrics.load(fabrics.changed("fabric", {"tenants.blue.networks.app.gateways": ["198.19.10.1/24"]}))
    assert fabric.tenants["blue"].networks[0].gateways == ("198.19.10.1/24",)


def test_a_tag_that_no_leaf_has_gives_a_warning():
    (warning,) = fabrics.load(fabrics.changed("fabric", {f"{DB}.tags": ["comptue"]})).warnings
    assert warning == f"{AT_DB}.tags: no leaf has the tag comptue; did you mean compute?"


def test_a_drained_border_leaf_warns_of_the_traffic_that_cannot_move():
    second = {"port": "leaf1:eth6", "addresses": ["192.0.2.9/30"], "default_route": True}
    fabric = fabrics.load(fabrics.changed("border", {"nodes.leaf2.drained": True, "tenants.blue.external.+": second}))
    assert [one.partition("is drained, but ")[2].partition(": ")[0] for one in fabric.warnings] == [
        "has single-homed servers, which still depend on it",
        "leaf2:eth6 has no BGP",
        "red has no other way to the outside",
    ]
