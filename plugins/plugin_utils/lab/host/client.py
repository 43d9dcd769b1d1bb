"""Starts, changes and stops a lab."""

from __future__ import annotations

import contextlib
import json
import os
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from .. import channel, folder, programs
from ..channel import Channel
from ..errors import LabError
from ..topology import Node, Server, Topology
from . import images, kernels, payload, ssh_access

_BOOT_SECONDS = {"host": 60, "uml": 60, "qemu": 600}


@dataclass(frozen=True)
class Platform:
    """What a lab runs on."""

    kernel: str = "auto"
    release: str = ""
    cache: Path = images.CACHE


class Lab:
    """The lab of one folder, which may or may not be running."""

    def __init__(self, lab_dir: Path) -> None:
        self.dir = lab_dir.absolute()
        self._state = folder.state(self.dir)
        self._keeper: subprocess.Popen[bytes] | None = None

    @property
    def inventory(self) -> Path:
        return self.dir / "inventory.yml"

    @property
    def topology(self) -> Topology:
        return Topology.from_json(self.request("describe")["topology"])

    def exists(self) -> bool:
        return self._state.is_dir()

    def running_on(self) -> dict[str, Any] | None:
        """The kernel and release of the running lab, and the features that it was started for."""
        try:
            self.request("describe")
            return json.loads((self._state / "platform.json").read_text())
        except (LabError, FileNotFoundError):
            return None

    def start(self, platform: Platform, needs: Collection[str], say: Callable[[str], None]) -> None:
        """Boot an empty lab. It ends with this process, unless `keep` is called."""
        if os.geteuid():
            raise LabError("the lab needs root, to make namespaces and to build its image: run this with sudo")
        os.environ["PATH"] = os.pathsep.join(dict.fromkeys(f"{os.environ['PATH']}:{programs.PATH}".split(":")))
        release = platform.release or images.host_release()
        choices = kernels.candidates(platform.kernel, needs)
        self.stop()
        if taken := [name for name in folder.FILES if (self.dir / name).exists()]:
            raise LabError(f"{self.dir} already has {', '.join(taken)}, not made by a lab: choose another lab_dir")
        image = images.obtain(images.container_recipe(release), platform.cache, say)
        for kernel in choices:
            try:
                recipe = None if kernel == "host" else kernels.kit_recipe(kernel, release)
                kit = images.obtain(recipe, platform.cache, say) if recipe else None
                self._boot(kernel, kit, image)
                record = {"kernel": kernel, "release": release, "features": sorted(needs)}
                folder.write(self._state / "platform.json", json.dumps(record))
                return
            except BaseException as error:
                self.stop()
                if not isinstance(error, LabError) or kernel == choices[-1]:
                    raise
                say(f"{error}\nTrying the next kind of guest.")

    def apply(self, topology: Topology) -> bool:
        """Make the lab match the topology, and write the files that give access. Return whether anything changed."""
        topology.check()
        with_systemd = any(isinstance(member, Server) for member in topology.members)
        if with_systemd and (self.running_on() or {}).get("kernel") == "host":
            raise LabError("a member with systemd needs a guest kernel, or it would make control groups on the host")
        logins = {m.name: 830 if isinstance(m, Node) else 22 for m in topology.members if isinstance(m, Node | Server)}
        reply = self.request("apply", topology=topology.as_json(), keys=asdict(ssh_access.keys(self.dir, logins)))
        ports = {
            name: self.request("forward", address=reply["addresses"][name], port=port)["port"]
            for name, port in logins.items()
        }
        return ssh_access.write(self.dir, topology, ports) or reply["changed"]

    def await_agent(self, name: str, seconds: float = 300) -> None:
        if fault := self.request("await-agent", name=name, seconds=seconds)["fault"]:
            raise LabError(f"nvo3d did not start on {name}:\n{fault}")

    def keep(self) -> None:
        """Let the lab outlive this process."""
        self.request("stay")

    def stop(self) -> bool:
        """Return whether there was anything to stop or to remove."""
        existed = self.exists()
        with contextlib.suppress(LabError):
            self.request("stop")
        if self._keeper:
            self._keeper.communicate()
            self._keeper = None
        try:
            folder.remove(self.dir)
        except PermissionError:
            raise LabError(f"the lab in {self.dir} belongs to root: run this with sudo") from None
        return existed

    def open(self, do: str, **arguments: Any) -> Channel:
        lab = channel.connect(self._state)
        lab.send_message({"do": do, **arguments})
        return lab

    def request(self, do: str, **arguments: Any) -> dict[str, Any]:
        try:
            with self.open(do, **arguments) as lab:
                return lab.receive_message()
        except OSError as error:
            raise LabError(f"the lab in {self.dir} does not answer ({error})\n{self.console()}".strip()) from None

    def console(self) -> str:
        """The last words of the lab's kernel."""
        try:
            text = (self._state / "console.log").read_text(errors="replace")
            # When the first process fails, its own message is the cause, and the kernel's dump would bury it.
            return programs.tail(text.partition("Attempted to kill init")[0], 30)
        except OSError:
            return ""

    def _boot(self, kernel: str, kit: images.Image | None, image: images.Image) -> None:
        self._state.mkdir(parents=True, mode=0o700)
        files, disk = self._state / "payload", self._state / "payload.img"
        payload.assemble(files, image)
        if kit:
            images.make_disk(files, disk)
            command, tap = kernels.guest_command(kernel, kit, image, disk, _guest_megabytes()), kernels.TAP
        else:
            command, tap = kernels.host_command(image, files), ""
        python = ["env", f"PYTHONPATH={files}", sys.executable, "-SPB", "-m"]
        shell = shlex.join([*python, f"{payload.PACKAGE}.host.exec_client", str(self.dir)])
        folder.write(self.dir / "exec", f'#!/bin/sh\n# Written by nvo3.fabric.lab_up.\nexec {shell} "$@"\n', 0o755)
        with (self._state / "console.log").open("ab") as console:
            self._keeper = subprocess.Popen(
                [*python, f"{payload.PACKAGE}.host.keeper", str(self.dir), json.dumps(command), tap],
                stdin=subprocess.PIPE,
                stdout=console,
                stderr=console,
                cwd="/",
                start_new_session=True,
            )
        deadline = time.monotonic() + _BOOT_SECONDS[kernel]
        while self._keeper.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(LabError):
                self.request("describe", patience=0.2)
                return
            time.sleep(0.05)
        raise LabError(f"the lab did not boot on the {kernel} kernel:\n{self.console()}")


def _guest_megabytes() -> int:
    """Half of the host's memory, up to 8 GiB. A guest takes only what it touches."""
    return min(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2**21, 8192)
