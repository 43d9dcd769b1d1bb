"""Finding a host by its address or its MAC."""

from __future__ import annotations

import ipaddress
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from ....module_utils.netconf.session import Session
from ....module_utils.resources import stations
from ....module_utils.yang import tree
from ....module_utils.yang.tree import Tree
from ...fabric.intent import Fabric, Network
from .. import wording
from ..errors import RolloutError
from ..health.prober import FEATURE
from .live import Live, unreadable
from .stop import StopError

_MAC = re.compile(r"(?:[\da-f]{2}[:-]){5}[\da-f]{2}|(?:[\da-f]{4}\.){2}[\da-f]{4}")
_EVERYONE = "ff:ff:ff:ff:ff:ff"


@dataclass(frozen=True)
class Host:
    name: str  # as it was asked for
    network: Network
    mac: str
    addresses: tuple[str, ...]
    ports: Mapping[str, str]  # by node; a guest's port has no name here
    vlan: int | None = None

    def __str__(self) -> str:
        places = " and ".join(
            f"{node}:{port}" if port else f"a guest's port of {node}" for node, port in self.ports.items()
        )
        others = [one for one in (self.mac, *self.addresses) if one != self.name and not one.startswith("fe80:")]
        vlan = f", VLAN {self.vlan}" if self.vlan else ""
        known_as = f" ({wording.listing(others, 4)})" if others else ""
        return f"{self.name}{known_as} is on {places}{vlan}, in network {self.network.instance}"


def canonical(text: str, variable: str) -> str:
    text = text.strip().lower()
    if _MAC.fullmatch(text):
        return bytes.fromhex(re.sub("[:.-]", "", text)).hex(":")
    try:
        return str(ipaddress.ip_address(text))
    except ValueError:
        raise RolloutError(f"{variable}: {text!r} is neither an IP address nor a MAC") from None


def is_mac(name: str) -> bool:
    return bool(_MAC.fullmatch(name))


def gateway_for(network: Network, address: str) -> str | None:
    """The network's gateway in the address's subnet, with its prefix length."""
    inside = ipaddress.ip_address(address)
    return next((one for one in network.gateways if inside in ipaddress.ip_interface(one).network), None)


def is_gateway(network: Network, address: str) -> bool:
    return any(one.partition("/")[0] == address for one in network.gateways)


def subnets_with(fabric: Fabric, address: str) -> list[Network]:
    return [one for one in fabric.networks if one.nodes and not is_mac(address) and gateway_for(one, address)]


def find(fabric: Fabric, live: Live, name: str, networks: list[Network]) -> list[Host]:
    """Every host of that name in these networks. Raises StopError, with what is known, if there is none."""
    found, last_seen, faults = _look(live, name, networks)
    if not found and not is_mac(name) and _call_out(live, name, networks):
        found, last_seen, faults = _look(live, name, networks)
    if found:
        return found
    readable = {node for node in last_seen or live.nodes if node not in faults}
    suspects = [one.port for network in networks for one in network.attachments if one.port.node in readable]
    live.read_interfaces(port.node for port in suspects)
    down = {port: state for port in suspects if (state := live.interface(port.node, port.name)) != "up"}
    ports = wording.listing([f"{port} is {state}" for port, state in down.items()], 4)
    if last_seen and down:
        problem = f"{name} was last seen on {wording.listing(last_seen)}, and its port is down: {ports}"
        raise StopError(problem, "check the cable and the server", *last_seen)
    if faults:
        raise unreadable(*next(iter(faults.items())))
    if last_seen:
        problem = f"{name} was last seen on {wording.listing(last_seen)}, and no longer answers"
        raise StopError(problem, "check that the server is up and still has that address", *last_seen)
    where = wording.listing([one.instance for one in networks], 4) or "any network"
    if down:
        problem = f"{name} has never been seen in {where}, or was forgotten; perhaps its port is down: {ports}"
        raise StopError(problem, "check the cable and the server", *dict.fromkeys(port.node for port in down))
    advice = "check that the server is up, and its address, port and VLAN"
    if not is_mac(name) and not any(one.gateways for one in networks):
        advice = "give its MAC, since nodes learn addresses only in networks that have a gateway"
    raise StopError(f"{name} has never been seen in {where}, or was forgotten", advice)


def answers(live: Live, host: Host, address: str) -> bool | None:
    """Whether the host answers ARP or ND. None if none of its nodes can ask."""
    gateway = gateway_for(host.network, address)
    nodes = [node for node in host.ports if node in host.network.gateway_nodes] if gateway else []
    replies = _ask(live, {node: [_question(host.network, host.mac, address)] for node in nodes})
    return any(replies) if replies else None


def _look(live: Live, name: str, networks: list[Network]) -> tuple[list[Host], list[str], dict[str, str]]:
    wanted = defaultdict(list)
    for network in networks:
        for node in sorted(network.nodes):
            wanted[node].append(network.instance)
    tables, faults = live.tables(wanted)
    found, last_seen = [], []
    for network in networks:
        held = {
            node: tables[node, network.instance] for node in sorted(network.nodes) if (node, network.instance) in tables
        }
        bindings = {node: stations.bindings(table) for node, table in held.items()}
        # What a node has learnt itself is newer than what it was told.
        claims = sorted((known[name] for known in bindings.values() if name in known), key=lambda one: not one[1])
        last_seen += [
            node for node, known in bindings.items() if name in known and known[name][1] and node in _leaves(network)
        ]
        for mac in dict.fromkeys([name] if is_mac(name) else (mac for mac, _is_own in claims)):
            local = {node: one for node, table in held.items() if (one := stations.of(table).get(mac)) and one.is_local}
            if local:
                addresses = {address for known in bindings.values() for address, one in known.items() if one[0] == mac}
                ports = {node: one.interface or "" for node, one in local.items()}
                found.append(
                    Host(name, network, mac, tuple(sorted(addresses)), ports, next(iter(local.values())).subinterface)
                )
                break
    return found, last_seen, faults


def _leaves(network: Network) -> set[str]:
    return {one.port.node for one in network.attachments}


def _call_out(live: Live, address: str, networks: list[Network]) -> bool:
    """A quiet host is in no table. Its gateways ask for it, as they would for a packet."""
    questions = defaultdict(list)
    for network in networks:
        for node in network.gateway_nodes if gateway_for(network, address) else ():
            questions[node].append(_question(network, _EVERYONE, address))
    return bool(_ask(live, questions))


def _question(network: Network, mac: str, address: str) -> Tree:
    """An entry for the RPC ask-hosts. One that names a port is asked by ARP or ND."""
    gateway = (gateway_for(network, address) or "").partition("/")[0]
    return {"vni": network.vni, "mac": mac, "address": address, "gateway": gateway, "port": "any"}


def _ask(live: Live, questions: Mapping[str, list[Tree]]) -> list[bool]:
    """For each node that can ask, whether any host answered."""

    def ask(node: str, session: Session) -> bool | None:
        if FEATURE not in session.capabilities:
            return None
        entries = {(at,): {"id": at, **one} for at, one in enumerate(questions[node])}
        return len(list(tree.entries(session.call("nvo3d:ask-hosts", {"host": entries}), "silent"))) < len(entries)

    replies = live.sessions.ask([node for node in questions if node in live.nodes], ask)[0]
    return [one for one in replies.values() if one is not None]
