"""The faults in a switch's configuration that the vendor's models do not rule out."""

from __future__ import annotations

from collections.abc import Iterator

from ....module_utils.yang import tree
from ....module_utils.yang.tree import Tree
from .releases import Release


def faults(config: Tree, release: Release) -> Iterator[str]:
    users: dict[str, str] = {}
    for thing, user in _exclusive(config, release):
        if users.setdefault(thing, user) != user:
            yield f"{thing} is used by both {' and '.join(sorted((users[thing], user)))}"
    existing = {
        "interface": subinterfaces(config, release).keys(),
        "vxlan-interface": vxlan_interfaces(config, release).keys(),
    }
    for (instance,), entry in release.get(config, "network-instance").items():
        for kind, present in existing.items():
            missing = [name for (name,) in entry.get(kind, {}) if name not in present]
            yield from (f"network-instance {instance} lists the {kind} {name}, which is missing" for name in missing)


def subinterfaces(config: Tree, release: Release) -> dict[str, Tree]:
    return _by_dotted_name(release.get(config, "interface"), "subinterface")


def vxlan_interfaces(config: Tree, release: Release) -> dict[str, Tree]:
    return _by_dotted_name(release.get(config, "tunnel-interface"), "vxlan-interface")


def _by_dotted_name(parents: Tree, kind: str) -> dict[str, Tree]:
    return {
        f"{name}.{index}": entry
        for (name,), parent in parents.items()
        for (index,), entry in parent.get(kind, {}).items()
    }


def _exclusive(config: Tree, release: Release) -> Iterator[tuple[str, str]]:
    """Whatever only one may use, with each of its users."""
    for name, entry in vxlan_interfaces(config, release).items():
        if vni := tree.get(entry, "ingress/vni"):
            yield f"VNI {vni}", name
    for name, entry in subinterfaces(config, release).items():
        port = name.rpartition(".")[0]
        if vlan := tree.get(entry, "vlan/encap/single-tagged/vlan-id"):
            yield f"VLAN {vlan} on {port}", name
        elif tree.get(entry, "vlan/encap/untagged") is not None:
            yield f"the untagged traffic of {port}", name
    for (name,), entry in release.get(config, "network-instance").items():
        user = f"network-instance {name}"
        for evpn in tree.entries(entry, "protocols/bgp-evpn/bgp-instance"):
            yield f"EVI {evpn.get('evi')}", user
        for (member,) in (*entry.get("interface", {}), *entry.get("vxlan-interface", {})):
            if not member.startswith("irb"):  # an IRB joins a bridge domain to a VRF
                yield member, user
