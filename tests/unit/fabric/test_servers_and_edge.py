"""The keys for hypervisors, servers and the border: what is refused, what is remarked on, and what comes back."""

import csv
import io

import pytest
import yaml

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import twin
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile import expected
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.discovery.document import discover
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.format import scalars, spreadsheets
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.format.faults import FabricError, Findings
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.report import drawing, tables
from nvo3d import models
from nvo3d.plan.host import HostFacts, HostPort
from nvo3d.plan.links import Bridge
from nvo3d.plan.routing import EthernetSegment
from support.builders import fabrics

WEB, K8S, VPN = (f"tenants.red.networks.{name}" for name in ("web", "k8s", "vpn"))
BENCH, BORDER = "tenants.lab.networks.bench", "tenants.inet.external.0"
NUMBERED = {"underlay.addressing": "ipv4", "pools.p2p": "10.0.0.0/16"}
LOOPBACKS = {"nodes.tor1.loopback": "10.255.0.1", "nodes.tor2.loopback": "10.255.0.2"}
REFUSED = {
    "workloads": [
        ({f"{BENCH}.vlan": 4094}, "networks[bench].vlan: would rise to 4095"),
        ({f"{BENCH}.vni": 10009}, "10010 is already used by network web"),
        ({f"{BENCH}.bridge": "bench"}, "networks[bench].bridge: cannot be shared by a count of networks"),
        ({f"{BENCH}.ports": ["leaf2:eth8"]}, "ports[0]: carries only one network untagged"),
        (
            {f"{BENCH}.router_advertisements": "slaac"},
            "router_advertisements: has no effect: the network has no gateways",
        ),
        ({f"{WEB}.gateways": ["198.19.10.1/24"]}, "router_advertisements: needs an IPv6 gateway"),
        ({f"{WEB}.gateways": ["2001:db8:10::1/80"]}, "slaac needs a gateway in a /64"),
        ({f"{WEB}.bridge": "sixteen-letters-x"}, "is not a link name of at most 15"),
        ({f"{WEB}.bridge": "br10020"}, "bridge: br10020 is the name of another link"),
        ({f"{WEB}.bridge": "red"}, "bridge: red is the name of another link"),
        ({f"{WEB}.bridge": "eth1"}, "leaf1:eth1 is already used by the link to spine1:eth1"),
        ({f"{WEB}.bridge": "lan", f"{K8S}.bridge": "lan"}, "leaf1:lan is already used by the bridge of web"),
        ({f"{WEB}.import_route_targets": "64512:10020"}, "64512:10020 is the route target of network k8s"),
        ({f"{VPN}.routes.0.next_hop": "198.19.10.5"}, "198.19.10.5 is outside the network's subnets"),
        ({f"{VPN}.routes.0.next_hop": "198.19.30.1"}, "is the network's own address"),
        ({f"{K8S}.bgp.0.neighbors": "198.19.0.0/16"}, "198.19.0.0/16 is outside the network's subnets"),
        ({f"{K8S}.bgp.+": {"neighbors": "198.19.20.0/25", "asn": 1}}, "so a server could be in both"),
        ({f"{K8S}.bgp.0.asn": 65101}, "65101 is already used by node leaf1; the servers need their own AS"),
        ({f"{K8S}.bgp.0.accept": ["10.0.0.0/16 le 8"]}, "needs lengths that rise, from 16 at least to 32"),
        ({"overlay.irb": "asymmetric"}, "networks[k8s].bgp: needs symmetric IRB"),
        ({"links.+": ["leaf1:eth2", "leaf2:eth2"]}, "leaf1 and leaf2 share AS 65101"),
        ({"nodes.leaf3.asn": 65000}, "65000 is already used by node spine1"),
        ({"nodes.leaf1.role": "hypervisor"}, "leaf1 is a hypervisor, and only leaves can share a bond"),
    ],
    "internet": [
        ({"bonds.provider.ports": ["leaf1:eth5", "leaf2:eth5"]}, "bond provider is on several leaves"),
        ({f"{BORDER}.port": "providr"}, "is neither NODE:PORT nor the name of a bond; did you mean provider?"),
        ({f"{BORDER}.port": "leaf2:eth7-8"}, "is a range, and one port is needed here; if it is one port"),
        ({f"{WEB}.ports": ["provider"]}, "bond provider is already used by network web"),
        ({f"{BORDER}.summaries": ["0.0.0.0/0"]}, "cannot be a summary"),
        ({f"{BORDER}.summaries": ["198.19.0.0/16", "198.19.0.0/17"]}, "198.19.0.0/17 overlaps 198.19.0.0/16"),
        ({f"{BORDER}.bgp.0": None}, "198.19.0.0/16 has no effect: the port has no bgp neighbor of its address family"),
        ({f"{BORDER}.bgp": None}, "host_routes: has no effect: the port has no bgp"),
        ({f"{BORDER}.bgp.0.local_asn": 64999}, "local_asn: is the neighbor's own AS"),
        ({f"{BORDER}.bgp.0.max_prefixes": 0}, "max_prefixes: 0 is not a whole number from 1"),
    ],
    "hypervisors": [
        ({"links.+": ["kvm1:eth5", "kvm2:eth5"]}, "joins two hypervisors"),
        (
            {"nodes.+": {"name": "kvm4", "id": 14, "role": "hypervisor"}},
            "has no uplink; add a link to a leaf or a spine",
        ),
        ({"nodes.tor1.drained": True}, "nodes[tor1].drained: has no effect: an unmanaged node is never configured"),
        ({"nodes.tor1.asn": None, **NUMBERED}, "nodes[tor1].asn: is missing: kvm1 has a BGP session with it on eth1"),
        ({"nodes.tor1.asn": 65111}, "65111 is already used by node tor1"),
        ({"overlay.control_plane": "ibgp"}, "nodes[tor1].loopback: is missing: EVPN runs between loopbacks"),
        ({f"{WEB}.ports": ["tor1:swp9"]}, "tor1:swp9 is on an unmanaged node with no vtep"),
        (
            {
                "nodes.tor1.vtep": "10.0.0.1",
                "tenants.red.external": [{"port": "tor1:swp9", "addresses": "192.0.2.1/30"}],
            },
            "tor1 is unmanaged, so the port would not be configured",
        ),
        (
            {"nodes.tor1.platform": "linux", "nodes.tor2.platform": "linux"},
            "cannot reach tor2: no cables lead there",  # only hypervisors join the two
        ),
    ],
}


