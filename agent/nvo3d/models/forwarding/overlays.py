"""Finds the VNI that a binding names, or defines it from an OpenConfig overlay endpoint."""

from __future__ import annotations

from nvo3d.models.parts import Binding, Endpoint, Interface, Inventory, Nve, Overlay, Reference, Vni
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.models.sources import source_address


def resolve(
    builder: PlanBuilder, inventory: Inventory, binding: Binding, endpoints: dict[tuple[str, str], Endpoint]
) -> Vni | None:
    overlay = binding.overlay
    if overlay and overlay.endpoint:
        return _define(builder, inventory, binding, overlay, endpoints.get(overlay.endpoint))
    vni = inventory.vnis.get(binding.vni)
    if vni is None:
        other = ", or name an overlay-endpoint" if overlay else ""
        builder.refuse(binding.origin, f"VNI {binding.vni} is not defined; add an NVO3 vni-instance for it{other}")
    elif overlay and (overlay.anycast_source or overlay.group or overlay.replication or overlay.bgp is not None):
        _check_agreement(builder, binding, overlay, vni)
    return vni


def _check_agreement(builder: PlanBuilder, binding: Binding, overlay: Overlay, vni: Vni) -> None:
    replication = "MULTICAST" if vni.groups else "BGP" if vni.bgp else "STATIC_INGRESS_REPLICATION"
    disagreements = {
        "anycast-source-interface": overlay.anycast_source is not None,
        "host-reachability-bgp": overlay.bgp not in (None, vni.bgp),
        "replication-mode": overlay.replication not in (None, replication),
        "multicast-group": overlay.group is not None
        and overlay.group.address not in [one.address for one in vni.groups],
    }
    for name in (name for name, differs in disagreements.items() if differs):
        builder.refuse(binding.origin, f"{name} contradicts {vni.origin}, which defines the VNI")


def _define(
    builder: PlanBuilder, inventory: Inventory, binding: Binding, overlay: Overlay, endpoint: Endpoint | None
) -> Vni | None:
    if endpoint is None:
        builder.refuse(binding.origin, "the overlay-endpoint is not a VXLAN endpoint with a source-interface")
        return None
    nve = nve_of(builder, inventory, endpoint, overlay.anycast_source)
    return builder.reuse(_vni, binding, overlay, nve) if nve.ipv4 or nve.ipv6 else None


def nve_of(builder: PlanBuilder, inventory: Inventory, endpoint: Endpoint, anycast_source: Reference | None) -> Nve:
    """The NVE that an endpoint stands for. Later models find it in the inventory."""
    source = inventory.interfaces.get((endpoint.source_interface, None))
    nve = builder.reuse(_nve, endpoint, source, inventory.interfaces.get(anycast_source) if anycast_source else None)
    known = inventory.nves.get(nve.name)
    if known is None or (known.origin is nve.origin and anycast_source):
        inventory.nves[nve.name] = nve
    return nve


def _nve(builder: PlanBuilder, endpoint: Endpoint, source: Interface | None, shared: Interface | None) -> Nve:
    own = [source_address(builder, endpoint.source_interface, source, version) for version in (4, 6)]
    if not any(own):
        builder.refuse(endpoint.origin, f"there is no interface {endpoint.source_interface!r} with an address")
    if shared is None:
        return Nve(endpoint.name, endpoint.origin, own[0], own[1], enabled=endpoint.enabled)
    anycast = [source_address(builder, shared.link.name, shared, version) for version in (4, 6)]
    if not any(anycast):
        builder.refuse(shared.origin, "an anycast-source-interface needs an address")
    bypass = [mine if mine != theirs else None for mine, theirs in zip(own, anycast, strict=True)]
    return Nve(endpoint.name, endpoint.origin, anycast[0], anycast[1], bypass[0], bypass[1], enabled=endpoint.enabled)


def _vni(builder: PlanBuilder, binding: Binding, overlay: Overlay, nve: Nve) -> Vni:
    builder.claim(f"VNI {binding.vni}", binding.origin)
    bgp = overlay.replication == "BGP" or not overlay.group if overlay.bgp is None else overlay.bgp
    if overlay.replication == "STATIC_INGRESS_REPLICATION" or not (bgp or overlay.group or overlay.peer):
        reason = "OpenConfig has no list of static peers; define the VNI as an NVO3 vni-instance, without an endpoint"
        builder.unsupported(binding.origin, reason)
    elif overlay.replication and (overlay.replication == "MULTICAST") != (overlay.group is not None):
        builder.refuse(binding.origin, "replication-mode MULTICAST and a multicast-group need each other")
    peers, groups = (overlay.peer,) if overlay.peer else (), (overlay.group,) if overlay.group else ()
    return Vni(binding.vni, nve, binding.origin, bgp, peers, groups=groups)
