"""An edit of a switch in the fabric's own terms, so that a plan tells of switches and Linux nodes in the same lines."""

from __future__ import annotations

from collections.abc import Iterator

from .....module_utils.yang import diff
from .....module_utils.yang.tree import Path, Tree
from ....rollout.outline import Item, Vocabulary
from ...srlinux import names
from ...srlinux.releases import Release

_KINDS = {"mac-vrf": "network", "ip-vrf": "tenant"}
_word = Vocabulary(
    {
        "password": "keychain",
        "AS number": "autonomous-system peer-as allowed-peer-as local-as",
        "hold time": "timers hello-interval dead-interval",
        "BFD": "bfd enable-bfd",
        "draining": "overload local-preference communities",
        "policy": "policy prefix-set community-set",
        "route target": "route-target",
        "RD": "route-distinguisher",
        "VNI": "vxlan-interface",
        "id": "evi",
        "addresses": "address router-id",
        "sessions": "neighbor dynamic-neighbors",
        "static routes": "static-routes next-hop-groups",
    }
)


def of(before: Tree, after: Tree, release: Release) -> set[Item]:
    old, new = (release.get(config, "network-instance") for config in (before, after))
    has_fabric = [bool(names.owner_by_mark(side.get(("default",), {}))) for side in (old, new)]
    whole = has_fabric[0] != has_fabric[1]
    items = {Item("", "the fabric", "added" if has_fabric[1] else "removed")} if whole else set()
    instances = {name: entry for (name,), entry in (old | new).items()}
    for path, was, now in diff.changes(before, after):
        event = "added" if was is None else "removed" if now is None else "changed"
        top = path.steps()[0]
        name = top.key[0] if top.key else ""
        if top.node.name == "network-instance" and (kind := _KINDS.get(instances[name].get("type"))):
            items.update(_of_service(kind, name, path, event))
        elif top.node.name == "interface":
            items.update(_of_interface(name, path, event, was or now, instances, whole=whole))
        elif not whole and top.node.name != "tunnel-interface" and "/ethernet-segments" not in path.node.path:
            items.add(Item("", "routing", f"{_word(path)} changed"))
    return items or {Item("", "the fabric's settings", "changed")}


def _of_service(kind: str, name: str, path: Path, event: str) -> Iterator[Item]:
    if path.node.name == "network-instance":
        yield Item(kind, name, event)
    elif path.node.name != "interface" or not path.key:
        yield Item(kind, name, f"{_word(path)} changed")
    elif not path.key[0].startswith(names.IRB):
        port, _, index = path.key[0].rpartition(".")
        yield Item(kind, name, f"port {port if int(index) >= names.UNTAGGED_BRIDGED else path.key[0]} {event}")
    elif kind == "network":
        yield Item(kind, name, f"gateway {event}")


def _of_interface(
    name: str, path: Path, event: str, value: object, instances: dict[str, Tree], *, whole: bool
) -> Iterator[Item]:
    """What comes and goes with a network's port or gateway is told with the network."""
    if path.node.name == "interface" and isinstance(value, dict):
        if value.get("description", "").startswith("to "):
            yield Item("link", " ".join(value["description"].split()[:2]), event)
        elif "lag" in value:
            yield Item("bond", name, event)
    elif whole or path.node.name == "subinterface":
        return
    elif path.node.name.endswith("mtu"):
        yield Item("", "MTU", "changed")
    elif name == names.IRB and (index := path.steps()[1].key):
        for network, instance in instances.items():
            if instance.get("type") == "mac-vrf" and (f"{name}.{index[0]}",) in instance.get("interface", {}):
                yield Item("network", network, "gateways changed")
    else:
        yield Item("port", name, f"{_word(path)} changed")
