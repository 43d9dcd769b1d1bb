"""Turn a fabric into each node's configuration. What several nodes have in common is built once, and shared."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

from ....module_utils.resources import catalog
from ....module_utils.yang import schema, tree, validation
from ....module_utils.yang.errors import YangError
from ....module_utils.yang.tree import Tree
from ..format.faults import Findings
from ..intent import Attachment, Bond, Fabric, Network, Node, Tenant, flooding, peering
from . import config_paths, raw_policies
from .entries import instances, interfaces
from .entries.interfaces import Config
from .entries.policies import Policies
from .trees import TreeBuilder, marked, with_distinguishers


@dataclass
class Share:
    """The part of the fabric that is on one node."""

    networks: list[Network]
    attached: dict[int, list[Attachment]]  # by VNI
    tenants: list[Tenant]
    bonds: list[Bond]


class Compiler:
    """Results share their parts, so they must not be changed."""

    def __init__(self, fabric: Fabric) -> None:
        self.fabric = fabric
        self._owner = {"owner": fabric.owner}
        self._built: dict[Hashable, Config] = {}
        self._shared_ids: set[int] = set()
        self._trees = TreeBuilder(self.is_shared)

    def config(self, name: str) -> dict[str, list[Config]]:
        """The node's `device_config` `config`."""
        node = self.fabric.nodes[name]
        return catalog.to_config(self.tree(name)) if node.config or node.omit else self._compile(node)

    def tree(self, name: str) -> Tree:
        node = self.fabric.nodes[name]
        compiled, _ = self.without_omitted(node)
        if not node.config:
            return compiled
        return tree.merge(schema.root(), compiled, marked(_raw(node), self.fabric.owner))

    def without_omitted(self, node: Node) -> tuple[Tree, set[str]]:
        """What raw config is merged over, and the places in `omit` that were not there to be left out."""
        # Without its RD, a network with no port on this node is the same on every such node, and is converted once.
        compiled = self._trees.build(self._compile(node, network_rds=False))
        networks = (one for one in self._shares[node.name].networks if one.route_target and self.fabric.overlay.evpn)
        rds = {network.instance: self.fabric.rd(network, node) for network in networks}
        return config_paths.omitted(with_distinguishers(compiled, rds), node.omit)

    def is_shared(self, part: object) -> bool:
        """Whether this very object is also in other nodes' configs. Such objects live as long as the compiler."""
        return id(part) in self._shared_ids

    def _once(self, key: Hashable, build: Callable[..., Config], *arguments: object, **options: object) -> Config:
        entry = self._built.get(key)
        if entry is None:
            entry = self._built[key] = build(*arguments, **options)
            self._shared_ids.add(id(entry))
            self._shared_ids.update(id(part) for part in entry.values() if isinstance(part, dict | list))
        return entry

    def _owned(self, build: Callable[..., Config], *arguments: object, **options: object) -> Config:
        return build(*arguments, **options) | self._owner

    @cached_property
    def _shares(self) -> dict[str, Share]:
        shares = {name: Share([], defaultdict(list), [], []) for name in self.fabric.nodes}
        for network in self.fabric.networks:
            for name in network.nodes:
                shares[name].networks.append(network)
            for attachment in network.attachments:
                shares[attachment.port.node].attached[network.vni].append(attachment)
        for tenant in self.fabric.tenants.values():
            for name in tenant.nodes:
                shares[name].tenants.append(tenant)
        for bond in self.fabric.bonds.values():
            for name in bond.nodes:
                shares[name].bonds.append(bond)
        return shares

    def _compile(self, node: Node, *, network_rds: bool = True) -> dict[str, list[Config]]:
        fabric, share = self.fabric, self._shares[node.name]
        policies = Policies(fabric.owner)
        segments = [self._owned(interfaces.ethernet_segment, bond) for bond in share.bonds if bond.esi]
        config = {
            "nvo3_nve": [self._owned(instances.nve, fabric, node)] if node.vtep else [],
            "nvo3_vni_instance": list(self._vnis(node, share)),
            "oc_interface": [*self._ports(node, share, multihomed=bool(segments)), *self._irbs(node, share)],
            "oc_network_instance": [
                self._owned(instances.default_instance, fabric, node, peering.overlay_peers(fabric, node), policies),
                *(self._vrf(node, tenant, policies) for tenant in share.tenants),
                *(self._bridge_domain(node, network, share, with_rd=network_rds) for network in share.networks),
            ],
            "oc_ethernet_segment": segments,
            "oc_routing_policy": policies.entries(),
        }
        return {module: entries for module, entries in config.items() if entries}

    def _vnis(self, node: Node, share: Share) -> Iterator[Config]:
        plane = self.fabric.overlay.control_plane
        if self.fabric.overlay.evpn:
            routed = (tenant.vni for tenant in share.tenants if tenant.route_target)
            for vni in (*(network.vni for network in share.networks), *routed):
                yield self._once(("vni", vni), self._owned, instances.evpn_vni, vni)
            return
        peers: dict[frozenset[str], Config] = {}
        for network in share.networks:
            if plane == "static" and network.nodes not in peers:
                others = (other for other in self.fabric.nodes.values() if other.name in network.nodes)
                peers[network.nodes] = instances.static_peers([str(one.vtep) for one in others if one is not node])
            yield self._owned(instances.flooded_vni, network, peers.get(network.nodes, {}))

    def _ports(self, node: Node, share: Share, *, multihomed: bool) -> Iterator[Config]:
        attached = ((network, one) for network in share.networks for one in share.attached.get(network.vni, ()))
        for entry in (
            interfaces.loopback(node),
            *([interfaces.flood_receiver(self.fabric)] if node.vtep and flooding.in_use(self.fabric) else ()),
            *interfaces.fabric_ports(self.fabric, node, multihomed=multihomed),
            *interfaces.edge_ports(node, attached, share.tenants, share.bonds),
        ):
            yield entry | self._owner

    def _irbs(self, node: Node, share: Share) -> Iterator[Config]:
        for tenant in share.tenants:
            if node.name in tenant.loopbacks:
                yield self._owned(interfaces.vrf_loopback, tenant, tenant.loopbacks[node.name])
        for network in share.networks:
            if node.name in network.gateway_nodes:
                source = self.fabric.tenants[network.tenant].loopbacks.get(node.name) if network.dhcp_relay else None
                yield self._once(("irb", network.vni, source), self._owned, interfaces.irb, network, source)

    def _evpn(self, node: Node, service: Network | Tenant, *, with_rd: bool = True) -> Config:
        target = service.route_target if self.fabric.overlay.evpn else None
        instance = self._once(("evpn", service.vni), instances.evpn_instance, service.vni, target, service.imports)
        if target and with_rd:
            instance = {**instance, "route_distinguisher": self.fabric.rd(service, node)}
        return {"evpn_instances": [instance]}

    def _bridge_domain(self, node: Node, network: Network, share: Share, *, with_rd: bool) -> Config:
        routed = node.name in network.gateway_nodes
        key = ("bridge", network.vni, routed)
        base = self._once(key, self._owned, instances.bridge_domain, self.fabric, network, routed=routed)
        attached = share.attached.get(network.vni)

        def with_evpn() -> Config:
            return {**base, "evpn": self._evpn(node, network, with_rd=with_rd)}

        entry = with_evpn() if attached or with_rd else self._once((*key, "evpn"), with_evpn)
        if attached:
            ports = (instances.member(one.port, one.vlan) for one in attached)
            entry["interfaces"] = [*ports, *base.get("interfaces", ())]
        return entry

    def _vrf(self, node: Node, tenant: Tenant, policies: Policies) -> Config:
        networks = [network for network in tenant.networks if node.name in network.gateway_nodes]
        key = ("vrf", tenant.name, *(network.vni for network in networks))
        base = self._once(key, self._owned, instances.vrf, self.fabric, tenant, networks)
        own = instances.vrf_edge(self.fabric, node, tenant, networks, policies)
        if "inter_instance_policies" in own:
            own["inter_instance_policies"] |= base.get("inter_instance_policies", {})
        if "interfaces" in own:
            own["interfaces"] = [*base.get("interfaces", ()), *own["interfaces"]]
        if tenant.route_target:
            own["evpn"] = self._evpn(node, tenant)
        return base | own


