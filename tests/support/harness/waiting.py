"""Tests wait for conditions, never for fixed times."""

import time


def wait_for(condition, what="a condition", seconds=120, pause=0.02):
    """Return the condition's first true result."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(pause)
    return result
