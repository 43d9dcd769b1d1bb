"""The part of L3NM that asks something of this node."""

from __future__ import annotations

from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm import placement
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.attachment import host_of
from ansible_collections.nvo3.fabric.plugins.module_utils.l3nm.entry import (
    ACTIVE_PROFILES,
    KEY_CHAINS,
    NODES,
    PROFILES,
    SERVICES,
    Entry,
)
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree


def own_part(config: Tree, host: str) -> Tree:
    """The configuration without the nodes, profiles and key chains of other devices, which may be able to do more."""
    if not tree.get(config, SERVICES) and not tree.get(config, KEY_CHAINS):
        return config
    root, services = Entry.root(config), {}
    for service in root.each(SERVICES):
        if nodes := [node for node in service.each(NODES) if host_of(root, node) == host]:
            active = [service.at(PROFILES, one["profile-id"]) for node in nodes for one in node.each(ACTIVE_PROFILES)]
            content = tree.put(service.data, NODES, {node.path.key: node.data for node in nodes})
            services[service.path.key] = tree.put(content, PROFILES, {one.path.key: one.data for one in active})
    own = tree.put(config, SERVICES, services)
    return tree.put(own, KEY_CHAINS, tree.get(placement.config_for(own, host), KEY_CHAINS))
