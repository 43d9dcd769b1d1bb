"""OSPF, IS-IS and RIP, as FRR shows them."""

from __future__ import annotations

from nvo3d.frr.render.bgp import Items
from nvo3d.frr.render.frr_config import Sheet, in_vrf, ip_word, valued, words
from nvo3d.frr.render.key_chains import key_chain
from nvo3d.frr.render.route_maps import Use, ordered_prefix_list, protocol_word, route_map
from nvo3d.plan.key_chains import KeyChain
from nvo3d.plan.routing import LSA_INTERVAL, Isis, IsisLink, Key, Ospf, OspfLink, Redistribution, RipLink

_LEVELS = {"level-1": "level-1", "level-2": "level-2-only", "level-1-2": None}
_LSA_ARRIVAL = 100  # milliseconds


def render_igp(sheet: Sheet, items: Items) -> None:
    for ospf in items.of(Ospf):
        _ospf(sheet, ospf)
    for ospf_link in items.of(OspfLink):
        _ospf_link(sheet, ospf_link)
    isis = {one.vrf: one for one in items.of(Isis)}
    for one in items.of(Isis):
        _isis(sheet, one)
    for isis_link in items.of(IsisLink):
        _isis_link(sheet, isis[isis_link.vrf], isis_link)
    for rip_link in items.of(RipLink):
        _rip_link(sheet, rip_link)
    for feed in items.of(Redistribution):
        if feed.target != "bgp":
            _redistribution(sheet, feed, isis.get(feed.vrf))
    _lsa_timers(sheet, items)


def _router(
    sheet: Sheet, protocol: str, family: str, item: Ospf | OspfLink | RipLink | Redistribution
) -> tuple[str, str]:
    """Define an OSPF or RIP instance, and return its daemon and header."""
    word = protocol_word(protocol, family)
    header = in_vrf(f"router {word}", item.vrf)
    sheet.write(f"{word}d", (), item.origin, header)
    return f"{word}d", header


def _lsa_timers(sheet: Sheet, items: Items) -> None:
    chosen = {one.vrf: one.lsa_interval for one in items.of(Ospf) if one.lsa_interval is not None}
    feeds = [one for one in items.of(Redistribution) if one.target == "ospf"]
    users: list[Ospf | OspfLink | Redistribution] = [*items.of(Ospf), *items.of(OspfLink), *feeds]
    for one in (one for one in users if one.family == "ipv4"):
        interval = chosen.get(one.vrf, LSA_INTERVAL)
        sheet.within(one.origin, "a delay between LSAs", interval, 0, 5000)
        # A neighbour with the same settings must not drop an LSA for coming too soon.
        arrival = f"timers lsa min-arrival {min(_LSA_ARRIVAL, interval // 2)}"
        throttle = valued("timers throttle lsa all", interval, 5000)
        sheet.write("ospfd", (in_vrf("router ospf", one.vrf),), one.origin, throttle, arrival)


def _ospf(sheet: Sheet, one: Ospf) -> None:
    daemon, header = _router(sheet, "ospf", one.family, one)
    delays = one.spf_delays
    for delay in delays or ():
        sheet.within(one.origin, "an SPF delay", delay, 0, 600000)
    sheet.within(one.origin, "a time at the maximum metric", one.max_metric_at_start, 5, 86400)
    sheet.within(one.origin, "a default metric", one.default_metric, 0, 2**24 - 2)
    use = Use(daemon, one.family, one.origin)
    filters = [(area, way, ordered_prefix_list(sheet, policy, use)) for area, way, policy in one.area_filters]
    if one.virtual_links and sheet.dialect.virtual_link_needs_abr:
        reason = (
            "from release 10.6, FRR takes a virtual link only on a router that is an area border router already, so "
            "the link could not be restored after a restart"
        )
        sheet.unsupported(one.origin, reason)
    sheet.write(
        daemon,
        (header,),
        one.origin,
        valued(f"{daemon[:-1]} router-id", one.router_id),
        one.max_metric
        and ("max-metric router-lsa administrative" if one.family == "ipv4" else "stub-router administrative"),
        "default-information originate always"
        if one.default_originate
        else one.relay_default and "default-information originate",
        one.rfc1583 and "compatible rfc1583",
        one.log_adjacencies and not sheet.dialect.datacenter and "log-adjacency-changes",
        delays and delays != (0, 5000) and f"timers throttle spf {delays[0]} {min(50, delays[1])} {delays[1]}",
        *(f"area {area} virtual-link {router}" for area, router in one.virtual_links),
        valued("max-metric router-lsa on-startup", one.max_metric_at_start),
        valued("default-metric", one.default_metric),
        one.graceful_restart != "off" and "capability opaque",  # grace LSAs are opaque ones
        one.graceful_restart != "off" and "graceful-restart helper enable",
        one.graceful_restart == "restart" and "graceful-restart",
        *(f"area {area} filter-list prefix {name} {way}" for area, way, name in filters),
    )


