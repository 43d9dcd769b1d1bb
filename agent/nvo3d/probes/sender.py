"""Sends the probes of one request, tries the lost ones again, and judges them."""

from __future__ import annotations

import contextlib
import itertools
import secrets
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from nvo3d.probes import packets
from nvo3d.probes.flights import Flight, Place, Result
from nvo3d.probes.messages import ANYONE, Message, Purpose
from nvo3d.probes.pace import Pace
from nvo3d.probes.responder import Run
from nvo3d.probes.sockets import FLOWS, Sockets

_FIRST_WAIT = 0.1  # seconds; it doubles with each attempt
_SILENCE_WAIT = 0.2
# A busy node answers more slowly than the pace allows. Sending on would bury it, and each retry would add to the heap.
MOST_UNANSWERED = 256
_WINDOW_WAIT = 0.05
_MOST_SEARCHES = 32
_SIZES_AT_ONCE = 24


@dataclass
class _Trial:
    """Packets of one size by one flight, until one is answered."""

    flight: Flight
    size: int
    flow: int
    answers: list[Message] = field(default_factory=list)


class Sender:
    def __init__(
        self, run: Run, sockets: Sockets, pace: Pace, patience: float, after_burst: Callable[[], None]
    ) -> None:
        self._after_burst = after_burst
        self._run, self._sockets, self._pace, self._patience = run, sockets, pace, patience
        self._serials = itertools.count(secrets.randbits(63))
        self._flows = itertools.count(secrets.randbits(14))
        self._trials: dict[int, _Trial] = {}
        self._news = threading.Event()
        self._reply_ports: dict[bytes, int] = {b"": 0}
        self.sent = 0

    def take(self, answer: Message) -> None:
        """Called from the responder's thread."""
        if trial := self._trials.get(answer.serial):
            trial.answers.append(answer)
            self._news.set()

    def judge(self, flights: list[Flight]) -> list[Result]:
        """The flights that did not go as they should."""
        forbidden = [self._trial(flight, packets.SMALL) for flight in flights if flight.place.probe.apart]
        for trial in forbidden:
            self._send(trial, FLOWS)
        silent_at = time.monotonic() + _SILENCE_WAIT
        pairs = [self._small_and_full(flight) for flight in flights if not flight.place.probe.apart]
        self._insist([trial for pair in pairs for trial in pair[: 1 + (pair[0] is not pair[1])]])
        if forbidden:
            time.sleep(max(0, silent_at - time.monotonic()))
        found = {one.flight.place: Result(one.flight.place, "leaks") for one in forbidden if _has_leaked(one)}
        limited: dict[Place, _Trial] = {}
        for small, full in pairs:
            place = small.flight.place
            if not small.answers:
                found[place] = Result(place, "lost")
            elif small.flight.onward and not any(answer.copies for answer in small.answers):
                found[place] = Result(place, "not-forwarded")
            elif not full.answers:
                limited[place] = full
        largest = self._search(list(limited.values())[:_MOST_SEARCHES])
        for place, full in limited.items():
            if largest.get(place) != full.size:
                found.setdefault(place, Result(place, "too-large", largest.get(place)))
        return list(found.values())

    def _trial(self, flight: Flight, size: int, flow: int | None = None) -> _Trial:
        return _Trial(flight, size, next(self._flows) if flow is None else flow)

    def _small_and_full(self, flight: Flight) -> tuple[_Trial, _Trial]:
        small = self._trial(flight, packets.SMALL)
        return small, self._trial(flight, flight.full_size, small.flow) if flight.full_size > small.size else small

    def _insist(self, trials: list[_Trial]) -> None:
        """Later attempts ask for answers by many flows, so that a bad way back does not count against the way there."""
        patience, wait, copies = self._patience, _FIRST_WAIT, 1
        while trials and patience > 0:
            for first in range(0, len(trials), MOST_UNANSWERED):
                if first:
                    self._await(_all_answered(trials[first - MOST_UNANSWERED : first]), _WINDOW_WAIT)
                for trial in trials[first : first + MOST_UNANSWERED]:
                    self._send(trial, copies)
                    if trial.flight.flow is None:
                        trial.flow = next(self._flows)
            self._await(_all_answered(trials), min(wait, patience))
            trials = [trial for trial in trials if not trial.answers]
            patience, wait, copies = patience - wait, 2 * wait, FLOWS

    def _search(self, failed: list[_Trial]) -> dict[Place, int]:
        """The largest size that passes. A small packet follows each ladder of sizes: its answer ends the wait."""
        spans = {full.flight.place: (packets.SMALL, full.size + 1) for full in failed}  # passes, and does not
        while open_ones := [full for full in failed if _ladder(*spans[full.flight.place])]:
            ladders = [
                [self._trial(full.flight, size, full.flow) for size in _ladder(*spans[full.flight.place])]
                for full in open_ones
            ]
            for _ in range(2):
                closers = [self._trial(full.flight, packets.SMALL, full.flow) for full in open_ones]
                for trial in (*itertools.chain(*ladders), *closers):
                    if not trial.answers:
                        self._send(trial, 2)
                self._await(_all_answered(closers), self._patience / 4)
            for ladder in ladders:
                low, high = spans[ladder[0].flight.place]
                low = max((trial.size for trial in ladder if trial.answers), default=low)
                high = min((trial.size for trial in ladder if trial.size > low), default=high)
                spans[ladder[0].flight.place] = low, high
        return {place: low for place, (low, _) in spans.items()}

    def _send(self, trial: _Trial, copies: int) -> None:
        flight, probe, serial = trial.flight, trial.flight.place.probe, next(self._serials)
        self._trials[serial] = trial
        self._pace.wait(trial.size)
        with contextlib.suppress(OSError):  # a packet that the kernel refuses is lost, as a tenant's would be
            if flight.reply_address not in self._reply_ports:
                self._reply_ports[flight.reply_address] = self._sockets.reply_port(flight.reply_address)
            reply_to = self._reply_ports[flight.reply_address], flight.reply_address
            addressing = serial, self._run.node, probe.answerer, flight.place.vni
            message = Message(flight.purpose, *addressing, copies, *reply_to, flight.onward)
            # Every node that a flood reaches must hear it, in order to unlearn its source.
            tail = self._run.key.seal(message, ANYONE if probe.kind == "flooded" else probe.answerer)
            flight.send(trial.size, trial.flow, tail)
            self.sent += 1

    def _await(self, done: Callable[[], bool], seconds: float) -> None:
        """Give up only when no answer has come for so long, and none can be queued behind other nodes' probes."""
        self._after_burst()
        while not done() and (self._news.wait(seconds) or self._sockets.has_backlog()):
            self._news.clear()


def _all_answered(trials: Iterable[_Trial]) -> Callable[[], bool]:
    waiting = list(trials)

    def done() -> bool:
        while waiting and waiting[-1].answers:
            waiting.pop()
        return not waiting

    return done


def _has_leaked(trial: _Trial) -> bool:
    probe = trial.flight.place.probe
    if trial.flight.purpose is Purpose.AT_ROUTER:
        return bool(trial.answers)
    return any(answer.vni in probe.forbidden for answer in trial.answers)


def _ladder(passes: int, fails: int) -> range:
    """Sizes between the two, from the top."""
    return range(fails - 1, passes, -max(1, (fails - passes) // _SIZES_AT_ONCE))
