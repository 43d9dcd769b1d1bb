"""A tunnel between two nodes: the routes that its packets follow, and probes along each of them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ...fabric.intent import Fabric, Link, Network, Tenant
from .. import wording
from ..health.probe_plan import Planner
from ..health.prober import Failure, Probe, Prober, shortfall
from .live import Live
from .stop import StopError

_LOOK_AT_FILTERS = "look for a filter, a small MTU or a sysctl there: tc, nft, ip link, sysctl"


class Underlay:
    def __init__(self, fabric: Fabric, live: Live, *, probes: bool) -> None:
        self._fabric, self._live, self.probes = fabric, live, probes
        self.version = 0  # of IP, if the trace is about one
        self._probers: dict[frozenset[str], Prober] = {}
        self.unproven: dict[str, None] = {}  # nodes on the way that sent or answered no probe

    def cross(self, near: str, far: str, through: Probe) -> Iterator[str]:
        """The hops from one VTEP to the other. `through` is the probe that takes the tunnel device."""
        links = self._links(near, far)
        uplinks = [link for link in links if link.a.node == near]
        vtep = str(self._fabric.nodes[far].vtep)
        ways = wording.listing([f"{one.a.name} to {one.b}" for one in uplinks])
        yield f"{near}: to the VTEP {vtep} of {far}, by {ways}"
        nodes = dict.fromkeys(node for link in links for node in (link.a.node, link.b.node))
        if (prober := self._prober(nodes)) is None or not {near, far} <= prober.able:
            return
        self._probe_links(prober, links)
        ports = tuple(link.a.name for link in uplinks)
        path = Probe("path", far, through.vnis, ports, vtep, size=through.size)
        failures = self._concerning(_send(prober, {near: [path, through]})[near])
        on_paths = {one.port: one for one in failures if one.probe is path}
        if on_paths:
            raise self._bad_paths(uplinks, on_paths, far)
        if failures:
            what = f"{through.kind} packets in VNI {through.vnis[0]} from {near} to {far} {shortfall(failures[0])}"
            suspects = (far,) if failures[0].outcome == "not-forwarded" else self._guilty_end(near, far, through)
            advice = (
                f"check the tunnel device, its bridge and their entries on {' and '.join(suspects)}; {_LOOK_AT_FILTERS}"
            )
            raise StopError(f"{what}, though the underlay carries them", advice, *suspects)
        paths = wording.counted(len(ports), "path")
        yield f"{near}: probes of {through.size} bytes in VNI {through.vnis[0]} reach {far} on {paths}"

    def prove(self, node: str, probe: Probe, what: str) -> None:
        """A probe that a node sends to itself."""
        if (
            (prober := self._prober([node]))
            and node in prober.able
            and (failures := self._concerning(_send(prober, {node: [probe]})[node]))
        ):
            raise StopError(f"{what} on {node} {shortfall(failures[0])}", _LOOK_AT_FILTERS, node)

    def _concerning(self, failures: list[Failure]) -> list[Failure]:
        return [one for one in failures if not (one.version and self.version) or one.version == self.version]

    def _guilty_end(self, near: str, far: str, through: Probe) -> tuple[str, ...]:
        """A third node with the VNI tells whether the far end takes such packets from anyone."""
        services: list[Network | Tenant] = [*self._fabric.networks, *self._fabric.tenants.values()]
        members = next(one.nodes for one in services if one.vni == through.vnis[0])
        third = min(members.intersection(self._live.nodes) - {near, far}, default=None)
        if third and (prober := self._prober([third, far])) and third in prober.able:
            outcomes = {one.outcome for one in self._concerning(prober.send({third: [through]})[0].get(third, []))}
            if outcomes != {"unused"}:
                return (far,) if outcomes else (near,)
        return near, far

    def _prober(self, nodes: Sequence[str] | Mapping[str, None]) -> Prober | None:
        if not self.probes:
            return None
        key = frozenset(nodes)
        if key not in self._probers:
            self._probers[key] = Prober(self._live.sessions, [node for node in nodes if node in self._live.nodes])
            self.unproven |= dict.fromkeys(node for node in nodes if node not in self._probers[key].able)
        return self._probers[key]

    def _links(self, near: str, far: str) -> list[Link]:
        """Every link that some flow takes, by each node's live route."""
        vtep, cables = str(self._fabric.nodes[far].vtep), self._fabric.cables
        links: list[Link] = []
        reached = [near]
        for node in reached:
            if node == far:
                continue
            if node != near and node not in self._live.nodes:  # a switch, which is taken to use its direct links
                taken = [link for link in cables[node] if link.b.node == far]
            else:
                route = self._live.route(node, "default", vtep)
                ports = (
                    {link for _address, link in route.hops} if route and route.prefix.startswith(f"{vtep}/") else set()
                )
                if not (taken := [link for link in cables[node] if link.a.name in ports]):
                    if node != near or (route and route.prefix.startswith(f"{vtep}/")):
                        problem = f"{node} routes the VTEP {vtep} of {far} to no link of the fabric"
                        raise StopError(problem, f"look for a static or a stale route there: ip route get {vtep}", node)
                    raise self._no_route(node, far)
            links += taken
            reached += dict.fromkeys(link.b.node for link in taken if link.b.node not in reached)
        return links

    def _no_route(self, node: str, far: str) -> StopError:
        """The end that no neighbour can reach, or that reaches none, is the one that is cut off."""
        problem = f"{node} has no route to the VTEP {self._fabric.nodes[far].vtep} of {far}"
        others = [one for one in self._fabric.nodes.values() if one.vtep and one.name not in (node, far)]
        is_connected = any(self._live.route(node, "default", str(one.vtep)) for one in others[:3])
        suspects = (far,) if is_connected else (node,) if others else (node, far)
        down = [
            f"{link.a} is {state}"
            for suspect in suspects
            for link in self._fabric.cables[suspect]
            if suspect in self._live.nodes and (state := self._live.interface(suspect, link.a.name)) != "up"
        ]
        advice = (
            f"check the cables: {wording.listing(down)}" if down else f"run verify to see the sessions of {suspects[0]}"
        )
        return StopError(problem, advice, *suspects)

    def _probe_links(self, prober: Prober, links: list[Link]) -> None:
        planner, probes = Planner(self._fabric, prober.able), defaultdict(list)
        for link in links:
            if {link.a.node, link.b.node} <= prober.able and (probe := planner.over_link(link)):
                probes[link.a.node].append(probe)
        failed = {(node, one.port): one for node, found in _send(prober, probes).items() for one in found}
        if not (bad := [link for link in links if (link.a.node, link.a.name) in failed]):
            return
        failure = failed[bad[0].a.node, bad[0].a.name]
        fate = shortfall(failure)
        node, count = Counter(end.node for link in bad for end in (link.a, link.b)).most_common(1)[0]
        if count == len(bad) > 1:
            names = wording.listing([f"{link.a} to {link.b}" for link in bad])
            raise StopError(f"tunnel packets {fate} on {len(bad)} links of {node}: {names}", _LOOK_AT_FILTERS, node)
        problem = f"tunnel packets {fate} on the link from {bad[0].a} to {bad[0].b}"
        raise StopError(problem, f"check the cable and both ports; {_LOOK_AT_FILTERS}", bad[0].a.node, bad[0].b.node)

    def _bad_paths(self, uplinks: list[Link], failed: Mapping[str, Failure], far: str) -> StopError:
        """Every link is good, so a node drops what it should pass on or take in."""
        failure, near = next(iter(failed.values())), uplinks[0].a.node
        what = f"packets in VNI {failure.vni} from {near} to {far} {shortfall(failure)}"
        between = list(dict.fromkeys(link.b.node for link in uplinks if link.a.name in failed))
        if len(failed) < len(uplinks):
            return StopError(
                f"{what} by way of {wording.listing(between)}, though its links are good", _LOOK_AT_FILTERS, *between
            )
        suspects = dict.fromkeys((far, *between)) if len(between) == 1 else (far,)
        return StopError(
            f"{what} on every path, though all links are good",
            f"check the VNI's tunnel device on {far}; {_LOOK_AT_FILTERS}",
            *suspects,
        )


def _send(prober: Prober, probes: Mapping[str, Sequence[Probe]]) -> dict[str, list[Failure]]:
    found, faults = prober.send(probes)
    for node, reason in faults.items():
        raise StopError(f"{node} cannot send probes: {reason}", "see the agent's log there", node)
    return {node: [one for one in found.get(node, ()) if one.outcome != "unused"] for node in probes}
