"""Whether FRR is of a release that the tests have run."""

from __future__ import annotations

from collections.abc import Iterator

from nvo3d.backend import Finding
from nvo3d.frr.render.dialect import Release

TESTED = ((8, 4), (10, 3))


def untested_release(release: Release) -> Iterator[Finding]:
    if release not in TESTED:
        found, *tested = (f"{major}.{minor}" for major, minor in (release, *TESTED))
        problem = f"FRR {found} has not been run with this agent, which is tested with {' and '.join(tested)}"
        yield Finding("FRR is of a tested release", problem, warning=True)
