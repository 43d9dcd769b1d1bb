"""Tunnel packets as the underlay sees them, for the filters that count, mark or rewrite them. Pure."""

from __future__ import annotations

import ipaddress
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from nvo3d.plan import Plan
from nvo3d.plan.links import Geneve, Link, Nvgre, Vxlan
from nvo3d.plan.live import SegmentRole
from nvo3d.plan.traffic import PeerCounter, VniCounter

CASTS = ("broadcast", "multicast", "unicast")
MARK_MASK = 0x0FFF0000
"""The bits of the packet mark that the agent uses: which peer a frame came from, or which isolated link."""

MARK_SHIFT = 16
MARKS_OF_A_KIND = 0x7FF
UDP, GRE = 17, 47

# What tells probes from tenants' packets, so that statistics leave them out.
PROBE_SOURCE = "02:6e:76:6f:33:00"
PROBE_ICMP_TYPES = {4: 7, 6: 100}  # errors that mean nothing: one is unassigned, and one is for experiments


def slots(keys: Iterable[str], count: int) -> dict[str, int]:
    """A distinct number below `count` for each key, which seldom moves when other keys come and go."""
    found: dict[int, str] = {}
    for key in sorted(set(keys)):
        if len(found) == count:
            raise OverflowError(count)
        slot = zlib.crc32(key.encode()) % count
        while slot in found:
            slot = (slot + 1) % count
        found[slot] = key
    return {key: slot for slot, key in found.items()}


def counter_name(counter: VniCounter | PeerCounter, what: str) -> str:
    """The name of one tally, such as `vni10010_send_unicast`."""
    if isinstance(counter, VniCounter):
        return f"vni{counter.vni}_{what}"
    return f"vni{counter.vni}_{ipaddress.ip_address(counter.peer).packed.hex()}_{counter.direction}_{what}"


@dataclass(frozen=True, slots=True)
class Flow:
    """The packets of one VNI to or from one peer."""

    inbound: bool
    peer: str
    vni: int
    udp_port: int | None  # None for GRE

    @property
    def ip_header(self) -> int:
        return 40 if ":" in self.peer else 20

    @property
    def tunnel_header(self) -> int:
        """Bytes from the end of the IP header to the inner frame. The VNI is in the last four."""
        return 16 if self.udp_port else 8


def is_tunnel(link: Link) -> bool:
    return isinstance(link.kind, Vxlan | Geneve | Nvgre)


def flows(counter: PeerCounter, plan: Plan) -> dict[str, Flow]:
    """What a counter counts, under "send" and "receive"."""
    link = plan.links[counter.link]
    if not isinstance(link.kind, Vxlan | Geneve | Nvgre):
        return {}
    port = None if isinstance(link.kind, Nvgre) else link.kind.udp_port
    out_vni = next((entry.vni for entry in link.fdb if entry.peer == counter.peer and entry.vni), link.kind.vni)
    found = {}
    if counter.direction != "inbound":
        found["send"] = Flow(False, counter.peer, out_vni, port)
    if counter.direction != "outbound":
        found["receive"] = Flow(True, counter.peer, link.kind.vni, port)
    return found


def peer_marks(plan: Plan, segments: Mapping[str, SegmentRole]) -> dict[str, int]:
    """The mark of each peer whose frames a bridge filter must recognise. Marks survive decapsulation."""
    peers = [counter.peer for counter in plan.peer_counters if counter.direction != "outbound"]
    peers += [peer for role in segments.values() for peer in role.peers]
    return {peer: slot + 1 << MARK_SHIFT for peer, slot in slots(peers, MARKS_OF_A_KIND).items()}
