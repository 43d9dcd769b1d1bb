"""A fabric file's entries, from which the export takes keys. Whatever it does not take stays in the file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, cast

from ...fabric.format.faults import Findings
from ...fabric.format.kinds import ListOf, Record
from ..selection import spelt

MAX_NAME = 64
MAX_DESCRIPTION = 200


class FileEntry:
    """An entry of a fabric that has passed its checks."""

    def __init__(self, given: Any, record: Record) -> None:
        self.record = record
        self._given = spelt(given) if isinstance(given, Mapping) else {record.fields[0].name: given}
        self._left = set(self._given)
        self._lists: dict[str, list[FileEntry]] = {}

    def __getitem__(self, key: str) -> Any:
        """The value as the format reads it, or None if the file does not give it."""
        return self.record.by_name[key].kind.read(self._given[key], key, Findings()) if key in self._given else None

    @property
    def left(self) -> set[str]:
        return set(self._left)

    def take(self, key: str) -> Any:
        self._left.discard(key)
        return self[key]

    def take_description(self) -> str | None:
        text = self["description"] or ""
        return self.take("description") if 0 < len(text) <= MAX_DESCRIPTION and text == text.strip() else None

    def entries(self, key: str) -> list[FileEntry]:
        record = cast(Record, cast(ListOf, self.record.by_name[key].kind).item)
        if key not in self._lists:
            given = self._given.get(key, [])
            self._lists[key] = [FileEntry(one, record) for one in (given if isinstance(given, list) else [given])]
        return self._lists[key]

    def remainder(self) -> dict[str, Any]:
        """What NetBox does not hold, under the keys that say which entry is meant. Empty if it holds all."""
        kept = {key: value for key, value in self._given.items() if key in self._left}
        for key in self._lists.keys() & kept.keys():
            if any(one._left != one._given.keys() for one in self._lists[key]):
                kept[key] = [rest for one in self._lists[key] if (rest := one.remainder())]
        kept = {key: value for key, value in kept.items() if value != [] or key not in self._lists}
        names = ("name",) if "name" in self._given else ("port", "vlan")
        return kept and {key: self._given[key] for key in names if key in self._given} | kept
