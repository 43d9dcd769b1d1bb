"""VRRP on an access (RFC 9182, 7.6.3.6)."""

from __future__ import annotations

from collections.abc import Iterator

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.attachment import address
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import family_of
from nvo3d.models.l3nm.core import claim
from nvo3d.models.l3nm.protocols import running
from nvo3d.models.l3nm.vrfs import Vpn
from nvo3d.plan.links import Address, Link, Macvlan
from nvo3d.plan.names import link_name
from nvo3d.plan.routing import Vrrp

# Otherwise each link would answer and send ARP for the other's address, even while this node is the backup.
_OWN_ADDRESSES_ONLY = (("ipv4/conf/arp_ignore", 1), ("ipv4/conf/arp_announce", 2))


def groups(vpn: Vpn) -> Iterator[Vrrp]:
    """FRR's vrrpd needs a macvlan with the virtual MAC for each family, and holds it down on the backup."""
    builder = vpn.builder
    for site, protocol, families in running(vpn, "vrrp"):
        vrrp = protocol.at("vrrp")
        group, virtual = vrrp["vrrp-group"], [address(text) for text in vrrp["virtual-ip-address"] or ()]
        if group is None or not virtual:
            raise YangError(vrrp.fault("", "VRRP needs a vrrp-group and a virtual-ip-address"))
        if site.access.attachment.kind == "loopback":
            raise YangError(vrrp.fault("", "a loopback has no neighbours to share an address with"))
        for one in virtual:
            if family_of(one) not in families:
                raise YangError(vrrp.fault("virtual-ip-address", f"{one} is in no address-family of this group"))
            if one == site.access.addresses[family_of(one)].ip:
                raise YangError(
                    vrrp.fault("virtual-ip-address", f"{one} is this node's own; FRR needs another address")
                )
        claim(builder, f"VRRP group {group} on {site.link}", vrrp.path, "one group can hold both families")
        builder.change(site.link, sysctls=_OWN_ADDRESSES_ONLY)
        for version in sorted({one.version for one in virtual}):
            mine = (f"{one}/{one.max_prefixlen}" for one in virtual if one.version == version)
            macvlan = Link(
                link_name(f"{site.link}-{group}", prefix=f"vr{version}-"),
                Macvlan(site.link, "bridge"),
                mtu=builder.links[site.link].mtu,
                mac=f"00:00:5e:00:0{1 if version == 4 else 2}:{group:02x}",  # RFC 5798, 7.3
                master=vpn.vrf,
                link_local=version == 6,
                random_link_local=version == 6,
                isolation=builder.links[site.link].isolation,
                addresses=tuple(Address(one, answers_ping=vrrp["ping-reply"], origin=vrrp.path) for one in mine),
                sysctls=_OWN_ADDRESSES_ONLY,
                origin=vrrp.path,
            )
            builder.add(macvlan)
        yield Vrrp(site.link, group, tuple(map(str, virtual)), vrrp["priority"], vrf=vpn.vrf, origin=vrrp.path)
