"""Every kind of finding, in one list."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from nvo3d.backend import Finding
from nvo3d.health.daemons import stopped_daemons
from nvo3d.health.forwarding_tables import ForwardingTables
from nvo3d.kernel.netlink import Netlink
from nvo3d.plan import Plan


class Findings:
    def __init__(self, kernel: Netlink, run_dir: Path) -> None:
        self._run_dir = run_dir
        self._tables = ForwardingTables(kernel, run_dir)

    def of(self, plan: Plan, daemons: Iterable[str]) -> list[Finding]:
        return [*stopped_daemons(self._run_dir, daemons), *self._tables.findings(plan)]
