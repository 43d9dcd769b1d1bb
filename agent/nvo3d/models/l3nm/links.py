"""Ports, VLANs, bonds, tunnels and loopbacks for the accesses of all services, which may share a port."""

from __future__ import annotations

from collections.abc import Iterator

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.attachment import address, local_name
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import Entry
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from nvo3d.models.addresses import check_tunnel_end, check_unicast
from nvo3d.models.l3nm.core import Core, claim
from nvo3d.models.l3nm.sites import Site
from nvo3d.models.l3nm.traffic import policers
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.links import FLOOD, Address, Bond, FdbEntry, Link, Loopback, Port, Veth, Vlan, Vxlan
from nvo3d.plan.names import link_name, stable_mac
from nvo3d.plan.routing import BgpNeighbour, IsisLink, OspfLink, PrivateVni, Routing

_ETHERNET_MTU = 1500
# For a link that must stay up for the sake of others, and must route nothing.
_NO_ROUTING = (("ipv4/conf/forwarding", 0), ("ipv4/conf/arp_ignore", 8), ("ipv6/conf/disable_ipv6", 1))
_MEMBERS = "connection/lag-interface/member-link-list/member-link"


class AccessLinks:
    def __init__(self, builder: PlanBuilder, core: Core) -> None:
        self._builder = builder
        self._core = core
        self._others = frozenset(builder.links)  # what the other models made
        self._carriers: set[str] = set()  # ours, and so far only there to carry VLANs
        self._underlay = frozenset(_routed_links(builder))

    def add_bond(self, site: Site) -> None:
        """Bonds come first, because an access of any service may name one."""
        builder, entry = self._builder, site.access.entry
        for member in entry.each(_MEMBERS):
            if site.base not in self._carriers:
                self._add_carrier(Link(site.base, Bond(), origin=entry.path.child("connection/lag-interface")))
            name = local_name(site.instance.device, member["name"])
            if self._port(name, site, member, "name").master != site.base:
                self._take(name, member, "name")
                builder.change(name, master=site.base, sysctls=())

    def add(self, site: Site) -> None:
        entry = site.access.entry
        _check_encapsulation(site)
        self._add_base(site)
        for name, vlan in site.vlans:
            if name not in self._builder.links or self._builder.links[name].kind != vlan:
                tag = "VLAN" if vlan.protocol == "802.1q" else "S-VLAN"
                origin = entry.path.child("connection/encapsulation")
                claim(self._builder, f"{tag} {vlan.vid} on {vlan.parent}", origin, "choose another VLAN")
                mtu = min(self._mtu(vlan.parent), _ETHERNET_MTU)
                self._add_carrier(Link(name, vlan, mtu=mtu, origin=entry.path))
        self._take(site.link, entry, "interface-id")
        self._configure(site)

    def finish(self, sites: list[Site]) -> None:
        """What depends on everything that shares a port."""
        carrying = {link.kind.parent for link in self._builder.links.values() if isinstance(link.kind, Vlan)}
        for site in sites:
            if site.access.entry["service/mtu"] is not None:
                self._make_room(site)
            if not site.access.enabled and site.link not in carrying and site.access.attachment.kind != "irb":
                self._builder.change(site.link, up=False)

    def _add_carrier(self, link: Link) -> None:
        if link.name in self._builder.links:
            message = f"link {link.name} is already used by {self._builder.links[link.name].origin}"
            raise YangError(Fault(link.origin, message))
        self._builder.add(link)
        self._builder.change(link.name, link_local=False, sysctls=_NO_ROUTING)
        self._carriers.add(link.name)

    def _add_base(self, site: Site) -> None:
        kind, entry = site.access.attachment.kind, site.access.entry
        if kind == "loopback":
            self._add_carrier(Link(site.base, Loopback(), origin=entry.path))
        elif kind == "vxlan":
            self._add_tunnel(site, entry.at("connection/l2-tunnel-service/vxlan"))
        elif site.is_cabled:
            self._add_cable(site)
        elif kind != "irb":
            link = self._port(site.base, site, entry, "interface-id")
            if link.master and isinstance(self._builder.links[link.master].kind, Bond):
                raise YangError(entry.fault("interface-id", f"{link.name} is a member of {link.master}; name the LAG"))

    def _add_cable(self, site: Site) -> None:
        entry, port = site.access.entry, link_name(site.base, prefix="rp-")
        self._take(site.base, entry, "interface-id")
        mtu = max(self._mtu(site.base), entry["service/mtu"] or 0)
        self._add_carrier(Link(port, Veth(site.link, first=True), mtu=mtu, master=site.base, origin=entry.path))
        self._add_carrier(Link(site.link, Veth(port, first=False), mtu=mtu, origin=entry.path))

    def _port(self, name: str, site: Site, holder: Entry, leaf: str) -> Link:
        builder = self._builder
        if name == "lo" or (name in builder.links and not isinstance(builder.links[name].kind, Port | Bond | Vlan)):
            raise YangError(holder.fault(leaf, f"{name} is not a port, a LAG or a subinterface"))
        if name not in builder.links:
            if name not in builder.host.ports:
                message = (
                    f"{site.instance.host} has no port {holder[leaf] or site.access.id!r}; use its Linux name, or map "
                    "it with an interface-alias of the network-element in vpn-profiles"
                )
                raise YangError(holder.fault(leaf, message))
            if builder.host.ports[name].addresses:
                return builder.port(name, holder.path)
            self._add_carrier(Link(name, Port(), origin=holder.path))
        return builder.links[name]

    def _add_tunnel(self, site: Site, tunnel: Entry) -> None:
        builder, vni, nve = self._builder, tunnel["vni-id"], self._core.nve
        peers = [str(address(text)) for text in tunnel["peer-ip-address"] or ()]
        if not 0 < vni < 2**24:
            raise YangError(tunnel.fault("vni-id", "a VNI is from 1 to 16777215"))
        if not peers:
            raise YangError(tunnel.fault("peer-ip-address", "a static tunnel needs at least one peer"))
        sources = {nve.source(address(peer).version) if nve else None for peer in peers}
        source = sources.pop()
        if nve is None or source is None or sources:
            message = "the tunnel starts at this node's NVE, which needs an address in the one family of the peers"
            raise YangError(tunnel.fault("peer-ip-address", message))
        for peer in peers:
            check_tunnel_end(builder, peer, tunnel.path.child("peer-ip-address"))
        kind = Vxlan(vni, source, nve.udp_port, nve.ttl, learning=True)
        fdb = tuple(FdbEntry(FLOOD, peer, origin=tunnel.path) for peer in sorted(peers))
        if site.base in self._others or site.base not in builder.links:
            claim(builder, f"VNI {vni}", tunnel.path.child("vni-id"), "choose another vni-id")
            mtu, mac = min(nve.mtu or _ETHERNET_MTU, _ETHERNET_MTU), stable_mac(builder.host.name, site.base)
            self._add_carrier(Link(site.base, kind, nve.enabled, mtu, mac, fdb=fdb, origin=tunnel.path))
            builder.routing.append(Routing((PrivateVni(vni, origin=tunnel.path),)))
        elif (builder.links[site.base].kind, builder.links[site.base].fdb) != (kind, fdb):
            raise YangError(tunnel.fault("", f"VNI {vni} has other peers at {builder.links[site.base].origin}"))

    def _take(self, name: str, holder: Entry, leaf: str) -> None:
        """Reserve a link for one access. Moving one that the node itself depends on would cut the node off."""
        port = self._builder.host.ports.get(name)
        if port and port.addresses:
            raise YangError(holder.fault(leaf, f"the host itself uses {name}, with the address {port.addresses[0]}"))
        if name in self._underlay:
            raise YangError(holder.fault(leaf, f"{name} is a link of the underlay; choose another port, or a VLAN"))
        claim(self._builder, f"interface {name}", holder.path.child(leaf), "choose another port or VLAN")
        self._carriers.discard(name)

    def _configure(self, site: Site) -> None:
        builder, access, entry = self._builder, site.access, site.access.entry
        link, mtu = builder.links[site.link], entry["service/mtu"]
        if mtu is not None and not (1280 if "ipv6" in access.addresses else 68) <= mtu <= 65535:
            raise YangError(entry.fault("service/mtu", "must be from 68, or 1280 with IPv6, to 65535"))
        if mtu and link.mtu not in (None, mtu) and site.link in self._others and access.attachment.kind != "irb":
            raise YangError(entry.fault("service/mtu", f"{link.name} has the MTU {link.mtu} from {link.origin}"))
        addresses = []
        for family, local in access.addresses.items():
            origin = entry.path.child(f"ip-connection/{family}/local-address")
            check_unicast(builder, str(local.ip), origin)
            addresses.append(Address(str(local), origin=origin))
        ingress, egress = policers(site)
        builder.change(
            site.link,
            master=site.vrf,
            mtu=mtu or link.mtu,
            mac=_shared_gateway_mac(site) or link.mac,
            description=entry["description"] or link.description,
            link_local=access.enabled and "ipv6" in access.addresses,
            isolation=site.isolation,
            addresses=tuple(addresses) if access.enabled else (),
            sysctls=() if access.enabled else _NO_ROUTING,
            ingress=ingress,
            egress=egress,
        )

    def _mtu(self, name: str) -> int:
        port = self._builder.host.ports.get(name)
        return self._builder.links[name].mtu or (port.mtu if port else _ETHERNET_MTU)

    def _make_room(self, site: Site) -> None:
        mtu = site.access.entry["service/mtu"]
        for _, vlan in site.vlans:
            if self._mtu(vlan.parent) >= mtu:
                continue
            if vlan.parent in self._carriers:
                self._builder.change(vlan.parent, mtu=mtu)
            else:
                message = (
                    f"{mtu} is above the MTU of {vlan.parent}, {self._mtu(vlan.parent)}; raise that where it is set"
                )
                self._builder.refuse(site.access.entry.path.child("service/mtu"), message)


