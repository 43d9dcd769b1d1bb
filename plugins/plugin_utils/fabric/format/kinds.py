"""The terms in which the format is defined. Each kind reads a value and describes itself as JSON Schema."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

from ....module_utils.yang.text import shown as shown
from ....module_utils.yang.values import nearest
from .faults import Findings

JsonSchema = dict[str, Any]


class Kind(Protocol):
    @property
    def name(self) -> str: ...

    def read(self, given: Any, place: str, findings: Findings) -> Any:
        """The canonical value, or None once a fault is recorded."""

    def json_schema(self) -> JsonSchema: ...


class Entry(dict[str, Any]):
    """A record that has been read. Every key is present; one whose value was refused is None, and in `given`."""

    place: str
    given: set[str]

    def at(self, key: str) -> str:
        return f"{self.place}.{key}" if self.place else key

    def refused(self, key: str) -> bool:
        return key in self.given and self[key] is None


def keyword(text: Any) -> str:
    return str(text).strip().lower().replace("-", "_").replace(" ", "_")


@dataclass(frozen=True)
class Scalar:
    name: str
    parse: Callable[[Any], Any]  # raises ValueError with the end of a sentence that starts with the value
    schema: JsonSchema
    secret: bool = False
    doubt: Callable[[Any], str | None] | None = None  # what to warn of in a value that may not mean what it says

    def read(self, given: Any, place: str, findings: Findings) -> Any:
        if given is None or isinstance(given, Mapping | list | tuple | set):
            findings.fault(place, f"must be a single value ({self.name})")
            return None
        try:
            value = self.parse(given)
        except ValueError as refusal:
            findings.fault(place, f"{'the value' if self.secret else shown(given)} {refusal}")
            return None
        if self.doubt and (remark := self.doubt(value)):
            findings.warn(place, f"{shown(given)} {remark}")
        return value

    def json_schema(self) -> JsonSchema:
        return self.schema


@dataclass(frozen=True)
class ListOf:
    """A list. A single value may stand for a list of one, except among records that have no short form."""

    item: Kind

    @property
    def name(self) -> str:
        return f"list of {self.item.name}"

    @property
    def _takes_one(self) -> bool:
        return isinstance(self.item, Scalar) or (isinstance(self.item, Record) and self.item.short_is_scalar)

    def read(self, given: Any, place: str, findings: Findings) -> list[Any] | None:
        if not isinstance(given, list | tuple):
            if isinstance(given, Mapping) or not self._takes_one:
                findings.fault(place, "must be a list; start each item with a dash")
                return None
            given = [given]
        values = [self.item.read(one, f"{place}[{item_label(one, at)}]", findings) for at, one in enumerate(given)]
        if isinstance(self.item, Scalar) and None in values:
            return None  # half a list would cause further, misleading faults
        return [value for value in values if value is not None]

    def json_schema(self) -> JsonSchema:
        many = {"type": "array", "items": self.item.json_schema()}
        one = self.item.fields[0].kind if isinstance(self.item, Record) else self.item
        return {"anyOf": [many, one.json_schema()]} if self._takes_one else many


def item_label(item: Any, position: int) -> str:
    name = item.get("name") if isinstance(item, Mapping) else None
    return shown(name) if isinstance(name, str) else str(position)


@dataclass(frozen=True)
class MapOf:
    """A mapping from node names to values."""

    value: Kind

    @property
    def name(self) -> str:
        return f"{self.value.name} by node"

    def read(self, given: Any, place: str, findings: Findings) -> dict[str, Any] | None:
        if not isinstance(given, Mapping):
            findings.fault(place, "must be a mapping from node names to values")
            return None
        values = {str(key): self.value.read(one, f"{place}.{shown(key)}", findings) for key, one in given.items()}
        return {key: value for key, value in values.items() if value is not None}

    def json_schema(self) -> JsonSchema:
        return {"type": "object", "additionalProperties": self.value.json_schema()}


@dataclass(frozen=True)
class Opaque:
    """A mapping that something else checks."""

    name: str

    def read(self, given: Any, place: str, findings: Findings) -> Mapping[str, Any] | None:
        if isinstance(given, Mapping):
            return given
        findings.fault(place, f"must be a {self.name}")
        return None

    def json_schema(self) -> JsonSchema:
        return {"type": "object"}


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    doc: str
    default: Any = None  # as it would be written in a file
    required: bool = False
    derived: str = ""  # how a value that is left out is computed

    @cached_property
    def fallback(self) -> Any:
        return None if self.default is None else self.kind.read(self.default, self.name, Findings())


@dataclass(frozen=True)
class Record:
    name: str
    fields: tuple[Field, ...]
    short: bool = False  # the value of the first field may stand for the whole record
    optional: bool = False  # left out, it is None and not its defaults

    @cached_property
    def by_name(self) -> dict[str, Field]:
        return {field.name: field for field in self.fields}

    @property
    def short_is_scalar(self) -> bool:
        return self.short and isinstance(self.fields[0].kind, Scalar)

    def read(self, given: Any, place: str, findings: Findings) -> Entry | None:
        entry = Entry()
        entry.place, entry.given = place, set()
        if isinstance(given, Mapping):
            meant = self._read_keys(given, entry, findings)
        elif self.short:
            first = self.fields[0]
            entry[first.name] = first.kind.read(given, place, findings)
            entry.given, meant = {first.name}, set()
        else:
            findings.fault(place, f"must be a mapping with keys such as {', '.join(list(self.by_name)[:3])}")
            return None
        for field in self.fields:
            if field.name in meant - entry.given:  # misspelt: one fault is enough, and no default may stand in
                entry.given.add(field.name)
                entry[field.name] = None
            elif field.name not in entry.given:
                entry[field.name] = self._left_out(field, entry, findings)
        return entry

    def _read_keys(self, given: Mapping[Any, Any], entry: Entry, findings: Findings) -> set[str]:
        """Fill the entry, and return the keys that misspelt ones seem to mean."""
        meant = set()
        for key, value in given.items():
            field = self.by_name.get(keyword(key))
            if field is None:
                hint = nearest(keyword(key), self.by_name)
                meant.add(hint.removeprefix("; did you mean ").removesuffix("?"))
                # In {password: a,b} YAML makes a key of the password's second half.
                stray = value is None and not hint and "password" in given
                listing = f"; the keys here are {', '.join(self.by_name)}"
                findings.fault(entry.at("?" if stray else shown(key)), f"unknown key{hint or listing}")
            elif field.name in entry.given:
                findings.fault(entry.at(field.name), "is given twice")
            elif value is not None:
                entry.given.add(field.name)
                entry[field.name] = field.kind.read(value, entry.at(field.name), findings)
        return meant

    @staticmethod
    def _left_out(field: Field, entry: Entry, findings: Findings) -> Any:
        if field.required:
            findings.fault(entry.at(field.name), f"is missing ({field.kind.name})")
            return None
        if isinstance(field.kind, Record) and not field.kind.optional:
            return field.kind.read({}, entry.at(field.name), findings)
        return field.fallback

    def json_schema(self) -> JsonSchema:
        properties = {}
        for field in self.fields:
            default = {} if field.default is None else {"default": field.default}
            derived = f" Default: {field.derived}." if field.derived else ""
            properties[field.name] = {"description": field.doc + derived, **field.kind.json_schema(), **default}
        full: JsonSchema = {"type": "object", "properties": properties, "additionalProperties": False}
        if required := [field.name for field in self.fields if field.required]:
            full["required"] = required
        return {"anyOf": [self.fields[0].kind.json_schema(), full]} if self.short else full
