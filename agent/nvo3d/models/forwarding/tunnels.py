"""The links that carry one VNI."""

from __future__ import annotations

from dataclasses import dataclass, replace

from nvo3d.models.layout import Tunnel
from nvo3d.models.parts import Peer, Vni, family
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.links import FLOOD, BridgePort, FdbEntry, Geneve, Kind, Link, Nvgre, Vxlan
from nvo3d.plan.names import link_name
from nvo3d.plan.routing import PrivateVni, Routing
from nvo3d.plan.traffic import VniCounter

_OVERHEAD = {4: 50, 6: 70}  # the outer IP, UDP and VXLAN headers, and the inner Ethernet header
ROUTED = "lo"
"""The multicast link of an NVE whose floods follow the node's multicast routes, and so can use any uplink."""


@dataclass(frozen=True, slots=True)
class Underlay:
    """The link on which multicast groups are joined."""

    link: str
    mtu: int | None


def add(builder: PlanBuilder, vni: Vni, template: Link, underlay: Underlay | None) -> tuple[Tunnel, ...]:
    """Add the tunnels. `template` gives their bridge, their behaviour in it and their MTU."""
    if not _possible(builder, vni):
        return ()
    template = replace(template, up=template.up and vni.nve.enabled)
    if vni.nve.encapsulation == "vxlan":
        made = [_vxlan(builder, vni, version, template, underlay) for version in _families(vni)]
        if not vni.bgp and template.master:
            builder.routing.append(Routing((PrivateVni(vni.number, origin=vni.origin),)))
    else:
        made = [_to_one_peer(vni, peer, template) for peer in vni.peers]
    for link, _ in made:
        port = link.bridge_port
        # As in any full mesh, what came from one peer goes to no other.
        port = replace(port, horizons=(*port.horizons, f"VNI {vni.number}")) if len(made) > 1 else port
        builder.add(replace(link, bridge_port=port))
    tunnels = tuple(tunnel for _, tunnel in made)
    if vni.counted:
        builder.vni_counters.append(VniCounter(vni.number, tuple(tunnel.link for tunnel in tunnels), vni.origin))
    return tunnels


def static_vxlan(builder: PlanBuilder, vni: Vni, template: Link) -> Link:
    """The link of a VNI whose peers are static and of one family. The caller adds it."""
    return _vxlan(builder, vni, _families(vni)[0], template, None)[0]


def _possible(builder: PlanBuilder, vni: Vni) -> bool:
    nve, before = vni.nve, len(builder.faults)
    if nve.ipv4 is None and nve.ipv6 is None:
        builder.refuse(vni.origin, f"{nve.name} has no address to be the tunnel's source; set nve-ip or nve-ipv6")
        return False
    for peer in (*vni.peers, *vni.proxies, *vni.groups):
        if nve.source(family(peer.address)) is None:
            builder.refuse(peer.origin, f"{nve.name} has no IPv{family(peer.address)} address to reach {peer.address}")
        elif peer.address in (nve.ipv4, nve.ipv6, nve.bypass_ipv4, nve.bypass_ipv6):
            builder.refuse(peer.origin, f"{peer.address} is the address of {nve.name} itself")
    if nve.encapsulation == "vxlan":
        _check_flooding(builder, vni)
    else:
        _check_point_to_point(builder, vni)
    return len(builder.faults) == before


def _check_flooding(builder: PlanBuilder, vni: Vni) -> None:
    if vni.bgp and vni.nve.ipv4 is None:
        builder.unsupported(vni.origin, "FRR's EVPN needs an IPv4 VTEP address; over IPv6, use static peers or a group")
    elif vni.bgp and 6 in _families(vni):
        builder.unsupported(vni.origin, "FRR allows a VNI one link, so one with BGP cannot have IPv6 peers too")
    if vni.proxies and (vni.bgp or vni.groups):
        other = "FRR floods to every peer that BGP finds" if vni.bgp else "the multicast group gets every flooded frame"
        builder.unsupported(vni.proxies[0].origin, f"{other}, so a flood proxy would deliver them twice")
    for version in (4, 6):
        for extra in [group for group in vni.groups if family(group.address) == version][1:]:
            builder.unsupported(extra.origin, "a Linux VXLAN link joins one multicast group")
    if vni.proxies or vni.groups or vni.bgp:
        for peer in (peer for peer in vni.peers if peer.out_vni):
            builder.unsupported(peer.origin, "Linux changes the VNI only with static ingress replication alone")


