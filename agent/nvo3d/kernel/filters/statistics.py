"""The statistics of VNIs and peers, from the kernel's counters."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Mapping

from nvo3d.kernel.filters import tunnel_packets
from nvo3d.kernel.filters.tunnel_packets import CASTS, counter_name
from nvo3d.plan import Plan
from nvo3d.plan.live import Statistics
from nvo3d.plan.traffic import PeerCounter, VniCounter

Tallies = Mapping[str, tuple[int, int]]
"""Packets and bytes, by name."""

_SAMPLE_SECONDS = 5
_ETHERNET_HEADER = 14


def by_cast(nested: Tallies) -> dict[str, tuple[int, int]]:
    """Turn tc's overlapping tallies into disjoint ones. At egress its bytes include the outer Ethernet header."""
    found = {}
    for stem in (name.removesuffix("_all") for name in nested if name.endswith("_all")):
        inner, header = (0, 0), _ETHERNET_HEADER if stem.endswith("_send") else 0
        for cast, cumulative in zip(CASTS, ("broadcast", "group", "all"), strict=True):
            seen, probes = nested[f"{stem}_{cumulative}"], nested.get(f"{stem}_{cumulative}probe", (0, 0))
            outer = seen[0] - probes[0], seen[1] - probes[1]
            packets = max(outer[0] - inner[0], 0)
            found[f"{stem}_{cast}"] = packets, max(outer[1] - inner[1] - packets * header, 0)
            inner = outer
    return found


class Meter:
    """Keeps two samples of the tallies, so that a rate is the mean of the last five to ten seconds."""

    def __init__(self, read: Callable[[], Tallies], clock: Callable[[], float] = time.monotonic) -> None:
        self._read = read
        self._clock = clock
        self._samples: deque[tuple[float, dict[str, tuple[int, int]]]] = deque(maxlen=2)

    def sample(self) -> None:
        if not self._samples or self._clock() - self._samples[-1][0] >= _SAMPLE_SECONDS:
            self._samples.append((self._clock(), dict(self._read())))

    def forget(self, prefix: str = "") -> None:
        """The tallies whose names start so are zero again."""
        if not prefix:
            self._samples.clear()
        for _, sample in self._samples:
            for name in [name for name in sample if name.startswith(prefix)]:
                del sample[name]

    def statistics(self, plan: Plan) -> dict[VniCounter | PeerCounter, Statistics]:
        counters: list[VniCounter | PeerCounter] = [*plan.vni_counters, *plan.peer_counters]
        if not counters:
            return {}
        now, tallies = self._clock(), self._read()
        then, earlier = self._samples[0] if self._samples else (now, tallies)
        found = {}
        for counter in counters:
            values = {f"drop_{cast}_pkts": _packets(tallies, counter, f"drop_{cast}") for cast in CASTS}
            for what in ("send", "receive"):
                packets, octets = _total(tallies, counter, what, plan)
                packets_then, octets_then = _total(earlier, counter, what, plan)
                seconds = max(now - then, 1)
                values |= {f"{what}_{cast}_pkts": _packets(tallies, counter, f"{what}_{cast}") for cast in CASTS}
                values[f"{what}_total_pkts"], values[f"{what}_total_bytes"] = packets, octets
                values[f"{what}_pkts_rate"] = round(max(packets - packets_then, 0) / seconds)
                values[f"{what}_bits_rate"] = round(max(octets - octets_then, 0) * 8 / seconds)
            found[counter] = Statistics(**values)
        return found


def _packets(tallies: Tallies, counter: VniCounter | PeerCounter, what: str) -> int:
    return tallies.get(counter_name(counter, what), (0, 0))[0]


def _total(tallies: Tallies, counter: VniCounter | PeerCounter, what: str, plan: Plan) -> tuple[int, int]:
    """Packets, and the bytes of the tenants' frames with their Ethernet headers."""
    counted = [tallies.get(counter_name(counter, f"{what}_{cast}"), (0, 0)) for cast in CASTS]
    packets, octets = sum(one[0] for one in counted), sum(one[1] for one in counted)
    if isinstance(counter, VniCounter):  # a bridge hook sees a frame without its header
        return packets, octets + packets * _ETHERNET_HEADER
    flow = tunnel_packets.flows(counter, plan).get(what)
    return packets, max(octets - packets * (flow.ip_header + flow.tunnel_header), 0) if flow else 0
