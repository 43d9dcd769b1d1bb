"""What agents remember of earlier rollouts. Each commit carries a label, so the devices are the only record."""

from __future__ import annotations

import re
import secrets
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from ...module_utils.netconf.capabilities import AGENT
from ...module_utils.netconf.session import Session
from ...module_utils.yang import tree, xml_codec
from ...module_utils.yang.tree import Tree

_LABEL = re.compile(r"nvo3\.fabric/1 (\S+) (\d+) (\d+) (\S+) (.+)")
SLICED = "sliced-"  # starts the nonce of a run that spans several jobs


@dataclass(frozen=True)
class Label:
    """Names one run on all of its nodes, and is the persist id of its commits."""

    job: str
    run: int  # milliseconds since the epoch, and greater than that of any earlier run on its nodes
    deploy: int  # the run that this one is, completes or rolls back
    nonce: str
    owner: str

    @classmethod
    def new(cls, job: str, owner: str, statuses: Iterable[Status], deploy: int | None = None) -> Label:
        earlier = (label.run for status in statuses for label, _revision in status.labelled())
        run = max(time.time_ns() // 1_000_000, max(earlier, default=0) + 1)
        return cls(job, run, deploy or run, secrets.token_hex(8), owner)

    @classmethod
    def parse(cls, text: str) -> Label | None:
        found = _LABEL.fullmatch(text)
        return cls(found[1], int(found[2]), int(found[3]), found[4], found[5]) if found else None

    @property
    def is_sliced(self) -> bool:
        return self.nonce.startswith(SLICED)

    def __str__(self) -> str:
        return f"nvo3.fabric/1 {self.job} {self.run} {self.deploy} {self.nonce} {self.owner}"


@dataclass(frozen=True)
class Revision:
    id: int
    outcome: str
    text: str = ""
    time: str = ""
    user: str = ""


@dataclass(frozen=True)
class Status:
    """What one small request tells about a node. A server that is not nvo3d has no digest, revisions or drift."""

    digest: str | None = None
    owned_digest: str | None = None
    revisions: tuple[Revision, ...] = ()
    drift: tuple[str, ...] = ()
    datastore_only: bool = False
    keeps_journal: bool = False
    exact: bool = False  # the owned digest also shows written defaults

    def labelled(self) -> Iterator[tuple[Label, Revision]]:
        """The revisions that rollouts made, oldest first."""
        return ((label, revision) for revision in self.revisions if (label := Label.parse(revision.text)))

    def outcome_of(self, label: Label) -> str | None:
        return next((revision.outcome for found, revision in self.labelled() if found == label), None)

    @property
    def pending(self) -> Label | None:
        return next((label for label, revision in self.labelled() if revision.outcome == "pending"), None)


def status_of(session: Session, owner: str) -> Status:
    if not session.capabilities.is_agent:
        return Status(datastore_only=session.capabilities.datastore_only)
    exact = "nvo3d-summary" in session.capabilities.modules
    reply = session.call("nvo3d:get-digest", {"owner": owner, **({"exact": True} if exact else {})})
    revisions = sorted(tree.entries(reply, "revisions/revision"), key=lambda one: one["id"])
    return Status(
        reply.get("digest"),
        reply.get("owned-digest"),
        tuple(
            Revision(one["id"], one["outcome"], one.get("label", ""), one.get("time", ""), one.get("user", ""))
            for one in revisions
        ),
        tuple(
            ": ".join(filter(None, (one.get("subject"), one.get("detail"))))
            for one in tree.entries(reply, "drift/difference")
        ),
        session.capabilities.datastore_only,
        "nvo3d-journal" in session.capabilities.modules,
        exact,
    )


def digests_of(session: Session, owner: str) -> Status:
    """A status of which only the digests count. It spares the agent its search for drift."""
    if "nvo3d-summary" not in session.capabilities.modules:
        return status_of(session, owner)
    reply = session.call("nvo3d-summary:get-digests", {"owner": owner})
    return Status(reply.get("digest"), reply.get("owned-digest"), exact=True)


def config_before(session: Session, revision: Revision) -> Tree:
    reply = session.request("get-revision", f"<id>{revision.id}</id><before/>", AGENT)
    return xml_codec.decode(reply.iterfind("{*}data/*"), on_fault=session.skipped.append)


def nodes_with(statuses: Mapping[str, Status], label: Label, outcome: str) -> list[str]:
    return [node for node, status in statuses.items() if status.outcome_of(label) == outcome]


def torn(statuses: Mapping[str, Status], owner: str) -> Label | None:
    """The owner's last run with any effect, if it was confirmed on some nodes and rolled back on others."""
    confirmed = (
        label
        for status in statuses.values()
        for label, revision in status.labelled()
        if label.owner == owner and revision.outcome == "confirmed"
    )
    last = max(confirmed, key=lambda label: label.run, default=None)
    return last if last and nodes_with(statuses, last, "rolled-back") else None