def changed(example, changes):
    return fabrics.load(fabrics.changed(example, changes))


@pytest.mark.parametrize(
    ("example", "changes", "message"), [(example, *case) for example, cases in REFUSED.items() for case in cases]
)
def test_a_key_is_checked_with_the_rest_of_the_file(example, changes, message):
    with pytest.raises(FabricError) as raised:
        changed(example, changes)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("example", "changes"),
    [
        ("workloads", {f"{WEB}.bridge": "lan", "tenants.red.import_route_targets": ["1:1"], f"{BENCH}.count": 1}),
        ("workloads", {"overlay.arp_suppression": False, f"{WEB}.arp_suppression": True, f"{K8S}.bgp.0.accept": []}),
        ("workloads", {f"{WEB}.ports.0": "leaf1:'tap9f3c2a41-57'", "links.0.1": "leaf1:'up1-2'"}),
        ("internet", {f"{BORDER}.bgp.1.announce": [], f"{BORDER}.bgp.0.accept": ["0.0.0.0/0 le 24", "::/0 ge 48"]}),
        ("internet", {f"{BORDER}.summaries": ["198.19.10.0/24", "2001:db8::/32"], f"{BORDER}.vlan": 7}),
        ("hypervisors", NUMBERED),
        ("hypervisors", {f"nodes.kvm{number}.asn": 65300 for number in (1, 2, 3)}),
        ("hypervisors", {"overlay.control_plane": "ibgp", **LOOPBACKS}),
        ("hypervisors", {"underlay.protocol": "isis", **LOOPBACKS}),
        ("hypervisors", {"overlay.control_plane": "ibgp", "nodes.tor1.route_reflector": True, **LOOPBACKS}),
        (
            "hypervisors",
            {"nodes.tor1.platform": "linux", "nodes.tor2.platform": "linux", "links.+": ["tor1:a1", "tor2:a1"]},
        ),
    ],
)
def test_the_keys_come_back_from_discover_and_suit_the_agent(example, changes):
    fabric = changed(example, changes)
    live = fabrics.trees(fabric)
    found = discover(live)
    assert (found.raw, found.differences, found.left_out) == ((), (), ())
    assert fabrics.trees(fabrics.load(yaml.safe_load(found.text))) == live
    for node, ports in twin.of(fabric).nodes.items():
        models.translate(live[node], HostFacts(node, {port: HostPort(port) for port in ("lo", *ports)}))


