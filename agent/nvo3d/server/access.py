"""Who is at the other end of the socket, and what they may do."""

from __future__ import annotations

import array
import contextlib
import grp
import os
import pwd
import socket
import struct
from dataclasses import dataclass

from nvo3d.settings import Settings

_SO_PEERGROUPS = 59  # Linux 4.13; Python has no name for it
_LARGEST_OPTION = 1024  # what Python's getsockopt accepts: 256 groups


@dataclass(frozen=True)
class User:
    name: str
    may_read: bool
    may_write: bool  # and read secrets


def identify(connection: socket.socket, settings: Settings) -> User:
    """Ask the kernel, which recorded the peer's credentials when it connected. Nothing that the peer sends counts."""
    _, uid, gid = struct.unpack("iII", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    try:
        name = pwd.getpwuid(uid).pw_name
    except KeyError:
        name = f"uid {uid}"
    try:
        groups = {gid, *array.array("I", connection.getsockopt(socket.SOL_SOCKET, _SO_PEERGROUPS, _LARGEST_OPTION))}
    except OSError:  # a directory user with more groups than that
        groups = set(os.getgrouplist(name, gid))
    # root and the agent's own user can rewrite the datastore anyway.
    may_write = uid in (0, os.geteuid()) or _group_id(settings.read_write_group) in groups
    return User(name, may_write or _group_id(settings.read_only_group) in groups, may_write)


def _group_id(group: str) -> int | None:
    with contextlib.suppress(KeyError):
        return grp.getgrnam(group).gr_gid
    return int(group) if group.isdecimal() else None
