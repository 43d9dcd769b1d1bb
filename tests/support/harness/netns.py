"""Private network namespaces on the running kernel. Making one needs root; none touches the host's network."""

import contextlib
import ctypes
import json
import os
import socket
import subprocess

_CLONE_NEWNET = 0x40000000
_libc = ctypes.CDLL(None, use_errno=True)
_EXPERIMENTAL = 0x88B5  # an EtherType that no host answers


def _succeed(result):
    if result:
        raise OSError(ctypes.get_errno(), f"a network namespace needs root: {os.strerror(ctypes.get_errno())}")


class Namespace:
    """It lives while this object is open, so nothing is left behind however the tests end."""

    def __init__(self):
        with self._returning():
            _succeed(_libc.unshare(_CLONE_NEWNET))
            self._descriptor = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        self.path = f"/proc/{os.getpid()}/fd/{self._descriptor}"
        self.ip("link set lo up")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.close(self._descriptor)

    @staticmethod
    @contextlib.contextmanager
    def _returning():
        home = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        try:
            yield
        finally:
            _libc.setns(home, _CLONE_NEWNET)
            os.close(home)

    @contextlib.contextmanager
    def entered(self):
        """Move this thread, and so the sockets and processes that it makes, into the namespace."""
        with self._returning():
            _succeed(_libc.setns(self._descriptor, _CLONE_NEWNET))
            yield

    def run(self, *command, script=None, check=True):
        with self.entered():
            result = subprocess.run(command, input=script, capture_output=True, text=True, check=False)
        assert not (check and result.returncode), f"{command}: {result.stdout}{result.stderr}"
        return result

    def ip(self, *lines):
        self.run("ip", "-batch", "-", script="\n".join(lines) + "\n")

    def json(self, command):
        program, *arguments = command.split()
        return json.loads(self.run(program, "-j", *arguments).stdout or "[]")

    def cable(self, port, other, other_port):
        """Join two namespaces. The far end is up."""
        self.ip(f"link add {port} type veth peer name {other_port} netns {other.path}")
        other.ip(f"link set {other_port} up")

    def socket(self, *kind):
        with self.entered():
            return socket.socket(*kind)

    def tap(self, port):
        return Tap(self.socket(socket.AF_PACKET, socket.SOCK_RAW, 0), port)

    def pings(self, address, *options, seconds=60):
        return self.run("ping", "-c1", "-i0.2", f"-w{seconds}", *options, address, check=False).returncode == 0


class Tap:
    """Sends and receives test frames on one port."""

    def __init__(self, raw, port):
        raw.bind((port, _EXPERIMENTAL))
        raw.setsockopt(socket.SOL_SOCKET, 33, 1 << 24)  # SO_RCVBUFFORCE
        self._socket = raw
        self.mac = raw.getsockname()[4].hex(":")
        self._heard = []

    def send(self, destination, payload, source=None, vlan=None):
        tag = b"\x81\x00" + vlan.to_bytes(2) if vlan else b""
        addresses = bytes.fromhex((destination + (source or self.mac)).replace(":", ""))
        self._socket.send(addresses + tag + _EXPERIMENTAL.to_bytes(2) + payload.ljust(50, b"\0"))

    def heard(self):
        """The payloads of all frames so far."""
        with contextlib.suppress(BlockingIOError):
            while True:
                self._heard.append(self._socket.recv(65535, socket.MSG_DONTWAIT)[14:].rstrip(b"\0"))
        return self._heard

    def close(self):
        self._socket.close()
