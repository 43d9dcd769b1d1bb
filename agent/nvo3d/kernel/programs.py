"""Runs the few programs that the kernel appliers need."""

from __future__ import annotations

import errno
import os
import shutil
import subprocess

_SECONDS = 60


def run(program: str, package: str, *arguments: str, script: str = "") -> None:
    """Run `program` with `script` as its input. A failure is an OSError whose text is the program's complaint."""
    path = shutil.which(program, path=f"{os.environ.get('PATH', os.defpath)}:/usr/sbin:/sbin")
    if path is None:
        raise OSError(errno.ENOENT, f"{program} is not installed (it is in the package {package})")
    try:
        result = subprocess.run([path, *arguments], input=script, capture_output=True, text=True, timeout=_SECONDS)
    except subprocess.TimeoutExpired as error:
        raise OSError(errno.ETIMEDOUT, f"{program} did not finish in {_SECONDS} seconds") from error
    if result.returncode:
        lines = [line.strip() for line in result.stderr.splitlines() if line.strip(" \t^~")]
        raise OSError(errno.EINVAL, f"{program}: {'; '.join(lines[:4]) or f'exit status {result.returncode}'}")
