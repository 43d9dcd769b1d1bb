"""Undo YAML's guesses: `65000:10` is 3900010 to it, `010` is 8 and `65000.10` is 65000.1.

Where the text that was typed can be found again, it takes the number's place, and the schema judges that text. Where it
cannot, a number is refused if YAML has made the same one of unquoted text. So is a key that was written twice.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from ansible.errors import AnsibleActionFail

from .events import LOADER, events
from .number_coercions import KNOWS_ORIGINS, misreadings, written_at

_SCALAR = re.compile(r"(?:&\S+\s+)?([-+.\w]+(?::[\w.]+)*)")
_NUMBER = re.compile(r"\d+(?:\.\d+)*")
_TELLING_DIGITS = 5  # a shorter number within other text, as in eth8, is most likely there by chance


class Reader:
    """Makes plain copies of variables and arguments, with numbers as the text that was typed wherever that is known."""

    def __init__(self, misread: Mapping[str, str]) -> None:
        self._misread = misread

    @classmethod
    def of(cls, action: Any, task_vars: Mapping[str, Any]) -> Reader:
        return cls(misreadings(action, task_vars))

    def read(self, value: Any, place: str, node: Any = None) -> Any:
        """`node` is the YAML in which the value may have been written."""
        if isinstance(value, Mapping):
            _refuse_duplicates(value, place)
            nodes = {key.value: item for key, item in node.value} if isinstance(node, yaml.MappingNode) else {}
            return {
                self.read(key, place): self.read(one, f"{place}.{key}" if place else key, nodes.get(key))
                for key, one in value.items()
            }
        if isinstance(value, list | tuple):
            items = node.value if isinstance(node, yaml.SequenceNode) and len(node.value) == len(value) else None
            return [self.read(one, f"{place}[{at}]", items and items[at]) for at, one in enumerate(value)]
        if isinstance(value, str):
            if self._misread:
                self._vet(value, place, node)
            return "".join((value, ""))  # sheds Ansible's tags, so that the text is never taken for a template
        if _is_guess(value):
            found = _SCALAR.match(_source(value, node))
            if found and _reads_as(found[1], value):
                return found[1]
            self._vet(value, place, node)
        return str(value) if type(value).__name__ in ("AnsibleVaultEncryptedUnicode", "EncryptedString") else value

    def arguments(self, task: Any) -> dict[str, Any]:
        """A task's arguments, as typed."""
        file, _, line = task.get_path().rpartition(":")
        documents = _documents(file) if line.isdigit() and not KNOWS_ORIGINS else []
        tasks = (node for document in documents for node in _mappings_at(document, int(line) - 1))
        written = [node for one in tasks for key, node in one.value if key.value in (task.action, "args")]
        pairs = [pair for node in written if isinstance(node, yaml.MappingNode) for pair in node.value]
        given = {name: value for name, value in task.args.items() if name != "_ansible_socket"}  # of an earlier try
        return self.read(given, "", yaml.MappingNode("", pairs))

    def _vet(self, value: Any, place: str, node: Any) -> None:
        text = str(value)
        for digits in (text, *(one for one in _NUMBER.findall(text) if len(one) >= _TELLING_DIGITS)):
            if digits in self._misread and not (isinstance(value, str) and _is_literal(value, node)):
                # Neither value is shown, since it may be a password.
                raise AnsibleActionFail(
                    f"{place}: has the number that YAML made of the unquoted text in {self._misread[digits]}; "
                    "quote it there (unquoted, 65000:10 is 3900010, 010 is 8 and 65000.10 is 65000.1)"
                )


def _refuse_duplicates(mapping: Mapping[Any, Any], place: str) -> None:
    """Ansible only warns, and keeps the last. A second `tenants` would take the first one's networks away."""
    for key in mapping:
        file, line, column = written_at(key)
        if file and (lines := _duplicates(file).get((line, column))):
            where = f"{place}.{key}" if place else key
            raise AnsibleActionFail(f"{where}: duplicate key in {file}, lines {lines[0]} and {lines[1]}; keep one")


@cache
def _duplicates(file: str) -> dict[tuple[int, int], tuple[int, int]]:
    """The two lines of each key that its mapping has twice, by the line and column of either."""
    found = {}
    with suppress(yaml.YAMLError):
        for event, _, first in events("\n".join(_lines(file))):
            for mark in (first, event.start_mark) if first else ():
                found[mark.line + 1, mark.column + 1] = first.line + 1, event.start_mark.line + 1
    return found


@cache
def _documents(file: str) -> list[Any]:
    try:
        return list(yaml.compose_all("\n".join(_lines(file)), LOADER))
    except yaml.YAMLError:
        return []


def _source(value: Any, node: Any) -> str:
    """What is written where the value comes from, if that is known."""
    file, line, column = written_at(value)
    if file and line and column:
        return "".join(_lines(file)[line - 1 : line])[column - 1 :]
    return node.value if isinstance(node, yaml.ScalarNode) else ""


def _is_literal(text: str, node: Any) -> bool:
    return _source(text, node).lstrip("'\"").startswith(text)


def _is_guess(value: Any) -> bool:
    return isinstance(value, int | float | datetime.date) and not isinstance(value, bool)


def _reads_as(text: str, value: Any) -> bool:
    try:
        return text == str(value) or yaml.load(text, LOADER) == value
    except (yaml.YAMLError, ValueError):
        return False


@cache
def _lines(path: str) -> list[str]:
    try:
        return Path(path).read_text(encoding="utf-8-sig", errors="replace").split("\n")
    except OSError:
        return []


def _mappings_at(node: Any, line: int) -> list[Any]:
    if isinstance(node, yaml.ScalarNode) or not node.start_mark.line <= line <= node.end_mark.line:
        return []
    if isinstance(node, yaml.SequenceNode):
        return [found for item in node.value for found in _mappings_at(item, line)]
    here = [node] if node.start_mark.line == line else []
    return here + [found for _, item in node.value for found in _mappings_at(item, line)]
