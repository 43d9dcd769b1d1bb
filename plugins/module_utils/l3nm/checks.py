"""Faults that the schema lets through, and that are faults on any server."""

from __future__ import annotations

from collections.abc import Iterator

from ..yang.errors import Fault, YangError
from ..yang.tree import Tree
from .attachment import (
    FAMILIES,
    Interface,
    address,
    attachment,
    element,
    host_of,
    local_address,
    local_name,
    provider_dhcp,
)
from .entry import ACCESSES, ACTIVE_PROFILES, DEFINITIONS, NODES, PROFILES, PROTOCOLS, SERVICES, Entry


def check_services(config: Tree, *, partial: bool = False) -> None:
    """Raise YangError with every fault in the tree's services.

    A `partial` tree is yet to be merged into what a device has, so nothing is held against it for being absent.
    """
    if faults := list(service_faults(Entry.root(config), partial=partial)):
        raise YangError(*faults)


def service_faults(root: Entry, *, partial: bool = False) -> Iterator[Fault]:
    for pool in root.each(f"{DEFINITIONS}/rd-pool"):
        if None not in (pool["first"], pool["last"]) and pool["first"] > pool["last"]:
            yield pool.fault("last", f"{pool['last']} is below first, {pool['first']}")
    yield from _double_use(root, partial)
    for service in root.each(SERVICES):
        for node in service.each(NODES):
            if not partial:
                yield from _references(root, service, node)
            for access in node.each(ACCESSES):
                yield from _addresses(access)
                # The model has a range for the tag of dot1q, and none for those of QinQ.
                for leaf in ("connection/encapsulation/qinq/svlan-id", "connection/encapsulation/qinq/cvlan-id"):
                    if access[leaf] is not None and not 0 < access[leaf] < 4095:
                        yield access.fault(leaf, "a VLAN id is from 1 to 4094")


def _references(root: Entry, service: Entry, node: Entry) -> Iterator[Fault]:
    for active in node.each(ACTIVE_PROFILES):
        name = active["profile-id"]
        if not service.at(PROFILES, name):
            others = [other["vpn-id"] for other in root.each(SERVICES) if other.at(PROFILES, name)]
            whose = f"belongs to service {others[0]}" if others else "is not defined"
            yield active.fault("profile-id", f"profile {name} {whose}; define it in service {service['vpn-id']}")
    for access in node.each(ACCESSES):
        name = access["vpn-instance-profile"]
        if name is not None and not node.at(ACTIVE_PROFILES, name):
            message = f"profile {name} is not active on this node; add it to active-vpn-instance-profiles"
            yield access.fault("vpn-instance-profile", message)


def _double_use(root: Entry, partial: bool) -> Iterator[Fault]:
    users: dict[tuple[str, str], str] = {}
    lags: dict[tuple[str, str], str] = {}
    ports: list[tuple[str, str, Entry]] = []
    for service in root.each(SERVICES):
        for node in service.each(NODES):
            host, device = host_of(root, node), element(root, node)
            for access in node.each(ACCESSES):
                place = attachment(access, device)
                # The device may already hold the ne-id, port or tag that tells two partial accesses apart.
                if partial and not (node["ne-id"] and access["interface-id"] and place.tags):
                    continue
                user = f"access {access['id']} of service {service['vpn-id']}, node {node['vpn-node-id']}"
                if (first := users.setdefault((host, str(place)), user)) != user:
                    message = f"{place} on {host} is already used by {first}; choose another port or VLAN"
                    yield access.fault("interface-id", message)
                if place.kind == "port":
                    ports.append((host, place.name, access))
                for member in access.each("connection/lag-interface/member-link-list/member-link"):
                    port = local_name(device, member["name"])
                    if (lag := lags.setdefault((host, port), place.name)) != place.name:
                        yield member.fault("", f"{port} on {host} is already a member of {lag}")
    for host, port, access in ports:
        if (host, port) in lags:
            yield access.fault("interface-id", f"{port} on {host} is a member of {lags[host, port]}; name the LAG")


def _addresses(access: Entry) -> Iterator[Fault]:
    for family in FAMILIES:
        local = local_address(access, family)
        if local is None:
            continue
        for one in access.each(f"ip-connection/{family}/address"):
            yield from _customer_address(one, "customer-address", local)
        for pool in provider_dhcp(access, family).each("customer-addresses/address-pool"):
            yield from _pool(pool, local)
        for protocol in access.each(PROTOCOLS):
            for text in protocol["vrrp/virtual-ip-address"] or ():
                one_address = address(text)
                if one_address.version == local.version and not _on_link(text, local):
                    yield protocol.fault("vrrp/virtual-ip-address", _outside(text, local))


def _on_link(text: str, local: Interface) -> bool:
    return address(text) in local.network or (local.version == 6 and address(text).is_link_local)


def _outside(text: str, local: Interface) -> str:
    return f"{text} is outside {local.network}, the subnet of local-address and prefix-length"


def _customer_address(holder: Entry, leaf: str, local: Interface) -> Iterator[Fault]:
    text, subnet = holder[leaf], local.network
    if text is None:
        return
    if not _on_link(text, local):
        yield holder.fault(leaf, _outside(text, local))
    elif address(text) == local.ip:
        yield holder.fault(leaf, f"{text} is the provider's own local-address")
    elif local.version == 4 and subnet.prefixlen < 31 and address(text) in (subnet[0], subnet[-1]):
        yield holder.fault(leaf, f"{text} is the network or broadcast address of {subnet}")


def _pool(pool: Entry, local: Interface) -> Iterator[Fault]:
    faults = [*_customer_address(pool, "start-address", local), *_customer_address(pool, "end-address", local)]
    yield from faults
    if faults or not pool["start-address"] or not pool["end-address"]:
        return
    start, end = int(address(pool["start-address"])), int(address(pool["end-address"]))
    if start > end:
        yield pool.fault("end-address", f"{pool['end-address']} is below start-address, {pool['start-address']}")
    elif start < int(local.ip) < end:
        yield pool.fault("", f"holds {local.ip}, the provider's own local-address")
