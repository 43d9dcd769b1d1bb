"""What an edit of a switch touches, in the terms that health checks rest on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from .....module_utils.yang import diff, tree
from .....module_utils.yang.tree import Path, Tree
from ....fabric.compile.expected import subnet
from ....rollout.health.change_scope import NVE
from ....rollout.job import UNDERLAY, Subject
from ...srlinux import consistency, names
from ...srlinux.releases import Release


def touched(before: Tree, after: Tree, release: Release) -> set[Subject]:
    subjects: set[Subject] = {("prefix", one) for _, one in _subnets(after, release) - _subnets(before, release)}
    for path, old, new in diff.changes(before, after):
        if path.node.name != "description":
            subjects.update(_of_change(path, new or old, after, release))
    return subjects


def subnets_of(subinterface: Tree | None) -> set[str]:
    families = ("ipv4", "ipv6")
    return {subnet(prefix) for family in families for (prefix,) in tree.get(subinterface, f"{family}/address", {})}


def _subnets(config: Tree, release: Release) -> set[tuple[str, str]]:
    """Each subnet with its network instance, so that one that moves counts as new."""
    subinterfaces = consistency.subinterfaces(config, release)
    return {
        (name, prefix)
        for (name,), instance in release.get(config, "network-instance").items()
        for (member,) in instance.get("interface", {})
        for prefix in subnets_of(subinterfaces.get(member))
    }


def _of_change(path: Path, value: Any, after: Tree, release: Release) -> Iterator[Subject]:
    top, *below = path.steps()
    keys = {step.node.name: step.key[0] for step in below if step.key}
    name = top.key[0] if top.key else ""
    if top.node.name == "interface":
        yield from (NVE, UNDERLAY) if name in (names.SYSTEM, names.LOOPBACK) else [("port", name)]
    elif top.node.name == "tunnel-interface":
        indexes = [keys["vxlan-interface"]] if below else [index for (index,) in value.get("vxlan-interface", {})]
        yield from (("vni", index) for index in indexes)
    elif top.node.name == "network-instance":
        instance = release.get(after, "network-instance").get((name,), {})
        yield from _of_instance(name, instance, [step.node.name for step in below], keys)
    elif top.node.name == "routing-policy":
        yield UNDERLAY
    elif "keychain" in keys:
        yield from _of_keychain(keys["keychain"], after, release)


def _of_instance(name: str, instance: Tree, steps: list[str], keys: dict[str, Any]) -> Iterator[Subject]:
    if name == "default":
        yield UNDERLAY
    if "neighbor" in keys:
        yield "neighbor", name, keys["neighbor"]
    elif "interface" in keys:
        port = keys["interface"].rpartition(".")[0]
        yield from (("port", port), ("neighbor", name, port))
    elif "route" in keys:
        yield "prefix", keys["route"]
    elif steps[:2] in (["protocols", "bgp"], ["protocols", "ospf"]):
        if "overload" not in steps:  # it moves routes, not sessions
            yield "protocol", name, steps[1]
    elif steps[:1] != ["bridge-table"]:
        yield "instance", name
        yield from (("vni", int(tunnel.rpartition(".")[2])) for (tunnel,) in instance.get("vxlan-interface", {}))


def _of_keychain(keychain: str, after: Tree, release: Release) -> Iterator[Subject]:
    instances = release.path("network-instance")
    for path, value in tree.walk({instances.node.label: instances.get(after, {})}):
        if path.node.name == "keychain" and value == keychain:
            yield from _of_change(path, value, after, release)
