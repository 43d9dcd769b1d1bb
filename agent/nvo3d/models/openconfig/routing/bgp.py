"""BGP. A neighbour inherits from its peer group here, so FRR is given whole sessions."""

from __future__ import annotations

import ipaddress
from dataclasses import dataclass
from typing import Any, Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.spelling import family_of
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.models.openconfig.routing.policy import BGP_FAMILIES, applied
from nvo3d.models.openconfig.routing.scope import Scope, dotted, each, first, link_of
from nvo3d.plan.names import link_name
from nvo3d.plan.policy import Changes, Policy, Term, in_turn
from nvo3d.plan.routing import Bgp, BgpNeighbour, BgpTable, Family, PeerFamily, PrefixLimit

_UNICAST: dict[str, Family] = {"IPV4_UNICAST": "ipv4", "IPV6_UNICAST": "ipv6"}
_CONTAINERS = {"IPV4_UNICAST": "ipv4-unicast", "IPV6_UNICAST": "ipv6-unicast", "L2VPN_EVPN": "l2vpn-evpn"}
_COMMUNITY_KINDS = {
    "STANDARD": {"standard"},
    "EXTENDED": {"extended"},
    "LARGE": {"large"},
    "BOTH": {"standard", "extended"},
}
_ALL_COMMUNITIES = PeerFamily("evpn").communities
_PRIVATE_AS: dict[str, Literal["remove", "replace"]] = {
    "PRIVATE_AS_REMOVE_ALL": "remove",
    "PRIVATE_AS_REPLACE_ALL": "replace",
}


def translate_bgp(scope: Scope, bgp: Tree, path: Path) -> None:
    top = bgp.get("global", {})
    if (asn := tree.get(top, "config/as")) is None:
        scope.builder.refuse(path, "BGP needs global/config/as")
        return
    sessions = _sessions(scope, bgp, path)
    scope.items.append(_instance(scope, top, asn, sessions, path))
    scope.items += [_table(scope, top, name, path) for name in _UNICAST]
    scope.items += [session.neighbour(asn) for session in sessions]


def _afi(layer: Tree, name: str) -> Tree:
    return tree.get(layer, "afi-safis/afi-safi", {}).get((name,), {})


def _with_families(layer: Tree) -> list[Tree]:
    return [layer, *tree.entries(layer, "afi-safis/afi-safi")]


def _restart_mode(layers: list[Tree]) -> Literal["restart", "helper", "off"] | None:
    enabled = first(layers, "graceful-restart/config/enabled")
    families = [family for layer in layers for family in tree.entries(layer, "afi-safis/afi-safi")]
    if enabled is None and any(tree.get(family, "graceful-restart/config/enabled") for family in families):
        enabled = True
    if enabled is False:
        return "off"
    return "helper" if first(layers, "graceful-restart/config/helper-only") else "restart" if enabled else None


def _stripping(sent: tuple[str, ...]) -> Policy | None:
    """FRR 8.4 has no send-community for EVPN, so a policy removes the other kinds."""
    changes = Changes(
        community_action="add" if "standard" in sent else "replace", without=() if "large" in sent else ("large",)
    )
    return None if changes == Changes() else Policy("send-community", (Term("accept", changes=changes),))


def _instance(scope: Scope, top: Tree, asn: int, sessions: list[_Session], path: Path) -> Bgp:
    def shared(names: str, what: str) -> Any:
        values = [tree.get(top, names), *(first(session.layers, names) for session in sessions)]
        return scope.agreed(values, path, f"{what} for all neighbours")

    def selection(leaf: str) -> Any:
        values = (tree.get(layer, f"route-selection-options/config/{leaf}") for layer in _with_families(top))
        return scope.agreed(values, path, f"{leaf} for all address families")

    cluster = shared("route-reflector/config/route-reflector-cluster-id", "cluster id")
    relax = "use-multiple-paths/ebgp/config/allow-multiple-as"
    weighing = (
        tree.get(layer, f"use-multiple-paths/{kind}/link-bandwidth-ext-community/config/enabled")
        for layer in _with_families(top)
        for kind in ("ebgp", "ibgp")
    )
    logging = (session.get("logging-options/config/log-neighbor-state-changes", True) for session in sessions)
    return Bgp(
        scope.vrf,
        asn,
        router_id=tree.get(top, "config/router-id"),
        cluster_id=None if cluster is None else dotted(cluster),
        confederation=tree.get(top, "confederation/config/identifier"),
        confederation_peers=tree.get(top, "confederation/config/member-as", ()),
        multipath_relax=any(tree.get(layer, relax) for layer in _with_families(top)),
        always_compare_med=bool(selection("always-compare-med")),
        ignore_as_path_length=bool(selection("ignore-as-path-length")),
        compare_router_id=selection("external-compare-router-id") is not False,
        graceful_shutdown=tree.get(top, "config/graceful-shutdown", False),
        graceful_restart=_restart_mode([top]) or "helper",
        restart_time=shared("graceful-restart/config/restart-time", "restart time"),
        stale_time=shared("graceful-restart/config/stale-routes-time", "time for stale routes"),
        weighs_paths=scope.agreed(weighing, path, "use of link bandwidth for all paths") is not False,
        announces_inactive=selection("advertise-inactive-routes") is not False,
        compares_aigp=bool(selection("enable-aigp")),
        logs_neighbours=scope.agreed(logging, path, "log-neighbor-state-changes for all neighbours") is not False,
        origin=path,
    )


