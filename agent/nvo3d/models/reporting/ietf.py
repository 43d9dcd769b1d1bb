"""State of ietf-nvo3-base, ietf-vxlan and ietf-interfaces."""

from __future__ import annotations

import zlib
from dataclasses import asdict
from datetime import UTC, datetime

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree, entries, get, put
from nvo3d.models.ietf import vxlan
from nvo3d.models.ietf.nvo3 import INTERFACES, VNI_INSTANCES
from nvo3d.models.observed import Observed
from nvo3d.models.reporting import peers
from nvo3d.plan.live import Statistics
from nvo3d.plan.traffic import PeerCounter, VniCounter

_PEERS = "ietf-nvo3-base:vni-peer-infos/peers/peer"
_TUNNELS = "ietf-nvo3-base:tunnel-infos/tunnel-info"
_VXLAN = "ietf-vxlan:vxlan-state"

# RFC 8343 takes the start of the management system where no later discontinuity is known.
_STARTED = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S+00:00")
# An NVE has no link, so its if-index lies above any that the kernel will reach.
_FIRST_NVE_INDEX = 2**30


def state(config: Tree, seen: Observed) -> Tree:
    found: Tree = {}
    if f"/{VNI_INSTANCES}" in seen.wanted:
        found = put(found, VNI_INSTANCES, {key: _vni(seen, *key) for key in get(config, VNI_INSTANCES, {})})
    if f"/{INTERFACES}" in seen.wanted:
        found = put(found, INTERFACES, {key: _interface(seen, one) for key, one in get(config, INTERFACES, {}).items()})
    remotes = peers.remotes(seen) if f"/{_PEERS}" in seen.wanted or f"/{_TUNNELS}" in seen.wanted else []
    if f"/{_PEERS}" in seen.wanted:
        found = put(found, _PEERS, {(one.vni, one.source, one.address): _peer(one) for one in remotes})
    if f"/{_TUNNELS}" in seen.wanted:
        found = put(found, _TUNNELS, _tunnels(seen, remotes))
    if f"/{_VXLAN}" in seen.wanted and "ietf-vxlan:vxlan" in config:
        found = put(found, _VXLAN, _vxlan(config, seen))
    return found


def _vni(seen: Observed, number: int) -> Tree:
    carried = seen.layout.vnis[number]
    found: Tree = {"vni-id": number, "status": "up" if peers.is_carried(seen, carried) else "down"}
    if carried.vni.counted and f"/{VNI_INSTANCES}/statistic/info" in seen.wanted:
        counter = VniCounter(number, tuple(one.link for one in carried.tunnels))
        found = put(found, "statistic/info", _statistics(seen.kernel.statistics().get(counter)))
    return found


def _statistics(counted: Statistics | None) -> Tree | None:
    return None if counted is None else {name.replace("_", "-"): value for name, value in asdict(counted).items()}


def _peer(remote: peers.Remote) -> Tree:
    return {
        "vni-id": remote.vni,
        "source-ip": remote.source,
        "peer-ip": remote.address,
        "type": "static" if remote.static else "dynamic",
        "out-vni-id": remote.out_vni,
    }


def _tunnels(seen: Observed, remotes: list[peers.Remote]) -> Tree:
    static = {(one.source, one.address) for one in remotes if one.static}
    found: Tree = {}
    for (source, peer), up in sorted(peers.usable(seen, remotes).items()):
        # From the two ends alone, so that a tunnel keeps its id through restarts and other changes.
        number = zlib.crc32(f"{source} {peer}".encode()) or 1
        while (number,) in found:
            number = number % (2**32 - 1) + 1
        found[number,] = {
            "tunnel-id": number,
            "source-ip": source,
            "peer-ip": peer,
            "status": "up" if up else "down",
            "type": "static" if (source, peer) in static else "dynamic",
            "up-time": str(seen.kernel.tunnel_age(source, peer) if up else 0),
        }
    return found


def _interface(seen: Observed, entry: Tree) -> Tree:
    if entry["type"] == "Nve":
        return _nve(seen, entry["name"])
    found: Tree = {"name": entry["name"], "statistics": {"discontinuity-time": _STARTED}}
    link = seen.kernel.links().get(seen.layout.link(entry["name"]) or "")
    if link is None:
        return found | {"admin-status": "down", "oper-status": "not-present"}
    counters = link.counters
    found["statistics"] |= {
        "in-octets": counters.rx_bytes,
        "out-octets": counters.tx_bytes,
        "in-discards": counters.rx_dropped % 2**32,
        "out-discards": counters.tx_dropped % 2**32,
        "in-errors": counters.rx_errors % 2**32,
        "out-errors": counters.tx_errors % 2**32,
    }
    admin_up = link.admin_up and entry.get("enabled", True)
    found |= {"admin-status": _word(admin_up), "oper-status": _word(admin_up and link.oper_up), "if-index": link.index}
    return put(found, "phys-address", link.mac)


def _word(up: bool) -> str:
    return "up" if up else "down"


def _nve(seen: Observed, name: str) -> Tree:
    nve = seen.layout.nves[name]
    held = {
        prefix.partition("/")[0] for link in seen.kernel.links().values() if link.admin_up for prefix in link.addresses
    }
    sources = {address for address in (nve.ipv4, nve.ipv6) if address}
    found: Tree = {
        "name": name,
        "admin-status": _word(nve.enabled),
        "oper-status": _word(nve.enabled and bool(sources) and sources <= held),
        "if-index": _FIRST_NVE_INDEX + zlib.crc32(name.encode()) % _FIRST_NVE_INDEX,
        "statistics": {"discontinuity-time": _STARTED},
    }
    if f"/{INTERFACES}/nvo3-nve/statistics/statistic/info" not in seen.wanted:
        return found
    counters = [one for one in seen.plan.peer_counters if seen.layout.vnis[one.vni].vni.nve is nve]
    listed = {(one.vni, one.peer, one.direction): _peer_statistic(seen, one) for one in counters}
    return put(found, "nvo3-nve/statistics/statistic", listed)


def _peer_statistic(seen: Observed, counter: PeerCounter) -> Tree:
    keys = {"vni-id": counter.vni, "peer-ip": counter.peer, "direction": counter.direction}
    return put(keys, "info", _statistics(seen.kernel.statistics().get(counter)))


def _vxlan(config: Tree, seen: Observed) -> Tree:
    """The instances that the kernel carries now, and each VTEP with those of them that it binds."""
    carried = seen.layout.vnis
    running = {
        key: entry
        for key, entry in get(config, vxlan.INSTANCES, {}).items()
        if key[0] in carried and peers.is_carried(seen, carried[key[0]])
    }
    vteps = {}
    for interface in entries(config, vxlan.INTERFACES):
        for key, vtep in interface.get("vtep-instances", {}).items():
            bound = {number: one for number, one in vtep.get("bind-vxlan-id", {}).items() if number in running}
            implied = {"source-interface": interface["name"], "vtep-mode": "discard-inner-vlan"}
            vteps[key] = put(implied | vtep, "bind-vxlan-id", bound)
    return put(put({}, "vxlan-instance", running), "vtep-instance", vteps)
