"""The host that the agent is installed on. Every change goes through here, which is what makes check mode safe."""

from __future__ import annotations

import os
import socket
import subprocess
import tempfile
from pathlib import Path

_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
HEADER = "# Written by nvo3.fabric.install_agent, which also removes it.\n"


class SetupError(Exception):
    """The message is meant for the operator."""


class Host:
    def __init__(self, *, check_mode: bool) -> None:
        self.check_mode = check_mode
        self.changes: list[str] = []
        self.warnings: list[str] = []

    def ask(self, *command: str) -> subprocess.CompletedProcess[str]:
        """Run a command that changes nothing."""
        environment = {"PATH": _PATH, "LC_ALL": "C.UTF-8"}
        # Files and not pipes: FRR 10's daemons keep their output open, so a pipe would never end.
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            try:
                status = subprocess.call(
                    command, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, env=environment
                )
            except FileNotFoundError:
                return subprocess.CompletedProcess(command, 127, "", f"{command[0]} is not installed")
            output.seek(0)
            errors.seek(0)
            return subprocess.CompletedProcess(command, status, output.read(), errors.read())

    def change(self, what: str) -> bool:
        """Record a change, and return whether to make it."""
        self.changes.append(what)
        return not self.check_mode

    def do(self, *command: str) -> None:
        if self.change(" ".join(command)):
            self.answer(*command)

    def answer(self, *command: str) -> str:
        """The output of a command that must succeed."""
        if (done := self.ask(*command)).returncode:
            raise SetupError(f"`{' '.join(command)}` failed: {(done.stderr or done.stdout).strip()}")
        return done.stdout

    def write(self, path: Path, text: str) -> bool:
        """Replace a file in one step, keeping its owner and mode. Return whether it differed."""
        if read(path) == text:
            return False
        if self.change(f"write {path}"):
            if not path.parent.exists():
                path.parent.mkdir()
                path.parent.chmod(0o755)  # whatever the umask
            fresh = path.with_name(f".{path.name}.new")
            fresh.write_bytes(text.encode(errors="surrogateescape"))
            fresh.chmod(path.stat().st_mode if path.exists() else 0o644)
            if path.exists():
                os.chown(fresh, path.stat().st_uid, path.stat().st_gid)
            fresh.replace(path)
        return True

    def active(self, unit: str) -> bool:
        return self.ask("systemctl", "is-active", "--quiet", unit).returncode == 0


def read(path: Path) -> str | None:
    """Whatever the operator's encoding and line ends, `write` gives the same bytes back."""
    return path.read_bytes().decode(errors="surrogateescape") if path.exists() else None


def under_systemd() -> bool:
    return Path("/run/systemd/system").is_dir()


def agent_status() -> str | None:
    """The running agent's reply to get-digest, or None if it does not answer."""
    base, end = "urn:ietf:params:xml:ns:netconf:base:1.0", "]]>]]>"
    offer = "<capabilities><capability>urn:ietf:params:netconf:base:1.0</capability></capabilities>"
    request = f'<rpc xmlns="{base}" message-id="1"><get-digest xmlns="urn:nvo3:fabric:agent"/></rpc>'
    received = b""
    try:
        with socket.socket(socket.AF_UNIX) as agent:
            agent.settimeout(120)
            agent.connect("/run/nvo3d/netconf.sock")
            agent.sendall(f'<hello xmlns="{base}">{offer}</hello>{end}{request}{end}'.encode())
            while received.count(end.encode()) < 2:
                if not (data := agent.recv(65536)):
                    return None
                received += data
    except OSError:
        return None
    return received.decode().split(end)[1]
