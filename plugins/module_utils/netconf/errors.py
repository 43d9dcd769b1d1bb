"""What can go wrong between us and a NETCONF server."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import xmltodict
from lxml import etree

_PREFIX = re.compile(r"(?<=[/\[])[A-Za-z_][\w.-]*:(?=[A-Za-z_])")


class NetconfError(Exception):
    """The base of every failure in this package. Its text is fit to show to a user."""

    def add(self, consequence: str) -> None:
        """Say also what became of the change."""
        self.args = (f"{self}; {consequence}",)


class UnreachableError(NetconfError):
    """There is no session, or it broke. Whether the last request took effect is unknown."""


class TurnedAwayError(UnreachableError):
    """The SSH server hung up before it said a word, as one does that limits the rate of logins."""


class UnreadableError(NetconfError):
    """The server answered, but not in a form that tells what it holds or what it did."""

    def __init__(self, operation: str, reason: str) -> None:
        super().__init__(f"the device's reply to {operation} cannot be read: {reason}")


class NotShownError(NetconfError):
    """The server accepted an edit and does not show it. It has lost the edit, or it hides that part from us."""


class UnsupportedError(NetconfError):
    """The server lacks a model or a capability that the work needs."""


class BusyError(NetconfError):
    """Someone else is changing the device."""


@dataclass(frozen=True)
class Refusal:
    """One rpc-error (RFC 6241, section 4.3)."""

    tag: str
    message: str = ""
    path: str = ""
    severity: str = "error"
    info: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_element(cls, element: etree._Element) -> Refusal:
        def text(name: str) -> str:
            return (element.findtext(f"{{*}}{name}") or "").strip()

        info = element.find("{*}error-info")
        details = {} if info is None else next(iter(xmltodict.parse(etree.tostring(info)).values()))
        return cls(
            tag=text("error-tag"),
            message=text("error-message"),
            # XML prefixes mean nothing once the reply is gone.
            path=_PREFIX.sub("", text("error-path")),
            severity=text("error-severity") or "error",
            info={
                name.rpartition(":")[2]: value.get("#text", value) if isinstance(value, dict) else value
                for name, value in (details.items() if isinstance(details, dict) else ())
                if not name.startswith("@")
            },
        )

    def __str__(self) -> str:
        culprit = self.info.get("bad-element")
        message = self.message or self.tag
        if isinstance(culprit, str) and culprit not in message:
            message = f"{message}: {culprit}"
        place = f"{self.path}: " if self.path and not message.startswith("/") else ""
        return f"{place}{message} [{self.tag}]"


class RefusedError(NetconfError):
    """The server answered with one or more rpc-errors."""

    def __init__(self, what: str, *refusals: Refusal) -> None:
        super().__init__(f"{what}: {'; '.join(map(str, refusals))}" if refusals else what)
        self.refusals = refusals

    def has(self, *tags: str) -> bool:
        return any(refusal.tag in tags for refusal in self.refusals)
