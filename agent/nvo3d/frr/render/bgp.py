"""BGP and EVPN, as FRR shows them."""

from __future__ import annotations

import dataclasses
import ipaddress
import re
from collections.abc import Sequence
from typing import TypeVar

from nvo3d.frr.lines import EVPN, Subject
from nvo3d.frr.render.dialect import Dialect
from nvo3d.frr.render.frr_config import Lines, Sheet, in_vrf, valued, vrf_block, words
from nvo3d.frr.render.leaked_networks import with_next_hops
from nvo3d.frr.render.route_maps import Use, protocol_word, route_map
from nvo3d.plan import routing
from nvo3d.plan.policy import Policy, in_turn, of_source
from nvo3d.plan.routing import Bgp, BgpNeighbour, Item, L2Vni, L3Vni, PeerFamily, PrivateVni

Kind = TypeVar("Kind", bound=Item)

VniMemory = dict[int, tuple[str, Item, dict[Subject, Lines]]]
"""The lines of each bridged VNI, kept between renderings: a node may have thousands, and few change at once."""

_LOCAL_AS = 64512  # for leaking on a node that speaks BGP to nobody
_GRACEFUL_RESTART = {
    "restart": "graceful-restart",
    "helper": "graceful-restart-helper",
    "off": "graceful-restart-disable",
}


class Items:
    """The items of a plan by kind."""

    def __init__(self, items: Sequence[Item]) -> None:
        self._by_kind: dict[type, list[Item]] = {}
        for item in items:
            self._by_kind.setdefault(type(item), []).append(item)

    def of(self, kind: type[Kind]) -> list[Kind]:
        return self._by_kind.get(kind, [])  # type: ignore[return-value]


def render_bgp(sheet: Sheet, items: Items, memory: VniMemory) -> None:
    instances = _instances(sheet, items)
    for instance in instances.values():
        _instance(sheet, instance)
    installed = {
        (one.vrf, str(one.family)): one.install_policy for one in items.of(routing.BgpTable) if one.install_policy
    }
    for neighbour in items.of(BgpNeighbour):
        if neighbour.vrf in instances:
            _neighbour(sheet, instances[neighbour.vrf], _told_only_of(sheet, installed, neighbour))
    _damping(sheet, instances, items)
    for table in items.of(routing.BgpTable):
        if table.vrf in instances:
            _table(sheet, instances[table.vrf], table)
    kinds = routing.Redistribution, routing.Leak, routing.BgpTable, routing.OspfLink, routing.Isis
    shared = Items(with_next_hops([one for kind in kinds for one in items.of(kind)]))
    for feed in shared.of(routing.Redistribution):
        if feed.target == "bgp" and feed.vrf in instances:
            name = _map(sheet, instances[feed.vrf], feed.policy, feed, feed.family, feed.source)
            source = f"redistribute {protocol_word(feed.source, feed.family)}"
            text = words(source, valued("metric", feed.metric), valued("route-map", name))
            sheet.write("bgpd", family_block(instances[feed.vrf], feed.family), feed.origin, text)
    for leak in shared.of(routing.Leak):
        name = _map(sheet, instances[leak.vrf], leak.policy, leak, leak.family)
        texts = [valued("import vrf route-map", name), *(f"import vrf {vrf or 'default'}" for vrf in leak.sources)]
        sheet.write("bgpd", family_block(instances[leak.vrf], leak.family), leak.origin, *texts)
    if any(one.vrf is None for one in items.of(Bgp)) and len(items.of(L2Vni)) + len(items.of(L3Vni)):
        _evpn(sheet, instances, items, memory)


def _told_only_of(sheet: Sheet, installed: dict[tuple[str | None, str], Policy], one: BgpNeighbour) -> BgpNeighbour:
    """bgpd would announce the routes that a table map keeps out, and draw traffic that cannot be forwarded."""

    def outbound(policy: Policy | None) -> Policy | None:
        if policy is None:
            return None
        for term in policy.every_term():
            if any(condition.kind == "neighbour" for condition in term.conditions):
                reason = "FRR cannot match an EVPN route by its neighbour in a VRF that has BGP neighbours of its own"
                sheet.unsupported(term.origin or one.origin, reason)
        return Policy(policy.name, tuple(of_source("bgp", policy.terms)), outbound(policy.then))

    families = (
        dataclasses.replace(
            each, export_policy=in_turn(outbound(installed.get((one.vrf, each.family))), each.export_policy)
        )
        for each in one.families
    )
    return dataclasses.replace(one, families=tuple(families)) if installed else one


