"""The sentences of tools/module_texts/options, which say what each option of a resource module is for."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import yaml

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import options
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.schema import Node

FOLDER = Path(__file__).resolve().parent / "module_texts/options"
SHARED = "shared"


@cache
def sentences(name: str) -> dict[str, str]:
    file = FOLDER / f"{name}.yml"
    return yaml.safe_load(file.read_text()) if file.exists() else {}


def source_of(module: str, path: str) -> tuple[str, str] | None:
    """The file and key that explain the option at a path such as `.fdb.mac_learning`."""
    names = path.split(".")
    endings = [".".join(names[start:]) for start in range(len(names))]
    return next(((file, key) for file in (module, SHARED) for key in endings if key in sentences(file)), None)


def meaning(module: str, path: str) -> str:
    source = source_of(module, path)
    return sentences(source[0])[source[1]] if source else ""


def option_paths(shape: options.Shape, above: str = "") -> Iterator[tuple[str, Node]]:
    for name, option in shape.items():
        yield f"{above}.{name}", option.node
        if option.node.kind in ("list", "container"):
            yield from option_paths(options.shape(option.node), f"{above}.{name}")
