"""A fabric document as a file that people read. What was a vault value stays one."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from ..fabric.format import definition
from ..fabric.format.vaulted import Vaulted
from .selection import spelt


class _Dumper(yaml.SafeDumper):
    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, False)

    def ignore_aliases(self, data: Any) -> bool:
        return True


def _text(dumper: _Dumper, text: str) -> yaml.Node:
    if isinstance(text, Vaulted):
        return dumper.represent_scalar("!vault", text.ciphertext, "|")
    # A fabric file is read as text, so the numbers and booleans that it had need no quotes.
    if re.fullmatch("[1-9][0-9]*|true|false", text):
        return dumper.represent_scalar(f"tag:yaml.org,2002:{'int' if text.isdigit() else 'bool'}", str(text))
    return dumper.represent_scalar("tag:yaml.org,2002:str", "".join(text))


def _mapping(dumper: _Dumper, mapping: Mapping[Any, Any]) -> yaml.Node:
    node = dumper.represent_mapping("tag:yaml.org,2002:map", list(mapping.items()))
    if any(isinstance(value, Vaulted) for value in mapping.values()):
        node.flow_style = False
    return node


_Dumper.add_representer(str, _text)
# Ansible's variables are of its own subclasses.
_Dumper.add_multi_representer(str, _text)
_Dumper.add_representer(dict, _mapping)
_Dumper.add_multi_representer(dict, _mapping)
_Dumper.add_multi_representer(list, _Dumper.represent_list)
_Dumper.add_multi_representer(int, lambda dumper, number: dumper.represent_int(int(number)))
_Dumper.add_multi_representer(float, lambda dumper, number: dumper.represent_float(float(number)))


def _from_anywhere(name: str, directory: Path) -> str:
    return str((directory / Path(name).expanduser()).absolute())


def anchored(document: Mapping[Any, Any], directory: Path) -> dict[str, Any]:
    """A sound document in the format's order, with its paths made to hold from any folder."""
    given = spelt(document)
    for key in given.keys() & {"links_csv", "ports_csv"}:
        names = given[key] if isinstance(given[key], list) else [given[key]]
        given[key] = [_from_anywhere(name, directory) for name in names]
    if ca_file := spelt(given.get("netbox", {})).get("ca_file"):
        given["netbox"] = spelt(given["netbox"]) | {"ca_file": _from_anywhere(ca_file, directory)}
    return {key: given[key] for key in definition.FABRIC.by_name if key in given}


def text(document: Mapping[str, Any], comment: str) -> str:
    body = yaml.dump(document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=120, allow_unicode=True)
    return f"# {comment}\n{body}"
