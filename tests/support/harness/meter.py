"""Measure a command with every process that it starts, Ansible's detached connection daemons included."""

import ctypes
import json
import os
import resource
import statistics
import subprocess
import sys
import time
from typing import NamedTuple

PR_SET_CHILD_SUBREAPER = 36


class Measured(NamedTuple):
    status: int
    output: str
    cpu: float
    wall: float
    megabytes: float  # of the largest process


def measure(command, **options):
    # A process of its own, so that only this command's descendants are its children.
    return Measured(*json.loads(subprocess.check_output([sys.executable, __file__, *map(str, command)], **options)))


def median(runs):
    """Of each figure by itself."""
    _statuses, _outputs, *figures = zip(*runs, strict=True)
    return Measured(0, "", *map(statistics.median, figures))


def row(work, ours, beside, unit, target):
    """Print a row of docs/performance.md. The ratio meets its target by staying under it."""
    ratio = ours / beside
    verdict(f"{work} | {ours:.3g} {unit} | {beside:.3g} {unit} | {ratio:.3g} | {target}", ratio <= target)


def verdict(cells, met):
    print(f"| {cells} | {'met' if met else 'MISSED'} |", flush=True)


def _main():
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)
    start = time.monotonic()
    done = subprocess.run(sys.argv[1:], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    wall = time.monotonic() - start
    try:
        while True:
            os.wait()
    except ChildProcessError:
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(
        json.dumps([done.returncode, done.stdout.decode(), used.ru_utime + used.ru_stime, wall, used.ru_maxrss / 1024])
    )


if __name__ == "__main__":
    _main()
