"""Keeps FRR equal to the routing plan."""

from __future__ import annotations

import contextlib
import os
import pathlib
from collections.abc import Collection, Iterator

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.frr import daemons
from nvo3d.frr.apply.claims import Claims
from nvo3d.frr.apply.convergence import Convergence
from nvo3d.frr.lines import Subject
from nvo3d.frr.live import LiveFrr
from nvo3d.frr.render.bgp import VniMemory
from nvo3d.frr.render.core import render
from nvo3d.frr.render.dialect import Dialect
from nvo3d.frr.render.frr_config import Configuration, Sheet
from nvo3d.frr.route_limits import Holds, LimitWatch, with_holds
from nvo3d.frr.session import Session
from nvo3d.frr.vty import NoAnswerError
from nvo3d.plan.live_routing import LiveRouting
from nvo3d.plan.routing import Routing

Stamp = tuple[int, int] | None


class Frr:
    """A commit is `withdraw`, then the kernel's part, then `apply`. After a failure, the same with the old plan."""

    def __init__(self, state_dir: pathlib.Path, run_dir: pathlib.Path = pathlib.Path("/var/run/frr")) -> None:
        self.run_dir = run_dir
        self.kept_links: set[str] = set()  # whose `interface` block stays when it is empty
        self._claims = Claims(state_dir / "frr.ledger")
        self._dialect: tuple[Stamp, Dialect] | None = None
        self._memory: VniMemory = {}
        self._rendered: tuple[Routing, Sheet, Holds] | None = None
        self._applied: Configuration | None = None  # None: FRR may hold anything
        self._touched: set[Subject] = set()  # since `_applied` was in force
        self._compared: tuple[object, object, list[Subject]] = (None, None, [])  # each step of a commit asks
        self._stamps: dict[str, Stamp] = {}
        self._limits = LimitWatch()

    def check(self, routing: Routing) -> None:
        """Refuse what can be known to fail without changing FRR."""
        with self._reporting() as session:
            sheet = self._render(session, routing)
            if subjects := self._changed(sheet):
                self._require_daemons(session, sheet, subjects)

    def rendering(self, routing: Routing) -> Configuration:
        """The lines that `apply` would bring this FRR to."""
        with self._reporting() as session:
            return self._render(session, routing).configuration

    def withdraw(self, routing: Routing) -> None:
        """Remove what `routing` no longer has, while the links that it was on still exist."""
        with self._reporting() as session:
            sheet = self._render(session, routing)
            subjects = self._changed(sheet)
            if self._applied is not None:
                subjects = [one for one in subjects if one in self._applied or one in self._touched]
            if subjects:
                with self._converging(session, sheet, subjects) as convergence:
                    convergence.withdraw()

    def apply(self, routing: Routing, *, everything: bool = False) -> None:
        """Bring the subjects that changed, or with `everything` all, to the plan, and read them back."""
        if everything:
            self._applied = self._dialect = None
        with self._reporting() as session:
            sheet = self._render(session, routing)
            subjects = self._changed(sheet)
            stamps = {daemon: self.stamp(daemon) for daemon in sheet.daemons}
            if not everything:
                self._require_daemons(session, sheet, subjects)
            if subjects:
                with self._converging(session, sheet, subjects) as convergence:
                    convergence.apply(persevere=everything)
            if everything:
                self._require_daemons(session, sheet, subjects)
        if self._applied is not None:
            stamps |= {daemon: stamp for daemon, stamp in self._stamps.items() if daemon in stamps}
        self._applied, self._touched, self._stamps = sheet.configuration, set(), stamps

    def drift(self, routing: Routing) -> list[tuple[Path | None, str]]:
        """How FRR differs from the plan, in the subjects that are the agent's."""
        self._dialect = None
        try:
            with self._reporting() as session:
                sheet = self._render(session, routing)
                stopped = [(origin, session.absence(daemon)) for daemon, origin in sheet.daemons.items()]
                subjects = list(dict.fromkeys((*sheet.configuration, *self._claims.found)))
                difference = Convergence(session, self._claims, sheet.configuration, subjects).difference()
        except YangError as error:
            return [(fault.path, fault.message) for fault in error.faults]
        return [
            *((origin, reason) for origin, reason in stopped if reason),
            *((step.origin, f"`{step.line}` is missing") for step in difference.missing),
            *((step.origin, f"`{step.line}` is not in the configuration") for step in difference.extra),
        ]

    def restarted(self, among: Collection[str] | None = None) -> bool:
        """Whether a daemon that holds the agent's lines has a new socket, and so has lost them."""
        return any(
            self.stamp(daemon) != stamp for daemon, stamp in self._stamps.items() if among is None or daemon in among
        )

    def needed_daemons(self) -> list[str]:
        """Those that hold lines of the plan in force, and zebra, without which none of their routes is used."""
        return sorted({"zebra", *self._stamps}) if self._stamps else []

    def tend(self, routing: Routing) -> None:
        """Keep the route limits of the plan in force. Call it every few seconds."""
        with self._reporting() as session:
            counted = self._limits.look(session, routing)
        if counted and self._applied is not None and not self.restarted():
            self.apply(routing)

    def restart(self, names: Collection[str], reason: str) -> None:
        """Restart daemons. The next `apply` gives them their lines again."""
        self._applied = None
        daemons.restart(names, reason)

    def dialect(self) -> Dialect:
        with self.session() as session, contextlib.suppress(NoAnswerError):
            return self._read_dialect(session)
        return self._dialect[1] if self._dialect else Dialect()

    def session(self) -> contextlib.closing[Session]:
        return contextlib.closing(Session(self.run_dir, self.kept_links))

    def live(self) -> LiveRouting:
        return LiveFrr(self.run_dir)

    def stamp(self, daemon: str) -> Stamp:
        """Changes whenever the daemon starts."""
        try:
            status = os.stat(f"{self.run_dir}/{daemon}.vty")
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[Session]:
        with self.session() as session:
            try:
                yield session
            except (NoAnswerError, OSError) as error:
                raise YangError(Fault(None, str(error), tag="operation-failed")) from error

    @contextlib.contextmanager
    def _converging(self, session: Session, sheet: Sheet, subjects: list[Subject]) -> Iterator[Convergence]:
        convergence = Convergence(session, self._claims, sheet.configuration, subjects)
        try:
            yield convergence
        finally:
            self._touched.update(convergence.subjects)

    def _read_dialect(self, session: Session) -> Dialect:
        """While FRR is down, the one last used."""
        stamp = self.stamp("zebra")
        if (self._dialect is None or self._dialect[0] != stamp) and not session.absence("zebra"):
            self._dialect = stamp, Dialect.of(session.text("zebra"), session.vty("zebra").show("show version").text)
        return self._dialect[1] if self._dialect else self._rendered[1].dialect if self._rendered else Dialect()

    def _render(self, session: Session, routing: Routing) -> Sheet:
        if not routing.items:
            return Sheet(Dialect())
        last, dialect, holds = self._rendered, self._read_dialect(session), self._limits.holds(session, routing)
        if (
            last is None
            or (last[1].dialect, last[2]) != (dialect, holds)
            or (last[0] is not routing and last[0] != routing)
        ):
            self._rendered = last = routing, render(with_holds(routing, holds), dialect, self._memory), holds
        return last[1]

    def _changed(self, sheet: Sheet) -> list[Subject]:
        wanted, applied = sheet.configuration, self._applied
        if applied is wanted and not self._touched:
            return []
        if applied is None or self._touched:
            changed = [
                one for one in wanted if applied is None or one in self._touched or _differs(one, applied, wanted)
            ]
            return changed + [one for one in self._claims.found if one not in wanted]
        if self._compared[0] is not wanted or self._compared[1] is not applied:
            changed = [one for one, lines in wanted.items() if applied.get(one) is not lines]
            leaving = sorted(self._claims.found.keys() - wanted.keys())
            self._compared = wanted, applied, [one for one in changed if _differs(one, applied, wanted)] + leaving
        return self._compared[2]

    def _require_daemons(self, session: Session, sheet: Sheet, subjects: Collection[Subject]) -> None:
        if any(subject in sheet.configuration for subject in subjects):
            needed = {"zebra": next(iter(sheet.daemons.values())), **sheet.daemons}
            reasons = [(origin, session.absence(daemon)) for daemon, origin in needed.items()]
            if faults := [Fault(origin, reason, tag="operation-failed") for origin, reason in reasons if reason]:
                raise YangError(*faults)


def _differs(subject: Subject, applied: Configuration, wanted: Configuration) -> bool:
    return subject not in applied or applied[subject].keys() != wanted[subject].keys()
