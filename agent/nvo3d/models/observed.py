"""What a request for state may look at."""

from __future__ import annotations

from dataclasses import dataclass

from nvo3d.backend import Wanted
from nvo3d.models.layout import Layout
from nvo3d.plan import Plan
from nvo3d.plan.host import HostFacts
from nvo3d.plan.live import LiveKernel
from nvo3d.plan.live_routing import LiveRouting


@dataclass(frozen=True)
class Observed:
    wanted: Wanted
    plan: Plan
    layout: Layout
    host: HostFacts
    kernel: LiveKernel
    frr: LiveRouting
