"""The source of the first release, from the repository's history."""

import subprocess

from support.oracles.reference import ROOT, require

COMMIT = "7740d22"


def archive(*folders):
    """A tar file."""
    done = subprocess.run(["git", "archive", COMMIT, *folders], cwd=ROOT, capture_output=True, check=False)
    require(not done.returncode, f"a clone that has the commit {COMMIT}")
    return done.stdout
