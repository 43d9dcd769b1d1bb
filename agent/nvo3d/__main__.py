"""nvo3d: `python3 -m nvo3d --help`."""

from __future__ import annotations

import contextlib
import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable

from nvo3d import settings
from nvo3d.backend import Backend, DatastoreOnly
from nvo3d.server import memory
from nvo3d.server.daemon import CannotStart, Daemon

_log = logging.getLogger("nvo3d")


def _backend(chosen: settings.Settings) -> Backend:
    if chosen.datastore_only:
        return DatastoreOnly()
    from nvo3d.vtep import Vtep  # late, so that a datastore-only agent needs none of the Linux side

    return Vtep(chosen)


def main(make_backend: Callable[[settings.Settings], Backend] = _backend) -> None:
    chosen = settings.parse()
    logging.basicConfig(level=logging.INFO, format="%(levelname)s %(message)s")
    logging.raiseExceptions = False  # a full disk must not fill the log with complaints about the log
    memory.prepare()
    stopping = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    try:
        daemon = Daemon(chosen, make_backend(chosen))
    except CannotStart as reason:
        sys.exit(f"nvo3d: {reason}")
    daemon.start()
    _log.info("node %s listens on %s%s", chosen.node_name, chosen.socket, " (datastore only)" * chosen.datastore_only)
    _tell_systemd(b"READY=1")
    while not stopping.wait(1):  # a signal that the kernel hands to another thread does not end the wait
        pass
    daemon.stop()
    _log.info("stopped")
    os._exit(0)  # sessions' threads may be anywhere, and the interpreter's own clean-up could trip over them


def _tell_systemd(news: bytes) -> None:
    if address := os.environ.pop("NOTIFY_SOCKET", ""):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notify, contextlib.suppress(OSError):
            notify.sendto(news, "\0" + address[1:] if address.startswith("@") else address)


if __name__ == "__main__":
    main()
