"""DHCP servers: one dnsmasq for each link, which outlives the agent.

With a single interface dnsmasq binds its sockets to that device, which is what makes it work in a VRF.
"""

from __future__ import annotations

import contextlib
import errno
import ipaddress
import os
import signal
import time
from collections.abc import Iterable
from pathlib import Path

from nvo3d.kernel import programs
from nvo3d.kernel.corrections import Corrections
from nvo3d.kernel.netlink import rtnetlink as rt
from nvo3d.plan.dhcp import DhcpServer

_STOP_SECONDS = 10


def configuration(servers: Iterable[DhcpServer], live: rt.KernelLink, vrf: str | None) -> str:
    # A socket is bound to the link's index, so a new index must make this a new text.
    lines = [f"# Written by nvo3d for link {live.index}.", "port=0", "bind-dynamic", f"interface={live.name}"]
    lines += ["except-interface=lo", "dhcp-authoritative", "no-ping", "dhcp-lease-max=65536"]
    if vrf:  # some kernels say that an IPv6 packet arrived on the VRF
        lines.append(f"bridge-interface={live.name},{vrf}")
    pools = [(pool, server.lease_seconds) for server in servers for pool in server.pools]
    for number, (pool, seconds) in enumerate(pools):
        first, last = ipaddress.ip_address(pool.first), ipaddress.ip_address(pool.last)
        mask = pool.prefix_length if first.version == 6 else ipaddress.IPv4Network((0, pool.prefix_length)).netmask
        lines.append(f"dhcp-range=set:pool{number},{first},{last},{mask},{seconds}")
        if pool.router:
            lines.append(f"dhcp-option=tag:pool{number},option:router,{ipaddress.IPv4Address(pool.router)}")
    return "\n".join(lines) + "\n"


class Dnsmasq:
    """The files LINK.conf, LINK.pid and LINK.leases in one directory are the record of what runs."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory.absolute()
        self._running: set[str] = set()

    def converge(
        self,
        servers: Iterable[DhcpServer],
        vrfs: dict[str, str | None],
        observed: rt.Observed,
        corrections: Corrections,
    ) -> None:
        wanted: dict[str, list[DhcpServer]] = {}
        for server in servers:
            wanted.setdefault(server.link, []).append(server)
        for name in sorted({file.stem for file in self._directory.glob("*.conf")} - wanted.keys()):
            corrections.correct(f"the DHCP server on {name}", "is not in the configuration", None, self._remove, name)
        for name, group in wanted.items():
            if live := observed.link(name):
                text, file = configuration(group, live, vrfs.get(name)), self._file(name, "conf")
                if self._process(name) is None or not file.exists() or file.read_text(errors="replace") != text:
                    subject = f"the DHCP server on {name}"
                    corrections.correct(
                        subject, "is not running as configured", group[0].origin, self._start, name, text
                    )
        if not corrections.auditing:
            self._running = {name for name in wanted if self._process(name)}

    def has_died(self) -> bool:
        return any(self._process(name) is None for name in self._running)

    def _file(self, name: str, suffix: str) -> Path:
        return self._directory / f"{name}.{suffix}"

    def _process(self, name: str) -> int | None:
        """The server's process id. Ids are reused, so the command line must name its file."""
        try:
            process = int(self._file(name, "pid").read_text())
            arguments = Path(f"/proc/{process}/cmdline").read_bytes().split(b"\0")
        except (OSError, ValueError):
            return None
        return process if os.fsencode(f"--conf-file={self._file(name, 'conf')}") in arguments else None

    def _start(self, name: str, text: str) -> None:
        self._stop(name)
        self._directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._file(name, "conf").write_text(text)
        files = (("conf-file", "conf"), ("pid-file", "pid"), ("dhcp-leasefile", "leases"))
        programs.run("dnsmasq", "dnsmasq-base", *(f"--{option}={self._file(name, end)}" for option, end in files))

    def _stop(self, name: str) -> None:
        if process := self._process(name):
            with contextlib.suppress(ProcessLookupError):
                os.kill(process, signal.SIGTERM)
        deadline = time.monotonic() + _STOP_SECONDS
        while self._process(name):
            if time.monotonic() > deadline:
                raise OSError(errno.ETIMEDOUT, f"dnsmasq (process {process}) does not stop")
            time.sleep(0.01)

    def _remove(self, name: str) -> None:
        self._stop(name)
        for suffix in ("leases", "pid", "conf"):
            self._file(name, suffix).unlink(missing_ok=True)
