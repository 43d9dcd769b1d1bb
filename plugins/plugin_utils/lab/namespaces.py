"""System calls for namespaces and confinement that Python 3.11 lacks. They act on the calling thread alone."""

from __future__ import annotations

import ctypes
import os

FILE_SYSTEM, MOUNT, CGROUP, UTS, IPC, PID, NET = 0x200, 0x20000, 0x2000000, 0x4000000, 0x8000000, 0x20000000, 0x40000000

_PR_SET_PDEATHSIG, _PR_CAPBSET_DROP = 1, 24
_libc = ctypes.CDLL(None, use_errno=True)


def unshare(kinds: int) -> None:
    _check(_libc.unshare(kinds))


def enter(descriptor: int, kinds: int) -> None:
    if kinds & MOUNT:
        unshare(FILE_SYSTEM)  # threads that share a root directory cannot change mount namespace
    _check(_libc.setns(descriptor, kinds))


def drop_capability(number: int) -> None:
    _check(_libc.prctl(_PR_CAPBSET_DROP, ctypes.c_ulong(number), 0, 0, 0))


def signal_when_orphaned(number: int) -> None:
    _check(_libc.prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(number), 0, 0, 0))


def mount(kind: str, target: str, options: str) -> None:
    _check(_libc.mount(kind.encode(), target.encode(), kind.encode(), ctypes.c_ulong(0), options.encode()))


def unmount(target: str) -> None:
    _check(_libc.umount2(target.encode(), 2))  # MNT_DETACH


def _check(result: int) -> None:
    if result:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
