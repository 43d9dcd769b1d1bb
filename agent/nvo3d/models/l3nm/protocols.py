"""Static routes, OSPF, IS-IS and RIP towards the customer (RFC 9182, 7.6.3)."""

from __future__ import annotations

from collections.abc import Iterator

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm import peering
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.attachment import as_address
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import Entry
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.identifiers import isis_net
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import family_of
from nvo3d.models.l3nm.core import unsupported
from nvo3d.models.l3nm.protection import bfd_of, key_of, keys_of
from nvo3d.models.l3nm.sites import Site
from nvo3d.models.l3nm.vrfs import FAMILIES, Vpn
from nvo3d.plan.routing import Bfd, Family, Isis, IsisLink, Item, Level, Ospf, OspfLink, RipLink, StaticRoute

_MD5_OR_CLEAR = {"md5": "md5", "cleartext": "clear"}
_TRAILER = {name: name for name in ("md5", "hmac-sha-1", "hmac-sha-256", "hmac-sha-384", "hmac-sha-512")}


def running(vpn: Vpn, name: str) -> Iterator[tuple[Site, Entry, tuple[Family, ...]]]:
    """Each enabled routing-protocol entry of `ospf`, `isis`, `rip` or `vrrp`, with its families."""
    for site in vpn.enabled_sites:
        for protocol in site.access.protocols(f"{name}-routing"):
            if protocol.at(name).enabled:
                named = peering.protocol_families(site.access, protocol.at(name))
                yield site, protocol, tuple(family for family in FAMILIES if family in named)


def static_routes(vpn: Vpn) -> Iterator[tuple[Site, Entry]]:
    for site in vpn.enabled_sites:
        for protocol in site.access.protocols("static-routing"):
            yield from ((site, route) for route in peering.lan_prefixes(protocol) if route.enabled)


def items(vpn: Vpn) -> Iterator[Item]:
    yield from (_static(vpn, site, route) for site, route in static_routes(vpn))
    yield from _ospf(vpn)
    yield from _isis(vpn)
    yield from _rip(vpn)


def _static(vpn: Vpn, site: Site, route: Entry) -> StaticRoute:
    family, tag = family_of(route["lan"]), route["lan-tag"]
    via, local = as_address(route["next-hop"]), site.access.addresses.get(family)
    if route["next-hop"] != "discard" and local is None:
        raise YangError(route.fault("lan", f"the access has no {family} address"))
    if via and local and (via.version != local.version or via == local.ip):
        raise YangError(route.fault("next-hop", f"must be an {family} address of the customer"))
    if tag is not None and not (tag.isascii() and tag.isdigit() and len(tag) <= 10 and 0 < int(tag) < 2**32):
        raise unsupported(route.path.child("lan-tag"), "FRR's tags are numbers from 1 to 4294967295")
    if route["bfd-enable"] and via is None:
        raise YangError(route.fault("bfd-enable", "BFD needs an address as the next hop"))
    on_link = route["next-hop"] == "local-link" or (via and local and (via in local.network or via.is_link_local))
    return StaticRoute(
        vpn.vrf,
        route["lan"],
        str(via) if via else None,
        site.link if on_link else None,
        distance=1 if route["preference"] is None else route["preference"],
        tag=int(tag) if tag else None,
        bfd=(bfd_of(vpn, site) or Bfd(1000, 1000)) if route["bfd-enable"] else None,
        origin=route.path,
    )


def _ospf(vpn: Vpn) -> Iterator[Item]:
    for site, protocol, families in running(vpn, "ospf"):
        ospf = protocol.at("ospf")
        if ospf["area-id"] is None:
            raise YangError(ospf.fault("area-id", "is missing"))
        for family in families:
            if family == "ipv4":
                key = keys_of(vpn, ospf, _MD5_OR_CLEAR, "FRR's OSPFv2 has other algorithms in a key chain only")
            else:
                key = keys_of(vpn, ospf, _TRAILER, f"FRR's OSPFv3 has {', '.join(_TRAILER)} only")
            # Redistribution leaves out a default route; this passes it on while the VPN has one.
            yield Ospf(vpn.vrf, family, vpn.router_id, relay_default=True, origin=ospf.path)
            yield OspfLink(
                vpn.vrf,
                site.link,
                ospf["area-id"],
                family,
                passive=site.access.attachment.kind == "loopback",
                cost=ospf["metric"],
                key=key,
                bfd=bfd_of(vpn, site),
                origin=ospf.path,
            )


def _isis(vpn: Vpn) -> Iterator[Item]:
    links = list(running(vpn, "isis"))
    levels: set[Level] = set()
    for site, protocol, families in links:
        isis = protocol.at("isis")
        if isis["area-address"] is None:
            raise YangError(isis.fault("area-address", "is missing"))
        level: Level = isis["level"] or "level-1-2"
        levels.add(level)
        yield IsisLink(
            vpn.vrf,
            site.link,
            families,
            level,
            passive=isis["mode"] == "passive" or site.access.attachment.kind == "loopback",
            metric=isis["metric"],
            key=key_of(vpn, isis, _MD5_OR_CLEAR, "FRR's IS-IS has md5 and cleartext only"),
            bfd=bfd_of(vpn, site),
            origin=isis.path,
        )
    if links:
        nets = sorted({isis_net(protocol["isis/area-address"], vpn.instance.host) for _, protocol, _ in links})
        used = tuple(family for family in FAMILIES if any(family in families for *_, families in links))
        overall = levels.pop() if len(levels) == 1 else "level-1-2"
        yield Isis(vpn.vrf, tuple(nets), overall, relay_default=used, origin=links[0][1].path.child("isis"))


def _rip(vpn: Vpn) -> Iterator[RipLink]:
    for site, protocol, families in running(vpn, "rip"):
        rip, timers = protocol.at("rip"), protocol.at("rip/timers")
        invalid, flush = timers["invalid-interval"], timers["flush-interval"]
        if flush <= invalid:
            raise YangError(timers.fault("flush-interval", f"must be longer than invalid-interval, {invalid}"))
        key = keys_of(vpn, rip, _MD5_OR_CLEAR, "FRR's RIP has md5 and cleartext only")
        if key and "ipv6" in families:
            raise unsupported(rip.path.child("authentication"), "RIPng has no authentication; set address-family ipv4")
        # The model counts flush-interval from the last update, and FRR from when the route became invalid.
        seconds = (timers["update-interval"], invalid, flush - invalid)
        for family in families:
            yield RipLink(vpn.vrf, site.link, family, seconds, rip["default-metric"], key=key, origin=rip.path)
