"""The lab's one process on the host. It runs the kernel in a private network, and relays to it from loopback.

Everything else lives in namespaces that end with this process. It ends when its standard input does, unless it has been
told to stay, so a start that is interrupted cleans up after itself.
"""

from __future__ import annotations

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import channel, folder, namespaces, programs
from ..channel import Channel


class Keeper:
    def __init__(self, lab_dir: Path, command: list[str], tap: str) -> None:
        self._lab_dir = lab_dir
        self._stays = False
        self._ports: dict[tuple[str, int], int] = {}
        self._mourners: list[socket.socket] = []
        host_network = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        namespaces.unshare(namespaces.NET)
        self._network = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        if tap:
            address = f"{channel.KEEPER}/{channel.PREFIX_LENGTH}"
            setup = f"tuntap add {tap} mode tap\naddress add {address} dev {tap}\nlink set {tap} up\n"
            programs.run("ip", "-batch", "-", stdin=setup)
        self._kernel = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
        namespaces.enter(host_network, namespaces.NET)

    def run(self) -> None:
        control = socket.socket(socket.AF_UNIX)
        with channel.control_address(folder.state(self._lab_dir)) as address:
            control.bind(address)
        control.listen(256)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda *_: self._stop())
        _spawn(_accept, control, self._serve)
        _spawn(self._watch_starter)
        if self._kernel.wait() != -signal.SIGKILL and not self._stays:
            return  # it failed by itself: the starter wants the console, and cleans up
        if not self._stays:
            folder.remove(self._lab_dir)

    def _stop(self) -> None:
        self._kernel.kill()

    def _watch_starter(self) -> None:
        os.read(0, 1)
        if not self._stays:
            self._stop()

    def _serve(self, connection: socket.socket) -> None:
        client = Channel(connection)
        request = client.receive_message()
        if request["do"] == "forward":
            client.send_message({"port": self._forward(request["address"], request["port"])})
        elif request["do"] == "stay":
            self._stays = True
            client.send_message({})
        elif request["do"] == "stop":
            self._stays = False
            self._mourners.append(connection.dup())  # closes when this process ends, which is the answer
            self._stop()
        else:
            with self._connect(channel.SUPERVISOR, channel.SUPERVISOR_PORT, request.get("patience", 60)) as inside:
                Channel(inside).send_message(request)
                channel.splice(connection, inside)

    def _forward(self, address: str, port: int) -> int:
        def relay(connection: socket.socket) -> None:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with self._connect(address, port, 30) as inside:
                channel.splice(connection, inside)

        if (address, port) not in self._ports:
            listener = socket.create_server(("127.0.0.1", 0))
            self._ports[address, port] = listener.getsockname()[1]
            _spawn(_accept, listener, relay)
        return self._ports[address, port]

    def _connect(self, address: str, port: int, seconds: float) -> socket.socket:
        namespaces.enter(self._network, namespaces.NET)
        inside = socket.create_connection((address, port), seconds, source_address=(channel.KEEPER, 0))
        inside.settimeout(None)
        inside.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return inside


def _spawn(target: Callable[..., None], *arguments: Any) -> None:
    threading.Thread(target=target, args=arguments, daemon=True).start()


def _accept(listener: socket.socket, serve: Callable[[socket.socket], None]) -> None:
    def attend(connection: socket.socket) -> None:
        with connection, contextlib.suppress(OSError):
            serve(connection)

    while True:
        _spawn(attend, listener.accept()[0])


if __name__ == "__main__":
    Keeper(Path(sys.argv[1]), json.loads(sys.argv[2]), sys.argv[3]).run()
    os._exit(0)  # at once, so that the sockets of those who wait close last
