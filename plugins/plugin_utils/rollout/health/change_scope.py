"""What an edit of a fabric node touches, in the terms that health checks rest on."""

from __future__ import annotations

import ipaddress
from collections.abc import Iterator

from ....module_utils.yang import diff, tree
from ....module_utils.yang.tree import Key, Path, Tree
from ..job import UNDERLAY, Subject

INSTANCES = "openconfig-network-instance:network-instances/network-instance"
INTERFACES = "openconfig-interfaces:interfaces/interface"
VNIS = "ietf-nvo3-base:nvo3/vni-instances/vni-instance"
NVES = "ietf-interfaces:interfaces/interface"
NVE: Subject = ("nve",)
MTU: Subject = ("mtu",)


def touched(before: Tree, after: Tree) -> set[Subject]:
    subjects: set[Subject] = set()
    for path, _old, new in diff.changes(before, after):
        keyed = [step for step in path.steps() if step.key is not None]
        if not keyed or path.node.name in ("description", "owner"):
            continue
        where, (name, *_rest) = keyed[0].node.path.lstrip("/"), keyed[0].key or ()
        if path.node.name == "mtu":  # a larger packet needs every node on its way
            subjects |= {MTU, UNDERLAY}
        if where == VNIS:
            subjects.add(("vni", name))
        elif where == NVES and path.node.name != "mtu":
            subjects |= {NVE, UNDERLAY}
        elif where == INTERFACES:
            subjects.add(("port", name))
            subjects |= set(_prefixes(after, name)) - set(_prefixes(before, name))
        elif where == INSTANCES:
            subjects.update(_of_instance(path, {step.node.name: step.key or () for step in keyed}, new, after))
    return subjects


def vnis_of(instance: Tree) -> list[int]:
    evpn = tree.entries(instance, "evpn/evpn-instances/evpn-instance")
    return [vni for one in evpn if (vni := tree.get(one, "vxlan/config/vni"))]


def _of_instance(path: Path, keys: dict[str, Key], new: object, after: Tree) -> Iterator[Subject]:
    (name,) = keys["network-instance"]
    instance = tree.get(after, INSTANCES, {}).get((name,), {})
    names = [step.node.name for step in path.steps()]
    if name == "default":
        yield UNDERLAY
    if "protocol" in keys:
        yield from _of_protocol(name, keys, names)
    elif "interface" in keys:
        yield from _prefixes(after, tree.get(new, "config/interface") if isinstance(new, dict) else None)
    elif "fdb" not in names:
        yield "instance", name
        yield from (("vni", vni) for vni in vnis_of(instance))
        if path.node.name == "network-instance":
            for member in tree.entries(instance, "interfaces/interface"):
                yield from _prefixes(after, tree.get(member, "config/interface"))


def _of_protocol(instance: str, keys: dict[str, Key], names: list[str]) -> Iterator[Subject]:
    if neighbor := keys.get("neighbor") or keys.get("interface-neighbor"):
        yield "neighbor", instance, neighbor[0]
    elif port := keys.get("interface"):
        yield "port", port[0]
    elif route := keys.get("static"):
        yield "prefix", route[0]
    elif names[-1] not in ("network", "graceful-shutdown", "set", "set-bit"):  # these move routes, not sessions
        yield "protocol", instance, str(keys["protocol"][0]).lower()
        if keys["protocol"][0] == "STATIC":
            yield "instance", instance


def _prefixes(config: Tree, name: str | None) -> Iterator[Subject]:
    interface = tree.get(config, INTERFACES, {}).get((name,), {})
    for holder in (interface.get("routed-vlan"), *tree.entries(interface, "subinterfaces/subinterface")):
        for family in ("ipv4", "ipv6"):
            for address in tree.entries(holder, f"{family}/addresses/address"):
                if (length := tree.get(address, "config/prefix-length")) is not None:
                    yield "prefix", str(ipaddress.ip_network((address["ip"], length), strict=False))
