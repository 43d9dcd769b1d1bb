"""Fabrics in a real NetBox: written by the export, or modelled by hand as another site might."""

import copy

import yaml

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.format.faults import Findings
from ansible_collections.nvo3.fabric.plugins.plugin_utils.netbox.export import job
from support.builders import fabrics

POOLS = {"loopback": "198.18.0.0/24", "vtep": "198.18.1.0/24"}
# The file that goes with `by_hand`.
DESIGN = {
    "name": "dc1",
    "pools": POOLS,
    "netbox": {"site": "ams", "vlan_group": "tenants", "roles": {"leaf": "tor"}, "fields": {"node_id": "number"}},
}
# What the two give together.
MEANT = {
    "name": "dc1",
    "pools": POOLS,
    "nodes": [
        {"name": "spine1", "id": 1, "role": "spine"},
        {"name": "leaf1", "id": 11, "role": "leaf", "asn": 65011, "loopback": "192.0.2.11"},
        {"name": "leaf2", "id": 12, "role": "leaf"},
    ],
    "links": [["spine1:eth1", "leaf1:eth1"], ["spine1:eth2", "leaf2:eth1"]],
    "bonds": [{"name": "bond7", "id": 7, "interface": "po1", "ports": ["leaf1:eth2", "leaf2:eth2"]}],
    "tenants": [
        {"name": "bridged", "networks": [{"name": "backup", "vni": 777, "vlan": 30, "trunks": ["leaf1:eth4"]}]},
        {
            "name": "red",
            "vni": 50001,
            "import_route_targets": ["65000:99"],
            "networks": [
                {
                    "name": "web",
                    "vni": 10010,
                    "route_target": "65000:10",
                    "gateways": ["198.19.10.1/24"],
                    "ports": ["leaf1:eth3", {"port": "leaf2:eth3", "vlan": 110}],
                    "vlan": 10,
                    "trunks": ["bond7", "leaf1:eth4"],
                },
                {"name": "db", "vni": 10020, "gateways": ["198.19.20.1/24"], "ports": ["leaf1:eth4", "leaf2:eth4"]},
            ],
        },
    ],
}


def design(**netbox):
    document = copy.deepcopy(DESIGN)
    document["netbox"] |= netbox
    return document


def export(document, folder, *, check=False, **netbox):
    """Write a document into NetBox. What stays in the file goes to `rest.yml`."""
    given = {**document, "netbox": {"site": "dc1", **netbox}}
    return job.run(given, loader.Files(fabrics.EXAMPLES), Findings(), folder / "rest.yml", check=check)


def rest(folder):
    return yaml.safe_load((folder / "rest.yml").read_text())


