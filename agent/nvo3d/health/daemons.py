"""Whether the daemons that the configuration needs are alive."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from nvo3d.backend import Finding
from nvo3d.frr.session import Session


def stopped_daemons(run_dir: Path, needed: Iterable[str]) -> Iterator[Finding]:
    with contextlib.closing(Session(run_dir)) as session:
        for daemon in needed:
            if reason := session.absence(daemon):
                yield Finding(f"{daemon} is running", reason)
