"""Runs a client's command in a container, passing on its input, output and status. Runs inside the lab's kernel."""

from __future__ import annotations

import contextlib
import os
import select
import signal
import subprocess
import termios
from typing import Any

from .. import channel
from ..channel import Channel
from .containers import ENVIRONMENT, Container


def execute(client: Channel, container: Container, request: dict[str, Any]) -> int:
    """The command is killed if the client goes away."""
    container.enter()
    command, environment = request["command"], ENVIRONMENT
    if request.get("terminal"):
        ours, theirs = os.openpty()
        termios.tcsetwinsize(theirs, request["terminal"])
        command, environment = ["setsid", "--ctty", "--wait", *command], environment | {"TERM": request["term"]}
        stdin, streams, outputs = os.dup(ours), [theirs] * 3, {ours: channel.STDOUT}
    else:
        (near_in, stdin), (stdout, near_out), (stderr, near_err) = os.pipe(), os.pipe(), os.pipe()
        streams, outputs = [near_in, near_out, near_err], {stdout: channel.STDOUT, stderr: channel.STDERR}
    with contextlib.ExitStack() as stack:
        feed = stack.enter_context(contextlib.closing(_Feed(stdin)))
        for descriptor in outputs:
            stack.callback(os.close, descriptor)
        try:
            process = subprocess.Popen(
                command,
                env=environment,
                stdin=streams[0],
                stdout=streams[1],
                stderr=streams[2],
                start_new_session=not request.get("terminal"),
            )
        except OSError as error:
            client.send(channel.STDERR, f"{command[0]}: {error.strerror}\n".encode())
            return 127 if isinstance(error, FileNotFoundError) else 126
        finally:
            for descriptor in set(streams):
                os.close(descriptor)
        try:
            _relay(client, process, feed, dict(outputs))
        except OSError:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise
        finally:
            status = process.wait()
    return status if status >= 0 else 128 - status


class _Feed:
    """The command's standard input, written without ever blocking."""

    def __init__(self, descriptor: int) -> None:
        os.set_blocking(descriptor, False)
        self.descriptor = descriptor
        self.pending = b""

    def accept(self, data: bytes) -> None:
        if not data:
            self.close()
        elif self.descriptor >= 0:
            self.pending = data

    def write(self) -> None:
        try:
            self.pending = self.pending[os.write(self.descriptor, self.pending) :]
        except BrokenPipeError:
            self.close()

    def close(self) -> None:
        if self.descriptor >= 0:
            os.close(self.descriptor)
        self.descriptor, self.pending = -1, b""


def _relay(client: Channel, process: subprocess.Popen[bytes], feed: _Feed, outputs: dict[int, bytes]) -> None:
    """Ends with the process and not with its output, which a daemon that it started may hold open."""
    ended = os.pidfd_open(process.pid)
    try:
        while True:
            poll = select.poll()
            for descriptor in (ended, *outputs):
                poll.register(descriptor, select.POLLIN)
            poll.register(client.socket, select.POLLRDHUP if feed.pending else select.POLLIN)
            if feed.pending:
                poll.register(feed.descriptor, select.POLLOUT)
            ready = {descriptor for descriptor, _ in poll.poll()}
            if ready & outputs.keys():
                _forward_output(client, outputs, ready)
            elif ended in ready:
                return
            if feed.descriptor in ready:
                feed.write()
            elif client.socket.fileno() in ready:
                _take_input(client, process, feed)
    finally:
        os.close(ended)


def _forward_output(client: Channel, outputs: dict[int, bytes], ready: set[int]) -> None:
    for descriptor in ready & outputs.keys():
        try:
            data = os.read(descriptor, 65536)
        except OSError:  # how a terminal says that it has closed
            data = b""
        if data:
            client.send(outputs[descriptor], data)
        else:
            del outputs[descriptor]


def _take_input(client: Channel, process: subprocess.Popen[bytes], feed: _Feed) -> None:
    kind, data = client.receive()
    if kind == channel.STDIN:
        feed.accept(data)
    else:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, channel.decode(data)["signal"])