def _table(scope: Scope, top: Tree, name: str, path: Path) -> BgpTable:
    family, layers = _UNICAST[name], [_afi(top, name), top]
    networks, aggregates = (tree.get(layers[0], f"config/{leaf}", ()) for leaf in ("network", "aggregate"))
    for prefix in (*networks, *aggregates):
        if family_of(prefix) != family:
            scope.builder.refuse(
                path.child("global/afi-safis/afi-safi", name), f"network {prefix} is of another family"
            )
    multipath = first(layers, "use-multiple-paths/config/enabled")
    ebgp, ibgp = (
        first(layers, f"use-multiple-paths/{kind}/config/maximum-paths", 1) if multipath else 1
        for kind in ("ebgp", "ibgp")
    )
    distance = tree.get(top, "default-route-distance/config", {})
    distances = distance.get("external-route-distance", 20), distance.get("internal-route-distance", 200)
    place = path.child("global")
    return BgpTable(
        scope.vrf,
        family,
        networks,
        aggregates=aggregates,
        ebgp_paths=ebgp,
        ibgp_paths=ibgp,
        distances=distances,
        origin=place,
    )


def _sessions(scope: Scope, bgp: Tree, path: Path) -> list[_Session]:
    top, groups = bgp.get("global", {}), tree.get(bgp, "peer-groups/peer-group", {})
    sessions = []
    for entry, place in each(bgp, path, "neighbors/neighbor"):
        group = groups.get((tree.get(entry, "config/peer-group"),), {})
        if ipaddress.ip_address(entry["neighbor-address"]).is_link_local and ":" in entry["neighbor-address"]:
            scope.builder.unsupported(place, "a link-local address does not say which link; use interface-neighbor")
        sessions.append(_Session(scope, top, [entry, group], entry["neighbor-address"], place))
    for entry, place in each(bgp, path, "interface-neighbor"):
        if link := scope.link({}, entry["interface"], place):
            layers = [{"config": entry}, groups.get((entry.get("peer-group"),), {})]
            sessions.append(_Session(scope, top, layers, link, place, unnumbered=True))
    listeners: dict[str, _Session] = {}
    for entry, place in each(bgp, path, "global/dynamic-neighbor-prefixes/dynamic-neighbor-prefix"):
        if (name := tree.get(entry, "config/peer-group")) is None:
            scope.builder.refuse(place, "a dynamic neighbour prefix needs a peer-group")
            continue
        session = _Session(scope, top, [groups.get((name,), {})], link_name(name, "group-"), place)
        listeners.setdefault(name, session).listen += (entry["prefix"],)
    return [*sessions, *listeners.values()]


