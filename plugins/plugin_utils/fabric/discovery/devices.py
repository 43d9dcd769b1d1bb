"""One device's configuration, indexed for the questions that discovery asks."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from ..compile.entries.interfaces import LOOPBACK, Config
from ..intent import TIERS


def dig(value: Any, *steps: str | int) -> Any:
    """The value at the keys and positions, or None."""
    for step in steps:
        try:
            value = value[step]
        except (KeyError, IndexError, TypeError):
            return None
    return value


def usual(values: Iterable[Any]) -> Any:
    """The most common value that is not None."""
    return dig(Counter(value for value in values if value is not None).most_common(1), 0, 0)


def addresses(holder: Config | None) -> list[str]:
    """Those of a subinterface or a routed VLAN, primary ones first."""
    held = [one for family in ("ipv4", "ipv6") for one in dig(holder, family, "addresses") or ()]
    return [
        f"{one['ip']}/{one.get('prefix_length')}"
        for one in sorted(held, key=lambda one: one.get("type") == "SECONDARY")
    ]


def protocol(instance: Config, identifier: str) -> Config:
    return next((one for one in instance.get("protocols", ()) if one["identifier"] == identifier), {})


def evpn(instance: Config) -> Config:
    return dig(instance, "evpn", "evpn_instances", 0) or {}


class Device:
    def __init__(self, name: str, config: Mapping[str, list[Config]]) -> None:
        self.name = name
        self.interfaces = {one["name"]: one for one in config.get("oc_interface", ())}
        self.instances = {one["name"]: one for one in config.get("oc_network_instance", ())}
        self.vnis = {one["vni_id"]: one for one in config.get("nvo3_vni_instance", ())}
        self.segments = {one.get("interface"): one for one in config.get("oc_ethernet_segment", ())}
        sets = dig(config, "oc_routing_policy", 0, "defined_sets", "prefix_sets") or ()
        self.prefix_sets = {one["name"]: one for one in sets}
        self.nve: Config = min(config.get("nvo3_nve", ()), key=lambda one: one["name"] != "nve1", default={})
        self.default: Config = next(iter(self.of_type("DEFAULT_INSTANCE")), {})
        self.bgp: Config = protocol(self.default, "BGP").get("bgp", {})
        self.groups = {one["peer_group_name"]: one for one in self.bgp.get("peer_groups", ())}
        self.vtep: str | None = self.nve.get("nve_ip") or self.nve.get("nve_ipv6")
        loopbacks = [LOOPBACK, *(key for key, one in self.interfaces.items() if one.get("type") == "softwareLoopback")]
        held = (one for key in loopbacks for one in addresses(self.subinterface(key, 0)))
        own = [one.partition("/")[0] for one in held if ":" not in one]
        ospf_id = dig(protocol(self.default, "OSPF"), "ospfv2", "global", "router_id")
        self.loopback: str | None = dig(self.bgp, "global", "router_id") or ospf_id or dig(own, 0)
        # The compiler writes the role and the id on the loopback, because nothing else on a device says them.
        label = re.fullmatch(
            f"({'|'.join(TIERS)}) ([1-9][0-9]{{0,4}})", dig(self.interfaces, LOOPBACK, "description") or ""
        )
        self.role = label[1] if label else "leaf" if self.vtep else "spine"
        self.id = int(label[2]) if label else None

    def of_type(self, kind: str) -> list[Config]:
        return [instance for instance in self.instances.values() if instance.get("type") == kind]

    def subinterface(self, name: str, index: int | None) -> Config:
        held = dig(self.interfaces, name, "subinterfaces") or ()
        return next((one for one in held if one["index"] == (index or 0)), {})

    def members(self, instance: Config, *kinds: str) -> list[Config]:
        """The instance's interfaces that have one of the types."""
        held = instance.get("interfaces", ())
        return [one for one in held if dig(self.interfaces, one.get("interface"), "type") in kinds]

    def vlan(self, member: Config) -> int | None:
        subinterface = self.subinterface(member["interface"], member.get("subinterface"))
        return dig(subinterface, "vlan", "match", "single_tagged", "vlan_id")

    @property
    def sessions(self) -> list[Config]:
        """Each BGP neighbour, with what it inherits from its group."""
        neighbors = (*self.bgp.get("neighbors", ()), *self.bgp.get("interface_neighbor", ()))
        return [self.groups.get(one.get("peer_group"), {}) | one for one in neighbors]
