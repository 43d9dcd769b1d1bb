"""Compiled config as a tree.

`catalog.to_tree` gives the same result, but checks all that people might get wrong and cannot reuse what nodes share.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ....module_utils.resources import catalog
from ....module_utils.yang import options, schema, tree
from ....module_utils.yang.schema import Node
from ....module_utils.yang.tree import Tree
from ....module_utils.yang.values import to_text

LARGE = ("nvo3_vni_instance", "oc_interface", "oc_network_instance")


class TreeBuilder:
    def __init__(self, is_shared: Callable[[object], bool]) -> None:
        self._is_shared = is_shared
        self._known: dict[tuple[int, Node], Any] = {}

    def build(self, config: Mapping[str, list[Any]]) -> Tree:
        result = catalog.to_tree({module: entries for module, entries in config.items() if module not in LARGE})
        for resource in (catalog.RESOURCES[module] for module in LARGE if module in config):
            result = tree.put(result, resource.path, self._list(resource.node, config[resource.name]))
        return result

    def _once(self, convert: Callable[[Node, Any], Tree], node: Node, given: Any) -> Tree:
        if not self._is_shared(given):
            return convert(node, given)
        key = (id(given), node)
        if key not in self._known:
            self._known[key] = convert(node, given)
        return self._known[key]

    def _list(self, node: Node, given: list[Any]) -> Tree:
        entries = (self._once(self._content, node, one) for one in given)
        return {tuple([entry[key] for key in node.keys]): entry for entry in entries}

    def _content(self, parent: Node, given: Mapping[str, Any]) -> Tree:
        shape = options.shape(parent)
        content: Tree = {}
        for name, raw in given.items():
            option = shape[name]
            node = option.node
            value: Any
            if node.kind == "leaf":
                value = node.type.parse(to_text(raw))
            elif node.kind == "leaf-list":
                value = tuple(node.type.parse(to_text(one)) for one in raw)
            else:
                value = self._once(self._list if node.kind == "list" else self._content, node, raw)
            if value == {}:
                continue
            _store(content, option.folds, node, value)
            if option.mirror:
                _store(content, option.mirror[:-1], option.mirror[-1], value)
        return content


def _store(content: Tree, folds: tuple[Node, ...], node: Node, value: Any) -> None:
    for fold in folds:
        content = content.setdefault(fold.label, {})
    content[node.label] = value


def with_distinguishers(config: Tree, rds: Mapping[str, str]) -> Tree:
    """The tree with an RD in the EVPN instance of each of these network instances. All else is shared."""
    if not rds:
        return config
    path = catalog.RESOURCES["oc_network_instance"].path
    leaf = schema.find(f"{path}/evpn/evpn-instances/evpn-instance/config/route-distinguisher")
    instances = dict(tree.get(config, path))
    for name, rd in rds.items():
        entry = instances[name,]
        ((key, evi),) = entry["evpn"]["evpn-instances"]["evpn-instance"].items()
        own = evi | {"config": evi["config"] | {leaf.label: leaf.type.parse(rd)}}
        instances[name,] = entry | {"evpn": entry["evpn"] | {"evpn-instances": {"evpn-instance": {key: own}}}}
    return tree.put(config, path, instances)


def marked(content: Tree, owner: str, parent: Node | None = None) -> Tree:
    """The tree with `owner` on each outermost list entry that can have one."""
    result = dict(content)
    for name, value in content.items():
        node = (parent or schema.root()).children[name]
        if node.kind == "container":
            result[name] = marked(value, owner, node)
        elif node.kind == "list":
            holder = node.children.get("config", node)
            if "owner" in holder.children:
                path = "owner" if holder is node else "config/owner"
                result[name] = {key: tree.put(entry, path, owner) for key, entry in value.items()}
    return result
