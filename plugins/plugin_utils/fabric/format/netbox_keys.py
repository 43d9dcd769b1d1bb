"""The keys under `netbox`: what belongs to the fabric, and what a NetBox calls its roles and fields."""

from __future__ import annotations

from collections.abc import Iterable

from . import scalars as s
from .kinds import Field, ListOf, Record

NONE = "none"  # in place of a name: NetBox has no such thing

FIELDS = Record(
    "custom fields",
    (
        Field("node_id", s.LABEL, "A device's integer: the node's `id`.", "fabric_id"),
        Field("asn", s.LABEL, "A device's integer or ASN object: the node's `asn`.", "asn"),
        Field("gateway", s.LABEL, "A device's boolean: the node's `gateway`.", "fabric_gateway"),
        Field("route_reflector", s.LABEL, "A device's boolean: the node's `route_reflector`.", "route_reflector"),
        Field("drained", s.LABEL, "A device's boolean: the node's `drained`.", "drained"),
        Field("bond_id", s.LABEL, "A LAG's integer. LAGs with equal ids are one bond.", "bond_id"),
        Field("bond_name", s.LABEL, "A LAG's text: the bond's `name`, in place of `bond` and the id.", "bond_name"),
        Field("l3vni", s.LABEL, "A VRF's integer: the tenant's `vni`.", "l3vni"),
        Field("vni", s.LABEL, "A VLAN's integer: the network's `vni`, where no L2VPN gives it.", "vni"),
        Field("vrf", s.LABEL, "A VLAN's VRF object: its tenant, where no prefix gives it.", "fabric_vrf"),
        Field("mtu", s.LABEL, "A VLAN's integer: the network's `mtu`.", "fabric_mtu"),
        Field("dhcp_relay", s.LABEL, "A VLAN's text: DHCP servers, separated by commas.", "dhcp_relay"),
    ),
)


def usual_slugs(role: str) -> list[str]:
    return list(dict.fromkeys(role.replace("_", joint) for joint in ("-", "_", "")))


def record(roles: Iterable[str]) -> Record:
    slugs = tuple(
        Field(role, ListOf(s.LABEL), "Slugs of device roles.", derived=f"`{'`, `'.join(usual_slugs(role))}`")
        for role in roles
    )
    return Record(
        "NetBox source",
        (
            Field("site", s.LABEL, "The slug of the site that has the nodes.", derived="required"),
            Field("tag", s.LABEL, "Only devices with the tag of this slug are nodes.", derived="all of the site"),
            Field("vlan_group", s.LABEL, "The slug of the networks' VLAN group, or `none`.", derived="`site`"),
            Field("bridged_tenant", s.LABEL, "The tenant of the networks that have no VRF.", "bridged"),
            Field("loopback_interface", s.LABEL, "The interface whose IPv4 address is a node's `loopback`.", "lo"),
            Field("vtep_interface", s.LABEL, "The interface whose address is a node's `vtep`.", "nve1"),
            Field("roles", Record("device roles", slugs), "Which devices are nodes. `none` turns a role off."),
            Field("fields", FIELDS, "The names of custom fields. `none` turns one off."),
            Field("ca_file", s.TEXT, "PEM certificates to trust, relative to the fabric file.", derived="the system's"),
            Field("timeout", s.integer(1, 600), "Seconds for one request. A read is tried three times.", 60),
        ),
        optional=True,
    )
