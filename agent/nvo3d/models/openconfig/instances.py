"""The five types of network instance, with their interfaces, VLANs and forwarding databases."""

from __future__ import annotations

from dataclasses import replace

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree, entries, get
from nvo3d.models.addresses import check_mac
from nvo3d.models.openconfig import evpn
from nvo3d.models.openconfig.ip import reference
from nvo3d.models.openconfig.segments import SEGMENTS
from nvo3d.models.parts import (
    PLAIN_BRIDGING,
    Binding,
    Bridging,
    Domain,
    Instance,
    Inventory,
    Member,
    Mobility,
    Router,
    StaticMac,
)
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.names import is_link_name, link_name

INSTANCES = "openconfig-network-instance:network-instances/network-instance"

_ROUTING = ("DEFAULT_INSTANCE", "L3VRF", "L2L3")
_BRIDGING = ("L2VSI", "L2P2P", "L2L3")
_SUPPRESSION = [f"{one}-proxy/config/{leaf}" for one in ("arp", "nd") for leaf in (f"{one}-suppression", "enable")]
_MOBILITY = {
    "mac-mobility/config/mac-mobility-threshold": "moves",
    "mac-mobility/config/mac-mobility-window": "seconds",
    **{f"{one}/config/ip-mobility-threshold": "moves" for one in ("mac-mobility", "arp-proxy", "nd-proxy")},
    **{f"{one}/config/duplicate-ip-detection-interval": "seconds" for one in ("mac-mobility", "arp-proxy", "nd-proxy")},
}


def read(config: Tree, builder: PlanBuilder, inventory: Inventory) -> None:
    instances = builder.reuse_each(_instance, entries(config, INSTANCES))
    if multihomed := {get(segment, "config/interface") for segment in entries(config, SEGMENTS)}:
        instances = [_keeping_its_bridge(builder, one, multihomed) for one in instances]
    inventory.instances += instances
    for instance in instances:
        if instance.router:
            builder.layout.vrfs[instance.name] = instance.router.vrf
            if instance.router.vrf is None:
                inventory.default = instance


def _keeping_its_bridge(builder: PlanBuilder, instance: Instance, multihomed: set[str | None]) -> Instance:
    """Multihoming splits a domain into a bridge and an IP interface. Where guests need the name, the bridge has it."""
    domain = instance.domain
    if domain is None or instance.router or instance.vlans:
        return instance
    needed = domain.named or domain.bridge in builder.host.guest_bridges
    if not needed or multihomed.isdisjoint(member.reference[0] for member in instance.members):
        return instance
    builder.layout.switches[link_name(f"{domain.bridge}-ip")] = domain.bridge
    return builder.reuse(_with_ip_link, instance, domain)


def _with_ip_link(_: PlanBuilder, instance: Instance, domain: Domain) -> Instance:
    return replace(instance, domain=replace(domain, bridge=link_name(f"{domain.bridge}-ip")))


def _named(builder: PlanBuilder, entry: Tree, domain: Domain | None, path: Path) -> Domain | None:
    name = entry["config"]["bridge"]
    if domain is None or entry["config"]["type"] != "L2VSI" or "vlans" in entry:
        builder.unsupported(path, "only an L2VSI without VLANs is one bridge")
    elif not is_link_name(name):
        builder.refuse(path, f"{name!r} cannot name a link: use at most 15 letters, digits, '.', '-' and '_'")
    else:
        return replace(domain, bridge=name, named=True)
    return domain


def _instance(builder: PlanBuilder, entry: Tree) -> Instance:
    name, kind = entry["name"], entry["config"]["type"]
    path = Path().child(INSTANCES, name)
    bindings = evpn.bindings(builder, entry, path)
    connections = evpn.connections(builder, entry, path)
    members = {member.reference: member for member in connections.members} | {
        member.reference: member for member in _members(entry, path)
    }
    bridging = _bridging(builder, entry, path)
    router = _router(builder, entry, path, list(bindings.values())) if kind in _ROUTING else None
    if router is None:
        for leaf in entry["config"].keys() & {"router-mac", "table-id"}:
            builder.refuse(path.child("config").child(leaf), f"an {kind} instance does not route")
    vlans = [_vlan(builder, entry, vlan, path, bridging) for vlan in entries(entry, "vlans/vlan")]
    domain = None
    if kind in _BRIDGING:
        domain, vlans = _domains(
            builder, Domain(link_name(name, "br-"), path, name, bridging=bridging), vlans, bindings
        )
        if connections.bindings:
            wired = replace(domain, bindings=domain.bindings + connections.bindings)
            domain, vlans = wired, [wired if vlan is domain else vlan for vlan in vlans]
    if "bridge" in entry["config"]:
        domain = _named(builder, entry, domain, path.child("config/bridge"))
    if kind == "L2P2P" and (ends := len(members) + len(connections.bindings)) > 2:
        builder.refuse(path, f"an L2P2P instance joins two ends, and this one has {ends}")
    limits = _mobility(entry, path)
    return Instance(
        name, path, tuple(members.values()), router, domain, tuple(vlans), bridging, connections.endpoints, limits
    )


