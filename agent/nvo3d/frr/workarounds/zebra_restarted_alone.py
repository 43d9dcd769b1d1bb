"""Restarts the routing daemons that have outlived their zebra.

They connect to the new one, but send it none of their routes and ask for no router advertisements. Sessions stay up,
and nothing is forwarded. watchfrr cures this in the same way, but only where it has seen zebra down.
"""

from __future__ import annotations

import contextlib
import json
from pathlib import Path
from typing import Any

from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.workarounds.interface import Change, Workaround


class ZebraRestartedAlone(Workaround):
    releases = Releases()
    _saved = ""

    @property
    def _file(self) -> Path:
        """The daemons as of the last change. zebra may restart while the agent is stopped."""
        return self.state_dir / "frr-daemons.json"

    def before_withdraw(self, change: Change) -> None:
        known = self._known()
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
        text = json.dumps({daemon: self.frr.stamp(daemon) for daemon in self.frr.needed_daemons()})
        if text != self._saved and (self.frr.needed_daemons() or self._file.exists()):
            with contextlib.suppress(OSError):  # a full disk costs only this cure
                self._file.write_text(text)
                self._saved = text

    def _known(self) -> dict[str, Any]:
        try:
            known = json.loads(self._file.read_text())
        except (OSError, ValueError):
            return {}
        return known if isinstance(known, dict) else {}
