"""What the gate watches in a fabric, besides each node's own state."""

from __future__ import annotations

from collections.abc import Iterator

from ...fabric.intent import Fabric
from ..job import Scene, Watch
from .carrier import Carrier, CarrierReader
from .known_hosts import KnownHosts
from .traffic import Traffic


def of_fabric(fabric: Fabric, scene: Scene, read_carrier: CarrierReader) -> Iterator[Watch]:
    if scene.settings.probes:
        yield KnownHosts(fabric, scene)
        traffic = Traffic(fabric, scene.sessions, scene.nodes)
        for caution in traffic.cautions:
            scene.warn(str(caution))
        yield traffic
    yield Carrier(fabric, scene, read_carrier)
