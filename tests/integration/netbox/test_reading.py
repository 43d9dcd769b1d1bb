"""A site that was modelled by hand in a real NetBox: what it gives, and what stops the read."""

import contextlib
import copy
import re

import pytest

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.format.faults import FabricError
from ansible_collections.nvo3.fabric.plugins.plugin_utils.netbox import api
from support.builders import fabrics, netbox_sites
from support.builders.netbox_sites import MEANT, design
from support.harness.web_server import serving

VIEWED = "dcim.site dcim.device dcim.interface ipam.vlangroup ipam.vlan ipam.vrf ipam.prefix ipam.ipaddress vpn.l2vpn"


@pytest.fixture(scope="module")
def _modelled(server):
    """The objects, and a token that can only view the kinds that the manual lists."""
    server.restore()
    made = netbox_sites.by_hand(server)
    user = server.add("users/users", username="reader", password="Unused-password-1")["id"]
    grants = [{"name": kind, "object_types": [kind], "actions": ["view"], "users": [user]} for kind in VIEWED.split()]
    made |= {one["name"]: one for one in server.call("POST", "users/permissions/", grants)}
    token = server.add("users/tokens", user=user, write_enabled=False)
    server.save("modelled")
    return made, f"nbt_{token['key']}.{token['token']}"


@pytest.fixture
def site(server, _modelled, monkeypatch):
    server.restore("modelled")
    monkeypatch.setenv("NETBOX_API", server.url)
    monkeypatch.setenv("NETBOX_TOKEN", _modelled[1])
    return _modelled[0]


def faults(document):
    with pytest.raises(FabricError) as raised:
        fabrics.load(document)
    return [str(fault) for fault in raised.value.faults]


def page(row):
    """NetBox's own idea of where the object is shown."""
    return row["display_url"]


@contextlib.contextmanager
def relayed(server, monkeypatch, rewrite):
    """Put a relay before NetBox. `rewrite` gets each path, and returns the one to ask for."""

    def answer(request):
        request.reply(server.call("GET", rewrite(request.path).removeprefix("/api/")))

    with serving(answer) as relay:
        monkeypatch.setenv("NETBOX_API", relay.url)
        yield relay.requests


def test_a_site_with_its_own_names_and_habits_gives_the_fabric_that_it_means(site, monkeypatch):
    asked, request = [], api.Api._request
    monkeypatch.setattr(api.Api, "_request", lambda *arguments: asked.append(arguments) or request(*arguments))
    fabric = fabrics.load(design())
    assert len(asked) == 2 * 13  # one for each listing, in each of the two reads
    assert fabrics.configs(fabric) == fabrics.configs(fabrics.load(MEANT))
    planned = "has a cable that ends on no node of the fabric, so it is no link"
    assert fabric.warnings == (f"interface spine1:eth3: {planned}; see {page(site['spine1:eth3'])}",)


def test_the_files_keys_are_added_and_win(site):
    own = {
        "nodes": [{"Name": "leaf1", "asn": 65099, "router-mac": "02:00:00:00:00:01"}],
        "links": [{"ends": ["leaf1:eth1", "spine1:eth1"], "mtu": 4000}],
        "tenants": [{"name": "red", "vni": "50001", "networks": [{"name": "new", "vni": 5, "ports": ["bond7"]}]}],
    }
    fabric = fabrics.load(design() | own)
    meant = {
        "nodes.leaf1.asn": 65099,
        "nodes.leaf1.router_mac": "02:00:00:00:00:01",
        "links.0": own["links"][0],
        "tenants.red.networks.+": own["tenants"][0]["networks"][0],
    }
    assert fabrics.configs(fabric) == fabrics.configs(fabrics.load(fabrics.changed(copy.deepcopy(MEANT), meant)))
    assert fabric.warnings[1:] == (f"nodes[leaf1].asn: is set in the file, which wins over {page(site['leaf1'])}",)


def test_the_fabrics_own_checks_name_the_objects(server, site):
    server.change(site["leaf2"], custom_fields={"number": 11})
    server.change(site["vpn20"], identifier=2**30)
    server.change(site["spine1:eth3"], mode="access", untagged_vlan=site["web"]["id"])
    found = faults(design() | {"nodes": [{"name": "laef1", "role": "leaf"}]})
    for expected in (
        f"nodes[leaf2].id: 11 is already used by node leaf1; see {page(site['leaf2'])}",
        f"tenants[red].networks[db].vni: {2**30} is not a whole number from 1 to 16777215; see {page(site['vpn20'])}",
        f"spine1:eth3 is on a spine, which is not a VTEP; see {page(site['web'])} and {page(site['spine1:eth3'])}",
        "nodes[laef1].id: is missing (1 to 65535); only the file has this entry, and NetBox has none like it",
    ):
        assert any(expected in fault for fault in found), found


def test_what_a_fabric_cannot_mean_is_refused_with_each_objects_address(server, site):
    stray = server.add("ipam/route-targets", name="1:1")["id"]
    server.add("ipam/prefixes", prefix="2001:db8::/64", vrf=site["mgmt"]["id"], vlan=site["db"]["id"])
    server.change(site["leaf1:eth1"], mtu=1600)
    server.change(site["leaf2:po1"], tagged_vlans=[])
    server.change(site["red"], export_targets=[stray])
    server.change(site["web"], custom_fields={"vni": 5})
    server.change(site["backup"], group=None)
    server.change(site["leaf1:eth3"], untagged_vlan=site["backup"]["id"])
    expected = {
        "leaf1:eth1": "interface leaf1:eth1: has the MTU 1600, and spine1:eth1 has none",
        "web": "VLAN web: has the VNI 5, and its L2VPN has 10010",
        "leaf1:eth3": "interface leaf1:eth3: has the VLAN backup, which is not in the fabric's group",
        "leaf2:po1": "interface leaf2:po1: is one bond with leaf1:po1, so they must have the same VLANs",
        "db": "VLAN db: is in the VRFs mgmt and red, and a network has one tenant",
        "red": "VRF red: must export one route target and import it too, or export none",
    }
    assert faults(design()) == [f"{message}; see {page(site[name])}" for name, message in expected.items()]