def test_a_count_comes_back_as_one_entry_with_rising_numbers():
    fabric = changed("workloads", {f"{BENCH}.count": 3, f"{BENCH}.id": 40})
    assert [(one.name, one.vni, one.id, one.attachments[0].vlan) for one in fabric.tenants["lab"].networks] == [
        (f"bench-{20100 + step}", 20100 + step, 40 + step, 100 + step) for step in range(3)
    ]
    (network,) = discover(fabrics.trees(fabric)).document["tenants"][0]["networks"]
    assert (network["name"], network["vni"], network["count"]) == ("bench", 20100, 3)


def test_discover_writes_the_strings_that_ansible_gives_as_host_names():
    class Tagged(str):
        __slots__ = ()

    live = fabrics.trees(fabrics.load())
    assert discover({Tagged(node): tree for node, tree in live.items()}, Tagged("dc1")).text == discover(live).text


@pytest.mark.parametrize(
    ("written", "ports", "doubtful"),
    [
        ("tap9f3c2a41-57", 17, True),
        ("veth1-2", 2, True),
        ("qvo1a2b3c44-44", 1, True),
        ("a1b2c3d4-11", 8, True),
        ("'tap9f3c2a41-57'", 1, False),
        ('"tap9f3c2a41-07"', 1, False),
        ("tap[1-2]", 2, False),
        *((name, 2, False) for name in ("eth11-12", "swp1s0-1", "enp3s0f0-1", "Ethernet1/1-2", "ge-0/0/1-2", "e1-e2")),
    ],
)
def test_a_port_name_is_never_misread_in_silence(written, ports, doubtful):
    fabric = changed("fabric", {f"{WEB}.ports": [f"leaf1:{written}"]})
    assert len(fabric.networks[0].attachments) == ports
    assert [f"leaf1:{written} is read as" in warning for warning in fabric.warnings] == [True] * doubtful


def test_a_name_that_is_no_rising_range_says_how_to_write_it():
    with pytest.raises(FabricError, match="if it is one port, put its name in quotes"):
        changed("fabric", {f"{WEB}.ports": ["leaf1:tap9f3c2a41-07"]})


def test_the_cabling_export_reads_back_with_a_literal_name():
    text = io.StringIO()
    csv.writer(text).writerows(tables.cabling_export(changed("fabric", {"links.0.1": "leaf1:'up1-2'"})))
    first = next(spreadsheets.links(text.getvalue(), "cabling.csv", Findings()))
    assert first["ends"][1] == (scalars.Port("leaf1", "up1-2"),)


@pytest.mark.parametrize(
    ("written", "lengths"),
    [("10.0.0.0/8", (8, 32)), ("0.0.0.0/0", (0, 0)), ("::/0 le 64", (0, 64)), ("10.0.0.0/8 ge 16 le 24", (16, 24))],
)
def test_a_bare_prefix_takes_in_its_parts_unless_it_is_the_default_route(written, lengths):
    read = scalars.PREFIX_RANGE.parse(written)
    assert (read.shortest, read.longest) == lengths and str(read) == written


@pytest.mark.parametrize(
    ("result", "default", "warned"),
    [("ACCEPT_ROUTE", None, True), ("REJECT_ROUTE", None, False), ("ACCEPT_ROUTE", "REJECT_ROUTE", False)],
)
@pytest.mark.parametrize(
    ("instance", "sessions", "session"),
    [
        ("red", "neighbors", {"neighbor_address": "192.0.2.2"}),
        ("default", "peer_groups", {"peer_group_name": "fabric"}),
    ],
)
def test_a_raw_policy_that_filters_nothing_is_remarked_on(result, default, warned, instance, sessions, session):
    statement = {"name": "some", "conditions": {"install_protocol_eq": "BGP"}, "actions": {"policy_result": result}}
    applied = {"export_policy": ["out"]} | ({"default_export_policy": default} if default else {})
    bgp = {"identifier": "BGP", "name": "BGP", "bgp": {sessions: [session | {"apply_policy": applied}]}}
    config = {
        "oc_routing_policy": [{"policy_definitions": [{"name": "out", "statements": [statement]}]}],
        "oc_network_instance": [{"name": instance, "protocols": [bgp]}],
    }
    warnings = changed("border", {"nodes.leaf2.config": config}).warnings
    assert ["export_policy: filters nothing" in warning for warning in warnings] == [True] * warned


