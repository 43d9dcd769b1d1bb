"""PIM and IGMP."""

from __future__ import annotations

import ipaddress
from collections.abc import Iterator

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.models.openconfig.routing import defined_sets
from nvo3d.models.openconfig.routing.scope import Scope, each
from nvo3d.plan.routing import IgmpLink, Pim, PimLink

_HELLO = 30  # seconds
_LONGEST_HOLD = 65534  # one more means for ever


def translate_pim(scope: Scope, pim: Tree, path: Path) -> None:
    _require_table(scope, path)
    intervals = []
    for entry, link, place in _enabled_links(scope, pim, path):
        settings = entry["config"]
        intervals.append(settings.get("join-prune-interval"))
        hello, missed = settings.get("hello-interval"), settings.get("dead-timer")
        hold = None if missed is None else min(missed * (hello or _HELLO), _LONGEST_HOLD)
        bfd, border = scope.bfd([entry], link), settings.get("bsr-border", False)
        scope.items.append(
            PimLink(scope.vrf, link, settings.get("dr-priority"), hello, hold, bfd, border, origin=place)
        )
    points = tuple(
        (entry["address"], groups)
        for entry, place in each(pim, path, "global/rendezvous-points/rendezvous-point")
        for groups in _prefixes(scope, tree.get(entry, "config/multicast-groups", "224.0.0.0/4"), place)
    )
    peers = tuple((peer["address"], peer["local-address"]) for peer in tree.entries(pim, "global/msdp-peer"))
    interval = scope.agreed(intervals, path, "join-prune-interval for all interfaces")
    ranges = tuple(_ssm_ranges(scope, tree.get(pim, "global/ssm/config", {}), path.child("global/ssm/config")))
    scope.items.append(Pim(scope.vrf, points, ranges, peers, interval, origin=path))


def _ssm_ranges(scope: Scope, settings: Tree, path: Path) -> Iterator[str]:
    yield from (one for one in settings.get("prefix", ()) if _is_multicast(scope, one, path.child("prefix")))
    if (name := settings.get("ssm-ranges")) is not None:
        members, place = defined_sets.prefixes(scope.config, "ipv4", name), path.child("ssm-ranges")
        if not members and "prefix" not in settings:
            scope.builder.unsupported(place, f"the set {name} is empty, and FRR would then take 232.0.0.0/8")
        yield from (one for one in members if _is_multicast(scope, one, place))


def translate_igmp(scope: Scope, igmp: Tree, path: Path) -> None:
    _require_table(scope, path)
    for entry, link, place in _enabled_links(scope, igmp, path):
        joins = tuple(
            (group["static-group"], source)
            for group, group_path in each(entry, place, "static-membership-groups/static-groups")
            if _is_multicast(scope, group["static-group"], group_path)
            for source in _sources(group.get("config", {}))
        )
        version, interval = entry["config"].get("version", 3), entry["config"].get("query-interval")
        allowed = _prefixes(scope, entry["config"].get("filter-prefixes", ""), place)
        for group in (ipaddress.ip_address(group) for group, _ in joins if allowed):
            if not any(group in ipaddress.ip_network(prefix, strict=False) for prefix in allowed):
                scope.builder.refuse(place, f"the static group {group} is outside filter-prefixes")
        scope.items.append(IgmpLink(scope.vrf, link, version, interval, joins, allowed, origin=place))


def _require_table(scope: Scope, path: Path) -> None:
    if scope.vrf and not scope.builder.host.vrf_multicast:
        reason = "this kernel cannot route multicast in a VRF; it needs CONFIG_IP_MROUTE_MULTIPLE_TABLES"
        scope.builder.unsupported(path, reason)


def _sources(settings: Tree) -> list[str | None]:
    """None stands for any source."""
    named = dict.fromkeys((settings.get("source"), *settings.get("sources", ())))
    return [source for source in named if source] or [None]


def _enabled_links(scope: Scope, protocol: Tree, path: Path) -> Iterator[tuple[Tree, str, Path]]:
    for entry, place in each(protocol, path, "interfaces/interface"):
        if tree.get(entry, "config/enabled") and (link := scope.link(entry, entry["interface-id"], place)):
            yield entry, link, place


def _prefixes(scope: Scope, text: str, path: Path) -> tuple[str, ...]:
    """The model leaves the form of these lists open."""
    return tuple(one for one in text.replace(",", " ").split() if _is_multicast(scope, one, path))


def _is_multicast(scope: Scope, text: str, path: Path) -> bool:
    try:
        if ipaddress.IPv4Network(text, strict=False).is_multicast:
            return True
    except ValueError:
        pass
    scope.builder.refuse(path, f"{text!r} is no IPv4 multicast group or prefix, such as 239.0.0.0/8")
    return False