def _routed_links(builder: PlanBuilder) -> Iterator[str]:
    for part in builder.routing:
        for item in part.items:
            if isinstance(item, BgpNeighbour) and item.unnumbered:
                yield item.peer
            elif isinstance(item, OspfLink | IsisLink):
                yield item.link


def _check_encapsulation(site: Site) -> None:
    connection, place = site.access.entry.at("connection"), site.access.attachment
    kind = connection["encapsulation/type"]
    if kind == "dot1q" and not place.tags:
        raise YangError(connection.fault("encapsulation/dot1q/cvlan-id", "dot1q needs a VLAN id"))
    if place.tags and place.kind in ("loopback", "irb"):
        raise YangError(connection.fault("encapsulation", f"a {place.kind} access has no VLAN tags"))
    if "vxlan" in (kind, connection["l2-tunnel-service/type"]) and place.kind != "vxlan":
        raise YangError(connection.fault("l2-tunnel-service", "a VXLAN access needs type vxlan and a vni-id here"))
    ways = ("l2vpn-id", "local-bridge-reference", "l2-tunnel-service", "lag-interface")
    if len(given := [way for way in ways if connection.given(way)]) > 1:
        raise YangError(connection.fault(given[1], f"cannot be combined with {given[0]}"))


def _shared_gateway_mac(site: Site) -> str | None:
    """Nodes that have one address on one bridged network are an anycast gateway, and must answer with one MAC."""
    mine = site.access
    twins = (
        other
        for instance in site.service.instances
        if mine.attachment.kind == "irb" and instance.host != site.instance.host
        for other in instance.accesses
        if other.attachment == mine.attachment and set(other.addresses.values()) & set(mine.addresses.values())
    )
    return stable_mac("gateway", site.service.id, mine.attachment.name) if any(twins) else None
