"""Networks, from VLANs, L2VPNs and prefixes, and the ports that carry them."""

from __future__ import annotations

import bisect
import ipaddress
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ..fabric.format.kinds import shown
from .api import Row
from .origins import Part, port_name
from .snapshot import INTERFACES, L2VPNS, VLANS, choice, id_of, is_port, l2vpn_of
from .topology import Topology, written


@dataclass(eq=False)
class Segment:
    """The VLANs of the group that are one network: one, or those that end the same L2VPN."""

    vni: Any
    l2vpn: Row | None
    vlans: list[Row] = field(default_factory=list)
    access: set[tuple[str, int]] = field(default_factory=set)  # a port or a bond, and the tag or 0


class Networks:
    def __init__(self, topology: Topology) -> None:
        self.topology, self.snapshot = topology, topology.snapshot
        self.selection, self.remarks = topology.selection, topology.remarks
        self.by_vlan: dict[int, Segment] = {}
        self.by_l2vpn: dict[int, Segment] = {}
        self.prefixes: dict[int, list[Row]] = defaultdict(list)
        for prefix in self.snapshot.prefixes.values():
            self.prefixes[prefix["vlan"]["id"]].append(prefix)
        self.gateways: dict[int | None, list[tuple[int, int, str]]] = defaultdict(list)  # by VRF, sorted
        for row in self.snapshot.gateways.values():
            kind = row["assigned_object_type"]
            ours = kind == "dcim.interface" and row["assigned_object_id"] in self.snapshot.interfaces
            if ours or kind in (None, "ipam.fhrpgroup"):  # and not a server's anycast service
                address = ipaddress.ip_interface(row["address"])
                bisect.insort(self.gateways[id_of(row["vrf"])], (address.version, int(address), str(address)))
        tags = (tag for device in self.snapshot.devices.values() for tag in device["tags"])
        self.node_tags = {tag["name"] for tag in tags if tag["slug"] != self.selection.keys["tag"]}

    def read(self) -> Iterator[tuple[int | None, Part]]:
        """Each network, with the id of its VRF."""
        for vlan in sorted(self.snapshot.vlans.values(), key=lambda vlan: vlan["vid"]):
            self._add(vlan)
        self._attach()
        virtual = (row for row in self.snapshot.interfaces.values() if not is_port(row) and row["count_ipaddresses"])
        addressed = {self.by_vlan.get(id_of(row["untagged_vlan"]) or 0): row for row in virtual}
        for segment in dict.fromkeys(self.by_vlan.values()):
            vrf = self._vrf(segment)
            network = self._network(segment, vrf)
            if segment in addressed and "gateways" not in network:
                rule = "a gateway needs the role anycast, and a prefix that has the VLAN"
                self.remarks.warn(INTERFACES, addressed[segment], f"has an address, but its VLAN is not routed: {rule}")
            yield vrf, network

    def _add(self, vlan: Row) -> None:
        l2vpn, own = self.snapshot.l2vpns.get(l2vpn_of(vlan) or 0), self.selection.value(vlan, "vni")
        vni = own if l2vpn is None or l2vpn["identifier"] is None else l2vpn["identifier"]
        if own is not None and str(own) != str(vni):
            self.remarks.fault(VLANS, vlan, f"has the VNI {shown(own)}, and its L2VPN has {vni}")
        if l2vpn is None and vni is None:
            self.remarks.warn(VLANS, vlan, "has no L2VPN and no VNI, so it is left out")
            return
        segment = self.by_l2vpn.setdefault(l2vpn["id"], Segment(vni, l2vpn)) if l2vpn else Segment(vni, None)
        segment.vlans.append(vlan)
        self.by_vlan[vlan["id"]] = segment

    def _attach(self) -> None:
        carried: dict[int, set[tuple[Segment, int]]] = {}
        for one in self.topology.ports:
            carried.setdefault(id_of(one["parent"]) or one["id"], set()).update(self._carried(one))
        first_lags: dict[str, Row] = {}
        for number, access in carried.items():
            port, bond = self.snapshot.interfaces.get(number), self.topology.bond_names.get(number)
            # A member often repeats its LAG's VLANs.
            if port is None or (port["lag"] and access <= carried.get(port["lag"]["id"], set())):
                continue
            if bond and access != carried[first_lags.setdefault(bond, port)["id"]]:
                other = port_name(first_lags[bond])
                self.remarks.fault(INTERFACES, port, f"is one bond with {other}, so they must have the same VLANs")
            for segment, tag in access if bond or choice(port, "type") != "lag" else ():
                segment.access.add((bond or written(port), tag))

    def _carried(self, port: Row) -> Iterator[tuple[Segment, int]]:
        if port["vrf"]:
            return
        mode, untagged = choice(port, "mode"), port["untagged_vlan"]
        found = [(self._of_vlan(port, untagged), 0)] if untagged else []
        if l2vpn := l2vpn_of(port):
            found.append((self.by_l2vpn.get(l2vpn), 0))
            if l2vpn not in self.by_l2vpn:
                self.remarks.fault(INTERFACES, port, "ends an L2VPN that no VLAN of the fabric's group ends")
        tagged = (
            [self.snapshot.vlans[number] for number in self.by_vlan] if mode == "tagged-all" else port["tagged_vlans"]
        )
        found += [(self._of_vlan(port, vlan), vlan["vid"]) for vlan in tagged if vlan["id"] != id_of(untagged)]
        if mode == "q-in-q" or (port["parent"] and tagged):
            self.remarks.fault(INTERFACES, port, "has VLANs within a VLAN, which a fabric cannot carry")
        outer = subinterface_tag(port, self.topology) if found else None
        yield from ((segment, outer or tag) for segment, tag in found if segment)

    def _of_vlan(self, port: Row, reference: Row) -> Segment | None:
        """A VLAN outside the group gives a network another tag, by ending its L2VPN."""
        if segment := self.by_vlan.get(reference["id"]):
            return segment
        vlan, group = self.snapshot.other_vlans.get(reference["id"]), self.snapshot.group
        if vlan is None:
            self.remarks.fault(VLANS, reference, "is on a port of the fabric, but has no L2VPN and no VNI")
        elif group and id_of(vlan["group"]) == group["id"]:
            self.remarks.warn(VLANS, vlan, f"is {choice(vlan, 'status')}, so it is left out")
        elif not (segment := self.by_l2vpn.get(l2vpn_of(vlan) or 0)):
            self.remarks.fault(
                INTERFACES, port, f"has the VLAN {shown(vlan['name'])}, which is not in the fabric's group"
            )
        return segment

    def _vrf(self, segment: Segment) -> int | None:
        vrfs = {id_of(prefix["vrf"]) for vlan in segment.vlans for prefix in self.prefixes[vlan["id"]]}
        for vlan in segment.vlans:
            if named := self.selection.vrf(vlan):
                vrfs.add(named["id"])
            elif self.selection.value(vlan, "vrf") is not None:
                self.remarks.fault(VLANS, vlan, f"has {self.selection.field_name('vrf')}, which must be a VRF object")
        vrfs.discard(None)
        if len(vrfs) > 1:
            names = " and ".join(sorted(shown(self.snapshot.vrfs[vrf or 0]["name"]) for vrf in vrfs))
            self.remarks.fault(VLANS, segment.vlans[0], f"is in the VRFs {names}, and a network has one tenant")
        return min(filter(None, vrfs), default=None)

    def _gateways(self, segment: Segment, vrf: int | None) -> list[str]:
        found = set()
        for vlan in segment.vlans:
            for prefix in self.prefixes[vlan["id"]]:
                subnet = ipaddress.ip_network(prefix["prefix"])
                gateways, start = self.gateways[id_of(prefix["vrf"])], int(subnet.network_address)
                first, end = (
                    bisect.bisect(gateways, (subnet.version, at)) for at in (start, start + subnet.num_addresses)
                )
                inside = {address for _, _, address in gateways[first:end]}
                if inside and vrf and not prefix["vrf"]:
                    self.remarks.fault(VLANS, vlan, f"is in a VRF, and its prefix {subnet} is not")
                found |= inside
        return sorted(found)

    def _network(self, segment: Segment, vrf: int | None) -> Part:
        vlan, l2vpn = segment.vlans[0], segment.l2vpn
        tenant = self.snapshot.vrfs[vrf]["name"] if vrf else self.selection.keys["bridged_tenant"]
        name = l2vpn["name"] if l2vpn and len(segment.vlans) > 1 else vlan["name"]
        access = sorted(segment.access)
        trunks = [port for port, tag in access if tag == vlan["vid"]]
        rows = [*segment.vlans, *([l2vpn] if l2vpn else [])]
        relays = self.selection.value(vlan, "dhcp_relay")
        network = Part(
            [self.remarks.api.page_of(VLANS, one) for one in segment.vlans],
            name=name.removeprefix(f"{tenant}."),  # names are unique in a group, and ours only in a tenant
            vni=segment.vni,
            description=vlan["description"],
            gateways=self._gateways(segment, vrf),
            ports=[{"port": port, "vlan": tag} if tag else port for port, tag in access if tag != vlan["vid"]],
            vlan=vlan["vid"] if trunks else None,
            trunks=trunks,
            tags=sorted({tag["name"] for row in rows for tag in row["tags"]} & self.node_tags),
            mtu=self.selection.value(vlan, "mtu"),
            dhcp_relay=relays.replace(",", " ").split() if isinstance(relays, str) else relays,
        )
        if l2vpn:
            network.pages["vni"] = network.pages["route_target"] = [self.remarks.api.page_of(L2VPNS, l2vpn)]
            target, others = route_targets(L2VPNS, l2vpn, segment.vni, self.topology)
            if others:
                network["import_route_targets"] = others
            if target != self.selection.usual_target(segment.vni):
                network["route_target"] = target
        return network


def subinterface_tag(port: Row, topology: Topology) -> int | None:
    """The number after the dot of its name, or else the id of its untagged VLAN."""
    if not port["parent"]:
        return None
    if topology.snapshot.interfaces.get(port["parent"]["id"], {"parent": True})["parent"]:
        topology.remarks.fault(INTERFACES, port, "needs a port or a LAG of the fabric as its parent")
    if suffix := re.search(r"\.([1-9][0-9]{0,3})$", port["name"]):
        return int(suffix[1])
    if not port["untagged_vlan"]:
        topology.remarks.fault(INTERFACES, port, "has no tag; end its name with one, as in eth3.20")
    return port["untagged_vlan"] and port["untagged_vlan"]["vid"]


def route_targets(endpoint: str, row: Row, vni: Any, topology: Topology) -> tuple[str, list[str]]:
    """The target of a VRF or an L2VPN, and the others that it imports."""
    imported, exported = ({one["name"] for one in row[key]} for key in ("import_targets", "export_targets"))
    if len(exported) > 1 or not exported <= imported:
        topology.remarks.fault(endpoint, row, "must export one route target and import it too, or export none")
    target = min(exported, default=topology.selection.usual_target(vni))
    return target, sorted(imported - {target})
