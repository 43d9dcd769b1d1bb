"""Write result files: whole or not at all, and only where they differ."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path


def write(path: Path, text: str, *, private: bool = False, check: bool = False) -> bool:
    """Return whether the file changed. A `private` file is never readable by anyone but its owner."""
    content = text.encode()
    if path.is_file() and not (private and path.stat().st_mode & 0o077) and path.read_bytes() == content:
        return False
    if check:
        return True
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, temporary = tempfile.mkstemp(dir=path.parent, prefix=".writing-")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
        if not private:
            os.chmod(temporary, 0o666 & ~_umask())
        os.replace(temporary, path)
    except BaseException:
        os.unlink(temporary)
        raise
    return True


def _umask() -> int:
    mask = os.umask(0o077)
    os.umask(mask)
    return mask
