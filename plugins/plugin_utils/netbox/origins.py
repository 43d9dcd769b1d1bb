"""Which NetBox object each part of a fabric came from, so that a fault can give its address."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from ..fabric.format.faults import Fault, Findings
from ..fabric.format.kinds import ListOf, Record, item_label, shown
from .api import Api, Row
from .snapshot import INTERFACES


class Part(dict[str, Any]):
    """An entry of a fabric file that came from NetBox. `pages` has its objects under "", and others by key."""

    def __init__(self, pages: list[str], **values: Any) -> None:
        super().__init__({key: value for key, value in values.items() if value not in (None, "", [])})
        self.pages = {"": pages}


@dataclass
class Remarks:
    """Faults and warnings about NetBox's objects themselves."""

    api: Api
    findings: Findings = field(default_factory=Findings)

    def fault(self, endpoint: str, row: Row, message: str) -> None:
        self.findings.fault(_name(endpoint, row), f"{message}; see {self.api.page_of(endpoint, row)}")

    def warn(self, endpoint: str, row: Row, message: str) -> None:
        self.findings.warn(_name(endpoint, row), f"{message}; see {self.api.page_of(endpoint, row)}")


def port_name(interface: Row) -> str:
    return f"{interface['device']['name']}:{interface['name']}"


def _name(endpoint: str, row: Row) -> str:
    kind = endpoint.partition("/")[2].removesuffix("s")
    name = port_name(row) if endpoint == INTERFACES else row["name"] or "without a name"
    return f"{kind.upper() if kind in ('vlan', 'vrf', 'l2vpn') else kind} {shown(name)}"


class Origins:
    def __init__(self, document: dict[str, Any], record: Record, ports: dict[str, str]) -> None:
        self._pages: dict[str, list[str]] = defaultdict(list)
        self._ports = ports
        self._collect(document, record, "")

    def _collect(self, entry: dict[str, Any], record: Record, place: str) -> None:
        for key, pages in entry.pages.items() if isinstance(entry, Part) else ():
            self._pages[f"{place}{key}".rstrip(".")] += pages
        for key, items in entry.items():
            kind = record.by_name[key].kind if key in record.by_name else None
            if isinstance(kind, ListOf) and isinstance(kind.item, Record) and isinstance(items, list):
                for position, item in enumerate(items):
                    inner = f"{place}{key}[{item_label(item, position)}]"
                    if isinstance(item, Part):
                        self._collect(item, kind.item, f"{inner}.")
                    elif key != "ports":
                        self._pages.setdefault(inner, [])

    def locate(self, fault: Fault) -> Fault:
        """The fault, with the addresses of the object at its place and of the ports that it names."""
        ends = [found.start() for found in re.finditer(r"[.\[]|$", fault.place)]
        place = next((fault.place[:end] for end in reversed(ends) if fault.place[:end] in self._pages), None)
        if place and not self._pages[place] and fault.message.startswith("is missing"):
            return Fault(fault.place, f"{fault.message}; only the file has this entry, and NetBox has none like it")
        named = [self._ports.get(word.rstrip(",;.")) for word in fault.message.split()]
        pages = dict.fromkeys(filter(None, [*(self._pages[place] if place else ()), *named]))
        return Fault(fault.place, f"{fault.message}; see {' and '.join(pages)}") if pages else fault

    def locate_warning(self, warning: str) -> str:
        place, colon, message = warning.partition(": ")
        return str(self.locate(Fault(place, message))) if colon else warning