def _instances(sheet: Sheet, items: Items) -> dict[str | None, Bgp]:
    """The instances asked for, and those that other items imply. The default one is first."""
    given: dict[str | None, Bgp] = {}
    for one in items.of(Bgp):
        if given.setdefault(one.vrf, one) != one:
            sheet.refuse(one.origin, f"this VRF already has BGP, from {given[one.vrf].origin}")
    router_ids = {one.vrf: one.address for one in items.of(routing.RouterId)}
    leaks = [(vrf, leak.origin) for leak in items.of(routing.Leak) for vrf in (leak.vrf, *leak.sources)]
    implied = list(leaks)
    default = given.get(None)
    if default:
        implied += [(one.vrf, one.origin) for one in items.of(L3Vni)]
        implied += [(one.vrf, one.origin) for one in items.of(routing.BgpTable)]
        implied += [(one.vrf, one.origin) for one in items.of(BgpNeighbour)]
        implied += [(one.vrf, one.origin) for one in items.of(routing.Redistribution) if one.target == "bgp"]
    elif leaks:
        default = Bgp(None, _LOCAL_AS, origin=leaks[0][1])  # FRR leaks through the default instance
    else:
        return given
    instances = {None: default, **given}
    # Left alone, a VRF would take its anycast gateway as router id, and so share its automatic RD with other nodes.
    node_id = default.router_id or router_ids.get(None)
    for vrf, origin in implied:
        if vrf not in instances:
            instances[vrf] = Bgp(vrf, default.asn, router_ids.get(vrf, node_id), multipath_relax=True, origin=origin)
    for vni in items.of(L3Vni):
        if (own := given.get(vni.vrf)) and not own.router_id and own.vrf not in router_ids:
            instances[own.vrf] = dataclasses.replace(own, router_id=node_id)
    return instances


def _header(instance: Bgp) -> str:
    return in_vrf(f"router bgp {instance.asn}", instance.vrf)


def family_block(instance: Bgp, family: str) -> tuple[str, str]:
    return _header(instance), EVPN if family == "evpn" else f"address-family {family} unicast"


def _map(
    sheet: Sheet,
    instance: Bgp,
    policy: Policy | None,
    item: Item,
    family: str,
    source: str | None = None,
    peer: str | None = None,
) -> str | None:
    if policy:
        # A changed prefix list otherwise takes effect 5 s later, perhaps after the change was judged healthy.
        sheet.write("bgpd", (), item.origin, "bgp route-map delay-timer 1")
    return route_map(sheet, policy, Use("bgpd", family, item.origin, source, peer, instance.asn))


def _instance(sheet: Sheet, one: Bgp) -> None:
    sheet.within(one.origin, "an AS number", one.asn, 1, 2**32 - 1)
    sheet.within(one.origin, "a restart time", one.restart_time, 0, 4095)
    sheet.within(one.origin, "a time for stale routes", one.stale_time, 1, 4095)
    if one.compares_aigp and not sheet.dialect.has_aigp:
        sheet.unsupported(one.origin, "AIGP needs FRR 8.5 or later")
    traditional = not sheet.dialect.datacenter
    sheet.write("bgpd", (), one.origin, _header(one))
    sheet.write(
        "bgpd",
        (_header(one),),
        one.origin,
        valued("bgp router-id", one.router_id),
        traditional and one.logs_neighbours and "bgp log-neighbor-changes",
        not (traditional or one.logs_neighbours) and "no bgp log-neighbor-changes",
        traditional and "no bgp ebgp-requires-policy",
        "no bgp default ipv4-unicast",
        valued("bgp cluster-id", one.cluster_id),
        valued("bgp confederation identifier", one.confederation),
        *(f"bgp confederation peers {asn}" for asn in one.confederation_peers if asn != one.asn),
        one.multipath_relax and "bgp bestpath as-path multipath-relax",
        one.always_compare_med and "bgp always-compare-med",
        one.ignore_as_path_length and "bgp bestpath as-path ignore",
        one.compare_router_id and "bgp bestpath compare-routerid",
        one.compares_aigp and "bgp bestpath aigp",
        not one.weighs_paths and "bgp bestpath bandwidth ignore",
        not one.announces_inactive and "bgp suppress-fib-pending",
        one.graceful_shutdown and "bgp graceful-shutdown",
        one.graceful_restart != "helper" and f"bgp {_GRACEFUL_RESTART[one.graceful_restart]}",
        valued("bgp graceful-restart restart-time", one.restart_time, 120),
        valued("bgp graceful-restart stalepath-time", one.stale_time, 360),
    )


