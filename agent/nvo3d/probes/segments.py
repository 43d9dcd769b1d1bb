"""The links that carry each VXLAN VNI of a plan. Pure."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from ipaddress import IPv4Interface, IPv6Interface, ip_interface

from nvo3d.plan import Plan
from nvo3d.plan.links import Link, Macvlan, Vlan, Vxlan

Gateway = IPv4Interface | IPv6Interface


@dataclass(frozen=True, slots=True)
class Segment:
    tunnel: Link
    vxlan: Vxlan
    bridge: str
    interfaces: tuple[Link, ...]  # the bridge and the links on it that are in a VRF or have addresses

    @property
    def learns(self) -> bool:
        return self.vxlan.learning or self.tunnel.bridge_port.learning

    def gateways(self) -> list[tuple[Link, Gateway]]:
        found = ((link, ip_interface(address.prefix)) for link in self.interfaces for address in link.addresses)
        return [(link, address) for link, address in found if not address.is_link_local]


class Segments:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        uppers: dict[str, list[Link]] = defaultdict(list)
        for link in plan.links.values():
            if isinstance(link.kind, Vlan | Macvlan):
                uppers[link.kind.parent].append(link)
        self.by_vni: dict[int, Segment] = {}
        for link in plan.links.values():
            if isinstance(link.kind, Vxlan) and link.master and link.master in plan.links:
                stack = [plan.links[link.master]]
                for lower in stack:
                    stack += uppers.get(lower.name, ())
                routed = tuple(one for one in stack if one.master or one.addresses)
                self.by_vni.setdefault(link.kind.vni, Segment(link, link.kind, link.master, routed))
        self.by_tunnel = {one.tunnel.name: one for one in self.by_vni.values()}
        self.by_interface = {link.name: one for one in self.by_vni.values() for link in one.interfaces}
