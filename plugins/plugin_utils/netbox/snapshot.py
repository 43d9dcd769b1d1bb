"""The rows that make up a fabric, with proof that none is missing.

NetBox leaves out what a token may not view, and a missing row would remove something from the network. It still counts
such rows, and still names them where others refer to them, so both are checked here. It also ignores a filter that it
does not know, so each filter is applied again.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from ...module_utils.yang.values import nearest
from ..fabric.format.kinds import shown
from .api import Api, NetBoxError, Row
from .selection import Selection

SITES, DEVICES, INTERFACES = "dcim/sites", "dcim/devices", "dcim/interfaces"
GROUPS, VLANS, VRFS, L2VPNS = "ipam/vlan-groups", "ipam/vlans", "ipam/vrfs", "vpn/l2vpns"
PREFIXES, ADDRESSES = "ipam/prefixes", "ipam/ip-addresses"

DEVICE_FIELDS = "name site role status location tags description custom_fields interface_count"
INTERFACE_FIELDS = (
    "device name type enabled mgmt_only parent lag mtu description mode untagged_vlan tagged_vlans vrf custom_fields "
    "l2vpn_termination count_ipaddresses cable connected_endpoints connected_endpoints_type "
    "connected_endpoints_reachable"
)
VLAN_FIELDS = "name vid group status description tags custom_fields l2vpn_termination prefix_count"
VRF_FIELDS = "name description import_targets export_targets custom_fields ipaddress_count"
L2VPN_FIELDS = "name identifier import_targets export_targets tags"
ADDRESS_FIELDS = "address vrf role assigned_object_type assigned_object_id"
NOT_YET = ("planned", "inventory", "reserved")  # an offline or failed leaf is still a node
COUNTS = {
    "device_count": "devices",
    "interface_count": "interfaces",
    "vlan_count": "VLANs",
    "prefix_count": "prefixes",
    "count_ipaddresses": "addresses",
}
FIELDS_OF = {
    "devices": ("node_id", "asn", "gateway", "route_reflector", "drained"),
    "interfaces": ("bond_id", "bond_name"),
    "vrfs": ("l3vni",),
    "vlans": ("vni", "vrf", "mtu", "dhcp_relay"),
}


@dataclass(frozen=True)
class Snapshot:
    """Rows by their ids."""

    devices: dict[int, Row]  # the nodes
    interfaces: dict[int, Row]  # all of theirs but those for management
    group: Row | None
    vlans: dict[int, Row]  # those of the group
    l2vpns: dict[int, Row]
    vrfs: dict[int, Row]
    prefixes: dict[int, Row]  # those of the VLANs
    gateways: dict[int, Row]  # the anycast and FHRP addresses that may lie in those
    addresses: dict[int, Row]  # those of the interfaces
    other_vlans: dict[int, Row]  # outside the group, and on an interface


def id_of(reference: Row | None) -> int | None:
    return reference["id"] if reference else None


def choice(row: Row, key: str) -> str | None:
    return row[key]["value"] if row[key] else None


def l2vpn_of(row: Row) -> int | None:
    return id_of(row["l2vpn_termination"] and row["l2vpn_termination"]["l2vpn"])


def vlans_of(interface: Row) -> list[Row]:
    return [vlan for vlan in (interface["untagged_vlan"], *interface["tagged_vlans"]) if vlan]


def is_port(interface: Row) -> bool:
    """A physical port, a LAG or a subinterface, and not a loopback or a gateway's interface."""
    return choice(interface, "type") not in ("virtual", "bridge") or bool(interface["parent"])


def _by_id(rows: Iterable[Row]) -> dict[int, Row]:
    return {row["id"]: row for row in rows}


