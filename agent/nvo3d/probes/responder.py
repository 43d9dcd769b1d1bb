"""Hears probes and answers them, for as long as some run has asked this node to."""

from __future__ import annotations

import contextlib
import logging
import select
import socket
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from nvo3d.kernel import netlink
from nvo3d.kernel.netlink import Netlink
from nvo3d.probes import packets, tables
from nvo3d.probes.messages import ANYONE, Key, Message, Purpose
from nvo3d.probes.pace import Pace
from nvo3d.probes.segments import Segment, Segments
from nvo3d.probes.sockets import FLOWS, Sockets

LEASE_SECONDS = 60
MOST_RUNS = 32
_log = logging.getLogger("nvo3d")


@dataclass(frozen=True)
class Run:
    key: Key
    node: int  # this node's number in the run
    ends: float


class Responder:
    """An answer is never larger than its probe, and goes only to the address that the signed probe names."""

    def __init__(self, segments: Callable[[], Segments]) -> None:
        self._segments = segments
        self._guard = threading.Lock()
        self._runs: dict[bytes, Run] = {}
        self._sockets: Sockets | None = None
        self._users = 0
        self._pace = Pace()
        self.on_answer: Callable[[Message], None] = lambda _answer: None

    def close(self) -> None:
        with self._guard:
            self._runs = {}

    @contextlib.contextmanager
    def listening(self, secret: bytes, node: int) -> Iterator[tuple[Run, Sockets]]:
        """Listen during the block, and for LEASE_SECONDS from its start. Of too many runs, the longest idle ends."""
        with self._guard:
            run = Run(Key(secret), node, time.monotonic() + LEASE_SECONDS)
            others = [(known, one) for known, one in self._runs.items() if known != secret]
            self._runs = dict([*others, (secret, run)][-MOST_RUNS:])
            if self._sockets is None:
                self._sockets = Sockets()
                threading.Thread(target=self._listen, args=(self._sockets,), daemon=True).start()
            sockets = self._sockets
            sockets.accept([one.key.token(to) for one in self._runs.values() for to in (one.node, ANYONE)])
            self._users += 1
        try:
            yield run, sockets
        finally:
            with self._guard:
                self._users -= 1

    def _listen(self, sockets: Sockets) -> None:
        waiting = select.poll()
        for ear in sockets.ears:
            waiting.register(ear, select.POLLIN)
        with contextlib.closing(sockets), contextlib.closing(Netlink()) as kernel:
            while self._is_wanted():
                ready = dict(waiting.poll(1000))
                for ear in (ear for ear in sockets.ears if ear.fileno() in ready):
                    try:
                        packet, (link, _, kind, _, source_mac) = ear.recvfrom(0xFFFF)
                        if kind != socket.PACKET_OTHERHOST:
                            self._hear(sockets, kernel, packet, link, source_mac)
                    except OSError as error:  # such as a link that has just gone; the probe counts as lost
                        _log.debug("a probe was not answered: %s", error)

    def _is_wanted(self) -> bool:
        with self._guard:
            if not self._users:
                self._runs = {secret: run for secret, run in self._runs.items() if run.ends > time.monotonic()}
                if not self._runs:
                    self._sockets = None
            return self._sockets is not None

    def _hear(self, sockets: Sockets, kernel: Netlink, packet: bytes, link: str, source_mac: bytes) -> None:
        for run in reversed(self._runs.values()):
            if probe := run.key.open(packet):
                break
        else:
            return
        segments = self._segments()
        segment = segments.by_tunnel.get(link) or segments.by_interface.get(link)
        if segment and segment.learns:
            tables.unlearn(kernel, segment)
        if probe.addressee not in (run.node, ANYONE):
            return
        if probe.purpose is Purpose.ANSWER:
            self.on_answer(probe)
        elif probe.purpose is Purpose.AT_PORT:
            answer = packets.to_nowhere(4, packets.SMALL, 0, _answer(run, probe))
            self._pace.wait(len(answer))
            sockets.send_frame(link, packets.frame(source_mac, answer))
        elif segment and _has_arrived(probe, segment, link):
            hop = None
            if probe.onward:
                hop = tables.forwarding(kernel, segments.plan, link, _source(packet), probe.onward)
            onward = segments.by_interface.get(hop.link) if hop else None
            answer = _answer(run, probe, onward.vxlan.vni if onward else 0, routes=hop is not None)
            flows = sockets.flows(netlink.ip(segment.vxlan.local))
            for flow in flows[: min(probe.copies, FLOWS)]:
                self._pace.wait(len(answer))
                with contextlib.suppress(OSError):  # another flow may take a link that works
                    flow.sendto(answer, (netlink.ip_text(probe.reply_address), probe.reply_port))


def _has_arrived(probe: Message, segment: Segment, link: str) -> bool:
    if (link == segment.tunnel.name) != (probe.purpose is Purpose.AT_TUNNEL):
        return False
    return (segment.vxlan.vni == probe.vni) != (probe.purpose is Purpose.BEYOND_ROUTER)


def _answer(run: Run, probe: Message, vni: int = 0, *, routes: bool = False) -> bytes:
    return run.key.seal(Message(Purpose.ANSWER, probe.serial, run.node, probe.sender, vni, routes), probe.sender)


def _source(packet: bytes) -> bytes:
    return packet[12:16] if packet[0] >> 4 == 4 else packet[8:24]
