"""The routing plan as FRR configuration. Pure, and spelt as FRR shows it, so that the two can be compared."""

from __future__ import annotations

import ipaddress
from dataclasses import replace

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import family_of
from nvo3d.frr.render.bgp import Items, VniMemory, render_bgp
from nvo3d.frr.render.dialect import Dialect
from nvo3d.frr.render.frr_config import Sheet, in_vrf, ip_word, valued, vrf_block, words
from nvo3d.frr.render.igp import render_igp
from nvo3d.frr.render.multicast import render_multicast
from nvo3d.frr.render.route_maps import Use, protocol_word, route_map
from nvo3d.plan import routing
from nvo3d.plan.policy import in_turn

# Seconds for which Ethernet segments stay down after the first uplink comes up. FRR's own 180 outlasts a rollout.
_SEGMENT_DELAY = 10


def render(plan: routing.Routing, dialect: Dialect, memory: VniMemory | None = None) -> Sheet:
    """Raises YangError with everything that this FRR cannot do."""
    sheet, items = Sheet(dialect), Items(plan.items)
    for router_id in items.of(routing.RouterId):
        sheet.write("zebra", vrf_block(router_id.vrf), router_id.origin, f"ip router-id {router_id.address}")
    for route in items.of(routing.StaticRoute):
        _static_route(sheet, route)
    _route_filters(sheet, items)
    for peer in items.of(routing.BfdPeer):
        header = words(in_vrf(f"peer {peer.address}", peer.vrf), valued("interface", peer.link))
        profile = sheet.bfd_profile(peer.timers, peer.origin)
        sheet.write("bfdd", ("bfd",), peer.origin, header)
        sheet.write("bfdd", ("bfd", header), peer.origin, f"profile {profile}")
    render_igp(sheet, items)
    render_bgp(sheet, items, {} if memory is None else memory)
    _next_hop_groups(sheet)
    _multihoming(sheet, items)
    render_multicast(sheet, items)
    for group in items.of(routing.Vrrp):
        _vrrp(sheet, group)
    for advertisement in items.of(routing.RouterAdvertisement):
        _router_advertisement(sheet, advertisement)
    if sheet.faults:
        if memory:
            memory.clear()
        raise YangError(*dict.fromkeys(sheet.faults))
    return sheet


def _static_route(sheet: Sheet, route: routing.StaticRoute) -> None:
    sheet.within(route.origin, "a preference", route.distance, 1, 255)
    if route.bfd and not sheet.dialect.has_static_bfd:
        sheet.unsupported(route.origin, "BFD for static routes needs FRR 8.5 or later")
    text = words(
        f"{ip_word(family_of(route.prefix))} route {ipaddress.ip_network(route.prefix, strict=False)}",
        words(route.via, route.link) or ("reject" if route.unreachable else "blackhole"),
        valued("tag", route.tag, 0),
        route.distance != 1 and str(route.distance),
        valued("nexthop-vrf", route.via_vrf, route.vrf or "default"),
        route.bfd and f"bfd profile {sheet.bfd_profile(route.bfd, route.origin)}",
    )
    sheet.write("staticd", vrf_block(route.vrf), route.origin, text)


def _route_filters(sheet: Sheet, items: Items) -> None:
    """zebra has one route map for each protocol."""
    joined: dict[tuple[str | None, str, str], routing.RouteFilter] = {}
    for one in items.of(routing.RouteFilter):
        earlier = joined.get((one.vrf, one.family, one.source))
        policy = in_turn(earlier.policy if earlier else None, one.policy)
        joined[one.vrf, one.family, one.source] = replace(one, policy=policy or one.policy)
    for one in joined.values():
        name = route_map(sheet, one.policy, Use("zebra", one.family, one.origin, one.source))
        text = f"{ip_word(one.family)} protocol {protocol_word(one.source, one.family)} route-map {name}"
        sheet.write("zebra", vrf_block(one.vrf), one.origin, text)


def _next_hop_groups(sheet: Sheet) -> None:
    """Linux takes a link that fails out of every group, and zebra 8 would reuse such a group as whole for 180 s."""
    origins = [origin for daemon, origin in sheet.daemons.items() if daemon not in ("zebra", "bfdd")]
    if origins and sheet.dialect.reuses_broken_groups:
        sheet.write("zebra", (), origins[0], "zebra nexthop-group keep 1")


def _multihoming(sheet: Sheet, items: Items) -> None:
    for segment in items.of(routing.EthernetSegment):
        sheet.within(segment.origin, "a preference", segment.preference, 1, 65535)
        # Mainline Linux has no backup next hop for a bridge port, so zebra must move a down segment's MACs itself.
        sheet.write("zebra", (), segment.origin, f"evpn mh startup-delay {_SEGMENT_DELAY}", "evpn mh redirect-off")
        sheet.write(
            "zebra",
            (f"interface {segment.link}",),
            segment.origin,
            valued("evpn mh es-df-pref", segment.preference, 32767),
            f"evpn mh es-id {segment.esi}",
            # With a whole ESI, FRR has no use for the MAC, and some releases then refuse it.
            isinstance(segment.esi, int) and valued("evpn mh es-sys-mac", segment.system_mac),
        )
    for uplink in items.of(routing.EvpnUplink):
        sheet.write("zebra", (f"interface {uplink.link}",), uplink.origin, "evpn mh uplink")


def _vrrp(sheet: Sheet, group: routing.Vrrp) -> None:
    sheet.within(group.origin, "a priority", group.priority, 1, 254)
    sheet.within(group.origin, "an interval in milliseconds", group.interval, 10, 40950)
    start = f"vrrp {group.group}"
    sheet.write(
        "vrrpd",
        (f"interface {group.link}",),
        group.origin,
        start,
        group.shutdown and f"{start} shutdown",
        valued(f"{start} priority", group.priority, 100),
        valued(f"{start} advertisement-interval", group.interval // 10 * 10, 1000),
        not group.preempt and f"no {start} preempt",
        *(f"{start} {ip_word(family_of(address))} {address}" for address in group.addresses),
    )


def _router_advertisement(sheet: Sheet, one: routing.RouterAdvertisement) -> None:
    sheet.within(one.origin, "an interval", one.interval, 1, 1800)
    if one.lifetime:
        sheet.within(one.origin, "a lifetime", one.lifetime, one.interval or 600, 9000)
    prefixes = [
        words(
            f"ipv6 nd prefix {ipaddress.ip_network(prefix.prefix, strict=False)}",
            prefix.lifetimes not in (None, (2592000, 604800))
            and " ".join("infinite" if time == 2**32 - 1 else str(time) for time in prefix.lifetimes or ()),
            not prefix.on_link and "off-link",
            not prefix.autonomous and "no-autoconfig",
        )
        for prefix in one.prefixes
    ]
    sheet.write(
        "zebra",
        (f"interface {one.link}",),
        one.origin,
        valued("ipv6 nd ra-interval", one.interval, 600),
        valued("ipv6 nd ra-lifetime", one.lifetime),
        one.managed and "ipv6 nd managed-config-flag",
        one.other_config and "ipv6 nd other-config-flag",
        *prefixes,
        "no ipv6 nd suppress-ra",
    )
