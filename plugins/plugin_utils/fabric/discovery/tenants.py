"""Infer bonds, tenants and networks from devices."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import count

from ..compile.entries.interfaces import ETHERNET, LAG, Config, without_none
from ..format import definition
from ..format.scalars import Port, literal_port
from ..intent import allocation
from . import edge, ranges
from .devices import Device, addresses, dig, evpn, usual
from .underlay import brief, pool_of

IRB = "l3ipvlan"
FIRST_SPARE_VNI = 16_000_000

Held = list[tuple[Device, Config]]  # one instance, as each device has it


class Services:
    def __init__(self, devices: Mapping[str, Device], overlay: Config, room: int) -> None:
        self.devices, self.overlay, self.room = devices, overlay, room
        self.irb = overlay.get("irb", "symmetric")
        self.tags: dict[frozenset[str], str] = {}
        self.bond_names: dict[tuple[str, str], str] = {}
        self.domains: dict[int, Held] = defaultdict(list)
        self.vrfs: dict[str, Held] = defaultdict(list)
        for device in devices.values():
            for instance in device.of_type("L2VSI"):
                if vni := dig(evpn(instance), "vxlan", "vni"):
                    self.domains[vni].append((device, instance))
            for instance in device.of_type("L3VRF"):
                if evpn(instance) or self.irb != "symmetric":
                    self.vrfs[instance["name"]].append((device, instance))
        used = {vni for device in devices.values() for vni in device.vnis}
        self.spare_vnis = (vni for vni in count(FIRST_SPARE_VNI) if vni not in used)
        self.bonds = self._bonds()
        self.tenants = self._tenants()

    def _bonds(self) -> list[Config]:
        found: dict[object, list[tuple[Device, Config, list[Config]]]] = defaultdict(list)
        for device in self.devices.values():
            for name, lag in device.interfaces.items():
                members = [one for one in device.interfaces.values() if dig(one, "ethernet", "aggregate_id") == name]
                if lag.get("type") == LAG and members:
                    found[dig(device.segments, name, "esi") or (device.name, name)].append((device, lag, members))
        labels = [
            re.fullmatch(r"bond ([0-9]+) to (\S+)", held[0][2][0].get("description", "")) for held in found.values()
        ]
        taken = {int(label[1]) for label in labels if label}
        spare_ids = (number for number in count(1) if number not in taken)
        bonds = []
        for held, label in zip(found.values(), labels, strict=True):
            device, lag, _ = held[0]
            number = int(label[1]) if label else next(spare_ids)
            name = label[2] if label else f"server{number}"
            self.bond_names |= {(one.name, its["name"]): name for one, its, _ in held}
            segment = device.segments.get(lag["name"], {}) if len(held) > 1 else {}
            mac = segment.get("system_mac") or allocation.system_mac(number)
            bonds.append(
                without_none(
                    name=name,
                    id=number,
                    ports=[
                        literal_port(Port(one.name, member["name"])) for one, _, members in held for member in members
                    ],
                    description=lag.get("description"),
                    interface=_unless(lag["name"], f"bond{number}"),
                    system_mac=_unless(mac, allocation.system_mac(number)),
                    esi=_unless(segment.get("esi"), allocation.esi(mac)),
                    fallback=dig(lag, "aggregation", "lacp_fallback") or None,
                )
            )
        return bonds

    def _tenants(self) -> list[Config]:
        by_tenant: dict[str, list[int]] = {name: [] for name in self.vrfs}
        routed_in = {
            (device.name, member["interface"]): name
            for name, held in self.vrfs.items()
            for device, vrf in held
            for member in device.members(vrf, IRB)
        }
        for vni, held in sorted(self.domains.items()):
            name = held[0][1]["name"]
            through = (
                routed_in.get((one.name, irb["interface"])) for one, its in held for irb in one.members(its, IRB)
            )
            named = max((vrf for vrf in self.vrfs if name.startswith(f"{vrf}.")), key=len, default=None)
            tenant = usual(through) or named or (name.partition(".")[0] if "." in name else "bridged")
            by_tenant.setdefault(tenant, []).append(vni)
        return [self._tenant(name, vnis) for name, vnis in sorted(by_tenant.items())]

    def _identity(self, held: Held, vni: int) -> Config:
        target = usual(dig(evpn(one), "import_export_policy", "export_route_target", 0) for _, one in held)
        administrator = self.overlay.get("route_target_asn", definition.OVERLAY.by_name["route_target_asn"].default)
        rds = {one.name: _unless(evpn(its).get("route_distinguisher"), f"{one.id}:{vni}", "AUTO") for one, its in held}
        imports = usual(tuple(dig(evpn(one), "import_export_policy", "import_route_target") or ()) for _, one in held)
        return {
            "description": usual(one.get("description") for _, one in held),
            "route_target": _unless(target, f"{administrator}:{vni}", "AUTO"),
            "import_route_targets": [one for one in imports or () if one not in (target, "AUTO")],
            "rd": without_none(**rds),
        }

    def _tenant(self, name: str, vnis: list[int]) -> Config:
        held = self.vrfs.get(name, [])
        # Without symmetric IRB no device knows the tenant's VNI, and any free one does as well.
        vni = (usual(dig(evpn(vrf), "vxlan", "vni") for _, vrf in held) or next(self.spare_vnis)) if held else None
        loopbacks = ((dig(addresses(device.subinterface(f"lo{vni}", 0)), 0), device.id or 0) for device, _ in held)
        leaks = (dig(vrf, "inter_instance_policies", "import_instance") or () for _, vrf in held)
        return brief(
            definition.TENANT,
            name=name,
            vni=vni,
            **self._identity(held, vni or 0),
            leak_from=list(usual(tuple(sorted(one["name"] for one in leak)) for leak in leaks) or ()),
            loopbacks=pool_of(loopbacks),
            networks=ranges.folded([self._network(name, one) for one in vnis]),
            external=[port for device, vrf in held for port in edge.external_ports(device, vrf, self.bond_names)],
        )

    def _network(self, tenant: str, vni: int) -> Config:
        held = self.domains[vni]
        irbs = [(one, one.interfaces[irb["interface"]]) for one, its in held for irb in one.members(its, IRB)]
        routed = dig(irbs, 0, 1, "routed_vlan")
        members = [(one, member) for one, its in held for member in one.members(its, ETHERNET, LAG)]
        ports = {
            (
                self.bond_names.get((one.name, member["interface"]))
                or literal_port(Port(one.name, member["interface"])),
                one.vlan(member),
            ): 0
            for one, member in members
        }
        explained = {one.name for one, _ in members}
        if self.irb == "centralized":
            explained |= {one.name for one, _ in irbs}
        elsewhere = frozenset(one.name for one, _ in held) - explained
        port_mtus = (one.interfaces[member["interface"]].get("mtu") or self.room for one, member in members)
        group = usual(dig(one.vnis, vni, "mcast_groups", 0, "mcast_ip") for one, _ in held)
        instance = usual(its["name"] for _, its in held)
        name = instance.removeprefix(f"{tenant}.")
        suppressed = usual(bool(dig(its, "fdb", "arp_proxy", "arp_suppression")) for _, its in held)
        by_default = self.overlay.get("arp_suppression", self.overlay.get("control_plane", "ebgp").endswith("bgp"))
        advertising = dig(routed, "ipv6", "router_advertisement")
        gateway = irbs[0][0] if irbs else held[0][0]
        vrf = gateway.instances.get(tenant, {})
        return brief(
            definition.NETWORK,
            name=name,
            vni=vni,
            instance=_unless(instance, f"{tenant}.{name}"),
            **self._identity(held, vni),
            gateways=addresses(routed),
            interface=_unless(usual(irb["name"] for _, irb in irbs), f"irb{vni}"),
            bridge=usual(its.get("bridge") for _, its in held),
            arp_suppression=_unless(suppressed, by_default),
            router_advertisements=advertising and ("dhcp" if advertising.get("managed") else "slaac"),
            routes=edge.static_routes(vrf, addresses(routed)),
            bgp=list(edge.server_peers(gateway, vrf, addresses(routed))),
            ports=[{"port": port, "vlan": vlan} if vlan else port for port, vlan in ports],
            tags=[self.tags.setdefault(elsewhere, f"group{len(self.tags) + 1}")] if elsewhere else None,
            mtu=_unless(dig(irbs, 0, 1, "mtu") or min(port_mtus, default=None), self.room),
            dhcp_relay=[one for family in ("ipv4", "ipv6") for one in dig(routed, family, "dhcp_relay") or ()],
            multicast_group=_unless(
                group, allocation.multicast_group(definition.POOLS.by_name["multicast"].default, vni)
            ),
        )


def _unless(value: object, *implied: object) -> object:
    return None if value in implied else value
