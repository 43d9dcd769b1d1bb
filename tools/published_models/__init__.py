"""The published YANG models, which are not in this repository: where they are, and how to obtain them."""

from __future__ import annotations

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
OBTAINED = ROOT / ".models/yang"


def is_complete(path: Path) -> bool:
    return (path / "corrected").is_dir()


def folder() -> Path:
    """YANG_DIR if it is set. Otherwise a reference folder beside the checkout, or the one that `make models` fills."""
    if given := os.environ.get("YANG_DIR"):
        return Path(given).resolve()
    beside = ROOT.parent / "shared/yang"
    return beside.resolve() if is_complete(beside) else OBTAINED
