"""The links that FRR's VRRP needs: a macvlan with the group's MAC, which vrrpd holds down on the backup."""

from __future__ import annotations

from dataclasses import replace

from nvo3d.models.parts import VirtualRouter, family
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.links import Address, Link, Macvlan
from nvo3d.plan.routing import Routing

OWN_ADDRESSES_ONLY = (("ipv4/conf/arp_ignore", 1), ("ipv4/conf/arp_announce", 2))
"""Where two links share a segment, Linux would otherwise answer, and ask, with either MAC for any of its addresses."""


def add_virtual_router(builder: PlanBuilder, name: str, parent: Link, virtual: VirtualRouter) -> Link:
    """Run a group of one family on `parent`, which needs OWN_ADDRESSES_ONLY. Returns the new link, called `name`."""
    group, version = virtual.group, family(virtual.group.addresses[0])
    link = Link(
        name,
        Macvlan(parent.name, "bridge"),
        mac=f"00:00:5e:00:{1 if version == 4 else 2:02x}:{group.group:02x}",  # RFC 5798, 7.3
        master=group.vrf,
        link_local=version == 6,
        random_link_local=version == 6,
        isolation=parent.isolation,
        addresses=tuple(
            Address(f"{one}/{_length(one)}", answers_ping=virtual.accepts, origin=group.origin)
            for one in group.addresses
        ),
        sysctls=OWN_ADDRESSES_ONLY,
        origin=group.origin,
    )
    builder.add(link)
    builder.routing.append(Routing((replace(group, link=parent.name),)))
    return link


def _length(address: str) -> int:
    return 32 if family(address) == 4 else 64 if address.startswith("fe80:") else 128
