"""OpenConfig's applied configuration. A commit is all or nothing, so each `state` container repeats its `config`."""

from __future__ import annotations

from functools import cache

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import schema
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d.models.observed import Observed

_TOPS = (
    "openconfig-interfaces:interfaces",
    "openconfig-network-instance:network-instances",
    "openconfig-ethernet-segments:ethernet-segments",
)


def state(config: Tree, seen: Observed) -> Tree:
    is_wanted = cache(lambda node: node.path in seen.wanted)

    def mirrored(node: schema.Node, content: Tree) -> Tree:
        found: Tree = {}
        for name, value in content.items():
            child = node.children[name]
            if name == "config" and (twin := node.children.get("state")) and is_wanted(twin):
                found["state"] = {leaf: one for leaf, one in value.items() if leaf in twin.children}
            elif name == "protocols" or not is_wanted(child):  # Routing reports its own, without secrets.
                continue
            elif child.kind == "container":
                found[name] = mirrored(child, value)
            elif child.kind == "list":
                below = ((key, mirrored(child, entry)) for key, entry in value.items())
                found[name] = {key: dict(zip(child.keys, key, strict=True)) | entry for key, entry in below if entry}
        return {name: value for name, value in found.items() if value}

    return mirrored(schema.root(), {top: config[top] for top in _TOPS if top in config})
