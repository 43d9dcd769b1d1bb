"""Runs the programs that the lab is made with."""

from __future__ import annotations

import subprocess
from pathlib import Path

from .errors import LabError

PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

# In a PID namespace whose first process dies with its parent, no process and no mount can outlive us.
CONFINED = ("setpriv", "--pdeathsig", "KILL", "unshare", "--mount", "--pid", "--fork", "--kill-child")


def run(*command: str | Path, stdin: str = "") -> str:
    """Return the program's output, or fail with its last words."""
    try:
        done = subprocess.run(
            command, input=stdin, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
        )
    except FileNotFoundError:
        raise LabError(f"the lab needs the program {command[0]}, which is not installed") from None
    if done.returncode:
        raise LabError(f"`{' '.join(map(str, command))[:200]}` failed:\n{tail(done.stdout)}")
    return done.stdout


def tail(text: str, lines: int = 15) -> str:
    return "\n".join(text.strip().splitlines()[-lines:])
