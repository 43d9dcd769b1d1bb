"""Resolves services: inheritance (RFC 9182, 7.1, 7.4, 7.5 and 7.7), topology, and values that must be unique."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ..yang.errors import Fault, YangError
from ..yang.tree import Tree
from . import identifiers
from .attachment import FAMILIES, as_address, attachment, element, families, host_of, local_address, ne_id
from .checks import service_faults
from .entry import ACCESSES, ACTIVE_PROFILES, NODES, PROFILES, SERVICES, Entry
from .service import Access, Family, Instance, Service

# By topology and role: the roles whose routes it imports (RFC 4364, 4.3.5).
_HEARS: dict[str, dict[str, tuple[str, ...]]] = {
    "any-to-any": {"any-to-any-role": ("any-to-any-role",)},
    "hub-spoke": {"hub-role": ("hub-role", "spoke-role"), "spoke-role": ("hub-role",)},
    "hub-spoke-disjoint": {"hub-role": ("spoke-role",), "spoke-role": ("hub-role",)},
}


@dataclass(frozen=True)
class _Activation:
    node: Entry
    levels: list[Entry]  # the profile on the node, then in the service
    accesses: list[Entry]

    @property
    def role(self) -> str:
        return self.levels[-1]["role"] if self.levels else "any-to-any-role"

    @property
    def place(self) -> Entry:
        return self.levels[0] if self.levels else self.node

    def settings(self, family: str) -> list[Entry]:
        """By precedence: the node before the service, and at each level dual-stack first (RFC 9182, 7.1)."""
        found = (level.at("address-family", name) for level in self.levels for name in ("dual-stack", family))
        return [one for one in found if one]

    def targets(self, family: str) -> list[Entry]:
        """A vpn-target replaces the inherited one that has its id."""
        settings = reversed(self.settings(family))
        return list({one["id"]: one for level in settings for one in level.each("vpn-targets/vpn-target")}.values())

    @property
    def has_targets(self) -> bool:
        return any(one.given("route-targets") for family in FAMILIES for one in self.targets(family))


def resolve(config: Tree, host: str | None = None) -> list[Service]:
    """Resolve the tree's services, or those that name one host. Raises YangError with every fault."""
    root = Entry.root(config)
    if faults := list(service_faults(root)):
        raise YangError(*faults)
    services = []
    for entry in root.each(SERVICES):
        if host is None or any(host_of(root, node) == host for node in entry.each(NODES)):
            try:
                services.append(_service(root, entry))
            except YangError as error:
                faults += error.faults
    faults += [*_shared_vnis(services), *_shared_distinguishers(services)]
    if faults:
        raise YangError(*faults)
    return services


def _service(root: Entry, service: Entry) -> Service:
    vni = identifiers.l3_vni(service)
    activations = [one for node in service.each(NODES) for one in _activations(service, node)]
    given = next((one for one in activations if one.has_targets), None)
    return Service(service, vni, tuple(_instance(root, service, vni, one, given) for one in activations))


def _activations(service: Entry, node: Entry) -> Iterator[_Activation]:
    active, accesses = node.each(ACTIVE_PROFILES), node.each(ACCESSES)
    if not active:
        if defined := service.each(PROFILES):
            names = " or ".join(one["profile-id"] for one in defined)
            raise YangError(node.fault("active-vpn-instance-profiles", f"no profile is active; activate {names}"))
        yield _Activation(node, [], accesses)
    if len(active) > 1 and (unbound := [one for one in accesses if one["vpn-instance-profile"] is None]):
        message = "the node has several active profiles; say which one this access belongs to"
        raise YangError(*(one.fault("vpn-instance-profile", message) for one in unbound))
    for profile in active:
        name = profile["profile-id"]
        mine = [one for one in accesses if one["vpn-instance-profile"] in (None, name)]
        yield _Activation(node, [profile, service.at(PROFILES, name)], mine)


def _instance(root: Entry, service: Entry, vni: int, active: _Activation, given: _Activation | None) -> Instance:
    """`given` is any part of the service that has route targets of its own."""
    node, levels, device = active.node, active.levels, element(root, active.node)
    identity = (service["vpn-id"], ne_id(node), active.role)
    rd = identifiers.distinguisher(root, levels or [node], vni, identity)
    derived = None if rd is None or active.has_targets else _derived_targets(service, active, given)
    named = {
        name for level in levels for one in level.each("address-family") for name in families(one["address-family"])
    }
    enabled = service.enabled and node.enabled
    return Instance(
        node=node,
        host=host_of(root, node),
        device=device,
        levels=tuple(levels),
        role=active.role,
        enabled=enabled,
        local_as=next(
            (one["local-as"] for one in [*levels[:1], node, *levels[1:]] if one["local-as"] is not None), None
        ),
        router_id=_router_id(node, levels),
        rd=rd,
        families={name: _family(active, name, derived) for name in FAMILIES if name in named or not named},
        accesses=tuple(_access(one, device, levels, enabled) for one in active.accesses),
    )


