"""Gives a link its layer-3 settings, in its VRF."""

from __future__ import annotations

from dataclasses import replace

from nvo3d.models.forwarding import vrrp
from nvo3d.models.parts import Interface, Ip, Member, Router, VirtualRouter, family
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.dhcp import DhcpRelay
from nvo3d.plan.links import Address, Bridge, FdbEntry, Link, Macvlan
from nvo3d.plan.names import link_name
from nvo3d.plan.routing import Routing

# The answer to this VTEP's ARP or ND request may reach another VTEP, which must then take it unasked.
_UNASKED_ANSWERS = (("ipv4/conf/arp_accept", 1), ("ipv6/conf/accept_untracked_na", 2))
_ANYCAST_SYSCTLS = (*_UNASKED_ANSWERS, ("ipv6/conf/accept_dad", 0))
# Routes through the node's own address win, so that its requests are answered to it.
_SECOND_CHOICE = 1024


def add_routed(builder: PlanBuilder, interface: Interface, router: Router | None, *lenders: Interface | None) -> None:
    """Add an interface that is in no bridge domain."""
    link = interface.link
    if link.name == "lo" and router and router.vrf:
        builder.unsupported(
            interface.origin, f"lo stays in the default instance; give {router.instance} another loopback"
        )
    borrowed = []
    for borrowing, lender in zip(interface.ip.borrowings, lenders, strict=True):
        if address := lender and lender.ip.first_address(borrowing.version):
            borrowed.append(Address(f"{address}/{32 if borrowing.version == 4 else 128}", origin=borrowing.origin))
        else:
            builder.refuse(borrowing.origin, f"{borrowing.lender[0]} has no IPv{borrowing.version} address to lend")
    _add(builder, replace(link, addresses=tuple(borrowed)), interface, interface.ip, router)


def add_gateway(
    builder: PlanBuilder, bridge: Link, irb: Interface, router: Router | None, member: Member | None, mac: str | None
) -> None:
    """Add a bridge that is also an IP interface. `mac` is the anycast gateway's."""
    ip = irb.ip
    bridge = replace(bridge, mtu=irb.mtu or bridge.mtu, description=irb.link.description, origin=irb.origin)
    if not irb.link.up or (router and not router.enabled):
        builder.add(bridge)  # It must stay up for bridging, so it only loses its addresses.
        return
    for borrowing in ip.borrowings:
        builder.unsupported(borrowing.origin, "an IRB needs addresses of its own")
    if member and member.gateway == "DISTRIBUTED_ASYMETRIC" and router and router.binding:
        builder.unsupported(member.origin, f"FRR routes symmetrically in {router.instance}, because it has an L3 VNI")
    everything = {address.prefix for address in ip.addresses} if member and member.gateway else set()
    anycast = everything if ip.anycast is None else ip.anycast
    if anycast and mac is None:
        message = "an anycast gateway needs fdb/config/anycast-gateway-mac, in its L2VSI or in the default instance"
        builder.refuse(member.origin if member else irb.origin, message)
    bridge = replace(bridge, link_local=True)
    own = tuple(address for address in ip.addresses if address.prefix not in anycast)
    if anycast and mac and own:
        shared = tuple(replace(one, metric=_SECOND_CHOICE) for one in ip.addresses if one.prefix in anycast)
        vrf = router.vrf if router else None
        _claim_addresses(builder, shared, vrf)
        sysctls = (*_ANYCAST_SYSCTLS, *vrrp.OWN_ADDRESSES_ONLY)
        name, kind = anycast_link(bridge.name), Macvlan(bridge.name)
        builder.add(
            Link(name, kind, mtu=bridge.mtu, mac=mac, master=vrf, addresses=shared, sysctls=sysctls, origin=irb.origin)
        )
        answers = (*_UNASKED_ANSWERS, *vrrp.OWN_ADDRESSES_ONLY)
        bridge, ip = replace(bridge, fdb=(FdbEntry(mac),), sysctls=answers), replace(ip, addresses=own)
    elif anycast:
        bridge = replace(bridge, mac=mac, sysctls=_ANYCAST_SYSCTLS)
    _add(builder, bridge, irb, ip, router)


def anycast_link(bridge: str) -> str:
    """The link that holds what a bridge shares with other VTEPs, where the bridge has an identity of its own."""
    return link_name(f"{bridge}-a")


def shared_mac(link: Link) -> str | None:
    """The link's MAC, if that is an anycast gateway's."""
    return link.mac if set(_ANYCAST_SYSCTLS) <= set(link.sysctls) else None


def _add(builder: PlanBuilder, link: Link, interface: Interface, ip: Ip, router: Router | None) -> None:
    vrf = router.vrf if router else None
    if (vrf or ip.routed) and not builder.claim(f"interface {link.name}", interface.origin):
        return
    _claim_addresses(builder, ip.addresses, vrf)
    link = replace(
        link,
        up=link.up and (router is None or router.enabled),
        master=vrf or link.master,
        link_local=link.link_local and ("ipv6/conf/disable_ipv6", 1) not in ip.sysctls,
        addresses=ip.addresses + link.addresses,
        neighbours=ip.neighbours,
        sysctls=tuple(dict(link.sysctls + ip.sysctls).items()),
    )
    for virtual in ip.virtual_routers:
        mac = _add_virtual_router(builder, link, virtual, vrf)
        link = replace(link, fdb=(*link.fdb, FdbEntry(mac))) if isinstance(link.kind, Bridge) else link
    if ip.virtual_routers:
        link = replace(link, sysctls=tuple(dict(vrrp.OWN_ADDRESSES_ONLY + link.sysctls).items()))
    builder.add(link)
    if ip.advertisement:
        builder.routing.append(Routing((replace(ip.advertisement, link=link.name, vrf=vrf),)))
    if ip.relays:
        servers = tuple(server for relay in ip.relays for server in relay.servers)
        sources = tuple(relay.source for relay in ip.relays if relay.source)
        builder.dhcp_relays.append(DhcpRelay(link.name, servers, sources, ip.relays[0].origin))


def _claim_addresses(builder: PlanBuilder, addresses: tuple[Address, ...], vrf: str | None) -> None:
    for address in addresses:
        if not address.prefix.startswith("fe80:"):
            builder.claim(f"address {address.prefix.partition('/')[0]} in {vrf or 'default'}", address.origin)


def _add_virtual_router(builder: PlanBuilder, parent: Link, virtual: VirtualRouter, vrf: str | None) -> str:
    """Returns the group's MAC."""
    group, version = virtual.group, family(virtual.group.addresses[0])
    builder.claim(f"IPv{version} VRRP group {group.group} on {parent.name}", group.origin)
    name = link_name(f"{parent.name}-v{version}-{group.group}")
    link = vrrp.add_virtual_router(builder, name, parent, replace(virtual, group=replace(group, vrf=vrf)))
    _claim_addresses(builder, link.addresses, vrf)
    return link.mac or ""
