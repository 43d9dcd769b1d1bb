"""Bridges, their ports, and the VNIs that extend them."""

from __future__ import annotations

from dataclasses import replace

from nvo3d.models.forwarding import addressing, tunnels
from nvo3d.models.forwarding.membership import Attachment
from nvo3d.models.layout import CarriedVni, EvpnVni
from nvo3d.models.parts import Binding, Domain, Interface, Member, Router, StaticMac, Vni
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.links import Bond, Bridge, BridgePort, FdbEntry, Link, Loopback, Macvlan, Port, Vrf

BoundVni = tuple[Binding, Vni, tunnels.Underlay | None]
Gateway = tuple[Interface, Router | None, Member | None, str | None]  # the IRB, its place, the node's anycast MAC


def add_domain(
    builder: PlanBuilder,
    domain: Domain,
    attachments: tuple[Attachment, ...],
    gateway: Gateway | None,
    vnis: tuple[BoundVni, ...],
    behind: tuple[Interface | None, ...],
) -> list[CarriedVni]:
    """Add a bridge with its ports and tunnels. `behind` has the interface of each of the domain's static MACs."""
    irb, router, member, anycast_mac = gateway or (None, None, None, None)
    macs = list(zip(domain.static_macs, behind, strict=True))
    for mac, interface in macs:
        if not any(interface is source for _, source, _ in attachments):
            builder.refuse(mac.origin, f"{mac.reference[0]} is not a port of VLAN {domain.vlan}")
    for link, source, entry in attachments:
        _add_port(builder, domain, link, entry, *(mac for mac, interface in macs if interface is source))
    mtu = max((one.mtu for one in (irb, *(link for link, _, _ in attachments)) if one and one.mtu), default=None)
    learnt = [binding for binding, vni, _ in vnis if vni.bgp]
    for extra in learnt[1:]:
        builder.unsupported(extra.origin, f"FRR gives a bridge one VNI with BGP, and this has {learnt[0].vni}")
    for binding, vni, _ in () if learnt else vnis:
        if (given := binding.targets) and (given.rd or given.imports or given.exports):
            builder.refuse(given.origin, f"an RD and route targets need BGP, which VNI {vni.number} does not use")
    carried = [_add_l2_vni(builder, domain, binding, vni, mtu, underlay, member) for binding, vni, underlay in vnis]
    settings = domain.bridging
    # With a tunnel the bridge follows its smallest port, so that it routes nothing too large for the tunnel.
    mtu = settings.mtu or (None if vnis else mtu)
    kind = Bridge(settings.ageing, settings.max_learned)
    bridge = Link(domain.bridge, kind, settings.enabled, mtu, link_local=False, origin=domain.origin)
    if irb is None:
        builder.add(bridge)
    else:
        addressing.add_gateway(builder, bridge, irb, router, member, settings.anycast_mac or anycast_mac)
    return carried


def add_unbound(builder: PlanBuilder, vni: Vni, underlay: tunnels.Underlay | None) -> list[CarriedVni]:
    """Add a VNI that no instance binds: a segment with no ports, or a tunnel whose VLAN links are bridged."""
    if vni.frames == "tagged":
        template = _template(vni, None, vni.nve.mtu, BridgePort(), up=True)
        return [CarriedVni(vni, None, tunnels.add(builder, vni, template, underlay))]
    binding = Binding(vni.number, vni.origin)
    domain = Domain(f"br{vni.number}", vni.origin, bindings=(binding,))
    return add_domain(builder, domain, (), None, ((binding, vni, underlay),), ())


def _add_port(
    builder: PlanBuilder, domain: Domain, interface: Interface, member: Member | None, *macs: StaticMac
) -> None:
    link, settings = interface.link, domain.bridging
    origin = member.origin if member else interface.origin
    if interface.ip.routed:
        builder.refuse(origin, f"{link.name} has IP settings, so it cannot be bridged; move them to an IRB")
    elif isinstance(link.kind, Loopback) or link.name == "lo":
        builder.refuse(origin, f"{link.name} is a loopback, so it cannot be bridged")
    if not builder.claim(f"interface {link.name}", origin):
        return
    pinned = member is not None and member.pinned
    port = BridgePort(
        learning=settings.learning,
        flood_unicast=settings.floods_unknown,
        horizons=(member.horizon,) if member and member.horizon else (),
        # A tag that arrived inside the domain would put the frame in another VLAN of the host behind this port.
        drop_tagged=interface.carries_vlans,
        pins_macs=pinned,
    )
    builder.add(
        replace(
            link,
            mtu=link.mtu or settings.mtu,
            master=domain.bridge,
            bridge_port=port,
            fdb=tuple(FdbEntry(one.mac, sticky=True, origin=one.origin) for one in macs),
            sysctls=(("ipv6/conf/disable_ipv6", 1),) if isinstance(link.kind, Port | Bond | Macvlan) else (),
        )
    )