def _raw(node: Node) -> Tree:
    return catalog.to_tree(node.config, f"nodes[{node.name}].config")


def check_raw_config(fabric: Fabric, findings: Findings) -> None:
    """Check each node's `config` and `adopt`, and if all else is sound, what becomes of the compiled config."""
    for node in fabric.nodes.values():
        for place in node.adopt:
            if re.split(r"[.\[]", place)[0] not in catalog.RESOURCES or not place.endswith("]"):
                findings.fault(
                    f"nodes[{node.name}].adopt", f"{place} does not name an entry, as oc_interface[eth1] does"
                )
    nodes = [node for node in fabric.nodes.values() if node.config or node.omit]
    for node in nodes:
        try:
            _raw(node)
        except YangError as error:
            for fault in error.faults:
                findings.fault(fault.place, fault.message)
    if findings.faults:
        return
    compiler = Compiler(fabric)
    for node in nodes:
        for place in sorted(compiler.without_omitted(node)[1]):
            findings.fault(f"nodes[{node.name}].omit", f"the compiled config has no {place} to leave out")
        whole, place = compiler.tree(node.name), f"nodes[{node.name}].config"
        for fault in validation.faults(whole):
            findings.fault(catalog.place_of(fault.path, whole, f"{place}.") if fault.path else place, fault.message)
        for where, remark in raw_policies.toothless(_raw(node), whole):
            findings.warn(f"{place}.{where}", remark)
