"""Turns on the FRR daemons that the agent drives, without disturbing those that run."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from .host import Host, read
from .install_options import InstallOptions

_DAEMONS = Path("/etc/frr/daemons")
# By default watchfrr takes 10 s to restart a daemon that has crashed, and minutes the next time.
_WATCHFRR = 'watchfrr_options="--interval=2 --min-restart-interval=2 --max-restart-interval=30"  # for nvo3d\n'


def enabled(text: str, daemons: Iterable[str]) -> str:
    """The daemons file with these turned on, and all else as it was."""
    for name in daemons:
        line = re.compile(rf"^{name}=.*$", re.MULTILINE)
        if not (found := line.findall(text)):
            text = f"{text.rstrip()}\n{name}=yes\n"
        elif not re.search(r"""=["']?yes\b""", found[-1]):  # it is a shell script, so the last one counts
            text = line.sub(f"{name}=yes", text)
    return text


def watched(text: str) -> str:
    """The daemons file with our options for watchfrr, unless it has any."""
    return text if re.search(r"^\s*watchfrr_options=", text, re.MULTILINE) else f"{text.rstrip()}\n{_WATCHFRR}"


def release(host: Host) -> None:
    if text := read(_DAEMONS):
        host.write(_DAEMONS, text.replace(_WATCHFRR, ""))


def converge(host: Host, options: InstallOptions, *, just_installed: bool) -> None:
    host.write(_DAEMONS, watched(enabled(read(_DAEMONS) or "", options.frr_daemons)))
    if host.ask("systemctl", "is-enabled", "--quiet", "frr").returncode:
        host.do("systemctl", "enable", "frr")
    if not options.start:
        return
    if just_installed or not host.active("frr"):
        host.do("systemctl", "restart", "frr")
    elif stopped := [name for name in options.frr_daemons if not _runs(name)]:
        # A restart would drop routes, and a reload would remove all that is not in frr.conf: either can cut us off.
        for name in stopped:
            host.do("systemd-run", "--quiet", "--scope", "--", "/usr/lib/frr/watchfrr.sh", "start", name)
        host.warnings.append(
            f"{', '.join(stopped)}: started beside the running FRR, whose watchfrr guards them from its next restart"
        )


def _runs(daemon: str) -> bool:
    """Also true of a daemon that runs as numbered instances."""
    files = (*Path("/run/frr").glob(f"{daemon}.pid"), *Path("/run/frr").glob(f"{daemon}-*.pid"))
    return any(Path("/proc", file.read_text().strip(), "exe").exists() for file in files)
