"""The keys and the BFD timers that every routing protocol of an access shares."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm import peering
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.attachment import customer_addresses
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import Entry
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.models.l3nm.core import unsupported
from nvo3d.models.l3nm.sites import Site
from nvo3d.models.l3nm.vrfs import Vpn
from nvo3d.plan.routing import Bfd, BfdPeer, Key


def key_of(vpn: Vpn, settings: Entry, algorithms: Mapping[str, str], reason: str) -> Key | None:
    """`algorithms` maps those that the protocol has to the plan's names. The first stands in where none is given."""
    key = peering.key(vpn.root, settings)
    if key is None:
        return None
    algorithm = key.algorithm or next(iter(algorithms))
    if algorithm not in algorithms:
        raise unsupported(key.path.child("crypto-algorithm"), reason)
    return Key(key.secret, algorithms[algorithm], 1 if key.id is None else key.id)


def bfd_of(vpn: Vpn, site: Site) -> Bfd | None:
    timers = peering.bfd_timers(vpn.root, site.access)
    if timers is None:
        return None
    if timers.transmit % 1000 or timers.receive % 1000:
        reason = "FRR counts BFD intervals in milliseconds; give a multiple of 1000 microseconds"
        raise unsupported(site.access.entry.path.child("oam/bfd"), reason)
    return Bfd(timers.transmit // 1000, timers.receive // 1000, timers.multiplier)


def bfd_peers(vpn: Vpn, site: Site) -> Iterator[BfdPeer]:
    """Sessions with the customer's addresses, where no protocol brings its own."""
    access, timers = site.access, bfd_of(vpn, site)
    if timers is None or any(access.protocols(f"{name}-routing") for name in ("bgp", "ospf", "isis")):
        return
    bfd = access.entry.at("oam/bfd")
    peers = [peer for family in access.addresses for peer in customer_addresses(access.entry, family)[:1]]
    routes = (route for protocol in access.protocols("static-routing") for route in peering.lan_prefixes(protocol))
    if any(route["bfd-enable"] for route in routes):
        return
    if not peers:
        raise YangError(bfd.fault("", "BFD has no peer; give a customer-address, or run BGP, OSPF or IS-IS"))
    for peer in peers:
        yield BfdPeer(vpn.vrf, str(peer), site.link, timers, origin=bfd.path)
