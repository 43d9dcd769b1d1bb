"""Kills a commit before one write after another, in the network namespace of the caller.

A lab node can run this too: it needs only the agent and `kernel_state`.
"""

import contextlib
import itertools
import os
import signal
import subprocess
import traceback

from nvo3d.kernel import ledger, netlink, programs, sysctls
from nvo3d.kernel.applier import Kernel
from nvo3d.plan import Plan
from support.oracles import kernel_state

EVERY_WRITE = bool(os.environ.get("NVO3_KILL_AT_EVERY_WRITE"))


def _die_before_write(number):
    count = itertools.count(1)
    writers = (netlink.Netlink, "change"), (ledger.Ledger, "_append"), (sysctls, "_write"), (programs, "run")
    for owner, name in writers:

        def deadly(*arguments, _write=getattr(owner, name), **options):  # noqa: B008
            if next(count) == number:
                os.kill(os.getpid(), signal.SIGKILL)
            return _write(*arguments, **options)

        setattr(owner, name, deadly)


def _killed_in_commit(directory, old, new, number):
    child = os.fork()
    if not child:
        try:
            kernel = Kernel("leaf", directory)
            _die_before_write(number)
            kernel.commit(old, new)
            os._exit(0)
        finally:
            traceback.print_exc()
            os._exit(1)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL), f"the commit failed before write {number}"
    return bool(status)


def _state_after_start(directory, plan):
    with contextlib.closing(Kernel("leaf", directory)) as kernel:
        kernel.salvage(plan)
    return kernel_state.parse(subprocess.check_output(["sh", "-c", kernel_state.SCRIPT], text=True))


def survived(directory, old, new, stride):
    """The number of kills, one before every `stride`th write. The next start must undo each of them."""
    untouched = _state_after_start(directory, Plan())
    before = _state_after_start(directory, old)
    for kills in itertools.count():
        number = 1 + kills * stride
        killed = _killed_in_commit(directory, old, new, number)
        difference = _state_after_start(directory, old) ^ before
        assert not difference, f"after a kill before write {number}: {sorted(difference)}"
        if not killed:
            break
    difference = _state_after_start(directory, Plan()) ^ untouched
    assert not difference, f"left behind: {sorted(difference)}"
    return kills
