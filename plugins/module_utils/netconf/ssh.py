"""A session of our own over SSH. ncclient logs in; requests then go straight to the channel."""

from __future__ import annotations

import getpass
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
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

import paramiko
from ncclient.devices.default import DefaultDeviceHandler
from ncclient.transport import SSHSession
from ncclient.transport.errors import AuthenticationError, SSHUnknownHostError, TransportError

from . import known_hosts
from .endpoint import Endpoint
from .errors import UnreachableError
from .framing import Framer
from .session import BASE, Session, parse_reply

NETCONF_PORT = 830
_BASE_1_1 = "urn:ietf:params:netconf:base:1.1"
_HELLO = (
    f'<?xml version="1.0" encoding="UTF-8"?><hello xmlns="{BASE}"><capabilities>'
    f"<capability>urn:ietf:params:netconf:base:1.0</capability><capability>{_BASE_1_1}</capability>"
    "</capabilities></hello>"
).encode()
_NOTIFICATION = re.compile(rb"(<\?xml[^>]*>\s*)?<([\w.-]+:)?notification[\s>]")
_RAW_OPTION = re.compile(r"(?im)^[ \t]*(ProxyCommand|UserKnownHostsFile|GlobalKnownHostsFile)[ \t=]+(.*)$")
_KEY_OF = {"rsa-sha2-512": "ssh-rsa", "rsa-sha2-256": "ssh-rsa"}
_LEFT_TO_THE_WATCHDOG = 3600
_YUMA = "http://netconfcentral.org/"
_SECONDS_BETWEEN_NUDGES = 0.5
_BROKEN = (OSError, EOFError, paramiko.SSHException, TransportError)

# paramiko logs a traceback for each failure that it also raises, and without a handler that is printed.
logging.getLogger("ncclient.transport.ssh").addHandler(logging.NullHandler())


class SshTransport(SSHSession):
    """ncclient's session without its reader thread, which sleeps 100 ms between requests and logs what they hold."""

    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(DefaultDeviceHandler())
        self.hello: list[str] = []
        try:
            options = _ssh_options(endpoint)
            self._endpoint = endpoint = _completed(endpoint, options)
            self._known_hosts = [endpoint.known_hosts] if endpoint.known_hosts else _known_hosts_files(options)
        except (OSError, ValueError, paramiko.SSHException) as error:
            raise UnreachableError(f"cannot read the SSH configuration {endpoint.ssh_config}: {error}") from None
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

    def _post_connect(self, timeout: float | None = None) -> None:
        self._channel.sendall(self._framer.frame(_HELLO))
        hello = parse_reply(self._framer.read())
        self.hello = [(capability.text or "").strip() for capability in hello.iter("{*}capability")]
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
        if endpoint.key_file and not os.path.exists(endpoint.key_file):
            raise UnreachableError(f"the private key file {endpoint.key_file} does not exist")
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
                key_filename=endpoint.key_file,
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
            raise UnreachableError(f"{self._address} refused the login of user {endpoint.user}") from None
        except (*_BROKEN, UnicodeError, OverflowError) as error:  # the last two for a bad name or port
            reason = str(error) or type(error).__name__
            if "subsystem" in reason:
                reason = "its SSH server has no netconf subsystem"
            through = f" through `{endpoint.proxy_command}`" if endpoint.proxy_command else ""
            raise UnreachableError(f"cannot open a NETCONF session to {self._address}{through}: {reason}") from None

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
    return Session(SshTransport(endpoint))


def _ssh_options(endpoint: Endpoint) -> dict[str, Any]:
    if not endpoint.ssh_config:
        return {}
    found = _parse_ssh_config(Path(endpoint.ssh_config).expanduser().read_text("utf-8-sig")).lookup(endpoint.host)
    return {name.removeprefix("raw"): value[1:] if name.startswith("raw") else value for name, value in found.items()}


def _known_hosts_files(options: dict[str, Any]) -> list[str]:
    own = options.get("userknownhostsfile", "~/.ssh/known_hosts")
    return shlex.split(f"{own} {options.get('globalknownhostsfile', '/etc/ssh/ssh_known_hosts')}")


def _completed(endpoint: Endpoint, found: dict[str, Any]) -> Endpoint:
    """Fill what the inventory leaves open from the SSH configuration, then from the defaults."""
    proxy = found.get("proxycommand", "none")
    if proxy.lower() == "none" and (jumps := found.get("proxyjump", "none")).lower() != "none":
        path = os.path.expanduser(endpoint.ssh_config or "")
        earlier, _comma, last = jumps.rpartition(",")
        words = ["ssh", "-F", path, "-o", "BatchMode=yes", *(["-J", earlier] if earlier else []), f"ssh://{last}"]
        proxy = f"{shlex.join(words).replace('%', '%%')} -W '['%h']':%p"
    key_file = endpoint.key_file or next(filter(os.path.exists, found.get("identityfile", ())), None)
    return replace(
        endpoint,
        host=found.get("hostname", endpoint.host),
        port=endpoint.port or int(found.get("port", NETCONF_PORT)),
        user=endpoint.user or found.get("user") or getpass.getuser(),
        key_file=key_file and os.path.expanduser(key_file),
        proxy_command=endpoint.proxy_command or (None if proxy.lower() == "none" else proxy),
    )


@lru_cache(maxsize=4)
def _parse_ssh_config(text: str) -> paramiko.SSHConfig:
    # Under their own names, paramiko would take a ProxyCommand's %p for 22, and drop the quotes around a path.
    return paramiko.SSHConfig.from_text(_RAW_OPTION.sub(r"Raw\1 :\2", text))
