"""The file's entries laid over NetBox's. Entries meet by name, or by port, and the file's own keys win."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

from ..fabric.format import definition
from ..fabric.format.faults import Findings
from ..fabric.format.kinds import ListOf, Record, item_label, keyword
from .origins import Part
from .selection import spelt

# The keys that say which entry is meant.
IDENTITY = {
    definition.NODE.name: ("name",),
    definition.BOND.name: ("name",),
    definition.TENANT.name: ("name",),
    definition.NETWORK.name: ("name",),
    definition.EXTERNAL.name: ("port", "vlan"),
}


def merge(theirs: Part, ours: Mapping[Any, Any], record: Record, place: str, findings: Findings) -> None:
    """Change `theirs`. What is wrong in `ours` is carried over, for the fabric's checks to name."""
    seen = set()
    for written, value in ours.items():
        key = keyword(written)
        if key in seen:
            findings.fault(f"{place}{key}", "is given twice")
        seen.add(key)
        if value is None and key in record.by_name:
            continue
        kind = record.by_name[key].kind if key in record.by_name else None
        inner = kind.item if isinstance(kind, ListOf) and isinstance(value, list) else None
        if key not in theirs:
            theirs[key if kind else written], theirs.pages[key] = value, []
        elif inner is definition.LINK:
            theirs[key] = _links(theirs[key], value)
        elif isinstance(inner, Record) and inner.name in IDENTITY:
            _entries(theirs[key], value, inner, f"{place}{key}", findings)
        elif _canonical(record, key, value) != _canonical(record, key, theirs[key]):
            pages = " and ".join(theirs.pages.get(key, theirs.pages[""]))
            findings.warn(f"{place}{key}", f"is set in the file, which wins over {pages or 'NetBox'}")
            theirs[key], theirs.pages[key] = value, []


def _canonical(record: Record, key: str, value: Any) -> Any:
    return None if value is None else record.by_name[key].kind.read(value, key, Findings())


def _entries(theirs: list[Any], ours: list[Any], record: Record, place: str, findings: Findings) -> None:
    def identity(entry: Mapping[str, Any]) -> Hashable:
        return tuple(_canonical(record, key, entry.get(key)) for key in IDENTITY[record.name])

    unmatched = {identity(entry): position for position, entry in enumerate(theirs)}
    for entry in ours:
        position = unmatched.pop(identity(spelt(entry)), None) if isinstance(entry, Mapping) else None
        if position is None:
            theirs.append(entry)
        else:
            merge(theirs[position], entry, record, f"{place}[{item_label(theirs[position], position)}].", findings)


def _links(theirs: list[Any], ours: list[Any]) -> list[Any]:
    """A link in the file takes the place of NetBox's between the same ports. The file's keep their positions."""

    def cables(link: Any) -> set[Hashable]:
        entry = definition.LINK.read(link, "", Findings())
        return {frozenset(ends) for ends in zip(*(entry and entry["ends"]) or (), strict=False)}

    replaced = set().union(*map(cables, ours))
    return [*ours, *(link for link in theirs if not cables(link) & replaced)]
