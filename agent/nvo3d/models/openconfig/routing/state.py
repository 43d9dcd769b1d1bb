"""Neighbours, adjacencies, BFD sessions and routes, as OpenConfig state."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d.models.observed import Observed
from nvo3d.models.openconfig.routing.policy import BGP_FAMILIES
from nvo3d.models.openconfig.routing.scope import BFD_INTERFACES, FAMILIES, INSTANCES, link_of
from nvo3d.plan.live_routing import Adjacency, BgpSession, Route

_FAMILY_NAMES: dict[str, str] = {family: name for name, family in BGP_FAMILIES.items()}
_ORIGINS = {
    "connected": "DIRECTLY_CONNECTED",
    "local": "LOCAL",
    "static": "STATIC",
    "bgp": "BGP",
    "ospf": "OSPF",
    "ospf6": "OSPF3",
    "isis": "ISIS",
}
_OSPF_STATES = {"2-WAY": "TWO_WAY"} | {
    state: state for state in ("DOWN", "ATTEMPT", "INIT", "EXSTART", "EXCHANGE", "LOADING", "FULL")
}
_LIMITS = "route-limits/route-limit"
_SYSTEM_ID = re.compile(r"(?:[0-9a-f]{4}\.){2}[0-9a-f]{4}")


def state(config: Tree, seen: Observed) -> Tree:
    """The parts that are asked for, of the instances that have a routing table."""
    instances = {}
    for name, vrf in seen.layout.vrfs.items():
        entry = tree.get(config, INSTANCES, {}).get((name,), {})
        content = _present({"protocols": _protocols(entry, vrf, seen), "afts": _forwarding_tables(vrf, seen)})
        content = tree.put(content, _LIMITS, _route_limits(entry, vrf, seen))
        if entry and content:
            instances[name,] = {"name": name, **content}
    return tree.put(tree.put({}, INSTANCES, instances), BFD_INTERFACES, _bfd(config, seen))


def _present(content: dict[str, Any]) -> Tree:
    return {name: value for name, value in content.items() if value is not None and value != {}}


def _protocols(instance: Tree, vrf: str | None, seen: Observed) -> Tree:
    protocols = {}
    for (identifier, name), entry in tree.get(instance, "protocols/protocol", {}).items():
        for container, reader in _READERS.items():
            wanted = container in entry and f"/{INSTANCES}/protocols/protocol/{container}" in seen.wanted
            if wanted and (content := reader(entry[container], vrf, seen)):
                protocols[identifier, name] = {"identifier": identifier, "name": name, container: content}
    return _present({"protocol": protocols})


def _session_state(session: BgpSession) -> Tree:
    return _present(
        {
            "session-state": session.state,
            "peer-as": session.remote_as,
            "established-transitions": session.transitions,
            "remote-host-name": session.remote_host_name,
            "remote-router-id": session.remote_router_id,
            "last-reset": session.last_reset,
        }
    )


def _bgp(bgp: Tree, vrf: str | None, seen: Observed) -> Tree:
    sessions = seen.frr.bgp_sessions(vrf)
    addresses = [key[0] for key in tree.get(bgp, "neighbors/neighbor", {})]
    addresses += [session.peer for session in sessions.values() if session.dynamic]
    numbered = {(one,): _neighbour(sessions.get(one) or BgpSession(one, "IDLE")) for one in addresses}
    unnumbered = {}
    for (name,) in bgp.get("interface-neighbor", {}):
        session = sessions.get(link_of(seen.layout, {}, name)) or BgpSession(name, "IDLE")
        families = {
            (word,): {"afi-safi-name": word, "active": counts.active, "received": counts.accepted, "sent": counts.sent}
            for word, counts in ((_FAMILY_NAMES[family], counts) for family, counts in session.families.items())
        }
        ends = {"local-address": session.local_address, "remote-address": session.remote_address, "afi-safi": families}
        unnumbered[name,] = {"interface": name, "state": _session_state(session) | _present(ends)}
    return _present({"neighbors": _present({"neighbor": numbered}), "interface-neighbor": unnumbered})


def _neighbour(session: BgpSession) -> Tree:
    families = {}
    for family, counts in session.families.items():
        name, prefixes = _FAMILY_NAMES[family], {"received": counts.accepted, "sent": counts.sent}
        families[name,] = {"afi-safi-name": name, "state": {"active": counts.active, "prefixes": prefixes}}
    more = {
        "neighbor-address": session.peer,
        "dynamically-configured": session.dynamic,
        "last-established": session.established_at and session.established_at * 10**9,
    }
    entry = {"neighbor-address": session.peer, "state": _session_state(session) | _present(more)}
    return tree.put(entry, "afi-safis/afi-safi", families)


def _per_interface(
    parent: Tree, key: str, adjacencies: tuple[Adjacency, ...], seen: Observed, shape: Callable[[list[Adjacency]], Tree]
) -> Tree:
    interfaces = {}
    for (name,), entry in tree.get(parent, "interfaces/interface", {}).items():
        link = link_of(seen.layout, entry, name)
        if content := shape([one for one in adjacencies if one.link == link]):
            interfaces[name,] = {key: name, **content}
    return tree.put({}, "interfaces/interface", interfaces)


def _ospf(ospf: Tree, vrf: str | None, seen: Observed) -> Tree:
    def neighbours(adjacencies: list[Adjacency]) -> Tree:
        entries = {
            (one.neighbour,): {
                "router-id": one.neighbour,
                "state": {"router-id": one.neighbour, "adjacency-state": _OSPF_STATES.get(one.state, "DOWN")},
            }
            for one in adjacencies
        }
        return tree.put({}, "neighbors/neighbor", entries)

    areas = {
        key: {"identifier": key[0], **content}
        for key, area in tree.get(ospf, "areas/area", {}).items()
        if (content := _per_interface(area, "id", seen.frr.adjacencies(vrf, "ospf"), seen, neighbours))
    }
    return tree.put({}, "areas/area", areas)


def _isis(isis: Tree, vrf: str | None, seen: Observed) -> Tree:
    def levels(adjacencies: list[Adjacency]) -> Tree:
        found = {}
        for number in (1, 2):
            entries = {
                (one.neighbour,): {
                    "system-id": one.neighbour,
                    "state": {"system-id": one.neighbour, "adjacency-state": _isis_state(one)},
                }
                for one in adjacencies
                if (one.level or 3) & number and _SYSTEM_ID.fullmatch(one.neighbour)
            }
            if entries:
                found[number,] = {"level-number": number, "adjacencies": {"adjacency": entries}}
        return tree.put({}, "levels/level", found)

    return _per_interface(isis, "interface-id", seen.frr.adjacencies(vrf, "isis"), seen, levels)


def _isis_state(adjacency: Adjacency) -> str:
    return "UP" if adjacency.up else "INIT" if adjacency.state.startswith("INIT") else "DOWN"


def _pim(pim: Tree, vrf: str | None, seen: Observed) -> Tree:
    def neighbours(adjacencies: list[Adjacency]) -> Tree:
        addresses = [one.neighbour for one in adjacencies]
        entries = {(one,): {"neighbor-address": one, "state": {"neighbor-address": one}} for one in addresses}
        return tree.put({}, "neighbors/neighbor", entries)

    return _per_interface(pim, "interface-id", seen.frr.adjacencies(vrf, "pim"), seen, neighbours)


_READERS = {"bgp": _bgp, "ospfv2": _ospf, "isis": _isis, "pim": _pim}


def _bfd(config: Tree, seen: Observed) -> Tree:
    interfaces = {}
    for (name,), entry in tree.get(config, BFD_INTERFACES, {}).items() if f"/{BFD_INTERFACES}" in seen.wanted else ():
        peers = {}
        for session in seen.frr.bfd_sessions():
            if session.link == link_of(seen.layout, entry, name):
                key = {"local-discriminator": str(session.discriminator)}
                facts = {"remote-address": session.peer, "session-state": session.state}
                peers[str(session.discriminator),] = {**key, "state": key | facts}
        if peers:
            interfaces[name,] = {"id": name, "peers": {"peer": peers}}
    return interfaces


def _route_limits(instance: Tree, vrf: str | None, seen: Observed) -> Tree:
    limits = {}
    for (name,), entry in tree.get(instance, _LIMITS, {}).items() if f"/{INSTANCES}/{_LIMITS}" in seen.wanted else ():
        routes = [one for one in seen.frr.routes(vrf, FAMILIES[name]) if one.protocol not in ("kernel", "local")]
        count = len({one.prefix for one in routes if one.installed and not one.prefix.startswith("fe80:")})
        threshold = tree.get(entry, "config/alarm-threshold", tree.get(entry, "config/maximum"))
        facts = {
            "afi": name,
            "installed-routes": count,
            "threshold-exceeded": threshold is not None and count >= threshold,
        }
        limits[name,] = {"afi": name, "state": facts}
    return limits


def _forwarding_tables(vrf: str | None, seen: Observed) -> Tree:
    """The installed routes."""
    tables: Tree = {}
    for family in ("ipv4", "ipv6"):
        if f"/{INSTANCES}/afts/{family}-unicast" in seen.wanted:
            entries = {(route.prefix,): _route(route) for route in seen.frr.routes(vrf, family) if route.installed}
            tables = tree.put(tables, f"{family}-unicast/{family}-entry", entries)
    return tables


def _route(route: Route) -> Tree:
    paths = {
        (index,): _present({"index": index, "address": hop.address, "link": hop.link})
        for index, hop in enumerate(route.next_hops, 1)
    }
    facts = {"prefix": route.prefix, "origin-protocol": _ORIGINS.get(route.protocol), "path": paths}
    return {"prefix": route.prefix, "state": _present(facts)}
