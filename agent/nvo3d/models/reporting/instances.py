"""Live state of OpenConfig network instances: MAC tables and remote VTEPs."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree, get, put
from nvo3d.models.layout import CarriedVni
from nvo3d.models.observed import Observed
from nvo3d.models.openconfig.instances import INSTANCES
from nvo3d.models.openconfig.segments import segment_link
from nvo3d.models.parts import Domain, Nve, Reference
from nvo3d.models.reporting import peers
from nvo3d.plan.links import Geneve, Nvgre, Vlan
from nvo3d.plan.live import LiveFdbEntry

_POINTS = "connection-points/connection-point"
_NO_VLAN = 1  # The MAC table needs a VLAN for its key, and this is a switch's for untagged frames.


@dataclass(frozen=True, slots=True)
class _Station:
    """A MAC, and the interface or remote VTEP that it is behind."""

    row: LiveFdbEntry
    interface: Reference | None
    peer: str | None

    @property
    def producer(self) -> str:
        return "BGP" if self.row.external else "STATIC" if self.row.static else "LOCAL"

    @property
    def place(self) -> Tree:
        if self.interface is None:
            return {"peer-ip": self.peer} if self.peer else {}
        return put({"interface": self.interface[0]}, "subinterface", self.interface[1])


def state(config: Tree, seen: Observed) -> Tree:
    listed = get(config, INSTANCES, {})
    found: dict[str, Tree] = defaultdict(dict)
    if listed and f"/{INSTANCES}/fdb" in seen.wanted:
        for name, fdb in _fdbs(listed, seen).items():
            found[name]["fdb"] = fdb
    if listed and f"/{INSTANCES}/{_POINTS}/endpoints/endpoint/vxlan" in seen.wanted:
        remotes = peers.remotes(seen)
        for nve in seen.layout.nves.values():
            if place := _place_of(nve, listed):
                name, point, endpoint = place
                points = found[name].setdefault("connection-points", {}).setdefault("connection-point", {})
                holder = points.setdefault((point,), {"connection-point-id": point, "endpoints": {"endpoint": {}}})
                content = put({"endpoint-id": endpoint}, "vxlan", _endpoint(seen, nve, remotes))
                holder["endpoints"]["endpoint"][endpoint,] = content
    return put({}, INSTANCES, {(name,): {"name": name} | content for name, content in found.items()})


def _fdbs(listed: Tree, seen: Observed) -> dict[str, Tree]:
    stations = _stations(seen)
    domains: dict[str, list[Domain]] = defaultdict(list)
    for domain in seen.layout.domains:
        if domain.instance and domain.origin.steps()[0].node.module.startswith("openconfig"):
            domains[domain.instance].append(domain)
    neighbours = defaultdict(list)
    if f"/{INSTANCES}/fdb/l2rib/mac-ip-table" in seen.wanted:
        for neighbour in seen.kernel.neighbours():
            neighbours[neighbour.link].append(neighbour)
    found = {}
    for name, own in domains.items():
        if listed[name,]["config"]["type"] == "L3VRF":  # The model gives it no fdb.
            continue
        rows = {
            (one.row.mac, domain.vlan or _NO_VLAN): _mac_row(one, domain)
            for domain in own
            for one in stations[domain.bridge]
        }
        fdb = put({}, "mac-table/entries/entry", rows)
        fdb = put(fdb, "l2rib/mac-table", _l2rib([(one, domain) for domain in own for one in stations[domain.bridge]]))
        bindings = {
            (one.mac, one.address): _binding_row(
                one.mac, one.address, "BGP" if one.external else "STATIC" if one.static else "LOCAL"
            )
            for domain in own
            for one in neighbours[domain.bridge]
        }
        if fdb := put(fdb, "l2rib/mac-ip-table/entries/entry", bindings):
            found[name] = fdb
    return found


def _stations(seen: Observed) -> dict[str, list[_Station]]:
    """By bridge."""
    references: dict[str, Reference] = {}
    for reference, interface in seen.layout.interfaces.items():
        references.setdefault(interface.link.name, reference)
    links = seen.plan.links
    for name, link in links.items():
        if isinstance(link.kind, Vlan) and (known := references.get(name) or references.get(link.kind.parent)):
            references[name] = references[segment_link(name)] = known
    rows = seen.kernel.fdb()
    behind = {(row.link, row.mac): row.peer for row in rows if row.peer}
    found = defaultdict(list)
    domains = {switch: bridge for bridge, switch in seen.layout.switches.items()}
    for row in rows:
        if row.bridge and not row.local:
            kind = links[row.link].kind if row.link in links else None
            peer = kind.remote if isinstance(kind, Geneve | Nvgre) else behind.get((row.link, row.mac))
            found[domains.get(row.bridge, row.bridge)].append(_Station(row, references.get(row.link), peer))
    return found


def _mac_row(station: _Station, domain: Domain) -> Tree:
    keys = {"mac-address": station.row.mac, "vlan": domain.vlan or _NO_VLAN}
    facts = keys | {"age": station.row.age, "entry-type": "STATIC" if station.producer == "STATIC" else "DYNAMIC"}
    facts = put(facts, "evi", domain.bindings[0].vni if domain.bindings else None)
    return put(keys | {"state": facts}, "interface/interface-ref/state", station.place if station.interface else None)


def _l2rib(stations: list[tuple[_Station, Domain]]) -> Tree:
    """The MACs of an instance with or without VLANs. Each points at a group of one next hop: a port or a VTEP."""
    rows, hops, groups, numbers = {}, {}, {}, dict[object, int]()
    for station, domain in stations:
        mac, facts = station.row.mac, dict[str, object](producer=station.producer)
        if station.place:
            number = numbers.setdefault((station.interface, station.peer), len(numbers) + 1)
            facts["next-hop-group"] = (number,)
            hops[number,] = {"index": number, "state": {"index": number} | station.place}
            only = {"next-hop": {(number,): {"index": number, "state": {"index": number}}}}
            groups[number,] = {"id": number, "state": {"id": number}, "next-hops": only}
        rows[mac,] = {
            "mac-address": mac,
            "state": put({"mac-address": mac}, "l2-vni", domain.bindings[0].vni if domain.bindings else None),
            "producers": {"producer": {(station.producer,): {"producer": station.producer, "state": facts}}},
        }
    found = put(put({}, "entries/entry", rows), "next-hops/next-hop", hops)
    return put(found, "next-hop-groups/next-hop-group", groups)


def _binding_row(mac: str, address: str, producer: str) -> Tree:
    keys = {"mac-address": mac, "host-ip": address}
    return keys | {
        "state": keys,
        "producers": {"producer": {(producer,): {"producer": producer, "state": {"producer": producer}}}},
    }


def _place_of(nve: Nve, listed: Tree) -> tuple[str, str, str] | None:
    """The instance, connection point and endpoint that stand for an NVE. One from another model is in the default."""
    keys = [step.key[0] for step in nve.origin.steps() if step.key]
    if nve.origin.node.module.startswith("openconfig"):
        return keys[0], keys[1], keys[2]
    defaults = (entry["name"] for entry in listed.values() if entry["config"]["type"] == "DEFAULT_INSTANCE")
    return next(((name, nve.name, nve.name) for name in defaults), None)


def _endpoint(seen: Observed, nve: Nve, remotes: list[peers.Remote]) -> Tree:
    own = [one for one in remotes if one.source in (nve.ipv4, nve.ipv6)]
    groups: dict[str, Tree] = defaultdict(dict)
    for remote in own:
        keys = {"cp-vni": remote.vni, "egress-vni": remote.out_vni}
        groups[remote.address][remote.vni, remote.out_vni] = keys | {"state": keys}
    listed = {}
    for (source, peer), up in peers.usable(seen, own).items():
        nanoseconds = 10**9 * seen.kernel.tunnel_age(source, peer) if up else 0
        facts = {"peer-address": peer, "peer-state": "UP" if up else "DOWN", "uptime": nanoseconds}
        listed[peer,] = {"peer-address": peer, "state": facts, "vni-peer-groups": {"vni-peer-group": groups[peer]}}
    vnis = {(number,): _vni(seen, one) for number, one in seen.layout.vnis.items() if one.vni.nve.name == nve.name}
    return put(put({}, "endpoint-peers/endpoint-peer", listed), "endpoint-vnis/endpoint-vni", vnis)


def _vni(seen: Observed, carried: CarriedVni) -> Tree:
    vni = carried.vni
    facts: Tree = {
        "vni": vni.number,
        "vni-type": "L3" if carried.layer3 else "L2",
        "vni-state": "UP" if peers.is_carried(seen, carried) else "DOWN",
        "learning-mode": "CONTROL_PLANE" if vni.bgp else "DATA_PLANE",
    }
    if carried.layer3:
        facts["l3-vrf-name"] = carried.instance
    else:
        replication = "BGP_INGRESS_REPLICATION" if vni.bgp else "STATIC_INGRESS_REPLICATION"
        facts["multidestination-traffic"] = vni.groups[0].address if vni.groups else replication
    return {"vni": vni.number, "state": facts}
