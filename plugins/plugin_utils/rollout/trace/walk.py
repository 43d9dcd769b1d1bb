"""A packet's way from one host to another and back, through the nodes' live state."""

from __future__ import annotations

import ipaddress
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field

from ...fabric.intent import Fabric, Network
from .. import wording
from ..errors import RolloutError
from ..health.prober import Probe
from . import hosts
from .hosts import Host
from .live import Live
from .stop import StopError
from .underlay import Underlay

# Yields hops, and returns the node that the packet is on afterwards.
Walked = Generator[str, None, str]


@dataclass
class Trace:
    """`problem` is empty if the packet arrives, or if the one host was found."""

    hops: list[str] = field(default_factory=list)
    hosts: list[Host] = field(default_factory=list)
    answer: str = ""
    problem: str = ""
    advice: str = ""
    nodes: tuple[str, ...] = ()  # where the problem is


def trace(
    fabric: Fabric, live: Live, source: str | None, target: str, tenant: str | None = None, *, probes: bool = True
) -> Trace:
    """Without a source, only find the target."""
    if tenant and tenant not in fabric.tenants:
        raise RolloutError(f"trace_tenant: there is no tenant {tenant}; these are: {wording.listing(fabric.tenants)}")
    source, target = source and hosts.canonical(source, "trace_from"), hosts.canonical(target, "trace_to")
    if source == target:
        raise RolloutError("trace_from and trace_to are the same; give trace_to alone to find that host")
    result = Trace()
    try:
        for hop in _Walk(fabric, live, result, Underlay(fabric, live, probes=probes)).hops(source, target, tenant):
            result.hops.append(hop)
    except StopError as stop:
        result.problem, result.advice, result.nodes = stop.problem, stop.advice, stop.nodes
        if troubles := [f"{node}: {one}" for node in stop.nodes[:4] for one in live.troubles(node, fabric.owner)]:
            result.advice = (
                f"the agent reports {wording.listing(troubles, 3, '; ')}. Deploy repairs drift. Else {stop.advice}"
            )
    return result