def test_a_summary_of_nothing_and_a_hypervisor_in_ospf_are_remarked_on():
    (summary,) = changed("internet", {f"{BORDER}.summaries": ["10.0.0.0/8"]}).warnings
    assert "the summary 10.0.0.0/8 on leaf2:bond1 holds none of the tenant's subnets" in summary
    assert (
        "OSPF can only make it the last choice"
        in changed("hypervisors", {"underlay.protocol": "ospf", **LOOPBACKS}).warnings[0]
    )


def test_health_expects_the_summary_at_the_border_and_an_appliances_routes_everywhere():
    def routes(example, node):
        return {(one.vrf, one.prefix) for one in expected.of(fabrics.load(example), node).routes}

    assert ("inet", "198.19.0.0/16") in routes("internet", "leaf2") - routes("internet", "leaf1")
    assert {("red", "203.0.113.0/24"), ("red", "2001:db8:200::/48")} <= routes("workloads", "leaf3")


def test_running_test_hosts_keep_their_addresses_when_a_bond_joins_their_network():
    before = {host.name: host.addresses for host in twin.of(changed("workloads", {f"{WEB}.ports.3": None})).hosts}
    grown = changed("workloads", {f"{WEB}.ports.+": "leaf1:eth2", f"{BENCH}.trunks.+": "server1"})
    after = {host.name: host.addresses for host in twin.of(grown, before).hosts}
    assert before.items() < after.items() and after == {
        host.name: host.addresses for host in twin.of(grown, after).hosts
    }
    every = [address for addresses in after.values() for address in addresses]
    assert len(every) == len(set(every))


def plan_of(changes, **facts):
    ports = {name: HostPort(name) for name in ("lo", *(f"eth{number}" for number in range(1, 9)))}
    return models.translate(fabrics.trees(changed("workloads", changes))["leaf1"], HostFacts("leaf1", ports, **facts))


@pytest.mark.parametrize(
    ("changes", "had_guests", "bridge", "gateway"),
    [
        ({}, (), "br10010-es", "br10010"),
        ({}, ("br10010",), "br10010", "br10010-ip"),
        ({f"{WEB}.bridge": "lan"}, (), "lan", "lan-ip"),
    ],
)
def test_a_multihomed_bridge_keeps_its_name_where_guests_need_it(changes, had_guests, bridge, gateway):
    links = plan_of(changes, guest_bridges=frozenset(had_guests)).links
    assert isinstance(links[bridge].kind, Bridge) and links["vx10010"].master == links[gateway].lower == bridge
    assert links[gateway].master == "red"


def test_a_silent_bond_leaves_its_segments_and_keeps_its_links():
    tagged = {f"{K8S}.ports.+": {"port": "server1", "vlan": 20}}
    speaking, silent = plan_of(tagged), plan_of(tagged, silent_bonds=frozenset({"bond1"}))
    segments = [sum(isinstance(item, EthernetSegment) for item in plan.routing.items) for plan in (speaking, silent)]
    assert segments == [2, 0] and silent.links == speaking.links


@pytest.mark.parametrize(
    ("example", "words"),
    [
        (
            "workloads",
            (
                "slaac",
                "2001:db8:200::/48 via 2001:db8:30::102, 203.0.113.0/24 via 198.19.30.102",
                "198.51.100.0/24",
                "LACP fallback",
                "bench-20101",
                "off",
            ),
        ),
        ("internet", ("198.19.0.0/16", "kept inside", "64500", "0.0.0.0/0, 203.0.113.0/24", "Most prefixes")),
        ("hypervisors", ("leaf, unmanaged", "hypervisor", "br10020")),
    ],
)
def test_the_report_shows_each_key_and_no_password(example, words):
    cells = {
        cell
        for table in tables.sections(fabrics.load(example), None)
        for row in (table.columns, *table.rows)
        for cell in row
    }
    assert set(words) <= cells and "change-me" not in str(cells)


@pytest.mark.parametrize(
    ("example", "label", "ports"),
    [("workloads", "server1", ["leaf1:eth6", "leaf2:eth6"]), ("internet", "AS 64999", ["leaf2:eth5", "leaf2:eth6"])],
)
def test_the_drawing_shows_bonds_and_outside_routers(example, label, ports):
    drawn = drawing.draw(fabrics.load(example), None)
    (box,) = drawn.edge
    assert box.label == label and box.x + box.width < drawn.width and box.y + box.height < drawn.height
    assert [wire.tooltip for wire in drawn.wires if "edge" in wire.classes] == [f"{port} to {label}" for port in ports]