def _table(sheet: Sheet, instance: Bgp, table: routing.BgpTable) -> None:
    for paths in (table.ebgp_paths, table.ibgp_paths):
        sheet.within(table.origin, "a number of paths", paths, 1, sheet.dialect.most_paths)
    if table.unconditional_networks:
        sheet.write("bgpd", (_header(instance),), table.origin, "no bgp network import-check")
    distances = table.distances if table.distances != (20, 200) else None
    sheet.write(
        "bgpd",
        family_block(instance, table.family),
        table.origin,
        *(f"network {_network(prefix)}" for prefix in (*table.networks, *table.unconditional_networks)),
        *(f"aggregate-address {_network(prefix)}" for prefix in table.aggregates),
        valued("maximum-paths", table.ebgp_paths, sheet.dialect.most_paths),
        valued("maximum-paths ibgp", table.ibgp_paths, sheet.dialect.most_paths),
        distances and f"distance bgp {distances[0]} {distances[1]} 200",
        valued("table-map", _map(sheet, instance, table.install_policy, table, table.family, "bgp")),
    )


def _network(prefix: str) -> str:
    return str(ipaddress.ip_network(prefix, strict=False))


def _neighbour(sheet: Sheet, instance: Bgp, one: BgpNeighbour) -> None:
    _check_session(sheet, instance, one)
    internal = _is_internal(instance, one)
    settings = [
        one.listen and "peer-group",
        f"{'interface ' if one.unnumbered else ''}remote-as {one.remote_as}",
        one.local_as not in (None, instance.asn) and words(f"local-as {one.local_as}", one.local_as_mode),
        valued("description", re.sub(r"[^!-{}~]+", " ", one.description or "")[:80].strip(), ""),
        one.shutdown and "shutdown",
        one.password is not None and f"password {sheet.secret(one.password, one.origin, 80)}",
        valued("update-source", one.source),
        not internal and _multihop(sheet.dialect, one.multihop),
        valued("port", one.port, 179),
        one.passive and "passive",
        valued("tcp-mss", one.tcp_mss),
        one.timers and f"timers {min(one.timers[0], one.timers[1] // 3)} {one.timers[1]}",
        valued("timers connect", one.connect_retry),
        valued("advertisement-interval", one.advertisement_interval, 0),
        one.extended_next_hop and not one.unnumbered and "capability extended-nexthop",
        one.graceful_restart and _GRACEFUL_RESTART[one.graceful_restart],
        one.filters_peer_as and "sender-as-path-loop-detection",
        *sheet.bfd_lines("bfd", one.bfd, one.origin),
    ]
    _write_for(sheet, (_header(instance),), one, settings)
    for family in one.families:
        if family.reflector_client and not internal:
            sheet.refuse(one.origin, "only an internal neighbour can be a route reflector's client")
        if family.family == "evpn" and one.vrf:
            sheet.unsupported(one.origin, "FRR speaks EVPN in the default instance only")
        _write_for(sheet, family_block(instance, family.family), one, _family_settings(sheet, instance, one, family))
    ranges = (f"bgp listen range {_network(prefix)} peer-group {one.peer}" for prefix in one.listen)
    sheet.write("bgpd", (_header(instance),), one.origin, *ranges)


def _is_internal(instance: Bgp, one: BgpNeighbour) -> bool:
    return one.remote_as in ("internal", one.local_as or instance.asn)


