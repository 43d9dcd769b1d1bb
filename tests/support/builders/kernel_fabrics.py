"""Fabrics that load or exercise one leaf's agent."""

import random

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile import compiler

LEAVES = ("leaf1", "leaf2")
POOLS = {"asn": "4200000000-4200009999", "loopback": "198.18.0.0/20", "vtep": "198.18.16.0/20"}


def two_leaves(tenants, **design):
    nodes = [{"name": name, "id": at, "role": "leaf", "tags": [name]} for at, name in enumerate(LEAVES, 1)]
    links = [["leaf1:eth1", "leaf2:eth1"]]
    return loader.load({"name": "pair", "pools": POOLS, "nodes": nodes, "links": links, "tenants": tenants, **design})


def tree_of(fabric, leaf="leaf1"):
    return compiler.Compiler(fabric).tree(leaf)


def bridged(count):
    """`count` EVPN networks on leaf1, with no routing and no ports."""
    networks = [{"name": f"n{at}", "vni": 10000 + at, "tags": ["leaf1"]} for at in range(count)]
    return two_leaves([{"name": "flat", "networks": networks}])


STEADY = {
    "name": "steady",
    "vni": 50000,
    "networks": [
        {"name": "near", "vni": 10001, "gateways": ["198.19.1.1/24"], "ports": ["leaf1:eth3"]},
        {"name": "far", "vni": 10002, "gateways": ["198.19.2.1/24"], "ports": ["leaf2:eth3"]},
    ],
}


class Changes:
    """Random valid fabrics, each a small step from the last. All have the tenant STEADY, and it never changes."""

    def __init__(self, seed):
        self._random, self._choices = random.Random(seed), {}

    def step(self):
        for key in self._random.sample(sorted(self._choices), min(len(self._choices), self._random.randint(1, 3))):
            del self._choices[key]
        tenants = {name: {"name": name, "networks": []} for name in ("red", "blue", "flat")}
        for at, name in enumerate(("red", "blue")):
            tenants[name]["vni"] = self._pick(f"{name} vni", 50001, 50011) + at
        for number in (4, 5, 6):
            if owner := self._pick(f"{number} tenant", None, *tenants):
                tenants[owner]["networks"].append(self._network(number, routed=owner != "flat"))
        return two_leaves([STEADY, *(tenant for tenant in tenants.values() if tenant["networks"])])

    def _pick(self, key, *options):
        return options[self._choices.setdefault(key, self._random.randrange(5040)) % len(options)]

    def _network(self, number, routed):
        own, tagged = (
            f"leaf1:eth{number}",
            {"port": "leaf1:eth7", "vlan": self._pick(f"{number} vlan", 10, 20) + number},
        )
        network = {"name": f"net{number}", "vni": self._pick(f"{number} vni", 10010, 10020) + number}
        network["ports"] = self._pick(f"{number} ports", [own], [tagged], [own, tagged])
        if routed:
            v4, v6 = f"198.19.{number}.1/24", f"2001:db8:{number}::1/64"
            network["gateways"] = self._pick(f"{number} gateways", [v4], [v4, v6], [v6], [f"198.19.{number}.129/25"])
        return network
