"""The resources: which part of which model each module manages."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..yang import options, schema, tree
from ..yang.errors import YangError
from ..yang.options import Option, Reader, Shape
from ..yang.schema import Node
from ..yang.tree import Path, Tree
from ..yang.values import nearest

NVE_TYPE = "Nve"


@dataclass(frozen=True)
class Resource:
    """A list, whose entries are the items of `config`, or a container, whose options the items share."""

    name: str
    path: str

    @cached_property
    def node(self) -> Node:
        return schema.find(self.path)

    @property
    def top(self) -> str:
        return self.path.split("/")[1]

    @cached_property
    def options(self) -> Shape:
        return options.shape(self.node)

    def held(self, config: Tree) -> Tree:
        """The resource's entries by key, or its container's content."""
        return tree.get(config, self.path, {})

    def select(self, config: Tree) -> Tree:
        """A tree with this resource alone."""
        return tree.put({}, self.path, self.held(config))

    def read(self, reader: Reader, given: Any, place: str) -> Tree:
        """The tree that a module's `config` describes."""
        path = Path().child(self.path)
        if self.node.kind == "list":
            return tree.put({}, self.path, reader.entries(path.parent or Path(), self.node, given, place, self.options))
        content: Tree = {}
        for item in given if isinstance(given, list | tuple) else [given]:
            content = tree.merge(self.node, content, reader.content(path, item, place))
        return tree.put({}, self.path, content)

    def write(self, config: Tree) -> list[dict[str, Any]]:
        """The `config` that describes the resource in a tree."""
        held = self.held(config)
        items = held.values() if self.node.kind == "list" else [held]
        return [encoded for item in items if (encoded := options.encode(self.node, item, self.options))]

    @cached_property
    def managed(self) -> frozenset[str]:
        """The children of the resource's node that its options cover."""
        return frozenset((*one.folds, one.node)[0].label for one in self.options.values())


@dataclass(frozen=True)
class Interfaces(Resource):
    """ietf-interfaces has one list for NVEs and all other interfaces; two modules share it by type."""

    nves: bool

    @cached_property
    def options(self) -> Shape:
        def of_nve(option: Option) -> bool:
            return any(fold.name == "nvo3-nve" for fold in option.folds)

        everything = options.shape(self.node).items()
        if not self.nves:
            return {name: option for name, option in everything if not of_nve(option)}
        general = ("name", "description", "enabled", "owner")
        return {name: option for name, option in everything if name in general or of_nve(option)}

    def held(self, config: Tree) -> Tree:
        everything = super().held(config).items()
        return {key: entry for key, entry in everything if (entry.get("type") == NVE_TYPE) == self.nves}

    def read(self, reader: Reader, given: Any, place: str) -> Tree:
        entries = tree.get(super().read(reader, given, place), self.path, {})
        for (name,), entry in entries.items():
            if entry.get("type") == NVE_TYPE:
                reader.fault(f"{place}[{name}].type", "NVEs belong to nvo3_nve")
        if self.nves and not reader.selector:
            entries = {key: {**entry, "type": NVE_TYPE} for key, entry in entries.items()}
        return tree.put({}, self.path, entries)


RESOURCES = {
    resource.name: resource
    for resource in (
        Interfaces("ietf_interface", "/ietf-interfaces:interfaces/interface", nves=False),
        Interfaces("nvo3_nve", "/ietf-interfaces:interfaces/interface", nves=True),
        Resource("nvo3_vni_instance", "/ietf-nvo3-base:nvo3/vni-instances/vni-instance"),
        Resource("nvo3_network_instance", "/ietf-network-instance:network-instances/network-instance"),
        Resource("vxlan_instance", "/ietf-vxlan:vxlan/vxlan-instance"),
        Resource("vxlan_vtep", "/ietf-vxlan:vxlan/interfaces/interface"),
        Resource("oc_interface", "/openconfig-interfaces:interfaces/interface"),
        Resource("oc_network_instance", "/openconfig-network-instance:network-instances/network-instance"),
        Resource("oc_routing_policy", "/openconfig-routing-policy:routing-policy"),
        Resource("oc_defined_sets", "/openconfig-defined-sets:defined-sets"),
        Resource("oc_ethernet_segment", "/openconfig-ethernet-segments:ethernet-segments/ethernet-segment"),
        Resource("oc_bfd", "/openconfig-bfd:bfd/interfaces/interface"),
        Resource("oc_keychain", "/openconfig-keychain:keychains/keychain"),
        Resource("l3nm_vpn_profile", "/ietf-l3vpn-ntw:l3vpn-ntw/vpn-profiles"),
        Resource("l3nm_vpn_service", "/ietf-l3vpn-ntw:l3vpn-ntw/vpn-services/vpn-service"),
        Resource("ietf_key_chain", "/ietf-key-chain:key-chains/key-chain"),
    )
}


def named(reader: Reader, config: Any, place: str) -> dict[Resource, Any]:
    """Split a `device_config` `config` by resource."""
    if not isinstance(config, Mapping):
        reader.fault(place, "must be a dictionary from module names to their config")
        return {}
    found = {}
    for key, given in config.items():
        name = str(key).removeprefix("nvo3.fabric.")
        if name not in RESOURCES:
            hint = nearest(name, RESOURCES) or f"; the modules are {', '.join(RESOURCES)}"
            reader.fault(f"{place}.{key}", f"is not a resource module{hint}")
        elif RESOURCES[name] in found:
            reader.fault(f"{place}.{key}", "is given twice")
        else:
            found[RESOURCES[name]] = given
    return found


def to_tree(config: Any, place: str = "config") -> Tree:
    """Read a `device_config` `config`. Raises YangError with every fault."""
    reader = Reader()
    result: Tree = {}
    for resource, given in named(reader, config, place).items():
        result = tree.merge(schema.root(), result, resource.read(reader, given or [], f"{place}.{resource.name}"))
    if reader.faults:
        raise YangError(*reader.faults)
    return result


def to_config(config: Tree, resources: Iterable[Resource] | None = None) -> dict[str, list[dict[str, Any]]]:
    """Write a tree as a `device_config` `config`: the given resources, or all that it has."""
    if resources is not None:
        return {resource.name: resource.write(config) for resource in resources}
    present = (resource for resource in RESOURCES.values() if resource.top in config)
    return {name: items for name, items in to_config(config, present).items() if items}


def place_of(path: Path, config: Tree, prefix: str = "") -> str:
    """A path in the terms of the module that manages it, such as `nvo3_vni_instance[10010].source_nve`."""
    for step in path.steps():
        owners = [resource for resource in RESOURCES.values() if resource.path == step.node.path]
        if owners:
            owner = next((resource for resource in owners if step.key in resource.held(config)), owners[0])
            return options.place_of(path, owner.node, prefix + owner.name)
    return str(path)
