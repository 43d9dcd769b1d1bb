"""What a lab is made of. A port is written "member:interface"."""

from __future__ import annotations

import dataclasses
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from .errors import LabError

MANAGEMENT_PORT = "mgmt0"
SPARE_PORTS = tuple(f"eth{number}" for number in range(1, 9))
ALL_DAEMONS = ("bgpd", "ospfd", "ospf6d", "isisd", "ripd", "ripngd", "pimd", "bfdd", "vrrpd")
KNOWN_DAEMONS = (*ALL_DAEMONS, "pim6d")  # the others run only where they are named

_LINK_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,14}")


@dataclass(frozen=True)
class Node:
    """An unconfigured VTEP with sshd, FRR and nvo3d. zebra and staticd run beside `daemons`."""

    name: str
    daemons: tuple[str, ...] = ("bgpd",)
    ports: tuple[str, ...] = SPARE_PORTS
    agent: bool = True
    agent_options: tuple[str, ...] = ()


@dataclass(frozen=True)
class Router:
    """FRR alone, forwarding, with its ports up. `commands` are `ip` commands that run before FRR reads `config`."""

    name: str
    config: str = ""
    daemons: tuple[str, ...] = ("bgpd",)
    commands: tuple[str, ...] = ()
    sysctls: tuple[str, ...] = ()  # such as net.ipv4.conf.default.arp_accept=1, set before it has any link


@dataclass(frozen=True)
class Server:
    """Debian under systemd, with sshd and none of the collection's files: a host to install the agent on."""

    name: str
    ports: tuple[str, ...] = SPARE_PORTS


@dataclass(frozen=True)
class Host:
    """A test host, whose addresses are on eth0. Several ports make an LACP bond. `vlans` are tags, outermost first.

    Hosts that name the same ports share that wire. With `bgp`, which is FRR configuration, the host runs bgpd and bfdd.
    """

    name: str
    ports: tuple[str, ...]
    addresses: tuple[str, ...] = ()
    gateways: tuple[str, ...] = ()
    vlans: tuple[int, ...] = ()
    outer_protocol: str = "802.1Q"
    bonded: bool = False
    mtu: int = 1500
    mac: str = ""
    bgp: str = ""

    @property
    def has_bond(self) -> bool:
        return self.bonded or len(self.ports) > 1

    @property
    def wire(self) -> str:
        """The interface that carries the frames as the far side sees them."""
        return "wire0" if self.vlans else "eth0"

    @property
    def legs(self) -> list[str]:
        return [f"leg{number}" for number in range(len(self.ports))] if self.has_bond else [self.wire]


@dataclass(frozen=True)
class Keys:
    """The public key that may log in, and the private host key of each member with sshd."""

    authorized: str
    hosts: dict[str, str]


Member = Node | Router | Server | Host
_KINDS: dict[str, type[Member]] = {kind.__name__: kind for kind in (Node, Router, Server, Host)}


@dataclass(frozen=True)
class Topology:
    """`needs` names what the members' configuration will ask of the kernel, beyond bridges and VXLAN."""

    members: tuple[Member, ...] = ()
    links: tuple[tuple[str, str], ...] = ()
    needs: frozenset[str] = frozenset()

    def features(self) -> frozenset[str]:
        found = set(self.needs)
        for hosts in self.wires().values():
            if any(host.vlans for host in hosts):
                found.add("vlan")
            if hosts[0].has_bond:
                found.add("bond")
        return frozenset(found)

    def without(self, names: Collection[str]) -> Topology:
        members = tuple(member for member in self.members if member.name not in names)
        links = tuple(link for link in self.links if not any(split(port)[0] in names for port in link))
        return dataclasses.replace(self, members=members, links=links)

    def wires(self) -> dict[tuple[str, ...], list[Host]]:
        """Hosts by the ports that they share. The first of each holds the cables, so an untagged one comes first."""
        found: dict[tuple[str, ...], list[Host]] = {}
        for member in self.members:
            if isinstance(member, Host):
                found.setdefault(member.ports, []).append(member)
        return {ports: sorted(hosts, key=lambda host: (host.vlans, host.name)) for ports, hosts in found.items()}

    def cables(self) -> list[tuple[str, str]]:
        to_hosts = [
            (port, f"{hosts[0].name}:{leg}")
            for ports, hosts in self.wires().items()
            for port, leg in zip(ports, hosts[0].legs, strict=True)
        ]
        return [*self.links, *to_hosts]

    def far_ends(self) -> dict[str, str | None]:
        """Every port, with the port that it is cabled to."""
        found: dict[str, str | None] = {}
        for member in self.members:
            if isinstance(member, Node | Server):
                found.update({f"{member.name}:{name}": None for name in (MANAGEMENT_PORT, *member.ports)})
        for a, b in self.cables():
            found[a], found[b] = b, a
        return found

    def check(self) -> None:
        names = Counter(member.name for member in self.members)
        faults = [f"two members are called {name}" for name, count in names.items() if count > 1]
        for member in self.members:
            if isinstance(member, Host) and not member.ports:
                raise LabError(f"host {member.name} is on no port")
            if isinstance(member, Node | Router):
                unknown = sorted(set(member.daemons) - set(KNOWN_DAEMONS))
                faults += [f"{member.name}: {name} is not one of {', '.join(KNOWN_DAEMONS)}" for name in unknown]
        for port, count in Counter(port for cable in self.cables() for port in cable).items():
            if count > 1:
                faults.append(f"{port} has {count} cables")
            if split(port)[1] in (MANAGEMENT_PORT, "lo"):
                faults.append(f"{port}: the lab uses this name itself")
        for port in self.far_ends():
            owner, name = split(port)
            if owner not in names:
                faults.append(f"{port}: the lab has no member {owner!r}")
            if not _LINK_NAME.fullmatch(name):
                faults.append(f"{port}: a Linux port has a name of at most 15 letters, digits, '_', '.' and '-'")
        if faults:
            raise LabError("the lab cannot be built:\n" + "\n".join(f"  {fault}" for fault in faults))

    def as_json(self) -> dict[str, Any]:
        members = [[type(member).__name__, dataclasses.asdict(member)] for member in self.members]
        return {"members": members, "links": self.links}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Topology:
        members = []
        for kind, fields in data["members"]:
            frozen: dict[str, Any] = {k: tuple(v) if isinstance(v, list | tuple) else v for k, v in fields.items()}
            members.append(_KINDS[kind](**frozen))
        return cls(tuple(members), tuple((a, b) for a, b in data["links"]))


def split(port: str) -> tuple[str, str]:
    member, _, interface = port.rpartition(":")
    return member, interface
