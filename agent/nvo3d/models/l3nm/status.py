"""The operational status of services, nodes, accesses and protocols, from the kernel and FRR."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm import peering
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.attachment import FAMILIES, address
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import KEY_CHAINS, SERVICES, TOP, Entry
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.health import STATEFUL_PROTOCOLS, remote_subnets
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.resolution import resolve
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.service import Instance, Service
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import typed_rd
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.models.l3nm.grouping import groups_of, vrf_name
from nvo3d.models.l3nm.multicast import MEMBERSHIP, multicast_families
from nvo3d.models.l3nm.sites import Site, sites_of
from nvo3d.models.observed import Observed
from nvo3d.plan.routing import Bgp, L3Vni

Leaves = Iterator[tuple[Path, Any]]


def state(config: Tree, seen: Observed) -> Tree:
    root = Entry.root(config)
    found: dict[Path, Any] = {}
    if f"/{SERVICES}" in seen.wanted and TOP in config:
        # Of a service that is elsewhere this node knows nothing.
        found.update(_status(service, None) for service in root.each(SERVICES))
        items = seen.plan.routing.items
        vnis = {item.vrf: item for item in items if isinstance(item, L3Vni)}
        has_bgp = any(isinstance(item, Bgp) and item.vrf is None for item in items)
        for service in resolve(config, seen.host.name):
            # The VRF with the VNI comes last, and so speaks for the service, and for a node that has several.
            for vrf, instances in reversed(groups_of(service, seen.host.name).items()):
                found.update(_Report(seen, service, vrf, instances, vnis.get(vrf), has_bgp).leaves())
    if f"/{KEY_CHAINS}" in seen.wanted:
        for key in (key for chain in root.each(KEY_CHAINS) for key in chain.each("key")):
            lifetimes = key.given("lifetime") or {}
            if all(lifetime.get("always") for lifetime in lifetimes.values()):
                found.update({key.path.child(f"{way}-lifetime-active"): True for way in ("send", "accept")})
    return _tree(found)


def _tree(leaves: dict[Path, Any]) -> Tree:
    result: Tree = {}
    for path, value in leaves.items():
        if value is None or value == ():
            continue
        content = result
        for step in path.steps()[:-1]:
            content = content.setdefault(step.node.label, {})
            if step.key is not None:
                content = content.setdefault(step.key, dict(zip(step.node.keys, step.key, strict=True)))
        content[path.node.label] = value
    return result


def _status(entry: Entry, up: bool | None) -> tuple[Path, str]:
    return entry.path.child("status/oper-status/status"), "op-unknown" if up is None else "op-up" if up else "op-down"


@dataclass(frozen=True)
class _Report:
    seen: Observed
    service: Service
    vrf: str
    instances: list[Instance]
    vni: L3Vni | None
    has_bgp: bool

    @cached_property
    def prefixes(self) -> set[str]:
        return {one.prefix for family in FAMILIES for one in self.seen.frr.routes(self.vrf, family) if one.installed}

    def leaves(self) -> Leaves:
        instances = self.instances
        reasons = [self._down_reason(instance) for instance in instances]
        yield _status(self.service.entry, None in reasons)
        for instance, reason in zip(instances, reasons, strict=True):
            yield from self._node(instance, reason)
        for site in sites_of(self.service, self.vrf, instances, self.seen.host, self.seen.layout):
            yield from self._access(site)

    def _down_reason(self, instance: Instance) -> str | None:
        link = self.seen.kernel.links().get(self.vrf)
        if not instance.enabled:
            return "it is administratively down"
        if link is None or not link.admin_up:
            return f"the VRF link {self.vrf} is {'down' if link else 'missing'}"
        alone = all(other.host == instance.host for other in self.service.instances)
        if instance.rd is None or alone or self.vrf != vrf_name(self.service):
            return None
        if self.vni is None:
            return "this node has no NVE to reach the other nodes by"
        if not self.has_bgp:
            return "this node has no BGP instance to reach the other nodes by"
        return None if self.seen.frr.l3_vnis().get(self.service.vni) else f"L3 VNI {self.service.vni} is down in FRR"

    def _node(self, instance: Instance, reason: str | None) -> Leaves:
        yield _status(instance.node, reason is None)
        if msdp := instance.node.at("msdp"):
            yield _status(msdp, msdp.enabled and msdp["peer"] in self.seen.frr.msdp_sessions(self.vrf))
        rd = typed_rd(self.vni.rd) if self.vni and self.vni.rd else None
        expected = {str(local.network) for *_, local in remote_subnets(self.service, instance)}
        realisation = {
            "vrf": self.vrf,
            "vni": self.vni and self.vni.vni,
            "route-distinguisher": rd,
            "import-target": tuple(sorted(instance.imports)),
            "export-target": tuple(sorted(instance.exports)),
            "missing-route": tuple(sorted(expected - self.prefixes)) if expected else (),
            "down-reason": reason,
        }
        yield from ((instance.node.path.child(f"realisation/{leaf}"), value) for leaf, value in realisation.items())
        # On the node's profile, because each node has its own; and on the service's where that asked for it.
        for level in instance.levels if instance.rd else ():
            if instance.rd and (level is instance.levels[0] or level.path == instance.rd.path.parent):
                if instance.rd.mode == "rd-auto":
                    yield level.path.child("rd-auto/auto-assigned-rd"), rd or instance.rd.value(instance.router_id)
                elif instance.rd.mode == "rd-auto-suffix":
                    yield level.path.child("rd-auto-suffix/auto-assigned-rd-suffix"), instance.rd.suffix

    def _access(self, site: Site) -> Leaves:
        access, link = site.access, self.seen.kernel.links().get(site.link)
        up = access.enabled and link is not None and link.oper_up and link.master == self.vrf
        yield _status(access.entry, up)
        yield access.entry.path.child("link"), site.link
        for name in STATEFUL_PROTOCOLS:
            for settings in (protocol.at(name) for protocol in access.protocols(f"{name}-routing")):
                yield _status(settings, up and settings.enabled and self._runs(site, name, settings))
        for protocol in access.protocols("static-routing"):
            # A floating route that waits behind a better one is doing its job.
            for route in peering.lan_prefixes(protocol):
                yield _status(route, up and route.enabled and route["lan"] in self.prefixes)
        if bfd := access.entry.at("oam/bfd"):
            yield _status(bfd, up and bfd.enabled and self._bfd_is_up(site))
        if multicast := access.entry.at("service/multicast"):
            families = multicast_families(access)
            if multicast["protocol-type"] == "router":
                yield _status(multicast.at("pim"), up and all(self._has_pim_neighbour(site, one) for one in families))
            else:
                for membership in (multicast.at(MEMBERSHIP[family]) for family in families):
                    yield _status(membership, None if up and membership.enabled else False)

    def _has_pim_neighbour(self, site: Site, family: str) -> bool:
        neighbours = self.seen.frr.adjacencies(self.vrf, "pim" if family == "ipv4" else "pim6")
        return any(one.link == site.link for one in neighbours)

    def _runs(self, site: Site, name: str, settings: Entry) -> bool:
        frr, access = self.seen.frr, site.access
        if name == "bgp":
            sessions = [frr.bgp_sessions(self.vrf).get(str(one)) for one in peering.bgp_neighbours(access, settings)]
            return all(session and session.state == "ESTABLISHED" for session in sessions)
        if name == "vrrp":
            mine = [one for one in frr.vrrp() if (one.link, one.group) == (site.link, settings["vrrp-group"])]
            wanted = {f"ipv{address(text).version}" for text in settings["virtual-ip-address"]}
            return wanted <= {one.family for one in mine if one.state in ("MASTER", "BACKUP")}
        if access.attachment.kind == "loopback" or (name == "isis" and settings["mode"] == "passive"):
            return True
        return all(self._has_neighbour(site, name, family) for family in peering.protocol_families(access, settings))

    def _has_neighbour(self, site: Site, name: str, family: str) -> bool:
        frr, subnet = self.seen.frr, site.access.addresses[family].network
        if name == "rip":
            return any(address(one) in subnet or address(one).is_link_local for one in frr.rip_peers(self.vrf, family))
        adjacencies = frr.adjacencies(self.vrf, "isis" if name == "isis" else "ospf" if family == "ipv4" else "ospf6")
        return any(one.up and one.link == site.link for one in adjacencies)

    def _bfd_is_up(self, site: Site) -> bool:
        subnets = [local.network for local in site.access.addresses.values()]
        configured = site.access.protocols("bgp-routing")
        far = {str(peer) for one in configured for peer in peering.bgp_neighbours(site.access, one.at("bgp"))}
        states = [
            one.state
            for one in self.seen.frr.bfd_sessions()
            if one.vrf == self.vrf
            and (one.link == site.link or one.peer in far or any(address(one.peer) in subnet for subnet in subnets))
        ]
        return set(states) == {"UP"}
