"""PIM, IGMP and MLD, as FRR shows them."""

from __future__ import annotations

import ipaddress

from nvo3d.frr.render.bgp import Items
from nvo3d.frr.render.frr_config import Sheet, in_vrf, ip_word, valued, vrf_block, words
from nvo3d.frr.render.route_maps import Use, prefix_list
from nvo3d.plan.policy import PrefixRange, PrefixSet
from nvo3d.plan.routing import Family, IgmpLink, MldLink, Pim, PimLink

DAEMONS: dict[Family, str] = {"ipv4": "pimd", "ipv6": "pim6d"}


def render_multicast(sheet: Sheet, items: Items) -> None:
    for pim in items.of(Pim):
        _pim(sheet, pim)
    for link in items.of(PimLink):
        _pim_link(sheet, link)
    for querier in items.of(IgmpLink):
        _igmp_link(sheet, querier)
    for one in items.of(MldLink):
        joins = (words("ipv6 mld join-group", group, source) for group, source in one.joins)
        texts = "ipv6 mld", valued("ipv6 mld version", one.version, 2), *joins
        sheet.write("pim6d", (f"interface {one.link}",), one.origin, *texts)


def _pim_link(sheet: Sheet, link: PimLink) -> None:
    hello, start = link.hello or 30, f"{ip_word(link.family)} pim"
    if link.hold is not None:
        sheet.within(link.origin, "a dead timer", link.hold, hello + 1, 65535)
    sheet.write(
        DAEMONS[link.family],
        (f"interface {link.link}",),
        link.origin,
        start,
        valued(f"{start} drpriority", link.priority, 1),
        (hello != 30 or link.hold) and words(f"{start} hello {hello}", link.hold and str(link.hold)),
        *sheet.bfd_lines(f"{start} bfd", link.bfd, link.origin),
        link.bootstrap_border and f"no {start} bsm",
    )


def _igmp_link(sheet: Sheet, querier: IgmpLink) -> None:
    join = "ip igmp join-group" if sheet.dialect.has_igmp_join_group else "ip igmp join"
    sheet.within(querier.origin, "an IGMP version", querier.version, 2, 3)
    interval = querier.query_interval or 125
    ranges = tuple(PrefixRange(one, longest=32) for one in querier.allowed_groups)
    allowed = prefix_list(sheet, PrefixSet(f"groups-{querier.link}", ranges), Use("pimd", "ipv4", querier.origin))
    sheet.write(
        "pimd",
        (f"interface {querier.link}",),
        querier.origin,
        "ip igmp",
        valued("ip igmp version", querier.version, 3),
        # Hosts must answer before the next query (RFC 3376, 8.3). The unit is a tenth of a second.
        interval <= 10 and f"ip igmp query-max-response-time {interval * 5}",
        valued("ip igmp query-interval", interval, 125),
        valued("ip multicast boundary oil", allowed),
        *(words(join, group, source) for group, source in querier.joins),
    )


def _pim(sheet: Sheet, pim: Pim) -> None:
    def write(vrf: str | None, text: str) -> None:
        if sheet.dialect.has_router_pim:
            header = in_vrf("router pim" if pim.family == "ipv4" else "router pim6", vrf)
            sheet.write(DAEMONS[pim.family], (header,), pim.origin, text)
        else:
            sheet.write(
                "pimd", vrf_block(vrf), pim.origin, f"ip {text}" if text.startswith("msdp") else f"ip pim {text}"
            )

    if pim.family == "ipv6" and not sheet.dialect.routes_ipv6_multicast:
        sheet.unsupported(pim.origin, "IPv6 multicast needs FRR 10.3 or later")
        return
    if pim.vrf and pim.registers and not sheet.dialect.registers_within_vrf:
        reason = (
            "before release 10.3, FRR sends a VRF's PIM registers into the default instance, so hosts cannot send to "
            "another router's rendezvous point; make their access receiver-only, or this node the rendezvous point"
        )
        sheet.unsupported(pim.origin, reason)
    if pim.discovery == "auto-rp" and not sheet.dialect.has_auto_rp:
        sheet.unsupported(pim.origin, "Auto-RP needs FRR 10.3 or later")
    if pim.discovery == "bootstrap" and pim.family == "ipv4" and sheet.dialect.has_auto_rp:
        write(pim.vrf, "no autorp discovery")
    for address, groups in pim.rendezvous_points:
        write(pim.vrf, f"rp {address} {ipaddress.ip_network(groups, strict=False)}")
    ranges = PrefixSet(f"ssm-{pim.vrf or 'default'}", tuple(PrefixRange(one, longest=32) for one in pim.ssm_ranges))
    if name := prefix_list(sheet, ranges, Use("pimd", "ipv4", pim.origin)):
        write(pim.vrf, f"ssm prefix-list {name}")
    for peer, source in pim.msdp_peers:
        write(pim.vrf, f"msdp peer {peer} source {source}")
    if pim.join_prune_interval not in (None, 60):
        write(None, f"join-prune-interval {pim.join_prune_interval}")
