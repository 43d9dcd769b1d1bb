"""Taking a datastore's lock, and saying who is in the way."""

from __future__ import annotations

import time
from contextlib import suppress

from .errors import BusyError, NetconfError, RefusedError
from .session import MONITORING, Session

LOCK_TIMEOUT = 10.0


def lock(session: Session, datastore: str, timeout: float = LOCK_TIMEOUT) -> None:
    """Take the lock, trying for up to `timeout` seconds. Raises BusyError, or RefusedError if waiting cannot help.

    A server refuses the lock on a candidate that holds edits (RFC 6241, 7.5), so those are never ours to lose.
    """
    deadline = time.monotonic() + timeout
    pause = 0.05
    while True:
        try:
            session.request("lock", f"<target><{datastore}/></target>")
        except RefusedError as error:
            if not error.has("lock-denied", "in-use", "resource-denied") or _holder(error) == session.id:
                raise
            if time.monotonic() + pause > deadline:
                raise BusyError(_obstacle(session, datastore, error, timeout)) from None
            time.sleep(pause)
            pause = min(2 * pause, 1)
        else:
            return


def unlock(session: Session, datastore: str) -> None:
    # A session that broke has lost its locks anyway.
    with suppress(NetconfError):
        session.request("unlock", f"<target><{datastore}/></target>")


def _holder(error: RefusedError) -> str:
    return str(error.refusals[0].info.get("session-id") or "0").strip()


def _obstacle(session: Session, datastore: str, error: RefusedError, waited: float) -> str:
    refusal = error.refusals[0]
    holder = _holder(error)
    said = f"the device says: {refusal.message or refusal.tag}"
    if holder != "0":
        return (
            f"the {datastore} datastore is locked by session {holder}{_user(session, holder)}, still after "
            f"{waited:g} s ({said}). Wait for that session to finish, or end it with kill-session"
        )
    return (
        f"the {datastore} datastore holds someone's uncommitted edits, or a commit awaits confirmation ({said}). "
        "Nothing was committed or discarded; have its author do either, then run again"
    )


def _user(session: Session, holder: str) -> str:
    with suppress(NetconfError):
        if session.has("ietf-netconf-monitoring"):
            selection = f'<netconf-state xmlns="{MONITORING}"><sessions/></netconf-state>'
            for entry in session.request("get", f'<filter type="subtree">{selection}</filter>').iter("{*}session"):
                if entry.findtext("{*}session-id") == holder:
                    source = entry.findtext("{*}source-host")
                    return f" of user {entry.findtext('{*}username')}" + (f" from {source}" if source else "")
    return ""
