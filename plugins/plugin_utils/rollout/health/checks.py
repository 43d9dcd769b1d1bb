"""A fabric node's live state, judged by what the intent expects of it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from ipaddress import ip_address, ip_network

from ....module_utils.netconf.session import Session
from ...fabric.compile import expected
from ...fabric.compile.entries.protocols import system_id
from ...fabric.compile.expected import Expected
from ...fabric.intent import Fabric
from ..job import Check, Subject
from . import node_state
from .change_scope import NVE
from .node_state import Live, Neighbour, StateReader

Basis = tuple[tuple[str, Subject], ...]
_IGP_NAMES = {"ospf": "OSPF", "isis": "IS-IS", "pim": "PIM"}


def bgp_check(name: str, found: Neighbour | None, rests_on: Basis, port: str | None = None, far: str = "") -> Check:
    state = "not running" if found is None else "" if found.established else found.state.lower()
    if state and found and found.last_reset:
        state += f", last reset: {found.last_reset}"
    detail, problem = (f"it is {state}", f"{name} is down ({state})") if state else ("", "")
    return Check("bgp", f"{name} is established", not state, detail, rests_on, port=port, problem=problem, far=far)


def vni_check(node: str, vni: int, seen: Live) -> Check:
    status = seen.vnis.get(vni, "absent")
    detail, problem = ("", "") if status == "up" else (f"it is {status}", f"VNI {vni} is {status}")
    return Check("vni", f"VNI {vni} is up", status == "up", detail, ((node, ("vni", vni)),), problem=problem)


def host_checks(seen: Live) -> Iterator[Check]:
    """The agent tells only what is wrong, so a finding that was not there before is a regression."""
    if seen.findings is not None:
        yield (looked := Check("agent", "the agent has looked at its daemons and tables", True))
        for one in seen.findings:
            problem, warning = one["problem"], one["severity"] == "warning"
            yield Check("agent", one["expected"], False, problem, within=looked.name, warning=warning, problem=problem)


def protocol_basis(node: str, vrf: str, protocol: str) -> Basis:
    return (node, ("protocol", vrf, protocol)), (node, ("instance", vrf))


class FabricChecks:
    def __init__(self, fabric: Fabric) -> None:
        self._fabric = fabric
        self._by_vtep = {node.vtep: node.name for node in fabric.nodes.values() if node.vtep}
        self._by_router_id = {
            known_by: node.name for node in fabric.nodes.values() for known_by in (node.loopback, system_id(node))
        }

    def read(self, node: str, session: Session, read_state: StateReader = node_state.read) -> tuple[list[Check], Live]:
        wanted = expected.of(self._fabric, node)
        seen = read_state(
            session,
            bgp=sorted({one.vrf for one in wanted.sessions} | {one.vrf for one in wanted.server_peers}),
            igps=sorted({one.protocol for one in wanted.adjacencies}),
            routes=sorted({one.vrf for one in wanted.routes}),
            vnis=bool(wanted.vnis),
        )
        return self.judge(node, wanted, seen), seen

    def judge(self, node: str, wanted: Expected, seen: Live) -> list[Check]:
        parts = (self._sessions, self._server_peers, self._adjacencies, self._cables, self._vnis, self._routes)
        return [*host_checks(seen), *(check for part in parts for check in part(node, wanted, seen))]

    def _sessions(self, node: str, wanted: Expected, seen: Live) -> Iterator[Check]:
        far_ports = {cable.port: cable.peer_port for cable in wanted.cables}
        for one in wanted.sessions:
            port = one.neighbor if one.neighbor in far_ports else self._port_towards(node, one.neighbor)
            basis = (*protocol_basis(node, one.vrf, "bgp"), (node, ("neighbor", one.vrf, one.neighbor)))
            if one.peer:
                basis += protocol_basis(one.peer, one.vrf, "bgp")
            if one.peer and port:
                far = far_ports[port]
                basis += ((node, ("port", port)), (one.peer, ("port", far)), (one.peer, ("neighbor", one.vrf, far)))
            name = _session_name(one)
            found = seen.neighbors.get((one.vrf, one.neighbor))
            check = bgp_check(name, found, basis, port, one.peer or "")
            if found and found.established and (missing := sorted(set(one.families) - found.families)):
                lack = f"does not carry {', '.join(missing)}"
                check = replace(check, passed=False, detail=f"it {lack}", problem=f"{name} {lack}")
            yield check if port or not one.peer else replace(check, crosses_fabric=True)

    def _server_peers(self, node: str, wanted: Expected, seen: Live) -> Iterator[Check]:
        """A leaf may have no such server. But if it had sessions, a change must not end them all."""
        for one in wanted.server_peers:
            open_to = (
                address for (vrf, address), found in seen.neighbors.items() if vrf == one.vrf and found.established
            )
            up = any(ip_address(address) in ip_network(one.prefix) for address in open_to)
            session = f"of AS {one.asn} in {one.prefix} has a BGP session in {one.vrf}"
            basis, problem = protocol_basis(node, one.vrf, "bgp"), "" if up else f"no server {session}"
            yield Check("bgp", f"a server {session}", up, "", basis, advisory=True, problem=problem)

    def _adjacencies(self, node: str, wanted: Expected, seen: Live) -> Iterator[Check]:
        far_ports = {cable.port: cable.peer_port for cable in wanted.cables}
        for one in wanted.adjacencies:
            basis: Basis = ()
            for end, port in ((node, one.port), (one.peer, far_ports[one.port])):
                basis += (*protocol_basis(end, "default", one.protocol), (end, ("port", port)))
            up = bool(seen.adjacencies.get((one.protocol, one.port)))
            name = _adjacency_name(one)
            problem = "" if up else f"{name.removesuffix(' is up')} is down"
            yield Check(one.protocol, name, up, "", basis, port=one.port, problem=problem, far=one.peer)

    def _cables(self, node: str, wanted: Expected, seen: Live) -> Iterator[Check]:
        """Only a routing protocol tells who is at the far end. A dead cable shows as its session being down."""
        for cable in (one for one in wanted.cables if one.peer in self._fabric.managed):
            found = seen.neighbors.get(("default", cable.port))
            adjacent = seen.adjacencies.get(("ospf", cable.port)) or seen.adjacencies.get(("isis", cable.port), [])
            ids = [found.router_id] if found and found.established else adjacent
            if ids and ids[0]:
                right = any(self._by_router_id.get(one or "") == cable.peer for one in ids)
                detail = "" if right else f"it leads to {self._by_router_id.get(ids[0], f'router {ids[0]}')}"
                basis = ((node, ("port", cable.port)), (cable.peer, ("port", cable.peer_port)))
                name = f"{cable.port} is cabled to {cable.peer}"
                within, problem = _prerequisite(wanted, cable.port), _miscabled(cable.port, detail, cable.peer)
                yield Check("cabling", name, right, detail, basis, within, port=cable.port, problem=problem, far=node)

    def _vnis(self, node: str, wanted: Expected, seen: Live) -> Iterator[Check]:
        for one in wanted.vnis:
            yield (own := vni_check(node, one.vni, seen))
            if not own.passed or not one.remote_vteps:
                continue
            missing = one.remote_vteps - seen.remote_vteps.get(one.vni, set())
            if not missing:
                yield Check("vtep", f"VNI {one.vni} has all of its remote VTEPs", True)
            for address in sorted(missing):
                far = self._by_vtep[address]
                basis = tuple((end, subject) for end in (node, far) for subject in (("vni", one.vni), NVE))
                name = f"VNI {one.vni} has the remote VTEP {address} of {far}"
                problem = f"VNI {one.vni} lacks the remote VTEP {address} of {far}"
                yield Check("vtep", name, False, "", basis, own.name, crosses_fabric=True, problem=problem, far=far)

    def _routes(self, node: str, wanted: Expected, seen: Live) -> Iterator[Check]:
        for one in wanted.routes:
            name = f"{one.vrf} has a route to {one.prefix}"
            if one.prefix in seen.routes.get(one.vrf, ()):
                yield Check("route", name, True)
                continue
            ends = (node,) if node in one.origins else (node, *sorted(one.origins))
            basis = tuple(
                (end, subject) for end in ends for subject in (("prefix", one.prefix), ("instance", one.vrf), NVE)
            )
            problem = f"{one.vrf} has no route to {one.prefix}"
            yield Check("route", name, False, "", basis, crosses_fabric=node not in one.origins, problem=problem)

    def _port_towards(self, node: str, address: str) -> str | None:
        links = self._fabric.cables[node]
        return next((link.a.name for link in links if (link.b_address or "").partition("/")[0] == address), None)


def crossed_cables(fabric: Fabric, seen: Mapping[str, Live]) -> Iterator[tuple[str, Check]]:
    """Cables that reach the right node on the wrong port. Each end of a session names the other's address."""
    ports = {
        (node, found.local_address): port
        for node, state in seen.items()
        for (_vrf, port), found in state.neighbors.items()
        if found.established and found.local_address
    }
    for node, state in seen.items():
        for link in fabric.cables[node]:
            found = state.neighbors.get(("default", link.a.name))
            if found and found.established and (far := ports.get((link.b.node, found.remote_address or ""))):
                right = far == link.b.name
                detail = "" if right else f"it leads to {link.b.node}:{far}"
                name, problem = f"{link.a.name} is cabled to {link.b}", _miscabled(link.a.name, detail, str(link.b))
                yield node, Check("cabling", name, right, detail, port=link.a.name, problem=problem)


def _miscabled(port: str, detail: str, right_end: str) -> str:
    return detail and f"{port} {detail.removeprefix('it ')}, not to {right_end}"


def _session_name(session: expected.Session) -> str:
    peer = f"{session.peer} ({session.neighbor})" if session.peer else session.neighbor
    return f"the BGP session with {peer}" + ("" if session.vrf == "default" else f" in {session.vrf}")


def _prerequisite(wanted: Expected, port: str) -> str:
    """The name of the check without which the port's cabling cannot be seen."""
    for session in wanted.sessions:
        if session.neighbor == port:
            return f"{_session_name(session)} is established"
    return next((_adjacency_name(one) for one in wanted.adjacencies if one.port == port), "")


def _adjacency_name(adjacency: expected.Adjacency) -> str:
    return f"the {_IGP_NAMES[adjacency.protocol]} adjacency with {adjacency.peer} on {adjacency.port} is up"