def _check_point_to_point(builder: PlanBuilder, vni: Vni) -> None:
    name = {"geneve": "Geneve", "nvgre": "NVGRE"}[vni.nve.encapsulation]
    if vni.bgp:
        builder.unsupported(vni.origin, f"FRR's EVPN needs VXLAN; give this {name} VNI static peers")
    for other in (*vni.proxies, *vni.groups):
        builder.unsupported(other.origin, f"a Linux {name} link has one peer, so it floods by ingress replication")
    for peer in (peer for peer in vni.peers if peer.out_vni):
        builder.unsupported(peer.origin.child("out-vni-id"), f"a Linux {name} link sends and receives one VNI")


def _families(vni: Vni) -> list[int]:
    """A VXLAN link has one address family, so a VNI with peers in both needs two."""
    used = {family(peer.address) for peer in (*vni.peers, *vni.proxies, *vni.groups)} | ({4} if vni.bgp else set())
    return sorted(used) or [4 if vni.nve.ipv4 else 6]


def _vxlan(
    builder: PlanBuilder, vni: Vni, version: int, template: Link, underlay: Underlay | None
) -> tuple[Link, Tunnel]:
    nve, source = vni.nve, vni.nve.source(version) or ""
    group = next((one for one in vni.groups if family(one.address) == version), None)
    receivers = () if vni.groups else vni.proxies or vni.peers
    fdb = tuple(
        FdbEntry(FLOOD, one.address, one.out_vni, origin=one.origin)
        for one in receivers
        if family(one.address) == version
    )
    # The kernel sends to a learnt MAC under the link's own VNI, which a peer with another number would drop.
    learning = template.bridge_port.learning and not vni.bgp and not any(peer.out_vni for peer in vni.peers)
    kind, mtu = Vxlan(vni.number, source, nve.udp_port, nve.ttl, learning), template.mtu
    if group and underlay is None:
        builder.refuse(
            group.origin, f"{source} is on a loopback, which carries no multicast; set the NVE's multicast-interface"
        )
    elif group and underlay and underlay.link == ROUTED:
        if vni.bgp or version == 6:
            builder.unsupported(group.origin, "floods are routed only to IPv4 groups and without BGP; name an uplink")
        # The link joins no group, or it would hear its own floods. The kernel sends them out by the link with `source`.
        fdb = (FdbEntry(FLOOD, group.address, origin=group.origin),)
    elif group and underlay:
        kind = replace(kind, group=group.address, device=underlay.link)
        room = (underlay.mtu or 1500) - _OVERHEAD[version]
        if nve.mtu and nve.mtu > room:
            builder.refuse(
                group.origin, f"{underlay.link} has room for an MTU of {room}, and {nve.name} asks for {nve.mtu}"
            )
        mtu = min(mtu or room, room)
    port = replace(template.bridge_port, learning=False) if vni.bgp else template.bridge_port
    name = f"vx{vni.number}" if version == 4 else f"vx{vni.number}v6"
    return replace(template, name=name, kind=kind, mtu=mtu, fdb=fdb, bridge_port=port), Tunnel(name, source)


def _to_one_peer(vni: Vni, peer: Peer, template: Link) -> tuple[Link, Tunnel]:
    nve, source = vni.nve, vni.nve.source(family(peer.address)) or ""
    kind: Kind
    if nve.encapsulation == "geneve":
        kind = Geneve(vni.number, peer.address, nve.udp_port, nve.ttl, local=source)
    else:
        kind = Nvgre(vni.number, source, peer.address, nve.ttl)
    name = link_name(f"{nve.encapsulation[:2]}{vni.number} to {peer.address}")
    return replace(template, name=name, kind=kind, origin=peer.origin), Tunnel(name, source, peer.address)


def add_bypass(builder: PlanBuilder, vni: Vni, peer: str, template: Link, tunnels: tuple[Tunnel, ...]) -> None:
    """Hand the other member of an anycast pair what may be for its hosts.

    The link is NVGRE because neither the kernel nor FRR allows a VNI a second VXLAN link. Each member reaches the
    fabric by itself, so the link learns nothing and what arrives on it stays local.
    """
    kind = Nvgre(vni.number, vni.nve.bypass(family(peer)) or "", peer, vni.nve.ttl)
    port = BridgePort(learning=False, blocked=tuple(tunnel.link for tunnel in tunnels))
    builder.add(
        replace(template, name=f"by{vni.number}", kind=kind, up=template.up and vni.nve.enabled, bridge_port=port)
    )
