"""Routers in private namespaces: the agent's translators and appliers, on the host's kernel and FRR's real daemons."""

import contextlib
import socket
import struct
import time

from nvo3d import models
from nvo3d.frr.apply.applier import Frr
from support.builders.translation import tree_of
from support.harness import frr_daemons
from support.harness.kernel_bench import Node
from support.harness.waiting import wait_for

_EVERY_PROTOCOL, _TIMESTAMP, _BUFFER = 3, 35, 33  # ETH_P_ALL, SO_TIMESTAMPNS and SO_RCVBUFFORCE


class Router:
    def __init__(self, stack, directory, daemons, release):
        self._stack, self._node = stack, Node(stack, directory / "kernel", directory.name)
        self.namespace = self._node.namespace
        self.daemons = stack.enter_context(frr_daemons.running(self.namespace, release, *daemons))
        self._frr = Frr(directory, self.daemons.run_dir)

    def push(self, *parts):
        """Replace the configuration, which is written as for `device_config`."""
        plan = models.translate(tree_of(*parts), self._node.call("facts"))
        with self.namespace.entered():
            self._frr.check(plan.routing)
            self._frr.withdraw(plan.routing)
            self._node.commit(plan)
            self._frr.apply(plan.routing)
            assert self._frr.drift(plan.routing) == []

    def host(self, port, address, gateway):
        host = self._node.host(port, address)
        host.ip(f"route add default via {gateway}")
        return host

    def exits(self, address):
        """The links of its route to the address."""
        found = self.namespace.run("ip", "route", "get", "fibmatch", address, check=False).stdout.split()
        return {found[at + 1] for at, word in enumerate(found) if word == "dev"}

    def await_exits(self, address, *links):
        """Returns the time at which the route was seen."""
        wait_for(lambda: self.exits(address) == set(links), f"the route to {address} by {links}", pause=0.05)
        return time.time()

    def wire(self, port):
        self.namespace.ip(f"link set {port} up")
        return self._stack.enter_context(contextlib.closing(Wire(self.namespace, port)))


class Wire:
    """The frames that leave by a port from now on, each with the kernel's time."""

    def __init__(self, namespace, port):
        self._socket = namespace.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self._socket.setsockopt(socket.SOL_SOCKET, _TIMESTAMP, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, _BUFFER, 1 << 24)
        self._socket.bind((port, _EVERY_PROTOCOL))
        self._sent = []

    def sent(self, read):
        """(time, what `read` makes of the frame), for each frame that it makes something of."""
        with contextlib.suppress(BlockingIOError):
            while True:
                frame, notes, _, address = self._socket.recvmsg(65535, 64, socket.MSG_DONTWAIT)
                if address[2] == socket.PACKET_OUTGOING:
                    seconds, nanoseconds = struct.unpack("qq", notes[0][2])
                    self._sent.append((seconds + nanoseconds / 1e9, frame))
        return [(moment, found) for moment, frame in self._sent if (found := read(frame)) is not None]

    def await_sent(self, read, count=1):
        return wait_for(lambda: len(found := self.sent(read)) >= count and found, f"{count} of {read}", pause=0.05)

    def close(self):
        self._socket.close()


@contextlib.contextmanager
def cabled(directory, daemons, *cables, release="trixie"):
    """A router for each letter of the cables. The cable "ab" joins a's port `to-b` with b's port `to-a`."""
    with contextlib.ExitStack() as stack:
        routers = {name: Router(stack, directory / name, daemons, release) for name in sorted(set("".join(cables)))}
        for near, far in cables:
            routers[near].namespace.cable(f"to-{far}", routers[far].namespace, f"to-{near}")
        yield routers.values()


def own_address(name):
    return f"10.0.0.{_number(name)}"


def address_on(name, other):
    """On the cable between the two."""
    low, high = sorted((_number(name), _number(other)))
    return f"10.{low}.{high}.{_number(name)}"


def _number(name):
    return "abcd".index(name) + 1
