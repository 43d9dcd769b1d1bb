"""Hears at once when a daemon ends, and when frr-reload runs. Both cost FRR the agent's lines."""

from __future__ import annotations

import contextlib
import ctypes
import os
import socket
from collections.abc import Collection
from pathlib import Path

from nvo3d.frr import vty

_IN_OPEN = 0x20
_RELOAD = Path("/usr/lib/frr/frr-reload.py")


class DaemonWatch:
    """Holds an idle connection to each daemon, which becomes readable when the daemon ends."""

    def __init__(self, run_dir: Path) -> None:
        self._run_dir = run_dir
        self.connections: dict[str, socket.socket] = {}
        self.absent: set[str] = set()

    def look(self, daemons: Collection[str]) -> bool:
        """Returns whether a daemon has come back."""
        ended = {name for name, connection in self.connections.items() if name not in daemons or _has_ended(connection)}
        for name in ended:
            self.connections.pop(name).close()
        missed = self.absent | ended
        for name in set(daemons) - self.connections.keys():
            with contextlib.suppress(OSError):
                self.connections[name] = vty.connect(self._run_dir / f"{name}.vty")
                self.connections[name].setblocking(False)
        self.absent = set(daemons) - self.connections.keys()
        return not missed.isdisjoint(self.connections)

    def close(self) -> None:
        self.look(())


def _has_ended(connection: socket.socket) -> bool:
    try:
        return not connection.recv(4096)
    except BlockingIOError:
        return False
    except OSError:
        return True


class ReloadWatch:
    """frr-reload removes all that frr.conf lacks, and tells nobody. But Python has to open it."""

    def __init__(self) -> None:
        libc = ctypes.CDLL(None)
        self.descriptor: int = libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)  # -1 if the host has none left
        # The folder, because an upgrade replaces the file. A host without FRR has neither.
        libc.inotify_add_watch(self.descriptor, bytes(_RELOAD.parent), _IN_OPEN)
        self.running = False

    def has_ended(self) -> bool:
        """True once after each run. Lines that came back sooner would fall to its second pass."""
        with contextlib.suppress(OSError):
            while True:
                self.running |= _RELOAD.name.encode() in os.read(self.descriptor, 1 << 16)
        if not self.running or _reload_runs():
            return False
        self.running = False
        return True

    def close(self) -> None:
        with contextlib.suppress(OSError):
            os.close(self.descriptor)


def _reload_runs() -> bool:
    for process in filter(str.isdigit, os.listdir("/proc")):
        with contextlib.suppress(OSError):
            program, *arguments = Path("/proc", process, "cmdline").read_bytes().split(b"\0")
            if b"python" in program and any(one.endswith(_RELOAD.name.encode()) for one in arguments):
                return True
    return False