class _Walk:
    def __init__(self, fabric: Fabric, live: Live, result: Trace, underlay: Underlay) -> None:
        self._fabric, self._live, self._result, self._underlay = fabric, live, result, underlay
        self._by_vtep = {node.vtep: node.name for node in fabric.nodes.values() if node.vtep}

    def hops(self, source: str | None, target: str, tenant: str | None) -> Iterator[str]:
        result = self._result
        if source is None:
            networks = self._networks(target, tenant)
            if gateways := [one for one in networks if hosts.is_gateway(one, target)]:
                places = (f"{one.instance} on {wording.listing(sorted(one.gateway_nodes))}" for one in gateways)
                result.answer = f"{target} is the gateway of {', and of '.join(places)}"
                return
            result.hosts = hosts.find(self._fabric, self._live, target, networks)
            result.answer = "; ".join(map(str, result.hosts))
            return
        near = self._one(source, self._networks(source, tenant))
        yield str(near)
        if hosts.is_gateway(near.network, target):
            node = yield from self._to_gateway((yield from self._enter(near)), near.network)
            result.answer = f"packets from {source} reach their gateway on {node}"
        elif near.network.gateways and not (hosts.is_mac(target) or hosts.subnets_with(self._fabric, target)):
            yield from self._to_outside(near, target)
        else:
            yield from self._to_host(near, target)
        if unproven := self._underlay.unproven:
            result.answer += f" ({wording.listing(unproven)} cannot probe, so there this rests on state alone)"

    def _to_host(self, near: Host, target: str) -> Iterator[str]:
        networks = self._networks(target, None)
        if not hosts.is_mac(target):  # an address tells its network, so the intent can answer before the host is found
            reachable = [one for one in networks if not self._parting(near.network, one)]
            if not reachable and (parting := self._parting(near.network, networks[0])):
                raise StopError(*parting)
            networks = reachable
        if owner := next((one for one in networks if hosts.is_gateway(one, target)), None):
            raise RolloutError(f"trace_to: {target} is the gateway of {owner.instance}; give a host of that network")
        far = self._one(target, networks, near.network)
        yield str(far)
        if parting := self._parting(near.network, far.network) or self._parting(far.network, near.network):
            raise StopError(*parting)
        near_address, far_address = self._addresses(near, far)
        self._underlay.version = ipaddress.ip_address(far_address).version if far_address else 0
        yield from self._leg(near, far, far_address)
        yield from (f"back: {hop}" for hop in self._leg(far, near, near_address))
        self._result.answer = f"packets from {near.name} reach {target}, and answers come back"

    def _networks(self, name: str, tenant: str | None) -> list[Network]:
        """Where a host of that name can be. An address in no subnet may be in a network that only bridges."""
        placed = [one for one in self._fabric.networks if one.nodes]
        if not hosts.is_mac(name):
            placed = hosts.subnets_with(self._fabric, name) or [one for one in placed if not one.gateways]
        if not (found := [one for one in placed if tenant in (None, one.tenant)]):
            where = f"tenant {tenant}" if tenant else "the fabric"
            advice = "check the address; for a host outside the fabric, give it as trace_to and the other as trace_from"
            raise StopError(f"{name} is in no network of {where}", advice)
        return found

    def _one(self, name: str, networks: list[Network], beside: Network | None = None) -> Host:
        found = hosts.find(self._fabric, self._live, name, networks)
        if beside:
            found = (
                [one for one in found if one.network is beside]
                or [one for one in found if one.network.tenant == beside.tenant]
                or found
            )
        if len(found) > 1:
            names = wording.listing([one.network.instance for one in found])
            one_tenant = len({one.network.tenant for one in found}) == 1
            raise RolloutError(f"{name} is in {names}; {'give its IP address' if one_tenant else 'set trace_tenant'}")
        self._result.hosts.append(found[0])
        return found[0]

    def _parting(self, near: Network, far: Network) -> tuple[str, str] | None:
        """Why the intent lets no packet go from one network to the other, and how to change that."""
        if near is far:
            return None
        if near.tenant != far.tenant and far.tenant not in self._fabric.tenants[near.tenant].leak_from:
            advice = f"if they should talk, give {near.tenant} leak_from: [{far.tenant}], and the reverse"
            return f"the tenants {near.tenant} and {far.tenant} are apart by design", advice
        if bridged := [one.instance for one in (near, far) if not one.gateways]:
            problem = (
                f"the networks {near.instance} and {far.instance} are apart by design: {bridged[0]} has no gateway"
            )
            return problem, "if they should talk, give both gateways"
        return None

    def _addresses(self, near: Host, far: Host) -> tuple[str, str]:
        """One of each host, of the same IP version. A frame within one network needs none."""

        def usable(host: Host) -> list[str]:
            own = [host.name] if not hosts.is_mac(host.name) else host.addresses
            return [one for one in own if hosts.gateway_for(host.network, one)]

        pairs = [(one, other) for one in usable(near) for other in usable(far) if (":" in one) == (":" in other)]
        if not pairs and near.network is not far.network:
            problem = (
                f"{near.name} and {far.name} are in different networks, and have no known addresses of one IP version"
            )
            raise StopError(problem, "give both by IPv4 address, or both by IPv6 address")
        return pairs[0] if pairs else ("", "")

    def _leg(self, near: Host, far: Host, address: str) -> Iterator[str]:
        node = yield from self._enter(near)
        if near.network is not far.network:
            router = yield from self._to_gateway(node, near.network)
            node = yield from self._route(router, near.network, far.network, address)
        if node not in far.ports:
            node = yield from self._bridge(node, far.network, far.mac, list(far.ports))
        self._require_port(far, node)
        answered = hosts.answers(self._live, far, address) if address and self._underlay.probes else None
        if answered is False:
            problem = f"{far.name} does not answer its gateway on {node}:{far.ports[node]}"
            raise StopError(problem, "check that the server is up and has that address, and the port's filters", node)
        yield f"{node}: out at {far.ports[node] or 'a guest port'}" + (f", where {address} answers" if answered else "")

    def _enter(self, host: Host) -> Walked:
        working = [node for node, port in host.ports.items() if not port or self._live.interface(node, port) == "up"]
        node = next(iter(working or host.ports))
        self._require_port(host, node)
        yield f"{node}: in at {host.ports[node] or 'a guest port'}, to the bridge of {host.network.instance}"
        return node

    def _require_port(self, host: Host, node: str) -> None:
        if (port := host.ports[node]) and (state := self._live.interface(node, port)) != "up":
            raise StopError(
                f"{host.name}: its port is down: {node}:{port} is {state}", "check the cable and the server", node
            )

    def _bridge(self, node: str, network: Network, mac: str, holders: list[str]) -> Walked:
        """To one of the nodes that have the MAC."""
        station = self._live.stations(node, network.instance).get(mac)
        far = self._by_vtep.get(station.vtep, station.vtep) if station and station.vtep else holders[0]
        for end in (node, far) if far in holders else (node,):
            self._require_vni(end, network.vni, network.instance)
        if far not in holders:
            problem = f"{node} sends {mac} to {far}, but it is on {wording.listing(holders)}"
            raise StopError(problem, f"look for a static or stale entry: bridge fdb show | grep {mac}", node)
        known = f"{mac} is behind {far}" if station else f"{mac} is not known, so the frame is flooded"
        yield f"{node}: {known}, in VNI {network.vni}"
        vtep = str(self._fabric.nodes[far].vtep)
        yield from self._underlay.cross(node, far, Probe("bridged", far, (network.vni,), peer=vtep, size=network.mtu))
        return far

    def _to_gateway(self, node: str, network: Network) -> Walked:
        if node not in network.gateway_nodes:
            node = yield from self._bridge(
                node, network, self._fabric.overlay.gateway_mac, sorted(network.gateway_nodes)
            )
        self._require_gateway(node, network)
        return node

    def _route(self, node: str, near: Network, far: Network, address: str) -> Walked:
        """To the node that puts the packet into the far network."""
        other = yield from self._look_up(node, near.tenant, address)
        if other != node:
            if other not in far.gateway_nodes:
                problem = f"{node} routes {address} to {other}, which has no gateway in {far.instance}"
                raise StopError(problem, f"look at the routes of {near.tenant}, and at who announces that one", node)
            targets = (str(hosts.gateway_for(far, address)),)
            yield from self._routed_tunnel(node, other, far.tenant, targets, min(near.mtu, far.mtu))
        self._require_gateway(other, far)
        yield f"{other}: routed into {far.instance}"
        return other

    def _look_up(self, node: str, vrf: str, address: str) -> Walked:
        """Returns the VTEP that the route leads to, or the node itself."""
        route = self._live.route(node, vrf, address)
        if route is None or not any(any(hop) for hop in route.hops):
            advice = "run verify to see whether the sessions carry it, and compare the route targets"
            raise StopError(f"{node} has no route to {address} in {vrf}", advice, node)
        vteps = [self._by_vtep[one] for one, _link in route.hops if one in self._by_vtep]
        onward = wording.listing(vteps or [" on ".join(filter(None, hop)) for hop in route.hops])
        yield f"{node}: its gateway routes {address} in {vrf} by {route.prefix}, to {onward}"
        return vteps[0] if vteps else node

    def _routed_tunnel(self, node: str, far: str, tenant: str, targets: tuple[str, ...], size: int) -> Iterator[str]:
        vni, vtep = self._fabric.tenants[tenant].vni or 0, str(self._fabric.nodes[far].vtep)
        for end in (node, far):
            self._require_vni(end, vni, tenant)
        yield from self._underlay.cross(
            node, far, Probe("routed", far, (vni,), peer=vtep, destinations=targets, size=size)
        )

    def _to_outside(self, near: Host, address: str) -> Iterator[str]:
        network = near.network
        node = yield from self._enter(near)
        router = yield from self._to_gateway(node, network)
        border = yield from self._look_up(router, network.tenant, address)
        tenants = [
            self._fabric.tenants[name] for name in (network.tenant, *self._fabric.tenants[network.tenant].leak_from)
        ]
        ports = [(tenant.name, one) for tenant in tenants for one in tenant.external if one.port.node == border]
        vrf = ports[0][0] if ports else network.tenant
        if border != router:
            yield from self._routed_tunnel(router, border, vrf, (), network.mtu)
            yield from self._look_up(border, vrf, address)
        if not (up := [str(one.port) for _, one in ports if self._live.interface(border, one.port.name) == "up"]):
            if ports:
                raise StopError(f"the way out is down at {ports[0][1].port}", "check the cable and the router", border)
            self._result.answer = (
                f"packets from {near.name} to {address} are handed to that next hop; the trace ends there"
            )
            return
        for own in (
            one for one in near.addresses if hosts.gateway_for(network, one) and (":" in one) == (":" in address)
        ):
            yield from (f"back: {hop}" for hop in self._look_up(border, vrf, own))
            break
        self._result.answer = f"packets from {near.name} to {address} leave the fabric at {wording.listing(up)}"

    def _require_vni(self, node: str, vni: int, name: str) -> None:
        if (status := self._live.vni(node, vni)) != "up":
            raise StopError(f"VNI {vni} ({name}) is {status} on {node}", "run deploy", node)

    def _require_gateway(self, node: str, network: Network) -> None:
        if (state := self._live.interface(node, network.interface)) != "up":
            raise StopError(f"the gateway of {network.instance} on {node} is {state}", "run deploy", node)
        probe = Probe("gateway", node, (network.vni,), size=network.mtu)
        self._underlay.prove(node, probe, f"packets to the gateway of {network.instance}")
