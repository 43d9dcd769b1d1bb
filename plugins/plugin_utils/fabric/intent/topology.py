"""Nodes, links and bonds: check them and allocate their values.

A value that was refused is None here. The checks step round it, and no such fabric ever leaves the loader.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import netaddr

from ....module_utils.yang.values import nearest
from ..format.faults import Findings
from ..format.kinds import Entry, shown
from . import TIERS, Bond, Link, Node, Port, allocation
from .allocation import AddressPool, AsnPool
from .design import Design, check_vtep_family, encapsulation


@dataclass(frozen=True)
class Room:
    """The narrowest link, and what the encapsulation takes of it."""

    mtu: int
    place: str
    overhead: int

    @property
    def left(self) -> int:
        return self.mtu - self.overhead


@dataclass(frozen=True)
class Topology:
    nodes: dict[str, Node]
    links: tuple[Link, ...]
    bonds: dict[str, Bond]
    names: frozenset[str]  # of nodes and bonds, those with faults included
    room: Room | None


def read(document: Entry, links: list[Entry], design: Design, findings: Findings, *, complete: bool) -> Topology:
    """Unless the links are `complete`, no node is faulted for lacking one."""
    entries = [entry for entry in document["nodes"] or () if entry["name"]]
    if document["nodes"] == []:
        findings.fault("nodes", "is empty")
    names = frozenset(entry["name"] for entry in entries)
    nodes = _Nodes(document, entries, design, findings).allocate()
    cabling = _Cabling(nodes, names, design, findings)
    cables = cabling.read(links, complete=complete)
    bonds = _bonds(document["bonds"] or (), nodes, names, design, findings)
    names |= {entry["name"] for entry in document["bonds"] or () if entry["name"]}
    return Topology(nodes, cables, bonds, names, cabling.room(links))


def known_node(
    name: str, nodes: dict[str, Node], names: Collection[str], place: str, findings: Findings
) -> Node | None:
    if name not in names and names:
        findings.fault(place, f"unknown node {shown(name)}{nearest(name, nodes)}")
    return nodes.get(name)


def _by_hand(entry: Entry, key: str, why_not: str, findings: Findings) -> None:
    if entry[key]:
        findings.fault(entry.at(key), f"has no effect: {why_not}")


def _managed(entry: Entry) -> bool:
    return bool(entry["platform"] != "unmanaged")


class _Nodes:
    def __init__(self, document: Entry, entries: list[Entry], design: Design, findings: Findings) -> None:
        self.entries, self.design, self.findings = entries, design, findings
        pools = design.pools
        self.asns = AsnPool(pools.at("asn"), pools["asn"])
        self.addresses = {key: AddressPool(pools.at(key), pools[key]) for key in ("loopback", "vtep")}
        self.shared_asns: set[tuple[int | None, int]] = set()  # with the tier that may share it; None for unmanaged
        self.pods: dict[str, int | None] = {}
        for pod in document["pods"] or ():
            if pod["name"] and findings.claim("pod", pod["name"], "another pod", pod.at("name")):
                self.pods[pod["name"]] = pod["id"]
                if pod["id"]:
                    findings.claim("id", pod["id"], f"pod {pod['name']}", pod.at("id"))
        self.routed = any(net["gateways"] for one in document["tenants"] or () for net in one["networks"] or ())

    def allocate(self) -> dict[str, Node]:
        if self.design.overlay.asn:
            self.findings.claim("asn", self.design.overlay.asn, "the overlay", "overlay.asn")
        gateways = self._gateways()
        nodes = [
            self._node(entry, entry["name"] in gateways)
            for entry in self.entries
            if self.findings.claim("node", entry["name"], "another node", entry.at("name")) and entry["role"]
        ]
        self.asns.report(self.findings)
        for key, pool in self.addresses.items():
            if not self.design.pools.refused(key):
                pool.report(self.findings)
        self._check_vteps(nodes)
        return {node.name: node for node in sorted(nodes, key=lambda node: node.id)}

    def _gateways(self) -> set[str]:
        overlay = self.design.overlay
        chosen = [entry for entry in self.entries if entry["gateway"]]
        if overlay.irb != "centralized":
            for entry in chosen if overlay.irb else ():
                _by_hand(entry, "gateway", f"overlay.irb is {overlay.irb}, not centralized", self.findings)
            return set()
        for entry in chosen[1:] if self.design.floods else ():
            self.findings.fault(
                entry.at("gateway"), f"flood-and-learn allows one gateway, and {chosen[0]['name']} is it"
            )
        able = [entry for entry in self.entries if TIERS.get(entry["role"]) == 0 and entry["id"] and _managed(entry)]
        if able and self.routed and not chosen:
            chosen = [min(able, key=lambda entry: (entry["role"] != "border_leaf", entry["id"]))]
            self.findings.warn(
                "overlay.irb", f"{chosen[0]['name']} routes for all tenants; fix that with gateway: true"
            )
        return {entry["name"] for entry in chosen}

    def _node(self, entry: Entry, gateway: bool) -> Node:
        owner = f"node {entry['name']}"
        # What follows from a duplicate id would collide as well, and one fault is enough.
        unique = entry["id"] and self.findings.claim("id", entry["id"], owner, entry.at("id"))
        offset = entry["id"] if unique and _managed(entry) else None
        is_vtep = gateway or TIERS[entry["role"]] <= 0
        if not _managed(entry):
            is_vtep = gateway or "vtep" in entry.given
            self._check_unmanaged(entry)
        self._check_keys(entry, is_vtep)
        if entry["router_mac"]:
            self.findings.claim("mac", entry["router_mac"], owner, entry.at("router_mac"))
        loopback = self._address(entry, "loopback", offset, None)
        return Node(
            name=entry["name"],
            id=entry["id"] or 0,
            role=entry["role"],
            pod=entry["pod"],
            tags=tuple(sorted(set(entry["tags"] or ()))),
            description=entry["description"],
            asn=self._asn(entry, offset, is_vtep) if self.design.uses_ebgp else None,
            loopback=loopback or "",
            vtep=self._address(entry, "vtep", offset, loopback) or "" if is_vtep else None,
            router_mac=entry["router_mac"],
            gateway=gateway,
            route_reflector=bool(entry["route_reflector"]),
            drained=bool(entry["drained"]),
            config=entry["config"] or {},
            omit=tuple(entry["omit"] or ()),
            adopt=tuple(entry["adopt"] or ()),
            platform=entry["platform"],
            release=entry["release"],
        )

    def _check_unmanaged(self, entry: Entry) -> None:
        for key in ("config", "omit", "adopt", "drained", "router_mac"):
            _by_hand(entry, key, "an unmanaged node is never configured", self.findings)
        if entry["gateway"] and "vtep" not in entry.given:
            self.findings.fault(entry.at("vtep"), "is missing, and pools give an unmanaged gateway nothing")

    def _check_keys(self, entry: Entry, is_vtep: bool) -> None:
        overlay, findings = self.design.overlay, self.findings
        if entry["pod"] and entry["pod"] not in self.pods:
            hint = nearest(entry["pod"], self.pods) or "; list it under pods, with a name and an id"
            findings.fault(entry.at("pod"), f"unknown pod {entry['pod']}{hint}")
        if entry["role"] == "super_spine":
            _by_hand(entry, "pod", "a super-spine stands above all pods", findings)
        if entry["role"] == "hypervisor":
            for key in ("gateway", "route_reflector"):
                if entry[key]:
                    findings.fault(entry.at(key), "cannot be a hypervisor, which never carries others' traffic")
        if not is_vtep:
            for key in ("vtep", "router_mac") if _managed(entry) else ():
                _by_hand(entry, key, f"a {entry['role']} is not a VTEP", findings)
        elif overlay.irb not in ("symmetric", None) or self.design.floods:
            _by_hand(entry, "router_mac", "only symmetric IRB has L3 VNIs", findings)
        if overlay.control_plane and self.design.underlay.protocol and not self.design.uses_ebgp:
            _by_hand(entry, "asn", "this design has no eBGP", findings)
        if overlay.control_plane not in ("ibgp", None):
            _by_hand(entry, "route_reflector", "overlay.control_plane is not ibgp", findings)

    def _address(self, entry: Entry, key: str, offset: int | None, may_equal: str | None) -> str | None:
        owner = f"node {entry['name']}"
        address = entry[key]
        if key not in entry.given and offset:
            address = self.addresses[key].take(offset, f"{owner} (id {offset})")
        if address and address != may_equal:
            self.findings.claim("address", address, f"the {key} of {owner}", entry.at(key))
        return address

    def _asn(self, entry: Entry, offset: int | None, is_vtep: bool) -> int | None:
        """The spines of a pod share an AS, so that no leaf ever carries traffic between them (RFC 7938, 5.2.1)."""
        owner = f"node {entry['name']}"
        if entry["role"] == "spine" and not is_vtep and _managed(entry):  # gateways must hear each other
            offset = self.pods.get(entry["pod"]) if entry["pod"] else 0
        asn = entry["asn"]
        if "asn" not in entry.given and offset is not None:
            asn = self.asns.take(offset, owner)
        if asn:
            # Leaves and hypervisors share an AS only where each is given it, and never by an accident of the pool.
            tier = max(TIERS[entry["role"]], 0)
            kinds: set[tuple[int | None, int]] = {(tier, asn)} if tier or "asn" in entry.given else set()
            kinds |= set() if _managed(entry) else {(None, asn)}
            if self.shared_asns.isdisjoint(kinds):
                self.findings.claim("asn", asn, owner, entry.at("asn"))
            self.shared_asns |= kinds
        return asn

    def _check_vteps(self, nodes: list[Node]) -> None:
        vteps = [(node.name, node.vtep) for node in nodes if node.vtep]
        if not vteps:
            return
        first, address = vteps[0]
        place = "pools.vtep" if self.design.pools["vtep"] else f"nodes[{first}].vtep"
        check_vtep_family(self.design, address, place, self.findings)
        for name, other in vteps:
            if (":" in other) != (":" in address):
                self.findings.fault(f"nodes[{name}].vtep", f"{other} is not of the same family as {address} of {first}")


class _Cabling:
    def __init__(self, nodes: dict[str, Node], names: frozenset[str], design: Design, findings: Findings) -> None:
        self.nodes, self.names, self.design, self.findings = nodes, names, design, findings
        addressing, prefix = design.underlay.addressing, design.pools["p2p"]
        self.pool = AddressPool(
            "pools.p2p", prefix or (allocation.DEFAULT_IPV6_LINKS if addressing == "ipv6" else None)
        )
        self.subnets: list[tuple[str, str]] = []
        self.uplinked: set[str] = set()
        self.has_spines = any(node.tier > 0 for node in nodes.values())

    def read(self, entries: list[Entry], *, complete: bool) -> tuple[Link, ...]:
        links = [link for entry in entries for ends in self._pairs(entry) if (link := self._link(entry, *ends))]
        if not self.design.pools.refused("p2p"):
            self.pool.report(self.findings)
        self._check_subnets()
        if len(self.names) > 1 and complete and all(entry["ends"] for entry in entries):
            self._check_uplinks(links)
        return tuple(sorted(links, key=lambda link: (self.nodes[link.a.node].id, self.nodes[link.b.node].id, link.a)))

    def _pairs(self, entry: Entry) -> list[tuple[Port, Port]]:
        ends = entry["ends"]
        if ends is None:
            return []
        if len(ends) != 2:
            self.findings.fault(
                entry.place, f"has {len(ends)} ends; a link is two ports, as in [spine1:eth1, leaf1:eth1]"
            )
        elif len(ends[0]) != len(ends[1]):
            self.findings.fault(entry.place, f"joins {len(ends[0])} ports to {len(ends[1])}")
        elif entry["prefix"] and len(ends[0]) > 1:
            self.findings.fault(entry.at("prefix"), "is one subnet for several links; list them one by one")
        else:
            return list(zip(*ends, strict=True))
        self.uplinked.update(ports[0].node for ports in ends)
        return []

    def _link(self, entry: Entry, one: Port, other: Port) -> Link | None:
        found = [known_node(port.node, self.nodes, self.names, entry.place, self.findings) for port in (one, other)]
        free = [
            self.findings.claim("port", port, f"the link to {peer}", entry.place)
            for port, peer in ((one, other), (other, one))
        ]
        upper, lower = found
        if one.node == other.node:
            self.findings.fault(entry.place, f"both ends are on {one.node}")
        if upper is None or lower is None or upper is lower or not all(free):
            self.uplinked.update((one.node, other.node))
            return None
        if (-upper.tier, upper.id) > (-lower.tier, lower.id):
            upper, lower, one, other = lower, upper, other, one
        if upper.tier > lower.tier:
            self.uplinked.add(lower.name)
        if not self.has_spines or (upper.tier == lower.tier and upper.managed != lower.managed):
            self.uplinked.update((upper.name, lower.name))
        if upper.role == "hypervisor":
            self.findings.fault(entry.place, "joins two hypervisors; cable each to a leaf or a spine")
        same_kind = max(upper.tier, 0) == max(lower.tier, 0)  # otherwise the AS itself has been refused
        if upper.asn and upper.asn == lower.asn and same_kind and (upper.managed or lower.managed):
            self.findings.fault(
                entry.place, f"{upper.name} and {lower.name} share AS {upper.asn}; give one its own asn"
            )
        if upper.pod and lower.pod and upper.pod != lower.pod and upper.tier > lower.tier:
            self.findings.fault(entry.place, f"{lower.name} is in pod {lower.pod}, and {upper.name} in {upper.pod}")
        prefix = self._prefix(entry, lower, other)
        first, second = allocation.link_addresses(prefix) if prefix else (None, None)
        return Link(one, other, first, second, entry["mtu"] or self.design.underlay.mtu)

    def _prefix(self, entry: Entry, lower: Node, port: Port) -> str | None:
        addressing, per_node = self.design.underlay.addressing, self.design.pools["p2p_per_node"]
        if addressing not in ("ipv4", "ipv6"):
            if addressing:
                _by_hand(entry, "prefix", "underlay.addressing is unnumbered", self.findings)
            return None
        prefix = entry["prefix"]
        if prefix:
            subnet = netaddr.IPNetwork(prefix)
            if f"ipv{subnet.version}" != addressing or subnet.size < 2:
                self.findings.fault(entry.at("prefix"), f"{prefix} is not an {addressing} subnet with two addresses")
                return None
        elif per_node and "prefix" not in entry.given and self.findings.owner("id", lower.id) == f"node {lower.name}":
            offset = allocation.link_offset(lower.id, port.name, per_node)
            last = self.pool.take(offset + 1, f"the link of {port} (id {lower.id}, p2p_per_node {per_node})")
            prefix = last and str(netaddr.IPNetwork(f"{last}/{127 if ':' in last else 31}").cidr)
        advice = "; set the prefix of one of them"
        if prefix and self.findings.claim("link subnet", prefix, f"the link of {port}", entry.place, advice):
            self.subnets.append((prefix, f"the link of {port}"))
        return prefix

    def _check_subnets(self) -> None:
        own = {
            address: f"the {kind} of node {node.name}"
            for node in self.nodes.values()
            for kind, address in (("vtep", node.vtep), ("loopback", node.loopback))
            if address
        }
        for (first, owner), (second, rival) in (
            allocation.overlaps([*own.items(), *self.subnets]) if self.subnets else ()
        ):
            self.findings.fault("links", f"{second} of {rival} overlaps {first}, {owner}")

    def _check_uplinks(self, links: list[Link]) -> None:
        cabled = {port.node for link in links for port in (link.a, link.b)} | self.uplinked
        for node in self.nodes.values():
            if not node.managed:
                continue
            if node.tier <= 0 and node.name not in self.uplinked:
                above = "a leaf or a spine" if node.tier else "a spine" if self.has_spines else "another leaf"
                self.findings.fault(f"nodes[{node.name}]", f"has no uplink; add a link to {above}")
            elif node.name not in cabled:
                self.findings.warn(f"nodes[{node.name}]", "has no links")

    def room(self, entries: list[Entry]) -> Room | None:
        mtus = [(entry["mtu"], entry.at("mtu")) for entry in entries if entry["mtu"]]
        if len(mtus) < len(entries) or not entries:
            mtus.append((self.design.underlay.mtu, "underlay.mtu"))
        if any(mtu is None for mtu, _ in mtus):
            return None
        return Room(*min(mtus), encapsulation(next((node.vtep for node in self.nodes.values() if node.vtep), "")))


def _bonds(
    entries: Collection[Entry], nodes: dict[str, Node], names: frozenset[str], design: Design, findings: Findings
) -> dict[str, Bond]:
    bonds = {}
    for entry in entries:
        if not entry["name"] or not findings.claim("bond", entry["name"], "another bond", entry.at("name")):
            continue
        owner = f"bond {entry['name']}"
        if entry["ports"] == []:
            findings.fault(entry.at("ports"), "is empty")
        members = sorted(
            port
            for ports in entry["ports"] or ()
            for port in ports
            if server_port(port, nodes, names, entry.at("ports"), findings)
            and findings.claim("port", port, owner, entry.at("ports"))
        )
        if entry["id"] and findings.claim("bond id", entry["id"], owner, entry.at("id")) and members:
            bonds[entry["name"]] = _bond(entry, tuple(members), nodes, design, findings)
    return dict(sorted(bonds.items(), key=lambda item: item[1].id))


def server_port(port: Port, nodes: dict[str, Node], names: frozenset[str], place: str, findings: Findings) -> bool:
    """Whether a port can face a server or an outside router."""
    node = known_node(port.node, nodes, names, place, findings)
    if node and node.vtep is None and not node.managed:
        findings.fault(place, f"{port} is on an unmanaged node with no vtep; give {node.name} its tunnel address")
    elif node and node.vtep is None:
        findings.fault(place, f"{port} is on a {node.role}, which is not a VTEP")
    return node is not None and node.vtep is not None


def _bond(entry: Entry, members: tuple[Port, ...], nodes: dict[str, Node], design: Design, findings: Findings) -> Bond:
    owner = f"bond {entry['name']}"
    interface = entry["interface"] or f"bond{entry['id']}"
    leaves = sorted({port.node for port in members})
    for leaf in leaves:
        findings.claim("port", Port(leaf, interface), owner, entry.at("interface"))
        if not nodes[leaf].managed:
            findings.fault(entry.at("ports"), f"{leaf} is unmanaged, so its side of the bond would not be configured")
        elif nodes[leaf].role == "hypervisor" and len(leaves) > 1:
            findings.fault(entry.at("ports"), f"{leaf} is a hypervisor, and only leaves can share a bond")
    mac = segment = None
    if len(leaves) == 1:
        for key in ("system_mac", "esi"):
            _by_hand(entry, key, "the bond is on one leaf", findings)
    else:
        mac = entry["system_mac"] or allocation.system_mac(entry["id"])
        segment = entry["esi"] or allocation.esi(mac)
        if findings.claim("mac", mac, owner, entry.at("system_mac")):
            findings.claim("esi", segment, owner, entry.at("esi"))
        if design.floods:
            findings.fault(
                entry.at("ports"), f"multihoming needs EVPN, and control_plane is {design.overlay.control_plane}"
            )
        if all(nodes[leaf].drained for leaf in leaves):
            findings.fault(entry.place, f"would be cut off, because {' and '.join(leaves)} are all drained")
    return Bond(
        entry["name"], entry["id"], interface, members, segment, mac, entry["description"], bool(entry["fallback"])
    )
