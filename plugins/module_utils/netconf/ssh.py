"""A session of our own over SSH. ncclient logs in; requests then go straight to the channel."""

from __future__ import annotations

import getpass
import logging
import os
import re
import shlex
import socket
import subprocess
from dataclasses import replace
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

import paramiko
from ncclient.devices.default import DefaultDeviceHandler
from ncclient.transport import SSHSession
from ncclient.transport.errors import AuthenticationError, SSHUnknownHostError, TransportError
from paramiko.hostkeys import HostKeyEntry, InvalidHostKey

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
_BROKEN = (OSError, EOFError, paramiko.SSHException, TransportError)

# Without a handler, paramiko prints a traceback for each failure that it also raises.
logging.getLogger("ncclient.transport.ssh").addHandler(logging.NullHandler())


class SshTransport(SSHSession):
    """ncclient's session without its reader thread, which sleeps 100 ms between requests and logs what they hold."""

    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(DefaultDeviceHandler())
        self.hello: list[str] = []
        self._endpoint = endpoint = _with_ssh_config(endpoint)
        self._address = f"{endpoint.host} port {endpoint.port}"
        self._framer = Framer(lambda: self._channel.recv(1 << 20))
        self._message_ids = count(1)
        self._proxy: subprocess.Popen[bytes] | None = None
        self._socket: socket.socket | None = None
        try:
            self._log_in()
        except UnreachableError:
            self.close()
            raise

    def exchange(self, operation: str) -> bytes:
        request = f'<rpc message-id="{next(self._message_ids)}" xmlns="{BASE}">{operation}</rpc>'
        try:
            self._channel.sendall(self._framer.frame(request.encode()))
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
        """Load this host's keys alone: paramiko takes quadratic time over a file, and fails on marker lines."""
        host, port = self._endpoint.host, self._endpoint.port
        names = [host, f"[{host}]:{port}"]
        files = shlex.split(self._endpoint.known_hosts or "~/.ssh/known_hosts /etc/ssh/ssh_known_hosts")
        lines = [line for file in files for line in _lines(os.path.expanduser(file))]
        revoked = {line[3] for line in lines if line[0] == "@revoked" and len(line) > 3}
        for line in lines:
            if line[0].startswith("@") or line[2] in revoked or not _names_host(line[0], names):
                continue
            try:
                entry = HostKeyEntry.from_line(" ".join(line))
            except (InvalidHostKey, paramiko.SSHException):
                continue
            if entry is not None and entry.key is not None:
                # ncclient offers exactly these algorithms, and servers no longer sign with SHA-1.
                kinds = ["rsa-sha2-512", "rsa-sha2-256"] if line[1] == "ssh-rsa" else [line[1]]
                self._known_keys.append(entry.key)
                for kind in kinds:
                    self._host_keys.add(names[1], kind, entry.key)

    def _post_connect(self, timeout: float | None = None) -> None:
        self._channel.settimeout(timeout)
        self._channel.sendall(self._framer.frame(_HELLO))
        hello = parse_reply(self._framer.read())
        self.hello = [(capability.text or "").strip() for capability in hello.iter("{*}capability")]
        self._framer.chunked = _BASE_1_1 in self.hello
        self._channel.settimeout(self._endpoint.command_timeout)

    def _log_in(self) -> None:
        endpoint = self._endpoint
        self._known_keys: list[paramiko.PKey] = []
        if endpoint.key_file and not os.path.exists(endpoint.key_file):
            raise UnreachableError(f"the private key file {endpoint.key_file} does not exist")
        try:
            self._socket = self._dial()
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
                f"{endpoint.known_hosts or '~/.ssh/known_hosts'}; check it, then put it there"
            ) from None
        except AuthenticationError:
            raise UnreachableError(f"{self._address} refused the login of user {endpoint.user}") from None
        except _BROKEN as error:
            reason = str(error) or type(error).__name__
            if "subsystem" in reason:
                reason = "its SSH server has no netconf subsystem"
            through = f" through `{endpoint.proxy_command}`" if endpoint.proxy_command else ""
            raise UnreachableError(f"cannot open a NETCONF session to {self._address}{through}: {reason}") from None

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


def _with_ssh_config(endpoint: Endpoint) -> Endpoint:
    """Fill what the inventory leaves open from the SSH configuration, then from the defaults."""
    found: dict[str, Any] = {}
    if endpoint.ssh_config:
        path = os.path.expanduser(endpoint.ssh_config)
        try:
            # paramiko would expand %p in a ProxyCommand to 22, whatever the inventory says.
            text = re.sub(r"(?im)^(\s*)ProxyCommand\b", r"\1RawProxyCommand", Path(path).read_text())
            found = _parse_ssh_config(text).lookup(endpoint.host)
        except (OSError, UnicodeError, paramiko.SSHException) as error:
            raise UnreachableError(f"cannot read the SSH configuration {path}: {error}") from None
    proxy = found.get("rawproxycommand", "none")
    if proxy.lower() == "none" and (jumps := found.get("proxyjump", "none")).lower() != "none":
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
        known_hosts=endpoint.known_hosts or found.get("userknownhostsfile"),
    )


@lru_cache(maxsize=4)
def _parse_ssh_config(text: str) -> paramiko.SSHConfig:
    return paramiko.SSHConfig.from_text(text)


def _lines(known_hosts: str) -> list[list[str]]:
    try:
        text = Path(known_hosts).read_text(errors="replace")
    except OSError:
        return []
    return [words for line in text.splitlines() if len(words := line.split()) > 2 and words[0][0] != "#"]


def _names_host(field: str, names: list[str]) -> bool:
    if field.startswith("|1|"):
        return any(paramiko.HostKeys.hash_host(name, field) == field for name in names)
    return not set(names).isdisjoint(field.split(","))
