"""What a rollout is asked to do. The phases are the same for every job; a job only answers their questions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, TypeVar, runtime_checkable

from ...module_utils.netconf.session import Paths, Session
from ...module_utils.yang.tree import Tree
from . import outline
from .history import Label, Status
from .outline import Item
from .settings import Settings
from .terms import Terms

T = TypeVar("T")
# Something on a node that an edit can touch, such as ("port", "eth1") or ("vni", 10010).
Subject = tuple[object, ...]
# Touched by any change that can make or break a path across the fabric.
UNDERLAY: Subject = ("underlay",)


@dataclass(frozen=True, slots=True)
class Check:
    """One thing that is true of a healthy node."""

    kind: str
    name: str  # readable, and the same from run to run
    passed: bool
    detail: str = ""  # what was found instead
    rests_on: tuple[tuple[str, Subject], ...] = ()  # node and subject: a change to any of them touches this check
    within: str = ""  # if this check is not always made: the one whose earlier result then stands for it
    crosses_fabric: bool = False  # it needs the nodes on the way too
    advisory: bool = False  # it need not come up, though it must not go down
    port: str | None = None
    warning: bool = False  # its failure is told, and stops nothing
    problem: str = ""  # the failure as a plain sentence: "the BGP session with spine1 (eth1) is idle"
    far: str = ""  # the one other node whose failure would explain this one's
    culprit: str = ""  # the node that is known to be at fault, if not the one that saw it

    def __str__(self) -> str:
        return f"{self.name} ({self.detail})" if self.detail else self.name


class Sessions(Protocol):
    def ask(self, nodes: Iterable[str], work: Callable[[str, Session], T]) -> tuple[dict[str, T], dict[str, str]]:
        """Do the work on each node's session, side by side. Returns the results, and the reason for each failure."""


@dataclass(frozen=True)
class Scene:
    """What a watch works with."""

    sessions: Sessions
    nodes: Collection[str]  # those whose health is judged: within the limit, and with a device behind the agent
    touched: Mapping[str, Collection[Subject]]  # for each node that changes
    settings: Settings
    warn: Callable[[str], None]  # adds to the run's warnings, once for each text


class Watch(Protocol):
    """Checks that take several nodes at once, such as packets between them. They are judged like any others."""

    def before(self) -> Mapping[str, Iterable[Check]]:
        """The checks of each node while nothing is changed yet."""

    def after(self, unchanged: Collection[str]) -> Mapping[str, Iterable[Check]]:
        """The checks now. Asked whenever the nodes' own state passes, until the wave is healthy or has failed.

        The nodes in `unchanged` do not have their change: they are in a later wave, or it was undone.
        """


@runtime_checkable
class Resumable(Protocol):
    """A watch whose `before` and `after` may run in different processes, as in a sliced deploy."""

    def memory(self) -> Any:
        """All that `before` has learnt and `after` needs, in JSON's types."""

    def resume(self, memory: Any) -> None:
        """In place of `before`."""


class Job(ABC):
    """`holds`, `plan`, `touched` and `checks` are called for many nodes at once, from several threads."""

    name: str
    owner: str
    nodes: Collection[str]  # all that the job names, within the limit or not
    apart: Collection[frozenset[str]] = ()  # nodes that must not be in the same wave
    lenient = False  # what is new and does not come up in time is a warning
    repairs = True  # drift is repaired
    undoes: int | None = None  # the deploy that the job rolls back

    @cached_property
    def terms(self) -> Terms:
        return Terms()

    def recall(self, sessions: Sessions, statuses: Mapping[str, Status]) -> None:  # noqa: B027 (optional)
        """Read what more the nodes remember. `prepare` follows."""

    def recorded_as(self, changing: Collection[str]) -> str:
        """The job's name in the label of a run that edits these nodes."""
        return self.name

    def prepare(self, statuses: Mapping[str, Status]) -> None:  # noqa: B027 (optional)
        """Look at every node before any is planned."""

    def healed(self, dead: Label, *, confirmed: bool) -> None:  # noqa: B027 (optional)
        """Learn that a dead run's pending commit was just confirmed or cancelled. `prepare` follows."""

    @abstractmethod
    def paths(self, node: str, session: Session) -> Paths:
        """The parts of the configuration that the job reads and may change."""

    def read(self, node: str, session: Session) -> Tree:
        """The node's running configuration at `paths`."""
        return session.get_config(self.paths(node, session))

    def holds(self, node: str, status: Status) -> bool:
        """Whether the status alone proves that the node needs no edit."""
        return False

    @abstractmethod
    def plan(self, node: str, session: Session, current: Tree) -> Tree:
        """The configuration that the node should have in place of `current`."""

    def objection(self, settings: Settings, unreachable: Collection[str]) -> str | None:
        """Once every node is planned: why the plan must not be carried out."""
        return None

    def notes(self) -> Iterable[str]:
        """Once every node is planned: what the operator should know."""
        return ()

    def touched(self, node: str, before: Tree, after: Tree) -> set[Subject]:
        return set()

    def outline(self, node: str, before: Tree, after: Tree) -> set[Item]:
        return outline.of(before, after)

    def must_save(self, node: str) -> bool:
        """Whether the node's startup configuration is saved even where the settings do not ask for that."""
        return False

    def agreements(self, node: str, before: Tree, after: Tree) -> set[str]:
        """The names of the settings that the edit alters, and that other nodes must have alike."""
        return set()

    def checks(self, node: str, session: Session) -> Iterable[Check]:
        """Judge the node's live state by the configuration that it is to have."""
        return ()

    def watches(self, scene: Scene) -> Iterable[Watch]:
        """Asked once, before the first commit."""
        return ()
