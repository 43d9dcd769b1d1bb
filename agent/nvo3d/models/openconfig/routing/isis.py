"""IS-IS."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.models.openconfig.routing.scope import FAMILIES, TIME_TO_START, Scope, each, first
from nvo3d.plan.routing import Family, Isis, IsisLink, Key, Level

_LEVELS: dict[frozenset[int], Level] = {
    frozenset({1}): "level-1",
    frozenset({2}): "level-2",
    frozenset({1, 2}): "level-1-2",
}
_CAPABILITIES = {"LEVEL_1": frozenset({1}), "LEVEL_2": frozenset({2}), "LEVEL_1_2": frozenset({1, 2})}
_HIGHEST_METRICS = {"wide": 2**24 - 2, "narrow": 63}  # with one more, a wide link is not used at all


def translate_isis(scope: Scope, isis: Tree, path: Path) -> None:
    top, levels = isis.get("global", {}), tree.get(isis, "levels/level", {})
    if not (nets := tree.get(top, "config/net")):
        scope.builder.refuse(path, "IS-IS needs global/config/net")
        return
    numbers = _enabled_levels(scope, isis, _CAPABILITIES[tree.get(top, "config/level-capability", "LEVEL_1_2")], path)
    styles = (tree.get(level, "config/metric-style") for level in levels.values())
    area_key, domain_key = (_key(scope, [tree.get(levels.get((n,)), "authentication/config")], path) for n in (1, 2))
    lifetime = tree.get(top, "timers/config/lsp-lifetime-interval", 1200)
    wait = tree.get(top, "timers/lsp-generation/config/lsp-max-wait-interval")
    style: Literal["wide", "narrow"] = (
        "narrow" if scope.agreed(styles, path, "metric style") == "NARROW_METRIC" else "wide"
    )
    scope.items.append(
        Isis(
            scope.vrf,
            nets,
            _LEVELS[numbers],
            overload=tree.get(top, "lsp-bit/overload-bit/config/set-bit", False),
            metric_style=style,
            area_key=area_key,
            domain_key=domain_key,
            lsp_mtu=tree.get(top, "transport/config/lsp-mtu-size"),
            lsp_timers=(tree.get(top, "timers/config/lsp-refresh-interval", min(900, lifetime - 300)), lifetime),
            lsp_interval=None if wait is None else max(1, wait // 1000),
            ignore_attached=tree.get(top, "lsp-bit/attached-bit/config/ignore-bit", False),
            suppress_attached=tree.get(top, "lsp-bit/attached-bit/config/suppress-bit", False),
            overload_at_start=_overload_at_start(scope, top, path),
            spf_delays=_spf_delays(tree.get(top, "timers/spf/config")),
            ipv6_topology=_has_ipv6_topology(scope, top, path),
            purge_originator=tree.get(top, "config/poi-tlv", False),
            unsigned_summaries=tuple(_unsigned_summaries(isis)),
            origin=path,
        )
    )
    drained = tree.get(top, "lsp-bit/overload-bit/config/advertise-high-metric")
    for entry, place in each(isis, path, "interfaces/interface"):
        if tree.get(entry, "config/enabled") and (link := scope.link(entry, entry["interface-id"], place)):
            item = _isis_link(scope, top, entry, link, _enabled_levels(scope, entry, numbers, place), place)
            scope.items.append(replace(item, metric=_HIGHEST_METRICS[style]) if drained and not item.passive else item)


def _overload_at_start(scope: Scope, top: Tree, path: Path) -> int | None:
    overload = tree.get(top, "lsp-bit/overload-bit", {})
    delay: int | None = first(tree.entries(overload, "reset-triggers/reset-trigger"), "config/delay")
    if tree.get(overload, "config/set-bit-on-boot"):
        return TIME_TO_START if delay is None else delay
    if "reset-triggers" in overload:
        reason = "FRR clears the overload bit by a timer only after its start; set set-bit-on-boot too"
        scope.builder.unsupported(path.child("global/lsp-bit/overload-bit"), reason)
    return None


def _spf_delays(timers: Tree | None) -> tuple[int, int, int] | None:
    """What is left out is as RFC 8405 suggests."""
    if not timers or timers == {"spf-hold-interval": 5000}:  # the default alone asks for nothing
        return None
    longest = timers.get("spf-hold-interval", 5000)
    soonest = timers.get("spf-first-interval", min(50, longest))
    return soonest, timers.get("spf-second-interval", max(soonest, min(200, longest))), longest


def _has_ipv6_topology(scope: Scope, top: Tree, path: Path) -> bool:
    topologies = {
        family["afi-name"]: tree.get(family, "multi-topology/config/afi-name")
        for family in tree.entries(top, "afi-safi/af")
    }
    if topologies.get("IPV4") == "IPV6":
        scope.builder.unsupported(path.child("global/afi-safi"), "FRR keeps IPv4 in the standard topology")
    return topologies.get("IPV6") == "IPV6"


def _unsigned_summaries(isis: Tree) -> Iterator[int]:
    """FRR has one switch for CSNPs and PSNPs."""
    for level in tree.entries(isis, "levels/level"):
        if any(tree.get(level, f"authentication/config/disable-{kind}") for kind in ("csnp", "psnp")):
            yield level["level-number"]


def _enabled_levels(scope: Scope, parent: Tree, possible: frozenset[int], path: Path) -> frozenset[int]:
    """The levels that are enabled by name; if none is, all that are possible."""
    named = {key[0] for key, level in tree.get(parent, "levels/level", {}).items() if tree.get(level, "config/enabled")}
    if named - possible:
        scope.builder.refuse(path, f"level {min(named - possible)} is enabled, but the instance does not run it")
    return possible & named or possible


def _isis_link(scope: Scope, top: Tree, entry: Tree, link: str, numbers: frozenset[int], path: Path) -> IsisLink:
    levels = [level for key, level in tree.get(entry, "levels/level", {}).items() if key[0] in numbers]

    def for_both_levels(names: str) -> Any:
        return scope.agreed((tree.get(level, names) for level in levels), path, f"{names.split('/')[-1]} for a link")

    def metric(parents: list[Tree]) -> Any:
        families = (one for parent in parents for one in tree.entries(parent, "afi-safi/af"))
        return scope.agreed((tree.get(one, "config/metric") for one in families), path, "metric for a link")

    authentications = [tree.get(level, "hello-authentication/config") for level in levels]
    padding = first([entry, top], "config/hello-padding")
    own_metric = metric(levels)
    return IsisLink(
        scope.vrf,
        link,
        _isis_families([*levels, entry, top]),
        _LEVELS[numbers],
        point_to_point=tree.get(entry, "config/circuit-type") == "POINT_TO_POINT",
        passive=bool(tree.get(entry, "config/passive") or for_both_levels("config/passive")),
        metric=metric([top]) if own_metric is None else own_metric,
        priority=for_both_levels("config/priority"),
        hello=for_both_levels("timers/config/hello-interval"),
        hello_multiplier=for_both_levels("timers/config/hello-multiplier"),
        padding="until up" if padding in ("LOOSE", "ADAPTIVE") else padding != "DISABLE",
        key=_key(scope, [*authentications, tree.get(entry, "authentication/config")], path),
        bfd=scope.bfd([entry], link),
        csnp_interval=tree.get(entry, "timers/config/csnp-interval"),
        origin=path,
    )


def _isis_families(layers: list[Tree]) -> tuple[Family, ...]:
    """The nearest layer that speaks of a family decides. IPv4 runs unless another family is enabled."""
    stated = {
        family: first((tree.get(one, "afi-safi/af", {}).get((name, "UNICAST"), {}) for one in layers), "config/enabled")
        for name, family in FAMILIES.items()
    }
    enabled = tuple(family for family, on in stated.items() if on)
    return enabled or (("ipv4",) if stated["ipv4"] is None else ())


def _key(scope: Scope, choices: list[Tree | None], path: Path) -> Key | None:
    keys = []
    for settings in choices:
        if not settings or not settings.get("enabled"):
            continue
        password_chosen = settings.get("auth-type") == "SIMPLE_KEY" and "auth-password" in settings
        if "keychain" in settings and not password_chosen:
            keys.append(_chain_key(scope, settings["keychain"], path))
        elif "auth-password" in settings:
            keys.append(Key(settings["auth-password"], "clear" if settings.get("auth-mode") == "TEXT" else "md5"))
        else:
            scope.builder.refuse(path, "authentication is enabled, but has neither auth-password nor a keychain")
    return scope.agreed(keys, path, "key for a link")


def _chain_key(scope: Scope, name: str, path: Path) -> Key | None:
    chain = tree.get(scope.config, "openconfig-keychain:keychains/keychain", {}).get((name,))
    keys = [key["config"] for key in tree.entries(chain, "keys/key") if tree.get(key, "config/secret-key")]
    if len(keys) != 1:
        scope.builder.unsupported(path, f"FRR's IS-IS takes one key, and keychain {name} has {len(keys)}")
        return None
    timed = any(
        tree.get(key, f"{way}-lifetime/config/{end}-time")
        for key in tree.entries(chain, "keys/key")
        for way in ("send", "receive")
        for end in ("start", "end")
    )
    if timed or "SHA" in keys[0].get("crypto-algorithm", ""):
        scope.builder.unsupported(path, f"FRR's IS-IS has neither lifetimes nor SHA, and keychain {name} uses one")
    return Key(keys[0]["secret-key"], "clear" if keys[0].get("crypto-algorithm") == "CRYPTO_NONE" else "md5")
