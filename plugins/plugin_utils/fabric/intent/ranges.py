"""A network with a `count` stands for that many, whose numbers rise together."""

from __future__ import annotations

from collections.abc import Iterator

from ..format.faults import Findings
from ..format.kinds import Entry

OF_ONE_NETWORK = ("gateways", "bridge", "instance", "interface", "route_target", "import_route_targets", "rd")
_LARGEST = {"vni": 2**24 - 1, "vlan": 4094, "id": 65535}


def expanded(networks: list[Entry], findings: Findings) -> Iterator[Entry]:
    for entry in networks:
        if not (entry["count"] and entry["name"] and entry["vni"] and _can_rise(entry, findings)):
            yield entry
            continue
        for step in range(entry["count"]):
            one = _raised(entry, step)
            one["name"] = f"{entry['name']}-{one['vni']}"
            one["ports"] = entry["ports"] and [_raised(port, step) for port in entry["ports"]]
            yield one


def _can_rise(entry: Entry, findings: Findings) -> bool:
    earlier = len(findings.faults)
    for key in OF_ONE_NETWORK:
        if entry[key]:
            findings.fault(entry.at(key), "cannot be shared by a count of networks; list such a network by itself")
    for holder in (entry, *(entry["ports"] or ())):
        if holder is not entry and "vlan" not in holder.given and entry["count"] > 1:
            findings.fault(holder.place, "carries only one network untagged; give it a vlan, or make it a trunk")
        for key, largest in _LARGEST.items():
            if holder.get(key) and (last := holder[key] + entry["count"] - 1) > largest:
                findings.fault(holder.at(key), f"would rise to {last} with that count, and the largest is {largest}")
    return len(findings.faults) == earlier


def _raised(entry: Entry, step: int) -> Entry:
    copy = Entry(entry | {key: entry[key] + step for key in _LARGEST if entry.get(key)})
    copy.place, copy.given = entry.place, entry.given
    return copy
