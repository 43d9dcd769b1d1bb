"""Tenants and networks, as VRFs, VLANs, L2VPNs, prefixes and addresses."""

from __future__ import annotations

import ipaddress
import itertools
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from ...fabric.intent import Fabric, Network, Port, Tenant
from ..api import Row
from ..snapshot import (
    ADDRESS_FIELDS,
    ADDRESSES,
    GROUPS,
    L2VPN_FIELDS,
    L2VPNS,
    PREFIXES,
    VLAN_FIELDS,
    VLANS,
    VRF_FIELDS,
    VRFS,
    choice,
    id_of,
    l2vpn_of,
)
from .catalog import Catalog, slug_for
from .changes import Wanted
from .devices import Devices
from .entries import MAX_NAME, FileEntry

VLAN_IDS = range(4094, 1, -1)  # from the top, away from those that people pick


@dataclass
class _Vlan:
    entry: FileEntry
    network: Network
    found: Row | None
    name: str
    vid: int = 0


class Services:
    def __init__(self, catalog: Catalog, devices: Devices, fabric: Fabric, document: FileEntry) -> None:
        self.catalog, self.devices, self.fabric, self.document = catalog, devices, fabric, document
        self.api, self.selection, self.want = catalog.api, catalog.selection, catalog.changes.want
        self.tenants = {entry["name"]: entry for entry in document.entries("tenants")}
        slug = self.selection.vlan_group
        group = catalog.first(GROUPS, "slug", slug) if slug else None
        self.in_group = self.api.rows(VLANS, VLAN_FIELDS, group_id=[group["id"]] if group else [])
        self.vlans = self._choose_vlans() if slug else []

        found = [vlan.found for vlan in self.vlans if vlan.found]
        subnets = [str(ipaddress.ip_interface(one).network) for vlan in self.vlans for one in vlan.network.gateways]
        self.prefixes = self.api.rows(PREFIXES, "prefix vlan vrf", prefix=subnets)
        ips = [one.partition("/")[0] for vlan in self.vlans for one in vlan.network.gateways]
        self.gateways = self.api.rows(ADDRESSES, ADDRESS_FIELDS, address=ips)
        self.vrfs = self.api.rows(VRFS, VRF_FIELDS, name=self.tenants)
        self.l2vpns = self.api.rows(L2VPNS, L2VPN_FIELDS, id=list(filter(None, map(l2vpn_of, found))))
        self.l2vpns += self.api.rows(L2VPNS, L2VPN_FIELDS, name=[self._l2vpn_name(vlan) for vlan in self.vlans])
        # The VRFs that this site's VLANs are in already.
        ids = {row["id"] for row in found}
        references = [self.selection.vrf(row) for row in found]
        references += [row["vrf"] for row in self.prefixes if id_of(row["vlan"]) in ids]
        self.own_vrfs = {one["id"] for one in references if one}

    def _choose_vlans(self) -> list[_Vlan]:
        """One for each network that a VLAN can stand for. Those that `count` multiplies stay in the file."""
        unclaimed, names, vlans = (
            {row["name"]: row for row in self.in_group},
            {row["name"] for row in self.in_group},
            [],
        )
        for tenant, entry in self.tenants.items():
            networks = {network.name: network for network in self.fabric.tenants[tenant].networks}
            for one in entry.entries("networks"):
                name, long_name = one["name"], f"{tenant}.{one['name']}"
                if "count" in one.left:
                    continue
                found = unclaimed.pop(long_name, None)
                if not found and name in unclaimed and self._vrf_name(unclaimed[name]) in (None, tenant):
                    found = unclaimed.pop(name)
                chosen = long_name if name in names or name.startswith(f"{tenant}.") else name
                if found or (len(chosen) <= MAX_NAME and chosen not in names):
                    vlans.append(_Vlan(one, networks[name], found, found["name"] if found else chosen))
                    names.add(vlans[-1].name)
        self._number(vlans)
        return [vlan for vlan in vlans if vlan.vid]

    def _vrf_name(self, vlan: Row) -> str | None:
        vrf = self.selection.vrf(vlan)
        return vrf["name"] if vrf else None

    def _number(self, vlans: list[_Vlan]) -> None:
        """A network's most usual tag if that is free. Any other id will do, since ports can have their own tags."""
        used = {row["vid"] for row in self.in_group}
        for vlan in vlans:
            tags = Counter(one.vlan for one in vlan.network.attachments if one.vlan)
            present = vlan.found["vid"] if vlan.found else 0
            vlan.vid = next((tag for tag, _ in tags.most_common() if tag == present or tag not in used), present)
            used.add(vlan.vid)
        spare = (vid for vid in VLAN_IDS if vid not in used)
        for vlan in (one for one in vlans if not one.vid):
            likely = vlan.network.vni % 10000
            vlan.vid = likely if likely in VLAN_IDS and likely not in used else next(spare, 0)
            used.add(vlan.vid)

    def write(self) -> None:
        with_vlans = {vlan.network.tenant for vlan in self.vlans}
        held = {name for name, entry in self.tenants.items() if name in with_vlans or entry.entries("external")}
        leaks = {name: sources for name in held if (sources := set(self.fabric.tenants[name].leak_from)) <= held}
        vrfs = {name: self._vrf(self.fabric.tenants[name], leaks) for name in self.tenants if name in held}
        for name, vrf in vrfs.items():
            for entry in self.tenants[name].entries("external"):
                self._external(entry, vrf)
        # A spreadsheet cannot be split, so either all of its ports go to NetBox, or it stays as it is.
        plain = [
            vlan for vlan in self.vlans if all(one.left <= {"port", "vlan"} for one in vlan.entry.entries("ports"))
        ]
        if len(plain) == len(self.fabric.networks):
            self.document.take("ports_csv")
        with_ports = set() if "ports_csv" in self.document.left else {vlan.name for vlan in plain}
        for vlan in self.vlans:
            wanted = self._vlan(vlan, vrfs[vlan.network.tenant])
            if vlan.name in with_ports:
                self._ports(vlan, wanted)

    def _target(self, tenant: Tenant) -> Wanted:
        return self.catalog.target(tenant.route_target or self.selection.usual_target(tenant.vni))

    def _vrf(self, tenant: Tenant, leaks: dict[str, set[str]]) -> Wanted:
        entry, sources = self.tenants[tenant.name], sorted(leaks.get(tenant.name, ()))
        namesakes = [row for row in self.vrfs if row["name"] == tenant.name]
        own = (row for row in namesakes if row["id"] in self.own_vrfs)
        alike = (row for row in namesakes if self.selection.value(row, "l3vni") == tenant.vni)
        if tenant.name in leaks:
            entry.take("leak_from")
        shown = entry.take("route_target") or sources or any(tenant.name in others for others in leaks.values())
        exported = [self._target(tenant)] if shown else []
        return self.want(
            VRFS,
            tenant.name,
            next(itertools.chain(own, alike), None),
            {"name": entry.take("name")},
            description=entry.take_description(),
            export_targets=exported,
            import_targets=exported + [self._target(self.fabric.tenants[source]) for source in sources],
            custom_fields=self.catalog.needed(l3vni=entry.take("vni")),
        )

    def _external(self, entry: FileEntry, vrf: Wanted) -> None:
        port, tag = entry.take("port"), entry.take("vlan")
        if isinstance(port, str):
            bond = self.fabric.bonds[port]
            port = Port(bond.nodes[0], bond.interface)
        values = {"vrf": vrf, "mtu": entry.take("mtu"), "description": entry.take_description()}
        interface = self.devices.subinterface(port, tag, **values) if tag else self.devices.interface(port, **values)
        for address in entry.take("addresses"):
            self.devices.address(interface, address, vrf)

    @cached_property
    def _scope(self) -> Row:
        return {"scope_type": "dcim.site", "scope_id": self.catalog.site}

    def _vlan(self, vlan: _Vlan, vrf: Wanted) -> Wanted:
        entry, found, catalog = vlan.entry, vlan.found, self.catalog
        for key in ("name", "vni", "gateways"):
            entry.take(key)
        named = "vni" in self.selection.keys["fields"].given and self.selection.field_name("vni")
        in_field = named or (found and self.selection.value(found, "vni") is not None)
        node_tags = {tag for node in self.fabric.nodes.values() for tag in node.tags}
        tags = dict.fromkeys(entry.take("tags") or ()) if node_tags.issuperset(vlan.network.tags) else {}
        wanted = self.want(
            VLANS,
            vlan.name,
            found,
            {"name": vlan.name, "group": catalog.by_slug(GROUPS, str(self.selection.vlan_group), **self._scope)},
            vid=vlan.vid,
            description=entry.take_description(),
            tags=[catalog.tag(tag) for tag in tags],
            custom_fields=catalog.needed(vrf=vrf, vni=vlan.network.vni if in_field else None)
            | catalog.taken(entry, "mtu", "dhcp_relay"),
        )
        if not in_field or entry["route_target"] or (found and l2vpn_of(found)):
            self._l2vpn(vlan, wanted)
        for gateway in vlan.network.gateways:
            self._gateway(gateway, wanted, vrf)
        return wanted

    def _l2vpn_name(self, vlan: _Vlan) -> str:
        return f"{self.selection.site[:35]}-{vlan.name}"  # unique in all of NetBox

    def _l2vpn(self, vlan: _Vlan, wanted: Wanted) -> None:
        name, ended = self._l2vpn_name(vlan), l2vpn_of(vlan.found) if vlan.found else None
        found = next((row for row in self.l2vpns if (row["id"] == ended if ended else row["name"] == name)), None)
        targets = [self.catalog.target(target)] if (target := vlan.entry.take("route_target")) else []
        initial = {"name": name, "slug": slug_for(name), "type": "vxlan-evpn" if self.fabric.overlay.evpn else "vxlan"}
        l2vpn = self.want(
            L2VPNS, name, found, initial, identifier=vlan.network.vni, import_targets=targets, export_targets=targets
        )
        if not ended:
            termination = {"l2vpn": l2vpn, "assigned_object_type": "ipam.vlan", "assigned_object_id": wanted}
            self.want("vpn/l2vpn-terminations", name, None, termination)

    def _gateway(self, gateway: str, vlan: Wanted, vrf: Wanted) -> None:
        def find(rows: list[Row], key: str, value: str) -> Row | None:
            return next(
                (row for row in rows if row[key] == value and row["vrf"] and id_of(row["vrf"]) == id_of(vrf.found)),
                None,
            )

        subnet = str(ipaddress.ip_interface(gateway).network)
        prefix, address = find(self.prefixes, "prefix", subnet), find(self.gateways, "address", gateway)
        if prefix and id_of(prefix["vlan"]) not in (None, id_of(vlan.found)):
            self.catalog.remarks.fault(
                VLANS, prefix["vlan"], f"has the prefix {subnet}, which the file gives {vlan.label}"
            )
        self.want(
            PREFIXES, f"{subnet} in {vrf.label}", prefix, {"prefix": subnet, "vrf": vrf, **self._scope}, vlan=vlan
        )
        role = None if address and address["assigned_object_type"] == "ipam.fhrpgroup" else "anycast"
        self.want(ADDRESSES, f"{gateway} in {vrf.label}", address, {"address": gateway, "vrf": vrf}, role=role)

    def _ports(self, vlan: _Vlan, wanted: Wanted) -> None:
        for key in ("ports", "trunks", "vlan"):
            vlan.entry.take(key)
        untagged = {one.port for one in vlan.network.attachments if not one.vlan}
        for attachment in vlan.network.attachments:
            port, tag = attachment.port, attachment.vlan
            if tag and (tag != vlan.vid or port in untagged):
                self.devices.subinterface(port, tag, mode="access", untagged_vlan=wanted)
            else:
                self._switch_port(port, wanted, tagged=bool(tag))

    def _switch_port(self, port: Port, vlan: Wanted, *, tagged: bool) -> None:
        """A trunk stays one, since NetBox drops the tagged VLANs of an access port."""
        interface = self.devices.interface(port)
        values = interface.values
        mode = values.get("mode") or (choice(interface.found, "mode") if interface.found else None)
        if not tagged:
            values |= {"mode": mode or "access", "untagged_vlan": vlan}
        elif mode != "tagged-all":
            values |= {"mode": "tagged", "tagged_vlans": [*values.get("tagged_vlans", ()), vlan]}
