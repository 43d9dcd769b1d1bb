"""The numbers that YAML has made of unquoted text, anywhere in the files that a task's values can come from.

A value does not always know where it was written: never before ansible-core 2.19, and not once it has been computed.
Such a value is held against these numbers.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from ansible import context
from ansible.errors import AnsibleError

from .events import LOADER, events

try:
    from ansible._internal._datatag._tags import Origin
except ImportError:
    Origin = None

KNOWS_ORIGINS = Origin is not None

# Base 60, octal, and a fraction that loses its last zeros.
_MISREAD = r"[-+]?(?:\d[\d_]*(?::[0-5]?\d)+(?:\.\d*)?|0[0-7_]+|\d[\d_]*\.\d+0)"
_ANY_MISREAD = re.compile(rf"(?<![\w.:/'\"-]){_MISREAD}(?![\w./-]|:\S)")
_MEANT_AS_OCTAL = ("mode", "umask")
_FILE_NAME = re.compile(r"[\w./~-]+\.ya?ml\b")


def misreadings(action: Any, task_vars: Mapping[str, Any]) -> dict[str, str]:
    """Where each such number was written, by its digits."""
    found: dict[str, str] = {}
    for source, text in _texts(action, task_vars):
        if _ANY_MISREAD.search(text):
            for digits, mark in _misread_in(text):
                found.setdefault(digits, f"{source}, line {mark.line + 1}, column {mark.column + 1}")
    return found


def _misread_in(text: str) -> Iterator[tuple[str, Any]]:
    with suppress(yaml.YAMLError):  # an INI inventory, say, whose values stay text
        for event, key, _ in events(text):
            typed = getattr(event, "value", "")
            meant = typed.isdigit() and key.endswith(_MEANT_AS_OCTAL)
            if re.fullmatch(_MISREAD, typed) and event.implicit[0] and not meant:
                with suppress(ValueError):
                    number = yaml.load(typed, LOADER)
                    if not isinstance(number, str) and str(number) != (typed.lstrip("0") or "0"):
                        yield str(number), event.start_mark


def _texts(action: Any, task_vars: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    # libyaml takes no text that bears Ansible's tags.
    extra = context.CLIARGS.get("extra_vars") or ()
    yield from (("--extra-vars", "".join((one, ""))) for one in extra if one.startswith(("{", "[")))
    names = [*(one[1:] for one in extra if one.startswith("@")), *_files(action, task_vars)]
    search = [*task_vars.get("ansible_search_path", ()), action._loader.get_basedir()]
    folders = [Path(folder, below) for folder in search for below in ("", "vars", "files")]
    seen = set()
    while names:
        if (name := str(names.pop())) not in seen:
            seen.add(name)
            yield name, (text := _read(name, action._loader))
            if "include_vars" in text or "from_yaml" in text:  # Ansible keeps no record of the files that these read
                names += _existing(_FILE_NAME.findall(text), folders)
            if "vars_files" in text:
                names += _existing(_vars_files(action), folders)


def _files(action: Any, task_vars: Mapping[str, Any]) -> set[str]:
    manager = action._task.get_variable_manager()
    files = {action._task.get_path().rpartition(":")[0], *action._loader._FILE_CACHE}
    for source in map(Path, task_vars.get("ansible_inventory_sources", ())):
        files.update(map(str, source.rglob("*") if os.path.isdir(source) else [source]))
    included = manager._vars_cache.get(task_vars.get("inventory_hostname"), {})
    return files.union(_positions(task_vars.items()), _positions(included.items()))


def _positions(variables: Iterable[tuple[Any, Any]]) -> Iterator[str]:
    """The files in which variables were written, as far as their names and values know."""
    for name, value in variables:
        for one in (name, value, *(value if isinstance(value, dict) and name not in ("vars", "groups") else ())):
            if file := written_at(one)[0]:
                yield file


def written_at(value: Any) -> tuple[str | None, int, int]:
    """A value's file, line and column. Before ansible-core 2.19 only text and containers know them."""
    if Origin is None:
        return getattr(value, "ansible_pos", (None, 0, 0))
    origin = Origin.get_tag(value)
    return (origin.path, origin.line_num or 0, origin.col_num or 0) if origin else (None, 0, 0)


def _vars_files(action: Any) -> Iterator[str]:
    for entry in action._task.get_play().get_vars_files():
        for name in entry if isinstance(entry, list) else [entry]:
            with suppress(AnsibleError):
                yield str(action._templar.template(name))


def _existing(names: Iterable[str], folders: list[Path]) -> list[str]:
    paths = (folder / os.path.expanduser(name) for name in set(names) for folder in folders)
    return [str(path) for path in paths if os.path.isfile(path)]


def _read(name: str, loader: Any) -> str:
    try:
        octets = Path(name).read_bytes()
        if octets.startswith(b"$ANSIBLE_VAULT;"):
            octets = loader._vault.decrypt(octets)
    except (OSError, AnsibleError):
        return ""
    return octets.decode("utf-8-sig", "replace")
