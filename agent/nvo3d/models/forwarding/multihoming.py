"""Gives a bridge domain with an Ethernet segment the shape that FRR's multihoming needs.

FRR ties a segment to a VNI by VLAN id, and puts the MACs that the segment's other VTEPs have learnt into that VLAN. So
the bridge must filter VLANs, and FRR then looks for its IP interface on a VLAN link.
"""

from __future__ import annotations

import zlib
from collections import defaultdict
from dataclasses import replace

from nvo3d.models.forwarding import addressing
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.links import BRIDGE_TAG, Bridge, Link, Vlan, Vxlan
from nvo3d.plan.names import link_name

_VLANS = 4093  # ids 2 to 4094; every other bridge reports 1


def reshape(builder: PlanBuilder) -> None:
    """The VLAN link takes the name by which the plan knows the IP interface, and the bridge gets another."""
    if not builder.segment_ports:
        return
    members: dict[str, list[Link]] = defaultdict(list)
    for link in builder.links.values():
        members[link.master or ""].append(link)
    names = sorted({builder.links[port].master or "" for port in builder.segment_ports})
    if len(names) > _VLANS:
        builder.unsupported(
            builder.links[names[-1]].origin, f"FRR tells {_VLANS} multihomed bridge domains apart at most"
        )
        return
    taken: set[int] = set()
    for name in names:
        tunnel = next((link for link in members[name] if _is_evpn_tunnel(builder, link)), None)
        # VNIs that are close together never collide, and only a collision can renumber another bridge.
        number = tunnel.kind.vni if tunnel and isinstance(tunnel.kind, Vxlan) else zlib.crc32(name.encode())
        while number % _VLANS in taken:
            number += 1
        taken.add(number % _VLANS)
        _split(builder, builder.links[name], 2 + number % _VLANS, members[name], tunnel)


def _is_evpn_tunnel(builder: PlanBuilder, link: Link) -> bool:
    carried = builder.layout.vnis.get(link.kind.vni) if isinstance(link.kind, Vxlan) else None
    return carried is not None and carried.evpn is not None and carried.tunnels[0].link == link.name


def _split(builder: PlanBuilder, whole: Link, vlan: int, members: list[Link], tunnel: Link | None) -> None:
    if not isinstance(whole.kind, Bridge):
        return
    name = builder.layout.switches.setdefault(whole.name, link_name(f"{whole.name}-es"))
    kind = replace(whole.kind, vlan=vlan)
    builder.add(Link(name, kind, whole.up, whole.mtu, whole.mac, link_local=False, fdb=whole.fdb, origin=whole.origin))
    builder.change(whole.name, kind=Vlan(name, vlan, BRIDGE_TAG), fdb=())
    gateway = addressing.shared_mac(builder.links.get(addressing.anycast_link(whole.name), whole))
    for member in members:
        port = member.bridge_port
        if gateway and tunnel and member.name in builder.segment_ports:
            port = replace(port, shares_answers=(gateway, tunnel.name))
        builder.change(member.name, master=name, bridge_port=port)
