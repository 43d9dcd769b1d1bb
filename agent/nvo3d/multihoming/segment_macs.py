"""Where zebra means to send frames for MACs behind other VTEPs."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from pathlib import Path

from nvo3d.frr.vty import Vty

# The JSON form of this table leaves out the segment.
_VNI = re.compile(r"^VNI (\d+) ", re.MULTILINE)
_ROW = re.compile(r"^((?:[0-9a-f]{2}:){5}[0-9a-f]{2}) +(local|remote) +(?:[NIPX]+ +)?(\S+)", re.MULTILINE)


@dataclass(frozen=True, slots=True)
class Segment:
    esi: str
    group: int  # the next-hop group of its other VTEPs
    macs: int
    down_port: str | None  # this VTEP's own port on the segment, while that is down


class SegmentMacs:
    """Raises NoAnswerError while zebra is down."""

    def __init__(self, run_dir: Path) -> None:
        self._run_dir = run_dir

    def segments(self) -> frozenset[Segment]:
        return frozenset(
            Segment(
                one["esi"],
                one.get("nexthopGroup", 0),
                one.get("macCount", 0),
                None if "operUp" in one.get("flags", ()) else one.get("accessPort"),
            )
            for one in json.loads(self._show("show evpn es detail json") or "[]")
        )

    def places(self, segments: frozenset[Segment]) -> dict[int, dict[str, int | str]]:
        """By VNI and MAC: the next-hop group of a segment, or the address of a VTEP."""
        groups = {("remote", one.esi): one.group for one in segments}
        groups |= {("local", one.down_port): one.group for one in segments if one.down_port}
        _, *parts = _VNI.split(self._show("show evpn mac vni all"))
        return {
            int(vni): {
                mac: groups.get((kind, place), place)
                for mac, kind, place in _ROW.findall(table)
                if (kind, place) in groups or (kind == "remote" and ":" not in place)
            }
            for vni, table in zip(parts[::2], parts[1::2], strict=True)
        }

    def _show(self, command: str) -> str:
        with Vty(self._run_dir, "zebra") as vty:
            reply = vty.show(command)
        return reply.text if reply.ok else ""
