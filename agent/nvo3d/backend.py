"""What the NETCONF server needs from the device behind it."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import errors, schema
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree


@dataclass(frozen=True)
class Drift:
    """One way in which the device differs from its configuration. Read-only users see it, so it holds no secret."""

    subject: str  # what differs, in the device's own terms: "link vx10010"
    detail: str  # how: "is missing"
    path: str = ""  # the configuration that asked for it, where that is known


@dataclass(frozen=True)
class Finding:
    """Something wrong with the host, other than its configuration. Read-only users see it, so it holds no secret."""

    expected: str  # what is true of a healthy host, in the same words each time: "zebra is running"
    problem: str  # a sentence that stands by itself: "FRR's zebra is not running"
    warning: bool = False  # it fails neither a rollout nor `verify`


@dataclass(frozen=True)
class Wanted:
    """The subtrees that a <get> asks for, as schema paths. The empty path is the whole tree."""

    paths: frozenset[str] = frozenset({""})

    def __contains__(self, schema_path: str) -> bool:
        """Whether the reply may hold anything at or below `schema_path`, which is spelt like `Node.path`."""
        place = f"{schema_path}/"
        return any(place.startswith(f"{path}/") or path.startswith(place) for path in self.paths)


class Backend(Protocol):
    """A device. The server never makes two calls at once, though it calls from several threads.

    Every `config` has passed schema validation, and shares its unchanged subtrees with the one before.
    A method that fails raises YangError.
    """

    def check(self, config: Tree) -> None:
        """Refuse what `apply` can be known to refuse. Changes nothing."""

    def apply(self, config: Tree) -> None:
        """Move from the configuration last applied to `config`. After a failure the former one is in force."""

    def restore(self, config: Tree) -> None:
        """Read the live device and make it match `config`, disturbing nothing that already does.

        This is the first call after a start, when the device may be blank, complete, or part way through a commit that
        was killed. It also repairs drift. It does all that it can before it raises, and from then on `config` counts as
        the configuration last applied.
        """

    def needs_restore(self) -> bool:
        """Whether the device has lost its configuration, as FRR does in a restart. Polled, so it must be cheap."""

    def tend(self) -> None:
        """Do periodic work, such as sampling counters. Called about every two seconds."""

    def await_alarm(self) -> None:
        """Sleep until `react` has work. This alone runs beside the other methods."""

    def react(self) -> bool:
        """Do what cannot wait for `tend`. Returns whether a restore is worth trying now."""

    def drift(self) -> Sequence[Drift]:
        """Compare the live device with the configuration last applied."""

    def findings(self) -> Sequence[Finding]:
        """What is wrong with the host. The health gate asks at each look, so it must be cheap."""

    def state(self, config: Tree, wanted: Wanted) -> Tree:
        """Return state nodes, with the list keys that lead to them. The server merges in `config` and filters."""

    def call(self, config: Tree, rpc: schema.Node, arguments: Tree) -> Tree:
        """Run a model's RPC on the content of its input, and return the content of its output."""

    def probe(self, rpc: str, arguments: Tree) -> Tree:
        """Run `probe` or `ask-hosts`. They wait for packets, so this alone is called while other calls run."""


class DatastoreOnly:
    """No device: any configuration that the schema allows is stored, and has no effect."""

    def check(self, config: Tree) -> None:
        """The schema is the only judge."""

    def apply(self, config: Tree) -> None:
        """There is nothing to program."""

    def restore(self, config: Tree) -> None:
        """There is nothing to program."""

    def needs_restore(self) -> bool:
        return False

    def tend(self) -> None:
        """There is nothing to look after."""

    def await_alarm(self) -> None:
        threading.Event().wait()

    def react(self) -> bool:
        return False

    def drift(self) -> Sequence[Drift]:
        return ()

    def findings(self) -> Sequence[Finding]:
        return ()

    def state(self, config: Tree, wanted: Wanted) -> Tree:
        return {}

    def call(self, config: Tree, rpc: schema.Node, arguments: Tree) -> Tree:
        return self.probe(rpc.name, arguments)

    def probe(self, rpc: str, arguments: Tree) -> Tree:
        message = f"{rpc} needs a device, and this agent runs in datastore-only mode"
        raise errors.YangError(errors.Fault(None, message, tag="operation-not-supported"))
