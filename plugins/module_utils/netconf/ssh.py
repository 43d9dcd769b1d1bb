"""A session of our own over SSH. ncclient logs in; requests then go straight to the channel."""

from __future__ import annotations

import logging
import os
import re
import selectors
import shlex
import socket
import subprocess
import threading
import time
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any

import paramiko
from ncclient.manager import make_device_handler
from ncclient.transport import SSHSession
from ncclient.transport.errors import AuthenticationError, SSHUnknownHostError, TransportError

from . import known_hosts, ssh_config
from .endpoint import Endpoint
from .errors import TurnedAwayError, UnreachableError
from .framing import Framer
from .session import BASE, Session, parse_reply

NETCONF_PORT = ssh_config.NETCONF_PORT
_BASE_1_1 = "urn:ietf:params:netconf:base:1.1"
_NOTIFICATION = re.compile(rb"(<\?xml[^>]*>\s*)?<([\w.-]+:)?notification[\s>]")
_MESSAGE_ID = re.compile(rb"""(?:<\?xml[^>]*>\s*)?<[^>]*\smessage-id=["'](\d+)["']""")
# What Junos takes on its ordinary SSH port, where it has no netconf subsystem.
_JUNOS_COMMAND = "xml-mode netconf need-trailer"
_KEY_OF = {"rsa-sha2-512": "ssh-rsa", "rsa-sha2-256": "ssh-rsa"}
_LEFT_TO_THE_WATCHDOG = 3600
_YUMA = "http://netconfcentral.org/"
_SECONDS_BETWEEN_NUDGES = 0.5
_BROKEN = (OSError, EOFError, paramiko.SSHException, TransportError)

# paramiko logs a traceback for each failure that it also raises, and without a handler that is printed.
logging.getLogger("ncclient.transport.ssh").addHandler(logging.NullHandler())


class _NoNetconfError(UnreachableError):
    """Nothing listens on the port, or an SSH server without the netconf subsystem."""


