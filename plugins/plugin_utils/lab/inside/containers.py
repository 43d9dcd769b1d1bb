"""OCI containers over the image. Runs inside the lab's kernel."""

from __future__ import annotations

import itertools
import json
import os
import select
import shutil
import signal
import socket
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from .. import namespaces, programs
from ..errors import LabError

ENVIRONMENT = {"PATH": programs.PATH, "HOME": "/root", "LANG": "C.UTF-8", "VTYSH_PAGER": "cat"}
_EVERY_NAMESPACE = namespaces.MOUNT | namespaces.UTS | namespaces.IPC | namespaces.PID | namespaces.NET
_EVERY_NAMESPACE |= namespaces.CGROUP

# Capabilities by number. Those that are left out act on the whole kernel, which may be the host's.
_CAPABILITIES = {
    0: "CHOWN", 1: "DAC_OVERRIDE", 3: "FOWNER", 4: "FSETID", 5: "KILL", 6: "SETGID", 7: "SETUID", 8: "SETPCAP",
    10: "NET_BIND_SERVICE", 11: "NET_BROADCAST", 12: "NET_ADMIN", 13: "NET_RAW", 14: "IPC_LOCK", 18: "SYS_CHROOT",
    19: "SYS_PTRACE", 21: "SYS_ADMIN", 23: "SYS_NICE", 29: "AUDIT_WRITE",
}  # fmt: skip
_WITHHELD = [n for n in range(int(Path("/proc/sys/kernel/cap_last_cap").read_text()) + 1) if n not in _CAPABILITIES]

DOOMED = 1  # a link group: deleting links together is much quicker than one by one

_numbers = itertools.count(1)


class Container:
    """Its files last until `destroy`; its processes, /run and network only until `stop`."""

    def __init__(self, name: str, layers: list[str], sysctls: dict[str, str], *, systemd: bool = False) -> None:
        self.name = name
        self.pid = 0
        self._handle = self._network = -1
        self._sysctls = sysctls
        self._systemd = systemd
        self._bundle = Path(f"/run/containers/{next(_numbers)}")
        self.root = self._bundle / "root"
        for part in ("root", "upper", "work"):
            (self._bundle / part).mkdir(parents=True)
        options = f"lowerdir={':'.join([*layers, '/'])},upperdir={self._bundle}/upper,workdir={self._bundle}/work"
        namespaces.mount("overlay", str(self.root), options)

    def write(self, path: str, text: str, mode: int = 0o644) -> None:
        target = self.root / path.lstrip("/")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(text)
        target.chmod(mode)

    def start(self) -> None:
        (self._bundle / "config.json").write_text(json.dumps(self._specification()))
        state, log, pid = (self._bundle / name for name in ("state", "log", "pid"))
        shutil.rmtree(state, ignore_errors=True)
        manager = "cgroupfs" if self._systemd else "disabled"
        command = ["crun", f"--cgroup-manager={manager}", f"--root={state}", "run", "--detach", "--no-new-keyring"]
        with log.open("w") as output:
            command += [f"--pid-file={pid}", f"--bundle={self._bundle}", f"lab{next(_numbers)}"]
            status = subprocess.call(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        if status:
            raise LabError(f"container {self.name} did not start: {programs.tail(log.read_text())}")
        self.pid = int(pid.read_text())
        self._handle = os.pidfd_open(self.pid)
        self._network = os.open(f"/proc/{self.pid}/ns/net", os.O_RDONLY)

    def stop(self) -> None:
        if self.pid:
            if not select.select([self._handle], [], [], 0)[0]:
                signal.pidfd_send_signal(self._handle, signal.SIGKILL)
                select.select([self._handle], [], [], 60)
            self._in_network(_delete_links)
            os.close(self._handle)
            os.close(self._network)
            self.pid = 0

    def destroy(self) -> None:
        self.stop()
        namespaces.unmount(str(self.root))
        shutil.rmtree(self._bundle)

    def enter(self) -> None:
        """Move the calling thread into the container for good. That saves an exec, which is dear in a guest."""
        if not self.pid:
            raise LabError(f"{self.name} is powered off")
        namespaces.enter(self._handle, _EVERY_NAMESPACE)
        for number in _WITHHELD:
            namespaces.drop_capability(number)

    def run(self, *command: str) -> None:
        def inside() -> None:
            self.enter()
            programs.run(*command)

        with ThreadPoolExecutor(1) as thread:
            thread.submit(inside).result()

    def ip(self, commands: list[str]) -> None:
        """Run `ip` commands in the container's network, where process ids are still those of the supervisor."""
        if commands:
            self._in_network(lambda: ip(commands))

    def _in_network(self, work: Callable[[], None]) -> None:
        try:
            with ThreadPoolExecutor(1) as thread:
                thread.submit(namespaces.enter, self._network, namespaces.NET).result()
                thread.submit(work).result()
        except LabError as error:
            raise LabError(f"{self.name}: {error}") from None

    def _specification(self) -> dict[str, Any]:
        capabilities = [f"CAP_{name}" for name in _CAPABILITIES.values()]
        mounts = [
            ("/proc", "proc", []),
            ("/dev", "tmpfs", ["mode=755"]),
            ("/dev/pts", "devpts", ["newinstance", "ptmxmode=0666", "mode=0620"]),
            ("/dev/shm", "tmpfs", []),
            ("/sys", "sysfs", []),
            ("/run", "tmpfs", ["mode=755"]),
        ]
        if self._systemd:
            mounts.append(("/sys/fs/cgroup", "cgroup2", []))
        return {
            "ociVersion": "1.0.2",
            "hostname": self.name[:63],
            "root": {"path": "root"},
            "process": {
                "cwd": "/",
                "user": {"uid": 0, "gid": 0},
                "args": ["/lib/systemd/systemd"] if self._systemd else ["/usr/bin/catatonit", "-P"],
                "env": ["container=oci", *(f"{name}={value}" for name, value in ENVIRONMENT.items())],
                "capabilities": dict.fromkeys(("bounding", "effective", "permitted"), capabilities),
            },
            "mounts": [{"destination": at, "type": kind, "source": kind, "options": how} for at, kind, how in mounts],
            "linux": {
                "namespaces": [{"type": kind} for kind in ("pid", "network", "ipc", "uts", "mount", "cgroup")],
                "sysctl": self._sysctls,
                "readonlyPaths": ["/proc/sys/kernel", "/proc/sys/vm", "/proc/sys/fs", "/proc/sysrq-trigger"],
            },
        }


def ip(commands: list[str]) -> None:
    if commands:
        programs.run("ip", "-batch", "-", stdin="".join(f"{command}\n" for command in commands))


def _delete_links() -> None:
    """Half-closed sockets keep a network alive for minutes, and its VLAN links would keep their claim on our ports."""
    if names := [name for _, name in socket.if_nameindex() if name != "lo"]:
        ip([*(f"link set dev {name} group {DOOMED}" for name in names), f"link delete group {DOOMED}"])
