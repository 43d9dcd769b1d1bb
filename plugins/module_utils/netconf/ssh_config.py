"""What an OpenSSH client configuration says of a host."""

from __future__ import annotations

import getpass
import glob
import os
import re
import shlex
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

import paramiko

from .endpoint import Endpoint

NETCONF_PORT = 830
_SSH_PORT = 22
_RAW_OPTION = re.compile(r"(?im)^[ \t]*(ProxyCommand|UserKnownHostsFile|GlobalKnownHostsFile)[ \t=]+(.*)$")
_INCLUDE = re.compile(r"(?im)^[ \t]*Include[ \t=]+(.*)$")
_DEEPEST_INCLUDE = 16  # as in OpenSSH


@dataclass(frozen=True)
class Login:
    """An endpoint with nothing left open."""

    endpoint: Endpoint
    key_files: list[str]
    known_hosts: list[str]
    may_try_netconf_port: bool  # if the endpoint's port has no NETCONF server


def login_for(endpoint: Endpoint) -> Login:
    """Fill what the inventory leaves open from the SSH configuration, then from the defaults."""
    found = _options(endpoint)
    proxy = found.get("proxycommand", "none")
    if proxy.lower() == "none" and (jumps := found.get("proxyjump", "none")).lower() != "none":
        path = os.path.expanduser(endpoint.ssh_config or "")
        earlier, _comma, last = jumps.rpartition(",")
        words = ["ssh", "-F", path, "-o", "BatchMode=yes", *(["-J", earlier] if earlier else []), f"ssh://{last}"]
        proxy = f"{shlex.join(words).replace('%', '%%')} -W '['%h']':%p"
    completed = replace(
        endpoint,
        host=found.get("hostname", endpoint.host),
        port=endpoint.port or int(found.get("port", NETCONF_PORT)),
        user=endpoint.user or found.get("user") or getpass.getuser(),
        proxy_command=endpoint.proxy_command or (None if proxy.lower() == "none" else proxy),
    )
    key_files = [endpoint.key_file] if endpoint.key_file else found.get("identityfile", [])
    own = found.get("userknownhostsfile", "~/.ssh/known_hosts")
    shared = found.get("globalknownhostsfile", "/etc/ssh/ssh_known_hosts")
    # A Port is often only that of the command line. But beside a HostName it may be a tunnel or a port forward, and
    # NETCONF's own port at that address would be another device.
    maybe_forwarded = completed.host != endpoint.host and completed.port != _SSH_PORT
    return Login(
        completed,
        [os.path.expanduser(file) for file in key_files],
        [endpoint.known_hosts] if endpoint.known_hosts else shlex.split(f"{own} {shared}"),
        not endpoint.port and completed.port != NETCONF_PORT and not maybe_forwarded,
    )


def _options(endpoint: Endpoint) -> dict[str, Any]:
    if not endpoint.ssh_config:
        return {}
    text = _with_includes(_read(os.path.expanduser(endpoint.ssh_config)), endpoint.host)
    found = _parse(text).lookup(endpoint.host)
    return {name.removeprefix("raw"): value[1:] if name.startswith("raw") else value for name, value in found.items()}


def _with_includes(text: str, host: str) -> str:
    """The text with the files of each Include that applies to the host in its place. paramiko does not follow them."""
    for _ in range(_DEEPEST_INCLUDE):
        if not _INCLUDE.search(text):
            return text
        text = _included_once(text, host)
    raise ValueError("its Include lines nest too deeply")


def _included_once(text: str, host: str) -> str:
    # As an option with a name of its own, each line shows in a look-up only if its Host or Match block applies.
    marks, numbers = count(), count()
    applying = _parse(_INCLUDE.sub(lambda _line: f"include{next(marks)} yes", text)).lookup(host)

    def content(line: re.Match[str]) -> str:
        if f"include{next(numbers)}" not in applying:
            return ""
        patterns = [
            Path("~/.ssh").expanduser() / os.path.expanduser(one) for one in shlex.split(line[1], comments=True)
        ]
        files = [file for pattern in patterns for file in sorted(glob.glob(str(pattern))) if os.path.isfile(file)]
        # What follows a file is in the including block again, which applies.
        return "".join(f"{_read(file)}\nHost *\n" for file in files)

    return _INCLUDE.sub(content, text)


def _read(file: str) -> str:
    return Path(file).read_text("utf-8-sig", errors="surrogateescape")


@lru_cache(maxsize=8)
def _parse(text: str) -> paramiko.SSHConfig:
    # Under their own names, paramiko would take a ProxyCommand's %p for 22, and drop the quotes around a path.
    return paramiko.SSHConfig.from_text(_RAW_OPTION.sub(r"Raw\1 :\2", text))