def _derived_targets(service: Entry, active: _Activation, given: _Activation | None) -> tuple[set[str], set[str]]:
    vpn_id, topology = service["vpn-id"], service["vpn-service-topology"]
    if given:
        message = (
            f"has no route targets, while node {given.node['vpn-node-id']} has; give them to every node or to none"
        )
        raise YangError(active.place.fault("", message))
    if topology not in _HEARS:
        message = f"a {topology} topology is defined by its route targets; give vpn-targets in each profile"
        raise YangError(service.fault("vpn-service-topology", message))
    if active.role not in _HEARS[topology]:
        roles = " or ".join(_HEARS[topology])
        message = f"{active.role} has no place in the {topology} topology; use {roles}, or change vpn-service-topology"
        raise YangError(active.levels[-1].fault("role", message) if active.levels else active.node.fault("", message))
    imports = {identifiers.role_target(vpn_id, role) for role in _HEARS[topology][active.role]}
    return imports, {identifiers.role_target(vpn_id, active.role)}


def _family(active: _Activation, name: str, derived: tuple[set[str], set[str]] | None) -> Family:
    def targets(direction: str) -> set[str]:
        rules = (one for one in active.targets(name) if one["route-target-type"] in (direction, "both"))
        return {target["route-target"] for rule in rules for target in rule.each("route-targets")}

    def policy(leaf: str) -> Entry | None:
        return next((one for level in settings if (one := level.at("vpn-targets/vpn-policies"))[leaf]), None)

    settings = active.settings(name)
    imports, exports = derived or (targets("import"), targets("export"))
    limits = (
        one
        for level in settings
        for one in sorted(level.each("maximum-routes"), key=lambda one: bool(one["protocol"] == "any-routing"))
        if one["maximum-routes"] is not None
    )
    return Family(
        frozenset(imports), frozenset(exports), policy("import-policy"), policy("export-policy"), tuple(limits)
    )


def _router_id(node: Entry, levels: list[Entry]) -> str | None:
    """The 32-bit one, which is all that BGP and OSPF can carry."""
    for level in levels[:1]:
        for family in ("dual-stack", "ipv4", "ipv6"):
            found = as_address(level.at("router-id", family)["router-id"] or "")
            if found is not None and found.version == 4:
                return str(found)
    return node["router-id"]


def _access(access: Entry, device: Entry, levels: list[Entry], enabled: bool) -> Access:
    addresses = {}
    for family in FAMILIES:
        ip = access.at(f"ip-connection/{family}")
        if local := local_address(access, family):
            addresses[family] = local
        elif ip:
            missing = "local-address" if ip["local-address"] is None else "prefix-length"
            raise YangError(ip.fault(missing, "is missing; an access needs both local-address and prefix-length"))
    multicast = (access.at("service/multicast"), *(level.at("multicast") for level in levels))
    return Access(access, attachment(access, device), enabled and access.enabled, addresses, multicast)


def _shared_vnis(services: list[Service]) -> Iterator[Fault]:
    owners: dict[int, Service] = {}
    for service in services:
        if (first := owners.setdefault(service.vni, service)) is not service:
            message = (
                f"L3 VNI {service.vni} of service {service.id} is also that of service {first.id}; "
                "set transport-instance-id of the newer one to a free VNI"
            )
            yield service.entry.fault("underlay-transport/transport-instance-id", message)


def _shared_distinguishers(services: list[Service]) -> Iterator[Fault]:
    owners: dict[str | None, Service] = {}
    for service in services:
        for instance in service.instances:
            if instance.rd is None:
                continue
            value = instance.rd.value(instance.router_id or f"<router id of {instance.host}>")
            if (first := owners.setdefault(value, service)) is not service:
                message = (
                    f"RD {identifiers.plain(value or '')} of service {service.id} is also that of service {first.id}; "
                    "give the newer one an rd or rd-suffix of its own"
                )
                yield Fault(instance.rd.path, message)
                break
