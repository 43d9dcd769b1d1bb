"""Where each MAC of a network instance is, and its addresses. OpenConfig spreads this over four tables."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from ..yang import tree
from ..yang.tree import Tree

L2RIB = "fdb/l2rib"


@dataclass(frozen=True)
class Station:
    mac: str
    is_local: bool
    interface: str | None = None  # a local one's, unless it is on a guest's port
    subinterface: int | None = None
    vtep: str | None = None  # a remote one's, unless several share it
    addresses: tuple[str, ...] = ()


def bindings(instance: Tree) -> dict[str, tuple[str, bool]]:
    """The MAC of each address, and whether this node learnt that itself."""
    return {
        entry["host-ip"]: (entry["mac-address"], ("BGP",) not in tree.get(entry, "producers/producer", {}))
        for entry in tree.entries(instance, f"{L2RIB}/mac-ip-table/entries/entry")
    }


def of(instance: Tree) -> dict[str, Station]:
    """By MAC."""
    addresses = defaultdict(list)
    for address, (mac, _is_own) in bindings(instance).items():
        addresses[mac].append(address)
    table, found = tree.get(instance, f"{L2RIB}/mac-table", {}), {}
    for entry in tree.entries(table, "entries/entry"):
        mac, producers = entry["mac-address"], tree.get(entry, "producers/producer", {})
        hop = _next_hop(table, producers)
        interface, vtep = hop.get("interface"), hop.get("peer-ip")
        is_local = bool(interface) or not (vtep or ("BGP",) in producers)
        found[mac] = Station(mac, is_local, interface, hop.get("subinterface"), vtep, tuple(sorted(addresses[mac])))
    return found


def _next_hop(table: Tree, producers: Tree) -> Tree:
    for producer in producers.values():
        for group in tree.get(producer, "state/next-hop-group", ()):
            members = tree.get(table, "next-hop-groups/next-hop-group", {}).get((group,), {})
            for key in tree.get(members, "next-hops/next-hop", {}):
                return tree.get(table, "next-hops/next-hop", {}).get(key, {}).get("state", {})
    return {}
