"""Adds the services that name this node to the plan."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import PROTOCOLS, SERVICES, TOP, Entry
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.resolution import resolve
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.service import Service
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree, get
from nvo3d.models.l3nm import allocation, bgp, exchange, multicast, protection, protocols, redistribution, vrrp
from nvo3d.models.l3nm.core import core_of
from nvo3d.models.l3nm.grouping import groups_of
from nvo3d.models.l3nm.links import AccessLinks
from nvo3d.models.l3nm.sites import sites_of
from nvo3d.models.l3nm.vrfs import Vpn, add_vrf, vrf_routing
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.routing import Item, Routing


def translate(config: Tree, builder: PlanBuilder) -> None:
    """Each stage reports the first fault of every service. The next stage builds on it, and so needs it whole."""
    if not get(config, SERVICES):
        return
    earlier = len(builder.faults)
    root, core, vpns = Entry.root(config), core_of(builder), []
    with _noting_faults(builder):
        for service in builder.reuse(_resolved, config[TOP]):
            with _noting_faults(builder):
                groups = groups_of(service, builder.host.name)
                for vrf, instances in groups.items():
                    own = sites_of(service, vrf, instances, builder.host, builder.layout)
                    vpns.append(Vpn(root, builder, core, service, groups, vrf, own))
                    add_vrf(vpns[-1])
    if len(builder.faults) > earlier:
        return
    links, sites = AccessLinks(builder, core), [site for vpn in vpns for site in vpn.sites]
    for step in (links.add_bond, links.add):
        for site in sites:
            with _noting_faults(builder):
                step(site)
        if len(builder.faults) > earlier:
            return
    links.finish(sites)
    for vpn in vpns:
        with _noting_faults(builder):
            builder.routing.append(Routing(tuple(_routing(vpn))))


def _resolved(builder: PlanBuilder, network: Tree) -> list[Service]:
    return resolve({TOP: network}, builder.host.name)


@contextmanager
def _noting_faults(builder: PlanBuilder) -> Iterator[None]:
    try:
        yield
    except YangError as error:
        builder.faults += error.faults


def _routing(vpn: Vpn) -> Iterator[Item]:
    for site in vpn.enabled_sites:
        for protocol in site.access.entry.each(PROTOCOLS):
            if protocol["type"] is None:
                raise YangError(protocol.fault("type", "is missing"))
        yield from bgp.neighbours(vpn, site)
        yield from protection.bfd_peers(vpn, site)
        yield from allocation.allocate(vpn, site)
    yield from vrf_routing(vpn)
    yield from exchange.items(vpn)
    yield from protocols.items(vpn)
    yield from redistribution.items(vpn)
    vrrp.add_groups(vpn)
    yield from multicast.items(vpn)