def by_hand(netbox):
    """A site with habits of its own, and things that are not the fabric's. Returns its objects by name."""
    made = {}

    def add(endpoint, label, **values):
        made[label] = netbox.add(endpoint, **values)
        return made[label]["id"]

    def named(endpoint, name, **values):
        return add(endpoint, name, name=name, slug=name, **values)

    def address(text, kind, owner, **values):
        add("ipam/ip-addresses", text, address=text, assigned_object_type=kind, assigned_object_id=owner, **values)

    numbers = {"number": "dcim.device", "l3vni": "ipam.vrf", "bond_id": "dcim.interface", "vni": "ipam.vlan"}
    fields = [{"name": name, "type": "integer", "object_types": [model]} for name, model in numbers.items()]
    fields.append({"name": "asn", "type": "object", "related_object_type": "ipam.asn", "object_types": ["dcim.device"]})
    netbox.call("POST", "extras/custom-fields/", fields)
    site = named("dcim/sites", "ams")
    kind = add("dcim/device-types", "box", model="box", slug="box", manufacturer=named("dcim/manufacturers", "any"))
    roles = {role: named("dcim/device-roles", role) for role in ("spine", "tor", "server")}
    asn = add("ipam/asns", "asn", asn=65011, rir=named("ipam/rirs", "private"))
    for name, role, values in [
        ("spine1", "spine", {"custom_fields": {"number": 1}}),
        ("leaf1", "tor", {"custom_fields": {"number": 11, "asn": asn}}),
        ("leaf2", "tor", {"custom_fields": {"number": 12}, "status": "offline"}),
        ("leaf3", "tor", {"status": "planned"}),
        ("server1", "server", {}),
        ("abroad", "tor", {"custom_fields": {"number": 11}, "site": named("dcim/sites", "fra")}),
    ]:
        add("dcim/devices", name, **{"name": name, "site": site, "device_type": kind, "role": roles[role]} | values)

    foreign = [add("ipam/route-targets", "foreign", name="65000:99")]
    vrf = add("ipam/vrfs", "red", name="red", import_targets=foreign, custom_fields={"l3vni": 50001})
    group = named("ipam/vlan-groups", "tenants")
    web, db = (add("ipam/vlans", name, name=name, vid=vid, group=group) for name, vid in (("web", 10), ("db", 20)))
    add("ipam/vlans", "backup", name="backup", vid=30, group=group, custom_fields={"vni": 777})
    local = add("ipam/vlans", "web-110", name="web-110", vid=110, site=site)
    target = [add("ipam/route-targets", "target", name="65000:10")]
    web_vpn = named("vpn/l2vpns", "vpn10", type="vpls", identifier=10010, import_targets=target, export_targets=target)
    db_vpn = named("vpn/l2vpns", "vpn20", type="vxlan-evpn", identifier=10020)
    for vlan, number in ((web, 10), (db, 20)):
        add("ipam/prefixes", f"prefix{number}", prefix=f"198.19.{number}.0/24", vrf=vrf, vlan=vlan)

    def interfaces(table):
        rows = [
            {"device": made[port.split(":")[0]]["id"], "name": port.split(":")[1], "type": "25gbase-x-sfp28"} | values
            for port, values in table.items()
        ]
        made.update(zip(table, netbox.call("POST", "dcim/interfaces/", rows), strict=True))

    lag = {"type": "lag", "mode": "tagged", "tagged_vlans": [web], "custom_fields": {"bond_id": 7}}
    interfaces({"leaf1:po1": lag, "leaf2:po1": lag})
    interfaces(
        {port: {} for port in ("spine1:eth1", "spine1:eth2", "spine1:eth3", "leaf1:eth1", "leaf2:eth1", "leaf3:eth1")}
        | {f"{leaf}:eth2": {"lag": made[f"{leaf}:po1"]["id"]} for leaf in ("leaf1", "leaf2")}
        | {
            "leaf1:eth3": {"mode": "access", "untagged_vlan": web},
            "leaf1:eth4": {"mode": "tagged-all", "untagged_vlan": db},
            "leaf2:eth3": {"mode": "tagged", "tagged_vlans": [local]},
            "leaf2:eth4": {},
            "leaf1:lo": {"type": "virtual"},
            "leaf1:vlan10": {"type": "virtual", "mode": "access", "untagged_vlan": web, "vrf": vrf},
            "leaf1:mgmt0": {"mgmt_only": True, "vrf": add("ipam/vrfs", "mgmt", name="mgmt")},
            "server1:eth1": {},
        }
    )
    for one, other in [*MEANT["links"], ("spine1:eth3", "leaf3:eth1"), ("leaf1:eth3", "server1:eth1")]:
        ends = [[{"object_type": "dcim.interface", "object_id": made[end]["id"]}] for end in (one, other)]
        add("dcim/cables", f"cable {one}", a_terminations=ends[0], b_terminations=ends[1])
    ended = [(web_vpn, "ipam.vlan", web), (web_vpn, "ipam.vlan", local), (db_vpn, "ipam.vlan", db)]
    for l2vpn, model, end in [*ended, (db_vpn, "dcim.interface", made["leaf2:eth4"]["id"])]:
        netbox.add("vpn/l2vpn-terminations", l2vpn=l2vpn, assigned_object_type=model, assigned_object_id=end)

    address("192.0.2.11/32", "dcim.interface", made["leaf1:lo"]["id"])
    address("198.19.10.1/24", "dcim.interface", made["leaf1:vlan10"]["id"], vrf=vrf, role="anycast")
    address("198.19.10.53/24", "dcim.interface", made["server1:eth1"]["id"], vrf=vrf, role="anycast")
    address("198.19.20.1/24", "ipam.fhrpgroup", add("ipam/fhrp-groups", "fhrp", protocol="other", group_id=1), vrf=vrf)
    return made