@dataclass
class _Session:
    scope: Scope
    top: Tree
    layers: list[Tree]  # the neighbour, then its group
    peer: str
    path: Path
    unnumbered: bool = False
    listen: tuple[str, ...] = ()

    def get(self, names: str, default: Any = None) -> Any:
        return first(self.layers, names, default)

    def neighbour(self, asn: int) -> BgpNeighbour:
        names = self._family_names()
        self._check_restart(names)
        extended = first(self._family_layers("IPV4_UNICAST"), "ipv4-unicast/config/extended-next-hop-encoding", False)
        address = None if self.unnumbered or self.listen else self.peer
        multihop = self.get("ebgp-multihop/config/multihop-ttl") or 255
        return BgpNeighbour(
            self.scope.vrf,
            self.peer,
            self._remote_as(asn),
            tuple(self._family(name) for name in names),
            unnumbered=self.unnumbered,
            listen=self.listen,
            description=self.get("config/description"),
            shutdown=not self.get("config/enabled", True),
            password=self.get("config/auth-password"),
            local_as=self.get("config/local-as"),
            local_as_mode="no-prepend replace-as" if self.get("config/replace-local-as") else "",
            source=self._source(),
            multihop=multihop if self.get("ebgp-multihop/config/enabled") else None,
            port=self.get("config/neighbor-port", 179),
            passive=self.get("transport/config/passive-mode", False),
            tcp_mss=self.get("transport/config/tcp-mss"),
            timers=(self.get("timers/config/keepalive-interval", 30), self.get("timers/config/hold-time", 90)),
            connect_retry=self.get("timers/config/connect-retry", 30),
            advertisement_interval=self.get("timers/config/minimum-advertisement-interval"),
            extended_next_hop=extended,
            graceful_restart=_restart_mode(self.layers),
            bfd=self.scope.bfd(self.layers, self.peer if self.unnumbered else None, address),
            damping=self.get("config/route-flap-damping", False),
            filters_peer_as=self._filters_peer_as(),
            origin=self.path,
        )

    def _filters_peer_as(self) -> bool:
        """FRR filters before it replaces the peer's AS, which would leave nothing to replace."""
        replaces = self.get("as-path-options/config/replace-peer-as")
        return self.get("as-path-options/config/disable-peer-as-filter") is False and not replaces

    def _check_restart(self, names: list[str]) -> None:
        layers = [*self.layers, self.top]
        given = [first((_afi(one, name) for one in layers), "graceful-restart/config/enabled") for name in names]
        restarts = (_restart_mode(self.layers) or _restart_mode([self.top])) == "restart"
        if (restarts and False in given) or (any(given) and not all(given)):
            self.scope.builder.unsupported(self.path, "FRR has graceful restart for all families of a session, or none")

    def _remote_as(self, asn: int) -> int | Literal["external", "internal"]:
        number, kind = self.get("config/peer-as"), self.get("config/peer-type")
        if number is None:
            if kind is None and not self.unnumbered:
                self.scope.builder.refuse(
                    self.path, "a neighbour needs peer-as or peer-type, of its own or in its group"
                )
            return "internal" if kind == "INTERNAL" else "external"
        if kind and (kind == "INTERNAL") != (number == self.get("config/local-as", asn)):
            self.scope.builder.refuse(self.path, f"peer-type is {kind}, which peer-as {number} is not")
        return number

    def _source(self) -> str | None:
        if (source := self.get("transport/config/local-address")) is None:
            return None
        try:
            return str(ipaddress.ip_address(source))
        except ValueError:
            return self.scope.link({}, link_of(self.scope.builder.layout, {}, source), self.path)

    def _family_names(self) -> list[str]:
        """Those that the neighbour or its group enables; failing that, the instance's; failing that, its own."""
        stated = {name: first((_afi(one, name) for one in self.layers), "config/enabled") for name in BGP_FAMILIES}
        if any(stated.values()):
            return [name for name, enabled in stated.items() if enabled]
        own = "IPV6_UNICAST" if ":" in (self.listen[0] if self.listen else self.peer) else "IPV4_UNICAST"
        names = [name for name in BGP_FAMILIES if tree.get(_afi(self.top, name), "config/enabled")] or [own]
        return [name for name in names if stated[name] is None and not (self.scope.vrf and name == "L2VPN_EVPN")]

    def _family_layers(self, name: str) -> list[Tree]:
        return [one for layer in (*self.layers, self.top) for one in (_afi(layer, name), layer)]

    def _family(self, name: str) -> PeerFamily:
        layers, unicast = self._family_layers(name), name in _UNICAST
        policies = [tree.get(layer, "apply-policy/config", {}) for layer in layers]
        export = applied(self.scope.config, self.scope.builder, policies, "export", self.path)
        kinds = self._communities(layers, unicast)
        return PeerFamily(
            BGP_FAMILIES[name],
            applied(self.scope.config, self.scope.builder, policies, "import", self.path),
            export if unicast else in_turn(export, _stripping(kinds)),
            reflector_client=self.get("route-reflector/config/route-reflector-client", False),
            next_hop_self=unicast and self.get("config/next-hop-self", False),
            allow_own_as=self.get("as-path-options/config/allow-own-as", 0),
            as_override=self.get("as-path-options/config/replace-peer-as", False),
            remove_private_as=_PRIVATE_AS.get(self.get("config/remove-private-as")),
            default_originate=first(layers, f"{_CONTAINERS[name]}/config/send-default-route", False),
            limit=self._limit(name, layers),
            communities=kinds if unicast else _ALL_COMMUNITIES,
            send_all_paths=first(layers, "add-paths/config/send", False),
            receive_paths=first(layers, "add-paths/config/receive", not unicast),
            most_paths_sent=first(layers, "add-paths/config/send-max"),
        )

    def _communities(self, layers: list[Tree], unicast: bool) -> tuple[str, ...]:
        older = self.get("config/send-community", "NONE")  # NONE is its default, and so cannot be a choice
        kinds = first(layers, "config/send-community-type", () if older == "NONE" else (older,))
        sent = {one for kind in kinds for one in _COMMUNITY_KINDS.get(kind, ())}
        if kinds and not unicast and "extended" not in sent:
            self.scope.builder.refuse(self.path, "EVPN cannot work unless extended communities are sent")
        return tuple(sorted(sent)) if kinds else _ALL_COMMUNITIES

    def _limit(self, name: str, layers: list[Tree]) -> PrefixLimit | None:
        limits = []
        restart = self.get("timers/config/restart-time")
        minutes = None if restart is None else max(1, -(-restart // 60))
        for container in ("prefix-limit", "prefix-limit-received"):
            settings = [tree.get(layer, f"{_CONTAINERS[name]}/{container}/config", {}) for layer in layers]
            if (maximum := first(settings, "max-prefixes")) is not None:
                threshold, warn = first(settings, "warning-threshold-pct"), first(settings, "prevent-teardown", False)
                limits.append(PrefixLimit(maximum, threshold, warn, minutes, container != "prefix-limit"))
        if len(limits) > 1:
            self.scope.builder.unsupported(self.path, "FRR has either prefix-limit or prefix-limit-received, not both")
        return limits[0] if limits else None
