"""Measure a command with every process that it starts, Ansible's detached connection daemons included."""

import ctypes
import json
import os
import resource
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
