"""The sets of openconfig-defined-sets, which packets are matched against."""

from __future__ import annotations

import ipaddress
from typing import Any

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import tree
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree
from nvo3d.plan.routing import Family

_ROOT = "openconfig-defined-sets:defined-sets"


def prefixes(config: Tree, family: Family, name: str) -> list[str]:
    """The fewest prefixes that hold the set's addresses."""
    members = Path().child(f"{_ROOT}/{family}-prefix-sets/{family}-prefix-set", name).get(config)
    networks: list[Any] = [ipaddress.ip_network(one, strict=False) for one in tree.get(members, "config/prefix", ())]
    return [str(one) for one in ipaddress.collapse_addresses(networks)]


def ports(config: Tree, name: str) -> tuple[int | str, ...]:
    members = Path().child(f"{_ROOT}/port-sets/port-set", name).get(config)
    return tuple(tree.get(members, "config/port", ()))
