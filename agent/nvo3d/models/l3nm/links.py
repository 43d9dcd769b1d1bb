"""Reads how each access is connected. `forwarding.circuits` builds the links."""

from __future__ import annotations

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.attachment import address, local_name
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import Entry
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.models.addresses import check_tunnel_end, check_unicast
from nvo3d.models.forwarding.circuits import Circuits, Termination
from nvo3d.models.l3nm.core import Core
from nvo3d.models.l3nm.sites import Site
from nvo3d.models.l3nm.traffic import policers
from nvo3d.models.parts import Peer, Vni
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.links import Address, Bond, Link, Loopback, Port, Vlan
from nvo3d.plan.names import stable_mac

_MEMBERS = "connection/lag-interface/member-link-list/member-link"


class AccessLinks:
    def __init__(self, builder: PlanBuilder, core: Core) -> None:
        self._builder = builder
        self._core = core
        self._circuits = Circuits(builder)

    def add_bond(self, site: Site) -> None:
        """Bonds come first, because an access of any service may name one."""
        entry = site.access.entry
        for member in entry.each(_MEMBERS):
            self._circuits.add_bond(site.base, entry.path.child("connection/lag-interface"))
            port = self._port(local_name(site.instance.device, member["name"]), site, member, "name")
            self._circuits.add_member(site.base, port, member.path.child("name"))

    def add(self, site: Site) -> None:
        path = site.access.entry.path
        _check_encapsulation(site)
        self._add_base(site)
        for name, vlan in site.vlans:
            self._circuits.add_vlan(name, vlan, path, path.child("connection/encapsulation"))
        self._circuits.take(site.link, path.child("interface-id"))
        self._circuits.terminate(site.link, self._termination(site))

    def finish(self, sites: list[Site]) -> None:
        """What depends on everything that shares a port."""
        for site in sites:
            if (mtu := site.access.entry["service/mtu"]) is not None:
                vlans = [vlan for _, vlan in site.vlans]
                self._circuits.make_room(vlans, mtu, site.access.entry.path.child("service/mtu"))
        self._circuits.shut(one.link for one in sites if not one.access.enabled and one.access.attachment.kind != "irb")

    def _add_base(self, site: Site) -> None:
        kind, entry, circuits = site.access.attachment.kind, site.access.entry, self._circuits
        if kind == "loopback":
            circuits.add_carrier(Link(site.base, Loopback(), origin=entry.path))
        elif kind == "vxlan":
            circuits.add_tunnel(site.base, self._vni(entry.at("connection/l2-tunnel-service/vxlan")))
        elif site.is_cabled:
            circuits.take(site.base, entry.path.child("interface-id"))
            circuits.add_cable(site.base, site.link, entry["service/mtu"], entry.path)
        elif kind != "irb":
            link = self._port(site.base, site, entry, "interface-id")
            if link.master and isinstance(self._builder.links[link.master].kind, Bond):
                raise YangError(entry.fault("interface-id", f"{link.name} is a member of {link.master}; name the LAG"))

    def _port(self, name: str, site: Site, holder: Entry, leaf: str) -> Link:
        planned = self._builder.links.get(name)
        if name == "lo" or (planned and not isinstance(planned.kind, Port | Bond | Vlan)):
            raise YangError(holder.fault(leaf, f"{name} is not a port, a LAG or a subinterface"))
        if planned is None and name not in self._builder.host.ports:
            message = (
                f"{site.instance.host} has no port {holder[leaf] or site.access.id!r}; use its Linux name, or map "
                "it with an interface-alias of the network-element in vpn-profiles"
            )
            raise YangError(holder.fault(leaf, message))
        return self._circuits.port(name, holder.path)

    def _vni(self, tunnel: Entry) -> Vni:
        number, nve = tunnel["vni-id"], self._core.nve
        peers = sorted(str(address(text)) for text in tunnel["peer-ip-address"] or ())
        if not 0 < number < 2**24:
            raise YangError(tunnel.fault("vni-id", "a VNI is from 1 to 16777215"))
        if not peers:
            raise YangError(tunnel.fault("peer-ip-address", "a static tunnel needs at least one peer"))
        versions = {address(peer).version for peer in peers}
        if nve is None or len(versions) > 1 or nve.source(versions.pop()) is None:
            message = "the tunnel starts at this node's NVE, which needs an address in the one family of the peers"
            raise YangError(tunnel.fault("peer-ip-address", message))
        for peer in peers:
            check_tunnel_end(self._builder, peer, tunnel.path.child("peer-ip-address"))
        return Vni(number, nve, tunnel.path, peers=tuple(Peer(peer, tunnel.path) for peer in peers))

    def _termination(self, site: Site) -> Termination:
        access, entry = site.access, site.access.entry
        link, mtu = self._builder.links[site.link], entry["service/mtu"]
        if mtu is not None and not (1280 if "ipv6" in access.addresses else 68) <= mtu <= 65535:
            raise YangError(entry.fault("service/mtu", "must be from 68, or 1280 with IPv6, to 65535"))
        set_elsewhere = self._circuits.is_foreign(site.link) and access.attachment.kind != "irb"
        if mtu and set_elsewhere and link.mtu not in (None, mtu):
            raise YangError(entry.fault("service/mtu", f"{link.name} has the MTU {link.mtu} from {link.origin}"))
        addresses = []
        for family, local in access.addresses.items():
            origin = entry.path.child(f"ip-connection/{family}/local-address")
            check_unicast(self._builder, str(local.ip), origin)
            addresses.append(Address(str(local), origin=origin))
        ingress, egress = policers(site)
        return Termination(
            vrf=site.vrf,
            addresses=tuple(addresses),
            enabled=access.enabled,
            mtu=mtu,
            mac=_shared_gateway_mac(site),
            description=entry["description"],
            isolation=site.isolation,
            ingress=ingress,
            egress=egress,
        )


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
