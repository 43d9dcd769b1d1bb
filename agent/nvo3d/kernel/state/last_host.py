"""The host's ports as they were at the last commit, kept across reboots.

A configuration may depend on a port or an address that is missing after a reboot. With these facts it can still be
translated, so that the loss holds up only what uses that port.
"""

from __future__ import annotations

import contextlib
import dataclasses
import json
import os
from pathlib import Path

from nvo3d.plan.host import HostFacts, HostPort

_VERSION = 1


class LastHost:
    """The file is only an aid: if it cannot be written or read, the agent goes on without it."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self._saved: HostFacts | None = None

    def save(self, host: HostFacts) -> None:
        if host == self._saved:
            return
        text = json.dumps({"version": _VERSION, "ports": [dataclasses.asdict(port) for port in host.ports.values()]})
        builder = self._file.with_suffix(".new")
        with contextlib.suppress(OSError):
            self._file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with open(os.open(builder, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as stream:
                stream.write(text)
                stream.flush()
                os.fsync(stream.fileno())
            builder.replace(self._file)
            self._saved = host

    def complete(self, host: HostFacts) -> HostFacts:
        """`host`, with the ports that it has lost, and the former addresses of ports that now have none."""
        ports = dict(host.ports)
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            for fields in json.loads(self._file.read_bytes())["ports"]:
                former = HostPort(**{**fields, "addresses": tuple(fields["addresses"])})
                port = ports.get(former.name, former)
                ports[former.name] = dataclasses.replace(port, addresses=port.addresses or former.addresses)
        return dataclasses.replace(host, ports=ports)
