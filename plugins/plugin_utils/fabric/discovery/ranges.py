"""Fold the networks that a `count` made back into one entry."""

from __future__ import annotations

from ..compile.entries.interfaces import Config
from ..intent.ranges import OF_ONE_NETWORK


def folded(networks: list[Config]) -> list[Config]:
    """`networks` are in the order of their VNIs."""
    found: list[Config] = []
    for network in networks:
        last = found[-1] if found else {}
        if "count" in last and _next_of(last) == network:
            last["count"] += 1
        elif (stem := network["name"].removesuffix(f"-{network['vni']}")) != network["name"] and _may_rise(network):
            found.append({"name": stem, "vni": network["vni"], "count": 1} | network | {"name": stem})
        else:
            found.append(network)
    return found


def _may_rise(network: Config) -> bool:
    return network.keys().isdisjoint(OF_ONE_NETWORK) and all(isinstance(one, dict) for one in network.get("ports", ()))


def _next_of(entry: Config) -> Config:
    step = entry["count"]
    network = {key: one + step if key in ("vni", "id") else one for key, one in entry.items() if key != "count"}
    ports = [port | {"vlan": port["vlan"] + step} for port in entry.get("ports", ())]
    return network | {"name": f"{entry['name']}-{network['vni']}"} | ({"ports": ports} if ports else {})
