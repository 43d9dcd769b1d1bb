"""What a label has no room for: who ran a rollout and why, what it changed, and how to take it back on a lost node."""

from __future__ import annotations

import base64
import getpass
import json
import os
import socket
import zlib
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, fields

from ...module_utils.netconf.session import Session
from ...module_utils.yang import tree
from .history import Label, Status
from .job import Sessions

_LARGEST_DETAILS = 1 << 20


@dataclass(frozen=True)
class Entry:
    who: str = ""
    note: str = ""
    changes: tuple[str, ...] = ()  # the plan's summary
    nodes: tuple[str, ...] = ()  # those that got an edit
    outcome: str = "pending"  # or confirmed, or failed
    failure: str = ""


@dataclass(frozen=True)
class WayBack:
    """The edit that takes a rollout back on one node, and the fingerprint of the change that it undoes."""

    fingerprint: str
    edit: str


def local_user() -> str:
    try:
        user = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container may run under a uid with no name
        user = f"uid {os.getuid()}"
    return f"{user}@{socket.gethostname()}"


def write(session: Session, label: Label, entry: Entry, details: str = "") -> None:
    texts = {"key": str(label), "summary": json.dumps(asdict(entry))} | ({"details": details} if details else {})
    session.call("nvo3d-journal:write-entry", texts)


def knows(session: Session, label: Label) -> bool:
    return any(tree.entries(session.call("nvo3d-journal:read-entries", {"key": str(label)}), "entry"))


def packed(ways_back: Mapping[str, WayBack]) -> str:
    """The details of an entry, or nothing if they would be more than an agent keeps."""
    text = json.dumps({node: (one.fingerprint, one.edit) for node, one in ways_back.items()})
    details = base64.b64encode(zlib.compress(text.encode(), 1)).decode()
    return details if ways_back and len(details) <= _LARGEST_DETAILS else ""


def read(sessions: Sessions, statuses: Mapping[str, Status]) -> tuple[dict[Label, Entry], dict[str, str]]:
    """The entries of all nodes, and why some could not be read."""
    found, faults = sessions.ask(_keepers(statuses), lambda _node, session: session.call("nvo3d-journal:read-entries"))
    entries: dict[Label, Entry] = {}
    for reply in found.values():
        for one in tree.entries(reply, "entry"):
            label, entry = Label.parse(one["key"]), _entry(one.get("summary", ""))
            # A node may have missed the word on how the rollout ended.
            if label and entry and entries.get(label, Entry()).outcome == "pending":
                entries[label] = entry
    return entries, faults


def ways_back(sessions: Sessions, statuses: Mapping[str, Status], label: Label) -> dict[str, WayBack]:
    def details(_node: str, session: Session) -> dict[str, WayBack]:
        reply = session.call("nvo3d-journal:read-entries", {"key": str(label)})
        text = "".join(one.get("details", "") for one in tree.entries(reply, "entry"))
        try:
            return {node: WayBack(*one) for node, one in json.loads(zlib.decompress(base64.b64decode(text))).items()}
        except (ValueError, TypeError, AttributeError, zlib.error):
            return {}

    return next(filter(None, sessions.ask(_keepers(statuses), details)[0].values()), {})


def _keepers(statuses: Mapping[str, Status]) -> Collection[str]:
    return [node for node, status in statuses.items() if status.keeps_journal]


def _entry(summary: str) -> Entry | None:
    """A later release may add fields, and anyone who may write can leave anything."""
    try:
        given = json.loads(summary)
        known = {one.name: given.get(one.name, one.default) for one in fields(Entry)}
        lists = {name: tuple(map(str, known.pop(name))) for name in ("changes", "nodes")}
        return Entry(changes=lists["changes"], nodes=lists["nodes"], **{name: str(one) for name, one in known.items()})
    except (ValueError, TypeError, AttributeError):
        return None
