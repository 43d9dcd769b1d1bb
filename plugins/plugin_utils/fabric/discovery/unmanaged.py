"""Infer the unmanaged switches from what the devices that peer with them say."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from ipaddress import ip_interface
from itertools import count

from ..compile.entries.interfaces import Config, without_none
from ..format.scalars import Port, literal_port
from ..intent import TIERS
from .devices import Device, addresses, dig

_DESCRIPTION = re.compile(rf"to (\S+) (\S+), unmanaged ({'|'.join(TIERS)}) ([1-9][0-9]{{0,4}})")


class Switches:
    def __init__(self, devices: Mapping[str, Device]) -> None:
        self._devices = devices
        self._nodes: dict[str, Config] = {}
        self.cables: list[tuple[Port, Port]] = []  # our end first
        for device in devices.values():
            for port, interface in device.interfaces.items():
                if (far := _DESCRIPTION.fullmatch(interface.get("description", ""))) and far[1] not in devices:
                    self._nodes.setdefault(far[1], {"name": far[1], "id": int(far[4]), "role": far[3]})
                    self.cables.append((Port(device.name, port), Port(far[1], far[2])))

    def nodes(self, *, internal: bool) -> list[Config]:
        """Their tunnel addresses are in no device's configuration."""
        taken = {device.id for device in self._devices.values()} | {node["id"] for node in self._nodes.values()}
        spare_ids = (number for number in count(1) if number not in taken)
        nodes = {name: node | {"platform": "unmanaged"} for name, node in self._nodes.items()}
        loopbacks = {device.loopback for device in self._devices.values()}
        peered = set()
        for device in self._devices.values():
            for session in device.sessions:
                name, address = session.get("description"), session.get("neighbor_address")
                overlay = session.get("peer_group") == "overlay" and address not in loopbacks
                if name and name not in nodes and name not in self._devices and overlay and internal:
                    nodes[name] = {"name": name, "id": next(spare_ids), "role": "spine", "platform": "unmanaged"}
                if name in nodes:
                    asn = None if overlay and internal else session.get("peer_as")
                    nodes[name] |= without_none(asn=asn, loopback=address if overlay else None)
                    peered |= {(device.name, name)} if overlay else set()
        if internal and peered != {(near.node, far.node) for near, far in self.cables}:
            for _, name in peered:
                nodes[name]["route_reflector"] = True
        return list(nodes.values())

    def links(self, mtu: int) -> Iterator[object]:
        for near, far in self.cables:
            device = self._devices[near.node]
            address = dig(addresses(device.subinterface(near.name, 0)), 0)
            own_mtu = device.interfaces[near.name].get("mtu", 1500)
            extra = without_none(
                prefix=address and str(ip_interface(address).network), mtu=None if own_mtu == mtu else own_mtu
            )
            ends = [literal_port(far), literal_port(near)]
            yield {"ends": ends, **extra} if extra else ends
