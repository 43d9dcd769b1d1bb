"""A network instance while its routing is translated."""

from __future__ import annotations

import ipaddress
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.models.layout import Layout
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.routing import Bfd, Family, Item

INSTANCES = "openconfig-network-instance:network-instances/network-instance"
BFD_INTERFACES = "openconfig-bfd:bfd/interfaces/interface"
FAMILIES: dict[str, Family] = {"IPV4": "ipv4", "IPV6": "ipv6"}
TIME_TO_START = 300  # seconds for which a router that has started keeps transit traffic away, if no time is given


@dataclass
class Scope:
    config: Tree
    builder: PlanBuilder
    name: str
    vrf: str | None
    entry: Tree
    path: Path
    items: list[Item] = field(default_factory=list)

    def protocols(self, identifier: str) -> Iterator[tuple[Tree, Path]]:
        """The enabled protocol entries of one kind."""
        for entry, path in each(self.entry, self.path, "protocols/protocol"):
            if entry["identifier"] == identifier and tree.get(entry, "config/enabled", True):
                yield entry, path

    def default_metric(self, identifier: str) -> int | None:
        """The metric that a protocol gives to the routes that it takes from others."""
        metric: int | None = first((entry for entry, _ in self.protocols(identifier)), "config/default-metric")
        return metric

    def link(self, entry: Tree, name: str, path: Path) -> str | None:
        """The link that an entry means, which must be in this instance."""
        link = link_of(self.builder.layout, entry, name)
        planned, found = self.builder.links.get(link), self.builder.host.ports.get(link)
        if (holder := planned or found) is None:
            self.builder.refuse(path, f"there is no interface {link}")
        elif holder.master != self.vrf:
            self.builder.refuse(path, f"interface {link} is not a routed interface of network instance {self.name}")
        else:
            return link
        return None

    def link_towards(self, address: str) -> str | None:
        """The link of this instance on whose subnet an address is."""
        host = ipaddress.ip_address(address)
        for link in self.builder.links.values():
            if link.master == self.vrf and any(
                host in ipaddress.ip_interface(a.prefix).network for a in link.addresses
            ):
                return link.name
        return None

    def bfd(self, layers: Iterable[Tree], link: str | None = None, peer: str | None = None) -> Bfd | None:
        """The session that `enable-bfd` asks for. What it leaves out comes from the link's entry in /bfd."""
        settings = [tree.get(layer, "enable-bfd/config", {}) for layer in layers]
        if not first(settings, "enabled"):
            return None
        for entry in tree.entries(self.config, BFD_INTERFACES):
            link = link or (self.link_towards(peer) if peer else None)
            if link_of(self.builder.layout, entry, entry["id"]) == link:
                if not tree.get(entry, "config/enabled", True):
                    return None
                settings.append(entry.get("config", {}))
        # The model counts microseconds.
        transmit = first(settings, "desired-minimum-tx-interval", 300_000) // 1000
        receive = first(settings, "required-minimum-receive", 300_000) // 1000
        return Bfd(transmit, receive, first(settings, "detection-multiplier", 3))

    def agreed(self, values: Iterable[Any], path: Path, what: str) -> Any:
        """The one value of a setting that the model has in many places and FRR in one."""
        given = list(dict.fromkeys(value for value in values if value is not None))
        if len(given) > 1:
            self.builder.unsupported(path, f"FRR has one {what}, and this sets {len(given)} different ones")
        return given[0] if given else None


def link_of(layout: Layout, entry: Tree, name: str) -> str:
    """The link of an entry's `interface-ref`, or else of its name, which is NAME or NAME.INDEX."""
    reference = tree.get(entry, "interface-ref/config", {})
    if "interface" in reference:
        name, index = reference["interface"], reference.get("subinterface")
        return layout.link(name, index) or (f"{name}.{index}" if index else layout.link(name) or name)
    parent, _, number = name.rpartition(".")
    return layout.link(name) or (number.isdecimal() and layout.link(parent, int(number))) or name


def each(content: Tree, path: Path, names: str) -> Iterator[tuple[Tree, Path]]:
    """The entries of a list, with their places."""
    for key, entry in tree.get(content, names, {}).items():
        yield entry, path.child(names, *key)


def first(layers: Iterable[Tree], names: str, default: Any = None) -> Any:
    """The value in the first layer that has one."""
    return next((value for layer in layers if (value := tree.get(layer, names)) is not None), default)


def dotted(value: int | str) -> str:
    """An area or cluster id as a dotted quad."""
    return str(ipaddress.IPv4Address(value))


def tag_number(builder: PlanBuilder, value: int | str, path: Path) -> int:
    """A route tag, which the model also allows as hexadecimal bytes."""
    number = value if isinstance(value, int) else int(value.replace(":", "") or "0", 16)
    if not 0 < number < 2**32:
        builder.unsupported(path, "FRR takes tags from 1 to 4294967295")
    return number
