"""The sender of probes, against a stand-in for a slow node: only every other wait brings an answer."""

import itertools
from collections import deque
from types import SimpleNamespace

from nvo3d.probes import packets, sender
from nvo3d.probes.flights import Flight, Place, Probe
from nvo3d.probes.messages import Key, Purpose
from nvo3d.probes.responder import Run

RUN = Run(Key(b"secret"), 1, 0)


class SlowNode:
    def __init__(self, count, dead=()):
        self.heard, self.longest_queue, self._dead = deque(), 0, dead
        sockets, pace = SimpleNamespace(has_backlog=lambda: bool(self.heard)), SimpleNamespace(wait=lambda _size: None)
        self._waits = itertools.count()
        self.sender = sender.Sender(RUN, sockets, pace, 1, lambda: None)
        self.sender._news = SimpleNamespace(wait=self._answer_one, set=lambda: None, clear=lambda: None)
        places = (Place(Probe(1, "bridged", answerer=2), vni) for vni in range(count))
        self.results = self.sender.judge([Flight(one, Purpose.AT_TUNNEL, packets.SMALL, self._hear) for one in places])

    def _hear(self, _size, _flow, tail):
        if (probe := RUN.key.open(tail)).vni not in self._dead:
            self.heard.append(probe)
            self.longest_queue = max(self.longest_queue, len(self.heard))

    def _answer_one(self, _seconds):
        if next(self._waits) % 2 or not self.heard:
            return False
        self.sender.take(self.heard.popleft())
        return True


def test_a_slow_node_is_not_buried_and_gets_no_probe_twice():
    node = SlowNode(3000)
    assert (node.results, node.sender.sent, node.longest_queue) == ([], 3000, sender.MOST_UNANSWERED)


def test_losses_do_not_hold_up_the_other_probes():
    node = SlowNode(3000, dead=range(100, 1000))
    assert [(one.place.vni, one.outcome) for one in node.results] == [(vni, "lost") for vni in range(100, 1000)]
