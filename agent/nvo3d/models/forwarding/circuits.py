"""Routed attachment circuits: a port, bond, tunnel, loopback or bridge, with VLAN links on top, that ends in a VRF.

Circuits of several services may share what is below them, with each other and with the interfaces of other models.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.models.forwarding import tunnels
from nvo3d.models.parts import Vni
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.links import Address, Bond, Link, Port, Veth, Vlan
from nvo3d.plan.names import link_name, stable_mac
from nvo3d.plan.routing import BgpNeighbour, IsisLink, OspfLink, PrivateVni, Routing
from nvo3d.plan.traffic import Policer

_ETHERNET_MTU = 1500
# For a link that must stay up for the sake of others, and must route nothing.
_NO_ROUTING = (("ipv4/conf/forwarding", 0), ("ipv4/conf/arp_ignore", 8), ("ipv6/conf/disable_ipv6", 1))


@dataclass(frozen=True, slots=True)
class Termination:
    """What the topmost link of a circuit gets. None keeps what the link has."""

    vrf: str
    addresses: tuple[Address, ...]
    enabled: bool
    mtu: int | None
    mac: str | None
    description: str | None
    isolation: tuple[str, ...]
    ingress: Policer | None
    egress: Policer | None


class Circuits:
    """Adds circuits to a plan that has the other models' links. Each method raises YangError for the first fault."""

    def __init__(self, builder: PlanBuilder) -> None:
        self._builder = builder
        self._others = frozenset(builder.links)
        self._carriers: set[str] = set()  # ours, and so far only there to carry VLANs
        self._underlay = frozenset(_routed_links(builder))

    def is_foreign(self, name: str) -> bool:
        """Whether another model made the link."""
        return name in self._others

    def add_carrier(self, link: Link) -> None:
        """Add a link that routes nothing until a circuit ends on it."""
        if link.name in self._builder.links:
            message = f"link {link.name} is already used by {self._builder.links[link.name].origin}"
            raise YangError(Fault(link.origin, message))
        self._builder.add(replace(link, link_local=False, sysctls=_NO_ROUTING))
        self._carriers.add(link.name)

    def port(self, name: str, origin: Path) -> Link:
        """The planned link of that name, or else the host's port."""
        builder = self._builder
        if name not in builder.links and not builder.host.ports[name].addresses:
            self.add_carrier(Link(name, Port(), origin=origin))
        return builder.port(name, origin)

    def add_bond(self, name: str, origin: Path) -> None:
        if name not in self._carriers:
            self.add_carrier(Link(name, Bond(), origin=origin))

    def add_member(self, bond: str, port: Link, origin: Path) -> None:
        if port.master != bond:
            self.take(port.name, origin)
            self._builder.change(port.name, master=bond, sysctls=())

    def add_tunnel(self, name: str, vni: Vni) -> None:
        """A flood-and-learn tunnel that is routed, not bridged. Circuits with different VLANs may share it."""
        builder, mtu = self._builder, min(vni.nve.mtu or _ETHERNET_MTU, _ETHERNET_MTU)
        template = Link(name, Port(), vni.nve.enabled, mtu, stable_mac(builder.host.name, name), origin=vni.origin)
        link = replace(tunnels.static_vxlan(builder, vni, template), name=name)
        if self.is_foreign(name) or name not in builder.links:
            builder.demand(f"VNI {vni.number}", vni.origin.child("vni-id"), "choose another vni-id")
            self.add_carrier(link)
            builder.routing.append(Routing((PrivateVni(vni.number, origin=vni.origin),)))
        elif (builder.links[name].kind, builder.links[name].fdb) != (link.kind, link.fdb):
            raise YangError(Fault(vni.origin, f"VNI {vni.number} has other peers at {builder.links[name].origin}"))

    def add_cable(self, bridge: str, name: str, mtu: int | None, origin: Path) -> None:
        """Join a bridge as a host does, by a port. `name` is the cable's routed end."""
        port, mtu = link_name(bridge, prefix="rp-"), max(self._mtu(bridge), mtu or 0)
        self.add_carrier(Link(port, Veth(name, first=True), mtu=mtu, master=bridge, origin=origin))
        self.add_carrier(Link(name, Veth(port, first=False), mtu=mtu, origin=origin))

    def add_vlan(self, name: str, vlan: Vlan, origin: Path, tag_origin: Path) -> None:
        if name not in self._builder.links or self._builder.links[name].kind != vlan:
            tag = "VLAN" if vlan.protocol == "802.1q" else "S-VLAN"
            self._builder.demand(f"{tag} {vlan.vid} on {vlan.parent}", tag_origin, "choose another VLAN")
            self.add_carrier(Link(name, vlan, mtu=min(self._mtu(vlan.parent), _ETHERNET_MTU), origin=origin))

    def take(self, name: str, origin: Path) -> None:
        """Reserve a link for one circuit. Moving one that the node itself depends on would cut the node off."""
        port = self._builder.host.ports.get(name)
        if port and port.addresses:
            raise YangError(Fault(origin, f"the host itself uses {name}, with the address {port.addresses[0]}"))
        if name in self._underlay:
            raise YangError(Fault(origin, f"{name} is a link of the underlay; choose another port, or a VLAN"))
        self._builder.demand(f"interface {name}", origin, "choose another port or VLAN")
        self._carriers.discard(name)

    def terminate(self, name: str, end: Termination) -> None:
        link = self._builder.links[name]
        self._builder.change(
            name,
            master=end.vrf,
            mtu=end.mtu or link.mtu,
            mac=end.mac or link.mac,
            description=end.description or link.description,
            link_local=end.enabled and any(":" in address.prefix for address in end.addresses),
            isolation=end.isolation,
            addresses=end.addresses if end.enabled else (),
            sysctls=() if end.enabled else _NO_ROUTING,
            ingress=end.ingress,
            egress=end.egress,
        )

    def make_room(self, vlans: Iterable[Vlan], mtu: int, origin: Path) -> None:
        """Raise the MTU of the links below a circuit, once all that share them are known."""
        for parent in (vlan.parent for vlan in vlans if self._mtu(vlan.parent) < mtu):
            if parent in self._carriers:
                self._builder.change(parent, mtu=mtu)
            else:
                message = f"{mtu} is above the MTU of {parent}, {self._mtu(parent)}; raise that where it is set"
                self._builder.refuse(origin, message)

    def shut(self, names: Iterable[str]) -> None:
        """Set links down, except those that carry VLANs."""
        carrying = {link.kind.parent for link in self._builder.links.values() if isinstance(link.kind, Vlan)}
        for name in set(names) - carrying:
            self._builder.change(name, up=False)

    def _mtu(self, name: str) -> int:
        return self._builder.links[name].mtu or self._builder.host_mtu(name) or _ETHERNET_MTU


def _routed_links(builder: PlanBuilder) -> Iterator[str]:
    for part in builder.routing:
        for item in part.items:
            if isinstance(item, BgpNeighbour) and item.unnumbered:
                yield item.peer
            elif isinstance(item, OspfLink | IsisLink):
                yield item.link
