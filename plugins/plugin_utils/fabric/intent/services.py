"""Tenants and their networks: check them, allocate their values and place them on nodes."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ....module_utils.yang.values import nearest
from ..format.faults import Findings
from ..format.kinds import Entry, shown
from ..format.spreadsheets import PortRow
from . import Attachment, Network, Port, Tenant, allocation, edge, flooding, ranges, server_routing
from .design import STANDARD_MTU, Design
from .topology import Topology, known_node

IPV6_MINIMUM_MTU = 1280


def read(
    document: Entry, rows: list[PortRow], topology: Topology, design: Design, findings: Findings
) -> dict[str, Tenant]:
    entries = [entry for entry in document["tenants"] or () if entry["name"]]
    for entry in entries:
        entry["networks"] = list(ranges.expanded(entry["networks"] or [], findings))
    _add_rows(entries, rows, findings)
    reader = _Services(topology, design, findings)
    tenants = {
        entry["name"]: reader.tenant(entry)
        for entry in entries
        if findings.claim("instance", entry["name"], "another tenant or network", entry.at("name"))
    }
    reader.check_whole(tenants)
    edge.check_leaks(tenants, {entry["name"]: entry for entry in entries}, design, findings)
    return edge.spread_leaks(dict(sorted(tenants.items())))


def _add_rows(tenants: list[Entry], rows: list[PortRow], findings: Findings) -> None:
    networks = defaultdict(list)
    for tenant in tenants:
        for network in tenant["networks"] or ():
            networks[network["name"]].append((tenant["name"], network))
    for row in rows:
        place = row.attachment.place
        matches = [
            (tenant, network) for tenant, network in networks.get(row.network, ()) if row.tenant in (None, tenant)
        ]
        if len(matches) > 1:
            findings.fault(
                place, f"{row.network} is in {' and '.join(name for name, _ in matches)}; add a tenant column"
            )
        elif matches:
            matches[0][1]["ports"] = [*(matches[0][1]["ports"] or ()), row.attachment]
        elif row.network in networks:
            findings.fault(place, f"tenant {shown(row.tenant)} has no network {row.network}")
        else:
            findings.fault(place, f"unknown network {shown(row.network)}{nearest(row.network, filter(None, networks))}")


class _Services:
    def __init__(self, topology: Topology, design: Design, findings: Findings) -> None:
        self.topology, self.design, self.findings = topology, design, findings
        self.gateways = frozenset(node.name for node in topology.nodes.values() if node.gateway)
        self.tagged: dict[str, set[str]] = defaultdict(set)
        for node in topology.nodes.values():
            for tag in node.tags if node.vtep is not None else ():
                self.tagged[tag].add(node.name)
        self.placements: dict[frozenset[str], frozenset[str]] = {}
        self.rds: list[tuple[str, str]] = []
        self.imports: list[tuple[str, str]] = []
        self.has_defaulted_mtu = False

    def tenant(self, entry: Entry) -> Tenant:
        name, findings, irb = entry["name"], self.findings, self.design.overlay.irb
        if name == "default" and entry["vni"]:
            findings.fault(entry.at("name"), "default is the name of the underlay's own instance")
        if re.fullmatch("lo|nve1|(br|vx|irb|lo)[0-9]+", name) and entry["vni"]:
            findings.fault(entry.at("name"), "is the name of an interface that the fabric makes, and its VRF needs it")
        if entry["vni"]:
            findings.claim("vni", entry["vni"], f"tenant {name}", entry.at("vni"))
        self._check_routing(entry)
        networks = [
            network for one in entry["networks"] or () if one["name"] and (network := self._network(one, entry))
        ]
        external = edge.external_ports(entry, self.topology, self.design, findings)
        routed = [network for network in networks if network.gateways]
        outside = {port.port.node for port in external}
        if irb == "centralized":
            nodes = self.gateways if routed or external else frozenset()
        else:
            nodes = frozenset(outside.union(*{network.nodes for network in routed}))
        has_l3_vni = bool(entry["vni"]) and irb == "symmetric"
        tenant = Tenant(
            name=name,
            vni=entry["vni"],
            description=entry["description"],
            route_target=self._route_target(entry, f"tenant {name}") if has_l3_vni else None,
            rds=self._rds(entry, f"tenant {name}"),
            networks=tuple(sorted((self._routed(one, nodes) for one in networks), key=lambda one: one.vni)),
            external=external,
            leak_from=tuple(sorted(set(entry["leak_from"] or ()))),
            loopbacks=self._loopbacks(entry, nodes),
            imports=self._imports(entry),
            nodes=nodes,
            id=self._id(entry, f"tenant {name}"),
        )
        edge.check_subnets(entry, findings)
        return tenant

    def _check_routing(self, entry: Entry) -> None:
        overlay = self.design.overlay
        if "vni" not in entry.given:
            for key in ("external", "leak_from", "loopbacks", "route_target", "import_route_targets", "rd"):
                if entry[key]:
                    self.findings.fault(entry.at(key), "needs a VRF; give the tenant a vni")
        elif self.design.floods and overlay.irb in ("symmetric", "asymmetric"):
            if entry["external"] or any(network["gateways"] for network in entry["networks"] or ()):
                self.findings.fault(
                    entry.at("vni"),
                    f"{overlay.irb} IRB needs EVPN, and overlay.control_plane is {overlay.control_plane}. Set "
                    "overlay.irb to centralized, or remove the vni and gateways to bridge only",
                )
        elif overlay.irb not in ("symmetric", None):
            for key in ("route_target", "import_route_targets", "rd", "loopbacks"):
                if entry[key]:
                    self.findings.fault(entry.at(key), f"has no effect: {overlay.irb} IRB uses no L3 VNI")

    def _routed(self, network: Network, vrf_nodes: frozenset[str]) -> Network:
        """Put a network's gateways where the kind of IRB wants them."""
        if not network.gateways:
            return network
        if self.design.overlay.irb == "symmetric":
            return replace(network, gateway_nodes=network.nodes)
        return replace(network, nodes=self._shared(network.nodes | vrf_nodes), gateway_nodes=vrf_nodes)

    def _shared(self, nodes: frozenset[str]) -> frozenset[str]:
        """Equal placements become one object, which later stages use as a cheap key."""
        return self.placements.setdefault(nodes, nodes)

    def _network(self, entry: Entry, tenant: Entry) -> Network | None:
        findings, owner = self.findings, f"network {entry['name']}"
        first = findings.owner("instance", f"{tenant['name']}.{entry['name']}")
        if first:
            findings.fault(entry.at("name"), f"{entry['name']} is already used by {first}")
        else:
            findings.claim("instance", f"{tenant['name']}.{entry['name']}", "another network", entry.at("name"))
        unique = entry["vni"] and findings.claim("vni", entry["vni"], owner, entry.at("vni"))
        if entry["gateways"] and "vni" not in tenant.given:
            findings.fault(entry.at("gateways"), f"need a VRF; give tenant {tenant['name']} a vni")
        attachments = tuple(sorted(self._attachments(entry, owner), key=lambda one: (one.port, one.vlan or 0)))
        nodes = frozenset({one.port.node for one in attachments}.union(*self._tagged(entry)))
        if not entry.given & {"ports", "trunks", "tags"} and not nodes:
            findings.warn(entry.place, "has no ports and no tags, so no leaf has it")
        self._check_relay(entry)
        server_routing.check(entry, self.design, findings)
        if entry["arp_suppression"] and self.design.floods:
            findings.fault(
                entry.at("arp_suppression"), f"needs EVPN, and control_plane is {self.design.overlay.control_plane}"
            )
        network = Network(
            name=entry["name"],
            tenant=tenant["name"],
            instance=self._instance(entry, f"{tenant['name']}.{entry['name']}"),
            interface=entry["interface"] or f"irb{entry['vni']}",
            vni=entry["vni"] or 0,
            description=entry["description"],
            gateways=tuple(sorted(entry["gateways"] or ())),
            mtu=self._mtu(entry),
            route_target=self._route_target(entry, owner) if unique else "",
            rds=self._rds(entry, owner),
            multicast_group=self._group(entry),
            dhcp_relay=tuple(sorted(set(entry["dhcp_relay"] or ()))),
            tags=tuple(sorted(set(entry["tags"] or ()))),
            attachments=attachments,
            nodes=self._shared(nodes),
            gateway_nodes=frozenset(),
            bridge=entry["bridge"],
            arp_suppression=entry["arp_suppression"],
            router_advertisements=entry["router_advertisements"],
            routes=server_routing.routes(entry),
            server_peers=server_routing.peers(entry),
            imports=self._imports(entry),
            id=self._id(entry, owner),
        )
        return None if first else network

    def _id(self, entry: Entry, owner: str) -> int | None:
        if entry["id"]:
            self.findings.claim("service id", entry["id"], owner, entry.at("id"))
        return entry["id"]

    def _instance(self, entry: Entry, usual: str) -> str:
        name = entry["instance"] or usual
        if name == "default":
            self.findings.fault(entry.at("instance"), "default is the name of the underlay's own instance")
        elif name != usual:
            self.findings.claim("instance", name, f"network {entry['name']}", entry.at("instance"))
        if entry["interface"] and "gateways" not in entry.given:
            self.findings.fault(entry.at("interface"), "has no effect: the network has no gateways")
        return name

    def _tagged(self, entry: Entry) -> Iterator[set[str]]:
        for tag in entry["tags"] or ():
            if tag in self.tagged:
                yield self.tagged[tag]
            else:
                self.findings.warn(entry.at("tags"), f"no leaf has the tag {tag}{nearest(tag, self.tagged)}")

    def _attachments(self, entry: Entry, owner: str) -> Iterator[Attachment]:
        wanted = [(one["port"], one["vlan"], one.place) for one in entry["ports"] or () if not one.refused("vlan")]
        if entry["trunks"] and "vlan" not in entry.given:
            self.findings.fault(entry.at("trunks"), "need the network's vlan")
        elif entry["vlan"] and "trunks" not in entry.given:
            self.findings.fault(entry.at("vlan"), "is the tag on trunks, and there are none; ports take their own vlan")
        elif entry["vlan"]:
            wanted += [(trunk, entry["vlan"], entry.at("trunks")) for trunk in entry["trunks"] or ()]
        for target, vlan, place in wanted:
            if isinstance(target, str):
                yield from self._on_bond(target, vlan, owner, place)
                continue
            for port in target or ():
                if edge.claim_access(port, vlan, owner, place, self.topology, self.findings):
                    yield Attachment(port, vlan)

    def _on_bond(self, name: str, vlan: int | None, owner: str, place: str) -> Iterator[Attachment]:
        if bond := edge.claim_bond(name, vlan, owner, place, self.topology, self.findings):
            yield from (Attachment(Port(node, bond.interface), vlan, name) for node in bond.nodes)

    def _mtu(self, entry: Entry) -> int:
        room, mtu = self.topology.room, entry["mtu"]
        if mtu and room and mtu > room.left:
            self.findings.fault(
                entry.at("mtu"),
                f"{mtu} and {room.overhead} bytes of encapsulation do not fit {room.place} ({room.mtu}); "
                f"raise that to {mtu + room.overhead}",
            )
        if mtu and mtu < IPV6_MINIMUM_MTU and any(":" in gateway for gateway in entry["gateways"] or ()):
            self.findings.fault(entry.at("mtu"), f"{mtu} is less than the {IPV6_MINIMUM_MTU} that IPv6 needs")
        self.has_defaulted_mtu |= "mtu" not in entry.given
        return mtu or (room.left if room else 0)

    def _check_relay(self, entry: Entry) -> None:
        families = {":" in gateway for gateway in entry["gateways"] or ()}
        for server in entry["dhcp_relay"] or ():
            if (":" in server) not in families and not entry.refused("gateways"):
                self.findings.fault(entry.at("dhcp_relay"), f"{server} needs a gateway of its own address family")

    def _group(self, entry: Entry) -> str | None:
        plane, pool = self.design.overlay.control_plane, self.design.pools["multicast"]
        if plane != "multicast":
            if entry["multicast_group"] and plane:
                self.findings.fault(entry.at("multicast_group"), f"has no effect with control_plane {plane}")
            return None
        return entry["multicast_group"] or (pool and allocation.multicast_group(pool, entry["vni"] or 0))

    def _route_target(self, entry: Entry, owner: str) -> str:
        target = entry["route_target"] or f"{self.design.route_target_asn}:{entry['vni']}"
        if self.design.floods and entry["route_target"]:
            self.findings.fault(entry.at("route_target"), "has no effect without EVPN")
        elif entry["route_target"] or self.findings.owner("vni", entry["vni"]) == owner:
            self.findings.claim("route target", target, owner, entry.at("route_target"))
        return target

    def _imports(self, entry: Entry) -> tuple[str, ...]:
        targets, place = sorted(set(entry["import_route_targets"] or ())), entry.at("import_route_targets")
        if targets and self.design.floods:
            self.findings.fault(place, "has no effect without EVPN")
        self.imports += [(target, place) for target in targets]
        return tuple(targets)

    def _rds(self, entry: Entry, owner: str) -> Mapping[str, str]:
        if self.design.floods and entry["rd"]:
            self.findings.fault(entry.at("rd"), "has no effect without EVPN")
        for name, rd in (entry["rd"] or {}).items():
            place = f"{entry.at('rd')}.{shown(name)}"
            if known_node(name, self.topology.nodes, self.topology.names, place, self.findings):
                self.findings.claim("rd", rd, f"{owner} on {name}", place)
                self.rds.append((rd, place))
        return entry["rd"] or {}

    def _loopbacks(self, entry: Entry, nodes: frozenset[str]) -> Mapping[str, str]:
        if not entry["loopbacks"]:
            return {}
        pool = allocation.AddressPool(entry.at("loopbacks"), entry["loopbacks"])
        taken = {name: pool.take(self.topology.nodes[name].id, f"node {name}") for name in sorted(nodes)}
        pool.report(self.findings)
        return {name: address for name, address in taken.items() if address}

    def check_whole(self, tenants: Mapping[str, Tenant]) -> None:
        room = self.topology.room
        if room and room.left < STANDARD_MTU and (self.has_defaulted_mtu or not tenants):
            self.findings.fault(
                room.place,
                f"{room.mtu} leaves no room for {room.overhead} bytes of encapsulation around a {STANDARD_MTU}-byte "
                f"packet; use at least {STANDARD_MTU + room.overhead}, or give every network a smaller mtu",
            )
        self._check_rds(tenants)
        self._check_interfaces(tenants)
        self._check_bridges(tenants)
        for target, place in self.imports:
            if owner := self.findings.owner("route target", target):
                self.findings.fault(place, f"{target} is the route target of {owner}; for routes, use leak_from")
        used = {one.bond for tenant in tenants.values() for net in tenant.networks for one in net.attachments}
        used |= {port.bond for tenant in tenants.values() for port in tenant.external}
        for name in self.topology.bonds.keys() - used:
            self.findings.warn(f"bonds[{name}]", "carries no network")
        for tenant in tenants.values():
            for node in sorted(tenant.nodes):
                port = Port(node, tenant.name)
                if self.findings.owner("port", port) or self.findings.owner("faces", port):
                    self.findings.fault(f"tenants[{tenant.name}].name", "is an interface's name, and its VRF needs it")

    def _check_interfaces(self, tenants: Mapping[str, Tenant]) -> None:
        """The name of a gateway's interface, if set by hand, must be free on each node that has it."""
        for network in (one for tenant in tenants.values() for one in tenant.networks):
            place = f"tenants[{network.tenant}].networks[{network.name}].interface"
            for node in sorted(network.gateway_nodes) if network.interface != f"irb{network.vni}" else ():
                port = Port(node, network.interface)
                if user := self.findings.owner("faces", port):
                    self.findings.fault(place, f"{port} is already used by {user}")
                else:
                    self.findings.claim("port", port, f"the gateway of {network.name}", place)

    def _check_bridges(self, tenants: Mapping[str, Tenant]) -> None:
        """A bridge's name, if set by hand, must be free on each node that has it."""
        for network in (one for tenant in tenants.values() for one in tenant.networks):
            name, place = network.bridge, f"tenants[{network.tenant}].networks[{network.name}].bridge"
            if name is None or name == f"br{network.vni}":
                continue
            made = re.fullmatch("(?:br|vx|lo)([0-9]+)(?:-es|-ip|-a)?", name)
            taken = made and self.findings.owner("vni", int(made[1]))
            if taken or name in ("lo", "all", "default", flooding.RECEIVER) or (name in tenants and tenants[name].vni):
                self.findings.fault(place, f"{name} is the name of another link that the fabric or Linux makes")
                continue
            for port in (Port(node, name) for node in sorted(network.nodes)):
                if user := self.findings.owner("faces", port):
                    self.findings.fault(place, f"{port} is already used by {user}")
                elif name != network.interface:
                    self.findings.claim("port", port, f"the bridge of {network.name}", place)

    def _check_rds(self, tenants: Mapping[str, Tenant]) -> None:
        """An RD that was set by hand must not equal one that arithmetic gives to something else."""
        services: dict[int | None, Network | Tenant] = {tenant.vni: tenant for tenant in tenants.values()}
        services |= {network.vni: network for tenant in tenants.values() for network in tenant.networks}
        by_id = {str(node.id): node.name for node in self.topology.nodes.values()}
        for rd, place in self.rds:
            first, _, number = rd.partition(":")
            service, node = services.get(int(number)), by_id.get(first)
            if service and node in service.nodes and node not in service.rds:
                self.findings.fault(place, f"{rd} is already used by {service.name} on {node}")
