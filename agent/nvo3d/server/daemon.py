"""The server as a whole: its socket, a thread for each session, and the timers."""

from __future__ import annotations

import contextlib
import fcntl
import itertools
import logging
import os
import socket
import threading
import time
from pathlib import Path

from lxml.etree import _Element as Element

from nvo3d.backend import Backend
from nvo3d.server import access, messages
from nvo3d.server.datastores import Datastores
from nvo3d.server.device import Device
from nvo3d.server.journal import Journal
from nvo3d.server.library import Library
from nvo3d.server.operations import Operations
from nvo3d.server.peers import Peer, Peers
from nvo3d.server.reports import Reports
from nvo3d.server.running import Running
from nvo3d.server.session import Session
from nvo3d.server.store import Store, StoreError
from nvo3d.settings import Settings

_log = logging.getLogger("nvo3d")
_REACTION_PAUSE = 0.05  # seconds, so that a burst of changes is answered as one
_WATCH_SECONDS = 2.0
_REFUSALS_AT_ONCE = 16
_REFUSAL_SECONDS = 10


class CannotStart(Exception):
    """The message says why."""


class Daemon:
    def __init__(self, settings: Settings, backend: Backend) -> None:
        """Open the datastore, restore the device from it, and only then create the socket."""
        self._settings = settings
        self._peers = Peers(settings.limits.sessions)
        self._device = Device(backend)
        self._library = Library(settings, can_assess=self._device.can_assess)
        self._refusals = threading.BoundedSemaphore(_REFUSALS_AT_ONCE)
        self._datastores: Datastores | None = None
        self._damage = ""
        self._claim = _claim(settings.state_dir)
        _free(settings.socket)
        try:
            self._datastores = Datastores(Running(Store(settings.state_dir, settings.revisions), self._device))
        except StoreError as error:
            # Staying up lets the operator learn this over NETCONF, where an exit would only close the connection.
            self._damage = (
                f"the datastore {error}. It has been kept, and the kernel and FRR have been left alone."
                " Put a good copy in its place, or move it away to start empty; then restart nvo3d"
            )
            _log.critical("%s", self._damage)
        else:
            reports = Reports(settings, self._library, self._datastores, self._device, self._peers)
            self._operations = Operations(
                self._library, self._datastores, self._device, self._peers, reports, Journal(settings.state_dir)
            )
        self._listener = _listen(settings.socket)

    def start(self) -> None:
        threading.Thread(target=self._accept, daemon=True).start()
        if self._datastores:
            threading.Thread(target=self._keep_time, args=(self._datastores,), daemon=True).start()
            threading.Thread(target=self._react, daemon=True).start()

    def stop(self) -> None:
        """Leave the device on a confirmed configuration. The process must exit next."""
        self._settings.socket.unlink(missing_ok=True)
        if self._datastores:
            self._datastores.stop()

    def _keep_time(self, datastores: Datastores) -> None:
        while True:
            left = datastores.seconds_left()
            datastores.timer_set.wait(_WATCH_SECONDS if left is None else min(left, _WATCH_SECONDS))
            datastores.timer_set.clear()
            try:
                datastores.expire()
                self._device.watch()
            except Exception:  # without this thread no commit would ever be rolled back
                _log.exception("internal error in the timer")
                time.sleep(_WATCH_SECONDS)

    def _react(self) -> None:
        while True:
            try:
                self._device.react()
                time.sleep(_REACTION_PAUSE)
            except Exception as error:  # the next alarm must still be heard
                _log.error("cannot answer a change of the host: %s", error)
                time.sleep(_WATCH_SECONDS)

    def _accept(self) -> None:
        for number in itertools.count():
            try:
                connection, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=(connection, number % (2**32 - 1) + 1), daemon=True).start()
            except (OSError, RuntimeError) as error:  # out of descriptors or threads, which passes
                _log.error("cannot take a new session: %s", error)
                time.sleep(1)

    def _serve(self, connection: socket.socket, number: int) -> None:
        with connection:
            peer = Peer(number, access.identify(connection, self._settings), connection)
            if not peer.user.may_read:
                groups = f"{self._settings.read_write_group} nor {self._settings.read_only_group}"
                self._refuse(peer, "access-denied", f"user {peer.user.name} is in neither of the groups {groups}")
            elif self._datastores is None:
                self._refuse(peer, "operation-failed", self._damage)
            elif crowded := self._peers.admit(peer):
                self._refuse(peer, "resource-denied", crowded)
            else:
                try:
                    Session(peer, self._peers, self._settings.limits, self._operations.run).converse(
                        self._library.capabilities
                    )
                finally:
                    peer.ended = True
                    self._datastores.leave(peer)
                    self._peers.remove(peer)

    def _refuse(self, peer: Peer, tag: str, reason: str) -> None:
        """NETCONF cannot refuse a session with a reason, so this one lasts for as long as it takes to give one."""
        _log.warning("refused %s: %s", peer, reason)
        if not self._refusals.acquire(blocking=False):
            return

        def answer(peer: Peer, request: Element) -> str:
            if request.tag != f"{{{messages.NETCONF}}}close-session":
                raise messages.refusal(tag, reason)
            peer.ended = True
            return messages.OK

        dismissal = threading.Timer(_REFUSAL_SECONDS, peer.disconnect)
        try:
            dismissal.start()
            Session(peer, Peers(0), self._settings.limits, answer).converse(self._library.capabilities)
        finally:
            dismissal.cancel()
            self._refusals.release()


def _claim(directory: Path) -> int:
    """Make the state directory private, and keep other agents out of it until this process ends."""
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        directory.chmod(0o700)
        descriptor = os.open(directory, os.O_RDONLY)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise CannotStart(f"another nvo3d is using {directory}") from None
    except OSError as error:
        raise CannotStart(f"cannot use {directory} as the state directory: {error.strerror}") from None
    return descriptor


def _free(path: Path) -> None:
    """Remove the socket of an agent that was killed, but nothing else."""
    if not os.path.lexists(path):
        return
    if not path.is_socket():
        raise CannotStart(f"{path} exists and is not a socket")
    with socket.socket(socket.AF_UNIX) as probe:
        if probe.connect_ex(str(path)) == 0:
            raise CannotStart(f"another server is listening on {path}")
    with contextlib.suppress(OSError):  # `_listen` reports it
        path.unlink()


def _listen(path: Path) -> socket.socket:
    listener = socket.socket(socket.AF_UNIX)
    # Bound under another name first, so that whoever sees the socket can connect to it.
    scratch = path.with_name(f".{path.name}")
    try:
        if not path.parent.is_dir():
            path.parent.mkdir(parents=True)
            path.parent.chmod(0o755)
        scratch.unlink(missing_ok=True)
        listener.bind(str(scratch))
        scratch.chmod(0o666)  # the peer's credentials decide, since one file cannot belong to two groups
        listener.listen(socket.SOMAXCONN)
        scratch.rename(path)
    except OSError as error:
        raise CannotStart(f"cannot listen on {path}: {error.strerror or error}") from None
    return listener