def _damping(sheet: Sheet, instances: dict[str | None, Bgp], items: Items) -> None:
    """Old releases have one switch for each family, and all instances share its state."""
    neighbours = [one for one in items.of(BgpNeighbour) if one.vrf in instances]
    for one in (one for one in neighbours if one.damping):
        instance, families = instances[one.vrf], [each.family for each in one.families if each.family != "evpn"]
        if _is_internal(instance, one) or not families:
            sheet.unsupported(one.origin, "FRR damps only the unicast routes of external neighbours")
        for family in families:
            if sheet.dialect.damps_each_neighbour:
                _write_for(sheet, family_block(instance, family), one, ["dampening"])
            elif one.vrf or any(_is_undamped(instance, other, family) for other in neighbours if not other.vrf):
                reason = "before release 10.1, FRR damps all external neighbours of the default instance, or none"
                sheet.unsupported(one.origin, reason)
            else:
                sheet.write("bgpd", family_block(instance, family), one.origin, "bgp dampening")


def _is_undamped(instance: Bgp, one: BgpNeighbour, family: str) -> bool:
    return not one.damping and not _is_internal(instance, one) and any(each.family == family for each in one.families)


def _check_session(sheet: Sheet, instance: Bgp, one: BgpNeighbour) -> None:
    if one.timers and one.timers[1]:
        sheet.within(one.origin, "a hold time", one.timers[1], 3, 65535)
    sheet.within(one.origin, "a connect-retry time", one.connect_retry, 1, 65535)
    sheet.within(one.origin, "an advertisement interval", one.advertisement_interval, 0, 600)
    if one.unnumbered and (one.source or (one.multihop or 1) > 1):
        sheet.refuse(one.origin, "a session over a link has no local address of its own and cannot be multihop")
    internal = one.remote_as in (one.local_as, instance.asn, "internal")
    if internal and one.local_as not in (None, instance.asn) and not sheet.dialect.has_internal_local_as:
        sheet.unsupported(one.origin, "before release 9, FRR takes local-as for external neighbours only")


def _multihop(dialect: Dialect, ttl: int | None) -> str:
    if ttl == 255 and dialect.shows_longest_multihop:
        return "ebgp-multihop 255"
    return "ebgp-multihop" if ttl == 255 else valued("ebgp-multihop", ttl, 1)


def _write_for(sheet: Sheet, context: tuple[str, ...], one: BgpNeighbour, settings: Sequence[object]) -> None:
    for text in settings:
        if text and isinstance(text, str):
            negation = "no " if text.startswith("no ") else ""
            sheet.write("bgpd", context, one.origin, f"{negation}neighbor {one.peer} {text.removeprefix(negation)}")


def _family_settings(sheet: Sheet, instance: Bgp, one: BgpNeighbour, family: PeerFamily) -> list[object]:
    sheet.within(one.origin, "allow-own-as", family.allow_own_as, 0, 10)
    address = None if one.unnumbered or one.listen else one.peer
    inbound = _map(sheet, instance, family.import_policy, one, family.family, "bgp", address)
    outbound = _map(sheet, instance, family.export_policy, one, family.family, None, address)
    settings: list[object] = [
        inbound and f"route-map {inbound} in",
        outbound and f"route-map {outbound} out",
        family.reflector_client and "route-reflector-client",
        family.next_hop_self and "next-hop-self",
        family.allow_own_as and words("allowas-in", family.allow_own_as != 3 and str(family.allow_own_as)),
        valued("soo", family.site_of_origin),
        family.limit and _limit(family.limit),
    ]
    unicast_only = [
        family.as_override and "as-override",
        {"remove": "remove-private-AS all", "replace": "remove-private-AS all replace-AS"}.get(
            family.remove_private_as or ""
        ),
        family.default_originate and "default-originate",
        *_unsent_communities(family.communities),
        family.send_all_paths and _sent_paths(sheet, one, family.most_paths_sent),
        not family.receive_paths and "disable-addpath-rx",
    ]
    if family.family == "evpn" and family.limit and not sheet.dialect.limits_evpn_prefixes:
        sheet.unsupported(one.origin, "a prefix limit for EVPN needs FRR 10.1 or later")
    if family.family == "evpn" and any(unicast_only):
        first = next(str(text) for text in unicast_only if text)
        sheet.unsupported(one.origin, f"FRR has no `{first}` for EVPN")
    # Activation is last, so that no route passes before its filters are there.
    return [*settings, *unicast_only, "activate"]


