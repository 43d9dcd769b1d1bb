"""OSPFv2."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.models.key_chains import openconfig_chain
from nvo3d.models.openconfig.routing.policy import applied
from nvo3d.models.openconfig.routing.scope import TIME_TO_START, Scope, dotted, each
from nvo3d.plan.key_chains import KeyChain
from nvo3d.plan.links import Loopback
from nvo3d.plan.policy import Policy
from nvo3d.plan.routing import LSA_INTERVAL, Key, Ospf, OspfLink

_NETWORKS: dict[str, Literal["broadcast", "point-to-point"]] = {
    "POINT_TO_POINT_NETWORK": "point-to-point",
    "BROADCAST_NETWORK": "broadcast",
}


def translate_ospf(scope: Scope, ospf: Tree, path: Path) -> None:
    top, spf = ospf.get("global", {}), tree.get(ospf, "global/timers/spf/config")
    virtual_links = []
    for area, area_path in each(ospf, path, "areas/area"):
        number = dotted(area["identifier"])
        virtual_links += [(number, key[0]) for key in tree.get(area, "virtual-links/virtual-link", {})]
        for entry, place in each(area, area_path, "interfaces/interface"):
            link = scope.link(entry, entry["id"], place)
            if link and scope.builder.claim(f"OSPF on {link}", place):
                scope.items.append(_ospf_link(scope, top, entry, link, number, place))
    scope.items.append(
        Ospf(
            scope.vrf,
            router_id=tree.get(top, "config/router-id"),
            max_metric=tree.get(top, "timers/max-metric/config/set", False),
            rfc1583=tree.get(top, "config/summary-route-cost-mode") == "RFC1583_COMPATIBLE",
            log_adjacencies=tree.get(top, "config/log-adjacency-changes", False),
            spf_delays=(spf.get("initial-delay", 0), spf.get("maximum-delay", 5000)) if spf else None,
            virtual_links=tuple(virtual_links),
            max_metric_at_start=_max_metric_at_start(scope, top, path),
            graceful_restart=_restart_mode(tree.get(top, "graceful-restart/config", {})),
            default_metric=scope.default_metric("OSPF"),
            lsa_interval=_lsa_interval(tree.get(top, "timers/lsa-generation/config", {})),
            area_filters=tuple(_area_filters(scope, ospf, path)),
            origin=path,
        )
    )


def _max_metric_at_start(scope: Scope, top: Tree, path: Path) -> int | None:
    settings = tree.get(top, "timers/max-metric/config", {})
    if "timeout" in settings and "trigger" not in settings:
        reason = "FRR ends the maximum metric by a timer only after its start; give the trigger too"
        scope.builder.unsupported(path.child("global/timers/max-metric"), reason)
    return settings.get("timeout", TIME_TO_START) if "trigger" in settings else None


def _restart_mode(settings: Tree) -> Literal["restart", "helper", "off"]:
    if settings.get("helper-only"):
        return "helper" if settings.get("enabled", True) else "off"
    return "restart" if settings.get("enabled") else "off"


def _lsa_interval(settings: Tree) -> int | None:
    """FRR's delay does not grow, so the maximum only bounds it."""
    delay: int | None = settings.get("initial-delay")
    longest: int | None = settings.get("maximum-delay")
    return delay if longest is None else min(LSA_INTERVAL if delay is None else delay, longest)


def _area_filters(scope: Scope, ospf: Tree, path: Path) -> Iterator[tuple[str, Literal["in", "out"], Policy]]:
    """The model filters between two areas, and FRR at the edge of one. Each policy must hold for a whole edge."""
    areas = [dotted(area["identifier"]) for area in tree.entries(ospf, "areas/area")]
    policies: dict[tuple[str, str], Policy] = {}
    places: dict[tuple[str, str], Path] = {}
    for entry, place in each(ospf, path, "global/inter-area-propagation-policies/inter-area-propagation-policy"):
        pair = dotted(entry["src-area"]), dotted(entry["dst-area"])
        if policy := applied(scope.config, scope.builder, [entry["config"]], "import", place):
            policies[pair], places[pair] = policy, place
    ways: tuple[Literal["in", "out"], ...] = ("in", "out")
    for way in ways:
        for area in areas:
            pairs = [(other, area) if way == "in" else (area, other) for other in areas if other != area]
            if any(pair in places for pair in pairs) and len({policies.get(pair) for pair in pairs}) == 1:
                yield area, way, policies[pairs[0]]
                places = {pair: place for pair, place in places.items() if pair not in pairs}
    for (source, destination), place in places.items():
        reason = (
            f"FRR filters all that enters or all that leaves an area; give this policy from every other area into "
            f"{destination}, or from {source} into every other area"
        )
        scope.builder.unsupported(place, reason)


def _key_chain(scope: Scope, settings: Tree, path: Path) -> KeyChain | None:
    if "authentication-key" in settings or "authentication-type" in settings:
        scope.builder.refuse(path, "authentication-keychain takes the place of authentication-key and its type")
    try:
        return openconfig_chain(scope.config, settings["authentication-keychain"], path)
    except YangError as error:
        scope.builder.faults += error.faults
        return None


def _key(scope: Scope, settings: Tree, path: Path) -> Key | None:
    secret = settings.get("authentication-key")
    kind = settings.get("authentication-type", "MD5" if secret else "NONE").upper()
    if kind not in ("MD5", "SIMPLE", "NONE"):
        scope.builder.unsupported(path, "authentication-type is MD5, SIMPLE or NONE on FRR")
    elif (kind == "NONE") != (secret is None):
        scope.builder.refuse(
            path, "authentication-key goes with the authentication types MD5 and SIMPLE, which need it"
        )
    algorithm = "clear" if kind == "SIMPLE" else "md5"
    return Key(secret, algorithm, settings.get("authentication-key-id", 1)) if secret else None


def _ospf_link(scope: Scope, top: Tree, entry: Tree, link: str, area: str, path: Path) -> OspfLink:
    settings, timers = entry.get("config", {}), tree.get(entry, "timers/config", {})
    transit = tree.get(top, "config/hide-transit-only-networks", False) and not settings.get("passive")
    return OspfLink(
        scope.vrf,
        link,
        area,
        network=_NETWORKS.get(settings.get("network-type")),
        passive=settings.get("passive", False),
        cost=settings.get("metric"),
        priority=settings.get("priority"),
        hello=timers.get("hello-interval"),
        dead=timers.get("dead-interval"),
        retransmit=timers.get("retransmission-interval"),
        key=(_key_chain if "authentication-keychain" in settings else _key)(scope, settings, path),
        bfd=scope.bfd([entry], link),
        hidden=settings.get("hide-network", transit and not _is_loopback(scope, link)),
        origin=path,
    )


def _is_loopback(scope: Scope, link: str) -> bool:
    planned = scope.builder.links.get(link)
    return link == "lo" or (planned is not None and isinstance(planned.kind, Loopback))