def test_what_is_switched_off_or_incomplete_is_left_out_with_a_warning(server, site):
    server.change(site["leaf1:eth3"], enabled=False)
    server.change(site["198.19.10.1/24"], role="vip")
    server.change(site["backup"], custom_fields={"vni": None})
    server.change(site["cable spine1:eth2"], status="planned")
    fabric = fabrics.load(design() | {"links": [["spine1:eth9", "leaf2:eth9"]]})
    assert [(one.name, one.gateways) for one in fabric.networks] == [("web", ()), ("db", ("198.19.20.1/24",))]
    assert "leaf1:eth3" not in [str(one.port) for one in fabric.networks[0].attachments]
    assert [str(link.b) for link in fabric.links] == ["leaf1:eth1", "leaf2:eth9"]
    for name in ("leaf1:eth3", "leaf1:vlan10", "backup", "leaf2:eth1"):
        assert any(warning.endswith(page(site[name])) for warning in fabric.warnings), name


def test_a_link_whose_addresses_are_the_other_way_round_is_refused(server, site):
    for port, address in (("leaf1:eth1", "198.18.9.0/31"), ("spine1:eth1", "198.18.9.1/31")):
        owner = {"assigned_object_type": "dcim.interface", "assigned_object_id": site[port]["id"]}
        server.add("ipam/ip-addresses", address=address, **owner)
    numbered = fabrics.changed(design(), {"underlay.addressing": "ipv4", "pools.p2p": "198.18.4.0/22"})
    assert "interface spine1:eth1: has 198.18.9.1/31, and would get 198.18.9.0/31" in faults(numbered)[0]


@pytest.mark.parametrize(
    ("kind", "hidden", "witness"),
    [
        ("dcim.device", "leaf2", "ams"),
        ("dcim.interface", "leaf1:eth3", "leaf1"),
        ("ipam.vlan", "backup", "tenants"),
        ("ipam.vlan", "web-110", "web-110"),
        ("vpn.l2vpn", "vpn20", "vpn20"),
        ("ipam.prefix", "prefix20", "db"),
        ("ipam.vrf", "red", "red"),
        ("ipam.ipaddress", "198.19.20.1/24", "red"),
        ("ipam.ipaddress", "192.0.2.11/32", "leaf1:lo"),
    ],
)
def test_a_row_that_the_token_may_not_see_stops_the_read(server, site, kind, hidden, witness):
    server.change(site[kind], constraints=[{"id__lt": site[hidden]["id"]}, {"id__gt": site[hidden]["id"]}])
    (fault,) = faults(design())
    assert "cannot be seen" in fault
    assert page(site[witness]) in fault


def test_a_kind_that_the_token_may_not_see_stops_the_read(server, site):
    server.change(site["ipam.prefix"], enabled=False)
    (fault,) = faults(design())
    assert "ipam/prefixes/ got status 403" in fault


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"site": "amz"}, "sees no site with the slug amz"),
        ({"site": None}, "netbox.site: is missing"),
        ({"stie": "ams"}, "netbox.stie: unknown key; did you mean site?"),
        ({"tag": "fabirc"}, "that is in service has one of the roles"),
        ({"roles": {}}, "leaf1 has a node id, but its role tor is not in netbox.roles"),
        ({"vlan_group": None}, "sees 0 VLAN groups with the slug ams"),
        ({"fields": {"node_id": "number", "l3vni": "l3vin"}}, "vrfs have no such field; did you mean l3vni?"),
    ],
)
def test_a_selection_that_misses_stops_the_read(site, keys, message):
    assert any(message in fault for fault in faults(design(**keys)))


def test_a_group_with_no_network_stops_the_read(server, site):
    server.sql("DELETE FROM vpn_l2vpntermination", "DELETE FROM dcim_interface_tagged_vlans")
    server.sql("UPDATE ipam_vlan SET status = 'reserved'")
    (fault,) = faults(design())
    assert f"no VLAN of {page(site['tenants'])} that is in use" in fault


def test_an_edit_during_the_read_stops_it(server, site, monkeypatch):
    def edit_after_the_interfaces(path):
        if path.startswith("/api/ipam/vlan-groups/"):
            server.change(site["leaf1:eth3"], untagged_vlan=site["db"]["id"])
        return path

    with relayed(server, monkeypatch, edit_after_the_interfaces):
        assert faults(design()) == ["netbox: the fabric was edited during the read; run again"]


def test_small_pages_and_ignored_filters_give_the_same_fabric(server, site, monkeypatch):
    def as_an_old_server(path):
        return path if "limit=1&" in f"{path}&" else re.sub(r"\b(\w+_id|parent|role|slug)=", "unknown=", path)

    monkeypatch.setattr(api, "PAGE", 10)
    with relayed(server, monkeypatch, as_an_old_server) as requests:
        assert fabrics.configs(fabrics.load(design())) == fabrics.configs(fabrics.load(MEANT))
    assert any(one.path.endswith("offset=10") for one in requests)
