"""Live state of OpenConfig interfaces, the host's unconfigured ports included."""

from __future__ import annotations

from collections import defaultdict

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree, entries, get, put
from nvo3d.models.observed import Observed
from nvo3d.models.openconfig.interfaces import INTERFACES
from nvo3d.plan.live import LiveLink, LiveNeighbour

Neighbours = dict[str, list[LiveNeighbour]]  # by link

_HOLDERS = ("subinterfaces/subinterface", "routed-vlan")


def state(config: Tree, seen: Observed) -> Tree:
    if f"/{INTERFACES}" not in seen.wanted:
        return {}
    neighbours: Neighbours = defaultdict(list)
    places = (f"/{INTERFACES}/{holder}/{name}/neighbors" for holder in _HOLDERS for name in ("ipv4", "ipv6"))
    if any(place in seen.wanted for place in places):
        for neighbour in seen.kernel.neighbours():
            neighbours[neighbour.link].append(neighbour)
    found = {key: _interface(seen, entry, neighbours) for key, entry in get(config, INTERFACES, {}).items()}
    for name in seen.host.ports:
        if (name,) not in found and (link := seen.kernel.links().get(name)):
            kind = (
                "softwareLoopback" if name == "lo" else "other" if link.kind not in ("", "veth") else "ethernetCsmacd"
            )
            found[name,] = {"name": name, "state": {"name": name, "type": kind} | _with_mtu(link, enabled=True)}
    return put({}, INTERFACES, found)


def _interface(seen: Observed, entry: Tree, neighbours: Neighbours) -> Tree:
    name, kind = entry["name"], entry["config"]["type"]
    links = seen.kernel.links()
    link = links.get(seen.layout.link(name) or "")
    found: Tree = {
        "name": name,
        "state": {"type": kind} | _with_mtu(link, enabled=entry["config"].get("enabled", True)),
    }
    if link and kind in ("ethernetCsmacd", "ieee8023adLag"):
        found = put(found, "ethernet/state/mac-address", link.mac)
    if link and kind == "ieee8023adLag":
        members = tuple(sorted(one.name for one in links.values() if one.master == link.name))
        found = put(found, "aggregation/state/member", members or None)
    if link and kind == "l3ipvlan":
        found = put(found, "routed-vlan", _ip(link, entry.get("routed-vlan", {}), neighbours))
    if f"/{INTERFACES}/subinterfaces" not in seen.wanted:
        return found
    below = {}
    for subinterface in entries(entry, _HOLDERS[0]):
        index = subinterface["index"]
        link = links.get(seen.layout.link(name, index) or "")
        status = _status(link, enabled=True) | ({"name": link.name} if link else {})
        below[index,] = {"index": index, "state": status} | (_ip(link, subinterface, neighbours) if link else {})
    return put(found, _HOLDERS[0], below)


def _with_mtu(link: LiveLink | None, *, enabled: bool) -> Tree:
    # The loopback's 65536 does not fit the model's 16 bits.
    return _status(link, enabled=enabled) | ({"mtu": min(link.mtu, 65535)} if link else {})


def _status(link: LiveLink | None, *, enabled: bool) -> Tree:
    if link is None:
        return {"admin-status": "UP" if enabled else "DOWN", "oper-status": "NOT_PRESENT"}
    admin_up, counters = enabled and link.admin_up, link.counters
    return {
        "ifindex": link.index,
        "admin-status": "UP" if admin_up else "DOWN",
        "oper-status": "UP" if admin_up and link.oper_up else "DOWN",
        "counters": {
            "in-octets": counters.rx_bytes,
            "in-pkts": counters.rx_packets,
            "in-multicast-pkts": counters.rx_multicast,
            "in-errors": counters.rx_errors,
            "in-discards": counters.rx_dropped,
            "out-octets": counters.tx_bytes,
            "out-pkts": counters.tx_packets,
            "out-errors": counters.tx_errors,
            "out-discards": counters.tx_dropped,
            "carrier-transitions": link.carrier_changes,
        },
    }


def _ip(link: LiveLink, configured: Tree, neighbours: Neighbours) -> Tree:
    found: Tree = {}
    for name in ("ipv4", "ipv6"):
        addresses, known = {}, {}
        for address, _, length in (prefix.partition("/") for prefix in link.addresses):
            if (":" in address) == (name == "ipv6"):
                static = (address,) in get(configured, f"{name}/addresses/address", {})
                origin = "STATIC" if static else "LINK_LAYER" if address.startswith("fe80:") else "OTHER"
                addresses[address,] = {
                    "ip": address,
                    "state": {"ip": address, "prefix-length": int(length), "origin": origin},
                }
        for one in neighbours.get(link.name, ()):
            if (":" in one.address) == (name == "ipv6"):
                origin = "STATIC" if one.static else "OTHER" if one.external else "DYNAMIC"
                facts = {"ip": one.address, "link-layer-address": one.mac, "origin": origin}
                known[one.address,] = {"ip": one.address, "state": facts}
        found = put(put(found, f"{name}/addresses/address", addresses), f"{name}/neighbors/neighbor", known)
    return found
