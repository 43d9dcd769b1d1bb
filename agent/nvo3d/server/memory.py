"""Keep the process small. Left alone, glibc holds on for ever to the many small blocks of a large XML document."""

from __future__ import annotations

import contextlib
import ctypes
import gc

_M_ARENA_MAX = -8


def prepare() -> None:
    """Call before any thread starts."""
    gc.set_threshold(20_000)  # trees have no cycles, and a large edit makes many thousand dictionaries
    with contextlib.suppress(AttributeError):  # other C libraries lack both the call and the habit
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)  # only the first arena can be trimmed in full


def give_back() -> None:
    with contextlib.suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
