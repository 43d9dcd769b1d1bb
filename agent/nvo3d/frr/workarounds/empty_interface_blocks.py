"""Removes the empty `interface` blocks of links that have gone. FRR refuses that for as long as a link exists."""

from __future__ import annotations

from nvo3d.frr.render.dialect import Releases
from nvo3d.frr.workarounds.interface import Change, Workaround

_SHOW_EMPTY_BLOCKS = ("isisd", "ripd", "ripngd", "vrrpd", "mgmtd")


class EmptyInterfaceBlocks(Workaround):
    releases = Releases()

    def after_apply(self, change: Change) -> None:
        if headers := {f"interface {name}" for name in change.old.links.keys() - change.new.links.keys()}:
            with self.frr.session() as session:
                daemons = [daemon for daemon in _SHOW_EMPTY_BLOCKS if not session.absence(daemon)]
                shown = [(daemon, line) for daemon in daemons for line in session.text(daemon).splitlines()]
                session.sweep([(daemon, line) for daemon, line in shown if line in headers])
