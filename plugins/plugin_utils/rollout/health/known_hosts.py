"""The servers that answered before a change, asked again after it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import astuple, dataclass, replace
from typing import Any

from ....module_utils.netconf.session import Session
from ....module_utils.yang import tree
from ....module_utils.yang.tree import Tree
from ...fabric.intent import Fabric, Network
from .. import wording
from ..job import Check, Scene
from .prober import FEATURE

MOST_ON_A_NODE = 500
_PLANNED = {
    "no-port": "its port left the network",
    "no-gateway": "its gateway has gone",
    "no-network": "the network has gone",
}
_REASONS = _PLANNED | {"no-carrier": "its port has no carrier", "no-answer": "no answer"}


@dataclass(frozen=True)
class Host:
    """The grouping `host` of agent/yang/nvo3d.yang, and the node that knows it."""

    node: str
    vni: int
    mac: str
    address: str = ""
    gateway: str = ""
    port: str = ""

    @classmethod
    def of(cls, node: str, entry: Tree) -> Host:
        return cls(node, entry["vni"], entry["mac"], *(entry.get(name, "") for name in ("address", "gateway", "port")))

    def entry(self) -> Tree:
        leaves = {"vni": self.vni, "mac": self.mac, "address": self.address, "gateway": self.gateway, "port": self.port}
        return {name: value for name, value in leaves.items() if value}

    @property
    def cable(self) -> str:
        """The port or bond under its VLAN link."""
        return self.port.partition(".")[0]

    def __str__(self) -> str:
        return (self.address or self.mac) + (f" on {self.node}:{self.port}" if self.port else "")


def sample(node: str, session: Session, most: int = MOST_ON_A_NODE) -> list[Host]:
    """The known hosts of a node that answer now."""
    reply = session.call("nvo3d:ask-hosts", {"sample": most}) if FEATURE in session.capabilities else {}
    return [Host.of(node, entry) for entry in tree.entries(reply, "answering")]


class KnownHosts:
    """A Watch. It fails only on silence that neither the plan nor one server's reboot explains."""

    def __init__(self, fabric: Fabric, scene: Scene) -> None:
        self._fabric, self._scene = fabric, scene
        self._networks = {network.vni: network for network in fabric.networks}
        self._bond_nodes = {(node, bond.interface): bond.nodes for bond in fabric.bonds.values() for node in bond.nodes}
        self._hosts: dict[str, list[Host]] = {}

    def before(self) -> dict[str, list[Check]]:
        """A node's own hosts can only be cut off by its own change. A central gateway also asks those of others."""
        nodes = [self._fabric.nodes[name] for name in self._scene.nodes]
        asked = [node.name for node in nodes if node.vtep and (node.gateway or node.name in self._scene.touched)]
        self._hosts = self._scene.sessions.ask(asked if self._scene.touched else (), sample)[0]
        return {
            node: [self._check(vni, True) for vni in {one.vni for one in hosts}] for node, hosts in self._hosts.items()
        }

    def memory(self) -> Any:
        return {node: [astuple(host) for host in hosts] for node, hosts in self._hosts.items()}

    def resume(self, memory: Any) -> None:
        self._hosts = {node: [Host(*host) for host in hosts] for node, hosts in memory.items()}

    def after(self, unchanged: Collection[str]) -> dict[str, list[Check]]:
        silent = self._silent({node: hosts for node, hosts in self._hosts.items() if hosts})
        by_network: dict[int, dict[str, Host]] = defaultdict(dict)
        for host in sorted(silent, key=lambda one: (":" in one.address, one.node, one.address)):
            by_network[host.vni].setdefault(host.mac, host)
        checks: dict[str, list[Check]] = defaultdict(list)
        for vni, by_mac in sorted(by_network.items()):
            lost = list(by_mac.values())
            known = {one.mac for hosts in self._hosts.values() for one in hosts if one.vni == vni}
            listed = wording.listing([f"{host} ({_REASONS[silent[host]]})" for host in lost])
            problem = (
                f"{len(lost)} of {wording.counted(len(known), 'known host')} in {self._name(vni)} fell silent: {listed}"
            )
            unexplained = [host for host in lost if silent[host] not in _PLANNED and not self._is_drained(host)]
            fails = self._are_several(unexplained) and not self._is_touched(vni)
            checks[(unexplained or lost)[0].node].append(self._check(vni, False, problem, warning=not fails))
        return checks

    def _silent(self, hosts: Mapping[str, list[Host]]) -> dict[Host, str]:
        """With the reason. A multihomed server is silent only if it answers none of its leaves."""
        silent = {host: reason for found in self._ask(hosts).values() for host, reason in found.items()}
        elsewhere: dict[str, list[Host]] = defaultdict(list)
        for host in silent:
            for other in self._other_leaves(host):
                elsewhere[other].append(host)
        answered = {
            host for other, found in self._ask(elsewhere).items() for host in elsewhere[other] if host not in found
        }
        return {host: reason for host, reason in silent.items() if host not in answered}

    def _ask(self, hosts: Mapping[str, list[Host]]) -> dict[str, dict[Host, str]]:
        """The silent ones of each node that could be asked. One that could not fails the gate by itself."""

        def ask(node: str, session: Session) -> dict[Host, str]:
            entries = {(at,): {"id": at, **host.entry()} for at, host in enumerate(hosts[node])}
            reply = session.call("nvo3d:ask-hosts", {"host": entries})
            reasons = {Host.of("", entry): entry["reason"] for entry in tree.entries(reply, "silent")}
            return {host: reason for host in hosts[node] if (reason := reasons.get(replace(host, node="")))}

        return self._scene.sessions.ask(hosts, ask)[0]

    def _other_leaves(self, host: Host) -> list[str]:
        leaves = self._bond_nodes.get((host.node, host.cable), ())
        return [leaf for leaf in leaves if leaf != host.node and leaf in self._scene.nodes]

    def _is_drained(self, host: Host) -> bool:
        return self._fabric.nodes[host.node].drained and len(self._bond_nodes.get((host.node, host.cable), ())) > 1

    def _are_several(self, hosts: Iterable[Host]) -> bool:
        """The guests behind one port count as one server, unless the change touched that port."""

        def server(host: Host) -> object:
            if not host.port or ("port", host.cable) in self._scene.touched.get(host.node, ()):
                return host.mac
            return self._bond_nodes.get((host.node, host.cable), host.node), host.cable

        return len({server(host) for host in hosts}) > 1

    def _is_touched(self, vni: int) -> bool:
        network: Network | None = self._networks.get(vni)
        subjects = {("vni", vni), ("port", network and network.interface)}
        return any(not subjects.isdisjoint(touched) for touched in self._scene.touched.values())

    def _name(self, vni: int) -> str:
        return self._networks[vni].instance if vni in self._networks else f"VNI {vni}"

    def _check(self, vni: int, passed: bool, problem: str = "", *, warning: bool = False) -> Check:
        name = f"the known hosts in {self._name(vni)} answer"
        return Check("hosts", name, passed, problem, warning=warning, problem=problem)
