"""Restarts single daemons with FRR's own script, which gives them the host's options and its frr.conf."""

from __future__ import annotations

import logging
import subprocess
from collections.abc import Collection
from pathlib import Path

_log = logging.getLogger("nvo3d")

_SCRIPT = "/usr/lib/frr/watchfrr.sh"
_ENVIRONMENT = {"PATH": "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"}


def restart(daemons: Collection[str], reason: str) -> None:
    _log.warning("restarting FRR's %s: %s", ", ".join(daemons), reason)
    # A scope of their own keeps the daemons out of the agent's control group.
    scope = ("systemd-run", "--quiet", "--scope", "--") if Path("/run/systemd/system").is_dir() else ()
    null = subprocess.DEVNULL  # a daemon would hold a pipe open
    scripts = [
        subprocess.Popen([*scope, _SCRIPT, "restart", daemon], stdin=null, stdout=null, stderr=null, env=_ENVIRONMENT)
        for daemon in daemons
    ]
    for script in scripts:
        script.wait()  # it gives up by itself, and the next request names a daemon that is missing
