"""The source of the first release, from the repository's history."""

import subprocess

from support.oracles.reference import ROOT, require

COMMIT = "7740d22"


def archive(*folders):
    """A tar file."""
    done = subprocess.run(["git", "archive", COMMIT, *folders], cwd=ROOT, capture_output=True, check=False)
    require(not done.returncode, f"a clone that has the commit {COMMIT}")
    return done.stdout


def install(top):
    """Unpack the collection, so that `top` is a collections path."""
    collection = top / "ansible_collections/nvo3/fabric"
    collection.mkdir(parents=True)
    subprocess.run(["tar", "-x"], cwd=collection, input=archive(), check=True)
    return top
