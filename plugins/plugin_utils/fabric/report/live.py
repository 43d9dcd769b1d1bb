"""What `verify` saw, in the terms that the report needs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from ..intent import Link, Port

SEVERITY = {"failed": 0, "warning": 1, "ok": 2}


@dataclass(frozen=True)
class Finding:
    node: str
    check: str
    subject: str
    status: str  # a key of SEVERITY
    detail: str = ""
    port: str | None = None


@dataclass(frozen=True)
class Live:
    findings: tuple[Finding, ...]

    @cached_property
    def _worst(self) -> dict[str | Port, str]:
        worst: dict[str | Port, str] = {}
        for finding in sorted(self.findings, key=lambda one: -SEVERITY[one.status]):
            worst[finding.node] = finding.status
            if finding.port:
                worst[Port(finding.node, finding.port)] = finding.status
        return worst

    def of_node(self, name: str) -> str:
        return self._worst.get(name, "unchecked")

    def of_link(self, link: Link) -> str:
        return _worst_of(self._worst.get(port) for port in (link.a, link.b))


def _worst_of(statuses: Iterable[str | None]) -> str:
    return min(filter(None, statuses), key=SEVERITY.__getitem__, default="unchecked")