def _ospf_link(sheet: Sheet, one: OspfLink) -> None:
    daemon, _ = _router(sheet, "ospf", one.family, one)
    for what, value in (("a cost", one.cost), ("a hello interval", one.hello), ("a dead interval", one.dead)):
        sheet.within(one.origin, what, value, 1, 65535)
    if one.hidden and not sheet.dialect.hides_ospf_prefixes:
        sheet.unsupported(one.origin, "hiding an OSPF network needs FRR 9.1 or later")
    hello = one.hello or 10
    settings = [
        valued("network", one.network, "broadcast" if one.family == "ipv4" else None),
        one.passive and "passive",
        one.hidden and "prefix-suppression",
        valued("cost", one.cost),
        valued("priority", one.priority, 1),
        valued("hello-interval", hello, 10),
        # ospfd derives a dead interval that was never set from the hello interval, and ospf6d does not.
        valued("dead-interval", one.dead or 4 * hello, 40 if hello == 10 or one.family == "ipv6" else None),
        valued("retransmit-interval", one.retransmit, 5),
        *(_ospf_key(sheet, one, one.key) if one.key else ()),
        *sheet.bfd_lines("bfd", one.bfd, one.origin),
        f"area {one.area}",
    ]
    start = "ip ospf" if one.family == "ipv4" else "ipv6 ospf6"
    sheet.write(daemon, (f"interface {one.link}",), one.origin, *(text and f"{start} {text}" for text in settings))


def _ospf_key(sheet: Sheet, one: OspfLink, key: Key | KeyChain) -> list[str]:
    if isinstance(key, KeyChain):
        daemon, word = ("ospfd", "key-chain") if one.family == "ipv4" else ("ospf6d", "keychain")
        return [f"authentication {word} {key_chain(sheet, daemon, key, one.origin)}"]
    if one.family == "ipv6":
        secret = sheet.secret(key.secret, one.origin, 80)
        return [f"authentication key-id {key.number} hash-algo {key.algorithm} key {secret}"]
    if key.algorithm == "clear":
        return ["authentication", f"authentication-key {sheet.secret(key.secret, one.origin, 8)}"]
    if key.algorithm != "md5":
        sheet.unsupported(one.origin, "the agent gives OSPFv2 MD5 and clear-text keys only")
    sheet.within(one.origin, "a key id", key.number, 1, 255)
    secret = sheet.secret(key.secret, one.origin, 16)
    return ["authentication message-digest", f"message-digest-key {key.number} md5 {secret}"]


def _isis_tag(vrf: str | None) -> str:
    return f"nvo3-{vrf}" if vrf else "nvo3"


def _isis_header(vrf: str | None) -> str:
    return in_vrf(f"router isis {_isis_tag(vrf)}", vrf)


def _isis_levels(one: Isis) -> list[str]:
    return ["level-1", "level-2"] if one.level == "level-1-2" else [one.level]


def _isis_key(sheet: Sheet, key: Key | None, one: Isis | IsisLink) -> str | None:
    if key and key.algorithm not in ("clear", "md5"):
        sheet.unsupported(one.origin, "FRR's IS-IS has HMAC-MD5 and clear-text keys only")
    return f"{key.algorithm} {sheet.secret(key.secret, one.origin, 254)}" if key else None


def _isis(sheet: Sheet, one: Isis) -> None:
    sheet.within(one.origin, "a number of NETs", len(one.nets), 1, 3)
    sheet.within(one.origin, "an LSP size", one.lsp_mtu, 128, 4352)
    interval, (refresh, lifetime) = one.lsp_interval or 1, one.lsp_timers or (900, 1200)
    sheet.within(one.origin, "a wait between LSPs, in seconds,", interval, 1, 120)
    sheet.within(one.origin, "an LSP lifetime", lifetime, 350, 65535)
    sheet.within(one.origin, "an LSP refresh interval", refresh, interval + 1, lifetime - 300)
    if one.overload_at_start is not None and not sheet.dialect.overloads_at_start:
        sheet.unsupported(one.origin, "the overload bit at start-up needs FRR 8.5 or later")
    if one.ipv6_topology and one.metric_style != "wide":
        sheet.refuse(one.origin, "a second topology needs wide metrics (RFC 5120)")
    sheet.write("isisd", (), one.origin, _isis_header(one.vrf))
    sheet.write(
        "isisd",
        (_isis_header(one.vrf),),
        one.origin,
        valued("is-type", _LEVELS[one.level]),
        (interval, refresh, lifetime) != (30, 900, 1200)
        and f"lsp-timers gen-interval {interval} refresh-interval {refresh} max-lifetime {lifetime}",
        valued("metric-style", one.metric_style, "wide"),
        valued("lsp-mtu", one.lsp_mtu, 1497),
        one.overload and "set-overload-bit",
        one.ignore_attached and "attached-bit receive ignore",
        one.suppress_attached and "no attached-bit send",
        valued("set-overload-bit on-startup", one.overload_at_start, 0),
        one.ipv6_topology and "topology ipv6-unicast",
        one.purge_originator and "purge-originator",
        _spf_backoff(sheet, one),
        _level_key(sheet, one, "area-password", one.area_key, 1),
        _level_key(sheet, one, "domain-password", one.domain_key, 2),
        *(f"net {net.lower()}" for net in one.nets),
        *(
            words(f"default-information originate {family} {level}", family in one.default_originate and "always")
            for family in (*one.default_originate, *one.relay_default)
            for level in _isis_levels(one)
        ),
    )


