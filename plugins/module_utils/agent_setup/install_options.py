"""What the operator asks of an installation, and where its parts go."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

PROGRAM = Path("/opt/nvo3d")
CURRENT = PROGRAM / "current"
DATASTORE = Path("/var/lib/nvo3d")
READ_WRITE, READ_ONLY = "nvo3d", "nvo3d-ro"

PACKAGES = ("dnsmasq-base", "frr", "iproute2", "nftables", "openssh-server", "python3", "python3-lxml")


@dataclass(frozen=True)
class InstallOptions:
    """Where `users` or `read_only_users` is None, that group's members are left alone, but for adding `login`."""

    node_name: str
    port: int
    listen_addresses: tuple[str, ...]
    login: str
    users: tuple[str, ...] | None
    read_only_users: tuple[str, ...] | None
    frr_daemons: tuple[str, ...]
    options: tuple[str, ...]
    start: bool


Wishes = InstallOptions  # its name in release 0.1.0
