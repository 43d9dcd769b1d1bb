"""VRRP on an access (RFC 9182, 7.6.3.6)."""

from __future__ import annotations

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.attachment import address
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import family_of
from nvo3d.models.forwarding.vrrp import OWN_ADDRESSES_ONLY, add_virtual_router
from nvo3d.models.l3nm.protocols import running
from nvo3d.models.l3nm.vrfs import Vpn
from nvo3d.models.parts import VirtualRouter
from nvo3d.plan.names import link_name
from nvo3d.plan.routing import Vrrp


def add_groups(vpn: Vpn) -> None:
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
        builder.demand(f"VRRP group {group} on {site.link}", vrrp.path, "one group can hold both families")
        builder.change(site.link, sysctls=OWN_ADDRESSES_ONLY)
        for version in sorted({one.version for one in virtual}):
            addresses = tuple(str(one) for one in virtual if one.version == version)
            item = Vrrp(site.link, group, addresses, vrrp["priority"], vrf=vpn.vrf, origin=vrrp.path)
            name = link_name(f"{site.link}-{group}", prefix=f"vr{version}-")
            add_virtual_router(builder, name, builder.links[site.link], VirtualRouter(item, vrrp["ping-reply"]))
