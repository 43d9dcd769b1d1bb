"""Which devices a service names, and what each of them is sent."""

from __future__ import annotations

from ..yang import tree
from ..yang.tree import Tree
from .attachment import host_of
from .entry import KEY_CHAINS, NODES, SERVICES, TOP, Entry

_PROFILES = f"{TOP}/vpn-profiles"
_KEY_CHAIN_LEAVES = ("key-chain", "md5-keychain", "ao-keychain", "customer-key-chain")


def hosts(config: Tree) -> dict[str, list[str]]:
    """Each device that the tree's services name, with the ids of those services."""
    root = Entry.root(config)
    named: dict[str, list[str]] = {}
    for service in root.each(SERVICES):
        for host in dict.fromkeys(host_of(root, node) for node in service.each(NODES)):
            named.setdefault(host, []).append(service["vpn-id"])
    return named


def config_for(config: Tree, host: str) -> Tree:
    """The services that name the host, whole, with the profiles and the key chains that they refer to."""
    root = Entry.root(config)
    mine = [one for one in root.each(SERVICES) if any(host_of(root, node) == host for node in one.each(NODES))]
    if not mine:
        return {}
    used = {
        value
        for service in mine
        for path, value in tree.walk(service.data, service.path)
        if path.node.name in _KEY_CHAIN_LEAVES
    }
    chains = {key: chain for key, chain in tree.get(config, KEY_CHAINS, {}).items() if key[0] in used}
    wanted = tree.put({}, SERVICES, {(one["vpn-id"],): one.data for one in mine})
    return tree.put(tree.put(wanted, _PROFILES, tree.get(config, _PROFILES)), KEY_CHAINS, chains)
