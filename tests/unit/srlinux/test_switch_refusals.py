import dataclasses
import re

import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.format import definition
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.format.faults import FabricError
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.format.kinds import Record
from ansible_collections.nvo3.fabric.plugins.plugin_utils.platforms.srlinux import refusals
from support.builders import fabrics, switch_fabrics

WEB, EDGE = "tenants.red.networks.web", "tenants.red.external.0"
REFUSED = [
    (
        {"underlay.protocol": "isis"},
        "underlay.protocol: isis is not supported on spine1, which runs srlinux; use ebgp or",
    ),
    ({"overlay.arp_suppression": True}, "overlay.arp_suppression: true is not supported on leaf1"),
    ({"overlay.irb": "asymmetric", "tenants.red.external": None}, "overlay.irb: asymmetric is not supported on leaf1"),
    ({"nodes.leaf1.router_mac": "02:00:00:00:00:01"}, "nodes[leaf1].router_mac: is not supported on leaf1"),
    ({"nodes.leaf1.config": {"nvo3_nve": [{"name": "nve1", "ttl": 9}]}}, "nodes[leaf1].config: is not supported"),
    ({"nodes.leaf1.omit": ["oc_interface[lo]"]}, "nodes[leaf1].omit: is not supported"),
    ({"nodes.leaf1.adopt": ["oc_interface[lo]"]}, "nodes[leaf1].adopt: is not supported"),
    ({"nodes.leaf1.release": "25.10"}, "nodes[leaf1].release: 25.10 is not one of 24.10, 25.3"),
    ({"nodes.leaf1.release": 24.10}, "nodes[leaf1].release: 24.1 is not one of 24.10, 25.3"),
    ({"nodes.leaf3.release": "25.3"}, "nodes[leaf3].release: has no effect"),
    ({"nodes.leaf1.description": "x" * 250}, "nodes[leaf1].description: is 8 characters too long"),
    ({"name": "Zürich"}, "name: has a character that SR Linux allows in no name"),
    ({"links.0": ["spine1:eth1", "leaf1:ethernet-1/31"]}, "links: spine1:eth1 is not the name of a port on SR Linux"),
    ({f"{WEB}.ports": ["leaf1:mgmt0"]}, "networks[web].ports: leaf1:mgmt0 is not the name of a port"),
    ({f"{WEB}.ports": ["leaf1:ethernet-1/999"]}, "leaf1:ethernet-1/999 is not the name of a port"),
    ({"underlay.mtu": 9399}, "underlay.mtu: 9399 is not within the 1280 to 9398"),
    ({"tenants.red.networks.db.mtu": 1000}, "networks[db].mtu: 1000 is not within the 1280 to 9394"),
    ({"underlay.password": "x" * 21}, "underlay.password: is longer than the 20 characters"),
    ({f"{EDGE}.bgp.0.password": "$a$b$c"}, "bgp[192.0.2.1].password: starts with $"),
    ({"bonds.server1.ports": ["leaf1:ethernet-1/2", "leaf3:eth2"]}, "cannot be on both SR Linux and leaf3"),
    ({"bonds.server1.id": 1001}, "bonds[server1].interface: lag1001 is not a LAG of SR Linux"),
    ({"bonds.server1.interface": "po1"}, "bonds[server1].interface: po1 is not a LAG of SR Linux"),
    (
        {"bonds.+": {"name": "b", "id": 2, "interface": "lag1", "ports": ["leaf1:ethernet-1/9"]}},
        "bonds[b].interface: lag1 is already used by bond server1",
    ),
    ({"bonds.server1.esi": "00:00:00:00:00:00:00:00:00:01"}, "bonds[server1].esi: has only zeros"),
    ({"tenants.red.id": None}, "tenants[red].id: is missing, and SR Linux needs it"),
    ({f"{WEB}.id": None}, "tenants[red].networks[web].id: is missing, and SR Linux needs it"),
    ({f"{WEB}.id": 1}, "tenants[red].id: 1 is already used by network web"),
    ({f"{WEB}.id": 10000}, "networks[web].id: 10000 is above 9999"),
    ({"tenants.red.name": "mgmt"}, "tenants[mgmt].name: mgmt is the network instance that SR Linux is managed through"),
    ({f"{WEB}.instance": "a/b"}, "networks[web].instance: a/b has a character"),
    ({f"{WEB}.interface": "gw1"}, "networks[web].interface: is not supported on leaf1"),
    ({f"{WEB}.dhcp_relay": ["198.19.20.9"]}, "networks[web].dhcp_relay: is not supported on leaf1"),
    ({f"{WEB}.gateways": ["fe80::1/64"]}, "networks[web].gateways: fe80::1/64 is link-local"),
    (
        {"nodes.leaf1.role": "hypervisor", "bonds.server1.ports": ["leaf2:ethernet-1/2"]},
        "nodes[leaf1].role: hypervisor is not supported on leaf1",
    ),
    ({"bonds.server1.fallback": True}, "bonds[server1].fallback: is not supported on leaf1"),
    ({f"{WEB}.bridge": "web"}, "networks[web].bridge: is not supported on leaf1"),
    ({f"{WEB}.arp_suppression": True}, "networks[web].arp_suppression: true is not supported on leaf1"),
    ({f"{WEB}.router_advertisements": "slaac"}, "networks[web].router_advertisements: is not supported"),
    (
        {f"{WEB}.routes": [{"prefix": "10.0.0.0/8", "next_hop": "198.19.10.9"}]},
        "networks[web].routes: is not supported",
    ),
    ({f"{WEB}.bgp": [{"neighbors": "198.19.10.0/24", "asn": 65200}]}, "networks[web].bgp: is not supported"),
    ({f"{WEB}.import_route_targets": ["1:1"]}, "networks[web].import_route_targets: is not supported"),
    ({"tenants.red.import_route_targets": ["1:1"]}, "tenants[red].import_route_targets: is not supported"),
    ({f"{EDGE}.summaries": ["198.19.0.0/16"]}, "external[0].summaries: is not supported on leaf2"),
    ({f"{EDGE}.host_routes": False}, "external[0].host_routes: is not supported on leaf2"),
    ({f"{EDGE}.bgp.0.accept": ["10.0.0.0/8"]}, "bgp[0].accept: is not supported on leaf2"),
    ({f"{EDGE}.bgp.0.accept": []}, "bgp[0].accept: is not supported on leaf2"),
    ({f"{EDGE}.bgp.0.announce": []}, "bgp[0].announce: is not supported on leaf2"),
    ({f"{EDGE}.bgp.0.max_prefixes": 5}, "bgp[0].max_prefixes: is not supported on leaf2"),
    ({f"{EDGE}.bgp.0.local_asn": 64500}, "bgp[0].local_asn: is not supported on leaf2"),
    ({"tenants.red.loopbacks": "198.19.255.0/24"}, "tenants[red].loopbacks: is not supported on leaf1"),
    (
        {"tenants.+": {"name": "blue", "vni": 7, "id": 7}, "tenants.red.leak_from": ["blue"]},
        "tenants[red].leak_from: is not supported on leaf1",
    ),
    ({f"{EDGE}.port": "leaf2:ethernet-1/1"}, "external[leaf2:ethernet-1/1].vlan: is missing"),
]


