"""Whether the ports that face servers and outside routers have carrier."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection
from typing import Any

from ....module_utils.netconf.session import Session
from ....module_utils.yang import tree
from ....module_utils.yang.tree import Path
from ...fabric.intent import Fabric
from ..job import Check, Scene
from .change_scope import INTERFACES

CarrierReader = Callable[[str, Session, Collection[str]], dict[str, bool]]


def on_agent(_node: str, session: Session, ports: Collection[str]) -> dict[str, bool]:
    if not session.capabilities.is_agent:
        return {}
    paths = [Path().child(INTERFACES, port).child("state/oper-status") for port in ports]
    state = tree.get(session.get(paths), INTERFACES, {})
    return {port: tree.get(state.get((port,)), "state/oper-status") == "UP" for port in ports}


class EdgePorts:
    def __init__(self, fabric: Fabric, read_carrier: CarrierReader) -> None:
        self._read_carrier = read_carrier
        self.bonds: dict[str, dict[str, str]] = defaultdict(dict)  # by node and port: its bond's interface, or ""
        for network in fabric.networks:
            for attachment in network.attachments:
                if not attachment.bond:
                    self.bonds[attachment.port.node][attachment.port.name] = ""
        for tenant in fabric.tenants.values():
            for external in tenant.external:
                self.bonds[external.port.node][external.port.name] = ""
        for bond in fabric.bonds.values():
            for member in bond.ports:
                if len(bond.nodes) == 1 or not fabric.nodes[member.node].drained:  # that takes it down on purpose
                    self.bonds[member.node][member.name] = bond.interface

    def read(self, node: str, session: Session) -> dict[str, bool]:
        """Whether each has carrier."""
        ports = self.bonds.get(node)
        return self._read_carrier(node, session, ports) if ports else {}

    def check(self, node: str, port: str, has_carrier: bool, *, warning: bool = True, lost: bool = False) -> Check:
        bond = self.bonds[node][port]
        subject = f"{port}, a member of {bond}," if bond else port
        problem = "" if has_carrier else f"{subject} {'lost its' if lost else 'has no'} carrier"
        return Check("port", f"{port} has carrier", has_carrier, port=port, warning=warning, problem=problem)


class Carrier:
    """A Watch. Losing carrier fails only a change that touches the port: a server that reboots loses it too."""

    def __init__(self, fabric: Fabric, scene: Scene, read_carrier: CarrierReader) -> None:
        self._ports, self._scene = EdgePorts(fabric, read_carrier), scene
        self._before: dict[str, dict[str, bool]] = {}

    def before(self) -> dict[str, list[Check]]:
        changing = [node for node in self._scene.nodes if node in self._scene.touched and node in self._ports.bonds]
        self._before = self._scene.sessions.ask(changing, self._ports.read)[0]
        return {
            node: [self._ports.check(node, port, up) for port, up in ports.items()]
            for node, ports in self._before.items()
        }

    def memory(self) -> Any:
        return self._before

    def resume(self, memory: Any) -> None:
        self._before = memory

    def after(self, unchanged: Collection[str]) -> dict[str, list[Check]]:
        checks: dict[str, list[Check]] = defaultdict(list)
        for node, ports in self._scene.sessions.ask(self._before, self._ports.read)[0].items():
            for port in (port for port, up in ports.items() if not up):
                lost = self._before[node][port]
                subjects = {("port", port), ("port", self._ports.bonds[node][port])}
                touched = node not in unchanged and not subjects.isdisjoint(self._scene.touched[node])
                if lost or touched:
                    checks[node].append(self._ports.check(node, port, False, warning=not (lost and touched), lost=lost))
        return checks