def _sent_paths(sheet: Sheet, one: BgpNeighbour, most: int | None) -> str:
    if most is None:
        return "addpath-tx-all-paths"
    if not sheet.dialect.limits_sent_paths:
        sheet.unsupported(one.origin, "before release 9.1, FRR sends the best path or all; leave send-max out")
    sheet.within(one.origin, "a number of paths to send", most, 1, 7)
    return valued("addpath-tx-best-selected", most - 1, 0)  # FRR sends that many beside the best


def _limit(limit: routing.PrefixLimit) -> str:
    return words(
        f"maximum-prefix {limit.maximum}",
        limit.threshold not in (None, 75) and str(limit.threshold),
        "warning-only" if limit.warning_only else valued("restart", limit.restart),
        limit.count_rejected and "force",
    )


def _unsent_communities(sent: tuple[str, ...]) -> list[str]:
    if not sent:
        return ["no send-community all"]
    unsent = [kind for kind in ("standard", "extended", "large") if kind not in sent]
    return [words("no send-community", kind != "standard" and kind) for kind in unsent]


def _evpn(sheet: Sheet, instances: dict[str | None, Bgp], items: Items, memory: VniMemory) -> None:
    default = instances[None]
    block = family_block(default, "evpn")
    sheet.write("bgpd", block, default.origin, "advertise-all-vni")
    for rule in items.of(routing.DuplicateDetection):
        sheet.within(rule.origin, "a number of moves", rule.moves, 2, 1000)
        sheet.within(rule.origin, "a window", rule.window, 2, 1800)
        limits = (rule.moves, rule.window) != (
            5,
            180,
        ) and f"dup-addr-detection max-moves {rule.moves} time {rule.window}"
        sheet.write("bgpd", block, rule.origin, limits if rule.enabled else "no dup-addr-detection")
    bridged: list[L2Vni | PrivateVni] = [*items.of(L2Vni), *items.of(PrivateVni)]
    if len(memory) > 2 * len(bridged):
        memory.clear()
    for vni in bridged:
        known = memory.get(vni.vni)
        if known is None or known[1] is not vni or known[0] != block[0]:
            same = known is not None and known[:2] == (block[0], vni)
            known = memory[vni.vni] = block[0], vni, known[2] if known and same else _bridged_vni(sheet, block, vni)
        sheet.configuration.update(known[2])
    for routed in items.of(L3Vni):
        primary = routed.primary and f"advertise-pip ip {routed.primary[0]} mac {routed.primary[1]}"
        texts = [*_identifiers(routed), primary]
        sheet.write("bgpd", family_block(instances[routed.vrf], "evpn"), routed.origin, *texts)
        sheet.write("zebra", vrf_block(routed.vrf), routed.origin, f"vni {routed.vni}")
        sheet.routed_vrfs.add(routed.vrf)
    for one in items.of(routing.Type5):
        if one.vrf in sheet.routed_vrfs:
            name = _map(sheet, instances[one.vrf], one.policy, one, one.family)
            advertise = words(f"advertise {one.family} unicast", valued("route-map", name))
            default_route = one.default_route and f"default-originate {one.family}"
            sheet.write("bgpd", family_block(instances[one.vrf], "evpn"), one.origin, advertise, default_route)


def _bridged_vni(sheet: Sheet, block: tuple[str, str], vni: L2Vni | PrivateVni) -> dict[Subject, Lines]:
    if isinstance(vni, PrivateVni):
        # FRR cannot leave a VXLAN link out of EVPN. Its routes get a target that nobody imports, and the reverse.
        vni = L2Vni(vni.vni, imports=("65535:4294967293",), exports=("65535:4294967294",), origin=vni.origin)
    texts = [
        *_identifiers(vni),
        vni.advertise_gateway and "advertise-default-gw",
        vni.advertise_svi and "advertise-svi-ip",
    ]
    own = Sheet(sheet.dialect, faults=sheet.faults)
    if any(texts):
        own.write("bgpd", block, vni.origin, f"vni {vni.vni}")
        own.write("bgpd", (*block, f"vni {vni.vni}"), vni.origin, *texts)
    return own.configuration


def _identifiers(vni: L2Vni | L3Vni) -> list[str]:
    return [
        valued("rd", vni.rd),
        *(f"route-target import {target}" for target in vni.imports),
        *(f"route-target export {target}" for target in vni.exports),
    ]
