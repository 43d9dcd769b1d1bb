"""Undo YAML's guesses: `65000:10` is 3900010 to it, `010` is 8 and `65000.10` is 65000.1.

Where the text that was typed can be found again, it takes the number's place, and the schema judges that text.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml

try:
    from ansible._internal._datatag._tags import Origin
except ImportError:  # before ansible-core 2.19, values do not know where they were written
    Origin = None

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_SCALAR = re.compile(r"(?:&\S+\s+)?([-+.\w]+(?::[\w.]+)*)")


def as_typed(value: Any) -> Any:
    """A plain copy of a variable or argument, with numbers as the text that was typed wherever that is known."""
    if isinstance(value, Mapping):
        return {as_typed(key): as_typed(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [as_typed(one) for one in value]
    if isinstance(value, str):
        return "".join((value, ""))  # sheds Ansible's tags, so that the text is never taken for a template
    if _is_guess(value):
        origin = Origin and Origin.get_tag(value)
        if origin and origin.path and origin.line_num and origin.col_num:
            line = "".join(_lines(origin.path)[origin.line_num - 1 : origin.line_num])
            found = _SCALAR.match(line, origin.col_num - 1)
            return found[1] if found and _reads_as(found[1], value) else value
    return str(value) if type(value).__name__ in ("AnsibleVaultEncryptedUnicode", "EncryptedString") else value


def task_arguments(task: Any) -> dict[str, Any]:
    """A task's arguments, as typed."""
    arguments = as_typed(task.args)
    file, _, line = task.get_path().rpartition(":")
    if Origin or not line.isdigit():
        return arguments
    try:
        documents = list(yaml.compose_all("\n".join(_lines(file)), _LOADER))
    except yaml.YAMLError:
        return arguments
    for written in (node for document in documents for node in _mappings_at(document, int(line) - 1)):
        for key, node in written.value:
            if key.value in (task.action, "args"):
                arguments = _retyped(arguments, node)
    return arguments


def _is_guess(value: Any) -> bool:
    return isinstance(value, int | float | datetime.date) and not isinstance(value, bool)


def _reads_as(text: str, value: Any) -> bool:
    try:
        return text == str(value) or yaml.load(text, _LOADER) == value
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


def _retyped(value: Any, node: Any) -> Any:
    if isinstance(value, dict) and isinstance(node, yaml.MappingNode):
        written = {key.value: item for key, item in node.value}
        return {key: _retyped(one, written.get(key)) for key, one in value.items()}
    if isinstance(value, list) and isinstance(node, yaml.SequenceNode) and len(value) == len(node.value):
        return [_retyped(one, item) for one, item in zip(value, node.value, strict=True)]
    if _is_guess(value) and isinstance(node, yaml.ScalarNode) and _reads_as(node.value, value):
        return node.value
    return value
