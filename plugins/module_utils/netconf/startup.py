"""Saving the running configuration, on devices that would otherwise lose a change when they restart."""

from __future__ import annotations

from ..yang import diff, secrets
from ..yang.tree import Tree
from .errors import NetconfError, RefusedError
from .session import Paths, Session

_IOS_XE = "http://cisco.com/yang/cisco-ia"


def is_saved(session: Session, paths: Paths) -> bool | None:
    """Whether a restart would keep what the paths hold. None if the device does not show its startup configuration."""
    if not session.capabilities.has_startup:
        return True
    saved = _saved(session, paths)
    return None if saved is None else not diff.diff(saved, session.get_config(paths))


def save(session: Session, paths: Paths) -> None:
    """Save all of the running configuration, and read the paths back where the device allows it."""
    if "startup" in session.capabilities:
        session.request("copy-config", "<target><startup/></target><source><running/></source>")
    else:
        session.request("save-config", "", _IOS_XE)
    saved = _saved(session, paths)
    if saved is not None and diff.diff(secrets.hide(saved), secrets.hide(session.get_config(paths))):
        raise NetconfError("the device accepted copy-config, but its startup configuration still differs")


def _saved(session: Session, paths: Paths) -> Tree | None:
    if "startup" not in session.capabilities:
        return None
    try:
        return session.get_config(paths, "startup")
    except RefusedError:
        return None