def _add_l2_vni(
    builder: PlanBuilder,
    domain: Domain,
    binding: Binding,
    vni: Vni,
    mtu: int | None,
    underlay: tunnels.Underlay | None,
    gateway: Member | None,
) -> CarriedVni:
    settings = domain.bridging
    if settings.suppression and not vni.bgp:
        reason = f"suppression answers from what BGP has learnt, and VNI {vni.number} does not use BGP"
        builder.unsupported(settings.suppression, reason)
    lone_hub = binding.horizon == "hub" and len(domain.bindings) == 1
    port = BridgePort(
        learning=settings.learning,
        neigh_suppress=settings.suppression is not None,
        flood_unicast=settings.floods_unknown,
        horizons=(binding.horizon,) if binding.horizon and not lone_hub else (),
        drop_tagged=vni.frames == "untagged",
    )
    template = _template(vni, domain.bridge, settings.mtu or vni.nve.mtu or mtu, port, up=settings.enabled)
    links = tunnels.add(builder, vni, template, underlay)
    if vni.nve.bypass_peer:
        tunnels.add_bypass(builder, vni, vni.nve.bypass_peer, template, links)
    centralised = gateway is not None and gateway.gateway in ("CENTRALIZED", "HYBRID")
    evpn = _evpn(binding, vni, domain.instance)
    return CarriedVni(vni, domain.bridge, links, domain.instance, evpn and replace(evpn, advertise_gateway=centralised))


def add_vrf(builder: PlanBuilder, router: Router, fallback: str | None = None, description: str | None = None) -> None:
    """Add the link of a routing table, unless it is the default one."""
    if router.vrf:
        kind = Vrf(builder.table(router.vrf, router.origin, router.table), fallback)
        builder.add(Link(router.vrf, kind, description=description, origin=router.origin))


def add_l3_vni(
    builder: PlanBuilder, router: Router, binding: Binding, vni: Vni, mtu: int | None, isolation: tuple[str, ...] = ()
) -> CarriedVni:
    nve, bridge, mtu = vni.nve, f"br{vni.number}", vni.nve.mtu or mtu
    if not vni.bgp or vni.peers or vni.proxies or vni.groups:
        reason = f"VNI {vni.number} routes for {router.instance}: it needs protocol-bgp, and has no peers to flood to"
        builder.unsupported(binding.origin, reason)
        return CarriedVni(vni, bridge, (), router.instance, layer3=True)
    shared = router.mac or builder.layout.router_mac(nve.ipv4 or "")
    link = Link(bridge, Bridge(), mtu=mtu, mac=shared, master=router.vrf, link_local=False, origin=binding.origin)
    link, primary = replace(link, isolation=isolation), None
    if nve.bypass_ipv4:
        # FRR sends a member's own prefixes under its own address and MAC, and finds the pair's MAC on a macvlan.
        primary = nve.bypass_ipv4, builder.layout.router_mac(nve.bypass_ipv4)
        builder.add(replace(link, name=addressing.anycast_link(bridge), kind=Macvlan(bridge)))
        link = replace(link, mac=primary[1], fdb=(FdbEntry(shared),))
    builder.add(link)
    template = _template(vni, bridge, mtu, BridgePort(neigh_suppress=True), up=router.enabled)
    links = tunnels.add(builder, vni, template, None)
    evpn = _evpn(binding, vni, router.instance)
    evpn = evpn and replace(evpn, layer3=True, vrf=router.vrf, primary=primary)
    return CarriedVni(vni, bridge, links, router.instance, evpn, layer3=True)


def _template(vni: Vni, bridge: str | None, mtu: int | None, port: BridgePort, *, up: bool) -> Link:
    return Link("", Port(), up, mtu, master=bridge, bridge_port=port, link_local=False, origin=vni.origin)


def _evpn(binding: Binding, vni: Vni, instance: str | None) -> EvpnVni | None:
    given = binding.targets
    rd, imports, exports = (given.rd, given.imports, given.exports) if given else (None, (), ())
    return EvpnVni(vni.number, False, None, instance, rd, imports, exports, False, binding.origin) if vni.bgp else None
