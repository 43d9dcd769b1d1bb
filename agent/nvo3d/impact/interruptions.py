"""The interruptions found so far, and the bridge domains that they reach."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d.plan import Plan
from nvo3d.plan.links import Bond, Bridge, Geneve, Link, Nvgre, Veth, Vrf, Vxlan
from nvo3d.plan.live import LiveFdbEntry
from nvo3d.plan.routing import L3Vni

_TUNNELS = Vxlan | Geneve | Nvgre


@dataclass(frozen=True)
class Disturbance:
    """Of routed traffic. The fields are the leaves of `routing` in nvo3d-impact."""

    vrf: str | None
    cause: str
    towards: str | None = None
    resets: str | None = None


class Impact:
    """Starts empty. `plan` is the one in force, since only what exists now can be interrupted."""

    def __init__(self, plan: Plan) -> None:
        self._links = plan.links
        self._routed_vnis = {item.vni: item.vrf for item in plan.routing.items if isinstance(item, L3Vni)}
        self._uppers: dict[str, list[Link]] = defaultdict(list)
        self._joined: dict[str, set[str]] = defaultdict(set)  # links that pass each other every frame
        for link in plan.links.values():
            if link.lower:
                self._uppers[link.lower].append(link)
            peer = link.kind.peer if isinstance(link.kind, Veth) else None
            for other in filter(None, (peer, *filter(self._is_bridge, (link.master, link.lower)))):
                self._joined[link.name].add(other)
                self._joined[other].add(link.name)
        self._domains = {
            link.kind.vni: self._joined_with(link.name)
            for link in plan.links.values()
            if isinstance(link.kind, _TUNNELS)
        }
        self._vnis: dict[str, list[int]] = defaultdict(list)
        for vni, names in self._domains.items():
            for name in names:
                self._vnis[name].append(vni)
        self.routing: dict[Disturbance, None] = {}
        self.causes: dict[int, str] = {}  # the first, by VNI
        self._ports: dict[int, set[str | None]] = defaultdict(set)  # None is all of them

    def _is_bridge(self, name: str | None) -> bool:
        return name is not None and name in self._links and isinstance(self._links[name].kind, Bridge)

    def _joined_with(self, name: str) -> set[str]:
        found, pending = {name}, [name]
        while pending:
            more = self._joined[pending.pop()] - found
            found |= more
            pending += more
        return found

    def on_routing(self, vrf: str | None, cause: str, towards: str | None = None, resets: str | None = None) -> None:
        if vrf and not any(one.vrf == vrf for one in self.routing):
            for link in self._links.values():
                for vni in self._vnis.get(link.name, ()) if link.master == vrf else ():
                    self._interrupt(vni, cause, None)
        self.routing[Disturbance(vrf, cause, towards, resets)] = None

    def on_vni(self, vni: int, cause: str, port: str | None = None) -> None:
        if vni in self._routed_vnis:
            self.on_routing(self._routed_vnis[vni], cause)
        elif vni in self._domains:
            self._interrupt(vni, cause, port)

    def _interrupt(self, vni: int, cause: str, port: str | None) -> None:
        self.causes.setdefault(vni, cause)
        self._ports[vni].add(port)

    def on_link(self, name: str, cause: str) -> None:
        """Whatever passes through the link."""
        link = self._links[name]
        master = self._links.get(link.master or "")
        if vnis := self._vnis.get(name):
            access = master and isinstance(master.kind, Bridge) and not isinstance(link.kind, _TUNNELS | Veth)
            for vni in vnis:
                self.on_vni(vni, cause, name if access else None)
            return
        for upper in self._uppers[name]:
            self.on_link(upper.name, cause)
        if isinstance(link.kind, Vrf):
            self.on_routing(name, cause)
        elif master and isinstance(master.kind, Bond):
            self.on_link(master.name, cause)
        elif master and isinstance(master.kind, Vrf):
            self.on_routing(master.name, cause, link.description or name)
        elif link.addresses or not self._uppers[name]:
            self.on_routing(None, cause, None if name == "lo" else link.description or name)

    def reply(self, fdb: Iterable[LiveFdbEntry]) -> Tree:
        """The output of the RPC."""
        hosts: dict[int, dict[str, str]] = defaultdict(dict)  # the port, by MAC
        for entry in fdb:
            port = self._links.get(entry.link)
            if entry.bridge and not entry.local and not (port and isinstance(port.kind, _TUNNELS | Veth)):
                for vni in self._vnis.get(entry.bridge, ()):
                    hosts[vni][entry.mac] = entry.link
        domains: Tree = {}
        for vni in sorted(self._domains.keys() - self._routed_vnis.keys()):
            domains[vni,] = {"vni": vni, "hosts": len(hosts[vni])}
            if ports := self._ports.get(vni):
                affected = sum(None in ports or port in ports for port in hosts[vni].values())
                domains[vni,] |= {"cause": self.causes[vni], "hosts-affected": affected}
        routing = {
            (number,): {"id": number, **{name: value for name, value in vars(one).items() if value}}
            for number, one in enumerate(self.routing, 1)
        }
        return {name: entries for name, entries in (("routing", routing), ("domain", domains)) if entries}
