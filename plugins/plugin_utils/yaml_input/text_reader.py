"""Read YAML with every scalar left as the text that was typed, and duplicate keys reported."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import yaml

from ...module_utils.yang.text import NAME_THE_CODE_PAGE, UNDECODED, shown
from .events import events

Decrypt = Callable[[str], str]
Report = Callable[[str, str], None]  # takes a place and a message

MAX_DEPTH = 64
MAX_ALIASED_VALUES = 2_000_000
_NULLS = ("", "~", "null", "Null", "NULL")
_TEXT_TAGS = (None, "!", "!unsafe", *(f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "bool", "map", "seq")))
_NO_KEY = object()
_MERGE = object()


class YamlError(Exception):
    def __init__(self, place: str, message: str) -> None:
        super().__init__(f"{place}: {message}")
        self.place, self.message = place, message


@dataclass
class _Open:
    """A mapping or a sequence whose end has not come yet."""

    value: Any
    anchor: str | None
    size: int = 1
    key: Any = _NO_KEY


class _Builder:
    def __init__(self, source: str, decrypt: Decrypt | None) -> None:
        self.source = source
        self.decrypt = decrypt
        self.stack = [_Open([], None)]
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.aliased = 0
        self.line = 0

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.line}"

    def stop(self, message: str) -> YamlError:
        return YamlError(self.place, message)

    def take(self, event: Any) -> None:
        self.line = event.start_mark.line + 1
        if isinstance(event, yaml.ScalarEvent):
            self.add(self.scalar(event), 1, event.anchor)
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(self.stack) > MAX_DEPTH:
                raise self.stop(f"is nested more than {MAX_DEPTH} deep")
            self.check_tag(event.tag)
            self.stack.append(_Open({} if isinstance(event, yaml.MappingStartEvent) else [], event.anchor))
        elif isinstance(event, yaml.CollectionEndEvent):
            closed = self.stack.pop()
            self.add(closed.value, closed.size, closed.anchor)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.stop("an alias names no anchor that ends before it; quote a value that starts with *")
            value, size = self.anchors[event.anchor]
            self.aliased += size
            if self.aliased > MAX_ALIASED_VALUES:
                raise self.stop(f"aliases expand to more than {MAX_ALIASED_VALUES} values")
            self.add(value, size, None)

    def check_tag(self, tag: str | None) -> None:
        if tag not in _TEXT_TAGS:
            raise self.stop("has a YAML tag other than !vault; quote a value that starts with !")

    def scalar(self, event: Any) -> Any:
        if event.tag in ("!vault", "!vault-encrypted"):
            if self.decrypt is None:
                raise self.stop("a vault value needs a vault password")
            try:
                return self.decrypt(event.value)
            except ValueError as fault:
                raise self.stop(str(fault)) from None
        self.check_tag(event.tag)
        if UNDECODED in event.value:
            raise self.stop(NAME_THE_CODE_PAGE)
        if event.style or event.tag:
            return event.value
        if event.value == "<<" and isinstance(self.stack[-1].value, dict) and self.stack[-1].key is _NO_KEY:
            return _MERGE
        return None if event.value in _NULLS else event.value

    def add(self, value: Any, size: int, anchor: str | None) -> None:
        if anchor:
            self.anchors[anchor] = ("<<" if value is _MERGE else value, size)
        parent = self.stack[-1]
        parent.size += size
        if isinstance(parent.value, list):
            parent.value.append(value)
        elif parent.key is _NO_KEY:
            self.start_key(parent, value)
        else:
            if parent.key is _MERGE:
                self.merge(parent.value, value)
            else:
                parent.value[parent.key] = value
            parent.key = _NO_KEY

    def start_key(self, parent: _Open, key: Any) -> None:
        if isinstance(key, dict | list):
            raise self.stop("a key must be a word. A fabric file is not a template: quote text that starts with {{")
        parent.key = key

    def merge(self, target: dict[Any, Any], merged: Any) -> None:
        for mapping in merged if isinstance(merged, list) else [merged]:
            if not isinstance(mapping, dict):
                raise self.stop("<< takes a mapping or a list of mappings")
            for key, value in mapping.items():
                target.setdefault(key, value)


def parse(text: str, source: str, report: Report, decrypt: Decrypt | None = None) -> Any:
    """The file's one document. Messages never quote the text, which may hold a password."""
    builder = _Builder(source, decrypt)
    try:
        for event, _, first in events(text):
            builder.take(event)
            if first:
                key = shown(builder.stack[-1].key)
                report(builder.place, f"duplicate key {key}; the first is on line {first.line + 1}")
    except yaml.MarkedYAMLError as fault:
        mark = fault.problem_mark
        builder.line = mark.line + 1 if mark else builder.line
        near = "".join(text.split("\n")[max(0, builder.line - 3) : builder.line])
        hints = {"\t": "; indent with spaces", "\xa0": "; replace the no-break space here or just above"}
        hint = next((hint for character, hint in hints.items() if character in near), "")
        raise builder.stop(f"is not valid YAML: {fault.problem}{hint}") from None
    except (yaml.YAMLError, UnicodeError):
        raise YamlError(source, "is not YAML text: it has a control character") from None
    documents = [document for document in builder.stack[0].value if document is not None]
    if len(documents) != 1:
        raise YamlError(source, f"has {len(documents)} YAML documents, not one" if documents else "is empty")
    return documents[0]
