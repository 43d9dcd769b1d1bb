"""The `local-address` of a link's BFD sessions.

A session of FRR has the address of the protocol that asked for it, and only BGP's can be chosen. staticd takes a
source too, but never shows it, so it could be neither read back nor changed.
"""

from __future__ import annotations

import ipaddress
from dataclasses import replace

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import family_of
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.models.openconfig.routing.scope import BFD_INTERFACES, Scope, each, link_of
from nvo3d.plan.routing import BgpNeighbour, IsisLink, Item, OspfLink, PimLink, StaticRoute


def translate_bfd_sources(scope: Scope) -> None:
    """Call it once the protocols have asked for their sessions."""
    for entry, path in each(scope.config, Path(), BFD_INTERFACES):
        address, place = tree.get(entry, "config/local-address"), path.child("config/local-address")
        link = scope.builder.links.get(link_of(scope.builder.layout, entry, entry["id"]))
        if address is None or (link.master if link else None) != scope.vrf:
            continue
        family = family_of(address)
        own = [
            one.prefix.partition("/")[0] for one in (link.addresses if link else ()) if family_of(one.prefix) == family
        ]
        if link is None or address not in own:
            scope.builder.refuse(place, f"{address} is no configured address of this interface")
            continue
        for at, item in enumerate(scope.items):
            if _link_of_session(scope, item) != link.name:
                continue
            reachable = _family_of_session(item) == family
            if reachable and isinstance(item, BgpNeighbour) and item.source in (None, address):
                scope.items[at] = replace(item, source=address)
            elif not reachable or isinstance(item, BgpNeighbour) or len(own) > 1:
                reason = f"FRR cannot make the BFD session of {item.origin} come from {address}"
                scope.builder.unsupported(place, reason)


def _link_of_session(scope: Scope, item: Item) -> str | None:
    if isinstance(item, OspfLink | IsisLink | PimLink) and item.bfd:
        return item.link
    if isinstance(item, StaticRoute) and item.bfd and item.via:
        return item.link or scope.link_towards(item.via)
    if isinstance(item, BgpNeighbour) and item.bfd and not item.listen:
        return item.peer if item.unnumbered else scope.link_towards(item.peer)
    return None


def _family_of_session(item: Item) -> str | None:
    """None if it runs between link-local addresses."""
    if isinstance(item, BgpNeighbour):
        return None if item.unnumbered else family_of(item.peer)
    if isinstance(item, StaticRoute) and item.via:
        return None if ":" in item.via and ipaddress.ip_address(item.via).is_link_local else family_of(item.via)
    return None if isinstance(item, IsisLink) and "ipv6" in item.families else "ipv4"
