"""The first program inside the lab's kernel. It keeps the containers as the wanted topology says."""

from __future__ import annotations

import contextlib
import ipaddress
import os
import socket
import threading
import traceback
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from .. import channel
from ..channel import Channel
from ..errors import LabError
from ..topology import Host, Keys, Member, Node, Server, Topology
from . import commands, members
from .cabling import Cabling
from .containers import Container

Message = dict[str, Any]


class Supervisor:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._topology = Topology()
        self._containers: dict[str, Container] = {}
        self._addresses: dict[str, str] = {}
        self._cabling = Cabling(self._containers)

    def serve(self, client: Channel) -> None:
        request = client.receive_message()
        try:
            reply = self._answer(client, request)
        except LabError as error:
            reply = {"error": str(error)}
        except ConnectionError:
            return
        except Exception:
            reply = {"error": f"the lab's supervisor failed:\n{traceback.format_exc()}"}
        if reply is not None:
            client.send_message(reply)
            client.socket.shutdown(socket.SHUT_WR)
            while client.socket.recv(65536):  # closing with input unread would reset the connection and lose the reply
                pass

    def _answer(self, client: Channel, request: Message) -> Message | None:
        match request["do"]:
            case "run":
                return {"status": commands.execute(client, self._container(request["name"]), request)}
            case "connect":
                _connect(client, self._container(request["name"]), request["path"])
                return None
            case "await-agent":
                return {"fault": members.await_agent(self._container(request["name"]), request["seconds"])}
            case "apply":
                with self._lock:
                    return self._apply(Topology.from_json(request["topology"]), Keys(**request["keys"]))
            case "power":
                with self._lock:
                    self._power(request["name"], on=request["on"])
        return {"topology": self._topology.as_json()}

    def _container(self, name: str) -> Container:
        if name not in self._containers:
            raise LabError(f"the lab has no node or host {name!r}; it has {', '.join(self._containers) or 'none'}")
        return self._containers[name]

    def _apply(self, wanted: Topology, keys: Keys) -> Message:
        """Members that are the same in both topologies keep running, with their configuration."""
        old, new, ports = _identities(self._topology), _identities(wanted), wanted.far_ends()
        leaving = [name for name in self._containers if old.get(name) != new.get(name) or name not in old]
        arriving = [member for member in wanted.members if old.get(member.name) != new[member.name]]
        changed = bool(leaving or arriving) or ports != self._topology.far_ends()
        for name in self._containers.keys() - leaving:
            self._power(name, on=True)
        self._cabling.release(leaving, ports)
        for name in leaving:
            self._containers.pop(name).destroy()
        # If what follows fails, the next topology replaces whatever was half made.
        self._topology = wanted.without({member.name for member in arriving})
        for member in arriving:
            self._containers[member.name] = members.install(member, keys)
            if isinstance(member, Node | Server):
                address = ipaddress.ip_address(channel.SUPERVISOR) + len(self._addresses) + 1
                self._addresses.setdefault(member.name, str(address))
        _each(lambda member: self._containers[member.name].start(), arriving)
        self._cabling.connect(ports)
        _each(lambda member: self._boot(member, wanted), arriving)
        self._topology = wanted
        return {"changed": changed, "addresses": {name: at for name, at in self._addresses.items() if name in new}}

    def _boot(self, member: Member, topology: Topology) -> None:
        if not isinstance(member, Host):
            ports = self._cabling.ports(member.name)
            members.boot(member, self._containers[member.name], ports, self._addresses.get(member.name, ""))
        elif (hosts := topology.wires()[member.ports])[0] is member:
            members.boot_wire(hosts, self._containers)

    def _power(self, name: str, *, on: bool) -> None:
        container = self._container(name)
        if on == bool(container.pid):
            return
        member = next(member for member in self._topology.members if member.name == name)
        if isinstance(member, Host):
            raise LabError(f"{name} is a test host, which has no power switch: take its port down")
        if on:
            container.start()
            self._cabling.plug(name)
            self._boot(member, self._topology)
        else:
            self._cabling.unplug(name)
            container.stop()


def _connect(client: Channel, container: Container, path: str) -> None:
    with socket.socket(socket.AF_UNIX) as inside:
        if inside.connect_ex(f"/proc/{container.pid}/root{path}"):
            raise LabError(f"nothing listens on {path} in {container.name}")
        client.send_message({})
        channel.splice(client.socket, inside)


def _identities(topology: Topology) -> dict[str, object]:
    """What must be equal for a member to be kept. Hosts on one wire come and go together."""
    wires, cables = topology.wires(), topology.far_ends()
    found: dict[str, object] = {}
    for member in topology.members:
        if isinstance(member, Host):
            found[member.name] = wires[member.ports]
        elif isinstance(member, Node | Server):
            found[member.name] = type(member)(**{**vars(member), "ports": ()})
        else:
            found[member.name] = member, sorted(port for port in cables if port.startswith(f"{member.name}:"))
    return found


def _each(work: Callable[[Member], None], among: Iterable[Member]) -> None:
    with ThreadPoolExecutor(2 * (os.cpu_count() or 1)) as pool:
        list(pool.map(work, among))


def main() -> None:
    supervisor = Supervisor()

    def attend(connection: socket.socket) -> None:
        with Channel(connection) as client, contextlib.suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            supervisor.serve(client)

    listener = socket.create_server((channel.SUPERVISOR, channel.SUPERVISOR_PORT), backlog=256)
    while True:
        connection, (peer, _) = listener.accept()
        if peer == channel.KEEPER:
            threading.Thread(target=attend, args=(connection,), daemon=True).start()
        else:
            connection.close()


if __name__ == "__main__":
    main()