class SshTransport(SSHSession):
    """ncclient's session without its reader thread, which sleeps 100 ms between requests and logs what they hold.

    The device handler says how a session is opened. It never sees a reply, since some strip all namespaces from it.
    """

    _channel: Any

    def __init__(self, endpoint: Endpoint) -> None:
        try:
            super().__init__(make_device_handler({"name": endpoint.device_handler}))
        except (ImportError, AttributeError):
            raise UnreachableError(f"ncclient has no device handler {endpoint.device_handler}") from None
        self.hello: list[str] = []
        login = _login_for(endpoint)
        self._endpoint = endpoint = login.endpoint
        self._key_files, self._known_hosts = login.key_files, login.known_hosts
        self._known_keys = known_hosts.keys_of(endpoint, self._known_hosts) if endpoint.host_key_checking else []
        self._address = f"{endpoint.host} port {endpoint.port}"
        self._framer = Framer(lambda: self._channel.recv(1 << 20))
        self._message_ids = count(1)
        self._proxy: subprocess.Popen[bytes] | None = None
        self._socket: socket.socket | None = None
        # One limit for the whole login: paramiko has none for some of its steps.
        watchdog = threading.Timer(endpoint.connect_timeout, self._give_up)
        self._given_up = False
        watchdog.start()
        try:
            self._log_in()
        except UnreachableError:
            self.close()
            if self._given_up:
                raise UnreachableError(
                    f"{self._address} gave no answer in {endpoint.connect_timeout:g} s (ansible_connect_timeout)"
                ) from None
            raise
        finally:
            watchdog.cancel()

    def exchange(self, operation: str) -> bytes:
        number = next(self._message_ids)
        request = f'<rpc message-id="{number}" xmlns="{BASE}">{operation}</rpc>'
        try:
            self._channel.sendall(self._framer.frame(request.encode()))
            if number == 1 and any(capability.startswith(_YUMA) for capability in self.hello):
                self._nudge_until_answered()
            while _NOTIFICATION.match(reply := self._framer.read()):
                continue
            if (answered := _MESSAGE_ID.match(reply)) and int(answered[1]) != number:
                raise UnreachableError(f"it answered request {int(answered[1])}, not {number}")
        except (*_BROKEN, UnreachableError) as error:
            # A late reply must never be taken for the answer to the next request.
            self.close()
            if isinstance(error, TimeoutError):
                raise UnreachableError(
                    f"no reply from {self._address} in {self._endpoint.command_timeout:g} s (ansible_command_timeout)"
                ) from None
            raise UnreachableError(f"the session to {self._address} broke: {error}") from None
        return reply

    def close(self) -> None:
        if self._transport is not None:
            self._transport.close()
        if self._socket is not None:
            self._socket.close()
        if self._proxy is not None and self._proxy.returncode is None:
            self._proxy.kill()
            self._proxy.wait()

    def load_known_hosts(self, filename: str | None = None) -> None:
        """Nothing to load: `_log_in` judges the host key. paramiko takes quadratic time and fails on marker lines."""

    @property
    def _transport(self) -> Any:
        return self._ssh

    @_transport.setter
    def _transport(self, transport: paramiko.Transport | None) -> None:
        """ncclient makes the transport and starts it at once, so this is the only moment to set it up."""
        self._ssh = transport
        if transport is not None:
            transport.banner_timeout = transport.handshake_timeout = transport.auth_timeout = _LEFT_TO_THE_WATCHDOG
            known = {key.get_name() for key in self._known_keys}
            options = transport.get_security_options()
            # A host has several keys, and shows the first kind that we ask for.
            options.key_types = sorted(options.key_types, key=lambda kind: _KEY_OF.get(kind, kind) not in known)

    def _auth(self, user: str, password: str | None, files: list[str], agent: bool, usual_keys: bool) -> None:
        """ncclient opens every key with the password, which fails for one that has no passphrase.

        It also stops at the first method that the server accepts, though that may ask for a second.
        """
        attempts = [(password, files, agent, usual_keys)]
        if password is not None:
            # Keys that nobody named come after the password, since some devices allow few attempts.
            attempts = [(None, files, False, False), *attempts, (None, [], True, usual_keys)]
        for attempt in attempts:
            with suppress(AuthenticationError):
                super()._auth(user, *attempt)
            if self._transport.is_authenticated():
                return
        raise AuthenticationError

    def _post_connect(self, timeout: float | None = None) -> None:
        if self._channel.closed and self._endpoint.device_handler == "junos":
            self._channel = self._transport.open_session()
            self._channel.exec_command(_JUNOS_COMMAND)
        offered = [one for one in dict.fromkeys(self._device_handler.get_capabilities()) if ":base:" in one]
        capabilities = "".join(f"<capability>{one}</capability>" for one in offered)
        ours = f'<hello xmlns="{BASE}"><capabilities>{capabilities}</capabilities></hello>'
        self._channel.sendall(self._framer.frame(f'<?xml version="1.0" encoding="UTF-8"?>{ours}'.encode()))
        hello = parse_reply(self._framer.read())
        theirs = [(capability.text or "").strip() for capability in hello.iter("{*}capability")]
        self.hello = [one for one in theirs if one != _BASE_1_1 or one in offered]
        self.server_session_id = (hello.findtext("{*}session-id") or "").strip()
        self._framer.chunked = _BASE_1_1 in self.hello
        self._channel.settimeout(self._endpoint.command_timeout)

    def _nudge_until_answered(self) -> None:
        """netconfd puts a request that it read along with the hello aside, until more input comes."""
        deadline = time.monotonic() + self._endpoint.command_timeout
        with selectors.DefaultSelector() as selector:
            selector.register(self._channel, selectors.EVENT_READ)
            while not selector.select(_SECONDS_BETWEEN_NUDGES):
                if time.monotonic() > deadline:
                    raise TimeoutError
                self._channel.sendall(self._framer.padding())

    def _log_in(self) -> None:
        endpoint = self._endpoint
        try:
            self._socket = self._dial()
            if self._given_up:  # before there was a socket to shut down
                raise TimeoutError
            self.connect(
                endpoint.host,
                port=endpoint.port,
                sock=self._socket,
                username=endpoint.user,
                password=endpoint.password,
                key_filename=self._key_files,
                allow_agent=endpoint.password is None,
                look_for_keys=endpoint.look_for_keys,
                hostkey_verify=endpoint.host_key_checking,
                unknown_host_cb=lambda *_host: self._transport.get_remote_server_key() in self._known_keys,
                timeout=endpoint.connect_timeout,
            )
        except SSHUnknownHostError:
            state = "differs from the one" if self._known_keys else "is not"
            raise UnreachableError(
                f"the host key of {self._address} ({self._transport.get_remote_server_key().fingerprint}) {state} in "
                f"{self._known_hosts[0]}; check it, then put it there"
            ) from None
        except AuthenticationError:
            missing = endpoint.key_file and not os.path.exists(self._key_files[0])
            cause = f"; the private key file {endpoint.key_file} does not exist" if missing else ""
            raise UnreachableError(f"{self._address} refused the login of user {endpoint.user}{cause}") from None
        except (*_BROKEN, UnicodeError, OverflowError) as error:  # the last two for a bad name or port
            raise self._failure(error) from None

    def _failure(self, error: Exception) -> UnreachableError:
        reason, kind, proxy = str(error) or type(error).__name__, UnreachableError, self._endpoint.proxy_command
        if "subsystem" in reason:
            reason, kind = "its SSH server has no netconf subsystem", _NoNetconfError
        elif isinstance(error, ConnectionRefusedError):
            kind = _NoNetconfError
        elif self._transport is not None and not self._transport.remote_version:
            kind = TurnedAwayError
        through = f" through `{proxy}`" if proxy else ""
        return kind(f"cannot open a NETCONF session to {self._address}{through}: {reason}")

    def _give_up(self) -> None:
        self._given_up = True
        if self._socket is not None:
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)

    def _dial(self) -> socket.socket:
        endpoint = self._endpoint
        if not endpoint.proxy_command:
            direct = socket.create_connection((endpoint.host, endpoint.port), endpoint.connect_timeout)
            direct.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return direct
        tokens = {"%h": endpoint.host, "%p": str(endpoint.port), "%r": str(endpoint.user), "%%": "%"}
        command = re.sub("%[hpr%]", lambda token: shlex.quote(tokens[token[0]]), endpoint.proxy_command)
        ours, theirs = socket.socketpair()
        with theirs:
            self._proxy = subprocess.Popen(
                ["/bin/sh", "-c", f"exec {command}"],
                stdin=theirs.fileno(),
                stdout=theirs.fileno(),
                stderr=subprocess.DEVNULL,
            )
        return ours


def connect(endpoint: Endpoint) -> Session:
    """Log in and exchange hellos."""
    try:
        return Session(SshTransport(endpoint))
    except _NoNetconfError as error:
        if not _login_for(endpoint).may_try_netconf_port:
            raise
        try:
            return Session(SshTransport(replace(endpoint, port=ssh_config.NETCONF_PORT)))
        except UnreachableError as second:
            raise UnreachableError(f"{error}; {second}") from None


def _login_for(endpoint: Endpoint) -> ssh_config.Login:
    try:
        return ssh_config.login_for(endpoint)
    except (OSError, ValueError, ImportError, paramiko.SSHException) as error:  # Match exec needs a further package
        raise UnreachableError(f"cannot read the SSH configuration {endpoint.ssh_config}: {error}") from None
