"""The lab's `exec NAME COMMAND...`: runs a command in a node or test host, and passes on its output and status."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import termios
import threading
import tty
from collections.abc import Iterator
from pathlib import Path

from .. import channel, folder
from ..channel import Channel
from ..errors import LabError

_LAB_FAILED = 125  # as with `env` and container engines, apart from any status of the command's own


def main(lab_dir: Path, arguments: list[str]) -> int:
    if len(arguments) < 2:
        print(f"usage: {lab_dir}/exec NAME COMMAND...", file=sys.stderr)
        return _LAB_FAILED
    try:
        with channel.connect(folder.state(lab_dir)) as lab:
            return _run(lab, arguments[0], arguments[1:])
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except LabError as error:
        print(error, file=sys.stderr)
    except OSError as error:
        print(f"the lab in {lab_dir} does not answer ({error}): run nvo3.fabric.lab_up", file=sys.stderr)
    return _LAB_FAILED


def _run(lab: Channel, name: str, command: list[str]) -> int:
    interactive = os.isatty(0) and os.isatty(1) and _in_foreground()
    terminal = {"terminal": termios.tcgetwinsize(1), "term": os.environ.get("TERM", "vt100")} if interactive else {}
    lab.send_message({"do": "run", "name": name, "command": command, **terminal})
    sending = threading.RLock()

    def pass_on(number: int, _: object) -> None:
        with sending:
            lab.send_message({"signal": number})

    def feed() -> None:
        with contextlib.suppress(OSError):
            while (interactive or not os.isatty(0)) and (data := os.read(0, 65536)):
                with sending:
                    lab.send(channel.STDIN, data)
        with contextlib.suppress(OSError), sending:
            lab.send(channel.STDIN, b"")

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, pass_on)
    with _raw_terminal() if interactive else contextlib.nullcontext():
        threading.Thread(target=feed, daemon=True).start()
        while True:
            kind, data = lab.receive()
            if kind == channel.MESSAGE:
                return channel.decode(data)["status"]
            while data:
                data = data[os.write(1 if kind == channel.STDOUT else 2, data) :]


def _in_foreground() -> bool:
    try:
        return os.tcgetpgrp(0) == os.getpgrp()
    except OSError:
        return False


@contextlib.contextmanager
def _raw_terminal() -> Iterator[None]:
    before = termios.tcgetattr(0)
    tty.setraw(0)
    try:
        yield
    finally:
        termios.tcsetattr(0, termios.TCSADRAIN, before)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
