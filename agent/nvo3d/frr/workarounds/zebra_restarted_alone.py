"""Restarts the routing daemons that have outlived their zebra.

They connect to the new one, but send it none of their routes and ask for no router advertisements. Sessions stay up,
and nothing is forwarded. watchfrr cures this in the same way, but only where it has seen zebra down.
"""

from __future__ import annotations

from pathlib import Path

from nvo3d.frr.apply.applier import Frr
from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.workarounds.interface import Change, Memo, Workaround
from nvo3d.kernel.netlink import Netlink


class ZebraRestartedAlone(Workaround):
    releases = Releases()

    def __init__(self, frr: Frr, kernel: Netlink, state_dir: Path) -> None:
        super().__init__(frr, kernel, state_dir)
        self._daemons = Memo(state_dir / "frr-daemons.json")  # as of the last change

    def before_withdraw(self, change: Change) -> None:
        known = self._daemons.facts
        same = {daemon for daemon, stamp in known.items() if self.frr.stamp(daemon) == tuple(stamp or ())}
        if not same or "zebra" in same:
            return
        with self.frr.session() as session:
            if session.absence("zebra"):
                return
            survivors = sorted(daemon for daemon in same - {"mgmtd"} if not session.absence(daemon))
        if survivors:
            self.frr.restart(survivors, "zebra has restarted, and would get none of their routes")

    def after_apply(self, change: Change) -> None:
        self._daemons.keep({daemon: self.frr.stamp(daemon) for daemon in self.frr.needed_daemons()})
