"""The record of changes that carry no mark of ownership, written before each is made.

It holds the former settings of ports and sysctls, and which addresses and static entries are the agent's. It describes
one running network stack, so it needs no fsync, and a record from before a reboot is discarded.
"""

from __future__ import annotations

import contextlib
import json
import os
import socket
from collections.abc import Mapping
from pathlib import Path
from typing import Any

HOST = ""
"""The holder of records that belong to no link."""

_VERSION = 1
_SO_NETNS_COOKIE = 71


def network_stack_identity() -> str:
    boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    with socket.socket(socket.AF_UNIX) as probe:
        try:
            return f"{boot} {probe.getsockopt(socket.SOL_SOCKET, _SO_NETNS_COOKIE, 8).hex()}"
        except OSError:  # before Linux 5.14
            return f"{boot} {os.stat('/proc/self/ns/net').st_ino}"


class Ledger:
    """Values by holder (a link's name), topic and key. The file has one JSON line for each update."""

    def __init__(self, file: Path, identity: str) -> None:
        self._file = file
        self._header = json.dumps({"version": _VERSION, "network-stack": identity})
        self._records: dict[str, dict[str, dict[str, Any]]] = {}
        self._by_topic: dict[str, set[str]] = {}
        self._descriptor: int | None = None
        self._superseded = 0
        self._behind = False
        self.insist = True  # whether a failure to write stops the change
        self._load()

    def holders(self, topic: str | None = None) -> list[str]:
        """The links that have records, or records on one topic."""
        return [holder for holder in (self._by_topic.get(topic, ()) if topic else self._records) if holder != HOST]

    def read(self, holder: str, topic: str) -> Mapping[str, Any]:
        return self._records.get(holder, {}).get(topic, {})

    def note(self, holder: str, topic: str, key: str, value: Any = True) -> None:
        """Record `value`, unless the key has one: the first is the original."""
        if key not in self.read(holder, topic):
            self._append([holder, topic, key, value], insist=self.insist)

    def strike(self, holder: str, topic: str, key: str) -> None:
        if key in self.read(holder, topic):
            self._append([holder, topic, key], insist=False)

    def forget(self, holder: str) -> None:
        if holder in self._records:
            self._append([holder], insist=False)

    def tidy(self) -> None:
        """Catch up after a failed write, and drop superseded lines once there are many."""
        if self._behind or self._superseded > 100 + len(self._records):
            with contextlib.suppress(OSError):
                self._rewrite()

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def _load(self) -> None:
        try:
            header, *lines = self._file.read_text(errors="replace").split("\n")
        except FileNotFoundError:
            return
        if header == self._header:
            for line in lines:
                with contextlib.suppress(ValueError, TypeError):  # a torn line: its change was never made
                    self._update(json.loads(line))

    def _update(self, update: Any) -> None:
        match update:
            case [str(holder), str(topic), str(key), value]:
                self._records.setdefault(holder, {}).setdefault(topic, {})[key] = value
                self._by_topic.setdefault(topic, set()).add(holder)
            case [str(holder), str(topic), str(key)] if key in self.read(holder, topic):
                del self._records[holder][topic][key]
                if not self._records[holder][topic]:
                    self._by_topic[topic].discard(holder)
                if not any(self._records[holder].values()):
                    del self._records[holder]
                self._superseded += 1
            case [str(holder)]:
                for topic in self._records.pop(holder, ()):
                    self._by_topic[topic].discard(holder)
                self._superseded += 1

    def _append(self, update: list[Any], *, insist: bool) -> None:
        line = f"{json.dumps(update)}\n".encode()
        try:
            descriptor = self._rewrite() if self._descriptor is None else self._descriptor
            while line:
                line = line[os.write(descriptor, line) :]
        except OSError as error:
            self.close()
            self._behind = True
            if insist:
                raise OSError(error.errno, f"cannot write {self._file}: {error.strerror}") from error
        self._update(update)

    def _rewrite(self) -> int:
        lines = [self._header]
        for holder, topics in self._records.items():
            lines += [json.dumps([holder, topic, *row]) for topic, rows in topics.items() for row in rows.items()]
        builder = self._file.with_suffix(".new")
        self._file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with open(os.open(builder, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as stream:
            stream.write("\n".join(lines) + "\n")
        builder.replace(self._file)
        self.close()
        self._descriptor = os.open(self._file, os.O_WRONLY | os.O_APPEND)
        self._superseded, self._behind = 0, False
        return self._descriptor