def _level_key(sheet: Sheet, one: Isis, command: str, key: Key | None, level: int) -> str:
    signed = level not in one.unsigned_summaries and "authenticate snp validate"
    return words(command, _isis_key(sheet, key, one), signed) if key else ""


def _spf_backoff(sheet: Sheet, one: Isis) -> str:
    """RFC 8405, with the time to learn that it suggests, and a hold-down that outlasts the longest delay."""
    if one.spf_delays is None:
        return ""
    for delay in one.spf_delays:
        sheet.within(one.origin, "an SPF delay", delay, 0, 60000)
    first, second, longest = one.spf_delays
    delays = f"init-delay {first} short-delay {second} long-delay {longest}"
    return f"spf-delay-ietf {delays} holddown {min(max(10000, 2 * longest), 60000)} time-to-learn 500"


def _isis_link(sheet: Sheet, instance: Isis, one: IsisLink) -> None:
    sheet.within(one.origin, "a metric", one.metric, 0, 2**24 - 1 if instance.metric_style == "wide" else 63)
    sheet.within(one.origin, "a hello interval", one.hello, 1, 600)
    sheet.within(one.origin, "a hello multiplier", one.hello_multiplier, 2, 100)
    sheet.within(one.origin, "a CSNP interval", one.csnp_interval, 1, 600)
    if one.padding == "until up" and not sheet.dialect.pads_first_hellos:
        sheet.unsupported(one.origin, "before release 9, FRR pads all hellos or none")
    sheet.write(
        "isisd",
        (f"interface {one.link}",),
        one.origin,
        *(f"{ip_word(family)} router isis {_isis_tag(one.vrf)}" for family in one.families),
        one.passive and "isis passive",
        instance.level == "level-1-2" and valued("isis circuit-type", _LEVELS[one.level or "level-1-2"]),
        one.point_to_point and "isis network point-to-point",
        valued("isis password", _isis_key(sheet, one.key, one)),
        valued("isis metric", one.metric, 10),
        valued("isis priority", one.priority, 64),
        valued("isis hello-interval", one.hello, 3),
        valued("isis hello-multiplier", one.hello_multiplier, 10),
        valued("isis csnp-interval", one.csnp_interval, 10),
        not one.padding and "no isis hello padding",
        one.padding == "until up" and "isis hello padding during-adjacency-formation",
        *sheet.bfd_lines("isis bfd", one.bfd, one.origin),
    )


def _rip_key(sheet: Sheet, one: RipLink, key: Key | KeyChain) -> tuple[str, str]:
    algorithms = {each.algorithm for each in key.keys} if isinstance(key, KeyChain) else {key.algorithm}
    if one.family == "ipv6" or algorithms not in ({"clear"}, {"md5"}):
        sheet.unsupported(one.origin, "FRR has either MD5 or clear-text keys for RIPv2, and none for RIPng")
    mode = f"mode {'text' if 'clear' in algorithms else 'md5'}"
    if isinstance(key, KeyChain):
        return mode, f"key-chain {key_chain(sheet, 'ripd', key, one.origin)}"
    return mode, f"string {sheet.secret(key.secret, one.origin, 16)}"


def _rip_link(sheet: Sheet, one: RipLink) -> None:
    daemon, header = _router(sheet, "rip", one.family, one)
    if one.key:
        texts = (f"ip rip authentication {text}" for text in _rip_key(sheet, one, one.key))
        sheet.write(daemon, (f"interface {one.link}",), one.origin, *texts)
    sheet.within(one.origin, "a default metric", one.default_metric, 1, 16)
    timers = one.timers if one.timers != (30, 180, 120) else None
    sheet.write(
        daemon,
        (header,),
        one.origin,
        one.family == "ipv4" and "version 2",
        timers and f"timers basic {timers[0]} {timers[1]} {timers[2]}",
        valued("default-metric", one.default_metric, 1),
        one.default_originate and "default-information originate",
        f"network {one.link}",
    )


def _redistribution(sheet: Sheet, feed: Redistribution, isis: Isis | None) -> None:
    source = protocol_word(feed.source, feed.family)
    if feed.target != "isis":
        daemon, header = _router(sheet, feed.target, feed.family, feed)
        starts = [f"redistribute {source}"]
    elif isis:
        daemon, header = "isisd", _isis_header(feed.vrf)
        starts = [f"redistribute {feed.family} {source} {level}" for level in _isis_levels(isis)]
    else:
        sheet.refuse(feed.origin, "this VRF has no IS-IS to redistribute into")
        return
    name = route_map(sheet, feed.policy, Use(daemon, feed.family, feed.origin, feed.source))
    metric = valued("metric", feed.metric, 0 if feed.target == "isis" else None)
    sheet.write(daemon, (header,), feed.origin, *(words(start, metric, valued("route-map", name)) for start in starts))
