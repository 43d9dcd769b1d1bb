"""What must be true on a node for its services to count as working."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..yang.tree import Path, Tree
from .attachment import Interface
from .entry import Entry
from .peering import advertises_subnet, lan_prefixes
from .resolution import resolve
from .service import Access, Instance, Service

# The containers of a routing protocol that have a status.
STATEFUL_PROTOCOLS = ("bgp", "ospf", "isis", "rip", "vrrp")


@dataclass(frozen=True)
class Check:
    name: str  # the same from run to run, and readable
    path: Path  # the entry that it is about
    passed: bool
    detail: str = ""  # what was found instead
    customer: bool = False  # it cannot pass until the customer's equipment is there
    needs: str | None = None  # it cannot pass until this other host has the service


def remote_subnets(service: Service, instance: Instance) -> Iterator[tuple[Instance, Access, Interface]]:
    """The accesses on other hosts that the instance must have a route to. A policy may filter any of them."""
    for other in service.instances:
        for access in other.accesses if other.host != instance.host else ():
            for family, local in access.addresses.items():
                if surely_heard(instance, other, access, family):
                    yield other, access, local


def surely_heard(instance: Instance, other: Instance, access: Access, family: str) -> bool:
    """Whether the instance learns the subnet of the other's access, with no policy in the way."""
    local = access.addresses.get(family)
    if not (local and access.enabled and instance.hears(other, family) and advertises_subnet(access, family)):
        return False
    filtered = instance.families[family].import_policy or other.families[family].export_policy
    profiled = any(protocol.given("routing-profiles") for protocol in access.protocols("direct-routing"))
    return not (filtered or profiled or local.is_link_local)


def checks(config: Tree, host: str, state: Tree) -> list[Check]:
    """Judge the host's state, which is what `<get>` returns for l3vpn-ntw. What is switched off is not checked."""
    found = {
        check.name: check
        for service in resolve(config, host)
        for instance in service.on(host)
        if instance.enabled
        for check in _instance_checks(service, instance, state)
    }
    return list(found.values())


def _status(name: str, entry: Entry, state: Tree, *, customer: bool = False) -> Check:
    status = entry.path.child("status/oper-status/status").get(state)
    return Check(name, entry.path, status == "op-up", "" if status == "op-up" else status or "no status", customer)


def _instance_checks(service: Service, instance: Instance, state: Tree) -> Iterator[Check]:
    prefix = f"service {service.id}"
    realisation = Entry(instance.node.path.get(state, {}), instance.node.path).at("realisation")
    node = _status(f"{prefix}: node {instance.node['vpn-node-id']} is up", instance.node, state)
    if node.detail == "no status":
        yield replace(node, detail=f"the device reports no status; does it know itself as {instance.host}?")
    else:
        yield replace(node, detail=realisation["down-reason"] or node.detail)
    for access in instance.accesses:
        if access.enabled:
            name = f"{prefix}: node {instance.node['vpn-node-id']}, access {access.id}"
            yield _status(f"{name} is up", access.entry, state, customer=access.attachment.kind in ("port", "lag"))
            for title, entry in _protocols(access):
                if entry.enabled:
                    yield _status(f"{name}: {title} is up", entry, state, customer=True)
    if realisation:  # only our own agent reports routes
        for other, access, local in remote_subnets(service, instance):
            missing = str(local.network) in (realisation["missing-route"] or ())
            name = f"{prefix}: route to {local.network} on {other.host}"
            customer = access.attachment.kind in ("port", "lag")
            yield Check(name, access.entry.path, not missing, "no route" if missing else "", customer, other.host)


def _protocols(access: Access) -> Iterator[tuple[str, Entry]]:
    for name in STATEFUL_PROTOCOLS:
        for protocol in access.protocols(f"{name}-routing"):
            yield f"{name} {protocol['id']}", protocol.at(name)
    for protocol in access.protocols("static-routing"):
        for route in lan_prefixes(protocol):
            yield f"static route {route['lan']} via {route['next-hop']}", route
    if bfd := access.entry.at("oam/bfd"):
        yield "BFD", bfd
