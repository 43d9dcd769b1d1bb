"""How the lab fails."""

from __future__ import annotations


class LabError(Exception):
    """The lab cannot do what was asked. The message is meant for the operator."""


class BootError(LabError):
    """A kernel did not come up, though another kind might."""
