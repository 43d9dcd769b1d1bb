"""What must be created or changed in NetBox. Lists only grow, and nothing is ever deleted."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..api import Api, NetBoxError, Row

CUSTOM_FIELDS = "extras/custom-fields"
BATCH = 25  # a write takes NetBox far longer than a read


@dataclass(eq=False)
class Wanted:
    """An object. Its values may be other wanted objects, which stand for their ids."""

    endpoint: str
    label: str
    found: Row | None
    values: dict[str, Any]
    initial: dict[str, Any] = field(default_factory=dict)  # only for a new object

    def differences(self) -> dict[str, Any]:
        if self.found is None:
            return self.initial | self.values
        return _differences(self.values, self.found)

    @cached_property
    def stage(self) -> int:
        """Later than each new object that it refers to."""
        if self.endpoint == CUSTOM_FIELDS:
            return -1
        return 1 + max((one.stage for one in _references(self.differences()) if one.found is None), default=-1)

    def __str__(self) -> str:
        if self.found is None:
            return f"create {self.endpoint} {self.label}"
        changed = self.differences()
        return f"change {self.endpoint} {self.label}: {', '.join([*changed.pop('custom_fields', ()), *changed])}"


def _bare(value: Any) -> Any:
    """A value as a request has it."""
    if isinstance(value, Wanted):
        return value.found["id"] if value.found else value
    return value.get("id", value.get("value")) if isinstance(value, dict) else value


def _differences(values: dict[str, Any], found: Row) -> dict[str, Any]:
    changed: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, dict):
            if inner := _differences(value, found[key]):
                changed[key] = inner
        elif isinstance(value, list):
            there = [_bare(one) for one in found[key]]
            if more := [one for one in value if _bare(one) not in there]:
                changed[key] = there + more
        elif _bare(value) != _bare(found.get(key)):
            changed[key] = value
    return changed


def _references(value: Any) -> Iterator[Wanted]:
    if isinstance(value, Wanted):
        yield value
    elif isinstance(value, dict | list):
        for one in value.values() if isinstance(value, dict) else value:
            yield from _references(one)


def _resolved(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _resolved(one) for key, one in value.items()}
    return [_resolved(one) for one in value] if isinstance(value, list) else _bare(value)


class Changes:
    def __init__(self, api: Api) -> None:
        self.api = api
        self._wanted: list[Wanted] = []

    def want(
        self, endpoint: str, label: str, found: Row | None, initial: Row | None = None, /, **values: Any
    ) -> Wanted:
        """A value of None is left as NetBox has it."""
        self._wanted.append(Wanted(endpoint, label, found, _given(values), initial or {}))
        return self._wanted[-1]

    def pending(self) -> list[Wanted]:
        return sorted((one for one in self._wanted if one.differences()), key=_group)

    def apply(self) -> None:
        pending, written = self.pending(), 0
        groups = [(key, list(group)) for key, group in itertools.groupby(pending, _group)]
        for (_, endpoint, method), group in groups:
            for start in range(0, len(group), BATCH):
                batch = group[start : start + BATCH]
                rows = [_resolved(one.differences()) | ({"id": _bare(one)} if one.found else {}) for one in batch]
                try:
                    stored = self.api.write(method, endpoint, rows)
                except NetBoxError as error:
                    progress = f"{written} of {len(pending)} objects were written; a second run goes on from there"
                    raise NetBoxError(f"{error.faults[0].message}. {progress}") from None
                if method == "POST":  # the answer may be in any order, but ids rise in that of the request
                    for one, row in zip(batch, sorted(stored, key=_bare), strict=True):
                        one.found = row
                written += len(batch)


def _group(wanted: Wanted) -> tuple[int, str, str]:
    return wanted.stage, wanted.endpoint, "PATCH" if wanted.found else "POST"


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {key: _given(one) if isinstance(one, dict) else one for key, one in values.items() if one is not None}