class Reader:
    def __init__(self, api: Api, selection: Selection) -> None:
        self.api, self.selection = api, selection

    def read(self) -> Snapshot:
        devices = self._devices()
        interfaces = self._interfaces(devices)
        ports = [one for one in interfaces.values() if is_port(one)]
        group, in_group = self._group()
        vlans = {number: vlan for number, vlan in in_group.items() if choice(vlan, "status") not in NOT_YET}
        carried = {vlan["id"] for port in ports for vlan in vlans_of(port)}
        other_vlans = in_group | self._referred(VLANS, VLAN_FIELDS, carried - in_group.keys())
        l2vpns = self._referred(L2VPNS, L2VPN_FIELDS, [l2vpn_of(row) for row in (*vlans.values(), *ports)])
        prefixes = self._prefixes(vlans)
        used = [row["vrf"] for row in (*prefixes.values(), *ports)] + list(map(self.selection.vrf, vlans.values()))
        vrfs = self._referred(VRFS, VRF_FIELDS, [id_of(vrf) for vrf in used])
        snapshot = Snapshot(
            devices=devices,
            interfaces=interfaces,
            group=group,
            vlans=vlans,
            l2vpns=l2vpns,
            vrfs=vrfs,
            prefixes=prefixes,
            gateways=self._gateways(prefixes, vrfs),
            addresses=self._addresses(interfaces),
            other_vlans={number: vlan for number, vlan in other_vlans.items() if number not in vlans},
        )
        self._check_field_names(snapshot)
        return snapshot

    def _hidden(self, what: str, endpoint: str, row: Row) -> NetBoxError:
        return NetBoxError(
            f"{what} of {self.api.page_of(endpoint, row)} cannot be seen. Let the token view them, or run again if "
            "NetBox was being edited"
        )

    def _counted(self, rows: Collection[Row], kind: str, owners: Iterable[Row], count: str, endpoint: str) -> None:
        """`kind` is the key by which each row names its owner."""
        seen = Counter(row[kind] if isinstance(row[kind], int) else id_of(row[kind]) for row in rows)
        for owner in owners:
            if seen[owner["id"]] != owner[count]:
                raise self._hidden(f"some {COUNTS[count]}", endpoint, owner)

    def _referred(self, endpoint: str, fields: str, ids: Iterable[int | None]) -> dict[int, Row]:
        wanted = {number for number in ids if number}
        found = _by_id(row for row in self.api.rows(endpoint, fields, id=wanted) if row["id"] in wanted)
        for number in sorted(wanted - found.keys()):
            page = self.api.page_of(endpoint, {"id": number})
            raise NetBoxError(f"the fabric refers to {page}, which cannot be seen. Let the token view it")
        return found

    def _devices(self) -> dict[int, Row]:
        selection = self.selection
        sites = self.api.rows(SITES, "slug device_count", slug=selection.site)
        site = next((one for one in sites if one["slug"] == selection.site), None)
        if site is None:
            raise NetBoxError(f"the token sees no site with the slug {selection.site}; netbox_export creates one")
        rows = [
            row for row in self.api.rows(DEVICES, DEVICE_FIELDS, site_id=site["id"]) if id_of(row["site"]) == site["id"]
        ]
        self._counted(rows, "site", [site], "device_count", SITES)
        self._check_role_names({row["role"]["slug"] for row in rows})
        nodes = _by_id(row for row in rows if self._is_node(row))
        if not nodes:
            tagged = f" and the tag {selection.keys['tag']}" if selection.keys["tag"] else ""
            raise NetBoxError(
                f"no device of {self.api.page_of(SITES, site)} that is in service has one of the roles "
                f"{', '.join(selection.roles)}{tagged}"
            )
        return nodes

    def _is_node(self, device: Row) -> bool:
        tag, role = self.selection.keys["tag"], self.selection.roles.get(device["role"]["slug"])
        if choice(device, "status") in NOT_YET or (tag and tag not in [one["slug"] for one in device["tags"]]):
            return False
        has_id = self.selection.value(device, "node_id") is not None
        if has_id and not role:
            raise NetBoxError(
                f"{shown(device['name'])} has a node id, but its role {device['role']['slug']} is not in netbox.roles; "
                f"see {self.api.page_of(DEVICES, device)}"
            )
        return bool(role) and (has_id or role != "hypervisor")  # most hypervisors are plain servers

    def _check_role_names(self, present: set[str]) -> None:
        roles = self.selection.keys["roles"]
        named = {slug for role in roles.given for slug in roles[role] if slug in self.selection.roles}
        known = {row["slug"] for row in self.api.rows("dcim/device-roles", "slug", slug=named - present)}
        for slug in sorted(named - present - known):
            raise NetBoxError(f"netbox.roles names {slug}, and no device role has that slug{nearest(slug, present)}")

    def _interfaces(self, devices: dict[int, Row]) -> dict[int, Row]:
        rows = self.api.rows(INTERFACES, INTERFACE_FIELDS, device_id=devices)
        rows = [row for row in rows if row["device"]["id"] in devices]
        self._counted(rows, "device", devices.values(), "interface_count", DEVICES)
        return _by_id(row for row in rows if not row["mgmt_only"])

    def _group(self) -> tuple[Row | None, dict[int, Row]]:
        slug = self.selection.vlan_group
        if slug is None:
            return None, {}
        groups = [one for one in self.api.rows(GROUPS, "slug vlan_count", slug=slug) if one["slug"] == slug]
        if len(groups) != 1:
            raise NetBoxError(f"the token sees {len(groups)} VLAN groups with the slug {slug}; set netbox.vlan_group")
        (group,) = groups
        rows = [
            row for row in self.api.rows(VLANS, VLAN_FIELDS, group_id=group["id"]) if id_of(row["group"]) == group["id"]
        ]
        self._counted(rows, "group", groups, "vlan_count", GROUPS)
        return group, _by_id(rows)

    def _prefixes(self, vlans: dict[int, Row]) -> dict[int, Row]:
        owners = [number for number, vlan in vlans.items() if vlan["prefix_count"]]
        rows = [
            row for row in self.api.rows(PREFIXES, "prefix vlan vrf", vlan_id=owners) if id_of(row["vlan"]) in vlans
        ]
        self._counted(rows, "vlan", vlans.values(), "prefix_count", VLANS)
        return _by_id(rows)

    def _gateways(self, prefixes: dict[int, Row], vrfs: dict[int, Row]) -> dict[int, Row]:
        """Nothing refers to a gateway, so the token must see every address of the VRFs. Only counts are compared."""
        if self.api.count(ADDRESSES, vrf_id=vrfs) != sum(vrf["ipaddress_count"] for vrf in vrfs.values()):
            short = (
                one for one in vrfs.values() if self.api.count(ADDRESSES, vrf_id=one["id"]) != one["ipaddress_count"]
            )
            raise self._hidden("some addresses", VRFS, next(short, next(iter(vrfs.values()))))
        within = [row["prefix"] for row in prefixes.values()]
        anycast = self.api.rows(ADDRESSES, ADDRESS_FIELDS, parent=within, role="anycast")
        shared = self.api.rows(ADDRESSES, ADDRESS_FIELDS, parent=within, assigned_object_type="ipam.fhrpgroup")
        return _by_id(
            row
            for row in (*anycast, *shared)
            if choice(row, "role") == "anycast" or row["assigned_object_type"] == "ipam.fhrpgroup"
        )

    def _addresses(self, interfaces: dict[int, Row]) -> dict[int, Row]:
        own = (self.selection.keys["loopback_interface"], self.selection.keys["vtep_interface"])
        owners = _by_id(
            one for one in interfaces.values() if one["count_ipaddresses"] and (is_port(one) or one["name"] in own)
        )
        rows = [
            row
            for row in self.api.rows(ADDRESSES, ADDRESS_FIELDS, interface_id=owners)
            if row["assigned_object_type"] == "dcim.interface" and row["assigned_object_id"] in owners
        ]
        self._counted(rows, "assigned_object_id", owners.values(), "count_ipaddresses", INTERFACES)
        return _by_id(rows)

    def _check_field_names(self, snapshot: Snapshot) -> None:
        """A field that the file names must exist. Every row shows all the fields of its kind."""
        for kind, fields in FIELDS_OF.items():
            rows = getattr(snapshot, kind)
            for field in fields if rows else ():
                name, known = self.selection.field_name(field), next(iter(rows.values()))["custom_fields"]
                if name and field in self.selection.keys["fields"].given and name not in known:
                    raise NetBoxError(f"fields.{field} is {name}, and {kind} have no such field{nearest(name, known)}")