def _members(entry: Tree, path: Path) -> list[Member]:
    return [
        Member(
            reference(one["config"]) or (one["id"], None),
            path.child("interfaces/interface", one["id"]),
            pinned=one["config"].get("mac-pinning", False),
            gateway=one["config"].get("irb-anycast-gateway"),
        )
        for one in entries(entry, "interfaces/interface")
    ]


def _router(builder: PlanBuilder, entry: Tree, path: Path, bindings: list[Binding]) -> Router:
    name, config = entry["name"], entry["config"]
    if config["type"] == "DEFAULT_INSTANCE":
        builder.claim("the type DEFAULT_INSTANCE", path)
        for leaf in config.keys() & {"router-mac", "table-id"}:
            builder.refuse(path.child("config").child(leaf), "the default instance has the main table, and no L3 VNI")
        return Router(name, None, path)
    for binding in bindings[1:]:
        builder.unsupported(binding.origin, f"FRR gives a VRF one L3 VNI, and this one has {bindings[0].vni}")
    check_mac(builder, config.get("router-mac"), path.child("config/router-mac"))
    table, mac, fallback = (config.get(leaf) for leaf in ("table-id", "router-mac", "fallback-network-instance"))
    return Router(name, link_name(name), path, table, mac, fallback, bindings[0] if bindings else None)


def _bridging(builder: PlanBuilder, entry: Tree, path: Path) -> Bridging:
    wire = entry["config"]["type"] == "L2P2P"
    if "fdb" not in entry and not wire:
        return PLAIN_BRIDGING
    config = get(entry, "fdb/config", {})
    check_mac(builder, config.get("anycast-gateway-mac"), path.child("fdb/config/anycast-gateway-mac"))
    if config.get("maximum-entries") == 0:
        builder.refuse(path.child("fdb/config/maximum-entries"), "to learn nothing, set mac-learning to false")
    asked = next((leaf for leaf in _SUPPRESSION if get(entry, f"fdb/{leaf}")), None)
    return Bridging(
        learning=config.get("mac-learning", not wire),
        ageing=config.get("mac-aging-time", 300),
        max_learned=config.get("maximum-entries"),
        floods_unknown=not config.get("flood-unknown-unicast-supression"),
        suppression=path.child(f"fdb/{asked}") if asked else None,
        anycast_mac=config.get("anycast-gateway-mac"),
    )


def _mobility(entry: Tree, path: Path) -> tuple[Mobility, ...]:
    if "fdb" not in entry:
        return ()
    given = ((leaf, setting, get(entry["fdb"], leaf)) for leaf, setting in _MOBILITY.items())
    limits = (
        Mobility(setting, value, path.child(f"fdb/{leaf}")) for leaf, setting, value in given if value is not None
    )
    return tuple(limit for limit in limits if limit.value != limit.origin.node.default)


def _vlan(builder: PlanBuilder, instance: Tree, entry: Tree, path: Path, bridging: Bridging) -> Domain:
    vid, name = entry["vlan-id"], instance["name"]
    if entry["config"].get("status") == "SUSPENDED":
        bridging = replace(bridging, enabled=False)
    bridge = f"br-vlan{vid}" if instance["config"]["type"] == "DEFAULT_INSTANCE" else link_name(f"{name}.{vid}", "br-")
    macs = tuple(_static_macs(builder, instance, vid, path))
    origin = path.child("vlans/vlan", vid)
    return Domain(bridge, origin, name, vid, entry["config"].get("name"), bridging=bridging, static_macs=macs)


def _static_macs(builder: PlanBuilder, instance: Tree, vid: int, path: Path) -> list[StaticMac]:
    found = []
    for (mac, vlan), entry in get(instance, "fdb/mac-table/entries/entry", {}).items():
        if vlan == vid:
            origin = path.child("fdb/mac-table/entries/entry", mac, vlan)
            check_mac(builder, mac, origin)
            if port := reference(get(entry, "interface/interface-ref/config")):
                found.append(StaticMac(mac, port, origin))
            else:
                builder.refuse(origin, "a static MAC needs the interface that it is behind")
    return found


def _domains(
    builder: PlanBuilder, own: Domain, vlans: list[Domain], bindings: dict[str, Binding]
) -> tuple[Domain, list[Domain]]:
    """An instance with one VLAN is that VLAN. With several, each has the EVPN instance that bears its id."""
    if len(vlans) > 1:
        by_id = {str(vlan.vlan): vlan for vlan in vlans}
        for evi in bindings.keys() - by_id.keys():
            builder.refuse(bindings[evi].origin, f"the instance has several VLANs, so evi {evi} must be the id of one")
        return own, [_bound(vlan, bindings.get(evi)) for evi, vlan in by_id.items()]
    first = next(iter(bindings.values()), None)
    for binding in list(bindings.values())[1:]:
        builder.unsupported(binding.origin, "FRR gives a bridge domain one EVPN instance")
    if not vlans:
        return _bound(own, first), []
    domain = _bound(replace(vlans[0], bridge=own.bridge, origin=own.origin), first)
    return domain, [domain]


def _bound(domain: Domain, binding: Binding | None) -> Domain:
    return replace(domain, bridge=f"br{binding.vni}", bindings=(binding,)) if binding else domain
