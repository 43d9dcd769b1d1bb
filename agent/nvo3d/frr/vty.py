"""A connection to one FRR daemon, over the socket that vtysh uses.

vtysh itself costs a process, carries on after a refused line, and would need secrets in a file or an argument list.
"""

from __future__ import annotations

import contextlib
import re
import socket
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType

from nvo3d.timing import wait_until

_TIMEOUT = 60  # seconds; one line can make bgpd walk all its routes
_END = b"\0\0\0"  # followed by the status
_LOCKED = re.compile(r"could not lock \w+ DS|datastore locked by another session")


class NoAnswerError(Exception):
    """The daemon is not running, or has stopped answering."""


@dataclass(frozen=True, slots=True)
class Reply:
    """The status, one of the CMD_ values of FRR's command.h, and the output."""

    status: int
    text: str

    @property
    def ok(self) -> bool:
        # CMD_WARNING is advice, such as "restart for this to take effect". Reading back judges those lines.
        return self.status in (0, 1)

    @property
    def misspelt(self) -> bool:
        """Whether no command has this form."""
        return self.status in (2, 3, 4)

    @property
    def locked(self) -> bool:
        return bool(self.status and _LOCKED.search(self.text))


def connect(path: Path) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    connection.settimeout(_TIMEOUT)
    try:
        connection.connect(str(path))
    except OSError:
        connection.close()
        raise
    return connection


class Vty:
    def __init__(self, run_dir: Path, daemon: str) -> None:
        self._daemon = daemon
        self._context: tuple[str, ...] | None = None  # None outside configuration mode
        try:
            self._socket = connect(run_dir / f"{daemon}.vty")
        except PermissionError as error:
            raise NoAnswerError(f"the agent may not open {run_dir}/{daemon}.vty") from error
        except OSError as error:
            advice = f"set {daemon}=yes in /etc/frr/daemons and restart FRR"
            if daemon in ("zebra", "staticd", "mgmtd"):
                advice = "start FRR"
            raise NoAnswerError(f"FRR's {daemon} is not running; {advice}") from error
        try:
            self._send("enable")
        except NoAnswerError:
            self.close()
            raise

    def __enter__(self) -> Vty:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self.close()

    def close(self) -> None:
        self._socket.close()

    def show(self, command: str) -> Reply:
        self._leave()
        return self._send(command)

    def configure(self, context: tuple[str, ...], text: str, *, opens: bool = False) -> Reply:
        """Run one line inside the blocks of `context`. `opens` says that the line starts a block."""
        reply = self._enter(context) or self._send(text)
        if not reply.ok or (opens and reply.status):
            self._leave()  # after a failure, FRR may be in any block
        elif opens:
            self._context = (*context, text)
        return reply

    @contextlib.contextmanager
    def batch(self) -> Iterator[None]:
        """Let the daemon validate and commit many lines at once, as it does for a file. It names no line at fault."""
        self._leave()
        if self._daemon == "mgmtd" and not self._send("configure terminal file-lock").status:
            self._context = ()
        self.configure((), "XFRR_start_configuration")
        yield
        self.configure((), "XFRR_end_configuration")
        self._leave()

    def _enter(self, context: tuple[str, ...]) -> Reply | None:
        """Move to a block. Returns the refusal, if any."""
        if self._context is None:
            if (reply := self._send("configure terminal")).status:
                return Reply(13, reply.text)
            self._context = ()
        while self._context != context[: len(self._context)]:
            self._send("exit")
            self._context = self._context[:-1]
        for header in context[len(self._context) :]:
            if (reply := self._send(header)).status:
                return Reply(13, reply.text)
            self._context = (*self._context, header)
        return None

    def _leave(self) -> None:
        if self._context is not None:
            self._context = None
            self._send("end")

    def _send(self, command: str) -> Reply:
        """mgmtd refuses any change while it configures a daemon that has just started, or loads a file."""
        reply = self._exchange(command)

        def got_through() -> bool:
            nonlocal reply
            reply = self._exchange(command)
            return not reply.locked

        if reply.locked and not wait_until(got_through, f"{self._daemon} to unlock its configuration", _TIMEOUT):
            raise NoAnswerError(f"another program has kept the configuration of FRR's {self._daemon} locked")
        return reply

    def _exchange(self, command: str) -> Reply:
        received = bytearray()
        try:
            self._socket.sendall(command.encode("utf-8", "surrogateescape") + b"\0")
            while received[-4:-1] != _END:
                if not (chunk := self._socket.recv(1 << 16)):
                    raise ConnectionResetError
                received += chunk
        except OSError as error:
            raise NoAnswerError(f"FRR's {self._daemon} stopped answering") from error
        return Reply(received[-1], received[:-4].decode("utf-8", "surrogateescape"))
