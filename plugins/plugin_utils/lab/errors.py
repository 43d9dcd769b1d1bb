"""How the lab fails."""

from __future__ import annotations


class LabError(Exception):
    """The lab cannot do what was asked. The message is meant for the operator."""
