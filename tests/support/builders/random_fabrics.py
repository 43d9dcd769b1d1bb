"""Seeded random fabrics, which use only the keys of the first release."""

import copy
import random

UNDERLAYS = [(one, other) for one in ("ebgp", "ospf", "isis") for other in ("unnumbered", "ipv4")] + [("ebgp", "ipv6")]


class Grower:
    """Adds random nodes, links, bonds, tenants and networks, with ids and VNIs in no order."""

    def __init__(self, seed):
        self.random = choose = random.Random(seed)
        self.ids, self.vnis = choose.sample(range(1, 250), 100), choose.sample(range(1, 2**24), 100)
        self.next_port = {}
        protocol, addressing = choose.choice(UNDERLAYS)
        plane = choose.choice(["ebgp", "ibgp", "static", "multicast"])
        self.evpn = plane.endswith("bgp")
        irb = choose.choice(["symmetric", "asymmetric", "centralized"]) if self.evpn else "centralized"
        p2p = {"p2p": "10.128.0.0/16"} if addressing == "ipv4" else {}
        self.document = {
            "name": "random",
            "underlay": {"protocol": protocol, "addressing": addressing, "bfd": choose.random() < 0.5},
            "overlay": {"control_plane": plane, "irb": irb},
            "pools": {"loopback": "10.0.0.0/24", "vtep": "10.0.1.0/24", **p2p},
            **{key: [] for key in ("nodes", "links", "bonds", "tenants")},
        }
        for step in (self.spine, self.leaf, self.leaf, self.tenant, self.network):
            step()
        self.document["nodes"][1]["gateway"] = irb == "centralized"

    def named(self, role):
        return [node["name"] for node in self.document["nodes"] if node["role"] == role]

    def port(self, node, first=1):
        self.next_port[node, first] = self.next_port.get((node, first), first - 1) + 1
        return f"{node}:eth{self.next_port[node, first]}"

    def node(self, role, others):
        number = self.ids.pop()
        self.document["nodes"].append({"name": f"n{number}", "id": number, "role": role, "tags": [f"t{number % 2}"]})
        self.document["links"] += [[self.port(f"n{number}"), self.port(other)] for other in self.named(others)]

    def spine(self):
        self.node("spine", "leaf")

    def leaf(self):
        self.node("leaf", "spine")

    def parallel_link(self):
        self.document["links"].append([self.port(self.random.choice(self.named(role))) for role in ("spine", "leaf")])

    def tenant(self):
        self.document["tenants"].append({"name": f"vrf{self.ids.pop()}", "vni": self.vnis.pop(), "networks": []})

    def network(self):
        number = self.ids.pop()
        ports = [{"port": self.port(leaf, 100), "vlan": number} for leaf in self.random.sample(self.named("leaf"), 1)]
        network = {"name": f"net{number}", "vni": self.vnis.pop(), "ports": ports, "tags": [f"t{number % 3}"]}
        gateways = [f"172.16.{number}.1/24", f"2001:db8:{number}::1/64"][: self.random.randrange(3)]
        self.random.choice(self.document["tenants"])["networks"].append(network | {"gateways": gateways})

    def bond(self):
        number = self.ids.pop()
        leaves = self.random.sample(self.named("leaf"), 2 if self.evpn else 1)
        self.document["bonds"].append(
            {"name": f"s{number}", "id": number, "ports": [self.port(one, 100) for one in leaves]}
        )
        network = {
            "name": f"net{number}",
            "vni": self.vnis.pop(),
            "ports": [f"s{number}"],
            "gateways": [f"172.16.{number}.1/24"],
        }
        self.random.choice(self.document["tenants"])["networks"].append(network)

    def grow(self, steps):
        for _ in range(steps):
            self.random.choice([self.spine, self.leaf, self.parallel_link, self.tenant, self.network, self.bond])()
        return copy.deepcopy(self.document)
