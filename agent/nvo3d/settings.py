"""The agent's command line."""

from __future__ import annotations

import argparse
import socket
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

OPTIONAL_CAPABILITIES = ("candidate", "writable-running", "confirmed-commit", "validate", "with-defaults", "agent")


@dataclass(frozen=True)
class Limits:
    """Bounds on what one client can cost."""

    message_bytes: int = 64 * 1024 * 1024
    sessions: int = 128
    idle_seconds: int = 3600
    stall_seconds: int = 60


@dataclass(frozen=True)
class Settings:
    """Everything that an operator can choose."""

    socket: Path = Path("/run/nvo3d/netconf.sock")
    state_dir: Path = Path("/var/lib/nvo3d")
    node_name: str = field(default_factory=lambda: socket.gethostname().partition(".")[0])
    read_write_group: str = "nvo3d"
    read_only_group: str = "nvo3d-ro"
    datastore_only: bool = False
    without: frozenset[str] = frozenset()
    revisions: int = 20
    limits: Limits = Limits()


def parse(arguments: Sequence[str] | None = None) -> Settings:
    """Read the command line, or exit with a usage message."""
    parser = _parser()
    given = parser.parse_args(arguments)
    without = set(given.without)
    if {"candidate", "writable-running"} <= without:
        parser.error("--without: one of candidate and writable-running must remain, or nothing could be edited")
    if "candidate" in without:
        without.add("confirmed-commit")  # RFC 6241, 8.4.2
    return Settings(
        socket=given.socket,
        state_dir=given.state_dir,
        node_name=given.node_name,
        read_write_group=given.read_write_group,
        read_only_group=given.read_only_group,
        datastore_only=given.datastore_only,
        without=frozenset(without),
        revisions=given.revisions,
        limits=Limits(given.max_message_bytes, given.max_sessions, given.idle_seconds, given.stall_seconds),
    )


def _parser() -> argparse.ArgumentParser:
    usual = Settings()
    parser = argparse.ArgumentParser(
        prog="nvo3d", description="NETCONF agent that makes a Linux host with FRR a VTEP.", allow_abbrev=False
    )
    for option, kind, metavar, default, text in (
        ("--socket", Path, "PATH", usual.socket, "Unix socket that sshd's netconf subsystem relays to"),
        ("--state-dir", Path, "PATH", usual.state_dir, "directory of the datastore"),
        ("--node-name", str, "NAME", usual.node_name, "the ne-id by which L3NM services name this node"),
        ("--read-write-group", str, "GROUP", usual.read_write_group, "its members may do everything"),
        ("--read-only-group", str, "GROUP", usual.read_only_group, "its members may read all but secrets"),
        ("--revisions", _positive, "COUNT", usual.revisions, "commits to keep, and labelled ones beside them"),
        ("--max-message-bytes", _positive, "BYTES", usual.limits.message_bytes, "largest request"),
        ("--max-sessions", _positive, "COUNT", usual.limits.sessions, "most sessions at once"),
        ("--idle-seconds", _positive, "SECONDS", usual.limits.idle_seconds, "close a session that sends no request"),
        ("--stall-seconds", _positive, "SECONDS", usual.limits.stall_seconds, "close a session stuck in mid-message"),
    ):
        parser.add_argument(option, type=kind, metavar=metavar, default=default, help=f"{text} (default: %(default)s)")
    parser.add_argument("--datastore-only", action="store_true", help="store configuration, but program nothing")
    parser.add_argument(
        "--without",
        action="append",
        default=[],
        choices=OPTIONAL_CAPABILITIES,
        metavar="CAPABILITY",
        help="neither advertise nor accept a capability, to test clients; repeatable: %(choices)s",
    )
    return parser


def _positive(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**31:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {2**31 - 1}")
    return int(text)
