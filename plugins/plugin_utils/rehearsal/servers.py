"""The twin's test hosts, and the pings between them. They are plugged in as the nodes' old configuration expects."""

from __future__ import annotations

import ipaddress
import itertools
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

from ...module_utils.yang import tree
from ...module_utils.yang.tree import Tree
from ..fabric.twin import TEST_SUBNET
from ..lab.topology import Host
from ..rollout.health.change_scope import INSTANCES, INTERFACES

_MOST_NETWORKS, _MOST_HOSTS = 12, 3  # the latter in each network
_BOND = "ethernet/config/aggregate-id"


@dataclass
class Network:
    name: str
    vrf: str = ""
    gateways: dict[int, str] = field(default_factory=dict)  # one for each IP version, with its prefix length
    # The ports of each server, by node and port or by bond, and VLAN.
    servers: dict[tuple[str, str, int | None], list[str]] = field(default_factory=dict)
    hosts: list[Host] = field(default_factory=list)


@dataclass(frozen=True)
class Flow:
    source: str
    address: str
    networks: tuple[str, ...]


def networks(configs: Mapping[str, Tree], touched: Collection[str], taken: Collection[str]) -> list[Network]:
    """Every network that has a port, those in `touched` first. Only the first ones get hosts, and none on `taken`."""
    found: dict[str, Network] = {}
    for node, config in configs.items():
        _read(node, config, found)
    listed = sorted((one for one in found.values() if one.servers), key=lambda one: one.name not in touched)
    spare = (f"{address}/{TEST_SUBNET.prefixlen}" for address in TEST_SUBNET.hosts())
    for number, network in enumerate(listed[:_MOST_NETWORKS], 1):
        supplies = [_addresses(one) for _version, one in sorted(network.gateways.items())] or [spare]
        gateways = tuple(one.partition("/")[0] for one in network.gateways.values())
        free = [(key, ports) for key, ports in network.servers.items() if set(ports).isdisjoint(taken)]
        by_node = defaultdict(list)
        for key, ports in free:
            by_node[key[0] or key[1]].append((key, ports))
        spread = sorted(free, key=lambda one: by_node[one[0][0] or one[0][1]].index(one))  # one on each node first
        for ((node, _port, vlan), ports), *addresses in zip(spread[:_MOST_HOSTS], *supplies, strict=False):
            name = f"test-{number}-{len(network.hosts) + 1}"
            vlans = (vlan,) if vlan else ()
            network.hosts.append(Host(name, tuple(ports), tuple(addresses), gateways, vlans, bonded=not node))
    return listed


def flows(listed: list[Network]) -> Iterator[Flow]:
    """Round each network, and from each network to the next of its VRF."""
    by_vrf = defaultdict(list)
    for network in (one for one in listed if one.hosts):
        hosts = network.hosts
        for turn, host in enumerate(hosts):
            targets = hosts[(turn + 1) % len(hosts)].addresses if len(hosts) > 1 else host.gateways
            if targets:
                yield Flow(host.name, targets[turn % len(targets)].partition("/")[0], (network.name,))
        if network.vrf:
            by_vrf[network.vrf].append(network)
    for routed in by_vrf.values():
        for near, far in itertools.pairwise(routed):
            versions = sorted(near.gateways.keys() & far.gateways.keys())
            for address in far.hosts[-1].addresses if versions else ():
                if ipaddress.ip_interface(address).version == versions[0]:
                    yield Flow(near.hosts[0].name, address.partition("/")[0], (near.name, far.name))


def _read(node: str, config: Tree, found: dict[str, Network]) -> None:
    interfaces = tree.get(config, INTERFACES, {})
    vrfs = {
        tree.get(member, "config/interface"): instance["name"]
        for instance in tree.entries(config, INSTANCES)
        if tree.get(instance, "config/type") == "L3VRF"
        for member in tree.entries(instance, "interfaces/interface")
    }
    for instance in tree.entries(config, INSTANCES):
        if tree.get(instance, "config/type") != "L2VSI":
            continue
        network = found.setdefault(instance["name"], Network(instance["name"]))
        for member in tree.entries(instance, "interfaces/interface"):
            name, index = tree.get(member, "config/interface"), tree.get(member, "config/subinterface")
            interface = interfaces.get((name,), {})
            below = tree.get(interface, "subinterfaces/subinterface", {}).get((index,), {})
            vlan = tree.get(below, "vlan/match/single-tagged/config/vlan-id")
            kind = tree.get(interface, "config/type")
            if kind == "l3ipvlan":
                network.vrf = vrfs.get(name, "")
                network.gateways = dict(_gateways(interface)) | network.gateways
            elif kind == "ieee8023adLag":
                legs = [one["name"] for one in interfaces.values() if tree.get(one, _BOND) == name]
                network.servers.setdefault(("", name, vlan), []).extend(f"{node}:{leg}" for leg in legs)
            elif kind == "ethernetCsmacd":
                network.servers[node, name, vlan] = [f"{node}:{name}"]


def _gateways(interface: Tree) -> Iterator[tuple[int, str]]:
    for version in (4, 6):
        for address in list(tree.entries(interface, f"routed-vlan/ipv{version}/addresses/address"))[:1]:
            yield version, f"{address['ip']}/{tree.get(address, 'config/prefix-length')}"


def _addresses(gateway: str) -> Iterator[str]:
    own = ipaddress.ip_interface(gateway)
    return (f"{address}/{own.network.prefixlen}" for address in own.network.hosts() if address != own.ip)
