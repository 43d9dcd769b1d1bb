"""Nodes, links and bonds, from devices, cables and LAGs."""

from __future__ import annotations

import ipaddress
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ..fabric.format import scalars
from .api import Row
from .origins import Part, Remarks, port_name
from .selection import Selection
from .snapshot import DEVICES, INTERFACES, Snapshot, choice, id_of, is_port


def written(interface: Row) -> str:
    """A port as a fabric file has it, so that a name such as eth1-2 is not taken for a range."""
    return scalars.literal_port(scalars.Port(interface["device"]["name"], interface["name"]))


class Topology:
    def __init__(self, snapshot: Snapshot, selection: Selection, remarks: Remarks) -> None:
        self.snapshot, self.selection, self.remarks = snapshot, selection, remarks
        self.named = {(row["device"]["id"], row["name"]): row for row in snapshot.interfaces.values()}
        self.ports = [row for row in snapshot.interfaces.values() if is_port(row) and self._is_enabled(row)]
        self.ports.sort(key=port_name)
        self.addresses: dict[int, list[str]] = defaultdict(list)
        for row in snapshot.addresses.values():
            self.addresses[row["assigned_object_id"]].append(row["address"])
        self.link_addresses: dict[str, tuple[str, Row]] = {}
        self.bond_names: dict[int, str] = {}  # by the id of each LAG

    def _is_enabled(self, port: Row) -> bool:
        parent = self.snapshot.interfaces.get(id_of(port["parent"] or port["lag"]) or 0, port)
        if not port["enabled"] and (port["mode"] or port["lag"] or port["vrf"] or port["l2vpn_termination"]):
            self.remarks.warn(INTERFACES, port, "is disabled, so it is left out")
        return port["enabled"] and parent["enabled"]

    def _pages(self, *interfaces: Row) -> list[str]:
        return [self.remarks.api.page_of(INTERFACES, one) for one in interfaces]

    def nodes(self) -> list[Part]:
        return sorted(map(self._node, self.snapshot.devices.values()), key=lambda node: node.get("name", ""))

    def _node(self, device: Row) -> Part:
        selection, location = self.selection, device["location"] or {}
        if not device["name"]:
            self.remarks.fault(DEVICES, device, "needs a name, which is its name in the inventory")
        node = Part(
            [self.remarks.api.page_of(DEVICES, device)],
            name=device["name"],
            id=selection.value(device, "node_id"),
            role=selection.roles[device["role"]["slug"]],
            pod=next((pod for pod in selection.pods if pod in (location.get("name"), location.get("slug"))), None),
            tags=sorted(tag["name"] for tag in device["tags"] if tag["slug"] != selection.keys["tag"]),
            description=device["description"],
            **{key: selection.value(device, key) for key in ("asn", "gateway", "route_reflector", "drained")},
        )
        for key, versions in (("loopback", (4,)), ("vtep", (4, 6))):
            if interface := self.named.get((device["id"], selection.keys[f"{key}_interface"])):
                addresses = (ipaddress.ip_interface(one).ip for one in self.addresses[interface["id"]])
                usable = [str(one) for one in addresses if one.version in versions and not one.is_loopback]
                if len(usable) > 1:
                    self.remarks.fault(INTERFACES, interface, f"has {len(usable)} addresses, and a node has one {key}")
                elif usable:
                    node[key], node.pages[key] = usable[0], self._pages(interface)
        return node

    def links(self) -> Iterator[Part]:
        for port in sorted(self.snapshot.interfaces.values(), key=port_name):
            ends = port["connected_endpoints"] if port["connected_endpoints_type"] == "dcim.interface" else ()
            peers = [self.snapshot.interfaces[end["id"]] for end in ends if end["id"] in self.snapshot.interfaces]
            if port["cable"] and not peers and self._is_spine(port):
                self.remarks.warn(INTERFACES, port, "has a cable that ends on no node of the fabric, so it is no link")
            elif peers and len(ends) > 1:
                self.remarks.fault(INTERFACES, port, f"is cabled to {len(ends)} ports, and a link has two ends")
            elif peers and port_name(port) < port_name(peers[0]):
                if not port["connected_endpoints_reachable"]:
                    self.remarks.warn(INTERFACES, port, "has a cable that is not connected, so its link is left out")
                elif not (port["enabled"] and peers[0]["enabled"]):
                    self.remarks.warn(INTERFACES, port, "or its peer is disabled, so its link is left out")
                else:
                    yield self._link(port, peers[0])

    def _is_spine(self, port: Row) -> bool:
        slug = self.snapshot.devices[port["device"]["id"]]["role"]["slug"]
        return self.selection.roles[slug].endswith("spine") and not port["vrf"]

    def _link(self, one: Row, other: Row) -> Part:
        if one["mtu"] != other["mtu"]:
            mtus = [end["mtu"] or "none" for end in (one, other)]
            self.remarks.fault(INTERFACES, one, f"has the MTU {mtus[0]}, and {port_name(other)} has {mtus[1]}")
        addresses = [self.addresses[end["id"]] for end in (one, other)]
        subnets = {str(ipaddress.ip_interface(address).network) for end in addresses for address in end}
        if subnets and (len(subnets) > 1 or [len(end) for end in addresses] != [1, 1]):
            self.remarks.fault(INTERFACES, one, f"and {port_name(other)} need one address each, in one subnet")
        elif subnets:
            self.link_addresses |= {port_name(end): (self.addresses[end["id"]][0], end) for end in (one, other)}
        ends = [written(one), written(other)]
        return Part(self._pages(one, other), ends=ends, prefix=min(subnets, default=None), mtu=one["mtu"])

    def bonds(self) -> list[Part]:
        members: dict[int | None, list[Row]] = defaultdict(list)
        for port in self.ports:
            members[id_of(port["lag"])].append(port)
        lags: dict[str, list[Row]] = defaultdict(list)
        for lag in (port for port in self.ports if choice(port, "type") == "lag"):
            number = self.selection.value(lag, "bond_id")
            if not members[lag["id"]]:
                self.remarks.warn(INTERFACES, lag, "has no members, so it is left out")
            elif number is None:
                self.remarks.fault(INTERFACES, lag, f"needs a number in {self.selection.field_name('bond_id')}")
            else:
                lags[str(number)].append(lag)
        order = sorted(lags, key=lambda number: (len(number), number))
        return [self._bond(lags[one], [port for lag in lags[one] for port in members[lag["id"]]]) for one in order]

    def _bond(self, lags: list[Row], members: list[Row]) -> Part:
        def agreed(what: str, values: list[Any]) -> Any:
            given = list(dict.fromkeys(filter(None, values)))
            if len(given) > 1:
                others = " and ".join(map(port_name, lags[1:]))
                self.remarks.fault(INTERFACES, lags[0], f"is one bond with {others}, so their {what} must be equal")
            return given[0] if given else None

        number = self.selection.value(lags[0], "bond_id")
        name = agreed("bond names", [self.selection.value(lag, "bond_name") for lag in lags]) or f"bond{number}"
        interface = agreed("names", [lag["name"] for lag in lags])
        self.bond_names |= {lag["id"]: name for lag in lags}
        return Part(
            self._pages(*lags),
            name=name,
            id=number,
            ports=[written(port) for port in members],
            description=next((lag["description"] for lag in lags if lag["description"]), None),
            interface=None if interface == f"bond{number}" else interface,
        )
