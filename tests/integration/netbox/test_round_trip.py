"""Fabric files written into a real NetBox, and read back."""

from dataclasses import replace

import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.format.faults import FabricError
from ansible_collections.nvo3.fabric.plugins.plugin_utils.netbox import api
from ansible_collections.nvo3.fabric.plugins.plugin_utils.netbox.export import job
from support.builders import fabrics, netbox_sites
from support.builders.lab_fabrics import two_leaves
from support.builders.netbox_sites import export, rest

EXAMPLES = sorted(
    str(file.relative_to(fabrics.EXAMPLES).with_suffix(""))
    for file in fabrics.EXAMPLES.rglob("*.yml")
    if "\nnodes:" in file.read_text()
)
# All that does not map one to one: a name and a tag that are used twice, tags that differ by port, and so on.
AWKWARD = {
    "name": "odd",
    "underlay": {"addressing": "ipv4"},
    "pools": netbox_sites.POOLS,
    "nodes": [
        {"name": "a", "id": 1, "role": "leaf", "tags": ["Rack Ü"], "loopback": "192.0.2.1", "vtep": "192.0.2.1"},
        {"name": "b", "id": 2, "role": "border_leaf", "vtep": "192.0.2.2", "description": "x" * 201},
    ],
    "links": [{"ends": ["b:eth1", "a:eth1"], "prefix": "198.18.4.0/30", "mtu": 4000}],
    "bonds": [
        {"name": "s", "id": 3, "ports": ["a:eth5", "b:eth5"], "interface": "po3", "description": "rack 1"},
        {"name": "wan", "id": 4, "ports": ["b:'eth6-7'"]},
    ],
    "tenants": [
        {
            "name": "red",
            "vni": 1,
            "route_target": "65000:1",
            "leak_from": ["empty"],
            "external": [{"port": "wan", "vlan": 9, "addresses": ["203.0.113.1/30"], "mtu": 1400}],
            "networks": [
                {"name": "web", "vni": 11, "mtu": 1500, "vlan": 5, "trunks": ["a:eth2"], "ports": ["a:eth2"]},
                {"name": "n" * 65, "vni": 12, "ports": ["a:eth3"]},
                {
                    "name": "db",
                    "vni": 14,
                    "gateways": ["10.0.0.1/24", "2001:db8::1/64"],
                    "dhcp_relay": ["10.1.1.1", "10.1.1.2"],
                },
                {"name": "red.x", "vni": 13, "tags": ["Rack Ü"], "route_target": "65000:13", "rd": {"a": "9:9"}},
            ],
        },
        {"name": "empty", "vni": 2},
        {
            "name": "blue",
            "networks": [{"name": "web", "vni": 21, "tags": ["nowhere"], "ports": [{"port": "s", "vlan": 5}]}],
        },
    ],
}


def assert_read_back(folder, source):
    """The whole checked fabric is compared, so that a key with no effect on Linux nodes is not lost either."""
    back, original = loader.load_file(folder / "rest.yml"), fabrics.load(source)
    assert replace(back, warnings=(), from_netbox=None) == replace(original, warnings=())
    assert fabrics.configs(back) == fabrics.configs(original)


def changes_made(netbox):
    return netbox.sql("SELECT count(*), count(*) FILTER (WHERE action = 'delete') FROM core_objectchange")


@pytest.fixture(scope="module")
def core(server, tmp_path_factory):
    """The two spines and leaves that most examples have, saved in NetBox, since cables are slow to write."""
    document = fabrics.changed("multicast", {"tenants": None})
    server.restore()
    with server.named():
        export(document, tmp_path_factory.mktemp("core"))
    server.save("core")
    return cables(fabrics.load(document))


def cables(fabric):
    return {(link.a, link.b) for link in fabric.links}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_survives_the_round_trip(core, netbox, tmp_path, name, monkeypatch):
    if core <= cables(fabrics.load(name)):
        netbox.restore("core")
    monkeypatch.setattr(job, "_compare", lambda *_: None)  # the export's own reading back, which the next lines repeat
    export(fabrics.document(name), tmp_path)
    assert_read_back(tmp_path, name)
    # It is NetBox that gave them, and not the file.
    kept = rest(tmp_path)
    assert not [node for node in kept.get("nodes", ()) if node.keys() & {"id", "role", "pod", "asn"}]
    assert not [bond for bond in kept.get("bonds", ()) if bond.keys() & {"id", "ports"}]
    networks = [network for tenant in kept.get("tenants", ()) for network in tenant.get("networks", ())]
    assert not [one for one in networks if one.keys() & {"vni", "gateways"} and "count" not in one]


