"""Reading and changing the daemons, for the length of one operation."""

from __future__ import annotations

import contextlib
import itertools
import re
import socket
import time
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault
from nvo3d.frr.changes import Step, is_bgp_instance
from nvo3d.frr.lines import Line, Subject, holds_secret, is_shell, opens_block, parse, subject_name, undoings
from nvo3d.frr.vty import NoAnswerError, Reply, Vty

_PATIENCE = 10  # seconds for one daemon to hear from another
_BULK = re.compile(r"ip(?:v6)? (?:route|prefix-list) ")
_QUEUED = re.compile(r"^[ P] +[1-9]\d* .* process_queue ", re.MULTILINE)
_SHOW_EMPTY_BLOCKS = ("isisd", "ripd", "ripngd", "vrrpd", "mgmtd")
_SPARE_TARGET = "65535:4294967295"


class Session:
    def __init__(self, run_dir: Path) -> None:
        self._run_dir = run_dir
        self._open: dict[str, Vty] = {}

    def close(self) -> None:
        for vty in self._open.values():
            vty.close()

    def vty(self, daemon: str) -> Vty:
        if daemon not in self._open:
            self._open[daemon] = Vty(self._run_dir, daemon)
        return self._open[daemon]

    def absence(self, daemon: str) -> str | None:
        """Why the daemon cannot be reached, if it cannot."""
        try:
            self.vty(daemon)
        except NoAnswerError as error:
            return str(error)
        return None

    def text(self, daemon: str) -> str:
        reply = self.vty(daemon).show("write terminal")
        if reply.status:
            raise NoAnswerError(f"FRR's {daemon} did not show its configuration")
        return reply.text

    def read(self, daemons: Iterable[str], vnis: Collection[str] | None = None) -> dict[Subject, dict[Line, None]]:
        running: dict[Subject, dict[Line, None]] = {}
        for daemon in daemons:
            for line in parse(self.text(daemon), vnis):
                if not is_shell(line):
                    running.setdefault(Subject(daemon, subject_name(line)), {})[line] = None
        return running

    def run(self, steps: Iterable[Step], *, again: bool) -> Iterator[tuple[Step, Fault]]:
        """Take the steps, and yield those that are refused. `again` says that an earlier round fell short."""
        for daemon, group in itertools.groupby(steps, lambda step: _BULK.match(step.line.text) and step.subject.daemon):
            alike = list(group)
            # FRR validates its whole configuration for each such line, which takes minutes for thousands.
            with self.vty(daemon).batch() if daemon and len(alike) > 10 and not again else contextlib.nullcontext():
                for step in alike:
                    if fault := self.remove(step) if step.remove else self._add(step, insist=again):
                        yield step, fault

    def _add(self, step: Step, *, insist: bool) -> Fault | None:
        """`insist` is for a line that FRR has taken once without effect."""
        vty, line = self.vty(step.subject.daemon), step.line
        # FRR ignores a target that equals the automatic one, until some other target has displaced that.
        spare = insist and line.text.startswith("route-target ") and f"{line.text.rpartition(' ')[0]} {_SPARE_TARGET}"
        if spare:
            vty.configure(line.context, spare)
        reply = vty.configure(line.context, line.text, opens=opens_block(line))
        if spare:
            vty.configure(line.context, f"no {spare}")
        return None if reply.ok else _refusal(step, reply)

    def remove(self, step: Step) -> Fault | None:
        vty, deadline = self.vty(step.subject.daemon), time.monotonic() + _PATIENCE
        for command in undoings(step.line):
            reply = vty.configure(step.line.context, command)
            # bgpd keeps an instance until zebra has told it that the L3 VNI is gone.
            while is_bgp_instance(step.line) and "l3vni" in reply.text.lower() and time.monotonic() < deadline:
                time.sleep(0.02)
                reply = vty.configure((), command)
            if not reply.misspelt:
                break
        return None if reply.ok else _refusal(step, reply)

    def await_idle_bgp(self) -> None:
        """Wait until bgpd has worked off the routes that it has queued, or has had time to."""
        deadline = time.monotonic() + _PATIENCE
        while _QUEUED.search(self.vty("bgpd").show("show work-queues").text) and time.monotonic() < deadline:
            time.sleep(0.02)

    def await_link(self, name: str, index: int | None, seconds: float = 60) -> bool:
        """Wait until zebra has the link under this index; with None, until it has no such link."""
        deadline = time.monotonic() + seconds
        while True:
            shown = self.vty("zebra").show(f"show interface {name} vrf all").text
            indexes = {int(one) for one in re.findall(r"^  index ([1-9]\d*) metric", shown, re.MULTILINE)}
            if index in indexes or (index is None and not indexes):
                return True
            if time.monotonic() > deadline:
                return False
            time.sleep(0.02)

    def sweep(self, shells: Collection[tuple[str, str]]) -> None:
        """Remove these blocks where they are empty."""
        for daemon in {daemon for daemon, _ in shells}:
            lines = list(parse(self.text(daemon), ()))
            # The other daemons remember blocks that they no longer show.
            known = {line.text for line in lines} if daemon == "mgmtd" else {header for _, header in shells}
            empty = known - {line.top for line in lines if line.context}
            for header in sorted(header for holder, header in shells if holder == daemon and header in empty):
                # FRR keeps the block of a link that exists, and asking makes the mgmtd of 10.3 crash.
                link = header.partition(" ")[2]
                if not link or (
                    not _link_exists(link) and not self.absence("zebra") and self.await_link(link, None, 1)
                ):
                    self.vty(daemon).configure((), f"no {header}")

    def forget_links(self, names: Collection[str]) -> None:
        """Remove the empty blocks that had to stay while these links existed."""
        headers = {f"interface {name}" for name in names}
        daemons = [daemon for daemon in _SHOW_EMPTY_BLOCKS if headers and not self.absence(daemon)]
        shown = [(daemon, line) for daemon in daemons for line in self.text(daemon).splitlines()]
        self.sweep([(daemon, line) for daemon, line in shown if line in headers])


def _link_exists(name: str) -> bool:
    try:
        return socket.if_nametoindex(name) > 0
    except OSError:
        return False


def _refusal(step: Step, reply: Reply) -> Fault:
    message = f"FRR refused {'to remove ' if step.remove else ''}`{step.line}`"
    if reply.misspelt:
        message += ": this release has no such command, or a value is out of its range"
    elif not holds_secret(step.line) and (reason := re.sub(r"[^!-~]+", " ", reply.text).strip("% ")):
        message += f": {reason[:300]}"
    return Fault(step.origin, message, tag="operation-failed")
