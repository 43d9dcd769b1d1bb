"""Fabrics with SR Linux nodes."""

import itertools
import json
import random
import re

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import xml_codec
from ansible_collections.nvo3.fabric.plugins.plugin_utils.platforms.srlinux import releases
from ansible_collections.nvo3.fabric.plugins.plugin_utils.platforms.srlinux.config import switch
from support.builders import fabrics

MIXED = "srlinux/mixed"


def mixed(changes=None):
    return fabrics.load(fabrics.changed(MIXED, changes or {}))


def configuration(fabric, node, release="25.3"):
    return switch.configuration(fabric, fabric.nodes[node], releases.named(release))


def xml(fabric, release):
    """The configuration of each switch."""
    names = [name for name, node in fabric.nodes.items() if node.platform == "srlinux"]
    return [xml_codec.encode(configuration(fabric, name, release), releases.named(release).root) for name in names]


def on_switches(design, roles=("leaf", "border_leaf", "spine", "super_spine")):
    """An example, with SR Linux on the nodes of those roles."""
    document, fabric = fabrics.document(design), fabrics.load(design)
    if document.pop("links_csv", None):
        document["links"] = [[str(link.a), str(link.b)] for link in fabric.links]
    from_csv = document.pop("ports_csv", None)
    numbers = itertools.count(1, 100)
    for tenant in document["tenants"]:
        tenant["id"] = next(numbers)
        for network in tenant.get("networks", ()):
            network["id"] = next(numbers)
            if from_csv:
                attached = next(one.attachments for one in fabric.networks if one.vni == network["vni"])
                network["ports"] = [{"port": str(one.port), "vlan": one.vlan} for one in attached]
    chosen = [node for node in document["nodes"] if node["role"] in roles and "platform" not in node]
    for node in chosen:
        node["platform"] = "srlinux"
    text = json.dumps(document)
    for node in chosen:
        text = re.sub(f'"{node["name"]}:eth(?=[0-9])', f'"{node["name"]}:ethernet-1/', text)
    return json.loads(text)


def over_hypervisors(*, unmanaged_spine=False):
    """The hypervisors' example, with SR Linux on its two top-of-rack switches, under a spine."""
    document = json.loads(json.dumps(fabrics.document("hypervisors")).replace(":swp", ":ethernet-1/"))
    for node in document["nodes"][:2]:
        node["platform"] = "srlinux"
    spine = {"name": "spine1", "id": 3, "role": "spine", "asn": 65000}
    document["nodes"].append(spine | ({"platform": "unmanaged"} if unmanaged_spine else {}))
    document["links"] += [["spine1:eth1", "tor1:ethernet-1/31"], ["spine1:eth2", "tor2:ethernet-1/31"]]
    return document


class RandomFabric:
    """Any supported design, on any mix of platforms."""

    def __init__(self, seed):
        self.random = choose = random.Random(seed)
        self.numbers = iter(choose.sample(range(1, 250), 100))
        self.vnis = iter(choose.sample(range(1, 2**24), 100))
        self.ports, self.platforms = {}, {}
        protocol, addressing = choose.choice(
            [*itertools.product(["ebgp", "ospf"], ["unnumbered", "ipv4"]), ("ebgp", "ipv6")]
        )
        plane = choose.choice(["ebgp", "ibgp"])
        spines = [self.node("spine") for _ in range(choose.randint(1, 2))]
        leaves = [self.node("leaf", "srlinux"), self.node("leaf", "srlinux"), self.node("border_leaf")]
        choose.choice([spines[0], leaves[0], {}])["drained"] = True
        self.leaves = [leaf["name"] for leaf in leaves]
        self.bonds = [self.bond(self.leaves[:2]), self.bond(self.leaves[:1] * 2)]
        self.document = {
            "name": "random",
            "underlay": {
                "protocol": protocol,
                "addressing": addressing,
                "mtu": choose.randint(1600, 9398),
                "hold_time": choose.randint(3, 240),
                "bfd": self.maybe(True),
                "password": self.maybe("one&<two"),
            },
            "overlay": {"control_plane": plane, "password": self.maybe("three") if plane != protocol else None},
            "pools": {
                "loopback": "10.0.0.0/24",
                "vtep": choose.choice(["10.0.0.0/24", "10.0.1.0/24"]),
                "p2p": "10.128.0.0/16" if addressing == "ipv4" else None,
            },
            "nodes": spines + leaves,
            "links": [[self.port(spine["name"]), self.port(leaf)] for spine in spines for leaf in self.leaves],
            "bonds": self.bonds,
            "tenants": [self.tenant() for _ in range(choose.randint(1, 3))],
        }

    def maybe(self, value):
        return self.random.choice([value, None])

    def node(self, role, platform=None):
        number = next(self.numbers)
        self.platforms[f"n{number}"] = platform = platform or self.random.choice(["srlinux", "srlinux", "linux"])
        description = self.maybe('rack <7> & "Zürich"')
        return {"name": f"n{number}", "id": number, "role": role, "platform": platform, "description": description}

    def port(self, node):
        self.ports[node] = self.ports.get(node, 0) + 1
        return f"{node}:{'eth' if self.platforms[node] == 'linux' else 'ethernet-1/'}{self.ports[node]}"

    def bond(self, leaves):
        number = next(self.numbers)
        return {"name": f"server{number}", "id": number, "ports": [self.port(leaf) for leaf in leaves]}

    def tenant(self):
        number, routed = next(self.numbers), self.random.random() < 0.8
        networks = [self.network(routed=routed) for _ in range(self.random.randint(1, 3))]
        tenant = {"name": f"tenant{number}", "id": number + 60000, "networks": networks}
        external = [self.external_port() for _ in range(self.random.randrange(3))]
        return tenant | {"vni": next(self.vnis), "external": external} if routed else tenant

    def network(self, *, routed):
        number = next(self.numbers)
        gateways = [f"172.16.{number}.1/24", f"172.17.{number}.1/24", f"2001:db8:{number}::1/64"]
        return {
            "name": f"net{number}",
            "id": number * 40,
            "vni": next(self.vnis),
            "gateways": self.random.sample(gateways, self.random.randrange(4)) if routed else None,
            "mtu": self.maybe(self.random.randint(1280, 1550)),
            "route_target": self.maybe(self.random.choice([f"4200000000:{number}", f"192.0.2.1:{number}"])),
            "ports": [
                {"port": self.port(leaf), "vlan": self.maybe(number)} for leaf in self.random.sample(self.leaves, 2)
            ],
            "vlan": number,
            "trunks": [bond["name"] for bond in self.bonds],
        }

    def external_port(self):
        number = next(self.numbers)
        subnets = self.random.sample([(f"192.168.{number}.", 30), (f"fd00:{number}::", 64)], self.random.randint(1, 2))
        neighbors = [
            {"neighbor": f"{start}2", "asn": 65100, "password": self.maybe("four"), "bfd": self.maybe(True)}
            for start, _ in subnets
        ]
        routes = [
            {"prefix": "::/0" if ":" in start else f"198.19.{number}.0/24", "next_hop": f"{start}2"}
            for start, _ in subnets
        ]
        return {
            "port": self.port(self.random.choice(self.leaves)),
            "vlan": self.maybe(number),
            "addresses": [f"{start}1/{length}" for start, length in subnets],
            "bgp": self.maybe(neighbors),
            "routes": self.maybe(routes),
            "default_route": self.maybe(True),
        }
