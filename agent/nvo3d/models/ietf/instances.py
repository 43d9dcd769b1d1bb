"""L2VPN and L3VPN network instances, and the VNIs and interfaces bound to them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree, entries, get
from nvo3d.models import targets
from nvo3d.models.addresses import check_mtu
from nvo3d.models.ietf.nvo3 import INTERFACES
from nvo3d.models.parts import Binding, Bridging, Domain, Instance, Inventory, Member, Router, Targets
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.names import link_name
from nvo3d.plan.routing import Family, RouteLimit, Routing

INSTANCES = "ietf-network-instance:network-instances/network-instance"

_OF_ANY_INSTANCE = {"name", "enabled", "description", "owner", "vrf-root", "vsi-root", "vv-root"}
_LONGEST_AGEING = 1_000_000  # IEEE 802.1Q's limit
_BINDINGS = ("bind-ni-name", "ipv4/bind-ni-name", "ipv6/bind-ni-name")


def read(config: Tree, builder: PlanBuilder, inventory: Inventory) -> None:
    bound: dict[str, list[Tree]] = defaultdict(list)
    for interface in entries(config, INTERFACES):
        if interface["type"] != "Nve":
            for name in dict.fromkeys(get(interface, binding) for binding in _BINDINGS):
                bound[name].append(interface)
    for entry in entries(config, INSTANCES):
        inventory.instances.append(builder.reuse(_instance, entry, *bound.get(entry["name"], ())))


def _instance(builder: PlanBuilder, entry: Tree, *interfaces: Tree) -> Instance:
    name = entry["name"]
    path = Path().child(INSTANCES, name)
    members = {one["name"]: Member((one["name"], None), _binding_of(one, name)) for one in interfaces}
    if entry.keys() - _OF_ANY_INSTANCE - {"l3vpn"} or "vsi-root" in entry:
        members |= _circuits(entry, path)
        return Instance(name, path, tuple(members.values()), domain=_l2vpn(builder, entry, path, len(members)))
    for interface in interfaces:
        _check_routed(builder, interface, name)
    return Instance(name, path, tuple(members.values()), router=_l3vpn(builder, entry, path))


def _binding_of(interface: Tree, instance: str) -> Path:
    leaf = next(binding for binding in _BINDINGS if get(interface, binding) == instance)
    return Path().child(INTERFACES, interface["name"]).child(leaf)


def _check_routed(builder: PlanBuilder, interface: Tree, instance: str) -> None:
    for name in ("ipv4", "ipv6"):
        if not get(interface, f"{name}/address"):
            continue
        path = Path().child(INTERFACES, interface["name"]).child(name)
        if interface[name].get("bind-ni-name", interface.get("bind-ni-name")) != instance:
            builder.unsupported(path, f"Linux puts a whole link in one VRF, so bind {name} to {instance} too")
        elif not interface[name].get("forwarding") and interface["type"] != "softwareLoopback":
            message = (
                f"ietf-ip does not forward by default, so {instance} would carry nothing from here; set it to true"
            )
            builder.refuse(path.child("forwarding"), message)


def _circuits(entry: Tree, path: Path) -> dict[str, Member]:
    members = {}
    for endpoint in entries(entry, "endpoint"):
        group = endpoint.get("split-horizon-group")
        for (name,) in endpoint.get("ac", {}):
            origin = path.child("endpoint", endpoint["name"]).child("ac", name)
            members[name] = Member((name, None), origin, horizon=group and f"group {group}")
    return members


def _l2vpn(builder: PlanBuilder, entry: Tree, path: Path, circuits: int) -> Domain:
    found = None
    if settings := get(entry, "bgp-parameters/rd-rt"):
        here = path.child("bgp-parameters/rd-rt")
        rd = targets.pair(builder, settings.get("route-distinguisher"), here.child("route-distinguisher"))
        found = Targets(here, rd, *_targets(builder, settings, here))
    bindings = tuple(
        Binding(vni["vni-id"], path.child("vnis/vni", vni["vni-id"]), _horizon(builder, vni, path), found)
        for vni in entries(entry, "vnis/vni")
    )
    wire = entry.get("type") == "vpws-instance-type"
    if wire and circuits + len(bindings) > 2:
        builder.refuse(path.child("type"), f"a VPWS joins two ends, and this one has {circuits + len(bindings)}")
    check_mtu(builder, entry.get("mtu"), path.child("mtu"))
    if entry.get("mac-aging-timer", 0) > _LONGEST_AGEING:
        builder.unsupported(
            path.child("mac-aging-timer"), f"a bridge keeps a MAC for {_LONGEST_AGEING} seconds at most"
        )
    bridging = Bridging(
        learning=not wire,
        ageing=entry.get("mac-aging-timer", 300),
        mtu=entry.get("mtu"),
        enabled=entry.get("enabled", True),
    )
    return Domain(link_name(entry["name"], "br-"), path, entry["name"], bindings=bindings, bridging=bridging)


def _horizon(builder: PlanBuilder, vni: Tree, path: Path) -> str | None:
    """The name that VNIs share if no frame may pass between them."""
    mode = get(vni, "split-horizon/split-horizon-mode", "hub-mode")
    if mode != "split-group-mode":
        return "hub" if mode == "hub-mode" else None
    group = get(vni, "split-horizon/split-group")
    if group is None:
        builder.refuse(
            path.child("vnis/vni", vni["vni-id"]).child("split-horizon"), "split-group-mode needs a split-group"
        )
    return f"group {group}"


def _l3vpn(builder: PlanBuilder, entry: Tree, path: Path) -> Router:
    name, here = entry["name"], path.child("l3vpn")
    families = [f"{one}/unicast/vpn-targets" for one in ("ipv4", "ipv6")]
    given = [_targets(builder, found, here.child(one)) for one in families if (found := get(entry, f"l3vpn/{one}"))]
    if len(set(given)) > 1:
        builder.unsupported(here.child(families[1]), "an L3 VNI has one set of route targets for IPv4 and IPv6")
    rd = targets.pair(builder, get(entry, "l3vpn/rd"), here.child("rd"))
    found = Targets(here, rd, *(given[0] if given else ((), ())))
    bindings = [Binding(vni, here.child("vnis/vni", vni), targets=found) for (vni,) in get(entry, "l3vpn/vnis/vni", {})]
    for extra in bindings[1:]:
        builder.unsupported(extra.origin, f"FRR gives a VRF one L3 VNI, and this one has {bindings[0].vni}")
    binding = bindings[0] if bindings else None
    if limits := tuple(_limits(builder, entry, here)):
        builder.routing.append(Routing(limits))
    return Router(name, link_name(name), path, binding=binding, enabled=entry.get("enabled", True))


def _limits(builder: PlanBuilder, entry: Tree, path: Path) -> Iterator[RouteLimit]:
    families: tuple[Family, ...] = ("ipv4", "ipv6")
    for family in families:
        names = f"{family}/unicast/routing-table-limit"
        settings = get(entry, f"l3vpn/{names}", {})
        maximum, percent = settings.get("routing-table-limit-number"), settings.get("alert-percent-value")
        if maximum is not None:
            alarm, warns = None if percent is None else maximum * percent // 100, settings.get("simple-alert", False)
            yield RouteLimit(link_name(entry["name"]), family, maximum, None, warns, alarm, origin=path.child(names))
        elif settings:
            builder.refuse(path.child(names), "an alert needs a routing-table-limit-number")


def _targets(builder: PlanBuilder, content: Tree, path: Path) -> tuple[tuple[str, ...], tuple[str, ...]]:
    def but(other: str) -> tuple[str, ...]:
        listed = entries(content, "vpn-target")
        return targets.pairs(
            builder, (one["route-target"] for one in listed if one["route-target-type"] != other), path
        )

    imports, exports = but("export"), but("import")
    if bool(imports) != bool(exports):
        builder.unsupported(path, "give route targets for both directions; FRR would make up the missing ones")
    return imports, exports
