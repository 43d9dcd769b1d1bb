"""A host's keys in OpenSSH's known_hosts files."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import paramiko
from paramiko.hostkeys import HostKeyEntry, InvalidHostKey

from .endpoint import Endpoint


def keys_of(endpoint: Endpoint, files: Iterable[str]) -> list[paramiko.PKey]:
    """A line without a port counts too, as it does for ncclient. Lines that cannot be read are passed over."""
    names = [endpoint.host, f"[{endpoint.host}]:{endpoint.port}"]
    lines = [line for file in files for line in _lines(file)]
    revoked = {line[3] for line in lines if line[0] == "@revoked" and len(line) > 3}
    keys = []
    for line in lines:
        with suppress(InvalidHostKey, paramiko.SSHException, ValueError, IndexError, AssertionError):
            if line[2] not in revoked and _names_host(line[0], names):
                entry = HostKeyEntry.from_line(" ".join(line))
                keys += [entry.key] if entry and entry.key else []
    return keys


def _lines(file: str) -> list[list[str]]:
    try:
        text = Path(file).expanduser().read_text(encoding="utf-8-sig", errors="replace")
    except OSError:
        return []
    return [words for line in text.splitlines() if len(words := line.split()) > 2 and words[0][0] != "#"]


def _names_host(field: str, names: list[str]) -> bool:
    if field.startswith("|1|"):
        return any(paramiko.HostKeys.hash_host(name, field) == field for name in names)
    return not set(names).isdisjoint(field.split(","))
