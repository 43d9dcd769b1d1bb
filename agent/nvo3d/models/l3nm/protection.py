"""The keys and the BFD timers that every routing protocol of an access shares."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm import peering
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.attachment import customer_addresses
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import Entry
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.models.key_chains import ietf_chain
from nvo3d.models.l3nm.core import unsupported
from nvo3d.models.l3nm.sites import Site
from nvo3d.models.l3nm.vrfs import Vpn
from nvo3d.plan.key_chains import KeyChain
from nvo3d.plan.routing import Bfd, BfdPeer, Key


def key_of(vpn: Vpn, settings: Entry, algorithms: Mapping[str, str], reason: str) -> Key | None:
    """`algorithms` maps those that the protocol has to the plan's names. The first stands in where none is given."""
    if (chain := _chain(vpn, settings)) and not chain.is_one_lasting_key:
        message = "FRR's BGP and IS-IS hold one key at a time; give a chain of one key, with no lifetime"
        raise unsupported(settings.path.child("authentication/keying-material"), message)
    key = peering.key(vpn.root, settings)
    if key is None:
        return None
    algorithm = key.algorithm or next(iter(algorithms))
    if algorithm not in algorithms:
        raise unsupported(key.path.child("crypto-algorithm"), reason)
    return Key(key.secret, algorithms[algorithm], 1 if key.id is None else key.id)


def keys_of(vpn: Vpn, settings: Entry, algorithms: Mapping[str, str], reason: str) -> Key | KeyChain | None:
    """For a protocol that can also take a whole chain. `algorithms` are those that it has without one."""
    chain = _chain(vpn, settings)
    if chain and not (chain.is_one_lasting_key and chain.keys[0].algorithm in algorithms.values()):
        return chain
    return key_of(vpn, settings, algorithms, reason)


def _chain(vpn: Vpn, settings: Entry) -> KeyChain | None:
    material = settings.at("authentication/keying-material")
    name = material.given("key-chain") or material.given("md5-keychain")
    return ietf_chain(vpn.root.data, name, material.path) if name and settings["authentication/enable"] else None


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