@pytest.mark.parametrize(("changes", "message"), REFUSED, ids=[message.partition(": ")[0] for _, message in REFUSED])
def test_what_a_switch_cannot_do_is_refused_by_name(changes, message):
    with pytest.raises(FabricError, match=re.escape(message)):
        switch_fabrics.mixed(changes)


@pytest.mark.parametrize(
    ("design", "place"),
    [
        ("centralized", "overlay.irb"),
        ("isis-asymmetric", "underlay.protocol"),
        ("multicast", "overlay.control_plane"),
        ("static-ipv6", "pools.vtep"),
    ],
)
def test_the_other_example_designs_are_refused(design, place):
    with pytest.raises(FabricError) as refusal:
        fabrics.load(switch_fabrics.on_switches(design))
    assert place in [fault.place for fault in refusal.value.faults]


def test_what_stays_on_linux_nodes_is_not_refused_and_needs_no_id():
    network = {"name": "n", "vni": 8, "gateways": ["10.0.0.1/24"], "dhcp_relay": ["10.0.0.9"], "ports": ["leaf3:eth7"]}
    tenant = {"name": "blue", "vni": 7, "loopbacks": "10.1.0.0/24", "networks": [network]}
    fabric = switch_fabrics.mixed({"tenants.+": tenant, "nodes.leaf3.router_mac": "02:00:00:00:00:01"})
    assert fabric.tenants["blue"].nodes == {"leaf3"}


def test_a_key_that_is_not_on_the_list_is_refused(monkeypatch):
    """As every key is that the format gains."""
    shorter = dataclasses.replace(refusals.SUPPORTED["neighbor"], always="neighbor")
    monkeypatch.setitem(refusals.SUPPORTED, "neighbor", shorter)
    with pytest.raises(FabricError, match=re.escape("external[0].bgp[0].asn: is not supported on leaf2")):
        switch_fabrics.mixed()


def test_the_list_names_only_keys_of_the_format():
    records = {one.name: one for one in vars(definition).values() if isinstance(one, Record)}
    for name, keys in refusals.SUPPORTED.items():
        assert {*keys.always.split(), *keys.only, *keys.only_on_vteps} <= set(records[name].by_name)
