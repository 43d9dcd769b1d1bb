"""Faults that are faults on any server, found before anything is sent."""

from __future__ import annotations

import ipaddress
import re
from collections.abc import Iterator

from ..l3nm.checks import check_services
from ..yang import defaults, tree, validation
from ..yang.errors import Fault, YangError
from ..yang.tree import Path, Tree

_VNIS = "ietf-nvo3-base:nvo3/vni-instances/vni-instance"
_VXLANS = "ietf-vxlan:vxlan/vxlan-instance"
_IETF_INSTANCES = "ietf-network-instance:network-instances/network-instance"
_OC_INSTANCES = "openconfig-network-instance:network-instances/network-instance"
_ROUTE_TARGET = re.compile(r"AUTO|(route-target:)?[0-9.]+:[0-9]+")


def faults(config: Tree, *, whole_entries: bool, previous: Tree | None = None) -> list[Fault]:
    """What is wrong with some resources. Without `whole_entries`, nothing is faulted for being absent.

    Faults that `previous` has too may be left out.
    """
    found = [*_groups(config), *_vlan_maps(config, whole=whole_entries), *_bindings(config), *_route_targets(config)]
    if whole_entries:
        suspect = validation.faults(config, previous, partial=True)
        found += suspect and validation.faults(defaults.trim(config), partial=True)
    try:
        check_services(config, partial=not whole_entries)
    except YangError as error:
        found += [fault for fault in error.faults if fault.path not in {one.path for one in found}]
    return found


def new_faults(current: Tree, wanted: Tree) -> list[Fault]:
    """What a change would make wrong. A device may deviate from the models, so its present faults do not count."""
    found = faults(wanted, whole_entries=True, previous=current)
    known = set(faults(current, whole_entries=True)) if found else set()
    return [fault for fault in found if fault not in known]


def _entries(config: Tree, names: str, start: Path | None = None) -> Iterator[tuple[Path, Tree]]:
    for key, entry in tree.get(config, names, {}).items():
        yield (start or Path()).child(names, *key), entry


def _groups(config: Tree) -> Iterator[Fault]:
    named = [(path, "multicast-ip", entry) for path, entry in _entries(config, _VXLANS)]
    for key, vni in tree.get(config, _VNIS, {}).items():
        if "mcast-groups" in vni:
            groups = _entries(vni, "mcast-groups/mcast-group", Path().child(_VNIS, *key))
            named += [(path, "mcast-ip", entry) for path, entry in groups]
    for path, name, entry in named:
        if name in entry and not ipaddress.ip_address(entry[name].partition("%")[0]).is_multicast:
            yield Fault(path.child(name), f"{entry[name]} is not a multicast group (224.0.0.0/4 or ff00::/8)")


def _vlan_maps(config: Tree, *, whole: bool) -> Iterator[Fault]:
    for path, instance in _entries(config, _VXLANS):
        mode = instance.get("map-type-vlan", "map-type-vlan1to1" if whole else None)
        if mode == "map-type-vlan1to1" and len(instance.get("map-vlan", ())) > 1:
            yield Fault(path.child("map-vlan"), "1:1 mapping takes one VLAN; set map_type_vlan to map-type-vlan1ton")


def _bindings(config: Tree) -> Iterator[Fault]:
    bound: list[tuple[Path, int]] = []
    for path, instance in _entries(config, _IETF_INSTANCES):
        for names in ("vnis/vni", "l3vpn/vnis/vni"):
            bound += [(place, vni["vni-id"]) for place, vni in _entries(instance, names, path)]
    for path, instance in _entries(config, _OC_INSTANCES):
        for place, evi in _entries(instance, "evpn/evpn-instances/evpn-instance", path):
            if vni := tree.get(evi, "vxlan/config/vni"):
                bound.append((place.child("vxlan/config/vni"), vni))
    owners: dict[int, Path] = {}
    for place, vni in bound:
        owner = owners.setdefault(vni, place.steps()[1])
        if owner != place.steps()[1]:
            yield Fault(place, f"VNI {vni} is already bound to the network instance {(owner.key or ('',))[0]}")


def _route_targets(config: Tree) -> Iterator[Fault]:
    for path, instance in _entries(config, _OC_INSTANCES):
        holders = {name: instance[name] for name in ("inter-instance-policies", "evpn") if name in instance}
        for leaf, values in tree.walk(holders, path):
            if leaf.node.name in ("import-route-target", "export-route-target"):
                wrong = (value for value in values if not _ROUTE_TARGET.fullmatch(value))
                yield from (Fault(leaf, f"{value!r} is not a route target such as 65000:100") for value in wrong)
