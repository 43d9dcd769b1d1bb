"""Reading and changing the daemons, for the length of one operation."""

from __future__ import annotations

import contextlib
import itertools
import re
import socket
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault
from nvo3d.frr.changes import Step, is_bgp_instance, vrf_of
from nvo3d.frr.lines import (
    Line,
    Subject,
    command_for,
    holds_secret,
    is_shell,
    opens_block,
    parse,
    subject_name,
    undoings,
)
from nvo3d.frr.vty import NoAnswerError, Reply, Vty
from nvo3d.timing import wait_until

_BULK = re.compile(r"ip(?:v6)? (?:route|prefix-list) ")
_QUEUED = re.compile(r"^[ P] +[1-9]\d* .* process_queue ", re.MULTILINE)
_READ_AT_OPENING = re.compile(r"neighbor (\S+) (?:addpath-tx-best-selected|sender-as-path-loop-detection)")
_SPARE_VALUE = "65535:4294967295"


class Session:
    def __init__(self, run_dir: Path, kept_links: Collection[str] = ()) -> None:
        self._run_dir = run_dir
        self._kept_links = kept_links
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
                    elif neighbour := _READ_AT_OPENING.match(step.line.text):
                        self._reopen(vrf_of(step.line), neighbour[1])

    def _reopen(self, vrf: str, neighbour: str) -> None:
        """bgpd reads some settings only when a session opens, and does not close it for them."""
        for name in (neighbour, f"peer-group {neighbour}"):
            if not self.vty("bgpd").show(f"clear bgp vrf {vrf} {name}").status:
                break

    def _add(self, step: Step, *, insist: bool) -> Fault | None:
        """`insist` is for a line that FRR has taken once without effect."""
        vty, line = self.vty(step.subject.daemon), step.line
        # FRR ignores an RD or a target that equals the automatic one, until some other value has displaced that.
        command = line.text.rpartition(" ")[0]
        automatic = insist and command in ("rd", "route-target import", "route-target export")
        if automatic:
            vty.configure(line.context, f"{command} {_SPARE_VALUE}")
        reply = vty.configure(line.context, command_for(line), opens=opens_block(line))
        if automatic and command != "rd":
            vty.configure(line.context, f"no {command} {_SPARE_VALUE}")
        return None if reply.ok else _refusal(step, reply)

    def remove(self, step: Step) -> Fault | None:
        reply = self._undo(step)
        if is_bgp_instance(step.line) and "l3vni" in reply.text.lower():
            # bgpd keeps an instance until zebra has told it that the L3 VNI is gone.
            def answered() -> bool:
                nonlocal reply
                reply = self._undo(step)
                return "l3vni" not in reply.text.lower()

            wait_until(answered, "bgpd to hear that an L3 VNI is gone")
        return None if reply.ok else _refusal(step, reply)

    def _undo(self, step: Step) -> Reply:
        for command in undoings(step.line):
            if not (reply := self.vty(step.subject.daemon).configure(step.line.context, command)).misspelt:
                break
        return reply

    def await_idle_bgp(self) -> None:
        bgpd = self.vty("bgpd")
        wait_until(lambda: not _QUEUED.search(bgpd.show("show work-queues").text), "bgpd to work off its queue")

    def await_link(self, name: str, index: int) -> None:
        wait_until(lambda: index in self._indexes(name), f"zebra to hear of link {name}", 60)

    def _indexes(self, link: str) -> set[int]:
        shown = self.vty("zebra").show(f"show interface {link} vrf all").text
        return {int(one) for one in re.findall(r"^  index ([1-9]\d*) metric", shown, re.MULTILINE)}

    def sweep(self, shells: Collection[tuple[str, str]]) -> None:
        """Remove these blocks where they are empty."""
        for daemon in {daemon for daemon, _ in shells}:
            lines = list(parse(self.text(daemon), ()))
            # The other daemons remember blocks that they no longer show.
            known = {line.text for line in lines} if daemon == "mgmtd" else {header for _, header in shells}
            empty = known - {line.top for line in lines if line.context}
            for header in sorted(header for holder, header in shells if holder == daemon and header in empty):
                link = header.partition(" ")[2]
                if not link or (self._has_gone(link) and not (daemon == "mgmtd" and link in self._kept_links)):
                    self.vty(daemon).configure((), f"no {header}")

    def _has_gone(self, link: str) -> bool:
        """FRR keeps the block of a link that exists, and asking makes the mgmtd of 10.3 crash."""
        if _link_exists(link) or self.absence("zebra"):
            return False
        return wait_until(lambda: not self._indexes(link), f"zebra to forget link {link}", 1)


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
