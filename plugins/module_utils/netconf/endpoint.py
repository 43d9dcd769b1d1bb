"""Where a device is and how to log in to it."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Endpoint:
    """The settings of the ansible.netcommon.netconf connection. What is None comes from the SSH configuration."""

    host: str
    port: int | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    key_file: str | None = None
    look_for_keys: bool = True
    ssh_config: str | None = None
    proxy_command: str | None = None
    host_key_checking: bool = True
    known_hosts: str | None = None
    connect_timeout: float = 30
    command_timeout: float = 60
    device_handler: str = "default"  # ncclient's name for the platform