def test_what_netbox_cannot_hold_stays_in_the_file_and_a_second_export_changes_nothing(netbox, tmp_path):
    names = {"tag": "fabric-a", "roles": {"leaf": "tor"}, "fields": {"vni": "segment", "node_id": "number"}}
    planned = export(AWKWARD, tmp_path, check=True, **names)
    assert (changes_made(netbox), list(tmp_path.iterdir())) == ("0|0", [])

    assert export(AWKWARD, tmp_path, **names).changes == planned.changes
    assert_read_back(tmp_path, AWKWARD)
    kept = rest(tmp_path)
    assert kept["nodes"] == [{"name": "a", "vtep": "192.0.2.1"}, {"name": "b", "description": "x" * 201}]
    assert kept["tenants"] == [
        {
            "name": "red",
            "leak_from": ["empty"],
            "networks": [{"name": "n" * 65, "vni": 12, "ports": ["a:eth3"]}, {"name": "red.x", "rd": {"a": "9:9"}}],
        },
        {"name": "empty", "vni": 2},
        {"name": "blue", "networks": [{"name": "web", "tags": ["nowhere"]}]},
    ]
    assert netbox.one("ipam/vlans", name="blue.web")["custom_fields"]["segment"] == 21

    before = changes_made(netbox)
    again = export(AWKWARD, tmp_path, **names)
    assert (again.changes, again.file_changed, changes_made(netbox)) == ([], False, before)


@pytest.mark.soak
def test_an_export_that_fails_after_each_write_goes_on_and_makes_nothing_twice(netbox, tmp_path, monkeypatch):
    write, allowed, attempts = api.Api.write, [], 0

    def once(*arguments):
        if not allowed:
            raise api.NetBoxError("cut off")
        allowed.clear()
        return write(*arguments)

    planned = export(AWKWARD, tmp_path, check=True).changes
    monkeypatch.setattr(api.Api, "write", once)
    while export(AWKWARD, tmp_path, check=True).changes:
        attempts += 1
        assert attempts < len(planned)
        allowed.append(True)
        try:
            export(AWKWARD, tmp_path)
        except FabricError as error:
            assert "a second run goes on from there" in str(error)
    assert attempts > 10
    assert_read_back(tmp_path, AWKWARD)
    assert netbox.sql("SELECT count(*) FROM ipam_vrf") == "2"


def test_an_export_changes_what_differs_and_deletes_nothing(netbox, tmp_path):
    export(two_leaves("leaf2:eth3"), tmp_path)
    renumbered = fabrics.changed(two_leaves("leaf2:eth3"), {"tenants.t.networks.n.vni": 11})
    renumbered["tenants"][0]["networks"].append({"name": "m", "vni": 12, "vlan": 7, "trunks": ["leaf1:eth3"]})
    assert [change for change in export(renumbered, tmp_path).changes if not change.startswith("create")] == [
        "change vpn/l2vpns dc1-n: identifier",
        "change dcim/interfaces leaf1:eth3: mode, tagged_vlans",
    ]

    with pytest.raises(FabricError, match=r"nothing was deleted\. .* another configuration to leaf1, leaf2"):
        export(two_leaves(), tmp_path)
    assert netbox.one("dcim/interfaces", device="leaf2", name="eth3")["untagged_vlan"]["name"] == "n"
    assert [vlan["name"] for vlan in netbox.one("dcim/interfaces", device="leaf1", name="eth3")["tagged_vlans"]] == [
        "m"
    ]

    before = changes_made(netbox)
    assert before.endswith("|0")
    with pytest.raises(FabricError, match=r"interface leaf1:swp1: has another cable .* see http"):
        export(two_leaves() | {"links": [["leaf1:swp1", "leaf2:swp2"]]}, tmp_path)
    with pytest.raises(FabricError, match=r"rest\.yml: exists, with other content"):
        export(two_leaves("leaf2:eth9") | {"description": "new"}, tmp_path)
    assert changes_made(netbox) == before
