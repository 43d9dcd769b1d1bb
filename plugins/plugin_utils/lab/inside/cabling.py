"""Cables between containers, as veth pairs. Runs inside the lab's kernel.

An end that is in no container is parked in the supervisor's network. So a spare port has carrier, and a port keeps its
configuration when what it is cabled to goes away.
"""

from __future__ import annotations

import hashlib
import itertools
from collections import defaultdict
from collections.abc import Collection, Mapping

from ..topology import MANAGEMENT_PORT, split
from .containers import DOOMED, Container, ip

_MANAGEMENT_BRIDGE = "management"


class Cabling:
    """An end is known by its interface index, which is unique in the lab. The ends of a cable are 2n and 2n + 1."""

    def __init__(self, containers: Mapping[str, Container]) -> None:
        self._containers = containers
        self._ends: dict[str, int] = {}
        self._cables = itertools.count(50_000)

    def release(self, leaving: Collection[str], wanted: Mapping[str, str | None]) -> None:
        """Free the ports of members that are about to go, and those that are no longer cabled as wanted."""
        ports = {end: port for port, end in self._ends.items()}
        gone = {port for port in self._ends if split(port)[0] in leaving or port not in wanted}
        for port, end in self._ends.items():
            far = ports.get(end ^ 1)
            if far and far != wanted.get(port) and far not in gone:
                gone.add(port)
        commands: dict[str, list[str]] = defaultdict(list)
        parked = []
        for port in gone:
            member, name = split(port)
            end = self._ends.pop(port)
            far = ports.get(end ^ 1)
            if far is None:
                parked.append(f"link set dev end{end ^ 1} group {DOOMED}")
            elif member not in leaving or far not in gone or split(far)[0] not in leaving:
                commands[member].append(f"link set dev {name} netns 1 name end{end}")
                parked += [f"link set dev end{end} group {DOOMED}"] if far in gone else _parking(end)
        if any(" group " in command for command in parked):
            parked.append(f"link delete group {DOOMED}")
        for member, lines in commands.items():
            self._containers[member].ip(lines)
        ip(parked)

    def connect(self, wanted: Mapping[str, str | None]) -> None:
        """Create the wanted ports that are missing, and cable them."""
        commands = []
        for port, far in wanted.items():
            if far and port in self._ends and far in self._ends and self._ends[port] ^ 1 != self._ends[far]:
                commands.append(f"link delete end{self._ends.pop(port) ^ 1}")  # two spare ports: one must give way
            if port in self._ends:
                continue
            if far in self._ends:
                self._ends[port] = self._ends[far] ^ 1
                commands += self._plugging(port)
                continue
            end = self._ends[port] = next(self._cables) * 2
            near = f"link add {self._placing(port)} index {end} type veth peer"
            if far:
                self._ends[far] = end ^ 1
                commands.append(f"{near} {self._placing(far)} index {end ^ 1}")
            else:
                commands += [f"{near} name end{end ^ 1} index {end ^ 1}", *_parking(end ^ 1, port)]
        ip(commands)

    def unplug(self, member: str) -> None:
        """Take a member's ports out before it loses power. Its neighbours lose carrier."""
        ports = self.ports(member)
        self._containers[member].ip([f"link set dev {name} netns 1 name end{ports[name]}" for name in ports])

    def plug(self, member: str) -> None:
        ip([command for name in self.ports(member) for command in self._plugging(f"{member}:{name}")])

    def ports(self, member: str) -> dict[str, int]:
        return {split(port)[1]: end for port, end in self._ends.items() if split(port)[0] == member}

    def _plugging(self, port: str) -> list[str]:
        end = f"end{self._ends[port]}"
        return [f'link set dev {end} down mtu 1500 alias ""', f"link set dev {end} {self._placing(port)}"]

    def _placing(self, port: str) -> str:
        member, name = split(port)
        return f"name {name} netns {self._containers[member].pid} address {mac_of(port)}"


def mac_of(port: str) -> str:
    """Like a real port's address, it stays the same over a reboot."""
    return (b"\x02" + hashlib.sha256(port.encode()).digest()[:5]).hex(":")


def _parking(end: int, far: str = "") -> list[str]:
    if split(far)[1] != MANAGEMENT_PORT:
        return [f"link set dev end{end} mtu 65535 up"]
    # Isolated, so that no tenant or routing traffic can take a short cut through the management network.
    return [
        f"link set dev end{end} master {_MANAGEMENT_BRIDGE} up",
        f"link set dev end{end} type bridge_slave isolated on",
    ]
