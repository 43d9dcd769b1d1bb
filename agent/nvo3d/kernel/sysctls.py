"""Settings under /proc/sys/net."""

from __future__ import annotations

import os
from collections.abc import Mapping

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.kernel.corrections import Corrections
from nvo3d.kernel.ledger import HOST, Ledger

_ROOT = "/proc/sys/net/"


def has_ipv6() -> bool:
    return os.path.isdir(f"{_ROOT}ipv6")


class Sysctls:
    """Sets the sysctls of a link or of the HOST, and puts back those that are no longer wanted."""

    def __init__(self, ledger: Ledger, corrections: Corrections) -> None:
        self._ledger = ledger
        self._corrections = corrections

    def set(self, holder: str, wanted: Mapping[str, int], origin: Path | None = None) -> bool:
        """Returns whether anything changed."""
        changed = False
        for key, value in wanted.items():
            name = _name(holder, key)
            found = read(name)
            if found is None:
                self._corrections.fail(f"sysctl net/{name}", "does not exist", origin)
            elif found != str(value):
                detail = f"is {found} instead of {value}"
                changed |= self._corrections.correct(
                    f"sysctl net/{name}", detail, origin, self._replace, holder, key, found, str(value)
                )
        return changed

    def release(self, holder: str, wanted: Mapping[str, int]) -> bool:
        """Returns whether anything changed."""
        changed = False
        for key, original in reversed(list(self._ledger.read(holder, "sysctl").items())):
            if key in wanted:
                continue
            name = _name(holder, key)
            if read(name) not in (original, None):
                detail = f"has not been put back to {original}"
                if not self._corrections.correct(f"sysctl net/{name}", detail, None, _write, name, original):
                    continue
                changed = True
            if not self._corrections.auditing:
                self._ledger.strike(holder, "sysctl", key)
        return changed

    def _replace(self, holder: str, key: str, found: str, value: str) -> None:
        self._ledger.note(holder, "sysctl", key, found)
        _write(_name(holder, key), value)


def _name(holder: str, key: str) -> str:
    if holder == HOST:
        return key
    directory, _, leaf = key.rpartition("/")
    return f"{directory}/{holder}/{leaf}"


def read(name: str) -> str | None:
    """The value, or None if there is no such sysctl."""
    try:
        descriptor = os.open(_ROOT + name, os.O_RDONLY)
    except FileNotFoundError:
        return None
    try:
        return os.read(descriptor, 64).decode().strip()
    finally:
        os.close(descriptor)


def is_writable(name: str) -> bool:
    return os.access(_ROOT + name, os.W_OK)


def _write(name: str, value: str) -> None:
    descriptor = os.open(_ROOT + name, os.O_WRONLY)
    try:
        os.write(descriptor, value.encode())
    finally:
        os.close(descriptor)
