"""The files of a lab's folder."""

from __future__ import annotations

import contextlib
import os
import shutil
from pathlib import Path

FILES = ("inventory.yml", "exec", "hosts.json", "known_hosts", "ssh_config", "id_ed25519", "id_ed25519.pub")


def state(lab_dir: Path) -> Path:
    """The lab's private part. Its presence is also what marks the files beside it as the lab's."""
    return lab_dir / ".nvo3-lab"


def remove(lab_dir: Path) -> None:
    """Remove the lab's files and no others, then the folder if that empties it."""
    if not state(lab_dir).is_dir():
        return
    for name in FILES:
        (lab_dir / name).unlink(missing_ok=True)
    shutil.rmtree(state(lab_dir), ignore_errors=True)
    with contextlib.suppress(OSError):
        lab_dir.rmdir()


def give(lab_dir: Path, user: int, group: int) -> None:
    """Let the user who ran sudo use the lab, and stop it, as themselves."""
    for path in (*(lab_dir / name for name in FILES), state(lab_dir), *state(lab_dir).iterdir()):
        if path.name != "payload":
            os.chown(path, user, group, follow_symlinks=False)


def write(path: Path, text: str, mode: int = 0o644) -> bool:
    """Return whether the file changed."""
    if path.exists() and path.read_text() == text:
        return False
    path.write_text(text)
    path.chmod(mode)
    return True
