"""Nodes, links and bonds, as devices, interfaces and cables."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from ...fabric.format.kinds import Entry
from ...fabric.intent import Fabric, Port
from ..api import NetBoxError, Row
from ..snapshot import ADDRESS_FIELDS, ADDRESSES, DEVICE_FIELDS, DEVICES, INTERFACE_FIELDS, INTERFACES, id_of
from .catalog import Catalog, slug_for
from .changes import Wanted
from .entries import MAX_NAME, FileEntry


class Devices:
    def __init__(self, catalog: Catalog, fabric: Fabric) -> None:
        self.catalog, self.fabric, self.want = catalog, fabric, catalog.changes.want
        site = id_of(catalog.site.found)
        rows = catalog.api.rows(DEVICES, DEVICE_FIELDS, site_id=[site] if site else [])
        self._found = {row["name"]: row for row in rows if row["name"] in fabric.nodes and id_of(row["site"]) == site}
        names = {row["id"]: name for name, row in self._found.items()}
        rows = catalog.api.rows(INTERFACES, INTERFACE_FIELDS, device_id=names)
        self._ports = {
            Port(names[row["device"]["id"]], row["name"]): row for row in rows if row["device"]["id"] in names
        }
        owners = [row["id"] for row in self._ports.values() if row["count_ipaddresses"]]
        rows = catalog.api.rows(ADDRESSES, ADDRESS_FIELDS, interface_id=owners)
        self._addresses = {(row["assigned_object_id"], row["address"].partition("/")[0]): row for row in rows}
        self._devices: dict[str, Wanted] = {}
        self._interfaces: dict[Port, Wanted] = {}
        self._locations: dict[str, Wanted] = {}

    def interface(self, port: Port, kind: str = "other", **values: Any) -> Wanted:
        if len(port.name) > MAX_NAME:
            raise NetBoxError(f"the name of {port} is longer than the {MAX_NAME} characters that NetBox takes")
        if port not in self._interfaces:
            initial = {"device": self._devices[port.node], "name": port.name, "type": kind}
            self._interfaces[port] = self.want(INTERFACES, str(port), self._ports.get(port), initial)
        self._interfaces[port].values |= {key: value for key, value in values.items() if value is not None}
        return self._interfaces[port]

    def subinterface(self, port: Port, tag: int, **values: Any) -> Wanted:
        return self.interface(Port(port.node, f"{port.name}.{tag}"), "virtual", parent=self.interface(port), **values)

    def address(self, interface: Wanted, address: str, vrf: Wanted | None = None) -> None:
        found = self._addresses.get((id_of(interface.found), address.partition("/")[0]))
        initial = {"assigned_object_type": "dcim.interface", "assigned_object_id": interface}
        self.want(ADDRESSES, f"{address} of {interface.label}", found, initial, address=address, vrf=vrf)

    def node(self, entry: FileEntry) -> None:
        catalog, selection, name = self.catalog, self.catalog.selection, entry.take("name")
        if len(name) > MAX_NAME:
            raise NetBoxError(f"the name of {name} is longer than the {MAX_NAME} characters that NetBox takes")
        found, pod = self._found.get(name), entry.take("pod")
        tags = [catalog.tag(tag) for tag in dict.fromkeys(entry.take("tags") or ())]
        if selection.keys["tag"]:
            tags.append(catalog.by_slug("extras/tags", selection.keys["tag"]))
        self._devices[name] = self.want(
            DEVICES,
            name,
            found,
            None if found else {"name": name, "site": catalog.site, "device_type": self._device_type},
            role=self._role(entry.take("role"), found),
            location=self._location(pod) if pod else None,
            tags=tags,
            description=entry.take_description(),
            custom_fields=catalog.needed(node_id=entry.take("id"))
            | catalog.taken(entry, "asn", "gateway", "route_reflector", "drained"),
        )
        # NetBox takes an address once, so a tunnel address that is also the loopback stays in the file.
        for key in ("loopback", "vtep") if entry["vtep"] != self.fabric.nodes[name].loopback else ("loopback",):
            if address := entry.take(key):
                interface = self.interface(Port(name, selection.keys[f"{key}_interface"]), "virtual")
                self.address(interface, f"{address}/{128 if ':' in address else 32}")

    @cached_property
    def _device_type(self) -> Wanted:
        endpoint, slug = "dcim/device-types", "fabric-node"
        found = self.catalog.first(endpoint, "slug", slug)
        maker = None if found else self.catalog.by_slug("dcim/manufacturers", "generic")
        return self.want(endpoint, slug, found, {"manufacturer": maker, "model": "Fabric node", "slug": slug})

    def _role(self, role: str, found: Row | None) -> Wanted | None:
        slugs = [slug for slug, ours in self.catalog.selection.roles.items() if ours == role]
        if not slugs:
            raise NetBoxError(f"the fabric has a {role}, and netbox.roles gives that no slug")
        return None if found and found["role"]["slug"] in slugs else self.catalog.by_slug("dcim/device-roles", slugs[0])

    def _location(self, pod: str) -> Wanted:
        if pod not in self._locations:
            site = self.catalog.site
            rows = self.catalog.api.rows(
                "dcim/locations", "name slug", site_id=[site.found["id"]] if site.found else []
            )
            found = next((row for row in rows if pod in (row["name"], row["slug"])), None)
            initial = {"name": pod, "slug": slug_for(pod), "site": site}
            self._locations[pod] = self.want("dcim/locations", pod, found, initial)
        return self._locations[pod]

    def links(self, entries: Iterable[Entry]) -> None:
        addresses = {end.a: end.a_address for link in self.fabric.links for end in (link, link.reversed())}
        for entry in entries:
            for ports in zip(*entry["ends"], strict=True):
                one, other = (self.interface(port, mtu=entry["mtu"]) for port in ports)
                self._cable(one, other)
                for port in ports if entry["prefix"] else ():
                    self.address(self.interface(port), str(addresses[port]))

    def _cable(self, one: Wanted, other: Wanted) -> None:
        cabled = [end.found for end in (one, other) if end.found and end.found["cable"]]
        if not cabled:
            ends = [[{"object_type": "dcim.interface", "object_id": end}] for end in (one, other)]
            initial = {"a_terminations": ends[0], "b_terminations": ends[1]}
            self.want("dcim/cables", f"{one.label} to {other.label}", None, initial)
        elif len(cabled) < 2 or [end["id"] for end in cabled[0]["connected_endpoints"] or ()] != [cabled[1]["id"]]:
            message = f"has another cable than the one between {one.label} and {other.label}; remove that first"
            self.catalog.remarks.fault(INTERFACES, cabled[0], message)

    def bond(self, entry: FileEntry) -> None:
        bond = self.fabric.bonds[entry.take("name")]
        fields = self.catalog.needed(bond_id=entry.take("id"), bond_name=bond.name)
        description = entry.take_description()
        entry.take("ports")
        entry.take("interface")
        for port in bond.ports:
            lag = self.interface(Port(port.node, bond.interface), "lag", description=description, custom_fields=fields)
            self.interface(port, lag=lag)
