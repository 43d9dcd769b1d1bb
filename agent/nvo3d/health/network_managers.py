"""Whether a network manager also configures the fabric's ports. It would undo the agent's work when it restarts."""

from __future__ import annotations

import contextlib
import re
import socket
from collections.abc import Iterable, Iterator
from pathlib import Path

from nvo3d.backend import Finding

# Each one's record of a link, what it says of a link that is managed, and the cure.
_RECORDS = {
    "systemd-networkd": (
        "systemd/netif/links/{index}",
        r"^ADMIN_STATE=(configur|failed)",
        "narrow the [Match] of its .network file",
    ),
    "NetworkManager": ("NetworkManager/devices/{index}", r"^managed=true", "delete the profile, and run install_agent"),
    "ifupdown": ("network/ifstate", r"^{name}=", "remove the stanza from /etc/network/interfaces"),
}


def shared_ports(ports: Iterable[str], run: Path = Path("/run")) -> Iterator[Finding]:
    indexes = {}
    for name in ports:
        with contextlib.suppress(OSError):
            indexes[name] = socket.if_nametoindex(name)
    for manager, (record, sign, cure) in _RECORDS.items():
        shared = [
            name
            for name, index in sorted(indexes.items())
            if re.search(sign.format(name=re.escape(name)), _text(run / record.format(index=index)), re.MULTILINE)
        ]
        if shared:
            problem = f"{manager} also manages {', '.join(shared)}, and will reset that when it restarts; {cure}"
            yield Finding(f"{manager} leaves the fabric's ports alone", problem, warning=True)


def _text(file: Path) -> str:
    try:
        return file.read_text(errors="replace")
    except OSError:
        return ""
