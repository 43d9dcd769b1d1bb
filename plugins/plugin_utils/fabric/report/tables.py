"""The report's content, as tables of plain text that each format escapes in its own way. No secret is in them."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ..compile.expected import subnet
from ..format.scalars import literal_port
from ..intent import Fabric, Network, PrefixFilter
from .live import SEVERITY, Live

Row = Sequence[object]

PROTOCOLS = {"ebgp": "eBGP", "ospf": "OSPF", "isis": "IS-IS"}
LINKS = {"unnumbered": "unnumbered", "ipv4": "IPv4", "ipv6": "IPv6"}
PLANES = {
    "ebgp": "EVPN over eBGP",
    "ibgp": "EVPN over iBGP",
    "static": "static flood lists",
    "multicast": "multicast flood-and-learn",
}


@dataclass(frozen=True)
class Table:
    title: str
    columns: tuple[str, ...]
    rows: list[list[str]]

    @property
    def anchor(self) -> str:
        return self.title.lower().replace(" ", "-")


def _cell(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)


def _table(title: str, columns: str, rows: Iterable[Row]) -> Table:
    """A column with nothing in it is left out."""
    cells = [[_cell(value) for value in row] for row in rows]
    names = columns.split(", ")
    used = [at for at in range(len(names)) if any(row[at] for row in cells)]
    return Table(title, tuple(names[at] for at in used), [[row[at] for at in used] for row in cells])


def _split(name: str) -> tuple[str, int]:
    found = re.fullmatch("(.*?)([0-9]{1,9})", name)
    return (found[1], int(found[2])) if found else (name, -2)


@lru_cache(maxsize=4096)
def runs(names: frozenset[str]) -> str:
    """`leaf1 to leaf64, border1` for 65 names."""
    spans: list[list[str]] = []
    last = None
    for (stem, number), name in sorted((_split(name), name) for name in names):
        if last != (stem, number - 1):
            spans.append([])
        spans[-1].append(name)
        last = (stem, number)
    return ", ".join(f"{span[0]} to {span[-1]}" if len(span) > 2 else ", ".join(span) for span in spans)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun if number == 1 else noun.replace('leaf', 'leave') + 's'}"


def summary(fabric: Fabric, live: Live | None) -> list[tuple[str, str]]:
    underlay, overlay = fabric.underlay, fabric.overlay
    roles = Counter(node.role.replace("_", " ") for node in sorted(fabric.nodes.values(), key=lambda node: -node.tier))
    extras = [word for word, there in (("BFD", underlay.bfd), ("password", underlay.password)) if there]
    links = f"{PROTOCOLS[underlay.protocol]} on {LINKS[underlay.addressing]} links"
    routing = f"{overlay.irb} IRB" if any(tenant.nodes for tenant in fabric.tenants.values()) else "bridged only"
    facts = [
        ("Nodes", ", ".join([*(counted(n, role) for role, n in roles.items()), counted(len(fabric.links), "link")])),
        ("Underlay", ", ".join([links, f"MTU {underlay.mtu}", *extras])),
        ("Overlay", f"{PLANES[overlay.control_plane]}{f' in AS {overlay.asn}' if overlay.asn else ''}, {routing}"),
        ("Services", f"{counted(len(fabric.tenants), 'tenant')}, {counted(len(fabric.networks), 'network')}"),
    ]
    if live:
        nodes = Counter(live.of_node(name) for name in fabric.managed)
        states = ", ".join(f"{nodes[status]} {status}" for status in (*SEVERITY, "unchecked") if nodes[status])
        failed = sum(live.of_link(link) == "failed" for link in fabric.links)
        facts.append(("Live", f"Nodes: {states}. Failed links: {failed}"))
    return facts


def sections(fabric: Fabric, live: Live | None) -> list[Table]:
    tables = [
        _problems(live),
        _table("Warnings", "Warning", ([warning] for warning in fabric.warnings)),
        _address_plan(fabric, live),
        _cabling(fabric, live),
        _tenants(fabric),
        _networks(fabric),
        _vnis_by_leaf(fabric),
        _server_ports(fabric),
        _bonds(fabric),
        _external(fabric),
        _bgp_peers(fabric),
    ]
    return [table for table in tables if table.rows]


def _problems(live: Live | None) -> Table:
    problems = sorted(
        (one for one in (live.findings if live else ()) if one.status != "ok"), key=lambda one: one.status
    )
    rows = ([one.status, one.node, one.check, one.subject, one.detail] for one in problems)
    return _table("Problems", "State, Node, Check, Subject, Detail", rows)


def _address_plan(fabric: Fabric, live: Live | None) -> Table:
    def rows() -> Iterator[Row]:
        for node in sorted(fabric.nodes.values(), key=lambda node: -node.tier):
            marks = [("gateway", node.gateway), ("route reflector", node.route_reflector), ("drained", node.drained)]
            marks.append(("unmanaged", not node.managed))
            role = [node.role.replace("_", " "), *(mark for mark, there in marks if there)]
            state = live and live.of_node(node.name)
            yield [
                state,
                node.name,
                node.id,
                role,
                node.pod,
                node.asn,
                node.loopback,
                node.vtep,
                node.tags,
                node.description,
            ]

    return _table("Address plan", "State, Node, Id, Role, Pod, AS, Loopback, VTEP, Tags, Description", rows())


def _cabling(fabric: Fabric, live: Live | None) -> Table:
    rows = (
        [
            live and live.of_link(one),
            one.a.node,
            one.a.name,
            one.a_address,
            one.b.node,
            one.b.name,
            one.b_address,
            one.mtu,
        ]
        for one in fabric.links
    )
    return _table("Cabling", "State, Node, Port, Address, Peer, Peer port, Peer address, MTU", rows)


def _tenants(fabric: Fabric) -> Table:
    rows = (
        [
            one.name,
            one.vni,
            one.route_target,
            one.imports,
            len(one.networks),
            runs(one.nodes),
            one.leak_from,
            one.description,
        ]
        for one in fabric.tenants.values()
    )
    return _table(
        "Tenants", "Tenant, L3 VNI, Route target, Also imports, Networks, VRF on, Leaks from, Description", rows
    )


def _networks(fabric: Fabric) -> Table:
    hypervisors = any(node.role == "hypervisor" for node in fabric.nodes.values())

    def row(one: Network) -> Row:
        target = one.route_target if fabric.overlay.evpn else None
        flooding = [target, one.imports, one.multicast_group]
        guests = any(fabric.nodes[name].role == "hypervisor" for name in one.nodes) if hypervisors else False
        return [
            one.tenant,
            one.name,
            one.vni,
            one.gateways,
            one.mtu,
            *flooding,
            one.bridge or (f"br{one.vni}" if guests else None),
            {True: "on", False: "off", None: None}[one.arp_suppression],
            one.router_advertisements,
            [f"{route.prefix} via {route.next_hop}" for route in one.routes],
            one.dhcp_relay,
            runs(one.nodes),
            one.description,
        ]

    rows = (row(network) for tenant in fabric.tenants.values() for network in tenant.networks)
    columns = "Tenant, Network, VNI, Gateways, MTU, Route target, Also imports, Group, Bridge, ARP suppression"
    return _table("Networks", f"{columns}, Router advertisements, Routes, DHCP relay, On, Description", rows)


def _vnis_by_leaf(fabric: Fabric) -> Table:
    """Leaves with the same VNIs share a row."""
    bridged: dict[str, list[int]] = {name: [] for name, node in fabric.nodes.items() if node.vtep}
    for network in fabric.networks:
        for name in network.nodes:
            bridged[name].append(network.vni)
    alike = defaultdict(set)
    for name, vnis in bridged.items():
        alike[tuple(one.name for one in fabric.tenants.values() if name in one.nodes), tuple(vnis)].add(name)

    def row(vrfs: tuple[str, ...], vnis: tuple[int, ...], names: set[str]) -> Row:
        routed = frozenset(str(fabric.tenants[vrf].vni) for vrf in vrfs if fabric.tenants[vrf].route_target)
        return [runs(frozenset(names)), runs(frozenset(vrfs)), runs(routed), runs(frozenset(map(str, vnis)))]

    return _table("VNIs by leaf", "Leaves, VRFs, L3 VNIs, L2 VNIs", (row(*key, names) for key, names in alike.items()))


def _server_ports(fabric: Fabric) -> Table:
    carried = defaultdict(list)
    for network in fabric.networks:
        for one in network.attachments:
            carried[one.port].append((one.vlan, network.instance))
    rows = (
        [
            port.node,
            port.name,
            [name for vlan, name in carried[port] if not vlan],
            [f"{vlan}: {name}" for vlan, name in carried[port] if vlan],
        ]
        for port in sorted(carried, key=lambda port: (fabric.nodes[port.node].id, _split(port.name)))
    )
    return _table("Server ports", "Node, Port, Untagged, Tagged", rows)


def _bonds(fabric: Fabric) -> Table:
    rows = (
        [one.name, one.interface, one.ports, one.esi, one.system_mac, "yes" if one.fallback else None, one.description]
        for one in fabric.bonds.values()
    )
    return _table("Bonds", "Bond, Interface, Ports, ESI, System MAC, LACP fallback, Description", rows)


def _external(fabric: Fabric) -> Table:
    rows = (
        [
            tenant.name,
            one.port,
            one.vlan,
            one.addresses,
            [f"{neighbor.address} (AS {neighbor.asn})" for neighbor in one.neighbors],
            [f"{route.prefix} via {route.next_hop}" for route in one.routes],
            "yes" if one.default_route else None,
            one.summaries,
            None if one.host_routes else "kept inside",
            one.description,
        ]
        for tenant in fabric.tenants.values()
        for one in tenant.external
    )
    return _table(
        "External ports",
        "Tenant, Port, VLAN, Addresses, BGP, Routes, Default route, Summaries, Host routes, Description",
        rows,
    )


def _bgp_peers(fabric: Fabric) -> Table:
    """Servers, and the outside routers that have more settings than External ports shows."""

    def shown(ranges: PrefixFilter) -> object:
        return "all" if ranges is None else ranges or "nothing"

    def rows() -> Iterator[Row]:
        for tenant in fabric.tenants.values():
            for port, one in [(edge, peer) for edge in tenant.external for peer in edge.neighbors]:
                if (one.accept, one.announce, one.max_prefixes, one.local_asn) != (None,) * 4:
                    filters = shown(one.accept), shown(one.announce)
                    yield [tenant.name, port.port, one.address, one.asn, one.local_asn, *filters, one.max_prefixes]
            for network, peers in [(held, each) for held in tenant.networks for each in held.server_peers]:
                filters = shown(peers.accept), shown(())
                yield [tenant.name, network.name, peers.prefix, peers.asn, None, *filters, peers.max_prefixes]

    return _table("BGP at the edge", "Tenant, On, Peers, AS, Local AS, Accepts, Announces, Most prefixes", rows())


def cabling_export(fabric: Fabric) -> Iterator[Row]:
    """In the columns that `links_csv` reads."""
    yield ["a_node", "a_port", "b_node", "b_port", "prefix", "mtu"]
    for link in fabric.links:
        ends = (part for port in (link.a, link.b) for part in literal_port(port).split(":", 1))
        yield [*ends, link.a_address and subnet(link.a_address), link.mtu]


def address_export(fabric: Fabric) -> Iterator[Row]:
    """An anycast address has no node."""
    yield ["address", "use", "node", "interface", "vrf", "network"]
    for node in fabric.nodes.values():
        yield [node.loopback, "loopback", node.name, "lo", "default", None]
        if node.vtep:
            yield [node.vtep, "vtep", node.name, "lo", "default", None]
        for link in fabric.cables[node.name]:
            if link.a_address:
                yield [link.a_address, "link", node.name, link.a.name, "default", None]
    for tenant in fabric.tenants.values():
        for name, address in tenant.loopbacks.items():
            yield [address, "loopback", name, None, tenant.name, None]
        for network in tenant.networks:
            yield from ([gateway, "gateway", None, None, tenant.name, network.name] for gateway in network.gateways)
        for port in tenant.external:
            interface = f"{port.port.name}.{port.vlan}" if port.vlan else port.port.name
            yield from ([one, "external", port.port.node, interface, tenant.name, None] for one in port.addresses)
